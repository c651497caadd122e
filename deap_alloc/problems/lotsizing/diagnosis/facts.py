"""What can be said of a plan, or of the lack of one, with no search."""

import numpy as np
from numpy.typing import ArrayLike

from deap_alloc.core.problem import Details

from .. import check
from ..bounds.obstacles import obstacles
from ..data import LotSizingData

NEARLY_FULL = 0.995  # of the capacity


def facts(problem: LotSizingData, plan: ArrayLike | None) -> Details:
    """Return keys of the result. With no plan, `first_period` and `remedies` are left for `advice` to fill in."""
    keys: Details = dict.fromkeys(("stock", "loads", "unmet", "costs", "bottlenecks", "first_period"))
    if plan is None:
        return keys | {"reasons": [reason for _, reason in obstacles(problem)], "remedies": []}
    quantities = np.asarray(plan)
    kept, unmet = check.stock(problem, quantities)
    full = is_full(problem, loads := check.loads(problem, quantities)).sum(1)
    return keys | {
        "stock": _tidied(kept, problem.stock_slack),
        "loads": loads.tolist(),
        "unmet": _tidied(unmet, problem.stock_slack),
        "costs": check.costs(problem, quantities),
        "bottlenecks": [problem.machines[at] for at in np.argsort(-full, kind="stable") if full[at]],
        "reasons": [],
        "remedies": [],
    }


def is_full(problem: LotSizingData, loads: np.ndarray) -> np.ndarray:
    """Tell by machine and period whether the capacity is used up, or has no room for any batch."""
    smallest = np.where(problem.usage > 0, problem.usage * problem.batch[:, None], np.inf).min(0)[:, None]
    no_room = (loads + smallest > problem.capacity + problem.load_slack) & (smallest < np.inf)
    return (loads > 0) & ((loads >= NEARLY_FULL * problem.capacity) | no_room)


def _tidied(amounts: np.ndarray, slack: np.ndarray) -> list[list[float]]:
    """Drop the rounding errors of sums of fractions. Amounts that are very small or large would lose by rounding."""
    size = np.abs(amounts)
    rounded = np.where((size > 1e-3) & (size < 1e6), amounts.round(9), amounts)
    return np.where(size > slack[:, None] / 2, rounded, 0.0).tolist()
