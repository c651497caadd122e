"""Measure offspring a second beside a list-based DEAP GA, time in the number of products, and start-up."""

import argparse
import os
import random
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from deap import base, tools
from deap.algorithms import varAnd

from deap_alloc import Allocation, make_toolbox
from deap_alloc.algorithms import eaEmbedded
from deap_alloc.chromosome import FitnessMin
from deap_alloc.tools import cxK1, mutBounded

from .generators.plants import paper
from .instances import suites
from .tables import markdown

POPULATION = 100
CROSSED, MUTATED = 0.5, 0.01  # shares of the genes
PRODUCTS = (100, 300, 1000, 3000, 10_000)


def least_seconds(
    *calls: Callable[[], Any], rounds: int, clock: Callable[[], float] = time.process_time
) -> list[float]:
    """Time the calls by turns and keep the least of each, so that compiling and other programs do not count."""

    def seconds(call: Callable[[], Any]) -> float:
        started = clock()
        call()
        return clock() - started

    return np.min([[seconds(call) for call in calls] for _ in range(rounds)], axis=0).tolist()


class Genes(list):
    """What `creator.create` makes of a list."""

    def __init__(self, *genes: Any) -> None:
        super().__init__(*genes)
        self.fitness = FitnessMin()


def list_toolbox(problem: Allocation) -> base.Toolbox:
    """Return the paper's GA as one would write it with DEAP alone."""
    products, machines = problem.cost.shape
    demand = problem.batches[:, None]

    def evaluate(individual: Genes) -> tuple[float]:
        cuts = np.sort(np.reshape(individual, (products, machines - 1)))
        plan = np.diff(cuts, prepend=0, append=demand)
        overload = np.maximum(0, (plan * problem.usage).sum(0) - problem.capacity).sum()
        return ((plan * problem.cost).sum() + 1e6 * overload,)

    toolbox = base.Toolbox()
    toolbox.register("mate", tools.cxUniform, indpb=CROSSED)
    toolbox.register("mutate", tools.mutUniformInt, low=0, up=demand.repeat(machines - 1).tolist(), indpb=MUTATED)
    toolbox.register("evaluate", evaluate)
    return toolbox


def paper_toolbox(problem: Allocation, ordered: bool) -> base.Toolbox:
    toolbox = make_toolbox(problem, paper=True, ordered=ordered)
    toolbox.register("mate", cxK1, indpb=CROSSED)
    toolbox.register("mutate", mutBounded, indpb=MUTATED)
    return toolbox


def breed(toolbox: base.Toolbox, population: list) -> None:
    for child in varAnd(population, toolbox, 1, 1):
        child.fitness.values = toolbox.evaluate(child)


def offspring() -> str:
    instance = next(one for one in suites()["paper-sizes"] if "100x15" in one.name)
    problem = instance.load()
    assert isinstance(problem, Allocation)
    ordered, unordered = paper_toolbox(problem, True), paper_toolbox(problem, False)
    lists = [Genes(individual) for individual in unordered.population(n=POPULATION)]
    calls = {
        "lists, with stock operators": partial(breed, list_toolbox(problem), lists),
        "`OrderedChromosome`": partial(breed, ordered, ordered.population(n=POPULATION)),
        "`UnorderedChromosome`": partial(breed, unordered, unordered.population(n=POPULATION)),
    }
    times = least_seconds(*calls.values(), rounds=40)
    rows = [[name, f"{POPULATION / spent:,.0f}", f"{times[0] / spent:.1f}"] for name, spent in zip(calls, times)]
    return markdown([f"Individuals, on {instance.name}", "Offspring a second", "Times the lists'"], rows)


def evolve(problem: Allocation) -> None:
    toolbox = make_toolbox(problem, paper=True)
    eaEmbedded(toolbox.population(n=POPULATION), toolbox, ngen=10)


def growth() -> str:
    rows = []
    for products in PRODUCTS:
        (spent,) = least_seconds(partial(evolve, Allocation(**paper(products, 15, seed=1))), rounds=3)
        rows.append([f"{products:,}", f"{spent:.3f}", f"{1e6 * spent / products:.0f}"])
    header = f"Products (15 machines, paper mode, {POPULATION} individuals, 10 generations)"
    return markdown([header, "Seconds", "Microseconds a product"], rows)


def start() -> str:
    with TemporaryDirectory() as cache:

        def command(*words: str, rounds: int) -> str:
            line, variables = [sys.executable, "-m", "deap_alloc", *words], os.environ | {"NUMBA_CACHE_DIR": cache}
            call = partial(subprocess.run, line, env=variables, capture_output=True, check=True)
            return f"{least_seconds(call, rounds=rounds, clock=time.perf_counter)[0]:.2f}"

        tiny = Path(cache, "tiny.json")
        tiny.write_text('{"demand": [30, 10], "capacity": [25, 40], "cost": [[1, 2], [4, 3]]}')
        rows = [
            ["`deap-alloc solve`, the first time: it compiles", command("solve", "--seed", "1", rounds=1)],
            ["`deap-alloc solve`, later", command("solve", "--seed", "1", rounds=5)],
            ["`deap-alloc solve tiny.json`, 2 x 2", command("solve", str(tiny), "--seed", "1", rounds=5)],
            ["`deap-alloc --help`", command("--help", rounds=5)],
        ]
    return markdown(["Command", "Wall seconds"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (offspring, growth, start)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    random.seed(1)
    for name in parser.parse_args().parts:
        print(parts[name](), flush=True)


if __name__ == "__main__":
    main()
