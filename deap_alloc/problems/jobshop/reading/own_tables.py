"""Finds the tables that state a rule of the whole shop: changeovers, shifts and downtime."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.calendar.dates import hours_of, is_date, time_of_day, weekday
from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.reading import units
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.formula import Term
from deap_alloc.io.reading.opening import is_called
from deap_alloc.io.tables.areas import area_named
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.figures import Figures, Table
from deap_alloc.io.tables.headings import Glossary, is_money, words_of
from deap_alloc.io.tables.rows import add_columns

from ..fields import DECLARED, JOB, MACHINE, OWN_TABLES
from .lists import columns_of, headings_of
from .machines import Machines

FROM, TO, DAYS, DATE, LENGTH = "from", "to", "days", "date", "length"
_ROLES = {
    FROM: {"from", "start", "begin", "previous"},
    TO: {"to", "end", "until", "till", "finish", "next"},
    DATE: {"date"},
    LENGTH: {"duration", "time", "hour", "minute", "min", "length", "changeover", "setup"},
    DAYS: {"day", "weekday"},
}


class OwnTable(NamedTuple):
    field: str
    table: Table
    titles: list[str]
    roles: dict[str, Figures]  # the columns of a list
    across: list[Figures]  # those of a matrix, whose rows are named under `FROM`, or of weekdays
    kept: list[int] | None = None  # the rows that count, if not all do

    def text(self, role: str, row: int) -> str:
        return self.roles[role].cells.text(row) if role in self.roles else ""

    def error(self, role: str, row: int, cause: str) -> InputError:
        cells = self.roles.get(role, self.columns[0]).cells
        return InputError(f"{cells.place(row)}: {quoted(cells.text(row)) if cells.text(row) else 'a blank'} {cause}")

    @property
    def columns(self) -> list[Figures]:
        return [*self.roles.values(), *self.across]

    @property
    def rows(self) -> Sequence[int]:
        return range(len(self.columns[0].cells.rows)) if self.kept is None else self.kept


def own_tables(reading: Reading, choices: dict[str, str]) -> list[OwnTable]:
    """Take these fields out of the user's choices, where a title or a range may name their tables."""
    tables, found = reading.tables, []
    named = {field: choices.pop(field).strip("[]") for field in OWN_TABLES if field in choices}
    for block in (*tables.current, *_single_columns(reading)):
        titles = [*block.titles, *[block.sheet.title] * (len(tables.sheets) > 1)]
        asked = [field for field, name in named.items() if _is_named(block, titles, name, reading)]
        if block.sheet.hidden and not asked:
            continue
        said = asked or _announced(titles) or _announced(block.labels[:20])
        place, title = block.sheet.place(block.top), [*titles, ""][0]
        if (own := _changeovers(block, titles, said)) and not asked and _is_priced(own):
            cause = "these changeovers seem to be costs, and a schedule counts only their times"
            reading.doubt(f"{place}: {cause}", ("ignore", title))
        elif own := own or _calendar(block, titles, said):
            found += [own, *_further_spans(own)]
        elif not said and block.is_text(block.columns[0]) and _changeovers(block, titles, ["changeover"]):
            cause = "this table may hold changeovers; if it does not, --ignore it"
            reading.doubt(f"{place}: {cause}", ("use", f"changeover={title}"))
        elif asked or (_announced(titles) and JOB not in columns_of(block, []) and len(block.columns) > 1):
            cause = f"seems to hold {said[0]}, in a layout that is not known; lay it out as `deap-alloc example` does"
            reading.doubt(f"{place}: this table {cause}", ("ignore", title))
    found = [_by_machine(own, tables.current) for own in found]
    for field, name in named.items():
        if not any(own.field == field for own in found):
            raise InputError(f"{tables.source.name}: --use {field}: found no such table called {quoted(name)}")
    for field in OWN_TABLES:
        if own_ones := [own for own in found if own.field == field]:
            figures = [each for own in own_ones for each in own.columns]
            reading.uses[field] = Term([*own_ones[0].titles, figures[0].label][0], figures)
    reading.harmless.update(each for own in found for each in own.table.figures if _is_remark(each))
    return found


