"""Lagrangian relaxation of the machines' capacities over time (Fisher, 1973), for weighted tardiness.

Each period of a machine's working time has a price. Each job alone then finds its cheapest path by dynamic programming
over its delay, and the prices rise where paths collide. Any prices give a bound. Good ones also tell which jobs should
wait and until when, which no dispatching rule can see.
"""

from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import float_kernel, inline, records

from .graph import Graph, Node, finish_from
from .shop import FlexibleShop, Timetable

PERIODS = 96  # of prices, and as many steps of delay while they are sought
FEWEST_PERIODS = 32
ROUNDS = 100
MOST_WORK = 4 * 10**7  # rounds times periods times modes: about a third of a second
FINER = 40  # The bound takes this many steps of delay in a period, since it must round each in the job's favour.
FIRST_STEP, LAST_STEP = 0.1, 0.004  # of the subgradient method, as shares of the highest first price
BLURS = (0.5, 4.0)  # An overload counts for the periods within so many mean durations, half for each.
ROUNDING = 1e-9

# `paid` is the price of all the working time before a period, and `fallen` is the sum of the price's falls up to it.
PERIOD = records(f8="price paid fallen load")


class Paths(NamedTuple):
    graph: Graph
    periods: np.ndarray  # machines x periods, with a last one that is free and endless
    length: float  # of a period
    heads: np.ndarray  # when each operation is ready, if its job is alone; `graph` has when it then ends
    step: float  # of delay
    is_proof: bool  # whether all rounding is in the job's favour
    costs: np.ndarray  # for each operation of one job and each delay: the least cost from there on
    starts: np.ndarray  # on the cheapest paths


