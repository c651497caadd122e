"""Cuts a sheet into blocks: a row of headings, the rows under it, and the titles above.

Empty rows and columns prove nothing, since people leave them inside tables too. A block ends where another begins.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise, product

import numpy as np

from ..cells import Cells, Sheet, limits, name_key
from ..cells.answers import are_answers
from ..cells.names import quoted
from ..cells.spelling import NUMBER, WORD
from .headings import FIGURE, Glossary, Heading, heading
from .vocabulary import AXES, MACHINE, MARGINS, PAIR_FIELDS, PRODUCT

_NAMING = {PRODUCT, MACHINE, "job", "task", "order", "name", "batch", "lot", "total"}  # ideas in names such as `Line 2`
_SAMPLE = 50  # cells enough to tell what a row is


@dataclass(eq=False)
class Block:
    sheet: Sheet
    top: int
    end: int
    labels: list[str]  # the heading of each of the sheet's columns
    heading: Glossary
    titles: list[str] = field(default_factory=list)  # the nearest first
    preamble: bool = False  # such as `Prepared by: | Anna`
    first: bool = False  # on its sheet, so that the sheet's title may be its own
    upper: list[str] = field(default_factory=list)  # a row of headings above the labels, such as `Cost | | Hours |`
    is_spread: bool = False  # whether headings such as `Cost on Lathe` were parted into `upper` and `labels`
    _names: dict[int, set[str]] = field(default_factory=dict)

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
        return {column: self.heading(self.labels[column], mend=len(self.columns) < 100) for column in self.columns}

    @cached_property
    def listed(self) -> set[str]:
        """Whatever may be the name of a row."""
        keys = [column for column, found in self.headings.items() if found.sure in (PRODUCT, MACHINE)]
        return set().union(*map(self.names_in, {*keys, *self.columns[:1], *filter(self.is_text, self.columns[:3])}))

    @cached_property
    def names(self) -> set[str]:
        """Whatever may be the name of a product or a machine."""
        keys = any(found.sure in (PRODUCT, MACHINE) for found in self.headings.values())
        across = {name_key(label) for label in self.labels if not self.heading(label).sure}
        if self.is_long or (keys and len(across - {""}) < 2):
            across = set()
        return (across | self.listed) - {""}

    @cached_property
    def is_long(self) -> bool:
        """Whether it has a column of products and one of machines. A grid's names may be `Store` or `Line` too."""
        if not {PRODUCT, MACHINE} <= {found.sure for found in self.headings.values()}:
            return False
        ends = [self.sheet.text(row, self.columns[0]) for row in (self.top + 1, self.end - 1)]
        return not any(
            self.heading(text).ideas in ({"demand"}, {"capacity"}) and "total" not in text.lower() for text in ends
        )

    @property
    def is_headed(self) -> bool:
        return bool((self.sheet.kinds[self.top, 1:] == WORD).any())

    def names_in(self, column: int) -> set[str]:
        if column not in self._names:
            self._names[column] = self.cells(column).names()
        return self._names[column]

    def cells(self, column: int) -> Cells:
        return Cells.of(self.sheet, self.rows, column)

    def is_text(self, column: int) -> bool:
        kinds = self.kinds[:, column]
        return bool((kinds == WORD).sum() > (kinds == NUMBER).sum())

    def has_numbers(self, column: int) -> bool:
        return bool((self.kinds[:, column] == NUMBER).any())

    def settles(self, column: int, other: int) -> bool:
        """Say whether each text in a column goes with one in the other, as a line does with its plant."""
        codes, others = self.cells(column).codes.astype(np.int64), self.cells(other).codes
        both = (codes > 0) & (others > 0)
        return len(np.unique(codes[both] << 32 | others[both])) == len(np.unique(codes[both]))

    def column_name(self, column: int) -> str:
        label = self.labels[column]
        return f"column {quoted(label)}" if label else self.sheet.within(None, column)

    def __str__(self) -> str:
        return f"the table at {self.sheet.within(self.top)}"


def _corners() -> tuple[str, ...]:
    """Return what the first cell of a grid may say."""
    return PRODUCT, MACHINE, *PAIR_FIELDS


def blocks_of(sheet: Sheet, glossary: Glossary, scattered: bool = False) -> list[Block]:
    """If the tables are `scattered` over the sheet, every empty row and column parts them."""
    _restore_corner(sheet)
    parts = _scattered(sheet) if scattered else _side_by_side(sheet)
    blocks = [block for part in parts for block in _Stack(part, glossary).blocks()]
    for block in [block for block in blocks if not block.preamble][:1]:
        block.first = True
    return blocks


