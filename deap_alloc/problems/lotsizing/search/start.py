"""Takes up a plan for the local search, and makes it break no rule but capacity and rows."""

import numpy as np

from deap_alloc.support.compiled import below, inline, kernel, routine, wide
from deap_alloc.support.reference import by_reference

from ..evaluation import floor_cost, stock_cost
from ..plant import Rows
from .charges import charge
from .following import is_starving, supply
from .lines import reload_setups
from .rents import blame_parents, set_rents
from .replanning import Replan, replan_alone
from .solution import Solution, commit, place_lot, restock, settle_stocks, span
from .ties import Ties


@kernel
def take_up(whole: Solution, noise: float, afresh: bool, firmness: float, cover: int) -> None:
    """Count a new solution's stock and loads. Plan anew each product that breaks a rule of its own, or else all."""
    solution = by_reference(whole)
    periods, count = solution.demand.shape[1], len(solution.products)
    for cell in solution.cells:
        cell.charge = charge(cell, 0.0)
    for place in range(len(solution.slots)):
        if solution.lots[place]:
            batches, solution.lots[place] = solution.lots[place], 0
            place_lot(solution, place, batches)
    reload_setups(solution.ties, solution.cells, solution.rows)
    if _explode(solution.ties, solution, Replan(0, 0, periods, noise, firmness, cover, -1), afresh):
        return
    offset = below(solution.rng, count)
    for turn in range(count):
        index = (turn + offset) % count
        restock(solution, index, wide(0), periods)
        if afresh or not _is_sound(solution, index):
            replan_alone(solution, Replan(index, 0, periods, noise, firmness, cover, -1))
            commit(solution)


@inline
def _explode(ties: Ties | None, solution: Solution, what: Replan, afresh: bool) -> bool:
    """Do the same level by level, and tell whether there is a bill.

    Where a component cannot be there in time, all that it goes into is made just in time, and then ever later.
    """
    if ties is None:
        return False
    if not len(ties.links):
        return False
    delay = -1
    set_rents(solution, ties)
    while delay < 2 * what.end:
        is_sound = True
        for index in ties.order:
            part = ties.parts[index]
            part.trust = 1.0
            if part.strained >= 0:
                _make_late(solution, index, delay, what)
            elif (afresh and delay < 0) or not _is_supplied(solution, ties, index):
                _replan_from(solution, index, wide(0), what.cover, what)
            part.strained = -1 if _is_sound(solution, index) and not is_starving(solution, ties, index) else 0
            is_sound &= part.strained < 0
        settle_stocks(solution, ties)
        if is_sound:
            break
        blame_parents(ties)
        delay = max(delay + 1, 2 * delay)
    return True


@routine
def _is_supplied(solution: Solution, ties: Ties, index: int) -> bool:
    """Bring forward what a product lacks, and tell whether it then breaks no rule of its own."""
    supply(solution, ties, index, wide(0), solution.demand.shape[1])
    commit(solution)
    return _is_sound(solution, index) and not is_starving(solution, ties, index)


@routine
def _make_late(solution: Solution, index: int, delay: int, what: Replan) -> None:
    """Make each demand in its own period, and nothing in the first periods if it can wait or be lost."""
    _replan_from(solution, index, wide(0), wide(0), what)
    if delay < what.end:
        _replan_from(solution, index, delay, wide(1), what)
    if delay and not _is_sound(solution, index):
        _replan_from(solution, index, wide(0), wide(1), what)


@inline
def _replan_from(solution: Solution, index: int, first: int, cover: int, what: Replan) -> None:
    replan_alone(solution, Replan(index, first, what.end, what.noise, what.firmness, cover, -1))
    commit(solution)


@routine
def _is_sound(solution: Solution, index: int) -> bool:
    product, periods = solution.products[index], solution.demand.shape[1]
    sound = solution.made[index, -1] <= product.limit
    for place in range(*span(product, 0, periods)):
        slot, batches = solution.slots[place], solution.lots[place]
        sound &= batches == 0 or (slot.most > 0 and batches >= slot.least)
    for period in range(periods):
        sound &= stock_cost(product, solution.stock[index, period], period == periods - 1) < np.inf
        sound &= _reaches_floor(solution.rows, solution, index, period)
    return sound


@inline
def _reaches_floor(rows: Rows | None, solution: Solution, index: int, period: int) -> bool:
    if rows is None:
        return True
    return floor_cost(solution.products[index], rows.levels[index, period], solution.stock[index, period]) < np.inf
