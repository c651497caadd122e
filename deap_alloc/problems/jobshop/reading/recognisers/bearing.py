"""Judges unused figures: whether they would change a schedule, are known not to, or cannot be placed."""

from typing import NamedTuple

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.mapping import OPERATION, ROW, Answer
from deap_alloc.io.mapping.doubt import answer, use
from deap_alloc.io.reading import units
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.formula import Formula, Term
from deap_alloc.io.reading.leftovers import HARMLESS, UNPLACED, Bearing, bears
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import heading, words_of
from deap_alloc.io.tables.ideas import PER
from deap_alloc.io.tables.translation import plain
from deap_alloc.io.tables.vocabulary import PRODUCT
from deap_alloc.io.words import words

from ...fields import DOWNTIME, FROM, JOB, MACHINE, STEP, TO
from ..contents import are_grades, has_times
from ..layouts.columns import TIMED
from .durations import QUANTITIES, counts_pieces, is_done, is_per_piece, is_quantity, pieces_left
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
    if own & _WORDS.hours and own & _WORDS.periods:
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
        due = answer("it is when they are due", use("due", term))
        return bears(due, answer("it is their release", use("release", term)))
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


def _pieces(unused: _Unused) -> Bearing | None:
    """Only a time that may be for one piece is multiplied, and only by what remains to be made."""
    reading, figures, term, _, axes = unused
    if not (axes and figures.has_numbers and (counts_pieces(figures.heading) or is_done(figures))):
        return None
    timed = reading.figures_of("duration")
    counted = list(filter(is_quantity, timed))
    if any(each.heading.words & QUANTITIES.remaining for each in counted):
        return HARMLESS
    if is_done(figures) and counted and not any(map(is_done, timed)):
        rest = reading.uses["duration"].mapped(lambda each: each - term if counted[0] in each.figures else each)
        return bears(answer("these pieces need no more time", use("duration", rest)))
    if not is_quantity(figures):
        return bears() if counted else UNPLACED
    if counted or any(_is_per_other(each) or "total" in each.heading.words for each in timed):
        return unused.unless_ones()
    left = pieces_left(reading)
    pieces = left if left and figures in left.terms[0].figures else term
    factor = "{}" if isinstance(pieces, Term) else "({})"
    answers = reading.amended("the durations are for one piece", "duration", "({}) * " + factor, pieces)
    return unused.unless_ones(*answers)


def _is_per_other(figures: Figures) -> bool:
    """Tell a heading such as `Hours per batch`."""
    return bool(PER.search(plain(figures.label))) and not is_per_piece(figures)


def _part_of_duration(unused: _Unused) -> Bearing | None:
    reading, figures, term, said, axes = unused
    is_time = figures.has_numbers and figures.heading.ideas & TIMED
    if not is_time or OPERATION not in axes or said & _WORDS.rules:
        return None
    written = (units.unit_of(each, units.TIMES) for each in reading.figures_of("duration"))
    try:
        part: Formula = units.converted(term, reading.units.get("time") or next(filter(None, written), None))
    except InputError:  # Nothing says how many hours a day has.
        return bears()
    if is_per_piece(figures) and (pieces := pieces_left(reading)):
        part *= pieces
    return bears(*reading.amended("it is a part of the duration", "duration", "{} + {}", part))


def _order_of_steps(unused: _Unused) -> Bearing | None:
    """A column such as `Sort order` may number each job's operations otherwise than the rows do."""
    _, figures, term, _, axes = unused
    ideas = figures.heading.ideas - {"name", "task"}
    if OPERATION not in axes or not ideas or ideas - {STEP, "order"} or (figures.table and STEP in figures.table.keys):
        return None
    jobs, numbers = figures.owners[JOB].codes, figures.cells.numbers
    order = np.argsort(jobs, kind="stable")
    rises = np.diff(numbers[order])[np.diff(jobs[order]) == 0]
    return bears(answer("it numbers the steps", use(STEP, term))) if (rises < 0).any() and rises.all() else None


def _orders_of_a_product(unused: _Unused) -> Bearing | None:
    """Where products name the jobs, a column of orders may show that a product is made several times."""
    figures = unused.figures
    label = figures.table.keys.get(JOB, "") if figures.table else ""
    is_order = figures.heading.ideas - {"name"} == {"order"} and not figures.has_numbers and not has_dates(figures)
    if not (is_order and OPERATION in unused.axes and PRODUCT in heading(label).ideas) or figures.is_by(JOB):
        return None
    return bears(answer("each order of a product is a job", use(JOB, f"[{figures.label}] + [{label}]")))


def _rule_or_route(unused: _Unused) -> Bearing | None:
    reading, figures, _, said, axes = unused
    if said & _WORDS.rules:
        return bears()
    if figures.has_numbers and figures.heading.ideas & TIMED:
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


_JUDGES = (
    _calendar,
    _dates_or_jobs,
    _results,
    _urgency,
    _machine_count,
    _pieces,
    _part_of_duration,
    _order_of_steps,
    _orders_of_a_product,
    _rule_or_route,
    _names,
)
