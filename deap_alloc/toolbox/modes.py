"""The two modes: which operators stand behind the toolbox's entries."""

from collections.abc import Callable, Sequence

from deap.base import Toolbox

from deap_alloc.chromosome import Chromosome, Genes
from deap_alloc.core.problem import Settings
from deap_alloc.core.task import Finding, Json, Task, in_run, new_task
from deap_alloc.support.seeds import draw_seed
from deap_alloc.tools import cxK1, cxK2, mutBounded, mutDirected, selDiverse, selRoulette

from .coding import Coding, clone

# The paper prints no values; docs/method.md gives the reasons for these.
PAPER = Settings(algorithm="combined", population=100, mutpb=1.0, patience=130)
PK1 = PK2 = 0.5
MUTATED_GENES = 2  # `Pm` is this over the number of genes.
ALPHA = 0.05


class PaperMode:
    """The printed rules alone."""

    settings = PAPER

    def __init__(self, coding: Coding) -> None:
        self.coding = coding

    def register(self, toolbox: Toolbox) -> None:
        toolbox.register("individual", self.coding.draw)
        toolbox.register("mate", _k1_or_k2, pk1=PK1, pk2=PK2)
        toolbox.register("mutate", mutBounded, indpb=min(0.5, MUTATED_GENES / max(1, self.coding.layout.starts[-1])))
        toolbox.register("direct", mutDirected, alpha=ALPHA)
        toolbox.register("select", selRoulette)


def _k1_or_k2(first: Chromosome, second: Chromosome, pk1: float, pk2: float) -> tuple[Chromosome, Chromosome]:
    return cxK1(first, second, pk1) if draw_seed() % 2 else cxK2(first, second, pk2)


class MemeticMode:
    """The default mode: a problem's `Search`, on individuals.

    Stock algorithms know no `improve`, so each operator ends by repairing its child. Ours pass `repair=False`, and
    leave that work to the workers.
    """

    def __init__(self, coding: Coding) -> None:
        self.coding, self.search = coding, coding.problem.search()

    @property
    def settings(self) -> Settings:
        return self.search.settings

    def register(self, toolbox: Toolbox) -> None:
        for name in ("individual", "mate", "mutate", "direct", "repair", "improve", "select"):
            toolbox.register(name, getattr(self, name))

    def individual(self, *, repair: bool = True) -> Chromosome:
        """Build a new plan."""
        return self._finished([self.coding.wrap(self.search.build(Task(draw_seed(), generation=0)))], repair)[0]

    def mate(self, first: Chromosome, second: Chromosome, *, repair: bool = True) -> tuple[Chromosome, ...]:
        """Cross two individuals in place, then repair and briefly improve both."""
        return self._finished(self.search.mate(first, second), repair)

    def mutate(self, individual: Chromosome, *, repair: bool = True) -> tuple[Chromosome, ...]:
        """Mutate an individual in place, then repair and briefly improve it."""
        return self._finished(self.search.mutate(individual), repair)

    def direct(self, individual: Chromosome, target: Chromosome, *, repair: bool = True) -> tuple[Chromosome, ...]:
        """Move an individual toward a target in place, then repair and briefly improve it."""
        return self._finished(self.search.direct(individual, target), repair)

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

    def recombine(self, elite: Sequence[Chromosome], notes: Json, task: Task) -> Finding:
        """Take one exact step on the best individuals."""
        assert self.search.recombine is not None
        finding = self.search.recombine([self.coding.unwrap(individual) for individual in elite], notes, task)
        return finding if finding.child is None else finding._replace(child=self.coding.wrap(finding.child))

    def _finished(self, children: Sequence[Chromosome], repair: bool) -> tuple[Chromosome, ...]:
        return tuple(map(self.repair, children) if repair else children)

    def _rewritten(self, individual: Chromosome, step: Callable[[Genes, Task], Genes], task: Task | None) -> Chromosome:
        individual.genes[:] = step(self.coding.unwrap(individual), task or new_task())
        del individual.fitness.values
        return individual


Mode = PaperMode | MemeticMode
