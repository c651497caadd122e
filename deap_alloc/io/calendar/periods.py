"""Puts the names of periods on a line of time: in order, with those that are missing, and whatever their spelling."""

from calendar import monthrange
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import accumulate, islice, pairwise

from ..cells import name_key
from . import gaps
from .names import ANY, DATE, WEEKDAY, Period, has_leading_zero, on_day, readings, written_like
from .order import first_of

MOST_MISSING = 1_000  # periods that are looked for between those that are named
_DAYS_IN = {"week": 7, "month": 28, "quarter": 90, "year": 365}  # at least
_LENGTH_OF = {1: "day", 7: "week", 28: "month", 29: "month", 30: "month", 31: "month"}  # by the days between dates
_CYCLES = {"week": 52, "month": 12, "quarter": 4, WEEKDAY: 7}  # after which the numbers begin again
# Where the unit does not tell that, the highest number may.
_LIKELY_CYCLES = {ANY: {12: 12, 13: 13, 52: 52, 53: 53}, "day": {7: 7, 28: 28, 29: 29, 30: 30, 31: 31}}
_ANY_YEARS = range(2001, 2029)  # Dates without a year fall as they do in one of these.

Follows = Collection[tuple[str, str]]  # names of which a table lists the second straight after the first


@dataclass(frozen=True)
class Timeline:
    """Each period has a place, which grows by one with each week, say, or with each day if the periods are dates."""

    unit: str
    way: int  # which of their two readings the names have
    has_years: bool  # If the names have none, any that fit are taken.
    starts: dict[int, int]  # by year, the place before its first period; then that of the year after the last
    places: dict[str, int]  # by name, as they are listed
    step: int = 0  # from one period's place to the next, if that is known; else the names tell it

    @cached_property
    def names(self) -> dict[int, str]:
        """By place and in order of time, the first spelling of each period."""
        return dict(sorted({place: name for name, place in reversed(self.places.items())}.items()))

    @cached_property
    def _spans(self) -> Sequence[int]:
        return gaps.longer_than_days(list(self.names)) if self.unit == DATE else ()

    @property
    def is_daily(self) -> bool:
        """Whether the periods are days of the calendar, of which some may be days off."""
        return self.unit in (DATE, WEEKDAY) and not self._spans

    @cached_property
    def missing(self) -> list[int]:
        """The places that have no name, though they are periods; one more than `MOST_MISSING` at most."""
        places = list(self.names)
        every = gaps.all_days(places) if self.is_daily else self._spans or gaps.all_numbers(places)
        if self.step:
            every = range(places[0], places[-1] + 1, self.step)
        return list(islice((place for place in every if place not in self.names), MOST_MISSING + 1))

    @property
    def is_uneven(self) -> bool:
        """Whether they are dates that fall neither by month nor by week, nor on most working days."""
        return self.unit == DATE and self.is_daily and 4 * len(self.missing) > len(self.names)

    @property
    def is_scattered(self) -> bool:
        """Whether they are uneven dates that no holiday explains: most days are missing, and few follow one another."""
        apart = gaps.steps(list(self.names))
        return self.is_uneven and len(self.missing) > len(self.names) and 2 * apart.count(1) <= len(apart)

    @property
    def length(self) -> str:
        """How long a period is, such as "week", or "" if the names do not tell."""
        if self.unit != DATE:
            return {ANY: "", WEEKDAY: "day"}.get(self.unit, self.unit)
        return _LENGTH_OF.get(min(gaps.steps(list(self.names)), default=0), "")

    def overrules(self, follows: Follows) -> bool:
        """Say whether the names are listed by their numbers, and yet begin elsewhere, as 1, 2, 51 and 52 do at 51."""
        numbers = {name: self._period(place)[2:] for name, place in self.places.items() if not self.has_years}
        are_sorted = bool(numbers) and all(numbers[a] <= numbers[b] for a, b in follows)
        return are_sorted and any(self.places[a] > self.places[b] for a, b in follows)

    def skip(self) -> tuple[str, str] | None:
        """Return two neighbours that leave out a period between them, or that go by every second week or the like."""
        for (earlier, one), (later, other) in pairwise(self.names.items()):
            if self.missing and earlier < self.missing[0] < later:
                return one, other
            if later - earlier > 1 and not self.is_daily and (self.unit != DATE or not self.length):
                return one, other
        return None

    def locate(self, names: Sequence[str]) -> dict[str, int]:
        """Return the places of those of another table's names that lie between the first period and the last."""
        ways = (
            {name: place for name in names if (place := self._inside(readings(name)[way])) is not None}
            for way in (self.way, 1 - self.way)
        )
        return max(ways, key=lambda found: len(self.names.keys() & found.values()))

    def with_places(self, places: dict[str, int]) -> "Timeline":
        """Return the same line with more names. Those that it has already come first."""
        return replace(self, places=self.places | {name: at for name, at in places.items() if name not in self.places})

    def names_for(self, places: Iterable[int]) -> dict[str, int]:
        """Return names for these places, written as the others are."""
        periods = {name: found for name in self.places if (found := readings(name)[self.way])}
        padded = filter(has_leading_zero, periods)
        model = next(padded, "") or min(periods, key=lambda name: periods[name].day or periods[name].number)
        others = list(islice(periods, 12))
        return {written_like(model, self.way, self._period(place), others): place for place in places}

    def _period(self, place: int) -> Period:
        if self.unit == DATE:
            period = on_day(date.fromordinal(place))
        else:
            year = max((year for year, start in self.starts.items() if start < place), default=min(self.starts))
            period = Period(self.unit, year, place - self.starts[year])
        return period if self.has_years else period._replace(year=0)

    def _inside(self, period: Period | None) -> int | None:
        """Return a period's place if it has just one within the line. Either of the two may lack its year."""
        if period is None or not are_alike(period.unit, self.unit):
            return None
        first, last = next(iter(self.names)), next(reversed(self.names))
        years = [period.year] if period.year and self.has_years else self.starts
        places = (_place(period._replace(year=year), self.starts) for year in years)
        found = [place for place in places if place is not None and first <= place <= last]
        return found[0] if len(found) == 1 else None


