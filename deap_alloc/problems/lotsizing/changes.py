"""The price of changes to an old plan, as a plant's slots hold it."""

import numpy as np

from deap_alloc.core.start import Start

from .data import LotSizingData
from .plant import Plant
from .rows import slot_places


def old_batches(problem: LotSizingData, start: Start) -> np.ndarray:
    """Return the old plan in batches, with 0 for each lot that need not or cannot be kept."""
    batch = problem.batch[:, None, None]
    old = np.rint(np.asarray(problem.quantities(start.plan)) / batch)
    fits = old * batch * problem.usage[:, :, None] <= problem.capacity + problem.overtime_limit + problem.load_slack
    counts = problem.allowed & fits & (old > 0) & (True if start.covered is None else start.covered)
    counts[:, :, : problem.fixed.shape[2]] = False
    return np.where(counts, old, 0)


def with_price(problem: LotSizingData, plant: Plant, start: Start, price: float) -> Plant:
    """Return a plant in which each change costs so much more. One that no plan avoids is a sunk cost."""
    slots, places, nearest = plant.slots.copy(), slot_places(problem, plant.slots), np.zeros(problem.shape)
    old = old_batches(problem, start).ravel()[places]
    slots["old"] = np.where((slots["least"] <= old) & (old <= slots["most"]), old, 0)
    nearest.flat[places] = slots["old"] * problem.batch[slots["product"]]
    nearest[:, :, : problem.fixed.shape[2]] = problem.fixed
    is_lost = problem.changed(start, nearest)
    is_priced = (~is_lost & (True if start.covered is None else start.covered)).ravel()[places]
    slots["old"] *= is_priced
    slots["change_cost"] += price * is_priced
    return plant._replace(slots=slots, sunk_cost=plant.sunk_cost + price * float(is_lost.sum()))
