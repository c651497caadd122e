"""Stops the run at what a shop cannot state: hard deadlines, and operations that may not pause."""

import re
from collections.abc import Iterator

import numpy as np

from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.answers import ANSWERS, are_answers
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.cells.spelling import WORD
from deap_alloc.io.mapping import ROW, Answer, Doubt
from deap_alloc.io.mapping.doubt import Gravity, answer, ignore, use
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Harmless
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import is_worded, words_of
from deap_alloc.io.words import words

from ...fields import DOWNTIME, SHIFTS, WORKING_TIMES

_WORDS = words("shop rules that are not in the model")
_PAUSE = r"(pre ?-?empt|interrupt|paus|split|resum|suspend)"
_PAUSES = re.compile(rf"\b{_PAUSE}|\b(can|may) (stop|span|break)").search
_UNBROKEN = re.compile(
    rf"\b(un|non?|not|never|cannot|can't|without)[ -]?(be |to be )?{_PAUSE}"
    r"|\b(non[ -]?stop|one go|(with)?in (one |a |the )?(same |single )?shift)\b"
    r"|\b(run|runs|must run|must be) continuous|^continuous( run| process| operation)?\??$"
).search
_HARD = re.compile(r"\b(hard|strict|firm|absolute) (deadline|due)|\b(must|may) not be late|\bdrop[ -]dead").search
_DEADLINES = "a hard deadline is not in the model, where a job may be late at a price"
_UNPAUSED = "an operation that may not pause is not in the model, where work waits for the next shift or a repair's end"
_MOST_TEXTS = 2000  # of a column or a sheet, that are searched


def unmodelled(reading: Reading) -> Findings:
    """Where nothing ever stands still, no operation pauses anyway."""
    can_pause = any(name.startswith((SHIFTS, DOWNTIME, *WORKING_TIMES)) for name in reading.uses)
    stated = {each for name in reading.uses.keys() - reading.guessed.keys() for each in reading.figures_of(name)}
    for each in (each for each in reading.open if ROW not in each.owners and each not in stated and not each.is_matrix):
        name = reading.term([each]).name
        if _forbids_pauses(each.label, each.cells):
            yield _stop(each.place, each.what, _UNPAUSED, name) if can_pause else Harmless(each)
        elif _is_hard(each):
            is_time = not are_answers(each.cells) and re.search(r"\d", "".join(each.cells.names()))
            as_due = [answer("it is the due time, and the result tells who is late", use("due", f"[{name}]"))]
            yield _stop(each.place, each.what, _DEADLINES, name, *(as_due if is_time else []))
    for label, cells in _settings(reading):
        key = name_key(label)
        if (_HARD(key) and _says(cells, 1)) or (words_of(key) & {"deadline", "due"} and cells.names() & _WORDS.hard):
            yield _stop(cells.place(0), quoted(label), _DEADLINES, cells.source)
        elif can_pause and (_PAUSES(key) or _UNBROKEN(key)) and _forbids_pauses(label, cells):
            yield _stop(cells.place(0), quoted(label), _UNPAUSED, cells.source)


def _stop(place: str, what: str, cause: str, name: str, *answers: Answer) -> Doubt:
    way = "it may be late; a large weight makes that unlikely" if cause == _DEADLINES else "it may pause after all"
    return Doubt(place, f"{what}: {cause}", (*answers, answer(way, ignore(name))), name, Gravity.FINAL)


def _says(cells: Cells, wanted: int) -> bool:
    known = ANSWERS | {"x": 1, "allowed": 1, "not allowed": 0, "forbidden": 0, "never": 0}
    return any(known.get(name) == wanted for name in cells.names() - {"-", "n/a"})


def _is_hard(figures: Figures) -> bool:
    said, names = figures.heading.words, figures.cells.names()
    if (said & _WORDS.hard and said & _WORDS.deadlines) or is_worded(
        figures.label, {"hard", "strict"}, {"is", "constraint"}
    ):
        return _says(figures.cells, 1) if are_answers(figures.cells) else bool(names)
    if _HARD(name_key(figures.label)):
        return _says(figures.cells, 1)
    if "late" in said and said & _WORDS.allowed:
        return _says(figures.cells, int("not" in said))
    is_sort = said & _WORDS.deadlines or said & {"constraint"}
    return any(_HARD(name) or (is_sort and words_of(name) & _WORDS.hard) for name in list(names)[:_MOST_TEXTS])


def _forbids_pauses(label: str, cells: Cells) -> bool:
    text = " ".join(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", label).lower().split())
    if _UNBROKEN(text):
        return _says(cells, 1)
    is_asked = _PAUSES(text) and (are_answers(cells) or WORD in cells.kinds)
    return bool(is_asked and _says(cells, 0)) or any(map(_UNBROKEN, list(cells.names())[:_MOST_TEXTS]))


def _settings(reading: Reading) -> Iterator[tuple[str, Cells]]:
    """Yield each label that stands in its row with just one word, and that word."""
    for sheet in (each for each in reading.tables.sheets if not (each.hidden or reading.tables.is_aside(each))):
        for row in np.flatnonzero(np.count_nonzero(sheet.codes, axis=1) == 2)[:_MOST_TEXTS].tolist():
            label, value = np.flatnonzero(sheet.codes[row]).tolist()
            if " " not in sheet.text(row, value).removeprefix("not ").removeprefix("Not "):
                yield sheet.text(row, label), Cells.of(sheet, row, value)
