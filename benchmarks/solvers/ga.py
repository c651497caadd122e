"""DEAP's and pymoo's stock GAs. Each core evolves its own population, as an evaluation is too cheap to send away."""

import array
import multiprocessing
import random
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from deap import algorithms, base, creator, tools
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.optimize import minimize
from pymoo.termination.max_time import TimeBasedTermination

from deap_alloc import Allocation

from . import Answer, Budget, Timed
from .decoder import Decoder

POPULATION = 100
MUTATED_GENES = 2

Evolve = Callable[[Decoder, float, int], np.ndarray]  # takes a deadline and a seed; returns the best genes


def _on_each_core(evolve: Evolve, problem: Allocation, budget: Budget) -> Timed:
    decoder = Decoder(problem)
    decoder.fitness(np.zeros(decoder.length))  # Compiles it, for the forks too.
    pool = multiprocessing.get_context("fork").Pool(budget.cores)

    def timed() -> Answer:
        seeds = range(budget.seed * budget.cores, (budget.seed + 1) * budget.cores)
        with pool:
            bests = pool.map(partial(evolve, decoder, time.time() + budget.seconds), seeds, chunksize=1)
        return Answer(decoder.plan(min(bests, key=decoder.fitness)))

    return timed


def _deap(decoder: Decoder, deadline: float, seed: int) -> np.ndarray:
    random.seed(seed)
    creator.create("Cost", base.Fitness, weights=(-1.0,))
    creator.create("Genes", array.array, typecode="q", fitness=creator.Cost)
    toolbox = base.Toolbox()
    toolbox.register("evaluate", lambda genes: (decoder.fitness(genes),))
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutUniformInt, low=0, up=decoder.top, indpb=MUTATED_GENES / decoder.length)
    toolbox.register("select", tools.selTournament, tournsize=3)
    population = [creator.Genes(genes) for genes in decoder.population(POPULATION, seed).tolist()]
    best = tools.HallOfFame(1)
    while not best or time.time() < deadline:
        algorithms.eaMuPlusLambda(population, toolbox, POPULATION, POPULATION, 0.5, 0.5, 1, None, best, False)
    return np.array(best[0])


def _pymoo(decoder: Decoder, deadline: float, seed: int) -> np.ndarray:
    rng = np.random.default_rng(seed)

    class Plant(Problem):
        def _evaluate(self, rows: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = np.array([decoder.fitness(genes) for genes in rows])

    class Redraw(Mutation):
        """pymoo's own mutation of integers takes small steps, but machines have no order."""

        def _do(self, problem: Plant, rows: np.ndarray, *_: Any, **__: Any) -> np.ndarray:
            chosen = rng.random(rows.shape) < MUTATED_GENES / decoder.length
            return np.where(chosen, rng.integers(0, decoder.top + 1, rows.shape), rows)

    first = decoder.population(POPULATION, seed)
    algorithm = GA(POPULATION, sampling=first, crossover=UniformCrossover(), mutation=Redraw(prob=0.5))
    plant = Plant(n_var=decoder.length, xl=0, xu=decoder.top, vtype=int)
    return minimize(plant, algorithm, TimeBasedTermination(max(1e-3, deadline - time.time())), seed=seed).X


deap_ga = partial(_on_each_core, _deap)
pymoo_ga = partial(_on_each_core, _pymoo)
