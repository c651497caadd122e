"""Some of the plant as a mixed-integer model, in the facility location form (Krarup and Bilde, 1977).

A lot sends batches to the periods near it by arcs that its setup bounds, which makes the relaxation strong. What goes
further takes one weak arc and then the stock, so the model stays exact and small (Van Vyve and Wolsey, 2006).
"""

import math
from typing import NamedTuple

import numpy as np

from deap_alloc.core.task import Task
from deap_alloc.mip.highs import Answer, Effort, run_highs
from deap_alloc.mip.program import Program

from ..plant import Plant, net_demand
from .rows import Flows, Lots, add_rows, counted_slots


class Scope(NamedTuple):
    """What a model may change, by slot. A product with no slot in it stays as it is."""

    free: np.ndarray  # whether to make a lot, and how large
    sure: np.ndarray  # only how large
    whole: np.ndarray  # Elsewhere batches may be split, which relaxes the model.
    reach: int  # of the strong arcs, in periods


def solve_mip(plant: Plant, scope: Scope, start: np.ndarray | None, step: float, effort: Effort, task: Task) -> Answer:
    """Improve on `start`, or with none find any plan. The bound holds for the plant only if all of it is free.

    The answer's values are batches by slot, rounded and yet to be checked. `step` divides every cost, or is 0.
    """
    lots = np.zeros(len(plant.slots), np.int64) if start is None else start.copy()
    model, (needs, held) = Program(), net_demand(plant)
    chosen = np.flatnonzero(scope.free | scope.sure)
    slots, is_free = plant.slots[chosen], scope.free[chosen]
    made = model.add_columns(slots["cost"], slots["most"], scope.whole[chosen], lots[chosen])
    setups = model.add_columns(slots["setup_cost"][is_free], 1, True, lots[chosen][is_free] > 0)
    _add_lot_sizes(model, slots, is_free, made, setups, counted_slots(plant)[chosen])
    lots[chosen] = 0
    _add_capacity(model, plant, lots, slots, is_free, made, setups)
    flows = Flows([], [])
    balance = _add_stock(model, plant, needs, np.unique(plant.slots["product"][lots > 0]), flows)
    model.put(balance[slots["product"], slots["period"]][~is_free], made[~is_free], 1)
    _add_arcs(model, plant, needs, balance, slots[is_free], made[is_free], setups, scope.reach, flows)
    if plant.rows is not None:
        add_rows(model, plant, plant.rows, Lots(chosen, is_free, made, setups), flows, balance >= 0, start)

    values, bound, finished, error = run_highs(model.scaled(step), start is not None, effort, task)
    if values is not None:
        lots[chosen] = _rounded(values[made], slots["product"])
    constant = plant.sunk_cost + held
    return Answer(None if values is None else lots, bound + constant, finished, error + 2 * math.ulp(constant))


def _add_lot_sizes(
    model: Program, slots: np.ndarray, is_free: np.ndarray, made: np.ndarray, setups: np.ndarray, counted: np.ndarray
) -> None:
    least = (slots["least"] > 1) | counted
    rows = model.add_rows(-np.inf, np.zeros(len(setups)))
    model.put(rows, made[is_free], 1)
    model.put(rows, setups, -slots["most"][is_free])
    rows = model.add_rows((slots["least"] * ~is_free)[least], np.inf)
    model.put(rows, made[least], 1)
    model.put(rows[is_free[least]], setups[least[is_free]], -slots["least"][least & is_free])


def _add_capacity(
    model: Program,
    plant: Plant,
    others: np.ndarray,
    slots: np.ndarray,
    is_free: np.ndarray,
    made: np.ndarray,
    setups: np.ndarray,
) -> None:
    cells, fixed = plant.cells[: plant.machine_cells], plant.slots[others > 0]
    taken = np.bincount(fixed["cell"], fixed["usage"] * others[others > 0] + fixed["setup_usage"], len(cells))
    taken = taken + np.bincount(slots["cell"], slots["setup_usage"] * ~is_free, len(cells))
    rows = model.add_rows(-np.inf, cells["capacity"] - taken)
    model.put(rows[slots["cell"]], made, slots["usage"])
    model.put(rows[slots["cell"][is_free]], setups, slots["setup_usage"][is_free])
    most = taken + np.bincount(slots["cell"], slots["usage"] * slots["most"] + slots["setup_usage"], len(cells))
    hours = np.minimum(cells["limit"], most * (1 + 1e-9)) - cells["capacity"]
    model.put(rows[hours > 0], model.add_columns(cells["overtime_cost"][hours > 0], hours[hours > 0], False, 0), -1)


