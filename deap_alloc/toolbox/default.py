"""The default mode's entries. They are `Memetic` while the objective is the model's own, and else `BlackBox`."""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from copy import deepcopy
from typing import Any

from deap.base import Toolbox

from deap_alloc.blackbox.memory import Memory
from deap_alloc.chromosome import Chromosome
from deap_alloc.core.model import Model
from deap_alloc.core.problem import Search, Settings
from deap_alloc.core.task import Finding, Json, Task, in_run, new_task
from deap_alloc.support.seeds import draw_seed
from deap_alloc.tools import selDiverse

from .black_box import SETTINGS, BlackBox, Children
from .coding import Coding, clone, rewritten
from .memetic import Memetic
from .objective import Objective
from .sampler import Sampler

# While one of our algorithms breeds, it does the learning, and this is what it knows.
run_memory: ContextVar[Memory | None] = ContextVar("run_memory", default=None)
# True in a `solve` that counts calls, whatever the algorithm: no operator may then make a call of its own.
metered: ContextVar[bool] = ContextVar("metered", default=False)


class DefaultMode:
    """Stock algorithms know no `improve`, so each operator ends by repairing its child. Ours pass `repair=False`.

    Attributes:
        users: The `evaluate` and the `repair` that the user has registered, if any.
        repairs: False if the toolbox's map repairs children, in place of the operators.
        unsure: As in `Objective`.
    """

    def __init__(self, coding: Coding, repairs: bool = True) -> None:
        self.coding, self.repairs, self.unsure = coding, repairs, False
        self.users: dict[str, Callable[..., Any]] = {}
        self._revision: object = object()
        self._refresh()

    def __copy__(self) -> "DefaultMode":
        twin = object.__new__(DefaultMode)
        black_box = BlackBox(self.search, deepcopy(self.black_box.experience))
        vars(twin).update(vars(self), users=dict(self.users), _black_box=black_box)
        return twin

    @property
    def search(self) -> Search:
        """The search of the problem as it now stands."""
        self._refresh()
        return self._memetic.search

    @property
    def black_box(self) -> BlackBox:
        self._refresh()
        return self._black_box

    @property
    def objective(self) -> Objective:
        return Objective(self.coding, self.search, self.users.get("evaluate"), self.unsure)

    @property
    def settings(self) -> Settings:
        own = self.search.settings
        is_bare_and_tuned = not isinstance(self.coding.problem, Model) and own != Settings()
        return SETTINGS if self.objective.counted and not is_bare_and_tuned else own

    @property
    def leaves_repair(self) -> bool:
        """Whether children are left for the map to repair. A black box never leaves them: what it learns is here."""
        return not self.repairs and isinstance(self._operators, Memetic)

    def register(self, toolbox: Toolbox) -> None:
        for name in ("individual", "mate", "mutate", "direct", "repair", "improve", "select"):
            toolbox.register(name, getattr(self, name))

    def individual(self, *, repair: bool = True) -> Chromosome:
        """Build a new plan."""
        built = self.coding.wrap(self.search.build(Task(draw_seed(), generation=0)))
        if "evaluate" in self.users and len(built.fitness.weights) > 1:
            self.black_box.experience.differs = True
        return self._finished([built], repair)[0]

    def mate(self, first: Chromosome, second: Chromosome, *, repair: bool = True) -> Children:
        """Cross two individuals in place, then repair and briefly improve both."""
        return self._bred(lambda: self.search.mate(first, second), [first, second], repair)

    def mutate(self, individual: Chromosome, *, repair: bool = True) -> Children:
        """Mutate an individual in place, then repair and briefly improve it."""
        return self._bred(lambda: self._operators.mutate(individual), [individual], repair)

    def direct(self, individual: Chromosome, target: Chromosome, *, repair: bool = True) -> Children:
        """Move an individual toward a target in place, then repair and briefly improve it."""
        return self._bred(lambda: self._operators.direct(individual, target), [individual], repair)

    def repair(self, individual: Chromosome, task: Task | None = None) -> Chromosome:
        """Repair and briefly improve an individual, in place."""
        alone = task is None and not in_run() and run_memory.get() is None
        genes, task = self.coding.unwrap(individual), task or new_task()
        if alone and not (self._differs or self._sparing or isinstance(self.coding.problem, Model)):
            return rewritten(individual, self.search.repair(genes, task))
        genes = (operators := self._operators).repair(genes, task)
        if alone and isinstance(operators, BlackBox):
            genes = operators.guided(genes, task)
        return rewritten(individual, genes)

    def improve(self, individual: Chromosome, task: Task | None = None) -> Chromosome:
        """Return a copy of an individual that is no worse, after the long local search.

        In a run under a function of the user's, only the run calls that function.
        """
        alone = task is None and not in_run()
        genes, task = self.coding.unwrap(individual), task or new_task()
        operators = self.black_box if self.objective.counted else self._memetic
        improved = rewritten(clone(individual), operators.improve(genes, task))
        if alone and self.objective.counted:
            sampler = Sampler(self.coding, self.users.get("evaluate"))
            return self.black_box.climbed([clone(individual), improved], sampler, task)
        if alone and len(improved.fitness.weights) == 1:
            improved.fitness.values = self.coding.evaluate(improved)
        return improved

    def select(self, individuals: Sequence[Chromosome], k: int, progress: float = 1.0) -> list[Chromosome]:
        """Keep the best that are far enough apart for this stage of the run."""
        return selDiverse(individuals, k, self._operators.spacing(progress), self.search.distance)

    def recombine(self, elite: Sequence[Chromosome], notes: Json, task: Task) -> Finding:
        """Take one exact step on the best individuals."""
        assert self.search.recombine is not None
        finding = self.search.recombine([self.coding.unwrap(individual) for individual in elite], notes, task)
        finding = finding if self.objective.bounded else finding._replace(bound=None)
        if finding.child is None:
            return finding
        return finding._replace(child=rewritten(clone(elite[0]), finding.child))

    def _refresh(self) -> None:
        if self._revision is not self.coding.revision:
            search, self._revision = self.coding.problem.search(), self.coding.revision
            self._memetic, self._black_box = Memetic(search), BlackBox(search)

    @property
    def _differs(self) -> bool:
        return "evaluate" in self.users and (run_memory.get() or self.black_box.experience).differs

    @property
    def _sparing(self) -> bool:
        """Whether the operators must do without the problem's `evaluate`. Outside `solve`, a bare one's is free."""
        return self.objective.opaque and (metered.get() or isinstance(self.coding.problem, Model))

    @property
    def _operators(self) -> Memetic | BlackBox:
        return self.black_box if self.objective.opaque or self._differs else self._memetic

    def _bred(self, operator: Callable[[], Sequence[Chromosome]], parents: list[Chromosome], repair: bool) -> Children:
        """Apply an operator. Under a stock algorithm and a function of the user's, learn from earlier children."""
        if not self.objective.counted:
            return self._finished(operator(), repair)
        for parent in parents:
            self.coding.unwrap(parent)  # It may be of the same problem without its functions.
        if not repair or run_memory.get() is not None:
            return self._finished(operator(), repair)
        self.black_box.inherit(parents)
        experience = self.black_box.experience
        for genes, fitness, base in experience.news(parents):
            if "evaluate" in self.users and not experience.differs and not self._sparing:
                experience.differs = not self.objective.agrees(self.coding.wrap(genes), fitness.values)
            if experience.differs or self._sparing:
                experience.learn(self.black_box.moves, genes, fitness, base)
        return self.black_box.watched(lambda: self._finished(operator(), repair), parents)

    def _finished(self, children: Sequence[Chromosome], repair: bool) -> Children:
        if not repair or self.leaves_repair:
            return tuple(children)
        repaired = map(self.users.get("repair", self.repair), children)
        return tuple(child[0] if isinstance(child, tuple) else child for child in repaired)
