"""Carries a product's components with it: after any change, each makes in time what is now drawn, and no sooner."""

import math

import numpy as np

from deap_alloc.support.compiled import Index, Record, inline, routine, uniform

from ..evaluation import carried, overdrawn
from ..plant import Rows
from .shifts import NOWHERE, lots_change, move_batches, quote_slot, shift_cost
from .solution import Solution, change_lot, has_room, restock, span
from .ties import Ties, next_unsettled, starves

LOOKING_BACK = 8  # periods, for a lot to add to


@routine
def follow(solution: Solution, ties: Ties, trust: float, noise: float) -> float:
    """Bring all products that wait up to date, level by level. Return the cost: infinity if one cannot follow.

    `trust` is from 0 to 1: how far each counts on its own components to follow it. `noise` is added to setups.
    """
    change = 0.0
    while ties.waiting[0] and change < np.inf:
        index, first, end = next_unsettled(ties)
        ties.parts[index].eased = (1 - trust) * ties.parts[index].relief
        cost, gained = supply(solution, ties, index, first, end, noise)
        change += cost
        if gained >= solution.products[index].batch * 0.999 and change < np.inf:
            change += _postpone(solution, ties, index, first, end, gained)
    return change


@inline
def is_starving(solution: Solution, ties: Ties, index: Index) -> bool:
    """Tell whether a product that may go short has left a parent without."""
    product, before = solution.products[index], solution.products[index].stock
    for period in range(solution.demand.shape[1] if product.late < np.inf else 0):
        if starves(ties, product, index, period, before, solution.stock[index, period]):
            return True
        before = solution.stock[index, period]
    return False


@inline
def _floor(rows: Rows | None, index: Index, period: int) -> float:
    if rows is None:
        return -np.inf
    return rows.levels[index, period].floor


@routine
def supply(solution: Solution, ties: Ties, index: Index, first: int, end: int, noise: float) -> tuple[float, float]:
    """Bring forward what a product lacks since its demand changed. Return the cost, and the most stock that it gains."""
    product, periods, change = solution.products[index], solution.demand.shape[1], 0.0
    period, gained = first, 0.0
    stock = solution.stock[index, first - 1] if first else product.stock
    while period < periods:
        before, made = stock, solution.made[index, period] * product.batch
        stock = carried(product, stock) + made - solution.demand[index, period]
        lack = _floor(solution.rows, index, period) - stock
        if (product.last if period == periods - 1 else product.late) == np.inf:
            lack = max(lack, -stock)
        if product.late < np.inf:
            lack = max(lack, overdrawn(product, before, stock, ties.sold[index, period]))
        if lack > product.slack:
            batches = math.ceil((lack - product.slack) / product.batch)
            cost, target, source, amount = _bring_forward(solution, ties, index, period, batches, noise)
            change, first, end = change + cost, min(first, target), max(end, source + 1)
            if cost == np.inf:
                break
            if product.late < np.inf:  # Some of it may have been sold on the way.
                period, stock = first, solution.stock[index, first - 1] if first else product.stock
            else:
                stock = before + (target < period) * amount * product.batch
            continue
        gained = max(gained, stock - solution.stock[index, period])
        if period >= end - 1 and abs(stock - solution.stock[index, period]) <= product.slack:
            break
        period += 1
    change += restock(solution, index, first, end)
    return change if solution.made[index, -1] <= product.limit and change == change else np.inf, gained


@routine
def _bring_forward(
    solution: Solution, ties: Ties, index: Index, period: int, batches: int, noise: float
) -> tuple[float, int, int, int]:
    """Make some batches by a period, out of the product's next lot. Return the cost, both periods and the batches."""
    product, slots, lots, source = solution.products[index], solution.slots, solution.lots, np.int64(NOWHERE)
    for place in range(*span(product, period + 1, solution.demand.shape[1])):
        if lots[place]:
            source = place
            break
    whole = batches if source == NOWHERE else lots[source]
    leaves = period if source == NOWHERE else np.int64(slots[source].period)
    rate = (product.holding - ties.parts[index].eased) * product.batch
    quote_slot(ties, solution, source)
    best, amount, least, has_lot = np.int64(NOWHERE), 0, np.inf, False
    for arrives in range(period, max(-1, period - LOOKING_BACK), -1):
        for place in range(*span(product, arrives, arrives + 1)):
            if not slots[place].most or (not lots[place] and arrives < period and least < np.inf):
                continue
            quote_slot(ties, solution, np.int64(place))
            part, has_lot = max(min(batches, whole), slots[place].least - lots[place]), has_lot or lots[place] > 0
            opening = 0.0 if lots[place] else noise * slots[place].setup_cost * (uniform(solution.rng) - 0.25)
            for is_whole in range(1 + (part < whole)):
                size = whole if is_whole else part
                if size < whole and whole - size < slots[source].least:
                    continue
                cost = opening + lots_change(solution, source, min(size, whole), np.int64(place), size)
                cost += rate * (size * (period - arrives) + max(0, size - batches) * (leaves - period))
                if cost < least:
                    best, amount, least = place, size, cost
        if has_lot:
            break
    if best == NOWHERE or not has_room(solution):
        return np.inf, period, period, 0
    change = 0.0 if source == NOWHERE else change_lot(solution, source, max(0, whole - amount))
    return change + change_lot(solution, best, lots[best] + amount), np.int64(slots[best].period), leaves, amount


@routine
def _postpone(solution: Solution, ties: Ties, index: Index, first: int, end: int, gained: float) -> float:
    """Move what a product's lots now make too soon to its next lot, or a whole lot to where it is needed."""
    product, lots, change = solution.products[index], solution.lots, 0.0
    while first and not solution.made[index, first]:
        first -= 1
    for place in range(*span(product, first, end)):
        if not lots[place] or not has_room(solution):
            continue
        target, spare, needed = _next_use(solution, product, np.int64(place))
        part = min(lots[place], spare, math.ceil(gained / product.batch))
        quote_slot(ties, solution, np.int64(place))
        best, amount, least = target, 0, 0.0
        for option in range(2):
            other, size = (needed, lots[place]) if option else (target, part)
            if (
                size > 0
                and other != place
                and (size == lots[place] or lots[place] - size >= solution.slots[place].least)
            ):
                quote_slot(ties, solution, other)
                cost = shift_cost(solution, index, np.int64(place), other, size)
                best, amount, least = (other, size, cost) if cost < least else (best, amount, least)
        if amount:
            change += move_batches(solution, index, np.int64(place), best, amount)
    return change


@routine
def _next_use(solution: Solution, product: Record, place: int) -> tuple[int, int, int]:
    """Return the slot of the next lot, the batches that could wait for it, and where all of this lot could go."""
    slot, size, needed, spare = solution.slots[place], solution.lots[place], place, np.inf
    for period in range(slot.period + 1, solution.demand.shape[1] + 1):
        stock = solution.stock[slot.product, period - 1] - max(0.0, _floor(solution.rows, slot.product, period - 1))
        spare = min(spare, (stock + product.slack) / product.batch)
        if spare < 1:
            return place, 0, needed
        if period == solution.demand.shape[1]:
            break
        same = place + (period - slot.period) * product.width
        if solution.made[slot.product, period]:
            for other in range(*span(product, period, period + 1)):
                same = other if solution.lots[other] and not solution.lots[same] else same
            return same, int(spare), same if spare >= size else needed
        if spare >= size and solution.slots[same].most and size >= solution.slots[same].least:
            needed = same
    return NOWHERE, int(spare), NOWHERE if spare >= size else needed
