"""Turns a lot-sizing problem into the plant that kernels read."""

import numpy as np

from deap_alloc.problems.production.rounding import slack

from . import check
from .ceilings import forced_batches
from .data import LotSizingData
from .plant import CELL, PRODUCT, SLOT, Plant
from .rows import remaining_rows, with_rows


def make_plant(problem: LotSizingData) -> Plant:
    past = problem.fixed.shape[2]
    usable = problem.allowed[:, :, past:].any(2)
    least = np.ceil((problem.min_lot - slack(problem.min_lot, problem.batch[:, None]) / 2) / problem.batch[:, None])
    least = np.maximum(least, 1) * usable
    products, rows = _products(problem, least), remaining_rows(problem)
    forced = forced_batches(problem, rows, products["limit"], least.max(1))
    products["limit"] += forced.batches.astype(np.int64)
    cells, demand = _cells(problem, products), np.array(problem.demand[:, past:], order="C")
    sunk_cost = sum(check.plain_costs(problem, problem.fixed).values())
    if problem.price is not None:  # All demand is taken as sold, and what is not delivered costs its price.
        sunk_cost -= float(demand.sum(1) @ problem.price)
    sunk = sunk_cost, float(len(check.plain_broken(problem, problem.fixed)))
    plant = Plant(_slots(problem, least, products, cells), products, cells, demand, *sunk, None, forced.proved)
    return with_rows(problem, rows, plant) if len(rows.limits) else plant


def _products(problem: LotSizingData, least: np.ndarray) -> np.ndarray:
    past, products = problem.fixed.shape[2], np.zeros(len(problem.products), PRODUCT)
    demand, backlogs = problem.demand[:, past:], ~np.isnan(problem.backlog_cost)
    shortage_cost = np.nan_to_num(problem.shortage_cost, nan=np.inf) + (0 if problem.price is None else problem.price)
    products["batch"], products["holding"], products["backlogs"] = problem.batch, problem.holding_cost, backlogs
    products["stock"] = check.stock(problem, problem.fixed).kept[:, -1] if past else problem.initial_stock
    products["late"] = np.where(backlogs, problem.backlog_cost, shortage_cost)
    products["last"] = np.nan_to_num(problem.backlog_cost) + shortage_cost
    products["slack"] = problem.stock_slack / 2  # The other half is for sums in another order.
    products["width"] = np.count_nonzero(least, axis=1)
    products["first"] = (products["width"].cumsum() - products["width"]) * demand.shape[1]
    # No best plan ends with a smallest lot in stock. A period's demand is allowed too, for a rule of the user's.
    spare = np.maximum(least.max(1), np.ceil(demand.max(1, initial=0) / problem.batch))
    if problem.has_functions:  # One may reward a buffer far beyond the forecast.
        spare += np.ceil(np.maximum(demand.sum(1), demand.sum(1).mean()) / problem.batch)
    products["limit"] = np.ceil(np.maximum(0, demand.sum(1) - products["stock"]) / problem.batch) + spare
    return products


def _cells(problem: LotSizingData, products: np.ndarray) -> np.ndarray:
    """A machine with no limit gets twice the most load that it can have."""
    cells, limited = np.zeros(problem.capacity.shape, CELL), np.isfinite(problem.capacity)
    ample = 2 * (products["limit"] * problem.batch @ problem.usage + problem.setup_usage.sum(0))[:, None]
    cells["limit"] = np.where(limited, problem.capacity + problem.overtime_limit + problem.load_slack / 2, ample)
    cells["overtime_cost"] = problem.overtime_cost * (limited & (problem.overtime_limit > 0))
    cells["capacity"] = np.where(cells["overtime_cost"] > 0, problem.capacity, cells["limit"])
    return cells[:, problem.fixed.shape[2] :].T.flatten()


def _slots(problem: LotSizingData, least: np.ndarray, products: np.ndarray, cells: np.ndarray) -> np.ndarray:
    (_, machines, periods), past = problem.shape, problem.fixed.shape[2]
    product, period, machine = np.nonzero(np.repeat(least[:, None] > 0, periods - past, axis=1))
    pair, place, batch = (product, machine), (product, machine, period + past), problem.batch[product]
    slots = np.zeros(len(product), SLOT)
    slots["product"], slots["period"], slots["cell"] = product, period, period * machines + machine
    slots["cost"], slots["setup_cost"] = np.nan_to_num(problem.cost[place]) * batch, problem.setup_cost[place]
    slots["usage"], slots["setup_usage"] = problem.usage[pair] * batch, problem.setup_usage[pair]
    slots["least"] = least[pair] * problem.allowed[place]
    room = cells["limit"][slots["cell"]] - slots["setup_usage"]
    with np.errstate(all="ignore"):
        fits = np.where(room < 0, 0, np.fmin(np.floor(room / slots["usage"]), products["limit"][product]))
    slots["most"] = fits * (problem.allowed[place] & (fits >= slots["least"]))
    return slots
