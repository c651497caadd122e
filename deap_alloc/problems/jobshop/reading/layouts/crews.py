"""Named shifts, and the list of machines that says who works them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.tables.blocks import Block

from ...fields import CHANGEOVER, MACHINE
from .rules import Column, Laid, Listing, is_break, roles_of


class Crews(NamedTuple):
    column: int  # of the shifts' names
    machines: dict[int, str]  # those that work the shift in each row
    worked: Cells  # where the list of machines says so


def crews_of(block: Block, laid: Laid, blocks: list[Block]) -> Crews | None:
    """Shifts may have names, by which a list of machines says who works them."""
    named = [at for at, found in block.headings.items() if found.words - {"name", "id", "no"} == {"shift"}]
    if not named or laid.listings[0].rule == CHANGEOVER or MACHINE in laid.listings[0].parts:
        return None
    shifts = {row: name_key(block.sheet.text(row, named[0])) for row in laid.rows.tolist()}
    for machines, worked in _shifts_of_machines([other for other in blocks if other is not block]):
        own = {at: set(map(name_key, re.split(r" ?[,;+&/|] ?", worked.text(at)))) for at in range(len(worked.rows))}
        if set().union(*own.values()) <= set(shifts.values()):
            crews = {row: "|".join(machines.text(at) for at in own if name in own[at]) for row, name in shifts.items()}
            everyone = "|".join(machines.text(at) for at in own)
            crews |= {row: crews[row] or everyone for row, name in shifts.items() if is_break(name)}
            return Crews(named[0], crews, worked)
    return None


def _shifts_of_machines(blocks: list[Block]) -> Iterator[tuple[Cells, Cells]]:
    for block in blocks:
        roles = roles_of(block)
        for at, found in block.headings.items():
            if MACHINE in roles and "shift" in found.words and block.is_text(at) and block.cells(at).codes.all():
                yield block.cells(roles[MACHINE]), block.cells(at)


def with_crews(listing: Listing, crews: Crews) -> Listing:
    sheet, rows, _ = next(iter(listing.parts.values())).cells
    if sheet.origin:
        sheet, rows, _ = sheet.origin.only(rows)
    if not len(rows):
        return listing
    machines = Cells.of(sheet, rows, crews.column).derived([crews.machines[row] for row in rows.tolist()])
    return Listing(listing.rule, listing.parts | {MACHINE: Column("", machines)}).only(machines.codes > 0)
