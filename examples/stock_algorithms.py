"""DEAP's own algorithms, statistics and hall of fame, on the default toolbox."""

import random

import numpy as np
from deap import algorithms, tools

from deap_alloc import Allocation, make_toolbox

random.seed(1)
rng = np.random.default_rng(1)
problem = Allocation(
    demand=rng.integers(10, 100, 20),
    capacity=4000,
    cost=rng.integers(10, 60, (20, 5)),
    usage=rng.integers(5, 40, (20, 5)),
)
toolbox = make_toolbox(problem)  # Its `mate` and `mutate` repair and briefly improve their children.

stats = tools.Statistics(lambda individual: individual.fitness.values[0])
stats.register("min", min)
stats.register("median", np.median)
best = tools.HallOfFame(1)

algorithms.eaSimple(toolbox.population(n=20), toolbox, cxpb=0.7, mutpb=0.3, ngen=10, stats=stats, halloffame=best)
algorithms.eaMuPlusLambda(
    toolbox.population(n=20), toolbox, mu=20, lambda_=20, cxpb=0.7, mutpb=0.3, ngen=10, stats=stats, halloffame=best
)
print("best cost", best[0].fitness.values[0])
print(toolbox.decode(best[0]))
