"""One run, start to finish."""

import logging
import math
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

from deap.base import Toolbox

from deap_alloc.algorithms import CXPB, MUTPB, eaCombined, eaEmbedded, eaGenetic, eaSequential, eaSwarm
from deap_alloc.algorithms.foreign import run_foreign
from deap_alloc.algorithms.run import Run, State
from deap_alloc.chromosome import OrderedChromosome
from deap_alloc.core.calls import needs_seed
from deap_alloc.core.jobs import takes
from deap_alloc.core.model import FUNCTIONS, Model
from deap_alloc.core.problem import Plan, Problem, Settings
from deap_alloc.core.result import Result
from deap_alloc.core.start import Start
from deap_alloc.core.task import Finding, set_up_clock
from deap_alloc.errors import InputError, Interrupted, WorkerError
from deap_alloc.support.compiled import watch_compilation
from deap_alloc.support.seeds import holding
from deap_alloc.toolbox import ProblemToolbox, copy_for, default_mode, is_users, make_toolbox, make_worker
from deap_alloc.toolbox.coding import Coding
from deap_alloc.toolbox.default import metered
from deap_alloc.toolbox.paper import PAPER

from .checkpoint import Checkpoint
from .conclusion import conclude, is_judged, recount_calls, start_verdict
from .estimate import FRESH_SHARE, estimate, fresh_samples
from .options import ALGORITHMS, Options
from .start import evaluated_start, first_population, last_resort, warm_up, warm_up_evaluation
from .workers import open_pool

_ALGORITHMS: dict[object, Callable[..., object]] = dict(
    zip(ALGORITHMS, (eaGenetic, eaSwarm, eaSequential, eaEmbedded, eaCombined))
)

STARTING_SHARE = 0.1  # Of a time limit, the most that is charged for starting the workers.
SET_UP_SHARE = 0.4  # Likewise for finding bounds and settings, unless generations are counted.
LEAST_GENERATIONS = 3  # With an operator of the user's, not even a proof ends a run before that has had its turn.


def evolve(
    problem: Problem[Plan], toolbox: Toolbox | None, old: Start | None, options: Options, spare: float
) -> Result:
    """Search for the best plan, and return it checked. The caller keeps `spare` seconds of the limit for itself."""
    if callable(options.algorithm) and takes(options.algorithm, "mu"):
        raise InputError("algorithm: it must take the arguments of eaSimple; call it from a function that does")
    start = None if old is None else old.plan
    names = [name for name, algorithm in _ALGORITHMS.items() if algorithm is options.algorithm]
    options = replace(options, algorithm=str(names[0])) if names else options
    saved = Checkpoint(problem, options, options.paper if toolbox is None else default_mode(toolbox) is None)
    state = State(seed=secrets.randbelow(2**31) if saved.options.seed is None else saved.options.seed)
    run = Run(state, time.time(), max(options.seconds - spare, options.seconds / 2), serial=options.serial)
    run.start, checks = (None, 0) if start is None else start_verdict(problem, start, options.unsure)
    with watch_compilation(run.excuse):
        try:
            toolbox = _prepared(problem, toolbox, options, run)
            settings = _settings(toolbox, options)
            options = _settled(saved.options, settings, state.seed)
            state.evaluations = saved.calls + checks
            state.failures = saved.failures
            saved.resume(toolbox, run)
            _set_limits(run, problem, toolbox, options, settings)
            needs_no_start = start is not None and (state.population or state.infeasible)
            if needs_no_start and (given := evaluated_start(toolbox, start, run)) is not None:
                (saved.keep if state.population else state.consider)(given)
            with saved.saving(run, options), holding(metered, run.screen is not None):
                _search(toolbox, settings, start, options, run)
            return conclude(problem, toolbox, run, options, old, finished=True)
        except KeyboardInterrupt:
            stop = Interrupted()
            stop.result = conclude(problem, toolbox, run, options, old, finished=False)
            raise stop from None
        except Exception as error:
            if state.best is not None or isinstance(error, WorkerError):
                with suppress(Exception):
                    vars(error)["result"] = conclude(problem, toolbox, run, options, old, finished=False)
            raise
        finally:
            run.halt.called = True


