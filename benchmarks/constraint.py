"""A linear `constraint`, which the search sees only as a function, against HiGHS's optimum with it as rows.

With `--by-machine` it returns a sequence, a limit for each machine, and DEAP, pymoo and Nevergrad run beside ours.
"""

import argparse
import itertools
import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import highspy
import numpy as np

from deap_alloc import Allocation, solve

from .black_box import PLANTS, linear_optimum
from .instances import generate
from .solvers.encodings import Lots
from .solvers.stock import PEERS, Space
from .tables import gap, markdown, mean_gap, percent
from .trials import Meter, Score, cached, chosen, parser_for, violation

SCALAR_CALLS, CALLS = 20_000, 3000
FEWEST_PRODUCTS = 5
FORMS = ("signed", "breaches")
CASES = ["/".join(case) for case in itertools.product(("products", "labour"), ("paper-50x10", "tight-50x10"), FORMS)]

Rows = tuple[np.ndarray, np.ndarray]  # the coefficients of each row by pair, and its limit


def budget(plan: np.ndarray, rng: np.random.Generator) -> Rows:
    """Emissions differ by pair, and must fall by a fifth."""
    weights = rng.uniform(1, 10, (1, *plan.shape))
    return weights, 0.8 * (weights * plan).sum((1, 2))


def group(plan: np.ndarray, rng: np.random.Generator) -> Rows:
    """A third of the products may put only a quarter as much on half of the machines."""
    weights = np.outer(rng.random(len(plan)) < 1 / 3, np.arange(plan.shape[1]) % 2)[None] * 1.0
    return weights, 0.25 * (weights * plan).sum((1, 2))


def labour(plan: np.ndarray, rng: np.random.Generator) -> Rows:
    """Each machine has a second limit, a tenth below the average need."""
    weights = rng.uniform(1, 10, plan.shape) * np.eye(plan.shape[1])[:, None, :]
    return weights, np.full(len(weights), 0.9 * (weights * plan).sum((1, 2)).mean())


RULES: dict[str, Callable[[np.ndarray, np.random.Generator], Rows]] = {
    rule.__name__: rule for rule in (budget, group, labour)
}


def excess(rows: Rows, quantities: np.ndarray) -> float:
    return float(np.maximum(0, (rows[0] * quantities).sum((1, 2)) - rows[1]).sum())


def linear_model(problem: Allocation, seconds: float) -> tuple[highspy.Highs, np.ndarray]:
    """Return the plant as a model in whole lots, and its variables by pair."""
    model = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 2e-4, "time_limit": seconds}.items():
        model.setOptionValue(name, value)
    lots = np.array([[model.addIntegral(obj=cost) for cost in row] for row in problem.cost.tolist()])
    for row, demand in zip(lots, problem.demand.tolist()):
        model.addConstr(row.sum() == demand)
    for load, capacity in zip((lots * problem.usage).sum(0), problem.capacity.tolist()):
        model.addConstr(load <= capacity)
    return model, lots


def bound(problem: Allocation, rows: Rows) -> float:
    """Return HiGHS's bound on whole lots, which is within 0.02% of the optimum or has had 20 s."""
    model, lots = linear_model(problem, 20.0)
    for weights, limit in zip(rows[0], rows[1].tolist()):
        model.addConstr((lots[weights > 0] * weights[weights > 0]).sum() <= limit)
    model.run()
    return float(model.getInfo().mip_dual_bound)


def fewest_products(problem: Allocation) -> tuple[int, float]:
    """Return the least limit on a machine's products, from 5, for which HiGHS finds a plan in 60 s, and its bound."""
    for most in range(FEWEST_PRODUCTS, len(problem.products) + 1):
        model, lots = linear_model(problem, 60.0)
        used = np.array([[model.addBinary() for _ in row] for row in lots])
        whole = most * len(problem.machines) == len(problem.products)  # No product can be split.
        for (product, machine), lot in np.ndenumerate(lots):
            room = float(problem.demand[product]) * used[product, machine] - lot
            model.addConstr(room == 0 if whole else room >= 0)
        for column in used.T:
            model.addConstr(column.sum() <= most)
        model.run()
        if math.isfinite(model.getInfo().objective_function_value):
            return most, float(model.getInfo().mip_dual_bound)
    raise ValueError("the plant has no plan")


class Limits(NamedTuple):
    problem: Allocation
    start: np.ndarray  # the plan that ignores them
    over: Callable[[np.ndarray], np.ndarray]  # by machine: what a plan uses, less the limit
    bound: float
    most: int | None = None  # products on a machine


