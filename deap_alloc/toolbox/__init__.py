"""Registers a problem and the operators on a DEAP toolbox."""

from collections.abc import Callable
from functools import partial
from typing import Any

from deap.base import Toolbox

from deap_alloc.chromosome import Chromosome, OrderedChromosome, UnorderedChromosome
from deap_alloc.core.problem import Problem

from .coding import Coding, clone
from .modes import MemeticMode, Mode, PaperMode


class ProblemToolbox(Toolbox):
    """A DEAP toolbox that knows its `mode`. The user may register or decorate any entry."""

    def __init__(self, mode: Mode) -> None:
        super().__init__()
        self.mode = mode
        self.register("clone", clone)
        self.register("population", new_population, self)
        for name in ("encode", "decode", "evaluate"):
            self.register(name, getattr(mode.coding, name))
        mode.register(self)


def make_toolbox(
    problem: Problem, paper: bool = False, ordered: bool = True, *, individual: type[Chromosome] | None = None
) -> Toolbox:
    """Make a toolbox for DEAP's stock algorithms and for ours.

    Its entries are `individual`, `population`, `encode`, `decode`, `evaluate`, `mate`, `mutate`, `direct`, `select`,
    `clone` and `map`. The default mode adds `repair` and `improve`.

    Args:
        problem: The problem to solve.
        paper: Numbering the paper's printed rules alone, with no repair and no local search.
        ordered: Whether individuals are of the type `OrderedChromosome`, or else `UnorderedChromosome`.
        individual: A subclass of either type to use in its place, such as one from `creator.create`.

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
    coding = Coding(problem, individual or (OrderedChromosome if ordered else UnorderedChromosome))
    return ProblemToolbox(PaperMode(coding) if paper else MemeticMode(coding))


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        lacking = "has no `segments`" if Problem in type(problem).__mro__ else "is not a Problem"
        raise TypeError(f"a {type(problem).__name__} {lacking}; subclass `Problem`, or `read` one from a file")


def new_population(toolbox: Toolbox, n: int) -> list[Chromosome]:
    """Return `n` individuals, by whatever is registered as `individual` when it is called."""
    return [toolbox.individual() for _ in range(n)]


def memetic_mode(toolbox: Toolbox) -> MemeticMode | None:
    """Return the default mode of a toolbox. One in paper mode has none, and nor has one that a user has built."""
    return toolbox.mode if isinstance(toolbox, ProblemToolbox) and isinstance(toolbox.mode, MemeticMode) else None


def is_own(toolbox: Toolbox, name: str) -> bool:
    """Tell whether an entry is still the default mode's own, neither replaced nor decorated."""
    own = getattr(memetic_mode(toolbox), name, None)
    return own is not None and getattr(getattr(toolbox, name, None), "func", None) == own


def before_improve(toolbox: Toolbox, name: str) -> Callable[..., Any]:
    """Return an operator for children that go to `improve` next. If both are our own, it skips its repair."""
    operator = getattr(toolbox, name)
    return partial(operator, repair=False) if is_own(toolbox, name) and is_own(toolbox, "improve") else operator