def _restore_corner(sheet: Sheet) -> None:
    """R and others write no cell above the names of the rows, so that each heading stands one column too far left."""
    if sheet.widths is None or len(sheet) < 2 or sheet.codes[0, -1] or not sheet.codes[1:, -1].any():
        return
    width, first = sheet.widths[0] + 1, heading(sheet.text(0, 0)).sure
    is_short = width == sheet.widths[1] and (sheet.widths[1:-1] == width).all()
    is_short &= first not in MARGINS or sheet.kinds[0, 1] != NUMBER  # `Supply 20 30` is no row of headings.
    counted = sheet.text(1, 0) == "1" and sheet.kinds[1, 1] == WORD
    if is_short and (counted or (sheet.kinds[1, 0] == WORD and sheet.kinds[1, 1] != WORD and first not in _corners())):
        sheet.codes[0], sheet.kinds[0] = np.roll(sheet.codes[0], 1), np.roll(sheet.kinds[0], 1)
        sheet.widths[0] = width


def _scattered(sheet: Sheet, depth: int = 3) -> Iterator[Sheet]:
    """A title stays with the table under it."""
    is_title = np.count_nonzero(sheet.codes, axis=1) == 1
    rows = np.flatnonzero((np.diff(sheet.row_numbers) > 1) & ~is_title[:-1])[:_SAMPLE] + 1
    columns = np.flatnonzero(np.diff(sheet.column_numbers) > 1)[: _SAMPLE * (not len(rows))] + 1
    if not depth or not len(rows) + len(columns):
        yield sheet
        return
    for down, across in product(*(pairwise([0, *cuts, None]) for cuts in (rows, columns))):
        yield from _scattered(sheet.part(slice(*down), slice(*across)), depth - 1)


def _side_by_side(sheet: Sheet) -> Iterator[Sheet]:
    """Cut at an empty column if there are figures on both sides, and names to its right."""
    cuts, width = [0], len(sheet.column_numbers)
    gaps = (np.flatnonzero(np.diff(sheet.column_numbers) > 1) + 1).tolist()[:_SAMPLE]
    for gap, end in pairwise([*gaps, width]):
        left, right = sheet.kinds[:, cuts[-1] + 1 : gap], sheet.kinds[:, gap + 1 : end]
        if _holds_names(sheet, gap, cuts[-1]) and (left == NUMBER).any() and (right == NUMBER).any():
            ends = [np.flatnonzero(sheet.codes[:, column])[-1] for column in (cuts[-1], gap)]
            if ends[0] != ends[1] or not (_repeats(sheet, cuts[-1]) or _repeats(sheet, gap)):  # else one long table
                cuts.append(gap)
    yield from (
        [sheet] if len(cuts) == 1 else (sheet.part(slice(None), slice(*ends)) for ends in pairwise([*cuts, width]))
    )


def _holds_names(sheet: Sheet, column: int, earlier: int) -> bool:
    """Names show by their heading, by being words, or by standing in an earlier column too."""
    rows = np.flatnonzero(sheet.codes[:, column])[:_SAMPLE]
    codes = set(sheet.codes[rows, column].tolist())
    fields = {heading(sheet.text(row, column)).sure for row in rows[:3]}
    seen = codes & set(sheet.codes[:, earlier].tolist())
    again = len(codes) == len(rows) and len(seen) > max(1, len(codes) / 2) and fields <= {"", *_corners()}
    return bool(fields & {PRODUCT, MACHINE} or again or 2 * (sheet.kinds[rows, column] == WORD).sum() > len(rows) + 1)


def _repeats(sheet: Sheet, column: int) -> bool:
    codes = sheet.codes[:, column]
    return len(np.unique(codes[codes > 0])) < (codes > 0).sum()


