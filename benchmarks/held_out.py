"""Two more functions for `splits`. The search was never tuned on them, so do not read this file while you tune it."""

from collections.abc import Callable

import numpy as np

from .totals import Case, least_sum


def first() -> Case:
    """90 spares over a depot and the 17 bases that wait on it, for the least cost of backorders (the METRIC model)."""
    rng, total = np.random.default_rng(7), 90
    failures, transit, prices = rng.lognormal(-0.9, 0.6, 17), rng.uniform(2, 9, 17), rng.uniform(10, 50, 17)

    def backorders(away: np.ndarray) -> np.ndarray:
        """Return the mean shortfall of each stock up to the total, where the number away is Poisson with this mean."""
        away = away[..., None]
        chances = np.exp(-away) * np.insert(np.cumprod(away / np.arange(1, total), -1), 0, 1, -1)
        return np.maximum(0, away - np.insert(np.cumsum(1 - chances.cumsum(-1), -1), 0, 0, -1))

    delay = backorders(np.array(5 * failures.sum())) / failures.sum()  # a repair takes 5 days
    table = prices[:, None] * backorders(failures * (transit + delay[:, None]))  # by depot stock, base and its stock
    optimum = min(least_sum(rows[:, : total + 1 - depot]) for depot, rows in enumerate(table))
    return Case(np.array([total]), 18, lambda plan: (table[plan[0, 0], np.arange(17), plan[0, 1:]].sum(), 0), optimum)


def second() -> Case:
    """A contract's 360 pallets over 24 weeks. Each delivery has a fee; stock and unmet demand carry over at a cost."""
    rng, total, weeks = np.random.default_rng(8), 360, np.arange(24)
    season = 1 + 0.6 * np.sin(2 * np.pi * weeks / 24)
    due = rng.multinomial(total, rng.dirichlet(6 * season)).cumsum()
    fees, prices, sizes = rng.uniform(20, 60, (24, 1)), rng.uniform(0.5, 2, (24, 1)), np.arange(total + 1)
    delivery = fees * (sizes > 0) + prices * sizes + 0.1 * np.maximum(0, sizes - 40) ** 2  # overtime above 40 pallets
    stock = sizes - due[:, None]  # by week and the pallets delivered so far
    carrying = np.maximum(0.8 * stock, -3 * stock)
    best = np.where(sizes, np.inf, 0)
    for bought, carried in zip(delivery, carrying):
        best = carried + np.array([(best[: units + 1] + bought[units::-1]).min() for units in sizes])

    def cost(plan: np.ndarray) -> tuple[float, float]:
        return float(delivery[weeks, plan[0]].sum() + carrying[weeks, plan[0].cumsum()].sum()), 0

    return Case(np.array([total]), 24, cost, float(best[total]))


HELD_OUT: dict[str, Callable[[], Case]] = {"held-out-1": first, "held-out-2": second}
