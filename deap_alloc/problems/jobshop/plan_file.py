"""A job shop's plan file: a row for each operation."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache, partial
from itertools import chain
from typing import Any, cast

import numpy as np

from deap_alloc.core import fields
from deap_alloc.core.entries import listed as as_list
from deap_alloc.core.problem import Details
from deap_alloc.core.result import Result
from deap_alloc.errors import InputError
from deap_alloc.io.cells import Source
from deap_alloc.io.cells.names import tidy
from deap_alloc.io.plans import PlanFile
from deap_alloc.io.plans.names import NameIndex
from deap_alloc.io.plans.table import PlanTable, headed, only
from deap_alloc.io.writing import Rows
from deap_alloc.support.wording import listed, number

from .alternatives import Alternatives, checksum, label, named
from .check import TOLERANCE, Recount
from .clock import moment_of, written
from .data import ShopData
from .schedule import Misfits, Schedule

HEADINGS = {"job": ("order",), "operation": ("step", "op"), "machine": (), "start": ("start time",), "end": ("finish",)}
DATE = "from"  # the column that shows the start as a date
RESOURCES = {"resources": ("operator", "worker"), "tool": ()}  # columns that together name an operation's resources

log = logging.getLogger("deap_alloc")


class StartsFile(PlanFile[ShopData]):
    """A plan may lack whole jobs. One that `is_old` may also have jobs that the shop no longer has."""

    key, headings, optional = "starts", HEADINGS, ("machine", "end", DATE, *RESOURCES)

    def __init__(self, is_old: bool = False) -> None:
        self.is_old = is_old

    def rows(self, result: Result) -> Rows:
        columns = cast(ShopData, result.problem).columns(result.details)
        return [list(columns), *map(list, zip(*columns.values()))]

    def plan_under_way(self, given: object, problem: ShopData) -> Any:
        old = StartsFile(is_old=True)
        if fields.is_list(plan := old.plan_from(given, problem)) and len(plan) < len(problem.jobs):
            plan = {"starts": plan} | {key: getattr(plan, key, None) or None for key in ("assigned", "modes")}
        return old.from_keys(plan, problem) if isinstance(plan, dict) else plan

    def from_keys(self, keys: Details, problem: ShopData) -> Schedule:
        """Return a result's schedule, with its jobs, its machines and its resources matched by name."""
        given: Any = defaultdict(lambda: None, keys)
        plan = {key: given[key] for key in (self.key, "assigned", "modes", "resources")}
        starts, names, machines = given[self.key], given["jobs"], given["machines"]
        if problem.origin and keys.get("origin") not in (None, problem.origin):
            raise InputError(_other_origin(keys["origin"]))
        if names is None and self.is_old and fields.is_list(starts):
            names = problem.jobs[: len(starts)]
        if fields.is_list(names) and fields.is_list(starts) and len(names) == len(starts):
            kept = self._known([str(name) for name in names], NameIndex("job", problem.jobs))
            rows = dict(zip(NameIndex("job", problem.jobs).order([names[at] for at in kept]), kept))
            plan = {key: _in_order(each, rows, len(names), len(problem.jobs)) for key, each in plan.items()}
        if fields.is_list(plan["assigned"]) and fields.is_list(machines) and machines != problem.machines:
            plan["assigned"] = _renumbered(plan["assigned"], machines, problem)
        if plan["resources"] is None or not problem.resources:
            return problem.schedule(plan if problem.has_choices else plan | {"modes": None})
        if plan["modes"] is None or given["checksum"] != checksum(problem):
            return self._by_names(plan, problem)
        schedule = problem.schedule(plan)
        for job, step, text in _named_steps(plan["resources"], problem):
            if text != (read := label(named(problem, problem.modes[job][step][schedule.modes[job][step]].needs))):
                what = f"{_name(problem, job, step)} takes {read or 'no resource'}"
                log.warning("By its mode, %s. To have `resources` read, delete `modes`.", what)
                break
        return schedule

    def _by_names(self, plan: Details, problem: ShopData) -> Schedule:
        """Return the schedule for a shop in which the alternatives may have other places."""
        alternatives, misfits = Alternatives(problem), Misfits()
        if plan["assigned"] is None and any(len({mode.machine for mode in step}) > 1 for step in chain(*problem.modes)):
            raise InputError("assigned is missing; where there is a choice of machines, `resources` needs it")
        schedule = problem.schedule(plan | {"modes": [[0] * len(route) for route in problem.modes]})
        for job, step, text in _named_steps(plan["resources"], problem):
            machine = schedule.assigned[job][step] if plan["assigned"] is None else _entry(plan["assigned"], job, step)
            if fitting := self._fitting(alternatives, job, step, machine, text, misfits):
                place = _entry(plan["modes"], job, step)
                schedule.modes[job][step] = int(place) if place in fitting else fitting[0]
                schedule.assigned[job][step] = problem.modes[job][step][fitting[0]].machine
            elif machine is None:
                raise InputError(f"{_name(problem, job, step)} needs a machine")
        schedule.misfits = misfits or None
        return schedule

    def from_sheets(self, source: Source, problem: ShopData) -> Schedule:
        """Return the schedule. A duration is the problem's, and so is whatever else leaves no choice."""
        words = HEADINGS | ({DATE: ()} if problem.clock else {}) | (RESOURCES if problem.resources else {})
        tables = [PlanTable(*place, "job", problem.jobs) for place in headed(source, words, self.optional)]
        table = only(tables, source, "the columns job, operation and start")
        jobs = [table.sheet.text(row, table.columns["job"]) for row in table.rows]
        table.rows = [
            table.rows[at] for at in self._known(jobs, NameIndex("job", problem.jobs, bool(table.sheet.separator)))
        ]
        times, operations = table.figures("start"), _operations(table, problem)
        starts: list[list[Any]] = [[None] * len(route) for route in problem.modes]
        for at, (job, step) in enumerate(operations):
            if starts[job][step] is not None:
                raise table.error(at, "operation", f"{_name(problem, job, step)} has an earlier row too; keep one")
            if np.isnan(times[at]):
                raise table.error(at, "start", f"{_name(problem, job, step)} needs a start")
            starts[job][step] = float(times[at])
        schedule = self._with_modes(starts, table, operations, problem)
        _compare_dates(table, times, problem)
        if "end" in table.columns and not self.is_old:
            spans = Recount(problem, schedule).jobs
            ends = np.array([spans[job][step].end for job, step in operations])
            for at in np.flatnonzero(np.abs(table.figures("end") - ends) > TOLERANCE * (1 + np.abs(ends)))[:1]:
                log.warning("%s", table.error(at, "end", f"only starts are read, so this ends at {number(ends[at])}"))
        return schedule

    def _with_modes(self, starts: list, table: PlanTable, operations: list[tuple[int, int]], problem: ShopData) -> Any:
        assigned = [[step[0].machine for step in route] for route in problem.modes]
        modes, misfits = [[0] * len(route) for route in problem.modes], Misfits()
        alternatives, columns = Alternatives(problem), [name for name in RESOURCES if name in table.columns]
        ends, finish = cache(partial(table.figures, "end")), cache(lambda: Recount(problem, Schedule()).finish)
        for at, ((job, step), machine) in enumerate(zip(operations, _machines(table, operations, problem))):
            text = ", ".join(filter(None, (table.sheet.text(table.rows[at], table.columns[name]) for name in columns)))
            ways = problem.modes[job][step]
            try:
                fitting = self._fitting(alternatives, job, step, machine, text, misfits)
            except InputError as error:
                raise table.error(at, columns[0] if columns else "operation", str(error)) from None
            if not fitting and not self.is_old:
                able = list(dict.fromkeys(problem.machine_name(mode.machine) or "no machine" for mode in ways))
                raise table.error(at, "machine", f"{_name(problem, job, step)} can run only on {listed(able)}")
            if fitting[1:]:  # Only the end tells these apart. With none, the quickest is meant.
                end = np.nan_to_num(ends()[at]) if "end" in table.columns else 0
                fitting.sort(key=lambda place: abs(finish()(machine, starts[job][step], *ways[place][1:]) - end))
            assigned[job][step], modes[job][step] = machine, fitting[0] if fitting else 0
        for job, row in enumerate(starts):
            if None in row and (set(row) != {None} or not operations):
                raise InputError(f"{table.sheet.place()}: {_name(problem, job, row.index(None))} has no row")
        schedule = problem.schedule({"starts": starts, "assigned": assigned, "modes": modes})
        schedule.misfits = misfits or None
        return schedule

    def _fitting(self, shop: Alternatives, job: int, step: int, machine: Any, text: str, misfits: Misfits) -> list[int]:
        """Return the alternatives that are meant. An old plan's resources need to fit only where it is frozen."""
        places = shop.on(job, step, machine)
        try:
            return shop.matching(job, step, places, text) if places and shop.problem.resources else places
        except InputError as error:
            if not self.is_old:
                raise
            misfits[shop.problem.jobs[job], step] = text, str(error)
            return places

    def _known(self, names: list[str], jobs: NameIndex) -> list[int]:
        """Return which of a plan's jobs are to be read."""
        gone = [
            name
            for name in dict.fromkeys(names)
            if self.is_old and name not in jobs.names and not jobs.find(tidy(name))
        ]
        if gone:
            log.warning("The shop no longer has %s, so the old plan is read without.", listed(gone))
        return [at for at, name in enumerate(names) if name not in gone]


