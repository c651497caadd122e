"""Slope scaling (Kim and Pardalos, 1999): the surrogates, made linear at one plan, are a plant for the default search.

That search finds the long chains that tight machines call for. The constraint enters by Lagrangian relaxation.
"""

import math

import numpy as np

from deap_alloc.core.task import Task

from ..bounds.lagrangian import lagrangian_duals
from ..plant import Plant
from ..search.cooling import Cooling
from ..search.opening import first_duals, search_of
from .features import LOAD_POWERS
from .transfers import Walk

BISECTIONS = 7
COOLING = Cooling(temperature=0.3, effort=0.5)


def linearised(walk: Walk, excess: float, task: Task) -> np.ndarray:
    """Return a plan that is good under the walk's models, and near the edge of the constraint if there is one."""
    costs, setups = _slopes(walk)
    closed = (walk.plant.machines["open_cost"] > 0) & ~walk.batches.any(0)
    multiplier = 0.0
    if len(costs) > 1 and (size := np.abs(costs[1]).mean() + np.abs(setups[1]).mean()):
        low, high = np.abs(costs[0]).mean() / size * np.array([1e-3, 30])
        for _ in range(BISECTIONS):
            plant = _blend(walk, costs, setups, multiplier := math.sqrt(low * high))
            plant.pairs["most"][:, closed] = 0
            lots = np.zeros_like(walk.batches)
            lots[np.arange(len(lots)), lagrangian_duals(plant).reduced_cost.argmin(1)] = plant.products["demand"]
            change = costs[1] * (lots - walk.batches) + setups[1] * (1.0 * (lots > 0) - (walk.batches > 0))
            low, high = (multiplier, high) if excess + change.sum() > 0 else (low, multiplier)
        multiplier = math.sqrt(low * high)
    plant = _blend(walk, costs, setups, multiplier)
    return search_of(plant, first_duals(plant)).improve(walk.batches.copy(), task, COOLING)


def _slopes(walk: Walk) -> tuple[np.ndarray, np.ndarray]:
    """Return each model's cost of a batch and of a setup, by pair. An empty pair takes its product's largest lot."""
    pairs, unit, linear = walk.plant.pairs, walk.scales.lots[:, None], walk.linear[:, None, None]
    size = np.maximum(1, np.where(walk.batches > 0, walk.batches, walk.batches.max(1, keepdims=True))) * unit
    by_lot = unit * (walk.lots[..., 0] + walk.lots[..., 1] * size + walk.lots[..., 2] / np.sqrt(size))
    powers, scale = np.array(LOAD_POWERS), walk.scales.measures[:, 0]
    share = np.maximum(0.05, walk.work[:, 0] * scale)[:, None]
    by_load = (scale * (walk.loads[..., : len(powers)] * powers * share ** (powers - 1)).sum(2))[:, None]
    costs = linear * pairs["cost"] + by_lot + by_load * pairs["usage"]
    return costs, linear * pairs["setup_cost"] + walk.lots[..., 3] + by_load * pairs["setup_usage"]


def _blend(walk: Walk, costs: np.ndarray, setups: np.ndarray, multiplier: float) -> Plant:
    plant, pairs, machines = walk.plant, walk.plant.pairs.copy(), walk.plant.machines.copy()
    opening = (walk.linear[:, None] * machines["open_cost"] + walk.loads[..., -1]) * (machines["open_cost"] > 0)
    machines["open_cost"] = np.maximum(0, opening[0] + multiplier * opening[-1]) / plant.money
    for name, figures in (("cost", costs), ("setup_cost", setups)):
        pairs[name] = (figures[0] + multiplier * figures[-1]) / plant.money
    pairs["setup_cost"] *= np.abs(pairs["setup_cost"]) > 1e-4 * np.abs(pairs["cost"]).mean()  # The rest is noise.
    return plant._replace(pairs=pairs, machines=machines)
