"""Puts a shop together from its routes and from what the tables say beyond them."""

import re
from collections.abc import Iterator
from datetime import date, datetime
from itertools import islice

from deap_alloc.core.model import Given
from deap_alloc.errors import InputError
from deap_alloc.io.calendar.dates import moments
from deap_alloc.io.cells import Cells, Sheet, name_key
from deap_alloc.io.cells.names import quoted, suggestion
from deap_alloc.io.mapping.assembly import Assembly
from deap_alloc.io.reading.draft import Reading
from deap_alloc.support.wording import listed

from ..clock import SECONDS, Clock, moment_of, written
from ..fields import JOB, MACHINE
from ..model import JobShop
from . import calendars
from .assembly import Routes, job_shop
from .changeovers import changeovers, families_of
from .entries import TIMES, figures_of, has_dates
from .families import family_fields, guess_families
from .machines import Machines, guess_groups, machines_of
from .order_book import by_job, guess_orders
from .own_tables import OwnTable, machines_in
from .precedence import guess_precedence, predecessors

_ORIGIN = re.compile(r"(schedule|plan|planning) (from|start|starts|begins)( date)?:?")


def guess_rules(reading: Reading, tables: list[OwnTable]) -> None:
    taken = {each.source for own in tables for each in own.columns}  # A list of machines may hold such a column.
    reading.spent.extend(each.cells for each in reading.open if each.source in taken)
    guess_orders(reading)
    guess_precedence(reading)
    guess_groups(reading)
    guess_families(reading, [own for own in tables if own.field == "changeover"])


def clock_of(reading: Reading, tables: list[OwnTable]) -> Given:
    """Return `origin` and `time_unit`, or raise a doubt if the tables need one that is missing."""
    settings, read = dict(reading.request.settings), reading.units.get("time")
    for sheet, row, origin in islice(_stated_origins(reading), "origin" not in settings):
        settings["origin"], place = written(origin), sheet.place(row, 1)
        reading.spent.append(Cells.of(sheet, row, 1))
        reading.assumed.append(f"{place}: the schedule begins at {written(origin)}; --from gives another date")
    unit = {"days": "d"}.get(read or "", read)
    if unit and settings.get("time_unit", unit) != unit:
        raise InputError(f"{reading.tables.source.name}: the durations are in {read}; leave out --time-unit")
    dated = [each for name in TIMES for each in figures_of(reading, name) if has_dates(each)]
    weekly = [
        own for own in tables if own.field != "changeover" and (calendars.is_weekly(own) or calendars.needs_dates(own))
    ]
    if (needing := [*dated, *(own.columns[0] for own in weekly)]) and "origin" not in settings:
        days = [each.start.date() for figures in dated for each in moments(figures.cells, serial=True) if each]
        cause = "dates and shifts need the date and the time at which the schedule begins"
        reading.doubt(f"{needing[0].place}: {cause}", ("from", f"{min([date.today(), *days])} 06:00"))
    if (needing or "origin" in settings) and unit not in SECONDS:
        cause = f"to put durations on the calendar, their unit must be known: {listed(list(SECONDS))}"
        reading.doubt(f"{reading.tables.source.name}: {cause}", ("time-unit", "h"))
    return {"origin": settings.get("origin"), "time_unit": unit if unit in SECONDS else None}


def _stated_origins(reading: Reading) -> Iterator[tuple[Sheet, int, datetime]]:
    """A label such as `Schedule from` may stand beside a date, at the top of any sheet."""
    for sheet in (sheet for sheet in reading.tables.sheets if sheet.codes.shape[1] > 1):
        for row in (row for row in range(min(len(sheet), 10)) if _ORIGIN.fullmatch(name_key(sheet.text(row, 0)))):
            yield from ((sheet, row, each.start) for each in moments(Cells.of(sheet, row, 1)) if each)


def shop_with_rules(assembly: Assembly, routes: Routes, tables: list[OwnTable], given: Given) -> JobShop:
    reading, machines = assembly.reading, machines_of(assembly)
    clock = Clock(moment_of(given["origin"], "--from"), given["time_unit"]) if given["origin"] else None
    given |= {name: by_job(assembly, name, clock)[routes.jobs] for name in (*TIMES, "weight") if name in reading.uses}
    given |= {"after": predecessors(assembly, routes)} if reading.uses.keys() & {"after", "before"} else {}
    if own_ones := [own for own in tables if own.field == "changeover"]:
        families = families_of(own_ones)
        given |= {"families": families.names, "changeover": changeovers(reading, own_ones, families, machines)}
        given |= family_fields(assembly, routes, families.names, machines)
    shop = job_shop(assembly, routes, machines, given | {"objective": reading.request.settings.get("objective")})
    _note_strangers(assembly, routes, tables, machines)
    if own_ones := [own for own in tables if own.field != "changeover"]:
        shop = shop.replace(downtime=calendars.downtime(shop, own_ones, machines, reading.assumed))
    return shop


def _note_strangers(assembly: Assembly, routes: Routes, tables: list[OwnTable], machines: Machines) -> None:
    """A name that no operation has may be misspelt."""
    names, assumed = assembly.names[JOB].names, assembly.reading.assumed
    if idle := sorted(set(range(len(names))) - set(routes.jobs.tolist())):
        assumed.append(f"{listed([quoted(names[job]) for job in idle])}: no operation is given, so it is left out")
    for own in tables:
        for row in [row for row in own.rows if machines_in(own, row, machines) == []][:3]:
            hint = suggestion(own.text(MACHINE, row), machines.names)
            assumed.append(str(own.error(MACHINE, row, f"has no work, so this row is left out{hint}")))
