"""What can be said of a plan with no search."""

import numpy as np

from deap_alloc.core.problem import Details
from deap_alloc.problems.production.diagnosis.gauges import Gauge, smallest_step

from .. import check
from ..data import LotSizingData


def facts(problem: LotSizingData, quantities: np.ndarray) -> Details:
    kept, unmet = check.stock(problem, quantities)
    full = capacity_gauge(problem, loads := check.loads(problem, quantities)).full.sum(1)
    return {
        "stock": _tidied(kept, problem.stock_slack),
        "loads": loads.tolist(),
        "unmet": _tidied(unmet, problem.stock_slack),
        "bottlenecks": [problem.machines[at] for at in np.argsort(-full, kind="stable") if full[at]],
    }


def capacity_gauge(problem: LotSizingData, loads: np.ndarray) -> Gauge:
    along = {"machine": problem.machines, "period": problem.periods}
    step = smallest_step(problem, problem.usage, problem.setup_usage)[:, None]
    return Gauge("", along, loads, problem.capacity, step, problem.load_slack)


def _tidied(amounts: np.ndarray, slack: np.ndarray) -> list[list[float]]:
    """Drop the rounding errors of sums of fractions. Amounts that are very small or large would lose by rounding."""
    size = np.abs(amounts)
    rounded = np.where((size > 1e-3) & (size < 1e6), amounts.round(9), amounts)
    return np.where(size > slack[:, None] / 2, rounded, 0.0).tolist()
