"""What comes before generation 0: compiled kernels, and the first population."""

import time
from typing import Any

from deap.base import Toolbox

from .chance import seeded
from .chromosome import OrderedChromosome, UnorderedChromosome, is_legal, random_genes, sorted_genes
from .problem import Search
from .run import Run
from .task import Task, improving_later
from .tools import cxK1, cxK2, distance, mutBounded, mutDirected

# Paper mode redraws illegal chromosomes, but only so often: a second or two of work.
MOST_DRAWS = 100_000
MOST_GENES_DRAWN = 100_000_000


def warm_up(search: Search | None) -> None:
    """Compile, or load from the cache, the kernels of a run, before its clock starts and its workers need them."""
    with seeded(0):
        for kind in (UnorderedChromosome, OrderedChromosome):
            first, second = kind([1, 0], [(2, 1)]), kind([1, 1], [(2, 1)])
            sorted_genes(first), random_genes(first.layout, 0), distance(first, second, segments=True)
            cxK1(first, second, 0.5), cxK2(first, second, 0.5)
            mutBounded(first, 0.5), mutBounded(first, 0.5, lots=True)
            for move in ("step", "segment", "stride"):
                mutDirected(first, second, 0.5, move=move)
    if search is not None:
        search.warm_up()


def first_population(toolbox: Toolbox, size: int, plan: Any, run: Run) -> list[Any]:
    """Return new individuals, led by the user's plan if there is one. In paper mode there may be none."""
    population = [] if plan is None else [_adopted(toolbox, plan, run)]
    with seeded((run.state.seed, "start")):
        if not hasattr(toolbox, "tuned"):
            return _legal_draws(toolbox, population, size, run)
        while len(population) < size and (not population or not Task(0, deadline=run.deadline).expired()):
            population.append(new_individual(toolbox))
    return population


def new_individual(toolbox: Toolbox) -> Any:
    """Return an individual without the brief search that `improve` would repeat."""
    token = improving_later.set(hasattr(toolbox, "improve"))
    try:
        return toolbox.individual()
    finally:
        improving_later.reset(token)


def evaluated_start(toolbox: Toolbox, plan: Any) -> Any:
    """Return the evaluated individual for a user's plan if that is legal, else None."""
    run = Run()
    _adopted(toolbox, plan, run)
    return run.state.best


def _adopted(toolbox: Toolbox, plan: Any, run: Run) -> Any:
    """Return the individual for a user's plan. If it is legal, the run has its first best."""
    tuned = getattr(toolbox, "tuned", None)
    individual = toolbox.encode(plan) if tuned is None else tuned.coding.wrap(tuned.search.adopt(plan))
    evaluated = toolbox.clone(individual)
    _evaluate(toolbox, evaluated, run)
    return individual if tuned else evaluated


def _legal_draws(toolbox: Toolbox, given: list[Any], size: int, run: Run) -> list[Any]:
    """Draw chromosomes and drop the illegal ones, as printed. If too few are left, repeat those."""
    legal = list(filter(is_legal, given))
    genes = draws = 0
    while len(legal) < size and draws < max(size, MOST_DRAWS) and genes < MOST_GENES_DRAWN:
        individual = toolbox.individual()
        if _evaluate(toolbox, individual, run):
            legal.append(individual)
        genes, draws = genes + len(individual), draws + 1
        if run.time_limit < float("inf") and time.time() > run.started + run.time_limit / (2 if legal else 1):
            break
    return [legal[place % len(legal)] for place in range(size)] if legal else []


def _evaluate(toolbox: Toolbox, individual: Any, run: Run) -> bool:
    individual.fitness.values = toolbox.evaluate(individual)
    run.state.evaluations += 1
    run.state.consider(individual)
    return is_legal(individual)
