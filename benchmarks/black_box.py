"""A cost that is only a function: ours beside a hill climber, DEAP and pymoo, after the same number of calls."""

import argparse
import json
import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from statistics import fmean

import numpy as np

from deap_alloc import Allocation, make_toolbox, solve

from .functions import HELD_OUT, TUNED, Cost, bound_to
from .instances import generate
from .solvers.by_hand import climber, pymoo_ga, stock_deap
from .tables import markdown
from .trials import Spent

PLANTS = ("paper-50x10", "tight-50x10", "paper-100x15", "tight-100x15")
BUDGETS = 1000, 5000, 20_000
FUNCTIONS = {function.__name__: function for function in (*TUNED, *HELD_OUT)}

Trace = list[tuple[int, float]]  # the call that found each better plan, and its cost without noise


class Recorder:
    """The whole cost of a plan. It notes each best so far, and raises once the calls are spent or the goal is met."""

    def __init__(self, problem: Allocation, extra: Cost, exact: Cost, budget: int, goal: float) -> None:
        self.problem, self.extra, self.exact, self.budget, self.goal = problem, extra, exact, budget, goal
        self.calls, self.least, self.trace = 0, math.inf, Trace()

    def linear(self, plan: np.ndarray) -> float:
        return float((plan * self.problem.cost).sum())

    def __call__(self, plan: np.ndarray) -> float:
        if self.calls == self.budget or (self.calls >= BUDGETS[0] and self.trace[-1][1] <= self.goal):
            raise Spent
        self.calls, value = self.calls + 1, self.linear(plan) + self.extra(plan)
        if value < self.least:
            self.least, self.plan = value, plan.copy()
            self.trace.append((self.calls, self.linear(plan) + self.exact(plan)))
        return value


def as_extra_cost(problem: Allocation, cost: Recorder, _: np.ndarray, seed: int, without: str = "") -> None:
    problem = problem.replace(extra_cost=lambda plan: cost(plan) - cost.linear(plan))
    toolbox = make_toolbox(problem)
    if without == "mate":
        toolbox.register("mate", lambda *parents: parents)
    solve(
        problem,
        toolbox=toolbox,
        algorithm="ga" if without == "direct" else None,
        max_evaluations=cost.budget,
        seed=seed,
        workers=1,
    )


def as_evaluate(problem: Allocation, cost: Recorder, _: np.ndarray, seed: int) -> None:
    toolbox = make_toolbox(problem)
    toolbox.register("evaluate", lambda individual: (cost(toolbox.decode(individual)),))
    solve(problem, toolbox=toolbox, max_evaluations=cost.budget, seed=seed, workers=1)


SOLVERS: dict[str, Callable[..., None]] = {
    "extra_cost": as_extra_cost,
    "evaluate": as_evaluate,
    "climber": climber,
    "DEAP": stock_deap,
    "pymoo": pymoo_ga,
    "no-K2": partial(as_extra_cost, without="mate"),
    "no-direction": partial(as_extra_cost, without="direct"),
}


@cache
def linear_optimum(plant: str) -> np.ndarray:
    return np.array(solve(Allocation(**generate(plant)), generations=5, seed=1, workers=1).details["quantities"])


def trace(solver: str, plant: str, function: str, seed: int, budget: int, goal: float = -math.inf) -> Trace:
    problem, (extra, exact) = Allocation(**generate(plant)), bound_to(FUNCTIONS[function], generate(plant), seed)
    cost = Recorder(problem, extra, exact, budget, goal)
    with suppress(Spent):
        SOLVERS[solver](problem, cost, linear_optimum(plant), seed)
    assert not problem.check(cost.plan).broken
    return cost.trace


def after(calls: int, trace: Trace) -> float:
    return [value for call, value in trace if call <= calls][-1]


def calls_to_reach(goal: float, trace: Trace, budget: int) -> int:
    return next((call for call, value in trace if value <= goal), budget)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS)[:5])
    parser.add_argument("--functions", nargs="+", choices=FUNCTIONS, default=list(FUNCTIONS))
    parser.add_argument("--plants", nargs="+", default=[f"{plant}-s1" for plant in PLANTS])
    parser.add_argument("--seeds", type=int, default=5, help="default %(default)s")
    parser.add_argument("--calls", type=int, default=BUDGETS[-1], help="for all but the climber; default %(default)s")
    parser.add_argument("--quick", action="store_true", help="after 1,000 calls, stop at the climber's final result")
    parser.add_argument("--log", type=Path, default=Path("build/black-box.json"), help="runs that are there are reused")
    options, rows = parser.parse_args(), []
    log: dict[str, Trace] = json.loads(options.log.read_text()) if options.log.exists() else {}
    options.log.parent.mkdir(exist_ok=True)

    def traces(solver: str, plant: str, function: str, calls: int, goal: float = -math.inf) -> list[Trace]:
        runs = [(solver, plant, function, seed + 1, calls, goal) for seed in range(options.seeds)]
        for run in (run for run in runs if str(run) not in log):
            log[str(run)] = trace(*run)
            options.log.write_text(json.dumps(log))
        return [log[str(run)] for run in runs]

    budgets = [calls for calls in BUDGETS if calls <= options.calls]
    others = [name for name in options.solvers if name != "climber"]
    for function in options.functions:
        for plant in options.plants:
            climbs = traces("climber", plant, function, BUDGETS[-1])
            goal, row = fmean(after(BUDGETS[-1], one) for one in climbs), [function.replace("_", " "), plant]
            for solver in others:
                found = traces(solver, plant, function, options.calls, goal if options.quick else -math.inf)
                ratios = (
                    fmean(after(calls, one) for one in found) / fmean(after(calls, one) for one in climbs)
                    for calls in budgets
                )
                reach = fmean(calls_to_reach(goal, one, options.calls) for one in found)
                row.append(" / ".join(f"{100 * (ratio - 1):+.2f}" for ratio in ratios) + f" ({reach:,.0f})")
            rows.append(row)
    print(f"Percent above the climber after {budgets} calls; in brackets, the calls to reach its final result.\n")
    print(markdown(["Cost", "Plant", *others], rows))


if __name__ == "__main__":
    main()
