"""The local search for a plant with opening costs: it chooses the machines, and then anneals the plant of just those."""

from collections.abc import Iterator

import numpy as np

from deap_alloc.core.task import Task
from deap_alloc.support.compiled import stream

from ..bounds.knapsacks import Knapsacks
from ..bounds.lagrangian import Duals, constant_terms, duals_at, lagrangian_duals, relax
from ..bounds.opening import opening_duals
from ..plant import Plant, cost_of, restricted
from .candidates import Candidates
from .construction import construct
from .cooling import Cooling
from .local_search import LocalSearch
from .siting import SITE, TOTALS, Siting, drop, judge, wander
from .slots import EMPTY, make_slots

SPARE_SLOTS = 3
SMOOTHING = 0.1  # of what a typical product loses on its second best machine
POLISHING = 5, 25  # The chosen set is priced with the smoothing divided by each of these.
WORK_A_MOVE, MOST_WORK = 4, 4e7  # nanoseconds or so: for each swap and product, and in all
STAGES = 10
TEMPERATURE, NOISE = 5.0, 1.0  # in a machine's share of the gap, for a `Cooling.temperature` of 1
KEEPING = 0.3  # the share of children that only drop machines, so that a good set gets a good plan


class OpeningSearch(LocalSearch):
    """`duals` are those of the strong bound, and `scale` is that of the anneal on the machines that are open."""

    def __init__(self, plant: Plant, plain: Duals, scale: float | None = None) -> None:
        self.plant, self.linear, relaxed = plant, False, relax(plant)
        self.duals, self.openings = opening_duals(plant, plain)
        self.candidates, self.sacks = Candidates(plant, self.duals), Knapsacks.of(plant, relaxed)
        self.free = plant.machines["open_cost"] == 0
        least = np.where(np.isinf(relaxed.cost), np.inf, relaxed.usage[: self.sacks.own]).min(2)
        self.needs = (np.nan_to_num(least, posinf=0) * relaxed.demand).sum(1) * (1 - 1e-12)
        self.floor = self.duals.bound - constant_terms(plant).sum() - np.minimum(0, self.duals.surcharges).sum()
        self.smoothing = SMOOTHING * self._regret(self._enough(self.openings))
        self.gap = 0.0  # a machine's share of it
        siting = self._dropped(self._enough(self.openings), self.openings, Task(0), plant.machines["open_cost"])
        opened = np.sort(siting.best[siting.best != EMPTY])
        bound = self.floor + np.minimum(0, self.duals.surcharges).sum()
        self.gap = max(self.smoothing, float(np.nan_to_num(siting.totals["cost"][0] - bound, posinf=0)) / len(opened))
        self.scale = scale or LocalSearch(chosen := restricted(plant, opened), lagrangian_duals(chosen)).scale

    def build(self, seed: int, scale: float | None = None) -> np.ndarray:
        """Return a plan on machines that are drawn as the relaxation opens them."""
        merits = self.openings / (1 - np.random.default_rng(seed).random(len(self.openings)))
        batches, cost = np.zeros(self.plant.pairs.shape, np.int64), self.candidates.reduced_cost
        closed = np.where(np.isinf(cost), 0, np.abs(cost)).max(1, keepdims=True) * 2 * ~self._enough(merits)
        construct(self.plant, batches, cost + closed, scale or self.scale, seed)
        return batches

    def improve(self, batches: np.ndarray, task: Task, cooling: Cooling) -> np.ndarray:
        """Choose machines, starting from those in use. Where they hold no legal plan, open more."""
        construct(self.plant, batches, self.candidates.reduced_cost, self.scale, task.seed)
        chosen, prices = self._chosen(batches, task, cooling)
        for opened in self._growing(chosen):
            plant, start = restricted(self.plant, opened), batches.take(opened, 1)
            known = prices is not None and len(opened) == chosen.sum()
            duals = duals_at(plant, relax(plant), prices) if known else lagrangian_duals(plant)
            search = LocalSearch(plant, duals, self.scale)
            if duals.bound < np.inf and construct(plant, start, search.candidates.reduced_cost, self.scale, task.seed):
                batches = np.zeros_like(batches)
                batches[:, opened] = search.improve(start, task, cooling)
                if not cost_of(self.plant, batches)[1]:
                    break
            if task.expired():
                break
        return batches

    def _chosen(self, batches: np.ndarray, task: Task, cooling: Cooling) -> tuple[np.ndarray, np.ndarray]:
        """Return the machines to open, and the prices of their plant."""
        rng, machines = np.random.default_rng(task.seed), self.plant.machines
        # Noise on the opening costs lets sets be tried that only whole lots make the best.
        noise = NOISE * self.gap * rng.random() * rng.normal(size=len(machines))
        open_cost = np.maximum(machines["open_cost"] / 2, machines["open_cost"] + noise * ~self.free)
        loads = (batches * self.plant.pairs["usage"]).sum(0) / np.where(machines["limit"] > 0, machines["limit"], 1)
        siting = self._dropped(batches.any(0), loads * (1 + rng.random(len(loads))), task, open_cost)
        if task.generation == 0 or rng.random() > KEEPING:
            siting = self._siting(siting.best[siting.best != EMPTY], SPARE_SLOTS, open_cost, siting.prices, task.seed)
            work = cooling.effort * min(MOST_WORK, WORK_A_MOVE * 100 * len(siting.best) * batches.size**0.5 * len(machines)**0.5 * 10)
            for stage in range(STAGES, 0, -1):
                if not task.expired():
                    wander(siting, work / STAGES, TEMPERATURE * cooling.temperature * self.gap * stage / STAGES)
        opened = np.sort(siting.best[siting.best != EMPTY])
        opened = opened if len(opened) else np.arange(1)
        siting = self._siting(opened, 0, open_cost, siting.prices, task.seed)
        for divisor in POLISHING:
            siting.totals["smoothing"] = self.smoothing / divisor
            judge(siting, np.inf)
        return np.isin(np.arange(len(machines)), opened), siting.slots.prices

    def _dropped(self, used: np.ndarray, merits: np.ndarray, task: Task, open_cost: np.ndarray) -> Siting:
        """Start from these machines and as many more as it takes; then close those that do not pay, the least first."""
        for opened in self._growing(self._enough(np.where(used, np.inf, self.openings))):
            siting = self._siting(opened, 0, open_cost, self.duals.prices, task.seed)
            if siting.totals["cost"][0] < np.inf:
                break
        for slot in np.argsort(merits[opened], kind="stable").tolist():
            if not task.expired():
                drop(siting, slot)
        return siting

    def _enough(self, merits: np.ndarray) -> np.ndarray:
        """Return the fewest machines, by merit, that could hold the demand. Infinite merit makes one sure."""
        merits = np.where(self.free, np.inf, merits)
        order = np.lexsort((self.duals.surcharges, -merits))
        rooms = (self.sacks.capacity + self.sacks.overtime)[self.sacks.price_of[: self.sacks.own, order]]
        count = 1 + (rooms.cumsum(1) < self.needs[:, None]).any(0).sum()
        return np.isin(np.arange(len(order)), order[:count]) | np.isinf(merits)

    def _growing(self, chosen: np.ndarray) -> Iterator[np.ndarray]:
        """Yield the chosen machines, and then those with ever more of the others, the most promising first."""
        order, count, more = np.lexsort((self.duals.surcharges, ~chosen)), int(chosen.sum()), 0
        while count + more < len(order):
            yield np.sort(order[: count + more])
            more = 3 * more + 1
        yield np.arange(len(order))

    def _siting(self, opened: np.ndarray, spare: int, open_cost: np.ndarray, prices: np.ndarray, seed: int) -> Siting:
        """Return the judged set of these machines, with spare slots."""
        sites, totals = np.zeros(len(open_cost), SITE), np.zeros(1, TOTALS)
        sites["open_cost"] = open_cost
        sites["surcharge"] = self.duals.surcharges + open_cost - self.plant.machines["open_cost"]
        totals["cost"] = totals["best_cost"] = np.inf
        totals["floor"], totals["smoothing"] = self.floor, self.smoothing
        present, trial, best = np.tile(np.append(opened, np.full(spare, EMPTY)), (3, 1))
        scratch = self.needs.copy(), self.duals.values, self.duals.values.copy()
        slots = make_slots(self.sacks, len(best))
        siting = Siting(self.sacks.fresh(), slots, sites, present, trial, best, prices.copy(), self.needs, *scratch, totals, stream(seed))
        judge(siting, np.inf)
        return siting

    def _regret(self, opened: np.ndarray) -> float:
        """Return what a typical product loses on its second best machine, of those open; at most, an opening's share."""
        costs = np.sort(self.duals.reduced_cost[:, opened], axis=1)[self.sacks.demand > 0]
        with np.errstate(invalid="ignore"):
            losses = (costs[:, 1:2] - costs[:, :1]) * self.sacks.demand[self.sacks.demand > 0, None]
        open_cost = self.plant.machines["open_cost"]
        share = float(np.median(open_cost[open_cost > 0])) * min(1, opened.sum() / len(self.sacks.demand))
        losses = losses[(losses > 1e-3 * share) & (losses < np.inf)]
        return float(np.median(losses)) if len(losses) else share
