"""The stock GAs' encoding: a gene a product names its first machine, and a compiled decoder repairs the rest."""

import numpy as np
from numba import njit

from deap_alloc import Allocation

from .lots import MARGIN, Lots, lots_of


class Decoder:
    """Genes run from 0 to `top`. If any demand may go unmet, that top value means making none of it."""

    def __init__(self, problem: Allocation) -> None:
        *tables, offset = lots_of(problem)
        self.problem = problem
        self.lots = lots = Lots._make(
            [*map(np.ndarray.copy, tables), offset]
        )  # Plain copies, so that it compiles once.
        self.length, self.top = len(lots.batches), len(lots.limit) - 1 + int(lots.optional.any())
        share = 1 / np.maximum(1, lots.most)
        self._cost = np.where(lots.most > 0, lots.cost + lots.setup_cost * share, np.inf)
        self._usage = lots.usage + lots.setup_usage * share
        self._fallbacks = np.lexsort((self._cost, self._usage))
        # An unplaced batch costs more than any difference between plans.
        spread = (np.abs(lots.cost) * lots.most + np.abs(lots.setup_cost)).sum()
        self._penalty = 1 + spread + lots.limit @ lots.overtime_cost
        self._batches = np.zeros(lots.most.shape, np.int64)

    def population(self, size: int, seed: int) -> np.ndarray:
        """Return greedy genes: each trades cost against usage at its own random rate, with some noise."""
        rng, usable = np.random.default_rng(seed), self.lots.most > 0
        rate = (self._cost[usable].std() or 1) / (self._usage[usable].std() or 1)
        greedy = []
        for _ in range(size):
            score = self._cost + rate * 10 ** rng.uniform(-1, 1) * self._usage
            noise = score[usable].std() * rng.uniform(0, 0.2) * rng.random(score.shape)
            greedy.append((score + noise).argmin(1))
        return np.array(greedy)

    def fitness(self, genes: np.ndarray) -> float:
        cost, unplaced = self._decode(genes)
        return cost + self._penalty * unplaced

    def plan(self, genes: np.ndarray) -> np.ndarray | None:
        _, unplaced = self._decode(genes)
        return None if unplaced else self.problem.in_units(self._batches.copy())

    def _decode(self, genes: np.ndarray) -> tuple[float, int]:
        return _decode(np.asarray(genes, np.int64), self.lots, self._fallbacks, self._batches)


@njit(cache=True)
def _decode(genes: np.ndarray, lots: Lots, fallbacks: np.ndarray, batches: np.ndarray) -> tuple[float, int]:
    """Give each product's first machine what fits, then the rest to those on which it uses least capacity."""
    machines = len(lots.limit)
    left, lots_left, load = lots.batches.copy(), lots.max_lots.copy(), np.zeros(machines)
    batches[:] = 0
    cost = 0.0
    for repairing in (False, True):
        for product in range(len(genes)):
            if genes[product] == machines and lots.optional[product]:
                continue
            for rank in range(machines if repairing else 1):
                if not left[product] or not lots_left[product]:
                    break
                machine = fallbacks[product, rank] if repairing else genes[product] % machines
                pair = product, machine
                room = lots.limit[machine] + MARGIN - load[machine] - lots.setup_usage[pair]
                lot = min(left[product], lots.most[pair])
                if room < lot * lots.usage[pair]:
                    lot = int(room / lots.usage[pair]) if room > 0 else 0
                if lot < left[product] and not lots.optional[product]:  # What is left must make another lot.
                    lot = min(lot, left[product] - lots.least[pair]) if lots_left[product] > 1 else 0
                if lot >= lots.least[pair] and not batches[pair]:
                    batches[pair] = lot
                    left[product] -= lot
                    lots_left[product] -= 1
                    load[machine] += lot * lots.usage[pair] + lots.setup_usage[pair]
                    cost += lot * lots.cost[pair] + lots.setup_cost[pair]
    overtime = (np.maximum(0, load - lots.capacity) * lots.overtime_cost).sum()
    return cost + overtime, (left * ~lots.optional).sum()
