"""What can be said of a plan, or of the lack of one, with no search."""

import numpy as np
from numpy.typing import ArrayLike

from deap_alloc.core.fields import SMALLEST
from deap_alloc.core.problem import Details

from .. import check
from ..bounds.obstacles import obstacles
from ..data import AllocationData

NEARLY_FULL = 0.995  # of the capacity


def facts(problem: AllocationData, plan: ArrayLike | None) -> Details:
    """Return keys of the result. `worth` and `remedies` are left for `advice` to fill in."""
    keys: Details = dict.fromkeys(("loads", "unmet", "costs", "bottlenecks", "worth", "worth_estimated"))
    if plan is None:
        return {**keys, "reasons": obstacles(problem), "remedies": []}
    quantities = np.asarray(plan)
    return keys | {
        "loads": check.loads(problem, quantities).tolist(),
        "unmet": check.unmet(problem, quantities).tolist(),
        "costs": check.costs(problem, quantities),
        "bottlenecks": bottlenecks(problem, quantities, np.zeros(len(problem.machines))),
        "reasons": [],
        "remedies": [],
    }


def bottlenecks(problem: AllocationData, quantities: np.ndarray, worth: np.ndarray) -> list[str]:
    """Name the machines that are full, or whose capacity has a worth: the most valuable first, then the fullest."""
    load, capacity = check.loads(problem, quantities), problem.capacity
    smallest = np.where(problem.usage > 0, problem.usage * problem.batch[:, None], np.inf).min(0)
    full = (load > 0) & ((load >= NEARLY_FULL * capacity) | (load + smallest > capacity + problem.load_slack))
    order = np.lexsort((-load / np.where(capacity > 0, capacity, SMALLEST), -worth))
    return [problem.machines[machine] for machine in order if full[machine] or worth[machine] > 0]
