"""Figures with few headings or none: ranges under a title, a bare tableau, and a square matrix."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from deap_alloc.io.cells import Sheet
from deap_alloc.io.cells.spelling import NUMBER, WORD
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.formula import Formula, Number, Term
from deap_alloc.io.reading.leftovers import unused
from deap_alloc.io.tables.areas import ACROSS, DOWN, Area, islands, without_labels
from deap_alloc.io.tables.headings import heading, title_field, words_of
from deap_alloc.io.tables.vocabulary import MARGINS, WORKERS
from deap_alloc.problems.production.reading.guessing import counts_goods

_LEAST_ASSIGNMENT = 3  # A smaller matrix is more likely a grid that lacks its margins.
_ASSIGNMENT = "with no demands and no capacities it is an assignment, in which each row goes with one column at most"
_MOST_SPARE = 3  # times the demand; a tableau with no labels and more supply may be another linear program
_OBJECTIVE = {"objective", "z", "max", "min", "profit", "cost", "price", "rhs"}  # labels of a linear program's margins
_MOST_AREAS = 40
_MOST_LINES = 2000


class Guess(NamedTuple):
    uses: dict[str, Formula]
    reason: str = ""  # Without one, it is only worth suggesting.


def guesses(reading: Reading, missing: list[str]) -> Iterator[Guess]:
    """Yield readings by ranges, the likeliest first."""
    tables = reading.tables
    sheets = [sheet for sheet in tables.sheets if not (sheet.hidden or tables.is_aside(sheet))] or tables.sheets
    found = [area for sheet in sheets[:_MOST_AREAS] for area in islands(sheet)[:_MOST_AREAS]]
    areas = [piece for area in found for piece in _pieces(without_labels(area))]
    plans = [area for area in areas if _is_assigned(area)] if sum(min(area.shape) > 1 for area in areas) > 1 else []
    areas = [area for area in areas if area not in plans]
    matrices = [area for area in areas if min(area.shape) > 1]
    yield from _titled(
        [area for area in areas if max(area.shape) > 1], missing, tables.named_by_sheet, counts_goods(reading)
    )
    if len(missing) == 1 and len(axes := reading.fields[missing[0]].axes) == 1 and not reading.has(axes[0]):
        alone = [each for each in unused(reading) if len(each.cells.rows) == 1 and missing[0] in each.heading.ideas]
        for figures in alone[: len(alone) == 1]:  # That of the only product, or of the only machine.
            yield Guess({missing[0]: reading.term([figures])}, f"{figures.what} is the {missing[0]}")
    if len(sheets) == 1 and len(sheets[0]) < _MOST_LINES and (lined := _in_lines(sheets[0])):
        yield lined
    tableau = None
    for area in sorted(matrices, key=lambda area: _field(area, False) not in ("cost", "profit"))[:1]:
        if tableau := _tableau(area) or (
            _tableau(_around(areas)) if len(areas) in (2, 3) and len(matrices) == 1 else None
        ):
            field = _field(area, False)
            is_priced = field in ("cost", "profit") or (len(matrices) == 1 and (not field or counts_goods(reading)))
            yield tableau if is_priced else Guess(tableau.uses)
    if len(matrices) == 1 and not any(max(area.shape) > 1 for area in areas if area not in matrices):
        assignment = _assignment(matrices[0], missing, tables.named_by_sheet)
        yield Guess(assignment.uses) if tableau else assignment
    yield from _listed_assignment(reading)
    yield _by_shape(matrices, [area for area in areas if min(area.shape) == 1])


def _is_assigned(area: Area) -> bool:
    """Say whether a matrix is an old assignment: ones and zeros, and perhaps their sums."""
    return min(area.shape) > 2 and bool(np.isin(np.nan_to_num(area.numbers[:-1, :-1]), (0, 1)).all())


def _is_alike(area: Area, direction: int) -> bool:
    """Say whether the labels of a side differ only in their numbers, so that none is a margin's."""
    labels = area.labels(direction)
    return bool(
        labels and WORD in labels.kinds and len({re.sub(r"\d+$|\b\w$", "", text) for text in labels.texts}) == 1
    )


