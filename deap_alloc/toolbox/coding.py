"""Turns a problem's genes and plans into individuals, and back."""

from copy import deepcopy
from typing import Generic

import numpy as np

from deap_alloc.chromosome import (
    ILLEGAL,
    Chromosome,
    FitnessMax,
    FitnessMin,
    Genes,
    Layout,
    UnorderedChromosome,
    random_genes,
    sorted_genes,
)
from deap_alloc.core.problem import Plan, Problem
from deap_alloc.support.seeds import draw_seed


class Coding(Generic[Plan]):
    """The toolbox's `encode`, `decode` and `evaluate`."""

    def __init__(self, problem: Problem[Plan], individual_type: type[Chromosome]) -> None:
        self.problem, self.individual_type = problem, individual_type
        self.layout = Layout.of(problem.segments)
        weights = self.wrap(np.zeros(self.layout.starts[-1], np.int64)).fitness.weights
        if len(weights) == 1 and (weights[0] > 0) != problem.maximize:
            sense = "maximised" if problem.maximize else "minimised"
            raise ValueError(f"the problem is {sense}, but the individual's fitness has the weight {weights[0]}")

    def wrap(self, genes: Genes) -> Chromosome:
        individual = self.individual_type(genes, self.layout)
        if self.problem.maximize and type(individual.fitness) is FitnessMin:
            individual.fitness = FitnessMax()
        return individual

    def unwrap(self, individual: Chromosome) -> Genes:
        if not isinstance(individual, Chromosome):  # A user's operator may return a list.
            individual = UnorderedChromosome(individual, self.layout)
        if individual.layout is not self.layout and not self.layout.matches(individual.layout):
            raise ValueError("the individual belongs to another problem")
        return sorted_genes(individual)

    def draw(self) -> Chromosome:
        """Return an individual with every gene uniform in its range."""
        return self.wrap(random_genes(self.layout, draw_seed()))

    def encode(self, plan: Plan) -> Chromosome:
        """Return the individual that stands for a plan."""
        return self.wrap(self.problem.encode(plan))

    def decode(self, individual: Chromosome) -> Plan:
        """Return the plan that an individual stands for."""
        return self.problem.decode(self.unwrap(individual))

    def evaluate(self, individual: Chromosome) -> tuple[float]:
        """Return the objective of a legal individual. Any other is worse, and worse the more it breaks."""
        objective, violation = self.problem.evaluate(self.unwrap(individual))
        if violation > 0:
            return ((-ILLEGAL if self.problem.maximize else ILLEGAL) * (1 + min(float(violation), ILLEGAL)),)
        if violation != 0 or not abs(objective) < ILLEGAL:
            wanted = f"an objective of size below {ILLEGAL:g}, and a violation of 0 or more"
            raise ValueError(f"`evaluate` returned ({objective}, {violation}); it must return {wanted}")
        return (float(objective),)


def clone(individual: Chromosome) -> Chromosome:
    return individual.__deepcopy__(None) if isinstance(individual, Chromosome) else deepcopy(individual)
