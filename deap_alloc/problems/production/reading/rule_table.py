"""Maps the tables of rules: their columns of figures, and the formula in each `Weight`."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from deap_alloc.core.fields import Field
from deap_alloc.errors import InputError
from deap_alloc.io.cells import Cells
from deap_alloc.io.cells.answers import are_answers
from deap_alloc.io.cells.names import quoted, suggestion
from deap_alloc.io.cells.spelling import WORD
from deap_alloc.io.mapping import ROW, Entry
from deap_alloc.io.mapping.doubt import Doubt, Gravity, answer, ignore
from deap_alloc.io.reading import units
from deap_alloc.io.reading.choice import choose
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import STATED, Findings, Meaning, Spent, Use
from deap_alloc.io.reading.formula import Formula, Note, Term, parse
from deap_alloc.io.reading.ranges import place_ranges, withdraw_overlaps
from deap_alloc.io.reading.stated import bound
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.figures import Figures, Table
from deap_alloc.io.tables.headings import FIGURE, GIVEN, IGNORED, LOOSE, WEAK, Heading
from deap_alloc.io.tables.rules import LIMITS, RULES, measure_of, part_of
from deap_alloc.support.wording import listed

from ..rules import MEASURES

FIGURES = (*LIMITS, "penalty", "weight")  # the keys of a rule that a number gives
_HEADINGS = ("Rule", "Of", "Product", "Machine", "Period", "Weight", "At least", "At most", "Penalty")


class _Row(NamedTuple):
    number: int  # from 1, through all the tables
    table: Table
    cells: dict[str, Cells]  # one for each key that has a column


def weight_field(number: int) -> str:
    return f"{RULES}.{number}.weight"


def claims(reading: Reading) -> Findings:
    """No guess may take the cells of the rules, or a weight whose heading only resembles a field's."""
    yield from (Spent(Cells.of(block.sheet, block.rows, block.columns)) for block in reading.tables.rules_in_force)
    names = {term.name for row in _rows(reading) if (weight := _weight(row)) for term in weight.terms}
    for figures in (each for name in names for each in reading.called(name) if each not in reading.used):
        found = figures.heading
        is_vague = found.rank >= LOOSE or (found.rank == WEAK and found.field in ("demand", "capacity"))
        if is_vague and not found.ideas & {"cost", "price"}:
            yield Meaning(figures, Heading(FIGURE, GIVEN))


def with_rules(reading: Reading) -> Reading:
    """Add the rules once all else is guessed and the unit of time is known, since a weight may be any field too."""
    rows, fields, weights = list(_rows(reading)), dict(reading.fields), dict[int, Formula]()
    fields |= {f"{RULES}.{key}": Field(f"{RULES}.{key}", (ROW,), "", "") for key in FIGURES}
    for row in rows:
        if (weight := _weight(row)) and (of := measure_of(row.cells["of"].text(0))):
            name, axes = weight_field(row.number), tuple(axis for axis in MEASURES[of] if axis in reading.axes)
            fields[name] = Field(name, axes, "", "")
            weights[row.number] = _bound(reading, weight, axes, row.cells["weight"])
    uses = {weight_field(number): weight for number, weight in weights.items()}
    return choose(
        replace(reading, fields=fields),
        (claims, _unknown_columns, lambda _: (Use(*each, STATED) for each in uses.items())),
        withdraw_overlaps,
        lambda now: place_ranges(replace(now, uses={name: now.uses[name] for name in uses}), tuple(now.axes)),
        [partial(_column, key, rows, weights) for key in FIGURES],
    )


def _columns(block: Block) -> dict[str, int]:
    columns: dict[str, int] = {}
    for at in block.columns:
        if (key := part_of(block.labels[at])) and columns.setdefault(key, at) != at:
            both = f"{block.column_name(columns[key])} and {block.column_name(at)}"
            raise block.sheet.error(block.top, at, f"{both} both give the {key} of a rule; keep one")
    if "of" not in columns:
        raise block.sheet.error(block.top, None, f"the rules need a column 'Of', with one of {', '.join(MEASURES)}")
    if not columns.keys() & LIMITS:
        raise block.sheet.error(block.top, None, "the rules need a column 'At least' or 'At most'")
    return columns


def _rows(reading: Reading) -> Iterator[_Row]:
    tables = [(Table(block), _columns(block)) for block in reading.tables.rules_in_force]
    rows = ((table, columns, row) for table, columns in tables for row in table.block.rows)
    for number, (table, columns, row) in enumerate(rows, 1):
        yield _Row(number, table, {key: Cells.of(table.block.sheet, row, at) for key, at in columns.items()})