def _around(areas: list[Area]) -> Area:
    """Return the area that holds those of the first sheet. A tableau's margins may stand apart."""
    sheet = areas[0].sheet
    _, tops, lefts, bottoms, rights = zip(*(area for area in areas if area.sheet is sheet))
    return Area(sheet, min(tops), min(lefts), max(bottoms), max(rights))


def _uses(**areas: Area) -> dict[str, Formula]:
    return {name: Term(str(area), area=area) for name, area in areas.items()}


def _field(area: Area, by_sheet: bool) -> str:
    """Return the field that the nearest title announces, of those that fit the shape."""
    fitting = ("demand", "capacity") if min(area.shape) == 1 else ("cost", "profit", "usage")
    for text in (*area.titles(), *[area.sheet.title] * by_sheet):
        if (found := title_field(text)).field in fitting and not found.words & {"total", "received", "shipped"}:
            return found.field
    return ""


def _money(area: Area, by_sheet: bool = False) -> str:
    return "profit" if _field(area, by_sheet) == "profit" else "cost"


def _pieces(area: Area) -> list[Area]:
    """Lines such as `Supply 20 30` and `Demand 10 15 25` may stand right above a matrix."""
    pieces = []
    while area.shape[DOWN] > 1 and heading(area.line(ACROSS, 0).line(DOWN, -1).texts[0]).sure in ("demand", "capacity"):
        pieces.append(area.line(ACROSS, 0).trimmed())
        area = area._replace(top=area.top + 1)
    return [*pieces, area.trimmed()]


def _titled(areas: list[Area], missing: list[str], by_sheet: bool, are_goods: bool) -> Iterator[Guess]:
    """A lone matrix needs no title to be the costs. Times are the costs only if the capacities count goods."""
    by_field: dict[str, list[Area]] = {}
    for area in areas:
        by_field.setdefault(_field(area, by_sheet) or ("" if min(area.shape) > 1 else "other"), []).append(area)
    if not by_field.keys() & {"cost", "profit"}:
        by_field["cost"] = by_field.pop("", []) or (by_field.pop("usage", []) if are_goods else [])
    wanted = [*missing, *["profit", "usage"] * ("cost" in missing)]
    found = {name: by_field[name] for name in wanted if by_field.get(name)}
    if {"cost" if name == "profit" else name for name in found} >= set(missing):
        is_sure = all(len(group) == 1 for group in found.values()) and not {"cost", "profit"} <= found.keys()
        reason = "some figures have no headings, and are known by their titles" * is_sure
        yield Guess(_uses(**{name: group[0] for name, group in found.items()}), reason)


