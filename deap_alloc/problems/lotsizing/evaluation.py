"""The compiled cost of a plan, and the parts of it that the moves share."""

from typing import NamedTuple

import numpy as np

from deap_alloc.problems.production.lots import lot_cost, lot_usage
from deap_alloc.problems.production.rounding import NOISE
from deap_alloc.support.compiled import Record, inline, kernel

from .plant import Plant, Rows


@inline
def stock_cost(product: Record, stock: float, is_last: bool) -> float:
    """Return what it costs to end a period with this stock, which is negative if some demand is not met."""
    if stock >= -product.slack:
        return product.holding * max(stock, 0.0)
    return -stock * (product.last if is_last else product.late)


@inline
def carried(product: Record, stock: float) -> float:
    """Return what the next period starts with."""
    return stock if product.backlogs else max(stock, 0.0)


@inline
def held(stock: float) -> float:
    return max(stock, 0.0)


@inline
def unmet(product: Record, stock: float) -> float:
    return -stock if stock < -product.slack else 0.0


@inline
def floor_cost(product: Record, level: Record, stock: float) -> float:
    """Return what it costs that a stock is low: infinity if it is below its floor."""
    if stock < level.floor - product.slack:
        return np.inf
    return level.safety_cost * max(0.0, level.safety - held(stock))


@inline
def added(term: Record, before: float, after: float) -> float:
    """Return what a term adds to its row as its variable changes."""
    return term.usage * (after - before) + term.setup_usage * (int(after > 0) - int(before > 0))


@kernel
def _recount_rows(
    plant: Plant, rows: Rows, lots: np.ndarray, values: np.ndarray, loads: np.ndarray
) -> tuple[float, float]:
    """Fill in the rows' variables and loads. Return the cost of low stocks, and how far they are below their floors."""
    cost, violation, periods = 0.0, 0.0, plant.demand.shape[1]
    for index, product in enumerate(plant.products):
        stock = product.stock
        for period in range(periods):
            made, first, level = 0, product.first + period * product.width, rows.levels[index, period]
            for place in range(first, first + product.width):
                made, values[place] = made + lots[place], lots[place]
                values[rows.open + plant.slots[place].cell] += lots[place] > 0
            stock, place = (
                carried(product, stock) + made * product.batch - plant.demand[index, period],
                index * periods + period,
            )
            values[rows.stock + place], values[rows.unmet + place] = held(stock), unmet(product, stock)
            low = floor_cost(product, level, stock)
            cost += low if low < np.inf else 0.0
            violation += 0.0 if low < np.inf else (level.floor - stock) / product.batch
    for term in rows.terms:
        loads[term.cell] += added(term, 0.0, values[term.variable])
    return cost, violation


@kernel
def _recount(plant: Plant, lots: np.ndarray, loads: np.ndarray) -> tuple[float, float]:
    """Add the machines' `loads` to the rows'. Return the cost of a plan and how much it breaks, but for low stocks."""
    cost, violation, periods = plant.sunk_cost, plant.sunk_violation, plant.demand.shape[1]
    for index, product in enumerate(plant.products):
        stock, subtotal, total = product.stock, 0.0, 0
        for period in range(periods):
            made, first = 0, product.first + period * product.width
            for place in range(first, first + product.width):
                if lots[place]:
                    slot, batches = plant.slots[place], lots[place]
                    made += batches
                    subtotal += lot_cost(slot, batches)
                    loads[slot.cell] += lot_usage(slot, batches)
                    violation += max(0.0, 1 - batches / slot.least) if slot.least else 1.0
            stock, total = carried(product, stock) + made * product.batch - plant.demand[index, period], total + made
            kept = stock_cost(product, stock, period == periods - 1)
            subtotal += kept if kept < np.inf else 0.0
            violation += 0.0 if kept < np.inf else -stock / product.batch
        cost, violation = cost + subtotal, violation + max(0, total - product.limit)
    for place, cell in enumerate(plant.cells):
        overtime = loads[place] - cell.capacity
        cost += overtime * cell.overtime_cost if overtime > NOISE * abs(cell.capacity) else 0.0
        if loads[place] > cell.limit:
            violation += (loads[place] - cell.limit) / max(abs(loads[place]), abs(cell.limit))
    return cost, violation


class Count(NamedTuple):
    cost: float
    violation: float
    loads: np.ndarray  # by cell
    values: np.ndarray  # of the rows' variables


def recount(plant: Plant, lots: np.ndarray) -> Count:
    loads = np.zeros(len(plant.cells))
    if plant.rows is None:
        return Count(*_recount(plant, lots, loads), loads, lots)
    values = np.zeros(len(plant.rows.starts) - 1)
    low, below = _recount_rows(plant, plant.rows, lots, values, loads)
    cost, violation = _recount(plant._replace(rows=None), lots, loads)
    return Count(cost + low, violation + below, loads, values)


def cost_of(plant: Plant, lots: np.ndarray) -> tuple[float, float]:
    """Return the cost of a plan in batches, and how much it breaks."""
    return recount(plant, lots)[:2]
