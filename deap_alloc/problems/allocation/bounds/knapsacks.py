"""Each machine by itself, when a batch of each product earns a given value: a continuous knapsack (Dantzig, 1957)."""

from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import inline, routine

from ..plant import Plant
from .lagrangian import Relaxation


class Knapsacks(NamedTuple):
    """A `Relaxation` machine by machine. It has room for working, so each thread needs its own `fresh` copy."""

    cost: np.ndarray  # machines by products
    usage: np.ndarray  # machines by layers by products
    most: np.ndarray  # machines by products
    price_of: np.ndarray
    own: int  # the layers with a price for each machine, capacity's included
    demand: np.ndarray
    capacity: np.ndarray
    overtime: np.ndarray
    overtime_cost: np.ndarray
    items: np.ndarray  # the products that gain on the machine last packed
    scratch: np.ndarray  # by product, rows of: a batch's gain, and two for `_critical`

    @classmethod
    def of(cls, plant: Plant, relaxed: Relaxation) -> "Knapsacks":
        tables = relaxed.cost, relaxed.usage, plant.pairs["most"]
        cost, usage, most = (np.moveaxis(table, -1, 0).astype(float, order="C") for table in tables)
        empty = np.empty(0)
        return cls(cost, usage, most, relaxed.price_of, 1 + plant.resources.own, *relaxed[3:], empty, empty).fresh()

    def needs(self) -> np.ndarray:
        """Return, for each layer with a price for each machine, a little less than the least that all demand takes."""
        least = np.where(np.isinf(self.cost)[:, None], np.inf, self.usage[:, : self.own]).min(0)
        return (np.nan_to_num(least, posinf=0) * self.demand).sum(1) * (1 - 1e-9)

    def rooms(self) -> np.ndarray:
        """Return what each machine has in those layers."""
        return (self.capacity + self.overtime)[self.price_of[: self.own]]

    def fresh(self) -> "Knapsacks":
        return self._replace(items=np.empty(len(self.demand), np.int64), scratch=np.empty((3, len(self.demand))))


@inline
def worth(sacks: Knapsacks, place: int, price: float) -> float:
    """Return the most that a machine's or a pool's capacity earns at a price, with any overtime."""
    return price * sacks.capacity[place] + max(0.0, price - sacks.overtime_cost[place]) * sacks.overtime[place]


@routine
def pack(sacks: Knapsacks, machine: int, values: np.ndarray, prices: np.ndarray) -> tuple[float, int]:
    """Set the price at which a machine just fills up. Return what it then earns, and how many `items` it had."""
    gains, costs, items, count = sacks.scratch[0], sacks.cost[machine], sacks.items, np.uint64(0)
    for product in range(np.uint64(len(values))):
        gains[product] = values[product] - costs[product]
    for layer in range(1, len(sacks.price_of)):
        price, usage = prices[sacks.price_of[layer, machine]], sacks.usage[machine, layer]
        for product in range(np.uint64(len(values))):
            gains[product] -= price * usage[product]
    for product in range(np.uint64(len(values))):
        items[count] = product
        count += np.uint64(gains[product] > 0)
    return _fill(sacks, machine, int(np.int64(count)), prices)


@inline
def _fill(sacks: Knapsacks, machine: int, count: int, prices: np.ndarray) -> tuple[float, int]:
    overtime_cost, capacity = sacks.overtime_cost[machine], sacks.capacity[machine]
    price = _critical(sacks, machine, count, capacity + sacks.overtime[machine])
    if price < overtime_cost:
        price = min(overtime_cost, _critical(sacks, machine, count, capacity))
    prices[machine], earned = price, 0.0
    for layer in range(sacks.own):
        earned += worth(sacks, sacks.price_of[layer, machine], prices[sacks.price_of[layer, machine]])
    for item in range(count):
        product = sacks.items[item]
        gain = sacks.scratch[0, product] - price * sacks.usage[machine, 0, product]
        earned += max(0.0, gain) * sacks.most[machine, product]
    return earned, count


@routine
def _critical(sacks: Knapsacks, machine: int, count: int, room: float) -> float:
    """Return the gain, for a unit of capacity, of the first item that does not fit, or 0: a weighted quickselect."""
    ratios, weights = sacks.scratch[1], sacks.scratch[2]
    for item in range(count):
        product = sacks.items[item]
        usage = sacks.usage[machine, 0, product]
        ratios[item], weights[item] = sacks.scratch[0, product] / usage, usage * sacks.most[machine, product]
    return critical_ratio(ratios, weights, count, room)


@routine
def critical_ratio(ratios: np.ndarray, weights: np.ndarray, count: int, room: float) -> float:
    """Return the ratio of the first item that does not fit, or 0: a weighted quickselect, which reorders both."""
    while count:  # Each round drops its pivot.
        pivot, above, level = ratios[count // 2], 0.0, 0.0
        for item in range(count):
            above += weights[item] * (ratios[item] > pivot)
            level += weights[item] * (ratios[item] == pivot)
        if above <= room < above + level:
            return pivot
        side, kept = 1.0 if above > room else -1.0, 0
        room -= 0.0 if above > room else above + level
        for item in range(count):
            ratios[kept], weights[kept] = ratios[item], weights[item]
            kept += side * ratios[item] > side * pivot
        count = kept
    return 0.0
