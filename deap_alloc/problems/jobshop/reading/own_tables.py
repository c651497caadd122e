"""Finds the tables that state a rule of the whole shop: changeovers, shifts and downtime."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.reading.formula import Term
from deap_alloc.io.reading.opening import is_called
from deap_alloc.io.reading.proposal import Reading
from deap_alloc.io.tables.areas import area_named
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.figures import Figures, Table
from deap_alloc.io.tables.headings import Glossary, words_of
from deap_alloc.io.tables.rows import add_columns

from ..fields import DECLARED, JOB, MACHINE, OWN_TABLES
from .dates import hours_of, is_date, time_of_day, weekday
from .lists import columns_of, headings_of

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

    def text(self, role: str, row: int) -> str:
        return self.roles[role].cells.text(row) if role in self.roles else ""

    def error(self, role: str, row: int, cause: str) -> InputError:
        cells = self.roles.get(role, self.columns[0]).cells
        return InputError(f"{cells.place(row)}: {quoted(cells.text(row)) if cells.text(row) else 'a blank'} {cause}")

    @property
    def columns(self) -> list[Figures]:
        return [*self.roles.values(), *self.across]

    @property
    def rows(self) -> range:
        return range(len(self.columns[0].cells.rows))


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
        if own := _changeovers(block, titles, said) or _calendar(block, titles, said):
            found.append(own)
        elif asked or (_announced(titles) and JOB not in columns_of(block, []) and len(block.columns) > 1):
            cause = f"seems to hold {said[0]}, in a layout that is not known; lay it out as `deap-alloc example` does"
            reading.doubt(f"{block.sheet.place(block.top)}: this table {cause}", ("ignore", [*titles, ""][0]))
    for field, name in named.items():
        if not any(own.field == field for own in found):
            raise InputError(f"{tables.source.name}: --use {field}: found no such table called {quoted(name)}")
    for field in OWN_TABLES:
        if own_ones := [own for own in found if own.field == field]:
            figures = [each for own in own_ones for each in own.columns]
            reading.uses[field] = Term([*own_ones[0].titles, figures[0].label][0], figures)
    reading.explained.update(each for own in found for each in own.table.figures if _is_remark(each))
    return found


def _is_remark(figures: Figures) -> bool:
    return not figures.has_numbers or figures.heading.words <= {"shift", "no", "number", "id"}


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
    """A matrix has the same names down and across. A list has the columns from, to and time."""
    roles, labels = _roles(block), {name_key(block.labels[at]) for at in block.columns}
    for at in block.columns[:2]:
        across = [each for each in block.columns if each > at and name_key(block.labels[each]) in block.names_in(at)]
        is_square = len(across) > 1 and 2 * len(block.names_in(at) & labels) > len(block.names_in(at))
        if is_square and ("changeover" in said or {"from", "to"} <= block.headings[at].words):
            keys = {FROM: at} | ({MACHINE: roles[MACHINE]} if roles.get(MACHINE, at) < at else {})
            return _made(
                "changeover", block, titles, keys, [each for each in block.columns if each > at and block.labels[each]]
            )
    if "changeover" in said and {FROM, TO, LENGTH} <= roles.keys():
        return _made(
            "changeover", block, titles, {role: at for role, at in roles.items() if role not in (DAYS, DATE)}, []
        )
    return None


def _calendar(block: Block, titles: list[str], said: list[str]) -> OwnTable | None:
    if any(found.ideas & {"job", "order", "step"} for found in block.headings.values()):
        return None
    roles, field = _roles(block), "downtime" if "downtime" in said else "shifts"
    if len(days := [at for at in block.columns if weekday(block.labels[at]) is not None]) > 3:
        return _made(field, block, titles, {role: at for role, at in roles.items() if role == MACHINE}, days)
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
    return OwnTable(
        field, table, titles, {role: columns[at] for role, at in roles.items()}, [columns[at] for at in across]
    )


def machines_in(own: OwnTable, row: int, machines: dict[str, int]) -> list[int] | None:
    """Return the machines that a row is for, or None for all. One that has no work is left out."""
    text = own.text(MACHINE, row)
    if name_key(text) in machines:
        return [machines[name_key(text)]]
    if name_key(text) in ("", "*", "all", "all machines", "any", "shop", "plant", "factory"):
        return None
    return [machines[key] for part in re.split(r"[,;/|]", text) if (key := name_key(part.strip())) in machines]
