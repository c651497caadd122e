"""Finds the tables that have no figures to be told by: those of words or dates, or with numbers only at the left.

A paragraph is a run of rows with no empty one among them. It is a table if its first row stands over the others as
headings do: it is made of the words for headings, or has dates, numbers or the file's names under it.
"""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..cells import Sheet, name_key
from ..cells.spelling import NUMBER, WORD, spell
from .headings import Glossary
from .vocabulary import OTHER

SAMPLE = 50  # cells enough to tell what a row or a column is
_MOST_ROWS = 2000  # that are searched for names
_DATE = re.compile(r"(\w{2,9}\.?,? )?(\d{1,4}([-/. ]) ?\w{1,9}\3 ?\d\d|[^\W\d]{3,9}\.? \d\d?,? \d{4})").match


def is_dated(text: str) -> bool:
    """Say whether a text begins as a date does."""
    return bool(_DATE(text))


class Names:
    """The words that have figures beside them on any sheet of a file. They are gathered only if need be."""

    def __init__(self, sheets: list[Sheet]) -> None:
        self.sheets = sheets

    @cached_property
    def keys(self) -> set[str]:
        found: set[str] = set()
        for sheet in self.sheets[:SAMPLE]:
            found.update(_words(sheet, np.flatnonzero((sheet.kinds[:_MOST_ROWS] == NUMBER).any(axis=1))))
        return found


def _words(sheet: Sheet, rows: np.ndarray | slice) -> Counter[str]:
    """Return how often each word stands in some rows."""
    codes, times = np.unique(sheet.codes[rows, :SAMPLE][sheet.kinds[rows, :SAMPLE] == WORD], return_counts=True)
    found: Counter[str] = Counter()
    for code, count in zip(codes.tolist(), times.tolist()):
        found[name_key(sheet.shown(code))] += count
    return found


class Paragraphs:
    def __init__(self, sheet: Sheet, glossary: Glossary, names: Names) -> None:
        self.names = names
        self.sheet, self.heading, self.filled = sheet, glossary, sheet.codes > 0
        self.counts = self.filled.sum(axis=1)
        self.numbered = (sheet.kinds[:, 1:] == NUMBER).any(axis=1)

    def tables(self) -> Iterator[tuple[int, int]]:
        """Yield the row of headings and the end of each table without figures."""
        begins = np.concatenate([[True], np.diff(self.sheet.row_numbers) > 1])
        for row in np.flatnonzero(~self.numbered)[:_MOST_ROWS].tolist():
            begins[row] |= all(map(self.heading.knows, self.texts(row)))
        starts = np.flatnonzero(begins)
        worded = ~np.logical_or.reduceat(self.numbered, starts)
        for start, end in np.array(list(pairwise([*starts, len(begins)])))[worded][:_MOST_ROWS].tolist():
            while end > start and self.counts[end - 1] == 1 and not self._is_datum(self.texts(end - 1)[0]):
                end -= 1  # a footnote, or the next title
            top = self._top(start, end)
            is_own = top >= start or (top >= 0 and self.counts[top] == 1 and not self._is_datum(self.texts(top)[0]))
            if start < end and is_own and top < end - 1 and self._heads(top, end):
                yield top, end

    def texts(self, row: int) -> list[str]:
        codes = self.sheet.codes[row][self.filled[row]].tolist()
        return [self.sheet.shown(code) for code in codes[:SAMPLE] + codes[SAMPLE:][-SAMPLE:]]

    def is_known(self, row: int) -> bool:
        """Say whether most of a row's texts are words for headings, or one is and has dates or names under it."""
        columns = np.flatnonzero(self.filled[row])[:SAMPLE].tolist()
        known = [at for at in columns if self.heading.knows(self.sheet.text(row, at))]
        if 2 * len(known) > len(columns) or any(is_dated(self.sheet.text(row + 1, at)) for at in known):
            return True
        below = range(row + 1, min(row + 3, len(self.sheet)))
        keys = (at for at in known if self.heading(self.sheet.text(row, at)).sure in OTHER)
        return not any(map(self._is_datum, self.texts(row))) and any(self._holds_data(below, at) for at in keys)

    def _top(self, start: int, end: int) -> int:
        """Return the first row after the titles. Over a single column, or over dates, the last title is the heading."""
        rows = range(start, min(end, start + SAMPLE))
        wide = next((row for row in rows if self.counts[row] > 1), None)
        if wide is None:
            return next((row for row in rows if self._is_datum(self.texts(row)[0])), end) - 1
        return wide - 1 if is_dated(self.texts(wide)[0]) else wide

    def _heads(self, top: int, end: int) -> bool:
        labels, below = self.texts(top), self.texts(top + 1)
        if any(label.endswith(":") or is_dated(label) for label in labels) or self.sheet.kinds[top, 0] == NUMBER:
            return False
        has_date = any(map(is_dated, below))
        if (self.filled[top + 1] & ~self.filled[top])[1:].any() and not has_date:  # The headings go on below.
            return False
        if self.is_known(top) and (len(labels) > 1 or has_date):
            return True
        is_strange = not any(map(self._is_datum, labels))  # Else it may be a row of the table above.
        return any(
            self._holds_data(range(top + 1, min(end, top + SAMPLE)), column)
            for column in range(min(SAMPLE, self.filled.shape[1]))
            if self.heading.knows(label := self.sheet.text(top, column))
            or (label and is_strange)
            or self._is_corner(top, column)
        )

    def _is_corner(self, top: int, column: int) -> bool:
        return bool(column == 0 and not self.filled[top, 0] and self.counts[top] > 1)

    def _holds_data(self, rows: range, column: int) -> bool:
        texts = [text for row in rows if (text := self.sheet.text(row, column))]
        return len(texts) > 1 and 2 * sum(map(self._is_datum, texts)) > len(texts)

    def _is_datum(self, text: str) -> bool:
        """Say whether a text is a number, a date, or a name that stands elsewhere too."""
        if spell(text)[0] == NUMBER or is_dated(text):
            return True
        key = name_key(text)
        return not self.heading.knows(text) and (self._times[key] > 1 or key in self.names.keys)

    @cached_property
    def _times(self) -> Counter[str]:
        """How often each word stands on the sheet."""
        return _words(self.sheet, slice(_MOST_ROWS))
