"""The local search as Python sees it: which routes to try, how hot and how long to anneal."""

import math
from typing import Any

import numpy as np

from ..task import Task
from .anneal import Schedule, anneal
from .draft import Draft, best_batches, make_draft, was_legal
from .mend import mend
from .plant import Plant
from .prices import Pricing

K: dict[str, Any] = {
    "reach": 2.5,
    "lo": 10,
    "hi": 6,
    "wpr": 4000,
    "most": 1.2e7,
    "pen": 0.2,
    "hot0": 0.5,
    "cold": 0.1,
    "hlo": 0.15,
    "hhi": 0.5,
    "ratio": 0.5,
    "child": 1.0,
    "sched": {},
}
SLICE = 1e6  # work between two looks at the clock: about 20 ms


class Improver:
    """Anneals plans of one plant. `scale` is the size of a cost change that matters there."""

    def __init__(self, plant: Plant, pricing: Pricing, scale: float | None = None) -> None:
        self.plant, self.pricing = plant, pricing
        most = plant.pairs["most"]
        self.excess = np.where(most > 0, pricing.excess * np.maximum(1, most), np.inf)  # of the largest lot
        self.ranked = np.argsort(self.excess, axis=None, kind="stable")[: np.count_nonzero(most)]
        self._ranked_excess = self.excess.ravel()[self.ranked]
        self._products = int(most.any(1).sum())
        self.scale = scale or self._calibrated()

    def build(self, seed: int, scale: float | None = None) -> np.ndarray:
        """Return a plan with each product where its priced cost is about least. Machines may be overloaded."""
        batches = np.zeros(self.excess.shape, np.int64)
        mend(self.plant, batches, self.excess, scale or self.scale, seed)
        return batches

    def improve(self, batches: np.ndarray, task: Task, heat: float, effort: float) -> np.ndarray:
        """Return the best legal plan of an anneal from `batches`, or where it ended if it met none."""
        mend(self.plant, batches, self.excess, self.scale, task.seed)
        for reach in (1, 5):
            draft = self._annealed(batches, task, self.scale, heat, effort, reach)
            batches = best_batches(draft, batches)
            if was_legal(draft) or task.expired():
                break
        return batches

    def warm_up(self) -> np.ndarray:
        batches = self.build(0)
        anneal(make_draft(self.plant, self.pricing, batches, self.ranked[:0], 0), Schedule(1.0, 1.0, 1.0, 1.0), 0, 0)
        return batches

    def _annealed(self, batches: np.ndarray, task: Task, scale: float, heat: float, effort: float, reach: int) -> Draft:
        draft = make_draft(self.plant, self.pricing, batches, self._routes(scale, reach, task.seed), task.seed)
        if not len(draft.routes):
            return draft
        usage = draft.routes["usage"] + draft.routes["setup_usage"]
        penalty = draft.machines["penalty"][:] = K["pen"] * scale / (np.median(usage) or usage.max() or 1)
        work = effort * min(K["wpr"] * len(draft.routes), K["most"] * (len(draft.routes) / 10000) ** 0.25)
        rounds = 600 if effort > 0.1 else 100
        schedule = Schedule(
            work, heat * scale, min(K["cold"], heat * K["ratio"]) * scale, penalty, float(rounds), rate=24 / rounds
        )._replace(**K["sched"])
        step = math.ceil(rounds * min(0.5, SLICE / work))
        done = 0
        while (done < rounds or (done < 1.4 * rounds and not was_legal(draft))) and not task.expired():
            end = min(rounds, done + step) if done < rounds else done + rounds // 50
            anneal(draft, schedule, done, end)
            done = end
        return draft

    def _routes(self, scale: float, reach: int, seed: int) -> np.ndarray:
        """Return the cheapest pairs at their prices, and a random few of the next."""
        least = K["lo"] * len(self.plant.machines)
        cheap = int(np.searchsorted(self._ranked_excess, K["reach"] * scale)) - self._products
        count = reach * max(least, min(cheap, K["hi"] * self._products))
        sure, others = np.split(self.ranked[: self._products + 3 * count], [self._products + count * 3 // 4])
        return np.concatenate([sure, np.random.default_rng(seed).permutation(others)[: count // 4]])

    def _calibrated(self) -> float:
        """Find the scale by short anneals: a machine's share of the gap, or less while less does much better."""
        positive = self._ranked_excess[self._ranked_excess > 1e-9 * np.abs(self.pricing.values).mean()]
        if not len(positive):
            return float(np.abs(self.pricing.worths).mean() / 1000) or 1.0
        scale = trial = float(np.quantile(positive, 0.2, method="lower"))
        least_gap = math.inf
        for seed in range(8):
            gap = priced_gap(self._annealed(self.build(seed, trial), Task(seed), trial, K["hot0"], 0.15, 1))
            gap /= len(self.plant.machines)
            if gap > 0.85 * least_gap:
                break
            least_gap, scale = gap, min(trial, max(gap, trial / 30))
            trial = min(trial / 2.5, scale)
        return scale


def priced_gap(draft: Draft) -> float:
    machines = draft.machines
    if was_legal(draft):
        return max(0.0, float(draft.totals["kept_cost"][0]))
    overload = np.maximum(0, machines["load"] - machines["limit"])
    return max(0.0, float(draft.totals["cost"][0] + 3 * (overload * machines["price"]).sum()))
