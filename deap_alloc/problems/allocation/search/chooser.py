"""Chooses the machines for a child: it drops those of its parents' that do not pay, and then anneals the set."""

from collections.abc import Iterator

import numpy as np

from deap_alloc.core.task import Task
from deap_alloc.support.compiled import stream

from ..bounds.knapsacks import Knapsacks
from ..bounds.lagrangian import Duals, constant_terms, relax
from ..plant import Plant
from .cooling import Cooling
from .siting import SITE, TOTALS, Siting, run_moves
from .slots import EMPTY, make_slots

SPARE_SLOTS = 3  # the most that an anneal can add to the number of machines
SMOOTHING = 0.1  # of what a typical product loses on its second best machine
POLISHING = 5, 25  # The chosen set is priced again with the smoothing divided by each of these.
WORK_A_SWAP = 4000  # times the root of the number of products, for each open machine and each other
MOST_WORK, AT_PAIRS = 4e7, 10_000  # Around so many open pairs, work turns to grow slowly.
SLICE, LEAST_STAGES = 2e7, 10  # work between two looks at the clock, and the steps in which the anneal cools
TEMPERATURE = 5.0  # gaps, for a `Cooling.temperature` of 1
NOISE = 1.0  # gaps, on each opening cost: it lets sets be tried that only whole lots make the best
KEEPING = 0.3  # the share of children that only drop machines, so that a good set also gets a good plan
CALIBRATION = 0.3  # of the work, for the descent that measures the gap


