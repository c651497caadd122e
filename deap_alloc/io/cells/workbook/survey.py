"""What a sheet holds besides its values, in any format of workbook."""

import re
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from ..sheet import EPOCH_1900, Unusable, Value, Workings

NO_VALUE = Unusable(
    "a formula", "a formula with no stored value; open the workbook in a spreadsheet program and save it again"
)
# The built-in East Asian and Thai formats of dates and times, which a file names by number alone (ECMA-376, 18.8.30).
LOCAL_DATES = {*range(27, 37), *range(50, 59), *range(71, 82)}


def error_cell(text: str) -> Unusable:
    return Unusable(text, f"the spreadsheet error {text}; mend the formula, or type the number")


def digits_of(number: int, code: str) -> int | None:
    """Return how many digits a number format pads to, 0 for a date that calamine does not know, or else None."""
    return len(code) if re.fullmatch("00+", code) else 0 if number in LOCAL_DATES and not code else None


@dataclass
class Survey:
    """Rows and columns count from 1, but from 0 in `merged`, as calamine has them."""

    extent: tuple[int, int] = (0, 0)  # the last row and column with a value; it may be understated if it is small
    unusable: dict[tuple[int, int], Unusable] = field(default_factory=dict)
    digits: dict[tuple[int, int], int] = field(default_factory=dict)  # see `digits_of`
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    workings: Workings = field(default_factory=Workings)
    epoch: datetime = EPOCH_1900

    def reach(self, row: int, column: int) -> None:
        self.extent = max(self.extent[0], row), max(self.extent[1], column)

    def mended(self, values: list[Value], codes: np.ndarray) -> np.ndarray:
        """Return the codes of a sheet, from cell A1, with what was surveyed written in. `values` grows."""
        shape = np.max([codes.shape, *self.unusable, *self.digits], axis=0)
        codes = np.pad(codes, [(0, more) for more in shape - codes.shape])
        changes: dict[tuple[int, int], Value] = {}
        for (row, column), digits in self.digits.items():
            if isinstance(value := values[codes[row - 1, column - 1]], int | float) and not (digits and value % 1):
                dated = Unusable(f"{value}", "formatted as a date or time; format it as a number and type it again")
                changes[row, column] = f"{value:0{digits}}" if digits else dated
        added: dict[Value, int] = {}
        for (row, column), value in (changes | self.unusable).items():
            codes[row - 1, column - 1] = added.setdefault(value, len(values) + len(added))
        values += added
        return codes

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
                width = block.shape[1] if isinstance(values[block[0, 0]], int | float) else 1
                block[:, :width] = block[0, 0]
                copies[top : bottom + 1, left : left + width] = True
                copies[top, left] = False
        return copies
