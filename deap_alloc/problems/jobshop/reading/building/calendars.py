"""Turns weekly shifts, holidays and repairs into each machine's downtime."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from typing import cast

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.mapping import Assembly

from ...clock import SECONDS, Clock
from ...data import ShopData
from ...fields import DOWNTIME, SHIFTS
from ..rows import rows_of
from .machines import Machines
from .stops import Span, Stops
from .weeks import WEEK, idle_weeks

MARGIN = 4  # Shifts are laid out for this many times as long as the busiest machine and the longest job take together.
MOST_SPANS = 2_000_000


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
    idle = _laid_out(shop, idle_weeks(assembly, weekly, shop.machines, machines), last)
    return [spans + more for spans, more in zip(down, idle)]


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
