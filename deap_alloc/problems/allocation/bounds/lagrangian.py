"""The Lagrangian relaxation of the capacities (Fisher, 1981), which gives a bound and a price for each machine.

With prices, the Lagrange multipliers, in place of capacities, each product takes its cheapest machine, and the total is
a lower bound whatever the prices are. The best prices are the duals of the linear relaxation. They are found by
Newton's method on a smoothed total, in which each product spreads over its nearly cheapest machines.

The pools of further resources are priced in the same way. An array of prices has the machines' first, then the pools'.
"""

import math
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from deap_alloc.core.task import overdue
from deap_alloc.support.compiled import kernel, routine
from deap_alloc.support.elimination import factorise, substitute

from ..plant import Plant

COOLING = 0.2  # The smoothing falls by this factor whenever Newton's method has settled.
PRECISION = 1e-9  # It stops falling when it hides only this share of the bound.
MOST_PASSES = 400  # over all pairs; a typical problem takes 150
MOST_COUPLED = 400  # Above this many prices, Newton's matrix is replaced by its diagonal.
ROUNDING = 1e-13  # the error allowed for in a sum, as a share of its terms
REACH = 25.0  # smoothings: a machine that is dearer by more would get no share that a float can hold


class Duals(NamedTuple):
    prices: np.ndarray  # by machine, then by pool
    values: np.ndarray  # by product: the least priced cost of a batch
    reduced_cost: np.ndarray  # by pair: how far a batch's priced cost is above that; infinite if no lot fits
    worths: np.ndarray  # as prices: the most that capacity and overtime earn at their price
    surcharges: np.ndarray  # by machine: what opening it adds to the bound, which has opened those below 0
    bound: float  # infinite if no plan exists
    size: float  # of the terms that make up the bound


class Relaxation(NamedTuple):
    """The plant with each setup spread over the largest lot. Capacity is the first layer, before the resources'."""

    cost: np.ndarray
    usage: np.ndarray  # layers by products by machines
    price_of: np.ndarray  # layers by machines: the place among the prices
    demand: np.ndarray
    capacity: np.ndarray  # this and the rest as prices
    overtime: np.ndarray
    overtime_cost: np.ndarray


class Scratch(NamedTuple):
    """Room for `spread`, with an entry for each price."""

    shares: np.ndarray
    machines: np.ndarray
    means: np.ndarray  # all 0 between calls

    @classmethod
    def of(cls, count: int) -> "Scratch":
        return cls(np.empty(count), np.empty(count, np.int64), np.zeros(count))


def lagrangian_duals(plant: Plant, most_passes: int = MOST_PASSES) -> Duals:
    """Return the best prices, and what follows from them. Opening costs are left out."""
    relaxed = relax(plant)
    return duals_at(plant, relaxed, _maximise(relaxed, most_passes))


def duals_at(plant: Plant, relaxed: Relaxation, prices: np.ndarray) -> Duals:
    """Return what follows from any prices."""
    priced = relaxed.cost + _rents(relaxed, prices)
    values = np.nan_to_num(priced.min(1), posinf=0)
    worths = prices * relaxed.capacity + np.maximum(0, prices - relaxed.overtime_cost) * relaxed.overtime
    terms = np.concatenate([relaxed.demand * values, constant_terms(plant), -worths])
    size = float(np.abs(terms).sum())
    bound = math.inf if _proves_infeasible(relaxed, prices) else math.fsum(terms) - ROUNDING * size
    return Duals(prices, values, priced - values[:, None], worths, np.zeros(len(plant.machines)), float(bound), size)


def constant_terms(plant: Plant) -> np.ndarray:
    """Return the terms of a bound that no price changes: what cannot be made, and every setup that pays."""
    rebates = np.minimum(0, plant.pairs["setup_cost"])[plant.pairs["most"] > 0]
    return np.concatenate([plant.products["fixed_cost"], rebates])