class _Stack:
    """Finds the rows of headings among tables that stand one under another."""

    def __init__(self, sheet: Sheet, glossary: Glossary) -> None:
        self.sheet, self.heading, self.filled = sheet, glossary, sheet.codes > 0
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
        if self.found and (~self.lone).any():  # Footnotes stand apart, at the end.
            last = int(np.flatnonzero(~self.lone)[-1])
            if self.apart[last + 1 : last + 2].any():
                self.found[-1].end = max(last, self.found[-1].top) + 1
        for block in self.found:
            self._leave_settings(block)
        return self.found

    def _leave_settings(self, block: Block) -> None:
        """Single figures may follow a table, each with its label: `Total cost: | 75`, or `Hourly rate | 60`."""
        for row in reversed(range(max(block.top + 2, block.end - _SAMPLE), block.end)):
            *labels, last = np.flatnonzero(self.filled[row]).tolist()
            if self.apart[row] and self.heading(self.sheet.text(row, self.lead[row])).words & {"objective"}:
                block.end = row
            elif not self.lone[row]:
                if len(labels) != 1 or self.sheet.kinds[row, last] != NUMBER:
                    return
                label = self.heading(text := self.sheet.text(row, labels[0]))
                is_margin = label.sure in MARGINS and not self.heading(block.labels[last]).sure
                is_named = (
                    label.sure == FIGURE or text.endswith(":") or (label.sure in MARGINS and self.counts[block.top] > 2)
                )
                if is_margin or not (is_named or label.ideas - _NAMING or label.words & {"objective", "z"}):
                    return
                block.end = row if self.apart[row] or is_named else block.end

    def _candidates(self) -> list[int]:
        """Leave out the rows that are plainly data, which may be millions."""
        rows = np.arange(len(self.sheet))
        codes, inverse = np.unique(self.sheet.codes[rows, self.lead], return_inverse=True)
        words = (self.sheet.spellings.kinds[codes] == WORD) & (np.bincount(inverse) < 10)
        cornered = np.zeros(len(codes), bool)
        cornered[words] = [self.heading(self.sheet.shown(code)).sure in _corners() for code in codes[words].tolist()]
        wordy = ~self.numbered & ((self.sheet.kinds == WORD).sum(axis=1) > 2)
        doubtful = (rows < _SAMPLE) | cornered[inverse] | wordy | (self.apart & (self.lead > 0))
        if len(rows) < 100_000:
            doubtful |= self.apart | ~self.numbered
        return np.flatnonzero(doubtful & ((self.counts > 1) | (self.lead > 0))).tolist()

    def _opens(self, row: int) -> bool:
        """Say whether a row heads a new block."""
        if row + 1 == len(self.sheet) or (self.counts[row] == 1 and not self._heads_one_column(row)):
            return False
        block = self.found[-1] if self.found else None
        if block and row == block.top + 1 and self._holds_answers(block, row):
            return False
        if not self.numbered[row] and (block is None or len(self._fields(row)) > 1):
            return block is None or not (self._heads_next_page(block, row) or self._holds_units(block, row))
        if block is None or self._is_slight(block, row):
            return not self.numbered[row] or self._may_head_numbers(row)
        if self._is_bare(block, row) and not self.numbered[row]:  # Is it the lower of two rows of headings?
            widens = (self.filled[row] & ~self.filled[block.top])[self.lead[block.top] + 1 :]
            return bool(widens.sum() > self._has_both_keys(block))
        cornered = self._lacks_corner(row) or self._corner(row) in _corners()
        if cornered and self._labels_are_known(row):
            return True
        if self.numbered[row]:
            has_margin = self._fields(row) & MARGINS
            return bool(cornered and has_margin and self.apart[row] and not self._has_both_keys(block))
        return self._has_words_over_figures(block, row) and bool(
            cornered or self.apart[row] or self._labels_are_known(row)
        )

    def _heads_next_page(self, block: Block, row: int) -> bool:
        same = self._texts(row) == self._texts(block.top) and self.lead[row] == self.lead[block.top]
        return bool(same and len(self._fields(row)) > 2 and not self.lone[row - 1])

    def _holds_units(self, block: Block, row: int) -> bool:
        """`EUR/pc` and `min/pc` would pass for headings."""
        return row == block.top + 1 and self._has_both_keys(block) and not self._fields(row) & {PRODUCT, MACHINE}

    def _holds_answers(self, block: Block, row: int) -> bool:
        """Under a grid's empty corner, `Cap | yes | no` would pass for its headings."""
        cells = Cells.of(self.sheet, row, np.flatnonzero(self.filled[block.top]))
        return self._lacks_corner(block.top) and not self.numbered[row] and not self._corner(row) and are_answers(cells)

    def _may_head_numbers(self, row: int) -> bool:
        """Names may be numbers, so the first table's headings may hold some."""
        corner = self._corner(row)
        if corner in AXES and corner not in _corners():
            return False
        return bool(corner or self._lacks_corner(row) or self._fields(row) or self.counts[row] == self.counts[row + 1])

    def _has_words_over_figures(self, block: Block, row: int) -> bool:
        """A row of data may have no number either, but then it has marks or blanks where its block has figures."""
        figures = (self.sheet.kinds[block.top + 1 : min(row, block.top + _SAMPLE)] == NUMBER).any(axis=0)
        figures[: self.lead[block.top + 1] + 1] = False
        if self._has_both_keys(block) and not self._fields(row):
            return bool(self._lacks_corner(row) and self.apart[row] and self.counts[row] > 1)
        return bool(2 * (self.sheet.kinds[row, figures] == WORD).sum() > self.filled[row, figures].sum())

    def _open(self, row: int) -> None:
        sheet, labels, above, upper = self.sheet, self.sheet.row(row), row, []
        if self.found and self._is_bare(self.found[-1], row):
            above = self.found.pop().top
            if sheet.row_numbers[above] + 1 == sheet.row_numbers[row]:  # A margin's heading may stand a row higher.
                upper = ["", *sheet.row(above)[1:]]
                labels = list(map(self._under, upper, labels))
        floor = max(row - 5, self.found[-1].top + 1 if self.found else 0)
        while above > floor and self.lone[above - 1]:
            above -= 1
        if self.found:
            self.found[-1].end, self.found[-1].preamble = above, self._is_slight(self.found[-1], row)
        titles = [
            sheet.text(at, self.lead[at]) for at in reversed(range(max(above, floor), row)) if not self.numbered[at]
        ]
        self.found.append(Block(sheet, row, len(sheet), labels, self.heading, titles, upper=upper))
        limits.TABLES.check(len(self.found), f"{sheet.place()}: it has")

    def _under(self, upper: str, label: str) -> str:
        """Return a heading that stands in the upper of two rows, or runs over both, as `Fixed` and `Cost` do."""
        both, own = f"{upper} {label}".strip(), self.heading(label).sure
        return both if self.heading(both).sure in AXES.keys() - {own} and (own or not label) else label

    def _heads_one_column(self, row: int) -> bool:
        """A plant of one machine has grids with a single label."""
        below = self.filled[row + 1 : row + 2]
        fits = below.sum() == 2 and below[0, self.lead[row]] and self.lead[row + 1] < self.lead[row]
        return bool(fits and self.apart[row] and self.numbered[row + 1])

    def _texts(self, row: int) -> list[str]:
        codes = self.sheet.codes[row][self.filled[row]].tolist()
        return [self.sheet.shown(code) for code in codes[:_SAMPLE] + codes[_SAMPLE:][-_SAMPLE:]]

    def _fields(self, row: int) -> set[str]:
        return {self.heading(text).sure for text in self._texts(row)} & {*AXES, PRODUCT, MACHINE, "step", FIGURE}

    def _lacks_corner(self, row: int) -> bool:
        return bool(self.lead[row] > self.lead[row + 1])

    def _corner(self, row: int) -> str:
        return "" if self._lacks_corner(row) else self.heading(self.sheet.text(row, self.lead[row])).sure

    def _has_both_keys(self, block: Block) -> bool:
        return {PRODUCT, MACHINE} <= self._fields(block.top)

    def _is_bare(self, block: Block, row: int) -> bool:
        """Say whether no figure stands between a block's headings and this row."""
        return bool(self.numbered_before[row] == self.numbered_before[block.top + 1])

    def _is_slight(self, block: Block, row: int) -> bool:
        """Say whether what looked like headings is only a preamble to this row, such as `Prepared by: | Anna`."""
        fields, wider = self._fields(block.top), self.counts[row] - self.counts[block.top]
        unnamed = not fields and not self._lacks_corner(block.top)
        if self._is_bare(block, row) and not self.numbered[row]:
            return len(fields) < 2 and bool(wider > 0 or self.apart[row])
        return unnamed and row - block.top < 10 and bool(wider > 0 or (self.apart[row] and self.counts[block.top] == 2))

    def _labels_are_known(self, row: int) -> bool:
        """Say whether most of a row's texts are names in the blocks above, and none stands twice."""
        texts = self._texts(row)[0 if self._lacks_corner(row) else 1 :]
        labels = [name_key(text) for text in texts if not self.heading(text).sure]
        seen: set[str] = set()
        for block in self.found[-8:]:
            seen.update(map(name_key, block.labels))
            columns = np.flatnonzero(self.filled[block.top + 1])[: 1 + self._has_both_keys(block)]
            codes = self.sheet.codes[block.top + 1 : min(block.end, row, block.top + 2000), columns]
            seen.update(name_key(self.sheet.shown(code)) for code in np.unique(codes).tolist())
        is_data = self._has_both_keys(self.found[-1]) and not self.apart[row]
        return not is_data and len(set(labels)) == len(labels) and 2 * len(seen.intersection(labels)) > len(labels)
