"""Figures with few headings or none: guesses the missing fields by titles and by shapes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from deap_alloc.io.cells import Sheet
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.leftovers import unused
from deap_alloc.io.tables.areas import ACROSS, DOWN, Area, islands, without_labels
from deap_alloc.io.tables.headings import heading, words_of
from deap_alloc.io.tables.vocabulary import WORKERS
from deap_alloc.problems.production.reading.guessing import counts_goods

from . import shapes
from .shapes import Guess, field_of, has_fields, ranges, tableau

_MOST_AREAS = 40
_MOST_LINES = 2000


class _Scene(NamedTuple):
    reading: Reading
    missing: list[str]
    sheets: list[Sheet]
    areas: list[Area]

    @property
    def matrices(self) -> list[Area]:
        return [area for area in self.areas if min(area.shape) > 1]


def guesses(reading: Reading, missing: list[str]) -> list[Guess]:
    """Return readings by ranges, the likeliest first."""
    tables = reading.tables
    sheets = [sheet for sheet in tables.sheets if not (sheet.hidden or tables.is_aside(sheet))] or tables.sheets
    found = [area for sheet in sheets[:_MOST_AREAS] for area in islands(sheet)[:_MOST_AREAS]]
    scene = _Scene(reading, missing, sheets, [piece for area in found for piece in _pieces(without_labels(area))])
    if len(scene.matrices) > 1:
        scene = scene._replace(areas=[area for area in scene.areas if not _is_assigned(area)])
    recognisers = (_titled, _single, _in_lines, _framed, _listed_assignment, _by_lengths)
    return [guess for recogniser in recognisers for guess in recogniser(scene)]


def _is_assigned(area: Area) -> bool:
    """Say whether a matrix is an old assignment: ones and zeros, and perhaps their sums."""
    return min(area.shape) > 2 and bool(np.isin(np.nan_to_num(area.numbers[:-1, :-1]), (0, 1)).all())


def _pieces(area: Area) -> list[Area]:
    """Lines such as `Supply 20 30` and `Demand 10 15 25` may stand right above a matrix."""
    pieces = []
    while area.shape[DOWN] > 1 and heading(area.line(ACROSS, 0).line(DOWN, -1).texts[0]).sure in ("demand", "capacity"):
        pieces.append(area.line(ACROSS, 0).trimmed())
        area = area._replace(top=area.top + 1)
    return [*pieces, area.trimmed()]


def _by_title(scene: _Scene) -> dict[str, list[Area]]:
    """A matrix needs no title to be the costs. Times are the costs only if the capacities count goods."""
    by_field: dict[str, list[Area]] = {}
    for area in (area for area in scene.areas if max(area.shape) > 1):
        by_field.setdefault(field_of(area, scene.reading.tables.named_by_sheet), []).append(area)
    if by_field.keys() & {"cost", "profit"}:
        return by_field
    if untitled := [area for area in by_field.get("", []) if min(area.shape) > 1]:
        by_field["cost"] = untitled
    elif "usage" in by_field and counts_goods(scene.reading):
        by_field["cost"] = by_field.pop("usage")
    return by_field


def _titled(scene: _Scene) -> Iterator[Guess]:
    by_field, missing = _by_title(scene), scene.missing
    wanted = [*missing, "profit", "usage"] if "cost" in missing else missing
    found = {name: by_field[name] for name in wanted if name in by_field}
    if found and {"cost" if name == "profit" else name for name in found} >= set(missing):
        is_sure = all(len(group) == 1 for group in found.values()) and not {"cost", "profit"} <= found.keys()
        uses = ranges(**{name: group[0] for name, group in found.items()})
        yield Guess(uses, "some figures have no headings, and are known by their titles", is_sure)


def _single(scene: _Scene) -> Iterator[Guess]:
    """One figure may be that of the only product, or of the only machine."""
    reading, (name, *others) = scene.reading, scene.missing
    if not others and len(axes := reading.fields[name].axes) == 1 and not reading.has(axes[0]):
        alone = [each for each in unused(reading) if len(each.cells.rows) == 1 and name in each.heading.ideas]
        if len(alone) == 1:
            yield Guess({name: reading.term(alone)}, f"{alone[0].what} is the {name}", True)


def _in_lines(scene: _Scene) -> Iterator[Guess]:
    if len(scene.sheets) == 1 and len(scene.sheets[0]) < _MOST_LINES and (guess := shapes.in_lines(scene.sheets[0])):
        yield guess


def _framed(scene: _Scene) -> Iterator[Guess]:
    """A matrix is a tableau if it has margins. If it stands alone and has none, it may be an assignment."""
    if not (matrices := scene.matrices):
        return
    matrix = max(matrices, key=lambda area: field_of(area) in ("cost", "profit"))
    field, is_only, framed = field_of(matrix), len(matrices) == 1, tableau(matrix)
    if not framed and is_only and len(scene.areas) in (2, 3):
        framed = tableau(_around(scene.areas))
    if framed:
        is_priced = field in ("cost", "profit") or (is_only and (not field or counts_goods(scene.reading)))
        yield framed._replace(is_sure=framed.is_sure and is_priced)
    if sum(max(area.shape) > 1 for area in scene.areas) == 1 and {"demand", "capacity"} <= set(scene.missing):
        guess = shapes.assignment(matrix, scene.reading.tables.named_by_sheet)
        is_other = has_fields(matrix) or "job" in words_of(shapes.corner_of(matrix)) or shapes.is_map(matrix)
        if guess.is_sure or not is_other:
            yield guess._replace(is_sure=guess.is_sure and not framed)


def _around(areas: list[Area]) -> Area:
    """Return the area that holds those of the first sheet. A tableau's margins may stand apart."""
    sheet = areas[0].sheet
    _, tops, lefts, bottoms, rights = zip(*(area for area in areas if area.sheet is sheet))
    return Area(sheet, min(tops), min(lefts), max(bottoms), max(rights))


def _listed_assignment(scene: _Scene) -> Iterator[Guess]:
    """A list of workers and tasks, with one figure for each pair, is an assignment too."""
    figures = [each for each in unused(scene.reading) + scene.reading.used if each.has_numbers]
    if len(figures) == 1 and (table := figures[0].table) and len(table.keys) == 2:
        is_sure = any(words_of(label) & WORKERS for label in table.keys.values())
        if is_sure or figures[0].heading.sure != "usage":  # Times of jobs on machines are more likely a shop's.
            yield shapes.one_each(is_sure)


def _by_lengths(scene: _Scene) -> Iterator[Guess]:
    """Take a matrix for the costs, and lines as long as its sides for the demands and the capacities."""
    lines = [area for area in scene.areas if min(area.shape) == 1]
    for matrix in (each for each in scene.matrices if not has_fields(each)):
        down, across = ([line for line in lines if max(line.shape) == size] for size in matrix.shape)
        row = min(across, key=lambda line: line.shape[DOWN] > 1, default=None)
        column = min(set(down) - {row}, key=lambda line: (line.shape[ACROSS] > 1, line[1:]), default=None)
        if not (row and column):
            continue
        others = [other for other in scene.matrices if other != matrix and other.shape == matrix.shape]
        has_plan = any(np.isclose(np.nansum(each.numbers), np.nansum(row.numbers)) for each in others)
        if others and not has_plan and (others[0].numbers > 0).mean() > 0.7:  # A second matrix holds the usages.
            yield Guess(ranges(cost=matrix, demand=row, capacity=column, usage=others[0]))
        else:
            demand, capacity = sorted((row, column), key=lambda line: np.nansum(line.numbers))
            yield Guess(ranges(cost=matrix, demand=demand, capacity=capacity))
