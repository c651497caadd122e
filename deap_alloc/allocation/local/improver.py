"""One run of the local search: which move, how hot, how long."""

import math

import numpy as np

from ...task import Task
from ..plant import Plant, cost_of, network_capacities
from ..prices import Pricing
from .anneal import anneal_chains
from .draft import best_batches, make_draft
from .mend import mend
from .pivots import anneal_pivots, make_network
from .routes import Routes
from .stint import PILOT, Stint

WORK_A_ROUTE = 3400
MOST_WORK, AT_ROUTES = 1.8e7, 10_000  # Around here, work turns to grow slowly, so that generations still pass.
LINEAR_SHARE = 0.1  # of that work, for a network without setups: it has no trap to climb out of
WIDER = 5  # times the routes, for a second anneal if the first met no legal plan


class Improver:
    """Anneals plans of one plant. `scale` is the size of a cost change that matters there."""

    def __init__(self, plant: Plant, pricing: Pricing, scale: float | None = None) -> None:
        self.plant, self.pricing, self.routes = plant, pricing, Routes(plant, pricing)
        self.capacities = network_capacities(plant)
        self.linear = self.capacities is not None and not plant.pairs["setup_cost"].any()
        self.scale = scale or self._calibrated()

    def build(self, seed: int, scale: float | None = None) -> np.ndarray:
        """Return a plan with each product where its priced cost is about least. Machines may be overloaded."""
        batches = np.zeros(self.plant.pairs.shape, np.int64)
        mend(self.plant, batches, self.routes.excess, scale or self.scale, seed)
        return batches

    def improve(self, batches: np.ndarray, task: Task, stint: Stint) -> np.ndarray:
        """Return the best legal plan of an anneal from `batches`, or where it ended if it met none."""
        mend(self.plant, batches, self.routes.excess, self.scale, task.seed)
        for breadth in (1, WIDER):
            batches = self._annealed(batches, task, self.scale, stint, breadth)
            if task.expired() or not cost_of(self.plant, batches)[1]:
                break
        return batches

    def _annealed(self, batches: np.ndarray, task: Task, scale: float, stint: Stint, breadth: int = 1) -> np.ndarray:
        chosen = self.routes.draw(batches, scale, breadth, task.seed)
        if not len(chosen):
            return batches
        size = min(len(chosen), 2 * (len(chosen) - len(self.routes.first_choices)))  # about the routes that can change
        work = stint.effort * min(WORK_A_ROUTE * size, MOST_WORK * (size / AT_ROUTES) ** 0.25)
        work *= LINEAR_SHARE if self.linear else 1
        if self.capacities is None or self.plant.products["demand"].max() < 2:
            draft = make_draft(self.plant, self.pricing, batches, chosen, task.seed)
            anneal_chains(draft, work, stint, scale, task)
            return best_batches(draft, batches)
        network, found = make_network(self.plant, self.capacities, batches, chosen, task.seed), batches.copy()
        found.flat[chosen] = anneal_pivots(network, len(chosen), work, stint, scale, task)
        return found

    def _calibrated(self) -> float:
        """Find the scale by short anneals: a machine's share of the gap, or less while less does much better."""
        excess, machines = self.routes.ascending_excess, len(self.plant.machines)
        positive = excess[excess > 1e-7 * np.abs(self.pricing.values).mean()]
        if not len(positive):
            return float(np.abs(self.pricing.worths).mean() / 1000) or 1.0
        scale = trial = float(positive[min(len(positive) // 5, 30 * machines)])
        least_gap = math.inf
        for seed in range(8):
            cost, overload = cost_of(self.plant, self._annealed(self.build(seed, trial), Task(seed), trial, PILOT))
            gap = max(0.0, cost + 3 * overload * self.pricing.prices.mean() - self.pricing.bound) / machines
            if gap >= 0.85 * least_gap:
                break
            least_gap, scale = gap, min(trial, max(gap, trial / 30))
            trial = min(trial / 2.5, scale)
        return scale
