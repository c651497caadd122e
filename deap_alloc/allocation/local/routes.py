"""Which pairs are worth trying: those that cost least at the capacity prices."""

import numpy as np

from ..plant import Plant
from ..prices import Pricing

REACH = 2.5  # A pair whose priced cost is this many scales above its product's best is seldom used.
LEAST_A_MACHINE = 10  # routes besides first choices: with fewer, chains find no way through
LEAST_A_ROOT = 6  # likewise, over the root of all pairs
MOST_A_PRODUCT = 6  # With more, chains are slow.


class Routes:
    """The pairs on which a lot fits, ranked."""

    def __init__(self, plant: Plant, pricing: Pricing) -> None:
        pairs, prices = plant.pairs, pricing.prices
        fits = np.flatnonzero(pairs["most"])
        self.excess = np.where(pairs["most"] > 0, pricing.excess * np.maximum(1, pairs["most"]), np.inf)
        smallest = (pairs["cost"] + prices * pairs["usage"] - pricing.values[:, None]) * pairs["least"]
        smallest += pairs["setup_cost"] + prices * pairs["setup_usage"]
        # A pair is as good as the better of its places: for its largest lot, and for its smallest.
        places = np.minimum(_places(self.excess.ravel()[fits]), _places(smallest.ravel()[fits]))
        self.ranked = fits[np.argsort(places, kind="stable")]
        self.ascending_excess = np.sort(self.excess.ravel()[fits])
        cheapest = self.excess.argmin(1) + pairs.shape[1] * np.arange(len(pairs))
        self.first_choices = cheapest[pairs["most"].any(1)]

    def draw(self, batches: np.ndarray, scale: float, breadth: int, seed: int) -> np.ndarray:
        """Return, as ascending flat indexes, the plan's own pairs, the best others and a random few of the next."""
        products = len(self.first_choices)
        cheap = int(np.searchsorted(self.ascending_excess, REACH * scale)) - products
        least = max(LEAST_A_MACHINE * batches.shape[1], int(LEAST_A_ROOT * batches.size**0.5))
        count = breadth * max(least, min(cheap, MOST_A_PRODUCT * products))
        sure, others = np.split(self.ranked[: products + 3 * count], [products + count * 3 // 4])
        chosen = batches.ravel() > 0
        chosen[self.first_choices] = chosen[sure] = True
        chosen[np.random.default_rng(seed).permutation(others)[: count // 4]] = True
        return np.flatnonzero(chosen)


def _places(values: np.ndarray) -> np.ndarray:
    places = np.empty(len(values), np.int64)
    places[np.argsort(values, kind="stable")] = np.arange(len(values))
    return places
