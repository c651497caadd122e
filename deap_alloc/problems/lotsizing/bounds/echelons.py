"""Takes a bill apart into products that can be planned alone (Tempelmeier and Derstroff, 1996).

A component's demand becomes the least that its parents can draw. That it also covers what they do draw is a link for
each period, which has a price as capacity has. So a parent pays for its components, and saves the cost of holding them.
"""

from typing import NamedTuple

import numpy as np

from ..plant import CELL, Bill, Plant


class Echelons(NamedTuple):
    """Figures by period are totals so far."""

    bill: Bill
    components: np.ndarray
    cells: np.ndarray  # the links, by component and period: what is drawn less what is made, in units
    drawn: np.ndarray  # by product and period, the least that is drawn
    owed: np.ndarray  # likewise, a component's own demand if that may go unmet. It is the link's overtime.


def made_by(plant: Plant, arrived: np.ndarray) -> np.ndarray:
    """Return what has been made by each period, if so much has arrived by each. Both are by product and period."""
    periods = arrived.shape[1]
    return np.take_along_axis(arrived, np.minimum(np.arange(periods) + plant.products["lead"][:, None], periods - 1), 1)


def _drawn(bill: Bill, batches: np.ndarray) -> np.ndarray:
    """Return the units that these batches draw. Both are by product and period."""
    places = bill.links["component"][:, None] * batches.shape[1] + np.arange(batches.shape[1])
    units = bill.links["amount"][:, None] * batches.repeat(np.diff(bill.starts), axis=0)
    return np.bincount(places.ravel(), units.ravel(), batches.size).reshape(batches.shape)


def least_made(plant: Plant, until: int | None = None, in_full: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Return the batches that must have arrived by each period, and the units that must have been drawn.

    What counts is the demand `until` some period that must be met by then, unless all is to be met `in_full`.
    """
    products = plant.products[:, None]
    due = plant.demand.cumsum(1) - products["stock"] - products["slack"]
    lacking = due + _floors(plant)
    if not in_full:
        lacking = np.where(products["late"] == np.inf, lacking, due - _owed(plant))
        lacking[:, -1:] = np.where(products["last"] == np.inf, np.maximum(lacking, due), lacking)[:, -1:]
    if until is not None:
        lacking[:, until + 1 :] = -np.inf
    drawn = np.zeros(due.shape)
    while True:  # Each round settles one more level.
        batches = np.maximum.accumulate(np.ceil(np.maximum(0, lacking + drawn) / products["batch"]), axis=1)
        if plant.bill is None or np.array_equal(drawn, drawn := _drawn(plant.bill, made_by(plant, batches))):
            return batches, drawn


def _floors(plant: Plant) -> np.ndarray:
    return np.zeros(plant.demand.shape) if plant.rows is None else np.maximum(0, plant.rows.levels["floor"])


def _owed(plant: Plant) -> np.ndarray:
    """Return by product and period the demand so far that may go unmet. Without a bill, receipts hide some of it."""
    sold = plant.demand.clip(0) if plant.bill is None else plant.bill.sold
    owed = sold.cumsum(1) - np.minimum(0, plant.products["stock"])[:, None]
    return np.asarray(owed * (plant.products["late"] < np.inf)[:, None])


def taken_apart(plant: Plant, bill: Bill) -> tuple[Plant, Echelons]:
    """Return a plant in which no component goes short, and nothing is drawn but the least, and the links."""
    components, products, rows = np.unique(bill.links["component"]), plant.products.copy(), plant.rows
    drawn, owed = least_made(plant)[1], np.zeros(plant.demand.shape)
    owed[components] = _owed(plant)[components]
    products["late"][components] = products["last"][components] = np.inf
    products["backlogs"][components] = False
    may_lack = owed.any(1)
    if rows is not None:
        rows = rows._replace(levels=rows.levels.copy())
        rows.levels["ceiling"][components] = np.inf
        rows.levels["floor"][may_lack], rows.levels["safety_cost"][may_lack] = -np.inf, 0
    demand = plant.demand + np.diff(drawn - owed, axis=1, prepend=0)
    apart = plant._replace(slots=plant.slots.copy(), products=products, demand=demand, rows=rows, bill=None)

    cells, given = np.zeros(plant.demand.shape, CELL), plant.products[:, None]
    cells["capacity"] = given["stock"] - plant.demand.cumsum(1) - _floors(apart) + given["slack"]
    missed = np.repeat(np.where(given["backlogs"], given["late"], 0), plant.demand.shape[1], axis=1)
    missed[:, -1:] = given["last"]  # Demand that is lost may as well be late.
    may_miss = (owed > 0) & (missed < np.inf)
    cells["limit"] = cells["capacity"] + owed * may_miss
    cells["overtime_cost"] = np.where(may_miss, missed + given["holding"], 0)
    return apart, Echelons(bill, components, cells[components].ravel(), drawn, owed)
