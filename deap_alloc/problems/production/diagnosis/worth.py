"""What it is worth to have each row's limit one unit looser."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from deap_alloc.core.task import Task

from ..data import ProductionData
from ..rounding import slack
from ..rules import Rule
from .gauges import Gauge
from .variants import solved, variant, with_rules

MOST_LOTS, MOST_MACHINES, MOST_ROWS = 30, 6, 15  # Up to this size, solving again for each row takes a moment.
IDLE = 0.05  # The relaxation may fill a machine that whole lots do not. With this share idle, more is of no use.
NOISE = 1e-4  # of the cost per machine: a whole limit that is priced below this is free


def exact_worth(problem: ProductionData, plan: np.ndarray, gauges: Sequence[Gauge], task: Task) -> list[Gauge] | None:
    """Return the gauges with how far each unit betters the optimum, or None unless all of that is quickly proved."""
    rows = sum(np.count_nonzero(gauge.limited) for gauge in gauges)
    if problem.allowed.sum() > MOST_LOTS or len(problem.machines) > MOST_MACHINES or rows > MOST_ROWS:
        return None
    best, priced = solved(variant(problem), True, task, start=plan), []
    if best.quantities is None or not best.proved:
        return None
    for gauge in gauges:
        saved = np.zeros(gauge.total.shape)
        for place, looser in _loosened(problem, gauge):
            found = solved(looser, True, task, start=plan)
            if found.quantities is None or not found.proved:
                return None
            saved.flat[place] = best.cost - found.cost
        worth = np.where(saved > slack(best.cost, abs(best.cost) / 1e6), saved, 0)
        priced.append(gauge._replace(worth=_to_digits(worth, 10)))
    return priced


def _loosened(problem: ProductionData, gauge: Gauge) -> Iterator[tuple[int, ProductionData]]:
    """Yield each row that has a limit, and the problem in which that is one unit looser."""
    rule = gauge.rule
    for place in np.flatnonzero(gauge.limited).tolist():
        unit = np.eye(1, rule.high.size, place).reshape(rule.high.shape)
        if rule is problem.capacity_rule:
            yield place, variant(problem, capacity=problem.capacity + unit)
        else:
            looser = replace(rule, low=np.asarray(rule.low - unit), high=np.asarray(rule.high + unit))
            yield place, with_rules(problem, [looser if own is rule else own for own in problem.linear_rules])


def by_rule(problem: ProductionData, prices: np.ndarray) -> list[np.ndarray]:
    """Return the prices of the problem's `rows` for each of its `linear_rules`. Those of a min and a max offset."""
    limits = problem.rows.limits
    starts = np.cumsum([0, *(rule.high.size for rule in problem.linear_rules)])
    net = np.abs(np.bincount(starts[limits["rule"]] + limits["place"], limits["sign"] * prices, starts[-1]))
    return [own.reshape(rule.high.shape) for rule, own in zip(problem.linear_rules, np.split(net, starts[1:]))]


def estimated_worth(problem: ProductionData, gauge: Gauge, prices: np.ndarray, cost: float) -> Gauge:
    """Return the gauge with a relaxation's prices where they tell, or the penalty that a unit saves if that is more."""
    rule, limit = gauge.rule, _nearer_limit(gauge.rule, gauge.total)
    is_near = (np.abs(gauge.total - limit) <= IDLE * np.abs(limit) + gauge.slack) | (gauge.broken_by > 0)
    is_noise = (prices * np.abs(limit).clip(1) <= NOISE * abs(cost) / len(problem.machines)) & (limit != 0)
    penalty = np.where(rule.penalty < np.inf, rule.penalty, 0)
    worth = np.where(gauge.limited & is_near & ~is_noise, prices, 0)
    worth = np.maximum(worth, np.minimum(1, gauge.broken_by) * penalty)
    if not rule.is_supply:  # The relaxation keeps some rows by narrowing a lot or a stock, and those have no price.
        worth = np.where(gauge.full & (worth == 0), np.nan, worth)
    return gauge._replace(worth=_to_digits(worth, 4))


def _nearer_limit(rule: Rule, total: np.ndarray) -> np.ndarray:
    """Return the limit that each row is nearer to, or 0 if it has none."""
    return np.nan_to_num(np.where(total - rule.low < rule.high - total, rule.low, rule.high), posinf=0)


def _to_digits(values: np.ndarray, digits: int) -> np.ndarray:
    rounded = np.array(values, float)
    rounded[values > 0] = [float(f"{value:.{digits}g}") for value in values[values > 0]]
    return rounded
