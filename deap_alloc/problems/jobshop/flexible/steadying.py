"""Among schedules that are as good as a given one, seeks the one that changes least of an old plan."""

import time
from dataclasses import replace
from functools import partial
from typing import cast

from deap_alloc.chromosome import Genes
from deap_alloc.core.problem import Search
from deap_alloc.core.start import Start
from deap_alloc.core.task import Task

from ..data import ShopData
from ..schedule import Schedule, Starts
from .local_search import walker_of
from .shop import FlexibleShop

PRICE = 1e-7  # of a change that has none, as a share of the objective: less than any real gain
WORK, MOST_WORK = 30_000, 10**7  # of a walk, for each operation and in all: about 0.1 s


def steadied(search: Search[Starts], genes: Genes, start: Start, task: Task) -> Genes:
    problem = cast(ShopData, search.problem)
    plan = problem.schedule(problem.decode(genes))
    if not problem.changes(start, plan):
        return genes
    return min(problem.encode(_steadied(problem, plan, search.rank(genes)[1], start, task)), genes, key=search.rank)


def _steadied(problem: ShopData, plan: Schedule, objective: float, start: Start, task: Task) -> Schedule:
    """Walk from the old plan, which may need only a few changes to be as good, and then from the better of the two."""
    shop = FlexibleShop(problem, start, problem.change_cost or PRICE * (abs(objective) or 1.0))
    assert shop.old is not None
    best, seconds = min(shop.old, shop.sequence_of(plan), key=shop.rank), task.seconds_left()
    if shop.ties.changes(shop.graph, *best):
        walk = partial(walker_of(shop).__call__, shop, bound=-1.0, shorten=shop.by_makespan, settle=True)
        walk(best, work=1, task=Task(0))  # Compiling is not on the clock.
        for sequence in (shop.old, None):
            half = replace(task, deadline=time.time() + seconds / 2)
            best = min(walk(sequence or best, work=min(WORK * shop.size, MOST_WORK), task=half), best, key=shop.rank)
    return shop.schedule(best)
