"""What a shop's cells may hold besides numbers: grades, times of day, lists of jobs, and slips of the pen."""

import re
from collections.abc import Container

from deap_alloc.io.calendar.dates import hours_of, time_of_day
from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.words import word_lists

from ..clock import SECONDS

GRADES = {word: int(weight) for weight, grades in word_lists("shop weights").items() for word in grades}


def are_grades(cells: Cells) -> bool:
    return bool(cells.codes.any()) and cells.names() <= GRADES.keys()


def jobs_listed(text: str, known: Container[str]) -> list[str]:
    """Split a list of jobs, though their names may hold the same marks."""
    if name_key(text) in known:
        return [text]
    if len(parts := re.split(r"[,;|+&/]|\band\b", text)) > 1:
        return [name for part in parts for name in jobs_listed(part.strip(), known)]
    return text.split() if all(name_key(word) in known for word in text.split()) else [text]


def has_times(cells: Cells) -> bool:
    """Tell whether some cells hold times of day."""
    texts = map(cells.sheet.shown, cells.distinct()[:20])
    return any(":" in text and (time_of_day(text) is not None or hours_of(text)) for text in texts)


def unit_of_time(name: str | None) -> str:
    """Return a reading's unit as the clock calls it, or nothing if that has no such unit."""
    unit = "d" if name == "days" else name or ""
    return unit if unit in SECONDS else ""
