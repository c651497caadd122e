"""Tells which periods lie between others. A period is a place here: a count of weeks, say, or of days for a date."""

from calendar import monthrange
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import pairwise

_NEARLY = 1.4  # times as long as another, at most: halves of months, or months of four and of five weeks


def steps(places: Sequence[int]) -> list[int]:
    return [later - earlier for earlier, later in pairwise(places)]


def all_numbers(places: Sequence[int]) -> range:
    """Return every number from the first to the last; or every second, say, if that is how most of them go."""
    counts = Counter(steps(places))
    least = min(counts, default=1)
    is_rhythm = counts[least] > 1 and 2 * counts[least] > len(places) - 1 and not any(step % least for step in counts)
    return range(places[0], places[-1] + 1, least if is_rhythm else 1)


def all_days(places: Sequence[int]) -> Iterable[int]:
    """Return the working days from the first to the last. Day 1 is a Monday.

    Saturday and Sunday count only if they are listed. So does any weekday, once the list has gone round twice.
    """
    worked = {(place - 1) % 7 for place in places}
    if len(places) < 2 * len(worked):
        worked.update(range(5))
    return (place for place in range(places[0], places[-1] + 1) if (place - 1) % 7 in worked)


def longer_than_days(places: Sequence[int]) -> Sequence[int]:
    """Return the dates of all the months, weeks or like spans that these dates stand for; none if they are days."""
    lengths = steps(places)
    if months := _all_months([date.fromordinal(place) for place in places]):
        return months
    if (len(places) > 3 or (len(places) > 2 and min(lengths) >= 28)) and max(lengths) <= _NEARLY * min(lengths):
        return places if min(lengths) > 1 else ()
    if not any(length % 7 for length in lengths):
        return range(places[0], places[-1] + 1, 7 * all_numbers([place // 7 for place in places]).step)
    return places if len(set(lengths)) == 1 and lengths[0] > 1 else ()


def _all_months(days: Sequence[date]) -> list[int]:
    """Return a date in each month, if these fall on one day of theirs, or on the last."""
    latest = max(day.day for day in days)

    def in_month(count: int) -> date:
        year, month = count // 12, count % 12 + 1
        return date(year, month, min(latest, monthrange(year, month)[1]))

    counts = [12 * day.year + day.month - 1 for day in days]
    if any(in_month(count) != day for count, day in zip(counts, days)):
        return []
    return [in_month(count).toordinal() for count in all_numbers(counts)]
