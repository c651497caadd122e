"""Figures with few headings or none: ranges under a title, a bare tableau, and a square matrix."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from deap_alloc.io.cells import Sheet
from deap_alloc.io.cells.spelling import NUMBER
from deap_alloc.io.reading.formula import Formula, Number, Term
from deap_alloc.io.reading.leftovers import unused
from deap_alloc.io.reading.proposal import Reading
from deap_alloc.io.tables.areas import ACROSS, DOWN, Area, islands, without_labels
from deap_alloc.io.tables.headings import heading, title_field

_LEAST_ASSIGNMENT = 3  # A smaller matrix is more likely a grid that lacks its margins.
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
    matrices = [area for area in areas if min(area.shape) > 1]
    yield from _titled([area for area in areas if max(area.shape) > 1], missing, tables.named_by_sheet)
    if len(missing) == 1 and len(axes := reading.fields[missing[0]].axes) == 1 and not reading.has(axes[0]):
        alone = [each for each in unused(reading) if len(each.cells.rows) == 1 and missing[0] in each.heading.ideas]
        for figures in alone[: len(alone) == 1]:  # That of the only product, or of the only machine.
            yield Guess({missing[0]: reading.term([figures])}, f"{figures.what} is the {missing[0]}")
    if len(sheets) == 1 and len(sheets[0]) < _MOST_LINES and (lined := _in_lines(sheets[0])):
        yield lined
    tableau = None
    for area in sorted(matrices, key=lambda area: _field(area, False) not in ("cost", "profit"))[:1]:
        if tableau := _tableau(area):
            yield tableau if len(matrices) == 1 or _field(area, False) in ("cost", "profit") else Guess(tableau.uses)
    if len(matrices) == 1 and not any(max(area.shape) > 1 for area in areas if area not in matrices):
        assignment = _assignment(matrices[0], missing, tables.named_by_sheet)
        yield Guess(assignment.uses) if tableau else assignment
    yield _by_shape(matrices, [area for area in areas if min(area.shape) == 1])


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


def _titled(areas: list[Area], missing: list[str], by_sheet: bool) -> Iterator[Guess]:
    """A lone matrix needs no title to be the costs."""
    by_field: dict[str, list[Area]] = {}
    for area in areas:
        by_field.setdefault(_field(area, by_sheet) or ("" if min(area.shape) > 1 else "other"), []).append(area)
    if not by_field.keys() & {"cost", "profit"}:
        by_field["cost"] = by_field.pop("", []) or by_field.pop("usage", [])
    wanted = [*missing, *["profit", "usage"] * ("cost" in missing)]
    found = {name: by_field[name] for name in wanted if by_field.get(name)}
    if {"cost" if name == "profit" else name for name in found} >= set(missing):
        is_sure = all(len(group) == 1 for group in found.values()) and not {"cost", "profit"} <= found.keys()
        reason = "some figures have no headings, and are known by their titles" * is_sure
        yield Guess(_uses(**{name: group[0] for name, group in found.items()}), reason)


def _tableau(area: Area) -> Guess | None:
    """The corner is empty, or holds a total. A label on one margin settles both; else the supplies are on the right."""
    numbers, (sheet, top, left, bottom, right) = area.numbers, area
    for row, column in ((-1, -1), (-1, 0), (0, -1), (0, 0)):
        rows, columns = (slice(1, None) if at == 0 else slice(-1) for at in (row, column))
        side, edge, corner = numbers[rows, column], numbers[row, columns], numbers[row, column]
        body = Area(sheet, top + (row == 0), left + (column == 0), bottom + row, right + column)
        beside = body.line(DOWN, -1 if column == 0 else body.shape[ACROSS])
        below = body.line(ACROSS, -1 if row == 0 else body.shape[DOWN])
        balanced = np.isclose(side.sum(), edge.sum())
        is_total = (
            np.isnan(corner)
            or corner in (side.sum(), edge.sum())
            or (corner == 0 and (balanced or _stand_out(body, beside, below)))
        )
        if corner == 0 and np.array_equal(side, edge):  # It is a table of distances.
            continue
        if not is_total or np.isnan(side.sum() + edge.sum()) or min(body.shape) < 2:
            continue
        labels = [beside.line(ACROSS, -1).texts[0], below.line(DOWN, -1).texts[0]]
        if row == column == 0:  # Both would have the corner for their label.
            labels = ["", ""]
        fields = [heading(text).field for text in labels]
        turned = fields[0] == "demand" or fields[1] == "capacity"
        capacity, demand = (below, beside) if turned else (beside, below)
        is_named = bool({"demand", "capacity"}.intersection(fields))
        is_plain = not any(labels) or _stand_out(body, beside, below)
        is_sure = is_named or balanced or (is_plain and side.sum() > edge.sum())
        if len(side) == len(edge) and corner > 0 and not (is_named or balanced):  # It may be a total by chance.
            is_sure = False
        if np.allclose(np.nansum(body.numbers, 1), side) and np.allclose(np.nansum(body.numbers, 0), edge):
            return None  # They are totals.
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
    sizes = np.concatenate([line.numbers[0] for line in lines[: 2 if lines[0].shape == (1, 1) else 1]]).tolist()
    for start in (1 + (lines[0].shape == (1, 1)), 0):
        rest = lines[start:]
        widths, rows, columns = [line.shape[ACROSS] for line in rest], len(rest) - 2, rest[len(rest) // 2].shape[ACROSS]
        if start and sizes == [rows + 1, columns - 1] and set(widths[:-1]) == {columns}:
            return _tableau(rest[0]._replace(bottom=rest[-1].top))
        for body, margins in ((rest[2:], rest[:2]), (rest[:-2], rest[-2:])):
            costs = body[0]._replace(bottom=body[-1].top)
            capacity, demand = sorted(margins, key=lambda line: line.shape[ACROSS] != rows)
            is_told = sizes == list(costs.shape) if start else costs.shape[DOWN] != costs.shape[ACROSS]
            shape = capacity.shape[ACROSS], demand.shape[ACROSS]
            if is_told and shape == costs.shape == (rows, body[-1].shape[ACROSS]) and costs.kinds.all():
                supply, need = capacity.numbers.sum(), demand.numbers.sum()
                is_sure = supply >= need and (shape[0] != shape[1] or _stand_out(costs, capacity, demand))
                reason = f"the capacities are in {capacity.address}, and the demands in {demand.address}"
                if is_sure or shape[0] != shape[1]:
                    return Guess(_uses(cost=costs, demand=demand, capacity=capacity), reason * bool(is_sure))
    return None


def _stand_out(body: Area, *margins: Area, by: float = 2.5) -> bool:
    """Quantities are mostly far larger than the costs of one unit."""
    costs = (numbers := body.numbers)[np.isfinite(numbers)]
    return bool(len(costs)) and all(np.median(margin.numbers) > by * np.median(costs) for margin in margins)


def _assignment(area: Area, missing: list[str], by_sheet: bool) -> Guess:
    """A matrix of distances is square too, but has nothing on its diagonal."""
    numbers, (rows, columns) = area.numbers, area.shape
    is_one = rows == columns >= _LEAST_ASSIGNMENT and np.nan_to_num(numbers.diagonal()).any()
    is_bare = {"demand", "capacity"} <= set(missing) and not np.isnan(numbers[-1, -1])
    last_row, last_column = area.line(ACROSS, rows - 1), area.line(DOWN, columns - 1)
    is_bare &= not any(_stand_out(area, line, by=10) for line in (last_row, last_column))  # A margin may be missing.
    uses = _uses(**{_money(area, by_sheet): area}) | {"demand": Number(1), "capacity": Number(1)}
    reason = "a square matrix alone is an assignment, in which each row goes with one column"
    return Guess(uses, reason * bool(is_one and is_bare))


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
