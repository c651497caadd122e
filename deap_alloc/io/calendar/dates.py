"""Dates, times of day and weekdays, as people write them in cells."""

import calendar
import re
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from deap_alloc.errors import InputError

from ..cells import Cells
from ..cells.names import quoted
from ..cells.sheet import Unusable
from ..cells.spelling import WORD
from ..words import word_lists


def _numbered(section: str) -> dict[str, int]:
    """Return the number, from 1, of each name in a section and of its first three letters."""
    return {
        short: number
        for language in word_lists(section).values()
        for number, spellings in enumerate(language, 1)
        for word in spellings.split("/")
        for short in (word, word[:3])
    }


DAY, NOON = 86_400, 43_200  # seconds
MONTHS, WEEKDAYS = _numbered("months"), _numbered("weekdays")
_SPANS = {word: days for days, words in word_lists("spans of weekdays").items() for word in words}
DAY_FIRST, MONTH_FIRST, SURE = "day first", "month first", "sure"  # the ways to read a date
_TIME = re.compile(r"(\d\d?)(?:[:h]([0-5]\d)(?::([0-5]\d)(?:\.\d+)?)?)? ?([ap])?(?(4)\.?m\.?)").fullmatch
# Hours and minutes without a colon. 6.5, 6.25 and 6.50 may be decimal hours, 0.30 a part of a day, and 630 minutes.
_WITHOUT_COLON = re.compile(
    r"(?:0\d\.?[0-5]\d|[12]\d[0-5][05]|0\.00|[1-9]\d?\.(?!25|50)[0-5][05])(?: ?(?:h|hrs|uhr))?"
    r"|\d\d?\.[0-5]\d ?(?:[ap]\.?m\.?|uhr)"
).fullmatch
_DATE = re.compile(
    r"(?:[a-z]{2,9}\.?,? (?=\w+\W+\w+\W+\d))?"  # a weekday
    r"(\d{1,4}|[a-z]{3,9})([-/. ]) ?(\d\d?|[a-z]{3,9})(?:\2|, )(\d{1,4})(?:[ t,]+(.+))?"
).fullmatch
_THROUGH = re.compile(r" ?(?:[-–—]|\.\.|\bto\b|\bthr(?:ough|u)\b) ?")


class Moment(NamedTuple):
    start: datetime
    is_day: bool  # whether it has no time of day

    @property
    def end(self) -> datetime:
        return self.start + timedelta(self.is_day)


def is_date(text: str) -> bool:
    return bool(readings_of(text))


def holds_dates(cells: Cells, serial: bool = False) -> bool:
    """Say whether some of the cells are dates. With `serial`, dates may be numbers, if all the numbers are."""
    if any(is_date(cells.sheet.shown(code)) for code in np.unique(cells.codes[cells.kinds == WORD])[:50].tolist()):
        return True
    numbers = cells.numbers[np.isfinite(cells.numbers)].tolist() if serial else []
    return bool(numbers) and all(counted_day(number, cells.sheet.epoch) for number in numbers)


def counted_day(number: float, epoch: datetime) -> Moment | None:
    """Return the date in 20270304, or in a spreadsheet's count of days from 2000 to 2099."""
    if (datetime(2000, 1, 1) - epoch).days <= number < (datetime(2100, 1, 1) - epoch).days:
        return Moment(epoch + timedelta(minutes=round(number * 1440)), not number % 1)
    text = f"{number:.0f}"
    day = _day(text[:4], text[4:6], text[6:]) if re.fullmatch(r"20\d{6}", text) else None
    return Moment(day, True) if day else None


def moments(cells: Cells, serial: bool = False) -> list[Moment | None]:
    """Return each cell's date, or None if it holds none. With `serial`, a number may be a date."""
    return moments_together([cells], serial)[0]


def moments_together(columns: Sequence[Cells], serial: bool = False) -> list[list[Moment | None]]:
    """Return the `moments` of columns that are written alike, such as From and To.

    Whether the day or the month comes first goes by them all. So does a workbook's midnight: it is a time of day
    where some cell has another, and else it stands for its whole day.
    """
    readings = (readings_of(cells.sheet.shown(code)) for cells in columns for code in cells.distinct())
    proved = {way for each in readings if len(each) == 1 for way in each} - {SURE}
    found = [[_moment(cells, at, proved) for at in range(len(cells.rows))] for cells in columns]
    if serial:
        found = [_with_counted_days(cells, dates) for cells, dates in zip(columns, found)]
    if any(each and each.start.time() != time() for dates in found for each in dates):
        return found
    return [_as_days(cells, dates) for cells, dates in zip(columns, found)]


def _moment(cells: Cells, at: int, proved: set[str]) -> Moment | None:
    """Read a cell's date in the way that other cells have proved."""
    ways = readings_of(cells.text(at))
    if len(set(ways.values())) > 1 and len(proved) != 1:
        cause = "may have the day or the month first; write dates as 2027-03-04"
        raise InputError(f"{cells.place(at)}: {quoted(cells.text(at))} {cause}")
    return next((ways[way] for way in (*proved, *ways) if way in ways), None)