def _is_remark(figures: Figures) -> bool:
    if figures.has_numbers:
        return figures.heading.words <= {"shift", "no", "number", "id"}
    return not has_times(figures)


def has_times(figures: Figures) -> bool:
    """Tell whether a column holds times of day."""
    texts = map(figures.sheet.shown, figures.cells.distinct()[:20])
    return any(":" in text and (time_of_day(text) is not None or hours_of(text)) for text in texts)


def _is_priced(own: OwnTable) -> bool:
    texts = [own.roles[FROM].label, *own.titles[:1]] if own.across else [own.roles[LENGTH].label, *own.titles[:1]]
    is_timed = any(units.in_text(text, units.TIMES) or "time" in words_of(text) for text in texts)
    return not is_timed and any(is_money(text) or "cost" in words_of(text) for text in texts)


def _by_machine(own: OwnTable, blocks: list[Block]) -> OwnTable:
    """Shifts may have names, by which a list of machines says who works them."""
    named = [each for each in own.table.figures if each.heading.words - {"name", "id", "no"} == {"shift"}]
    if own.field == "changeover" or MACHINE in own.roles or not named:
        return own
    shifts = named[0].cells
    for block in (block for block in blocks if block is not own.table.block and MACHINE in _roles(block)):
        for at in (at for at in block.columns if "shift" in block.headings[at].words):
            machines, worked = block.cells(_roles(block)[MACHINE]), block.cells(at)
            lists = [set(map(name_key, re.split(r" ?[,;+&/|] ?", worked.text(row)))) for row in range(len(block.rows))]
            if worked.codes.all() and set().union(*lists) <= shifts.names() and block.is_text(at):
                crews = [
                    "|".join(machines.text(row) for row, each in enumerate(lists) if name_key(shifts.text(at)) in each)
                    for at in range(len(shifts.rows))
                ]
                roles = {MACHINE: replace(named[0], cells=shifts.derived(crews))}
                roles["worked"] = Figures(block.labels[at], block.column_name(at), worked, {MACHINE: machines})
                return own._replace(roles=own.roles | roles, kept=[row for row in own.rows if crews[row]])
    return own


def _further_spans(own: OwnTable) -> Iterator[OwnTable]:
    """A row of shifts may go on with a break or a second shift, in two more columns."""
    rest = [each for each in own.table.figures if each not in own.columns and has_times(each)]
    for start, end in pairwise(rest if own.field == "shifts" and not own.across else []):
        if start.heading.words & _ROLES[FROM] and end.heading.words & _ROLES[TO]:
            field = "downtime" if start.heading.words & {"break", "lunch", "pause"} else "shifts"
            filled = start.cells.codes > 0
            roles = own.roles | {FROM: start, TO: end}
            yield own._replace(field=field, roles=roles, kept=np.flatnonzero(filled).tolist())


def _announced(texts: list[str]) -> list[str]:
    """The nearest title counts. `Shift breaks` are downtime."""
    for words in map(words_of, texts):
        if fields := [field for field in reversed(OWN_TABLES) if words & set(DECLARED[field].headings.split(", "))]:
            return fields
    return []


def _is_named(block: Block, titles: list[str], name: str, reading: Reading) -> bool:
    if any(is_called(title, name) for title in (*titles, block.sheet.title)):
        return True
    area = area_named(name, reading.tables.sheets)
    return (
        area is not None
        and area.sheet.title == block.sheet.title
        and area.bottom in block.sheet.row_numbers[block.rows]
    )


def _single_columns(reading: Reading) -> Iterator[Block]:
    """A list of holidays may be nothing but dates, and is then no block."""
    seen = {block.sheet.title for block in reading.tables.blocks}
    for sheet in (
        sheet for sheet in reading.tables.sheets if sheet.title not in seen and not reading.tables.is_aside(sheet)
    ):
        if dated := [row for row in range(min(len(sheet), 10)) if is_date(sheet.text(row, 0))]:
            titles = [sheet.text(row, 0) for row in range(dated[0])]
            yield Block(sheet, dated[0] - 1, len(sheet), ["Date"] * sheet.codes.shape[1], Glossary({}), titles)


