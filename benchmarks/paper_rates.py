"""Vary paper mode's rates one at a time, for each algorithm."""

import argparse
import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import mean
from typing import Any

from deap.tools import HallOfFame

from deap_alloc import make_toolbox
from deap_alloc.algorithms import SWITCH, eaCombined, eaEmbedded, eaGenetic, eaSequential, eaSwarm
from deap_alloc.algorithms.run import Run, State
from deap_alloc.engine.start import first_population
from deap_alloc.toolbox.paper import ALPHA, MUTATED_GENES, PAPER, PK1, PK2
from deap_alloc.tools import mutBounded, mutDirected

from .claims import optimum_of
from .instances import Instance
from .tables import gap, markdown

ALGORITHMS = (eaGenetic, eaSwarm, eaSequential, eaEmbedded, eaCombined)
SIZES = ((20, 5), (40, 8))
TRIED = {
    "cxpb": (0.5, 0.9),
    "mutpb": (0.3, 1.0),
    "pk1": (0.1, 0.5),
    "pk2": (0.1, 0.5),
    "mutated_genes": (1, 2, 4, 8),
    "alpha": (0.01, 0.05, 0.2, 0.5, 5.0),
    "switch": (0.5, 0.75, 0.9),
}


@dataclass(frozen=True)
class Rates:
    cxpb: float = PAPER.cxpb
    mutpb: float = PAPER.mutpb
    pk1: float = PK1
    pk2: float = PK2
    mutated_genes: float = MUTATED_GENES
    alpha: float = ALPHA
    switch: float = SWITCH


class Case:
    """One problem, its optimum, and the legal random population that every run on it starts from."""

    def __init__(self, products: int, machines: int, seed: int) -> None:
        instance = Instance(f"paper-{products}x{machines}-s{seed}")
        self.seed, self.optimum = seed, optimum_of(instance)
        self.toolbox = make_toolbox(instance.load(), paper=True)
        self.start = first_population(self.toolbox, PAPER.population, None, Run(State(seed)))

    def gap(self, algorithm: Callable[..., Any], rates: Rates) -> float:
        toolbox, best = self.toolbox, HallOfFame(1)
        toolbox.register("mate", toolbox.mate.func, pk1=rates.pk1, pk2=rates.pk2)
        toolbox.register("mutate", mutBounded, indpb=rates.mutated_genes / len(self.start[0]))
        toolbox.register("direct", mutDirected, alpha=rates.alpha)
        keywords = {"switch": rates.switch} if algorithm in (eaSequential, eaCombined) else {}
        random.seed(self.seed)
        algorithm(list(self.start), toolbox, rates.cxpb, rates.mutpb, halloffame=best, **keywords)
        return gap(best[0].fitness.values[0], self.optimum)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    cases = [Case(*size, 100 + seed) for seed in range(parser.parse_args().seeds) for size in SIZES]
    variants = {"as shipped": Rates()}
    for name, values in TRIED.items():
        variants |= {f"{name} = {v}": replace(Rates(), **{name: v}) for v in values if v != getattr(Rates(), name)}
    rows = [
        [label, *(f"{mean(case.gap(algorithm, rates) for case in cases):.1f}" for algorithm in ALGORITHMS)]
        for label, rates in variants.items()
    ]
    print("Mean percent above the optimum.\n")
    print(markdown(["Rates", *(algorithm.__name__ for algorithm in ALGORITHMS)], rows))


if __name__ == "__main__":
    main()
