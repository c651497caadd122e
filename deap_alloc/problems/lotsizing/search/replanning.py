"""Plans one product anew in some periods, by dynamic programming against the loads of all the others.

This is Wagner and Whitin's recursion with one label a period, which carries the stock that batches, minimum lots and
backlogs leave over.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_alloc.problems.production.lots import lot_usage
from deap_alloc.support.compiled import Index, Record, inline, routine, uniform, wide

from ..evaluation import carried, change_cost, stock_cost
from ..plant import Rows
from .charges import charge
from .lines import BEST, detour, entrance, last_place, quote_setups
from .rows import quote_lot, quote_stock
from .solution import Solution, change_lot, change_lot_after, restock, span
from .ties import Ties, has_components, has_lines, rent, starves

LONGEST_HOLD = 2.0  # times a setup: no lot covers a period whose demand costs more than this to hold


class Replan(NamedTuple):
    product: Index
    first: int  # period
    end: int
    noise: float  # the most that is added to a setup cost at random
    firmness: float  # 1 to heed the cells' charges, and 0 to heed only their prices
    cover: int  # the most periods that one lot is made for
    barred: Index  # a cell that gets no lot, or -1


class Opening(NamedTuple):
    """How a lot comes after the plan of one label."""

    since: int  # that label
    cost: float  # of the setups, beyond the slot's own
    usage: float
    usual: float  # what those would cost elsewhere in the period
    end: int  # as a label has it


@routine
def replan_alone(solution: Solution, what: Replan) -> float:
    """Replace a product's lots in the periods, and return the change in its cost: infinite if no plan is found."""
    index, labels, change = what.product, solution.labels, 0.0
    product = solution.products[index]
    for place in range(*span(product, what.first, what.end)):
        if solution.lots[place]:
            change += change_lot(solution, place, wide(0))
    _label(solution, what)
    period = what.end if labels[what.end].cost < np.inf else what.first
    while period > what.first:
        label = labels[period]
        if label.batches:
            change += change_lot_after(solution, label.slot, label.batches, _place_in_line(solution.ties, label))
        period = label.since
    change += restock(solution, index, what.first, what.end)
    return change if solution.made[index, -1] <= product.limit else np.inf


@inline
def _place_in_line(ties: Ties | None, label: Record) -> int:
    if ties is None:
        return BEST
    if not label.end:
        return BEST
    cell = ties.nodes[label.slot].cell
    return last_place(ties, cell) if label.end > 0 else entrance(ties, cell)


@routine
def _label(solution: Solution, what: Replan) -> None:
    """Find the cheapest way to each period's start. The last must leave the stock that the later lots count on."""
    index, labels, periods = what.product, solution.labels, solution.demand.shape[1]
    product, worth = solution.products[index], _unit_worth(solution, what)
    handed_on = carried(product, solution.stock[index, what.end - 1]) if what.end < periods else 0.0
    for period in range(what.first, what.end):
        labels[period + 1].cost = labels[period + 1].merit = np.inf
        labels[periods + period + 2].merit = np.inf
        solution.runs[period, 0].first = solution.runs[period, 1].first = -1
    labels[what.first].cost = 0.0
    labels[what.first].stock = carried(product, solution.stock[index, what.first - 1]) if what.first else product.stock
    for period in range(what.first, what.end):
        if labels[period].cost == np.inf:
            continue
        for place in range(*span(product, period, period + 1)):
            if solution.slots[place].most and solution.slots[place].cell != what.barred:
                if has_lines(solution.ties):
                    _offer_runs(solution.ties, solution, what, place, handed_on, worth)
                else:
                    _offer_lots(solution, what, place, Opening(period, 0.0, 0.0, 0.0, 0), handed_on, worth)
        stock, is_end = labels[period].stock - solution.demand[index, period], period == what.end - 1
        cost = labels[period].cost + stock_cost(product, stock, period == periods - 1)
        cost += quote_stock(solution.rows, solution.cells, product, index, period, solution.stock[index, period], stock)
        if starves(solution.ties, product, index, period, labels[period].stock, stock):
            continue
        if is_end and period < periods - 1 and carried(product, stock) < handed_on - product.slack:
            cost += (handed_on - carried(product, stock)) * product.last
        _offer(labels[period + 1], cost, carried(product, stock), 0.0 if is_end else worth, -1, 0, period, 0)


@inline
def _offer_runs(
    ties: Ties | None, solution: Solution, what: Replan, place: int, handed_on: float, worth: float
) -> None:
    """Do as `_offer_lots` where setups carry over. A lot may also end its period, or go on from one that does."""
    if ties is None:
        return
    node, period, cells = ties.nodes[place], wide(solution.slots[place].period), solution.cells
    quote_setups(ties, cells, wide(place))
    tail, layer = ties.nodes[last_place(ties, node.cell)], solution.demand.shape[1] + 1
    (cost, usage), own = detour(ties, cells, node, tail, tail.after), node.cost
    usual, is_alone = max(own, node.quoted_cost), ties.ends[node.cell].head < 0
    goes_on = period > what.first and solution.labels[layer + period].merit < np.inf
    goes_on = goes_on and solution.labels[layer + period].slot == node.earlier
    for way in range(4):
        if way == 0:
            opening = Opening(period, _played_down(what, node.quoted_cost, own), node.quoted_usage, usual, 0)
        elif way == 1 and period + 1 < what.end:
            opening = Opening(period, _played_down(what, cost, own), usage, usual, 1)
        elif way > 1 and goes_on and (way == 2 or is_alone):
            opening = Opening(layer + period, 0.0, 0.0, usual, -1 if way == 2 else 1)
        else:
            continue
        _offer_lots(solution, what, place, opening, handed_on, worth)


