"""What limits a plan, and what one more unit of each capacity and of each resource is worth."""

import time

import numpy as np

from deap_alloc.core.problem import Details
from deap_alloc.core.task import Task, set_up_clock
from deap_alloc.problems.production.diagnosis.gauges import Gauge, capacity_gauge, pressures, rule_gauges
from deap_alloc.problems.production.diagnosis.worth import by_rule, estimated_worth, exact_worth
from deap_alloc.support.seeds import holding

from .. import check
from ..bounds.lagrangian import lagrangian_duals, row_prices
from ..data import AllocationData
from ..memetic import AllocationSearch
from ..plant import Plant, closable, restricted
from ..scaling import make_plant

EASING = 1e-4  # Where capacity just meets demand, a last unit is priceless and a next one is not.
MOST_EASED = 200_000  # pairs; duals more again would overrun a time limit
PRICING_SECONDS = 1.0  # for those duals, even if time is up


def facts(problem: AllocationData, quantities: np.ndarray) -> Details:
    return {
        "loads": check.loads(problem, quantities).tolist(),
        "unmet": check.unmet(problem, quantities).tolist(),
        "opened": [problem.machines[machine] for machine in np.flatnonzero(quantities.any(0))],
        **pressures(problem, _gauges(problem, quantities)),
    }


def worth(
    problem: AllocationData, quantities: np.ndarray, search: AllocationSearch, exact: bool, task: Task
) -> Details:
    """Return the result's keys on worth: proved if that is quick, and else estimated from the search's prices."""
    gauges = _gauges(problem, quantities)
    found = exact_worth(problem, quantities, gauges, task) if exact else None
    estimated = found is None
    if found is None:
        cost, deadline = check.objective(problem, quantities), max(task.deadline, time.time() + PRICING_SECONDS)
        with holding(set_up_clock, lambda: time.time() > deadline):
            prices = _prices(problem, quantities, search.prices)
        found = [estimated_worth(problem, gauge, own, cost) for gauge, own in zip(gauges, prices)]
    return {"worth": found[0].worth.tolist(), "worth_estimated": estimated, **pressures(problem, found)}


def _gauges(problem: AllocationData, quantities: np.ndarray) -> list[Gauge]:
    return [capacity_gauge(problem, check.loads(problem, quantities)), *rule_gauges(problem, quantities)]


def _prices(problem: AllocationData, quantities: np.ndarray, prices: np.ndarray) -> list[np.ndarray]:
    """Return the prices of the linear relaxation in the user's units: the capacity's, and then each rule's."""
    plant = make_plant(problem, None, 0.0) if problem.change_cost else problem.plant
    if problem.cost.size <= MOST_EASED or closable(plant).any() or problem.change_cost:
        prices = _eased_prices(plant, quantities)
    of_machines = prices[: len(plant.machines)] * plant.money / plant.machines["unit"]
    return [of_machines[: len(problem.machines)], *by_rule(problem, row_prices(plant, prices))]


def _eased_prices(plant: Plant, quantities: np.ndarray) -> np.ndarray:
    """Price the machines that the plan has opened, and their pools, with a little more of everything."""
    is_open = ~closable(plant)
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
