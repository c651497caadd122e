"""What a set of open machines would cost if work could be split at will: Newton's method on its smoothed dual.

The machines stand in slots, so that a move changes a column or two, and starts from the last prices. Every pass gives
a lower bound, and so a poor set is given up after two or three.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import inline
from deap_alloc.support.elimination import factorise, substitute

from ..bounds.knapsacks import Knapsacks
from ..bounds.lagrangian import MOST_COUPLED, Relaxation, Scratch, spread
from ..plant import pools_by_machine

EMPTY = -1  # a slot without a machine
REACH = 9.0  # as the bound's, but it need not be exact
BARRIER = 0.2  # smoothings: the weight of the barrier that keeps prices above 0
EASING = 3e-4  # of a capacity. Without it, the barrier would lift the prices of a set that is just full without end.
SETTLED = 0.5  # smoothings: a step that promises less is not taken
MOST_PASSES = 40


class Slots(NamedTuple):
    machines: np.ndarray
    relaxed: Relaxation
    places: np.ndarray  # for each of its prices, the place among the plant's, or `EMPTY`
    prices: np.ndarray
    trial: np.ndarray  # prices
    slope: np.ndarray
    step: np.ndarray
    curvature: np.ndarray
    scratch: Scratch
    work: np.ndarray  # one number: about the nanoseconds spent


def make_slots(sacks: Knapsacks, width: int) -> Slots:
    layers, products = sacks.usage.shape[1:]
    price_of = np.ascontiguousarray(pools_by_machine(width, sacks.own, layers).T)
    count = int(price_of.max()) + 1
    tables = np.full((products, width), np.inf), np.zeros((layers, products, width))
    relaxed = Relaxation(*tables, price_of, sacks.demand, *np.zeros((3, count)))
    places, curvature = np.full(count, EMPTY), np.zeros((count, count if count <= MOST_COUPLED else 1))
    places[price_of[sacks.own :, 0]] = sacks.price_of[sacks.own :, 0]
    machines, (prices, trial, slope, step) = np.full(width, EMPTY), np.zeros((4, count))
    return Slots(machines, relaxed, places, prices, trial, slope, step, curvature, Scratch.of(count), np.zeros(1))


@inline
def fill(slots: Slots, sacks: Knapsacks, machines: np.ndarray, prices: np.ndarray) -> None:
    """Put these machines in the slots, with the plant's prices to start from."""
    relaxed = slots.relaxed
    for slot in range(len(machines)):
        machine = machines[slot]
        if machine == slots.machines[slot]:
            continue
        slots.machines[slot] = machine
        for product in range(len(relaxed.demand)):
            relaxed.cost[product, slot] = np.inf if machine == EMPTY else sacks.cost[machine, product]
            for layer in range(0 if machine == EMPTY else len(relaxed.usage)):
                relaxed.usage[layer, product, slot] = sacks.usage[machine, layer, product]
        for layer in range(sacks.own):
            slots.places[relaxed.price_of[layer, slot]] = EMPTY if machine == EMPTY else sacks.price_of[layer, machine]
    for row in range(len(slots.places)):
        place = slots.places[row]
        relaxed.capacity[row] = 0.0 if place == EMPTY else sacks.capacity[place]
        relaxed.overtime[row] = 0.0 if place == EMPTY else sacks.overtime[place]
        relaxed.overtime_cost[row], slots.prices[row] = sacks.overtime_cost[place], prices[place]


@inline
def keep_prices(slots: Slots, prices: np.ndarray) -> None:
    for row in range(len(slots.places)):
        if slots.places[row] != EMPTY:
            prices[slots.places[row]] = slots.prices[row]


@inline
def relaxed_cost(slots: Slots, smoothing: float, ceiling: float) -> float:
    """Improve the prices, and return the bound that they give. Stop once it is above the ceiling."""
    relaxed, prices, step = slots.relaxed, slots.prices, slots.step
    total, bound, promise = -np.inf, -np.inf, np.inf
    step[:] = 0.0
    for _ in range(MOST_PASSES):
        for row in range(len(prices)):
            limit = relaxed.capacity[row] + relaxed.overtime[row]
            least = BARRIER * smoothing / limit / 2 if limit else 0.0  # that of a machine without work
            price = min(max(prices[row] + step[row], prices[row] / 10), 5 * prices[row] + 500 * least)
            slots.trial[row] = max(least, price) if limit else 0.0
        smoothed, plain = _smoothed(slots, smoothing)
        bound = max(bound, plain)
        if not bound <= ceiling or bound == np.inf:
            break
        if smoothed > total:
            total, promise = smoothed, _newton_step(slots)
        else:
            promise /= 4
            for row in range(len(prices)):
                step[row] /= 4
        if not promise > SETTLED * smoothing:
            break
    return bound


@inline
def _smoothed(slots: Slots, smoothing: float) -> tuple[float, float]:
    """Return the smoothed and the plain total at the trial prices, and set the slope and the curvature."""
    relaxed, slope, curvature, barrier = slots.relaxed, slots.slope, slots.curvature, BARRIER * smoothing
    slope[:], curvature[:] = 0.0, 0.0
    total, plain = spread(relaxed, slots.trial, smoothing, REACH, slope, curvature, slots.scratch)
    slots.work[0] += (
        2 * relaxed.usage.size + 40 * len(relaxed.demand) * len(relaxed.usage) + curvature.size * len(slope) / 10
    )
    for row in range(len(slope)):
        price, capacity, overtime = slots.trial[row], relaxed.capacity[row], relaxed.overtime[row]
        diagonal = row % curvature.shape[1]
        if not price:
            slope[row], curvature[row, diagonal] = 0.0, 1.0
            continue
        gain, eased = (price - relaxed.overtime_cost[row]) * overtime, capacity + EASING * (capacity + overtime)
        root = math.sqrt(gain**2 + 4 * barrier**2)
        total += barrier * math.log(price) - price * eased - (gain + root) / 2
        plain -= price * capacity + max(0.0, gain)
        slope[row] += barrier / price - eased - overtime * (1 + gain / root) / 2
        curvature[row, diagonal] += barrier / price**2 + 2 * (barrier * overtime / root) ** 2 / root
    return total, plain


@inline
def _newton_step(slots: Slots) -> float:
    """Take the trial prices, set the next step, and return the gain that it promises."""
    coupled, promise = slots.curvature.shape[1] > 1, 0.0
    for row in range(len(slots.step)):
        slots.prices[row] = slots.trial[row]
        slots.step[row] = slots.slope[row] / (1.0 if coupled else slots.curvature[row, 0])
    if coupled:
        factorise(slots.curvature)
        substitute(slots.curvature, slots.step)
    for row in range(len(slots.step)):
        promise += slots.step[row] * slots.slope[row]
    return promise