class Chooser:
    """`openings` tells how far the relaxation opens each machine. `gap` is one machine's share of a good set's gap."""

    def __init__(self, plant: Plant, duals: Duals, openings: np.ndarray) -> None:
        relaxed = relax(plant)
        self.plant, self.duals, self.openings, self.sacks = plant, duals, openings, Knapsacks.of(plant, relaxed)
        self.open_cost = plant.machines["open_cost"]
        self.reserve=0
        self.needs = self.sacks.needs()
        bound = duals.bound - constant_terms(plant).sum()
        self.floor = bound - np.minimum(0, duals.surcharges).sum()
        likeliest = self._enough(openings, round(openings.sum()))
        self.smoothing = SMOOTHING * self._regret(likeliest)
        dropped = self._dropped(likeliest, openings, self.open_cost, Task(0))
        siting = self._annealed(dropped, CALIBRATION, 0.0, Task(0))
        self.first = _machines(siting)
        self.gap = max(self.smoothing, np.nan_to_num(siting.totals["best_cost"][0] - bound, posinf=0) / len(self.first))

    def drawn(self, seed: int) -> np.ndarray:
        """Return, by machine, whether it is among enough that are drawn as the relaxation opens them."""
        draws = 1 - np.random.default_rng(seed).random(len(self.openings))
        return self._enough(self.openings / draws, round(self.openings.sum()))

    def choose(self, batches: np.ndarray, task: Task, cooling: Cooling) -> tuple[np.ndarray, np.ndarray]:
        """Return the machines to open, and the prices of their plant."""
        rng, limit = np.random.default_rng([task.seed, 1]), self.plant.machines["limit"]
        noise = NOISE * self.gap * rng.random() * rng.normal(size=len(limit))
        open_cost = self.open_cost + np.clip(noise, -self.open_cost / 2, self.open_cost / 2)
        fullness = (batches * self.plant.pairs["usage"]).sum(0) / np.where(limit > 0, limit, 1)
        siting = self._dropped(batches.sum(0) > 0, fullness * (1 + rng.random(len(limit))), open_cost, task)
        if task.generation == 0 or rng.random() > KEEPING:
            siting = self._annealed(siting, cooling.effort, TEMPERATURE * cooling.temperature * self.gap, task)
        siting = self.siting(opened := _machines(siting), 0, open_cost, siting.prices, task.seed)
        for divisor in POLISHING:
            siting.totals["smoothing"], siting.totals["cost"] = self.smoothing / divisor, np.inf
            run_moves(siting, EMPTY, 0.0, 0.0)
        return opened, siting.slots.prices

    def growing(self, chosen: np.ndarray) -> Iterator[np.ndarray]:
        """Yield the chosen machines, and then those with ever more of the others, the most promising first."""
        closed = np.isin(np.arange(len(self.open_cost)), chosen, invert=True)
        order, more = np.lexsort((self.duals.surcharges, closed)), 0
        while len(chosen) + more < len(order):
            yield np.sort(order[: len(chosen) + more])
            more = 3 * more + 1
        yield np.arange(len(order))

    def siting(self, opened: np.ndarray, spare: int, open_cost: np.ndarray, prices: np.ndarray, seed: int) -> Siting:
        """Return the judged set of these machines, with spare slots."""
        sites, totals = np.zeros(len(open_cost), SITE), np.zeros(1, TOTALS)
        sites["open_cost"], sites["surcharge"] = open_cost, self.duals.surcharges + open_cost - self.open_cost
        totals["cost"] = totals["best_cost"] = np.inf
        totals["floor"], totals["smoothing"] = self.floor, self.smoothing
        present, trial, best = np.tile(np.append(opened, np.full(spare, EMPTY)), (3, 1))
        siting = Siting(
            *(self.sacks.fresh(), make_slots(self.sacks, len(best)), sites, present, trial, best, prices.copy()),
            *(self.needs + self.reserve, self.needs.copy(), self.duals.values, self.duals.values.copy(), totals, stream(seed)),
        )
        run_moves(siting, EMPTY, 0.0, 0.0)
        return siting

    def _dropped(self, used: np.ndarray, merits: np.ndarray, open_cost: np.ndarray, task: Task) -> Siting:
        """Start from these machines and as many more as it takes. Close those that do not pay, least merit first."""
        for opened in self.growing(np.flatnonzero(self._enough(np.where(used, np.inf, self.openings)))):
            siting = self.siting(opened, 0, open_cost, self.duals.prices, task.seed)
            if siting.totals["cost"][0] < np.inf:
                break
        for slot in np.argsort(merits[opened], kind="stable").tolist():
            if not task.expired():
                run_moves(siting, slot, 0.0, 0.0)
        return siting

    def _annealed(self, start: Siting, effort: float, temperature: float, task: Task) -> Siting:
        siting = self.siting(_machines(start), SPARE_SLOTS, start.sites["open_cost"], start.prices, task.seed)
        products, slots = siting.slots.relaxed.cost.shape
        most = MOST_WORK * max(1, products * slots / AT_PAIRS) ** 0.5
        work = effort * min(most, WORK_A_SWAP * slots * len(self.open_cost) * products**0.5)
        stages = max(LEAST_STAGES, int(work / SLICE))
        for stage in range(stages, 0, -1):
            if not task.expired():
                run_moves(siting, EMPTY, work / stages, temperature * stage / stages)
        return siting

    def _enough(self, merits: np.ndarray, least: int = 0) -> np.ndarray:
        """Return, by machine, whether it is free, of infinite merit, or among the best that could hold the demand."""
        merits = np.where(self.open_cost == 0, np.inf, merits)
        order = np.lexsort((self.duals.surcharges, -merits))
        rooms = self.sacks.rooms()[:, order]
        count = max(1 + (rooms.cumsum(1) < self.needs[:, None]).any(0).sum(), least)
        return np.isin(np.arange(len(order)), order[:count]) | np.isinf(merits)

    def _regret(self, opened: np.ndarray) -> float:
        """Return what a typical product loses on its second best machine, and at most its share of the openings."""
        demand = self.sacks.demand
        costs = np.sort(self.duals.reduced_cost[:, opened], axis=1)[demand > 0]
        with np.errstate(invalid="ignore"):
            losses = (costs[:, 1:2] - costs[:, :1]) * demand[demand > 0, None]
        share = float(np.median(self.open_cost[self.open_cost > 0])) * min(1, opened.sum() / len(demand))
        losses = losses[(losses > 1e-3 * share) & (losses < np.inf)]
        return min(share, float(np.median(losses))) if len(losses) else share


def _machines(siting: Siting) -> np.ndarray:
    """Return the best set. A plant with nothing to make still needs a machine."""
    opened = np.sort(siting.best[siting.best != EMPTY])
    return opened if len(opened) else np.arange(1)
