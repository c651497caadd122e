"""Moves batches of one product from a lot to another slot, in the amount that is best."""

import numpy as np

from deap_alloc.problems.production.lots import lot_usage
from deap_alloc.support.compiled import Index, below, inline, routine

from ..evaluation import carried, stock_cost
from .charges import charge
from .lines import quote_setups
from .rows import note_lot, note_stock, settle
from .solution import Solution, change_lot, favoured_cost, restock, span
from .ties import Ties, quoted, rent

NOWHERE = -1  # in place of a slot: the batches are added to the plan, or dropped from it


@inline
def quote_slot(ties: Ties | None, solution: Solution, place: Index) -> None:
    """Prepare for weighing a change that may open or close this lot."""
    if ties is None:
        return
    if len(ties.nodes) and place != NOWHERE:
        quote_setups(ties, solution.cells, place)


@inline
def _lot_change(solution: Solution, place: Index, batches: int) -> float:
    if place == NOWHERE:
        return 0.0
    slot, before = solution.slots[place], solution.lots[place]
    cell, (cost, load) = (
        solution.cells[slot.cell],
        quoted(solution.ties, place, int(before == 0) - int(before == -batches)),
    )
    note_lot(solution.rows, solution.cells, solution.noted, slot, place, before, before + batches)
    charged = charge(cell, cell.load + load + lot_usage(slot, before + batches) - lot_usage(slot, before)) - cell.charge
    cost += rent(solution.ties, slot) * batches
    return favoured_cost(solution, place, before + batches) - favoured_cost(solution, place, before) + charged + cost


@routine
def lots_change(solution: Solution, source: Index, taken: int, target: Index, given: int) -> float:
    """Return what it would cost to change two lots, but for the stock."""
    change = _lot_change(solution, source, -taken) + _lot_change(solution, target, given)
    return change + settle(solution.rows, solution.cells, solution.noted)


@inline
def _period(solution: Solution, place: Index) -> int:
    return solution.demand.shape[1] if place == NOWHERE else solution.slots[place].period


@inline
def shift_cost(solution: Solution, index: Index, source: Index, target: Index, batches: int) -> float:
    """Return what a shift would cost: infinity if it fails a demand that must be met."""
    product, periods = solution.products[index], solution.demand.shape[1]
    change = _lot_change(solution, source, -batches) + _lot_change(solution, target, batches)
    leaves, arrives, gained = _period(solution, source), _period(solution, target), 0.0
    for period in range(min(leaves, arrives), periods):
        gained += batches * product.batch * (int(period == arrives) - int(period == leaves))
        if abs(gained) <= product.slack and period >= max(leaves, arrives):
            break
        stock, is_last = solution.stock[index, period], period == periods - 1
        change += stock_cost(product, stock + gained, is_last) - stock_cost(product, stock, is_last)
        change += note_stock(
            solution.rows, solution.cells, solution.noted, product, index, period, stock, stock + gained
        )
        solution.effort[0] += 1
        if change == np.inf:
            break
        gained = carried(product, stock + gained) - carried(product, stock)
    return change + settle(solution.rows, solution.cells, solution.noted)


@inline
def amounts(solution: Solution, index: Index, source: Index, target: Index) -> tuple[int, int, int]:
    """Return the least and the most that lot sizes allow as a part, and the whole lot if they allow that."""
    slots, lots = solution.slots, solution.lots
    fewest, room = 1, solution.products[index].limit - (solution.made[index, -1] if source == NOWHERE else 0)
    if target != NOWHERE:
        fewest, room = max(1, slots[target].least - lots[target]), min(room, slots[target].most - lots[target])
    if source == NOWHERE:
        return fewest, room, 0
    return fewest, min(room, lots[source] - slots[source].least), lots[source] if fewest <= lots[source] <= room else 0


@inline
def _above_old(solution: Solution, place: Index) -> int:
    if place == NOWHERE or not solution.slots[place].old:
        return 0
    return solution.lots[place] - solution.slots[place].old


@routine
def best_shift(
    solution: Solution, index: Index, source: Index, target: Index, allowance: float, cap: int
) -> tuple[int, float]:
    """Return the best number of batches up to `cap` and its cost, or 0 and `allowance` if none costs less than that.

    Between the amounts that open or close a lot the cost is convex, so the best is found by bisection. Those that
    give a slot its old lot back are tried first.
    """
    (fewest, most, whole), best, least_cost = amounts(solution, index, source, target), 0, allowance
    most = min(most, cap)
    quote_slot(solution.ties, solution, source)
    quote_slot(solution.ties, solution, target)
    if 0 < whole <= cap:
        cost = shift_cost(solution, index, source, target, whole)
        best, least_cost = (whole, cost) if cost < least_cost else (best, least_cost)
    for batches in (_above_old(solution, source), -_above_old(solution, target)):
        if fewest <= batches <= most:
            cost = shift_cost(solution, index, source, target, batches)
            best, least_cost = (batches, cost) if cost < least_cost else (best, least_cost)
    batches = fewest
    while fewest <= most:
        cost = shift_cost(solution, index, source, target, batches)
        best, least_cost = (batches, cost) if cost < least_cost else (best, least_cost)
        slope = np.inf
        if cost < np.inf and batches < most:
            slope = shift_cost(solution, index, source, target, batches + 1) - cost
        fewest, most = (batches + 1, most) if slope < 0 else (fewest, batches - 1)
        if slope < 0 and cost + slope * (most - batches) >= least_cost:
            break
        batches = (fewest + most) // 2
    return best, least_cost


@routine
def move_batches(solution: Solution, index: Index, source: Index, target: Index, batches: int) -> float:
    cost = 0.0
    for place, change in ((source, -batches), (target, batches)):
        if place != NOWHERE:
            cost += change_lot(solution, place, solution.lots[place] + change)
    leaves, arrives = _period(solution, source), _period(solution, target)
    return cost + restock(solution, index, min(leaves, arrives), max(leaves, arrives) + 1)


@inline
def nearby(solution: Solution, place: int) -> int:
    """Draw one of the product's slots from a period or two before this one to a period after it."""
    slot, rng = solution.slots[place], solution.rng
    first, end = max(0, slot.period - 1 - below(rng, 2)), min(solution.demand.shape[1], slot.period + 2)
    low, high = span(solution.products[slot.product], first, end)
    return low + below(rng, high - low)
