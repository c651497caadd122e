"""The sweeps of a simulated annealing in which prices follow the loads, as in the method of multipliers."""

import math
from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import Index, below, inline, kernel, routine, uniform

from ..evaluation import floor_cost, stock_cost
from ..plant import Rows
from .charges import charge, marginal_charge
from .replanning import Replan, replan
from .rows import strain
from .serving import serve_rows
from .shifts import NOWHERE, nearby, shift
from .solution import DEPTH, Solution, commit, place_lot, recharge, restock, roll_back, span

SHIFTS = 4  # tries for each lot in a sweep, to a slot nearby
NOISE = 2.0  # times the temperature: the most that replanning adds to a setup cost
BOLDNESS = 0.5  # the share of replans that start an ejection chain, and how far they then overlook the loads
EFFORT = 1000  # for each of its slots, after which a product's sweep stops. Only very long horizons come near it.


class Stage(NamedTuple):
    sweeps: int
    temperature: float
    replans: float  # for each lot in a sweep
    reach: int  # the most periods that a replan takes in on either side
    following: float  # the share of the way that a price moves to its marginal charge after each sweep
    push: float  # If above 0, only overloads are worked on, and each counts as more by this share of a typical lot.


@kernel
def take_up(solution: Solution, noise: float, afresh: bool, firmness: float, cover: int) -> None:
    """Count a new solution's stock and loads. Plan anew each product that breaks a rule of its own, or else all."""
    periods, count = solution.demand.shape[1], len(solution.products)
    for cell in solution.cells:
        cell.charge = charge(cell, 0.0)
    for place in range(len(solution.slots)):
        if solution.lots[place]:
            batches, solution.lots[place] = solution.lots[place], 0
            place_lot(solution, place, batches)
    offset = below(solution.rng, count)
    for turn in range(count):
        index = (turn + offset) % count
        restock(solution, index, np.int64(0), periods)
        if afresh or not _is_sound(solution, index):
            replan(solution, Replan(index, 0, periods, noise, firmness, cover, -1))
            commit(solution)


@inline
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


@kernel
def anneal(solution: Solution, stage: Stage) -> bool:
    """Run one stage, and tell whether every load fits. A stage with a `push` ends as soon as they do."""
    count, fits = len(solution.products), False
    for _ in range(stage.sweeps):
        fits = recharge(solution)
        if fits and stage.push:
            break
        offset = below(solution.rng, count)
        for turn in range(count):
            _sweep(solution, (turn + offset) % count, stage)
        serve_rows(solution, solution.rows, stage.reach, stage.push > 0)
        for cell in solution.cells:
            pushed = stage.push * cell.size * cell.stiffness if cell.load > cell.limit else 0.0
            cell.price += stage.following * (marginal_charge(cell) - cell.price) + pushed
    return fits


@inline
def _allowance(solution: Solution, stage: Stage) -> float:
    return -stage.temperature * math.log(1 - uniform(solution.rng))


@inline
def _is_due(solution: Solution, place: int, stage: Stage) -> bool:
    slot = solution.slots[place]
    cell = solution.cells[slot.cell]
    return not stage.push or cell.load > cell.limit or strain(solution.rows, solution.cells, slot, place, True) > 0


@routine
def _sweep(solution: Solution, index: int, stage: Stage) -> None:
    """Try each move on each of a product's lots. A sweep that runs out of effort goes on from there the next time."""
    product, periods, previous = solution.products[index], solution.demand.shape[1], NOWHERE
    if product.last < np.inf and not stage.push:  # What may go short may have no lot to start from.
        _eject(solution, index, below(solution.rng, periods), stage)
    (first, end), start = span(product, 0, periods), solution.effort[1 + index]
    solution.effort[0] = solution.effort[1 + index] = 0
    for place in range(first + start, end):
        if not solution.lots[place]:
            continue
        if solution.effort[0] > EFFORT * (end - first):
            solution.effort[1 + index] = place - first
            break
        is_due = _is_due(solution, place, stage)
        if is_due and uniform(solution.rng) < stage.replans:
            _eject(solution, index, np.int64(solution.slots[place].period), stage)
        if previous != NOWHERE and (is_due or _is_due(solution, previous, stage)):
            _balance(solution, index, place, previous)
        for _ in range(SHIFTS if is_due else 0):
            other = nearby(solution, place)
            if other != place and solution.lots[place]:
                shift(solution, index, place, other, _allowance(solution, stage))
        if is_due and (product.last < np.inf or solution.stock[index, -1] >= product.batch - product.slack):
            _balance(solution, index, place, np.int64(NOWHERE))
        previous = place if solution.lots[place] else previous
        commit(solution)


@routine
def _balance(solution: Solution, index: int, one: int, other: Index) -> None:
    """Shift between two lots, in whichever direction pays."""
    is_lot = other == NOWHERE or solution.lots[other] > 0
    if solution.lots[one] and is_lot and not shift(solution, index, one, other, 0.0):
        shift(solution, index, other, one, 0.0)


@routine
def _eject(solution: Solution, index: Index, period: Index, stage: Stage) -> None:
    """Replan a product around a period; then others, out of the cell that this overloads most, until the whole pays."""
    rng, allowance, change = solution.rng, _allowance(solution, stage), 0.0
    is_bold = uniform(rng) < BOLDNESS and stage.following > 0
    for link in range(DEPTH if is_bold else 1):
        first = max(0, period - 1 - below(rng, stage.reach))
        end = min(solution.demand.shape[1], period + 2 + below(rng, stage.reach))
        kept, firmness = solution.journal[0].slot, 1 - BOLDNESS if is_bold and not link else 1.0
        step = replan(solution, Replan(index, first, end, NOISE * stage.temperature, firmness, end - first, -1))
        if link and not step < 0:
            roll_back(solution, kept)
        else:
            change += step
        cell = _fullest(solution) if allowance <= change < np.inf else -1
        if cell < 0:
            break
        slot = solution.slots[solution.members[cell, below(rng, solution.cells[cell].lots)]]
        index, period = np.int64(slot.product), np.int64(slot.period)
    if not change < allowance:
        roll_back(solution, np.int64(0))
    commit(solution)


@inline
def _fullest(solution: Solution) -> int:
    """Return the most overloaded machine's cell that a change since the last commit has touched, or -1. Rows count."""
    fullest, most = -1, 0.0
    for entry in range(1, solution.journal[0].slot + 1):
        place = solution.journal[entry].slot
        slot = solution.slots[place]
        cell = solution.cells[slot.cell]
        excess = max((cell.load - cell.capacity) / cell.size, strain(solution.rows, solution.cells, slot, place, False))
        if excess > most and cell.lots:
            fullest, most = slot.cell, excess
    return fullest
