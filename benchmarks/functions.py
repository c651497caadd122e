"""Costs that only a function can state, each about as large as a plant's linear cost. They pickle."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .generators import Keywords

Cost = Callable[[np.ndarray], float]


def squared_lots(plant: Keywords, draws: np.ndarray, quantities: np.ndarray) -> float:
    return float((quantities**2).sum() / 2)


def concave_lots(plant: Keywords, draws: np.ndarray, quantities: np.ndarray) -> float:
    """Economies of scale, which differ by pair."""
    return float((400 * draws * np.sqrt(quantities)).sum())


def congestion(plant: Keywords, draws: np.ndarray, quantities: np.ndarray) -> float:
    """The queue at each machine grows as it fills."""
    busy = 0.95 * (quantities * plant["usage"]).sum(0) / plant["capacity"]
    return float(100 * len(quantities) / len(busy) * (busy / (1 - busy)).sum())


def peak(plant: Keywords, draws: np.ndarray, quantities: np.ndarray) -> float:
    return float(20 * (quantities * plant["usage"]).sum(0).max())


def simulation(
    plant: Keywords, draws: np.ndarray, quantities: np.ndarray, rng: np.random.Generator | None = None
) -> float:
    """Late work, in 20 runs with random machine speeds. Without a generator it gives the mean of 4,000 fixed runs."""
    speeds = (rng or np.random.default_rng(0)).normal(1, 0.1, (20 if rng else 4000, quantities.shape[1]))
    loads = (quantities * plant["usage"]).sum(0) * speeds
    return float(10 * np.maximum(0, loads - 0.8 * plant["capacity"]).sum(1).mean())


def wear(plant: Keywords, draws: np.ndarray, quantities: np.ndarray) -> float:
    """A power of each lot that differs by pair."""
    return float((3 * quantities ** (1.2 + 0.6 * draws)).sum())


def cleaning(plant: Keywords, draws: np.ndarray, quantities: np.ndarray) -> float:
    """Each machine is cleaned once for each of the eight colours that it runs."""
    colours = (8 * draws[:, 0]).astype(int)[:, None] == np.arange(8)
    return float(1000 * np.count_nonzero(colours.T @ quantities))


TUNED = (squared_lots, concave_lots, congestion, peak, simulation, wear)
HELD_OUT = (cleaning,)  # The search was never tuned on this.


def bound_to(function: Callable[..., float], plant: Keywords, seed: int) -> tuple[Cost, Cost]:
    """Return the cost that a solver may call, and the same without noise, by which its plan is judged."""
    exact = partial(function, plant, np.random.default_rng(0).random(plant["usage"].shape))
    return partial(exact, rng=np.random.default_rng(seed)) if function is simulation else exact, exact
