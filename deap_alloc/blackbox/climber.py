"""Hill climbing in batches, with adaptive choice of moves (Ropke and Pisinger, 2006).

Each round evaluates a batch of neighbours of one plan, so every worker has a job. The best becomes the next base.
Others that paid are not lost: as in optimal mixing (Thierens and Bosman, 2011), their steps are added to the new base,
and the result is kept if the function agrees.
"""

from collections.abc import Callable, Iterable
from operator import attrgetter

import numpy as np

from deap_alloc.chromosome import ILLEGAL, Chromosome, Genes, is_legal, sorted_genes
from deap_alloc.core.neighbourhood import Neighbourhood, Observation

from .memory import Memory, key_of

FADING = 0.985  # what is left, after a round, of the record of each kind of move
EXPLORATION = 0.3  # the share of proposals that ignore that record
TRIES = 4  # for each place in a batch, to find a plan that has not been evaluated

Judge = Callable[[list[Genes]], Iterable[Chromosome | None]]  # None where the run has ended


class Climber:
    def __init__(self, neighbourhood: Neighbourhood, memory: Memory, evaluate: Judge) -> None:
        self.neighbourhood, self.memory, self.evaluate = neighbourhood, memory, evaluate
        self.record = memory.learnt.setdefault("record", np.zeros((3, neighbourhood.moves)))
        self.gains, self.calls, self.repeats = self.record  # by move; a repeat is a plan that was proposed before

    def climb(self, base: Chromosome, rounds: int, size: int, seed: int) -> Chromosome:
        """Return the best individual after some rounds of this size, or as soon as no new plan is found."""
        rng, steps = np.random.default_rng(seed), list[Genes]()
        for _ in range(rounds):
            start = observation(base)
            proposals = self._batch(start, steps, size, rng)
            self.record *= FADING
            found = []
            for individual, (_, move) in zip(self.evaluate([genes for genes, _ in proposals]), proposals):
                if individual is not None:
                    self._learn(observation(individual), start, move)
                    found.append(individual)
            winners = sorted((one for one in found if one.fitness >= base.fitness), key=attrgetter("fitness"))[::-1]
            base, steps = winners[0] if winners else base, [sorted_genes(one) - start.genes for one in winners[1:]]
            if not found or len(found) < len(proposals):
                break
        return base

    def _batch(
        self, base: Observation, steps: list[Genes], size: int, rng: np.random.Generator
    ) -> list[tuple[Genes, int]]:
        """Return new plans, each with the move that made it. The one that merges the last round's steps has -1."""
        merit = self.gains / np.maximum(self.calls, 1)
        chances = EXPLORATION / len(merit) + (1 - EXPLORATION) * merit / (merit.sum() or 1)
        chances *= ((self.calls + 1) / (self.calls + self.repeats + 1)) ** 2
        moves = np.searchsorted(chances.cumsum(), rng.random(TRIES * size) * chances.cumsum()[-1]).tolist()
        batch: dict[int, tuple[Genes, int]] = {}
        for move in [-1] * bool(steps) + moves:
            genes = (
                self.neighbourhood.merged(base.genes, steps)
                if move < 0
                else self.neighbourhood.propose(base, move, rng)
            )
            if genes is not None and (key := key_of(genes)) not in self.memory.seen:
                batch.setdefault(key, (genes, move))
            elif genes is not None and move >= 0:
                self.repeats[move] += 1
            if len(batch) == size:
                break
        return list(batch.values())

    def _learn(self, seen: Observation, base: Observation, move: int) -> None:
        self.neighbourhood.learn(seen, base)
        if base.violation and not seen.violation:  # From here on, gains are in another unit.
            self.gains[:] = 0
        elif move >= 0:
            gain = base.violation - seen.violation if seen.violation else base.objectives[0] - seen.objectives[0]
            self.gains[move] += max(0.0, gain)
            self.calls[move] += 1


def observation(individual: Chromosome) -> Observation:
    """Return what an evaluated individual's fitness says."""
    genes, fitness = sorted_genes(individual), individual.fitness
    if is_legal(individual):
        return Observation(
            genes, tuple(-value / abs(weight) for value, weight in zip(fitness.wvalues, fitness.weights)), 0.0
        )
    return Observation(genes, (), max(1e-15, abs(fitness.values[0]) / ILLEGAL - 1))
