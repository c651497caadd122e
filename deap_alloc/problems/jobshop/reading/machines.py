"""A name in a routing may stand for several machines: so many alike, or the members of a work centre."""

from typing import NamedTuple

from deap_alloc.errors import InputError
from deap_alloc.io.cells import limits, name_key
from deap_alloc.io.mapping.assembly import Assembly
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.guessing import best
from deap_alloc.io.tables.figures import Figures

from ..fields import MACHINE
from .entries import cells_of

MOST_ALIKE = 100
_COUNTS = {"count", "number", "num", "machines", "quantity", "qty", "parallel", "identical", "copies", "instances"}


class Machines(NamedTuple):
    names: list[str]
    members: list[list[int]]  # for each name that the assembly has numbered
    known: dict[str, list[int]]  # by the key of any name, a machine's or a group's


def guess_groups(reading: Reading) -> None:
    listed = [each for each in reading.open if list(each.owners) == [MACHINE]]
    for name, fits in (("count", _is_count), ("members", _names_members)):
        if name not in reading.uses and (term := best(reading, name, list(filter(fits, listed)))):
            reading.uses[name] = term


def _is_count(figures: Figures) -> bool:
    """`Machine number` is a name, and `Number of operators` counts something else."""
    words = figures.heading.words - {"machine", "copie", "instance", "available", "no"}
    is_plain = words - {"of"} <= _COUNTS and (words != {"number"} or "machine" not in figures.heading.words)
    return bool(words) and is_plain and bool((figures.cells.numbers > 1).any())


def _names_members(figures: Figures) -> bool:
    groups, count = figures.owners[MACHINE].names(), len(figures.cells.rows)
    return figures.heading.ideas - {"name"} == {MACHINE} and len(figures.cells.names()) == count > len(groups)


def machines_of(assembly: Assembly) -> Machines:
    reading, listed = assembly.reading, assembly.names[MACHINE].names
    groups: dict[int, list[str]] = {}
    for at, count in enumerate(assembly.values("count").tolist() if "count" in reading.uses and listed else ()):
        if count == count and count not in range(1, MOST_ALIKE + 1):
            cause = f"the number of machines is {count:g}; it must be whole, from 1 to {MOST_ALIKE}"
            raise InputError(f"{assembly.place('count', {MACHINE: at})}: {cause}")
        groups |= {at: [f"{listed[at]} #{copy + 1}" for copy in range(int(count))]} if count > 1 else {}
    for cells, at, group in cells_of(assembly, "members", MACHINE) if "members" in reading.uses else ():
        groups.setdefault(group, []).append(cells.text(at))
    members = [groups.get(at, [name]) for at, name in enumerate(listed)]
    names = {name_key(name): name for each in members for name in each}
    limits.MACHINES.check(len(names), f"{reading.tables.source.name}: the shop has")
    known = {key: [at] for at, key in enumerate(names)}
    numbers = [sorted({known[name_key(name)][0] for name in each}) for each in members]
    return Machines(list(names.values()), numbers or [[0]], dict(zip(map(name_key, listed), numbers)) | known)
