"""The Lagrangian relaxation of the capacities (Fisher, 1981), which gives a bound and a price for each machine.

With prices, the Lagrange multipliers, in place of capacities, each product takes its cheapest machine, and the total is
a lower bound whatever the prices are. The best prices are the duals of the linear relaxation. They are found by
Newton's method on a smoothed total, in which each product spreads over its nearly cheapest machines.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import kernel
from deap_alloc.support.elimination import factorise, substitute

from ..plant import Plant

COOLING = 0.2  # The smoothing falls by this factor whenever Newton's method has settled.
PRECISION = 1e-9  # It stops falling when it hides only this share of the bound.
MOST_PASSES = 400  # over all pairs; a typical problem takes 150
MOST_COUPLED = 400  # Above this many machines, Newton's matrix is replaced by its diagonal.
ROUNDING = 1e-13  # the error allowed for in a sum, as a share of its terms


class Duals(NamedTuple):
    prices: np.ndarray  # by machine
    values: np.ndarray  # by product: the least priced cost of a batch
    reduced_cost: np.ndarray  # by pair: how far a batch's priced cost is above that; infinite if no lot fits
    worths: np.ndarray  # by machine: the most that its capacity and overtime earn at its price
    bound: float  # infinite if no plan exists
    size: float  # of the terms that make up the bound


class _Relaxation(NamedTuple):
    """The plant with each setup spread over the largest lot."""

    cost: np.ndarray
    usage: np.ndarray
    demand: np.ndarray
    capacity: np.ndarray
    overtime: np.ndarray
    overtime_cost: np.ndarray


def lagrangian_duals(plant: Plant) -> Duals:
    """Return the best prices, and what follows from them."""
    relaxed = _relax(plant)
    prices = _maximise(relaxed)
    priced = relaxed.cost + prices * relaxed.usage
    values = np.nan_to_num(priced.min(1), posinf=0)
    worths = prices * relaxed.capacity + np.maximum(0, prices - relaxed.overtime_cost) * relaxed.overtime
    rebates = np.minimum(0, plant.pairs["setup_cost"])[plant.pairs["most"] > 0]
    terms = np.concatenate([relaxed.demand * values, plant.products["fixed_cost"], rebates, -worths])
    size = float(np.abs(terms).sum())
    bound = math.inf if _proves_infeasible(relaxed, prices) else math.fsum(terms) - ROUNDING * size
    return Duals(prices, values, priced - values[:, None], worths, float(bound), size)


def _relax(plant: Plant) -> _Relaxation:
    pairs, machines = plant.pairs, plant.machines
    most = np.maximum(1, pairs["most"])
    cost = np.where(pairs["most"] > 0, pairs["cost"] + np.maximum(0, pairs["setup_cost"]) / most, np.inf)
    usage = np.where(pairs["most"] > 0, pairs["usage"] + pairs["setup_usage"] / most, 0)
    demand, capacity = plant.products["demand"].astype(float), machines["capacity"].copy()
    return _Relaxation(cost, usage, demand, capacity, machines["limit"] - capacity, machines["overtime_cost"].copy())


def _proves_infeasible(relaxed: _Relaxation, prices: np.ndarray) -> bool:
    """Tell whether, at these prices, the least capacity that demand needs is worth more than all there is."""
    least = np.where(np.isinf(relaxed.cost), np.inf, prices * relaxed.usage).min(1)
    needed = (least[relaxed.demand > 0] * relaxed.demand[relaxed.demand > 0]).sum()
    return bool(needed > (prices * (relaxed.capacity + relaxed.overtime)).sum() * (1 + 1e-9))


def _maximise(relaxed: _Relaxation) -> np.ndarray:
    prices = np.zeros(len(relaxed.capacity))
    if _proves_infeasible(relaxed, prices):  # A product has no machine.
        return prices
    fullest = (relaxed.usage * relaxed.demand[:, None]).sum(0)
    scarce = fullest > relaxed.capacity  # The others cannot fill up, and stay free.
    if not scarce.any():
        return prices
    smoothing = _typical_spread(relaxed)
    prices[scarce] = smoothing * len(relaxed.demand) / fullest[scarce]
    anchors, passes = prices, 0
    while passes < MOST_PASSES:
        total, slope, curvature = _smoothed(relaxed, prices, anchors, smoothing, len(prices) <= MOST_COUPLED)
        step = np.zeros_like(prices)
        step[scarce] = _newton_step(curvature, slope, scarce)
        promise, passes = (step * slope).sum(), passes + 1
        moved = False
        while promise > 0.1 * smoothing and not moved and passes < MOST_PASSES:
            trial = np.clip(prices + step, prices / 10, prices * 10)
            moved, passes = _smoothed(relaxed, trial, anchors, smoothing, False)[0] > total, passes + 1
            step, promise = step / 4, promise / (1 if moved else 4)
        if moved:
            growing, prices = (trial > 2 * prices).any(), trial
            if growing and _proves_infeasible(relaxed, prices):
                break
        if not moved or promise < smoothing:
            hidden = smoothing * (1 + prices[scarce] / anchors[scarce]).sum()
            if hidden < PRECISION * (abs(total) + (prices * relaxed.capacity).sum()):
                break
            smoothing *= COOLING
    return prices


def _typical_spread(relaxed: _Relaxation) -> float:
    """Return how much a lot's cost varies by machine. A low quantile, since some costs may stand for "never"."""
    cost = relaxed.cost[relaxed.demand > 0]
    spreads = (cost - cost.min(1, keepdims=True)) * relaxed.demand[relaxed.demand > 0, None]
    spreads = spreads[(spreads > 0) & np.isfinite(spreads)]
    return float(np.quantile(spreads, 0.25, method="lower")) if spreads.size else 1.0


