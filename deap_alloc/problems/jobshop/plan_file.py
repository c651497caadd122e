"""A job shop's plan file: a row for each operation."""

import logging
from collections import defaultdict
from typing import Any, cast

import numpy as np

from deap_alloc.core import fields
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

from .check import TOLERANCE, Recount
from .clock import moment_of, written
from .data import ShopData
from .schedule import Schedule

HEADINGS = {"job": ("order",), "operation": ("step", "op"), "machine": (), "start": ("start time",), "end": ("finish",)}
DATE = "from"  # the column that shows the start as a date

log = logging.getLogger("deap_alloc")


class StartsFile(PlanFile[ShopData]):
    """A plan may lack whole jobs. One that `is_old` may also have jobs that the shop no longer has."""

    key, headings, optional = "starts", HEADINGS, ("machine", "end", DATE)

    def __init__(self, is_old: bool = False) -> None:
        self.is_old = is_old

    def rows(self, result: Result) -> Rows:
        columns = cast(ShopData, result.problem).columns(result.details)
        return [list(columns), *map(list, zip(*columns.values()))]

    def plan_under_way(self, given: object, problem: ShopData) -> Any:
        old = StartsFile(is_old=True)
        if fields.is_list(plan := old.plan_from(given, problem)) and len(plan) < len(problem.jobs):
            return old.from_keys({"starts": plan, "assigned": getattr(plan, "assigned", None)}, problem)
        return old.from_keys(plan, problem) if isinstance(plan, dict) else plan

    def from_keys(self, keys: Details, problem: ShopData) -> Schedule:
        """Return a result's schedule, with its jobs and its machines matched by name."""
        given: Any = defaultdict(lambda: None, keys)
        starts, assigned, names, machines = (given[key] for key in (self.key, "assigned", "jobs", "machines"))
        if problem.origin and keys.get("origin") not in (None, problem.origin):
            raise InputError(_other_origin(keys["origin"]))
        if names is None and self.is_old and fields.is_list(starts):
            names = problem.jobs[: len(starts)]
        if fields.is_list(names) and fields.is_list(starts) and len(names) == len(starts):
            kept = self._known([str(name) for name in names], NameIndex("job", problem.jobs))
            rows = dict(zip(NameIndex("job", problem.jobs).order([names[at] for at in kept]), kept))
            starts, assigned = (_in_order(each, rows, len(names), len(problem.jobs)) for each in (starts, assigned))
        if fields.is_list(assigned) and fields.is_list(machines) and machines != problem.machines:
            assigned = _renumbered(assigned, machines, problem)
        return problem.schedule({"starts": starts, "assigned": assigned})

    def from_sheets(self, source: Source, problem: ShopData) -> Schedule:
        """Return the schedule. A duration is the problem's, and so is the machine if there is no choice."""
        words = HEADINGS | ({DATE: ()} if problem.clock else {})
        tables = [PlanTable(*place, "job", problem.jobs) for place in headed(source, words, self.optional)]
        table = only(tables, source, "the columns job, operation and start")
        if problem.has_choices and "machine" not in table.columns:
            raise InputError(f"{table.sheet.place()}: this shop has a choice of machines, so a plan needs that column")
        jobs = [table.sheet.text(row, table.columns["job"]) for row in table.rows]
        table.rows = [
            table.rows[at] for at in self._known(jobs, NameIndex("job", problem.jobs, bool(table.sheet.separator)))
        ]
        times, steps = table.figures("start"), table.figures("operation")
        machines = table.places("machine", problem.machines) if "machine" in table.columns else None
        starts: list[list[Any]] = [[None] * len(route) for route in problem.modes]
        assigned = [[step[0][0] for step in route] for route in problem.modes]
        operations = []
        for at, job in enumerate(table.places("job", problem.jobs)):
            if steps[at] not in range(1, len(starts[job]) + 1):
                raise table.error(at, "operation", f"the operations of {problem.jobs[job]} are 1 to {len(starts[job])}")
            step = int(steps[at]) - 1
            name, able = _name(problem, job, step), [mode.machine for mode in problem.modes[job][step]]
            if starts[job][step] is not None:
                raise table.error(at, "operation", f"{name} has an earlier row too; keep one")
            if np.isnan(times[at]):
                raise table.error(at, "start", f"{name} needs a start")
            if machines and machines[at] not in able and not self.is_old:
                raise table.error(
                    at, "machine", f"{name} can run only on {listed([problem.machines[each] for each in able])}"
                )
            starts[job][step], assigned[job][step] = float(times[at]), machines[at] if machines else able[0]
            operations.append((job, step))
        for job, row in enumerate(starts):
            if None in row and (set(row) != {None} or not operations):
                raise InputError(f"{table.sheet.place()}: {_name(problem, job, row.index(None))} has no row")
        schedule = problem.schedule({"starts": starts, "assigned": assigned})
        _compare_dates(table, times, problem)
        if "end" in table.columns and not self.is_old:
            spans = Recount(problem, schedule).jobs
            ends = np.array([spans[job][step].end for job, step in operations])
            for at in np.flatnonzero(np.abs(table.figures("end") - ends) > TOLERANCE * (1 + np.abs(ends)))[:1]:
                log.warning("%s", table.error(at, "end", f"only starts are read, so this ends at {number(ends[at])}"))
        return schedule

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
