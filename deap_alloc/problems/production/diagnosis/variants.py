"""What if the problem were a little different: a copy with other fields, and a short search of it."""

import time
from collections.abc import Collection, Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from deap_alloc.algorithms.run import State
from deap_alloc.core.fields import LARGEST
from deap_alloc.core.model import FUNCTIONS
from deap_alloc.core.task import Task, set_up_clock
from deap_alloc.support.seeds import holding

from ..data import ProductionData
from ..rules import Rule

# Each step of a short search, with the generation that it is taken as. The last has waited for a second try at a proof.
BRIEF_STEPS = ("improve", 0), ("exact", 1), ("improve", 1), ("exact", 3), ("improve", 2), ("exact", 5)

Data = TypeVar("Data", bound=ProductionData)


class Solved(NamedTuple):
    quantities: np.ndarray | None = None
    proved: bool = False  # that the plan is the best, or that there is none
    cost: float = np.inf  # or the negated profit


def variant(problem: Data, **changes: object) -> Data:
    """Return a copy with some fields changed, no function of the user's, and no price on changes to an old plan."""
    problem = copy(problem)
    problem.change_cost = 0.0
    return problem.replace(**dict.fromkeys(FUNCTIONS) | changes)


def unpriced(problem: Data) -> Data:
    """Return a variant in which changes to an old plan are free."""
    twin = variant(problem)
    twin.change_cost = 0.0
    return twin


def with_rules(problem: Data, rules: Sequence[Rule], **changes: object) -> Data:
    """Return a variant with these rules in place of all its `linear_rules`."""
    stating = ["resources", *(name for rule in problem._RULES for name in rule.fields)]
    return variant(problem, **changes | dict.fromkeys(stating) | {"rules": list(rules)})


def costless(
    problem: Data, rules: Sequence[Rule] | None = None, soft: Collection[Rule] = (), **changes: object
) -> Data:
    """Return the problem with overtime as plain capacity and no money but that given.

    It keeps these of its `hard_rules`, or else all. Those that are `soft` may be broken, at 1 a unit.
    """
    paid = [name for name in problem._DECLARED if name.endswith("cost") and name != "overtime_cost"]
    free: dict[str, object] = {name: 0 * getattr(problem, name) for name in paid}  # NaN still forbids.
    if (table := getattr(problem, "changeover_cost", None)) is not None:
        free["changeover_cost"] = 0 * table
    if "price" in problem.KEYS:
        free["price"] = None
    elif problem.maximize:  # A null demand needs a profit.
        free["profit"] = free.pop("cost")
    capacity = np.minimum(problem.capacity + problem.overtime_limit, np.maximum(LARGEST, problem.capacity))
    plain = {"capacity": capacity, "overtime_limit": 0}
    kept = problem.hard_rules if rules is None else rules
    hard = [rule.charged(1 if rule in soft else np.inf) for rule in kept]
    return with_rules(unpriced(problem), hard, **free | plain | changes)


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
    genes = search.repair(search.build(task), task) if start is None else search.adopt(start)
    for turn, (step, generation) in enumerate(BRIEF_STEPS):
        objective, violation = problem.evaluate_fields(genes)
        if known.infeasible or task.expired() or (not violation and (not best or known.reaches_bound(objective))):
            break
        if step == "improve" and start is None:
            genes = search.improve(genes, replace(task, seed=turn, generation=generation))
        elif step == "exact" and exact and search.recombine is not None:
            finding = search.recombine([genes], known.notes, replace(task, generation=generation))
            known.learn(finding, problem.maximize)
            genes = genes if finding.child is None else min(genes, finding.child, key=search.rank)
    objective, broken = problem.check(quantities := problem.decode(genes))
    if broken:
        return Solved(proved=known.infeasible)
    return Solved(quantities, known.reaches_bound(objective), -objective if problem.maximize else objective)
