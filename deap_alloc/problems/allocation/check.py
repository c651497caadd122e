"""The recount: the rules and the objective in the user's own units. It shares no code with the search."""

from collections.abc import Iterator

import numpy as np

from deap_alloc.problems.production.check import broken_rules, penalties
from deap_alloc.problems.production.rounding import NOISE, slack

from .data import AllocationData


def loads(problem: AllocationData, quantities: np.ndarray) -> np.ndarray:
    return np.where(quantities > 0, quantities * problem.usage + problem.setup_usage, 0).sum(0)


def measures(problem: AllocationData, quantities: np.ndarray) -> dict[str, np.ndarray]:
    used = quantities > 0
    load = np.where(used, quantities * problem.usage + problem.setup_usage, 0)
    lots = {"quantity": quantities, "lots": used, "load": load}
    return lots | {"unmet": _short(problem, quantities), "open": np.asarray(used.any(0))}


def _short(problem: AllocationData, quantities: np.ndarray) -> np.ndarray:
    """Return what is not made of each demand. Of a null one, nothing is missing."""
    short = problem.demand - quantities.sum(1)
    return np.where(np.isinf(short) | (short < slack(problem.demand, problem.batch) / 2), 0, short)


def unmet(problem: AllocationData, quantities: np.ndarray) -> np.ndarray:
    short = _short(problem, quantities)
    tidied = np.where((short > 1e-3) & (short < 1e6), short.round(9), short)  # Other sizes would lose by rounding.
    return np.where(short > slack(problem.demand, problem.batch), tidied, 0)


def costs(problem: AllocationData, quantities: np.ndarray) -> dict[str, float]:
    """Return the parts of the cost. Where there is a profit, production is its negative."""
    used = (quantities > 0) & problem.allowed
    overtime, short = loads(problem, quantities) - problem.capacity, _short(problem, quantities)
    overtime[overtime <= np.where(problem.overtime_limit > 0, NOISE * problem.capacity, problem.load_slack)] = 0
    parts = {
        "production": (quantities[used] * problem.cost[used]).sum(),
        "setups": problem.setup_cost[used].sum(),
        "shortage": np.nansum(short * problem.shortage_cost),
        "overtime": (overtime * problem.overtime_cost).sum(),
    }
    if problem.open_cost.any():
        parts["opening"] = problem.open_cost[(quantities > 0).any(0)].sum()
    return {name: float(value) for name, value in parts.items()} | penalties(problem, quantities)


def objective(problem: AllocationData, quantities: np.ndarray) -> float:
    total = sum(costs(problem, quantities).values())
    return 0.0 - total if problem.maximize else total


def uncodable(problem: AllocationData, quantities: np.ndarray) -> list[str]:
    """Name the broken rules that every chromosome keeps."""
    batches = quantities / problem.batch[:, None]
    found = [f"{lot}: a quantity cannot be negative" for lot, _ in _lots(problem, quantities, quantities < 0)]
    for lot, (product, _) in _lots(problem, quantities, np.abs(batches - batches.round()) >= slack(batches, 1)):
        found.append(f"{lot} is no whole number of batches of {problem.batch[product]:.12g}")
    made, margin = quantities.sum(1), slack(problem.demand, problem.batch)
    short = (problem.demand - made >= margin) & np.isnan(problem.shortage_cost)
    for product in np.flatnonzero(short | (made - problem.demand >= margin)).tolist():
        cause = "demand is not met" if short[product] else "more is made than demanded"
        found.append(f"{problem.products[product]}: {cause}: {made[product]:.12g} of {problem.demand[product]:.12g}")
    return found


def broken(problem: AllocationData, quantities: np.ndarray) -> list[str]:
    """Name every broken rule."""
    used = quantities > 0
    found = uncodable(problem, quantities)
    found += [f"{lot}: the pair is forbidden" for lot, _ in _lots(problem, quantities, used & ~problem.allowed)]
    least = problem.min_lot - slack(problem.min_lot, problem.batch[:, None])
    for lot, pair in _lots(problem, quantities, used & (quantities < least)):
        found.append(f"{lot} is below the minimum lot of {problem.min_lot[pair]:.12g}")
    for product in np.flatnonzero(used.sum(1) > problem.max_machines):
        count, most = used[product].sum(), problem.max_machines[product]
        found.append(f"{problem.products[product]} is on too many machines: {count}, where max_machines is {most:g}")
    load, limit = loads(problem, quantities), problem.capacity + problem.overtime_limit
    for machine in np.flatnonzero(load > limit + problem.load_slack):
        what = "capacity with overtime" if problem.overtime_limit[machine] else "capacity"
        name = problem.machines[machine]
        found.append(f"{name} is overloaded: its load is {load[machine]:.12g}, its {what} {limit[machine]:.12g}")
    return found + broken_rules(problem, quantities)


def _lots(problem: AllocationData, quantities: np.ndarray, where: np.ndarray) -> Iterator[tuple[str, tuple[int, int]]]:
    for product, machine in np.argwhere(where).tolist():
        lot = f"{quantities[product, machine]:.12g} of {problem.products[product]} on {problem.machines[machine]}"
        yield lot, (product, machine)
