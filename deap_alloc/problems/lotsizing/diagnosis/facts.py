"""What limits a plan, and what it is worth to loosen each rule."""

import numpy as np

from deap_alloc.core.problem import Details
from deap_alloc.core.task import Task
from deap_alloc.problems.production.diagnosis.conflicts import Priced
from deap_alloc.problems.production.diagnosis.gauges import Gauge, capacity_gauge, pressures, rule_gauges
from deap_alloc.problems.production.diagnosis.worth import by_rule, estimated_worth, exact_worth

from .. import check
from ..data import LotSizingData


def facts(problem: LotSizingData, quantities: np.ndarray) -> Details:
    kept, unmet = check.stock(problem, quantities)
    return {
        "stock": _tidied(kept, problem.stock_slack),
        "loads": check.loads(problem, quantities).tolist(),
        "unmet": _tidied(unmet, problem.stock_slack),
        **_pressures(problem, quantities, rule_gauges(problem, quantities)),
    }


def worth(problem: LotSizingData, quantities: np.ndarray, search: Priced, exact: bool, task: Task) -> Details:
    """Return the result's keys on the rules' worth: proved if that is quick, and else estimated from prices."""
    if not problem.linear_rules:
        return {}
    gauges = rule_gauges(problem, quantities)
    found = exact_worth(problem, quantities, gauges, task) if exact else None
    estimated = found is None
    if found is None:
        cost, prices = check.objective(problem, quantities), by_rule(problem, search.row_prices)
        found = [estimated_worth(problem, gauge, own, cost) for gauge, own in zip(gauges, prices)]
    return {"worth_estimated": estimated, **_pressures(problem, quantities, found)}


def _pressures(problem: LotSizingData, quantities: np.ndarray, gauges: list[Gauge]) -> Details:
    """Among the bottlenecks, the machines that are most often full follow the rows that have a worth."""
    keys, full = pressures(problem, gauges), capacity_gauge(problem, check.loads(problem, quantities)).full.sum(1)
    valued = sum(np.count_nonzero(gauge.worth > 0) for gauge in gauges if not gauge.rule.is_declared)
    keys["bottlenecks"][valued:valued] = [problem.machines[at] for at in np.argsort(-full, kind="stable") if full[at]]
    return keys


def _tidied(amounts: np.ndarray, slack: np.ndarray) -> list[list[float]]:
    """Drop the rounding errors of sums of fractions. Amounts that are very small or large would lose by rounding."""
    size = np.abs(amounts)
    rounded = np.where((size > 1e-3) & (size < 1e6), amounts.round(9), amounts)
    return np.where(size > slack[:, None] / 2, rounded, 0.0).tolist()
