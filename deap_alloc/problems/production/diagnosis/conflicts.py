"""Which rules leave no plan. All that is said here is proved."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol, TypeVar

import numpy as np

from deap_alloc.core.task import Task
from deap_alloc.errors import InputError
from deap_alloc.support.wording import listed, number

from ..data import ProductionData
from ..pins import PINNED, Lot, lot_name, pin_rule
from ..rounding import tidy
from ..rules import Rule
from .variants import costless, part, solved, with_rules

SHARE = 4  # One try at a proof may take one of so many parts of the time that is left.
NEGLIGIBLE = 1e-3  # of the most that any limit is worth in a proof: one that is worth less has no part in it

Limit = TypeVar("Limit", Rule, Lot)


class Priced(Protocol):
    """A search that has priced the problem's `rows`."""

    @property
    def row_prices(self) -> np.ndarray: ...


def conflict(problem: ProductionData, search: Priced, exact: bool, task: Task) -> list[Rule]:
    """Return rules that are enough to leave no plan, as few as there is time to prove. The problem must have none."""
    rules, limits = problem.hard_rules, problem.rows.limits
    if not rules:
        return []
    worth = search.row_prices * np.where(limits["limit"], np.abs(limits["limit"]), 1)
    priced = {problem.linear_rules[at] for at in np.unique(limits["rule"][worth > NEGLIGIBLE * worth.max()])}
    runs = [[rule for rule in rules if rule in priced], [rule for rule in rules if rule not in priced]]
    return _fewest(rules, [run for run in runs if run], partial(_has_no_plan, problem, exact, task), task)


def _has_no_plan(problem: ProductionData, exact: bool, task: Task, kept: list[Rule]) -> bool:
    # Prices prove more where there are costs, but a null demand that pays needs its limits.
    restated = costless if np.isinf(problem.demand).any() else with_rules
    try:
        fewer = restated(problem, kept)
    except InputError:  # Without the others, nothing limits a null demand.
        return False
    found = solved(fewer, exact, part(task, SHARE), best=False)
    return found.quantities is None and found.proved


def _fewest(
    rules: list[Limit], runs: list[list[Limit]], has_no_plan: Callable[[list[Limit]], bool], task: Task
) -> list[Limit]:
    """A deletion filter (Chinneck and Dravnieks, 1991): drop each run, the last first, or halve it if it is needed."""
    while runs and not task.expired():
        run = runs.pop()
        dropped = set(run)
        if has_no_plan(rest := [rule for rule in rules if rule not in dropped]):
            rules = rest
        elif len(run) > 1:
            runs += [run[len(run) // 2 :], run[: len(run) // 2]]
    return rules


def blamed(
    problem: ProductionData, rules: Sequence[Rule], reasons: Sequence[str], exact: bool, task: Task
) -> list[str]:
    """Return a sentence that names the rules of a conflict, unless the `reasons` have named them all."""
    if problem.pins and any(rule.origin == PINNED for rule in rules):
        return [_pins_blamed(problem, [rule for rule in rules if rule.origin != PINNED], exact, task)]
    names = list(dict.fromkeys(rule.name for rule in rules))
    if all(any(name in reason for reason in reasons) for name in names):
        return []
    together = "all of " if len(names) > 2 else ""
    return [f"No plan keeps {together}{listed(names)}, with this demand and this capacity."]


def _pins_blamed(problem: ProductionData, others: list[Rule], exact: bool, task: Task) -> str:
    """Name pins that leave no plan beside these other rules, as few as there is time to prove."""
    assert problem.baseline is not None
    plan = tidy(problem.quantities(problem.baseline.plan), problem.batch)

    def has_no_plan(lots: list[Lot]) -> bool:
        return bool(lots) and _has_no_plan(problem, exact, task, [*others, pin_rule(problem.axes, lots, plan)])

    lots = _fewest(list(problem.pins), [list(problem.pins)], has_no_plan, task)
    rows = [f" ({row})" if (row := problem.pins[lot]) else "" for lot in lots]
    pins = listed([f"{number(plan[lot])} of {lot_name(problem.axes, lot)}{row}" for lot, row in zip(lots, rows)])
    given = listed([*dict.fromkeys(rule.name for rule in others), "this demand", "this capacity"])
    return f"No plan keeps the {'pins' if len(lots) > 1 else 'pin'} on {pins}, with {given}."
