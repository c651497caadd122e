"""The memetic algorithm: tabu search on each child (Peng, Lü and Cheng, 2015), and a crossover in time."""

from collections.abc import Sequence

import numpy as np

from deap_alloc.chromosome import Chromosome, Genes, sorted_genes
from deap_alloc.core.problem import Problem
from deap_alloc.core.start import Start
from deap_alloc.core.task import Finding, Json, Task
from deap_alloc.support.seeds import generator
from deap_alloc.tools import distance, mutDirected

from .bounds.branch_and_bound import branch, pairs
from .bounds.one_machine import one_machine_bound
from .bounds.shaving import Shaving, propagated, shave
from .relinking import RelinkingSearch, settings_for
from .schedule import Starts
from .search.dispatching import dispatch
from .search.metric import CriticalMetric
from .search.tabu import tabu_search
from .shop import Shop

BRIEF_MOVES = 200
LEAST_MOVES = 2000  # Of the long search. A shorter one would hardly outlast the Python around it.
MOVES = 10  # more for each operation: a larger shop takes longer to settle
MOST_WORK = 5 * 10**7  # Its moves times operations, at most: about a quarter of a second.
POPULATION = 300  # Over the root of the operations, so that a large shop still gets generations: 16 at 20 x 20.
POPULATION_LIMITS = 6, 20
CUT = (0.1, 0.9)  # the share of its operations that a child keeps in their order
# Between these numbers of operations, relinking takes over from the cut. It gains more in an unsettled search.
RELINKED = (600, 1200), (0, 1)

PROOF_WORK = 1_250_000  # About an eighth of a generation's time.
SHAVINGS = 34  # generations that spend as much on shaving: half a second in all
SHAVABLE = 30_000  # pairs of operations on a machine: up to 50 x 20. Beyond, one machine alone gives the bound.
PROVABLE = 400_000  # Operations times pairs of them on a machine: up to 15 x 15 or 20 x 10. Beyond, a proof is rare.


class ShopSearch(RelinkingSearch):
    def __init__(self, problem: Problem[Starts], shop: Shop) -> None:
        super().__init__(problem)
        self.shop = shop
        size = max(1, self.shop.size)
        self.settings = settings_for(POPULATION / size**0.5, *POPULATION_LIMITS)
        self.moves = min(LEAST_MOVES + MOVES * size, MOST_WORK // size)
        self.metric = CriticalMetric(shop)
        self.least_ticks = one_machine_bound(self.shop)
        self.bound = self.shop.at_least(self.least_ticks)
        if 0 < pairs(self.shop) <= SHAVABLE:
            self.recombine = self._prove

    def relink(self, child: Chromosome, target: Chromosome, share: float) -> None:
        mutDirected(child, target, share, move="stride")

    def cross(self, child: Chromosome, mate: Chromosome) -> None:
        """Keep the beginning of the schedule, and do the rest in the mate's order. Only the seam needs mending."""
        if generator().random() < np.interp(self.shop.size, *RELINKED):
            return super().cross(child, mate)
        own, other = self.shop.order(sorted_genes(child)), self.shop.order(sorted_genes(mate))
        kept = own[: round(generator().uniform(*CUT) * len(own))]
        child.genes[:] = self.shop.genes(np.append(kept, other[~np.isin(other, kept)]))

    def distance(self, first: Chromosome, second: Chromosome) -> float:
        return self.metric(first.genes, second.genes)

    def plain_distance(self, first: Chromosome, second: Chromosome) -> float:
        return distance(first, second)

    def build(self, task: Task) -> Genes:
        return self.shop.genes(dispatch(self.shop, task.seed))

    def repair(self, genes: Genes, task: Task) -> Genes:
        return self._searched(genes, BRIEF_MOVES, task)

    def improve(self, genes: Genes, task: Task) -> Genes:
        return self._searched(genes, self.moves, task)

    def steadied(self, genes: Genes, start: Start, task: Task) -> Genes:
        from .flexible.steadying import steadied  # Only a run with a start needs these kernels.

        return steadied(self, genes, start, task)

    def warm_up(self) -> None:
        shop = Shop([[(0, 1)]])
        genes = shop.genes(tabu_search(shop, np.arange(1), 1, 0, Task(0)))
        CriticalMetric(shop)(genes, genes)
        branch(shop, 0, [], 1), propagated(shop, 0, 1, 1)

    def _prove(self, elite: Sequence[Genes], notes: Json, task: Task) -> Finding:
        """Shave for a better bound, and go on with the run's one search tree for a schedule shorter than any so far."""
        shop, child = self.shop, None
        shortest, path, *shaved = notes or (shop.horizon, [])
        shortest = min(shortest, shop.makespan_ticks(shop.order(elite[0])))
        state = Shaving(*shaved) if shaved else propagated(shop, self.least_ticks, shortest, PROOF_WORK)
        state = shave(shop, state, shortest, PROOF_WORK) if task.generation <= SHAVINGS else Shaving(state.bound, 0)
        if shop.size * pairs(shop) <= PROVABLE:
            path, order, refuted = branch(shop, shortest - 1, path, PROOF_WORK)
            if order is not None:
                child, shortest = shop.genes(order), shop.makespan_ticks(order)
            state = Shaving(shortest, 0) if refuted else state
        return Finding(child, shop.at_least(state.bound), notes=[shortest, path, *state])

    def _searched(self, genes: Genes, moves: int, task: Task) -> Genes:
        return self.shop.genes(tabu_search(self.shop, self.shop.order(genes), moves, self.least_ticks, task))