def charged(plant: Plant, prices: np.ndarray, taken: str, pairs: Any = np.s_[:, :]) -> np.ndarray:
    """Return what the "usage" or the "setup_usage" of some pairs costs at these prices, on machines and in pools."""
    (of_machines, of_pools), resources = np.split(prices, [len(plant.machines)]), plant.resources
    charges = of_machines[pairs[1]] * plant.pairs[taken][pairs]
    for layer, pools in enumerate(resources.pool_of.T):
        charges += of_pools[pools[pairs[1]]] * resources.takes[taken][:, :, layer][pairs]
    return charges


def relax(plant: Plant) -> Relaxation:
    pairs, (takes, pool_of, pools, _) = plant.pairs, plant.resources
    fits, most = pairs["most"] > 0, np.maximum(1, pairs["most"])
    cost = np.where(fits, pairs["cost"] + np.maximum(0, pairs["setup_cost"]) / most, np.inf)
    layers = pairs, *np.moveaxis(takes, 2, 0)
    usage = np.array([np.where(fits, layer["usage"] + layer["setup_usage"] / most, 0) for layer in layers])
    price_of = np.array([np.arange(len(plant.machines)), *(len(plant.machines) + pool_of.T)])
    capacity, limit, overtime_cost = (
        np.append(plant.machines[name], pools[name]) for name in ("capacity", "limit", "overtime_cost")
    )
    demand = plant.products["demand"].astype(float)
    return Relaxation(cost, usage, price_of, demand, capacity, limit - capacity, overtime_cost)


def _rents(relaxed: Relaxation, prices: np.ndarray) -> np.ndarray:
    """Return, by pair, the price of all that a batch takes."""
    return reduce(np.add, prices[relaxed.price_of][:, None] * relaxed.usage)


def _proves_infeasible(relaxed: Relaxation, prices: np.ndarray) -> bool:
    """Tell whether, at these prices, the least capacity that demand needs is worth more than all there is."""
    least = np.where(np.isinf(relaxed.cost), np.inf, _rents(relaxed, prices)).min(1)
    needed = (least[relaxed.demand > 0] * relaxed.demand[relaxed.demand > 0]).sum()
    return bool(needed > (prices * (relaxed.capacity + relaxed.overtime)).sum() * (1 + 1e-9))


def _maximise(relaxed: Relaxation, most_passes: int) -> np.ndarray:
    prices = np.zeros(len(relaxed.capacity))
    if _proves_infeasible(relaxed, prices):  # A product has no machine.
        return prices
    fullest = np.bincount(relaxed.price_of.ravel(), (relaxed.usage * relaxed.demand[:, None]).sum(1).ravel())
    scarce = fullest > relaxed.capacity  # The others cannot fill up, and stay free.
    if not scarce.any():
        return prices
    smoothing = _typical_spread(relaxed)
    prices[scarce] = smoothing * len(relaxed.demand) / fullest[scarce]
    anchors, passes = prices, 0
    while passes < most_passes and not overdue():
        total, slope, curvature = _smoothed(relaxed, prices, anchors, smoothing, len(prices) <= MOST_COUPLED)
        step = np.zeros_like(prices)
        step[scarce] = _newton_step(curvature, slope, scarce)
        promise, passes = (step * slope).sum(), passes + 1
        moved = False
        while promise > 0.1 * smoothing and not moved and passes < most_passes:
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


def _typical_spread(relaxed: Relaxation) -> float:
    """Return how much a lot's cost varies by machine. A low quantile, since some costs may stand for "never"."""
    cost = relaxed.cost[relaxed.demand > 0]
    spreads = (cost - cost.min(1, keepdims=True)) * relaxed.demand[relaxed.demand > 0, None]
    spreads = spreads[(spreads > 0) & np.isfinite(spreads)]
    return float(np.quantile(spreads, 0.25, method="lower")) if spreads.size else 1.0


