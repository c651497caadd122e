"""When each machine is idle in a week, by its shifts and breaks."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from deap_alloc.io.calendar.dates import DAY, NOON, hours_of, time_of_day, weekdays
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.mapping import Assembly, Doubt
from deap_alloc.io.mapping.changeovers import ALL
from deap_alloc.io.mapping.doubt import Gravity

from ...fields import BREAK, DAYS, DOWNTIME, FROM, NAME, SHIFTS, TIME, TO
from ...rules import merged
from ..contents import shift_key
from ..entries import RULE_CELLS, Rows
from ..layouts.rules import is_break
from .routes import Machines

Span = tuple[float, float]
Spans = tuple[Span, ...]

WEEK = 7 * DAY
_WORKDAYS = frozenset(range(5))
_ONE_PM = NOON + 3600


class Period(NamedTuple):
    """One span of one weekday, in seconds from its midnight. A day off has no length."""

    sort: str  # SHIFTS; BREAK, if it stands among them; or DOWNTIME
    machine: int  # or ALL
    day: int
    start: int
    end: int
    rows: Rows
    row: int

    @property
    def length(self) -> int:
        return self.end - self.start

    def doubt(self, cause: str, gravity: Gravity) -> Doubt:
        text, cells = _written(self.rows, self.row), self.rows.parts[FROM if FROM in self.rows.parts else TIME].cells
        return Doubt(cells.place(self.row), f"{quoted(text)} {cause}", (), text, gravity)


def idle_weeks(assembly: Assembly, tables: list[Rows], names: Sequence[str], machines: Machines) -> list[Spans]:
    """Return those of the machines with these `names`, and of any others that are known, which share no shifts."""
    periods = [
        period for rows in tables for row in rows.each for period in periods_of(rows, row, machines.of(rows, row))
    ]
    assembly.doubts += _afternoons(periods)
    by_machine: dict[int, list[Period]] = {}
    for period in periods:
        by_machine.setdefault(period.machine, []).append(period)
    if any(each.sort == SHIFTS and 0 < each.length < DAY for each in periods):
        by_machine = {machine: list(_with_days_off(assembly, own)) for machine, own in by_machine.items()}
    staffed = {each.machine for each in periods if each.sort == SHIFTS}
    if (
        ALL not in staffed
        and min(staffed, default=len(names)) < len(names)
        and (free := [name for at, name in enumerate(names) if at not in staffed])
    ):
        assembly.notes.append(f"{', '.join(map(quoted, free[:6]))}: no shift is given, so it works round the clock")
    common = by_machine.get(ALL, [])
    return [_idle_week(common if at < len(names) else [], by_machine.get(at, [])) for at in range(len(machines.names))]


def named_shifts(tables: list[Rows]) -> dict[str, list[Period]]:
    """Return each shift's periods. A row that is named as a break lies in all of them."""
    shifts: dict[str, list[Period]] = {}
    for rows in (each for each in tables if NAME in each.parts):
        for row in rows.each:
            shifts.setdefault(shift_key(rows.text(NAME, row)), []).extend(periods_of(rows, row, [ALL]))
    breaks = [each for name, own in shifts.items() if is_break(name) for each in own]
    return {name: own + breaks for name, own in shifts.items() if not is_break(name)}


def working_week(periods: list[Period]) -> Spans:
    """Here a shift that ends as it starts, beside real hours, is a day off."""
    if any(each.sort == SHIFTS and 0 < each.length < DAY for each in periods):
        periods = [each for each in periods if not _is_round(each)]
    return gaps(_idle_week([], periods)) if any(each.sort == SHIFTS for each in periods) else ()


def spans_of(days: Iterable[int], hours: list[tuple[int, int]]) -> Spans:
    """What runs on past Sunday's midnight is at the week's beginning."""
    spans = ((day * DAY - back, *span) for day in days for span in hours for back in (0, WEEK))
    return merged((max(0, day + start), min(WEEK, day + end)) for day, start, end in spans)


def gaps(spans: Spans) -> Spans:
    """Return the rest of the week."""
    edges = [0, *(edge for span in spans for edge in span), WEEK]
    return merged(zip(edges[::2], edges[1::2]))


def days_of(rows: Rows, row: int) -> list[int]:
    if (days := weekdays(rows.text(DAYS, row) if DAYS in rows.parts else "daily")) is None:
        raise rows.error(DAYS, row, "names no weekdays; write them as Mon-Fri, or as Mon, Wed")
    return days


def periods_of(rows: Rows, row: int, whose: list[int]) -> Iterator[Period]:
    days, sort = days_of(rows, row), BREAK if rows.text(BREAK, row) else rows.rule
    for start, end in _hours(rows, row):
        if sort == BREAK and end - start in (0, DAY):  # as in 00:00-00:00 under `Break`
            start = end = 0
        yield from (Period(sort, machine, day, start, end, rows, row) for machine in whose for day in days)


