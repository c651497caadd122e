"""What can be said of a plan, or of the lack of one, with no search."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .. import rules
from .obstacles import obstacles

if TYPE_CHECKING:
    from ..model import Allocation

NEARLY_FULL = 0.995  # of the capacity


def facts(problem: "Allocation", plan: Any) -> dict[str, Any]:
    """Return keys of the result. `worth` and `remedies` are left for `advice` to fill in."""
    keys: dict[str, Any] = dict.fromkeys(("loads", "unmet", "costs", "bottlenecks", "worth", "worth_estimated"))
    if plan is None:
        return {**keys, "reasons": obstacles(problem), "remedies": []}
    quantities = np.asarray(plan)
    return keys | {
        "loads": rules.loads(problem, quantities).tolist(),
        "unmet": rules.unmet(problem, quantities).tolist(),
        "costs": rules.costs(problem, quantities),
        "bottlenecks": bottlenecks(problem, quantities, np.zeros(len(problem.machines))),
        "reasons": [],
        "remedies": [],
    }


def bottlenecks(problem: "Allocation", quantities: np.ndarray, worth: np.ndarray) -> list[str]:
    """Name the machines that are full, or whose capacity has a worth: the most valuable first, then the fullest."""
    load, capacity = rules.loads(problem, quantities), problem.capacity
    smallest = np.where(problem.usage > 0, problem.usage * problem.batch[:, None], np.inf).min(0)
    full = (load > 0) & ((load >= NEARLY_FULL * capacity) | (load + smallest > capacity + rules.slack(capacity)))
    order = np.lexsort((-load / np.maximum(capacity, rules.TOLERANCE), -worth))
    return [problem.machines[machine] for machine in order if full[machine] or worth[machine] > 0]
