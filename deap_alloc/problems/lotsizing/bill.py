"""The bill of materials, validated: which products go into which."""

from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from deap_alloc.core.entries import listed
from deap_alloc.core.fields import Values
from deap_alloc.core.labels import Axis, labels_of
from deap_alloc.errors import InputError
from deap_alloc.problems.production.stated_rules import place_of

MOST_NAMED = 12  # products of a circle
PARTS = ("parent", "component", "amount")

Stated = tuple[tuple[int, int, float], ...]


class Bill(NamedTuple):
    """One link for each parent and component, in the order of the parents."""

    parent: np.ndarray
    component: np.ndarray
    amount: np.ndarray  # in a unit of the parent
    level: np.ndarray  # by product: 0 if it goes into nothing, and else more than any of its parents'

    def drawn(self, made: np.ndarray) -> np.ndarray:
        """Return the components that it takes to make so much. Both are by product, and may be by period too."""
        drawn = np.zeros(made.shape)
        np.add.at(drawn, self.component, (self.amount * made[self.parent].T).T)
        return drawn

    def exploded(self, units: np.ndarray) -> np.ndarray:
        """Return these units of each product, with all that goes into them at any level."""
        total = units
        for _ in range(self.level.max()):
            total = units + self.drawn(total)
        return total


def read_bill(given: Any, products: Axis) -> tuple[Bill, Stated]:
    """Return the bill, and its entries as given but by place. Entries of the same two products add up."""
    index, stated = {name: place for place, name in enumerate(products.names)}, []
    entries = [] if given is None else listed(_in_order(given), "components", "a list of [parent, component, amount]")
    for number, entry in enumerate(entries, 1):
        place = f"components, entry {number}"
        *names, amount = listed(entry, place, "[parent, component, amount]", 3)
        try:
            parent, component = (place_of("product", _whole(name), index) for name in names)
            what = f"the amount of {products.names[component]} in {products.names[parent]}"
            stated.append((parent, component, float(Values(what, amount).present().not_negative().array())))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    links = np.array([entry for entry in stated if entry[2]]).reshape(-1, 3)
    pairs, link = np.unique(links[:, 0].astype(int) * len(index) + links[:, 1].astype(int), return_inverse=True)
    parents, components = np.divmod(pairs, len(index))
    amounts = np.bincount(link, links[:, 2], len(pairs)).astype(float)
    return Bill(parents, components, amounts, _levels(parents, components, products.names)), tuple(stated)


def _in_order(table: Any) -> Any:
    """Put a frame's columns where their labels say. Any others fill the places that are left."""
    labels = [label.strip().lower() for label in labels_of(table, 1)]
    if len(labels) != len(PARTS) or len(set(labels)) < len(labels):
        return table
    others = (place for place, label in enumerate(labels) if label not in PARTS)
    return table.take([labels.index(part) if part in labels else next(others) for part in PARTS], axis=1)


def _whole(name: object) -> object:
    """In an array beside the amounts, a place is a float."""
    return int(name) if isinstance(name, float) and name.is_integer() else name


def _levels(parents: np.ndarray, components: np.ndarray, names: list[str]) -> np.ndarray:
    above: dict[int, list[int]] = {}
    for parent, component in zip(parents.tolist(), components.tolist()):
        above.setdefault(component, []).append(parent)
    level = np.zeros(len(names), int)
    try:
        for product in TopologicalSorter(above).static_order():
            level[product] = max((level[parent] + 1 for parent in above.get(product, ())), default=0)
    except CycleError as error:
        circle = error.args[1][:-1]
        first = circle.index(min(circle))
        ring = [names[product] for product in (*circle[first:], *circle[: first + 1])]
        ring = ring if len(ring) <= MOST_NAMED else [*ring[: MOST_NAMED - 2], "...", ring[-1]]
        raise InputError(f"components: the bill goes round in a circle: {' takes '.join(ring)}") from None
    return level
