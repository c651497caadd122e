"""The one mixed-integer model that HiGHS and CP-SAT both get."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from deap_alloc import Allocation

from ..rows import Rows, stated_rows
from . import Answer
from .lots import lots_of, whole


class Term(NamedTuple):
    """A part of a measure: at each of these places along its axes, a factor times a column."""

    places: tuple[np.ndarray, ...]
    columns: np.ndarray
    factors: Any = 1


class Matrix:
    """Minimise `cost @ x + offset` for `0 <= x <= upper` and `row_lower <= A @ x <= row_upper`."""

    def __init__(self) -> None:
        self.offset = 0.0
        self.cost = self.upper = self.row_lower = self.row_upper = np.empty(0)
        self.continuous = np.empty(0, int)
        self._entries: list[np.ndarray] = []

    def matrix(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return `A` by rows: where each starts, then the columns and the values."""
        entries = np.concatenate(self._entries, axis=1)
        rows, columns, values = entries[:, np.argsort(entries[0], kind="stable")]
        _, first, cell = np.unique(rows * len(self.cost) + columns, return_index=True, return_inverse=True)
        order = np.argsort(first)  # Entries of one cell add up, and stand where the first did.
        rows, columns, values = rows[first[order]], columns[first[order]], np.bincount(cell, values)[order]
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

    def _keep(self, rules: list[Rows], measures: Mapping[str, list[Term]]) -> None:
        """Add linear rules. Each side of a soft row gets a column for what it is broken by."""
        for rule in rules:
            limited = np.isfinite(rule.low) | np.isfinite(rule.high)
            rows = np.zeros(len(limited), int)
            rows[limited] = self._rows(rule.low[limited], rule.high[limited])
            for of, weight in rule.weights.items():
                for places, columns, factors in measures[of]:
                    row = rule.row[places]
                    self._enter(rows[row], columns, weight[places] * factors * limited[row])
            for sign, limits in ((1, rule.low), (-1, rule.high)):
                soft = np.isfinite(limits) & np.isfinite(rule.penalty)
                self._enter(rows[soft], broken := self._columns(rule.penalty[soft], np.inf), sign)
                self.continuous = np.append(self.continuous, broken)


def gains(rules: list[Rows], measure: str, shape: tuple[int, ...]) -> np.ndarray:
    """Tell where more of a measure helps to keep a rule. There a model must not be free to overstate it."""
    found = np.zeros(shape, bool)
    for rule in rules:
        for of, weight, _ in rule.floors():
            if of == measure:
                found |= weight > 0
    return found


def counts(rules: list[Rows], measure: str, shape: tuple[int, ...]) -> np.ndarray:
    """Tell where a measure counts in a rule."""
    found = np.zeros(shape, bool)
    for rule in rules:
        found |= rule.weights.get(measure, 0) != 0
    return found


class Model(Matrix):
    """An allocation.

    A lot with only one possible size, as in assignment, is a single binary. Any other counts batches, and
    has a binary beside it only if a rule asks whether it is made. Shortage needs no variable.
    A machine with an opening cost has a binary on its capacity; in the `strong` model, each lot is tied to that too.
    """

    def __init__(self, problem: Allocation, strong: bool = False) -> None:
        super().__init__()
        self.problem, lots = problem, lots_of(problem)
        self.offset, rules = lots.offset, stated_rows(problem)

        usable = lots.most > 0
        self._pairs = product, machine = np.nonzero(usable)
        cost, usage, setup_cost, setup_usage, least, most = (table[usable] for table in lots[:6])
        smallest = np.where(usable, lots.least, np.inf).min(1)
        limited = (usable.sum(1) > lots.max_lots) & ((lots.max_lots + 1) * smallest <= lots.batches)
        wanted = (gains(rules, "lots", usable.shape) | gains(rules, "load", usable.shape))[usable]
        wanted |= gains(rules, "open", usable.shape[1:])[machine]
        binary, floored = least == most, (least > 1) | (setup_cost < 0) | wanted
        setups = sum((parts["setup_usage"][usable] for parts in problem.resources.values()), setup_usage)
        counted = counts(rules, "lots", usable.shape)[usable]
        switched = ~binary & (floored | (setup_cost > 0) | (setups > 0) | limited[product] | counted)
        self._size = size = np.where(binary, most, 1)

        amount = self._columns(cost * size + setup_cost * binary, most // size)
        made = amount.copy()
        made[switched] = self._columns(setup_cost[switched], 1)
        bought = lots.limit > lots.capacity
        self.continuous = overtime = self._columns(lots.overtime_cost[bought], problem.overtime_limit[bought])

        demand = self._rows(lots.batches * ~lots.optional, lots.batches)
        self._enter(demand[product], amount, size)
        closable = (problem.open_cost > 0) | counts(rules, "open", usable.shape[1:])
        opened = np.zeros(len(closable), int)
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

        kept_open = gains(rules, "open", closable.shape)
        busy = np.zeros(len(closable), int)
        busy[kept_open] = self._rows(-np.inf, np.zeros(kept_open.sum()))
        self._enter(busy[kept_open], opened[kept_open], 1)
        self._enter(busy[machine], made, -1 * kept_open[machine])
        measures = {
            "quantity": [Term(self._pairs, amount, size * problem.batch[product])],
            "lots": [Term(self._pairs, made)],
            "load": [Term(self._pairs, amount, usage * size), Term(self._pairs, made, setup_usage)],
            "open": [Term(np.nonzero(closable), opened[closable])],
            "unmet": [self._unmet(counts(rules, "unmet", limited.shape), amount)],
        }
        self._keep(rules, measures)

        # With the binaries fixed, a transportation problem has whole corners: these columns need no branching.
        network = (usage == 1).all() and all(map(whole, (setup_usage, lots.capacity, lots.limit)))
        self.flows = amount[~binary & (network and not problem.resources and not rules)]

    def _unmet(self, counted: np.ndarray, amount: np.ndarray) -> Term:
        """Add a column for the unmet demand of these products. A null demand leaves none."""
        problem, product = self.problem, self._pairs[0]
        counted = counted & np.isfinite(problem.demand)
        rows, demand = np.zeros(len(counted), int), problem.demand[counted]
        rows[counted], unmet = self._rows(demand, demand), self._columns(np.zeros(len(demand)), demand)
        self._enter(rows[counted], unmet, 1)
        self._enter(rows[product], amount, self._size * (problem.batch * counted)[product])
        self.continuous = np.append(self.continuous, unmet)
        return Term(np.nonzero(counted), unmet)

    def answer(self, values: Any, proved: bool, bound: float) -> Answer:
        """Return a solution, and a bound that includes the offset, in the problem's own terms."""
        batches = np.zeros(self.problem.cost.shape, np.int64)
        batches[self._pairs] = np.rint(values[: len(self._size)]) * self._size
        signed = -bound if self.problem.maximize else bound
        return Answer(self.problem.in_units(batches), proved, signed if np.isfinite(bound) else None)
