"""Turns an allocation into the plant that kernels read, with its figures near 1 whatever units the user chose.

Scaling is by powers of two, which loses no digit.
"""

import numpy as np

from deap_alloc.problems.production.rounding import slack

from .data import AllocationData, part_batches
from .plant import MACHINE, PAIR, PRODUCT, TAKE, Plant, Resources, pools_by_machine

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
    machines["open_cost"][:columns] = problem.open_cost
    machines["counts"][:columns] = 1

    pairs = np.zeros((rows, len(machines)), PAIR)
    real = pairs[:, :columns]
    real["cost"], real["usage"] = np.nan_to_num(problem.cost) * batch, problem.usage * batch
    real["setup_cost"], real["setup_usage"] = problem.setup_cost, problem.setup_usage
    least = np.ceil((problem.min_lot - slack(problem.min_lot, batch) / 2) / batch)
    real["least"] = np.clip(least, 1, 2**60) * problem.allowed
    fits = np.fmin(_fitting(real["usage"], problem.setup_usage, machines["limit"][:columns]), problem.batches[:, None])
    for limit in problem.limits:
        fits = np.fmin(fits, _fitting(limit.usage * batch, limit.setup_usage, limit.amounts + limit.slack / 2))
    real["most"] = fits * (problem.allowed & (fits >= real["least"]) & (problem.max_machines[:, None] > 0))
    if may_lack.any():
        unmet = pairs[:, -1]
        unmet["cost"], unmet["least"] = shortage_cost * problem.batch, may_lack
        unmet["most"] = problem.batches * may_lack
    return _scaled(Plant(pairs, products, machines, 1.0, _resources(problem, pairs["most"] > 0)))


def _fitting(usage: np.ndarray, setup_usage: np.ndarray, limit: np.ndarray) -> np.ndarray:
    """Return the most batches that each pair can have within a limit, or NaN for any number."""
    room = limit - setup_usage
    with np.errstate(all="ignore"):
        return np.where(room < 0, 0, np.floor(room / usage))


def _resources(problem: AllocationData, fits: np.ndarray) -> Resources:
    """Return the limits on resources, each pool in the unit of its typical batch. One without a limit is left idle."""
    columns, own = len(problem.machines), sum(not limit.shared for limit in problem.limits)
    pool_of = pools_by_machine(fits.shape[1], own, len(problem.limits))
    takes, pools = np.zeros((*fits.shape, len(problem.limits)), TAKE), np.zeros(pool_of.max(initial=-1) + 1, MACHINE)
    for layer, limit in enumerate(problem.limits):
        take, drawn, limited = takes[:, :, layer], pool_of[:, layer], np.isfinite(limit.amounts)
        take["usage"][:, :columns] = limit.usage * problem.batch[:, None] * limited
        take["setup_usage"][:, :columns] = limit.setup_usage * limited
        pools["capacity"][drawn[:columns]] = np.where(limited, limit.amounts, 0)
        pools["limit"][drawn[:columns]] = np.where(limited, limit.amounts + limit.slack / 2, 0)
        pools["unit"][drawn] = _units(take.reshape(-1, 1), fits.reshape(-1, 1)) if limit.shared else _units(take, fits)
        for figures in (take["usage"], take["setup_usage"]):
            figures /= pools["unit"][drawn]
    for figures in (pools["capacity"], pools["limit"]):
        figures /= pools["unit"]
    return Resources(takes, pool_of, pools, own)


def _units(takes: np.ndarray, fits: np.ndarray) -> np.ndarray:
    """Return, for each column, about what a typical batch takes there."""
    loads = np.where(takes["usage"] > 0, takes["usage"], takes["setup_usage"]) * fits
    counts = np.count_nonzero(loads, axis=0)
    powers = np.log2(np.where(loads > 0, loads, 1)).sum(0) / np.maximum(1, counts)
    common = np.sort(powers[counts > 0])[np.count_nonzero(counts) // 2] if counts.any() else 0
    return 2.0 ** np.rint(np.where((counts > 0) & (np.abs(powers - common) > ALIKE), powers, common))


def _scaled(plant: Plant) -> Plant:
    """Scale a new plant in place: money by a typical product's cheapest lot, and loads by a machine's typical batch."""
    pairs, products, machines = plant[:3]
    fits = pairs["most"] > 0
    once = np.abs(pairs["setup_cost"]) + machines["open_cost"] / len(products)
    sizes = np.abs(pairs["cost"]) + once / np.maximum(1, pairs["most"])
    cheapest = np.where(fits & (sizes > 0), sizes, np.inf).min(1)
    money = 2.0 ** np.rint(np.log2(np.median(cheapest[cheapest < np.inf]))) if (cheapest < np.inf).any() else 1.0

    machines["unit"] = _units(pairs, fits)
    for figures in (pairs["cost"], pairs["setup_cost"], products["fixed_cost"], machines["open_cost"]):
        figures /= money
    for figures in (pairs["usage"], pairs["setup_usage"], machines["capacity"], machines["limit"]):
        figures /= machines["unit"]
    machines["overtime_cost"] *= machines["unit"] / money
    return plant._replace(money=float(money))
