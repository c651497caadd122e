"""One run, start to finish."""

import builtins
import logging
import math
import secrets
import time
from collections.abc import Callable
from copy import copy
from typing import Any

from deap.base import Toolbox

from .algorithms import eaCombined, eaEmbedded, eaGenetic, eaSequential, eaSwarm
from .compiled import watch_compilation
from .errors import Interrupted, WorkerError
from .options import ALGORITHMS, Options
from .parallel import open_map
from .problem import Problem
from .result import Result, Status
from .run import Run, State
from .start import first_population, warm_up
from .task import Task
from .toolbox import PAPER, make_toolbox

_ALGORITHMS: dict[str, Any] = dict(zip(ALGORITHMS, (eaGenetic, eaSwarm, eaSequential, eaEmbedded, eaCombined)))

EXPLAIN_SECONDS = 1.0  # What a run with a clock may spend, after its search, on explaining its result.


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
    exact: bool = True,
    start: Any = None,
    toolbox: Toolbox | None = None,
    map: Callable[..., Any] | None = None,
    progress: Callable[[float, float | None, float | None], None] | None = None,
) -> Result:
    """Search for the best plan, and return it checked. docs/api.md describes the options."""
    options = Options(algorithm, time_limit, generations, population, seed, workers)
    state = State(seed=secrets.randbelow(2**31) if seed is None else int(seed))
    run = Run(state, time.time(), options.seconds)
    ngen = math.inf if generations is None else generations
    if progress is not None:
        run.observe = lambda state: progress(run.progress(ngen), _objective(state), state.bound)

    try:
        toolbox = _prepared(problem, toolbox, paper, exact, run)
        settings = toolbox.tuned.search.settings if hasattr(toolbox, "tuned") else PAPER
        run.patience = settings.patience if options.unlimited else math.inf
        individuals = (
            [] if state.infeasible else first_population(toolbox, population or settings.population, start, run)
        )
        if individuals:
            with open_map(map or _own_map(toolbox), workers) as mapper:
                toolbox.register("map", mapper)
                evolve = _ALGORITHMS[algorithm or settings.algorithm]
                evolve(individuals, toolbox, settings.cxpb, settings.mutpb, ngen, run=run)
        elif not state.infeasible:
            message = "The printed rules found no legal plan: all %d random chromosomes broke a rule."
            logging.getLogger(__package__).warning(message, state.evaluations)
        return _result(problem, toolbox, run, exact, explain=True)
    except (KeyboardInterrupt, WorkerError) as cause:
        run.halt.called = True
        error = cause if isinstance(cause, WorkerError) else Interrupted()
        error.result = _result(problem, toolbox, run, exact, explain=False)
        raise error from None
    finally:
        run.halt.called = True


def _prepared(problem: Problem, given: Toolbox | None, paper: bool, exact: bool, run: Run) -> Toolbox:
    """Return a toolbox of the run's own, with its kernels compiled off the clock."""
    with watch_compilation() as compilation:
        toolbox = make_toolbox(problem, paper) if given is None else copy(given)
        warm_up(toolbox)
    run.started += compilation.seconds
    if hasattr(toolbox, "tuned"):
        search = toolbox.tuned.search
        run.state.bound, run.state.infeasible = search.bound, search.infeasible
        if exact and search.recombine is not None:
            toolbox.register("recombine", toolbox.tuned.recombine)
    return toolbox


def _own_map(toolbox: Toolbox) -> Callable[..., Any] | None:
    """Return the map that the user registered, if they did."""
    return None if getattr(toolbox.map, "func", toolbox.map) is builtins.map else toolbox.map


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
    if explain and hasattr(toolbox, "tuned"):
        deadline = math.inf if run.time_limit == math.inf else time.time() + EXPLAIN_SECONDS
        details |= toolbox.tuned.search.explain(plan, exact, Task(0, deadline=deadline))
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
