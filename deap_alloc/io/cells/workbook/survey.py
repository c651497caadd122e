"""What a sheet holds besides its values, in any format of workbook, and how much memory it will take."""

from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from deap_alloc.errors import InputError

from .. import limits
from ..sheet import EPOCH_1900, Measured, Unusable, Value, Workings, address
from .formats import Format

NO_VALUE = Unusable(
    "a formula", "a formula with no stored value; open the workbook in a spreadsheet program and save it again"
)


def error_cell(text: str) -> Unusable:
    return Unusable(text, f"the spreadsheet error {text}; mend the formula, or type the number")


@dataclass
class Survey:
    """Rows and columns count from 1, but from 0 in `merged`, as calamine has them."""

    epoch: datetime = EPOCH_1900
    extent: tuple[int, int] = (0, 0)  # the last row and column with a value; it may be understated if it is small
    repeats: int = 0  # the cells with a value that the file does not write out
    letters: int = 0  # of the texts that the file writes once for many cells, counted for each cell
    # The cells that have a format or no usable value, as a row, a column, a row, and so on.
    marks: dict[Format | Unusable, array] = field(default_factory=lambda: defaultdict(lambda: array("q")))
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    finds_merged: bool = False  # whether it finds those itself, since calamine cannot in this format
    hidden_rows: list[int] = field(default_factory=list)
    workings: Workings = field(default_factory=Workings)

    @property
    def area(self) -> int:
        return self.extent[0] * self.extent[1]

    def reach(self, row: int, column: int) -> None:
        self.extent = max(self.extent[0], row), max(self.extent[1], column)

    def mark(self, row: int, column: int, mark: Format | Unusable) -> None:
        self.marks[mark].extend((row, column))
        if isinstance(mark, Unusable):  # calamine may see no cell there.
            self.reach(row, column)

    def fill_marked(self, values: list[Value], codes: np.ndarray) -> None:
        """Write the formats and the unusable cells into the codes of a sheet, from cell A1. `values` grows."""
        known = {value: code for code, value in enumerate(values)} if self.marks else {}
        for mark in sorted(self._telling(values), key=lambda mark: isinstance(mark, Unusable)):
            places = np.frombuffer(self.marks[mark], np.int64).reshape(-1, 2) - 1
            rows, columns = places[(places < codes.shape).all(axis=1)].T
            old, which = np.unique(codes[rows, columns], return_inverse=True)
            new = (mark if isinstance(mark, Unusable) else mark.applied(values[code], self.epoch) for code in old)
            codes[rows, columns] = np.array([_code(value, values, known) for value in new], np.int32)[which]

    def _telling(self, values: list[Value]) -> list[Format | Unusable]:
        """Return the marks without the formats that say nothing on this sheet.

        Solver computes with the bare numbers. Many programs show 00:00 beside every plain date, so midnight is a time
        only on a sheet where some date has another.
        """
        idle = set()
        formats = [mark for mark in self.marks if isinstance(mark, Format)]
        if "solver_adj" in self.workings.names:
            idle |= {each for each in formats if each.unit}
        if formats and not any(isinstance(value, Unusable) and ":" in value.text for value in values):
            idle |= {each for each in formats if each.shows_date and each.shows_time}
        return [mark for mark in self.marks if mark not in idle]

    def fill_merged(self, values: list[Value], codes: np.ndarray) -> np.ndarray | None:
        """Repeat the first cell of each merged range in its other cells, and return which cells are such copies.

        It holds for each of the rows. A number holds for each column too, but a title stays one cell.
        """
        if not self.merged:
            return None
        copies, area = np.zeros(codes.shape, bool), 0
        for top, left, bottom, right in self.merged:
            block = codes[top : bottom + 1, left : right + 1]
            if (area := area + block.size) > codes.size:
                raise ValueError("merged cells overlap")
            if block.size and block[0, 0]:
                width = block.shape[1] if isinstance(values[block[0, 0]], int | float | Measured) else 1
                block[:, :width] = block[0, 0]
                copies[top : bottom + 1, left : left + width] = True
                copies[top, left] = False
        return copies


def within_limits(surveys: Iterable[Survey], cells: limits.Limit, file: str) -> list[Survey]:
    """Return the surveys of a workbook's sheets, or refuse it at the first sheet that takes it past a limit."""
    found, area, repeats, letters = [], 0, 0, 0
    for survey in surveys:
        found.append(survey)
        area, repeats, letters = area + survey.area, repeats + survey.repeats, letters + survey.letters
        limits.TABLES.check(len(found), f"{file}: the workbook has")
        check_reach(survey, area, cells, file)
        limits.COPIES.check(repeats, f"{file}: it has")
        limits.LETTERS.check(letters, f"{file}: its cells hold")
    return found


def check_reach(survey: Survey, area: int, cells: limits.Limit, file: str) -> None:
    """Refuse a workbook whose sheets so far, up to that of the survey, cover too large an area."""
    if area > cells.most:
        raise InputError(
            f"{file}: a sheet reaches to cell {address(*survey.extent)}, which takes the workbook past the limit of "
            f"{cells.most:,} cells; delete any stray cells, or save the tables as CSV"
        )


def _code(value: Value, values: list[Value], known: dict[Value, int]) -> int:
    if value not in known:
        known[value] = len(values)
        values.append(value)
    return known[value]
