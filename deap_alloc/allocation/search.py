"""The default mode for an allocation: the tuned operators, and the searches behind them."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..chromosome import Chromosome, Genes
from ..problem import Search, Settings
from ..task import Finding, Task
from ..tools import cxK2, distance, mutBounded, mutDirected
from . import rules
from .bounds import cost_step, rounded_up
from .diagnosis.obstacles import obstacles
from .exact.step import Exact
from .local.extra import ExtraSearch
from .local.improver import Improver
from .local.mend import mend
from .local.stint import BRIEF, FRESH, Stint
from .plant import batches_of, cost_of, genes_of
from .prices import price

if TYPE_CHECKING:
    from .model import Allocation

MIXING = 0.5  # the share of products that crossover swaps
PULL = 0.55  # directed mutation's `alpha`
CHILD_HEAT = 0.09, 0.35  # A child's anneal starts between these: the cool ones polish, and the hot ones explore.
CHILD_LOYALTY = 0.15, 0.7  # Likewise. With less it forgets its parents, and with more it only repeats them.
SETTLING = 0.75  # the share of children whose machines settle one by one, which helps most plants but not all
SPACING = 0.1  # Survivors differ at first in this share of the products that are likely to move.
# Under an extra cost, jobs start short in case the function is slow, and grow for this many generations.
ROUND_GROWTH, GROWING = 1.25, 15


class AllocationSearch(Search):
    settings = Settings(algorithm="embedded", population=8, cxpb=0.9, mutpb=0.3, patience=100)

    def __init__(self, problem: "Allocation") -> None:
        super().__init__(problem)
        self.plant, self.sign = problem.plant, -1 if problem.maximize else 1
        pricing = price(self.plant)
        self.prices = pricing.prices[: len(problem.machines)]
        self.infeasible = pricing.bound == math.inf or bool(obstacles(problem))
        self.improver = Improver(self.plant, pricing, scale=1.0 if self.infeasible else None)
        step = cost_step(self.plant)
        self.exact = Exact(self.improver, step)
        if not self.infeasible:
            self.bound = self.sign * rounded_up(pricing.bound, step)

    def mate(self, first: Chromosome, second: Chromosome) -> tuple[Chromosome, Chromosome]:
        return cxK2(first, second, MIXING)

    def mutate(self, individual: Chromosome) -> tuple[Chromosome]:
        return mutBounded(individual, min(0.5, 2 / len(self.plant.products)), lots=True)

    def direct(self, individual: Chromosome, target: Chromosome) -> tuple[Chromosome]:
        return mutDirected(individual, target, PULL, move="segment")

    def distance(self, first: Chromosome, second: Chromosome) -> float:
        return distance(first, second, segments=True)

    def spacing(self, progress: float) -> float:
        return max(1, SPACING * min(len(self.plant.products), 10 * len(self.plant.machines)) * (1 - progress))

    def build(self, task: Task) -> Genes:
        return genes_of(self.improver.build(task.seed))

    def adopt(self, plan: Any) -> Genes:
        problem = self.problem
        made = np.clip(np.rint(problem.quantities(plan) / problem.batch[:, None]), 0, problem.batches[:, None])
        unmet = np.maximum(0, problem.batches - made.sum(1))
        batches = np.column_stack([made, unmet])[:, : len(self.plant.machines)].astype(np.int64, order="C")
        mend(self.plant, batches, self.improver.routes.excess, 0, 0)
        return genes_of(batches)

    def repair(self, genes: Genes, task: Task) -> Genes:
        return self._searched(genes, task, BRIEF)

    def improve(self, genes: Genes, task: Task) -> Genes:
        if task.generation == 0:
            return self._searched(genes, task, FRESH)
        rng = np.random.default_rng(task.seed)
        heat, loyalty = np.exp(rng.uniform(*np.log([CHILD_HEAT, CHILD_LOYALTY]).T))
        return self._searched(genes, task, Stint(heat, 1, loyalty, rng.random() < SETTLING))

    def recombine(self, elite: Sequence[Genes], notes: Any, task: Task) -> Finding:  # type: ignore[override]
        child, bound, infeasible, notes = self.exact([self._batches(genes) for genes in elite], notes, task)
        child = None if child is None else genes_of(child)
        return Finding(child, None if bound is None else self.sign * bound, infeasible, notes)

    def warm_up(self) -> None:
        from .rehearsal import rehearse  # It builds problems, whose module imports this one.

        rehearse()

    def explain(self, plan: Any, exact: bool, task: Task) -> dict[str, Any]:
        from .diagnosis.advice import advice  # Likewise.

        return advice(self.problem, self.prices, plan, exact, task)

    def _searched(self, genes: Genes, task: Task, stint: Stint) -> Genes:
        found = genes_of(self.improver.improve(self._batches(genes), task, stint))
        return min(found, genes, key=self.rank)

    def _batches(self, genes: Genes) -> np.ndarray:
        return batches_of(genes, self.problem.batches)


class ExtraCostSearch(AllocationSearch):
    """Under an `extra_cost` there is no bound. The linear search and HiGHS only find legal plans, or prove none."""

    settings = Settings(population=4, patience=30)  # Few, since a call of the function may be slow.

    def __init__(self, problem: "Allocation") -> None:
        super().__init__(problem)
        self.bound = None

    def spacing(self, progress: float) -> float:
        return 1

    def repair(self, genes: Genes, task: Task) -> Genes:
        return self._lowered(genes, task, rounds=1)

    def improve(self, genes: Genes, task: Task) -> Genes:
        return self._lowered(genes, task, rounds=int(ROUND_GROWTH ** min(task.generation, GROWING)))

    def recombine(self, elite: Sequence[Genes], notes: Any, task: Task) -> Finding:  # type: ignore[override]
        legal = not cost_of(self.plant, self._batches(elite[0]))[1]
        return Finding(notes=notes) if legal else super().recombine(elite, notes, task)

    def warm_up(self) -> None:
        super().warm_up()
        ExtraSearch.warm_up(self.plant)

    def _lowered(self, genes: Genes, task: Task, rounds: int) -> Genes:
        batches = self._batches(genes)
        if cost_of(self.plant, batches)[1]:
            batches = self.improver.improve(batches, task, BRIEF._replace(effort=0.1))
        if not cost_of(self.plant, batches)[1]:
            batches = ExtraSearch(self.plant, self._extra, batches, task).run(rounds)
        return genes_of(batches)

    def _extra(self, batches: np.ndarray) -> float:
        return rules.extra_cost(self.problem, self.problem.in_units(batches))
