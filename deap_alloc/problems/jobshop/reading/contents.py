"""What a shop's cells may hold besides numbers: grades, times of day, lists of jobs, and slips of the pen."""

import re
from collections.abc import Container

from deap_alloc.io.calendar.dates import hours_of, time_of_day
from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.tables.headings import is_worded, words_of
from deap_alloc.io.words import word_lists, words

from ..clock import SECONDS

GRADES = {word: int(weight) for weight, grades in word_lists("shop weights").items() for word in grades}
PEOPLE, OUTSIDE = words("shop people"), words("shop steps with no machine")
ANYBODY = PEOPLE.persons | PEOPLE.teams
_BETWEEN = re.compile(r" ?(?:[;|+&]|,(?! ?[A-Z]\.)|(?<!\d)/|/(?!\d)| and | or ) ?")  # not `Lee, J.` or `1/2 inch`


def are_grades(cells: Cells) -> bool:
    return bool(cells.codes.any()) and cells.names() <= GRADES.keys()


def jobs_listed(text: str, known: Container[str]) -> list[str]:
    """Split a list of jobs, though their names may hold the same marks."""
    if name_key(text) in known:
        return [text]
    if len(parts := re.split(r"[,;|+&/]|\band\b", text)) > 1:
        return [name for part in parts for name in jobs_listed(part.strip(), known)]
    return text.split() if all(name_key(word) in known for word in text.split()) else [text]


def names_listed(text: str, known: Container[str]) -> list[str]:
    """Split a list of operators, tools or skills, unless the whole is a name."""
    if name_key(text) in known or name_key(text) in PEOPLE.nobody:
        return [text]
    parts = [part.strip("'\" ") for part in _BETWEEN.split(text.strip("[]{}"))]
    spaced = (
        part.split()
        if name_key(part) not in known and all(name_key(word) in known for word in part.split())
        else [part]
        for part in parts
    )
    return [name for names in spaced for name in names if name]


def shift_key(name: str) -> str:
    """Return what `Early shift` and `early` share."""
    return re.sub(r"^shift ?| shift$", "", name_key(name)) or name_key(name)


def is_outside(name: str) -> bool:
    """Tell a machine's name such as `Subcontract` or `Outside plating`, but not `External grinder`."""
    said = words_of(name.replace("-", "") if name.lower().startswith("sub-") else name)
    is_of_grinding = said & {"diameter", "grind", "grinder", "grinding"}
    return bool(said & OUTSIDE.outside - {"external"} and not is_of_grinding) or is_worded(
        name, OUTSIDE.outside, OUTSIDE.beside | {"supplier"}
    )


def heads_lead_time(label: str) -> bool:
    is_timed = words_of(label) & (OUTSIDE.lead | OUTSIDE.beside_lead)
    return bool(is_timed) and is_worded(label, OUTSIDE.lead | OUTSIDE.outside, OUTSIDE.beside_lead | OUTSIDE.beside)


def is_negated(label: str) -> bool:
    """Tell a heading such as `Cannot run` or `Days off`, under which stands what does not hold."""
    return bool(words_of(re.sub(r"n['\u2019]t\b", " not", label)) & (PEOPLE.negations | PEOPLE.away))


def is_per_person(label: str) -> bool:
    """Tell `Machines per operator` from `Operators per machine`."""
    return bool(words_of(label.lower().partition(" per ")[2]) & PEOPLE.persons)


def has_times(cells: Cells) -> bool:
    """Tell whether some cells hold times of day."""
    texts = map(cells.sheet.shown, cells.distinct()[:20])
    return any(":" in text and (time_of_day(text) is not None or hours_of(text)) for text in texts)


def unit_of_time(name: str | None) -> str:
    """Return a reading's unit as the clock calls it, or nothing if that has no such unit."""
    unit = "d" if name == "days" else name or ""
    return unit if unit in SECONDS else ""