class Pricing:
    """Starts from a schedule, whose late jobs give the first prices. `alone` holds each job as if it had no rival."""

    def __init__(self, shop: FlexibleShop, alone: Graph, heads: np.ndarray, schedule: Timetable) -> None:
        self.shop, self.alone, self.heads = shop, alone, heads
        nodes, jobs, sources = schedule.graph.nodes, alone.jobs, alone.nodes[shop.sources :][: shop.machine.max() + 1]
        effort = MOST_WORK // (len(alone.modes) + 20 * len(sources))
        self.count = int(np.clip(effort // ROUNDS * 2, FEWEST_PERIODS, PERIODS))
        self.rounds, self.horizon = min(ROUNDS, effort // self.count), 1.1 * schedule.makespan
        worked = nodes["worked"][: shop.size] * (nodes["duration"][: shop.size] > 0)
        self.length = 1.1 * max(worked.max(), shop.unit) / self.count
        edges = np.arange(1, self.count + 1) * self.length
        self.capacity = np.clip(edges - sources["worked"][:, None], 0, self.length)
        is_late = nodes["end"][jobs["last"]] > jobs["due"]
        waiting = (nodes["worked"][jobs["last"]] > edges[:, None] - self.length) @ (jobs["weight"] * is_late)
        self.scale = waiting.max() / shop.machine_count / 2
        self.prices = np.outer(
            np.isin(np.arange(len(sources)), shop.machine), waiting * self.scale / (waiting.max() or 1)
        )

    def ascend(self) -> np.ndarray:
        """Seek the best prices. Return the operations' mean starts of the last rounds, as shares of the horizon."""
        paths, starts, direction = self._paths(1), np.zeros(self.shop.size), np.zeros_like(self.prices)
        blurs = sum(_blur(self.count, max(0.7, reach * self.shop.unit / self.length)) for reach in BLURS) / len(BLURS)
        for turn, step in enumerate(np.geomspace(FIRST_STEP, LAST_STEP, self.rounds)):
            self._cost(paths)
            starts += (paths.starts - starts) * max(1 / (turn + 1), min(1, 8 / self.rounds))
            overload = (paths.periods["load"][:, :-1] - self.capacity) / self.length
            overload = np.einsum("mp,pq->mq", np.where(self.prices > 0, overload, np.maximum(0, overload)), blurs)
            direction = (direction + overload + overload.mean(0)) / 2
            self.prices = np.maximum(0, self.prices + self.scale * step * np.clip(direction, -2, 2))
        return starts / self.horizon

    def bound(self) -> float:
        """Return a tardiness that no schedule can beat."""
        cost = self._cost(self._paths(max(2, min(FINER, self.rounds // 2))))
        return cost * (1 - ROUNDING) - float((self.prices * self.capacity).sum()) * (1 + ROUNDING)

    def _paths(self, finer: int) -> Paths:
        steps, periods = self.count * finer, np.zeros((len(self.prices), self.count + 1), PERIOD)
        costs, step = np.empty((np.bincount(self.shop.job).max() + 1, steps + 1)), self.horizon / steps
        return Paths(self.alone, periods, self.length, self.heads, step, finer > 1, costs, self.heads.copy())

    def _cost(self, paths: Paths) -> float:
        periods = paths.periods
        periods["price"][:, :-1], periods["paid"][:, 1:], periods["load"] = self.prices, self.prices.cumsum(1), 0
        periods["fallen"][:, 1:] = np.maximum(0, -np.diff(periods["price"])).cumsum(1)
        return _cheapest(paths)


def _blur(count: int, reach: float) -> np.ndarray:
    """Return the matrix that averages each period with its neighbours."""
    weights = np.exp(-(((np.arange(count) - np.arange(count)[:, None]) / reach) ** 2))
    return weights / weights.sum(0)


@float_kernel
def _cheapest(paths: Paths) -> float:
    """Return the cost of all jobs' cheapest paths, and note their starts and loads."""
    graph, costs, total, last = paths.graph, paths.costs, 0.0, paths.costs.shape[1] - 1
    for job in graph.jobs:
        for delay in range(last + 1):
            late = graph.nodes[job.last].end + delay * paths.step - job.due
            costs[job.last - job.first + 1, delay] = job.weight * max(0.0, late)
        for row in range(job.last - job.first, -1, -1):
            _fill(paths, job.first + row, costs[row], costs[row + 1])
        total += costs[0, 0]
        delay = 0
        for row in range(job.last - job.first + 1):
            while delay < last and costs[row, delay + 1] <= costs[row, delay]:
                delay += 1
            delay = _follow(paths, job.first + row, delay, costs[row + 1])
    return total


@inline
def _fill(paths: Paths, operation: Node, costs: np.ndarray, onward: np.ndarray) -> None:
    """Find an operation's least cost at each delay. From the last delay on, machines are free."""
    graph, last = paths.graph, len(costs) - 1
    for delay in range(last + 1):
        costs[delay] = onward[last]
    for mode in range(graph.first_mode[operation], graph.first_mode[operation + 1]):
        window = graph.nodes[graph.modes[mode].machine].window
        for delay in range(np.uint64(last)):
            price, later, _, window = _do(paths, operation, mode, delay, window)
            costs[delay] = min(costs[delay], price + onward[later])
    for delay in range(last - 1, -1, -1):
        costs[delay] = min(costs[delay], costs[delay + 1])


@inline
def _follow(paths: Paths, operation: Node, delay: int, onward: np.ndarray) -> int:
    """Start an operation at this delay in its cheapest mode. Return the delay that follows."""
    graph, least, chosen, following, begin = paths.graph, np.inf, np.int64(0), np.int64(0), 0.0
    for mode in range(graph.first_mode[operation], graph.first_mode[operation + 1]):
        price, later, start, _ = _do(paths, operation, mode, delay, graph.nodes[graph.modes[mode].machine].window)
        if price + onward[later] < least:
            least, chosen, following, begin = price + onward[later], np.int64(mode), np.int64(later), start
    paths.starts[operation] = paths.heads[operation] + delay * paths.step
    periods, end = paths.periods[_row(paths, chosen)], begin + graph.modes[chosen].duration
    for at in range(int(begin / paths.length), min(int(end / paths.length) + 1, len(periods))):
        periods[at].load += min(end, (at + 1) * paths.length) - max(begin, at * paths.length)
    return int(following)


@inline
def _row(paths: Paths, mode: Node) -> int:
    """A mode that takes no time has a machine of its own, and costs nothing at any other's prices."""
    machine = paths.graph.modes[mode].machine - paths.graph.size - len(paths.graph.jobs)
    return min(machine, len(paths.periods) - 1)


@inline
def _do(paths: Paths, operation: Node, mode: Node, delay: int, window: Node) -> tuple[float, Node, float, Node]:
    """Return a mode's price at this delay, the delay that follows, its start in working time, and that one's window."""
    graph, periods, rate = paths.graph, paths.periods[_row(paths, mode)], 1 / paths.length
    duration, ready = graph.modes[mode].duration, paths.heads[operation] + delay * paths.step
    start, end, window = finish_from(graph, graph.nodes[graph.modes[mode].machine], window, ready, duration)
    top = len(periods) - 1.0
    low, high = min(start * rate, top), min((start + duration) * rate, top)
    first, second = periods[np.uint32(low)], periods[np.uint32(high)]
    price = second.paid + second.price * (high - np.uint32(high)) - first.paid - first.price * (low - np.uint32(low))
    price *= paths.length
    later = (end - graph.nodes[operation].end) * (1 / paths.step) + (1e-11 if paths.is_proof else 0.5)
    if paths.is_proof:  # It may start up to a step later, and gain by each fall of the price.
        price -= paths.step * (periods[np.uint32(min(high + paths.step * rate, top))].fallen - first.fallen)
    return max(0.0, price), np.uint32(min(max(0.0, later), paths.costs.shape[1] - 1.0)), start, window
