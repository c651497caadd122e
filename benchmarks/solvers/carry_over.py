"""Setups that carry over, in the models of lot sizing."""

from collections import defaultdict
from typing import Any

import numpy as np

from deap_alloc import LotSizing

from ..flows import setups_of
from .linear import Matrix, Term


class CarryOver(Matrix):
    """A node is a product that a machine may be set up for in a period. The product after the last stands for none.

    A period starts in the state `before`, sets up each node that has `entered`, and ends in the state `after`.

    Where the order does not matter, these are the linked lots of Suerie and Stadtler. Where it does, arcs lead through
    the lots to the state `last`, with the ranks of Miller, Tucker and Zemlin against subtours. One more product may
    then be set up `early`, for a later period.
    """

    problem: LotSizing

    def _carry_over(
        self, has_lot: np.ndarray, is_switch: np.ndarray, load_is_wanted: bool
    ) -> tuple[list[Term], list[Term]]:
        """Add the setups for these binaries of the lots. Return the terms of their number, and of changeover time.

        A binary that `is_switch` does no more than allow its lot.
        """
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

        self._entered = self._columns(cost, is_lot)
        self._before, self._after = self._columns(free, 1), self._columns(free, 1)
        later, start = np.flatnonzero(period > 0), 1.0 * (is_initial[product, machine] & (period == 0))
        self._enter(self._sum(start, start, (self._before, 1))[later], self._after[later - 1], -1)
        ready = self._sum(-np.inf, 0, (self._lot, 1), (self._entered, -1), (self._before, -1))
        # Linked lots may have setups for nothing, which can be left out only if neither a rule nor the past needs them.
        self._is_ordered = bool(load_is_wanted or problem.fixed.size or campaigns.time.any() or campaigns.cost.any())
        if not self._is_ordered:
            self._link()
            # Each then stands for a sum, which presolve puts in its place.
            self.row_lower[ready[is_lot][is_switch]], self.upper[has_lot[is_switch]] = 0, np.inf
            self.continuous = np.append(self.continuous, has_lot[is_switch])
            return [Term(lots, self._entered[is_lot])], []

        takes = [campaigns.time, problem.setup_usage, *(parts["setup_usage"] for parts in problem.resources.values())]
        may_be_early = bool(any(map(np.any, takes)) or np.ptp(problem.setup_cost, 2).any() or problem.fixed.size)
        self._early, self._last = self._columns(cost, is_lot & may_be_early), self._columns(free, 1)
        self._sum(-np.inf, 0, (self._entered, 1), (self._lot, -1))
        self._await_lots()
        changing = self._order(is_node, allowed, may_be_early)
        self._freeze()
        return [Term(lots, self._entered[is_lot]), Term(lots, self._early[is_lot])], changing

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

    def _link(self) -> None:
        """A period ends with a product that it has set up, or it has no setup at all."""
        shape = self.problem.capacity.shape
        is_idle = self._columns(np.zeros(shape).ravel(), 1)
        self.continuous, is_idle = np.append(self.continuous, is_idle), is_idle.reshape(shape)[self._nodes[1:]]
        self._enter(self._by_cell(-np.inf, 1), self._after, 1)
        self._sum(-np.inf, 0, (self._after, 1), (self._entered, -1), (self._before, -1))
        self._sum(-np.inf, 1, (self._after, 1), (self._before, 1), (self._entered, -1), (is_idle, -1))
        self._sum(-np.inf, 1, (self._entered, 1), (is_idle, 1))

    def _await_lots(self) -> None:
        """Only an early setup changes the last state. The machine then stays as it is until it has made that lot."""
        period, after = self._nodes[2], self._after
        for state in (self._last, after):
            self._enter(self._by_cell(1, 1), state, 1)
        self._sum(-np.inf, 0, (after, 1), (self._last, -1), (self._early, -1))
        self._sum(-np.inf, 1, (self._early, 1), (self._last, 1))
        waits, later = self._columns(0.0 * period, period < period.max()), np.flatnonzero(period > 0)
        waited, lot = waits[later - 1], self._lot[later]
        self._sum(-np.inf, 0, (self._early, 1), (waits, -1))
        self._sum(-np.inf, 0, (waits, 1), (after, -1))
        self._sum(-np.inf, 1, (waited, 1), (self._entered[later], 1))
        for state in (waits, self._last):
            self._sum(-np.inf, 0, (waited, 1), (lot, -1), (state[later], -1))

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
        tail, head, arcs = self._arcs
        self.upper[arcs[past[head] & (came_from[head] != tail)]] = 0
        for machine, runs in enumerate(vars(self.problem.fixed)["sequence"]):
            for period, run in enumerate(runs):
                if run and not early[node := self._number[run[-1], machine, period]]:
                    self._sum(1, 1, (self._last[[node]], 1))

    def _sequence(self, values: np.ndarray, is_made: np.ndarray) -> list[list[list[int]]]:
        chosen, (_, machines, periods) = values > 0.5, self.problem.shape
        found = [[list(run) for run in runs] for runs in vars(self.problem.fixed)["sequence"]]
        for machine in range(machines):
            for period in range(len(found[machine]), periods):
                own = np.flatnonzero((self._nodes[1] == machine) & (self._nodes[2] == period))
                lots = self._number[np.flatnonzero(is_made[:, machine, period]), machine, period]
                run = (self._ordered_run if self._is_ordered else self._linked_run)(chosen, own, lots)
                found[machine].append(self._nodes[0][run].tolist())
            _drop_idle_setups(found[machine], is_made[:, machine])
        return found

    def _linked_run(self, chosen: np.ndarray, own: np.ndarray, lots: np.ndarray) -> list[int]:
        nodes = {*lots, *own[chosen[self._after[own]] & chosen[self._entered[own]]]}
        return sorted(nodes, key=lambda node: (chosen[self._after[node]], not chosen[self._before[node]]))

    def _ordered_run(self, chosen: np.ndarray, own: np.ndarray, lots: np.ndarray) -> list[int]:
        tail, head, arcs = self._arcs
        leaving, taken = defaultdict(list), chosen[arcs] & np.isin(tail, own)
        for source, node in zip(tail[taken].tolist(), head[taken].tolist()):
            leaving[source].append(node)
        (start,) = own[chosen[self._before[own]]]
        return [*lots[~chosen[self._entered[lots]]], *_trail(start, leaving)[1:], *own[chosen[self._early[own]]]]


def _drop_idle_setups(runs: list[list[int]], is_made: np.ndarray) -> None:
    """Take out of a machine's runs each last entry that makes nothing, and is not the next to run either."""
    upcoming = None
    for period, run in reversed(list(enumerate(runs))):
        if run and not is_made[run[-1], period] and run[-1] != upcoming:
            run.pop()
        upcoming = run[0] if run else upcoming


def _trail(start: int, leaving: dict[int, list[int]]) -> list[int]:
    """Return the nodes of a walk along all arcs, by Hierholzer's method. It may come back to its start."""
    stack, walk = [start], []
    while stack:
        if leaving[stack[-1]]:
            stack.append(leaving[stack[-1]].pop())
        else:
            walk.append(stack.pop())
    return walk[::-1]
