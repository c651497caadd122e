"""Figures that are for another length of time than a period: a cost a year, or hours a month, in a plan of weeks."""

from dataclasses import replace
from itertools import pairwise

from deap_alloc.io.calendar.periods import timeline
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.mapping.doubt import Answer, Doubt, Gravity
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Refine
from deap_alloc.io.reading.formula import Formula, Note, Number, Term
from deap_alloc.io.tables.figures import Figures
from deap_alloc.problems.production.reading.signs import period_of

from ..fields import PERIOD
from .timing import headed_unit

_IN_A_YEAR = {"week": 52, "month": 12, "quarter": 4, "year": 1}  # The days that are worked are anyone's guess.
_COSTS = ("holding_cost", "backlog_cost")


def other_lengths(reading: Reading) -> Findings:
    """Convert a cost, which runs all the time. Ask about hours, since a month's need not be spread evenly."""
    own, has_gaps = _length(reading)
    for name in ("capacity", "overtime_limit", *_COSTS):
        if not isinstance(term := reading.uses.get(name), Term):
            continue
        for figures in term.figures:
            given, label = period_of(figures), quoted(figures.label)
            if given in ("", own):
                continue
            if name in _COSTS and {given, own} <= _IN_A_YEAR.keys() and not has_gaps:
                factor = term.factors.get(figures, 1) * _IN_A_YEAR[given] / _IN_A_YEAR[own]
                note = Note(f"{figures.place}: {label} is converted, as {_ratio(given, own)}")
                term = replace(term, factors={**term.factors, figures: factor}).but(note)
            elif own:
                question = f"{label} is for a {given}, but the periods are {own}s; say how to convert it"
                yield Doubt(figures.place, question, tuple(_rescaled(reading, name, given, own)), figures.label)
            elif given == "year":
                question = f"{label} is taken for one period, since nothing tells their length; is a period a year?"
                answers = reading.amended("it is", name, "{} * {}", Number(1))
                answers += [each for unit in ("week", "month") for each in _rescaled(reading, name, given, unit)]
                yield Doubt(figures.place, question, tuple(answers), figures.label, Gravity.OPEN)
        yield Refine(name, term)


def for_one_period(reading: Reading, figures: Figures, formula: Formula) -> Formula | None:
    """Return a formula for one period in place of the time that the figures are for, if the ratio is known."""
    given, (own, has_gaps) = period_of(figures), _length(reading)
    if has_gaps or not {given, own} <= _IN_A_YEAR.keys():
        return None
    return formula / Number(_IN_A_YEAR[own] / _IN_A_YEAR[given])


def _length(reading: Reading) -> tuple[str, bool]:
    """Return how long a period is, or "" if nothing tells, and whether the plan leaves out some between others."""
    periods = reading.members[PERIOD]
    names = [periods.text(at) for at in range(len(periods.rows))]
    line = timeline(names, set(pairwise(names)), unit=headed_unit(reading.figures_of("demand")[0]))
    return (line.length, bool(line.skip())) if line else ("", False)


def _ratio(given: str, wanted: str) -> str:
    return f"a {wanted} is {_IN_A_YEAR[given]}/{_IN_A_YEAR[wanted]} of a {given}"


def _rescaled(reading: Reading, name: str, given: str, wanted: str) -> list[Answer]:
    """Return the answer that turns a figure for one length of time into that for another, if their ratio is known."""
    if not {given, wanted} <= _IN_A_YEAR.keys():
        return []
    pattern = "{} / {}" if given == "year" else f"{{}} * {_IN_A_YEAR[given]} / {{}}"
    return reading.amended(_ratio(given, wanted), name, pattern, Number(_IN_A_YEAR[wanted]))
