"""What a kind of problem provides: the `Problem` itself, and the `Search` that tunes the default mode for it."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from .chromosome import Chromosome, Genes, Layout, OrderedChromosome, normalise, random_genes
from .task import Finding, Task
from .tools import cxK2, distance, mutBounded, mutDirected


class Verdict(NamedTuple):
    """A plan's objective, and a sentence for each rule that it breaks."""

    objective: float
    broken: list[str]


@runtime_checkable
class Problem(Protocol):
    """A problem on segmented chromosomes. A subclass gives `segments`, `encode`, `decode` and `evaluate`.

    Genes come as a flat array, ascending within each segment, and are not to be changed.
    """

    segments: Sequence[tuple[int, int]]  # for each segment, its number of genes and its largest gene
    maximize: bool = False

    @abstractmethod
    def encode(self, plan: Any) -> Genes:
        """Return the genes of a plan."""

    @abstractmethod
    def decode(self, genes: Genes) -> Any:
        """Return the plan that genes stand for."""

    @abstractmethod
    def evaluate(self, genes: Genes) -> tuple[float, float]:
        """Return the objective, and by how much the plan breaks the rules: 0 if it is legal."""

    def check(self, plan: Any) -> Verdict:
        """Recount a plan before it is returned, best with no code of the search."""
        objective, violation = self.evaluate(np.asarray(self.encode(plan), np.int64).ravel())
        return Verdict(float(objective), [f"the plan breaks the rules by {violation:g}"] if violation else [])

    def describe(self, plan: Any) -> dict[str, Any]:
        """Return the result's keys for this kind of problem. The plan is None if there is none."""
        return {"plan": plan}

    def fingerprint(self) -> str:
        """Return a text that tells this problem from others, so that it never resumes their checkpoints."""
        starts, limits = Layout.of(self.segments)
        middle = np.repeat(limits // 2, np.diff(starts))
        return repr((type(self).__name__, starts.tolist(), limits.tolist(), [*map(float, self.evaluate(middle))]))

    def search(self) -> "Search":
        """Return the default mode's operators and local search."""
        return Search(self)


@dataclass(frozen=True)
class Settings:
    """How `solve` runs a search, unless it is told otherwise."""

    algorithm: str = "embedded"
    population: int = 20
    cxpb: float = 0.9
    mutpb: float = 0.3
    spacing: float = 1  # the least `Search.distance` between survivors
    patience: int = 200  # the generations without a better plan that count as a stall


class Search:
    """The default mode for one problem. As it stands it climbs by bounded mutation; a subclass knows better.

    `mate`, `mutate` and `direct` are plain operators, run where the algorithm runs. The methods that take
    a `Task` may run on any worker: they keep no state, draw only on its seed, and return soon after it expires.
    """

    settings = Settings()
    bound: float | None = None  # proved before any search
    infeasible = False  # likewise

    # An exact step, if the kind has one: takes the best genes, the last step's notes and a task.
    recombine: Callable[[Sequence[Genes], Any, Task], Finding] | None = None

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self.layout = Layout.of(problem.segments)

    def mate(self, first: Chromosome, second: Chromosome) -> tuple[Chromosome, Chromosome]:
        return cxK2(first, second, 0.5)

    def mutate(self, individual: Chromosome) -> tuple[Chromosome]:
        return mutBounded(individual, 1 / max(1, len(individual)))

    def direct(self, individual: Chromosome, target: Chromosome) -> tuple[Chromosome]:
        return mutDirected(individual, target, 0.3, move="segment")

    def distance(self, first: Chromosome, second: Chromosome) -> float:
        return distance(first, second)

    def spacing(self, progress: float) -> float:
        """Return the least `distance` between survivors when this share of the run is over."""
        return self.settings.spacing

    def build(self, task: Task) -> Genes:
        """Return the genes of a new plan, quickly: `repair` or `improve` comes next."""
        genes = random_genes(self.layout, task.seed)
        normalise(genes, *self.layout)
        return genes

    def adopt(self, plan: Any) -> Genes:
        """Return genes as near as can be to a user's plan, which may break rules."""
        return self.problem.encode(plan)

    def repair(self, genes: Genes, task: Task) -> Genes:
        """Return genes that are made legal and briefly improved."""
        return self._climb(genes, task, trials=10)

    def improve(self, genes: Genes, task: Task) -> Genes:
        """Return genes that are no worse, after a long search."""
        return self._climb(genes, task, trials=100)

    def explain(self, plan: Any, exact: bool, task: Task) -> dict[str, Any]:
        """Return further keys of the result: what limits this plan or, if it is None, why there is none."""
        return {}

    def warm_up(self) -> None:
        """Run each of the search's own kernels once, so that they compile before the clock starts."""

    def rank(self, genes: Genes) -> tuple[float, float]:
        """Return a key by which the better plan is the less."""
        objective, violation = self.problem.evaluate(genes)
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