def _with_counted_days(cells: Cells, dates: list[Moment | None]) -> list[Moment | None]:
    """Add the dates that are numbers. Among counts with a time of day, a whole one is a midnight."""
    counted = [counted_day(number, cells.sheet.epoch) for number in cells.numbers.tolist()]
    if any(each and not each.is_day for each in counted):
        counted = [each and each._replace(is_day=False) for each in counted]
    return [written or number for written, number in zip(dates, counted)]


def _as_days(cells: Cells, dates: list[Moment | None]) -> list[Moment | None]:
    """Take a workbook's dates for whole days, though their format shows a midnight."""
    are_formatted = (isinstance(cells.sheet.values[code], Unusable) for code in cells.codes.tolist())
    return [each._replace(is_day=True) if each and formatted else each for each, formatted in zip(dates, are_formatted)]


@lru_cache(maxsize=10_000)
def readings_of(text: str) -> dict[str, Moment]:
    if len(text) > 40 or not (match := _DATE(text.lower())):
        return {}
    first, mark, second, third, clock = match.groups()
    if (seconds := time_of_day(clock) if clock else 0) is None:
        return {}
    days = days_of(first, second, third, is_dotted=mark == ".")
    return {way: Moment(day + timedelta(seconds=seconds), not clock) for way, day in days.items()}


def days_of(first: str, second: str, third: str, is_dotted: bool) -> dict[str, datetime]:
    """Return the days that the three parts of a date may name, by the way in which they are read."""
    if len(first) == 4 and first.isdigit():
        ways = {SURE: (first, second, third)}
    elif first.isalpha():
        ways = {SURE: (third, first, second)}
    elif second.isalpha() or is_dotted:
        ways = {SURE: (third, second, first)}
    else:
        ways = {DAY_FIRST: (third, second, first), MONTH_FIRST: (third, first, second)}
    return {way: day for way, parts in ways.items() if (day := _day(*parts))}


def _day(year: str, month: str, day: str) -> datetime | None:
    number = int(month) if month.isdigit() else MONTHS.get(month) or MONTHS.get(month[:3], 0)
    full = full_year(year) if year.isdigit() else 0
    fits = 1900 < full < 9999 and 1 <= number <= 12 and day.isdigit()
    return datetime(full, number, int(day)) if fits and 1 <= int(day) <= calendar.monthrange(full, number)[1] else None


def full_year(digits: str) -> int:
    """Return the year in `2027`, `27` or `99`."""
    if len(digits) != 2:
        return int(digits)
    return int(digits) + (1900 if digits >= "80" else 2000)


def time_of_day(text: str) -> int | None:
    """Return the seconds since midnight of `06:30`, `6.30`, `0630`, `6` or `2 pm`; None if it may be something else."""
    text = text.strip().lower()
    if _WITHOUT_COLON(text):
        text = re.sub(r"(\d\d?)\.?(\d\d)(?: ?(?:hrs|h|uhr))?", r"\1:\2", text)
    if not (match := _TIME(text)):
        return None
    hours, minutes, seconds = (int(part or 0) for part in match.groups()[:3])
    hours = hours % 12 + 12 * (match[4] == "p") if match[4] else hours
    return total if (total := hours * 3600 + minutes * 60 + seconds) <= DAY else None


def hours_of(text: str) -> list[tuple[int, int]] | None:
    """Return the spans in `06:00-12:00, 12:30-14:00`. One that ends before it starts runs into the next day."""
    spans = []
    for part in re.split(r"[,;&+/]|\band\b", text.lower()):
        if len(ends := _THROUGH.split(part)) != 2:
            return None
        start, end = map(time_of_day, ends)
        if start is None or end is None:
            return None
        if re.search(r"p\.?m?\.?$", ends[1].strip()) and re.fullmatch(r"[1-9][\d:.]*", ends[0].strip()):
            start += NOON if start + NOON < end else 0  # as in `2-10 pm`
        spans.append((start, end + DAY * (end <= start)))
    return spans


def weekdays(text: str) -> list[int] | None:
    """Return the days in `Mon-Fri`, `Mo, We` or `weekends`, with Monday as 0."""
    text = text.lower().strip()
    text = _SPANS.get(text, text)
    days: list[int] = []
    for part in re.split(r"(?:[,;&+/ ]|\band\b)+", _THROUGH.sub("-", text)):
        ends = [weekday(name) for name in part.split("-")]
        first, last = ends[0], ends[-1]
        if first is None or last is None or len(ends) > 2:
            return None
        days += [(first + step) % 7 for step in range((last - first) % 7 + 1)]
    return days


def weekday(name: str) -> int | None:
    name = name.lower().rstrip(".")
    return next((day - 1 for whole, day in WEEKDAYS.items() if len(name) > 1 and f"{whole}s".startswith(name)), None)
