"""The least change that makes a problem fit. Each remedy comes from a checked plan, so it is known to work."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from deap_alloc.core.fields import SMALLEST
from deap_alloc.core.problem import Details
from deap_alloc.core.task import Task
from deap_alloc.errors import InputError

from ..data import ProductionData
from ..rules import Rule, row_name
from .gauges import heading
from .variants import costless, part, solved

DECIMALS = 4  # An amount to add is rounded up to these, or to as many digits if it is below 1.
MOST_TRIED = 6  # The rules of a conflict that has no more are loosened each by itself.

Attempt = Callable[[Task], Details | None]
Measure = Callable[[np.ndarray], np.ndarray]  # of a plan's quantities


class Lack(NamedTuple):
    amounts: np.ndarray  # by row of a limit
    least: bool


def remedies(
    problem: ProductionData, conflict: Sequence[Rule], capacity: Attempt, demand: Attempt, exact: bool, task: Task
) -> list[Details]:
    """Try more capacity, each rule of a conflict by itself, and less demand. Failing one rule, loosen several.

    If a plan turns up that needs no change at all, nothing is advised.
    """
    attempts = [capacity] if np.isfinite(problem.capacity).any() else []
    if len(conflict) <= MOST_TRIED:
        attempts += [partial(_looser, problem, [rule], exact) for rule in conflict]
    if np.isnan(problem.shortage_cost).any():
        attempts.append(demand)
    has_several = len(problem.hard_rules) > 1 and not all(rule.is_supply for rule in conflict)
    tried = [_tried(attempt, part(task, len(attempts) - place + has_several)) for place, attempt in enumerate(attempts)]
    if has_several and not any(each["change"] in ("rule", "resource") for each in tried if each):
        tried.append(_tried(partial(_looser, problem, problem.hard_rules, exact), task))
    found = [each for each in tried if each]
    return found if all(each["amounts"] for each in found) else []


def _tried(attempt: Attempt, task: Task) -> Details | None:
    try:
        return None if task.expired() else attempt(task)
    except InputError:  # With that limit lifted, nothing limits a null demand.
        return None


def _looser(problem: ProductionData, rules: Sequence[Rule], exact: bool, task: Task) -> Details | None:
    """Let some of the `hard_rules` be broken at 1 a unit, and find the plan that breaks them least."""
    found = solved(costless(problem, soft=set(rules)), exact, task)
    if found.quantities is None:
        return None
    slacks = dict(zip(problem.linear_rules, problem.rule_slacks))
    measures, rows = problem.measures(found.quantities), []
    for rule in rules:
        total = rule.totals(measures)
        amounts = _rounded_up(rule.charged(1).excess(total) - slacks[rule] / 2)
        if len(rules) == 1 and rule.is_supply:
            return _more_of(problem, rule, Lack(amounts, found.proved))
        places = np.flatnonzero(amounts).tolist()
        rows += [_loosened(problem, rule, at, total.flat[at], amounts.flat[at]) for at in places]
    by_name = {row["name"]: row["by"] for row in rows}
    return {"change": "rule", "amounts": by_name, "least": found.proved, "rules": rows}


def _more_of(problem: ProductionData, resource: Rule, found: Lack) -> Details | None:
    """Return the remedy whose amounts are by a name such as `Crew` or `Crew on Press`, and then by any period."""
    pools = [row_name(resource.name, {"machine": name}) for name in problem.machines]
    if "machine" not in resource.each:
        pools, found = [resource.name], found._replace(amounts=found.amounts[None])
    periods = [axis.names for kind, axis in problem.axes.items() if kind == "period"]
    return remedy("resource", [pools, *periods], found, resource=resource.name)


def _loosened(problem: ProductionData, rule: Rule, place: int, total: float, amount: float) -> Details:
    low, high = rule.low.flat[place], rule.high.flat[place]
    side, limit = ("min", low - amount) if total < low else ("max", high + amount)
    return heading(problem, rule, place) | {"by": float(amount), "side": side, "limit": float(limit)}


def lack(lifted: ProductionData, excess: Measure, exact: bool, task: Task) -> Lack | None:
    """Return by how much to loosen one limit. In the `lifted` problem, the only cost is a plan's `excess` over it."""
    found = solved(lifted, exact, task)
    if found.quantities is None:
        return None
    return Lack(_rounded_up(excess(found.quantities)), found.proved)


def _rounded_up(excess: np.ndarray) -> np.ndarray:
    amounts = np.maximum(0, excess)
    scale = 10 ** (DECIMALS - np.ceil(np.log10(np.clip(amounts, SMALLEST, 1))))
    return np.asarray(np.ceil(amounts * scale) / scale)


def less_demand(problem: ProductionData, unmet: Measure, exact: bool, task: Task) -> Details | None:
    """Let each demand that must be met go short, at 1 a unit. What is `unmet` is shaped as the demand."""
    needed = np.isnan(problem.shortage_cost)
    found = solved(costless(problem, shortage_cost=1.0 * needed), exact, task)
    if found.quantities is None:
        return None
    names = [axis.names for kind, axis in problem.axes.items() if kind != "machine"]
    short = Lack((unmet(found.quantities).T * needed).T, found.proved)
    order = {"sequence": problem.describe(found.quantities)["sequence"]} if problem.carry_over else {}
    return remedy("demand", names, short, quantities=found.quantities.tolist(), **order)


def remedy(change: str, names: Sequence[Sequence[str]], found: Lack | None, **more: object) -> Details | None:
    """Return a remedy as a result holds it, with its amounts nested by the `names` along each of their axes."""
    if found is None:
        return None
    return {"change": change, "amounts": _nested(names, found.amounts), "least": found.least, **more}


def _nested(names: Sequence[Sequence[str]], amounts: np.ndarray) -> Details | float:
    if not names:
        return float(amounts)
    return {name: _nested(names[1:], own) for name, own in zip(names[0], amounts) if own.any()}
