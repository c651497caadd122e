"""Cost against balance: DEAP's NSGA-II on our toolbox, beside weighted solves in the same time."""

import argparse
import random
import time
from functools import partial
from statistics import fmean

import numpy as np
from deap import algorithms, base, creator, tools

from deap_alloc import Allocation, OrderedChromosome, make_toolbox, solve

from .black_box import PLANTS
from .instances import generate
from .tables import markdown

WEIGHTS = 0, 0.3, 1, 3, 10, 30, 100, 1000  # of the imbalance
POPULATION = 40

Point = tuple[float, float]


def imbalance(problem: Allocation, quantities: np.ndarray) -> float:
    """The standard deviation of the machines' loads."""
    return float((quantities * problem.usage).sum(0).std())


def point(problem: Allocation, quantities: np.ndarray) -> Point:
    return float((quantities * problem.cost).sum()), imbalance(problem, quantities)


def weighted(problem: Allocation, seconds: float, seed: int) -> list[Point]:
    def extra(weight: float, quantities: np.ndarray) -> float:
        return weight * imbalance(problem, quantities)

    problems = [problem.replace(extra_cost=partial(extra, weight) if weight else None) for weight in WEIGHTS]
    results = [solve(each, time_limit=seconds / len(WEIGHTS), seed=seed, workers=1) for each in problems]
    return [point(problem, np.array(result.details["quantities"])) for result in results]


def nsga2(problem: Allocation, seconds: float, seed: int) -> list[Point]:
    random.seed(seed)
    end, toolbox = time.perf_counter() + seconds, make_toolbox(problem, individual=creator.Balanced)
    cost = toolbox.evaluate
    toolbox.register("evaluate", lambda individual: (*cost(individual), imbalance(problem, toolbox.decode(individual))))
    toolbox.register("select", tools.selNSGA2)
    population = toolbox.population(n=POPULATION)
    while time.perf_counter() < end:
        algorithms.eaMuPlusLambda(population, toolbox, POPULATION, POPULATION, 0.4, 0.6, 1, verbose=False)
    plans = [plan for plan in map(toolbox.decode, population) if not problem.check(plan).broken]
    return [point(problem, plan) for plan in plans]


def hypervolume(points: list[Point], reference: Point) -> float:
    volume, level = 0.0, reference[1]
    for cost, spread in sorted(points):
        if cost < reference[0] and spread < level:
            volume, level = volume + (reference[0] - cost) * (level - spread), spread
    return volume


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", nargs="+", default=[f"{plant}-s1" for plant in PLANTS])
    parser.add_argument("--seeds", type=int, default=5, help="default %(default)s")
    parser.add_argument("--time-limit", type=float, default=10, metavar="SECONDS", help="default %(default)s")
    options, rows = parser.parse_args(), []
    creator.create("CostAndSpread", base.Fitness, weights=(-1.0, -1.0))
    creator.create("Balanced", OrderedChromosome, fitness=creator.CostAndSpread)
    solve(Allocation([3, 3], [4, 9], [[1, 2], [1, 3]], extra_cost=np.std), generations=1)  # to compile
    for plant in options.plants:
        problem, shares = Allocation(**generate(plant)), []
        for seed in range(1, options.seeds + 1):
            peer, ours = (method(problem, options.time_limit, seed) for method in (weighted, nsga2))
            reference = tuple(np.max(peer, 0) + 0.1 * np.ptp(peer, 0))  # a tenth of the range beyond the peer's worst
            shares.append(hypervolume(ours, reference) / hypervolume(peer, reference))
        rows.append([plant, f"{fmean(shares):.2f}", f"{min(shares):.2f}"])
    print(
        f"NSGA-II's hypervolume over that of {len(WEIGHTS)} weighted solves; {options.time_limit:g} s for each side.\n"
    )
    print(markdown(["Plant", "Mean", "Worst seed"], rows))


if __name__ == "__main__":
    main()
