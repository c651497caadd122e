"""The stock balances of the mixed-integer model, in batches.

A component has two. Its lots meet its echelon needs at no cost, which only makes the relaxation strong (Afentakis,
Gavish and Karmarkar, 1984). A plain balance, from which its parents draw, has its costs and its rules.
"""

from typing import NamedTuple

import numpy as np

from deap_alloc.mip.program import Program

from ..bounds.echelons import least_made
from ..plant import Bill, Plant, drawn_by, is_component


class Balance(NamedTuple):
    """By product and period a row, and the columns of what is left and what is missing. Each is -1 if there is none."""

    rows: np.ndarray
    kept: np.ndarray
    short: np.ndarray


def stocks_of(plant: Plant, plan: np.ndarray) -> np.ndarray:
    """Return by product and period the units that a plan ends it with. Those that are missing count as negative."""
    products, stocks = plant.products, np.zeros(plant.demand.shape)
    made, stock = _made(plant, plan), products["stock"]
    demand = plant.demand if plant.bill is None else plant.demand + drawn_by(plant, plant.bill, plan)
    for period in range(demand.shape[1]):
        carried = np.where(products["backlogs"], stock, np.maximum(stock, 0))
        stock = stocks[:, period] = carried + made[:, period] * products["batch"] - demand[:, period]
    return stocks


def _made(plant: Plant, plan: np.ndarray) -> np.ndarray:
    made = np.zeros(plant.demand.shape)
    np.add.at(made, (plant.slots["product"], plant.slots["period"]), plan[: len(plant.slots)])
    return made


def stock_ranges(plant: Plant) -> tuple[np.ndarray, np.ndarray]:
    """Return by product and period the most batches that can be in stock beyond what no plan avoids, and missing."""
    products, sold = plant.products[:, None], np.maximum(0, plant.demand) if plant.bill is None else plant.bill.sold
    given = (np.maximum(0, products["stock"]) + (sold - plant.demand).cumsum(1)) * is_component(plant)[:, None]
    owed = (sold.cumsum(1) + np.maximum(0, -products["stock"])) * (products["late"] < np.inf)
    return products["limit"] + 1.0 + given / products["batch"], owed / products["batch"]


def echelon_needs(plant: Plant, needs: np.ndarray) -> np.ndarray:
    """Return `needs` with each component's replaced by what every legal plan makes for it and for its parents."""
    return np.where(is_component(plant)[:, None], np.diff(least_made(plant)[0], axis=1, prepend=0), needs)


def add_balance(
    model: Program, products: np.ndarray, needs: np.ndarray, most: tuple[np.ndarray, np.ndarray], involved: np.ndarray
) -> Balance:
    """Balance the stocks of the `involved` products. `most` bounds what is left and what is missing."""
    periods, found = needs.shape[1], Balance(*np.full((3, *needs.shape), -1))
    index, period = place = np.repeat(involved, periods), np.tile(np.arange(periods), len(involved))
    row = found.rows[place] = model.add_rows(needs[place], needs[place])
    products, is_last = products[index], period == periods - 1

    kept = found.kept[place] = model.add_columns(products["holding"] * products["batch"], most[0][place], False, 0)
    model.put(row, kept, -1)
    model.put(row[~is_last] + 1, kept[~is_last], 1)
    price = np.where(is_last, products["last"], products["late"]) * products["batch"]
    may = (price < np.inf) & (most[1][place] > 0)
    short = found.short[index[may], period[may]] = model.add_columns(price[may], most[1][place][may], False, 0)
    owed = (products["backlogs"] > 0) & ~is_last
    model.put(row[may], short, 1)
    model.put(row[may & owed] + 1, short[owed[may]], -1)
    return found


def add_components(
    model: Program, plant: Plant, bill: Bill, start: np.ndarray, chosen: np.ndarray, made: np.ndarray
) -> Balance:
    """Add the plain balances. The lots that are not `chosen` stay as in `start`."""
    products, slots, others = plant.products[:, None], plant.slots[chosen], start.copy()
    others[chosen] = 0
    needs = (plant.demand + drawn_by(plant, bill, others)) / products["batch"] - _made(plant, others)
    needs[:, :1] -= products["stock"] / products["batch"]
    (most_kept, most_short), sold = stock_ranges(plant), bill.sold / products["batch"]
    most_short = np.where(products["backlogs"], most_short, sold)
    found = add_balance(model, plant.products, needs, (most_kept, most_short), np.flatnonzero(is_component(plant)))
    model.put_any(found.rows[slots["product"], slots["period"]], made, 1)

    counts = np.diff(bill.starts)[slots["product"]]
    lot = np.repeat(np.arange(len(slots)), counts)
    links = bill.links[np.arange(len(lot)) + (bill.starts[slots["product"]] - counts.cumsum() + counts)[lot]]
    period = (slots["period"] - plant.products["lead"][slots["product"]])[lot]
    batches = links["amount"] / plant.products["batch"][links["component"]]
    model.put(found.rows[links["component"], period], made[lot], -batches)

    may = found.short >= 0
    was_held = stocks_of(plant, start) > 0
    add_serving(model, (found.kept[may], found.short[may]), (most_kept[may], most_short[may]), was_held[may])
    waits = may[:, 1:] & (products["backlogs"] > 0)  # A backlog grows by no more than the demand.
    rows = model.add_rows(-np.inf, sold[:, 1:][waits])
    model.put(rows, found.short[:, 1:][waits], 1)
    model.put_any(rows, found.short[:, :-1][waits], -1)
    return found


def add_serving(
    model: Program, columns: tuple[np.ndarray, np.ndarray], most: tuple[np.ndarray, np.ndarray], was_held: np.ndarray
) -> None:
    """Let a stock be held or lacking, not both: the model would leave demand unmet to keep it for another use."""
    holds = model.add_columns(0, np.ones(len(was_held)), True, was_held)
    for column, limit, factor in ((columns[0], 0 * most[0], -most[0]), (columns[1], most[1], most[1])):
        tied = model.add_rows(-np.inf, limit)
        model.put(tied, column, 1)
        model.put(tied, holds, factor)
