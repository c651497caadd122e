"""One run, start to finish."""

import logging
import math
import secrets
import time
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial

from deap.base import Toolbox

from deap_alloc.algorithms import Outcome, eaCombined, eaEmbedded, eaGenetic, eaSequential, eaSwarm
from deap_alloc.algorithms.run import Run, State
from deap_alloc.core.model import Model
from deap_alloc.core.problem import Plan, Problem, Settings
from deap_alloc.core.result import Result, Status
from deap_alloc.core.task import Task
from deap_alloc.errors import Interrupted, WorkerError
from deap_alloc.parallel.threads import awaited
from deap_alloc.support.compiled import watch_compilation
from deap_alloc.toolbox import make_toolbox, memetic_mode
from deap_alloc.toolbox.modes import PAPER

from .checkpoint import Checkpoint
from .options import ALGORITHMS, Options
from .start import evaluated_start, first_population, last_resort, warm_up, warm_up_evaluation
from .workers import open_map

_ALGORITHMS: dict[str, Callable[..., Outcome]] = dict(
    zip(ALGORITHMS, (eaGenetic, eaSwarm, eaSequential, eaEmbedded, eaCombined))
)

EXPLAIN_SECONDS = 1.0  # What a run may spend on explaining its result, even if its time is up.
STARTING_SHARE = 0.1  # Of a time limit, the most that is charged for starting the workers.


def evolve(
    problem: Problem[Plan], toolbox: Toolbox | None, start: Plan | None, options: Options, spare: float
) -> Result:
    """Search for the best plan, and return it checked. The caller keeps `spare` seconds of the limit for itself."""
    saved = Checkpoint(problem, options, options.paper if toolbox is None else memetic_mode(toolbox) is None)
    state = State(seed=secrets.randbelow(2**31) if saved.options.seed is None else int(saved.options.seed))
    run = Run(state, time.time(), max(options.seconds - spare, options.seconds / 2))
    if (progress := options.progress) is not None:
        run.observe = lambda state: progress(run.progress(options.ngen), _objective(state), state.bound)
    try:
        toolbox = _prepared(problem, toolbox, options, run)
        settings = mode.settings if (mode := memetic_mode(toolbox)) else PAPER
        options = _settled(saved.options, settings, run)
        saved.resume(toolbox, state)
        if state.population and start is not None:
            saved.keep(evaluated_start(toolbox, start))
        with saved.saving(run, options):
            _search(toolbox, settings, start, options, run)
        return _result(problem, toolbox, run, options.exact, explain=True)
    except (KeyboardInterrupt, WorkerError) as cause:
        error = cause if isinstance(cause, WorkerError) else Interrupted()
        error.result = _result(problem, toolbox, run, options.exact, explain=False)
        raise error from None
    finally:
        run.halt.called = True


def _prepared(problem: Problem, given: Toolbox | None, options: Options, run: Run) -> Toolbox:
    """Return a toolbox of the run's own, with its kernels compiled off the clock."""
    with watch_compilation() as compilation:
        toolbox = make_toolbox(problem, options.paper) if given is None else copy(given)
        warm_up(mode := memetic_mode(toolbox))
        warm_up_evaluation(problem)
    run.started += compilation.seconds
    if mode is not None:
        run.state.bound, run.state.infeasible = mode.search.bound, mode.search.infeasible
        if options.exact and mode.search.recombine is not None:
            toolbox.register("recombine", mode.recombine)
    return toolbox


def _settled(options: Options, settings: Settings, run: Run) -> Options:
    """Return the options with the problem's own choices in place of those left open."""
    algorithm, population = options.algorithm or settings.algorithm, options.population or settings.population
    return replace(options, algorithm=algorithm, population=int(population), seed=run.state.seed)


def _search(toolbox: Toolbox, settings: Settings, start: object, options: Options, run: Run) -> None:
    """Run the algorithm on the workers, from the state's population or a new one."""
    state = run.state
    assert options.algorithm and options.population
    run.patience = settings.patience if options.unlimited else math.inf
    if state.infeasible or (state.population and run.progress(options.ngen) == 1):
        return
    individuals = list(state.population) or first_population(toolbox, options.population, start, run)
    if not individuals:
        message = "The printed rules found no legal plan: all %d random chromosomes broke a rule."
        logging.getLogger(__package__).warning(message, state.evaluations)
        return
    asked = time.time()
    with open_map(toolbox, options, partial(warm_up, memetic_mode(toolbox))) as mapper:
        run.started += max(0.0, time.time() - asked - STARTING_SHARE * run.time_limit)
        toolbox.register("map", mapper)
        try:
            _ALGORITHMS[options.algorithm](individuals, toolbox, settings.cxpb, settings.mutpb, options.ngen, run=run)
        except BaseException:
            run.halt.called = True  # Before the map closes, so that its threads can leave.
            raise
    last_resort(toolbox, individuals[0], run)


def _objective(state: State) -> float | None:
    return None if state.best is None else state.best.fitness.values[0]


def _result(problem: Problem, toolbox: Toolbox, run: Run, exact: bool, explain: bool) -> Result:
    """Check the best plan with the problem's own recount, and say no more of it than is proved."""
    state, plan, objective = run.state, None, None
    status: Status = "infeasible" if state.infeasible else "unknown"
    bound = None if state.infeasible else state.bound
    if state.best is not None:
        plan = toolbox.decode(state.best)
        objective, broken = problem.check(plan)
        if broken:
            raise RuntimeError(f"the toolbox's `evaluate` took an illegal plan for a legal one: {broken[0]}")
        status, bound = ("optimal", objective) if state.reaches_bound(objective) else ("feasible", bound)
    details = problem.describe(plan)
    if explain and isinstance(problem, Model) and (mode := memetic_mode(toolbox)):
        deadline = max(run.deadline, time.time() + EXPLAIN_SECONDS)
        details |= awaited(
            partial(problem.explain, plan, mode.search, exact, Task(0, deadline=deadline, halt=run.halt))
        )
    assert state.seed is not None
    seconds = time.time() - run.started
    return Result(
        status,
        objective,
        bound,
        state.generation,
        state.evaluations,
        seconds,
        state.seed,
        state.history,
        details,
        problem,
    )