def _operations(table: PlanTable, problem: ShopData) -> list[tuple[int, int]]:
    """Return each row's job and step."""
    jobs, steps = table.places("job", problem.jobs), table.figures("operation")
    for at, job in enumerate(jobs):
        if steps[at] not in range(1, (count := len(problem.modes[job])) + 1):
            raise table.error(at, "operation", f"the operations of {problem.jobs[job]} are 1 to {count}")
    return [(job, int(step) - 1) for job, step in zip(jobs, steps)]


def _machines(table: PlanTable, operations: list[tuple[int, int]], problem: ShopData) -> list[int | None]:
    """Return each row's machine. A blank is none, where an operation can do without."""
    able = [{mode.machine for mode in problem.modes[job][step]} for job, step in operations]
    if "machine" in table.columns:
        return table.optional_places("machine", problem.machines, [None in each for each in able])
    if any(len(each) > 1 for each in able):
        raise InputError(f"{table.sheet.place()}: this shop has a choice of machines, so a plan needs that column")
    return [each.pop() for each in able]


def _named_steps(rows: Any, problem: ShopData) -> Iterator[tuple[int, int, str]]:
    """Yield the job, the step and the resources of each operation in a result's `resources`."""
    for job, row in enumerate(as_list(rows, "resources", "a list for each job", len(problem.jobs))):
        place, count = f"resources of job {problem.jobs[job]}", len(problem.modes[job])
        shape = f"{{resource: amount}} for each of its {count} operations"
        for step, amounts in enumerate(() if row is None else as_list(row, place, shape, count)):
            if not isinstance(amounts, Mapping):
                raise InputError(f"{place}: must be {shape}")
            yield job, step, label(dict(amounts))


