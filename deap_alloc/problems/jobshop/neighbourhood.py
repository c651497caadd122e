"""Moves on a schedule under a function of the user's: swaps and insertions (Nowicki and Smutnicki, 1996)."""

from collections.abc import Sequence

import numpy as np

from deap_alloc.chromosome import Genes
from deap_alloc.core.neighbourhood import Arrays, Neighbourhood, Observation
from deap_alloc.core.problem import Search
from deap_alloc.core.task import Task

from .data import ShopData
from .search.tabu import tabu_search

SWAP, INSERT, SHIFT_JOB, TRADE_JOBS, SHORTEN = range(5)


class SequenceMoves(Neighbourhood):
    moves = 5

    def __init__(self, problem: ShopData, search: Search, memory: Arrays) -> None:
        super().__init__(problem, search, memory)
        self.shop = problem.shop

    def legal(self, genes: Genes, task: Task) -> Genes:
        """Every chromosome is legal. This gives each schedule one spelling, so that none is evaluated twice."""
        return self.shop.genes(self.shop.order(genes))

    def propose(self, base: Observation, move: int, rng: np.random.Generator) -> Genes | None:
        shop, order = self.shop, self.shop.order(base.genes)
        if not shop.size:
            return None
        if move == SHORTEN:  # The makespan is known, so a few steps of tabu search propose.
            return shop.genes(tabu_search(shop, order, int(rng.integers(2, 30)), 0, Task(int(rng.integers(2**62)))))
        rank, operation = np.argsort(order).astype(float), rng.integers(shop.size)
        own, step = shop.job == shop.job[operation], 1 if rng.random() < 0.5 else -1
        if move == SHIFT_JOB:
            rank[own] += step * (shop.size ** rng.uniform(0.3, 1) + 0.5)
        elif move == TRADE_JOBS:
            other = shop.job == rng.choice(shop.job)
            apart = rank[other].mean() - rank[own].mean()
            rank += apart * own - apart * other
        else:
            queue = order[shop.machine[order] == shop.machine[operation]]
            place = np.flatnonzero(queue == operation)[0] + step * (1 if move == SWAP else rng.geometric(0.3) + 1)
            rank[operation] = rank[queue[np.clip(place, 0, len(queue) - 1)]] + step / 2
            passed = own & (step * (np.arange(shop.size) - operation) > 0) & (step * (rank - rank[operation]) < 0)
            rank[passed] = rank[operation]  # The rest of its job gives way.
        return shop.genes(np.argsort(rank, kind="stable"))

    def merged(self, base: Genes, steps: Sequence[Genes]) -> Genes:
        return self.legal(super().merged(base, steps), Task(0))
