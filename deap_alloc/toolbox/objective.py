"""What judges a toolbox's plans: the problem's own objective, or a function of the user's."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from deap_alloc.chromosome import Chromosome
from deap_alloc.core.model import Model
from deap_alloc.core.problem import Search

from .coding import Coding


@dataclass(frozen=True)
class Objective:
    coding: Coding
    search: Search
    evaluate: Callable[..., Sequence[float]] | None  # as registered by the user
    unsure: bool  # whether a call of the problem's `evaluate` may be noisy or fail, so that no search may make its own

    @property
    def opaque(self) -> bool:
        """Whether the problem itself has a function of the user's, which no compiled search can see into."""
        problem, search = self.coding.problem, type(self.search)
        if isinstance(problem, Model):
            return problem.has_functions
        return self.unsure or (search.improve, search.repair) == (Search.improve, Search.repair)

    @property
    def counted(self) -> bool:
        """Whether each evaluation is a call of the user's, which a run counts."""
        return self.evaluate is not None or self.opaque

    @property
    def bounded(self) -> bool:
        """Whether the search's bounds are on the objective that counts. A constraint only narrows the problem."""
        problem = self.coding.problem
        altered = isinstance(problem, Model) and (problem.extra_cost is not None or problem.overrides_evaluate)
        return not altered and self.evaluate is None

    def agrees(self, individual: Chromosome, values: Sequence[float]) -> bool:
        """Tell whether the values of a registered `evaluate` are the problem's own, as a mere wrapper's would be."""
        return len(values) == 1 and math.isclose(values[0], self.coding.evaluate(individual)[0])
