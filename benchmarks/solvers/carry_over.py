"""Setups that carry over, in the models of lot sizing."""

from collections import defaultdict
from typing import Any

import numpy as np

from deap_alloc import LotSizing

from ..flows import setups_of
from .linear import Matrix, Term


class CarryOver(Matrix):
    """A node is a product that a machine may be set up for in a period. The product after the last stands for none.

    A period starts in the state `before`. It sets up each node that has `entered` for its lot, which leaves the state
    `last`. It may then set up one product `early`, for a later period, and it ends in the state `after`.

    Where the order does not matter, these are the linked lots of Suerie and Stadtler. Where it does, arcs lead through
    the lots, with the ranks of Miller, Tucker and Zemlin against subtours.
    """

    problem: LotSizing

    def _carry_over(self, has_lot: np.ndarray, every_setup_counts: bool) -> tuple[list[Term], list[Term]]:
        """Add the setups for these binaries of the lots. Return the terms of their number, and of changeover time."""
        problem, campaigns = self.problem, self.problem.campaigns
        assert campaigns is not None
        allowed = np.pad(problem.allowed, ((0, 1), (0, 0), (0, 0)))
        is_initial = np.zeros(allowed.shape[:2], bool)
        is_initial[campaigns.initial, np.arange(len(problem.machines))] = True
        is_node = np.broadcast_to((allowed.any(2) | is_initial)[:, :, None], allowed.shape)
        self._nodes = product, machine, period = np.nonzero(is_node)
        self._number = (is_node.cumsum() - 1).reshape(is_node.shape)
        lots, is_lot, free = np.nonzero(allowed), allowed[is_node], np.zeros(len(product))
        cost, self._lot = free.copy(), self._columns(free, 0)
        cost[is_lot], self._lot[is_lot] = problem.setup_cost[lots], has_lot

        takes = [campaigns.time, problem.setup_usage, *(parts["setup_usage"] for parts in problem.resources.values())]
        may_be_early = any(map(np.any, takes)) or np.ptp(problem.setup_cost, 2).any() or problem.fixed.size > 0
        self._entered, self._early = self._columns(cost, is_lot), self._columns(cost, is_lot & may_be_early)
        self._before, self._last, after = (self._columns(free, 1) for _ in range(3))
        lot, entered, early, before, last = self._lot, self._entered, self._early, self._before, self._last
        later = np.flatnonzero(period > 0)
        start = 1.0 * (is_initial[product, machine] & (period == 0))
        self._enter(self._sum(start, start, (before, 1))[later], after[later - 1], -1)
        for state in (last, after):
            self._enter(self._by_cell(1, 1), state, 1)
        self._sum(-np.inf, 0, (entered, 1), (lot, -1))
        self._sum(-np.inf, 0, (lot, 1), (entered, -1), (before, -1))
        self._sum(-np.inf, 0, (after, 1), (last, -1), (early, -1))
        self._sum(-np.inf, 0, (early, 1), (after, -1))
        self._sum(-np.inf, 1, (early, 1), (last, 1))
        self._await_lots(after)

        self._arcs: tuple[np.ndarray, ...] = ()
        changing = []
        if every_setup_counts or campaigns.time.any() or campaigns.cost.any():
            changing = self._order(is_node, allowed, bool(may_be_early))
        else:
            self._link()
        self._freeze()
        return [Term(lots, entered[is_lot]), Term(lots, early[is_lot])], changing

    def _sum(self, lower: Any, upper: Any, *terms: tuple[np.ndarray, Any]) -> np.ndarray:
        """Add a row for each entry of these columns, which come with their factors."""
        rows = self._rows(lower, np.broadcast_to(upper, len(terms[0][0])))
        for columns, factors in terms:
            self._enter(rows, columns, factors)
        return rows

    def _by_cell(self, lower: float, upper: float) -> np.ndarray:
        """Add a row for each machine and period, and return each node's."""
        shape = self.problem.capacity.shape
        return np.asarray(self._rows(lower, np.full(shape, upper).ravel()).reshape(shape)[self._nodes[1:]])

    def _await_lots(self, after: np.ndarray) -> None:
        """After an early setup, the machine stays as it is until it has made that product."""
        period = self._nodes[2]
        waits, later = self._columns(0.0 * period, period < period.max()), np.flatnonzero(period > 0)
        waited, lot = waits[later - 1], self._lot[later]
        self._sum(-np.inf, 0, (self._early, 1), (waits, -1))
        self._sum(-np.inf, 0, (waits, 1), (after, -1))
        self._sum(-np.inf, 1, (waited, 1), (self._entered[later], 1))
        for state in (waits, self._last):
            self._sum(-np.inf, 0, (waited, 1), (lot, -1), (state[later], -1))

    def _link(self) -> None:
        """The last product has been set up in the period, unless no product has."""
        free, shape = np.zeros(len(self._lot)), self.problem.capacity.shape
        stays = self._columns(free, 1)
        is_alone = self._columns(np.zeros(shape).ravel(), 1)
        self._sum(-np.inf, 0, (stays, 1), (self._before, -1))
        self._sum(-np.inf, 0, (stays, 1), (self._last, -1))
        self._sum(-np.inf, 0, (self._last, 1), (self._entered, -1), (stays, -1))
        self._sum(-np.inf, 1, (self._entered, 1), (is_alone.reshape(shape)[self._nodes[1:]], 1))
        self._enter(self._sum(0, 0, (is_alone, -1)).reshape(shape)[self._nodes[1:]], stays, 1)

    def _order(self, is_node: np.ndarray, allowed: np.ndarray, may_be_early: bool) -> list[Term]:
        """Add arcs to the lots, and from the last to an early setup. Return the terms of their time."""
        campaigns, count = self.problem.campaigns, len(allowed)
        assert campaigns is not None
        is_other = ~np.eye(count, dtype=bool)[:, :, None, None]
        source, target, machine, period = np.nonzero(is_node[:, None] & allowed & is_other)
        tail, head = self._number[source, machine, period], self._number[target, machine, period]
        family = np.append(campaigns.family, 0)
        change, is_real = (machine, family[source], family[target]), source < count - 1
        time, cost = campaigns.time[change] * is_real, campaigns.cost[change] * is_real

        arcs = self._columns(cost, 1)
        self._arcs = tail, head, arcs
        self._enter(self._sum(0, 0, (self._entered, -1))[head], arcs, 1)
        self._enter(self._sum(0, 0, (self._last, 1), (self._before, -1), (self._entered, -1))[tail], arcs, 1)
        size = is_node.sum(0)[self._nodes[1:]]
        rank, span = self._columns(0.0 * size, size - 1), size[head]
        self._sum(-np.inf, span - 1, (rank[tail], 1), (rank[head], -1), (arcs, span), (self._before[head], -span))
        self.continuous = np.append(self.continuous, rank)
        if not may_be_early:
            return [Term((target, machine, period), arcs, time)]
        onward = self._columns(cost, 1)
        self._enter(self._sum(0, 0, (self._early, -1))[head], onward, 1)
        self._enter(self._sum(-np.inf, 0, (self._last, -1))[tail], onward, 1)
        self.continuous = np.append(self.continuous, onward)
        return [Term((target, machine, period), columns, time) for columns in (arcs, onward)]

    def _freeze(self) -> None:
        """Keep the setups of the frozen periods."""
        (entered, early), came_from = np.zeros((2, len(self._lot))), np.full(len(self._lot), -1)
        for setup in setups_of(self.problem, self.problem.fixed):
            source, node = self._number[[setup.before, setup.product], setup.machine, setup.period]
            if setup.is_early:
                early[node] = 1
            else:
                entered[node], came_from[node] = 1, source
        past = self._nodes[2] < self.problem.fixed.shape[2]
        for columns, values in ((self._entered, entered), (self._early, early)):
            self._sum(values[past], values[past], (columns[past], 1))
        if self._arcs:
            tail, head, arcs = self._arcs
            self.upper[arcs[past[head] & (came_from[head] != tail)]] = 0
        for machine, runs in enumerate(vars(self.problem.fixed)["sequence"]):
            for period, run in enumerate(runs):
                if run and not early[node := self._number[run[-1], machine, period]]:
                    self._sum(1, 1, (self._last[[node]], 1))

    def _sequence(self, values: np.ndarray) -> list[list[list[int]]]:
        chosen, (_, machines, periods) = values > 0.5, self.problem.shape
        leaving: dict[int, list[int]] = defaultdict(list)
        if self._arcs:
            tail, head, arcs = self._arcs
            for source, node in zip(tail[chosen[arcs]].tolist(), head[chosen[arcs]].tolist()):
                leaving[source].append(node)
        found = [[list(run) for run in runs] for runs in vars(self.problem.fixed)["sequence"]]
        for machine, period in np.ndindex(machines, periods):
            if period >= self.problem.fixed.shape[2]:
                own = np.flatnonzero((self._nodes[1] == machine) & (self._nodes[2] == period))
                lots, (start,) = own[chosen[self._lot[own]]], own[chosen[self._before[own]]]
                if self._arcs:
                    first = lots[~chosen[self._entered[lots]]]
                    run = [*first, *_trail(start, leaving)[1:]]
                else:
                    run = sorted(lots, key=lambda node: (chosen[self._last[node]], node != start))
                found[machine].append(self._nodes[0][[*run, *own[chosen[self._early[own]]]]].tolist())
        return found


def _trail(start: int, leaving: dict[int, list[int]]) -> list[int]:
    """Return the nodes of a walk along all arcs, by Hierholzer's method. It may come back to its start."""
    stack, walk = [start], []
    while stack:
        if leaving[stack[-1]]:
            stack.append(leaving[stack[-1]].pop())
        else:
            walk.append(stack.pop())
    return walk[::-1]
