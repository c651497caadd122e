"""A plan under local search, with its stock and its loads, and changes that can be taken back.

Demand, lot sizes and the floors of stocks always hold. Capacity and rows do not: their cells make `charges`.
"""

from typing import NamedTuple

import numpy as np

from deap_alloc.problems.production.lots import lot_cost, lot_usage
from deap_alloc.support.compiled import Index, Record, inline, records, routine, stream

from ..bounds.lagrangian import Duals
from ..evaluation import carried, stock_cost
from ..plant import Plant, Rows
from .charges import LOAD, charge, stiffen
from .rows import draw_lot, draw_stock, reload, reload_others

CHANGE = records(i8="slot batches")
# The best plan found for the periods before this one: it leaves `stock`, and its last lot is `batches` in `slot`, in
# the period `since`. Plans are compared by `merit`, which is their cost less the worth of that stock.
LABEL = records(f8="cost merit stock", i8="slot batches since")
# What rows ask for the stocks that a `supply` in the period `first` leaves, up to and in this period.
RUN = records(f8="supply cost", i8="first")
DEPTH = 5  # the most products that are planned anew between two commits


class Solution(NamedTuple):
    slots: np.ndarray
    products: np.ndarray
    demand: np.ndarray
    favours: np.ndarray  # by slot, what is taken off its setup cost
    lots: np.ndarray
    made: np.ndarray  # batches by product and period; a last column holds the total
    stock: np.ndarray  # at the end of each period, negative where demand is not met
    cells: np.ndarray
    members: np.ndarray  # by cell, the slots that hold a lot
    journal: np.ndarray  # what slots held before; the first entry counts the others
    labels: np.ndarray
    rng: np.ndarray
    rows: Rows | None
    runs: np.ndarray  # by period, the last one weighed that may dip into the safety stock, and the last that does not
    noted: np.ndarray  # for `rows.note`
    effort: np.ndarray  # the steps that loops over periods have taken, and then by product the slot to sweep from


def make_solution(plant: Plant, duals: Duals, lots: np.ndarray, stiffness: float, seed: int) -> Solution:
    """Return a solution that works on `lots` in place. `take_up` must come next."""
    (products, periods), cells = plant.demand.shape, np.zeros(len(plant.cells), LOAD)
    for name in ("capacity", "limit", "overtime_cost"):
        cells[name] = plant.cells[name]
    cells["size"], cells["price"] = duals.lot_loads, duals.prices if duals.bound < np.inf else 0
    stiffen(cells, stiffness)
    return Solution(
        plant.slots,
        plant.products,
        plant.demand,
        np.zeros(len(lots), np.float32),
        lots,
        np.zeros((products, periods + 1), np.int64),
        np.zeros((products, periods)),
        cells,
        np.zeros((plant.machine_cells, products), np.int32),
        np.zeros((DEPTH + 1) * (plant.machine_cells + periods + 16) + 8 * products, CHANGE),
        np.zeros(periods + 1, LABEL),
        stream(seed),
        plant.rows,
        np.zeros((periods, 2), RUN),
        np.zeros(len(cells) + 1, np.int64),
        np.zeros(products + 1, np.int64),
    )


@inline
def favoured_cost(solution: Solution, place: Index, batches: Index) -> float:
    return lot_cost(solution.slots[place], batches) - solution.favours[place] if batches else 0.0


@inline
def span(product: Record, first: int, end: int) -> tuple[int, int]:
    """Return the first and the end of a product's slots in these periods."""
    return product.first + first * product.width, product.first + end * product.width


@routine
def place_lot(solution: Solution, place: Index, batches: Index) -> float:
    """Put a lot in a slot, and return the change in its cost and in the cell's charge. `restock` must follow."""
    slot, before = solution.slots[place], solution.lots[place]
    cell, members = solution.cells[slot.cell], solution.members
    if batches and not before:
        members[slot.cell, cell.lots] = place
        cell.lots += 1
    elif before and not batches:
        cell.lots -= 1
        for member in range(cell.lots):
            if members[slot.cell, member] == place:
                members[slot.cell, member] = members[slot.cell, cell.lots]
    solution.lots[place] = batches
    solution.made[slot.product, slot.period] += batches - before
    solution.made[slot.product, -1] += batches - before
    cell.load = cell.load + lot_usage(slot, batches) - lot_usage(slot, before) if cell.lots else 0.0
    charged, cell.charge = cell.charge, charge(cell, cell.load)
    charged = cell.charge - charged + draw_lot(solution.rows, solution.cells, slot, place, before, batches)
    return favoured_cost(solution, place, batches) - favoured_cost(solution, place, before) + charged


@inline
def change_lot(solution: Solution, place: Index, batches: Index) -> float:
    """Do as `place_lot`, and note it in the journal."""
    journal = solution.journal
    journal[0].slot += 1
    journal[journal[0].slot].slot, journal[journal[0].slot].batches = place, solution.lots[place]
    return place_lot(solution, place, batches)


@routine
def restock(solution: Solution, index: Index, first: Index, end: int) -> float:
    """Bring a product's stock up to date with a change in these periods, and return the change in its cost."""
    product, periods, change = solution.products[index], solution.demand.shape[1], 0.0
    stock = solution.stock[index, first - 1] if first else product.stock
    for period in range(first, periods):
        stock = carried(product, stock) + solution.made[index, period] * product.batch - solution.demand[index, period]
        before, solution.stock[index, period] = solution.stock[index, period], stock
        if stock == before and period >= end - 1:
            break
        change += stock_cost(product, stock, period == periods - 1) - stock_cost(product, before, period == periods - 1)
        change += draw_stock(solution.rows, solution.cells, product, index, period, before, stock)
        solution.effort[0] += 1
    return change


@inline
def commit(solution: Solution) -> None:
    solution.journal[0].slot = 0


@routine
def roll_back(solution: Solution, kept: Index) -> None:
    """Take back all changes but the first `kept` since the last commit."""
    journal, first, end = solution.journal, solution.demand.shape[1], 0
    for entry in range(journal[0].slot, kept, -1):
        slot = solution.slots[journal[entry].slot]
        place_lot(solution, journal[entry].slot, journal[entry].batches)
        first, end = min(first, slot.period), max(end, slot.period + 1)
        if entry == kept + 1 or solution.slots[journal[entry - 1].slot].product != slot.product:
            restock(solution, np.int64(slot.product), first, end)
            first, end = solution.demand.shape[1], 0
    journal[0].slot = kept


@inline
def recharge(solution: Solution) -> bool:
    """Add up the loads afresh, so that rounding errors do not gather, and tell whether they fit."""
    rows, cells, fits = solution.rows, solution.cells, True
    for cell in cells:
        cell.load = 0.0
    for place in range(len(solution.members)):
        cell = cells[place]
        for member in solution.members[place, : cell.lots]:
            cell.load += lot_usage(solution.slots[member], solution.lots[member])
            reload(rows, cells, np.int64(member), float(solution.lots[member]))
    reload_others(rows, cells, solution.products, solution.stock)
    for cell in cells:
        cell.charge, fits = charge(cell, cell.load), fits and cell.load <= cell.limit
    return fits
