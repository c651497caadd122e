"""The moves of a search that knows the objective only by its values."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from deap_alloc.chromosome import Chromosome, Genes, OrderedChromosome, normalise
from deap_alloc.tools import mutBounded

from .problem import Problem, Search
from .task import Task

Learnt = dict[str, Any]  # arrays, and namespaces of numbers: a checkpoint saves them


class Observation(NamedTuple):
    """A plan that was evaluated. Each objective is turned so that less is better."""

    genes: Genes
    objectives: tuple[float, ...]  # empty if the plan breaks a rule
    violation: float


class Neighbourhood:
    """Proposes plans for the user's function to judge. As it stands it knows only genes; a subclass knows a model."""

    moves = 4  # the kinds of move, among which the search learns to choose

    def __init__(self, problem: Problem, search: Search, memory: Learnt) -> None:
        self.search, self.memory, self.layout = search, memory, search.layout

    def legal(self, genes: Genes, task: Task) -> Genes:
        """Return genes that keep the model's rules if possible, and are otherwise changed little."""
        return genes

    def propose(self, base: Observation, move: int, rng: np.random.Generator) -> Genes | None:
        """Return a plan near the base, or None if this move finds none."""
        if not len(base.genes):
            return None
        child = OrderedChromosome(base.genes, self.layout)
        for _ in range(rng.geometric(0.3) + 1 if move == 3 else 1):
            self._change(child, int(rng.integers(3)) if move == 3 else move, rng)
        return child.genes

    def direct(self, individual: Chromosome, target: Chromosome) -> tuple[Chromosome]:
        """Move an individual toward a target, in place."""
        return self.search.direct(individual, target)

    def guided(self, genes: Genes, rng: np.random.Generator) -> Genes:
        """Return a child of a stock algorithm, moved toward what is thought to be better."""
        return genes

    def merged(self, base: Genes, steps: Sequence[Genes]) -> Genes:
        """Return the base with several steps taken at once, each of which has paid by itself."""
        genes = base + np.sum(steps, axis=0)
        normalise(genes, *self.layout)
        return genes

    def learn(self, seen: Observation, base: Observation) -> None:
        """Take note of an evaluation, and of the earlier one that it is best compared with."""

    def warm_up(self) -> None:
        """Run each kernel once. It may spoil what was learnt."""

    def _change(self, child: Chromosome, move: int, rng: np.random.Generator) -> None:
        """Redraw a gene, shift a run of genes by a step of any size, or move a lot."""
        locus = rng.integers(len(child))
        segment = int(np.searchsorted(self.layout.starts, locus, "right")) - 1
        limit, end = int(self.layout.limits[segment]), self.layout.starts[segment + 1]
        if move == 0:
            child.genes[locus] = rng.integers(limit + 1)
        elif move == 1:
            run = slice(locus, locus + 1 if rng.random() < 0.6 else rng.integers(locus, end) + 1)
            child.genes[run] += int((limit + 1) ** rng.random()) * (1 if rng.random() < 0.5 else -1)
        else:
            mutBounded(child, 1 / len(self.layout.limits), lots=True, rng=rng)
        normalise(child.genes, *self.layout)
