"""The layouts of changeovers, shifts and downtime. Each comes down to lists of rows, with a column for each part."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from deap_alloc.io.calendar.dates import hours_of, is_date, time_of_day, weekday
from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.spelling import MARK, spell
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.words import words

from ...fields import CHANGEOVER, DATE, DAYS, DOWNTIME, FROM, JOB, MACHINE, RULES, SHIFTS, TIME, TO
from ..rows import RULE_CELLS, has_times
from .columns import columns_of, headings_of

_PARTS = vars(words("shop rule parts"))
_TURNED = re.compile(r"\bto\W+from\b", re.IGNORECASE)  # a corner that puts the next family down the side

Roles = dict[str, int]  # the column of each part


class Column(NamedTuple):
    label: str
    cells: Cells


class Listing(NamedTuple):
    """Rows of one rule. The parts' cells are in step."""

    rule: str
    parts: dict[str, Column]

    def only(self, kept: np.ndarray) -> "Listing":
        return Listing(
            self.rule, {part: Column(label, cells.only(kept)) for part, (label, cells) in self.parts.items()}
        )


class Laid(NamedTuple):
    """What a layout has made of a block."""

    listings: list[Listing]
    rows: np.ndarray
    read: list[int]  # the columns that the listings come from


def roles_of(block: Block) -> Roles:
    roles: Roles = {}
    for at, found in block.headings.items():
        part = next((part for part, headings in _PARTS.items() if headings & found.words), "")
        if part in ("", DAYS) and is_date(block.sheet.text(block.top + 1, at)):
            part = DATE
        if not part and found.ideas - {"name"} == {MACHINE}:
            part = MACHINE
        if part:
            roles.setdefault(part, at)
    return roles


def _changeover_matrix(block: Block, roles: Roles, said: list[str]) -> Laid | None:
    """It has the same names down and across."""
    for at in block.columns[:2]:
        if _is_square(block, at) and (CHANGEOVER in said or {"from", "to"} <= block.headings[at].words):
            down, along = (TO, FROM) if _TURNED.search(block.labels[at]) else (FROM, TO)
            keys = {down: at, MACHINE: roles[MACHINE]} if roles.get(MACHINE, at) < at else {down: at}
            across = [each for each in block.columns if each > at and block.labels[each]]
            rows, parts = _unpivoted(block, keys, across, along, block.labels[at])
            return Laid(_by_unit(Listing(CHANGEOVER, parts)), rows, [*keys.values(), *across])
    return None


def _by_unit(listing: Listing) -> list[Listing]:
    """Each column of a matrix may have a unit of its own."""
    cells = listing.parts[TIME].cells
    if len(set(cells.units().values())) < 2:
        return [listing]
    return [listing.only(cells.columns == at) for at in np.unique(cells.columns)]


def _is_square(block: Block, column: int) -> bool:
    names, labels = block.names_in(column), {at: name_key(block.labels[at]) for at in block.columns}
    across = [at for at, label in labels.items() if at > column and label in names]
    return len(across) > 1 and 2 * len(names & set(labels.values())) > len(names)


def _changeover_list(block: Block, roles: Roles, said: list[str]) -> Laid | None:
    if CHANGEOVER in said and {FROM, TO, TIME} <= roles.keys():
        return _plain(CHANGEOVER, block, roles)
    return None


def _changeover_by_family(block: Block, roles: Roles, said: list[str]) -> Laid | None:
    """A family's setup is the same after any other."""
    if CHANGEOVER not in said or FROM in roles or TIME not in roles or JOB in columns_of(block):
        return None
    named = [at for at, found in headings_of(block).items() if found.field == "family"]
    is_stated = TO in roles and not block.headings[roles[TO]].words & _PARTS[TO]
    if is_stated:
        return _plain(CHANGEOVER, block, roles)
    return _plain(CHANGEOVER, block, roles | {TO: named[0]}) if len(named) == 1 and TO not in roles else None


def _column_for_each_weekday(block: Block, roles: Roles, said: list[str]) -> Laid | None:
    across = [at for at in block.columns if weekday(block.labels[at]) is not None]
    if len(across) <= 3 or _is_of_jobs(block):
        return None
    keys = {part: at for part, at in roles.items() if part in (MACHINE, FROM, TO)}
    rows, parts = _unpivoted(block, keys, across, DAYS, block.labels[across[0]])
    (label, cells), ends = parts[TIME], [parts.pop(part).cells for part in (FROM, TO) if part in parts]
    hours = [_hours(cells, ends, at) for at in range(len(cells.rows))]
    listing = Listing(DOWNTIME if DOWNTIME in said else SHIFTS, parts | {TIME: Column(label, cells.derived(hours))})
    if listing.rule == DOWNTIME:
        listing = listing.only(np.flatnonzero(list(map(bool, hours))))
    return Laid([listing], rows, [*keys.values(), *across])


