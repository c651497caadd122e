"""Which rules leave no plan. All that is said here is proved."""

from collections.abc import Callable, Sequence

from deap_alloc.core.task import Task
from deap_alloc.support.wording import listed

from ..data import ProductionData
from ..rules import Rule
from .variants import brief_search, costless, part, solved

SHARE = 4  # One try at a proof may take one of so many parts of the time that is left.


def conflict(problem: ProductionData, exact: bool, task: Task) -> list[Rule]:
    """Return rules that are enough to leave no plan, as few as there is time to prove. The problem must have none."""
    rules = list(problem.hard_rules)
    if not rules or task.expired():
        return rules
    by_prices = brief_search(costless(problem), part(task, SHARE)).infeasible

    def has_no_plan(kept: list[Rule]) -> bool:
        fewer = costless(problem, kept)
        if by_prices:
            return brief_search(fewer, part(task, SHARE)).infeasible
        found = solved(fewer, exact, part(task, SHARE), best=False)
        return found.quantities is None and found.proved

    return _fewest(rules, has_no_plan, task)


def _fewest(rules: list[Rule], has_no_plan: Callable[[list[Rule]], bool], task: Task) -> list[Rule]:
    """A deletion filter (Chinneck and Dravnieks, 1991), which drops runs of rules and halves those that are needed."""
    runs = [rules]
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
    return [f"No plan keeps {listed(names)}, with this demand and this capacity."]
