"""Turns weekly shifts, holidays and repairs into each machine's downtime."""

import math
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import cast

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.calendar.dates import DAY, NOON, Moment, hours_of, moments_together, time_of_day
from deap_alloc.io.cells import Numbers
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.cells.spelling import CLOCK
from deap_alloc.io.mapping import Assembly, Doubt
from deap_alloc.io.mapping.changeovers import ALL
from deap_alloc.io.mapping.doubt import Gravity

from ...clock import SECONDS, Clock
from ...data import ShopData
from ...fields import DATE, DOWNTIME, FROM, TIME, TO
from ..entries import Rows
from .routes import Machines
from .weeks import WEEK, Span, Spans, idle_weeks

MARGIN = 4  # Shifts are laid out for this many times as long as the busiest machine and the longest job take together.
MOST_SPANS = 2_000_000


def downtime(assembly: Assembly, tables: list[Rows], shop: ShopData, machines: Machines) -> list[list[Span]]:
    down: list[list[Span]] = [[] for _ in shop.machines]
    for rows in (rows for rows in tables if not rows.is_weekly):
        stops = _Stops(assembly, rows, shop.clock)
        for row in rows.each:
            (start, end), whose = stops.span(row), machines.of(rows, row)
            if end > 0:
                for machine in range(len(down)) if whose == [ALL] else whose:
                    down[machine].append((max(0, start), end))
    if not (weekly := [rows for rows in tables if rows.is_weekly]):
        return down
    last = max((end for spans in down for _, end in spans), default=0)
    idle = _laid_out(shop, idle_weeks(assembly, weekly, shop.machines, machines), last)
    return [spans + more for spans, more in zip(down, idle)]


def _laid_out(shop: ShopData, idle: list[Spans], last: float) -> Iterator[list[Span]]:
    """Yield each machine's idle weeks in the shop's own time, for longer than any sensible schedule lasts."""
    clock = cast(Clock, shop.clock)
    unit = SECONDS[clock.unit]
    monday = datetime.combine(clock.origin.date(), time()) - timedelta(clock.origin.weekday())
    weeks = math.ceil(max(last, shop.release.max()) * unit / WEEK + MARGIN * _weeks_needed(shop, idle, unit)) + 2
    if weeks * sum(map(len, idle)) > MOST_SPANS:
        raise InputError(f"the shifts would have to be laid out for {weeks:,} weeks; is the durations' unit right?")
    starts = np.arange(weeks)[:, None, None] * WEEK - (clock.origin - monday).total_seconds()
    for spans in idle:
        times = np.maximum(0, (starts + np.reshape(spans, (-1, 2))).reshape(-1, 2)) / unit
        yield [(start, end) for start, end in times.tolist()]


def _weeks_needed(shop: ShopData, idle: list[Spans], unit: int) -> float:
    change = 0 if shop.changeover is None else shop.changeover.max()
    hours = [(WEEK - sum(end - start for start, end in spans)) / unit for spans in idle]
    waits = [2 * max((end - start for start, end in spans), default=0) / WEEK for spans in idle]
    loads, lengths = np.zeros(len(idle)), np.zeros(len(shop.jobs))
    for job, route in enumerate(shop.modes):
        for step in route:
            if closed := [machine for machine, *_ in step if not hours[machine]]:
                raise InputError(f"{shop.machines[closed[0]]} has work, but no working time in its shifts")
            weeks = {machine: (duration + change) / hours[machine] for machine, duration, _ in step}
            loads[list(weeks)] += np.divide(list(weeks.values()), len(step))
            lengths[job] += max(taken + waits[machine] for machine, taken in weeks.items())
    return float(loads.max() + lengths.max() + lengths[list(map(bool, shop.after))].sum())


class _Stops:
    """Holidays and repairs. Each lies between two times or dates, is a day or a part of one, or has a length."""

    def __init__(self, assembly: Assembly, rows: Rows, clock: Clock | None) -> None:
        self.rows, self.clock = rows, cast(Clock, clock)  # Rows with dates are not read without one.
        self.doubts = assembly.doubts
        columns = {part: rows.parts[part].cells for part in (DATE, FROM, TO) if part in rows.parts}
        self.dates = dict(zip(columns, moments_together(list(columns.values()))))
        self.numbers = {part: Numbers([entry.cells]) for part, entry in rows.parts.items()}
        self.factors = {
            part: assembly.mapping.formulas[f"{DOWNTIME}.{part}"].terms[0].factors.get(entry, 1)
            for part, entry in rows.parts.items()
        }

    def span(self, row: int) -> Span:
        if self.rows.text(DATE, row) and not self._date(DATE, row):
            raise self.rows.error(DATE, row, "is no date; write it as 2027-03-04")
        if day := self._date(FROM, row) or self._date(DATE, row):
            start, end = self._dated(row, day)
        else:
            start = self._number(FROM, row)
            end = self._number(TO, row) if TO in self.rows.parts else start + self._number(TIME, row)
        if end < start:
            raise self.rows.error(TO, row, "ends a stop before it begins")
        return start, end

    def _date(self, part: str, row: int) -> Moment | None:
        return self.dates[part][row] if part in self.dates else None

    def _dated(self, row: int, day: Moment) -> Span:
        has_time = self.rows.text(FROM, row) and not self._date(FROM, row)
        start = self._on_day(FROM, row, day) if has_time else self.clock.time(day.start)
        if last := self._date(TO, row):
            return start, self.clock.time(last.end)
        if self.rows.text(TO, row):
            end = self._on_day(TO, row, day)
            if end < start and has_time and cast(int, time_of_day(self.rows.text(FROM, row))) <= NOON:
                self._doubt(TO, row, "is taken to be on the next day; if it is in the afternoon, write it as 16:30")
            return start, end if end > start else end + DAY / SECONDS[self.clock.unit]
        spans, unit = hours_of(self.rows.text(TIME, row)) or [], SECONDS[self.clock.unit]
        if len(spans) == 1 and ":" in self.rows.text(TIME, row) and day.is_day and not has_time:
            return start + spans[0][0] / unit, start + spans[0][1] / unit
        if self.rows.text(TIME, row):
            length = self._number(TIME, row)
            if day.is_day and not has_time and length * unit % DAY:
                self._doubt(TIME, row, "is taken to begin at midnight; give the time at which the stop begins")
            return start, start + length
        if has_time or not day.is_day:
            raise self.rows.error(FROM, row, "begins a stop that has no end; give one")
        return start, self.clock.time(day.end)

    def _doubt(self, part: str, row: int, cause: str) -> None:
        entry = self.rows.parts[part]
        question = f"{quoted(entry.cells.text(row))} {cause}"
        self.doubts.append(Doubt(entry.cells.place(row), question, (), entry.label, Gravity.OPEN))

    def _on_day(self, part: str, row: int, day: Moment) -> float:
        if (seconds := time_of_day(self.rows.text(part, row))) is None:
            raise self.rows.error(part, row, "is neither a date nor a time of day; write it as 2027-03-04 06:00")
        return self.clock.time(datetime.combine(day.start.date(), time()) + timedelta(seconds=seconds))

    def _number(self, part: str, row: int) -> float:
        """Return a cell's time in the shop's unit."""
        if not self.rows.text(part, row):
            raise self.rows.error(part, row, "is not enough: a stop needs a start, and an end or a length")
        cell, factor = self.rows.parts[part].cells.only([row]), self.factors[part]
        value = float(self.numbers[part].read(cell, lambda _: "the time of a stop", (CLOCK,))[0])
        return value * factor if factor >= 1 else value / (1 / factor)