def are_alike(unit: str, other: str) -> bool:
    """Say whether periods of two units may be the same ones. A bare number may count any, but it is no date."""
    units = {unit, other}
    return len(units) == 1 or units == {"day", WEEKDAY} or (ANY in units and DATE not in units)


def timeline(
    names: Sequence[str], follows: Follows = (), unit: str = ANY, beside: Iterable[str] = ()
) -> Timeline | None:
    """Return the likeliest line for some names, or None if they do not all tell their place in time.

    `unit` is what their heading says of bare numbers, and `beside` are names in other tables, which may show a week 53.
    """
    if not names or not all(any(readings(name)) for name in names):
        return None
    has_53 = any(period and period.number == 53 for name in beside for period in readings(name))
    ways = [{name: period for name in names if (period := readings(name)[way])} for way in (0, 1)]
    lines = (
        line
        for way, periods in enumerate(ways[:1] if ways[0] == ways[1] else ways)
        if len(periods) == len(set(names))
        for line in _lines(periods, way, follows, unit, has_53)
    )
    return min(filter(_is_likely, lines), key=_extent, default=None)


def matched(names: Sequence[str], known: Sequence[str]) -> dict[str, str]:
    """Return each name's first spelling, where they lie on no line. `W3` is `3`, unless those known have two units."""
    units = {period.unit for name in known if (period := readings(name)[0])} - {ANY}
    first: dict[object, str] = {}

    def key(name: str) -> object:
        if (period := readings(name)[0]) is None:
            return name_key(name)
        return period[1:] if len(units) < 2 and all(are_alike(period.unit, unit) for unit in units) else period

    return {name: first.setdefault(key(name), name) for name in names}


