"""The memetic algorithm for a flexible shop: path relinking between parents, and a local search on each child."""

import math
from collections import abc
from functools import cached_property
from itertools import pairwise

import numpy as np

from deap_alloc.chromosome import Chromosome, Genes, normalise
from deap_alloc.core.problem import Problem, Search, Settings
from deap_alloc.core.task import Finding, Json, Task
from deap_alloc.support.seeds import draw_seed, generator
from deap_alloc.tools import mutBounded

from ..schedule import Starts
from . import tabu
from .annealing import Cooling, anneal
from .bounds import Relaxation
from .dispatching import Dispatcher
from .enumeration import branch
from .shop import FlexibleShop, Sequence

RELINK = (0.3, 0.5)  # The share of the way to its mate that a child goes: far from both, so the search finds neither.
PULL = 0.3  # The share of the way that `direct` goes.
MUTATED_GENES = 4
SPACING = 0.3  # Survivors start this far apart, as a share of the distance between new schedules.
BRIEF = 0.01  # the share of the long search that `repair` makes
POPULATION = 150  # Over the root of the operations, so that a large shop still gets generations.
LEAST_PAIRS, MOST_PAIRS = 2, 6

# Each search draws its settings from these ranges. Which pay depends on the shop, so selection decides.
TENURE = (0.15, 0.7)  # times the root of the number of operations
THRIFT = (0.25, 3.0)
HOT = (0.3, 1.5)
COLD = 0.12
SHORTENING = 0.25  # A makespan is annealed at this share of those temperatures.

MOVES = 20  # of tabu search, for each operation
MOST_TABU_WORK = 3 * 10**7  # Its moves times operations, at most: about a quarter of a second.
WORK = 10_000  # of annealing, for each operation
MOST_WORK = 10**8  # about half a second
DRAWS, MOST_DRAWN = 60, 150_000  # dispatching rules for a new schedule, and those times operations

PROVABLE = 24  # operations; beyond, a proof is rare
PROOF_WORK = 500_000  # about 20 ms


class FlexibleSearch(Search[Starts]):
    def __init__(self, problem: Problem[Starts], shop: FlexibleShop) -> None:
        super().__init__(problem)
        self.shop, relaxation = shop, Relaxation(shop)
        shop.graph.modes["excess"] = relaxation.excess()
        self.dispatcher = Dispatcher(shop)
        population = 2 * min(max(round(POPULATION / shop.size**0.5 / 2), LEAST_PAIRS), MOST_PAIRS)
        self.settings = Settings(algorithm="ga", population=population, cxpb=1.0, mutpb=0.0, patience=150)
        self.least_makespan = relaxation.least_makespan()
        self.least_cost = self.least_makespan if shop.by_makespan else relaxation.least_tardiness()
        self.bound = self.least_cost / shop.scale
        if shop.size <= PROVABLE:
            self.recombine = self._prove

    def mate(self, first: Chromosome, second: Chromosome) -> tuple[Chromosome, Chromosome]:
        for child, target in ((first, second.genes), (second, first.genes.copy())):
            self._relink(child, target, generator().uniform(*RELINK))
        return first, second

    def mutate(self, individual: Chromosome) -> tuple[Chromosome]:
        return mutBounded(individual, min(0.5, MUTATED_GENES / len(individual)))

    def direct(self, individual: Chromosome, target: Chromosome) -> tuple[Chromosome]:
        self._relink(individual, target.genes, PULL)
        return (individual,)

    def distance(self, first: Chromosome, second: Chromosome) -> float:
        return self.shop.distance(first.genes, second.genes)

    def spacing(self, progress: float) -> float:
        return self.settings.spacing + SPACING * self._spread * (1 - progress)

    def build(self, task: Task) -> Genes:
        return self.shop.genes(self.dispatcher.drawn(np.random.default_rng(task.seed)))

    def repair(self, genes: Genes, task: Task) -> Genes:
        return self.shop.genes(self.searched(self.shop.sequence(genes), BRIEF, task))

    def improve(self, genes: Genes, task: Task) -> Genes:
        shop, sequence = self.shop, self.shop.sequence(genes)
        if not task.generation:
            draws = max(1, min(DRAWS, shop.size // 10, MOST_DRAWN // shop.size))
            sequence = min(sequence, self.dispatcher.tuned(draws, task), key=self._rank)
        return shop.genes(self.searched(sequence, 1, task))

    def polish(self, genes: Genes, task: Task) -> Genes:
        """Among equally late schedules, prefer the one that ends sooner."""
        shop, best = self.shop, self.shop.sequence(genes)
        if shop.by_makespan:
            return genes
        cooling = Cooling(SHORTENING * HOT[1], SHORTENING * COLD, min(3 * WORK * shop.size, MOST_WORK // 4))
        return shop.genes(anneal(shop, best, cooling, self.least_makespan, task, shorten=True))

    def searched(self, sequence: Sequence, effort: float, task: Task) -> Sequence:
        """Return a sequence that is no worse, after this share of the long search."""
        shop, rng = self.shop, np.random.default_rng(task.seed)
        if shop.by_makespan and tabu.suits(shop):
            tactic = tabu.Tactic(2 + int(rng.uniform(*TENURE) * shop.size**0.5), _drawn(THRIFT, rng))
            moves = 1 + int(effort * min(MOVES * shop.size, MOST_TABU_WORK // shop.size))
            return tabu.tabu_search(shop, sequence, moves, tactic, self.least_cost, task)
        scale = SHORTENING if shop.by_makespan else 1
        cooling = Cooling(scale * _drawn(HOT, rng), scale * COLD, 1 + int(effort * min(WORK * shop.size, MOST_WORK)))
        return anneal(shop, sequence, cooling, self.least_cost, task, shorten=shop.by_makespan)

    def warm_up(self) -> None:
        self.searched(self.shop.sequence(self.build(Task(0))), 0, Task(0))
        if self.recombine is not None:
            branch(self.shop, 0.0, [], 1)

    def _rank(self, sequence: Sequence) -> tuple[float, float]:
        return self.shop.timetable(sequence)[2:]

    def _relink(self, child: Chromosome, target: Genes, share: float) -> None:
        """Move start times this share of the way to the target's, and take that share of its machines."""
        size, genes, rng = self.shop.size, child.genes, np.random.default_rng(draw_seed())
        genes[:size] += np.floor(share * (target[:size] - genes[:size]) + rng.random(size)).astype(np.int64)
        genes[size:] = np.where(rng.random(len(genes) - size) < share, target[size:], genes[size:])
        if child.ordered:
            normalise(genes, *child.layout)

    def _prove(self, elite: abc.Sequence[Genes], notes: Json, task: Task) -> Finding:
        """Go on with the one search tree of the run, for a schedule better than any so far."""
        shop = self.shop
        least, path = notes or (math.inf, [])
        least = min(least, shop.timetable(shop.sequence(elite[0])).cost)
        path, better, refuted = branch(shop, least, path, PROOF_WORK)
        if better is not None:
            return Finding(shop.genes(better), notes=[shop.timetable(better).cost, path])
        return Finding(bound=least / shop.scale if refuted else None, notes=[least, path])

    @cached_property
    def _spread(self) -> float:
        """The usual distance between two new schedules."""
        samples = [self.build(Task(seed)) for seed in range(4)]
        return float(np.mean([self.shop.distance(one, other) for one, other in pairwise(samples)]))


def _drawn(limits: tuple[float, float], rng: np.random.Generator) -> float:
    return math.exp(rng.uniform(*np.log(limits)))
