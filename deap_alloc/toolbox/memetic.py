"""The operators where the objective is the model's own: those of the problem's `Search`."""

from deap_alloc.chromosome import Chromosome, Genes
from deap_alloc.core.problem import Search
from deap_alloc.core.task import Task


class Memetic:
    def __init__(self, search: Search) -> None:
        self.search = search

    def mutate(self, individual: Chromosome) -> tuple[Chromosome]:
        return self.search.mutate(individual)

    def direct(self, individual: Chromosome, target: Chromosome) -> tuple[Chromosome]:
        return self.search.direct(individual, target)

    def repair(self, genes: Genes, task: Task) -> Genes:
        return self.search.repair(genes, task)

    def improve(self, genes: Genes, task: Task) -> Genes:
        return self.search.improve(genes, task)

    def spacing(self, progress: float) -> float:
        return self.search.spacing(progress)
