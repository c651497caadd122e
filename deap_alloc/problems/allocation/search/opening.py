"""The local search where opening a machine costs or takes something: it chooses machines, and anneals just those."""

from collections.abc import Iterator

import numpy as np

from deap_alloc.core.task import Task

from ..bounds.decomposition import decompose
from ..bounds.lagrangian import Duals, duals_at, lagrangian_duals
from ..bounds.opening import opening_duals, rough_duals
from ..bounds.relaxation import relax
from ..plant import Plant, closable, cost_of, restricted
from .candidates import Candidates
from .chooser import Chooser
from .construction import construct
from .cooling import Cooling
from .local_search import LocalSearch

# A set with a little slack has low prices, yet its lots are hard to pack. So overload starts at this many times what
# capacity costs to open, and the anneal runs this much hotter than calibration says.
PENALTY, HEAT = 3.0, 2.5
MOST_PENALTY, LEAST_SCALE, MOST_SCALE = 100, 0.02, 1.5  # regrets
GAP = 2.0  # regrets: about an open machine's share of the gap
SECOND_EFFORT = 0.25  # for an anneal on more machines than were chosen: all it has to be is legal
PASSES = 150  # for the prices of a set


def first_duals(plant: Plant) -> Duals:
    """Return the duals that a search starts from. They leave out any opening costs."""
    return (rough_duals if closable(plant).any() else lagrangian_duals)(plant)


def search_of(plant: Plant, duals: Duals) -> LocalSearch:
    """Return the local search that suits a plant, given its `first_duals`."""
    return (OpeningSearch if closable(plant).any() else LocalSearch)(plant, duals)


class OpeningSearch(LocalSearch):
    """`duals` are those of the strong bound, and `scale` is that of an anneal on the machines that are open."""

    def __init__(self, plant: Plant, plain: Duals) -> None:
        self.duals, openings = opening_duals(plant, plain)
        self.plant, self.linear, self.pivots, self.candidates = plant, False, False, Candidates(plant, self.duals)
        self.chooser = Chooser(plant, self.duals, openings)
        first, regret = restricted(plant, self.chooser.first), self.chooser.regret
        self.penalty = min(PENALTY * self.chooser.capacity_cost, MOST_PENALTY * regret)
        calibrated = LocalSearch(first, lagrangian_duals(first, PASSES), penalty=self.penalty).scale
        self.scale = float(np.clip(HEAT * calibrated, LEAST_SCALE * regret, MOST_SCALE * regret))

    def strengthen(self) -> float:
        found = decompose(self.plant, self.duals, GAP * self.chooser.regret)
        self.use = found and found.use
        return (found or self.duals).bound

    def build(self, seed: int, scale: float | None = None) -> np.ndarray:
        """Return a plan on machines that are drawn as the relaxation opens them."""
        batches, cost = np.zeros(self.plant.pairs.shape, np.int64), self.candidates.reduced_cost
        last_resort = 2 * np.where(np.isinf(cost), 0, np.abs(cost)).max(1, keepdims=True) + self.scale
        construct(self.plant, batches, cost + last_resort * ~self.chooser.drawn(seed), scale or self.scale, seed)
        return batches

    def improve(self, batches: np.ndarray, task: Task, cooling: Cooling) -> np.ndarray:
        """Choose machines, starting from those in use. If the anneal finds no legal plan on them, open more."""
        construct(self.plant, batches, self.candidates.reduced_cost, self.scale, task.seed)
        chosen, prices = self.chooser.choose(batches, task, cooling)
        for opened, search in self._searches(chosen, prices):
            start = batches.take(opened, 1)
            if construct(search.plant, start, search.candidates.reduced_cost, self.scale, task.seed):
                batches = np.zeros_like(batches)
                if len(opened) == len(self.plant.machines):
                    batches[:, opened] = search.improve(start, task, cooling)
                else:
                    effort = cooling.effort * (1 if len(opened) == len(chosen) else SECOND_EFFORT)
                    batches[:, opened] = search.annealed(start, task, self.scale, cooling._replace(effort=effort))
                if not cost_of(self.plant, batches)[1]:
                    break
            if task.expired():
                break
        return batches

    def _searches(self, chosen: np.ndarray, prices: np.ndarray) -> Iterator[tuple[np.ndarray, LocalSearch]]:
        """Yield the local search on the chosen machines, and then on ever more. `prices` are those to start from."""
        for opened in self.chooser.growing(chosen):
            plant = restricted(self.plant, opened)
            duals = duals_at(plant, relax(plant), self.chooser.priced(opened, prices))
            if duals.bound < np.inf:
                search = LocalSearch(plant, duals, self.scale, self.penalty)
                search.use = None if self.use is None else self.use[:, opened]
                yield opened, search
