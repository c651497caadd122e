"""The sweeps of a simulated annealing in which prices follow the loads, as in the method of multipliers."""

import math
from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import Index, below, inline, kernel, routine, uniform, wide
from deap_alloc.support.reference import by_reference

from .charges import marginal_charge
from .moves import carry, replan, restore, shift
from .ordering import neighbour, reorder
from .rents import note_strain, set_rents
from .replanning import Replan
from .restoring import is_changed
from .rows import strain
from .serving import serve_debts, serve_rows
from .shifts import NOWHERE, nearby
from .solution import DEPTH, Solution, commit, recharge, roll_back, span
from .ties import Ties, has_components

SHIFTS = 4  # tries for each lot in a sweep, to a slot nearby
CARRIES = 3  # likewise, together with its components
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
    restores: float = 0.0  # the share of replans that restore the old lots, where some are changed


@kernel
def anneal(whole: Solution, stage: Stage) -> bool:
    """Run one stage, and tell whether every load fits. A stage with a `push` ends as soon as they do."""
    solution = by_reference(whole)
    count, fits = len(solution.products), False
    for _ in range(stage.sweeps):
        fits = recharge(solution)
        if fits and stage.push:
            break
        _tend(solution.ties, solution, stage)
        offset = below(solution.rng, count)
        for turn in range(count):
            _sweep(solution, (turn + offset) % count, stage)
        serve_rows(solution, solution.rows, stage.reach, stage.push > 0)
        for cell in solution.cells:
            pushed = stage.push * cell.size * cell.stiffness if cell.load > cell.limit else 0.0
            cell.price += stage.following * (marginal_charge(cell) - cell.price) + pushed
    return fits


@inline
def _tend(ties: Ties | None, solution: Solution, stage: Stage) -> None:
    """Before a sweep, work on each cell's running order, and price the components."""
    if ties is None:
        return
    for cell in range(len(ties.ends) if len(ties.nodes) else 0):
        reorder(solution, ties, cell, _allowance(solution, stage))
    serve_debts(solution, ties, stage.reach)
    set_rents(solution, ties)
    note_strain(solution, ties)


@inline
def _carry(ties: Ties | None, solution: Solution, place: int, previous: int, is_due: bool, stage: Stage) -> None:
    """Try a few shifts of a lot together with its components. It is due also if those may overload a cell."""
    if ties is None:
        return
    slot, rng = solution.slots[place], solution.rng
    strained, period = ties.parts[slot.product].strained, slot.period - solution.products[slot.product].lead
    if not has_components(ties, slot.product) or not (is_due or (strained >= 0 and period <= strained + stage.reach)):
        return
    for _ in range(CARRIES):
        source, target = place, nearby(solution, place)
        if previous != NOWHERE and solution.lots[previous] and below(rng, 2):
            source, target = (place, previous) if below(rng, 2) else (previous, place)
        if solution.lots[source] and solution.slots[source].period != solution.slots[target].period:
            carry(solution, ties, source, target, _allowance(solution, stage))
            commit(solution)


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
            _eject(solution, index, wide(solution.slots[place].period), stage)
        if previous != NOWHERE and (is_due or _is_due(solution, previous, stage)):
            _balance(solution, index, place, previous)
        for _ in range(SHIFTS if is_due else 0):
            other = nearby(solution, place)
            if other != place and solution.lots[place]:
                shift(solution, index, place, other, _allowance(solution, stage))
        _carry(solution.ties, solution, place, previous, is_due, stage)
        if is_due and (product.last < np.inf or solution.stock[index, -1] >= product.batch - product.slack):
            _balance(solution, index, place, wide(NOWHERE))
        previous = place if solution.lots[place] else previous
        commit(solution)
    if previous != NOWHERE and has_components(solution.ties, index):  # It may pay to use them up.
        _balance(solution, index, previous, wide(NOWHERE))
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
        if stage.restores and uniform(rng) < stage.restores and is_changed(solution, index, first, end):
            step = restore(solution, index, first, end)
        else:
            step = replan(solution, Replan(index, first, end, NOISE * stage.temperature, firmness, end - first, -1))
        if link and not step < 0:
            roll_back(solution, kept)
        else:
            change += step
        if not allowance <= change < np.inf:
            break
        victim = neighbour(solution.ties, solution, index)
        cell = _fullest(solution) if victim < 0 else -1
        if cell < 0 and victim < 0:
            break
        slot = solution.slots[solution.members[cell, below(rng, solution.cells[cell].lots)] if victim < 0 else victim]
        index, period = wide(slot.product), wide(slot.period)
    if not change < allowance:
        roll_back(solution, wide(0))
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
