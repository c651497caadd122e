"""What comes before generation 0: compiled kernels, and the first population."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from deap.base import Toolbox

from deap_alloc.algorithms.assessors import make_assessor
from deap_alloc.algorithms.journal import Journal
from deap_alloc.algorithms.run import Run, State
from deap_alloc.blackbox.warm_up import warm_up_walks
from deap_alloc.chromosome import Chromosome, OrderedChromosome, UnorderedChromosome, is_legal, sorted_genes
from deap_alloc.core.model import Model
from deap_alloc.core.problem import Problem, Verdict
from deap_alloc.core.task import Task
from deap_alloc.errors import InputError
from deap_alloc.support.seeds import seeded, seeded_globally
from deap_alloc.toolbox import before_improve, default_mode, has_user_code, is_own, is_users
from deap_alloc.toolbox.default import DefaultMode

# Paper mode redraws illegal chromosomes, but only so often: a second or two of work.
MOST_DRAWS = 100_000
MOST_GENES_DRAWN = 100_000_000
PERSISTENCE = 3  # With no legal one yet, it goes on this many times as long.
LAST_RESORT_SECONDS = 0.5


def warm_up(mode: DefaultMode | None) -> None:
    """Compile, or load from the cache, the kernels that the workers need. The others compile when they are called."""
    sorted_genes(OrderedChromosome([1, 0], [(2, 1)]))
    if mode is not None:
        if not mode.coding.individual_type.ordered:
            sorted_genes(UnorderedChromosome([1, 0], [(2, 1)]))
        mode.search.warm_up()
        if mode.objective.counted:
            mode.black_box.moves.kind.warm_up()
            warm_up_walks()


def warm_up_evaluation(problem: Problem) -> None:
    """Do the same for a model's own evaluation, which paper mode runs without any search."""
    if isinstance(problem, Model):
        problem.evaluate_fields(np.zeros(sum(length for length, _ in problem.segments), np.int64))


def first_population(toolbox: Toolbox, size: int, plan: object, run: Run, repair: bool = False) -> list[Chromosome]:
    """Return new individuals, led by the user's plan if there is one. In paper mode there may be none.

    They need `repair` only for an algorithm that does not `improve` them.
    """
    population = [] if plan is None else [_adopted(toolbox, plan, run)]
    with seeded((run.state.seed, "start")), seeded_globally((run.state.seed, "start"), has_user_code(toolbox)):
        newcomers = _newcomers(toolbox, size - len(population), repair)
        if default_mode(toolbox) is None:
            return _legal_draws(toolbox, population, newcomers, size, run)
        halfway = (time.time() + run.deadline) / 2  # A smaller population is better than no time to improve it.
        while len(population) < size and (not population or time.time() < halfway):
            population.append(next(newcomers))
    return population


def last_resort(toolbox: Toolbox, individual: Chromosome, run: Run) -> None:
    """If time ran out before any plan was legal, spend a moment more on repairing one."""
    mode = default_mode(toolbox)
    if mode and run.state.best is None and not run.state.infeasible and time.time() > run.deadline:
        task = Task(0, generation=0, deadline=time.time() + LAST_RESORT_SECONDS, halt=run.halt)
        _evaluator(toolbox, run)(mode.repair(toolbox.clone(individual), task))


def evaluated_start(toolbox: Toolbox, plan: object, run: Run) -> Chromosome | None:
    """Return the evaluated individual for a user's plan if that is legal, else None. The run is not steered by it."""
    _adopted(
        toolbox, plan, aside := replace(run, state=State(run.state.seed, noisy=run.state.noisy), journal=Journal())
    )
    run.state.aside += aside.state.evaluations if run.screen else 0
    run.state.failures += aside.state.failures
    run.start = aside.start
    return aside.state.best


def _newcomers(toolbox: Toolbox, size: int, repair: bool) -> Iterator[Chromosome]:
    """Yield the user's `population` if they registered one, then single individuals without end."""
    if is_users(toolbox, "population"):
        yield from toolbox.population(n=size)
    while True:
        yield toolbox.individual() if repair else before_improve(toolbox, "individual")()


def _adopted(toolbox: Toolbox, plan: object, run: Run) -> Chromosome:
    """Return the individual for a user's plan. If it is legal, the run has its first best."""
    mode = default_mode(toolbox)
    try:
        individual = (
            mode.coding.wrap(mode.search.adopt(plan)) if mode and is_own(toolbox, "encode") else toolbox.encode(plan)
        )
    except InputError as error:
        raise InputError(f"start: {error}") from None
    evaluated, failures = toolbox.clone(individual), run.state.failures
    legal = _evaluator(toolbox, run)(evaluated)
    if run.screen and run.start and not run.start.broken and evaluated.fitness.valid:
        fault = "a call of your function failed" if run.state.failures > failures else "the constraint is broken"
        run.start = Verdict(evaluated.fitness.values[0], []) if legal else Verdict(run.start.objective, [fault])
    if not legal and mode is None:
        logging.getLogger(__package__).warning("The start plan breaks a rule, so the printed rules drop it.")
    return individual if mode else evaluated


def _legal_draws(
    toolbox: Toolbox, given: list[Chromosome], newcomers: Iterator[Chromosome], size: int, run: Run
) -> list[Chromosome]:
    """Draw chromosomes and drop the illegal ones, as printed. If too few are left, repeat those."""
    legal, evaluate = [one for one in given if one.fitness.valid and is_legal(one)], _evaluator(toolbox, run)
    for draws, individual in enumerate(newcomers, 1):
        if evaluate(individual):
            legal.append(individual)
        effort = max(draws / max(size, MOST_DRAWS), draws * len(individual) / MOST_GENES_DRAWN)
        late = time.time() > run.started + run.time_limit / (2 if legal else 1)
        spent = run.state.evaluations >= run.budget
        if len(legal) >= size or effort >= (1 if legal else PERSISTENCE) or late or spent:
            break
    if not legal:
        message = "The printed rules found no legal plan: all %d random chromosomes broke a rule."
        logging.getLogger(__package__).warning(message, draws)
    return [legal[place % len(legal)] for place in range(size)] if legal else []


def _evaluator(toolbox: Toolbox, run: Run) -> Callable[[Chromosome], bool]:
    """Return a function that evaluates an individual here and whatever the time, and tells whether it is legal."""
    assessor = make_assessor(toolbox, replace(run, time_limit=math.inf))

    def evaluate(individual: Chromosome) -> bool:
        return assessor.evaluate([individual]) and is_legal(individual)

    return evaluate
