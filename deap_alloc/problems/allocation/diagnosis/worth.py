"""What one more unit of each machine's capacity, and of each resource, is worth.

An array of worth has an entry for each machine, and then for each pool of each of the problem's `limits`.
"""

from collections.abc import Iterator

import numpy as np

from deap_alloc.core.task import Task
from deap_alloc.problems.production.rounding import slack

from .. import check
from ..bounds.lagrangian import lagrangian_duals
from ..data import AllocationData
from ..plant import Plant, restricted
from .facts import gauges
from .variants import solved, variant

MOST_PAIRS, MOST_MACHINES, MOST_LIMITS = 30, 6, 15  # Up to this size, solving again for each limit takes a moment.
IDLE = 0.05  # The relaxation may fill a machine that whole lots do not. With this share idle, more is of no use.
EASING = 1e-4  # Where capacity just meets demand, a last unit is priceless and a next one is not.
MOST_EASED = 200_000  # pairs; duals more again would overrun a time limit
NOISE = 1e-4  # of the cost per machine: a whole capacity that is priced below this is free


def exact_worth(problem: AllocationData, quantities: np.ndarray, task: Task) -> np.ndarray | None:
    """Return how far each unit lowers the optimum, or None unless the problem is small and all of it is proved."""
    count = len(problem.machines) + sum(len(limit.amounts) for limit in problem.limits)
    if problem.allowed.sum() > MOST_PAIRS or len(problem.machines) > MOST_MACHINES or count > MOST_LIMITS:
        return None
    optima = []
    for wider in _widened(problem):
        found = solved(wider, True, task, quantities)
        if found is None or not found.optimal:
            return None
        optima.append(found.cost)
    saved = optima[0] - np.array(optima[1:])
    return np.array(
        [float(f"{value:.10g}") for value in np.where(saved > slack(optima[0], abs(optima[0]) / 1e6), saved, 0)]
    )


def _widened(problem: AllocationData) -> Iterator[AllocationData]:
    """Yield the problem as it is, and then with one more unit of each limit in turn."""
    for extra in np.eye(len(problem.machines) + 1, len(problem.machines), -1):
        yield variant(problem, capacity=problem.capacity + extra)
    for limit in problem.limits:
        parts = problem.resources[limit.resource]
        for extra in np.eye(len(limit.amounts)):
            wider = {**parts, limit.key: (parts[limit.key] + extra).reshape(parts[limit.key].shape)}
            yield variant(problem, resources={**problem.resources, limit.resource: wider})


def estimated_worth(problem: AllocationData, quantities: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """Return the prices of the linear relaxation, or the overtime that a unit saves if that is more."""
    plant, machines = problem.plant, len(problem.machines)
    if problem.cost.size <= MOST_EASED or problem.open_cost.any():
        prices = _eased_prices(plant, quantities)
    prices = prices * plant.money / np.append(plant.machines["unit"], plant.resources.pools["unit"])
    pools = [plant.resources.pool_of[: len(limit.amounts), layer] for layer, limit in enumerate(problem.limits)]
    prices = np.concatenate([prices[:machines], *(prices[len(plant.machines) + places] for places in pools)])

    _, load, amounts, _ = gauges(problem, quantities)
    noise = NOISE * abs(check.objective(problem, quantities)) / machines
    worth = prices * ((prices * np.nan_to_num(amounts, posinf=0).clip(1) > noise) & (load >= (1 - IDLE) * amounts))
    overtime = np.clip(load[:machines] - problem.capacity, 0, 1) * problem.overtime_cost
    worth[:machines] = np.maximum(worth[:machines], overtime)
    return np.array([float(f"{value:.4g}") for value in worth])


def _eased_prices(plant: Plant, quantities: np.ndarray) -> np.ndarray:
    """Price the machines that the plan has opened, and their pools, with a little more of everything."""
    is_open = plant.machines["open_cost"] == 0
    is_open[: quantities.shape[1]] |= quantities.any(0)
    prices, opened = np.zeros(len(plant.machines) + len(plant.resources.pools)), np.flatnonzero(is_open)
    if len(opened):
        eased = restricted(plant, opened)
        for limits in (eased.machines, eased.resources.pools):
            for field in ("limit", "capacity"):
                limits[field] += EASING * limits["capacity"]
        places = np.append(opened, len(plant.machines) + np.unique(plant.resources.pool_of[opened]))
        prices[places] = lagrangian_duals(eased).prices
    return prices
