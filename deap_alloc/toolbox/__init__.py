"""Registers a problem and the operators on a DEAP toolbox."""

import builtins
from collections.abc import Callable, Iterable
from copy import copy, deepcopy
from functools import partial
from typing import Any

from deap.base import Toolbox

from deap_alloc.chromosome import Chromosome, OrderedChromosome, UnorderedChromosome
from deap_alloc.core.jobs import Improve, Step, Worker
from deap_alloc.core.model import FUNCTIONS, Model
from deap_alloc.core.problem import Problem
from deap_alloc.core.task import Task
from deap_alloc.errors import InputError
from deap_alloc.parallel.borrowed import Borrowed
from deap_alloc.parallel.pool import Map, available_cores
from deap_alloc.support.seeds import draw_seed

from .coding import Coding, clone
from .default import DefaultMode
from .paper import PaperMode
from .sampler import Sampler


class ProblemToolbox(Toolbox):
    """A DEAP toolbox that knows its `mode`, and which entries are still its `own`. The user may replace any."""

    def __init__(self, mode: PaperMode | DefaultMode, map: Map | None) -> None:
        self.mode, self.own = mode, dict[str, object]()
        super().__init__()
        self.register("clone", clone)
        self.register("population", new_population, self)
        for name in ("encode", "decode", "evaluate"):
            self.register(name, getattr(mode.coding, name))
        mode.register(self)
        if map is not None:
            self.register("map", Spread(self, map))
        self.own = {name: entry for name, entry in vars(self).items() if callable(entry)}

    def __setattr__(self, name: str, entry: Any) -> None:
        """Tell the mode of an `evaluate` or a `repair` of the user's: its operators answer to those two."""
        super().__setattr__(name, entry)
        if name in ("evaluate", "repair") and isinstance(self.mode, DefaultMode):
            self.mode.users.pop(name, None)
            if entry is not self.own.get(name, entry):
                self.mode.users[name] = entry

    def __delattr__(self, name: str) -> None:
        super().__delattr__(name)
        if isinstance(self.mode, DefaultMode):
            self.mode.users.pop(name, None)

    def __copy__(self) -> "ProblemToolbox":
        """Give the copy a mode of its own, which follows what is registered on the copy."""
        return self.with_mode(copy(self.mode))

    def with_mode(self, mode: PaperMode | DefaultMode) -> "ProblemToolbox":
        """Return a toolbox with that mode's entries, but for those that the user has replaced or removed here."""
        twin = ProblemToolbox(mode, users_map(self) if is_own(self, "map") else None)
        for name in twin.own.keys() - vars(self).keys():
            delattr(twin, name)
        for name, entry in vars(self).items():
            if name not in ("mode", "own") and not is_own(self, name):
                setattr(twin, name, entry)
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> "ProblemToolbox":
        """Copy all but the map, since a pool cannot be copied."""
        twin = memo[id(self)] = object.__new__(ProblemToolbox)
        given = users_map(self)
        memo[id(given)] = given
        twin.__dict__.update(deepcopy(vars(self), memo))
        return twin


class Spread:
    """A toolbox's map that repairs new individuals on the workers before it evaluates them, and writes them back."""

    def __init__(self, toolbox: Toolbox, given: Map) -> None:
        self.toolbox, self.given, self.pool = toolbox, given, Borrowed(given, available_cores())

    def __reduce__(self) -> tuple:
        return Spread, (self.toolbox, self.given)

    def __call__(self, function: Callable[..., Any], *items: Iterable[Any]) -> Any:
        if function is not self.toolbox.evaluate:
            return self.given(function, *items)
        individuals, mode = list(items[0]), default_mode(self.toolbox)
        steps = [Step("repair", self.toolbox.repair)] if mode and mode.leaves_repair else []
        jobs = [Improve(individual, Task(draw_seed())) for individual in individuals]
        outcomes = list(self.pool.map(Worker(function, steps), jobs))
        for individual, outcome in zip(individuals, outcomes):
            individual[:] = outcome.genes if steps else individual[:]
        return [outcome.fitness.values for outcome in outcomes]


def make_toolbox(
    problem: Problem,
    paper: bool = False,
    ordered: bool = True,
    *,
    individual: type[Chromosome] | None = None,
    map: Map | None = None,
) -> Toolbox:
    """Make a toolbox for DEAP's stock algorithms and for ours.

    Its entries are `individual`, `population`, `encode`, `decode`, `evaluate`, `mate`, `mutate`, `direct`, `select`,
    `clone` and `map`. The default mode adds `repair` and `improve`.

    Args:
        problem: The problem to solve.
        paper: Register the paper's printed rules alone, with no repair and no local search.
        ordered: Whether individuals are of the type `OrderedChromosome`, or else `UnorderedChromosome`.
        individual: A subclass of either type to use in its place, such as one from `creator.create`.
        map: The map of a pool, an executor, a Dask client or SCOOP. Under a stock algorithm, children are then repaired
            on its workers when they are evaluated, and no longer by `mate` and `mutate`.

    Returns:
        A `deap.base.Toolbox`.

    Examples:
        >>> from deap_alloc import Allocation
        >>> toolbox = make_toolbox(Allocation(demand=[30, 10], capacity=[25, 40], cost=[[1, 2], [4, 3]]))
        >>> toolbox.evaluate(toolbox.encode([[25, 5], [0, 10]]))
        (65.0,)
    """
    require_problem(problem)
    if individual is not None and not issubclass(individual, OrderedChromosome | UnorderedChromosome):
        raise TypeError("`individual` must be a subclass of OrderedChromosome or UnorderedChromosome")
    if isinstance(problem, Model):
        problem.refresh()
    coding = Coding(problem, individual or (OrderedChromosome if ordered else UnorderedChromosome))
    return ProblemToolbox(PaperMode(coding) if paper else DefaultMode(coding, repairs=map is None), map)


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        lacking = "has no `segments`" if Problem in type(problem).__mro__ else "is not a Problem"
        raise TypeError(f"a {type(problem).__name__} {lacking}; subclass `Problem`, or `read` one from a file")


