"""deap-alloc: the default, its ablations, and each algorithm without the exact model."""

import time
from copy import deepcopy
from dataclasses import replace
from typing import Any

from deap.base import Toolbox
from deap.tools import selBest

from deap_alloc import Problem, make_toolbox, solve
from deap_alloc.engine.options import ALGORITHMS
from deap_alloc.engine.start import warm_up, warm_up_evaluation
from deap_alloc.toolbox import default_mode
from deap_alloc.tools import cxK2

from . import Answer, Budget, Timed, plan_of


def prepare(name: str, problem: Problem, budget: Budget) -> Timed:
    twin = deepcopy(problem)  # A copy, so that nothing but compiled code is ready early.
    warm_up(default_mode(make_toolbox(twin)))
    warm_up_evaluation(twin)

    def timed() -> Answer:
        started = time.perf_counter()
        options = _options(name, problem)
        seconds = max(1e-3, budget.seconds - (time.perf_counter() - started))
        result = solve(problem, time_limit=seconds, workers=budget.cores, seed=budget.seed, **options)
        return Answer(plan_of(result.details), result.status in ("optimal", "infeasible"), result.bound)

    return timed


def _options(name: str, problem: Problem) -> dict[str, Any]:
    if name in ALGORITHMS:
        return {"algorithm": name, "exact": False}
    if name in ("ours", "no-exact"):
        return {"exact": name == "ours"}
    toolbox = make_toolbox(problem)
    if name == "restarts":
        return {"toolbox": _restarting(toolbox), "algorithm": "ga", "exact": False}
    if name == "by-product":  # K2 with no heed for the bill
        toolbox.register("mate", cxK2, indpb=0.5)
        return {"toolbox": toolbox}
    if name != "no-direction":
        toolbox.register("mate", _unchanged)
    if name != "no-crossover":
        toolbox.register("direct", lambda individual, target: (individual,))
    return {"toolbox": toolbox}


def _restarting(toolbox: Toolbox) -> Toolbox:
    """Make every child a new individual, improved as those of generation 0 are."""
    improve = toolbox.improve

    def restart(individual: Any, task: Any) -> Any:
        return improve(
            toolbox.individual(repair=False) if task.generation else individual, task=replace(task, generation=0)
        )

    toolbox.register("improve", restart)
    toolbox.register("mate", _unchanged)
    toolbox.register("mutate", _unchanged)
    toolbox.register("select", selBest)
    return toolbox


def _unchanged(*individuals: Any) -> tuple[Any, ...]:
    return individuals
