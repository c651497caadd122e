"""Turns an allocation into the plant that kernels read, with its figures near 1 whatever units the user chose.

Scaling is by powers of two, which loses no digit.
"""

import numpy as np

from deap_alloc.problems.production.rounding import slack

from .data import AllocationData, part_batches
from .plant import MACHINE, PAIR, PRODUCT, Plant

ALIKE = 5  # Machines whose typical loads are within 2 to this power of the median share a unit.


def make_plant(problem: AllocationData) -> Plant:
    rows, columns = problem.cost.shape
    batch, may_lack = problem.batch[:, None], ~np.isnan(problem.shortage_cost)
    shortage_cost = np.nan_to_num(problem.shortage_cost)

    products = np.zeros(rows, PRODUCT)
    products["demand"] = problem.batches
    products["max_lots"] = np.minimum(problem.max_machines, columns)
    products["fixed_cost"] = shortage_cost * part_batches(problem)

    machines = np.zeros(columns + may_lack.any(), MACHINE)
    machines["capacity"][:columns] = problem.capacity
    # The other half of the slack is for sums in another order.
    machines["limit"][:columns] = problem.capacity + problem.overtime_limit + problem.load_slack / 2
    machines["overtime_cost"][:columns] = problem.overtime_cost * (problem.overtime_limit > 0)
    machines["counts"][:columns] = 1

    pairs = np.zeros((rows, len(machines)), PAIR)
    real = pairs[:, :columns]
    real["cost"], real["usage"] = np.nan_to_num(problem.cost) * batch, problem.usage * batch
    real["setup_cost"], real["setup_usage"] = problem.setup_cost, problem.setup_usage
    least = np.ceil((problem.min_lot - slack(problem.min_lot, batch) / 2) / batch)
    real["least"] = np.clip(least, 1, 2**60) * problem.allowed
    room = machines["limit"][:columns] - problem.setup_usage
    with np.errstate(all="ignore"):
        fits = np.where(room < 0, 0, np.fmin(np.floor(room / real["usage"]), problem.batches[:, None]))
    real["most"] = fits * (problem.allowed & (fits >= real["least"]) & (problem.max_machines[:, None] > 0))
    if may_lack.any():
        unmet = pairs[:, -1]
        unmet["cost"], unmet["least"] = shortage_cost * problem.batch, may_lack
        unmet["most"] = problem.batches * may_lack
    return _scaled(Plant(pairs, products, machines, 1.0))


def _scaled(plant: Plant) -> Plant:
    """Scale a new plant in place: money by a typical product's cheapest lot, and loads by a machine's typical batch."""
    pairs, products, machines, _ = plant
    fits = pairs["most"] > 0
    sizes = np.abs(pairs["cost"]) + np.abs(pairs["setup_cost"]) / np.maximum(1, pairs["most"])
    cheapest = np.where(fits & (sizes > 0), sizes, np.inf).min(1)
    money = 2.0 ** np.rint(np.log2(np.median(cheapest[cheapest < np.inf]))) if (cheapest < np.inf).any() else 1.0

    loads = np.where(pairs["usage"] > 0, pairs["usage"], pairs["setup_usage"]) * fits
    counts = np.count_nonzero(loads, axis=0)
    powers = np.log2(np.where(loads > 0, loads, 1)).sum(0) / np.maximum(1, counts)
    common = np.sort(powers[counts > 0])[np.count_nonzero(counts) // 2] if counts.any() else 0
    machines["unit"] = 2.0 ** np.rint(np.where((counts > 0) & (np.abs(powers - common) > ALIKE), powers, common))

    for figures in (pairs["cost"], pairs["setup_cost"], products["fixed_cost"]):
        figures /= money
    for figures in (pairs["usage"], pairs["setup_usage"], machines["capacity"], machines["limit"]):
        figures /= machines["unit"]
    machines["overtime_cost"] *= machines["unit"] / money
    return plant._replace(money=float(money))
