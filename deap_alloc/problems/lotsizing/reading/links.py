"""Makes the `components` of an assembly."""

from collections import Counter

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.cells import name_key
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.mapping import ROW, Assembly
from deap_alloc.io.mapping.doubt import Doubt, Gravity, answer, use
from deap_alloc.io.mapping.rows import Rows, grouped
from deap_alloc.io.tables.vocabulary import PRODUCT

from .bill_columns import AMOUNT, COMPONENT, PARENT

Links = list[tuple[int, int, float]]
_AMOUNT = f"components.{AMOUNT}"


def components_of(assembly: Assembly) -> Links:
    """Return the links of every bill, and number the products that only a bill names."""
    mapping, names = assembly.mapping, assembly.names[PRODUCT].names
    parts = {part: mapping.entries(f"components.{part}") for part in (PARENT, COMPONENT)}
    parts[AMOUNT] = [each for each in mapping.entries(_AMOUNT) if ROW in each.owners]
    links = _once(assembly, [link for rows in grouped("components", parts) for link in _links(assembly, rows)])
    for (parent, component), count in Counter(link[:2] for link in links).most_common(1):
        if count > 1 and _AMOUNT not in mapping.stated:
            first, summed = parts[COMPONENT][0], answer("they do", use(_AMOUNT, mapping.formulas[_AMOUNT]))
            cause = f"{quoted(names[component])} stands {count} times under {quoted(names[parent])}"
            question = f"{cause}; do its quantities add up?"
            assembly.doubts.append(Doubt(first.place, question, (summed,), first.label, Gravity.OPEN))
    return links


def _once(assembly: Assembly, links: Links) -> Links:
    """An exploded list has all the rows of a sub-assembly again, each time that it is used."""
    counts, uses = Counter(links), Counter(component for _, component, _ in links)
    uneven = {parent for (parent, *_), count in counts.items() if uses[parent] < 2 or count % uses[parent]}
    if repeated := [assembly.names[PRODUCT].names[link[0]] for link in counts if link[0] not in uneven]:
        assembly.notes.append(f"the bill of {quoted(repeated[0])} is listed for each use, and counts once")
    copies = {link: count if link[0] in uneven else count // uses[link[0]] for link, count in counts.items()}
    return [link for link, count in copies.items() for _ in range(count)]


def _links(assembly: Assembly, rows: Rows) -> Links:
    """The rows of a parent that is skipped do not count."""
    given = {*rows.parts, *([AMOUNT] if _AMOUNT in assembly.mapping.formulas else [])}
    if lacking := next((part for part in (PARENT, COMPONENT, AMOUNT) if part not in given), ""):
        raise InputError(f"{rows.first.place}: this bill has no {lacking}; name it with `use` components.{lacking}")
    amounts = assembly.values(_AMOUNT, {ROW: assembly.numberings[ROW].numbers(rows.first.owners[ROW])})
    gone = {name for axis, name in assembly.mapping.skipped if axis == PRODUCT}
    kept = [row for row in rows.each if name_key(rows.text(PARENT, row)) not in gone]
    for row in kept:
        parent, component = rows.text(PARENT, row), rows.text(COMPONENT, row)
        if not (parent and component):
            raise rows.error(COMPONENT if parent else PARENT, row, "is no name; give the parent and the component")
        if name_key(component) in gone:
            raise rows.error(COMPONENT, row, f"is left out, since its rows are skipped, but {quoted(parent)} takes it")
        if not 0 <= amounts[row] < np.inf:
            raise rows.error(COMPONENT, row, f"needs a quantity of 0 or more in {quoted(parent)}")
    named = (rows.parts[part].cells.only(np.array(kept, int)) for part in (PARENT, COMPONENT))
    parents, components = (assembly.names[PRODUCT].numbers(cells).tolist() for cells in named)
    return list(zip(parents, components, amounts[kept].tolist()))
