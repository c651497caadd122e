"""With no plan: the first period that cannot be met, and what would mend it.

Each remedy comes from a checked plan of a changed problem, so it is known to work.
"""

import math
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
from ..fields import DECLARED, PERIOD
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
    period, sentence = _first_period(plain, found[0][0] if found else None, exact, _part(task, 2.5))
    keys = {"first_period": problem.periods[period], "reasons": [sentence, *(reason for _, reason in found)]}
    if problem.constraint is not None:
        return keys
    remedies = _more_capacity(plain, period, exact, _part(task, 2)), _less_demand(plain, exact, task)
    return keys | {"remedies": list(filter(None, remedies))}


def _first_period(problem: LotSizingData, proved: int | None, exact: bool, task: Task) -> tuple[int, str]:
    """Bisect for the shortest run of periods that has no plan. `proved` ends one that is known to have none."""
    met, failed = problem.fixed.shape[2] - 1, len(problem.periods) - 1 if proved is None else proved
    is_proved = proved is not None
    while failed - met > 1 and not task.expired():
        middle = (met + failed) // 2 if failed != proved else failed - 1  # A plain proof mostly names the first.
        found = _solved(_until(problem, middle), exact, _part(task, math.log2(failed - met + 1)), best=False)
        met, failed, is_proved = (
            (met, middle, found.proved) if found.quantities is None else (middle, failed, is_proved)
        )
    if failed == len(problem.periods) - 1 and not is_proved:
        found = _solved(problem, exact, task, best=False)
        is_proved = found.quantities is None and found.proved
    name = problem.periods[failed]
    if is_proved and failed - met == 1:
        return failed, f"The first period that cannot be met is {name}."
    before = f" There is one up to {problem.periods[met]}." * (met >= 0)
    return failed, f"{'There is no plan' if is_proved else 'No plan was found'} for the demand up to {name}.{before}"


def _until(problem: LotSizingData, period: int) -> LotSizingData:
    """Return the problem without the periods after this one. What may be late need not be made by then."""
    timed = {
        name: getattr(problem, name)[..., : period + 1] for name, field in DECLARED.items() if PERIOD in field.axes
    }
    shortage_cost = np.where(np.isnan(problem.backlog_cost), problem.shortage_cost, 0)
    return problem.replace(periods=problem.periods[: period + 1], shortage_cost=shortage_cost, **timed)


def _more_capacity(problem: LotSizingData, first: int, exact: bool, task: Task) -> Details | None:
    """Add capacity no earlier than the `first` period that lacks it, unless less will do before that."""
    anywhen, least = _lacking(problem, past := problem.fixed.shape[2], exact, _part(task, 1 + (first > past)))
    late = _lacking(problem, first, exact, task)[0] if first > past else None
    if late is not None and (anywhen is None or late.sum() <= anywhen.sum()):
        anywhen = late
    return None if anywhen is None else _remedy(problem, "capacity", problem.machines, anywhen, least)


def _lacking(problem: LotSizingData, first: int, exact: bool, task: Task) -> tuple[np.ndarray | None, bool]:
    """Let each machine buy all the overtime it could use from one period on, at 1 a unit. Return what it buys."""
    lots = np.maximum(problem.demand.sum(1)[:, None], problem.min_lot) + problem.batch[:, None]
    most = np.minimum((lots * problem.usage + problem.setup_usage).sum(0), LARGEST)
    most = most[:, None] * (np.arange(len(problem.periods)) >= first)
    quantities, least = _solved(changed := _free(problem, overtime_limit=most, overtime_cost=1), exact, task)
    if quantities is None:
        return None, False
    lacking = check.overtime(changed, quantities)
    scale = 10 ** (DIGITS - np.ceil(np.log10(np.where(lacking > 0, np.minimum(lacking, 1), 1))))
    return np.ceil(np.maximum(0, lacking - problem.load_slack / 4) * scale) / scale, least


def _less_demand(problem: LotSizingData, exact: bool, task: Task) -> Details | None:
    """Let each demand that must be met go short, at 1 a unit."""
    needed = np.isnan(problem.shortage_cost)
    quantities, least = _solved(_free(problem, shortage_cost=1.0 * needed), exact, task)
    if quantities is None:
        return None
    unmet = check.stock(problem, quantities).unmet * needed[:, None]
    later = problem.demand[:, ::-1].cumsum(1)[:, ::-1] - problem.demand
    owed = np.clip(unmet[:, -1:] - later, 0, problem.demand)  # What is never delivered is the latest demand.
    unmet = np.where(np.isnan(problem.backlog_cost)[:, None], unmet, owed)
    remedy = _remedy(problem, "demand", problem.products, unmet, least)
    return remedy and remedy | {"quantities": quantities.tolist()}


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


def _part(task: Task, parts: float) -> Task:
    return replace(task, deadline=time.time() + task.seconds_left() / parts)


def _solved(problem: LotSizingData, exact: bool, task: Task, best: bool = True) -> Solved:
    """Search for a few generations: for the best plan, or else for any."""
    if task.expired():
        return Solved()
    search = LotSizingSearch(problem, _part(task, 3))
    if search.infeasible:
        return Solved(None, True)
    known, genes = (
        State(bound=search.bound, objective_step=search.objective_step),
        search.repair(search.build(task), task),
    )
    for turn in range(2 * IMPROVEMENTS):
        cost, violation = problem.evaluate_fields(genes)
        if known.infeasible or task.expired() or (not violation and (not best or known.reaches_bound(cost))):
            break
        if turn % 2 == 0:
            genes = search.improve(genes, replace(task, seed=turn, generation=turn // 2))
        elif exact:
            known.learn(finding := search.recombine([genes], known.notes, replace(task, generation=turn)), False)
            genes = genes if finding.child is None else min(genes, finding.child, key=search.rank)
    if known.infeasible:
        return Solved(None, True)
    cost, broken = problem.check(quantities := problem.decode(genes))
    return Solved() if broken else Solved(quantities, known.reaches_bound(cost))
