"""Judges unused figures: whether they would change a schedule, are known not to, or cannot be placed."""

from typing import NamedTuple

import numpy as np

from deap_alloc.io.mapping import OPERATION, ROW, Answer
from deap_alloc.io.mapping.doubt import answer, use
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.formula import Term
from deap_alloc.io.reading.leftovers import HARMLESS, UNPLACED, Bearing, bears
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import words_of
from deap_alloc.io.tables.vocabulary import PRODUCT
from deap_alloc.io.words import words

from ...fields import DOWNTIME, FROM, JOB, MACHINE, TO
from ..contents import are_grades
from ..rows import has_times
from .durations import is_quantity
from .jobs import has_dates, names_jobs

_WORDS = words("shop unused figures")
_MOST_ALIKE = 7  # A larger figure is hardly a number of machines.


class _Unused(NamedTuple):
    reading: Reading
    figures: Figures
    term: Term
    words: frozenset[str]  # of its heading, and of its sheet's title if nothing else there is used
    axes: set[str]

    def unless_ones(self, *answers: Answer) -> Bearing:
        return HARMLESS if (self.figures.cells.numbers == 1).all() else bears(*answers)


def bearing(reading: Reading, figures: Figures) -> Bearing:
    """The first judge that knows such figures decides."""
    said = figures.heading.words
    if all(each.sheet.title != figures.sheet.title for each in reading.used):
        said |= words_of(figures.sheet.title)
    unused = _Unused(reading, figures, reading.term([figures]), said, set(figures.owners) - {ROW})
    return next(filter(None, (judge(unused) for judge in _JUDGES)), UNPLACED)


def _calendar(unused: _Unused) -> Bearing | None:
    figures, own = unused.figures, unused.figures.heading.words
    if unused.axes != {MACHINE}:
        return None
    if own & {"hour", "h"} and own & {"day", "daily", "week", "weekly"}:
        return bears()
    if own & _WORDS.past or figures.has_numbers or not (has_dates(figures) or has_times(figures.cells)):
        return None
    return bears(answer("it is downtime", use(DOWNTIME, figures.sheet.title))) if own <= {FROM, TO} else bears()


def _dates_or_jobs(unused: _Unused) -> Bearing | None:
    """Whatever its heading, a column beside the jobs may hold what only a rule would."""
    reading, figures, term, _, axes = unused
    if JOB not in axes or figures.heading.words & _WORDS.past or figures.has_numbers:
        return None
    is_other = figures.heading.words & (_WORDS.beside_the_point | _WORDS.planned)
    if "due" not in reading.uses and not is_other and has_dates(figures):
        return bears(
            answer("it is when they are due", use("due", term)), answer("it is their release", use("release", term))
        )
    if names_jobs(reading, figures):
        return bears(answer("they come first", use("after", term)), answer("they come later", use("before", term)))
    return None


def _results(unused: _Unused) -> Bearing | None:
    if unused.figures.heading.field == "total" or (unused.figures.cells.numbers == 0).all():
        return HARMLESS
    if unused.words & {"due", "shift", *_WORDS.urgency}:
        return None
    if unused.words & _WORDS.beside_the_point:
        return HARMLESS
    if unused.words & _WORDS.planned:
        return _names(unused) or UNPLACED
    return None


def _urgency(unused: _Unused) -> Bearing | None:
    reading, figures, term, said, axes = unused
    if not (said & _WORDS.urgency and JOB in axes and "due" in reading.uses):
        return None
    if not (figures.has_numbers or are_grades(figures.cells)):
        return None
    if len(figures.cells.distinct()) == 1:
        return HARMLESS
    return bears(answer("a larger one counts for more", use("weight", term)))


def _machine_count(unused: _Unused) -> Bearing | None:
    _, figures, term, said, axes = unused
    if not figures.has_numbers or MACHINE not in axes:
        return None
    if axes == {MACHINE} and figures.heading.words & _WORDS.several:
        is_few = figures.cells.numbers.max() <= _MOST_ALIKE
        return unused.unless_ones(answer("it counts machines", use("count", term))) if is_few else bears()
    return unused.unless_ones() if "machine" in said and said & {"count", "parallel"} else None


def _part_of_duration(unused: _Unused) -> Bearing | None:
    reading, figures, term, said, axes = unused
    if not figures.has_numbers:
        return None
    if axes and is_quantity(figures):
        return unused.unless_ones(*reading.amended("the durations are for one piece", "duration", "({}) * {}", term))
    if OPERATION in axes and figures.heading.ideas & {"time", "duration"} and not said & _WORDS.rules:
        return bears(*reading.amended("it is a part of the duration", "duration", "{} + {}", term))
    return None


def _rule_or_route(unused: _Unused) -> Bearing | None:
    reading, figures, _, said, axes = unused
    if said & _WORDS.rules:
        return bears()
    if figures.has_numbers and figures.heading.ideas & {"time", "duration"}:
        return UNPLACED
    if not axes and len(np.unique(figures.cells.columns)) > 1 and said & {MACHINE, *_WORDS.routes}:
        return bears()
    is_flow_shop = any(each.is_matrix for each in reading.used) and MACHINE not in reading.names
    return bears() if is_flow_shop and said & _WORDS.routes else None


def _names(unused: _Unused) -> Bearing | None:
    """Codes, remarks and what is past do no harm."""
    figures = unused.figures
    own, dated = figures.heading.words, has_dates(figures) or has_times(figures.cells)
    is_code = own & _WORDS.codes or figures.heading.sure in (PRODUCT, "note")
    if is_code or (dated and own & _WORDS.past) or not (dated or figures.has_numbers):
        return HARMLESS
    return None


_JUDGES = (_calendar, _dates_or_jobs, _results, _urgency, _machine_count, _part_of_duration, _rule_or_route, _names)