def _lines(periods: dict[str, Period], way: int, follows: Follows, headed: str, has_53: bool) -> Iterator[Timeline]:
    """Yield the lines on which the periods may lie: none if their units differ, and many for dates without a year."""
    units = {period.unit for period in periods.values()}
    unit = min(units - {ANY}, default=headed)
    if not all(are_alike(unit, other) for other in units) or (WEEKDAY in units and len(units) > 1):
        return
    if all(period.year for period in periods.values()):
        yield from _line(unit, way, True, periods, _starts(unit, periods.values()))
    elif len({period[2:] for period in periods.values()}) < len({period[1:] for period in periods.values()}):
        return  # They differ by a year, which some of them lack.
    elif unit == DATE:
        turned = _turned({name: 31 * each.number + each.day for name, each in periods.items()}, 31 * 12, follows, True)
        for year in _ANY_YEARS:
            yield from _line(unit, way, False, _from(year, periods, turned), dict.fromkeys([year, year + 1], 0))
    else:
        numbers = {name: period.number for name, period in periods.items()}
        cycle = _cycle(unit, numbers.values(), has_53)
        is_year = unit in ("week", "month", "quarter") or cycle >= 52
        turned = _turned(numbers, cycle, follows, is_year) if cycle else set()
        starts = {1: 0, 2: cycle, 3: 2 * cycle} if turned else {1: 0, 2: max(numbers.values())}
        yield from _line(unit, way, False, _from(1, periods, turned), starts)


def _line(
    unit: str, way: int, has_years: bool, periods: dict[str, Period], starts: dict[int, int]
) -> Iterator[Timeline]:
    """Yield the line, unless some period has no place on it, as 29 February has none in most years."""
    places = {name: place for name, period in periods.items() if (place := _place(period, starts)) is not None}
    if len(places) == len(periods):
        yield Timeline(unit, way, has_years, starts, places)


def _place(period: Period, starts: dict[int, int]) -> int | None:
    _, year, number, day = period
    if day:
        return date(year, number, day).toordinal() if day <= monthrange(year, number)[1] else None
    if year in starts and year + 1 in starts and starts[year] + number <= starts[year + 1]:
        return starts[year] + number
    return None


def _turned(numbers: dict[str, int], cycle: int, follows: Follows, is_year: bool) -> set[str]:
    """Return the names that come after the numbers have begun again."""
    first = first_of(numbers.values(), cycle, {(numbers[a], numbers[b]) for a, b in follows}, is_year)
    return {name for name, number in numbers.items() if number < first}


def _from(year: int, periods: dict[str, Period], turned: set[str]) -> dict[str, Period]:
    return {name: period._replace(year=year + 1 if name in turned else year) for name, period in periods.items()}


def _cycle(unit: str, numbers: Collection[int], has_53: bool) -> int:
    """Return after which number these begin again, or 0 if they only count on."""
    highest = max(numbers)
    cycle = _CYCLES.get(unit) or _LIKELY_CYCLES.get(unit, {}).get(highest, 0)
    if cycle == 52 and (has_53 or highest == 53):
        cycle = 53
    return cycle if min(numbers) > 0 and highest <= cycle else 0


def _starts(unit: str, periods: Collection[Period]) -> dict[int, int]:
    """Return for each year how many periods the years before it have. Weeks are counted as ISO 8601 has them."""
    highest: dict[int, int] = {}
    for period in periods:
        highest[period.year] = max(period.number, highest.get(period.year, 0))
    most, years = max(highest.values()), range(min(highest), max(highest) + 2)
    if unit == "week" or (unit == ANY and 13 < most <= 53):
        lengths = [max(date(year, 12, 28).isocalendar().week, highest.get(year, 0)) for year in years]
    else:
        lengths = [max(most, _CYCLES.get(unit, 12 if most > 6 else 0))] * len(years)
    return dict(zip(years, accumulate(lengths, initial=0)))


def _days(line: Timeline) -> list[int]:
    """Return about how many days lie between each period and the next."""
    return [step * _DAYS_IN.get(line.unit, 1) for step in gaps.steps(list(line.names))]


def _is_likely(line: Timeline) -> bool:
    """Two digits are no year if that puts periods most of a year apart, as it would `W21-22` and `W23-24`."""
    name = next(iter(line.places))
    period = readings(name)[line.way]
    if period is None or not line.has_years or line.unit == DATE or str(period.year) in name:
        return True
    return max(_days(line), default=0) < 200 and max(gaps.steps(list(line.names)), default=0) < 30


def _extent(line: Timeline) -> int:
    """Of two readings, the likelier has the shorter horizon and the fewer periods."""
    days = sum(_days(line))
    if line.unit == DATE and not line.length:
        return days * days
    return days * (len(line.names) + len(line.missing))
