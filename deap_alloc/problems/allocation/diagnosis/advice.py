"""What to change: the keys of a result that take some solving."""

import numpy as np

from deap_alloc.core.problem import Details
from deap_alloc.core.task import Task

from ..bounds.obstacles import obstacles
from ..data import AllocationData
from .facts import pressures
from .remedies import joint_reason, remedies
from .variants import solved, variant
from .worth import estimated_worth, exact_worth


def advice(problem: AllocationData, prices: np.ndarray, plan: np.ndarray | None, exact: bool, task: Task) -> Details:
    """Return the worth of capacity or, with no plan, the reasons and the remedies."""
    if plan is None and problem.constraint is not None and solved(variant(problem), exact, task) is not None:
        return {"reasons": ["Plans exist that keep every other rule, but none was found that keeps the constraint."]}
    if plan is None:
        return {
            "reasons": obstacles(problem) or [joint_reason(problem)],
            "remedies": [] if problem.constraint else remedies(problem, exact, task),
        }
    quantities = np.asarray(plan)
    proved = exact_worth(problem, quantities, task) if exact else None
    worth = estimated_worth(problem, quantities, prices) if proved is None else proved
    of_machines = worth[: len(problem.machines)].tolist()
    return {"worth": of_machines, "worth_estimated": proved is None, **pressures(problem, quantities, worth)}
