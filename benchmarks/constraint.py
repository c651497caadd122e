"""A linear `constraint`, which the search sees only as a function, against HiGHS's optimum with it as rows."""

import argparse
from collections.abc import Callable
from functools import partial

import highspy
import numpy as np

from deap_alloc import Allocation, solve

from .black_box import PLANTS, linear_optimum
from .instances import generate
from .tables import gap, markdown, mean_gap, percent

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


def bound(problem: Allocation, rows: Rows) -> float:
    """Return HiGHS's bound on whole lots, which is within 0.02% of the optimum or has had 20 s."""
    model = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 2e-4, "time_limit": 20.0}.items():
        model.setOptionValue(name, value)
    lots = np.array([[model.addIntegral(obj=cost) for cost in row] for row in problem.cost.tolist()])
    for row, demand in zip(lots, problem.demand.tolist()):
        model.addConstr(row.sum() == demand)
    for load, capacity in zip((lots * problem.usage).sum(0), problem.capacity.tolist()):
        model.addConstr(load <= capacity)
    for weights, limit in zip(rows[0], rows[1].tolist()):
        model.addConstr((lots[weights > 0] * weights[weights > 0]).sum() <= limit)
    model.run()
    return float(model.getInfo().mip_dual_bound)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rules", nargs="+", choices=RULES, default=list(RULES))
    parser.add_argument("--plants", nargs="+", default=[f"{plant}-s1" for plant in PLANTS])
    parser.add_argument("--seeds", type=int, default=5, help="default %(default)s")
    parser.add_argument("--calls", type=int, default=20_000, help="default %(default)s")
    options, table = parser.parse_args(), []
    for rule in options.rules:
        for plant in options.plants:
            problem, plan = Allocation(**generate(plant)), linear_optimum(plant)
            rows = RULES[rule](plan, np.random.default_rng(0))
            least, narrowed = bound(problem, rows), problem.replace(constraint=partial(excess, rows))
            results = [
                solve(narrowed, max_evaluations=options.calls, seed=seed + 1, workers=1)
                for seed in range(options.seeds)
            ]
            ours = mean_gap([gap(result.objective, least) for result in results])
            table.append([rule, plant, ours, percent(gap(problem.check(plan).objective, least))])
    print(f"Percent above HiGHS's bound, after {options.calls:,} calls.\n")
    print(markdown(["Constraint", "Plant", "ours", "The plan that ignores it"], table))


if __name__ == "__main__":
    main()
