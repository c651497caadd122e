"""Which setups a neighbourhood sets free: those of some periods, of a machine, or of products that the bill ties
together (Helber and Sahling, 2010). The other lots stay, and may only be resized.
"""

import numpy as np

from ..bounds.echelons import parents_of
from ..plant import Bill, Plant

DOUBT = 0.03  # A setup is disputed if the relaxation differs from the best plan by more than this share of it.
FAR = 8  # times as far from a window's middle as an undisputed setup, a disputed one is still set free


def distances(plant: Plant, elite: np.ndarray, relaxed: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return by slot how far it is from the middle of a random neighbourhood. `elite` has the best plans' lots."""
    slots, votes, periods = plant.slots, np.count_nonzero(elite, axis=0), plant.demand.shape[1]
    period, machine = np.divmod(slots["cell"], plant.machine_cells // periods)
    apart = np.abs(period - rng.uniform(-0.5, periods - 0.5)) + rng.random(len(slots))
    is_disputed = (votes % len(elite) > 0) | (np.abs(relaxed - (elite[0] > 0)) > DOUBT)
    doubt = np.where(is_disputed, 1, np.where(votes == 0, FAR * plant.products["width"][slots["product"]], FAR))
    if not plant.is_tied:
        return np.asarray(apart * doubt)
    middle, kind = rng.choice(np.flatnonzero(slots["most"])), rng.integers(3)
    if kind == 0 and plant.bill is not None:
        return np.asarray(
            apart + periods * _kinship(plant, plant.bill, slots["product"][middle], rng)[slots["product"]]
        )
    if kind == 1:
        return np.asarray(apart + periods * (machine != machine[middle]))
    return np.asarray(apart)


def _kinship(plant: Plant, bill: Bill, product: int, rng: np.random.Generator) -> np.ndarray:
    """Return by product its distance from this one along the links of the bill, each of a random length."""
    parents, components = parents_of(bill), bill.links["component"]
    apart, lengths = len(parents) + rng.random(len(plant.products)), rng.random(len(parents))
    apart[product] = 0
    for _ in range(FAR):
        np.minimum.at(apart, components, apart[parents] + lengths)
        np.minimum.at(apart, parents, apart[components] + lengths)
    return np.asarray(apart)


def spanned_cells(plant: Plant, free: np.ndarray) -> np.ndarray:
    """Tell by cell whether it lies between its machine's first free slot and its last."""
    has = np.bincount(plant.slots["cell"], free, plant.machine_cells).reshape(plant.demand.shape[1], -1)
    return np.asarray((has.cumsum(0) > 0) & (has[::-1].cumsum(0)[::-1] > 0)).ravel()