def _smoothed(
    relaxed: _Relaxation, prices: np.ndarray, anchors: np.ndarray, smoothing: float, coupled: bool
) -> tuple[float, np.ndarray, np.ndarray]:
    """Return the smoothed total at these prices, its slope, and its negated curvature: whole, or its diagonal."""
    count = len(prices)
    loads, curvature = np.zeros(count), np.zeros((count, count if coupled else 1))
    total = _spread(relaxed, prices, smoothing, loads, curvature, np.empty(count), np.empty(count, np.int64))
    # Overtime is bought, smoothly, as the price passes its cost. A barrier keeps each price above 0, and near its
    # anchor where the total does not care: in a plant that is exactly full, all prices could rise without end.
    gain = (prices - relaxed.overtime_cost) * relaxed.overtime
    root, safe, anchors = np.hypot(gain, 2 * smoothing), *np.where(anchors > 0, [prices, anchors], 1)
    total += (smoothing * (np.log(safe) - safe / anchors) - prices * relaxed.capacity - (gain + root) / 2).sum()
    slope = loads + smoothing * (1 / safe - 1 / anchors) - relaxed.capacity - relaxed.overtime * (1 + gain / root) / 2
    diagonal = np.arange(count), np.arange(count) % curvature.shape[1]
    curvature[diagonal] += smoothing / safe**2 + 2 * (smoothing * relaxed.overtime / root) ** 2 / root
    return total, slope, curvature


def _newton_step(curvature: np.ndarray, slope: np.ndarray, scarce: np.ndarray) -> np.ndarray:
    if curvature.shape[1] == 1:
        return slope[scarce] / curvature[scarce, 0]
    step = slope[scarce]
    factorise(matrix := np.ascontiguousarray(curvature[np.ix_(scarce, scarce)]))
    substitute(matrix, step)
    return np.nan_to_num(step)


@kernel
def _spread(
    relaxed: _Relaxation,
    prices: np.ndarray,
    smoothing: float,
    loads: np.ndarray,
    curvature: np.ndarray,
    shares: np.ndarray,
    machines: np.ndarray,
) -> float:
    """Spread each product by the softmin of its priced costs. Return the total; add up loads and curvature."""
    total = 0.0
    for product in range(len(relaxed.demand)):
        demand, least, weight, count = relaxed.demand[product], np.inf, 0.0, 0
        if demand == 0:
            continue
        for machine in range(len(prices)):
            shares[machine] = demand * (
                relaxed.cost[product, machine] + prices[machine] * relaxed.usage[product, machine]
            )
            least = min(least, shares[machine])
        for machine in range(len(prices)):
            if shares[machine] - least < 25 * smoothing:  # The rest would get no share that a float can hold.
                shares[count], machines[count] = math.exp((least - shares[machine]) / smoothing), machine
                weight, count = weight + shares[count], count + 1
        total += least - smoothing * math.log(weight)
        for one in range(count):
            usage = demand * relaxed.usage[product, machines[one]]
            shares[one] *= usage / weight
            loads[machines[one]] += shares[one]
            own = machines[one] if curvature.shape[1] > 1 else 0
            curvature[machines[one], own] += shares[one] * max(0.0, usage - shares[one]) / smoothing
            for other in range(one if curvature.shape[1] > 1 else 0):
                curvature[machines[other], machines[one]] -= shares[one] * shares[other] / smoothing
    return total
