"""Turns a problem's genes and plans into individuals, and back."""

import math
from collections.abc import Sequence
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
from deap_alloc.core.calls import call
from deap_alloc.core.model import Model
from deap_alloc.core.problem import Plan, Problem
from deap_alloc.support.seeds import draw_seed


class Coding(Generic[Plan]):
    """The toolbox's `encode`, `decode` and `evaluate`."""

    def __init__(self, problem: Problem[Plan], individual_type: type[Chromosome]) -> None:
        self.problem, self.individual_type = problem, individual_type
        self._is_model = isinstance(problem, Model)
        self._layout, self._revision = Layout.of(problem.segments), self.revision
        weights = self.wrap(np.zeros(self.layout.starts[-1], np.int64)).fitness.weights
        if len(weights) == 1 and (weights[0] > 0) != problem.maximize:
            sense = "maximised" if problem.maximize else "minimised"
            raise ValueError(f"the problem is {sense}, but the individual's fitness has the weight {weights[0]}")

    @property
    def revision(self) -> object:
        """An object that is replaced whenever the problem is changed."""
        return vars(self.problem)["revision"] if self._is_model else None

    @property
    def layout(self) -> Layout:
        if self._revision is not self.revision:
            self._layout, self._revision = Layout.of(self.problem.segments), self.revision
        return self._layout

    def wrap(self, genes: Genes) -> Chromosome:
        individual = self.individual_type(genes, self.layout)
        if self.problem.maximize and type(individual.fitness) is FitnessMin:
            individual.fitness = FitnessMax()
        return individual

    def unwrap(self, individual: Chromosome) -> Genes:
        if not isinstance(individual, Chromosome):  # A user's operator may return a list.
            individual = UnorderedChromosome(individual, self.layout)
        if individual.layout is not (layout := self.layout) and not layout.matches(individual.layout):
            if not self._fits(individual):
                raise ValueError("the individual belongs to another problem")
            individual.layout = layout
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

    def refusal(self, individual: Chromosome) -> tuple[float, ...]:
        """Return the fitness of a plan that breaks a model's own rules, with no call of the user's; or else nothing."""
        violation = self.problem.evaluate_fields(self.unwrap(individual))[1] if isinstance(self.problem, Model) else 0
        return illegal(individual.fitness.weights, violation) if violation else ()

    def evaluate(self, individual: Chromosome) -> tuple[float, ...]:
        """Return the objective of a legal individual. Any other is worse, and worse the more it breaks."""
        genes = self.unwrap(individual)
        objective, violation = self.problem.evaluate(genes) if self._is_model else call(self.problem.evaluate, genes)
        if violation > 0:
            return (-_penalty(violation) if self.problem.maximize else _penalty(violation),)
        if violation != 0 or not abs(objective) < ILLEGAL:
            wanted = f"an objective of size below {ILLEGAL:g}, and a violation of 0 or more"
            raise ValueError(f"`evaluate` returned ({objective}, {violation}); it must return {wanted}")
        return (float(objective),)

    def _fits(self, individual: Chromosome) -> bool:
        """A function of the user's may widen the genes' range. An individual fits the model with it and without it."""
        if not isinstance(self.problem, Model):
            return False
        other = self.problem.replace(extra_cost=None if self.problem.has_functions else id, constraint=None)
        if not Layout.of(other.segments).matches(individual.layout):
            return False
        return bool((sorted_genes(individual) <= np.repeat(self.layout.limits, np.diff(self.layout.starts))).all())


def clone(individual: Chromosome) -> Chromosome:
    return individual.__deepcopy__(None) if isinstance(individual, Chromosome) else deepcopy(individual)


def illegal(weights: Sequence[float], violation: float) -> tuple[float, ...]:
    """Return the fitness values of a plan that breaks the rules by so much."""
    return tuple(math.copysign(_penalty(violation), -weight) for weight in weights)


def _penalty(violation: float) -> float:
    return ILLEGAL * (1 + (ILLEGAL if violation > ILLEGAL else float(violation)))


def rewritten(individual: Chromosome, genes: Genes) -> Chromosome:
    individual.genes[:] = genes
    del individual.fitness.values
    return individual
