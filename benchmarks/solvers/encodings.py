"""How the peers' keys, from 0 to 1, stand for plans."""

from collections.abc import Callable

import numpy as np
from numba import njit

from deap_alloc import Allocation

from ..trials import Score, violation
from .stock import Space

OVERLOADED = 1e6  # more than any violation of a rule


def shares(keys: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Split each total in proportion to its row of keys. The largest remainders are rounded up."""
    weights = keys.reshape(len(totals), -1) + 1e-12
    exact = weights * (totals / weights.sum(1))[:, None]
    parts = exact.astype(np.int64)
    return parts + ((parts - exact).argsort(1).argsort(1) < (totals - parts.sum(1))[:, None])


class Lots:
    """An allocation as a few lots of each product: a key for each lot's machine, and one for each cut between lots.

    Unless products stay `whole`, the start is kept exactly, and an overload is repaired by moving units.
    """

    def __init__(self, problem: Allocation, start: np.ndarray, whole: bool = False) -> None:
        self.problem, self.demand = problem, start.sum(1, keepdims=True)
        self.count = 1 if whole else max(2, np.count_nonzero(start, axis=1).max())
        machines = np.argsort(np.where(start > 0, -start, problem.cost), axis=1)[:, : self.count]
        cuts = np.take_along_axis(start, machines, 1).cumsum(1)[:, :-1]
        self.start = np.hstack([(machines + 0.5) / start.shape[1], cuts / self.demand]).ravel()

    def decode(self, keys: np.ndarray) -> np.ndarray:
        plan, keys = np.zeros_like(self.problem.cost, np.int64, order="C"), keys.reshape(len(self.demand), -1)
        machines = np.minimum(keys[:, : self.count] * plan.shape[1], plan.shape[1] - 1).astype(int)
        cuts = np.rint(np.sort(keys[:, self.count :]) * self.demand).astype(int)
        np.add.at(plan, (np.arange(len(plan))[:, None], machines), np.diff(cuts, prepend=0, append=self.demand))
        if self.count > 1:
            _repair(plan, self.problem.usage, self.problem.cost, self.overload(plan))
        return plan

    def overload(self, plan: np.ndarray) -> np.ndarray:
        return (plan * self.problem.usage).sum(0) - self.problem.capacity

    def space(self, function: Callable[[np.ndarray], Score], rules: int = 1) -> Space:
        """A plan that stays overloaded ranks last, and costs no call."""

        def score(keys: np.ndarray) -> Score:
            plan = self.decode(keys)
            overload = violation(self.overload(plan))
            return (0.0, np.full(rules, OVERLOADED + overload)) if overload else function(plan)

        return Space(score, self.start, rules, choices=True)


@njit
def _repair(plan: np.ndarray, usage: np.ndarray, cost: np.ndarray, over: np.ndarray) -> None:
    """Move units off the fullest machine to one with room, at the least cost for the capacity that they free."""
    while over.max() > 0:
        source, least, product, target = over.argmax(), np.inf, 0, 0
        for row in plan[:, source].nonzero()[0]:
            for column in range(len(over)):
                price = (cost[row, column] - cost[row, source]) / usage[row, source]
                if usage[row, column] <= -over[column] and price < least:
                    least, product, target = price, int(row), column
        if least == np.inf:
            return
        needed, room = np.ceil(over[source] / usage[product, source]), -over[target] // usage[product, target]
        units = int(min(plan[product, source], needed, room))
        for machine, change in ((source, -units), (target, units)):
            plan[product, machine] += change
            over[machine] += change * usage[product, machine]
