"""Lower bounds: each job alone in the shop, and the work that a set of machines must share."""

import math
from collections import Counter

import numpy as np

from deap_alloc.support.compiled import inline, kernel

from ..bounds.one_machine import interrupting
from .graph import Graph, Node, awaited, finish, totals
from .shop import FlexibleShop

MOST_POOLS = 60  # sets of machines that are tried
PRICE_ROUNDS = 300
MOST_PRICED = 3_000_000  # rounds times modes
ROUNDING = 1 - 1e-13  # A bound made of many products may be a few last digits too high.


class Relaxation:
    """Each job as if it were alone, with no changeover, and a price for each machine's time."""

    def __init__(self, shop: FlexibleShop) -> None:
        self.shop, self.graph = shop, shop.empty()
        graph, size = self.graph, shop.size
        self.heads = np.empty(size)
        self.tardiness, self.makespan = _time_alone(graph, self.heads)
        self.machine = graph.modes["machine"].astype(int) - shop.sources
        self.durations = graph.modes["duration"]
        self.least = self.durations[shop.quickest]
        done = self.least.cumsum()
        self.tails = np.maximum(0, done[graph.jobs["last"]][shop.job] - done - (not shop.exact) * 1e-15 * done[-1])
        self.sources = graph.nodes[shop.sources : -1]
        self.prices = self._prices()

    def excess(self) -> np.ndarray:
        """Return what each mode costs above its operation's cheapest: a reduced cost, in ticks."""
        costs = self.durations * (0.5 + 0.5 * self.prices / self.prices[self.machine].mean())[self.machine]
        return costs - np.repeat(np.minimum.reduceat(costs, self.shop.quickest), self.shop.choices)

    def least_makespan(self) -> float:
        bound = max(self.makespan, *map(self._shared_makespan, self._pools()), *self._one_machine()) * ROUNDING
        return max(self.makespan, math.ceil(bound) if self.shop.exact else bound)

    def least_tardiness(self) -> float:
        return max(self.tardiness, *map(self._shared_tardiness, self._pools()))

    def _prices(self) -> np.ndarray:
        """Maximise the priced load by multiplicative weights: the dual of sharing the work as evenly as can be."""
        shop, count = self.shop, len(self.sources)
        prices = best = np.where(np.bincount(self.machine, self.durations, count) > 0, 1.0, 1e-9)
        highest, owner = 0.0, np.repeat(np.arange(shop.size), shop.choices)
        for turn in range(
            min(PRICE_ROUNDS, MOST_PRICED // len(owner)) if len(shop.flexible) and self.least.any() else 0
        ):
            costs = self.durations * prices[self.machine]
            least = np.minimum.reduceat(costs, shop.quickest)
            if (load := least.sum() / prices.sum()) > highest:
                highest, best = load, prices
            chosen = costs == least[owner]
            loads = np.bincount(self.machine, self.durations * chosen / np.bincount(owner, chosen)[owner], count)
            prices = np.maximum(1e-9, prices / prices.max() * np.exp(np.minimum(1, loads / load - 1) * 2 / (turn + 4)))
        return best

    def _pools(self) -> list[np.ndarray]:
        """Return prices that each give a bound: the best found, and 1 on a set of machines that some work needs."""
        sets = Counter(frozenset(each.tolist()) for each in np.split(self.machine, self.shop.quickest[1:]))
        groups: list[frozenset] = []  # of machines that share any work, directly or not
        for machines, _ in sets.most_common(MOST_POOLS * 10):
            touching = [group for group in groups if group & machines]
            groups = [group for group in groups if group not in touching] + [machines.union(*touching)]
        chosen = dict.fromkeys([*groups[:MOST_POOLS], *dict(sets.most_common(MOST_POOLS))])
        return [self.prices, *(np.isin(np.arange(len(self.sources)), list(each)).astype(float) for each in chosen)]

    def _work(self, prices: np.ndarray) -> np.ndarray:
        return np.minimum.reduceat(self.durations * prices[self.machine], self.shop.quickest)

    def _done_by(self, prices: np.ndarray, start: float, work: np.ndarray) -> np.ndarray:
        """Return when machines that all begin at `start` could have done so much priced work between them."""
        times, rates, windows = [], [], self.graph.windows
        lasts = np.flatnonzero(np.isinf(windows["stops"]))
        for source, price in zip(self.sources[prices > 0], prices[prices > 0]):
            own = windows[source["window"] : lasts[np.searchsorted(lasts, source["window"])] + 1]
            closes = (own["until"] + own["lost"])[:-1]  # with the grace that the recount allows
            times += [np.maximum(max(start, source["end"]), np.append(own["opens"], closes))]
            rates += [np.repeat([price, -price], [len(own), len(closes)])]
        order = np.argsort(moments := np.concatenate(times), kind="stable")
        moments, speeds = moments[order], np.maximum(0, np.concatenate(rates)[order].cumsum())
        done = np.append(0, (speeds[:-1] * np.diff(moments)).cumsum())
        work = work * ROUNDING
        at = np.maximum(0, np.searchsorted(done, work) - 1)
        return moments[at] + (work - done[at]) / np.maximum(speeds[at], prices[prices > 0].min())

    def _shared_makespan(self, prices: np.ndarray) -> float:
        if not (needed := (work := self._work(prices)) > 0).any():
            return 0.0
        return float(
            self._done_by(prices, self.heads[needed].min(), work.sum(keepdims=True))[0] + self.tails[needed].min()
        )

    def _shared_tardiness(self, prices: np.ndarray) -> float:
        """The `k`th job to end cannot end before the `k` least works are done; pair those times with the due times.

        Weights are met layer by layer: all jobs count with the least weight, the heavier ones with the next step.
        """
        jobs, work = self.graph.jobs, self._work(prices)
        if not work.any():
            return 0.0
        start, tail = self.heads[work > 0].min(), self.tails[work > 0].min()
        work, alone = np.bincount(self.shop.job, work), self.graph.nodes["end"][jobs["last"]]
        weights = jobs["weight"] * np.isfinite(jobs["due"])
        levels = np.unique(np.quantile(weights, np.linspace(0, 1, 9), method="lower"))
        layers = [np.flatnonzero((weights >= level) & (work > 0)) for level in levels]
        works = [np.sort(work[layer]).cumsum() for layer in layers]
        ends = np.split(self._done_by(prices, start, np.concatenate(works)) + tail, np.cumsum(list(map(len, works))))
        bound = self.tardiness
        for step, layer, shared in zip(np.diff(levels, prepend=0), layers, ends):
            due, soonest = jobs["due"][layer], np.maximum(shared * ROUNDING, np.sort(alone[layer]))
            if step:
                bound += step * max(
                    0, np.maximum(0, soonest - np.sort(due)).sum() - np.maximum(0, alone[layer] - due).sum()
                )
        return bound * ROUNDING

    def _one_machine(self) -> list[float]:
        """Each machine with the operations that have no choice, as in a classic shop."""
        bound = np.flatnonzero((self.shop.choices == 1) & (self.least > 0))
        machines = self.machine[self.shop.quickest[bound]]
        heads = np.maximum(self.heads[bound], self.sources["end"][machines])
        rows = np.column_stack([heads, self.least[bound], self.tails[bound]])[np.lexsort((heads, machines))]
        return [interrupting(queue.tolist()) for queue in np.split(rows, np.bincount(machines).cumsum()[:-1])]


@inline
def soonest_end(graph: Graph, operation: Node, ready: float) -> float:
    """Return when an operation ends if it comes next on the machine that suits it best, and needs no changeover."""
    end = np.inf
    for mode in range(graph.first_mode[operation], graph.first_mode[operation + 1]):
        before = graph.nodes[graph.nodes[graph.modes[mode].machine].before]
        end = min(end, finish(graph, before, 0.0, ready, graph.modes[mode].duration)[0])
    return end


@kernel
def _time_alone(graph: Graph, heads: np.ndarray) -> tuple[float, float]:
    for operation in range(graph.size):
        heads[operation] = graph.nodes[awaited(graph, graph.nodes[operation])].end
        graph.nodes[operation].end = soonest_end(graph, operation, heads[operation])
    return totals(graph)
