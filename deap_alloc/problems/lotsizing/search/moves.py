"""The two moves of the local search, each with all that it entails where products are tied together."""

import math

import numpy as np

from deap_alloc.problems.production.rounding import MOST_BATCHES
from deap_alloc.support.compiled import Index, below, inline, kernel, routine, uniform
from deap_alloc.support.reference import by_reference

from .following import follow, is_starving
from .ordering import rejoin
from .replanning import Replan, replan_alone
from .shifts import NOWHERE, amounts, best_shift, move_batches, quote_slot, shift_cost
from .solution import Solution, roll_back
from .ties import Ties


@inline
def replan(solution: Solution, what: Replan) -> float:
    """Replace a product's lots in the periods, and return the change in cost: infinite if no plan is found."""
    kept, trust = solution.journal[0].slot, _trust(solution.ties, solution, what.product)
    return _entail(solution.ties, solution, what.product, kept, replan_alone(solution, what), trust)


@routine
def shift(solution: Solution, index: Index, source: Index, target: Index, allowance: float) -> float:
    """Make the best shift if it costs less than `allowance`, and return its cost."""
    kept, cap = solution.journal[0].slot, _supplied(solution.ties, solution, index, source, target)
    batches, cost = best_shift(solution, index, source, target, allowance, cap)
    if not batches:
        return 0.0
    change = move_batches(solution, index, source, target, batches)
    return _kept_if(solution.ties, solution, index, kept, cost, change, allowance)


@inline
def _kept_if(
    ties: Ties | None, solution: Solution, index: Index, kept: int, cost: float, change: float, allowance: float
) -> float:
    """With ties, the `cost` of a shift was only a guess."""
    if ties is None:
        return cost
    change = _entail(ties, solution, index, kept, change, 0.0)
    if change < allowance:
        return change
    roll_back(solution, kept)
    return 0.0


@routine
def carry(solution: Solution, ties: Ties, source: Index, target: Index, allowance: float) -> float:
    """Shift some of a lot and take its components along, if all that costs less than `allowance`."""
    index, rng, kept = np.int64(solution.slots[source].product), solution.rng, solution.journal[0].slot
    fewest, most, whole = amounts(solution, index, source, target)
    product, spare = solution.products[index], np.int64(MOST_BATCHES)
    for period in range(solution.slots[source].period, solution.slots[target].period if product.late == np.inf else 0):
        spare = min(spare, int((solution.stock[index, period] + product.slack) / product.batch))
    most, trust, draw = min(most, spare), _trust(ties, solution, index), uniform(rng)
    if draw < ties.knobs[0].whole or most < fewest:
        batches = whole if 0 < whole <= spare else most if most >= fewest else 0
    elif draw < ties.knobs[0].whole + ties.knobs[0].best:
        batches = best_shift(solution, index, source, target, allowance + ties.knobs[0].a * solution.slots[target].setup_cost, spare)[0]
    else:
        batches = min(most, int(fewest * math.exp(uniform(rng) * math.log((most + 1) / fewest))))
    if batches:
        quote_slot(ties, solution, source)
        quote_slot(ties, solution, target)
        if shift_cost(solution, index, source, target, batches) > allowance + ties.knobs[0].b * solution.slots[source].setup_cost * (batches == whole):
            return 0.0
    for _ in range(int(ties.knobs[0].c) if batches else 0):
        ties.parts[index].trust = trust
        change = _entail(ties, solution, index, kept, move_batches(solution, index, source, target, batches), trust)
        if change < allowance:
            return change
        roll_back(solution, kept)
        batches = min(most, int(batches * (0.15 + 0.35 * uniform(rng))))
        if batches < fewest or not shift_cost(solution, index, source, target, batches) < 0:
            break
    return 0.0


@inline
def _trust(ties: Ties | None, solution: Solution, index: Index) -> float:
    """Draw how far a move counts on the product's components to follow it, rather than to wait in stock."""
    if ties is None:
        return 0.0
    trust = min(1.0, max(0.0, ties.knobs[0].trust * uniform(solution.rng) - ties.knobs[0].distrust))
    ties.parts[index].trust = trust
    return trust


@inline
def _supplied(ties: Ties | None, solution: Solution, index: Index, source: Index, target: Index) -> int:
    """Return the most batches that a shift can bring forward out of the components that are in stock."""
    if ties is None:
        return MOST_BATCHES
    part, lead, most = ties.parts[index], solution.products[index].lead, float(MOST_BATCHES)
    part.trust = 0.0
    if target == NOWHERE or source == NOWHERE:
        return MOST_BATCHES
    for link in ties.links[part.first : part.end]:
        slack = solution.products[link.component].slack
        for period in range(max(0, solution.slots[target].period - lead), solution.slots[source].period - lead):
            most = min(most, (max(0.0, solution.stock[link.component, period]) + slack) / link.amount)
    return int(most)


@routine
def _entail(ties: Ties | None, solution: Solution, index: Index, kept: int, change: float, trust: float) -> float:
    """Add to a product's `change` that of its components, and of the running orders that it has upset."""
    if ties is None:
        return change
    if not change < np.inf or is_starving(solution, ties, index):
        return np.inf
    change += follow(solution, ties, trust, ties.knobs[0].follow_noise)
    return change + rejoin(solution, ties, kept) if len(ties.nodes) and change < np.inf else change


@kernel
def replan_at_random(whole: Solution, reach: int, noise: float) -> bool:
    """Replan some product around some period."""
    solution = by_reference(whole)
    rng, periods = solution.rng, solution.demand.shape[1]
    index, period = below(rng, len(solution.products)), below(rng, periods)
    first, end = max(0, period - below(rng, reach + 1)), min(periods, period + 1 + below(rng, reach + 1))
    return replan(solution, Replan(index, first, end, noise, 1.0, periods, -1)) < np.inf
