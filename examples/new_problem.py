"""A new kind of problem: place depots along a road, near the towns and apart from each other."""

import numpy as np

from deap_alloc import Problem, solve


class Depots(Problem):
    """One segment, whose ascending genes are the depots' milestones."""

    def __init__(self, towns, depots, least_gap):
        self.towns, self.least_gap = np.array(towns), least_gap
        self.segments = [(depots, max(towns))]  # the number of genes, and the largest gene

    def encode(self, plan):
        return np.sort(plan)

    def decode(self, genes):
        return genes.tolist()

    def evaluate(self, genes):
        travel = np.abs(self.towns[:, None] - genes).min(axis=1).sum()
        crowding = np.maximum(0, self.least_gap - np.diff(genes)).sum()
        return travel, crowding  # the objective, and by how much the rules are broken


problem = Depots(towns=[2, 5, 9, 40, 44, 47, 90, 96, 99], depots=3, least_gap=10)
result = solve(problem, start=[10, 50, 80], max_evaluations=1000, seed=1)
print(result.status, result.objective, result.plan)
