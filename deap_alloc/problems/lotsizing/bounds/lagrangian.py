"""Prices capacity (Trigeiro, Thomas and McClain, 1989) and rows, by the volume algorithm (Barahona and Anbil, 2000).

It first climbs on the quick relaxation of `wagner_whitin`, and then on the `ladders`, if those tell more.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_alloc.core.task import Task, overdue

from ..plant import Plant, Rows, net_demand
from .echelons import least_made
from .ladders import Ladders, make_ladders
from .ties import Tied, untied
from .wagner_whitin import Relaxation, make_relaxation

MOST_STEPS, LEAST_STEPS = 400, 40
MOST_WORK = 2e7  # steps times slots: about a second
LADDER_WORK = 5e8  # likewise, for the ladders
AVERAGING = 0.1  # the weight of the newest subgradient in the direction
PATIENCE = 8  # steps without a gain, after which the step shrinks
FIRST_AIM, CLOSE_ENOUGH = 0.02, 1e-6  # of the bound: the gain that the first step aims at, and the last
SECOND_AIM = 0.002  # likewise, where the first relaxation has priced all that there is
NOISE = 1e-13  # of the priced capacity, which the bound is a difference of

Relaxed = Relaxation | Ladders | Tied


class Duals(NamedTuple):
    bound: float  # infinite if there is no plan
    prices: np.ndarray  # by cell
    lot_loads: np.ndarray  # by cell, the load of a typical lot
    lot_cost: float  # what it typically costs to do without a lot's place
    cycle: float  # the periods that a typical lot covers
    setups: np.ndarray  # by slot, how often the latest relaxed plans had a lot there: about the linear relaxation's
    is_cramped: bool = False  # whether the relaxation's lots are larger than fit, so that they are a poor start


class Peak(NamedTuple):
    """Where an ascent has ended. `value` leaves out the cost of the frozen periods."""

    value: float
    prices: np.ndarray
    setups: np.ndarray


def lagrangian_duals(plant: Plant, task: Task) -> Duals:
    if plant.demand.size and (plant.bill is not None or plant.lines is not None):
        return _tied_duals(plant, task)
    needs, held = net_demand(plant)
    relaxation: Relaxation | Ladders = make_relaxation(plant, needs)
    _value(relaxation, prices := np.zeros(len(plant.cells)))
    typical = (needs.sum(1) * len(needs) / _lots(plant, needs, relaxation))[plant.slots["product"]]
    sizes, ladders = _lot_loads(plant, np.maximum(plant.slots["least"], typical)), make_ladders(plant)
    is_cramped = _fewest_lots(plant, needs) > float(relaxation.setups.sum())

    steps = np.clip(MOST_WORK / relaxation.work, LEAST_STEPS, MOST_STEPS)
    if ladders is not None:
        steps /= 2
    peak = _ascend(relaxation, prices, sizes, FIRST_AIM, int(steps), task)
    if ladders is not None and peak.value < math.inf:
        steps = np.clip(LADDER_WORK / ladders.work, LEAST_STEPS, MOST_STEPS)
        second = _ascend(ladders, peak.prices, sizes, SECOND_AIM if plant.rows is None else FIRST_AIM, int(steps), task)
        if second.value - held > peak.value:
            relaxation, peak = ladders, second._replace(value=second.value - held)
    if is_cramped and peak.value < math.inf:
        third = _ascend(make_relaxation(_spread(plant), needs), prices, sizes, FIRST_AIM, LEAST_STEPS, task)
        peak = max(peak, third, key=lambda one: one.value)
    if peak.value == math.inf or plant.sunk_violation:
        return Duals(math.inf, peak.prices, sizes, 1.0, 1.0, peak.setups)
    _value(relaxation, peak.prices)
    lots = _lots(plant, needs, relaxation)
    cycle = max(1.0, np.count_nonzero(needs.any(1)) * needs.shape[1] / lots)
    lot_cost = _lot_cost(plant, lots, needs, peak.value)
    return Duals(plant.sunk_cost + held + peak.value, peak.prices, sizes, lot_cost, cycle, peak.setups, is_cramped)


def _tied_duals(plant: Plant, task: Task) -> Duals:
    apart, echelons = untied(plant)
    needs, held = net_demand(apart)
    relaxation, ladders = Tied(plant, make_relaxation(apart, needs), echelons), make_ladders(apart)
    _value(relaxation, prices := relaxation.first_prices())
    needs, real = np.diff(least_made(plant, in_full=True)[0], axis=1, prepend=0), _with_setups(plant)
    typical = needs.sum(1) * len(needs) / _lots(plant, needs, relaxation)
    own = _lot_loads(real, np.maximum(plant.slots["least"], typical[plant.slots["product"]]))
    sizes = np.append(own, relaxation.sizes(typical))
    steps = np.clip(MOST_WORK / relaxation.work, LEAST_STEPS, MOST_STEPS)
    peak = _ascend(relaxation, prices, sizes, FIRST_AIM, int(steps), task)
    if ladders is not None and peak.value < math.inf:
        steps, finer = np.clip(LADDER_WORK / ladders.work, LEAST_STEPS, MOST_STEPS), Tied(plant, ladders, echelons)
        second = _ascend(finer, peak.prices, sizes, SECOND_AIM if plant.rows is None else FIRST_AIM, int(steps), task)
        if second.value - held > peak.value:
            relaxation, peak = finer, second._replace(value=second.value - held)
    prices = peak.prices[: len(own)].copy()
    if peak.value == math.inf or plant.sunk_violation:
        return Duals(math.inf, prices, own, 1.0, 1.0, peak.setups)
    lots = max(1.0, float(peak.setups.sum()), _fewest_lots(plant, needs))
    cycle = max(1.0, np.count_nonzero(needs.any(1)) * needs.shape[1] / lots)
    lot_cost = _lot_cost(plant, lots, needs, peak.value)
    return Duals(plant.sunk_cost + held + peak.value, prices, own, lot_cost, cycle, peak.setups)


def _with_setups(plant: Plant) -> Plant:
    """Return the plant as if no setup carried over."""
    slots = plant.slots.copy()
    if plant.lines is not None:
        slots["setup_usage"] = plant.lines.setups["usage"]
    return plant._replace(slots=slots)


def _value(relaxation: Relaxed, prices: np.ndarray) -> float:
    relaxation.prices[:], cells = prices, relaxation.plant.cells
    bought = np.maximum(0, prices - cells["overtime_cost"]) * (cells["limit"] - cells["capacity"])
    worths, total = prices * cells["capacity"] + bought, relaxation.plan()
    return total if total == math.inf else total - float(worths.sum() + NOISE * np.abs(worths).sum())


def _ascend(relaxation: Relaxed, prices: np.ndarray, sizes: np.ndarray, aim: float, steps: int, task: Task) -> Peak:
    """Raise the relaxation's value from these prices on. It is infinite if they prove that there is no plan."""
    cells, ceiling = relaxation.plant.cells, _dearest(relaxation.plant)
    best = _value(relaxation, prices)
    at_best = excess = relaxation.loads - cells["capacity"]
    setups, aim, failures = relaxation.setups.copy(), aim * (best if best > 0 else ceiling or 1), 0
    for _ in range(steps):
        if best > ceiling or aim < CLOSE_ENOUGH * best or task.expired() or overdue():
            break
        if (trial := _stepped(cells, prices, excess, sizes, aim)) is None:  # The average may be stale.
            aim, excess = aim / 2, at_best
            trial = _stepped(cells, prices, excess, sizes, aim)
        if trial is None:
            break
        found, newest = _value(relaxation, trial), relaxation.loads - cells["capacity"]
        excess, failures = excess + AVERAGING * (newest - excess), 0 if found > best else failures + 1
        setups += AVERAGING / 4 * (relaxation.setups - setups)
        if found > best:
            aim *= 2 if found - best > aim / 2 else 1.1
            best, prices, at_best = found, trial, newest
        elif failures % PATIENCE == 0:
            aim /= 2
    is_short = best > ceiling + NOISE * float(prices @ np.abs(cells["limit"])) or _is_short(relaxation, prices)
    return Peak(math.inf if is_short else best, prices, setups)


