"""One run of the local search: which move, how hot, how long."""

import math
from typing import Any

import numpy as np

from ...task import Task
from ..plant import Plant, cost_of, network_capacities
from ..prices import Pricing
from .anneal import Schedule, anneal
from .draft import best_batches, make_draft, was_legal
from .mend import mend
from .pivots import make_network, pivot
from .routes import K, Routes

K.update(
    wpr=4000,
    most=1.2e7,
    pen=0.2,
    hot0=0.5,
    cold=0.1,
    hlo=0.15,
    hhi=0.5,
    ratio=0.5,
    child=1.0,
    sched={},
    net=1,
    nw=4,
    nh=0.3,
    th0=1.0,
    th1=0.5,
    nc=0.06,
)
SLICE = 1e6  # work between two looks at the clock: about 20 ms


class Improver:
    """Anneals plans of one plant. `scale` is the size of a cost change that matters there."""

    def __init__(self, plant: Plant, pricing: Pricing, scale: float | None = None) -> None:
        self.plant, self.pricing, self.routes = plant, pricing, Routes(plant, pricing)
        self.capacities = network_capacities(plant)
        self.scale = scale or self._calibrated()

    def build(self, seed: int, scale: float | None = None) -> np.ndarray:
        """Return a plan with each product where its priced cost is about least. Machines may be overloaded."""
        batches = np.zeros(self.plant.pairs.shape, np.int64)
        mend(self.plant, batches, self.routes.excess, scale or self.scale, seed)
        return batches

    def improve(self, batches: np.ndarray, task: Task, heat: float, effort: float) -> np.ndarray:
        """Return the best legal plan of an anneal from `batches`, or where it ended if it met none."""
        mend(self.plant, batches, self.routes.excess, self.scale, task.seed)
        for breadth in (1, 5):
            batches = self._annealed(batches, task, self.scale, heat, effort, breadth)
            if task.expired() or not cost_of(self.plant, batches)[1]:
                break
        return batches

    def warm_up(self) -> None:
        self.improve(self.build(0), Task(0), 1, 0)

    def _annealed(
        self, batches: np.ndarray, task: Task, scale: float, heat: float, effort: float, breadth: int
    ) -> np.ndarray:
        chosen = self.routes.draw(batches, scale, breadth, task.seed)
        if not len(chosen):
            return batches
        size = 2 * (len(chosen) - len(self.routes.first_choices))
        size = min(size, len(chosen))
        work = effort * min(K["wpr"] * size, K["most"] * (size / 10000) ** 0.25)
        hot, cold = heat * scale, min(K["cold"], heat * K["ratio"]) * scale
        if self.capacities is None or not K["net"] or self.plant.products["demand"].max() < 2:
            return self._by_chains(batches, chosen, task, Schedule(work, hot, cold, scale))
        return self._by_pivots(
            batches, chosen, task, work * K["nw"], max(heat * K["nh"], K["nc"]) * scale, K["nc"] * scale
        )

    def _by_chains(self, batches: np.ndarray, chosen: np.ndarray, task: Task, schedule: Schedule) -> np.ndarray:
        draft = make_draft(self.plant, self.pricing, batches, chosen, task.seed)
        usage = draft.routes["usage"] + draft.routes["setup_usage"]
        penalty = draft.machines["penalty"][:] = (
            K["pen"] * schedule.penalty / (np.median(usage[usage > 0]) if usage.any() else 1)
        )
        rounds = int(np.clip(schedule.work / (50 * len(draft.machines)), 100, 600))
        schedule = schedule._replace(penalty=float(penalty), rounds=float(rounds), rate=24 / rounds)._replace(
            **K["sched"]
        )
        step, done = math.ceil(rounds * SLICE / max(SLICE, schedule.work)), 0
        while (done < rounds or (done < 1.4 * rounds and not was_legal(draft))) and not task.expired():
            end = min(rounds, done + step) if done < rounds else done + rounds // 50
            anneal(draft, schedule, done, end)
            done = end
        return best_batches(draft, batches)

    def _by_pivots(
        self, batches: np.ndarray, chosen: np.ndarray, task: Task, work: float, hot: float, cold: float
    ) -> np.ndarray:
        assert self.capacities is not None
        network = make_network(self.plant, self.capacities, batches, chosen, task.seed)
        least_setup = np.quantile(network.arcs["setup"][: len(chosen)], 0.02)
        for progress in np.linspace(0, 1, 50):
            discount = least_setup * (K["th0"] + (K["th1"] - K["th0"]) * progress) * (progress < 0.95)
            if not task.expired():
                pivot(
                    network, int(work / 50), hot * (cold / hot) ** progress * (1 if progress < 0.97 else 0.3), discount
                )
        found = batches.copy()
        found.flat[chosen] = network.arcs["kept"][: len(chosen)]
        return found

    def _calibrated(self) -> float:
        """Find the scale by short anneals: a machine's share of the gap, or less while less does much better."""
        excess = self.routes.ascending_excess
        positive = excess[excess > 1e-7 * np.abs(self.pricing.values).mean()]
        if not len(positive):
            return float(np.abs(self.pricing.worths).mean() / 1000) or 1.0
        scale = trial = float(positive[min(len(positive) // 5, 30 * len(self.plant.machines))])
        least_gap = math.inf
        for seed in range(8):
            cost, overload = cost_of(
                self.plant, self._annealed(self.build(seed, trial), Task(seed), trial, K["hot0"], 0.15, 1)
            )
            gap = max(0.0, cost + 3 * overload * self.pricing.prices.mean() - self.pricing.bound) / len(
                self.plant.machines
            )
            if gap >= 0.85 * least_gap:
                break
            least_gap, scale = gap, min(trial, max(gap, trial / 30))
            trial = min(trial / 2.5, scale)
        return scale
