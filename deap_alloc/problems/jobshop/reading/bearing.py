"""Tells which unused figures would change a schedule, so that they stop the run."""

import numpy as np

from deap_alloc.io.reading.draft import Flag, Reading
from deap_alloc.io.reading.formula import Term
from deap_alloc.io.tables.figures import OPERATION, Figures
from deap_alloc.io.tables.headings import words_of
from deap_alloc.io.tables.translation import plain

from ..fields import JOB, MACHINE
from .entries import has_dates
from .order_book import are_grades
from .own_tables import has_times
from .precedence import names_jobs

_RULES = {"due", "deadline", "release", "arrival", "ready", "priority", "weight", "predecessor", "precedence", "after"}
_RULES |= {"efficiency", "oee", "shift", "calendar", "downtime", "maintenance", "changeover", "setup", "base", "speed"}
_MORE_THAN_ONE = {"count", "number", "num", "machines", "capacity", "quantity", "qty", "units", "parallel", "available"}
_HARMLESS = {"start", "end", "finish", "lead", "actual", "total", "makespan", "cost", "kg"}
_RULES |= {"break", "lunch"}
_COUNTS = ("pieces", "piece", "pcs", "units", "parts", "lot")  # headings of a quantity
_URGENCY = {"priority", "prio", "urgency", "importance", "penalty", "tardiness", "lateness"}
_PAST = {"order", "ordered", "created", "entered", "entry", "booked", "received", "changed", "updated", "last", "since"}
_PAST |= {"installed", "bought", "purchase", "purchased", "built", "commissioned"}


def is_quantity(figures: Figures) -> bool:
    found = figures.heading
    counts = found.ideas & {"quantity", "demand"} or (found.ideas & {"lot", "batch"} and "size" in found.words)
    return bool(counts or plain(figures.label) in _COUNTS) and "base" not in found.words


def bearing(reading: Reading, figures: Figures) -> list[Flag] | None:
    """Return None if unused figures do no harm; else the likeliest flags that would count them, if there are any."""
    is_apart = all(each.sheet.title != figures.sheet.title for each in reading.used)
    words, numbers = figures.heading.words | words_of(figures.sheet.title * is_apart), figures.cells.numbers
    term = reading.term([figures])
    if (flags := _by_content(reading, figures, term)) is not None:
        return flags
    if (
        figures.heading.field == "total"
        or (words & _HARMLESS and not words & {"due", "shift", *_URGENCY})
        or (numbers == 0).all()
    ):
        return None
    if (
        words & _URGENCY
        and (figures.has_numbers or are_grades(figures.cells))
        and JOB in figures.owners
        and "due" in reading.uses
    ):
        is_even = len(figures.cells.distinct()) == 1
        return None if is_even else [("use", f"weight={term}")]  # unless 1 is the most urgent
    if list(figures.owners) == [MACHINE] and figures.has_numbers and figures.heading.words & _MORE_THAN_ONE:
        return None if (numbers == 1).all() else [("use", f"count={term}")] * bool(numbers.max() < 8)
    if figures.has_numbers and MACHINE in figures.owners and words & {"machine"} and words & {"count", "parallel"}:
        return None if (numbers == 1).all() else []
    if is_quantity(figures) and figures.has_numbers and figures.owners:
        return None if (numbers == 1).all() else reading.amend("duration", "({}) * {}", term)
    if figures.has_numbers and figures.heading.ideas & {"time", "duration"} and not words & _RULES:
        return reading.amend("duration", "{} + {}", term) if OPERATION in figures.owners else None
    is_matrix = not figures.owners and len(np.unique(figures.cells.columns)) > 1
    is_flow_shop = any(each.is_matrix for each in reading.used) and MACHINE not in reading.names
    is_route = (is_matrix or is_flow_shop) and words & {"sequence", "route", "routing"}
    return [] if words & _RULES or is_route or (is_matrix and "machine" in words) else None


def _by_content(reading: Reading, figures: Figures, term: Term) -> list[Flag] | None:
    """Whatever its heading, a column may hold what only a rule would: dates, times of day, or other jobs."""
    words, is_by_machine = figures.heading.words, list(figures.owners) == [MACHINE]
    if is_by_machine and words & {"hour", "h"} and words & {"day", "daily", "week", "weekly"}:
        return []
    if words & _PAST or figures.has_numbers:
        return None
    if is_by_machine and (has_dates(figures) or has_times(figures)):
        return (
            [("use", f"downtime={figures.sheet.title}")]
            if figures.heading.words & {"from", "to"} == figures.heading.words
            else []
        )
    if JOB in figures.owners and "due" not in reading.uses and not words & _HARMLESS and has_dates(figures):
        return [("use", f"due={term}")]
    return [("use", f"after={term}")] if figures not in reading.harmless and names_jobs(reading, figures) else None
