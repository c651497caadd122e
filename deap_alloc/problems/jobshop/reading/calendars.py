"""Turns weekly shifts, holidays and repairs into each machine's downtime."""

import math
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import cast

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.calendar.dates import DAY, hours_of, moments, moments_together, time_of_day, weekday, weekdays
from deap_alloc.io.cells import Numbers
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.cells.spelling import CLOCK, MARK
from deap_alloc.io.reading import units

from ..clock import SECONDS, Clock
from ..data import ShopData
from ..rules import merged
from .machines import Machines
from .own_tables import DATE, DAYS, FROM, LENGTH, TO, OwnTable, machines_in

WEEK = 7 * DAY
MARGIN = 4  # Shifts are laid out for this many times as long as the busiest machine and the longest job take together.
MOST_SPANS = 2_000_000
_OFF = ("", "0", "off", "closed", "free", "no", "none", "n", "false")
_ON = ("x", "1", "yes", "y", "true", "✓")  # under a weekday, beside the hours

Span = tuple[float, float]
Weeks = dict[int | None, dict[int, list[Span]]]  # by machine, or None for all, and by weekday: seconds from midnight


def is_weekly(own: OwnTable) -> bool:
    if own.field == "shifts" or own.across:
        return True
    return DATE not in own.roles and (DAYS in own.roles or ":" in own.text(FROM, 0)) and not needs_dates(own)


def needs_dates(own: OwnTable) -> bool:
    return any(any(moments(own.roles[role].cells)) for role in (FROM, TO, DATE) if role in own.roles)


def downtime(shop: ShopData, tables: list[OwnTable], machines: Machines, assumed: list[str]) -> list[list[Span]]:
    down: list[list[Span]] = [[] for _ in shop.machines]
    for own in (own for own in tables if not is_weekly(own)):
        for row, span in zip(own.rows, _stops(own, shop)):
            whose = machines_in(own, row, machines)
            for machine in range(len(down)) if whose is None else whose:
                down[machine] += [(max(0, span[0]), span[1])] * (span[1] > 0)
    if weekly := [own for own in tables if is_weekly(own)]:
        shifts, breaks = (
            _weeks([own for own in weekly if own.field == field], machines) for field in ("shifts", "downtime")
        )
        idle = [_idle_week(shifts, breaks, machine) for machine in range(len(down))]
        if (
            shifts
            and None not in shifts
            and (free := [name for at, name in enumerate(shop.machines) if at not in shifts])
        ):
            assumed.append(f"{', '.join(map(quoted, free[:6]))}: no shift is given, so it works round the clock")
        last = max((end for spans in down for _, end in spans), default=0)
        for spans, more in zip(down, _laid_out(shop, idle, last)):
            spans += more
    return down


def _weeks(tables: list[OwnTable], machines: Machines) -> Weeks:
    weeks: Weeks = defaultdict(lambda: defaultdict(list))
    for own in tables:
        for row in own.rows:
            whose = machines_in(own, row, machines)
            for day, spans in _days(own, row):
                for machine in [None] if whose is None else whose:
                    weeks[machine][day] += spans
    return weeks


def _days(own: OwnTable, row: int) -> Iterator[tuple[int, list[tuple[int, int]]]]:
    advice = "is no span of the day; write it as 06:00-14:00"
    for figures in own.across:
        text = figures.cells.text(row)
        if is_ticked := text.lower() in _ON and FROM in own.roles:
            text = f"{own.text(FROM, row)}-{own.text(TO, row)}"
        is_off = text.lower() in _OFF or (figures.cells.kinds[row] == MARK and not is_ticked)
        if (spans := [] if is_off else hours_of(text)) is None:
            raise InputError(f"{figures.cells.place(row)}: {quoted(text)} {advice}")
        yield weekday(figures.label) or 0, spans
    if own.across:
        return
    if (days := weekdays(own.text(DAYS, row) if DAYS in own.roles else "daily")) is None:
        raise own.error(DAYS, row, "names no weekdays; write them as Mon-Fri, or as Mon, Wed")
    texts = [own.text(role, row) for role in ((FROM, TO) if FROM in own.roles else (LENGTH,))]
    if all(text.lower() in _OFF for text in texts) and (texts[0] != "0" or len(texts) == 1):
        spans = [(0, DAY)] * (own.field == "downtime")
    elif (spans := hours_of("-".join(texts))) is None:
        role = next(
            (role for role in (FROM, TO) if role in own.roles and time_of_day(own.text(role, row)) is None), LENGTH
        )
        raise own.error(role, row, advice if role == LENGTH else "is no time of day; write it as 06:00")
    yield from ((day, spans) for day in days)


