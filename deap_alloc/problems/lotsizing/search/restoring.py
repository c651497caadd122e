"""Gives a product back the lots of an old plan, where changes to those have a price."""

import numpy as np

from deap_alloc.support.compiled import Index, below, inline, routine, uniform

from .shifts import NOWHERE
from .solution import Solution, change_lot, restock, span

BALANCED = 0.75  # the share of these moves in which one lot takes up the difference, and not the stock


@inline
def is_changed(solution: Solution, index: Index, first: int, end: int) -> bool:
    """Tell whether a product pays for a change in these periods."""
    changed = False
    for place in range(*span(solution.products[index], first, end)):
        changed |= solution.slots[place].change_cost > 0 and solution.lots[place] != solution.slots[place].old
    return changed


@routine
def restore_alone(solution: Solution, index: Index, first: int, end: int) -> float:
    """Restore a product's old lots in these periods, and return the change in its cost: infinite if that is illegal."""
    product, slots, lots = solution.products[index], solution.slots, solution.lots
    change, total, chosen, candidates = 0.0, solution.made[index, -1], NOWHERE, 0
    for place in range(*span(product, first, end)):
        if lots[place] or slots[place].old:
            candidates += 1
            chosen = chosen if below(solution.rng, candidates) else place
        if slots[place].change_cost and lots[place] != slots[place].old:
            change += change_lot(solution, place, slots[place].old)
    lacking = total - solution.made[index, -1]
    if lacking and uniform(solution.rng) < BALANCED:
        batches = lots[chosen] + lacking
        change += change_lot(solution, chosen, max(batches, slots[chosen].least) if batches > 0 else 0)
    change += restock(solution, index, first, end)
    return change if solution.made[index, -1] <= product.limit else np.inf
