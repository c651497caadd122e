"""How a plan stands at the capacity and at each rule, and which of their rows hold it back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from deap_alloc.core.problem import Details

from ..check import rule_totals
from ..data import ProductionData
from ..pins import PINNED
from ..rounding import NOISE
from ..rules import Rule, spread

NEARLY_FULL = 0.995  # of the limit
MOST_LISTED = 1000  # rows of rules. Of more, a result lists those that are broken, and so many of those that bind.


class Gauge(NamedTuple):
    """A rule, and what a plan makes of it. The arrays are by row."""

    rule: Rule
    total: np.ndarray
    broken_by: np.ndarray
    slack: np.ndarray  # the rounding error to allow
    step: np.ndarray  # the least that one more batch adds, or 0 if that is not known
    worth: np.ndarray  # of a limit that is one unit looser; NaN if that is not known

    @property
    def limited(self) -> np.ndarray:
        return np.asarray(np.isfinite(self.rule.low) | np.isfinite(self.rule.high))

    @property
    def full(self) -> np.ndarray:
        """Whether each row is at a limit or past it. A capacity or a resource is so if it has no room for any batch."""
        total, low, high = self.total, self.rule.low, self.rule.high
        if not self.rule.is_supply:
            return np.asarray((total >= high - self.slack) | (total <= low + self.slack))
        return np.asarray((total > 0) & ((total >= NEARLY_FULL * high) | (total + self.step > high + self.slack)))

    @property
    def binds(self) -> np.ndarray:
        return np.asarray((self.full | (self.worth > 0)) & (self.rule.origin != PINNED))  # A pin is no bottleneck.


class Row(NamedTuple):
    gauge: Gauge
    place: int  # counted flat

    def figure(self, figures: np.ndarray) -> float | None:
        """Return this row's figure, or None if it is infinite or not known."""
        value = float(figures.flat[self.place])
        return value if np.isfinite(value) else None


def capacity_gauge(problem: ProductionData, loads: np.ndarray) -> Gauge:
    return _gauge(problem, problem.capacity_rule, loads, problem.load_slack)


def rule_gauges(problem: ProductionData, quantities: np.ndarray) -> list[Gauge]:
    """Return a gauge for each of the problem's `linear_rules`."""
    figures = zip(problem.linear_rules, rule_totals(problem, quantities), problem.rule_slacks)
    return [_gauge(problem, *each) for each in figures]


def _gauge(problem: ProductionData, rule: Rule, total: np.ndarray, slack: np.ndarray) -> Gauge:
    step = np.zeros(total.shape)
    if rule.is_supply:
        weights = (problem.usage, problem.setup_usage) if rule is problem.capacity_rule else rule.weights.values()
        usage, setup_usage = (np.atleast_3d(weight)[:, :, 0] for weight in weights)
        steps = np.where(usage > 0, usage * problem.batch[:, None], setup_usage)
        least = steps.min(0 if "machine" in rule.each else None, where=steps > 0, initial=np.inf)
        step = spread(np.nan_to_num(least, posinf=0), total.shape)
    excess, noise = rule.excess(total), np.where(rule.penalty < np.inf, NOISE * np.abs(total), slack)
    return Gauge(rule, total, np.where(excess > noise, excess, 0), slack, step, np.full(total.shape, np.nan))


def pressures(problem: ProductionData, gauges: Sequence[Gauge]) -> Details:
    """Return the rows of the resources and of the rules, and the bottlenecks.

    Of those the most valuable come first and then the fullest, but the limits of single stocks last.
    """
    supplies = [gauge for gauge in gauges if gauge.rule.is_supply]
    rules = [gauge for gauge in gauges if not gauge.rule.is_supply]
    binding = sorted(_binding(rules), key=_rank)[:MOST_LISTED]
    listed = _rows(rules, [gauge.limited for gauge in rules])
    if len(listed) > MOST_LISTED:
        broken = _rows(rules, [gauge.broken_by > 0 for gauge in rules])
        listed = list({(id(row.gauge), row.place): row for row in (*broken, *binding)}.values())
    resources = [gauge for gauge in supplies if gauge.rule.name]
    bottlenecks = sorted([*_binding(supplies), *binding], key=_rank)
    return {
        "resources": [_resource(problem, row) for row in _rows(resources, [gauge.limited for gauge in resources])],
        "rules": [_rule(problem, row) for row in listed],
        "bottlenecks": [gauge.rule.row_name(problem.axes, place) for gauge, place in bottlenecks],
    }


def heading(problem: ProductionData, rule: Rule, place: int) -> Details:
    """Return the keys that say which row of a rule this is."""
    labels = dict.fromkeys(problem.axes) | rule.labels(problem.axes, place)
    return {"name": rule.row_name(problem.axes, place), "rule": rule.name, **labels}


def _rank(row: Row) -> tuple[bool, float]:
    return row.gauge.rule.is_declared, -(row.figure(row.gauge.worth) or 0)


def _rows(gauges: Sequence[Gauge], marks: Sequence[np.ndarray]) -> list[Row]:
    return [Row(gauge, place) for gauge, marked in zip(gauges, marks) for place in np.flatnonzero(marked).tolist()]


def _binding(gauges: Sequence[Gauge]) -> list[Row]:
    """Return the rows that bind: the most valuable first, and then the fullest."""
    marks, keys = [gauge.binds for gauge in gauges], [np.zeros((2, 0))]
    for gauge, marked in zip(gauges, marks):
        share = gauge.total / np.where(gauge.rule.high > 0, gauge.rule.high, np.inf)
        keys.append(-np.array([share[marked], np.nan_to_num(gauge.worth[marked])]))
    rows = _rows(gauges, marks)
    return [rows[at] for at in np.lexsort(np.hstack(keys))]


def _resource(problem: ProductionData, row: Row) -> Details:
    rule, gauge = row.gauge.rule, row.gauge
    labels = dict.fromkeys(list(problem.axes)[1:]) | rule.labels(problem.axes, row.place)
    figures = {"used": gauge.total, "limit": rule.high, "worth": gauge.worth}
    return {"resource": rule.name, **labels, **{key: row.figure(own) for key, own in figures.items()}}


def _rule(problem: ProductionData, row: Row) -> Details:
    rule, gauge = row.gauge.rule, row.gauge
    figures = {"total": gauge.total, "min": rule.low, "max": rule.high, "broken_by": gauge.broken_by}
    keys = heading(problem, rule, row.place) | {key: row.figure(own) for key, own in figures.items()}
    cost = float(gauge.broken_by.flat[row.place]) * (row.figure(rule.penalty) or 0)
    return keys | {"cost": cost, "worth": row.figure(gauge.worth)}
