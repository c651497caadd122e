"""Lagrangian relaxation of the machines' and the pools' capacities over time (Fisher, 1973), for weighted tardiness.

Each period of each supply has a price. Each job alone then finds its cheapest path by dynamic programming over
its delay, and the prices rise where paths collide. Any prices give a bound. Good ones also tell which jobs should
wait and until when, which no dispatching rule can see.
"""

from typing import NamedTuple

import numpy as np

from deap_alloc.core.task import overdue
from deap_alloc.support.compiled import float_kernel, inline, records

from .bounds import Relaxation
from .graph import Graph, Node, finish_from, working_time
from .shop import FlexibleShop, Timetable
from .supplies import Supplies

PERIODS = 96  # of prices, and as many steps of delay while they are sought
FEWEST_PERIODS = 32
ROUNDS = 100
MOST_WORK = 4 * 10**7  # rounds times periods times modes: about a third of a second
FINER = 40  # The bound takes this many steps of delay in a period, since it must round each in the job's favour.
FIRST_STEP, LAST_STEP = 0.1, 0.004  # of the subgradient method, as shares of the highest first price
BLURS = (0.5, 4.0)  # An overload counts for the periods within so many mean durations, half for each.
ROUNDING = 1e-9

KIT = records(f8="free", u4="window")  # when its machine is free, and a window of its calendar that is no later
# It `begins` at that much of its kit's working time. `paid` is the price of all that time, and `fallen` is the sum of
# the price's falls up to it.
PERIOD = records(f8="begins price paid fallen load")


class Paths(NamedTuple):
    graph: Graph
    kit: np.ndarray  # of each mode
    kits: np.ndarray
    periods: np.ndarray  # kits x periods, with a last one that is free and endless
    length: float  # of a period
    heads: np.ndarray  # when each operation is ready, if its job is alone; `graph` has when it then ends
    step: float  # of delay
    is_proof: bool  # whether all rounding is in the job's favour
    costs: np.ndarray  # for each operation of one job and each delay: the least cost from there on
    starts: np.ndarray  # on the cheapest paths


