"""Turns the end of a run into a result: the best plan recounted, and no more said of it than is proved."""

import math
import time
from copy import copy
from dataclasses import replace
from functools import partial

from deap.base import Toolbox

from deap_alloc.algorithms.run import PROOF_TOLERANCE, Run
from deap_alloc.chromosome import Chromosome
from deap_alloc.core.model import Model
from deap_alloc.core.problem import Plan, Problem, Verdict
from deap_alloc.core.result import Result, Status
from deap_alloc.core.task import Task
from deap_alloc.parallel.threads import awaited
from deap_alloc.toolbox import is_users, memetic_mode

from .options import Options

EXPLAIN_SECONDS = 1.0  # What a run may spend on explaining its result, even if its time is up.
POLISH_SECONDS = 0.2  # and on choosing among equally good plans
SHAPING = ("improve", "repair", "decode")  # the entries of a toolbox that have the last word on a plan


def is_judged(problem: Problem, toolbox: Toolbox | None) -> bool:
    """Tell whether the objective is the value of a user's `evaluate`, and not the problem's own."""
    return (toolbox is not None and is_users(toolbox, "evaluate")) or (
        isinstance(problem, Model) and problem.overrides_evaluate
    )


def recount_calls(problem: Problem, toolbox: Toolbox) -> int:
    """Return how often the final recount calls a function of the user's."""
    if is_judged(problem, toolbox):
        return 0
    return int(problem.extra_cost is not None if isinstance(problem, Model) else type(problem).check is Problem.check)


def conclude(problem: Problem, toolbox: Toolbox | None, run: Run, options: Options, finished: bool) -> Result:
    """A run that is not `finished` was stopped. Then nothing is explained, and no function of the user's is called."""
    state, plan, objective = run.state, None, None
    status: Status = "infeasible" if state.infeasible else "unknown"
    bound, evaluations, known = None if state.infeasible else state.bound, state.evaluations, problem
    if state.best is not None and toolbox is not None:
        best = _polished(state.best, toolbox, run) if finished else state.best
        plan, objective = toolbox.decode(best), state.best.fitness.values[0]
        calls = recount_calls(problem, toolbox)
        may_call = finished and evaluations + calls <= (options.max_evaluations or math.inf)
        if isinstance(problem, Model):
            known = _with_values(problem, plan, objective, is_judged(problem, toolbox), may_call)
            calls *= problem.constraint is None  # The count is that of the function with most calls.
        if may_call or not calls or isinstance(problem, Model):
            recounted, broken = known.check(plan)
            if broken:
                raise RuntimeError(f"the search took an illegal plan for a legal one: {broken[0]}")
            objective = objective if is_judged(problem, toolbox) else recounted
        evaluations += calls * may_call
        status, bound = ("optimal", objective) if state.proved() else ("feasible", bound)
    details = known.describe(plan)
    mode = memetic_mode(toolbox) if finished and toolbox is not None else None
    if mode and isinstance(problem, Model) and (plan is None or not mode.black_box):
        task = Task(0, deadline=max(run.deadline, time.time() + EXPLAIN_SECONDS), halt=run.halt)
        details |= awaited(partial(problem.explain, plan, mode.search, options.exact, task))
    assert state.seed is not None
    counts = state.generation, evaluations, time.time() - run.started, state.seed
    solved = copy(problem) if isinstance(problem, Model) else problem  # It may be changed later.
    result = Result(status, objective, bound, *counts, state.history, details, solved, run.logbook, state.curve)
    return result if run.start is None else _compared(result, *run.start)


def _polished(best: Chromosome, toolbox: Toolbox, run: Run) -> Chromosome:
    """Only a plan that no code of the user's has had a say in may be changed."""
    if (mode := memetic_mode(toolbox)) is None or mode.black_box or any(is_users(toolbox, name) for name in SHAPING):
        return best
    task = Task(0, deadline=max(run.deadline, time.time() + POLISH_SECONDS), halt=run.halt)
    return mode.coding.wrap(mode.search.polish(mode.coding.unwrap(best), task))


def _with_values(problem: Model[Plan], plan: Plan, fitness: float, judged: bool, may_call: bool) -> Model[Plan]:
    """Return the problem with its functions replaced by their values for this plan, whose constraint has held."""
    if problem.extra_cost is None or judged:
        return problem.replace(extra_cost=None, constraint=None) if problem.has_functions else problem
    tidy, (objective, _) = problem.recount(plan)
    extra = problem.extra(tidy) if may_call else (objective - fitness if problem.maximize else fitness - objective)
    return problem.replace(extra_cost=lambda _: extra, constraint=None)


def start_verdict(problem: Problem[Plan], plan: Plan) -> Verdict:
    """Recount a starting plan. What the user's functions say of it is left to its evaluation, which is counted."""
    return (
        problem.replace(extra_cost=None, constraint=None).check(plan)
        if isinstance(problem, Model) and problem.has_functions
        else problem.check(plan)
    )


def _compared(result: Result, objective: float, broken: list[str]) -> Result:
    """Add the starting plan's verdict and, if it was legal, what the run has saved."""
    saving = None
    if result.objective is not None and not broken:
        gain = result.objective - objective if result.problem.maximize else objective - result.objective
        saving = gain if abs(gain) > PROOF_TOLERANCE * abs(objective) else 0.0
    return replace(
        result, details=result.details | {"start": {"objective": objective, "broken": broken}, "saving": saving}
    )
