"""What limits a plan, and what one more unit of each capacity and of each resource is worth."""

from collections.abc import Iterator

import numpy as np

from deap_alloc.core.problem import Details
from deap_alloc.core.task import Task
from deap_alloc.problems.production.diagnosis.gauges import Gauge, pressures, smallest_step
from deap_alloc.problems.production.diagnosis.variants import variant
from deap_alloc.problems.production.diagnosis.worth import estimated_worth, exact_worth, one_more

from .. import check
from ..bounds.lagrangian import lagrangian_duals
from ..data import AllocationData
from ..plant import Plant, restricted

EASING = 1e-4  # Where capacity just meets demand, a last unit is priceless and a next one is not.
MOST_EASED = 200_000  # pairs; duals more again would overrun a time limit


def facts(problem: AllocationData, quantities: np.ndarray) -> Details:
    return {
        "loads": check.loads(problem, quantities).tolist(),
        "unmet": check.unmet(problem, quantities).tolist(),
        "opened": [problem.machines[machine] for machine in np.flatnonzero(quantities.any(0))],
        **pressures(problem, gauges(problem, quantities), None),
    }


def gauges(problem: AllocationData, quantities: np.ndarray) -> list[Gauge]:
    """Return how a plan stands at the capacity, and then at each of the problem's `limits`."""
    found = []
    for limit in (problem.load_limit._replace(amounts=problem.capacity), *problem.limits):
        step = smallest_step(problem, limit.usage, limit.setup_usage)
        along, step = ({}, step.min(keepdims=True)) if limit.shared else ({"machine": problem.machines}, step)
        found.append(Gauge(limit.resource, along, limit.taken(quantities), limit.amounts, step, limit.slack))
    return found


def worth(problem: AllocationData, quantities: np.ndarray, prices: np.ndarray, exact: bool, task: Task) -> Details:
    """Return the result's keys on worth: proved if that is quick, and else estimated from the search's `prices`."""
    limits = gauges(problem, quantities)
    found = exact_worth(problem, quantities, limits, _widened(problem), task) if exact else None
    estimated = found is None
    if found is None:
        cost = check.objective(problem, quantities)
        found = estimated_worth(problem, limits, _row_prices(problem, quantities, prices), cost)
    of_machines = found[: len(problem.machines)].tolist()
    return {"worth": of_machines, "worth_estimated": estimated, **pressures(problem, limits, found)}


def _widened(problem: AllocationData) -> Iterator[AllocationData]:
    """Yield the problem with one more unit in each pool of its `limits` in turn."""
    for limit in problem.limits:
        parts = problem.resources[limit.resource]
        for wider in one_more(parts[limit.key]):
            yield variant(problem, resources={**problem.resources, limit.resource: {**parts, limit.key: wider}})


def _row_prices(problem: AllocationData, quantities: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """Return the prices of the linear relaxation in the user's units, for each row of the gauges."""
    plant, machines = problem.plant, len(problem.machines)
    if problem.cost.size <= MOST_EASED or problem.open_cost.any():
        prices = _eased_prices(plant, quantities)
    prices = prices * plant.money / np.append(plant.machines["unit"], plant.resources.pools["unit"])
    return np.concatenate([prices[:machines], *by_limit(problem, prices[len(plant.machines) :])])


def by_limit(problem: AllocationData, figures: np.ndarray) -> list[np.ndarray]:
    """Return figures of the rows for each pool of each of the `limits`, with 0 for a pool that has no row."""
    rows, found = problem.rows.limits, [np.zeros(len(limit.amounts)) for limit in problem.limits]
    for rule, own in enumerate(found):
        own[rows["place"][rows["rule"] == rule]] = figures[rows["rule"] == rule]
    return found


def _eased_prices(plant: Plant, quantities: np.ndarray) -> np.ndarray:
    """Price the machines that the plan has opened, and their pools, with a little more of everything."""
    is_open = plant.machines["open_cost"] == 0
    is_open[: quantities.shape[1]] |= quantities.any(0)
    prices, opened = np.zeros(len(plant.machines) + len(plant.resources.pools)), np.flatnonzero(is_open)
    if len(opened):
        eased = restricted(plant, opened)
        for limits in (eased.machines, eased.resources.pools):
            for field in ("limit", "capacity"):
                limits[field] += EASING * np.abs(limits["capacity"])
        places = np.append(opened, len(plant.machines) + np.arange(len(plant.resources.pools)))
        prices[places] = lagrangian_duals(eased).prices
    return prices
