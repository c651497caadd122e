"""What a kind of problem provides: the `Problem` itself, and the `Search` that tunes the default mode for it."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol, TypeVar, runtime_checkable

import numpy as np

from deap_alloc.chromosome import Chromosome, Genes, Layout, OrderedChromosome, normalise, random_genes
from deap_alloc.tools import cxK2, distance, mutBounded, mutDirected

from .calls import call
from .start import Start
from .task import Finding, Json, Task

Plan = TypeVar("Plan")
Details = dict[str, Any]  # keys of a result, with values that JSON can hold


class Verdict(NamedTuple):
    """What `check` finds.

    Attributes:
        objective: The plan's cost, profit or makespan as it stands, whether or not it is legal.
        broken: A sentence for each rule that the plan breaks. A legal plan has none.
    """

    objective: float
    broken: list[str]


@runtime_checkable
class Problem(Protocol[Plan]):
    """A problem on segmented chromosomes. A subclass gives `segments`, `encode`, `decode` and `evaluate`.

    Genes arrive as a flat array, ascending within each segment, and must not be changed. A plan may be of any type,
    which a subclass can declare, as in `Problem[list[int]]`.

    Attributes:
        segments: For each segment, its number of genes and its largest gene.
        maximize: Whether a greater objective is better.
    """

    segments: Sequence[tuple[int, int]]
    maximize: bool = False

    @abstractmethod
    def encode(self, plan: Plan) -> Genes:
        """Turn a plan into genes.

        Args:
            plan: A plan, as `decode` returns it.

        Returns:
            The genes that stand for it.
        """

    @abstractmethod
    def decode(self, genes: Genes) -> Plan:
        """Turn genes into a plan.

        Args:
            genes: The genes of all segments.

        Returns:
            The plan that they stand for.
        """

    @abstractmethod
    def evaluate(self, genes: Genes) -> tuple[float, float]:
        """Score genes. The search calls this often, so it should be quick.

        Args:
            genes: The genes of all segments.

        Returns:
            The objective, and by how much the plan breaks the rules: 0 if it is legal.
        """

    def check(self, plan: Plan) -> Verdict:
        """Recount a plan. `solve` returns no plan without a recount, or under noise a fresh estimate.

        The default uses `evaluate`. A recount that shares no code with the search also catches the search's faults.

        Args:
            plan: Any plan, legal or not.

        Returns:
            Its objective, and a sentence for each rule that it breaks.
        """
        objective, violation = call(self.evaluate, np.asarray(self.encode(plan), np.int64).ravel())
        return Verdict(float(objective), [f"the plan breaks the rules by {violation:g}"] if violation else [])

    def describe(self, plan: Plan | None) -> Details:
        """Give the result's keys for this kind of problem.

        Args:
            plan: The best plan, or None if there is none.

        Returns:
            Values that become attributes of the `Result`. The default is `{"plan": plan}`.
        """
        return {"plan": plan}

    def fingerprint(self) -> str:
        """Tell this problem from others, so that it never resumes their checkpoints.

        Returns:
            A text. The default is made from the segments and one evaluation.
        """
        starts, limits = Layout.of(self.segments)
        middle = np.repeat(limits // 2, np.diff(starts))
        return repr((type(self).__name__, starts.tolist(), limits.tolist(), [*map(float, call(self.evaluate, middle))]))

    def search(self) -> "Search[Plan]":
        """Make the default mode for this problem.

        Returns:
            Its operators and local search. The default is the generic `Search`.
        """
        return Search(self)


AnyProblem = TypeVar("AnyProblem", bound=Problem)


@dataclass(frozen=True)
class Settings:
    """How `solve` runs a search unless it is told otherwise. Change one with `dataclasses.replace`.

    Attributes:
        algorithm: The name of one of the five algorithms.
        population: The number of individuals.
        cxpb: The probability that two parents are crossed.
        mutpb: The probability that a child is mutated.
        spacing: The least `Search.distance` between survivors.
        patience: How many generations without a better plan end a run that has no limit.
    """

    algorithm: str = "embedded"
    population: int = 20
    cxpb: float = 0.9
    mutpb: float = 0.3
    spacing: float = 1
    patience: int = 200


class Search(Generic[Plan]):
    """The default mode for one problem: a memetic algorithm's operators and local search (Moscato, 1989).

    Every member has a default, and the default local search is a hill climber. `mate`, `mutate` and `direct` run where
    the algorithm runs. The methods that take a `task` may run on any worker, so they must keep no state, draw only on
    `task.seed`, and return soon after `task.expired()`.

    Args:
        problem: The problem to search.

    Attributes:
        settings: How `solve` runs this search.
        bound: An objective that no plan can beat, if one is proved before any search.
        infeasible: Whether it is proved before any search that no plan exists.
    """

    settings = Settings()
    bound: float | None = None
    infeasible = False
    objective_step = 0.0  # If above 0, it divides every objective, so a bound within half of it is met.

    # An exact step, if the kind has one: takes the best genes, the last step's notes and a task.
    recombine: Callable[[Sequence[Genes], Json, Task], Finding] | None = None

    def __init__(self, problem: Problem[Plan]) -> None:
        self.problem = problem
        self.layout = Layout.of(problem.segments)

    def mate(self, first: Chromosome, second: Chromosome) -> tuple[Chromosome, Chromosome]:
        """Cross two individuals in place. The default is `cxK2`.

        Args:
            first: One parent.
            second: The other.

        Returns:
            The two individuals.
        """
        return cxK2(first, second, 0.5)

    def mutate(self, individual: Chromosome) -> tuple[Chromosome]:
        """Mutate an individual in place. The default redraws about one gene.

        Args:
            individual: The individual to change.

        Returns:
            A tuple that holds it.
        """
        return mutBounded(individual, 1 / max(1, len(individual)))

    def direct(self, individual: Chromosome, target: Chromosome) -> tuple[Chromosome]:
        """Move an individual toward another in place. The default copies some of the target's segments.

        Args:
            individual: The individual to change.
            target: The one to move toward.

        Returns:
            A tuple that holds the first.
        """
        return mutDirected(individual, target, 0.3, move="segment")

    def distance(self, first: Chromosome, second: Chromosome) -> float:
        """Measure how far apart two individuals are, to keep the population diverse.

        Args:
            first: One individual.
            second: Another.

        Returns:
            The distance, in the unit of `spacing`.
        """
        return distance(first, second)

    def spacing(self, progress: float) -> float:
        """Say how far apart the survivors of a generation should be.

        Args:
            progress: The share of the run that is over.

        Returns:
            The least `distance` between two of them.
        """
        return self.settings.spacing

    def build(self, task: Task) -> Genes:
        """Construct a new plan, quickly. `repair` or `improve` comes next.

        The default draws the genes, and mostly moves them some or all of the way toward an even split.

        Args:
            task: The seed and the deadline of this work.

        Returns:
            Its genes.
        """
        genes, (starts, limits) = random_genes(self.layout, task.seed), self.layout
        normalise(genes, starts, limits)
        lengths = np.diff(starts)
        places = np.arange(1, len(genes) + 1) - np.repeat(starts[:-1], lengths)
        even = places * np.repeat(limits / (lengths + 1), lengths)
        genes += np.rint(task.seed % 4 / 3 * (even - genes)).astype(np.int64)
        normalise(genes, starts, limits)
        return genes

    def adopt(self, plan: Plan) -> Genes:
        """Return genes as near as can be to a user's plan, which may break rules."""
        return self.problem.encode(plan)

    def repair(self, genes: Genes, task: Task) -> Genes:
        """Make a plan legal, and improve it briefly.

        Args:
            genes: The genes of all segments.
            task: The seed and the deadline of this work.

        Returns:
            The genes of the new plan.
        """
        return self._climb(genes, task, trials=10)

    def improve(self, genes: Genes, task: Task) -> Genes:
        """Run the long local search. It must repair an illegal plan too.

        Args:
            genes: The genes of all segments.
            task: The seed and the deadline of this work.

        Returns:
            The genes of a plan that is no worse.
        """
        return self._climb(genes, task, trials=100)

    def polish(self, genes: Genes, task: Task) -> Genes:
        """Choose, at the end of a run, among plans that are as good as the best. The default keeps that one.

        Args:
            genes: The genes of the best plan.
            task: The seed and the deadline of this work.

        Returns:
            The genes of a legal plan that is no worse.
        """
        return genes

    def mended(self, start: Start, task: Task) -> Genes:
        """Return genes for an old plan, changed no more than the rules demand. They may still be illegal."""
        genes = np.asarray(self.adopt(start.plan), np.int64).ravel()
        return self.repair(genes, task) if self.rank(genes)[0] else genes

    def steadied(self, genes: Genes, start: Start, task: Task) -> Genes:
        """Do as `polish` in a run with a start: among plans that are as good, choose one near to that."""
        return genes

    def warm_up(self) -> None:
        """Run each of the search's own kernels once, so that they compile before the clock starts."""

    def rank(self, genes: Genes) -> tuple[float, float]:
        """Return a key by which the better plan is the less."""
        objective, violation = call(self.problem.evaluate, genes)
        return violation, -objective if self.problem.maximize else objective

    def _climb(self, genes: Genes, task: Task, trials: int) -> Genes:
        rng = np.random.default_rng(task.seed)
        best, best_rank = genes, self.rank(genes)
        for trial in range(trials):
            if task.expired():
                break
            lots = trial % 2 == 1
            chance = 1 / max(1, len(self.layout.limits if lots else genes))
            (child,) = mutBounded(OrderedChromosome(best, self.layout), chance, lots=lots, rng=rng)
            if (rank := self.rank(child.genes)) <= best_rank:
                best, best_rank = child.genes, rank
        return best
