"""Cuts a sheet into blocks: a row of headings, the rows under it, and the titles above.

Empty rows and columns prove nothing, since people leave them inside tables too. A block ends where another begins.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..intake import Cells, Sheet, limits, name_key
from ..intake.names import quoted
from ..intake.spelling import NUMBER, WORD
from .headings import Heading, column_heading, heading
from .vocabulary import AXES, MACHINE, PAIR_FIELDS, PRODUCT

_CORNERS = (PRODUCT, MACHINE, *PAIR_FIELDS)  # what the first cell of a grid may say
_SAMPLE = 50  # cells enough to tell what a row is


@dataclass(eq=False)
class Block:
    sheet: Sheet
    top: int
    end: int
    labels: list[str]  # the heading of each of the sheet's columns
    titles: list[str] = field(default_factory=list)  # the nearest first
    first: bool = True  # on its sheet

    @property
    def rows(self) -> np.ndarray:
        return np.arange(self.top + 1, self.end, dtype=np.int32)

    @property
    def kinds(self) -> np.ndarray:
        return self.sheet.kinds[self.top + 1 : self.end]

    @cached_property
    def columns(self) -> list[int]:
        """Those with a heading or any content."""
        return np.flatnonzero(self.kinds.any(axis=0) | np.array(list(map(bool, self.labels)))).tolist()

    @cached_property
    def headings(self) -> dict[int, Heading]:
        read = column_heading if len(self.columns) < 100 else heading
        return {column: read(self.labels[column]) for column in self.columns}

    @cached_property
    def names(self) -> set[str]:
        """Whatever may be the name of a product or a machine."""
        keys = [column for column, found in self.headings.items() if found.sure in (PRODUCT, MACHINE)]
        columns = {*keys, *self.columns[:1], *filter(self.is_text, self.columns[:3])}
        across = {name_key(label) for label in self.labels if not heading(label).sure}
        return across.union(*map(self.names_in, columns)) - {""}

    @cached_property
    def is_long(self) -> bool:
        """Whether it has a column of products and one of machines. A grid's names may be `Store` or `Line` too."""
        if not {PRODUCT, MACHINE} <= {found.sure for found in self.headings.values()}:
            return False
        ends = [self.sheet.text(row, self.columns[0]) for row in (self.top + 1, self.end - 1)]
        return not any(
            heading(text).ideas in ({"demand"}, {"capacity"}) and "total" not in text.lower() for text in ends
        )

    def names_in(self, column: int) -> set[str]:
        codes = np.unique(self.sheet.codes[self.top + 1 : self.end, column])
        return {name_key(self.sheet.shown(code)) for code in codes.tolist() if code}

    def cells(self, column: int) -> Cells:
        return Cells.of(self.sheet, self.rows, column)

    def is_text(self, column: int) -> bool:
        kinds = self.kinds[:, column]
        return bool((kinds == WORD).sum() > (kinds == NUMBER).sum())

    def has_numbers(self, column: int) -> bool:
        return bool((self.kinds[:, column] == NUMBER).any())

    def column_name(self, column: int) -> str:
        label = self.labels[column]
        return f"column {quoted(label)}" if label else self.sheet.within(None, column)

    def __str__(self) -> str:
        return f"the table at {self.sheet.within(self.top)}"


def blocks_of(sheet: Sheet) -> list[Block]:
    blocks = [block for part in _side_by_side(sheet) for block in _Stack(part).blocks()]
    for block in blocks[1:]:
        block.first = False
    return blocks


def _side_by_side(sheet: Sheet) -> Iterator[Sheet]:
    """Cut at an empty column if there are figures on both sides, and names to its right."""
    cuts, width = [0], len(sheet.column_numbers)
    gaps = (np.flatnonzero(np.diff(sheet.column_numbers) > 1) + 1).tolist()[:_SAMPLE]
    for gap, end in pairwise([*gaps, width]):
        left, right = sheet.kinds[:, cuts[-1] + 1 : gap], sheet.kinds[:, gap + 1 : end]
        if _holds_names(sheet, gap) and (left == NUMBER).any() and (right == NUMBER).any():
            ends = [np.flatnonzero(sheet.codes[:, column])[-1] for column in (cuts[-1], gap)]
            if ends[0] != ends[1] or not (_repeats(sheet, cuts[-1]) or _repeats(sheet, gap)):  # else one long table
                cuts.append(gap)
    yield from [sheet] if len(cuts) == 1 else (sheet.part(slice(*ends)) for ends in pairwise([*cuts, width]))


