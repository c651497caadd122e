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
from .vocabulary import OTHER, WORDS

SAMPLE = 50  # cells enough to tell what a row or a column is
_MOST_ROWS = 2000  # that are searched for names
_DATE = re.compile(r"(\w{2,9}\.?,? )?(\d{1,4}([-/. ]) ?\w{1,9}\3 ?\d\d|[^\W\d]{3,9}\.? \d\d?,? \d{4})").match


def is_dated(text: str) -> bool:
    """Say whether a text begins as a date does."""
    return bool(_DATE(text))


class Names:
    """Tells how often a word stands in a file. The words are counted only if need be."""

    def __init__(self, sheets: list[Sheet]) -> None:
        self.sheets = sheets

    @cached_property
    def times(self) -> Counter[str]:
        found: Counter[str] = Counter()
        for sheet in self.sheets[:SAMPLE]:
            part = np.s_[:_MOST_ROWS, :SAMPLE]
            for code, count in Counter(sheet.codes[part][sheet.kinds[part] == WORD].tolist()).items():
                found[name_key(sheet.shown(code))] += count
        return found


class Paragraphs:
    def __init__(self, sheet: Sheet, glossary: Glossary, names: Names) -> None:
        self.names = names
        self.sheet, self.heading, self.filled = sheet, glossary, sheet.codes > 0
        self.counts = self.filled.sum(axis=1)
        self.numbered = (sheet.kinds[:, 1:] == NUMBER).any(axis=1)
        self.after_gap = np.concatenate([[True], np.diff(sheet.row_numbers) > 1])

    def tables(self) -> Iterator[tuple[int, int]]:
        """Yield the row of headings and the end of each table without figures."""
        begins = self.after_gap.copy()
        for row in np.flatnonzero(~self.numbered)[:_MOST_ROWS].tolist():
            begins[row] |= all(map(self.heading.knows, self.texts(row)))
        starts = np.flatnonzero(begins)
        worded = ~np.logical_or.reduceat(self.numbered, starts)
        for start, end in np.array(list(pairwise([*starts, len(begins)])))[worded][:_MOST_ROWS].tolist():
            while end > start and self.counts[end - 1] == 1 and not self._is_datum(self.texts(end - 1)[0]):
                end -= 1  # a footnote, or the next title
            top = self._top(start, end)
            if start <= top < end - 1 and self._heads(top, end):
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
        """Say whether a row stands over the rest of its paragraph as headings do."""
        labels, has_date = self.texts(top), any(map(is_dated, self.texts(top + 1)))
        if any(label.endswith(":") for label in labels) or self.sheet.kinds[top, 0] == NUMBER:
            return False
        if self.is_known(top) and (len(labels) > 1 or has_date):
            return True
        if len(labels) > 1 and top and self.counts[top - 1] == 1 and self._titles_words(top - 1):
            return True
        columns = np.flatnonzero(self.filled[top])[:SAMPLE].tolist()
        if any(map(self._is_datum, labels)):  # It may be a row of the table above.
            columns = [at for at in columns if self.heading.knows(self.sheet.text(top, at))]
        if not self.filled[top, 0] and len(labels) > 1:  # Under a blank corner stand the names of a grid's rows.
            columns.append(0)
        return any(self._holds_data(range(top + 1, min(end, top + SAMPLE)), at) for at in columns)

    def _titles_words(self, row: int) -> bool:
        said = self.heading(self.texts(row)[0]).words
        return bool(self.after_gap[row] and not self.after_gap[row + 1] and said & WORDS.lists_of_words)

    def _holds_data(self, rows: range, column: int) -> bool:
        texts = [text for row in rows if (text := self.sheet.text(row, column))]
        return len(texts) > 1 and 2 * sum(map(self._is_datum, texts)) > len(texts)

    def _is_datum(self, text: str) -> bool:
        """Say whether a text is a number, a date, or a name that stands elsewhere too."""
        if spell(text)[0] == NUMBER or is_dated(text):
            return True
        return not self.heading.knows(text) and self.names.times[name_key(text)] > 1
