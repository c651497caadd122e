"""Runs every kernel of an allocation once, so that the first run compiles them for all problems to come."""

from functools import cache

from ..task import Task
from .model import Allocation


@cache
def rehearse() -> None:
    network = Allocation(demand=[3, 3], capacity=[4, 9], cost=[[1, 2], [1, 3]])
    other = Allocation(demand=[3, 3], capacity=[4, 9], cost=[[1, 2], [1, 3]], usage=[1, 2], setup_cost=1)
    for problem in (network, other):
        search = problem.search()
        problem.evaluate(search.repair(search.build(Task(0)), Task(0)))
