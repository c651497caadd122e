"""Tells the form of a file's content: JSON, lines of bare numbers, or tables."""

import re
from itertools import islice

from .cells.document import parse_json
from .cells.lines import TAILLARD, Lines, uncommented
from .cells.source import Source
from .keywords import Document
from .tables.content import Tables
from .tables.headings import heading
from .tables.vocabulary import MARGINS


def content_of(source: Source) -> Document | Lines | Tables:
    if source.text is not None and source.is_json:
        return Document(parse_json(source.text, source.name), source.name)
    if source.text is not None and _is_bare_numbers(source.text):
        return Lines(source.text, source.name)
    return Tables(source)


def _is_bare_numbers(text: str) -> bool:
    """Say whether a line of sizes comes before any headings, or no word stands anywhere near the top."""
    top = [line for _, line in islice(uncommented(text[:1_000_000]), 200)]
    if any(map(TAILLARD.match, top)) and any(re.match(r"(?i)\W*machines\W*$", line) for line in top):
        return not any(re.search("(?i)demand|capacity", line) for line in top)
    worded = [bool(re.search(r"[^\W\d_]{2}", line)) for line in top]
    for at, line in enumerate(top):
        if _has_headings(line) and not re.search(r"(?i)\bnb of|\bjobs\W+machines", line):
            return False
        if not worded[at] and re.match(r"\d+([\s,;]+\d+)?$" if any(worded[:at]) else r"-?\d", line):
            return not any(map(_has_margin, top[at:]))
    return bool(top) and top[0].lower().startswith("nb of jobs")


def _has_headings(line: str) -> bool:
    """Say whether a line of text may head a table."""
    return len({heading(cell.strip('" ')).sure for cell in re.split(r"[,;\t|]", line[:5000])} - {""}) > 1


def _has_margin(line: str) -> bool:
    """Say whether a line of text may hold a grid's demand or capacity."""
    return any(heading(cell.strip('" ')).sure in MARGINS for cell in re.split(r"[,;\t|]", line[:5000]))
