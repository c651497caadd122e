"""Lists the operations of an old plan, from a table or from a result, before they are matched to today's shop."""

import math
from collections.abc import Iterator
from numbers import Real
from typing import Any

from deap_alloc.core import fields
from deap_alloc.core.entries import is_null, listed
from deap_alloc.core.problem import Details
from deap_alloc.errors import InputError
from deap_alloc.io.cells.names import tidy
from deap_alloc.io.plans.names import NameIndex
from deap_alloc.io.plans.table import PINNED, PlanTable

from .clock import Clock
from .data import ShopData
from .dating import Times, converted
from .rolling import UNKNOWN, UNSTATED, Rolled, Row

LABEL, FAMILY = "step label", "set up for"  # No other heading is taken for these, as one might be for `step`.
CARRIED = {LABEL: ("step",), FAMILY: ("family",), PINNED: ()}  # the columns that only an old plan is read for


def rows_of_table(table: PlanTable, times: Times, problem: ShopData) -> Iterator[Row]:
    in_csv, numbers, pinned = bool(table.sheet.separator), table.figures("operation"), table.pinned()
    jobs, machines = NameIndex("job", problem.jobs, in_csv), NameIndex("machine", problem.machines, in_csv)
    columns = {key: column for key, column in table.columns.items() if column != table.columns["operation"]}
    names = table.cells("job")
    for at, row in enumerate(table.rows):
        texts = {key: table.sheet.text(row, columns[key]) for key in (LABEL, FAMILY, "machine") if key in columns}
        if not numbers[at] >= 1 or numbers[at] % 1:
            raise table.error(at, "operation", "operations are counted from 1")
        name = names.text(at)
        yield Row(
            name,
            job=jobs.read(names, at) if jobs.find(name) or not name else None,
            number=int(numbers[at]),
            label=texts.get(LABEL, ""),
            machine=_machine(machines, texts["machine"]) if "machine" in texts else UNSTATED,
            start=times.rough_start(at),
            end=times.end_of(at),
            family=texts.get(FAMILY, ""),
            pin=table.sheet.place(row, columns[PINNED]) if pinned[at] else "",
        )


def rows_of_result(given: Details, names: Any, clock: Clock | None, problem: ShopData) -> Iterator[Row]:
    """`given` has None for a key that is missing."""
    jobs, exact = NameIndex("job", problem.jobs), {name: job for job, name in enumerate(problem.jobs)}
    machines, pins = _machines_in(given, problem), _pins_in(given[PINNED])
    for at, name in enumerate(fields.names("jobs", names, len(names), "")):
        job = exact.get(name, jobs.place(tidy(name)) if name not in exact and jobs.find(tidy(name)) else None)
        if (starts := given["starts"][at]) is None:
            continue
        length = len(problem.modes[at]) if given["jobs"] is None else None  # Then nothing else says that it fits.
        for step, start in enumerate(listed(starts, f"starts of job {name}", "a time for each operation", length)):
            if is_null(start):
                continue
            if not isinstance(start, Real) or not abs(float(start)) <= fields.LARGEST:
                raise InputError(f"start of job {name}, operation {step + 1}: {start!r} is no time")
            end, label, family, on = (entry(given[key], at, step) for key in ("ends", "steps", "family", "assigned"))
            is_stated = machines and (on is not None or given["jobs"] is not None)
            yield Row(
                name,
                job,
                number=step + 1,
                label="" if label is None else str(label),
                machine=machines.get(on if isinstance(on, Real | None) else -1, UNKNOWN) if is_stated else UNSTATED,
                start=converted(float(start), clock, problem.clock),
                end=converted(float(end), clock, problem.clock) if isinstance(end, Real) else math.nan,
                family="" if family is None else str(family),
                pin=PINNED if (name, step + 1) in pins else "",
            )
            pins.discard((name, step + 1))
    if pins:
        raise InputError(f"{PINNED}: the plan has no operation {min(pins, key=str)[1]} of {min(pins, key=str)[0]}")


def placed(plan: Details, names: Any, rolled: Rolled) -> Details:
    """Return an old result's keys in the shape of today's shop, with None for what it lacks."""
    jobs = {name: at for at, name in enumerate(fields.names("jobs", names, len(names), ""))}
    keys = [key for key in plan if plan[key] is not None]
    found: dict[str, list[list[Any]]] = {key: [[None] * len(route) for route in rolled.problem.modes] for key in keys}
    for row, place in zip(rolled.rows, rolled.places):
        if place:
            entries = {key: entry(plan[key], jobs[row.name], row.number - 1) for key in keys}
            entries["assigned"] = None if row.machine == UNSTATED else row.machine
            for key in keys:
                found[key][place[0]][place[1]] = entries[key]
    return plan | found


def entry(rows: Any, job: int, step: int) -> Any:
    try:
        return rows[job][step]
    except (TypeError, LookupError):
        return None


def _machine(machines: NameIndex, name: str) -> int | None:
    if not name:
        return None
    return machines.place(name) if machines.find(name) else UNKNOWN


def _machines_in(given: Details, problem: ShopData) -> dict[object, int | None]:
    """Return today's machine for each number in `assigned`. All may have other names, if the routes leave no choice."""
    index, exact = NameIndex("machine", problem.machines), {name: at for at, name in enumerate(problem.machines)}
    names = list(map(str, given["machines"])) if fields.is_list(given["machines"]) else problem.machines
    found = [exact[name] if name in exact else _machine(index, tidy(name)) for name in names]
    if given["assigned"] is None or (set(found) == {UNKNOWN} and not problem.has_choices):
        return {}
    return {None: None, **dict(enumerate(found))}


def _pins_in(given: Any) -> set[tuple[str, object]]:
    try:
        return {(str(pin["job"]), pin["operation"]) for pin in given or ()}
    except (TypeError, LookupError):
        raise InputError(f'{PINNED}: must be a list of {{"job": ..., "operation": ...}}') from None