class Pricing:
    """Starts from a schedule, whose late jobs give the first prices."""

    def __init__(self, relaxation: Relaxation, schedule: Timetable) -> None:
        shop, supplies, jobs = relaxation.shop, relaxation.supplies, relaxation.graph.jobs
        self.shop, self.supplies, self.heads, self.kits = shop, supplies, relaxation.heads, _kits(shop, supplies)
        self.alone = relaxation.graph._replace(has_downtime=len(shop.graph.windows) > 1)
        effort = MOST_WORK // (len(supplies.kit) + 20 * len(self.kits))
        self.count = int(np.clip(effort // ROUNDS * 2, FEWEST_PERIODS, PERIODS))
        self.rounds, self.horizon = min(ROUNDS, effort // self.count), 1.1 * max(schedule.makespan, shop.unit)
        self.length = self.horizon / self.count
        edges = np.arange(self.count + 1) * self.length
        self.capacity = supplies.offered(edges)
        ends = schedule.graph.nodes["end"][jobs["last"]]
        waiting = (ends > edges[:-1, None]) @ (jobs["weight"] * (ends > jobs["due"]))
        shares = np.ones(supplies.count) if shop.pools is None else relaxation.prices
        shares = shares / (shares @ np.maximum(1, supplies.most))
        self.prices = np.outer(shares, waiting / 2)
        self.scale = self.prices.max()

    def ascend(self) -> np.ndarray:
        """Seek the best prices. Return the operations' mean starts of the last rounds, as shares of the horizon."""
        paths, starts, direction = self._paths(1), np.zeros(self.shop.size), np.zeros_like(self.prices)
        blurs = sum(_blur(self.count, max(0.7, reach * self.shop.unit / self.length)) for reach in BLURS) / len(BLURS)
        full = self.length * np.maximum(1, self.supplies.most)[:, None]
        for turn, step in enumerate(np.geomspace(FIRST_STEP, LAST_STEP, self.rounds)):
            self._cost(paths)
            starts += (paths.starts - starts) * max(1 / (turn + 1), min(1, 8 / self.rounds))
            overload = (self.supplies.taken(paths.periods["load"][:, :-1]) - self.capacity) / full
            overload = np.einsum("mp,pq->mq", np.where(self.prices > 0, overload, np.maximum(0, overload)), blurs)
            direction = (direction + overload + overload.mean(0)) / 2
            self.prices = np.maximum(0, self.prices + self.scale * step * np.clip(direction, -2, 2))
            if overdue():
                break
        return starts / self.horizon

    def bound(self) -> float:
        """Return a tardiness that no schedule can beat."""
        cost = self._cost(self._paths(max(2, min(FINER, self.rounds // 2))))
        return cost * (1 - ROUNDING) - float((self.prices * self.capacity).sum()) * (1 + ROUNDING)

    def _paths(self, finer: int) -> Paths:
        steps, periods = self.count * finer, np.zeros((len(self.kits), self.count + 1), PERIOD)
        costs, step = np.empty((np.bincount(self.shop.job).max() + 1, steps + 1)), self.horizon / steps
        kits = self.supplies.kit, self.kits, periods
        return Paths(self.alone, *kits, self.length, self.heads, step, finer > 1, costs, self.heads.copy())

    def _cost(self, paths: Paths) -> float:
        paths.periods["price"][:, :-1] = self.supplies.priced(self.prices)
        return _cheapest(paths)


def _kits(shop: FlexibleShop, supplies: Supplies) -> np.ndarray:
    sources = shop.graph.nodes[shop.graph.modes["machine"][supplies.examples]]
    kits = np.zeros(len(sources), KIT)
    kits["free"], kits["window"] = sources["end"], sources["window"]
    if shop.pools is not None:
        kits["window"] = shop.pools.cursors[shop.pools.uses["calendar"][supplies.examples]]
    return kits


def _blur(count: int, reach: float) -> np.ndarray:
    """Return the matrix that averages each period with its neighbours."""
    weights = np.exp(-(((np.arange(count) - np.arange(count)[:, None]) / reach) ** 2))
    return weights / weights.sum(0)


@float_kernel
def _cheapest(paths: Paths) -> float:
    """Return the cost of all jobs' cheapest paths, and note their starts and loads."""
    graph, costs, total, last = paths.graph, paths.costs, 0.0, paths.costs.shape[1] - 1
    for kit in range(len(paths.kits)):
        _add_up(paths, paths.periods[kit], paths.kits[kit].window)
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
def _add_up(paths: Paths, periods: np.ndarray, window: Node) -> None:
    """Complete a kit's periods from their prices."""
    for at in range(len(periods)):
        period, before = periods[at], periods[max(0, at - 1)]
        period.begins, window = working_time(paths.graph, window, at * paths.length)
        period.paid = before.paid + before.price * (period.begins - before.begins)
        period.fallen, period.load = before.fallen + max(0.0, before.price - period.price), 0.0


@inline
def _fill(paths: Paths, operation: Node, costs: np.ndarray, onward: np.ndarray) -> None:
    """Find an operation's least cost at each delay. From the last delay on, machines are free."""
    graph, last = paths.graph, len(costs) - 1
    for delay in range(last + 1):
        costs[delay] = onward[last]
    for mode in range(graph.first_mode[operation], graph.first_mode[operation + 1]):
        window = paths.kits[paths.kit[mode]].window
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
        price, later, start, _ = _do(paths, operation, mode, delay, paths.kits[paths.kit[mode]].window)
        if price + onward[later] < least:
            least, chosen, following, begin = price + onward[later], np.int64(mode), np.int64(later), start
    paths.starts[operation] = paths.heads[operation] + delay * paths.step
    periods, end = paths.periods[paths.kit[chosen]], begin + graph.modes[chosen].duration
    for at in range(int(paths.starts[operation] / paths.length), len(periods) - 1):
        if periods[at].begins >= end:
            break
        periods[at].load += max(0.0, min(end, periods[at + 1].begins) - max(begin, periods[at].begins))
    return int(following)


@inline
def _do(paths: Paths, operation: Node, mode: Node, delay: int, window: Node) -> tuple[float, Node, float, Node]:
    """Return a mode's price at this delay, the delay that follows, its start in working time, and that one's window."""
    graph, periods, duration = paths.graph, paths.periods[paths.kit[mode]], paths.graph.modes[mode].duration
    ready = max(paths.kits[paths.kit[mode]].free, paths.heads[operation] + delay * paths.step)
    start, end, window = finish_from(graph, window, ready, duration)
    top, rate = len(periods) - 1.0, 1 / paths.length
    high = np.uint32(min(end * rate, top))
    first, second = periods[np.uint32(min(ready * rate, top))], periods[high]
    price = second.paid + second.price * (start + duration - second.begins)
    price -= first.paid + first.price * (start - first.begins)
    later = (end - graph.nodes[operation].end) * (1 / paths.step) + (1e-11 if paths.is_proof else 0.5)
    if paths.is_proof:  # It may start up to a step later, and gain by each fall of the price.
        while high < top and periods[high + 1].begins < start + duration + paths.step:
            high = np.uint32(high + 1)
        price -= paths.step * (periods[high].fallen - first.fallen)
    return max(0.0, price), np.uint32(min(max(0.0, later), paths.costs.shape[1] - 1.0)), start, window
