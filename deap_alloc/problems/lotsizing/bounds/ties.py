"""Prices what ties products together besides capacity: the links of a bill, and setups that carry over.

Each tie is one more cell, after the plant's own: the links of `echelons`, and then for each slot that a lot needs its
machine set up, which `tours` sees to. Their prices become costs of the slots, for a relaxation that knows no tie.
"""

import numpy as np

from ..plant import CELL, Plant
from .echelons import Echelons, least_made, taken_apart
from .ladders import Ladders
from .tours import make_tours, plan_tours
from .wagner_whitin import Relaxation


def untied(plant: Plant) -> tuple[Plant, Echelons | None]:
    """Return the plant whose products are planned one by one. Its slots are its own, to be priced."""
    apart, echelons = (plant, None) if plant.bill is None else taken_apart(plant, plant.bill)
    return apart._replace(slots=plant.slots.copy(), lines=None), echelons


class Tied:
    """A relaxation of the untied plant, with the ties priced. `plant` is the real one, with a cell for each tie."""

    def __init__(self, plant: Plant, inner: Relaxation | Ladders, echelons: Echelons | None) -> None:
        self.given, self.inner, self.echelons = plant, inner, echelons
        self.tours = None if plant.lines is None else make_tours(plant, plant.lines)
        links = np.zeros(0, CELL) if echelons is None else echelons.cells
        cells = np.concatenate([plant.cells, links, np.zeros(0 if self.tours is None else len(plant.slots), CELL)])
        self.plant, self.setups = plant._replace(cells=cells.astype(CELL)), inner.setups
        self.own, self.links = slice(len(plant.cells)), slice(len(plant.cells), len(plant.cells) + len(links))
        self.needs = slice(self.links.stop, None)
        self.prices, self.loads = np.zeros((2, len(cells)))
        self.costs, self.product = plant.slots["cost"].copy(), plant.slots["product"].astype(np.intp)
        periods, machines = plant.demand.shape[1], max(1, plant.machine_cells // max(1, plant.demand.shape[1]))
        self.arrival = self.product * periods + plant.slots["period"]
        self.making = self.product * periods + plant.slots["cell"] // machines
        self._sort_rows()
        if plant.bill is not None:
            parents = np.repeat(np.arange(len(plant.products)), np.diff(plant.bill.starts))
            self.parents = (parents[:, None] * periods + np.arange(periods)).ravel()
            self.components = (plant.bill.links["component"][:, None] * periods + np.arange(periods)).ravel()
            self.amounts = plant.bill.links["amount"].repeat(periods)
            left = periods - plant.slots["period"]
            held = (plant.products["holding"] * plant.products["batch"])[self.product] * left
            self.kept = np.where(plant.slots["most"] > 0, held, np.inf)

    @property
    def work(self) -> float:
        return self.inner.work

    def _sort_rows(self) -> None:
        """Find the terms that the inner relaxation gets wrong or lacks, and the rows that must go unpriced."""
        plant, rows = self.given, self.given.rows
        self.unpriced = np.arange(plant.machine_cells, len(plant.cells))
        self.stocks = self.changes = None
        if rows is None or isinstance(self.inner, Relaxation):
            return
        terms, variable, size = rows.terms, rows.terms["variable"], plant.demand.size
        unsure = (variable >= rows.setups) & (terms["usage"] < 0)
        if self.echelons is not None:
            is_stock = (variable >= rows.stock) & (variable < rows.open)
            product = np.where(is_stock, (variable - rows.stock) % max(1, size) // plant.demand.shape[1], 0)
            unsure |= is_stock & (self.echelons.owed[product, -1] > 0)
            self.stocks = terms[is_stock & (variable < rows.unmet) & np.isin(product, self.echelons.components)]
            self.stocks["variable"] -= rows.stock
        if self.tours is not None:
            self.changes = terms[(variable >= rows.setups) & (variable < rows.changing)]
            self.changes["variable"] = np.argsort(self.tours.slots)[self.changes["variable"] - rows.setups]
        self.unpriced = np.unique(terms["cell"][unsure])

    def plan(self) -> float:
        """Return the least priced cost, and fill in the loads."""
        inner = self.inner
        inner.prices[:] = self.prices[self.own]
        total = 0.0 if self.echelons is None else self._price_links(self.echelons)
        if self.tours is not None:
            inner.plant.slots["setup_cost"] = self.prices[self.needs]
        total += inner.plan()
        self.loads[self.own] = inner.loads
        if self.echelons is not None:
            self._load_links(self.echelons)
        if self.tours is not None and len(self.setups):
            total += self._set_up()
        self.loads[self.unpriced] = self.plant.cells["capacity"][self.unpriced]
        return total

    def _price_links(self, echelons: Echelons) -> float:
        """Set the slots' costs. Return what the plans' cost then lacks."""
        products, shape = self.given.products, self.given.demand.shape
        links, keeping = np.zeros(shape), np.repeat(products["holding"], shape[1])
        links[echelons.components] = self.prices[self.links].reshape(-1, shape[1])
        if self.stocks is not None:
            keeping += _spread(self.stocks, self.prices, len(keeping))
        earned = _from_then_on(links) * products["batch"][:, None]
        worth = _from_then_on(links - keeping.reshape(shape)).ravel()
        paid = np.bincount(self.parents, self.amounts * worth[self.components], len(worth))
        costs = self.costs + paid[self.making] - earned.ravel()[self.arrival]
        total = float(keeping @ (echelons.drawn - echelons.owed).ravel())
        self.surplus = None
        if isinstance(self.inner, Relaxation):  # It makes nothing for nobody, so that must not pay.
            slots = self.given.slots
            spare = costs + self.kept + self.prices[slots["cell"]] * slots["usage"]
            if len(paying := np.flatnonzero(spare < 0)):
                paying = paying[np.argsort(spare[paying])]
                owners, firsts = np.unique(self.product[paying], return_index=True)
                self.surplus, gains = paying[firsts], np.zeros(shape[0])
                gains[owners] = -spare[self.surplus]
                costs += gains[self.product]
                total -= float(gains @ products["limit"])
        self.inner.plant.slots["cost"] = costs
        return total

    def _load_links(self, echelons: Echelons) -> None:
        products, shape, made = self.given.products, self.given.demand.shape, self.inner.made
        if self.surplus is not None:
            owners, slots = self.product[self.surplus], self.given.slots[self.surplus]
            spare = products["limit"][owners] - np.bincount(self.product, made, shape[0])[owners]
            made[self.surplus] += spare
            np.add.at(self.loads, slots["cell"], slots["usage"] * spare)
        arrived, started = (np.bincount(at, made, shape[0] * shape[1]) for at in (self.arrival, self.making))
        drawn = np.bincount(self.components, self.amounts * started[self.parents], len(started))
        drawn, arrived = drawn.reshape(shape).cumsum(1), arrived.reshape(shape).cumsum(1)
        self.loads[self.links] = (drawn - arrived * products["batch"][:, None])[echelons.components].ravel()
        if self.stocks is not None:
            self.loads[self.own] += _gathered(self.stocks, (echelons.drawn - drawn).ravel(), self.own.stop)

    def _set_up(self) -> float:
        tours = self.tours
        assert tours is not None
        count = len(tours.stops)
        tours.stops["prize"] = self.prices[self.needs][tours.slots]
        rents = np.zeros(count) if self.changes is None else _spread(self.changes, self.prices, count)
        total = plan_tours(tours, rents, self.prices, self.loads)
        self.loads[self.needs][tours.slots] = self.setups[tours.slots] - tours.stops["present"]
        if self.changes is not None:
            self.loads[self.own] += _gathered(self.changes, tours.stops["setups"], self.own.stop)
        return total

    def first_prices(self) -> np.ndarray:
        """Return prices at which a lot pays for its setup, and a component is worth in the end what it costs."""
        plant, prices = self.given, np.zeros(len(self.prices))
        if self.tours is not None:
            stops, slots = self.tours.stops, self.tours.slots
            members = np.bincount(stops["end"])[stops["end"]]
            shares = stops["cost"] + stops["entry_cost"] / members
            prices[self.needs][slots] = np.where(plant.slots["most"][slots] > 0, shares, 0)
        if self.echelons is not None and plant.bill is not None:
            periods, own = plant.demand.shape[1], np.full(len(plant.products), np.inf)
            np.minimum.at(own, self.product, np.where(plant.slots["most"] > 0, self.costs, np.inf))
            is_made = (least_made(plant, in_full=True)[0][:, -1] > 0) & (own < np.inf)
            parents, links, worth = self.parents[::periods] // periods, plant.bill.links, np.zeros(len(own))
            while True:  # Each round settles one more level.
                whole = own + np.bincount(parents, links["amount"] * worth[links["component"]], len(own))
                if np.array_equal(worth, worth := np.where(is_made, whole / plant.products["batch"], 0)):
                    break
            prices[self.links][periods - 1 :: periods] = worth[self.echelons.components]
        return prices

    def sizes(self, typical: np.ndarray) -> np.ndarray:
        """Return by tie what a lot adds to it, from the batches in each product's typical lot."""
        sizes = np.ones(len(self.prices))
        if self.echelons is not None:
            units = np.maximum(1, typical) * self.given.products["batch"]
            sizes[self.links] = units[self.echelons.components].repeat(self.given.demand.shape[1])
        return sizes[self.own.stop :]


def _from_then_on(figures: np.ndarray) -> np.ndarray:
    return figures[:, ::-1].cumsum(1)[:, ::-1]


def _spread(terms: np.ndarray, prices: np.ndarray, count: int) -> np.ndarray:
    """Return by variable what its rows ask for a unit."""
    return np.bincount(terms["variable"], terms["usage"] * prices[terms["cell"]], count).astype(float)


def _gathered(terms: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Return by cell what these values of the variables add."""
    return np.bincount(terms["cell"], terms["usage"] * values[terms["variable"]], count)
