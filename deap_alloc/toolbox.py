"""Registers a problem and the operators on a DEAP toolbox."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from typing import Any

import numpy as np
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
from .task import Finding, Task, improving_later, in_run, new_task
from .tools import cxK1, cxK2, mutBounded, mutDirected, selDiverse, selRoulette

# The paper prints no values; docs/method.md gives the reasons for these.
PAPER = Settings(algorithm="combined", population=100, mutpb=1.0, patience=130)
PK1 = PK2 = 0.5
MUTATED_GENES = 2  # `Pm` is this over the number of genes.
ALPHA = 0.05


def make_toolbox(
    problem: Problem, paper: bool = False, ordered: bool = True, *, individual: type[Chromosome] | None = None
) -> Toolbox:
    """Return a toolbox for stock DEAP algorithms and for ours.

    `paper` registers the printed rules alone. `ordered` chooses between the two chromosome types;
    `individual` is a subclass of either to use instead, such as one from `creator.create`.
    """
    if not isinstance(problem, Problem):
        lacking = "has no `segments`" if Problem in type(problem).__mro__ else "is not a Problem"
        raise TypeError(f"a {type(problem).__name__} {lacking}; subclass `Problem`, or `read` one from a file")
    if individual is not None and not issubclass(individual, OrderedChromosome | UnorderedChromosome):
        raise TypeError("`individual` must be a subclass of OrderedChromosome or UnorderedChromosome")
    coding = Coding(problem, individual or (OrderedChromosome if ordered else UnorderedChromosome))
    toolbox = Toolbox()
    toolbox.register("clone", clone)
    toolbox.register("encode", coding.encode)
    toolbox.register("decode", coding.decode)
    toolbox.register("evaluate", coding.evaluate)
    toolbox.register("population", new_population, toolbox)
    if paper:
        toolbox.register("individual", coding.draw)
        toolbox.register("mate", _k1_or_k2, pk1=PK1, pk2=PK2)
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


def new_population(toolbox: Toolbox, n: int) -> list[Chromosome]:
    """Return `n` individuals, by whatever is registered as `individual` when it is called."""
    return [toolbox.individual() for _ in range(n)]


def _k1_or_k2(first: Chromosome, second: Chromosome, pk1: float, pk2: float) -> tuple[Chromosome, Chromosome]:
    return cxK1(first, second, pk1) if draw_seed() % 2 else cxK2(first, second, pk2)


class Coding:
    """Turns a problem's genes and plans into individuals, and back."""

    def __init__(self, problem: Problem, individual_type: type[Chromosome]) -> None:
        self.problem, self.individual_type = problem, individual_type
        self.layout = Layout.of(problem.segments)
        weights = self.wrap(np.zeros(self.layout.starts[-1], np.int64)).fitness.weights
        if len(weights) == 1 and (weights[0] > 0) != problem.maximize:
            sense = "maximised" if problem.maximize else "minimised"
            raise ValueError(f"the problem is {sense}, but the individual's fitness has the weight {weights[0]}")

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
        if violation > 0:
            return ((-ILLEGAL if self.problem.maximize else ILLEGAL) * (1 + min(float(violation), ILLEGAL)),)
        if violation != 0 or not abs(objective) < ILLEGAL:
            wanted = f"an objective of size below {ILLEGAL:g}, and a violation of 0 or more"
            raise ValueError(f"`evaluate` returned ({objective}, {violation}); it must return {wanted}")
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
        if task is None and not in_run() and len(improved.fitness.weights) == 1:  # A run evaluates by its own toolbox.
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
        individual.genes[:] = step(self.coding.unwrap(individual), task or new_task())
        del individual.fitness.values
        return individual
