"""Turns weekly shifts, holidays and repairs into each machine's downtime."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from typing import cast

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.calendar.dates import DAY, hours_of, time_of_day, weekdays
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.mapping import Assembly

from ...clock import SECONDS, Clock
from ...data import ShopData
from ...fields import DAYS, DOWNTIME, FROM, SHIFTS, TIME, TO
from ...rules import merged
from ..rows import RULE_CELLS, Rows, rows_of
from .machines import Machines
from .stops import Span, Stops

WEEK = 7 * DAY
MARGIN = 4  # Shifts are laid out for this many times as long as the busiest machine and the longest job take together.
MOST_SPANS = 2_000_000

Weeks = dict[int | None, dict[int, list[Span]]]  # by machine, or None for all, and by weekday: seconds from midnight


def downtime(assembly: Assembly, shop: ShopData, machines: Machines) -> list[list[Span]]:
    tables = rows_of(assembly.mapping, SHIFTS, DOWNTIME)
    down: list[list[Span]] = [[] for _ in shop.machines]
    for rows in (rows for rows in tables if not rows.is_weekly):
        stops = Stops(assembly, rows, shop.clock)
        for row in rows.each:
            (start, end), whose = stops.span(row), machines.of(rows, row)
            if end > 0:
                for machine in range(len(down)) if whose is None else whose:
                    down[machine].append((max(0, start), end))
    if not (weekly := [rows for rows in tables if rows.is_weekly]):
        return down
    last = max((end for spans in down for _, end in spans), default=0)
    idle = _laid_out(shop, _idle_weeks(assembly, weekly, shop, machines), last)
    return [spans + more for spans, more in zip(down, idle)]


def _idle_weeks(assembly: Assembly, weekly: list[Rows], shop: ShopData, machines: Machines) -> list[tuple[Span, ...]]:
    shifts, breaks = (_weeks([rows for rows in weekly if rows.rule == rule], machines) for rule in (SHIFTS, DOWNTIME))
    if shifts and None not in shifts and (free := [name for at, name in enumerate(shop.machines) if at not in shifts]):
        assembly.notes.append(f"{', '.join(map(quoted, free[:6]))}: no shift is given, so it works round the clock")
    return [_idle_week(shifts, breaks, machine) for machine in range(len(shop.machines))]


def _weeks(tables: list[Rows], machines: Machines) -> Weeks:
    weeks: Weeks = defaultdict(lambda: defaultdict(list))
    for rows, row in ((table, at) for table in tables for at in table.each):
        if (days := weekdays(rows.text(DAYS, row) if DAYS in rows.parts else "daily")) is None:
            raise rows.error(DAYS, row, "names no weekdays; write them as Mon-Fri, or as Mon, Wed")
        spans, whose = _hours(rows, row), machines.of(rows, row)
        for machine in [None] if whose is None else whose:
            for day in days:
                weeks[machine][day] += spans
    return weeks


def _hours(rows: Rows, row: int) -> list[tuple[int, int]]:
    """Return a row's spans of the day. With none, a shift is a day off, and so is a stop."""
    texts = [rows.text(part, row) for part in ((FROM, TO) if FROM in rows.parts else (TIME,))]
    if all(not text or text.lower() in RULE_CELLS.off for text in texts) and (texts[0] != "0" or len(texts) == 1):
        return [(0, DAY)] if rows.rule == DOWNTIME else []
    if (spans := hours_of("-".join(texts))) is not None:
        return spans
    for part in (FROM, TO):
        if part in rows.parts and time_of_day(rows.text(part, row)) is None:
            raise rows.error(part, row, "is no time of day; write it as 06:00")
    raise rows.error(TIME, row, "is no span of the day; write it as 06:00-14:00")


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
    for job, route in enumerate(shop.modes):
        for step in route:
            weeks = _in_weeks(shop, step, change, hours)
            loads[list(weeks)] += np.divide(list(weeks.values()), len(step))
            lengths[job] += max(taken + waits[machine] for machine, taken in weeks.items())
    return float(loads.max() + lengths.max() + lengths[list(map(bool, shop.after))].sum())


def _in_weeks(shop: ShopData, step: Sequence[tuple[int, float]], change: float, hours: list[float]) -> dict[int, float]:
    """Return how many weeks a step takes on each of its machines."""
    if closed := [machine for machine, _ in step if not hours[machine]]:
        raise InputError(f"{shop.machines[closed[0]]} has work, but no working time in its shifts")
    return {machine: (duration + change) / hours[machine] for machine, duration in step}