def _weight(row: _Row) -> Formula | None:
    """Return a rule's weight as it is written, unless that is a number or a blank."""
    if "weight" not in row.cells or row.cells["weight"].kinds[0] != WORD:
        return None
    try:
        return parse(row.cells["weight"].text(0))
    except InputError as error:
        raise InputError(f"{row.cells['weight'].place(0)}: {error}") from None


def _bound(reading: Reading, weight: Formula, axes: tuple[str, ...], cell: Cells) -> Formula:
    try:
        weight = weight.mapped(partial(bound, reading, "weight", axes))
    except InputError as error:
        raise InputError(f"{cell.place(0)}: {str(error).removeprefix(f'{reading.source}: ')}") from None
    return units.converted(weight, None, 0) if isinstance(weight, Term) else weight


def _unknown_columns(reading: Reading) -> Findings:
    for block in reading.tables.rules_in_force:
        for at in (at for at in block.columns if not part_of(block.labels[at]) and block.kinds[:, at].any()):
            label, found = block.labels[at], block.headings[at]
            if not label:
                row = block.rows[block.kinds[:, at].argmax()]
                raise block.sheet.error(row, at, "this cell has no heading; several names need quotes round them")
            if found.field != IGNORED and not found.ideas & {"note", "name"}:
                hint = suggestion(label, _HEADINGS)
                question = f"{block.column_name(at)}{hint} is none of a rule's: {listed(_HEADINGS, 9)}; does it count?"
                stops = hint or block.has_numbers(at) or are_answers(block.cells(at))
                answers, gravity = (answer("it does not", ignore(label)),), Gravity.STOPS if stops else Gravity.OPEN
                yield Doubt(block.sheet.place(block.top, at), question, answers, label, gravity)


def _column(key: str, rows: list[_Row], weights: dict[int, Formula], reading: Reading) -> Findings:
    """Propose a column of figures. It is parted by unit, since one rule may count hours and the next one tonnes."""
    groups: dict[tuple[Table, str, tuple[float, str]], list[_Row]] = {}
    for row in (row for row in rows if key in row.cells and not (key == "weight" and row.number in weights)):
        written = "".join(row.cells[key].units().values())
        groups.setdefault((row.table, written, _factor(reading, key, row, weights.get(row.number))), []).append(row)
    factors: dict[Entry, float] = {}
    found, notes = list[Figures](), list[Note]()
    for (table, _, (factor, told)), group in groups.items():
        block, at = table.block, int(group[0].cells[key].columns[0])
        places = [row.cells[key].rows[0] for row in group]
        owners = {part: Cells.of(block.sheet, places, cell.columns) for part, cell in group[0].cells.items()}
        numbers = owners["of"].derived([str(row.number) for row in group])
        labels = {part: cells for part, cells in owners.items() if part not in FIGURES} | {ROW: numbers}
        found.append(Figures(block.labels[at], block.column_name(at), owners[key], labels, table=table))
        if factor != 1:
            factors[found[-1]] = factor
            notes.append(Note(f"{owners[key].place(0)}: {quoted(owners[key].text(0))} is converted {told}"))
    if found:
        yield Use(f"{RULES}.{key}", Term(found[0].label, found, factors=factors).but(*notes), STATED)


def _factor(reading: Reading, key: str, row: _Row, weight: Formula | None) -> tuple[float, str]:
    """Return what puts a limit or a penalty in the unit of what its rule adds up, and the words for that."""
    cell, power = row.cells[key], -1 if key == "penalty" else 1
    brackets = re.findall(r"[(\[].*", row.table.block.labels[cell.columns[0]])  # `Min` alone is no unit.
    written = Figures("".join(brackets), "", cell)
    for kind, sizes in ((units.TIMES, units.SECONDS), (units.WEIGHTS, units.GRAMS)):
        if measure_of(row.cells["of"].text(0)) == "load" and kind is units.TIMES:
            wanted = reading.units.get("time")
        elif isinstance(weight, Term) and weight.figures:
            wanted = units.unit_of(weight.figures[0], kind)
        else:
            wanted = reading.units.get("quantity") if kind is units.WEIGHTS else None
        own = units.unit_of(written, kind, power) if key != "weight" and cell.codes[0] else None
        if own and wanted and own != wanted:
            if not {own, wanted} <= sizes.keys():
                raise InputError(f"{cell.place(0)}: this is in {own}, but the rule adds up {wanted}; give it in that")
            return (sizes[own] / sizes[wanted]) ** power, f"from {own} to {wanted}"
    return 1, ""
