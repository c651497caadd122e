"""Prices capacity (Trigeiro, Thomas and McClain, 1989), by the volume algorithm (Barahona and Anbil, 2000)."""

import math
from typing import NamedTuple

import numpy as np

from deap_alloc.core.task import Task

from ..plant import Plant, net_demand
from .wagner_whitin import make_relaxation, plan_products

MOST_STEPS, LEAST_STEPS = 400, 40
MOST_WORK = 2e7  # steps times slots: about a second
AVERAGING = 0.1  # the weight of the newest subgradient in the direction
PATIENCE = 8  # steps without a gain, after which the step shrinks
FIRST_AIM, CLOSE_ENOUGH = 0.02, 1e-6  # of the bound: the gain that the first step aims at, and the last
NOISE = 1e-13  # of the priced capacity, which the bound is a difference of


class Duals(NamedTuple):
    bound: float  # infinite if there is no plan
    prices: np.ndarray  # by cell
    lot_loads: np.ndarray  # by cell, the load of a typical lot on its machine
    lot_cost: float  # what it typically costs to do without a lot's place
    cycle: float  # the periods that a typical lot covers
    setups: np.ndarray  # by slot, how often the latest relaxed plans had a lot there: about the linear relaxation's


def lagrangian_duals(plant: Plant, task: Task) -> Duals:
    (needs, held), cells = net_demand(plant), plant.cells
    relaxation, overtime = make_relaxation(plant, needs), cells["limit"] - cells["capacity"]

    def value(prices: np.ndarray) -> float:
        relaxation.prices[:] = prices
        bought = np.maximum(0, prices - cells["overtime_cost"]) * overtime
        return plan_products(relaxation) - (1 + NOISE) * float((prices * cells["capacity"] + bought).sum())

    prices = np.zeros(len(cells))
    best = value(prices)
    lots, ceiling = max(1.0, relaxation.setups.sum()), _dearest(plant)
    typical = np.maximum(plant.slots["least"], (needs.sum(1) * len(needs) / lots)[plant.slots["product"]])
    sizes = _lot_loads(plant, typical)
    at_best = excess = relaxation.loads - cells["capacity"]
    setups = relaxation.setups.copy()
    aim, failures = FIRST_AIM * (best or ceiling or 1), 0
    for _ in range(int(np.clip(MOST_WORK / max(1, len(plant.slots)), LEAST_STEPS, MOST_STEPS))):
        if best > ceiling or aim < CLOSE_ENOUGH * best or task.expired():
            break
        if (trial := _stepped(cells, prices, excess, sizes, aim)) is None:  # The average may be stale.
            aim, excess = aim / 2, at_best
            trial = _stepped(cells, prices, excess, sizes, aim)
        if trial is None:
            break
        found, newest = value(trial), relaxation.loads - cells["capacity"]
        excess, failures = excess + AVERAGING * (newest - excess), 0 if found > best else failures + 1
        setups += AVERAGING / 4 * (relaxation.setups - setups)
        if found > best:
            aim *= 2 if found - best > aim / 2 else 1.1
            best, prices, at_best = found, trial, newest
        elif failures % PATIENCE == 0:
            aim /= 2
    if best > ceiling or plant.sunk_violation or _is_short(plant, needs, prices):
        return Duals(math.inf, 0 * prices, sizes, 1.0, 1.0, setups)
    value(prices)
    lots = max(1.0, relaxation.setups.sum())
    cycle = max(1.0, np.count_nonzero(needs.any(1)) * needs.shape[1] / lots)
    return Duals(plant.sunk_cost + held + best, prices, sizes, _lot_cost(plant, lots, needs, best), cycle, setups)


def _is_short(plant: Plant, needs: np.ndarray, prices: np.ndarray) -> bool:
    """Tell whether the least load that meets the demand is worth more than all capacity, so that no plan exists."""
    slots, products = plant.slots.copy(), plant.products.copy()
    slots["cost"] = slots["setup_cost"] = products["holding"] = 0
    for name in ("late", "last"):
        products[name][products[name] < np.inf] = 0
    relaxation = make_relaxation(plant._replace(slots=slots, products=products), needs)
    relaxation.prices[:] = prices
    return plan_products(relaxation) > (1 + 1e-9) * float(prices @ plant.cells["limit"])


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
    units = products["limit"] * products["batch"]
    rates = np.nan_to_num([products["holding"], products["late"], products["last"]], posinf=0).sum(0)
    overtime = (plant.cells["limit"] - plant.cells["capacity"]) * plant.cells["overtime_cost"]
    made = slots["cost"] * slots["most"] + slots["setup_cost"]
    return 2 * float(made.sum() + (units * rates).sum() * periods + overtime.sum())


def _lot_loads(plant: Plant, typical: np.ndarray) -> np.ndarray:
    """Return by cell the load of a typical lot, from the batches in a typical lot of each slot."""
    slots, periods = plant.slots, max(1, plant.demand.shape[1])
    machines = len(plant.cells) // periods
    batches = np.minimum(slots["most"], typical)
    loads = (slots["usage"] * batches + slots["setup_usage"]) * (slots["most"] > 0)
    machine = slots["cell"] % max(1, machines)
    sums, counts = np.bincount(machine, loads, machines), np.bincount(machine, loads > 0, machines)
    return np.tile(np.where(counts > 0, sums / np.maximum(1, counts), 1), periods)


def _lot_cost(plant: Plant, lots: float, needs: np.ndarray, bound: float) -> float:
    """Return a lot's share of the bound, without the part that is the same wherever the lot is made."""
    slots, cheapest = plant.slots[plant.slots["most"] > 0], plant.products["last"] * plant.products["batch"]
    np.minimum.at(cheapest, slots["product"], slots["cost"])
    avoidable = bound - float((np.nan_to_num(cheapest, posinf=0) * needs.sum(1)).sum())
    return (avoidable if avoidable > 1e-9 * bound else bound) / lots or 1.0
