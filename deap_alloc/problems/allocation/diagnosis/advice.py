"""With no plan: what is in the way, and what would mend it."""

from functools import partial

import numpy as np

from deap_alloc.core.fields import LARGEST, SMALLEST
from deap_alloc.core.problem import Details
from deap_alloc.core.task import Task
from deap_alloc.problems.production.diagnosis.remedies import lack, less_demand, remedies, remedy
from deap_alloc.problems.production.diagnosis.variants import costless, solved, variant
from deap_alloc.support.wording import listed

from .. import check
from ..bounds.lagrangian import lagrangian_duals
from ..bounds.obstacles import obstacles
from ..data import AllocationData
from ..resources import Limit, pool_name
from .facts import by_limit


def advice(problem: AllocationData, exact: bool, task: Task) -> Details:
    """Return the reasons and the remedies: more capacity, more of one resource, or less demand."""
    keys = {"reasons": obstacles(problem) or [_joint_reason(problem)]}
    if problem.constraint is not None:
        return keys
    more = [partial(_more, problem, place, exact) for place in range(1 + len(problem.limits))]
    return keys | {"remedies": remedies([*more, partial(_less_demand, problem, exact)], task)}


def _more(problem: AllocationData, place: int, exact: bool, task: Task) -> Details | None:
    """Lift one limit, the capacity being the first, and find the plan that goes beyond it least."""
    others = [problem.load_limit, *problem.limits]
    limit = others.pop(place)
    lifted, names = _lifted(problem, limit, others), [limit.names(problem.machines)]
    found = lack(lifted, lambda plan: limit.taken(plan) - limit.amounts - limit.slack / 2, exact, task)
    if limit.resource:
        return remedy("resource", names, found, resource=limit.resource)
    return remedy("capacity", names, found)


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
        return costless(problem, cost=limit.usage + 0 * problem.cost, setup_cost=limit.setup_usage, resources=resources)
    most = limit.taken(problem.demand[:, None])
    most = np.where(most < SMALLEST, 0, np.minimum(most, LARGEST))
    capacity = np.where(np.isinf(limit.amounts), most, np.minimum(limit.amounts, LARGEST))
    swapped = {"usage": limit.usage, "setup_usage": limit.setup_usage, "resources": resources} if others else {}
    return costless(problem, capacity=capacity, overtime_limit=most, overtime_cost=1, **swapped)


def _less_demand(problem: AllocationData, exact: bool, task: Task) -> Details | None:
    """Return the demand to leave unmet, with the cheapest plan that is found for the rest."""
    if (found := less_demand(problem, partial(check.unmet, problem), exact, task)) is None:
        return None
    plan = np.array(found["quantities"])  # It pays no heed to cost.
    less = variant(problem, demand=np.where(np.isnan(problem.shortage_cost), plan.sum(1), problem.demand))
    cheapest = solved(less, exact, task)
    if cheapest.quantities is not None and cheapest.cost < less.check(plan).objective:
        found["quantities"] = cheapest.quantities.tolist()
    return found


def _joint_reason(problem: AllocationData) -> str:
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
    worths = [worth[: len(machines)], *by_limit(problem, worth[len(plant.machines) :])]
    for limit, own in zip((problem.load_limit, *problem.limits), worths):
        if len(short := np.flatnonzero(own >= 1e-3 * worth.max())):
            where = "every machine" if len(short) == len(limit.amounts) > 3 else listed([machines[at] for at in short])
            named.append(pool_name(limit.resource or "capacity", None if limit.shared else where))
    return ", together with ".join(named)
