"""A mixed-integer program in arrays, and its scaling into the range in which HiGHS is reliable.

HiGHS drops a coefficient below 1e-9, refuses one above 1e15, and keeps rows and integers only to 1e-6. So each row
is centred on 1, and what is too small beside the rest of its row is taken out here, with the row's limits widened by
all that it could have added. The scaled program is thus a relaxation: its bounds hold for the original.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

WIDEST_INTEGER = 10**7  # An integer of a wider range is taken as continuous.
WIDEST_ROW = 2.0**25  # the largest coefficient of a row over its smallest
LARGEST_COST, SMALLEST_COST = 2.0**30, 2.0**-14  # The dual tolerance is 1e-7, and a float has 16 digits.


class Scaled(NamedTuple):
    cost: np.ndarray
    upper: np.ndarray
    whole: np.ndarray
    start: np.ndarray
    low: np.ndarray  # by row
    high: np.ndarray
    entries: np.ndarray  # the rows, columns and values of the coefficients
    column_units: np.ndarray
    cost_unit: float
    offset: float  # the least that the costs left out can add
    error: float  # how far tolerances and rounding may lift a bound


class Program:
    """Columns and rows, added a block at a time."""

    def __init__(self) -> None:
        self.columns: list[np.ndarray] = []
        self.rows: list[np.ndarray] = []
        self.entries: list[np.ndarray] = []

    def add_columns(self, cost: ArrayLike, upper: ArrayLike, whole: ArrayLike, start: ArrayLike) -> np.ndarray:
        return self._extend(self.columns, cost, upper, whole, start)

    def add_rows(self, lower: ArrayLike, upper: ArrayLike) -> np.ndarray:
        return self._extend(self.rows, lower, upper)

    def put(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        self._extend(self.entries, rows, columns, values)

    def put_any(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """Put arrays of any shapes that broadcast, but for the entries whose row or column is -1."""
        rows, columns, values = np.broadcast_arrays(rows, columns, values)
        there = (rows >= 0) & (columns >= 0)
        self.put(rows[there], columns[there], values[there])

    @staticmethod
    def _extend(blocks: list[np.ndarray], *fields: ArrayLike) -> np.ndarray:
        first = sum(block.shape[1] for block in blocks)
        blocks.append(np.array(np.broadcast_arrays(*fields), float))
        return first + np.arange(blocks[-1].shape[1])

    def scaled(self, step: float) -> Scaled:
        """Return the program for HiGHS. `step` divides the cost of every solution, or is 0."""
        (cost, upper, whole, start), (low, high), entries = map(np.hstack, (self.columns, self.rows, self.entries))
        (row, column), given = entries[:2, entries[2] != 0].astype(int), entries[2, entries[2] != 0]
        whole = (whole > 0) & (upper <= WIDEST_INTEGER)
        for _ in range(2):  # An integer that is too fine for one of its rows is better relaxed than taken out.
            units = np.where(whole, 1.0, power_of_two(upper) / 16)
            value, largest, smallest = given * units[column], np.zeros(len(low)), np.full(len(low), np.inf)
            np.maximum.at(largest, row, np.abs(value))
            kept = np.abs(value) * WIDEST_ROW >= largest[row]
            whole[column[~kept & (upper[column] > 16)]] = False
        cost, upper, start = cost * units, upper / units, start / units
        low = low - np.bincount(row, np.maximum(0, value) * upper[column] * ~kept, len(low))
        high = high - np.bincount(row, np.minimum(0, value) * upper[column] * ~kept, len(low))
        np.minimum.at(smallest, row[kept], np.abs(value[kept]))
        row_units = power_of_two(np.sqrt(largest * np.minimum(smallest, largest)))
        entries = np.array([row, column, value / row_units[row]])[:, kept]

        # In whole steps, HiGHS can round its bounds up. Wide lots need finer costs, as each batch adds its error.
        finest = float(power_of_two(np.abs(cost).max())) / LARGEST_COST
        unit = max(finest, step / float(power_of_two(max(1, upper.max() / 1e4))) if step else finest * 2**10)
        small = np.abs(cost) < SMALLEST_COST * unit
        offset, error = (np.minimum(0, cost) * upper)[small].sum(), unit * (2e-6 + 1e-7 * upper.max())
        error += 4 * np.spacing(np.abs(cost) @ upper)  # Presolve moves costs into a constant, where they may cancel.
        return Scaled(
            cost / unit * ~small,
            upper,
            whole,
            start,
            low / row_units,
            high / row_units,
            entries,
            units,
            unit,
            offset,
            error,
        )


def power_of_two(size: ArrayLike) -> np.ndarray:
    """Return the nearest power of two, or 1 for 0."""
    return 2.0 ** np.rint(np.log2(np.where(np.greater(size, 0), size, 1)))
