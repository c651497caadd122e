"""Makes the fields of setups that carry over of an assembly."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import compress

import numpy as np

from deap_alloc.core.model import Given
from deap_alloc.errors import InputError
from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.names import meant_by, quoted, suggestion
from deap_alloc.io.mapping import ROW, Assembly
from deap_alloc.io.mapping.changeovers import ALL, Change, changes_in, sides, tabled, tell_of_gaps
from deap_alloc.io.mapping.doubt import Doubt, about_name
from deap_alloc.io.mapping.rows import FROM, TIME, TO, Rows, grouped
from deap_alloc.io.mapping.texts import agreed
from deap_alloc.io.reading.listings import CHANGEOVER, RULE_CELLS
from deap_alloc.io.tables.vocabulary import MACHINE, PRODUCT
from deap_alloc.problems.production.reading.building import Arrays
from deap_alloc.support.wording import listed

from .changeovers import COST

_NOUNS = {CHANGEOVER: TIME, COST: "cost"}
_OTHERS = "(none)"  # the family of the products that the changeovers do not name
_MOST_ASKED = 5  # names


def campaigns_of(assembly: Assembly, fields: Arrays, is_supplier: np.ndarray) -> Given:
    formulas = assembly.mapping.formulas
    tables = {field: _lists(assembly, field) for field in _NOUNS if field in formulas}
    carries_over = bool(assembly.values("carry_over")) if "carry_over" in formulas else bool(tables)
    if tables and not carries_over:
        cause = "setups are said not to carry over, but changeovers imply that they do; `ignore` one of the two"
        raise InputError(f"{assembly.place('carry_over', {})}: {cause}")
    if not carries_over:
        return {}
    if "setup_cost" in fields and (fields["setup_cost"] + 0 * fields["cost"] > 0)[:, is_supplier].any():
        assembly.notes.append("a supplier's setup carries over too, so its cost is not paid for each order")
    given: Given = _changeovers(assembly, tables, fields, is_supplier) if tables else {"carry_over": True}
    if first := agreed(assembly, "initial_product", MACHINE, partial(_product, assembly)):
        given["initial_product"] = [first.get(at) for at in range(assembly.size(MACHINE))]
    return given


def _product(assembly: Assembly, cells: Cells, at: int) -> str | None:
    products, text = assembly.names[PRODUCT], cells.text(at)
    if not products.find(text) and name_key(text) not in RULE_CELLS.off | RULE_CELLS.at_first:
        cause = f"a machine is set up for a product, and {quoted(text)} is none{suggestion(text, products.names)}"
        raise InputError(f"{cells.place(at)}: {cause}")
    return products.find(text) or None


def _lists(assembly: Assembly, field: str) -> list[Rows]:
    parts = {part: assembly.mapping.entries(f"{CHANGEOVER}.{part}") for part in (FROM, TO, MACHINE)}
    parts[TIME] = [each for each in assembly.mapping.entries(field) if ROW in each.owners]
    if found := [rows for rows in grouped("changeovers", parts) if rows.parts.keys() >= {FROM, TO, TIME}]:
        return found
    cause = f"the {field} must come from a table with the same names down and across, or with columns From and To"
    raise InputError(f"{assembly.place(field, {})}: {cause}")


def _changeovers(assembly: Assembly, tables: dict[str, list[Rows]], fields: Arrays, is_supplier: np.ndarray) -> Given:
    """A table for all machines is not for suppliers."""
    is_made = np.isfinite(fields["cost"]).any(axis=2) & np.isfinite(fields.get("usage", fields.get("rate", 0)))
    lists = [rows for each in tables.values() for rows in each]
    own = _families(assembly, lists, is_made & ~is_supplier)
    spelt = {name_key(name): name for name in own}
    known = {key: at for at, key in enumerate(spelt)}
    given: Given = {"families": list(spelt.values()), "family": [known[name_key(name)] for name in own]}
    for field, each in tables.items():
        changes = [change for rows in each for change in _changes(assembly, field, rows, known)]
        table = tabled(changes, len(known), assembly.size(MACHINE), _NOUNS[field])
        named = [at for key, at in known.items() if key != _OTHERS]
        tell_of_gaps(assembly, table[..., named, :][..., named], each[0].first.place, _NOUNS[field])
        given[field] = np.nan_to_num(table * ~is_supplier[:, None, None] if is_supplier.any() else table)
    return given


def _families(assembly: Assembly, lists: list[Rows], is_made: np.ndarray) -> list[str]:
    """Return each product's family: the one that it is given, or else its own name. `is_made` is by pair."""
    products, place = assembly.names[PRODUCT], lists[0].first.place
    named = {name_key(text): text for rows, part in sides(lists) for text in set(rows.parts[part].cells.texts)}
    spelt = {products.find(text): text for text in sorted(named.values())}
    given = agreed(assembly, "family", PRODUCT, lambda cells, at: named.get(name_key(cells.text(at)), cells.text(at)))
    own = [given.get(at, spelt.get(name, name)) for at, name in enumerate(products.names)]
    lacks = np.array([name_key(name) not in named for name in own], bool)
    if lacks.all():
        raise InputError(
            f"{place}: the changeovers name no product, and no product's family; name that with `use` family"
        )
    keys = set(map(name_key, own))
    wild = {"", *RULE_CELLS.any_family} & named.keys() - keys
    if strangers := sorted(named[key] for key in named.keys() - keys - wild):
        idle = listed(list(map(quoted, strangers)))
        assembly.notes.append(f"{place}: no product is of {idle}, so those changeovers do not count")
    shares_a_line = (is_made & is_made[~lacks].any(axis=0)).any(axis=1)
    for name in list(dict.fromkeys(compress(own, lacks & shares_a_line)))[:_MOST_ASKED]:
        cause = f"the changeovers do not name {quoted(name)}"
        if meant := meant_by(name, strangers):
            assembly.doubts.append(Doubt(place, f"{cause}; is it {quoted(meant)}?", (), name))
        elif not wild:
            question = f"{cause}, so a change to it or from it is free; is that right?"
            assembly.doubts.append(about_name(place, question, name))
    is_apart = lacks & ~(shares_a_line & bool(wild))
    return [_OTHERS if apart else name for name, apart in zip(own, is_apart)]


