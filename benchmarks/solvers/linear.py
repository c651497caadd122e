"""The one mixed-integer model that HiGHS and CP-SAT both get."""

from typing import Any

import numpy as np

from deap_alloc import Allocation

from . import Answer
from .lots import lots_of, whole


class Matrix:
    """Minimise `cost @ x + offset` for `0 <= x <= upper` and `row_lower <= A @ x <= row_upper`."""

    def __init__(self) -> None:
        self.offset = 0.0
        self.cost = self.upper = self.row_lower = self.row_upper = np.empty(0)
        self._entries: list[np.ndarray] = []

    def matrix(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return `A` by rows: where each starts, then the columns and the values."""
        entries = np.concatenate(self._entries, axis=1)
        rows, columns, values = entries[:, np.argsort(entries[0], kind="stable")]
        return np.searchsorted(rows, np.arange(len(self.row_upper) + 1)), columns.astype(int), values

    def _columns(self, cost: np.ndarray, upper: Any) -> np.ndarray:
        first = len(self.cost)
        self.cost, self.upper = np.append(self.cost, cost), np.append(self.upper, np.broadcast_to(upper, len(cost)))
        return np.arange(first, len(self.cost))

    def _rows(self, lower: Any, upper: np.ndarray) -> np.ndarray:
        first = len(self.row_upper)
        self.row_lower = np.append(self.row_lower, np.broadcast_to(lower, len(upper)))
        self.row_upper = np.append(self.row_upper, upper)
        return np.arange(first, len(self.row_upper))

    def _enter(self, rows: np.ndarray, columns: np.ndarray, values: Any) -> None:
        entries = np.array(np.broadcast_arrays(rows, columns, values), float)
        self._entries.append(entries[:, entries[2] != 0])


class Model(Matrix):
    """An allocation.

    A lot with only one possible size, as in assignment, is a single binary. Any other counts batches, and
    has a binary beside it only if a rule asks whether it is made. Shortage needs no variable.
    A machine with an opening cost has a binary on its capacity; in the `strong` model, each lot is tied to that too.
    """

    def __init__(self, problem: Allocation, strong: bool = False) -> None:
        super().__init__()
        self.problem, lots = problem, lots_of(problem)
        self.offset = lots.offset

        usable = lots.most > 0
        self._pairs = product, machine = np.nonzero(usable)
        cost, usage, setup_cost, setup_usage, least, most = (table[usable] for table in lots[:6])
        smallest = np.where(usable, lots.least, np.inf).min(1)
        limited = (usable.sum(1) > lots.max_lots) & ((lots.max_lots + 1) * smallest <= lots.batches)
        binary, floored = least == most, (least > 1) | (setup_cost < 0)
        setups = sum((parts["setup_usage"][usable] for parts in problem.resources.values()), setup_usage)
        switched = ~binary & (floored | (setup_cost > 0) | (setups > 0) | limited[product])
        self._size = size = np.where(binary, most, 1)

        amount = self._columns(cost * size + setup_cost * binary, most // size)
        made = amount.copy()
        made[switched] = self._columns(setup_cost[switched], 1)
        bought = lots.limit > lots.capacity
        self.continuous = overtime = self._columns(lots.overtime_cost[bought], problem.overtime_limit[bought])

        demand = self._rows(lots.batches * ~lots.optional, lots.batches)
        self._enter(demand[product], amount, size)
        closable, opened = problem.open_cost > 0, np.zeros(len(lots.capacity), int)
        opened[closable] = self._columns(problem.open_cost[closable], 1)
        load = self._rows(-np.inf, lots.capacity * ~closable)
        self._enter(load[closable], opened[closable], -lots.capacity[closable])
        tied = closable[machine] & (
            strong | bought[machine] | (usage == 0)
        )  # Capacity alone does not hold the last two.
        link = self._rows(-np.inf, np.zeros(tied.sum()))
        self._enter(link, made[tied], 1)
        self._enter(link, opened[machine[tied]], -np.where(switched, 1, most // size)[tied])
        for parts in problem.resources.values():
            per_batch, once = (parts["usage"] * problem.batch[:, None])[usable], parts["setup_usage"][usable]
            for limits, pool in ((parts["capacity"], machine), (parts["total"][None], 0 * machine)):
                if not np.isnan(limits).all():
                    rows = self._rows(-np.inf, np.nan_to_num(limits, nan=per_batch @ most + once.sum()))
                    self._enter(rows[pool], amount, per_batch * size + once * binary)
                    self._enter(rows[pool[switched]], made[switched], once[switched])
        self._enter(load[machine], amount, usage * size + setup_usage * binary)
        self._enter(load[machine[switched]], made[switched], setup_usage[switched])
        self._enter(load[bought], overtime, -1)
        for chosen, edge, sign in ((switched, most, 1), (switched & floored, least, -1)):
            link = self._rows(-np.inf, np.zeros(chosen.sum()))
            self._enter(link, amount[chosen], sign)
            self._enter(link, made[chosen], -sign * edge[chosen])
        count = np.zeros(len(limited), int)
        count[limited] = self._rows(-np.inf, lots.max_lots[limited])
        self._enter(count[product[limited[product]]], made[limited[product]], 1)

        # With the binaries fixed, a transportation problem has whole corners: these columns need no branching.
        network = (usage == 1).all() and all(map(whole, (setup_usage, lots.capacity, lots.limit)))
        self.flows = amount[~binary & (network and not problem.resources)]

    def answer(self, values: Any, proved: bool, bound: float) -> Answer:
        """Return a solution, and a bound that includes the offset, in the problem's own terms."""
        batches = np.zeros(self.problem.cost.shape, np.int64)
        batches[self._pairs] = np.rint(values[: len(self._size)]) * self._size
        signed = -bound if self.problem.maximize else bound
        return Answer(self.problem.in_units(batches), proved, signed if np.isfinite(bound) else None)