def _smoothed(
    relaxed: Relaxation, prices: np.ndarray, anchors: np.ndarray, smoothing: float, coupled: bool
) -> tuple[float, np.ndarray, np.ndarray]:
    """Return the smoothed total at these prices, its slope, and its negated curvature: whole, or its diagonal."""
    count = len(prices)
    loads, curvature = np.zeros(count), np.zeros((count, count if coupled else 1))
    total, _ = spread(relaxed, prices, smoothing, REACH, loads, curvature, Scratch.of(count))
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
def spread(
    relaxed: Relaxation,
    prices: np.ndarray,
    smoothing: float,
    reach: float,
    loads: np.ndarray,
    curvature: np.ndarray,
    scratch: Scratch,
) -> tuple[float, float]:
    """Spread each product by the softmin of its priced costs, and add up loads and curvature.

    Return the smoothed total, and the plain one.
    """
    shares, machines, width = scratch.shares, scratch.machines, relaxed.cost.shape[1]
    total = plain = 0.0
    for product in range(len(relaxed.demand)):
        demand, least, weight, count = relaxed.demand[product], np.inf, 0.0, 0
        if demand == 0:
            continue
        for machine in range(width):
            shares[machine] = demand * (
                relaxed.cost[product, machine] + prices[machine] * relaxed.usage[0, product, machine]
            )
        for layer in range(1, len(relaxed.usage)):
            for machine in range(width):
                price = prices[relaxed.price_of[layer, machine]]
                shares[machine] += demand * price * relaxed.usage[layer, product, machine]
        for machine in range(width):
            least = min(least, shares[machine])
        for machine in range(width):
            machines[count] = machine
            count += shares[machine] - least < reach * smoothing
        for one in range(count):
            shares[one] = math.exp((least - shares[machines[one]]) / smoothing) if count > 1 else 1.0
            weight += shares[one]
        total += least - smoothing * math.log(weight) if count > 1 else least
        plain += least
        if len(relaxed.usage) > 1:
            _add_layers(relaxed, product, count, weight, smoothing, loads, curvature, scratch)
            continue
        for one in range(count):
            usage = demand * relaxed.usage[0, product, machines[one]]
            shares[one] *= usage / weight
            loads[machines[one]] += shares[one]
            own = machines[one] if curvature.shape[1] > 1 else 0
            curvature[machines[one], own] += shares[one] * max(0.0, usage - shares[one]) / smoothing
            for other in range(one if curvature.shape[1] > 1 else 0):
                curvature[machines[other], machines[one]] -= shares[one] * shares[other] / smoothing
    return total, plain


@routine
def _add_layers(
    relaxed: Relaxation,
    product: int,
    count: int,
    weight: float,
    smoothing: float,
    loads: np.ndarray,
    curvature: np.ndarray,
    scratch: Scratch,
) -> None:
    """Add a product that draws on several prices at once. The curvature is the covariance of what it takes."""
    (shares, machines, means), usage, price_of = scratch, relaxed.usage, relaxed.price_of
    demand, coupled = relaxed.demand[product], curvature.shape[1] > 1
    for one in range(count):
        for layer in range(len(usage)):
            means[price_of[layer, machines[one]]] += (
                shares[one] / weight * demand * usage[layer, product, machines[one]]
            )
    for one in range(count if count > 1 else 0):
        machine = machines[one]
        for layer in range(len(usage)):
            row, taken = price_of[layer, machine], demand * usage[layer, product, machine]
            factor = shares[one] / weight * taken / smoothing
            curvature[row, row if coupled else 0] += factor * (taken - means[row])
            for other in range(layer if coupled else 0):
                curvature[price_of[other, machine], row] += factor * demand * usage[other, product, machine]
            for other in range(row if coupled else 0):
                if means[other]:
                    curvature[other, row] -= factor * means[other]
    for one in range(count):
        for layer in range(len(usage)):
            row = price_of[layer, machines[one]]
            loads[row], means[row] = loads[row] + means[row], 0.0