def _written(rows: Rows, row: int) -> str:
    return "-".join(rows.text(part, row) for part in ((FROM, TO) if FROM in rows.parts else (TIME,)))


def _hours(rows: Rows, row: int) -> list[tuple[int, int]]:
    """Return a row's spans of the day. With none, a shift is a day off, and so is a stop."""
    text = _written(rows, row)
    if (spans := hours_of(text)) is not None:
        return spans
    if all(not end or end in RULE_CELLS.off for end in re.split("[-–—]", text.lower())):
        return [(0, DAY if rows.rule == DOWNTIME else 0)]
    for part in (FROM, TO):
        if part in rows.parts and time_of_day(rows.text(part, row)) is None:
            raise rows.error(part, row, _why_no_time(rows.text(part, row)))
    raise rows.error(TIME, row, "is no span of the day; write it as 06:00-14:00")


def _why_no_time(text: str) -> str:
    if not (match := re.fullmatch(r"([1-9]|1\d|2[0-3])[.,]([0-5]\d?)", text)):
        return "is no time of day; write it as 06:00"
    hour, minutes = match[1].zfill(2), match[2].ljust(2, "0")
    return f"may be {hour}:{minutes} or {hour}:{round(int(minutes) * 0.6):02}; write it with a colon"


def _afternoons(periods: list[Period]) -> Iterator[Doubt]:
    """Where no time is later than 12:59, `8:00-4:30` hardly runs through the night."""
    if any(max(each.start, each.end % DAY) >= _ONE_PM for each in periods):
        return
    for each in (each for each in periods if each.end > DAY and NOON < each.length < DAY):
        if not re.search("[ap]", text := _written(each.rows, each.row).lower()):
            cause = f"lasts {each.length / 3600:g} hours; if it ends by day, write it as 16:30, or add am and pm"
            yield each.doubt(cause, Gravity.OPEN if re.search(r"- ?0", text) else Gravity.STOPS)
            return


def _with_days_off(assembly: Assembly, periods: list[Period]) -> Iterator[Period]:
    """Yield one owner's periods. Beside real hours, a shift that ends as it starts may be no shift at all."""
    shifts = [each for each in periods if each.sort == SHIFTS]
    real = [each for each in shifts if 0 < each.length < DAY]
    worked, whole = {each.day for each in real}, {each.day for each in shifts if _is_round(each)}
    is_continuous = any(each.start == 0 or each.end == DAY for each in real)
    is_off = whole <= worked or (len(whole - worked) < len(worked) and not is_continuous)
    for each in periods:
        if each.sort != SHIFTS or not _is_round(each) or (whole >= _WORKDAYS and not real):
            yield each
        elif is_off and each.start == 0:
            assembly.notes.append(f"{quoted(_written(each.rows, each.row))} is no shift; a whole day is 00:00-24:00")
            yield each._replace(end=0)
        else:
            is_likely = each.start or whole >= _WORKDAYS or (is_continuous and len(whole) > len(worked))
            cause = "may be 24 hours, or none; write 00:00-24:00, or off"
            assembly.doubts.append(each.doubt(cause, Gravity.OPEN if is_likely else Gravity.STOPS))
            yield each


def _is_round(shift: Period) -> bool:
    """Tell `00:00-00:00` from `00:00-24:00`."""
    return shift.length == DAY and "24" not in _written(shift.rows, shift.row)


def _idle_week(common: list[Period], own: list[Period]) -> Spans:
    """On a day for which a machine has shifts of its own, only those and their breaks count."""
    days = {each.day for each in own if each.sort == SHIFTS}
    periods = [*own, *(each for each in common if each.sort == DOWNTIME or each.day not in days)]
    shifts = [each for each in periods if each.sort == SHIFTS]
    working = merged(_in_week(shifts)) if shifts else ((0, WEEK),)
    stops = [each for each in periods if each.sort != SHIFTS]
    stops = [each._replace(day=(each.day + 1) % 7) if _is_late(each, stops, shifts) else each for each in stops]
    return merged([*gaps(working), *_in_week(stops)])


def _is_late(stop: Period, stops: list[Period], shifts: list[Period]) -> bool:
    """Tell whether a break lies after midnight in its day's night shift.

    One in a table of its own does if that is so on all its days, and it would else miss the shifts on some.
    """

    def is_within(day: int, later: int) -> bool:
        return any(each.day == day % 7 and each.start <= stop.start + later < each.end for each in shifts)

    if stop.sort == BREAK:
        return is_within(stop.day, DAY) and not is_within(stop.day, 0)
    days = [each.day for each in stops if (each.start, each.end) == (stop.start, stop.end) and each.length < NOON]
    misses = any(not is_within(day, 0) and not is_within(day - 1, DAY) for day in days)
    return misses and all(is_within(day, DAY) for day in days)


def _in_week(periods: Iterable[Period]) -> list[Span]:
    return [span for each in periods for span in spans_of([each.day], [(each.start, each.end)])]
