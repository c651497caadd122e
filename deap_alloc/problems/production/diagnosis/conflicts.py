"""Which rules leave no plan. All that is said here is proved."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from deap_alloc.core.task import Task
from deap_alloc.errors import InputError
from deap_alloc.support.wording import listed

from ..data import ProductionData
from ..rules import Rule
from .variants import costless, part, solved, with_rules

SHARE = 4  # One try at a proof may take one of so many parts of the time that is left.
NEGLIGIBLE = 1e-3  # of the most that any limit is worth in a proof: one that is worth less has no part in it


class Priced(Protocol):
    """A search that has priced the problem's `rows`."""

    @property
    def row_prices(self) -> np.ndarray: ...


def conflict(problem: ProductionData, search: Priced, exact: bool, task: Task) -> list[Rule]:
    """Return rules that are enough to leave no plan, as few as there is time to prove. The problem must have none."""
    # Prices prove more where there are costs, but a null demand that pays needs its limits.
    restated = costless if np.isinf(problem.demand).any() else with_rules

    def has_no_plan(kept: list[Rule]) -> bool:
        try:
            fewer = restated(problem, kept)
        except InputError:  # Without the others, nothing limits a null demand.
            return False
        found = solved(fewer, exact, part(task, SHARE), best=False)
        return found.quantities is None and found.proved

    rules, limits = problem.hard_rules, problem.rows.limits
    if not rules:
        return []
    worth = search.row_prices * np.where(limits["limit"], np.abs(limits["limit"]), 1)
    priced = {problem.linear_rules[at] for at in np.unique(limits["rule"][worth > NEGLIGIBLE * worth.max()])}
    runs = [[rule for rule in rules if rule in priced], [rule for rule in rules if rule not in priced]]
    return _fewest(rules, [run for run in runs if run], has_no_plan, task)


def _fewest(
    rules: list[Rule], runs: list[list[Rule]], has_no_plan: Callable[[list[Rule]], bool], task: Task
) -> list[Rule]:
    """A deletion filter (Chinneck and Dravnieks, 1991): drop each run, the last first, or halve it if it is needed."""
    while runs and not task.expired():
        run = runs.pop()
        dropped = set(run)
        if has_no_plan(rest := [rule for rule in rules if rule not in dropped]):
            rules = rest
        elif len(run) > 1:
            runs += [run[len(run) // 2 :], run[: len(run) // 2]]
    return rules


def blamed(rules: Sequence[Rule], reasons: Sequence[str]) -> list[str]:
    """Return a sentence that names the rules of a conflict, unless the `reasons` have named them all."""
    names = list(dict.fromkeys(rule.name for rule in rules))
    if all(any(name in reason for reason in reasons) for name in names):
        return []
    together = "all of " if len(names) > 2 else ""
    return [f"No plan keeps {together}{listed(names)}, with this demand and this capacity."]
