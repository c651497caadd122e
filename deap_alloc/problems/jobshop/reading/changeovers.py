"""Reads changeovers: a matrix or a list, for all machines or for some."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.cells import Numbers, name_key
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.cells.spelling import CLOCK
from deap_alloc.io.mapping.numbering import Numbering
from deap_alloc.io.reading import units
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.formula import Term
from deap_alloc.io.tables.figures import Figures

from .machines import Machines
from .own_tables import FROM, LENGTH, TO, OwnTable, machines_in

_TURNED = re.compile(r"\bto\W+from\b", re.IGNORECASE)  # a corner that puts the next family down the side
_MARKS = str.maketrans(dict.fromkeys(",:;()[]_-", " "))


def families_of(tables: list[OwnTable]) -> Numbering:
    families = Numbering()
    for own in tables:
        for _ in _entries(own, families):
            pass
    return families


def changeovers(reading: Reading, tables: list[OwnTable], families: Numbering, machines: Machines) -> np.ndarray:
    """Return one table, or one for each machine. What is given for a machine prevails over what is given for all."""
    given: dict[int | None, np.ndarray] = {}
    numbers = Numbers(
        [each.cells for own in tables for each in own.across or [own.roles[LENGTH]]], reading.assumed.append
    )
    for own in tables:
        titled = _titled(own, machines.known)
        whose = [titled or machines_in(own, row, machines) for row in own.rows]
        for figures, sources, targets in _entries(own, families):
            times = numbers.read(figures.cells, lambda _: "the changeover", (CLOCK,)) * _factor(reading, own, figures)
            for row in np.flatnonzero((figures.cells.codes > 0) & ((sources != targets) | ~np.isnan(times))).tolist():
                place = figures.cells.place(row)
                if not 0 <= times[row] < np.inf:
                    cause = "is no changeover time; for a change that must not happen, type a long one"
                    raise InputError(f"{place}: {quoted(figures.cells.text(row))} {cause}")
                for machine in [None] if (some := whose[row]) is None else some:
                    table = given.setdefault(machine, np.full((len(families),) * 2, np.nan))
                    if abs(table[sources[row], targets[row]] - times[row]) > 0:
                        raise InputError(f"{place}: this changeover has another time elsewhere; keep one")
                    table[sources[row], targets[row]] = times[row]
    common = given.pop(None, np.full((len(families),) * 2, np.nan))
    each = (given.get(machine, common) for machine in range(len(machines.names)))
    found = np.array([np.where(np.isnan(table), common, table) for table in each]) if given else common
    if (np.isnan(found) & ~np.eye(len(families), dtype=bool)).any():
        reading.assumed.append("a changeover that is not given takes no time")
    return np.nan_to_num(found)


def _entries(own: OwnTable, families: Numbering) -> Iterator[tuple[Figures, np.ndarray, np.ndarray]]:
    """Yield each column of times, with the families from and to which they lead."""
    for role in (role for role in (FROM, TO) if role in own.roles):
        for row in np.flatnonzero(own.roles[role].cells.codes == 0)[:1]:
            raise own.error(role, row, "names no family")
    names = families.numbers(own.roles[FROM if FROM in own.roles else TO].cells)
    for figures in own.across:
        heads = families.numbers(figures.cells.derived([figures.label], 0))
        yield (figures, heads, names) if _TURNED.search(own.roles[FROM].label) else (figures, names, heads)
    if FROM not in own.roles:  # A family's setup is the same after any other.
        for source in range(len(families)):
            yield own.roles[LENGTH], np.where(names == source, (source + 1) % len(families), source), names
    elif not own.across:
        yield own.roles[LENGTH], names, families.numbers(own.roles[TO].cells)


def _titled(own: OwnTable, machines: dict[str, list[int]]) -> list[int]:
    """Return the machines that the nearest title names, as in `Changeovers: Saw (min)`."""
    for title in (*own.titles, *([own.roles[FROM].label] if own.across else [])):
        words = f" {' '.join(name_key(title).translate(_MARKS).split())} "
        named = [name for name in machines if f" {' '.join(name.translate(_MARKS).split())} " in words]
        if named := [name for name in named if not any(name != other and name in other for other in named)]:
            return [at for name in named for at in machines[name]]
    return []


def _factor(reading: Reading, own: OwnTable, figures: Figures) -> float:
    """The unit may stand in the heading, the corner or a title."""
    texts = [own.roles[FROM].label if own.across else figures.label, *own.titles]
    labelled = replace(figures, label=next((text for text in texts if units.in_text(text, units.TIMES)), ""))
    is_first = not own.across or figures is own.across[0]
    term = units.converted(Term("changeover", [labelled]), reading.units.get("time"), quietly=not is_first)
    reading.assumed += [note.text for note in term.caveats]  # type: ignore[union-attr]
    return term.factors.get(labelled, 1)
