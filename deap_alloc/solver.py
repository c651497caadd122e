"""One run, start to finish."""

import logging
import math
import secrets
import time
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import Any

from deap.base import Toolbox

from .algorithms import eaCombined, eaEmbedded, eaGenetic, eaSequential, eaSwarm
from .checkpoint import Checkpoint
from .compiled import watch_compilation
from .errors import InputError, Interrupted, WorkerError
from .options import ALGORITHMS, Options
from .parallel import Map, awaited, open_map
from .problem import Problem, Search, Settings
from .result import Result, Status
from .run import Run, State
from .start import evaluated_start, first_population, last_resort, warm_up, warm_up_evaluation
from .task import Task
from .toolbox import PAPER, make_toolbox

_ALGORITHMS: dict[str, Any] = dict(zip(ALGORITHMS, (eaGenetic, eaSwarm, eaSequential, eaEmbedded, eaCombined)))

EXPLAIN_SECONDS = 1.0  # What a run may spend on explaining its result, even if its time is up.
STARTING_SHARE = 0.1  # Of a time limit, the most that is charged for starting the workers.


def solve(
    problem: Problem,
    *,
    algorithm: str | None = None,
    paper: bool = False,
    time_limit: float | None = None,
    generations: int | None = None,
    population: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scoop: bool = False,
    hostfile: str | PathLike[str] | None = None,
    checkpoint: str | PathLike[str] | None = None,
    exact: bool = True,
    start: Any = None,
    toolbox: Toolbox | None = None,
    map: Map | None = None,
    progress: Callable[[float, float | None, float | None], None] | None = None,
    afterwards: float = 0.0,
) -> Result:
    """Search for the best plan, and return it checked. docs/api.md describes the options.

    `afterwards` is the seconds of a time limit that the caller would like to keep for itself.
    """
    options = Options(algorithm, time_limit, generations, population, seed, workers, scoop, hostfile, checkpoint)
    if map is not None and (scoop or hostfile is not None):
        raise InputError("give a map or scoop, not both")
    saved = Checkpoint(problem, options, paper if toolbox is None else _search(toolbox) is None)
    state = State(seed=secrets.randbelow(2**31) if saved.options.seed is None else int(saved.options.seed))
    run = Run(state, time.time(), max(options.seconds - afterwards, options.seconds / 2))
    if progress is not None:
        run.observe = lambda state: progress(run.progress(options.ngen), _objective(state), state.bound)
    try:
        toolbox = _prepared(problem, toolbox, paper, exact, run)
        options = _settled(saved.options, toolbox, run)
        saved.resume(toolbox, state)
        if state.population and start is not None:
            saved.keep(evaluated_start(toolbox, start))
        with saved.saving(run, options):
            _evolve(toolbox, map, start, options, run)
        return _result(problem, toolbox, run, exact, explain=True)
    except (KeyboardInterrupt, WorkerError) as cause:
        error = cause if isinstance(cause, WorkerError) else Interrupted()
        error.result = _result(problem, toolbox, run, exact, explain=False)
        raise error from None
    finally:
        run.halt.called = True


def _search(toolbox: Toolbox) -> Search | None:
    """Return the default mode's search, or None in paper mode."""
    return toolbox.tuned.search if hasattr(toolbox, "tuned") else None


def _settings(toolbox: Toolbox) -> Settings:
    return getattr(_search(toolbox), "settings", PAPER)


def _prepared(problem: Problem, given: Toolbox | None, paper: bool, exact: bool, run: Run) -> Toolbox:
    """Return a toolbox of the run's own, with its kernels compiled off the clock."""
    with watch_compilation() as compilation:
        toolbox = make_toolbox(problem, paper) if given is None else copy(given)
        warm_up(search := _search(toolbox))
        warm_up_evaluation(problem)
    run.started += compilation.seconds
    if search is not None:
        run.state.bound, run.state.infeasible = search.bound, search.infeasible
        if exact and search.recombine is not None:
            toolbox.register("recombine", toolbox.tuned.recombine)
    return toolbox


def _settled(options: Options, toolbox: Toolbox, run: Run) -> Options:
    """Return the options with the problem's own choices in place of those left open."""
    settings = _settings(toolbox)
    algorithm, population = options.algorithm or settings.algorithm, options.population or settings.population
    return replace(options, algorithm=algorithm, population=int(population), seed=run.state.seed)


def _evolve(toolbox: Toolbox, given: Map | None, start: Any, options: Options, run: Run) -> None:
    """Run the algorithm on the workers, from the state's population or a new one."""
    state, settings = run.state, _settings(toolbox)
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
    with open_map(toolbox, given, options, partial(warm_up, _search(toolbox))) as mapper:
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


def _result(problem: Problem, toolbox: Any, run: Run, exact: bool, explain: bool) -> Result:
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
    if explain and (search := _search(toolbox)):
        deadline = max(run.deadline, time.time() + EXPLAIN_SECONDS)
        details |= awaited(partial(search.explain, plan, exact, Task(0, deadline=deadline, halt=run.halt)))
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
