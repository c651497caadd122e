"""Tells the names of periods, such as Week 3, 2027-W03, Mar 27 or a date, and puts them in order."""

import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from ..cells import name_key
from ..tables.translation import plain
from ..words import word_lists
from .dates import MONTHS, WEEKDAYS

UNIT_OF = {word: unit for unit, words in word_lists("lengths of periods").items() for word in words}
_LETTERS = {"w": "week", "m": "month", "q": "quarter", "d": "day", "p": "period", "t": "period", "": "period"}
_NAMED = {name: (unit, at) for unit, names in (("month", MONTHS), ("day", WEEKDAYS)) for name, at in names.items()}
_BEFORE_DATE = re.compile(
    r"^(w/?[bce]|(week|wk) (of|starting|beginning|commencing|ending)|"
    r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?)\W+(?=.*\d)(?=\w+\W+\w)"
)
_CYCLES = {"week": 52, "month": 12, "quarter": 4, "day": 7}  # after which the numbers begin again


class Period(NamedTuple):
    unit: str  # or "date"
    numbers: tuple[int, ...]  # a date's as written; else the year, or 0, and the period's own
    is_sure: bool = True  # W1 may be a warehouse, and 3 anything.


@lru_cache(maxsize=10_000)
def period(text: str) -> Period | None:
    """Return what a name says of its place in time, or None if it is no period's."""
    parts = re.findall(r"\d+|[^\W\d_]+", _bare(name_key(text))) if len(text) <= 40 else []
    digits, words = [part for part in parts if part.isdecimal()], [part for part in parts if not part.isdecimal()]
    numbers, years = (
        list(map(int, digits)),
        [int(part) for part in digits if len(part) == 4 and 1990 < int(part) < 2200],
    )
    word = words[0] if len(words) == 1 else ""
    if len(words) > 1 or len(numbers) > 3:
        return None
    if word in _NAMED:
        return _named(*_NAMED[word], numbers, digits)
    if not word and len(numbers) == 3:
        return Period("date", tuple(numbers)) if _day(numbers, True) or _day(numbers, False) else None
    if len(digits) == 1 and len(digits[0]) == 6 and digits[0].startswith("20"):  # 202703
        years, numbers = [numbers[0] // 100], [numbers[0] // 100, numbers[0] % 100]
    unit = UNIT_OF.get(word) or UNIT_OF.get(plain(word)) or _LETTERS.get(word)
    if unit == "quarter" and len(numbers) == 2 and not years and min(numbers) < 5 < max(numbers):  # 1Q27
        years, numbers = [2000 + max(numbers)], [2000 + max(numbers), min(numbers)]
    year = years[0] if len(numbers) == 2 and years else 0
    own = [number for number in numbers if number != year or not year]
    if unit is None or len(own) != 1:
        return None
    return Period(unit, (year, own[0]), word not in _LETTERS or bool(year))


def is_sure(text: str) -> bool:
    """Say whether a name can only be a period's."""
    return (found := period(text)) is not None and found.is_sure


def _bare(text: str) -> str:
    """Leave out the words that add nothing to a date or a number: `w/c 4 Jan`, `Mon 4 Jan`, `FY27 Q1`, `1st week`."""
    text = re.sub(r"\bfy ?(\d\d)\b", r"20\1", re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bfy(?= ?\d{4})", "", text))
    return _BEFORE_DATE.sub("", text)


def _named(unit: str, number: int, numbers: list[int], digits: list[str]) -> Period | None:
    """`Mar 27` is taken for a month of 2027. Beside other Marches it will count as a day."""
    if len(numbers) == 2 and unit == "month":
        day, year = numbers[::-1] if len(digits[0]) == 4 else numbers
        return Period("date", (year + 2000 * (year < 100), number, day))
    return Period(unit, (numbers[0] if numbers else 0, number)) if len(numbers) <= (unit == "month") else None


def _day(numbers: Sequence[int], day_first: bool) -> int:
    """Return a date's count of days, or 0 if it is none."""
    first, second, third = numbers
    year, month, day = numbers if first > 31 else (third, second, first) if day_first else (third, first, second)
    try:
        return date(year + 2000 * (year < 100), month, day).toordinal()
    except (ValueError, OverflowError):
        return 0


def key_of(text: str) -> object:
    """Return what two spellings of one period share: `Week 03` is `W3` and `3`."""
    found = period(text)
    return name_key(text) if found is None else found.numbers


def match(text: str, known: dict[object, str]) -> str:
    """Return the period that a name stands for, among those known by their keys. One of the two may lack its year."""
    key = key_of(text)
    if key in known or not isinstance(key, tuple) or len(key) != 2:
        return known.get(key, "")
    dated = ((other, name) for other, name in known.items() if isinstance(other, tuple) and len(other) == 2)
    alike = [name for (year, number), name in dated if number == key[1] and not (year and key[0])]
    return alike[0] if len(alike) == 1 else ""


def unit_of(names: Sequence[str]) -> str:
    """Return the length of these periods, if their names or their spacing tell it."""
    periods, places = [period(name) for name in names], positions(names)
    units = {found.unit for found in periods if found and found.is_sure}
    if units == {"date"} and places and len(places) > 1:
        return {1: "day", 7: "week", 28: "month", 30: "month", 31: "month"}.get(_least_step(places), "")
    return units.pop() if len(units) == 1 and units != {"period"} and units != {"date"} else ""


def positions(names: Sequence[str]) -> list[int] | None:
    """Return a number for each name that grows with time, or None if the names do not tell."""
    periods = [found for name in names if (found := period(name))]
    if len(periods) < len(names) or len({len(found.numbers) for found in periods}) != 1:
        return None
    if periods[0].unit == "date":  # Is 03/04 in March? The reading with the shorter horizon is the likelier.
        ways = [[_day(found.numbers, day_first) for found in periods] for day_first in (True, False)]
        return min(filter(all, ways), key=lambda days: max(days) - min(days), default=None)
    (years, numbers), cycle = zip(*(found.numbers for found in periods)), _CYCLES.get(periods[0].unit, 0)
    if any(years):
        if max(years) < 32 and max(years) - min(years) > 3:  # 5 Jan, 12 Jan
            return _unwound([31 * number + day for day, number in zip(years, numbers)], 31 * 12)
        length = max(*numbers, cycle) if max(numbers) > 12 or periods[0].unit != "period" else 12
        return [year * length + number for year, number in zip(years, numbers)]
    cycle = cycle or 52 * (max(numbers) in (52, 53))  # Such bare numbers are weeks.
    return _unwound(list(numbers), max(*numbers, cycle)) if max(numbers) <= cycle + 1 and cycle else list(numbers)


def _unwound(numbers: list[int], cycle: int) -> list[int]:
    """November to January crosses a year's end. A whole year begins where its list does, if that is in order."""
    steps = [(later - earlier) % cycle for earlier, later in pairwise(numbers)]
    ordered = sorted(numbers)
    gaps = [ordered[0] + cycle - ordered[-1], *(later - earlier for earlier, later in pairwise(ordered))]
    start = ordered[gaps.index(max(gaps))] if 2 * max(gaps) > cycle else ordered[0]
    start = numbers[0] if set(steps) == {1} else start
    return [number + cycle * (number < start) for number in numbers]


def _least_step(places: list[int]) -> int:
    return min(later - earlier for earlier, later in pairwise(sorted(places)))


def gap_in(names: Sequence[str]) -> tuple[str, str] | None:
    """Return two neighbours among ordered periods that have room for another between them. Days may skip a weekend."""
    places = positions(names)
    if places is None or len(places) < 3 or unit_of(names) == "day":
        return None
    steps = zip(pairwise(names), pairwise(places))
    return next((pair for pair, (earlier, later) in steps if later - earlier > 1.5 * _least_step(places)), None)
