"""Functions of how totals are split, each with its exact optimum."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

UNSTABLE = 1e6  # the penalty for a queue that grows without end


class Case(NamedTuple):
    totals: np.ndarray
    uses: int
    function: Callable[[np.ndarray], tuple[float, float]]  # of totals x uses: the objective and the violation
    optimum: float
    maximize: bool = False


def least_sum(table: np.ndarray) -> float:
    """Return the least sum of one entry of each row, whose columns add up to the last, by dynamic programming."""
    best = table[0]
    for row in table[1:]:
        best = np.array([(best[: units + 1] + row[units::-1]).min() for units in range(len(row))])
    return float(best[-1])


def queue_length(load: float, most: int) -> np.ndarray:
    """Return the mean number waiting in an M/M/c queue for each c up to `most`; infinite where it is unstable."""
    lengths, blocked = np.full(most + 1, np.inf), 1.0
    for servers in range(1, most + 1):
        blocked = load * blocked / (servers + load * blocked)  # Erlang B
        if (busy := load / servers) < 1:
            lengths[servers] = blocked / (1 - busy * (1 - blocked)) * busy / (1 - busy)
    return lengths


def queues(penalty: bool = False) -> Case:
    """Servers over 15 queues, a quarter more than the load, for the least cost of waiting."""
    rng = np.random.default_rng(1)
    loads, prices = rng.uniform(2, 20, 15), rng.uniform(1, 5, 15)
    total = round(1.25 * loads.sum())
    table = np.array([price * queue_length(load, total) for load, price in zip(loads, prices)])

    def waiting(plan: np.ndarray) -> tuple[float, float]:
        costs, missing = table[np.arange(15), plan[0]], np.maximum(0, loads // 1 + 1 - plan[0])
        if penalty:
            return float(np.where(missing, UNSTABLE, costs).sum()), 0.0
        return float(costs[missing == 0].sum()), float(missing.sum())

    return Case(np.array([total]), 15, waiting, least_sum(table))


def advertising() -> Case:
    """5,000 units over 30 channels whose returns saturate. Some deserve nothing."""
    rng = np.random.default_rng(2)
    reach, scale = rng.lognormal(6, 0.8, (30, 1)), rng.uniform(50, 600, (30, 1))
    table = reach * -np.expm1(-np.arange(5001) / scale)
    return Case(np.array([5000]), 30, lambda plan: (table[np.arange(30), plan[0]].sum(), 0), -least_sum(-table), True)


def budgets() -> Case:
    """5 budgets over 8 uses each. A use's loss falls by a power of what it gets."""
    rng = np.random.default_rng(3)
    totals, loss, power = rng.integers(60, 400, 5), rng.lognormal(5, 1, (5, 8, 1)), rng.uniform(0.4, 1.2, (5, 8, 1))
    table = loss / (1 + np.arange(totals.max() + 1) / 5) ** power
    optimum = sum(least_sum(rows[:, : total + 1]) for rows, total in zip(table, totals))
    return Case(totals, 8, lambda plan: (np.take_along_axis(table, plan[..., None], 2).sum(), 0), optimum)


def buffers() -> Case:
    """120 places over 12 buffers. A station between two loses output unless both are large, so no term stands alone."""
    rng, total = np.random.default_rng(4), 120
    stops, scale, sizes = rng.lognormal(3, 0.8, 11), rng.uniform(2, 12, 11), np.arange(total + 1)
    together = np.outer(sizes, sizes) / (1 + sizes[:, None] + sizes)
    table = stops[:, None, None] / (1 + 2 * together / scale[:, None, None]) ** 2  # by station, before and after
    best = np.where(np.eye(total + 1), 0, np.inf)  # by the places used so far, and the last buffer's size
    for station in table:
        reached, best = (best[:, :, None] + station).min(1), np.full_like(best, np.inf)
        for size in sizes:
            best[size:, size] = reached[: total + 1 - size, size]

    def lost(plan: np.ndarray) -> tuple[float, float]:
        return table[np.arange(11), plan[0, :-1], plan[0, 1:]].sum(), 0

    return Case(np.array([total]), 12, lost, float(best[total].min()))


def crews() -> Case:
    """400 workers over 16 tasks that run side by side, so that the last ends soonest. Greedy allocation is exact."""
    rng = np.random.default_rng(5)
    work, power, lead = rng.lognormal(5, 0.6, 16), rng.uniform(0.6, 1, 16), rng.uniform(0, 6, 16)

    def ends(crews: np.ndarray) -> np.ndarray:
        return lead + work / (0.5 + crews) ** power

    best = np.zeros(16, int)
    for _ in range(400):
        best[ends(best).argmax()] += 1
    return Case(np.array([400]), 16, lambda plan: (ends(plan[0]).max(), 0), float(ends(best).max()))


def portfolio() -> Case:
    """Two funds over 10 correlated assets each: the risk of straying from a hidden portfolio, which is the optimum."""
    rng, totals = np.random.default_rng(6), np.array([300, 500])
    target = np.array([rng.multinomial(total, rng.dirichlet(np.full(10, 1.5))) for total in totals])
    exposure = np.vstack([rng.normal(0, 0.7, (4, 20)), np.diag(rng.uniform(0.5, 1.5, 20))])

    def risk(plan: np.ndarray) -> tuple[float, float]:
        return float(np.hypot(60, np.linalg.norm(exposure @ (plan - target).ravel()))), 0

    return Case(totals, 10, risk, risk(target)[0])


TUNED: dict[str, Callable[[], Case]] = {
    "queues": queues,
    "queues-penalty": lambda: queues(penalty=True),
    "advertising": advertising,
    "budgets": budgets,
    "buffers": buffers,
    "crews": crews,
    "portfolio": portfolio,
}