def _add_stock(model: Program, plant: Plant, needs: np.ndarray, untouched: np.ndarray, flows: Flows) -> np.ndarray:
    """Return by product and period the row that balances its stock, in batches."""
    periods, rows = needs.shape[1], np.full(needs.shape, -1)
    involved = np.setdiff1d(np.arange(len(needs)), untouched)
    index, period = np.repeat(involved, periods), np.tile(np.arange(periods), len(involved))
    row = rows[index, period] = model.add_rows(needs[index, period], needs[index, period])
    products, is_last = plant.products[index], period == periods - 1

    kept = model.add_columns(products["holding"] * products["batch"], products["limit"], False, 0)
    model.put(row, kept, -1)
    model.put(row[~is_last] + 1, kept[~is_last], 1)
    price = np.where(is_last, products["last"], products["late"]) * products["batch"]
    most = np.where(products["backlogs"], needs.cumsum(1)[index, period], needs[index, period])
    may = (price < np.inf) & (most > 0)
    short, owed = model.add_columns(price[may], most[may], False, 0), (products["backlogs"] > 0) & ~is_last
    model.put(row[may], short, 1)
    model.put(row[may & owed] + 1, short[owed[may]], -1)
    flows.held.append((index * periods + period, kept))
    flows.lacking.append(((index * periods + period)[may], short))
    return rows


def _add_arcs(
    model: Program,
    plant: Plant,
    needs: np.ndarray,
    balance: np.ndarray,
    slots: np.ndarray,
    made: np.ndarray,
    setups: np.ndarray,
    reach: int,
    flows: Flows,
) -> None:
    """Share out each lot among the periods within reach, and two arcs beyond them."""
    products, periods = plant.products[slots["product"]], needs.shape[1]
    shares = model.add_rows(np.zeros(len(made)), 0)
    model.put(shares, made, -1)
    for offset in range(-reach, reach + 1):
        period, is_far = np.minimum(slots["period"] + offset, periods), abs(offset) == reach
        place = slots["product"], np.clip(period, 0, periods - 1)
        most = slots["most"] if is_far else np.minimum(slots["most"], needs[place]) * (period < periods)
        has = (most > 0) & (period >= 0) & ((offset >= 0) | (products["backlogs"] > 0))
        rate = (products["holding"] if offset >= 0 else products["late"])[has] * products["batch"][has]
        arcs = model.add_columns(rate * np.abs(period - slots["period"])[has], most[has], False, 0)
        model.put(shares[has], arcs, 1)
        model.put(balance[place][has & (period < periods)], arcs[period[has] < periods], 1)
        if plant.rows is not None:
            flows.add_arcs(arcs, slots["product"][has] * periods, slots["period"][has], period[has])
        if not is_far:
            rows = model.add_rows(-np.inf, np.zeros(len(arcs)))
            model.put(rows, arcs, 1)
            model.put(rows, setups[has], -most[has])


def _rounded(made: np.ndarray, products: np.ndarray) -> np.ndarray:
    """Round each product's cumulative production up, so that no demand is missed."""
    nearest = np.rint(made)
    parts = np.where(np.abs(made - nearest) < 1e-4, 0, made - nearest)
    first = np.searchsorted(products, products)
    running = parts.cumsum() - (parts.cumsum() - parts)[first]
    added = np.ceil(running - 1e-4)
    before = np.where(np.arange(len(made)) == first, 0, np.roll(added, 1))
    return np.maximum(0, nearest + added - before).astype(np.int64)