def _roles(block: Block) -> dict[str, int]:
    roles: dict[str, int] = {}
    for at, heading in block.headings.items():
        role = next((role for role, words in _ROLES.items() if words & heading.words), None)
        role = DATE if role in (None, DAYS) and is_date(block.sheet.text(block.top + 1, at)) else role
        if role or (role := MACHINE if heading.ideas - {"name"} == {MACHINE} else None):
            roles.setdefault(role, at)
    return roles


def _changeovers(block: Block, titles: list[str], said: list[str]) -> OwnTable | None:
    """A matrix has the same names down and across. A list has the columns from, to and time, or family and time."""
    roles, labels = _roles(block), {name_key(block.labels[at]) for at in block.columns}
    for at in block.columns[:2]:
        across = [each for each in block.columns if each > at and name_key(block.labels[each]) in block.names_in(at)]
        is_square = len(across) > 1 and 2 * len(block.names_in(at) & labels) > len(block.names_in(at))
        if is_square and ("changeover" in said or {"from", "to"} <= block.headings[at].words):
            keys = {FROM: at} | ({MACHINE: roles[MACHINE]} if roles.get(MACHINE, at) < at else {})
            return _made(
                "changeover", block, titles, keys, [each for each in block.columns if each > at and block.labels[each]]
            )
    named = [at for at, found in headings_of(block).items() if found.field == "family"]
    is_by_family = len(named) == 1 and not roles.keys() & {FROM, TO} and JOB not in columns_of(block, [])
    roles |= {TO: named[0]} if is_by_family else {}
    if "changeover" in said and {TO, LENGTH} <= roles.keys() and (FROM in roles or is_by_family):
        return _made(
            "changeover", block, titles, {role: at for role, at in roles.items() if role not in (DAYS, DATE)}, []
        )
    return None


def _calendar(block: Block, titles: list[str], said: list[str]) -> OwnTable | None:
    if any(found.ideas & {"job", "order", "step"} for found in block.headings.values()):
        return None
    roles, field = _roles(block), "downtime" if "downtime" in said else "shifts"
    if len(days := [at for at in block.columns if weekday(block.labels[at]) is not None]) > 3:
        return _made(
            field, block, titles, {role: at for role, at in roles.items() if role in (MACHINE, FROM, TO)}, days
        )
    first = {role: block.sheet.text(block.top + 1, at) for role, at in roles.items()}
    if {FROM, TO} <= roles.keys():
        roles.pop(LENGTH, None)
    if field == "downtime":
        return _made(field, block, titles, roles, []) if roles.keys() & {FROM, DATE, DAYS} else None
    is_timed = time_of_day(first.get(FROM, "")) is not None and TO in roles
    if DATE not in roles and (said or DAYS in roles) and (is_timed or hours_of(first.get(LENGTH, ""))):
        return _made(field, block, titles, roles, [])
    return None


def _made(field: str, block: Block, titles: list[str], roles: dict[str, int], across: list[int]) -> OwnTable:
    table, sheet = Table(block), block.sheet
    rows = block.rows[
        (np.count_nonzero(sheet.codes[block.rows], axis=1) > 1) | (DATE in roles) | (FROM in roles and not across)
    ]
    owners = {MACHINE: Cells.of(sheet, rows, roles[MACHINE])} if MACHINE in roles else {}
    add_columns(table, rows, {}, owners, headings_of(block))
    columns = dict(zip(block.columns, table.figures))
    for at in across:  # Names may be numbers, which are then read too.
        columns[at].owners = owners | {"heading": Cells.of(sheet, [block.top] * len(rows), at)}
    return OwnTable(
        field, table, titles, {role: columns[at] for role, at in roles.items()}, [columns[at] for at in across]
    )


def machines_in(own: OwnTable, row: int, machines: Machines) -> list[int] | None:
    """Return the machines that a row is for, or None for all. One that has no work is left out."""
    text = own.text(MACHINE, row)
    if name_key(text) in machines.known:
        return machines.known[name_key(text)]
    if name_key(text) in ("", "*", "all", "all machines", "any", "shop", "plant", "factory"):
        return None
    return [at for part in re.split(r"[,;/|]", text) for at in machines.known.get(name_key(part.strip()), [])]