def _tableau(area: Area) -> Guess | None:
    """The corner is empty, or holds a total. A label on one margin settles both; else the supplies are on the right."""
    rows, columns = area.top + np.flatnonzero(area.kinds.any(1)), area.left + np.flatnonzero(area.kinds.any(0))
    if min(len(rows), len(columns)) < 3 or _is_alike(area, DOWN) or _is_alike(area, ACROSS):
        return None
    for row, column in ((-1, -1), (-1, 0), (0, -1), (0, 0)):
        (top, bottom), (left, right) = (
            np.delete(rows, row)[[0, -1]].tolist(),
            np.delete(columns, column)[[0, -1]].tolist(),
        )
        body = Area(area.sheet, top, left, bottom, right)
        beside, below = body.line(DOWN, int(columns[column]) - left), body.line(ACROSS, int(rows[row]) - top)
        side, edge, corner = beside.numbers.sum(), below.numbers.sum(), below.line(DOWN, beside.left - left).number
        balanced, stand_out = np.isclose(side, edge), _stand_out(body, beside, below)
        is_total = np.isnan(corner) or corner in (side, edge) or (corner == 0 and (balanced or stand_out))
        is_symmetric = corner == 0 and np.array_equal(beside.numbers.T, below.numbers)  # as a table of distances is
        if not is_total or is_symmetric or np.isnan(side + edge) or body.shape != (len(rows) - 1, len(columns) - 1):
            continue
        if all(np.allclose(np.nansum(body.numbers, at), line.numbers.flat) for at, line in enumerate((below, beside))):
            return None  # They are totals.
        cornered = row == column == 0  # Both would have the corner for their label.
        labels = ["" if cornered else line.line(at, -1).texts[0] for at, line in ((ACROSS, beside), (DOWN, below))]
        fields = [heading(text).field for text in labels]
        capacity, demand = (below, beside) if fields[0] == "demand" or fields[1] == "capacity" else (beside, below)
        is_named = bool({"demand", "capacity"}.intersection(fields))
        is_plain = (not any(labels) or stand_out) and edge < side <= _MOST_SPARE * edge
        by_chance = body.shape[DOWN] == body.shape[ACROSS] and corner > 0
        is_sure = is_named or balanced or (is_plain and not by_chance)
        is_sure &= not any(words_of(text) & _OBJECTIVE for text, field in zip(labels, fields) if field not in MARGINS)
        reason = f"{area} is a tableau, with the capacities in {capacity.address} and the demands in {demand.address}"
        return Guess(_uses(**{_money(body): body}, demand=demand, capacity=capacity), reason * bool(is_sure))
    return None


def _in_lines(sheet: Sheet) -> Guess | None:
    """Programs for this problem read lines of numbers: any sizes, and then a tableau or its three parts."""
    whole = Area(sheet, 1, int(sheet.column_numbers[0]), 1, int(sheet.column_numbers[-1]))
    lines = [
        whole.line(ACROSS, row - 1).trimmed() for row in sheet.row_numbers[(sheet.kinds == NUMBER).any(1)].tolist()
    ]
    if len(lines) < 4 or any(np.isnan(line.numbers).any() for line in lines):
        return None
    start = 1 + (lines[0].shape == lines[1].shape == (1, 1))
    sizes = np.concatenate([line.numbers[0] for line in lines[:start]]).tolist()
    rest, widths = lines[start:], [line.shape[ACROSS] for line in lines[start:]]
    if sizes == [len(rest)] == sorted(set(widths)):
        return _assignment(_joined(rest), ["demand", "capacity"], False)
    if sizes == [len(rest) - 1, widths[0] - 1] and len(set(widths[:-1])) == 1:
        return _tableau(_joined(rest))
    for parts, told in ((rest, sizes), (lines, [])):
        for costs, margins in _parts(parts, sizes):
            capacity, demand = sorted(margins, key=lambda line: max(line.shape) != costs.shape[DOWN])
            shape, is_square = (max(capacity.shape), max(demand.shape)), costs.shape[DOWN] == costs.shape[ACROSS]
            if (
                shape == costs.shape
                and costs.kinds.all()
                and (sorted(told) == sorted(shape) if told else not is_square)
            ):
                is_enough = capacity.numbers.sum() >= demand.numbers.sum()
                is_sure = is_enough and (not is_square or _stand_out(costs, capacity, demand))
                reason = f"the capacities are in {capacity.address}, and the demands in {demand.address}"
                if is_sure or not is_square:
                    return Guess(_uses(cost=costs, demand=demand, capacity=capacity), reason * bool(is_sure))
    return None


def _joined(lines: list[Area]) -> Area:
    return lines[0]._replace(bottom=lines[-1].top)


def _parts(lines: list[Area], sizes: list[float]) -> Iterator[tuple[Area, list[Area]]]:
    """Yield a matrix and the two lists before or after it. Each list is one line, or has a line for each figure."""
    for first, second in ((1, 1), *[map(int, sizes)] * (len(sizes) == 2)):
        count = first + second
        for body, lists in ((lines[count:], lines[:count]), (lines[:-count], lines[-count:])):
            if min(first, second) > 0 and len(body) > 1 and len({line.shape for line in body}) == 1:
                margins = [_joined(lists[:first]), _joined(lists[first:])]
                if all(min(line.shape) == 1 and line.kinds.all() for line in margins):
                    yield _joined(body), margins


