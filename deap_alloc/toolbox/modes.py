"""The two modes: which operators stand behind the toolbox's entries."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from deap.base import Toolbox

from deap_alloc.blackbox.climber import Climber, observation
from deap_alloc.blackbox.memory import Memory, key_of
from deap_alloc.chromosome import Chromosome, Genes
from deap_alloc.core.model import Model
from deap_alloc.core.neighbourhood import Learnt, Neighbourhood, Observation
from deap_alloc.core.problem import Search, Settings
from deap_alloc.core.task import Finding, Json, Task, in_run, new_task
from deap_alloc.support.seeds import draw_seed
from deap_alloc.tools import cxK1, cxK2, mutBounded, mutDirected, selDiverse, selRoulette

from .coding import Coding, Screened, clone

# The paper prints no values; docs/method.md gives the reasons for these.
PAPER = Settings(algorithm="combined", population=100, mutpb=1.0, patience=130)
PK1 = PK2 = 0.5
MUTATED_GENES = 2  # `Pm` is this over the number of genes.
ALPHA = 0.05

BLACK_BOX = Settings(algorithm="embedded", population=8, cxpb=0.9, mutpb=0.5, patience=30)
BLIND_MOVES = 4  # The first kinds of move in a `Neighbourhood` follow no model.
LONE_CALLS = 200  # of a black box, in an `improve` that is called outside a run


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
    leave that work to the workers. If the objective is a `black_box`, the model's own cost may lead away from it:
    then a child is only made legal, and guided by what the fitness of earlier parents has shown.
    """

    def __init__(self, coding: Coding, repairs: bool = True) -> None:
        self.coding, self.repairs = coding, repairs  # Without `repairs`, the toolbox's map does that.
        self._search, self._revision = coding.problem.search(), coding.revision
        self.toolbox: Toolbox | None = None
        self.users_evaluate = False
        self._guide: tuple[Neighbourhood, Memory, list[Observation]] | None = None

    def __getstate__(self) -> dict[str, object]:
        """A worker needs neither the toolbox, whose map may not pickle, nor what was learnt here."""
        return vars(self) | {"toolbox": None, "_guide": None}

    @property
    def search(self) -> Search:
        """The search of the problem as it now stands."""
        if self._revision is not self.coding.revision:
            self._search, self._revision, self._guide = self.coding.problem.search(), self.coding.revision, None
        return self._search

    @property
    def black_box(self) -> bool:
        """Whether plans are judged by a function of the user's, which the compiled search cannot see into."""
        problem, search = self.coding.problem, type(self.search)
        if isinstance(problem, Model):
            return self.users_evaluate or problem.has_functions
        return self.users_evaluate or (search.improve, search.repair) == (Search.improve, Search.repair)

    @property
    def knows_objective(self) -> bool:
        """Whether the search's bounds are on the objective that counts. A constraint only narrows the problem."""
        problem = self.coding.problem
        altered = isinstance(problem, Model) and (problem.extra_cost is not None or problem.overrides_evaluate)
        return not (altered or self.users_evaluate)

    @property
    def settings(self) -> Settings:
        return BLACK_BOX if self.black_box and isinstance(self.coding.problem, Model) else self.search.settings

    def register(self, toolbox: Toolbox) -> None:
        self.toolbox = toolbox
        for name in ("individual", "mate", "mutate", "direct", "repair", "improve", "select"):
            toolbox.register(name, getattr(self, name))

    def neighbourhood(self, memory: Learnt) -> Neighbourhood:
        problem = self.coding.problem
        return (
            problem.neighbourhood(self.search, memory)
            if isinstance(problem, Model)
            else Neighbourhood(problem, self.search, memory)
        )

    def individual(self, *, repair: bool = True) -> Chromosome:
        """Build a new plan."""
        return self._finished([self.coding.wrap(self.search.build(Task(draw_seed(), generation=0)))], repair)[0]

    def mate(self, first: Chromosome, second: Chromosome, *, repair: bool = True) -> tuple[Chromosome, ...]:
        """Cross two individuals in place, then repair and briefly improve both."""
        self._watch([first, second], repair)
        return self._finished(self.search.mate(first, second), repair)

    def mutate(self, individual: Chromosome, *, repair: bool = True) -> tuple[Chromosome, ...]:
        """Mutate an individual in place, then repair and briefly improve it."""
        self._watch([individual], repair)
        if not self.black_box or not isinstance(self.coding.problem, Model):
            return self._finished(self.search.mutate(individual), repair)
        rng = np.random.default_rng(draw_seed())
        for _ in range(rng.geometric(0.5)):  # The model's own mutation relies on the local search to size lots.
            moved = self._moves.propose(
                Observation(self.coding.unwrap(individual), (), 0), int(rng.integers(BLIND_MOVES)), rng
            )
            individual.genes[:] = individual.genes if moved is None else moved
        return self._finished([individual], repair)

    def direct(self, individual: Chromosome, target: Chromosome, *, repair: bool = True) -> tuple[Chromosome, ...]:
        """Move an individual toward a target in place, then repair and briefly improve it."""
        mover = self._moves if self.black_box else self.search
        return self._finished(mover.direct(individual, target), repair)

    def repair(self, individual: Chromosome, task: Task | None = None) -> Chromosome:
        """Repair and briefly improve an individual, in place."""
        alone = task is None and not in_run()
        genes, task = self.coding.unwrap(individual), task or new_task()
        if not self.black_box:
            return rewritten(individual, self.search.repair(genes, task))
        if alone and not self.users_evaluate and not isinstance(self.coding.problem, Model):
            return rewritten(individual, self.search.repair(genes, task))
        genes = self._moves.legal(genes, task)
        return rewritten(individual, self._moves.guided(genes, np.random.default_rng(task.seed)) if alone else genes)

    def improve(self, individual: Chromosome, task: Task | None = None) -> Chromosome:
        """Return a copy of an individual that is no worse, after the long local search.

        In a run under a black box, only the run calls the user's function.
        """
        alone = task is None and not in_run()
        genes, task, improved = self.coding.unwrap(individual), task or new_task(), clone(individual)
        if not self.black_box or self._model_proposes(task):
            rewritten(improved, self.search.improve(genes, task))
        else:
            rewritten(improved, self._moves.legal(genes, task))
        if alone and self.black_box:
            return self._climbed(improved, task.seed)
        if alone and len(improved.fitness.weights) == 1:
            improved.fitness.values = self.coding.evaluate(improved)
        return improved

    def select(self, individuals: Sequence[Chromosome], k: int, progress: float = 1.0) -> list[Chromosome]:
        """Keep the best that are far enough apart for this stage of the run."""
        return selDiverse(
            individuals, k, self.search.spacing(1.0 if self.black_box else progress), self.search.distance
        )

    def recombine(self, elite: Sequence[Chromosome], notes: Json, task: Task) -> Finding:
        """Take one exact step on the best individuals."""
        assert self.search.recombine is not None
        if not self.knows_objective and not self.coding.refusal(elite[0]):  # All it could give is a first legal plan.
            return Finding(notes=notes)
        if (
            self.black_box and task.generation.bit_count() > 1
        ):  # It knows no constraint, so it is taken ever less often.
            return Finding(notes=notes)
        finding = self.search.recombine([self.coding.unwrap(individual) for individual in elite], notes, task)
        finding = finding if self.knows_objective else finding._replace(bound=None)
        return finding if finding.child is None else finding._replace(child=self.coding.wrap(finding.child))

    def forget(self) -> None:
        """Begin anew with a new population, so that a seed gives the same run again."""
        self._guide = None

    @property
    def _moves(self) -> Neighbourhood:
        return self._guidance()[0]

    def _guidance(self) -> tuple[Neighbourhood, Memory, list[Observation]]:
        if self._guide is None or self._guide[0].search is not self.search:
            memory = Memory()
            self._guide = self.neighbourhood(memory.learnt), memory, []
        return self._guide

    def _model_proposes(self, task: Task) -> bool:
        """Under a black box, the problem's own search improves every new plan, and then ever fewer children."""
        if type(self.search).improve is Search.improve:  # That would call the black box.
            return False
        return task.generation == 0 or task.seed % max(8, task.generation) < 1 + self.knows_objective

    def _watch(self, parents: list[Chromosome], repair: bool) -> None:
        """Learn from the parents that a stock algorithm has evaluated, each compared with the one before."""
        for parent in parents if repair and self.black_box else ():
            moves, memory, last = self._guidance()
            if parent.fitness.valid and (key := key_of(self.coding.unwrap(parent))) not in memory.seen:
                memory.note(key, ())
                if (seen := observation(clone(parent))).objectives:
                    moves.learn(seen, last.pop() if last else seen)
                    last.append(seen)

    def _finished(self, children: Sequence[Chromosome], repair: bool) -> tuple[Chromosome, ...]:
        if not repair or not (self.repairs or self.black_box):
            return tuple(children)
        repaired = map(getattr(self.toolbox, "repair", self.repair), children)
        return tuple(child[0] if isinstance(child, tuple) else child for child in repaired)

    def _climbed(self, start: Chromosome, seed: int) -> Chromosome:
        memory, function = Memory(), getattr(self.toolbox, "evaluate", self.coding.evaluate)
        function = Screened(self.coding, function) if self.users_evaluate else function

        def evaluate(plans: list[Genes]) -> list[Chromosome | None]:
            individuals = [rewritten(clone(start), genes) for genes in plans]
            for individual in individuals:
                individual.fitness.values = self.coding.refusal(individual) or function(individual)
                memory.note(key_of(individual.genes), ())
            return list(individuals)

        climber = Climber(self.neighbourhood(memory.learnt), memory, evaluate)
        return climber.climb(cast(Chromosome, evaluate([start.genes])[0]), LONE_CALLS // 2, 2, seed)


def rewritten(individual: Chromosome, genes: Genes) -> Chromosome:
    individual.genes[:] = genes
    del individual.fitness.values
    return individual


Mode = PaperMode | MemeticMode
