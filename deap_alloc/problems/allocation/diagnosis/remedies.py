"""The least change that makes a problem fit. Each remedy comes from a checked plan, so it is known to work."""

import time
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from deap_alloc.core.fields import LARGEST, SMALLEST
from deap_alloc.core.problem import Details
from deap_alloc.core.task import Task
from deap_alloc.support.wording import listed

from .. import check
from ..bounds.lagrangian import lagrangian_duals
from ..data import AllocationData
from .variants import solved, variant

DECIMALS = 4  # An amount of capacity is rounded up to these, or to as many digits if it is below 1.


def remedies(problem: AllocationData, exact: bool, task: Task) -> list[Details]:
    """Return the extra capacity that would do and, as another way, the unmet demand."""
    first_half = replace(task, deadline=time.time() + task.seconds_left() / 2)
    return list(filter(None, [_more_capacity(problem, exact, first_half), _less_demand(problem, exact, task)]))


def _more_capacity(problem: AllocationData, exact: bool, task: Task) -> Details | None:
    """Let each machine buy all the overtime it could use, at 1 a unit."""
    limit, most = problem.capacity + problem.overtime_limit, check.loads(problem, problem.demand[:, None])
    most = np.where(most < SMALLEST, 0, np.minimum(most, LARGEST))
    if (found := solved(_free(problem, overtime_limit=most, overtime_cost=1), exact, task)) is None:
        return None
    lacking = np.maximum(0, check.loads(problem, found.quantities) - limit - problem.load_slack / 2)
    scale = 10 ** (DECIMALS - np.ceil(np.log10(np.clip(lacking, SMALLEST, 1))))
    return _remedy("capacity", problem.machines, np.ceil(lacking * scale) / scale, found.optimal)


def _less_demand(problem: AllocationData, exact: bool, task: Task) -> Details | None:
    """Let each demand that must be met go short, at 1 a unit."""
    needed = np.isnan(problem.shortage_cost)
    if (found := solved(_free(problem, shortage_cost=1.0 * needed), exact, task)) is None:
        return None
    unmet = check.unmet(problem, found.quantities) * needed
    remedy = _remedy("demand", problem.products, unmet, found.optimal)
    return remedy and remedy | {"quantities": _cheapest(problem, found.quantities, exact, task).tolist()}


def _cheapest(problem: AllocationData, plan: np.ndarray, exact: bool, task: Task) -> np.ndarray:
    """Return the best plan that is found for the demand that can be met. The one given pays no heed to cost."""
    less = variant(problem, demand=np.where(np.isnan(problem.shortage_cost), plan.sum(1), problem.demand))
    found = solved(less, exact, task)
    return found.quantities if found and found.cost < less.check(plan).objective else plan


def _free(problem: AllocationData, **changes: ArrayLike) -> AllocationData:
    """Return the problem with its overtime as plain capacity, and no cost but those given."""
    costless: dict[str, ArrayLike] = {
        "cost": 0 * problem.cost,
        "setup_cost": 0,
        "shortage_cost": 0 * problem.shortage_cost,
    }
    capacity: dict[str, ArrayLike] = {
        "capacity": np.minimum(problem.capacity + problem.overtime_limit, LARGEST),
        "overtime_limit": 0,
    }
    return variant(problem, **costless | capacity | changes)


def _remedy(change: str, names: list[str], amounts: np.ndarray, least: bool) -> Details | None:
    named = {name: amount for name, amount in zip(names, amounts.tolist()) if amount}
    return {"change": change, "amounts": named, "least": least} if named else None


def joint_reason(problem: AllocationData) -> str:
    """Say what is in the way, where no one product or plain group of machines is."""
    duals = lagrangian_duals(problem.plant)
    if np.isinf(duals.bound):
        worth = (duals.prices * problem.plant.machines["limit"])[: len(problem.machines)]
        short = listed([problem.machines[machine] for machine in np.flatnonzero(worth >= 1e-3 * worth.max())])
        return f"There is too little capacity on {short}, however the work is shared out."
    in_the_way = {
        "whole batches": True,
        "setups": problem.setup_usage.any(),
        "minimum lots": (problem.min_lot > problem.batch[:, None]).any(),
        "max_machines": (problem.max_machines < problem.allowed.sum(1)).any(),
    }
    causes = listed([rule for rule, applies in in_the_way.items() if applies])
    return f"The capacity would do if work could be split at will; the difficulty lies in {causes}."
