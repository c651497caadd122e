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
from .vocabulary import MARGINS, OTHER, PAIR_FIELDS, PRODUCT, WORDS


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

    def lists(self, column: int, names: set[str]) -> bool:
        """Say whether a column has each text once, and most of them are among these names."""
        texts = list(map(name_key, self.head(column)))
        return len(set(texts)) == len(texts) and len(names.intersection(texts)) > max(1, len(texts) / 2)

    @property
    def is_grid(self) -> bool:
        """Whether it has a corner, and then names that stand elsewhere too, or down its own side."""
        corner, *across = self.labels.values()
        own = set(map(name_key, self.head(self.start)))
        across = [label for label in across if not heading(label).sure and label in self.elsewhere | own]
        has_corner = not corner or heading(corner).ideas or corner in WORDS.periods
        return bool(has_corner) and 2 * len(across) >= len(self.labels) and len(across) > 1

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
        return False
    has_figures = left.has_figures and right.has_figures
    if has_figures and _begins_with_names(left, right):
        return True
    if not right.counts[left.rows[(left.rows > right.top) & (left.rows < right.rows[-1])]].all():
        return False  # It has figures for only some of the rows on its left.
    is_of_others = (has_figures or left.keys) and set(right.keys.values()) != set(left.keys.values())
    if right.keys and (is_of_others or not is_level):
        return True
    return any(right.lists(at, right.elsewhere) for at in right.names) or (not is_level and _has_codes(right))


def _have_own_headings(left: _Side, right: _Side) -> bool:
    """Say whether the sides' headings are a grid's, stand in different rows, or name the same things."""
    if right.is_grid or (left.is_titled and right.is_titled and right.keys and left.is_grid):
        return True
    if right.names and left.top != right.top and (right.is_titled or left.top > right.top):
        return True
    shared = {*left.labels.values()} & {*right.labels.values()}
    return any(_axis(label) or label in WORDS.periods for label in shared)


def _begins_with_names(left: _Side, right: _Side) -> bool:
    """Say whether the right side's first column holds names: as its heading or its words show, or the left side's."""
    is_free = all(heading(text).sure in ("", *PAIR_FIELDS) for text in right.head(right.start)[:3])
    return right.start in right.names or (is_free and right.lists(right.start, {*map(name_key, left.head(left.start))}))


def _has_codes(side: _Side) -> bool:
    """Say whether the first column's numbers stand elsewhere too, and are too long to do so by chance."""
    return side.lists(side.start, {text for text in side.elsewhere if len(text) > 3})
