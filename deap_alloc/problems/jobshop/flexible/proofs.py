"""What can be proved of a flexible shop: bounds before the search, and a search tree beside it."""

import math
from collections import abc

from deap_alloc.chromosome import Genes
from deap_alloc.core.task import Finding, Json, Task

from .bounds import Relaxation
from .dispatching import Dispatcher
from .enumeration import branch
from .lagrangian import Pricing
from .shop import FlexibleShop

PROVABLE = 24  # operations; beyond, a proof is rare
PROOF_WORK = 500_000  # about 20 ms


class Proofs:
    """The bounds are in ticks. Their prices also guide the search, by `excess` and by the dispatcher's `guide`."""

    def __init__(self, shop: FlexibleShop, dispatcher: Dispatcher) -> None:
        self.shop, relaxation = shop, Relaxation(shop)
        shop.graph.modes["excess"] = relaxation.excess()
        self.infeasible, self.has_tree = False, shop.size <= PROVABLE and shop.pools is None
        self.least_makespan = relaxation.least_makespan()
        self.least_cost = self.least_makespan if shop.by_makespan else relaxation.least_tardiness()
        if shop.pools is None and not self.has_tree and not shop.by_makespan:
            self._price(relaxation, dispatcher)

    def warm_up(self) -> None:
        if self.has_tree:
            branch(self.shop, 0.0, [], 1)

    def prove(self, elite: abc.Sequence[Genes], notes: Json, task: Task) -> Finding:
        """Go on with the one search tree of the run, for a schedule better than any so far."""
        shop = self.shop
        least, path = notes or (math.inf, [])
        least = min(least, shop.timetable(shop.sequence(elite[0])).cost)
        path, better, refuted = branch(shop, least, path, PROOF_WORK)
        if better is not None:
            return Finding(shop.genes(better), notes=[shop.timetable(better).cost, path])
        return Finding(bound=least / shop.scale if refuted else None, notes=[least, path])

    def _price(self, relaxation: Relaxation, dispatcher: Dispatcher) -> None:
        """Raise the bound by the Lagrangian relaxation, and let that guide the dispatcher."""
        schedule = self.shop.timetable(dispatcher.tuned(4, Task(0)))
        pricing = Pricing(self.shop, relaxation.graph, relaxation.heads, schedule)
        if schedule.cost <= self.least_cost or not pricing.rounds:
            return
        dispatcher.guide = pricing.ascend()
        self.least_cost = max(self.least_cost, pricing.bound())
