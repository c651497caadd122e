"""A name in a routing may stand for several machines: so many alike, or the members of a work centre."""

import re
from typing import NamedTuple

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.cells import limits, name_key
from deap_alloc.io.mapping import Assembly

from ...fields import MACHINE
from ..contents import jobs_listed
from ..rows import RULE_CELLS, Rows
from .entries import cells_of

MOST_ALIKE = 100


class Machines(NamedTuple):
    names: list[str]
    members: list[list[int]]  # for each name that the assembly has numbered
    known: dict[str, list[int]]  # by the key of any name, a machine's or a group's

    def named(self, rows: Rows, row: int) -> list[str]:
        """Return the names in a rule's row, or none if it is for every machine."""
        text = rows.text(MACHINE, row)
        if name_key(text) in self.known:
            return [text]
        if name_key(text) in RULE_CELLS.every_machine:
            return []
        return [name for part in re.split("[,;/|]", text) for name in jobs_listed(part.strip(), self.known) if name]

    def of(self, rows: Rows, row: int) -> list[int] | None:
        """Return those that a rule's row is for, or None for all. One that has no work is left out."""
        names = self.named(rows, row)
        return [at for name in names for at in self.known.get(name_key(name), [])] if names else None


def machines_of(assembly: Assembly) -> Machines:
    routed, groups = assembly.names[MACHINE].names, _copies(assembly)
    for cells, at, group in cells_of(assembly, "members", MACHINE):
        groups.setdefault(group, []).append(cells.text(at))
    members = [groups.get(at, [name]) for at, name in enumerate(routed)]
    names = {name_key(name): name for each in members for name in each}
    limits.MACHINES.check(len(names), f"{assembly.mapping.source}: the shop has")
    known = {key: [at] for at, key in enumerate(names)}
    numbers = [sorted({known[name_key(name)][0] for name in each}) for each in members]
    return Machines(list(names.values()), numbers or [[0]], dict(zip(map(name_key, routed), numbers)) | known)


def _copies(assembly: Assembly) -> dict[int, list[str]]:
    routed, copies = assembly.names[MACHINE].names, dict[int, list[str]]()
    if "count" not in assembly.mapping.formulas or not routed:
        return copies
    for at, count in enumerate(np.nan_to_num(assembly.values("count"), nan=1, posinf=np.inf).tolist()):
        if count not in range(1, MOST_ALIKE + 1):
            cause = f"the number of machines is {count:g}; it must be whole, from 1 to {MOST_ALIKE}"
            raise InputError(f"{assembly.place('count', {MACHINE: at})}: {cause}")
        if count > 1:
            copies[at] = [f"{routed[at]} #{copy + 1}" for copy in range(int(count))]
    return copies
