"""Matches the periods of an old plan with today's, whatever their spelling, and tells which lie before or after."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise

from ..calendar.names import ANY, DATE, readings
from ..calendar.periods import timeline
from .names import NameIndex


def located(texts: Sequence[str], index: NameIndex) -> dict[str, int]:
    """Return the places of those names that mean one of the problem's periods: as `week 3` does `2027-W03`."""
    places = {text: found[0] for text in texts if len(found := index.find(text)) == 1}
    if len(places) == len(texts):
        return places
    old, new = _in_one_unit(texts, index.names)
    if (line := timeline(new, list(pairwise(new)))) is None:
        return places
    by_time, times = {line.places[name]: at for at, name in enumerate(new)}, line.locate(old)
    return {text: by_time[times[name]] for text, name in zip(texts, old) if times.get(name) in by_time} | places


def outside(texts: Sequence[str], periods: Sequence[str], is_sure: bool) -> dict[str, int] | None:
    """Return places below 0 for names of earlier periods, and places past the last for later ones.

    Unless the names are sure, one that lies far off is left out, as a slip. None is for names that tell no time.
    """
    old, new = _in_one_unit(texts, periods)
    if (line := timeline([*old, *new], [*pairwise(old), *pairwise(new)])) is None:
        return None
    times, own = {text: line.places[name] for text, name in zip(texts, old)}, [line.places[name] for name in new]
    first, last = min(own), max(own)
    earlier, later = (
        sorted({time for time in times.values() if time < first}),
        sorted({time for time in times.values() if time > last}),
    )
    step = max((after - before for before, after in pairwise(sorted([*earlier[-1:], *own][len(own) > 1 :]))), default=1)
    places = {time: at for at, time in enumerate(earlier, -len(earlier))}
    places |= {time: at for at, time in enumerate(later, len(own))}
    if not is_sure:
        earliest, latest = first - step * (len(own) + len(earlier)), last + step * len(later)
        places = {time: at for time, at in places.items() if earliest <= time <= latest}
    return {text: places[time] for text, time in times.items() if time in places}


def come_round(texts: Sequence[str], places: dict[str, int], periods: Sequence[str]) -> list[str]:
    """Return the first periods of a plan whose names have come round again, as `Jan` has in a year from `Feb`."""
    named = [found for name in periods if (found := readings(name)[0]) and not found.year]
    if len(named) < len(periods) or named == sorted(named):
        return []
    order = [places[text] for text in texts if text in places]
    falls = [at for at, (before, after) in enumerate(pairwise(order), 1) if after < before]
    if len(order) < len(texts) or len(falls) != 1 or order[-1] > order[0] or 2 * falls[0] > len(order):
        return []
    return list(texts[: falls[0]])


def are_only_counted(periods: Sequence[str]) -> bool:
    """Tell whether periods are numbered from 1, as in an export that gives its first week that name every week."""
    first = readings(periods[0])[0]
    return first is not None and first.unit in (ANY, "week", "day") and not first.year and first.number <= 1


def _in_one_unit(old: Sequence[str], new: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return both lists of names. If one has dates and the other weeks or months, the dates are named as those."""
    return _named_like(old, new), _named_like(new, old)


def _named_like(names: Sequence[str], others: Sequence[str]) -> list[str]:
    line, other = timeline(names), timeline(others)
    if not (line and other and line.unit == DATE and line.has_years and other.unit in ("week", "month")):
        return list(names)
    form = "%G-W%V" if other.unit == "week" else "%Y-M%m"
    renamed = [date.fromordinal(line.places[name]).strftime(form) for name in names]
    return renamed if len(set(renamed)) == len(line.names) else list(names)
