"""Turns a lot-sizing problem into the plant that kernels read."""

import numpy as np

from deap_alloc.problems.production.rounding import slack

from . import check
from .campaigns import Campaigns
from .ceilings import batch_limits
from .changes import old_batches, with_price
from .data import LotSizingData
from .plant import CELL, LINE, LINK, PRODUCT, SETUP, SLOT, Bill, Lines, Plant
from .rows import remaining_rows, slot_places, with_rows
from .sequences import steps


def make_plant(problem: LotSizingData) -> Plant:
    past = problem.fixed.shape[2]
    usable = problem.allowed[:, :, past:].any(2)
    least = np.ceil((problem.min_lot - slack(problem.min_lot, problem.batch[:, None]) / 2) / problem.batch[:, None])
    least = np.maximum(least, 1) * usable
    products, rows = _products(problem, least), remaining_rows(problem)
    start = problem.baseline if problem.change_cost else None
    kept = np.zeros(len(products)) if start is None else old_batches(problem, start).sum((1, 2))
    products["limit"], complete = batch_limits(problem, rows, products["limit"], least.max(1), kept)
    cells, sold = _cells(problem, products), np.array(problem.demand[:, past:], order="C")
    demand = np.array(sold - check.arrivals(problem, problem.fixed)[:, past:], order="C")
    sunk_cost = sum(check.plain_costs(problem, problem.fixed).values())
    if problem.price is not None:  # All demand is taken as sold, and what is not delivered costs its price.
        sunk_cost -= float(sold.sum(1) @ problem.price)
    sunk = sunk_cost, float(len(check.plain_broken(problem, problem.fixed)))
    plant = Plant(_slots(problem, least, products, cells), products, cells, demand, *sunk, None, complete)
    if len(problem.bill.parent):
        plant = plant._replace(bill=_bill(problem, sold))
    if problem.campaigns is not None:
        plant = plant._replace(lines=_lines(problem, problem.campaigns, plant.slots))
    if len(rows.limits):
        plant = with_rows(problem, rows, plant)
    return plant if start is None else with_price(problem, plant, start, problem.change_cost)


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
    products["lead"] = np.minimum(problem.lead_time, demand.shape[1])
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
    if problem.campaigns is not None:
        ample += 2 * (len(products) + 1) * problem.campaigns.time.max((1, 2))[:, None] + 2 * problem.setup_usage.max()
    cells["limit"] = np.where(limited, problem.capacity + problem.overtime_limit + problem.load_slack / 2, ample)
    cells["overtime_cost"] = problem.overtime_cost * (limited & (problem.overtime_limit > 0))
    cells["capacity"] = np.where(cells["overtime_cost"] > 0, problem.capacity, cells["limit"])
    return cells[:, problem.fixed.shape[2] :].T.flatten()


def _slots(problem: LotSizingData, least: np.ndarray, products: np.ndarray, cells: np.ndarray) -> np.ndarray:
    (_, machines, periods), past = problem.shape, problem.fixed.shape[2]
    product, period, machine = np.nonzero(np.repeat(least[:, None] > 0, periods - past, axis=1))
    made = (period - products["lead"][product]) % max(1, periods - past)
    pair, place, batch = (product, machine), (product, machine, made + past), problem.batch[product]
    slots = np.zeros(len(product), SLOT)
    slots["product"], slots["period"], slots["cell"] = product, period, made * machines + machine
    slots["cost"], slots["usage"] = np.nan_to_num(problem.cost[place]) * batch, problem.usage[pair] * batch
    if not problem.carry_over:
        slots["setup_cost"], slots["setup_usage"] = problem.setup_cost[place], problem.setup_usage[pair]
    slots["least"] = least[pair] * problem.allowed[place]
    room = cells["limit"][slots["cell"]] - slots["setup_usage"]
    with np.errstate(all="ignore"):
        fits = np.where(room < 0, 0, np.fmin(np.floor(room / slots["usage"]), products["limit"][product]))
    slots["most"] = fits * (problem.allowed[place] & (fits >= slots["least"]))
    return slots


def _bill(problem: LotSizingData, sold: np.ndarray) -> Bill:
    bill = problem.bill
    links = np.zeros(len(bill.parent), LINK)
    links["component"], links["amount"] = bill.component, bill.amount * problem.batch[bill.parent]
    starts = np.searchsorted(bill.parent, np.arange(len(problem.products) + 1))
    return Bill(links, starts, np.argsort(bill.level, kind="stable"), sold)


def _lines(problem: LotSizingData, campaigns: Campaigns, slots: np.ndarray) -> Lines:
    setups, machines = np.zeros(len(slots), SETUP), np.zeros(len(problem.machines), LINE)
    places = np.unravel_index(slot_places(problem, slots), problem.shape)
    setups["cost"], setups["usage"] = problem.setup_cost[places], problem.setup_usage[places[:2]]
    machines["initial"] = campaigns.initial
    for step in steps(campaigns, problem.fixed > 0, vars(problem.fixed)["sequence"]):
        machines["initial"][step.machine], machines["owes"][step.machine] = step.product, not step.is_lot
    tables = len(machines) if campaigns.time.strides[0] or campaigns.cost.strides[0] else 1
    changeovers = np.zeros((tables, *campaigns.time.shape[1:]), SETUP)
    changeovers["cost"], changeovers["usage"] = campaigns.cost[:tables], campaigns.time[:tables]
    machines["table"] = np.arange(len(machines)) % tables
    return Lines(setups, machines, np.array(campaigns.family, np.int64), changeovers)
