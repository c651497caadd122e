"""With no plan: the first period that cannot be met, and what would mend it.

Each remedy comes from a checked plan of a changed problem, so it is known to work.
"""

import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from deap_alloc.algorithms.run import State
from deap_alloc.core.fields import LARGEST
from deap_alloc.core.model import FUNCTIONS
from deap_alloc.core.problem import Details
from deap_alloc.core.task import Task

from .. import check
from ..bounds.obstacles import obstacles
from ..data import LotSizingData
from ..memetic import LotSizingSearch

IMPROVEMENTS = 3
DIGITS = 4  # to which an amount of capacity is rounded up


class Solved(NamedTuple):
    quantities: np.ndarray | None = None
    proved: bool = False  # that the plan is the best, or that there is none


def advice(problem: LotSizingData, exact: bool, task: Task) -> Details:
    plain = problem.replace(**dict.fromkeys(FUNCTIONS))
    if problem.constraint is not None and _solved(plain, exact, _part(task, 3), best=False).quantities is not None:
        return {"reasons": ["Plans exist that keep every other rule, but none was found that keeps the constraint."]}
    found = obstacles(plain)
    if problem.plant.sunk_violation:
        return {"reasons": [reason for _, reason in found]}
    period, sentence = _first_period(plain, found[0][0] if found else None, exact, _part(task, 3))
    remedies = (
        [] if problem.constraint else [_more_capacity(plain, exact, _part(task, 2)), _less_demand(plain, exact, task)]
    )
    reasons = [sentence, *(reason for _, reason in found)]
    return {"first_period": problem.periods[period], "reasons": reasons, "remedies": list(filter(None, remedies))}


def _first_period(problem: LotSizingData, proved: int | None, exact: bool, task: Task) -> tuple[int, str]:
    """Bisect for the shortest run of periods that has no plan. `proved` ends one that is known to have none."""
    met, failed = problem.fixed.shape[2] - 1, len(problem.periods) - 1 if proved is None else proved
    is_first = True
    while failed - met > 1 and not task.expired():
        middle = (met + failed) // 2 if failed != proved else failed - 1  # A plain proof mostly names the first.
        quantities, is_proved = _solved(_until(problem, middle), exact, task, best=False)
        if quantities is None and not is_proved and task.expired():
            break
        met, failed = (middle, failed) if quantities is not None else (met, middle)
        is_first = is_proved if quantities is None else is_first
    if failed == len(problem.periods) - 1 and proved is None:
        is_first = _solved(_until(problem, failed), exact, task, best=False) == (None, True)
    name = problem.periods[failed]
    if is_first and failed - met == 1:
        return failed, f"The first period that cannot be met is {name}."
    return failed, f"{'There is no plan' if is_first else 'No plan was found'} that meets the demand up to {name}."


def _until(problem: LotSizingData, period: int) -> LotSizingData:
    """Return the problem with only the demand that is due by the end of this period."""
    may_wait = ~np.isnan(problem.backlog_cost) & (period < len(problem.periods) - 1)
    demand = problem.demand * (np.arange(len(problem.periods)) <= period)
    return problem.replace(demand=demand, shortage_cost=np.where(may_wait, 0, problem.shortage_cost))


def _more_capacity(problem: LotSizingData, exact: bool, task: Task) -> Details | None:
    """Let each machine buy all the overtime it could use, at 1 a unit."""
    lots = np.maximum(problem.demand.sum(1)[:, None], problem.min_lot) + problem.batch[:, None]
    most = np.minimum((lots * problem.usage + problem.setup_usage).sum(0), LARGEST)
    most = most[:, None] * (np.arange(len(problem.periods)) >= problem.fixed.shape[2])
    quantities, least = _solved(changed := _free(problem, overtime_limit=most, overtime_cost=1), exact, task)
    if quantities is None:
        return None
    lacking = check.overtime(changed, quantities)
    scale = 10 ** (DIGITS - np.ceil(np.log10(np.where(lacking > 0, np.minimum(lacking, 1), 1))))
    lacking = np.ceil(np.maximum(0, lacking - problem.load_slack / 4) * scale) / scale
    return _remedy(problem, "capacity", problem.machines, lacking, least)


def _less_demand(problem: LotSizingData, exact: bool, task: Task) -> Details | None:
    """Let each demand that must be met go short, at 1 a unit."""
    needed = np.isnan(problem.shortage_cost)
    quantities, least = _solved(_free(problem, shortage_cost=1.0 * needed), exact, task)
    if quantities is None:
        return None
    unmet = check.stock(problem, quantities).unmet * needed[:, None]
    later = problem.demand[:, ::-1].cumsum(1)[:, ::-1] - problem.demand
    owed = np.clip(unmet[:, -1:] - later, 0, problem.demand)  # What is never delivered is the latest demand.
    return _remedy(
        problem, "demand", problem.products, np.where(np.isnan(problem.backlog_cost)[:, None], unmet, owed), least
    )


def _free(problem: LotSizingData, **changes: Any) -> LotSizingData:
    """Return the problem with its overtime as plain capacity, and no cost but those given."""
    costless = {name: 0 * getattr(problem, name) for name in ("cost", "backlog_cost", "shortage_cost")}
    capacity = np.minimum(problem.capacity + problem.overtime_limit, LARGEST)
    free = {"capacity": capacity, "overtime_limit": 0, "setup_cost": 0, "holding_cost": 0}
    return problem.replace(**costless | free | changes)


def _remedy(problem: LotSizingData, change: str, names: list[str], amounts: np.ndarray, least: bool) -> Details | None:
    named: dict[str, dict[str, float]] = {}
    for owner, period in np.argwhere(amounts > 0).tolist():
        named.setdefault(names[owner], {})[problem.periods[period]] = float(amounts[owner, period])
    return {"change": change, "amounts": named, "least": least} if named else None


def _part(task: Task, parts: int) -> Task:
    return replace(task, deadline=time.time() + task.seconds_left() / parts)


def _solved(problem: LotSizingData, exact: bool, task: Task, best: bool = True) -> Solved:
    """Search for a few generations: for the best plan, or else for any."""
    if task.expired():
        return Solved()
    search = LotSizingSearch(problem)
    known, genes = State(bound=search.bound, objective_step=search.objective_step, infeasible=search.infeasible), None
    for generation in range(2 * IMPROVEMENTS):
        if known.infeasible or task.expired():
            break
        step = replace(task, seed=generation, generation=generation // 2)
        if generation % 2 == 0 or genes is None:
            genes = search.improve(search.build(step) if genes is None else genes, step)
        elif exact:
            known.learn(finding := search.recombine([genes], known.notes, replace(step, generation=generation)), False)
            genes = genes if finding.child is None else min(genes, finding.child, key=search.rank)
        cost, violation = problem.evaluate_fields(genes)
        if not violation and (not best or known.reaches_bound(cost)):
            break
    if genes is None or known.infeasible:
        return Solved(None, known.infeasible)
    cost, broken = problem.check(quantities := problem.decode(genes))
    return Solved() if broken else Solved(quantities, known.reaches_bound(cost))
