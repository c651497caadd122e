"""The rows in the local search. Each is a cell, and is charged as a machine's capacity is.

A plant without rules has None for its rows, and for that Numba compiles the search with none of this in it.
"""

import numpy as np

from deap_alloc.support.compiled import Index, Record, inline, wide

from ..evaluation import added, floor_cost, held, unmet
from ..plant import Rows
from .charges import charge


@inline
def draw(rows: Rows, cells: np.ndarray, variable: Index, before: float, after: float) -> float:
    """Give a variable a new value in its rows, and return the change in their charges."""
    change = 0.0
    for place in range(rows.starts[variable], rows.starts[variable + 1]):
        term = rows.terms[place]
        cell = cells[term.cell]
        cell.load += added(term, before, after)
        charged, cell.charge = cell.charge, charge(cell, cell.load)
        change += cell.charge - charged
    return change


@inline
def draw_lot(rows: Rows | None, cells: np.ndarray, slot: Record, place: Index, before: Index, after: Index) -> float:
    """Do as `draw` for a lot, and for its machine, whose count of lots is up to date."""
    if rows is None:
        return 0.0
    lots = cells[slot.cell].lots
    change = draw(rows, cells, wide(place), float(before), float(after))
    return change + draw(rows, cells, rows.open + slot.cell, float(lots - (after > 0) + (before > 0)), float(lots))


@inline
def draw_stock(
    rows: Rows | None, cells: np.ndarray, product: Record, index: Index, period: int, before: float, after: float
) -> float:
    """Do as `draw` for a stock, which is negative if demand is not met. Its floor counts too."""
    if rows is None:
        return 0.0
    place, level = index * rows.levels.shape[1] + period, rows.levels[index, period]
    change = draw(rows, cells, rows.stock + place, held(before), held(after))
    change += draw(rows, cells, rows.unmet + place, unmet(product, before), unmet(product, after))
    return change + floor_cost(product, level, after) - floor_cost(product, level, before)


@inline
def draw_setup(rows: Rows | None, cells: np.ndarray, place: Index, setups: float, changing: float) -> float:
    """Do as `draw` for so many more setups in a slot, and so much more time of changeovers."""
    if rows is None:
        return 0.0
    return draw(rows, cells, rows.setups + place, 0.0, setups) + draw(rows, cells, rows.changing + place, 0.0, changing)


@inline
def reload(rows: Rows | None, cells: np.ndarray, variable: Index, value: float) -> None:
    """Add a variable to the loads of its rows, and leave their charges."""
    if rows is not None:
        for place in range(rows.starts[variable], rows.starts[variable + 1]):
            cells[rows.terms[place].cell].load += added(rows.terms[place], 0.0, value)


@inline
def reload_others(rows: Rows | None, cells: np.ndarray, products: np.ndarray, stocks: np.ndarray) -> None:
    """Do as `reload` for all variables but the lots."""
    if rows is None:
        return
    for place in range(rows.first_cell):
        reload(rows, cells, rows.open + place, float(cells[place].lots))
    for index, product in enumerate(products):
        for period, stock in enumerate(stocks[index]):
            reload(rows, cells, rows.stock + index * stocks.shape[1] + period, held(stock))
            reload(rows, cells, rows.unmet + index * stocks.shape[1] + period, unmet(product, stock))


@inline
def quote(rows: Rows, cells: np.ndarray, variable: Index, before: float, after: float, firmness: float) -> float:
    """Return what `draw` would, or with a `firmness` below 1 partly what the prices ask. Nothing changes."""
    change = 0.0
    for place in range(rows.starts[variable], rows.starts[variable + 1]):
        term = rows.terms[place]
        cell, load = cells[term.cell], added(term, before, after)
        change += firmness * (charge(cell, cell.load + load) - cell.charge) + (1 - firmness) * cell.price * load
    return change


@inline
def quote_lot(rows: Rows | None, cells: np.ndarray, slot: Record, place: int, batches: int, firmness: float) -> float:
    """Do as `quote` for a lot in an empty slot."""
    if rows is None:
        return 0.0
    change = quote(rows, cells, place, 0.0, float(batches), firmness)
    return change if cells[slot.cell].lots else change + quote(rows, cells, rows.open + slot.cell, 0.0, 1.0, firmness)


@inline
def quote_stock(
    rows: Rows | None, cells: np.ndarray, product: Record, index: Index, period: int, before: float, after: float
) -> float:
    """Return the cost of a stock's floor, and what its rows would charge beyond now."""
    if rows is None:
        return 0.0
    place = index * rows.levels.shape[1] + period
    change = quote(rows, cells, rows.stock + place, held(before), held(after), 1.0)
    if min(before, after) < 0:
        change += quote(rows, cells, rows.unmet + place, unmet(product, before), unmet(product, after), 1.0)
    return change + floor_cost(product, rows.levels[index, period], after)


# Changes that may meet in one row are noted one by one, and then settled. `noted` counts and then lists their cells.


@inline
def note(rows: Rows, cells: np.ndarray, noted: np.ndarray, variable: Index, before: float, after: float) -> None:
    for place in range(rows.starts[variable], rows.starts[variable + 1]):
        term = rows.terms[place]
        cell = cells[term.cell]
        if not cell.is_noted:
            noted[0] += 1
            noted[noted[0]], cell.is_noted = term.cell, 1
        cell.noted += added(term, before, after)


@inline
def note_lot(
    rows: Rows | None, cells: np.ndarray, noted: np.ndarray, slot: Record, place: Index, before: int, after: int
) -> None:
    if rows is not None:
        note(rows, cells, noted, wide(place), float(before), float(after))
        lots = cells[slot.cell].lots
        if lots <= 1:
            note(rows, cells, noted, rows.open + slot.cell, float(lots), float(lots + (after > 0) - (before > 0)))


@inline
def note_stock(
    rows: Rows | None,
    cells: np.ndarray,
    noted: np.ndarray,
    product: Record,
    index: Index,
    period: int,
    before: float,
    after: float,
) -> float:
    """Return the change in the cost of the stock's floor, which no other change affects."""
    if rows is None:
        return 0.0
    place, level = index * rows.levels.shape[1] + period, rows.levels[index, period]
    note(rows, cells, noted, rows.stock + place, held(before), held(after))
    if min(before, after) < 0:
        note(rows, cells, noted, rows.unmet + place, unmet(product, before), unmet(product, after))
    return floor_cost(product, level, after) - floor_cost(product, level, before)


@inline
def settle(rows: Rows | None, cells: np.ndarray, noted: np.ndarray) -> float:
    """Return what the noted changes would add to the charges, and forget them."""
    if rows is None:
        return 0.0
    change = 0.0
    for place in range(1, noted[0] + 1):
        cell = cells[noted[place]]
        change += charge(cell, cell.load + cell.noted) - cell.charge
        cell.noted, cell.is_noted = 0.0, 0
    noted[0] = 0
    return change


@inline
def strain(rows: Rows | None, cells: np.ndarray, slot: Record, place: Index, hard: bool) -> float:
    """Return how far, in typical lots, a lot's fullest row is beyond its capacity or, if `hard`, its limit."""
    if rows is None:
        return 0.0
    most, stock = 0.0, slot.product * rows.levels.shape[1] + slot.period
    for variable in (wide(place), rows.stock + stock, rows.unmet + stock, rows.open + slot.cell):
        for term in range(rows.starts[variable], rows.starts[variable + 1]):
            cell = cells[rows.terms[term].cell]
            most = max(most, (cell.load - (cell.limit if hard else cell.capacity)) / cell.size)
    return most
