"""What the anneals share: their stages of temperature, and how one on tardiness can serve any objective."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from deap_alloc.core.task import Task
from deap_alloc.support.compiled import Record

from ..graph import Graph
from ..shop import FlexibleShop, Sequence
from ..ties import DEAREST, WARMTH

SLICE = 3_000_000  # of work between two looks at the clock: about 20 ms
STAGES = 12  # of temperature, at least

CHOICE = 2.5  # A choice of machines smooths the landscape: with one for every operation, divide the heat by 1 + this.
BATCHING = 4.0  # To regroup families, the start must be hot enough for about this many changeovers too many.
SHORTENING = 0.3  # A makespan is annealed at this share of the temperatures.

TARGET = 0.5  # To shorten a schedule, its jobs are due this many mean durations before it ends.
FIRM = 4.0  # and a job that must not be any later counts this many times.


LEAST_DEAR = 3.0  # times its price, at which a change begins in a walk; the most is `DEAREST`


class Walker(NamedTuple):
    """An anneal on the `weight` and the `due` of each job's last node.

    A walk has a `graph`, the `best` sequence by the shop's own objective, and a `tally` with that one's `tardiness` and
    `makespan`, and with the `work` done.
    """

    start: Callable[[FlexibleShop, Sequence, int], Any]  # makes a walk, with a seed
    walk: Callable[[Any, int, float], None]  # goes on up to so much work, at a temperature
    hot: tuple[float, float]  # The first temperature is drawn from this range, in mean durations times mean weights.
    cold: float  # the last
    large: int  # From about so many operations on, a few long walks gain more than many short ones.

    def __call__(
        self,
        shop: FlexibleShop,
        sequence: Sequence,
        work: int,
        bound: float,
        task: Task,
        shorten: bool,
        settle: bool = False,
    ) -> Sequence:
        """Return the least tardy sequence met and, among equals, the shortest.

        The walk lowers the tardiness or, to `shorten`, the makespan. It stops if that meets the bound. To
        `settle`, it is only as hot as the price of a change, however low that is.
        """
        walk = self.start(shop, sequence, task.seed)
        nodes, jobs, tally = walk.graph.nodes, walk.graph.jobs, walk.tally[0]
        weights, dues, ends = jobs["weight"] * np.isfinite(jobs["due"]), jobs["due"], nodes["end"][jobs["last"]]
        limits = np.where(weights > 0, np.maximum(dues, ends), np.inf)
        hot, cold = _scales(shop, nodes, None if shorten else weights, ends > dues)
        hot, cold = hot * drawn(self.hot, np.random.default_rng(task.seed)), cold * self.cold
        price = shop.ties.price
        pressure = min(1.0, price / shop.unit) if price else 1.0
        if settle or WARMTH * DEAREST * price > hot:
            hot = WARMTH * price * drawn((LEAST_DEAR, DEAREST), np.random.default_rng([task.seed, 4]))
            cold = min(cold, WARMTH * price / 2)
        _set_goals(walk.graph, weights, dues)
        for until, temperature in stages(tally, work, hot, cold, task):
            if tally["makespan" if shorten else "tardiness"] <= bound:
                break
            if shorten:
                dues = np.minimum(limits, target := tally["makespan"] - TARGET * shop.unit)
                _set_goals(walk.graph, pressure * np.where(dues < target, FIRM, 1.0), dues)
            self.walk(walk, until, temperature)
        return walk.best


def _scales(shop: FlexibleShop, nodes: np.ndarray, weights: np.ndarray | None, late: np.ndarray) -> tuple[float, float]:
    """Return the units of the first and the last temperature. With no weights, they are for the makespan."""
    scale = shop.unit / (1 + CHOICE * len(shop.flexible) / shop.size)
    scale *= SHORTENING if weights is None else weights[weights > 0].mean() if weights.any() else 1
    queue = 1 if weights is None else np.count_nonzero(late) / shop.machine_count  # A changeover delays all of these.
    return scale * (1 + BATCHING * queue * nodes["setup"][: shop.size].mean() / shop.unit), scale


def stages(tally: Record, work: int, hot: float, cold: float, task: Task) -> Iterator[tuple[int, float]]:
    """Yield up to what work to go next, and at what temperature. It cools faster if its work would outlast the task."""
    seconds = task.seconds_left()
    while tally["work"] < work and not task.expired():
        progress = max(tally["work"] / work, 1 - task.seconds_left() / seconds if seconds < math.inf else 0)
        yield min(work, tally["work"] + min(SLICE, 1 + work // STAGES)), hot ** (1 - progress) * cold**progress


def _set_goals(graph: Graph, weights: np.ndarray, dues: np.ndarray) -> None:
    nodes, lasts = graph.nodes, graph.jobs["last"]
    nodes["weight"][lasts], nodes["due"][lasts] = weights, np.where(weights > 0, dues, 0)


def drawn(limits: tuple[float, float], rng: np.random.Generator) -> float:
    """Draw a setting, evenly in its logarithm."""
    return math.exp(rng.uniform(*np.log(limits)))
