"""Reads each job's release, due time and weight."""

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.calendar.dates import moments
from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.cells.spelling import NUMBER
from deap_alloc.io.mapping.assembly import Assembly
from deap_alloc.io.reading import units
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.formula import Term
from deap_alloc.io.reading.guessing import best, candidates, guess

from ..clock import Clock
from ..fields import JOB
from .entries import TIMES, agreed, figures_of, has_dates

# Among other words, these still tell what a column of dates is.
_TELLING = {"release": {"release", "earliest", "arrival"}, "due": {"due", "deadline", "delivery", "promised"}}
_SERIAL_DAYS = (40_000, 55_000)  # the years 2009 to 2050
GRADES = {"low": 1, "normal": 2, "medium": 2, "standard": 2, "high": 4, "urgent": 8, "rush": 8, "critical": 8}


def guess_orders(reading: Reading) -> None:
    """A weight counts only if the objective has weights."""
    for name in TIMES:
        timed = [each for each in candidates(reading, name) if each.has_numbers or has_dates(each)]
        dated = (each for each in reading.open if JOB in each.owners and each.heading.words & _TELLING[name])
        if term := reading.uses.get(name) or best(reading, name, timed or list(filter(has_dates, dated))):
            if isinstance(term, Term) and not any(map(has_dates, term.figures)):
                term = units.converted(term, reading.units.get("time"))
                _doubt_serial_dates(reading, name, term)
            reading.uses[name] = term
    if "due" in reading.uses or reading.request.settings.get("objective") == "flow_time":
        guess(reading, "weight")


def _doubt_serial_dates(reading: Reading, name: str, term: Term) -> None:
    """A spreadsheet's date that has lost its format is a count of days, such as 46450."""
    for figures in term.figures if name not in reading.request.use and "origin" in reading.request.settings else ():
        numbers = figures.cells.numbers[figures.cells.kinds == NUMBER]
        if len(numbers) and _SERIAL_DAYS[0] < numbers.min() and numbers.max() < _SERIAL_DAYS[1]:
            cause = f"{figures.what} seems to hold dates as counts of days; format them as dates, or confirm them"
            reading.doubt(f"{figures.place}: {cause}", ("use", f"{name}={term}"))


def by_job(assembly: Assembly, name: str, clock: Clock | None) -> np.ndarray:
    """A due date without a time of day is that day's end. A release before time 0 is at 0."""
    figures = figures_of(assembly.reading, name)
    if name in TIMES and clock and any(map(has_dates, figures)):
        found = _dates(assembly, name, clock)
    elif name == "weight" and figures and all(are_grades(each.cells) for each in figures):
        found = agreed(assembly, name, JOB, lambda cells, at: GRADES[name_key(cells.text(at))])
        used = ", ".join(f"{word} {value}" for word, value in GRADES.items() if word in figures[0].cells.names())
        assembly.reading.assumed.append(f"{figures[0].place}: the weights are {used}, and 1 where there is none")
    else:
        return assembly.values(name)
    return np.array([found.get(job, np.nan) for job in range(assembly.size(JOB))])


def are_grades(cells: Cells) -> bool:
    return bool(cells.codes.any()) and cells.names() <= GRADES.keys()


def _dates(assembly: Assembly, name: str, clock: Clock) -> dict[int, float]:
    dates = {id(part.figures.cells): moments(part.figures.cells, serial=True) for part in assembly.parts_of(name)}

    def time(cells: Cells, at: int) -> float:
        if (moment := dates[id(cells)][at]) is None:
            cause = "is no date, as the others are; write it as 2027-03-04"
            raise InputError(f"{cells.place(at)}: {quoted(cells.text(at))} {cause}")
        return clock.time(moment.end) if name == "due" else max(0, clock.time(moment.start))

    return agreed(assembly, name, JOB, time)
