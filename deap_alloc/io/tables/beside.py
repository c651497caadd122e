"""Parts the tables that stand side by side.

A lone table may have an empty column too. So each side must be a table with names of its own, and their rows must
not be those of one list.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np

from ..cells import Sheet, name_key
from ..cells.spelling import NUMBER, WORD
from .headings import heading
from .paragraphs import SAMPLE, is_dated
from .vocabulary import OTHER, PAIR_FIELDS, WORDS


def side_by_side(sheet: Sheet) -> list[Sheet]:
    cuts, width = [0], len(sheet.column_numbers)
    for gap, end in pairwise([*gaps(sheet), width]):
        if _are_apart(_Side(sheet, cuts[-1], gap), _Side(sheet, gap, end)):
            cuts.append(gap)
    if len(cuts) == 1:
        return [sheet]
    return [sheet.part(slice(None), slice(*ends)) for ends in pairwise([*cuts, width])]


def gaps(sheet: Sheet) -> list[int]:
    """Return the columns that follow an empty one."""
    return (np.flatnonzero(np.diff(sheet.column_numbers) > 1)[:SAMPLE] + 1).tolist()


class _Side:
    """The columns on one side of an empty one."""

    def __init__(self, sheet: Sheet, start: int, end: int) -> None:
        self.sheet, self.start, self.columns = sheet, start, range(start, end)[:SAMPLE]
        self.filled, self.kinds = sheet.codes[:, start:end] > 0, sheet.kinds[:, start:end]
        self.rows = np.flatnonzero(self.filled.any(axis=1))
        first = self.rows[:SAMPLE].tolist()
        self.is_dates = end == start + 1 and is_dated(sheet.text(first[-1], start))
        body = (
            row for row in first if self.filled[row].sum() > 1 or is_dated(sheet.text(min(row + 1, first[-1]), start))
        )
        self.top = next(body, first[0])  # the row of headings
        self.is_titled = self.top > first[0]

    def head(self, column: int) -> list[str]:
        """Return the first texts of a column."""
        return [self.sheet.text(row, column) for row in np.flatnonzero(self.sheet.codes[:, column])[:SAMPLE]]

    @cached_property
    def keys(self) -> dict[int, str]:
        """The columns that are headed as products or machines, each with its axis."""
        fields = {
            at: {heading(text).sure for text in self.head(at)[: 3 if at == self.start else 1]} for at in self.columns
        }
        fields = {at: (found | {heading(self.label(at)).sure}) & OTHER.keys() for at, found in fields.items()}
        return {at: min(found) for at, found in fields.items() if found}

    def label(self, column: int) -> str:
        return name_key(self.sheet.text(self.top, column))

    @cached_property
    def names(self) -> list[int]:
        """The columns that may hold names, the likeliest first."""
        return list(dict.fromkeys([*self.keys, *filter(self.is_worded, self.columns)]))

    def is_worded(self, column: int) -> bool:
        kinds = self.sheet.kinds[:, column]
        kinds = kinds[kinds > 0][:SAMPLE]
        return bool(2 * (kinds == WORD).sum() > len(kinds) + 1)

    def is_listed(self, column: int, where: np.ndarray) -> bool:
        """Say whether a column has each text once, and most of them are among some other cells."""
        codes = self.sheet.codes[:, column]
        codes = codes[codes > 0][:SAMPLE]
        is_free = all(heading(text).sure in ("", *OTHER, *PAIR_FIELDS) for text in self.head(column)[:3])
        return is_free and len(set(codes)) == len(codes) and np.isin(codes, where).sum() > max(1, len(codes) / 2)

    def repeats(self) -> bool:
        codes = self.sheet.codes[:, min(self.keys, default=self.start)]
        return bool(len(np.unique(codes[codes > 0])) < (codes > 0).sum())

    @property
    def ends(self) -> set[int]:
        """How far above the foot of the sheet each column ends."""
        return set(self.filled[::-1].argmax(axis=0).tolist())

    @property
    def is_table(self) -> bool:
        if self.is_dates:
            return self.is_titled or bool(heading(self.label(self.start)).words & WORDS.lists_of_dates)
        return len(self.columns) > 1 and bool(self.names or self.has_figures)

    @property
    def has_figures(self) -> bool:
        return bool((self.kinds[:, 1:] == NUMBER).any() or (self.start not in self.names[:1] and NUMBER in self.kinds))


def _are_apart(left: _Side, right: _Side) -> bool:
    if not (left.is_table and right.is_table):
        return False
    if (right.names or right.is_dates) and _have_own_headings(left, right):
        return True
    is_level = bool(left.ends & right.ends)
    if is_level and (left.repeats() or right.repeats()):  # as in a list of pairs
        return False
    first, sheet = right.start, right.sheet
    has_figures = left.has_figures and right.has_figures
    if has_figures and (first in right.names or right.is_listed(first, sheet.codes[:, left.start])):
        return True
    if len(right.rows) < np.searchsorted(left.rows, right.rows[-1], "right") - np.searchsorted(
        left.rows, right.rows[0]
    ):
        return False  # It has figures for only some of the rows on its left.
    if right.keys and (has_figures or left.keys or not is_level):
        return not is_level or set(right.keys.values()) != set(left.keys.values())
    others = np.delete(sheet.codes[:2000], right.columns, axis=1)
    return any(right.is_listed(at, others) for at in right.names)


def _have_own_headings(left: _Side, right: _Side) -> bool:
    """Say whether the sides' headings stand in different rows, or name the same things. Dates stand alone."""
    if left.is_dates or right.is_dates:
        return True
    if left.top != right.top and (right.is_titled or left.top > right.top):
        return True
    return bool({*map(left.label, left.keys)} & {*map(right.label, right.keys)} - {""})
