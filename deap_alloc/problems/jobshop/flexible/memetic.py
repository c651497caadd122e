"""The memetic algorithm for a flexible shop: path relinking between parents, and a local search on each child."""

import math
from collections.abc import Sequence as Several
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

import os, json
K = dict(pop=10, moves=20, t0=0.1, t1=0.6, th0=0.0, th1=1.0, hot0=0.3, hot1=1.0, cold=0.1, work=1e5, spacing=0.3, r0=0.3, r1=0.5, sa=0, draws=20, most=5e7) | json.loads(os.environ.get("K", "{}"))

RELINK = (K["r0"], K["r1"])
PULL = 0.3
MUTATED_GENES = 4
PROVABLE = 24
PROOF_WORK = 1_000_000


class FlexibleSearch(Search[Starts]):
    def __init__(self, problem: Problem[Starts], shop: FlexibleShop) -> None:
        super().__init__(problem)
        self.shop, relaxation = shop, Relaxation(shop)
        shop.graph.modes["excess"] = relaxation.excess()
        self.dispatcher = Dispatcher(shop)
        self.settings = Settings(algorithm="ga", population=K["pop"], cxpb=1.0, mutpb=0.0, patience=150)
        self.least_cost = relaxation.least_cost()
        self.bound = self.least_cost / shop.scale
        self.uses_tabu = tabu.suits(shop) and not K["sa"]
        if shop.size <= PROVABLE:
            self.recombine = self._prove

    def mate(self, first: Chromosome, second: Chromosome) -> tuple[Chromosome, Chromosome]:
        parents = first.genes.copy(), second.genes.copy()
        self._relink(first, parents[1], generator().uniform(*RELINK))
        self._relink(second, parents[0], generator().uniform(*RELINK))
        return first, second

    def mutate(self, individual: Chromosome) -> tuple[Chromosome]:
        return mutBounded(individual, min(0.5, MUTATED_GENES / len(individual)))

    def direct(self, individual: Chromosome, target: Chromosome) -> tuple[Chromosome]:
        self._relink(individual, target.genes, PULL)
        return (individual,)

    def _relink(self, child: Chromosome, target: Genes, share: float) -> None:
        """Move start times this share of the way to the target's, and take that share of its machines."""
        size, genes, rng = self.shop.size, child.genes, np.random.default_rng(draw_seed())
        genes[:size] += np.floor(share * (target[:size] - genes[:size]) + rng.random(size)).astype(np.int64)
        genes[size:] = np.where(rng.random(len(genes) - size) < share, target[size:], genes[size:])
        if child.ordered:
            normalise(genes, *child.layout)

    def distance(self, first: Chromosome, second: Chromosome) -> float:
        return self._apart(first.genes, second.genes)

    def _apart(self, first: Genes, second: Genes) -> float:
        """Add up how far each operation is shifted. Another machine counts as a mean duration."""
        size = self.shop.size
        shifts = np.abs(first[:size] - second[:size]).sum(dtype=float)
        return shifts + np.count_nonzero(first[size:] != second[size:]) * max(1, self.dispatcher.unit * self.shop._genes_a_tick)

    def spacing(self, progress: float) -> float:
        return self.settings.spacing + K["spacing"] * self._spread * (1 - progress)

    def build(self, task: Task) -> Genes:
        rng = np.random.default_rng(task.seed)
        return self.shop.genes(self.dispatcher.dispatch(self.dispatcher.draw(rng), rng))

    def repair(self, genes: Genes, task: Task) -> Genes:
        return self.shop.genes(self.searched(self.shop.sequence(genes), 0.01, task))

    def improve(self, genes: Genes, task: Task) -> Genes:
        sequence = self.shop.sequence(genes)
        if not task.generation:
            sequence = self._dispatched(sequence, task)
        return self.shop.genes(self.searched(sequence, 1, task))

    def _dispatched(self, sequence, task):
        rng, shop = np.random.default_rng(task.seed), self.shop
        least, rule = math.inf, None
        own = shop.timetable(sequence).cost
        for draw in range(K["draws"]):
            if task.expired():
                break
            tried = self.dispatcher.draw(rng, rule if 3 * draw > K["draws"] else None)
            found = self.dispatcher.dispatch(tried, rng)
            if (cost := shop.timetable(found).cost) < least:
                least, rule = cost, tried
                sequence = found if cost < own else sequence
        if K.get("v"): print(own, least, np.round(rule, 2))
        return sequence

    def searched(self, sequence: Sequence, effort: float, task: Task) -> Sequence:
        shop, rng = self.shop, np.random.default_rng(task.seed)
        if self.uses_tabu:
            tactic = tabu.Tactic(2 + int(rng.uniform(K["t0"], K["t1"]) * shop.size**0.5), rng.uniform(K["th0"], K["th1"]))
            moves = 1 + int(effort * min(K["moves"] * shop.size, K["most"] // shop.size))
            return tabu.tabu_search(shop, sequence, moves, tactic, self.least_cost, task)
        hot = K["hot0"] * (K["hot1"] / K["hot0"]) ** rng.random()
        cooling = Cooling(hot, min(hot, K["cold"]), int(effort * min(K["work"] * shop.size, K["most"])))
        return anneal(shop, sequence, cooling, self.least_cost, task, shop.by_makespan)

    def warm_up(self) -> None:
        genes = self.repair(self.build(Task(0)), Task(0))
        if self.recombine:
            branch(self.shop, 0.0, [], 1)

    def _prove(self, elite: Several[Genes], notes: Json, task: Task) -> Finding:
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
        return float(np.mean([self._apart(one, other) for one, other in pairwise(samples)]))
