"""A plan's times on today's clock: it may count from another time 0, and its dates may have been edited."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta

from deap_alloc.io.calendar.dates import DAY_FIRST, MONTH_FIRST, SURE, readings_of
from deap_alloc.io.plans.table import PlanTable
from deap_alloc.support.wording import number

from .check import rounded
from .clock import SECONDS, Clock, written

DATES = {"from": "start", "until": "end"}  # A plan's columns of dates, with the times that they show.
WRITTEN = "as written"  # the column that keeps the start, and so tells whether `start` or `from` was edited
MINUTE = 60  # A spreadsheet may save a date without its seconds.
Dates = list[datetime | None]


def converted(time: float, old: Clock | None, new: Clock | None) -> float:
    if old is None or new is None or old == new or math.isnan(time):
        return time
    return rounded(new.time(old.origin) + time * SECONDS[old.unit] / SECONDS[new.unit])


class Times:
    """The starts and ends of a table's rows. Its own `clock` is the one by which most dates match their offsets."""

    def __init__(self, table: PlanTable, today: Clock | None) -> None:
        self.table, self.today, self.clock = table, today, today
        self.start, self.end, self.written = (self._figures(heading) for heading in ("start", "end", WRITTEN))
        self.dates: dict[str, Dates] = {heading: [None] * len(table.rows) for heading in DATES}
        self.redated: dict[int, float] = {}  # the rows that start by an edited date, with the starts that they had
        if today is not None and DATES.keys() & table.columns.keys():
            self._read_dates(today)

    def start_of(self, at: int, finishes: Sequence[Callable[[float], float]]) -> float:
        """Return a row's start on today's clock: by its date, if only that was edited.

        A table without `WRITTEN` tells that by its `end`, which one of the `finishes` gives from the unedited start.
        """
        offset, date = converted(self.start[at], self.clock, self.today), self.dates["from"][at]
        if date is None or self.today is None or self.clock is None or _shows(date, self.start[at], self.clock):
            return offset
        dated = rounded(self.today.time(date))
        if math.isnan(offset):
            return dated
        if math.isnan(self.written[at]):
            ends = [[self.today.moment(finish(time)) for finish in finishes] for time in (offset, dated)]
            keeps_offset, keeps_date = (any(_shows(end, self.end_of(at), self.today) for end in each) for each in ends)
            keeps_date |= self.dates["until"][at] in ends[1]
        else:
            keeps_offset = math.isclose(self.start[at], self.written[at], rel_tol=1e-12)
            keeps_date = _shows(date, self.written[at], self.clock)
        if keeps_offset == keeps_date:
            both = f"this says {written(date)}, but the start {number(self.start[at])} is {self.today.text(offset)}"
            raise self.table.error(at, "from", f"{both}; clear the one that is not meant")
        if keeps_offset:
            self.redated[at] = offset
        return dated if keeps_offset else offset

    def rough_start(self, at: int) -> float:
        """Return a row's start without asking which of its cells was edited."""
        if math.isnan(self.start[at]) and self.today and (date := self.dates["from"][at]):
            return self.today.time(date)
        return converted(self.start[at], self.clock, self.today)

    def end_of(self, at: int) -> float:
        return converted(self.end[at], self.clock, self.today)

    def is_end_edited(self, at: int) -> bool:
        """Tell whether a row has another `until`, though it starts as it did."""
        since, until = (self.dates[heading][at] for heading in DATES)
        if since is None or until is None or self.clock is None or math.isnan(self.end[at]):
            return False
        return _shows(since, self.start[at], self.clock) and not _shows(until, self.end[at], self.clock)

    def _figures(self, heading: str) -> list[float]:
        table = self.table
        return table.figures(heading).tolist() if heading in table.columns else [math.nan] * len(table.rows)

    def _read_dates(self, today: Clock) -> None:
        """Whether the day or the month comes first goes by the offsets too."""
        table = self.table
        texts = {key: list(map(table.cells(key).text, range(len(table.rows)))) for key in DATES if key in table.columns}
        readings = {text: readings_of(text) for column in texts.values() for text in column}
        if any(readings) and not any(readings.values()):
            logging.getLogger("deap_alloc").warning("%s: no date can be read, so `start` counts", table.sheet.place())
            return
        for at, text in enumerate(texts.get("from", ())):
            if text and not readings[text]:
                raise table.error(at, "from", f"{text!r} is no date; write it as 2027-03-01 06:00")
        began = [start if math.isnan(kept) else kept for start, kept in zip(self.start, self.written)]
        best, blank = (-1, timedelta()), self.dates
        for way in [way for way in (DAY_FIRST, MONTH_FIRST) if any(way in each for each in readings.values())] or [
            SURE
        ]:
            read = {text: (each.get(way) or next(iter(each.values()))).start for text, each in readings.items() if each}
            dates = blank | {heading: list(map(read.get, column)) for heading, column in texts.items()}
            pairs = zip([*dates["until"], *dates["from"]], [*self.end, *began])
            known = [(date, time) for date, time in pairs if date and not math.isnan(time)]
            for clock in (today, *(_implied(known, unit) for unit in (today.unit, *SECONDS) if known)):
                rank = sum(_shows(date, time, clock) for date, time in known), -abs(clock.origin - today.origin)
                if rank > best:
                    best, self.clock, self.dates = rank, clock, dates
                if best == (len(known), timedelta()):
                    return


def _shows(date: datetime, time: float, clock: Clock) -> bool:
    if math.isnan(time):
        return False
    return abs((date - clock.moment(time)).total_seconds()) < (1.5 if date.second else MINUTE)


def _implied(pairs: list[tuple[datetime, float]], unit: str) -> Clock:
    """Return the clock in this unit with the time 0 that the most pairs of a date and a time have."""
    origins = [Clock(date, unit).moment(-time) for date, time in pairs]
    origin = Counter(origins).most_common(1)[0][0]
    if not any(date.second for date, _ in pairs) and origin.year < datetime.max.year:
        origin += timedelta(seconds=-origin.second % MINUTE)
    return Clock(origin, unit)
