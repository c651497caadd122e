"""With no plan: the first period that cannot be met, and what would mend it."""

import math
from functools import partial

import numpy as np

from deap_alloc.core.fields import LARGEST
from deap_alloc.core.problem import Details
from deap_alloc.core.task import Task
from deap_alloc.problems.production.diagnosis.remedies import Lack, lack, less_demand, remedies, remedy
from deap_alloc.problems.production.diagnosis.variants import costless, part, solved, variant

from .. import check
from ..bounds.obstacles import obstacles
from ..data import LotSizingData
from ..fields import DECLARED, PERIOD


def reasons(problem: LotSizingData) -> list[str]:
    return [reason for _, reason in obstacles(problem)]


def advice(problem: LotSizingData, exact: bool, task: Task) -> Details:
    plain = variant(problem)
    found = obstacles(plain)
    if problem.plant.sunk_violation:
        return {"reasons": reasons(plain)}
    period, sentence = _first_period(plain, found[0][0] if found else None, exact, part(task, 2.5))
    keys = {"first_period": problem.periods[period], "reasons": [sentence, *(reason for _, reason in found)]}
    if problem.constraint is not None:
        return keys
    more, less = partial(_more_capacity, plain, period), partial(less_demand, plain, partial(_unmet, plain))
    return keys | {"remedies": remedies([partial(more, exact), partial(less, exact)], task)}


def _first_period(problem: LotSizingData, proved: int | None, exact: bool, task: Task) -> tuple[int, str]:
    """Bisect for the shortest run of periods that has no plan. `proved` ends one that is known to have none."""
    met, failed = problem.fixed.shape[2] - 1, len(problem.periods) - 1 if proved is None else proved
    is_proved = proved is not None
    while failed - met > 1 and not task.expired():
        middle = (met + failed) // 2 if failed != proved else failed - 1  # A plain proof mostly names the first.
        found = solved(_until(problem, middle), exact, part(task, math.log2(failed - met + 1)), best=False)
        met, failed, is_proved = (
            (met, middle, found.proved) if found.quantities is None else (middle, failed, is_proved)
        )
    if failed == len(problem.periods) - 1 and not is_proved:
        found = solved(problem, exact, task, best=False)
        is_proved = found.quantities is None and found.proved
    name = problem.periods[failed]
    if is_proved and failed - met == 1:
        return failed, f"The first period that cannot be met is {name}."
    before = f" There is one up to {problem.periods[met]}." if met >= 0 else ""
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
    past, names = problem.fixed.shape[2], [problem.machines, problem.periods]
    if first <= past:
        return remedy("capacity", names, _lacking(problem, past, exact, task))
    found, late = _lacking(problem, past, exact, part(task, 2)), _lacking(problem, first, exact, task)
    if late is not None and (found is None or late.amounts.sum() <= found.amounts.sum()):
        found = Lack(late.amounts, found is not None and found.least)
    return remedy("capacity", names, found)


def _lacking(problem: LotSizingData, first: int, exact: bool, task: Task) -> Lack | None:
    """Let each machine buy all the overtime it could use from one period on, at 1 a unit. Return what it buys."""
    lots = np.maximum(problem.demand.sum(1)[:, None], problem.min_lot) + problem.batch[:, None]
    most = np.minimum((lots * problem.usage + problem.setup_usage).sum(0), LARGEST)
    most = most[:, None] * (np.arange(len(problem.periods)) >= first)
    lifted = costless(problem, overtime_limit=most, overtime_cost=1)
    return lack(lifted, lambda plan: check.overtime(lifted, plan) - problem.load_slack / 4, exact, task)


def _unmet(problem: LotSizingData, quantities: np.ndarray) -> np.ndarray:
    """Return what is never delivered of each period's demand. Where it may be late, that is the latest demand."""
    unmet = check.stock(problem, quantities).unmet
    later = problem.demand[:, ::-1].cumsum(1)[:, ::-1] - problem.demand
    return np.where(np.isnan(problem.backlog_cost)[:, None], unmet, np.clip(unmet[:, -1:] - later, 0, problem.demand))
