"""The Lagrangian relaxation of the demands, which leaves a knapsack for each machine (Fisher, Jaikumar and Van
Wassenhove, 1986). It bounds whole assignments and setups far better than prices of capacity do.

Each product has two multipliers: the value of its demand, and a bonus on the rule that it needs one whole lot or else
two parts. They are found by subgradient steps with momentum. The patterns of those steps, averaged, solve the
Dantzig-Wolfe relaxation, and the pairs that they use are mostly those of the best plans.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_alloc.core.task import overdue
from deap_alloc.support.compiled import kernel

from ..plant import Plant, has_extras
from .lagrangian import ROUNDING, Duals
from .patterns import LOT, SACK, Patterns, best_pattern, gain_of

STAGES, STEPS = 6, 50  # Each stage steps on the pairs of least reduced cost, and ends with a pass over all.
WORK = 1e8  # over all stages: about a second. A stage that is short of it takes fewer steps.
PAIRS = range(200, 300_000)  # HiGHS proves a smaller plant at once, and one pass over a larger takes too long.
REACH = 2.0  # scales: the most reduced cost of a pair in a stage
FIRST_STEP, LAST_STEP = 0.3, 0.005  # scales, for a product that is not made at all
BONUS_PACE = 2.0  # The bonus moves this many times as fast as the value.
MOMENTUM = 0.8
MEMORY = 0.99  # the weight of the past in each pair's average
LEAST_GAIN = 0.02  # scales a machine: with less over the first two stages, the relaxation is given up
RAISE_EVERY, MOST_RAISES = 20, 6


class Decomposition(NamedTuple):
    bound: float
    use: np.ndarray  # by pair: how often the relaxation has a lot there


def worth_decomposing(plant: Plant) -> bool:
    """Tell whether the plant is of the right size, and has lots that cannot be split at will and for nothing."""
    pairs, demand = plant.pairs, plant.products["demand"]
    lumpy = (pairs["setup_cost"] != 0) | (pairs["setup_usage"] > 0) | (pairs["least"] > 1) | (demand[:, None] == 1)
    return int(np.count_nonzero(pairs["most"])) in PAIRS and bool(pairs["most"][lumpy].any())


def decompose(plant: Plant, duals: Duals, scale: float) -> Decomposition | None:
    """Return the relaxation, or None if it tells no more than `duals`. `scale` is a machine's share of their gap."""
    if has_extras(plant) or not plant.pairs["most"].any() or overdue():
        return None
    ascent, found = _Ascent(plant, duals, scale), Decomposition(-math.inf, np.zeros(plant.pairs.shape))
    for stage, lengths in enumerate(scale * np.geomspace(FIRST_STEP, LAST_STEP, STAGES * STEPS).reshape(STAGES, -1)):
        gained = found.bound - duals.bound > LEAST_GAIN * scale * len(plant.machines)
        if overdue() or (stage > 1 and not gained):
            break
        ascent.climb(lengths, REACH * scale)
        found = found._replace(bound=max(found.bound, ascent.bound()))
    found.use[ascent.all.lots["product"], ascent.machine] = ascent.use
    return found if found.bound > duals.bound else None


