"""Two more functions for `splits`. The search was never tuned on them, so do not read this file while you tune it."""

from collections.abc import Callable

import numpy as np

from .totals import Case


def first() -> Case:
    """400 workers over 16 tasks that run side by side, so that the last ends soonest. Greedy allocation is exact."""
    rng = np.random.default_rng(5)
    work, power, lead = rng.lognormal(5, 0.6, 16), rng.uniform(0.6, 1, 16), rng.uniform(0, 6, 16)

    def ends(crews: np.ndarray) -> np.ndarray:
        return lead + work / (0.5 + crews) ** power

    best = np.zeros(16, int)
    for _ in range(400):
        best[ends(best).argmax()] += 1
    return Case(np.array([400]), 16, lambda plan: (ends(plan[0]).max(), 0), float(ends(best).max()))


def second() -> Case:
    """Two funds over 10 correlated assets each: the risk of straying from a hidden portfolio, which is the optimum."""
    rng, totals = np.random.default_rng(6), np.array([300, 500])
    target = np.array([rng.multinomial(total, rng.dirichlet(np.full(10, 1.5))) for total in totals])
    exposure = np.vstack([rng.normal(0, 0.7, (4, 20)), np.diag(rng.uniform(0.5, 1.5, 20))])

    def risk(plan: np.ndarray) -> tuple[float, float]:
        return float(np.hypot(60, np.linalg.norm(exposure @ (plan - target).ravel()))), 0

    return Case(totals, 10, risk, risk(target)[0])


HELD_OUT: dict[str, Callable[[], Case]] = {"held-out-1": first, "held-out-2": second}