def _is_short(relaxation: Relaxed, prices: np.ndarray) -> bool:
    """Tell whether the least load that meets the demand is worth more than all capacity, so that no plan exists."""
    costless = _without_costs(relaxation)
    costless.prices[:], worths = prices, prices * relaxation.plant.cells["limit"]
    return bool(costless.plan() > worths.sum() + 1e-9 * (np.abs(worths).sum() + prices @ np.abs(costless.loads)))


def _without_costs(relaxation: Relaxed) -> Relaxed:
    if not isinstance(relaxation, Tied):
        return relaxation._replace(plant=_costless(relaxation.plant))
    inner = relaxation.inner
    return Tied(_costless(relaxation.given), inner._replace(plant=_costless(inner.plant)), relaxation.echelons)


def _costless(plant: Plant) -> Plant:
    slots, products, rows, lines = plant.slots.copy(), plant.products.copy(), plant.rows, plant.lines
    slots["cost"] = slots["setup_cost"] = products["holding"] = 0
    for name in ("late", "last"):
        products[name][products[name] < np.inf] = 0
    if rows is not None:
        rows = rows._replace(levels=rows.levels.copy())
        rows.levels["safety_cost"] = 0
    if lines is not None:
        lines = lines._replace(setups=lines.setups.copy(), changeovers=lines.changeovers.copy())
        lines.setups["cost"] = lines.changeovers["cost"] = 0
    return plant._replace(slots=slots, products=products, rows=rows, lines=lines)


