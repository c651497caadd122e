"""What any plan's cost is a multiple of, which rounds a bound up."""

import math

import numpy as np

from .plant import Plant

MOST_DECIMALS = 4


def cost_step(plant: Plant) -> float:
    """Return a step that divides the cost of every plan, or 0 if none is known."""
    pairs, machines = plant.pairs, plant.machines
    fits = pairs["most"] > 0
    loads = [pairs["usage"] * fits, pairs["setup_usage"] * fits, machines["capacity"]]
    parts = [pairs["cost"][fits], pairs["setup_cost"][fits], plant.products["fixed_cost"]]
    if machines["overtime_cost"].any():
        parts += [(load * machines["overtime_cost"]).ravel() for load in loads]
    values = np.unique(np.abs(np.concatenate(parts)))
    for decimals in range(MOST_DECIMALS + 1):
        scaled = values * 10**decimals
        if scaled[-1] < 2**53 and (np.abs(scaled - scaled.round()) <= 4 * np.spacing(scaled)).all():
            return (int(np.gcd.reduce(scaled.round().astype(np.int64))) or 1) / 10**decimals
    return 0.0


def rounded_up(bound: float, step: float) -> float:
    if not step or not math.isfinite(bound):
        return bound
    steps = bound / step
    return max(bound, math.ceil(steps - 1e-4 - 1e-13 * abs(steps)) * step)
