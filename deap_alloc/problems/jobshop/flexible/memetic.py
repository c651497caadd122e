"""The memetic algorithm for a flexible shop: path relinking between parents, and a local search on each child."""

import math

import numpy as np

from deap_alloc.chromosome import Chromosome, Genes, normalise
from deap_alloc.core.problem import Problem
from deap_alloc.core.task import Task
from deap_alloc.support.seeds import draw_seed

from ..annealing import board, flows, lines, lists, passes, seam
from ..relinking import RelinkingSearch, settings_for
from ..schedule import Starts
from . import tabu
from .dispatching import Dispatcher
from .proofs import Proofs
from .shop import FlexibleShop, Sequence

BRIEF = 0.01  # the share of the long search that `repair` makes
DRAWS, MOST_DRAWN = 60, 150_000  # dispatching rules for a new schedule, and those times operations

# Each search draws its settings from these ranges. Which pay depends on the shop, so selection decides.
TENURE = (0.1, 0.5)  # times the root of the number of operations
THRIFT = (0.25, 3.0)
HEAT = (0.55, 1.3)
# With changeovers, so many moves are about as good that the best of all leads in circles. A few operations are drawn.
SAMPLED, SAMPLED_THRIFT = (4, 10), (1.2, 4.0)

# A large shop gains most from a few long searches, and a child of distant parents is more than one can mend.
POPULATION, POPULATION_LIMITS = 3000, (2, 20)  # The first is over the number of operations.
LARGE = (
    600  # operations. By the square of a shop's size over this, searches grow each generation and crossing is rarer.
)
MOVES = 20  # of the first tabu searches, for each operation
MOST_TABU_WORK = 3 * 10**7  # Their moves times operations, at most: about a quarter of a second.
WORK = 10_000  # of the first anneals, for each operation
MOST_WORK = 15 * 10**8  # of any search: about ten seconds
MOST_POLISHING = 25 * 10**6


class FlexibleSearch(RelinkingSearch):
    def __init__(self, problem: Problem[Starts], shop: FlexibleShop) -> None:
        super().__init__(problem)
        self.shop, self.dispatcher = shop, Dispatcher(shop)
        self.growth = (shop.size / LARGE) ** 2
        self.settings = settings_for(POPULATION / shop.size, *POPULATION_LIMITS, cxpb=1 / max(1, self.growth))
        self.proofs = proofs = Proofs(shop, self.dispatcher)
        self.walker = lists.WALKER if shop.pools else lines.WALKER if lines.suits(shop) else flows.WALKER
        is_tabu = self.walker is flows.WALKER and tabu.suits(shop)
        self.tabu_search = tabu.TabuSearch(shop) if is_tabu else None  # It reads the `excess` of `Proofs`.
        self.units = board.units_of(shop)
        self.least_makespan, self.least_cost = proofs.least_makespan, proofs.least_cost
        self.bound, self.infeasible = proofs.least_cost / shop.scale, proofs.infeasible
        if proofs.has_tree:
            self.recombine = proofs.prove

    def relink(self, child: Chromosome, target: Chromosome, share: float) -> None:
        """It also takes that share of the target's machines."""
        size, genes, rng = self.shop.size, child.genes, np.random.default_rng(draw_seed())
        genes[:size] += np.floor(share * (target.genes[:size] - genes[:size]) + rng.random(size)).astype(np.int64)
        genes[size:] = np.where(rng.random(len(genes) - size) < share, target.genes[size:], genes[size:])
        if child.ordered:
            normalise(genes, *child.layout)

    def distance(self, first: Chromosome, second: Chromosome) -> float:
        return self.shop.distance(first.genes, second.genes)

    def build(self, task: Task) -> Genes:
        return self.shop.genes(self.dispatcher.drawn(np.random.default_rng(task.seed)))

    def repair(self, genes: Genes, task: Task) -> Genes:
        return self.shop.genes(self.searched(self.shop.sequence(genes), BRIEF, task))

    def improve(self, genes: Genes, task: Task) -> Genes:
        shop, sequence = self.shop, self.shop.sequence(genes)
        if not task.generation:
            draws = max(1, min(DRAWS, shop.size // 10, MOST_DRAWN // shop.size))
            sequence = min(sequence, self.dispatcher.tuned(draws, task), key=self._rank)
        return shop.genes(self.searched(sequence, 1 + task.generation * self.growth, task))

    def polish(self, genes: Genes, task: Task) -> Genes:
        """Among equally late schedules, prefer the one that ends sooner."""
        shop, work = self.shop, min(3 * WORK * self.shop.size, MOST_POLISHING)
        if shop.by_makespan:
            return genes
        return shop.genes(self.walker(shop, shop.sequence(genes), 1, work, self.least_makespan, task, shorten=True))

    def searched(self, sequence: Sequence, effort: float, task: Task) -> Sequence:
        """Return a sequence that is no worse, after this share of the long search."""
        shop, rng = self.shop, np.random.default_rng(task.seed)
        if self.tabu_search is None:
            work = 1 + int(min(effort * WORK * shop.size, MOST_WORK))
            heat = _drawn(HEAT, rng)
            if self.units is None:
                return self.walker(shop, sequence, heat, work, self.least_cost, task, shorten=shop.by_makespan)
            if self.units.max() > 1:
                sequence = passes.anneal(shop, self.units, sequence, heat, work, self.least_cost, task)
            return seam.anneal(shop, self.units, sequence, heat, work, self.least_cost, task)
        tactic = tabu.Tactic(2 + int(rng.uniform(*TENURE) * shop.size**0.5), _drawn(THRIFT, rng))
        if shop.graph.families > 1:
            share = _drawn(SAMPLED, rng) * shop.machine_count / shop.size
            tactic = tactic._replace(thrift=_drawn(SAMPLED_THRIFT, rng), share=share)
        moves = min(effort * min(MOVES * shop.size**2, MOST_TABU_WORK), MOST_WORK) / shop.size
        return self.tabu_search(sequence, 1 + int(moves), tactic, self.least_cost, task)

    def warm_up(self) -> None:
        self.searched(self.shop.sequence(self.build(Task(0))), 0, Task(0))
        self.proofs.warm_up()

    def _rank(self, sequence: Sequence) -> tuple[float, float, float]:
        return self.shop.timetable(sequence).rank


def _drawn(limits: tuple[float, float], rng: np.random.Generator) -> float:
    return math.exp(rng.uniform(*np.log(limits)))
