"""Tells into which of a plan's periods a date falls, or a period that may lie outside the plan."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from datetime import date
from math import inf, isnan, nan

from ..cells import Cells
from .dates import moments
from .names import DATE, Period, readings
from .periods import Timeline, are_alike, matched

_DAYS_IN = {"week": 7, "month": 31}  # of the last period, if periods are named by dates
_IN_A_YEAR = {"week": 52, "month": 12, "quarter": 4}
_ENDING = re.compile(r"(?i)\bw/?e\b|\bending\b")


def placed(cells: Cells, names: Sequence[str], line: Timeline | None) -> list[float]:
    """Return each cell's period by its number: -1 before the first, their count after the last, and NaN if unknown."""
    texts = list(map(cells.sheet.label, cells.codes.tolist()))
    spelt, numbers = matched([*names, *texts], names), {name: at for at, name in enumerate(names)}
    found = [numbers.get(spelt[text], nan) for text in texts]
    if line is None or not (lacking := [at for at, number in enumerate(found) if isnan(number)]):
        return found
    starts, end = _bounds(line)
    counts_from_one = line.unit == "week" and not line.has_years and starts[0] == 1  # They may be no calendar's weeks.
    for at, moment in zip(lacking, moments(cells.only(lacking), serial=True)):
        period = _containing(moment.start.date(), line.unit) if moment else readings(texts[at])[line.way]
        if period and are_alike(period.unit, line.unit):
            place = _place(line, period)
            if not (moment and counts_from_one) or 0 <= place < end + len(names):
                found[at] = len(names) if place >= end else bisect_right(starts, place) - 1
    return found


def _bounds(line: Timeline) -> tuple[list[int], int]:
    """Return the place at which each period begins, and that after the last. A date may be its period's last day."""
    places, length = list(line.names), _DAYS_IN.get(line.length, 1) if line.unit == DATE else 1
    ends_months = line.length == "month" and line.unit == DATE and all(date.fromordinal(at).day > 27 for at in places)
    if ends_months or (line.unit == DATE and _ENDING.search(line.names[places[0]])):
        return [places[0] - length + 1, *(at + 1 for at in places[:-1])], places[-1] + 1
    return places, places[-1] + length


def _containing(day: date, unit: str) -> Period | None:
    if unit == "week":
        return Period(unit, *day.isocalendar()[:2])
    if unit == DATE:
        return Period(unit, day.year, day.month, day.day)
    numbers = {"month": day.month, "quarter": (day.month + 2) // 3}
    return Period(unit, day.year, numbers[unit]) if unit in numbers else None


def _place(line: Timeline, period: Period) -> float:
    """Return a period's place on a line, though it may lie beyond the ends. With no years, the nearest is taken."""
    first, last = min(line.names), max(line.names)
    is_dated = period.year and line.has_years
    if period.day:
        years = [period.year] if is_dated else range(min(line.starts) - 1, max(line.starts) + 1)
        places = [date(year, period.number, 1).toordinal() + period.day - 1 for year in years]
    elif is_dated:
        beyond = -inf if period.year < min(line.starts) else inf
        return line.starts.get(period.year, beyond) + period.number
    else:
        places = [start + period.number for start in list(line.starts.values())[:-1]]
        if (cycle := _IN_A_YEAR.get(line.unit)) and 0 < first + cycle - places[0] <= cycle / 4:
            places.append(places[0] - cycle)  # late in the year before
        elif cycle and 0 < places[-1] + cycle - last <= cycle / 4:
            places.append(places[-1] + cycle)
    return min(places, key=lambda place: max(first - place, place - last, 0))
