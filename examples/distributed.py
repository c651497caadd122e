"""SCOOP the DEAP way: give its map to the toolbox, and start the script with its launcher.

    python -m scoop -n 4 examples/distributed.py

The launcher opens unauthenticated ports on every interface. `solve(problem, scoop=True)` opens none to the network.
"""

import random

from deap.algorithms import eaSimple
from deap.tools import selBest
from scoop import futures

from deap_alloc import Allocation, make_toolbox
from deap_alloc.algorithms import eaEmbedded
from deap_alloc.tools import mutBounded


# Workers import this script, and find its functions by name: define them at the top level.
def imbalance(quantities):
    """Stand in for a costly simulation: the price of uneven work."""
    return 0.1 * quantities.sum(axis=0).var()


def redraw(individual):
    """An operator of our own."""
    return mutBounded(individual, indpb=0.2)


if __name__ == "__main__":
    problem = Allocation(
        demand=[30, 10, 21, 40],
        capacity=[60, 60, 60],
        cost=[[1, 2, 4], [2, 3, 3], [1, 4, 2], [2, 3, 5]],
        extra_cost=imbalance,
    )
    toolbox = make_toolbox(problem, map=futures.map)
    toolbox.register("mutate", redraw)

    random.seed(1)
    for algorithm in (eaSimple, eaEmbedded):
        population, _ = algorithm(toolbox.population(n=12), toolbox, cxpb=0.7, mutpb=0.3, ngen=5, verbose=False)
        print(f"{algorithm.__name__}: {selBest(population, 1)[0].fitness.values[0]:.2f}")
