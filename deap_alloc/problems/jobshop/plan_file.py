"""A job shop's plan file: a row for each operation."""

import logging
from typing import Any, cast

import numpy as np

from deap_alloc.core import fields
from deap_alloc.core.problem import Details
from deap_alloc.core.result import Result
from deap_alloc.errors import InputError
from deap_alloc.io.cells import Source
from deap_alloc.io.plans import PlanFile
from deap_alloc.io.plans.names import NameIndex
from deap_alloc.io.plans.table import PlanTable, headed, only
from deap_alloc.io.writing import Rows
from deap_alloc.support.wording import number

from .check import TOLERANCE
from .data import ShopData

HEADINGS = {"job": ("order",), "operation": ("step", "op"), "machine": (), "start": ("start time",), "end": ("finish",)}

log = logging.getLogger("deap_alloc")


class StartsFile(PlanFile[ShopData]):
    key, headings, optional = "starts", HEADINGS, ("machine", "end")

    def rows(self, result: Result) -> Rows:
        shop = cast(ShopData, result.problem)
        return [list(HEADINGS)] + [
            [job, step, shop.machines[machine], start, float(f"{start + duration:.15g}")]
            for job, route, starts in zip(shop.jobs, shop.operations, result.starts)
            for step, ((machine, duration), start) in enumerate(zip(route, starts), 1)
        ]

    def from_keys(self, keys: Details, problem: ShopData) -> list[list[float]]:
        """Return a result's start times, with its jobs matched by name."""
        jobs, given = NameIndex("job", problem.jobs).order(keys.get("jobs")), keys[self.key]
        if fields.is_list(given) and len(given) == len(jobs):
            given = [given[at] for at in np.argsort(jobs)]
        return problem.starts(given)

    def from_sheets(self, source: Source, problem: ShopData) -> list[list[float]]:
        """Return the start times. Every operation needs one; its machine and its duration are the problem's."""
        tables = [PlanTable(*place, "job", problem.jobs) for place in headed(source, HEADINGS, self.optional)]
        table = only(tables, source, "the columns job, operation and start")
        times = table.figures("start")
        machines = table.places("machine", problem.machines) if "machine" in table.columns else None
        starts: list[list[Any]] = [[None] * len(route) for route in problem.operations]
        ends = times.copy()
        for at, (job, step) in enumerate(zip(table.places("job", problem.jobs), table.figures("operation"))):
            if step not in range(1, len(starts[job]) + 1):
                raise table.error(at, "operation", f"the operations of {problem.jobs[job]} are 1 to {len(starts[job])}")
            name, (machine, duration) = _name(problem, job, int(step) - 1), problem.operations[job][int(step) - 1]
            if starts[job][int(step) - 1] is not None:
                raise table.error(at, "operation", f"{name} has an earlier row too; keep one")
            if np.isnan(times[at]):
                raise table.error(at, "start", f"{name} needs a start")
            if machines and machines[at] != machine:
                raise table.error(at, "machine", f"{name} can run only on {problem.machines[machine]}")
            starts[job][int(step) - 1], ends[at] = float(times[at]), times[at] + duration
        for job, row in enumerate(starts):
            if None in row:
                raise InputError(f"{table.sheet.place()}: {_name(problem, job, row.index(None))} has no row")
        if "end" in table.columns:
            for at in np.flatnonzero(np.abs(table.figures("end") - ends) > TOLERANCE * (1 + np.abs(ends)))[:1]:
                log.warning("%s", table.error(at, "end", f"only starts are read, so this ends at {number(ends[at])}"))
        return starts


def _name(problem: ShopData, job: int, step: int) -> str:
    return f"operation {step + 1} of {problem.jobs[job]}"
