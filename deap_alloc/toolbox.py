"""Registers a problem and the operators on a DEAP toolbox."""

import math
from collections.abc import Callable, Sequence
from copy import deepcopy
from typing import Any

from deap.base import Toolbox

from .chance import draw_seed
from .chromosome import (
    ILLEGAL,
    Chromosome,
    FitnessMax,
    FitnessMin,
    Genes,
    Layout,
    OrderedChromosome,
    UnorderedChromosome,
    random_genes,
    sorted_genes,
)
from .problem import Problem, Search, Settings
from .task import Finding, Task, improving_later
from .tools import cxK1, cxK2, mutBounded, mutDirected, selDiverse, selRoulette

# The paper prints no values; docs/method.md gives the reasons for these.
PAPER = Settings(algorithm="combined", population=100, patience=130)
PK1 = PK2 = 0.5
MUTATED_GENES = 2  # `Pm` is this over the number of genes.
ALPHA = 0.5


def make_toolbox(
    problem: Problem, paper: bool = False, ordered: bool = True, *, individual: type[Chromosome] | None = None
) -> Toolbox:
    """Return a toolbox for stock DEAP algorithms and for ours.

    `paper` registers the printed rules alone. `ordered` chooses between the two chromosome types;
    `individual` is a subclass of either to use instead, such as one from `creator.create`.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"a {type(problem).__name__} is not a Problem; `read` makes one from a file")
    coding = Coding(problem, individual or (OrderedChromosome if ordered else UnorderedChromosome))
    toolbox = Toolbox()
    toolbox.register("clone", clone)
    toolbox.register("encode", coding.encode)
    toolbox.register("decode", coding.decode)
    toolbox.register("evaluate", coding.evaluate)
    toolbox.register("population", _population, toolbox)
    if paper:
        toolbox.register("individual", coding.draw)
        toolbox.register("mate", _k1_or_k2)
        toolbox.register("mutate", mutBounded, indpb=min(0.5, MUTATED_GENES / max(1, coding.layout.starts[-1])))
        toolbox.register("direct", mutDirected, alpha=ALPHA)
        toolbox.register("select", selRoulette)
    else:
        tuned = toolbox.tuned = Tuned(coding, problem.search())
        for name in ("individual", "mate", "mutate", "direct", "repair", "improve", "select"):
            toolbox.register(name, getattr(tuned, name))
    return toolbox


def clone(individual: Any) -> Any:
    return individual.__deepcopy__(None) if isinstance(individual, Chromosome) else deepcopy(individual)


def _population(toolbox: Toolbox, n: int) -> list[Chromosome]:
    return [toolbox.individual() for _ in range(n)]


def _k1_or_k2(first: Chromosome, second: Chromosome) -> tuple[Chromosome, Chromosome]:
    return cxK1(first, second, PK1) if draw_seed() % 2 else cxK2(first, second, PK2)


class Coding:
    """Turns a problem's genes and plans into individuals, and back."""

    def __init__(self, problem: Problem, individual_type: type[Chromosome]) -> None:
        self.problem, self.individual_type = problem, individual_type
        self.layout = Layout.of(problem.segments)

    def wrap(self, genes: Genes) -> Chromosome:
        individual = self.individual_type(genes, self.layout)
        if self.problem.maximize and type(individual.fitness) is FitnessMin:
            individual.fitness = FitnessMax()
        return individual

    def unwrap(self, individual: Chromosome) -> Genes:
        if not isinstance(individual, Chromosome):  # A user's operator may return a list.
            individual = UnorderedChromosome(individual, self.layout)
        if individual.layout is not self.layout and not self.layout.matches(individual.layout):
            raise ValueError("the individual belongs to another problem")
        return sorted_genes(individual)

    def draw(self) -> Chromosome:
        """Return an individual with every gene uniform in its range."""
        return self.wrap(random_genes(self.layout, draw_seed()))

    def encode(self, plan: Any) -> Chromosome:
        """Return the individual that stands for a plan."""
        return self.wrap(self.problem.encode(plan))

    def decode(self, individual: Chromosome) -> Any:
        """Return the plan that an individual stands for."""
        return self.problem.decode(self.unwrap(individual))

    def evaluate(self, individual: Chromosome) -> tuple[float]:
        """Return the objective of a legal individual. Any other is worse, and worse the more it breaks."""
        objective, violation = self.problem.evaluate(self.unwrap(individual))
        if violation:
            return ((-ILLEGAL if self.problem.maximize else ILLEGAL) * (1 + violation),)
        if not math.isfinite(objective):
            raise ValueError(f"the objective of a legal plan is {objective}")
        return (float(objective),)


class Tuned:
    """The default mode's toolbox entries: a problem's `Search`, on individuals."""

    def __init__(self, coding: Coding, search: Search) -> None:
        self.coding, self.search = coding, search

    def individual(self) -> Chromosome:
        """Build a new plan."""
        return self._finished(self.coding.wrap(self.search.build(Task(draw_seed(), generation=0))))

    def mate(self, first: Chromosome, second: Chromosome) -> tuple[Chromosome, ...]:
        """Cross two individuals in place, then repair and briefly improve both."""
        return tuple(map(self._finished, self.search.mate(first, second)))

    def mutate(self, individual: Chromosome) -> tuple[Chromosome, ...]:
        """Mutate an individual in place, then repair and briefly improve it."""
        return tuple(map(self._finished, self.search.mutate(individual)))

    def direct(self, individual: Chromosome, target: Chromosome) -> tuple[Chromosome, ...]:
        """Move an individual toward a target in place, then repair and briefly improve it."""
        return tuple(map(self._finished, self.search.direct(individual, target)))

    def repair(self, individual: Chromosome, task: Task | None = None) -> Chromosome:
        """Repair and briefly improve an individual, in place."""
        return self._rewritten(individual, self.search.repair, task)

    def improve(self, individual: Chromosome, task: Task | None = None) -> Chromosome:
        """Return a copy of an individual that is no worse, after the long local search."""
        improved = self._rewritten(clone(individual), self.search.improve, task)
        if task is None and len(improved.fitness.weights) == 1:  # A run evaluates by its own toolbox.
            improved.fitness.values = self.coding.evaluate(improved)
        return improved

    def select(self, individuals: Sequence[Chromosome], k: int, progress: float = 1.0) -> list[Chromosome]:
        """Keep the best that are far enough apart for this stage of the run."""
        return selDiverse(individuals, k, self.search.spacing(progress), self.search.distance)

    def recombine(self, elite: Sequence[Chromosome], notes: Any, task: Task) -> Finding:
        """Take one exact step on the best individuals."""
        assert self.search.recombine is not None
        finding = self.search.recombine([self.coding.unwrap(individual) for individual in elite], notes, task)
        return finding if finding.child is None else finding._replace(child=self.coding.wrap(finding.child))

    def _finished(self, individual: Chromosome) -> Chromosome:
        return individual if improving_later.get() else self.repair(individual)

    def _rewritten(self, individual: Chromosome, step: Callable[[Genes, Task], Genes], task: Task | None) -> Chromosome:
        individual.genes[:] = step(self.coding.unwrap(individual), task or Task(draw_seed()))
        del individual.fitness.values
        return individual
