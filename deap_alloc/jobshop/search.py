"""The default mode for job shops: path relinking between schedules, and tabu search from where it ends."""

from copy import deepcopy
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ..chance import generator
from ..chromosome import Chromosome, Genes
from ..problem import Search, Settings
from ..task import Task
from ..tools import mutBounded, mutDirected
from .bound import one_machine_bound
from .dispatch import dispatch
from .tabu import tabu_search

if TYPE_CHECKING:
    from .model import JobShop

RELINK = (0.3, 0.5)  # The share of the way to its mate that a child goes: far from both, so the search finds neither.
PULL = 0.3  # The share of the way that `direct` goes.
MUTATED_GENES = 4
SPACING = 0.3  # Survivors start this far apart, as a share of the distance between new schedules.

BRIEF_MOVES = 200
MOVES = 5000


class ShopSearch(Search):
    settings = Settings(algorithm="ga", population=12, cxpb=1.0, mutpb=0.0, patience=50)

    def __init__(self, problem: "JobShop") -> None:
        super().__init__(problem)
        self.shop = problem.shop
        self.least_ticks = one_machine_bound(self.shop)
        self.bound = self.shop.at_least(self.least_ticks)

    def mate(self, first: Chromosome, second: Chromosome) -> tuple[Chromosome, Chromosome]:
        """Move each toward the other. Start times between two schedules' keep every order that both agree on."""
        for child, target in ((first, second), (second, deepcopy(first))):
            mutDirected(child, target, generator().uniform(*RELINK), move="stride")
        return first, second

    def mutate(self, individual: Chromosome) -> tuple[Chromosome]:
        return mutBounded(individual, min(0.5, MUTATED_GENES / len(individual)))

    def direct(self, individual: Chromosome, target: Chromosome) -> tuple[Chromosome]:
        return mutDirected(individual, target, PULL, move="stride")

    def spacing(self, progress: float) -> float:
        return self.settings.spacing + SPACING * self._spread * (1 - progress)

    def build(self, task: Task) -> Genes:
        return self.shop.genes(dispatch(self.shop, task.seed))

    def repair(self, genes: Genes, task: Task) -> Genes:
        return self._searched(genes, BRIEF_MOVES, task)

    def improve(self, genes: Genes, task: Task) -> Genes:
        return self._searched(genes, MOVES, task)

    def warm_up(self) -> None:
        self.problem.evaluate(self._searched(np.zeros(self.layout.starts[-1], np.int64), 1, Task(0)))

    def _searched(self, genes: Genes, moves: int, task: Task) -> Genes:
        return self.shop.genes(tabu_search(self.shop, self.shop.order(genes), moves, self.least_ticks, task))

    @cached_property
    def _spread(self) -> float:
        """The usual distance between two new schedules."""
        samples = [self.build(Task(seed)) for seed in range(4)]
        return float(np.mean([np.abs(one - other).sum(dtype=float) for one, other in pairwise(samples)]))
