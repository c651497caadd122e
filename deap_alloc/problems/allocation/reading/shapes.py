"""Figures that are known by their shape: a tableau, the lines that programs read, and an assignment's matrix."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from deap_alloc.io.cells import Sheet
from deap_alloc.io.cells.spelling import NUMBER, WORD
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Spent, Use
from deap_alloc.io.reading.formula import Formula, Note, Number, Term
from deap_alloc.io.tables.areas import ACROSS, DOWN, Area
from deap_alloc.io.tables.headings import heading, title_field, words_of
from deap_alloc.io.tables.vocabulary import MARGINS, WORKERS
from deap_alloc.problems.production.fields import PAIRS
from deap_alloc.problems.production.reading.guessing import is_open
from deap_alloc.problems.production.reading.meanings import HEADINGS

_LEAST_ASSIGNMENT = 3  # A smaller matrix is more likely a grid that lacks its margins.
_ASSIGNMENT = "with no demands and no capacities it is an assignment, in which each row goes with one column at most"
_MOST_SPARE = 3  # times the demand; a tableau with no labels and more supply may be another linear program


class Guess(NamedTuple):
    """Fields that are proposed together. One that is not sure is only worth suggesting."""

    uses: Mapping[str, Formula]
    reason: str = ""
    is_sure: bool = False
    sizes: Sequence[Area] = ()  # lines that only tell how large the others are

    def findings(self, reading: Reading) -> Findings:
        yield from (Use(name, formula) for name, formula in self.uses.items() if is_open(reading, name))
        yield from (Spent(line.cells) for line in self.sizes)
        if self.reason:
            yield Note(self.reason)


def ranges(**areas: Area) -> dict[str, Formula]:
    return {name: Term(str(area), area=area) for name, area in areas.items()}


def field_of(area: Area, by_sheet: bool = False) -> str:
    """Return the field that the nearest title announces, of those that fit the shape."""
    fitting = ("demand", "capacity") if min(area.shape) == 1 else ("cost", "profit", "usage")
    for found in map(title_field, [*area.titles(), area.sheet.title] if by_sheet else area.titles()):
        if found.field in fitting and not found.words & HEADINGS.result:
            return found.field
    return ""


def _money(area: Area, by_sheet: bool = False) -> dict[str, Formula]:
    return ranges(profit=area) if field_of(area, by_sheet) == "profit" else ranges(cost=area)


def _has_no_margin(area: Area) -> bool:
    """Say whether the labels of a side differ only in their numbers, so that none is a margin's."""
    sides = (labels for side in (DOWN, ACROSS) if (labels := area.labels(side)) and WORD in labels.kinds)
    return any(len({re.sub(r"\d+$|\b\w$", "", text) for text in labels.texts}) == 1 for labels in sides)


def _stand_out(body: Area, *margins: Area, by: float = 2.5) -> bool:
    """Quantities are mostly far larger than the costs of one unit."""
    costs = (numbers := body.numbers)[np.isfinite(numbers)]
    return bool(len(costs)) and all(np.median(margin.numbers) > by * np.median(costs) for margin in margins)


class _Frame(NamedTuple):
    """A matrix with a margin on each of two sides."""

    body: Area
    beside: Area
    below: Area  # or above

    @property
    def corner(self) -> float:
        return self.below.line(DOWN, self.beside.left - self.body.left).number

    @property
    def sums(self) -> tuple[float, float]:
        return self.beside.numbers.sum(), self.below.numbers.sum()

    @property
    def fits(self) -> bool:
        """Whether the margins are full, and the corner is empty or holds a total. Distances are symmetric."""
        if np.isnan(sum(self.sums)) or (self.corner == 0 and np.array_equal(self.beside.numbers.T, self.below.numbers)):
            return False
        is_blank = self.corner == 0 and (np.isclose(*self.sums) or _stand_out(*self))
        return bool(is_blank or np.isnan(self.corner) or self.corner in self.sums)

    @property
    def holds_totals(self) -> bool:
        lines = enumerate((self.below, self.beside))
        return all(np.allclose(np.nansum(self.body.numbers, at), line.numbers.flat) for at, line in lines)

    @property
    def labels(self) -> list[str]:
        if self.beside.left < self.body.left and self.below.top < self.body.top:  # Both would have the corner.
            return ["", ""]
        return [self.beside.line(ACROSS, -1).texts[0], self.below.line(DOWN, -1).texts[0]]

    @property
    def is_sure(self) -> bool:
        (side, edge), others = self.sums, [text for text in self.labels if heading(text).field not in MARGINS]
        if any(words_of(text) & HEADINGS.objective for text in others):
            return False
        is_plain = (not any(self.labels) or _stand_out(*self)) and edge < side <= _MOST_SPARE * edge
        by_chance = self.body.shape[DOWN] == self.body.shape[ACROSS] and self.corner > 0
        return bool(len(others) < 2 or np.isclose(side, edge) or (is_plain and not by_chance))


