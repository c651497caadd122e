"""With no plan: the first period that cannot be met, and what would mend it."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from deap_alloc.core.fields import LARGEST
from deap_alloc.core.problem import Details
from deap_alloc.core.task import Task
from deap_alloc.problems.production.diagnosis.conflicts import Priced, blamed, conflict
from deap_alloc.problems.production.diagnosis.remedies import Lack, lack, less_demand, remedies, remedy
from deap_alloc.problems.production.diagnosis.variants import costless, part, solved, unpriced, with_rules
from deap_alloc.problems.production.rules import Rule

from .. import check
from ..bounds.obstacles import obstacles
from ..data import LotSizingData
from ..fields import DECLARED, PERIOD


def reasons(problem: LotSizingData) -> list[str]:
    return [reason for _, reason in obstacles(problem)]


def advice(problem: LotSizingData, search: Priced, exact: bool, task: Task) -> Details:
    plain = unpriced(problem) if problem.has_functions or problem.change_cost else problem
    found = obstacles(plain)
    if problem.plant.sunk_violation:
        return {"reasons": reasons(plain)}
    rules, said = conflict(plain, search, exact, part(task, 4)), [reason for _, reason in found]
    said += blamed(plain, rules, said, exact, part(task, 3))
    proved = min((period for period, _ in found), default=len(problem.periods) - 1)
    period, sentence = _first_period(plain, proved, exact, part(task, 2.5))
    keys = {"first_period": problem.periods[period], "reasons": [sentence, *said]}
    if problem.constraint is not None:
        return keys
    more, less = (
        partial(_more_capacity, plain, period, exact),
        partial(less_demand, plain, partial(_unmet, plain), exact),
    )
    return keys | {"remedies": remedies(plain, rules, more, less, exact, task)}


def faults_within(problem: LotSizingData, plan: np.ndarray, covered: np.ndarray, broken: list[str]) -> list[str]:
    """Return those of the rules that a plan has `broken` which it breaks by the last period that it covers."""
    if covered[-1] or not broken:
        return broken
    shorter = _until(problem, int(np.flatnonzero(covered).max(initial=0)))
    plan = plan if shorter.shape == problem.shape else np.asarray(plan)[:, :, : shorter.shape[2]]
    within = set(check.broken(shorter, shorter.quantities(plan)))
    return [fault for fault in broken if fault in within]


def _first_period(problem: LotSizingData, proved: int, exact: bool, task: Task) -> tuple[int, str]:
    """Bisect for the shortest run of periods that is proved to have no plan. `proved` ends one such run."""
    met = unproved = problem.fixed.shape[2] - 1
    if met >= proved or (met >= 0 and obstacles(_until(problem, met))):
        return met, "The frozen periods break a rule."
    failed = proved
    while failed - unproved > 1 and not task.expired():
        is_named = failed == proved < len(problem.periods) - 1  # A plain proof mostly names the first.
        middle = failed - 1 if is_named else (unproved + failed) // 2
        found = solved(_until(problem, middle), exact, part(task, math.log2(failed - unproved + 1)), best=False)
        if found.quantities is not None:
            met = unproved = middle
        elif found.proved:
            failed = middle
        else:
            unproved = middle
    name = problem.periods[failed]
    if failed - met == 1:
        return failed, f"The first period that cannot be met is {name}."
    before = f" There is one up to {problem.periods[met]}." if met >= 0 else ""
    return failed, f"There is no plan for the demand up to {name}.{before}"


def _until(problem: LotSizingData, period: int) -> LotSizingData:
    """Return the problem that asks nothing of the periods after this one. The start of any legal plan is legal in it.

    Those periods are cut off, unless a lot may be under way then, or a setup may wait for its lot.
    """
    end = len(problem.periods) if problem.lead_time.any() or problem.carry_over else period + 1
    timed = {name: getattr(problem, name)[..., :end] for name, field in DECLARED.items() if PERIOD in field.axes}
    for name, waived in (("demand", 0), ("capacity", np.inf)):
        timed[name] = np.where(np.arange(end) > period, waived, timed[name])
    may_be_late = ~np.isnan(problem.backlog_cost)  # That need not be made by then, and would count as unmet.
    rules = [
        _cut(rule, period, end)
        for rule in problem.hard_rules
        if not ("unmet" in rule.weights and may_be_late[rule.places["product"]].any())
    ]
    shortage_cost = np.where(may_be_late, 0, problem.shortage_cost)
    kept = [rule for rule in rules if len(rule.places[PERIOD])]
    return with_rules(problem, kept, periods=problem.periods[:end], shortage_cost=shortage_cost, **timed)


def _cut(rule: Rule, period: int, end: int) -> Rule:
    """Return what a rule asks of the periods up to this one. A sum loses each limit that later periods could mend."""
    kept = rule.places[PERIOD] <= period
    weights = {of: weight[..., :end] for of, weight in rule.weights.items()}
    cut = replace(rule, weights=weights, places={**rule.places, PERIOD: rule.places[PERIOD][kept]})
    if PERIOD in rule.each:
        return replace(cut, low=rule.low[..., kept], high=rule.high[..., kept], penalty=rule.penalty[..., kept])
    later = np.array([rule.pick(weight)[..., ~kept] for weight in rule.weights.values()])
    rises, falls = ((sign * later > 0).any(0).any(rule.summed) for sign in (1, -1))
    return replace(cut, low=np.where(rises, -np.inf, rule.low), high=np.where(falls, np.inf, rule.high))


def _more_capacity(problem: LotSizingData, first: int, exact: bool, task: Task) -> Details | None:
    """Add capacity no earlier than the `first` period that lacks it, unless less will do before that."""
    past, names = problem.fixed.shape[2], [problem.machines, problem.periods]
    if first <= past:
        return remedy("capacity", names, _lacking(problem, past, exact, task))
    found, late = _lacking(problem, past, exact, part(task, 2)), _lacking(problem, first, exact, task)
    if late is not None and (found is None or late.amounts.sum() <= found.amounts.sum()):
        found = Lack(late.amounts, found is not None and found.least)
    return remedy("capacity", names, found)


def _lacking(problem: LotSizingData, first: int, exact: bool, task: Task) -> Lack | None:
    """Let each machine buy all the overtime it could use from one period on, at 1 a unit. Return what it buys."""
    if task.expired():
        return None
    unlimited = costless(problem, capacity=np.full(problem.capacity.shape, np.inf)).plant
    lots = (unlimited.products["limit"] * problem.batch)[:, None]
    most = (lots * problem.usage + problem.setup_usage).sum(0)
    if problem.campaigns is not None:  # One more setup may be for the next period.
        most += problem.setup_usage.max(0) + (len(lots) + 1) * problem.campaigns.time.max((1, 2))
    most = np.minimum(most, LARGEST)[:, None] * (np.arange(len(problem.periods)) >= first)
    lifted = costless(problem, overtime_limit=most, overtime_cost=1)
    found = lack(lifted, lambda plan: check.overtime(lifted, plan) - problem.load_slack / 4, exact, task)
    return None if found is None else found._replace(least=found.least and unlimited.complete)


def _unmet(problem: LotSizingData, quantities: np.ndarray) -> np.ndarray:
    """Return what is never delivered of each period's demand. Where it may be late, that is the latest demand."""
    unmet = check.stock(problem, quantities).unmet
    later = problem.demand[:, ::-1].cumsum(1)[:, ::-1] - problem.demand
    return np.where(np.isnan(problem.backlog_cost)[:, None], unmet, np.clip(unmet[:, -1:] - later, 0, problem.demand))
