"""Holidays and repairs: the spans in which machines stand still once."""

from datetime import datetime, time, timedelta
from typing import cast

from deap_alloc.io.calendar.dates import DAY, NOON, Moment, hours_of, moments_together, time_of_day
from deap_alloc.io.cells import Numbers
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.cells.spelling import CLOCK
from deap_alloc.io.mapping import Assembly, Doubt
from deap_alloc.io.mapping.doubt import Gravity

from ...clock import SECONDS, Clock
from ...fields import DATE, DOWNTIME, FROM, TIME, TO
from ..rows import Rows

Span = tuple[float, float]


class Stops:
    """A row's span lies between two times or dates, or is a whole day or a part of one, or a start and a length."""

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