def _prepared(problem: Problem, given: Toolbox | None, options: Options, run: Run) -> Toolbox:
    """Return a toolbox of the run's own, with its kernels compiled off the clock."""
    with holding(set_up_clock, _stopwatch(run, run.time_limit * (SET_UP_SHARE if options.ngen == math.inf else 1))):
        toolbox = make_toolbox(problem, options.paper) if given is None else copy_for(problem, given)
    if mode := default_mode(toolbox):
        mode.unsure = options.unsure
    warm_up(mode)
    warm_up_evaluation(problem)
    of_users = is_judged(problem, toolbox) or (problem.has_functions if isinstance(problem, Model) else options.unsure)
    if mode.objective.counted if mode else of_users:
        run.skip, run.state.noisy = options.on_error == "skip", options.noisy
        run.screen = toolbox.mode.coding if isinstance(toolbox, ProblemToolbox) else Coding(problem, OrderedChromosome)
    functions = problem.evaluate, toolbox.evaluate, *(getattr(problem, name, None) for name in FUNCTIONS)
    if not options.noisy and any(needs_seed(function) for function in functions if callable(function)):
        message = "A function of yours takes a seed, and gets 0 in every call. To optimise its mean, pass noisy=True."
        logging.getLogger(__package__).warning(message)
    if mode is not None:
        bound = mode.search.bound if mode.objective.bounded else None
        run.state.learn(Finding(bound=bound, infeasible=mode.search.infeasible), problem.maximize)
        run.state.objective_step = float(mode.search.objective_step)
        if options.exact and mode.search.recombine is not None:
            toolbox.register("recombine", mode.recombine)
    return toolbox


def _stopwatch(run: Run, seconds: float) -> Callable[[], bool]:
    """Return a function that tells whether so many seconds of the run have passed since its first call.

    Laying out a huge problem comes before that call. If it counted, no time might be left for the first prices.
    """
    first = cache(lambda: time.time() - run.started)
    return lambda: first() + seconds < time.time() - run.started


def _settings(toolbox: Toolbox, options: Options) -> Settings:
    """Return the mode's settings, changed where they would leave an operator of the user's unused."""
    settings = mode.settings if (mode := default_mode(toolbox)) else PAPER
    if is_users(toolbox, "mate"):
        settings = replace(settings, cxpb=max(settings.cxpb, CXPB))
    if is_users(toolbox, "mutate") and not settings.mutpb:
        settings = replace(settings, mutpb=MUTPB)
    if is_users(toolbox, "direct") and settings.algorithm == "ga":
        settings = replace(settings, algorithm="embedded")
    cxpb = settings.cxpb if options.cxpb is None else options.cxpb
    return replace(settings, cxpb=cxpb, mutpb=settings.mutpb if options.mutpb is None else options.mutpb)


def _settled(options: Options, settings: Settings, seed: int | None) -> Options:
    """Return the options with the problem's own choices in place of those left open."""
    algorithm, population = options.algorithm or settings.algorithm, options.population or settings.population
    return replace(options, algorithm=algorithm, population=int(population), seed=seed)


def _set_limits(run: Run, problem: Problem, toolbox: Toolbox, options: Options, settings: Settings) -> None:
    run.patience = settings.patience if options.unlimited else math.inf
    if options.max_evaluations is not None:
        kept = fresh_samples(options.max_evaluations) if run.state.noisy else recount_calls(problem, run)
        run.budget = max(1, options.max_evaluations - kept)
    if run.state.noisy:
        run.time_limit *= 1 - FRESH_SHARE
    if any(is_users(toolbox, name) for name in ("mate", "mutate", "direct", "select")):
        run.least_generations = LEAST_GENERATIONS
    if is_judged(problem, toolbox):
        run.state.bound = None  # A checkpoint's was on the problem's own objective.
    if (progress := options.progress) is not None:
        run.observe = lambda state: progress(run.progress(options.ngen), _objective(state), state.bound)


def _search(toolbox: Toolbox, settings: Settings, start: object, options: Options, run: Run) -> None:
    """Run the algorithm on the workers, from the state's population or a new one."""
    state = run.state
    assert options.algorithm and options.population
    over = bool(state.population) and run.progress(options.ngen) == 1
    if state.infeasible or (over and not state.noisy):
        return
    foreign = callable(options.algorithm)
    individuals = list(state.population) or first_population(toolbox, options.population, start, run, repair=foreign)
    if not individuals:
        return
    algorithm = (
        partial(run_foreign, options.algorithm) if callable(options.algorithm) else _ALGORITHMS[options.algorithm]
    )
    asked, worker = time.time(), make_worker(toolbox, run.screen, run.skip)
    with open_pool(toolbox, worker, options, partial(warm_up, default_mode(toolbox))) as run.pool:
        run.excuse(max(0.0, time.time() - asked - STARTING_SHARE * run.time_limit))
        toolbox.register("map", run.pool.map)
        try:
            if not over:
                rates, watchers = (settings.cxpb, settings.mutpb), (options.stats, options.halloffame)
                algorithm(individuals, toolbox, *rates, options.ngen, *watchers, run=run)
            last_resort(toolbox, individuals[0], run)
            if state.noisy:
                estimate(toolbox, run, options)
        except BaseException:
            run.halt.called = True  # Before the pool closes, so that its threads can leave.
            raise


def _objective(state: State) -> float | None:
    return None if state.best is None else state.best.fitness.values[0]
