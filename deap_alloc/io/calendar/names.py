"""The name of one period, such as Week 3, 2027-W03, Mar 27 or a date: what it says, and how to write its like."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from ..cells import name_key
from ..cells.sheet import EPOCH_1900
from ..tables.translation import plain
from ..words import word_lists
from .dates import DAY_FIRST, MONTH_FIRST, MONTHS, SURE, WEEKDAYS, counted_day, days_of, full_year

DATE, WEEKDAY = "date", "weekday"  # units, beside the lengths of periods
ANY = "period"  # the unit of names that tell none
UNIT_OF = {word: unit for unit, words in word_lists("lengths of periods").items() for word in words}
_LETTERS = {"": ANY} | {
    word: unit for unit, words in word_lists("letters for lengths of periods").items() for word in words
}
_MOST_IN_A_YEAR = {"week": 53, "month": 12, "quarter": 4, ANY: 53}
_SHORT_YEARS = range(21, 60)  # that two digits may stand for beside a number; 2027 itself is no week of 2020
_PARTS = re.compile(r"(\d+|[^\W\d_]+)")
_WEEK_OF = r"w/?[bce]|(week|wk) (of|starting|beginning|commencing|ending)"
_ON_WEEKDAY = r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?"
_BEFORE_DATE = re.compile(rf"^({_WEEK_OF}|{_ON_WEEKDAY})\W+(?=.*\d)(?=\w+\W+\w)")
_DAY_AND_MONTH = re.compile(r"\d\d?/\d\d?|\d\d\.\d\d|\d\d?\.\d\d?\.").fullmatch  # 1.2 and 1-2 are none
_ADDS_NOTHING = re.compile(r"(?<=\d)(st|nd|rd|th)\b|\bfy(?= ?\d{4})|[ t]0?0:00(:00)?$")


class Period(NamedTuple):
    unit: str
    year: int  # 0 if the name has none
    number: int  # of a date, the month
    day: int = 0


Readings = tuple[Period | None, Period | None]
_NONE: Readings = None, None


@lru_cache(maxsize=100_000)
def readings(text: str) -> Readings:
    """Return what a name says in each of two ways, between which only its neighbours can decide.

    `03/04/2027` has the day first, or the month. `Mar 27` is a month of 2027, or a day. `2703` has a year, or none.
    """
    parts = _parts(text)
    digits, words = [part for part in parts if part.isdecimal()], [part for part in parts if not part.isdecimal()]
    word = "".join(words)
    if len(words) > 1 or len(parts) > 3:
        return _NONE
    if word in WEEKDAYS:
        return _NONE if digits else _only(Period(WEEKDAY, 0, WEEKDAYS[word]))
    if len(parts) == 3 and (word in MONTHS or not word):
        return _dated(parts, is_dotted="." in text)
    if word in MONTHS:
        return _of_month(MONTHS[word], "".join(digits))
    unit = _unit(word) or _LETTERS.get(word)
    if unit is None or len(digits) not in (1, 2):
        return _NONE
    if len(digits) == 1:
        return _of_number(unit, digits[0])
    if _DAY_AND_MONTH(text):
        (day_first, month_first), (year_last, year_first) = _without_year(*digits), _of_year(unit, *digits[::-1])
        return day_first or year_last, month_first or year_first
    return _of_year(unit, *(digits[::-1] if parts[0] == word else digits))


def is_period(text: str) -> bool:
    """Say whether a name may be a period's. Two small numbers alone, as in 24.10 or 21-30, are not enough."""
    return any(readings(text)) and not re.fullmatch(r"\d\d?\W+\d\d?\W*", text)


def is_sure(text: str) -> bool:
    """Say whether a name can only be a period's. W1 may be a warehouse, and 3 anything."""
    first, second = readings(text)
    if not (found := first or second):
        return False
    word = "".join(part for part in _parts(text) if not part.isdecimal())
    if word not in _LETTERS:
        return True
    if found.unit == DATE:
        return not text.isdecimal()
    has_short_year = found.unit == "quarter" or re.fullmatch(r"\d\d\W?w\d\d", text.lower())
    return bool(found.year and (str(found.year) in "".join(_parts(text)) or has_short_year))


def is_span(text: str) -> bool:
    """Say whether a name may be that of several periods, as `Week 3-4`, `Jul-Sep` and `Week 9+` are."""
    found = re.fullmatch(r"(.+?) ?(?:\+|[-\u2013] ?(\w[\w ]*))", text[:40])
    return bool(found and is_sure(found[1]) and (not found[2] or is_period(found[2])))


def _parts(text: str) -> list[str]:
    """Return the words and the numbers of a name, less those that add nothing: `w/c 4 Jan`, `FY27 Q1`, `1st week`."""
    if len(text) > 40:
        return []
    bare = re.sub(r"\bfy ?(\d\d)\b", r"20\1", _ADDS_NOTHING.sub("", name_key(text)))
    return _PARTS.findall(_BEFORE_DATE.sub("", bare))


