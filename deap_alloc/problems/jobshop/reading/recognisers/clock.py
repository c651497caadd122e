"""When the schedule begins, and whether the tables need that and a unit of time."""

from collections.abc import Iterator
from datetime import date, datetime

from deap_alloc.errors import InputError
from deap_alloc.io.calendar.dates import moments
from deap_alloc.io.cells import Cells, Sheet
from deap_alloc.io.mapping import Doubt
from deap_alloc.io.mapping.doubt import Choice, answer
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Setting, Spent
from deap_alloc.io.reading.formula import Note
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.vocabulary import labels_origin
from deap_alloc.support.wording import listed

from ...clock import SECONDS, written
from ...fields import DOWNTIME, SHIFTS, TIMES
from ..rows import rows_of, unit_of_time
from .jobs import has_dates

_MOST_ROWS = 2000  # in which `Schedule from` is sought
LIKELY_UNITS = {"h": "hours", "min": "minutes"}


def origin(reading: Reading) -> Findings:
    if "origin" not in reading.settings and (found := next(_stated_origins(reading), None)):
        sheet, row, moment = found
        yield Setting("origin", written(moment))
        yield Spent(Cells.of(sheet, row, 1))
        yield Note(f"{sheet.place(row, 1)}: the schedule begins at {written(moment)}; `origin` gives another date")


def _stated_origins(reading: Reading) -> Iterator[tuple[Sheet, int, datetime]]:
    """A label such as `Schedule from` may stand beside a date, in the first two columns of any sheet."""
    for sheet in (sheet for sheet in reading.tables.sheets if sheet.codes.shape[1] > 1):
        for row in (row for row in range(min(len(sheet), _MOST_ROWS)) if labels_origin(sheet.text(row, 0))):
            yield from ((sheet, row, each.start) for each in moments(Cells.of(sheet, row, 1)) if each)


def lack_of_clock(reading: Reading) -> Findings:
    read, has_origin = reading.units.get("time"), "origin" in reading.settings
    unit = unit_of_time(read)
    if read and reading.settings.get("time_unit", read) not in (read, unit):
        raise InputError(f"{reading.source}: the durations are in {read}; leave out `time_unit`")
    dated = [each for name in TIMES for each in reading.figures_of(name) if has_dates(each)]
    calendars = [
        rows.first for rows in rows_of(reading.mapping(), SHIFTS, DOWNTIME) if rows.is_weekly or rows.has_dates
    ]
    needing = [*dated, *calendars]
    if needing and not has_origin:
        yield _when(needing[0].place, dated)
    if (needing or has_origin) and not unit:
        question = f"to put durations on the calendar, their unit must be known: {listed(list(SECONDS))}"
        answers = (answer(f"they are {noun}", Choice("time_unit", name)) for name, noun in LIKELY_UNITS.items())
        yield Doubt(reading.source, question, tuple(answers))


def _when(place: str, dated: list[Figures]) -> Doubt:
    days = [each.start.date() for figures in dated for each in moments(figures.cells, serial=True) if each]
    start = f"{min([date.today(), *days])} 06:00"
    question = "dates and shifts need the date and the time at which the schedule begins"
    return Doubt(place, question, (answer(f"it begins at {start}", Choice("origin", start)),))
