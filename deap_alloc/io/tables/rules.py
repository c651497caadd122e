"""Finds the tables of rules. They are lifted off their sheet before it is cut, so that no layout can mistake them."""

import re

import numpy as np

from ..cells import Sheet, name_key
from ..cells.spelling import NUMBER, WORD
from ..words import word_lists, words
from .blocks import Block
from .headings import STALE, Glossary, heading, without_unit, words_of
from .paragraphs import SAMPLE
from .translation import plain
from .vocabulary import OTHER

RULES = "rules"  # The names of their fields begin with this.
LIMITS = ("min", "max")
WORDS = words("tables of rules")
_PARTS = {word: part for part, line in word_lists("headings of rules").items() for word in line}
_MEASURES = {word: measure for measure, line in word_lists("measures of rules").items() for word in line}
_ANCHORS = {word for word, part in _PARTS.items() if part == "of"} | WORDS.own_headings
_TITLE_ROWS = 3  # above the headings


def part_of(label: str) -> str:
    """Return the key of a rule that a column's heading gives, or ""."""
    axis = heading(label).sure
    return _PARTS.get(_bare(label), f"{axis}s" if axis in OTHER else "")


def measure_of(text: str) -> str:
    """Return what a rule adds up if this text stands under `Of`, or ""."""
    return _MEASURES.get(_bare(text), "")


def _bare(text: str) -> str:
    return re.split(r" per |/", without_unit(plain(text[:80])))[0].strip(" .")


def lifted(sheet: Sheet, glossary: Glossary) -> tuple[Sheet, list[Block]]:
    """Return a sheet without its tables of rules, and those tables."""
    worded = np.flatnonzero(sheet.spellings.kinds == WORD).tolist()
    anchors = [code for code in worded if name_key(sheet.shown(code)).replace("_", " ").rstrip(":") in _ANCHORS]
    if not anchors:
        return sheet, []
    rest, blocks = sheet.codes.copy(), []
    for top, anchor in np.argwhere(np.isin(sheet.codes, anchors))[:SAMPLE].tolist():
        if rest[top, anchor] and (found := _table(sheet, top, _span(sheet, top, anchor), glossary)):
            block, area = found
            blocks.append(block)
            rest[area] = 0
    if not blocks:
        return sheet, []
    part = sheet.holding(rest)
    part.widths = None if sheet.widths is None else sheet.widths[rest.any(axis=1)]
    return part, blocks


def _span(sheet: Sheet, top: int, anchor: int) -> slice:
    """Return a table's columns. An empty one ends it, unless only more headings of a rule lie beyond."""
    headed = np.flatnonzero(sheet.codes[top])
    runs = np.split(headed, np.flatnonzero(np.diff(sheet.column_numbers[headed]) > 1) + 1)[:SAMPLE]
    first = last = next((at for at, run in enumerate(runs) if anchor in run), 0)

    def is_one_table(some: list[np.ndarray], added: np.ndarray) -> bool:
        known = {part_of(sheet.text(top, at)) for run in some for at in run}
        return all(part_of(sheet.text(top, at)) not in {"", *known} for at in added)

    while first and is_one_table(runs[first : last + 1], runs[first - 1]):
        first -= 1
    while last + 1 < len(runs) and is_one_table(runs[first : last + 1], runs[last + 1]):
        last += 1
    end = runs[last][-1] + 1
    return slice(runs[first][0], end + (sheet.column_numbers[end - 1] + 1 in sheet.column_numbers))  # Rows may spill.


def _table(sheet: Sheet, top: int, span: slice, glossary: Glossary) -> tuple[Block, tuple[slice, slice]] | None:
    """Return the table under some headings, and all the cells that it takes, unless it is no table of rules."""
    labels = {at: sheet.text(top, at) for at in range(len(sheet.column_numbers))[span][:SAMPLE]}
    parts = {part_of(label): at for at, label in labels.items()}
    start, title = _title(sheet, top, span)
    is_titled = bool(words_of(title) & WORDS.titles)
    if not (is_titled or "name" in parts) or (start < top and STALE.search(title)):
        return None
    rows = _rows(sheet, top, span, parts.get("of", span.start))
    is_own = is_titled and WORDS.own_headings & set(map(_bare, labels.values())) and parts.keys() & {"name", "of"}
    is_measured = "of" in parts and any(measure_of(sheet.text(row, parts["of"])) for row in rows)
    if not is_own and not (is_measured and parts.keys() & LIMITS):
        return None
    codes = np.zeros_like(sheet.codes)
    codes[[top, *rows], span] = sheet.codes[[top, *rows], span]
    own = sheet.holding(codes)
    block = Block(own, 0, len(own), own.row(0), glossary, [title if is_titled else "Rules"])
    return block, (slice(start, max([top, *rows]) + 1), span)


def _title(sheet: Sheet, top: int, span: slice) -> tuple[int, str]:
    """Return the row and the text of a title that speaks of rules, or else the headings' row and the sheet's name."""
    for row in reversed(range(max(0, top - _TITLE_ROWS), top)):
        texts = set(sheet.row(row)[span]) - {""}
        if len(texts) > 1:
            break
        if texts and words_of(min(texts)) & WORDS.titles:
            return row, min(texts)
    return top, sheet.title


def _rows(sheet: Sheet, top: int, span: slice, of: int) -> list[int]:
    """Return the rows of rules. After an empty row or a caption, the table goes on only with a plain rule."""
    rows = [top]
    for row in range(top + 1, len(sheet)):
        kinds, is_measured = sheet.kinds[row, span], measure_of(sheet.text(row, of))
        follows = sheet.row_numbers[row] == sheet.row_numbers[rows[-1]] + 1
        is_full = len(set(sheet.codes[row, span].tolist()) - {0}) > 1
        if (follows and is_full) or (is_measured and NUMBER in kinds):
            rows.append(row)
        elif is_full:
            break
    return rows[1:]
