"""Prices the links of `echelons`. They become costs of the slots, for a relaxation that knows no bill."""

import numpy as np

from ..plant import Plant
from .echelons import Echelons, least_made, parents_of
from .ladders import Ladders
from .markets import Market
from .terms import gathered, rents, terms_of
from .wagner_whitin import Relaxation


class Linked:
    """`plant` is the `given` one, with the cells of the `inner` relaxation, and then one for each link."""

    def __init__(self, given: Plant, echelons: Echelons, inner: Relaxation | Ladders | Market) -> None:
        self.given, self.inner, self.echelons, self.setups = given, inner, echelons, inner.setups
        self.plant = given._replace(cells=np.append(inner.plant.cells, echelons.cells))
        self.own, self.links = slice(len(inner.prices)), slice(len(inner.prices), None)
        self.prices, self.loads = np.zeros((2, len(self.plant.cells)))

        slots, products, periods, bill = given.slots, given.products, given.demand.shape[1], echelons.bill
        self.costs, self.product = slots["cost"].copy(), slots["product"].astype(np.intp)
        self.arrival = self.product * periods + slots["period"]  # by slot, its place among products and periods
        self.making = self.product * periods + slots["cell"] // (given.machine_cells // periods)
        self.parents, self.components = (  # likewise, by link and period
            (ends[:, None] * periods + np.arange(periods)).ravel()
            for ends in (parents_of(bill), bill.links["component"])
        )
        self.amounts = bill.links["amount"].repeat(periods)
        held = (inner.plant.products["holding"] * products["batch"])[self.product] * (periods - slots["period"])
        self.kept, self.stocks = np.where(slots["most"] > 0, held, np.inf), None
        if given.rows is not None and not isinstance(inner, Relaxation):
            self.stocks = terms_of(given.rows)[1]

    @property
    def work(self) -> float:
        return self.inner.work

    def plan(self) -> float:
        """Return the least priced cost, and fill in the loads."""
        total = self.price()
        surplus, gain = self._surplus()
        total += self.inner.plan() - gain
        products, shape, made = self.given.products, self.given.demand.shape, self.inner.made
        self.loads[self.own] = self.inner.loads
        if len(surplus):
            slots = self.given.slots[surplus]
            spare = (products["limit"] - np.bincount(self.product, made, len(products)))[slots["product"]]
            made[surplus] += spare
            np.add.at(self.loads, slots["cell"], slots["usage"] * spare)
        arrived, started = (np.bincount(at, made, self.given.demand.size) for at in (self.arrival, self.making))
        drawn = np.bincount(self.components, self.amounts * started[self.parents], len(started))
        drawn, arrived = drawn.reshape(shape).cumsum(1), arrived.reshape(shape).cumsum(1)
        self.loads[self.links] = (drawn - arrived * products["batch"][:, None])[self.echelons.components].ravel()
        if self.stocks is not None:
            self.loads += gathered(self.stocks, (self.echelons.unheld - drawn).ravel(), len(self.loads))
        return total

    def price(self) -> float:
        """Hand the prices to the inner relaxation. Return what the cost of its plans lacks."""
        products, shape = self.given.products, self.given.demand.shape
        links, keeping = np.zeros(shape), products["holding"].repeat(shape[1])
        links[self.echelons.components] = self.prices[self.links].reshape(-1, shape[1])
        if self.stocks is not None:
            keeping += rents(self.stocks, self.prices, len(keeping))
        earned = (
            _from_then_on(links - (products["holding"] * self.echelons.may_yield)[:, None]) * products["batch"][:, None]
        )
        worth = _from_then_on(links - keeping.reshape(shape)).ravel()
        paid = np.bincount(self.parents, self.amounts * worth[self.components], len(worth))
        self.inner.plant.slots["cost"] = self.costs + paid[self.making] - earned.ravel()[self.arrival]
        self.inner.prices[:] = self.prices[self.own]
        return float(keeping @ self.echelons.unheld.ravel())

    def _surplus(self) -> tuple[np.ndarray, float]:
        """`wagner_whitin` makes nothing for nobody. Where that pays, return the best slots, and the most it gains.

        The gain is counted on all that a product may make, so it is added to the cost of each of its batches.
        """
        if not isinstance(self.inner, Relaxation):
            return self.product[:0], 0.0
        slots, gains = self.inner.plant.slots, np.zeros(len(self.given.products))
        spare = slots["cost"] + self.kept + self.prices[slots["cell"]] * slots["usage"]
        if not len(paying := np.flatnonzero(spare < 0)):
            return paying, 0.0
        np.maximum.at(gains, self.product[paying], -spare[paying])
        slots["cost"] += gains[self.product]
        best = paying[-spare[paying] == gains[self.product[paying]]]
        return best[np.diff(self.product[best], prepend=-1) > 0], float(gains @ self.given.products["limit"])

    def first_prices(self) -> np.ndarray:
        """Return prices at which each component that must be made is worth in the end what it costs."""
        plant, bill, prices = self.given, self.echelons.bill, np.zeros(len(self.prices))
        own, worth = np.full(len(plant.products), np.inf), np.zeros(len(plant.products))
        np.minimum.at(own, self.product, np.where(plant.slots["most"] > 0, self.costs, np.inf))
        is_made = (least_made(plant, in_full=True)[0][:, -1] > 0) & (own < np.inf)
        while True:  # Each round settles one more level.
            whole = own + np.bincount(parents_of(bill), bill.links["amount"] * worth[bill.links["component"]], len(own))
            if np.array_equal(worth, worth := np.where(is_made, whole / plant.products["batch"], 0)):
                prices[self.links].reshape(-1, plant.demand.shape[1])[:, -1] = worth[self.echelons.components]
                return prices

    def lot_loads(self, typical: np.ndarray) -> np.ndarray:
        """Return by link what a lot adds to it, from the batches in each product's typical lot."""
        units = np.maximum(1, typical) * self.given.products["batch"]
        return np.asarray(units[self.echelons.components].repeat(self.given.demand.shape[1]))


def _from_then_on(figures: np.ndarray) -> np.ndarray:
    return figures[:, ::-1].cumsum(1)[:, ::-1]
