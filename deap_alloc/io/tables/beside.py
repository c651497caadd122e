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
from .vocabulary import MARGINS, OTHER, PRODUCT, WORDS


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
        self.sheet, self.start, self.end, self.columns = sheet, start, end, range(start, end)[:SAMPLE]
        self.counts = np.count_nonzero(sheet.codes[:, start:end], axis=1)
        self.rows = np.flatnonzero(self.counts)
        first = self.rows[:SAMPLE].tolist()
        dated = [row for row in first if end - start <= 2 and is_dated(sheet.text(row, end - 1))]
        self.is_dates = bool(dated) and end - start == 1
        self.is_setting = len(first) == 1 and end - start == 2 and bool(dated)  # `Schedule from | 2027-03-15`
        wide = (row for row in first if 2 * self.counts[row] > end - start)
        self.top = max(dated[0] - 1, first[0]) if self.is_dates else next(wide, first[0])  # the row of headings
        self.is_titled = self.top > first[0]
        self.labels = {at: name_key(sheet.text(self.top, at)) for at in self.columns}

    def head(self, column: int) -> list[str]:
        """Return the first texts of a column."""
        return [self.sheet.text(row, column) for row in np.flatnonzero(self.sheet.codes[:, column])[:SAMPLE]]

    @cached_property
    def keys(self) -> dict[int, str]:
        """The columns that are headed as products or machines, each with its axis."""
        texts = {at: [label] for at, label in self.labels.items()}
        texts[self.start] += self.head(self.start)[:3]
        return {at: axis for at, own in texts.items() for axis in map(_axis, own) if axis}

    @cached_property
    def names(self) -> list[int]:
        """The columns that may hold names, the likeliest first."""
        return list(dict.fromkeys([*self.keys, *filter(self._is_worded, self.columns)]))

    def _is_worded(self, column: int) -> bool:
        kinds = self.sheet.kinds[:, column]
        kinds = kinds[kinds > 0][:SAMPLE]
        return bool(2 * (kinds == WORD).sum() > len(kinds) + 1)

    @cached_property
    def elsewhere(self) -> set[str]:
        """The texts at the top of the sheet's other columns."""
        codes = np.delete(self.sheet.codes[: 4 * SAMPLE, : self.start + 4 * SAMPLE], np.s_[self.start : self.end], 1)
        return {name_key(self.sheet.shown(code)) for code in np.unique(codes[:, : 4 * SAMPLE]).tolist() if code}

    def lists(self, column: int) -> bool:
        """Say whether a column has each text once, and most stand elsewhere too. Short numbers may do so by chance."""
        texts = list(map(name_key, self.head(column)))
        shared = [text for text in texts if text in self.elsewhere and (column in self.names or len(text) > 3)]
        return len(set(texts)) == len(texts) and len(shared) > max(1, len(texts) / 2)

    @property
    def is_grid(self) -> bool:
        """Whether it has a corner, and then names that stand elsewhere too, or down its own side."""
        corner, *across = self.labels.values()
        known = self.elsewhere | set(map(name_key, self.head(self.start)))
        names = [label for label in across if not heading(label).sure and label in known]
        has_corner = not corner or heading(corner).ideas or corner in WORDS.periods
        return bool(has_corner) and len(names) > max(1, len(across) / 2)

    @property
    def repeats(self) -> bool:
        codes = self.sheet.codes[:, min(self.keys, default=self.start)]
        return bool(len(np.unique(codes[codes > 0])) < (codes > 0).sum())

    @property
    def ends(self) -> set[int]:
        """The rows in which it may be said to end: with or without footnotes, totals and rows that have no name."""
        named = np.flatnonzero(self.sheet.codes[:, min(self.keys, default=self.start)])
        ends = {*self.rows[-1:], *np.flatnonzero(self.counts > 1)[-1:], *named[-1:]}
        return ends | {row - 1 for row in ends if heading(self.sheet.text(row, self.start)).sure in ("total", *MARGINS)}

    @property
    def is_table(self) -> bool:
        if self.is_dates:
            return self.is_titled or bool(heading(self.labels[self.start]).words & WORDS.lists_of_dates)
        return len(self.columns) > 1 and bool(self.names or self.has_figures or self.is_setting)

    @cached_property
    def has_figures(self) -> bool:
        first = self.start + (self.start in self.names[:1])
        return NUMBER in self.sheet.kinds[:, first : self.end]


def _axis(label: str) -> str:
    """Return whose names a heading announces, or ""."""
    found = heading(label)
    if found.ideas == {"order"} and found.words <= {"order", "orders"}:
        return PRODUCT
    return found.sure if found.sure in OTHER else ""


def _are_apart(left: _Side, right: _Side) -> bool:
    if not (left.is_table and right.is_table):
        return False
    if any(side.is_dates or side.is_setting for side in (left, right)) or _have_own_headings(left, right):
        return True
    is_level = bool(left.ends & right.ends)
    if is_level and (left.repeats or right.repeats):  # as in a list of pairs
        return _lists_names_of(left, right) or _lists_names_of(right, left)
    if left.has_figures and right.has_figures and right.start in right.names:
        return True
    if not right.counts[left.rows[(left.rows > right.top) & (left.rows < right.rows[-1])]].all():
        return False  # It has figures for only some of the rows on its left.
    if right.keys and not (is_level and set(right.keys.values()) == set(left.keys.values())):
        return True
    return any(map(right.lists, {right.start, *right.names}))


def _lists_names_of(one: _Side, other: _Side) -> bool:
    """Say whether one side is a list of the products, or of the machines, that the other has too."""
    return any(one.lists(at) for at, axis in one.keys.items() if axis in other.keys.values())


def _have_own_headings(left: _Side, right: _Side) -> bool:
    """Say whether the sides have their own headings: a grid's, in different rows, or for the same things."""
    if right.is_grid or (right.names and (right.is_titled or left.top > right.top)):
        return True
    shared = {*left.labels.values()} & {*right.labels.values()}
    return any(_axis(label) or label in WORDS.periods for label in shared)
