"""What the cells of an order book may hold besides numbers: grades, and lists of jobs."""

import re
from collections.abc import Container

from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.words import word_lists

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