def _entry(rows: Any, job: int, step: int) -> Any:
    try:
        return rows[job][step]
    except (TypeError, LookupError):
        return None


def _in_order(rows: Any, places: dict[int, int], given: int, count: int) -> Any:
    """Return a row for each of the shop's jobs. Rows that fit no list of names are left for the shop to refuse."""
    if not fields.is_list(rows) or len(rows) != given:
        return rows
    return [rows[places[job]] if job in places else None for job in range(count)]


def _renumbered(assigned: list[Any], names: list[Any], problem: ShopData) -> list[Any] | None:
    if not problem.has_choices:
        return None
    index = NameIndex("machine", problem.machines)
    used = {at for row in assigned if fields.is_list(row) for at in row if at in range(len(names))}
    places = {at: index.order([names[int(at)]])[0] for at in used}
    return [
        [places.get(at, -1) if np.isscalar(at) else at for at in row] if fields.is_list(row) else row
        for row in assigned
    ]


def _compare_dates(table: PlanTable, times: np.ndarray, problem: ShopData) -> None:
    """Dates are only shown. If all are off alike, the plan counts from another time 0."""
    if (clock := problem.clock) is None or DATE not in table.columns:
        return
    try:
        dates = [moment_of(table.sheet.text(row, table.columns[DATE]), DATE) for row in table.rows]
    except InputError:  # A spreadsheet has rewritten them in its own way.
        return
    shifts = [date - clock.moment(time) for date, time in zip(dates, times.tolist())]
    off = [at for at, shift in enumerate(shifts) if abs(shift.total_seconds()) >= 60]
    if len(off) == len(shifts) > 1 and (max(shifts) - min(shifts)).total_seconds() < 60:
        raise InputError(f"{table.sheet.place()}: {_other_origin(written(clock.origin + shifts[0]))}")
    for at in off[:1]:
        log.warning("%s", table.error(at, DATE, f"only the column start is read, so this is {clock.text(times[at])}"))


def _other_origin(origin: str) -> str:
    return f"this plan's time 0 is {origin}; give that as `origin`, and the present as `freeze`"


def _name(problem: ShopData, job: int, step: int) -> str:
    return f"operation {step + 1} of {problem.jobs[job]}"
