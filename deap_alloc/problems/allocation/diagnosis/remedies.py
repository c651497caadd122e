"""The least change that makes a problem fit. Each remedy comes from a checked plan, so it is known to work."""

import time
from dataclasses import replace

import numpy as np

from deap_alloc.core.fields import LARGEST, SMALLEST
from deap_alloc.core.problem import Details
from deap_alloc.core.task import Task
from deap_alloc.support.wording import listed

from .. import check
from ..bounds.lagrangian import lagrangian_duals
from ..data import AllocationData
from ..resources import Limit, pool_name
from .variants import solved, variant

DECIMALS = 4  # An amount of capacity is rounded up to these, or to as many digits if it is below 1.


def remedies(problem: AllocationData, exact: bool, task: Task) -> list[Details]:
    """Return the extra capacity that would do and, as other ways, more of one resource, or the unmet demand."""
    limits, found = [problem.load_limit, *problem.limits], []
    for place, limit in enumerate(limits):
        share = replace(task, deadline=time.time() + task.seconds_left() / (len(limits) + 1 - place))
        found.append(_more(problem, limit, [other for other in limits if other is not limit], exact, share))
    return list(filter(None, [*found, _less_demand(problem, exact, task)]))


def _more(problem: AllocationData, limit: Limit, others: list[Limit], exact: bool, task: Task) -> Details | None:
    """Lift one limit, and find the plan that goes beyond it least."""
    if (found := solved(_lifted(problem, limit, others), exact, task)) is None:
        return None
    lacking = np.maximum(0, limit.taken(found.quantities) - limit.amounts - limit.slack / 2)
    scale = 10 ** (DECIMALS - np.ceil(np.log10(np.clip(lacking, SMALLEST, 1))))
    change = "resource" if limit.resource else "capacity"
    remedy = _remedy(change, limit.names(problem.machines), np.ceil(lacking * scale) / scale, found.optimal)
    return remedy | {"resource": limit.resource} if remedy and limit.resource else remedy


def _lifted(problem: AllocationData, limit: Limit, others: list[Limit]) -> AllocationData:
    """Return the problem whose cost is how far a plan goes beyond one limit.

    A shared one becomes the cost itself. Any other becomes the capacity, with any overtime at 1 a unit.
    """
    resources = {}
    for place, other in enumerate(others):
        amounts = np.where(other.amounts > LARGEST, np.nan, other.amounts)
        takes = {"usage": other.usage, "setup_usage": other.setup_usage}
        resources[str(place)] = takes | {other.key: amounts[0] if other.shared else amounts}
    if limit.shared:
        del resources["0"]  # Capacity keeps its place.
        return _free(problem, cost=limit.usage + 0 * problem.cost, setup_cost=limit.setup_usage, resources=resources)
    most = limit.taken(problem.demand[:, None])
    most = np.where(most < SMALLEST, 0, np.minimum(most, LARGEST))
    capacity = np.where(np.isinf(limit.amounts), most, np.minimum(limit.amounts, LARGEST))
    swapped = {"usage": limit.usage, "setup_usage": limit.setup_usage, "resources": resources} if others else {}
    return _free(problem, capacity=capacity, overtime_limit=most, overtime_cost=1, **swapped)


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


def _free(problem: AllocationData, **changes: object) -> AllocationData:
    """Return the problem with its overtime as plain capacity, and no cost but those given."""
    costless: dict[str, object] = {
        "cost": 0 * problem.cost,
        "setup_cost": 0,
        "open_cost": 0,
        "shortage_cost": 0 * problem.shortage_cost,
    }
    capacity: dict[str, object] = {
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
        for name in list(problem.resources):  # Name only the resources that the proof needs.
            fewer = variant(problem, resources={key: parts for key, parts in problem.resources.items() if key != name})
            if np.isinf((without := lagrangian_duals(fewer.plant)).bound):
                problem, duals = fewer, without
        return f"There is too little {_scarce(problem, duals.prices)}, however the work is shared out."
    in_the_way = {
        "whole batches": True,
        "setups": any(limit.setup_usage.any() for limit in (problem.load_limit, *problem.limits)),
        "minimum lots": (problem.min_lot > problem.batch[:, None]).any(),
        "max_machines": (problem.max_machines < problem.allowed.sum(1)).any(),
    }
    causes = listed([rule for rule, applies in in_the_way.items() if applies])
    enough = listed(["The capacity", *problem.resources])
    return f"{enough} would do if work could be split at will; the difficulty lies in {causes}."


def _scarce(problem: AllocationData, prices: np.ndarray) -> str:
    """Name the limits whose prices prove that there is no plan."""
    plant, machines, named = problem.plant, problem.machines, []
    worth = prices * np.append(plant.machines["limit"], plant.resources.pools["limit"])
    places = [np.arange(len(plant.machines)), *(len(plant.machines) + plant.resources.pool_of.T)]
    for limit, own in zip((problem.load_limit, *problem.limits), places):
        if len(short := np.flatnonzero(worth[own[: len(limit.amounts)]] >= 1e-3 * worth.max())):
            where = "every machine" if len(short) == len(limit.amounts) > 3 else listed([machines[at] for at in short])
            named.append(pool_name(limit.resource or "capacity", None if limit.shared else where))
    return ", together with ".join(named)
