"""Trade cost against an even load, with DEAP's own NSGA-II, and draw the front in front.png."""

import random

import numpy as np
from deap import algorithms, base, creator, tools

from deap_alloc import Allocation, OrderedChromosome, make_toolbox
from deap_alloc.report import plot_front

random.seed(1)
problem = Allocation(demand=[30, 10, 21, 17], capacity=45, cost=[[2, 5, 7], [3, 4, 8], [1, 6, 5], [4, 3, 9]])

creator.create("CostAndSpread", base.Fitness, weights=(-1.0, -1.0))
creator.create("Plan", OrderedChromosome, fitness=creator.CostAndSpread)
toolbox = make_toolbox(problem, individual=creator.Plan)
cost_of = toolbox.evaluate


def evaluate(individual):
    (cost,) = cost_of(individual)
    quantities = toolbox.decode(individual)
    if problem.check(quantities).broken:
        return cost, cost  # An illegal plan's cost is huge: make it lose on both counts.
    loads = (quantities * problem.usage).sum(axis=0)
    return cost, np.ptp(loads)


toolbox.register("evaluate", evaluate)
toolbox.register("select", tools.selNSGA2)

front = tools.ParetoFront(similar=lambda one, other: one.fitness == other.fitness)
population = toolbox.population(n=40)
algorithms.eaMuPlusLambda(population, toolbox, 40, 40, cxpb=0.4, mutpb=0.6, ngen=30, halloffame=front, verbose=False)
for individual in front:
    print("cost {:.0f}, spread of loads {:.0f}".format(*individual.fitness.values))
plot_front(front, labels=["Cost", "Spread of loads"]).figure.savefig("front.png")
