"""What one more unit is worth in each row of a problem's gauges."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from deap_alloc.core.task import Task

from ..data import ProductionData
from ..rounding import slack
from .gauges import Gauge, joined
from .variants import solved, variant

MOST_LOTS, MOST_MACHINES, MOST_ROWS = 30, 6, 15  # Up to this size, solving again for each row takes a moment.
IDLE = 0.05  # The relaxation may fill a machine that whole lots do not. With this share idle, more is of no use.
NOISE = 1e-4  # of the cost per machine: a whole limit that is priced below this is free


def exact_worth(
    problem: ProductionData, plan: np.ndarray, gauges: Sequence[Gauge], widened: Iterable[ProductionData], task: Task
) -> np.ndarray | None:
    """Return how far each unit lowers the optimum, or None unless the problem is small and all of it is proved.

    `widened` has a variant with one more unit for each row that follows those of the capacity.
    """
    rows = len(joined(gauges, "limit"))
    if problem.allowed.sum() > MOST_LOTS or len(problem.machines) > MOST_MACHINES or rows > MOST_ROWS:
        return None
    optima = []
    more_capacity = (variant(problem, capacity=capacity) for capacity in one_more(problem.capacity))
    for wider in chain([variant(problem)], more_capacity, widened):
        found = solved(wider, True, task, start=plan)
        if found.quantities is None or not found.proved:
            return None
        optima.append(found.cost)
    saved = optima[0] - np.array(optima[1:])
    return _to_digits(np.where(saved > slack(optima[0], abs(optima[0]) / 1e6), saved, 0), 10)


def one_more(amounts: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the amounts with one more unit in each place in turn."""
    for extra in np.eye(amounts.size):
        yield amounts + extra.reshape(amounts.shape)


def estimated_worth(problem: ProductionData, gauges: Sequence[Gauge], prices: np.ndarray, cost: float) -> np.ndarray:
    """Return the prices of a relaxation where they tell, or the overtime that a unit saves if that is more."""
    used, limit = joined(gauges, "used"), joined(gauges, "limit")
    noise = NOISE * abs(cost) / len(problem.machines)
    worth = prices * ((prices * np.nan_to_num(limit, posinf=0).clip(1) > noise) & (used >= (1 - IDLE) * limit))
    overtime = (np.clip(gauges[0].used - problem.capacity, 0, 1) * problem.overtime_cost).ravel()
    worth[: len(overtime)] = np.maximum(worth[: len(overtime)], overtime)
    return _to_digits(worth, 4)


def _to_digits(values: np.ndarray, digits: int) -> np.ndarray:
    return np.array([float(f"{value:.{digits}g}") for value in values])
