"""What can be said of a plan, or of the lack of one, with no search."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from deap_alloc.core.fields import SMALLEST
from deap_alloc.core.problem import Details

from .. import check
from ..bounds.obstacles import obstacles
from ..data import AllocationData

NEARLY_FULL = 0.995  # of the capacity


class Gauges(NamedTuple):
    """How a plan stands at each machine's capacity, and then at each pool of the problem's `limits`."""

    names: list[str]
    loads: np.ndarray
    amounts: np.ndarray
    full: np.ndarray


def facts(problem: AllocationData, plan: ArrayLike | None) -> Details:
    """Return keys of the result. `worth` and `remedies` are left for `advice` to fill in."""
    keys = ("loads", "unmet", "costs", "opened", "resources", "bottlenecks", "worth", "worth_estimated")
    if plan is None:
        return {**dict.fromkeys(keys), "reasons": obstacles(problem), "remedies": []}
    quantities = np.asarray(plan)
    return dict.fromkeys(keys) | {
        "loads": check.loads(problem, quantities).tolist(),
        "unmet": check.unmet(problem, quantities).tolist(),
        "costs": check.costs(problem, quantities),
        "opened": [problem.machines[machine] for machine in np.flatnonzero(quantities.any(0))],
        **pressures(problem, quantities, None),
        "reasons": [],
        "remedies": [],
    }


def gauges(problem: AllocationData, quantities: np.ndarray) -> Gauges:
    names, columns = [], []
    for limit in (problem.load_limit._replace(amounts=problem.capacity), *problem.limits):
        load, steps = limit.taken(quantities), (limit.usage * problem.batch[:, None]).reshape(-1, len(limit.amounts))
        smallest = np.where(steps > 0, steps, np.inf).min(0)
        full = (load > 0) & ((load >= NEARLY_FULL * limit.amounts) | (load + smallest > limit.amounts + limit.slack))
        names += limit.names(problem.machines)
        columns.append((load, limit.amounts, full))
    return Gauges(names, *map(np.concatenate, zip(*columns)))


def pressures(problem: AllocationData, quantities: np.ndarray, worth: np.ndarray | None) -> Details:
    """Return each resource's use, and the bottlenecks: the most valuable first, then the fullest."""
    names, loads, amounts, full = gauges(problem, quantities)
    known = np.zeros(len(names)) if worth is None else worth
    order = np.lexsort((-loads / np.where(amounts > 0, amounts, SMALLEST), -known))
    owners = [
        (limit.resource, name) for limit in problem.limits for name in ([None] if limit.shared else problem.machines)
    ]
    resources = [
        {"resource": resource, "machine": machine, "used": float(loads[place]), "limit": float(amounts[place])}
        | {"worth": None if worth is None else float(worth[place])}
        for place, (resource, machine) in enumerate(owners, len(problem.machines))
        if amounts[place] < np.inf
    ]
    return {"resources": resources, "bottlenecks": [names[place] for place in order if full[place] or known[place] > 0]}
