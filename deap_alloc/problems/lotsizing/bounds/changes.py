"""Turns the price of changes into costs that every relaxation knows: setups and a constant."""

import numpy as np

from ..plant import Plant
from .echelons import least_made


def without_changes(plant: Plant) -> Plant:
    """Return a plant with no price of changes, in which no plan costs more than it did.

    A new lot has a dearer setup. An old lot has paid some of its setup in advance, and may have any size. Where one
    of a group of slots must change, that change is paid in advance, and the others are free.
    """
    if not plant.slots["change_cost"].any():
        return plant
    slots, paid = plant.slots.copy(), 0.0
    for group in _forced_groups(plant):
        if len(group) and slots["change_cost"][group].all():  # No change is paid for twice.
            paid += slots["change_cost"][group].min()
            slots["change_cost"][group] = 0
    advances = np.minimum(slots["change_cost"], slots["setup_cost"]) * (slots["old"] > 0)
    slots["setup_cost"] += slots["change_cost"] * (slots["old"] == 0) - advances
    slots["change_cost"] = 0
    return plant._replace(slots=slots, sunk_cost=plant.sunk_cost + float(paid + advances.sum()))


def _forced_groups(plant: Plant) -> list[np.ndarray]:
    """Return groups of slots that cannot all stay: a product's until it runs short, and an overloaded cell's lots."""
    slots, supply = plant.slots, np.zeros(plant.demand.shape)
    is_priced, groups = slots["change_cost"] > 0, []
    np.add.at(supply, (slots["product"], slots["period"]), np.where(is_priced, slots["old"], slots["most"]))
    is_short = supply.cumsum(1) < least_made(plant)[0]
    for index in np.flatnonzero(is_short.any(1)):
        first, width = plant.products[["first", "width"]][index]
        own = first + np.arange(width * (is_short[index].argmax() + 1))
        groups.append(own[is_priced[own]])
    lots = np.flatnonzero(is_priced & (slots["old"] > 0))
    old = slots[lots]
    loads = np.bincount(old["cell"], old["usage"] * old["old"] + old["setup_usage"], plant.machine_cells)
    return groups + [lots[old["cell"] == cell] for cell in np.flatnonzero(loads > plant.cells["limit"][: len(loads)])]
