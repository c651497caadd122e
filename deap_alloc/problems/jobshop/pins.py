"""Names a pin that plainly cannot hold, before any search."""

import math
import re
from collections.abc import Iterator
from graphlib import TopologicalSorter

import numpy as np

from deap_alloc.errors import InputError

from .check import Recount
from .data import ShopData
from .schedule import Place, Schedule


def require_possible(problem: ShopData, plan: Schedule, pins: dict[Place, str]) -> None:
    """`pins` tells where each one is marked. What is frozen counts as fixed too."""
    if not pins:
        return
    until = problem.freeze.until if problem.freeze else -math.inf
    starts = (
        [start if start < until or (job, step) in pins else math.nan for step, start in enumerate(row)]
        for job, row in enumerate(plan)
    )
    problem = _with_quickest_changeovers(problem.reaching(plan, pins))
    recount = Recount(problem, Schedule(starts, plan.assigned, plan.modes))
    misfits = plan.misfits or {}
    faults = [misfits[key][1] for job, step in pins if (key := (problem.jobs[job], step)) in misfits]
    for fault in (*faults, *recount.clashes(), *_too_early(recount, until)):
        for place, where in pins.items():
            if re.search(re.escape(problem.operation_name(*place)) + r"(?![\w-])", fault):
                raise InputError(f"{where}: this pin cannot hold: {fault}")


def _with_quickest_changeovers(problem: ShopData) -> ShopData:
    """Other work may come between two pins, and a changeover by way of its families may be quicker."""
    if problem.changeover is None:
        return problem
    table = problem.changeover
    for family in range(table.shape[-1]):
        table = np.minimum(table, table[..., [family]] + table[..., [family], :])
    quickest = problem.replace(changeover=table)
    quickest.freeze = quickest.baseline = None  # An old plan's changeovers were not those.
    return quickest


def _too_early(recount: Recount, until: float) -> Iterator[str]:
    """Name the fixed operations that would not be ready in time even in an idle shop."""
    problem, ends = recount.problem, dict[int, float]()
    for job in TopologicalSorter(dict(enumerate(problem.after))).static_order():
        ready = max([problem.release[job], *(ends[part] for part in problem.after[job])])
        fixed = {span.step: span for span in recount.jobs[job]}
        for step, modes in enumerate(problem.modes[job]):
            if (span := fixed.get(step)) and recount.is_early(span.start, ready):
                cause = f"the work before it cannot end before {recount.when(ready)}"
                yield f"{recount.name(span)} starts at {recount.when(span.start)}, and {cause}"
            soonest = max(ready, until)
            ready = span.end if span else min(recount.finish(way.machine, soonest, *way[1:]) for way in modes)
        ends[job] = ready
