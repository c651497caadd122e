"""The compiled cost of a plan, and the parts of it that the moves share."""

from typing import NamedTuple

import numpy as np

from deap_alloc.problems.production.lots import lot_cost, lot_usage
from deap_alloc.problems.production.rounding import NOISE
from deap_alloc.support.compiled import Index, Record, inline, kernel

from .plant import Lines, Plant, Rows, drawn_by
from .turns import changeovers_of, tour_of


@inline
def stock_cost(product: Record, stock: float, is_last: bool) -> float:
    """Return what it costs to end a period with this stock, which is negative if some demand is not met."""
    if stock >= -product.slack:
        return product.holding * max(stock, 0.0)
    return -stock * (product.last if is_last else product.late)


@inline
def change_cost(slot: Record, batches: Index) -> float:
    return slot.change_cost if batches != slot.old else 0.0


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
def overdrawn(product: Record, before: float, stock: float, sold: float) -> float:
    """Return what parents draw in a period beyond all that is there. A backlog from `before` does not come first."""
    lack = min(0.0, carried(product, before)) - stock - sold
    return lack if lack > product.slack else 0.0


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
                subtotal += change_cost(plant.slots[place], lots[place])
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


@kernel
def _recount_draws(plant: Plant, sold: np.ndarray, lots: np.ndarray) -> float:
    """Return how many batches of components are not there when they are drawn."""
    violation = 0.0
    for index, product in enumerate(plant.products):
        stock = product.stock
        for period in range(plant.demand.shape[1]):
            before, first = stock, product.first + period * product.width
            stock = carried(product, stock) - plant.demand[index, period]
            for place in range(first, first + product.width):
                stock += lots[place] * product.batch
            violation += overdrawn(product, before, stock, sold[index, period]) / product.batch
    return violation


def _recount_setups(
    plant: Plant, lines: Lines, lots: np.ndarray, loads: np.ndarray, values: np.ndarray
) -> tuple[float, float]:
    """Add the setups to the loads and to the rows' variables. Return their cost, and how many lots are still owed."""
    tour = tour_of(plant, lines, lots)
    hosts, changes = tour.hosts[tour.hosts >= 0], changeovers_of(plant, lines, tour)[tour.hosts >= 0]
    np.add.at(loads, plant.slots["cell"][hosts], lines.setups["usage"][hosts] + changes["usage"])
    if plant.rows is not None:
        np.add.at(values, plant.rows.setups + hosts, 1)
        np.add.at(values, plant.rows.changing + hosts, changes["usage"])
    machines, firsts = np.unique(plant.slots["cell"][tour.lots] % len(lines.machines), return_index=True)
    owed = lines.machines["owes"].sum() - lines.machines["owes"][machines[tour.hosts[firsts] < 0]].sum()
    return float(lines.setups["cost"][hosts].sum() + changes["cost"].sum()), float(owed)


class Count(NamedTuple):
    cost: float
    violation: float
    loads: np.ndarray  # by cell
    values: np.ndarray  # of the rows' variables


def recount(plant: Plant, lots: np.ndarray) -> Count:
    loads, parts = np.zeros(len(plant.cells)), []
    if plant.rows is None and not plant.is_tied:
        return Count(*_recount(plant, lots, loads), loads, lots)
    bare, values = plant.bare, lots if plant.rows is None else np.zeros(len(plant.rows.starts) - 1)
    if plant.bill is not None:
        bare = bare._replace(demand=plant.demand + drawn_by(plant, plant.bill, lots))
        parts.append((0.0, _recount_draws(bare, plant.bill.sold, lots)))
    if plant.lines is not None:
        parts.append(_recount_setups(plant, plant.lines, lots, loads, values))
    if plant.rows is not None:
        parts.append(_recount_rows(bare, plant.rows, lots, values, loads))
    costs, violations = zip(_recount(bare, lots, loads), *parts)
    return Count(sum(costs), sum(violations), loads, values)


def cost_of(plant: Plant, lots: np.ndarray) -> tuple[float, float]:
    """Return the cost of a plan in batches, and how much it breaks."""
    return recount(plant, lots)[:2]
