"""What comes before generation 0: compiled kernels, and the first population."""

import logging
import time
from collections.abc import Iterator

import numpy as np
from deap.base import Toolbox

from deap_alloc.algorithms.run import Run
from deap_alloc.chromosome import (
    Chromosome,
    OrderedChromosome,
    UnorderedChromosome,
    is_legal,
    random_genes,
    sorted_genes,
)
from deap_alloc.core.problem import Problem
from deap_alloc.core.task import Task
from deap_alloc.errors import InputError
from deap_alloc.support.seeds import seeded
from deap_alloc.toolbox import before_improve, memetic_mode, new_population
from deap_alloc.toolbox.modes import MemeticMode
from deap_alloc.tools import cxK1, cxK2, distance, mutBounded, mutDirected

# Paper mode redraws illegal chromosomes, but only so often: a second or two of work.
MOST_DRAWS = 100_000
MOST_GENES_DRAWN = 100_000_000
PERSISTENCE = 3  # With no legal one yet, it goes on this many times as long.
LAST_RESORT_SECONDS = 0.5


def warm_up(mode: MemeticMode | None) -> None:
    """Compile, or load from the cache, the kernels of a run, before its clock starts and its workers need them."""
    with seeded(0):
        for kind in (UnorderedChromosome, OrderedChromosome):
            first, second = kind([1, 0], [(2, 1)]), kind([1, 1], [(2, 1)])
            sorted_genes(first), random_genes(first.layout, 0), distance(first, second, segments=True)
            cxK1(first, second, 0.5), cxK2(first, second, 0.5)
            mutBounded(first, 0.5), mutBounded(first, 0.5, lots=True)
            for move in ("step", "segment", "stride"):
                mutDirected(first, second, 0.5, move=move)
    if mode is not None:
        mode.search.warm_up()


def warm_up_evaluation(problem: Problem) -> None:
    """Do the same for the problem's own `evaluate`, which paper mode runs without any search."""
    problem.evaluate(np.zeros(sum(length for length, _ in problem.segments), np.int64))


def first_population(toolbox: Toolbox, size: int, plan: object, run: Run) -> list[Chromosome]:
    """Return new individuals, led by the user's plan if there is one. In paper mode there may be none."""
    population = [] if plan is None else [_adopted(toolbox, plan, run)]
    with seeded((run.state.seed, "start")):
        newcomers = _newcomers(toolbox, size - len(population))
        if memetic_mode(toolbox) is None:
            return _legal_draws(toolbox, population, newcomers, size, run)
        halfway = (time.time() + run.deadline) / 2  # A smaller population is better than no time to improve it.
        while len(population) < size and (not population or time.time() < halfway):
            population.append(next(newcomers))
    return population


def last_resort(toolbox: Toolbox, individual: Chromosome, run: Run) -> None:
    """If time ran out before any plan was legal, spend a moment more on repairing one."""
    mode = memetic_mode(toolbox)
    if mode and run.state.best is None and not run.state.infeasible and time.time() > run.deadline:
        task = Task(0, generation=0, deadline=time.time() + LAST_RESORT_SECONDS, halt=run.halt)
        _evaluate(toolbox, mode.repair(toolbox.clone(individual), task), run)


def evaluated_start(toolbox: Toolbox, plan: object) -> Chromosome | None:
    """Return the evaluated individual for a user's plan if that is legal, else None."""
    run = Run()
    _adopted(toolbox, plan, run)
    return run.state.best


def _newcomers(toolbox: Toolbox, size: int) -> Iterator[Chromosome]:
    """Yield the user's `population` if they registered one, then single individuals without end."""
    if hasattr(toolbox, "population") and getattr(toolbox.population, "func", None) is not new_population:
        yield from toolbox.population(n=size)
    while True:
        yield before_improve(toolbox, "individual")()


def _adopted(toolbox: Toolbox, plan: object, run: Run) -> Chromosome:
    """Return the individual for a user's plan. If it is legal, the run has its first best."""
    mode = memetic_mode(toolbox)
    try:
        individual = toolbox.encode(plan) if mode is None else mode.coding.wrap(mode.search.adopt(plan))
    except InputError as error:
        raise InputError(f"start: {error}") from None
    evaluated = toolbox.clone(individual)
    if not _evaluate(toolbox, evaluated, run) and mode is None:
        logging.getLogger(__package__).warning("The start plan breaks a rule, so the printed rules drop it.")
    return individual if mode else evaluated


def _legal_draws(
    toolbox: Toolbox, given: list[Chromosome], newcomers: Iterator[Chromosome], size: int, run: Run
) -> list[Chromosome]:
    """Draw chromosomes and drop the illegal ones, as printed. If too few are left, repeat those."""
    legal = list(filter(is_legal, given))
    for draws, individual in enumerate(newcomers, 1):
        if _evaluate(toolbox, individual, run):
            legal.append(individual)
        effort = max(draws / max(size, MOST_DRAWS), draws * len(individual) / MOST_GENES_DRAWN)
        late = time.time() > run.started + run.time_limit / (2 if legal else 1)
        if len(legal) >= size or effort >= (1 if legal else PERSISTENCE) or late:
            break
    return [legal[place % len(legal)] for place in range(size)] if legal else []


def _evaluate(toolbox: Toolbox, individual: Chromosome, run: Run) -> bool:
    individual.fitness.values = toolbox.evaluate(individual)
    run.state.evaluations += 1
    run.state.consider(individual)
    return is_legal(individual)
