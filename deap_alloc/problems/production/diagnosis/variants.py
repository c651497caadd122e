"""What if the problem were a little different: a copy with other fields, and a short search of it."""

import time
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from deap_alloc.algorithms.run import State
from deap_alloc.core.fields import LARGEST
from deap_alloc.core.model import FUNCTIONS
from deap_alloc.core.task import Task, set_up_clock
from deap_alloc.support.seeds import holding

from ..data import ProductionData

# Each step of a short search, with the generation that it is taken as. The last has waited for a second try at a proof.
BRIEF_STEPS = ("improve", 0), ("exact", 1), ("improve", 1), ("exact", 3), ("improve", 2), ("exact", 5)

Data = TypeVar("Data", bound=ProductionData)


class Solved(NamedTuple):
    quantities: np.ndarray | None = None
    proved: bool = False  # that the plan is the best, or that there is none
    cost: float = np.inf


def variant(problem: Data, **changes: object) -> Data:
    """Return a copy with some fields changed. It minimises, and has no function of the user's."""
    minimised = {"cost": problem.cost} if problem.maximize else {}
    return problem.replace(**{**minimised, **dict.fromkeys(FUNCTIONS), **changes})


def costless(problem: Data, **changes: object) -> Data:
    """Return the problem with its overtime as plain capacity, and no cost but those given."""
    paid = [name for name in problem._DECLARED if name.endswith("cost") and name != "overtime_cost"]
    free = {name: 0 * getattr(problem, name) for name in paid}  # NaN still forbids.
    plain = {"capacity": np.minimum(problem.capacity + problem.overtime_limit, LARGEST), "overtime_limit": 0}
    return variant(problem, **free | plain | changes)


def part(task: Task, parts: float) -> Task:
    """Return the task with one of so many parts of the time that is left."""
    return replace(task, deadline=time.time() + task.seconds_left() / parts)


def solved(
    problem: ProductionData, exact: bool, task: Task, *, best: bool = True, start: np.ndarray | None = None
) -> Solved:
    """Search for a few steps: for the best plan, or else for any. From a `start`, take only the exact steps."""
    if task.expired():
        return Solved()
    with holding(set_up_clock, task.expired):
        search = problem._brief_search(task)
    if search.infeasible:
        return Solved(proved=True)
    known = State(bound=search.bound, objective_step=search.objective_step)
    genes = search.repair(search.build(task), task) if start is None else problem.encode(start)
    for turn, (step, generation) in enumerate(BRIEF_STEPS):
        cost, violation = problem.evaluate_fields(genes)
        if known.infeasible or task.expired() or (not violation and (not best or known.reaches_bound(cost))):
            break
        if step == "improve" and start is None:
            genes = search.improve(genes, replace(task, seed=turn, generation=generation))
        elif step == "exact" and exact and search.recombine is not None:
            finding = search.recombine([genes], known.notes, replace(task, generation=generation))
            known.learn(finding, maximize=False)
            genes = genes if finding.child is None else min(genes, finding.child, key=search.rank)
    cost, broken = problem.check(quantities := problem.decode(genes))
    return Solved(proved=known.infeasible) if broken else Solved(quantities, known.reaches_bound(cost), cost)
