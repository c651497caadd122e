"""A product's demand, cut into parcels whose cost depends only on when each arrives (Krarup and Bilde, 1977).

A parcel lies between two bends of the product's ladder.
"""

from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import kernel

from ..plant import Plant
from .ladders import bends


class Parcels(NamedTuple):
    starts: np.ndarray  # by product, its first parcel
    sizes: np.ndarray  # in batches
    timing: np.ndarray  # by period of arrival and parcel, what a batch adds to the cost of stock
    escapes: np.ndarray  # what a batch adds if it is never made
    due: np.ndarray  # the last period in which it may arrive, or the number of periods
    cost: float  # of the stocks, if nothing is made


def make_parcels(plant: Plant) -> Parcels:
    periods, parts, cost = plant.demand.shape[1], [], 0.0
    for index, product in enumerate(plant.products):
        due = plant.demand[index].cumsum() - product["stock"]
        heights, backlogs = bends(plant, index, due), bool(product["backlogs"])
        sizes, stocks = np.diff(heights), heights * product["batch"] - due[:, None]
        late = np.append(np.full(periods - 1, product["late"]), product["last"])[:, None] if backlogs else np.inf
        is_short = stocks < -product["slack"]
        costs = product["holding"] * stocks.clip(0) - np.where(late < np.inf, late, 0) * stocks * is_short
        is_barred = is_short & (late == np.inf)
        if plant.rows is not None:
            levels = plant.rows.levels[index][:, None]
            costs += levels["safety_cost"] * (levels["safety"] - stocks.clip(0)).clip(0)
            is_barred |= stocks < levels["floor"] - product["slack"]
        timing = (np.diff(costs) / sizes)[::-1].cumsum(0)[::-1]
        latest, lost = (np.count_nonzero(~where[:, :-1].cumsum(0).astype(bool), 0) for where in (is_barred, is_short))
        timing[np.arange(periods)[:, None] > latest] = np.inf
        escapes = np.where(latest < periods, np.inf, 0)
        if not backlogs:  # Demand that is lost counts as made.
            losing = timing[lost.clip(0, periods - 1), np.arange(len(sizes))] + product["late"] * product["batch"]
            escapes = np.where(lost < periods, losing, escapes)
        parts.append((sizes, timing, escapes, np.minimum(latest, lost)))
        cost += float(costs[:, 0].sum())
    sizes, timing, escapes, latest = (np.concatenate(each, axis=-1) for each in zip(*parts))
    return Parcels(np.cumsum([0, *(len(part[0]) for part in parts)]), sizes, timing, escapes, latest, cost)


@kernel
def share_setups(
    products: np.ndarray, parcels: Parcels, units: np.ndarray, setups: np.ndarray, margins: np.ndarray
) -> None:
    """Lower each parcel's margin in turn to where it pays no more than is left of any setup (Erlenkotter, 1978)."""
    for index, product in enumerate(products):
        for parcel in range(parcels.starts[index], parcels.starts[index + 1]):
            size, timing = parcels.sizes[parcel], parcels.timing[:, parcel]
            for offset in range(product.width * len(timing)):
                place = product.first + offset
                margins[parcel] = min(
                    margins[parcel], units[place] + timing[offset // product.width] + setups[place] / size
                )
            for offset in range(product.width * len(timing) if margins[parcel] < np.inf else 0):
                place = product.first + offset
                setups[place] -= max(0.0, margins[parcel] - units[place] - timing[offset // product.width]) * size