def _idle_week(shifts: Weeks, breaks: Weeks, machine: int) -> tuple[Span, ...]:
    """Return when a machine is down in each week. On a day for which it has shifts of its own, only those count."""

    def in_week(days: dict[int, list[Span]]) -> list[Span]:
        spans = (
            (day * DAY + start - back, day * DAY + end - back)
            for day, each in days.items()
            for start, end in each
            for back in (0, WEEK)
        )
        return [(max(0, start), min(WEEK, end)) for start, end in spans if end > 0]

    working = merged(in_week(days)) if (days := {**shifts.get(None, {}), **shifts.get(machine, {})}) else ((0, WEEK),)
    edges = [0, *(edge for span in working for edge in span), WEEK]
    return merged([*zip(edges[::2], edges[1::2]), *in_week(breaks.get(None, {})), *in_week(breaks.get(machine, {}))])


def _laid_out(shop: ShopData, idle: list[tuple[Span, ...]], last: float) -> Iterator[list[Span]]:
    """Yield each machine's idle weeks in the shop's own time, for longer than any sensible schedule lasts."""
    clock = cast(Clock, shop.clock)
    unit, monday = (
        SECONDS[clock.unit],
        datetime.combine(clock.origin.date(), time()) - timedelta(clock.origin.weekday()),
    )
    weeks = math.ceil(max(last, shop.release.max()) * unit / WEEK + MARGIN * _weeks_needed(shop, idle, unit)) + 2
    if weeks * sum(map(len, idle)) > MOST_SPANS:
        raise InputError(f"the shifts would have to be laid out for {weeks:,} weeks; is the durations' unit right?")
    starts = np.arange(weeks)[:, None, None] * WEEK - (clock.origin - monday).total_seconds()
    for spans in idle:
        times = np.maximum(0, (starts + np.reshape(spans, (-1, 2))).reshape(-1, 2)) / unit
        yield [(start, end) for start, end in times.tolist()]


def _weeks_needed(shop: ShopData, idle: list[tuple[Span, ...]], unit: int) -> float:
    change = 0 if shop.changeover is None else shop.changeover.max()
    hours = [(WEEK - sum(end - start for start, end in spans)) / unit for spans in idle]
    waits = [2 * max((end - start for start, end in spans), default=0) / WEEK for spans in idle]
    loads, lengths = np.zeros(len(idle)), np.zeros(len(shop.jobs))
    for job, step in ((job, step) for job, route in enumerate(shop.modes) for step in route):
        for machine in (machine for machine, _ in step if not hours[machine]):
            raise InputError(f"{shop.machines[machine]} has work, but no working time in its shifts")
        times = {machine: (duration + change) / hours[machine] for machine, duration in step}
        loads[list(times)] += np.divide(list(times.values()), len(step))
        lengths[job] += max(time + waits[machine] for machine, time in times.items())
    return float(loads.max() + lengths.max() + sum(lengths[job] for job, parts in enumerate(shop.after) if parts))


def _stops(own: OwnTable, shop: ShopData) -> Iterator[Span]:
    """Yield each row's span: between two times or dates, a whole day or a part of one, or a start and a length."""
    columns = {role: own.roles[role].cells for role in (FROM, TO, DATE) if role in own.roles}
    dates = dict(zip(columns, moments_together(list(columns.values()))))
    for row in own.rows:
        day, first, last = (dates[role][row] if role in dates else None for role in (DATE, FROM, TO))
        if own.text(DATE, row) and not day:
            raise own.error(DATE, row, "is no date; write it as 2027-03-04")
        if (day := first or day) is None:
            start = _number(own, FROM, row, shop)
            end = _number(own, TO, row, shop) if TO in own.roles else start + _number(own, LENGTH, row, shop)
        else:
            clock = cast(Clock, shop.clock)
            start = (
                clock.time(day.start) if first or not own.text(FROM, row) else _on_day(own, FROM, row, day.start, clock)
            )
            if last:
                end = clock.time(last.end)
            elif own.text(TO, row):
                end = _on_day(own, TO, row, day.start, clock)
                end += DAY / SECONDS[clock.unit] * (end <= start)
            elif own.text(LENGTH, row):
                end = start + _number(own, LENGTH, row, shop)
            elif day.is_day and (first or not own.text(FROM, row)):
                end = clock.time(day.end)
            else:
                raise own.error(FROM, row, "begins a stop that has no end; give one")
        if end < start:
            raise own.error(TO, row, "ends a stop before it begins")
        yield start, end


def _on_day(own: OwnTable, role: str, row: int, day: datetime, clock: Clock) -> float:
    if (seconds := time_of_day(own.text(role, row))) is None:
        raise own.error(role, row, "is neither a date nor a time of day; write it as 2027-03-04 06:00")
    return clock.time(datetime.combine(day.date(), time()) + timedelta(seconds=seconds))


def _number(own: OwnTable, role: str, row: int, shop: ShopData) -> float:
    """Return a cell's time in the shop's unit."""
    if role not in own.roles or not own.text(role, row):
        raise own.error(role, row, "is not enough: a stop needs a start, and an end or a length")
    figures = own.roles[role]
    value = Numbers([figures.cells]).read(figures.cells.only([row]), lambda _: "the time of a stop", (CLOCK,))[0]
    unit = {"days": "d"}.get(unit := units.unit_of(figures, units.TIMES) or "", unit)
    return float(value * SECONDS[unit] / SECONDS[shop.time_unit] if unit in SECONDS and shop.time_unit else value)
