"""The paper's method, step by step."""

import random

from deap.tools import HallOfFame

from deap_alloc import Allocation, OrderedChromosome, make_toolbox
from deap_alloc.algorithms import eaCombined, eaEmbedded, eaGenetic, eaSequential, eaSwarm
from deap_alloc.tools import cxK1, cxK2, distance, mutBounded, mutDirected

random.seed(1)
problem = Allocation(
    demand=[30, 10, 21], capacity=[20, 20, 20, 20, 20], cost=[[4, 7, 3, 8, 6], [5, 2, 6, 4, 9], [7, 5, 2, 6, 3]]
)
toolbox = make_toolbox(problem, paper=True)

# A segment's genes cut one product's demand. The gaps between the cuts are its quantities.
first = OrderedChromosome([8, 12, 16, 25, 3, 5, 8, 9, 5, 7, 14, 20], problem.segments)
print("quantities", toolbox.decode(first).tolist(), "cost", toolbox.evaluate(first)[0])

# The operators work in place. Whatever they do, the cuts still meet demand.
second = toolbox.individual()
print("K1", *cxK1(first, second, indpb=0.5))
print("K2", *cxK2(first, second, indpb=0.5))
print("bounded mutation", *mutBounded(first, indpb=0.2))

# Directed mutation steps each gene by 1 toward a target, with probability alpha * R / (n * m).
particle = OrderedChromosome([4, 10, 15, 22], segments=[(4, 30)])
target = OrderedChromosome([5, 8, 17, 20], segments=[(4, 30)])
print("R before", distance(particle, target))
mutDirected(particle, target, alpha=1)
print("R after", distance(particle, target), particle)

# The genetic algorithm, the swarm and the three hybrids.
for algorithm in (eaGenetic, eaSwarm, eaSequential, eaEmbedded, eaCombined):
    best = HallOfFame(1)
    algorithm(toolbox.population(n=50), toolbox, ngen=50, halloffame=best)
    print(algorithm.__name__, best[0].fitness.values[0])
