"""Random moves, for a search that knows its objective only by its values."""

import numpy as np

from deap_alloc.support.compiled import below, inline, kernel, uniform

from .replanning import Replan, replan
from .shifts import NOWHERE, amounts, move_batches, nearby, shift_cost
from .solution import Solution, span

WHOLE, PART, RESIZE, ANY = range(4)
TRIES = 30  # to draw one shift that keeps the product's own rules


@kernel
def shift_at_random(solution: Solution, held: np.ndarray, kind: int, rivals: int) -> bool:
    """Draw some shifts from the lots in `held`, and make the one that costs least by the model."""
    best, least_cost = (0, 0, 0, 0), np.inf
    for _ in range(TRIES * rivals):
        source = held[below(solution.rng, len(held))]
        index, way = solution.slots[source].product + 0, below(solution.rng, ANY) if kind == ANY else kind
        target = NOWHERE if way == RESIZE else _target(solution, source)
        source, target = (target, source) if way == RESIZE and uniform(solution.rng) < 0.5 else (source, target)
        batches = _amount(solution, index, source, target, way) if source != target else 0
        cost = shift_cost(solution, index, source, target, batches) if batches else np.inf
        best, least_cost = ((index, source, target, batches), cost) if cost < least_cost else (best, least_cost)
        rivals -= cost < np.inf
        if not rivals:
            break
    if least_cost < np.inf:
        move_batches(solution, *best)
    return least_cost < np.inf


@inline
def _target(solution: Solution, source: int) -> int:
    """Draw the lot before or after the source, or else any slot nearby."""
    first, end = span(solution.products[solution.slots[source].product], 0, solution.demand.shape[1])
    way = below(solution.rng, 4)
    if way < 2:
        for place in range(source + 2 * way - 1, end if way else first - 1, 2 * way - 1):
            if solution.lots[place]:
                return place
    return nearby(solution, source)


@inline
def _amount(solution: Solution, index: int, source: int, target: int, way: int) -> int:
    """Return the whole lot or as much as the demand allows. A part has any size, small as often as large."""
    fewest, most, whole = amounts(solution, index, source, target)
    if way == WHOLE and whole and shift_cost(solution, index, source, target, whole) < np.inf:
        return whole
    if way != WHOLE and fewest <= most:
        most = min(most, fewest - 1 + int((most - fewest + 2) ** uniform(solution.rng)))
    allowed = 0
    while fewest <= most:
        middle = (fewest + most + 1) // 2
        keeps = shift_cost(solution, index, source, target, middle) < np.inf
        allowed, fewest, most = (middle, middle + 1, most) if keeps else (allowed, fewest, middle - 1)
    return allowed


@kernel
def replan_at_random(solution: Solution, reach: int, noise: float) -> bool:
    """Replan some product around some period."""
    rng, periods = solution.rng, solution.demand.shape[1]
    index, period = below(rng, len(solution.products)), below(rng, periods)
    first, end = max(0, period - below(rng, reach + 1)), min(periods, period + 1 + below(rng, reach + 1))
    return replan(solution, Replan(index, first, end, noise, 1.0)) < np.inf