def _stand_out(body: Area, *margins: Area, by: float = 2.5) -> bool:
    """Quantities are mostly far larger than the costs of one unit."""
    costs = (numbers := body.numbers)[np.isfinite(numbers)]
    return bool(len(costs)) and all(np.median(margin.numbers) > by * np.median(costs) for margin in margins)


def _assignment(area: Area, missing: list[str], by_sheet: bool) -> Guess:
    """A matrix of distances is square too, but has the same places on both sides. One of workers need not be square."""
    numbers, (rows, columns) = area.numbers, area.shape
    corner = area.line(DOWN, -1).line(ACROSS, -1).texts[0]
    labels = [corner, *(line.texts[0] for side in (DOWN, ACROSS) if (line := area.labels(side)))]
    is_one = (rows == columns or any(words_of(text) & WORKERS for text in labels)) and min(
        area.shape
    ) >= _LEAST_ASSIGNMENT
    last_row, last_column = area.line(ACROSS, rows - 1), area.line(DOWN, columns - 1)
    has_margin = np.isnan(numbers[-1, -1]) or any(_stand_out(area, line, by=10) for line in (last_row, last_column))
    is_bare = not has_margin or _is_alike(area, DOWN) or _is_alike(area, ACROSS)
    is_map = rows == columns and np.array_equal(numbers, numbers.T, equal_nan=True) and np.ptp(numbers.diagonal()) == 0
    is_map |= not np.nan_to_num(numbers.diagonal()).any() or (
        len(labels) == 3 and labels[1] == labels[2] and not labels[1].isdecimal()
    )
    is_one &= all(np.isfinite(numbers).any(axis=side).all() for side in (DOWN, ACROSS))
    is_one &= len(labels) > 1 or bool(area.kinds.all())  # Short lines of bare numbers are sizes or lists.
    is_sure = is_one and is_bare and not is_map and {"demand", "capacity"} <= set(missing)
    uses = _uses(**{_money(area, by_sheet): area}) | {"demand": Number(1), "capacity": Number(1)}
    return Guess(uses, _ASSIGNMENT * bool(is_sure))


def _listed_assignment(reading: Reading) -> Iterator[Guess]:
    """A list of workers and tasks, with one figure for each pair, is an assignment too."""
    figures = [each for each in unused(reading) + reading.used if each.has_numbers]
    if len(figures) == 1 and (table := figures[0].table) and len(table.keys) == 2:
        is_sure = any(words_of(label) & WORKERS for label in table.keys.values())
        yield Guess({"demand": Number(1), "capacity": Number(1)}, _ASSIGNMENT * is_sure)


def _by_shape(matrices: list[Area], lines: list[Area]) -> Guess:
    """Take the first matrix for the costs, and for the demands the larger figures if there are usages too."""
    for matrix in matrices:
        across, down = ([line for line in lines if max(line.shape) == size] for size in matrix.shape[::-1])
        across.sort(key=lambda line: line.shape[DOWN] > 1)
        if across and (down := sorted(set(down) - {across[0]}, key=lambda line: (line.shape[ACROSS] > 1, line[1:]))):
            usages = [other for other in matrices if other != matrix and other.shape == matrix.shape]
            plans = [each for each in usages if np.isclose(np.nansum(each.numbers), np.nansum(across[0].numbers))]
            usage = {"usage": usages[0]} if usages and not plans and (usages[0].numbers > 0).mean() > 0.7 else {}
            demand, capacity = sorted((across[0], down[0]), key=lambda line: 0 if usage else np.nansum(line.numbers))
            return Guess(_uses(cost=matrix, demand=demand, capacity=capacity, **usage))
    return Guess({})
