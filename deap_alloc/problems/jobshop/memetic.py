"""Tabu search with path relinking (Peng, Lü and Cheng, 2015), as a memetic algorithm on start times."""

from collections.abc import Sequence
from copy import deepcopy
from functools import cached_property
from itertools import pairwise

import numpy as np

from deap_alloc.chromosome import Chromosome, Genes
from deap_alloc.core.problem import Problem, Search, Settings
from deap_alloc.core.task import Finding, Json, Task
from deap_alloc.support.seeds import generator
from deap_alloc.tools import mutBounded, mutDirected

from .bounds.branch_and_bound import branch, pairs
from .bounds.one_machine import one_machine_bound
from .schedule import Starts
from .search.dispatching import dispatch
from .search.tabu import tabu_search
from .shop import Shop

RELINK = (0.3, 0.5)  # The share of the way to its mate that a child goes: far from both, so the search finds neither.
PULL = 0.3  # The share of the way that `direct` goes.
MUTATED_GENES = 4
SPACING = 0.3  # Survivors start this far apart, as a share of the distance between new schedules.

BRIEF_MOVES = 200
MOVES = 20  # Of the long search, for each operation: a larger shop takes longer to settle.
MOST_WORK = 5 * 10**7  # Its moves times operations, at most: about a quarter of a second.
POPULATION = 200  # Over the root of the operations, so that a large shop still gets generations: 10 at 20 x 20.
LEAST_PAIRS, MOST_PAIRS = 3, 6

PROOF_WORK = 1_000_000  # About an eighth of a generation's time.
PROVABLE = 400_000  # Operations times pairs of them on a machine: up to 15 x 15 or 20 x 10. Beyond, a proof is rare.


class ShopSearch(Search[Starts]):
    def __init__(self, problem: Problem[Starts], shop: Shop) -> None:
        super().__init__(problem)
        self.shop = shop
        size = max(1, self.shop.size)
        population = 2 * min(max(round(POPULATION / size**0.5 / 2), LEAST_PAIRS), MOST_PAIRS)
        # `mate` is the directed mutation, so the plain GA has it; a pull toward one leader narrows the search.
        self.settings = Settings(algorithm="ga", population=population, cxpb=1.0, mutpb=0.0, patience=150)
        self.moves = min(MOVES * size, MOST_WORK // size)
        self.least_ticks = one_machine_bound(self.shop)
        self.bound = self.shop.at_least(self.least_ticks)
        if 0 < self.shop.size * pairs(self.shop) <= PROVABLE:
            self.recombine = self._prove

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
        return self._searched(genes, self.moves, task)

    def warm_up(self) -> None:
        shop = Shop([[(0, 1)]])
        shop.genes(tabu_search(shop, np.arange(1), 1, 0, Task(0)))
        branch(shop, 0, [], 1)

    def _prove(self, elite: Sequence[Genes], notes: Json, task: Task) -> Finding:
        """Go on with the one search tree of the run, for a schedule shorter than any so far."""
        shop = self.shop
        shortest, path = notes or (shop.horizon, [])
        shortest = min(shortest, shop.makespan_ticks(shop.order(elite[0])))
        path, order, refuted = branch(shop, shortest - 1, path, PROOF_WORK)
        if order is not None:
            return Finding(shop.genes(order), notes=[shop.makespan_ticks(order), path])
        return Finding(bound=shop.at_least(shortest) if refuted else None, notes=[shortest, path])

    def _searched(self, genes: Genes, moves: int, task: Task) -> Genes:
        return self.shop.genes(tabu_search(self.shop, self.shop.order(genes), moves, self.least_ticks, task))

    @cached_property
    def _spread(self) -> float:
        """The usual distance between two new schedules."""
        samples = [self.build(Task(seed)) for seed in range(4)]
        return float(np.mean([np.abs(one - other).sum(dtype=float) for one, other in pairwise(samples)]))
