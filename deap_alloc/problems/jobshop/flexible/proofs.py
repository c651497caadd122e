"""What can be proved of a flexible shop: bounds before the search, and a search tree beside it."""

import math
from collections import abc

import numpy as np

from deap_alloc.chromosome import Genes
from deap_alloc.core.task import Finding, Json, Task, overdue

from .bounds.enumeration import branch
from .bounds.lagrangian import Pricing
from .bounds.relaxation import Relaxation
from .bounds.runs import Runs
from .dispatching import Dispatcher
from .shop import FlexibleShop

PROVABLE = 24  # operations; beyond, a proof is rare
PROOF_WORK = 500_000  # about 20 ms
DRAWS, MOST_DRAWN = 4, 40_000  # dispatching rules for the first prices, and those times modes


class Proofs:
    """The bounds are in ticks. Their prices also guide the search, by `excess` and by the dispatcher's `guide`."""

    def __init__(self, shop: FlexibleShop, dispatcher: Dispatcher) -> None:
        self.shop, relaxation = shop, Relaxation(shop)
        shop.graph.modes["excess"] = relaxation.excess()
        self.least_makespan, self.has_tree = relaxation.least_makespan(), shop.size <= PROVABLE
        self.least_cost = self.least_makespan if shop.by_makespan else relaxation.least_tardiness()
        self.infeasible = self.least_makespan > shop.limit
        stranded = np.flatnonzero(relaxation.graph.nodes["end"][: shop.size] > shop.limit).tolist()
        self.stuck = shop.origin(stranded[0]) if stranded else None  # an operation that can never be done
        if not (self.has_tree or self.infeasible or shop.by_makespan or overdue()):
            self._price(relaxation, dispatcher)
        if _has_whole_costs(shop):
            self.least_cost = float(math.ceil(self.least_cost))
        if shop.ties.price:
            self.least_cost = _with_changes(shop, self.least_cost)

    def warm_up(self) -> None:
        if self.has_tree:
            branch(self.shop, 0.0, [], 1)

    def prove(self, elite: abc.Sequence[Genes], notes: Json, task: Task) -> Finding:
        """Go on with the one search tree of the run, for a schedule better than any so far."""
        shop, best = self.shop, self.shop.timetable(self.shop.sequence(elite[0]))
        noted, path = notes or (None, [])
        least = min(math.inf if noted is None else noted, math.inf if best.stranded else best.cost)
        path, better, refuted = branch(shop, least, path, PROOF_WORK)
        if better is not None:
            return Finding(shop.genes(better), notes=[shop.timetable(better).cost, path])
        if least == math.inf:
            return Finding(infeasible=refuted, notes=[None, path])
        return Finding(bound=least / shop.scale if refuted else None, notes=[least, path])

    def _price(self, relaxation: Relaxation, dispatcher: Dispatcher) -> None:
        """Raise the bound by the Lagrangian relaxation, and let that guide the dispatcher."""
        draws = max(1, min(DRAWS, MOST_DRAWN // len(self.shop.owner)))
        schedule = self.shop.timetable(dispatcher.tuned(draws, Task(0)))
        pricing = Pricing(relaxation, schedule)
        if schedule.cost <= self.least_cost or not pricing.rounds:
            return
        dispatcher.guide = pricing.ascend()
        if self.shop.graph.families > 1 and (runs := Runs(relaxation, pricing.horizon)).rounds:
            self.least_cost = max(self.least_cost, runs.bound())
        else:
            pricing.refine()
        self.least_cost = max(self.least_cost, pricing.bound())


def _with_changes(shop: FlexibleShop, least: float) -> float:
    """Add the price of the changes that are forced. If there are none, any schedule but the old has at least one."""
    ties, graph = shop.ties, shop.graph
    staying, is_old = np.bincount(shop.owner, ties.stays), ties.operations["is_old"] > 0
    if forced := np.count_nonzero(is_old & (staying == 0)):
        return least + forced * ties.price
    is_free = ~is_old & (graph.modes["duration"][graph.first_mode[1:] - 1] > 0)
    if shop.scarce or is_free.any() or (staying[is_old] > 1).any() or shop.old is None:
        return least
    kept = shop.timetable(shop.old)
    if ties.changes(graph, *shop.old):
        return least
    return max(least, min(math.inf if kept.stranded else kept.cost, least + ties.price))


def _has_whole_costs(shop: FlexibleShop) -> bool:
    terms = np.append(shop.graph.jobs["weight"], shop.graph.jobs["due"])
    return shop.exact and bool((terms == np.floor(terms)).all())