def _changes(assembly: Assembly, field: str, rows: Rows, known: dict[str, int]) -> Iterator[tuple[int, Change]]:
    """Yield each change with its machine. A formula with a machine's figure gives one for each machine that has it."""
    numbers = assembly.numberings[ROW].numbers(rows.parts[TIME].owners[ROW])
    is_own = any(MACHINE in part.owners for part in assembly.parts_of(field))
    values = assembly.values(
        field, {ROW: numbers[:, None], MACHINE: np.arange(assembly.size(MACHINE) if is_own else 1)}
    )
    counted = {"", *known, *RULE_CELLS.any_family}
    for machine in np.flatnonzero(np.isfinite(values).any(axis=0)).tolist():
        for change in changes_in(rows, values[:, machine], known, _NOUNS[field]):
            if all(name_key(rows.text(part, change.row)) in counted for part in (FROM, TO)):
                machines = _machines(assembly, rows, change.row)
                if is_own:
                    machines = [machine] if {machine, ALL}.intersection(machines) else []
                yield from ((at, change) for at in machines)


def _machines(assembly: Assembly, rows: Rows, row: int) -> list[int]:
    machines, text = assembly.names[MACHINE], rows.text(MACHINE, row)
    if not machines.find(text) and name_key(text) in {"", *RULE_CELLS.every_machine}:
        return [ALL]
    names = [text] if machines.find(text) else list(map(str.strip, re.split("[,;/|]", text)))
    names = [name for name in names if (MACHINE, name_key(name)) not in assembly.mapping.skipped]
    if unknown := [name for name in names if not machines.find(name)]:
        cause = f"there is no machine {quoted(unknown[0])}{suggestion(unknown[0], machines.names)}"
        raise InputError(f"{rows.parts[MACHINE].cells.place(row)}: {cause}")
    return [machines.names.index(machines.find(name)) for name in names]