def _frames(area: Area) -> Iterator[_Frame]:
    rows, columns = area.top + np.flatnonzero(area.kinds.any(1)), area.left + np.flatnonzero(area.kinds.any(0))
    if min(len(rows), len(columns)) < 3 or _has_no_margin(area):
        return
    for row, column in product((-1, 0), repeat=2):
        top, bottom = np.delete(rows, row)[[0, -1]].tolist()
        left, right = np.delete(columns, column)[[0, -1]].tolist()
        body = Area(area.sheet, top, left, bottom, right)
        if body.shape == (len(rows) - 1, len(columns) - 1):
            yield _Frame(body, body.line(DOWN, int(columns[column]) - left), body.line(ACROSS, int(rows[row]) - top))


def tableau(area: Area) -> Guess | None:
    """A label on one margin settles both; else the supplies are on the right."""
    frame = next((each for each in _frames(area) if each.fits), None)
    if not frame or frame.holds_totals:
        return None
    body, capacity, demand = frame
    beside, below = (heading(text).field for text in frame.labels)
    if beside == "demand" or below == "capacity":
        capacity, demand = demand, capacity
    reason = f"{area} is a tableau, with the capacities in {capacity.address} and the demands in {demand.address}"
    return Guess(_money(body) | ranges(demand=demand, capacity=capacity), reason, frame.is_sure)


def in_lines(sheet: Sheet) -> Guess | None:
    """Programs for this problem read lines of numbers: any sizes, and then a tableau or its three parts."""
    whole = Area(sheet, 1, int(sheet.column_numbers[0]), 1, int(sheet.column_numbers[-1]))
    rows = sheet.row_numbers[(sheet.kinds == NUMBER).any(1)].tolist()
    lines = [whole.line(ACROSS, row - 1).trimmed() for row in rows]
    if len(lines) < 4 or any(np.isnan(line.numbers).any() for line in lines):
        return None
    start = 2 if lines[0].shape == lines[1].shape == (1, 1) else 1
    sizes = np.concatenate([line.numbers[0] for line in lines[:start]]).tolist()
    if sized := _of_sizes(lines[start:], sizes):
        return sized._replace(sizes=lines[:start])
    return _with_supplies(lines) or _in_parts(_parts(lines, sizes), [])


def _with_supplies(lines: list[Area]) -> Guess | None:
    """All lines but the first or the last, which has the demands, may end in a supply that is larger than any cost."""
    for demands, rows in ((lines[0], lines[1:]), (lines[-1], lines[:-1])):
        if demands.shape[ACROSS] > 1 and {row.shape[ACROSS] for row in rows} == {demands.shape[ACROSS] + 1}:
            numbers = _joined(rows).numbers
            if numbers[:, -1].min() > numbers[:, :-1].max():
                return tableau(rows[0]._replace(top=lines[0].top, bottom=lines[-1].top))
    return None


def _of_sizes(lines: list[Area], sizes: list[float]) -> Guess | None:
    widths = [line.shape[ACROSS] for line in lines]
    if sizes == [len(lines)] == sorted(set(widths)):
        return assignment(_joined(lines))
    if sizes == [len(lines) - 1, widths[0] - 1] and len(set(widths[:-1])) == 1:
        return tableau(_joined(lines))
    return _in_parts(_parts(lines, sizes), sizes)