def _stepped(
    cells: np.ndarray, prices: np.ndarray, excess: np.ndarray, sizes: np.ndarray, aim: float
) -> np.ndarray | None:
    """Return the prices that should gain `aim`, or None if none can gain. They stop at 0 and at the overtime's."""
    overtime, kink = cells["limit"] - cells["capacity"], cells["overtime_cost"]
    rising, falling = excess - overtime * (prices >= kink), excess - overtime * (prices > kink)
    slope = (np.maximum(0, rising) + np.minimum(0, falling) * (prices > 0)) / sizes
    if not (norm := (slope * slope).sum()):
        return None
    stepped = prices + aim / norm * slope / sizes
    return np.maximum(0, np.where((prices - kink) * (stepped - kink) < 0, kink, stepped))


def _dearest(plant: Plant) -> float:
    """Return more than the best plan can cost, if there is one."""
    slots, products, periods = plant.slots, plant.products, plant.demand.shape[1]
    units = products["limit"] * products["batch"] + np.abs(products["stock"]) - plant.demand.clip(None, 0).sum(1)
    rates = np.nan_to_num([products["holding"], products["late"], products["last"]], posinf=0).sum(0)
    overtime = (plant.cells["limit"] - plant.cells["capacity"]) * plant.cells["overtime_cost"]
    made = slots["cost"] * slots["most"] + slots["setup_cost"]
    if plant.lines is not None:  # A slot may have a setup for its own lot, and one for the next.
        made = made + 2 * (plant.lines.setups["cost"] + plant.lines.changeovers["cost"].max())
    safety = (
        0.0 if plant.rows is None else (plant.rows.levels["safety"] * plant.rows.levels["safety_cost"]).clip(0).sum()
    )
    return 2 * float(made.sum() + (units * rates).sum() * periods + overtime.sum() + safety)


def _lots(plant: Plant, needs: np.ndarray, relaxation: Relaxed) -> float:
    """Return about how many lots a good plan has: the relaxation's, unless they are larger than fit."""
    return max(1.0, float(relaxation.setups.sum()), _fewest_lots(plant, needs))


def _fewest_lots(plant: Plant, needs: np.ndarray) -> float:
    largest = np.zeros(len(needs))
    np.maximum.at(largest, plant.slots["product"], plant.slots["most"])
    return float(np.minimum(needs.sum(1) / np.maximum(1, largest), needs.shape[1])[largest > 0].sum())


def _spread(plant: Plant) -> Plant:
    """Return the plant with each setup spread over the largest lot. That tells more where lots cannot be large."""
    slots = plant.slots.copy()
    for name in ("cost", "usage"):
        slots[name] += slots[f"setup_{name}"] / np.maximum(1, slots["most"]) * (1 - NOISE)
        slots[f"setup_{name}"] = 0
    return plant._replace(slots=slots)


def _lot_loads(plant: Plant, typical: np.ndarray) -> np.ndarray:
    """Return by cell the load of a typical lot, from the batches in a typical lot of each slot."""
    slots, periods = plant.slots, max(1, plant.demand.shape[1])
    machines = plant.machine_cells // periods
    batches = np.minimum(slots["most"], typical)
    loads = (slots["usage"] * batches + slots["setup_usage"]) * (slots["most"] > 0)
    machine = slots["cell"] % max(1, machines)
    sums, counts = np.bincount(machine, loads, machines), np.bincount(machine, loads > 0, machines)
    sizes = np.tile(np.where(counts > 0, sums / np.maximum(1, counts), 1), periods)
    return sizes if plant.rows is None else np.append(sizes, _row_loads(plant, plant.rows, batches))


def _row_loads(plant: Plant, rows: Rows, batches: np.ndarray) -> np.ndarray:
    """Return by row what a typical lot adds to it, or its limit if that is less."""
    count, slots = len(rows.sources), plant.slots
    lots = np.bincount(slots["product"], batches, len(plant.products)) / np.maximum(
        1, np.bincount(slots["product"], batches > 0, len(plant.products))
    )
    stocks = np.repeat(np.maximum(1, lots / 2) * plant.products["batch"], plant.demand.shape[1])
    values = np.concatenate([batches, stocks, stocks, np.ones(len(rows.starts) - rows.open)])[rows.terms["variable"]]
    loads, row = np.abs(rows.terms["usage"] * values + rows.terms["setup_usage"]), rows.terms["cell"] - rows.first_cell
    sizes = np.bincount(row, loads, count) / np.maximum(1, np.bincount(row, loads > 0, count))
    limits = np.abs(plant.cells["capacity"][rows.first_cell :])
    sizes = np.where((limits > sizes / 100) & ((limits < sizes) | (sizes == 0)), limits, sizes)
    return np.where(sizes > 0, sizes, 1)


def _lot_cost(plant: Plant, lots: float, needs: np.ndarray, bound: float) -> float:
    """Return a lot's share of the bound, without the part that is the same wherever the lot is made."""
    slots, cheapest = plant.slots[plant.slots["most"] > 0], plant.products["last"] * plant.products["batch"]
    np.minimum.at(cheapest, slots["product"], slots["cost"])
    avoidable = bound - float((np.nan_to_num(cheapest, posinf=0) * needs.sum(1)).sum())
    return (avoidable if avoidable > 1e-9 * abs(bound) else abs(bound)) / lots or 1.0
