"""How near the search comes to the optimum of a convex `extra_cost`, beside the plan that ignores it."""

import argparse
from collections.abc import Callable
from functools import partial

import highspy
import numpy as np

from deap_alloc import Allocation, solve

from .instances import Keywords, generate
from .tables import gap, markdown, mean_gap, percent

NAMES = ("paper-50x10-s1", "tight-100x15-s1")
TANGENTS = 60  # rounds of them, for the bound


def squared_loads(usage: np.ndarray, quantities: np.ndarray) -> float:
    return float(((quantities * usage).sum(0) ** 2).sum() / 1000)


def peak_load(usage: np.ndarray, quantities: np.ndarray) -> float:
    return float(20 * (quantities * usage).sum(0).max())


def squared_lots(usage: np.ndarray, quantities: np.ndarray) -> float:
    return float((quantities**2).sum() / 2)


def lower_bound(plant: Keywords, function: Callable) -> float:
    """Return the optimum with fractional lots, or just under it: each square is replaced by tangents."""
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("threads", 1)
    lots = np.array([[model.addVariable(obj=cost) for cost in row] for row in plant["cost"].tolist()])
    loads = [model.addVariable(ub=capacity) for capacity in plant["capacity"].tolist()]
    for row, demand in zip(lots, plant["demand"].tolist()):
        model.addConstr(row.sum() == demand)
    for load, used in zip(loads, (lots * plant["usage"]).sum(0)):
        model.addConstr(load == used)
    if function is peak_load:
        peak = model.addVariable(obj=20)
        for load in loads:
            model.addConstr(load <= peak)
        model.run()
        return float(model.getObjectiveValue())
    terms, weight = (list(lots.flat), 1 / 2) if function is squared_lots else (loads, 1 / 1000)
    squares = [model.addVariable(obj=weight) for _ in terms]
    for _ in range(TANGENTS):
        model.run()
        values, bound = model.allVariableValues(), model.getObjectiveValue()
        for term, square in zip(terms, squares):
            if values[square.index] < (at := values[term.index]) ** 2 - 1e-3:
                model.addConstr(square >= 2 * at * term - at**2)
    return float(bound)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=10, metavar="SECONDS", help="default %(default)s")
    parser.add_argument("--seeds", type=int, default=1, help="default %(default)s")
    options, rows = parser.parse_args(), []
    for name in NAMES:
        plant = generate(name)
        linear = solve(Allocation(**plant), time_limit=1, seed=1).details["quantities"]
        for function in (squared_loads, peak_load, squared_lots):
            problem = Allocation(**plant, extra_cost=partial(function, plant["usage"]))
            bound = lower_bound(plant, function)
            results = [solve(problem, time_limit=options.time_limit, seed=seed + 1) for seed in range(options.seeds)]
            ours = mean_gap([gap(result.objective, bound) for result in results])
            label = f"{name}, {function.__name__.replace('_', ' ')}"
            rows.append([label, ours, percent(gap(problem.check(linear).objective, bound))])
    print(f"Percent above the optimum with fractional lots; {options.time_limit:g} s.\n")
    print(markdown(["Plant and extra cost", "ours", "The linear plan"], rows))


if __name__ == "__main__":
    main()