def new_population(toolbox: Toolbox, n: int) -> list[Chromosome]:
    """Return `n` individuals, by whatever is registered as `individual` when it is called."""
    if mode := default_mode(toolbox):
        mode.black_box.forget()
    return [toolbox.individual() for _ in range(n)]


def default_mode(toolbox: Toolbox) -> DefaultMode | None:
    """Return the default mode of a toolbox. One in paper mode has none, and nor has one that a user has built."""
    return toolbox.mode if isinstance(toolbox, ProblemToolbox) and isinstance(toolbox.mode, DefaultMode) else None


def is_own(toolbox: Toolbox, name: str) -> bool:
    """Tell whether an entry is still the one that `make_toolbox` registered, neither replaced nor decorated."""
    return isinstance(toolbox, ProblemToolbox) and getattr(toolbox, name, None) is toolbox.own.get(name, False)


def is_users(toolbox: Toolbox, name: str) -> bool:
    return hasattr(toolbox, name) and not is_own(toolbox, name)


def has_user_code(toolbox: Toolbox) -> bool:
    """Tell whether a run on this toolbox calls any function of the user's, apart from a map."""
    if not isinstance(toolbox, ProblemToolbox):
        return True
    problem = toolbox.mode.coding.problem
    entries = (name for name, entry in vars(toolbox).items() if callable(entry) and name not in ("map", "recombine"))
    built_in = isinstance(problem, Model) and type(problem).__module__.startswith("deap_alloc.")
    return (
        not built_in or any(map(callable, vars(problem).values())) or not all(is_own(toolbox, name) for name in entries)
    )


def before_improve(toolbox: Toolbox, name: str) -> Callable[..., Any]:
    """Return an operator for children that go to `improve` next. If both are our own, it skips its repair."""
    operator = getattr(toolbox, name)
    skips = default_mode(toolbox) and is_own(toolbox, name) and is_own(toolbox, "improve")
    return partial(operator, repair=False) if skips else operator


def make_worker(toolbox: Toolbox, screen: Coding | None, skip: bool = False) -> Worker:
    """Return the function that does a toolbox's jobs. A user's `repair` comes last, so that what it sets stays set.

    With a `screen`, each call of the user's functions is a job of its own, on a plan which that finds legal.
    """
    steps = [Step("improve", toolbox.improve)] if hasattr(toolbox, "improve") else []
    if is_users(toolbox, "repair"):
        steps.append(Step("repair", toolbox.repair))
    users_evaluate = toolbox.evaluate if is_users(toolbox, "evaluate") else None
    sampler = None if screen is None else Sampler(screen, users_evaluate, skip)
    return Worker(toolbox.evaluate, steps, getattr(toolbox, "recombine", None), sampler)


def users_map(toolbox: Toolbox) -> Map | None:
    """Return the map that the user has put on a toolbox, if any."""
    given = toolbox.map
    given = given.func if isinstance(given, partial) and not given.args and not given.keywords else given
    return given.given if isinstance(given, Spread) else None if given is builtins.map else given


def copy_for(problem: Problem, toolbox: Toolbox) -> Toolbox:
    """Return a copy of a user's toolbox for a run on this problem, unless the toolbox was made for another."""
    if isinstance(problem, Model) and isinstance(toolbox, ProblemToolbox):
        problem.refresh()
        if not _is_for(problem, toolbox):
            raise InputError("toolbox: it was made for another problem; call `make_toolbox` on this one")
    twin = copy(toolbox)
    if mode := default_mode(twin):
        mode.black_box.forget()
        mode.repairs = True  # A run has a map of its own, which repairs nothing.
    return twin


def carried_over(toolbox: Toolbox, given: Problem, restated: Problem) -> Toolbox:
    """Return the toolbox for a problem that has gained an old plan's pins, its frozen part or a price of changes."""
    if restated is given or not isinstance(toolbox, ProblemToolbox) or not _is_for(given, toolbox):
        return toolbox
    if _is_for(restated, toolbox):
        return toolbox
    coding = Coding(restated, toolbox.mode.coding.individual_type)
    tied = ["encode", "decode", "evaluate", "improve"]  # A user's entry may call ours, for the problem as given.
    if not coding.layout.matches(toolbox.mode.coding.layout):
        tied += ["individual", "mate", "mutate", "direct", "repair"]
    if replaced := [name for name in tied if is_users(toolbox, name)]:
        cause = f"your own `{replaced[0]}` is for the problem without pins, a freeze or a change_cost"
        raise InputError(f"toolbox: {cause}; leave those out, or keep the toolbox's `{replaced[0]}`")
    return toolbox.with_mode(DefaultMode(coding) if default_mode(toolbox) else PaperMode(coding))


def _is_for(problem: Problem, toolbox: ProblemToolbox) -> bool:
    own = toolbox.mode.coding.problem
    if own is problem or not (isinstance(own, Model) and isinstance(problem, Model)):
        return own is problem
    return own.fingerprint() == problem.fingerprint() and all(
        getattr(own, name) == getattr(problem, name) for name in FUNCTIONS
    )