def _holds_names(sheet: Sheet, column: int) -> bool:
    rows = np.flatnonzero(sheet.codes[:, column])[:_SAMPLE]
    keyed = any(heading(sheet.text(row, column)).sure in (PRODUCT, MACHINE) for row in rows[:3])
    return keyed or 2 * (sheet.kinds[rows, column] == WORD).sum() > len(rows) + 1


def _repeats(sheet: Sheet, column: int) -> bool:
    codes = sheet.codes[:, column]
    return len(np.unique(codes[codes > 0])) < (codes > 0).sum()


class _Stack:
    """Finds the rows of headings among tables that stand one under another."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.filled = sheet, sheet.codes > 0
        self.counts = self.filled.sum(axis=1)
        self.lead = self.filled.argmax(axis=1)
        self.numbered = (sheet.kinds[:, 1:] == NUMBER).any(axis=1)
        self.numbered_before = np.concatenate([[0], self.numbered.cumsum()])
        self.lone = (self.counts == 1) & ~self.numbered
        self.apart = np.concatenate([[True], (np.diff(sheet.row_numbers) > 1) | self.lone[:-1]])
        self.found: list[Block] = []

    def blocks(self) -> list[Block]:
        for row in self._candidates():
            if self._opens(row):
                self._open(row)
        return self.found

    def _candidates(self) -> list[int]:
        """Leave out the rows that are plainly data, which may be millions."""
        rows = np.arange(len(self.sheet))
        codes, inverse = np.unique(self.sheet.codes[rows, self.lead], return_inverse=True)
        words = self.sheet.spellings.kinds[codes] == WORD
        cornered = np.zeros(len(codes), bool)
        cornered[words] = [heading(self.sheet.shown(code)).sure in _CORNERS for code in codes[words].tolist()]
        wordy = ~self.numbered & ((self.sheet.kinds == WORD).sum(axis=1) > 2)
        doubtful = (rows < _SAMPLE) | cornered[inverse] | wordy | (self.apart & (self.lead > 0))
        if len(rows) < 100_000:
            doubtful |= self.apart | ~self.numbered
        return np.flatnonzero(doubtful & ((self.counts > 1) | (self.lead > 0))).tolist()

    def _opens(self, row: int) -> bool:
        block = self.found[-1] if self.found else None
        if self.counts[row] == 1 and not self._heads_one_column(row):
            return False
        if self.numbered[row]:
            return self._opens_with_numbers(row, block)
        fields = self._fields(row)
        if block is None or len(fields & {*AXES, PRODUCT, MACHINE}) > 1:
            return True
        if self._is_bare(block, row):
            widens = (self.filled[row] & ~self.filled[block.top])[self.lead[block.top] + 1 :].any()
            return bool(self._is_slight(block, row) or (widens and not self._has_both_keys(block)))
        figures = (self.sheet.kinds[block.top + 1 : min(row, block.top + _SAMPLE)] == NUMBER).any(axis=0)
        figures[: self.lead[block.top + 1] + 1] = False
        words = (self.sheet.kinds[row] == WORD)[figures].sum()
        if self._is_slight(block, row):
            return True
        if self._has_both_keys(block) and not fields and not self._labels_are_known(row):
            return bool(self.apart[row] and words and not self.filled[row, self.lead[block.top]])
        marked = self.apart[row] or self._corner(row) in _CORNERS or self.lead[row] > self.lead[block.top + 1]
        return bool(2 * words > self.filled[row][figures].sum() and (marked or self._labels_are_known(row)))

    def _opens_with_numbers(self, row: int, block: Block | None) -> bool:
        """Names may be numbers. Such headings show by a margin, by their corner, or by having been seen before."""
        corner = self._corner(row)
        if row + 1 == len(self.sheet) or (corner in AXES and corner not in _CORNERS):
            return False
        blank = self.lead[row] > self.lead[row + 1]
        margins = self._fields(row, skip=int(not blank)) & {"demand", "capacity"}
        if block is None or self._is_slight(block, row):
            return bool(margins or blank or corner in _CORNERS or self.counts[row] == self.counts[row + 1])
        if blank or corner in _CORNERS:
            fresh = margins and self.apart[row] and not self._has_both_keys(block)
            return bool(fresh or self._labels_are_known(row) or (self.apart[row] and self._is_unnamed(block)))
        return False

    def _open(self, row: int) -> None:
        sheet, labels, above = self.sheet, self.sheet.row(row), row
        start = self.found[-1].top + 1 if self.found else 0
        if self.found and self._is_bare(self.found[-1], row):
            start = self.found.pop().top
            if sheet.row_numbers[start] + 1 == sheet.row_numbers[row]:  # Headings may take two rows.
                labels = [
                    low or (up if heading(up).sure in AXES and at else "")
                    for at, (up, low) in enumerate(zip(sheet.row(start), labels))
                ]
            above = start
        while above > (self.found[-1].top + 1 if self.found else 0) and self.lone[above - 1] and row - above < 5:
            above -= 1
        if self.found:
            self.found[-1].end = above
        titles = [sheet.text(at, self.lead[at]) for at in range(row - 1, max(above, row - 6) - 1, -1)]
        self.found.append(Block(sheet, row, len(sheet), labels, titles))
        limits.TABLES.check(len(self.found), f"{sheet.place()}: it has")

    def _heads_one_column(self, row: int) -> bool:
        """A plant of one machine has grids with a single label."""
        below = self.filled[row + 1 : row + 2]
        fits = below.sum() == 2 and below[0, self.lead[row]] and self.lead[row + 1] < self.lead[row]
        return bool(fits and self.apart[row] and self.numbered[row + 1])

    def _texts(self, row: int) -> list[str]:
        codes = self.sheet.codes[row][self.filled[row]].tolist()
        return [self.sheet.shown(code) for code in codes[:_SAMPLE] + codes[_SAMPLE:][-_SAMPLE:]]

    def _fields(self, row: int, skip: int = 0) -> set[str]:
        return {heading(text).sure for text in self._texts(row)[skip:]} - {"", "note", "total"}

    def _corner(self, row: int) -> str:
        return heading(self.sheet.text(row, self.lead[row])).sure

    def _has_both_keys(self, block: Block) -> bool:
        return {PRODUCT, MACHINE} <= self._fields(block.top)

    def _is_bare(self, block: Block, row: int) -> bool:
        """Say whether no figure stands between a block's headings and this row."""
        return bool(self.numbered_before[row] == self.numbered_before[block.top + 1])

    def _is_unnamed(self, block: Block) -> bool:
        return not self._fields(block.top) and self.lead[block.top] <= self.lead[block.top + 1]

    def _is_slight(self, block: Block, row: int) -> bool:
        """Say whether what looked like headings was only a preamble, such as `Prepared by: | Anna`."""
        if self._is_bare(block, row):
            return len(self._fields(block.top)) < 2 and self.counts[block.top] < self.counts[
                row
            ] - 1 + self._is_unnamed(block)
        return self._is_unnamed(block) and self.counts[block.top] < self.counts[row] and row - block.top < 10

    def _labels_are_known(self, row: int) -> bool:
        labels = [name_key(text) for text in self._texts(row) if not heading(text).sure]
        seen: set[str] = set()
        for block in self.found[-8:]:
            seen.update(map(name_key, block.labels))
            for column in np.flatnonzero(self.filled[block.top + 1])[: 1 + self._has_both_keys(block)]:
                codes = np.unique(self.sheet.codes[block.top + 1 : min(block.end, row, block.top + 2000), column])
                seen.update(name_key(self.sheet.shown(code)) for code in codes.tolist())
        rest = labels[int(self.lead[row] <= self.lead[min(row + 1, len(self.lead) - 1)] and not self._corner(row)) :]
        return len(set(rest)) == len(rest) > 0 and 2 * len(seen.intersection(rest)) > len(rest)
