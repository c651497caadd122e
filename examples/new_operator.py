"""A new mutation is a plain function. Once it is registered, `solve` and every algorithm call it."""

import random

from deap_alloc import Allocation, make_toolbox, solve


def mutGather(individual):
    """Put all of one product on one machine."""
    product = random.randrange(len(individual.layout.limits))
    cuts = individual.segment(product)  # a view of the genes
    machine = random.randint(0, len(cuts))
    cuts[:machine], cuts[machine:] = 0, individual.layout.limits[product]
    return (individual,)


problem = Allocation(demand=[30, 10, 21], capacity=35, cost=[[4, 7, 3], [5, 2, 6], [7, 5, 2]], setup_cost=40)
toolbox = make_toolbox(problem)
toolbox.register("mutate", mutGather)

result = solve(problem, toolbox=toolbox, generations=10, seed=1)
print(result.objective, result.quantities)