class _Ascent:
    """The multipliers, as two rows by product, and how often each lot has been in a pattern."""

    def __init__(self, plant: Plant, duals: Duals, scale: float) -> None:
        self.plant, self.scale, demand = plant, scale, plant.products["demand"].astype(float)
        self.machine, product = np.nonzero(plant.pairs["most"].T)
        pairs, lots = plant.pairs[product, self.machine], np.zeros(len(product), LOT)
        lots["product"], lots["setup_cost"], lots["setup_usage"] = product, pairs["setup_cost"], pairs["setup_usage"]
        lots["cost"], lots["usage"] = pairs["cost"] * demand[product], pairs["usage"] * demand[product]
        lots["least"], lots["most"] = pairs["least"] / demand[product], pairs["most"] / demand[product]
        may_lack = plant.pairs["most"][:, plant.machines["counts"] == 0].any(1)
        whole = (plant.products["max_lots"] == 1) & ~may_lack
        lots["least"] = np.where(whole[product], lots["most"], lots["least"])
        sacks = np.zeros(len(plant.machines), SACK)
        for name in ("capacity", "limit", "overtime_cost"):
            sacks[name] = plant.machines[name]
        sacks["ceiling"] = scale
        self.all, self.use = _patterns(lots, self.machine, sacks), np.zeros(len(lots))

        first = duals.reduced_cost.argmin(1)
        choice = plant.pairs[np.arange(len(demand)), first]
        setup = np.maximum(0, choice["setup_cost"] + duals.prices[first] * choice["setup_usage"])
        self.wanted, self.rents = 1.0 * (demand > 0), duals.prices.mean() * choice["usage"] * demand
        self.multipliers = np.array([duals.values * demand, setup / 2 * (demand > 1)])
        self.direction = np.zeros_like(self.multipliers)
        self.bound()

    def bound(self) -> float:
        """Return what the multipliers prove, with an allowance for rounding."""
        total, sacks = self._evaluated(self.all, self.multipliers)[0], self.all.sacks
        terms = [self.multipliers, sacks["price"] * sacks["limit"], self.plant.products["fixed_cost"], total]
        size = sum(float(np.abs(term).sum()) for term in terms)
        return total + float(self.plant.products["fixed_cost"].sum()) - 10 * ROUNDING * size

    def climb(self, lengths: np.ndarray, reach: float) -> None:
        """Take steps of these lengths, on the pairs whose reduced cost is within reach, and keep the best point."""
        losses = np.empty(len(self.use))
        _reduced_costs(self.all, losses)
        least = np.full(len(self.wanted), np.inf)
        np.minimum.at(least, self.all.lots["product"], losses)
        kept = (losses <= reach + np.maximum(0, least[self.all.lots["product"]])) | (self.use > 0.01)
        core = _patterns(self.all.lots[kept], self.machine[kept], self.all.sacks)
        use, point, best, work = self.use[kept], self.multipliers, -math.inf, 0
        for step, length in enumerate(lengths):
            total, slope, spent = self._evaluated(core, point)
            if step % RAISE_EVERY == RAISE_EVERY // 2:
                point, total, slope = self._raised(core, point, total, slope)
            if total > best:
                self.multipliers, best = point, total
            use += (1 - MEMORY) * ((core.lots["size"] > 0) - use)
            self.direction += (1 - MOMENTUM) * (slope - self.direction)
            point = point + length * self.direction * [[1], [BONUS_PACE]]
            point[1], work = np.maximum(0, point[1]), work + spent
            if work > WORK / STAGES or overdue():
                break
        self.use[:], self.use[kept] = 0, use

    def _raised(
        self, core: Patterns, point: np.ndarray, total: float, slope: np.ndarray
    ) -> tuple[np.ndarray, float, np.ndarray]:
        """Raise the price of all capacity while that gains. Where none is spare, short steps would never get there."""
        for _ in range(MOST_RAISES):
            trial = point + self.rents * [[1], [0]]
            higher, new_slope, _ = self._evaluated(core, trial)
            if not higher > total + 1e-3 * self.scale:
                break
            point, total, slope, self.rents = trial, higher, new_slope, 2 * self.rents
        return point, total, slope

    def _evaluated(self, patterns: Patterns, multipliers: np.ndarray) -> tuple[float, np.ndarray, int]:
        slope = self.wanted * [[1], [0]]
        np.maximum(patterns.sacks["ceiling"], 1e-3 * self.scale, out=patterns.sacks["ceiling"])
        earned, work = _earnings(patterns, multipliers, slope)
        return float((multipliers[0] * self.wanted).sum()) - earned, slope, work


def _patterns(lots: np.ndarray, machine: np.ndarray, sacks: np.ndarray) -> Patterns:
    edges, sacks = np.searchsorted(machine, np.arange(len(sacks) + 1)), sacks.copy()
    sacks["first"], sacks["end"] = edges[:-1], edges[1:]
    return Patterns.of(lots, sacks)


@kernel
def _earnings(patterns: Patterns, multipliers: np.ndarray, slope: np.ndarray) -> tuple[float, int]:
    """Return the most that all machines earn, and the work done. Take their lots from the slope."""
    earned, work = 0.0, 0
    for sack in patterns.sacks:
        for lot in patterns.lots[sack.first : sack.end]:
            lot.value, lot.bonus = multipliers[0, lot.product], multipliers[1, lot.product]
        gain, spent = best_pattern(patterns, sack)
        earned, work = earned + gain, work + spent
        for lot in patterns.lots[sack.first : sack.end]:
            slope[0, lot.product] -= lot.size
            slope[1, lot.product] += lot.size - 0.5 if 0 < lot.size < 1 else 0.0
    return earned, work


@kernel
def _reduced_costs(patterns: Patterns, losses: np.ndarray) -> None:
    for sack in patterns.sacks:
        for index in range(sack.first, sack.end):
            lot = patterns.lots[index]
            losses[index] = -max(gain_of(lot, lot.most, sack.price), gain_of(lot, lot.least, sack.price))
