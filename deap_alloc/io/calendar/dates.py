"""Dates, times of day and weekdays, as people write them in cells."""

import calendar
import re
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from deap_alloc.errors import InputError

from ..cells import Cells
from ..cells.names import quoted
from ..cells.spelling import WORD
from ..words import word_lists


def _numbered(section: str) -> dict[str, int]:
    """Return the number, from 1, of each name in a section and of its first three letters."""
    lines = enumerate(word_lists(section).items(), 1)
    return {short: at for at, (name, others) in lines for word in (name, *others) for short in (word, word[:3])}


DAY = 86_400  # seconds
MONTHS, WEEKDAYS = _numbered("months"), _numbered("weekdays")
_SPANS = {word: days for days, words in word_lists("spans of weekdays").items() for word in words}
_TIME = re.compile(r"(\d\d?)(?:[:h]([0-5]\d)(?::([0-5]\d)(?:\.\d+)?)?)? ?([ap])?(?(4)\.?m\.?)").fullmatch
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
    return bool(_readings(text))


def holds_dates(cells: Cells, serial: bool = False) -> bool:
    """Say whether some of the cells are dates. With `serial`, dates may be numbers, if all the numbers are."""
    if any(is_date(cells.sheet.shown(code)) for code in np.unique(cells.codes[cells.kinds == WORD])[:50].tolist()):
        return True
    numbers = cells.numbers[np.isfinite(cells.numbers)].tolist() if serial else []
    return bool(numbers) and all(map(_serial, numbers))


def _serial(number: float) -> Moment | None:
    """Return the date in 20270304, or in a spreadsheet's count of days from 2000 to 2099."""
    if 36_526 <= number < 73_051:
        return Moment(datetime(1899, 12, 30) + timedelta(minutes=round(number * 1440)), not number % 1)
    text = f"{number:.0f}"
    day = _day(text[:4], text[4:6], text[6:]) if re.fullmatch(r"20\d{6}", text) else None
    return Moment(day, True) if day else None


def moments(cells: Cells, serial: bool = False) -> list[Moment | None]:
    """Return each cell's date, or None if it holds none. Whether the day or the month comes first goes by them all."""
    texts = [cells.sheet.shown(code) for code in cells.codes.tolist()]
    found = list(map(_readings, texts))
    proved = {order for each in found if len(each) == 1 for order in each} - {"sure"}
    for at, each in enumerate(found):
        if len(set(each.values())) > 1 and len(proved) != 1:
            cause = "may have the day or the month first; write dates as 2027-03-04"
            raise InputError(f"{cells.place(at)}: {quoted(texts[at])} {cause}")
    counted = map(_serial, cells.numbers.tolist()) if serial else [None] * len(found)
    return [
        next((each[order] for order in (*proved, *each) if order in each), day) for each, day in zip(found, counted)
    ]


@lru_cache(maxsize=10_000)
def _readings(text: str) -> dict[str, Moment]:
    if len(text) > 40 or not (match := _DATE(text.lower())):
        return {}
    first, mark, second, third, clock = match.groups()
    if (seconds := time_of_day(clock) if clock else 0) is None:
        return {}
    if len(first) == 4 and first.isdigit():
        orders = {"sure": (first, second, third)}
    elif first.isalpha():
        orders = {"sure": (third, first, second)}
    elif second.isalpha() or mark == ".":
        orders = {"sure": (third, second, first)}
    else:
        orders = {"day first": (third, second, first), "month first": (third, first, second)}
    days = {order: _day(*parts) for order, parts in orders.items()}
    return {order: Moment(day + timedelta(seconds=seconds), not clock) for order, day in days.items() if day}


def _day(year: str, month: str, day: str) -> datetime | None:
    number = int(month) if month.isdigit() else MONTHS.get(month) or MONTHS.get(month[:3], 0)
    full = int(year) + 2000 * (len(year) == 2)
    fits = 1900 < full < 9999 and 1 <= number <= 12 and day.isdigit()
    return datetime(full, number, int(day)) if fits and 1 <= int(day) <= calendar.monthrange(full, number)[1] else None


def time_of_day(text: str) -> int | None:
    """Return the seconds since midnight of `06:30`, `6` or `2 pm`."""
    if not (match := _TIME(text.strip().lower())):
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
