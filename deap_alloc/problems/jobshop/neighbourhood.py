"""Moves on a schedule under a function of the user's: swaps and insertions (Nowicki and Smutnicki, 1996)."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from deap_alloc.chromosome import Genes
from deap_alloc.core.neighbourhood import Learnt, Neighbourhood, Observation
from deap_alloc.core.problem import Problem, Search
from deap_alloc.core.task import Task

from .flexible.memetic import FlexibleSearch
from .memetic import ShopSearch
from .search.tabu import tabu_search
from .shop import Shop

SWAP, INSERT, SHIFT_JOB, TRADE_JOBS, SHORTEN, REASSIGN = range(6)
REASSIGNING = (
    0.2  # The share of the other moves that change a machine too: a stock algorithm's mutation knows only those.
)
GLANCE = (0.0005, 0.005)  # the share of a full local search that proposes a plan


class SequenceMoves(Neighbourhood):
    moves = 5

    @property
    def shop(self) -> Shop:
        return cast(ShopSearch, self.search).shop

    def legal(self, genes: Genes, task: Task) -> Genes:
        """Every chromosome is legal. This gives each schedule one spelling, so that none is evaluated twice."""
        return self.shop.genes(self.shop.order(genes))

    def propose(self, base: Observation, move: int, rng: np.random.Generator) -> Genes | None:
        shop, order = self.shop, self.shop.order(base.genes)
        if not shop.size:
            return None
        if move == SHORTEN:  # The makespan is known, so a few steps of tabu search propose.
            return shop.genes(tabu_search(shop, order, int(rng.integers(2, 30)), 0, Task(int(rng.integers(2**62)))))
        return shop.genes(np.argsort(_ranks(order, shop.job, shop.machine, move, rng), kind="stable"))

    def merged(self, base: Genes, steps: Sequence[Genes]) -> Genes:
        return self.legal(super().merged(base, steps), Task(0))


class FlexibleMoves(SequenceMoves):
    """The same moves, and one to another machine."""

    search: FlexibleSearch

    def __init__(self, problem: Problem, search: Search, memory: Learnt) -> None:
        super().__init__(problem, search, memory)
        self.moves = 5 + bool(len(self.search.shop.flexible))

    def legal(self, genes: Genes, task: Task) -> Genes:
        return self.search.shop.genes(self.search.shop.sequence(genes))

    def propose(self, base: Observation, move: int, rng: np.random.Generator) -> Genes | None:
        shop = self.search.shop
        order, modes = sequence = shop.sequence(base.genes)
        if move == SHORTEN:
            return shop.genes(self.search.searched(sequence, rng.uniform(*GLANCE), Task(int(rng.integers(2**62)))))
        if len(shop.flexible) and (move == REASSIGN or rng.random() < REASSIGNING):
            operation = rng.choice(shop.flexible)
            own, count = int(modes[operation] - shop.quickest[operation]), shop.choices[operation]
            modes[operation] = shop.quickest[operation] + (own + rng.integers(1, count)) % count
        if move != REASSIGN:
            order = shop.order(_ranks(order, shop.job, shop.machine[modes], move, rng))
        return shop.genes(sequence._replace(order=order))


def _ranks(order: np.ndarray, job: np.ndarray, machine: np.ndarray, move: int, rng: np.random.Generator) -> np.ndarray:
    """Return each operation's rank after a random move of this kind."""
    size = len(order)
    rank, operation = np.argsort(order).astype(float), rng.integers(size)
    own, step = job == job[operation], 1 if rng.random() < 0.5 else -1
    if move == SHIFT_JOB:
        rank[own] += step * (size ** rng.uniform(0.3, 1) + 0.5)
    elif move == TRADE_JOBS:
        other = job == rng.choice(job)
        apart = rank[other].mean() - rank[own].mean()
        rank += apart * own - apart * other
    else:
        queue = order[machine[order] == machine[operation]]
        place = np.flatnonzero(queue == operation)[0] + step * (1 if move == SWAP else rng.geometric(0.3) + 1)
        rank[operation] = rank[queue[np.clip(place, 0, len(queue) - 1)]] + step / 2
        passed = own & (step * (np.arange(size) - operation) > 0) & (step * (rank - rank[operation]) < 0)
        rank[passed] = rank[operation]  # The rest of its job gives way.
    return rank
