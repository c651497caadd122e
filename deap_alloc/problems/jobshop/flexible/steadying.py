"""Among schedules that are as good as a given one, seeks the one that changes least of an old plan."""

import time
from dataclasses import replace

from deap_alloc.core.start import Start
from deap_alloc.core.task import Task

from ..data import ShopData
from ..schedule import Schedule
from .annealing import lists
from .shop import FlexibleShop

PRICE = 1e-7  # of a change, as a share of the objective: less than any real gain
WORK, MOST_WORK = 50_000, 2 * 10**7  # for each operation, and in all: about 0.2 s


def steadied(problem: ShopData, plan: Schedule, objective: float, start: Start, task: Task) -> Schedule:
    """Start from the old plan too: if its mere shifting is as good, nothing else need change."""
    shop = FlexibleShop(problem, start, PRICE * (abs(objective) or 1.0))
    assert shop.old is not None
    sequence, seconds = min(shop.old, shop.sequence_of(plan), key=shop.rank), task.seconds_left()
    if shop.ties.changes(shop.graph, *sequence):
        lists.WALKER(shop, sequence, 1, -1.0, Task(0), shop.by_makespan)  # Compiling it is not on the clock.
        task = replace(task, deadline=time.time() + seconds)
        found = lists.WALKER(shop, sequence, min(WORK * shop.size, MOST_WORK), -1.0, task, shop.by_makespan)
        sequence = min(found, sequence, key=shop.rank)
    return shop.schedule(sequence)