def _unit(word: str) -> str | None:
    return UNIT_OF.get(word) or UNIT_OF.get(plain(word))


def _only(period: Period) -> Readings:
    return period, period


def on_day(day: date) -> Period:
    return Period(DATE, day.year, day.month, day.day)


def _dated(parts: list[str], is_dotted: bool) -> Readings:
    days = days_of(parts[0], parts[1], parts[2], is_dotted)
    first, second = (days.get(way) or days.get(SURE) for way in (DAY_FIRST, MONTH_FIRST))
    return on_day(first) if first else None, on_day(second) if second else None


def _of_month(month: int, digits: str) -> Readings:
    """Read the number beside a month's name as a year, and as a day."""
    if len(digits) not in (1, 2):
        return _only(Period("month", int(digits or 0), month)) if len(digits) in (0, 4) else _NONE
    in_year = Period("month", full_year(digits), month) if len(digits) == 2 else None
    return in_year, _without_year(digits, str(month))[0]


def _without_year(first: str, second: str) -> Readings:
    """Read two numbers as a day and a month, and as a month and a day."""
    one, other = _dated([first, second, "2000"], is_dotted=False)  # a leap year
    return one and one._replace(year=0), other and other._replace(year=0)


def _of_number(unit: str, digits: str) -> Readings:
    """Read a number as a date, or as a year and a period in it, and as the plain number that it may be."""
    number = Period(unit, 0, int(digits))
    if len(digits) in (4, 6):
        return _in_year(unit, digits[:-2], digits[-2:]) or number, number
    if len(digits) in (5, 8) and (day := counted_day(int(digits), EPOCH_1900)):
        return on_day(day.start), number
    return _only(number)


def _of_year(unit: str, first: str, second: str) -> Readings:
    """Read two numbers with either of them as the year."""
    one, other = _in_year(unit, first, second), _in_year(unit, second, first)
    return (one or other, other or one) if 4 in (len(first), len(second)) else (one, other)


def _in_year(unit: str, year: str, number: str) -> Period | None:
    if len(year) == 4:
        fits = 1990 < int(year) < 2200 and len(number) < 4
    else:
        fits = int(year) in _SHORT_YEARS and 0 < int(number) <= _MOST_IN_A_YEAR.get(unit, 0)
    return Period(unit, full_year(year), int(number)) if fits else None


def written_like(model: str, way: int, period: Period, others: Sequence[str]) -> str:
    """Return a name for a period in the manner of another's, such that it is read back in the same way.

    The other names tell the language of the months.
    """
    old = readings(model)[way] or period
    model = re.sub(rf"(?i)^{_ON_WEEKDAY}\W+(?=\w)|(?<=\d)(st|nd|rd|th)\b", "", model)
    is_padded = bool(old.year or has_leading_zero(model))
    choices = [_in_place_of(part, old, period, others, is_padded) or [part] for part in _PARTS.split(model)]
    names = ["".join(parts) for parts in product(*choices)]
    fitting = (name for name in names if (found := readings(name)[way]) and found[1:] == period[1:])
    return next(fitting, " ".join(str(part) for part in period if part))


def has_leading_zero(name: str) -> bool:
    return bool(re.search(r"(?<!\d)0\d", name))


def _in_place_of(part: str, old: Period, new: Period, others: Sequence[str], is_padded: bool) -> list[str]:
    """Return what may take the place of a word or a number in the old period's name, to make the new one's."""
    if part.lower() in MONTHS or (part.lower() in WEEKDAYS and old.unit == WEEKDAY):
        name = _language(WEEKDAYS if old.unit == WEEKDAY else MONTHS, others)[new.number - 1]
        name = name[:3] if all(len(word) <= 3 for word in _month_words(others)) else name
        return [name.upper() if part.isupper() else name.capitalize() if part.istitle() else name]
    if not part.isdecimal():
        return []
    width = len(part) if is_padded else 0
    return [f"{later:0{width}}" for earlier, later in zip(_numbers(old), _numbers(new)) if earlier == int(part)]


def _month_words(names: Sequence[str]) -> set[str]:
    return {word for name in names for word in _parts(name) if word in MONTHS or word in WEEKDAYS}


def _language(table: dict[str, int], names: Sequence[str]) -> list[str]:
    """Return the months or the weekdays in the language that has most of these names."""
    lines = word_lists("months" if table is MONTHS else "weekdays").values()
    languages, words = [[spellings.partition("/")[0] for spellings in line] for line in lines], _month_words(names)
    return max(languages, key=lambda language: len(words & {*language, *(word[:3] for word in language)}))


def _numbers(period: Period) -> list[int]:
    """Return all the numbers that a period's name may hold."""
    _, year, number, day = period
    serial = (datetime(year, number, day) - EPOCH_1900).days if year and day else 0
    return [
        number,
        day,
        year,
        year % 100,
        year * 100 + number,
        year % 100 * 100 + number,
        year * 10_000 + number * 100 + day,
        serial,
    ]