def _hours(cells: Cells, ends: list[Cells], at: int) -> str:
    """Return the span under a weekday, or nothing on a day off. A tick stands for the span at the row's side."""
    text = cells.text(at)
    if ends and text.lower() in RULE_CELLS.ticks:
        return "-".join(end.text(at) for end in ends)
    return "" if text.lower() in RULE_CELLS.off or spell(text)[0] == MARK else text


def _stops(block: Block, roles: Roles, said: list[str]) -> Laid | None:
    if DOWNTIME in said and roles.keys() & {FROM, DATE, DAYS} and not _is_of_jobs(block):
        return _plain(DOWNTIME, block, _without_length(roles))
    return None


def _shifts(block: Block, roles: Roles, said: list[str]) -> Laid | None:
    if DOWNTIME in said or DATE in roles or not (said or DAYS in roles) or _is_of_jobs(block):
        return None
    first = {part: block.sheet.text(block.top + 1, at) for part, at in roles.items()}
    is_timed = TO in roles and time_of_day(first.get(FROM, "")) is not None
    if is_timed or hours_of(first.get(TIME, "")):
        return _with_further_spans(block, _plain(SHIFTS, block, _without_length(roles)))
    return None


# Each is given a block, its columns' roles, and the rules that its titles or headings speak of.
CHANGEOVER_LAYOUTS = (_changeover_matrix, _changeover_list, _changeover_by_family)
LAYOUTS = (*CHANGEOVER_LAYOUTS, _column_for_each_weekday, _stops, _shifts)


def _with_further_spans(block: Block, laid: Laid) -> Laid:
    """A row of shifts may go on with a break or a second shift, in two more columns."""
    listings, read = list(laid.listings), list(laid.read)
    for start, end in pairwise(at for at in block.columns if at not in laid.read and has_times(block.cells(at))):
        if block.headings[start].words & _PARTS[FROM] and block.headings[end].words & _PARTS[TO]:
            rule = DOWNTIME if block.headings[start].words & RULE_CELLS.breaks else SHIFTS
            parts = {part: column for part, column in listings[0].parts.items() if part != TIME}
            parts |= _columns(block, laid.rows, {FROM: start, TO: end})
            listings.append(Listing(rule, parts).only(parts[FROM].cells.codes > 0))
            read += [start, end]
    return Laid(listings, laid.rows, read)


def _is_of_jobs(block: Block) -> bool:
    return any(found.ideas & {"job", "order", "step"} for found in block.headings.values())


def _without_length(roles: Roles) -> Roles:
    """Beside a start and an end, a length says nothing more."""
    return {part: at for part, at in roles.items() if part != TIME or not {FROM, TO} <= roles.keys()}


def _plain(rule: str, block: Block, roles: Roles) -> Laid:
    roles = {part: at for part, at in roles.items() if part in RULES[rule]}
    rows = block.rows if roles.keys() & {DATE, FROM} else _full_rows(block)
    return Laid([Listing(rule, _columns(block, rows, roles))], rows, list(roles.values()))


def _unpivoted(
    block: Block, keys: Roles, across: list[int], part: str, label: str
) -> tuple[np.ndarray, dict[str, Column]]:
    """Make a row of each cell under some headings. The cell is its time, and the heading another part."""
    rows = _full_rows(block)
    cells = Cells.of(block.sheet, rows, across)
    heads = cells.derived([block.labels[at] for at in across], np.tile(np.arange(len(across)), len(rows)))
    return rows, _columns(block, rows.repeat(len(across)), keys) | {part: Column("", heads), TIME: Column(label, cells)}


def _full_rows(block: Block) -> np.ndarray:
    """A cell that is alone in its row is a remark, unless it is a span of the day."""
    is_full = np.count_nonzero(block.sheet.codes[block.rows], axis=1) > 1
    is_full[~is_full] = [bool(hours_of("".join(block.sheet.row(row)))) for row in block.rows[~is_full]]
    return block.rows[is_full]


def _columns(block: Block, rows: np.ndarray, roles: Roles) -> dict[str, Column]:
    return {part: Column(block.labels[at], Cells.of(block.sheet, rows, at)) for part, at in roles.items()}