@inline
def _played_down(what: Replan, cost: float, own: float) -> float:
    """A bold replan overlooks some of what its lots cost beyond their own setups, as it does the loads."""
    return min(cost, own + what.firmness * (cost - own))


@inline
def _offer_lots(solution: Solution, what: Replan, place: int, opening: Opening, handed_on: float, worth: float) -> None:
    """Offer a lot in this slot for each run of periods that it may cover: with the safety stock, and without.

    An old lot that is large enough is offered too.
    """
    slot, product, demand = solution.slots[place], solution.products[what.product], solution.demand
    cell, start, due, stock_time = solution.cells[slot.cell], solution.labels[opening.since], 0.0, 0.0
    setup, floor = slot.setup_cost + what.noise * uniform(solution.rng), -np.inf
    dearest = LONGEST_HOLD * (setup + slot.change_cost + opening.usual + cell.price * slot.setup_usage)
    dearest = np.inf if has_components(solution.ties, what.product) else dearest  # They may be as dear to hold.
    unit, peak = slot.cost + rent(solution.ties, slot), 0.0
    layer, cover = (demand.shape[1] + 1, min(1, what.cover)) if opening.end > 0 else (0, what.cover)
    for last in range(slot.period, min(what.end, slot.period + cover)):
        is_end, label = last == what.end - 1, solution.labels[layer + last + 1]
        if product.holding * (last - slot.period) * demand[what.product, last] > dearest and label.cost < np.inf:
            break
        due += demand[what.product, last]
        stock_time, peak = stock_time + due, max(peak, due)  # Receipts may lower what is due.
        solution.effort[0] += 1
        floor, safety = _targets(solution.rows, what.product, last, floor - demand[what.product, last])
        left = max(floor, handed_on if is_end else 0.0, peak - due)
        for is_safe in range(1 + (safety > left)):
            lacking = due + (safety if is_safe else left) - start.stock
            if lacking > product.slack:
                batches = max(slot.least, math.ceil((lacking - product.slack) / product.batch))
                if is_safe and batches > slot.most:
                    continue
                for is_old in range(1 + (slot.old > batches)):
                    size = slot.old if is_old else batches
                    supply, load = start.stock + size * product.batch, lot_usage(slot, size) + opening.usage
                    cost = start.cost + setup + opening.cost - solution.favours[place] + unit * size
                    cost += change_cost(slot, size) - change_cost(slot, 0)
                    cost += product.holding * (supply * (last - slot.period + 1) - stock_time)
                    cost += what.firmness * (charge(cell, cell.load + load) - cell.charge)
                    cost += (1 - what.firmness) * cell.price * load
                    cost += quote_lot(solution.rows, solution.cells, slot, place, size, what.firmness)
                    cost += _quote_run(solution.rows, solution, what.product, slot.period, last, supply, is_safe)
                    _offer(label, cost, supply - due, 0.0 if is_end else worth, place, size, opening.since, opening.end)


@inline
def _targets(rows: Rows | None, index: Index, period: int, earlier: float) -> tuple[float, float]:
    """Return the stock that a lot must leave, given what `earlier` floors leave, and the one that costs no penalty."""
    if rows is None:
        return -np.inf, -np.inf
    level = rows.levels[index, period]
    return max(earlier, level.floor), level.safety


@inline
def _quote_run(
    rows: Rows | None, solution: Solution, index: Index, first: Index, last: int, supply: float, is_safe: int
) -> float:
    """Return what rows and floors ask for the stocks that a supply leaves. Most machines ask this of the same one."""
    if rows is None:
        return 0.0
    run, stock = solution.runs[last, is_safe], supply
    if run.supply != supply or run.first != first:
        run.supply, run.first, run.cost = supply, first, 0.0
        for period in range(first, last + 1):
            stock -= solution.demand[index, period]
            before = solution.stock[index, period]
            run.cost += quote_stock(rows, solution.cells, solution.products[index], index, period, before, stock)
        solution.effort[0] += last - first
    return run.cost


@inline
def _offer(
    label: Record, cost: float, stock: float, worth: float, place: int, batches: int, since: int, end: int
) -> None:
    if cost - worth * stock < label.merit:
        label.cost, label.merit, label.stock = cost, cost - worth * stock, stock
        label.slot, label.batches, label.since, label.end = place, batches, since, end


@inline
def _unit_worth(solution: Solution, what: Replan) -> float:
    """Return what a unit in stock saves later: about the least that it costs to make one."""
    product, middle = solution.products[what.product], (what.first + what.end) // 2
    worth = product.last
    for place in range(*span(product, middle, middle + 1)):
        slot = solution.slots[place]
        if slot.most:
            unit = slot.cost + rent(solution.ties, slot) + solution.cells[slot.cell].price * slot.usage
            worth = min(worth, unit / product.batch)
    return worth if worth < np.inf else 0.0
