"""What one more unit of each machine's capacity is worth."""

import numpy as np

from deap_alloc.core.task import Task
from deap_alloc.problems.production.rounding import slack

from .. import check
from ..bounds.lagrangian import lagrangian_duals
from ..data import AllocationData
from .variants import solved, variant

MOST_PAIRS, MOST_MACHINES = 30, 6  # Up to this size, solving again for each machine takes a moment.
IDLE = 0.05  # The relaxation may fill a machine that whole lots do not. With this share idle, more is of no use.
EASING = 1e-4  # Where capacity just meets demand, a last unit is priceless and a next one is not.
MOST_EASED = 200_000  # pairs; duals more again would overrun a time limit
NOISE = 1e-4  # of the cost per machine: a whole capacity that is priced below this is free


def exact_worth(problem: AllocationData, quantities: np.ndarray, task: Task) -> np.ndarray | None:
    """Return how far each unit lowers the optimum, or None unless the problem is small and all of it is proved."""
    if problem.allowed.sum() > MOST_PAIRS or len(problem.machines) > MOST_MACHINES:
        return None
    optima = []
    for extra in np.eye(len(problem.machines) + 1, len(problem.machines), -1):  # none, then each machine's
        found = solved(variant(problem, capacity=problem.capacity + extra), True, task, quantities)
        if found is None or not found.optimal:
            return None
        optima.append(found.cost)
    saved = optima[0] - np.array(optima[1:])
    return np.array(
        [float(f"{value:.10g}") for value in np.where(saved > slack(optima[0], abs(optima[0]) / 1e6), saved, 0)]
    )


def estimated_worth(problem: AllocationData, quantities: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """Return the prices of the linear relaxation, or the overtime that a unit saves if that is more."""
    prices = _eased_prices(problem) if problem.cost.size <= MOST_EASED else prices
    prices = (prices * problem.plant.money / problem.plant.machines["unit"])[: len(problem.machines)]
    load, noise = check.loads(problem, quantities), NOISE * abs(check.objective(problem, quantities)) / len(prices)
    counts = (prices * np.maximum(problem.capacity, 1) > noise) & (load >= (1 - IDLE) * problem.capacity)
    worth = np.maximum(prices * counts, np.clip(load - problem.capacity, 0, 1) * problem.overtime_cost)
    return np.array([float(f"{value:.4g}") for value in worth])


def _eased_prices(problem: AllocationData) -> np.ndarray:
    machines = problem.plant.machines.copy()
    for field in ("capacity", "limit"):
        machines[field] += EASING * problem.plant.machines["capacity"]
    return lagrangian_duals(problem.plant._replace(machines=machines)).prices