@cache
def load(rule: str, plant: str) -> Limits:
    keywords = generate(f"{plant}-s1")
    problem = Allocation(**keywords)
    # Plans that tie differ by release, and the rule is drawn from this one, so it is kept too.
    start = np.array(cached(f"start-{plant}", keywords, lambda: linear_optimum(f"{plant}-s1").tolist()))
    if rule == "products":
        most, least = cached(f"products-{plant}", keywords, lambda: fewest_products(problem))
        return Limits(problem, start, lambda plan: np.count_nonzero(plan, axis=0) - most, least, most)
    rows = labour(start, np.random.default_rng(0))
    least, weights = cached(f"labour-{plant}", (keywords, rows), lambda: bound(problem, rows)), rows[0].sum(0)
    return Limits(problem, start, lambda plan: (weights * plan).sum(0) - rows[1], least)


def run(solver: str, case: str, seed: int, calls: int = CALLS) -> float:
    """Return the percent above HiGHS's bound for one of `CASES`; infinite if no legal plan is found."""
    rule, plant, form = case.split("/")
    problem, start, over, least, most = load(rule, plant)

    def score(plan: np.ndarray) -> Score:
        return float((plan * problem.cost).sum()), over(plan) if form == "signed" else np.maximum(0, over(plan))

    meter = Meter(score, calls)
    if solver == "ours":
        narrowed = problem.replace(constraint=lambda plan: meter(plan)[1])
        plan: Any = solve(narrowed, max_evaluations=calls, seed=seed, workers=1).details["quantities"]
    elif most and most * len(problem.machines) == len(problem.products):
        # No product can be split, as a repair would. So an overload, counted in lots, is one more rule.
        lots, lot = Lots(problem, start, whole=True), problem.usage.mean() * problem.demand.mean()
        meter = Meter(lambda plan: (score(plan)[0], np.append(score(plan)[1], lots.overload(plan) / lot)), calls)
        space = Space(lambda keys: meter.once(lots.decode(keys)), lots.start, 2 * start.shape[1], choices=True)
        PEERS[solver](space, calls, seed)
        plan = meter.plan
    else:
        PEERS[solver](Lots(problem, start).space(meter.once, start.shape[1]), calls, seed)
        plan = meter.plan
    if plan is None:
        return math.inf
    verdict = problem.check(plan)
    assert not verdict.broken and not violation(over(np.array(plan)))
    return gap(verdict.objective, least)


def print_by_machine(options: argparse.Namespace) -> None:
    calls, table = options.calls or CALLS, []
    peers: dict[tuple[str, ...], str] = {}  # They see only the breaches, so one run serves both forms.
    for case in chosen(CASES, options.cases):
        rule, plant, form = case.split("/")
        limits = load(rule, plant)
        row = [f"at most {limits.most} products" if limits.most else rule, plant, form]
        for solver in options.solvers:
            if solver == "ours" or (solver, rule, plant) not in peers:
                gaps = [run(solver, case, seed + 1, calls) for seed in range(options.seeds)]
                peers[solver, rule, plant] = mean_gap(gaps)
            row.append(peers[solver, rule, plant])
        table.append([*row, percent(gap(limits.problem.check(limits.start).objective, limits.bound))])
    print(f"Percent above HiGHS's bound, after {calls:,} calls.\n")
    print(markdown(["On each machine", "Plant", "Form", *options.solvers, "The plan that ignores it"], table))


def print_scalar(options: argparse.Namespace) -> None:
    calls, table = options.calls or SCALAR_CALLS, []
    for rule in options.rules:
        for plant in options.plants:
            problem, plan = Allocation(**generate(plant)), linear_optimum(plant)
            rows = RULES[rule](plan, np.random.default_rng(0))
            least = cached(f"{rule}-{plant}", (generate(plant), rows), partial(bound, problem, rows))
            narrowed = problem.replace(constraint=partial(excess, rows))
            results = [
                solve(narrowed, max_evaluations=calls, seed=seed + 1, workers=1) for seed in range(options.seeds)
            ]
            ours = mean_gap([gap(result.objective, least) for result in results])
            table.append([rule, plant, ours, percent(gap(problem.check(plan).objective, least))])
    print(f"Percent above HiGHS's bound, after {calls:,} calls.\n")
    print(markdown(["Constraint", "Plant", "ours", "The plan that ignores it"], table))


def main() -> None:
    parser = parser_for(__doc__, None)
    parser.add_argument("--by-machine", action="store_true", help="the sequences; --cases implies it")
    parser.add_argument("--rules", nargs="+", choices=RULES, default=list(RULES), help="of the scalar table")
    parser.add_argument("--plants", nargs="+", default=[f"{plant}-s1" for plant in PLANTS], help="of the scalar table")
    options = parser.parse_args()
    (print_by_machine if options.by_machine or options.cases else print_scalar)(options)


if __name__ == "__main__":
    main()
