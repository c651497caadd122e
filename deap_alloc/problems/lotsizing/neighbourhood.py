"""The moves of the search under a function of the user's. They keep the demand and the lot sizes."""

import math

import numpy as np

from deap_alloc.chromosome import Genes
from deap_alloc.core.neighbourhood import Neighbourhood, Observation
from deap_alloc.core.task import Task

from .memetic import LotSizingSearch
from .plant import genes_of, lots_of
from .search.local_search import STIFF
from .search.proposals import ANY, PART, RESIZE, WHOLE, replan_at_random, shift_at_random

# Each is a kind of shift, among how many the model chooses, and how often in a row. The first four are blind.
SHIFTS = (WHOLE, 1, 1), (PART, 1, 1), (RESIZE, 1, 1), (ANY, 1, 2), (WHOLE, 5, 1), (PART, 5, 1), (WHOLE, 3, 2)


class LotMoves(Neighbourhood):
    moves = len(SHIFTS) + 1  # The last replans a product.
    search: LotSizingSearch

    def legal(self, genes: Genes, task: Task) -> Genes:
        if not self.search.rank(genes)[0]:
            return genes
        plant = self.search.plant
        return genes_of(plant, self.search.local_search.mended(lots_of(plant, genes), task, descend=False))

    def propose(self, base: Observation, move: int, rng: np.random.Generator) -> Genes | None:
        plant, local_search, seed = self.search.plant, self.search.local_search, int(rng.integers(2**62))
        if not len(plant.slots):
            return None
        solution = local_search.solution(lots_of(plant, base.genes), STIFF, seed)
        if move == len(SHIFTS) or not solution.lots.any():
            noise = local_search.duals.lot_cost * 10 ** rng.uniform(-1, 0.5)
            moved = replan_at_random(solution, math.ceil(1.5 * local_search.duals.cycle), noise)
        else:
            kind, rivals, times = SHIFTS[move]
            moved = all(
                shift_at_random(solution, np.flatnonzero(solution.lots), kind, rivals)
                for _ in range(times)
                if solution.lots.any()
            )
        return self.legal(genes_of(plant, solution.lots), Task(seed)) if moved else None

    def warm_up(self) -> None:
        base = Observation(self.search.build(Task(0)), (), 0.0)
        for move in (0, len(SHIFTS)):
            self.propose(base, move, np.random.default_rng(0))
