"""What a kind of problem knows that helps the search on a user's function. That search needs none of it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from deap_alloc.chromosome import Chromosome, Genes

from .grid import Grid, Slopes, plain_grid
from .problem import Search
from .task import Task

Move = Callable[[Genes, np.random.Generator], Genes | None]  # a plan near this one, or None if it finds none


class Neighbourhood:
    transfers = True  # whether moving some of one part to another gives a plan worth a call
    # If the kind has a search for linear costs: takes a plan's parts and the slopes there, and returns other parts.
    relax: Callable[[np.ndarray, Slopes, Task], np.ndarray] | None = None

    def __init__(self, search: Search) -> None:
        self.search = search

    @cached_property
    def grid(self) -> Grid:
        return plain_grid(self.search.layout)

    @cached_property
    def loci(self) -> slice | np.ndarray:
        """The genes that the grid shows."""
        return slice(None)

    @property
    def moves(self) -> dict[str, Move]:
        """The kind's own moves, by name. They keep its rules."""
        return {}

    def completed(self, shown: Genes, old: Genes) -> Genes:
        """Return the chromosome for a plan whose genes in the grid have changed, where those are not all of it."""
        return shown

    def legal(self, genes: Genes, task: Task) -> Genes:
        """Return genes that keep the model's rules if possible, and are otherwise changed little."""
        return genes

    def spelt(self, genes: Genes) -> Genes:
        """Return the one chromosome that stands for this plan, where several could, so that none is paid for twice."""
        return genes

    def direct(self, individual: Chromosome, target: Chromosome) -> tuple[Chromosome]:
        """Move an individual toward a target, in place."""
        return self.search.direct(individual, target)

    def warm_up(self) -> None:
        """Run each of the kind's kernels once."""