def _joined(lines: list[Area]) -> Area:
    return lines[0]._replace(bottom=lines[-1].top)


def _parts(lines: list[Area], sizes: list[float]) -> Iterator[tuple[Area, list[Area]]]:
    """Yield a matrix and the two lists before or after it. Each list is one line, or has a line for each figure."""
    lengths = [(1, 1), (int(sizes[0]), int(sizes[1]))] if len(sizes) == 2 and min(sizes) >= 1 else [(1, 1)]
    for first, second in lengths:
        count = first + second
        for body, lists in ((lines[count:], lines[:count]), (lines[:-count], lines[-count:])):
            if len(body) > 1 and len({line.shape for line in body}) == 1:
                margins = [_joined(lists[:first]), _joined(lists[first:])]
                if all(min(line.shape) == 1 and line.kinds.all() for line in margins):
                    yield _joined(body), margins


def _in_parts(ways: Iterator[tuple[Area, list[Area]]], sizes: list[float]) -> Guess | None:
    """The lengths tell the capacities from the demands. A square matrix needs its sizes told, and clear margins."""
    for costs, margins in ways:
        capacity, demand = sorted(margins, key=lambda line: max(line.shape) != costs.shape[DOWN])
        shape, is_enough = (max(capacity.shape), max(demand.shape)), capacity.numbers.sum() >= demand.numbers.sum()
        fits = shape == costs.shape and costs.kinds.all() and sorted(sizes) in ([], sorted(shape))
        if fits and (shape[0] != shape[1] or (sizes and is_enough and _stand_out(costs, capacity, demand))):
            reason = f"the capacities are in {capacity.address}, and the demands in {demand.address}"
            return Guess(ranges(cost=costs, demand=demand, capacity=capacity), reason, bool(is_enough))
    return None


def one_each(is_sure: bool, **money: Formula) -> Guess:
    return Guess(money | {"demand": Number(1), "capacity": Number(1)}, _ASSIGNMENT, is_sure)


def assignment(area: Area, by_sheet: bool = False) -> Guess:
    """A matrix of workers need not be square."""
    labels, (rows, columns) = [texts[0] for texts in _labels(area)], area.shape
    is_shaped = rows == columns or any(words_of(text) & WORKERS for text in (corner_of(area), *labels))
    is_full = all(np.isfinite(area.numbers).any(axis=side).all() for side in (DOWN, ACROSS))
    is_whole = bool(labels or area.kinds.all())  # Short lines of bare numbers are sizes or lists.
    is_matrix = is_shaped and is_full and is_whole and min(area.shape) >= _LEAST_ASSIGNMENT
    return one_each(is_matrix and not _may_have_margins(area) and not is_map(area), **_money(area, by_sheet))


def corner_of(area: Area) -> str:
    return area.line(DOWN, -1).line(ACROSS, -1).texts[0]


def _labels(area: Area) -> list[list[str]]:
    return [line.texts for side in (DOWN, ACROSS) if (line := area.labels(side))]


def is_map(area: Area) -> bool:
    """A matrix of distances is square too, but has the same places on both sides."""
    numbers, labels = area.numbers, [texts[0] for texts in _labels(area)]
    is_symmetric = np.array_equal(numbers, numbers.T, equal_nan=True) and np.ptp(numbers.diagonal()) == 0
    is_named_alike = len(labels) == 2 and labels[0] == labels[1] and not labels[0].isdecimal()
    return bool(is_symmetric or is_named_alike or not np.nan_to_num(numbers.diagonal()).any())


def has_fields(area: Area) -> bool:
    """Say whether some rows or columns are headed as fields, so that the figures are no one matrix."""
    return any(heading(text).sure not in ("", *PAIRS, "job") for texts in _labels(area) for text in texts)


def _may_have_margins(area: Area) -> bool:
    edges = area.line(ACROSS, area.shape[DOWN] - 1), area.line(DOWN, area.shape[ACROSS] - 1)
    seems_to = np.isnan(area.numbers[-1, -1]) or any(_stand_out(area, line, by=10) for line in edges)
    return seems_to and not _has_no_margin(area)
