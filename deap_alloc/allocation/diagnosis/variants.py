"""What if the problem were a little different: a copy with other fields, and a short search of it."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...run import State
from ...task import Task
from ..model import KEYS, Allocation

IMPROVEMENTS = 3
EXACT_STEPS = 2


class Outcome(NamedTuple):
    quantities: np.ndarray
    cost: float
    optimal: bool


def variant(problem: Allocation, **changes: Any) -> Allocation:
    """Return a copy with some fields changed. It minimises, and has no `extra_cost`."""
    fields = {key: getattr(problem, key) for key in KEYS if key not in ("profit", "rate")}
    return Allocation(**fields | changes)


def solved(problem: Allocation, exact: bool, task: Task, start: Any = None) -> Outcome | None:
    """Return the best legal plan that a few steps find, or None."""
    if task.expired() or (search := problem.search()).infeasible:
        return None
    known = State(bound=search.bound)
    genes = search.repair(search.build(task), task) if start is None else problem.encode(start)

    def optimal() -> bool:
        cost, violation = problem.evaluate(genes)
        return not violation and known.reaches_bound(cost)

    for generation in range(IMPROVEMENTS if start is None else 0):
        if not optimal():
            genes = search.improve(genes, replace(task, seed=generation, generation=generation))
    for _ in range(EXACT_STEPS):
        if exact and search.recombine and not (optimal() or task.expired()):
            known.learn(finding := search.recombine([genes], known.notes, task), maximize=False)
            genes = genes if finding.child is None else min(genes, finding.child, key=search.rank)
    cost, broken = problem.check(quantities := problem.decode(genes))
    return None if broken else Outcome(quantities, cost, optimal())
