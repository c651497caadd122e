"""Operators on segmented chromosomes. They follow DEAP's conventions and know nothing of any problem.

Each draws from the global `random`, unless a generator is passed as `rng`.
"""

from .adaptation import adaptive
from .crossover import cxK1, cxK2
from .metric import distance
from .mutation import mutBounded, mutDirected
from .selection import selDiverse, selRoulette

__all__ = ["adaptive", "cxK1", "cxK2", "distance", "mutBounded", "mutDirected", "selDiverse", "selRoulette"]
