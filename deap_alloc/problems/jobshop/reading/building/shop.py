"""Puts a shop together from its routes and from what the mapping says beyond them."""

from collections.abc import Iterator

from deap_alloc.core.model import Given
from deap_alloc.errors import FieldError, InputError
from deap_alloc.io.cells import name_key
from deap_alloc.io.mapping import OPERATION, Assembly, Doubt

from ...fields import DOWNTIME, JOB, MACHINE, RULES, SHIFTS
from ...model import JobShop
from ..entries import rows_of
from .calendars import downtime
from .changeovers import changeover_fields
from .jobs import job_fields
from .routes import Machines, Routes, machines_of, routes_of

_MOST_STRANGERS = 200  # in one table


def shop_of(assembly: Assembly) -> JobShop:
    routes = routes_of(assembly)
    assembly.settle()
    machines = machines_of(assembly)
    given = job_fields(assembly, routes) | changeover_fields(assembly, routes, machines)
    shop = _shop(assembly, routes, machines, given)
    assembly.doubts += _strangers(assembly, machines)
    assembly.settle()
    if calendars := rows_of(assembly.mapping, SHIFTS, DOWNTIME):
        return shop.replace(downtime=downtime(assembly, calendars, shop, machines))
    return shop


def _shop(assembly: Assembly, routes: Routes, machines: Machines, given: Given) -> JobShop:
    timed = zip(routes.machines, routes.durations)
    modes = [[(machine, duration) for machine in machines.members[at]] for at, duration in timed]
    operations = [[[mode for row in step for mode in modes[row]] for step in job] for job in routes.rows]
    jobs = [assembly.names[JOB].names[job] for job in routes.jobs.tolist()]
    try:
        return JobShop(operations, jobs, machines.names or None, **given)
    except FieldError as error:
        raise InputError(f"{_place(error, assembly, routes, machines, given)}: {error}") from None
    except InputError as error:
        raise InputError(f"{assembly.mapping.source}: {error}") from None


def _place(error: FieldError, assembly: Assembly, routes: Routes, machines: Machines, given: Given) -> str:
    at = (error.index or (0,))[0]
    if error.field in given:
        return assembly.place(error.field, {JOB: routes.jobs[at]})
    rows = [row for job in routes.rows for step in job for row in step for _ in machines.members[routes.machines[row]]]
    return assembly.place("duration", {OPERATION: rows[at]})


def _strangers(assembly: Assembly, machines: Machines) -> Iterator[Doubt]:
    """Yield a doubt for each machine that a rule names and no operation has."""
    known = [*assembly.names[MACHINE].names, *machines.names]
    for rows in rows_of(assembly.mapping, *RULES):
        first = {name: row for row in reversed(rows.each) for name in machines.named(rows, row)}
        for name in [name for name in reversed(first) if name_key(name) not in machines.known][:_MOST_STRANGERS]:
            yield rows.stranger(MACHINE, first[name], name, known, f"has no work, so it is left out of the {rows.rule}")
