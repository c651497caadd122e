"""Moves that start from a broken rule. The others start from a lot, and so never make what only a rule asks for."""

import numpy as np

from deap_alloc.support.compiled import Index, below, inline, routine, wide

from ..plant import Rows
from .moves import replan, shift
from .replanning import Replan
from .shifts import NOWHERE
from .solution import Solution, commit, roll_back, span
from .ties import Ties, has_lines

TRIES = 4  # for each broken row in a sweep


@inline
def serve_rows(solution: Solution, rows: Rows | None, reach: int, hard: bool) -> None:
    """Work on each row that is beyond its capacity or, if `hard`, its limit."""
    if rows is None:
        return
    for row in range(len(rows.sources)):
        cell, first = solution.cells[rows.first_cell + row], rows.row_starts[row]
        for _ in range(TRIES if rows.row_starts[row + 1] > first else 0):
            if cell.load > (cell.limit if hard else cell.capacity):
                _serve(
                    solution, rows, rows.by_row[first + below(solution.rng, rows.row_starts[row + 1] - first)], reach
                )


@routine
def serve_debts(solution: Solution, ties: Ties, reach: int) -> None:
    """Try to give each machine that owes a lot to a frozen setup that lot, no later than its first."""
    machines = len(ties.nodes) - len(solution.slots)
    for machine in range(machines):
        start = ties.nodes[len(solution.slots) + machine]
        if start.reward and (start.after < 0 or ties.nodes[start.after].product != start.product):
            latest = (len(ties.ends) - 1 if start.after < 0 else ties.nodes[start.after].cell) // machines
            cell = machine + machines * below(solution.rng, latest + 1)
            for place in range(*span(solution.products[start.product], 0, solution.demand.shape[1])):
                if solution.slots[place].cell == cell:
                    _fill(solution, place, reach)


@routine
def _serve(solution: Solution, rows: Rows, place: int, reach: int) -> None:
    """Try to change one term's variable in the way that relieves its row."""
    term, rng, periods = rows.terms[place], solution.rng, solution.demand.shape[1]
    variable, relieves = wide(term.variable), term.usage < 0 or term.setup_usage < 0
    if variable < rows.stock or variable >= rows.setups:
        if relieves:
            _fill(solution, variable if variable < rows.stock else (variable - rows.setups) % rows.stock, reach)
    elif variable < rows.open:
        index, period = divmod((variable - rows.stock) % solution.demand.size, periods)
        first, end = span(solution.products[index], max(0, period - below(rng, reach + 1)), min(periods, period + 2))
        if first < end:
            _fill(solution, first + below(rng, end - first), reach)
    elif relieves:
        period = (variable - rows.open) * periods // rows.first_cell
        for slot in range(*span(solution.products[below(rng, len(solution.products))], period, period + 1)):
            if solution.slots[slot].cell == variable - rows.open:
                _fill(solution, slot, reach)
    else:
        _empty(solution, variable - rows.open, reach)


@routine
def _fill(solution: Solution, target: Index, reach: int) -> None:
    """Shift to a slot from each lot near it, and then from nowhere, as far as that pays."""
    slot, periods = solution.slots[target], solution.demand.shape[1]
    index = wide(slot.product)
    first, end = span(solution.products[index], max(0, slot.period - reach), min(periods, slot.period + reach + 1))
    offset = below(solution.rng, end - first)
    for turn in range(end - first):
        source = first + (turn + offset) % (end - first)
        if source != target and solution.lots[source]:
            shift(solution, index, source, target, 0.0)
            commit(solution)
    shift(solution, index, wide(NOWHERE), target, 0.0)
    commit(solution)


@routine
def _empty(solution: Solution, place: Index, reach: int) -> None:
    """Close a machine in one period, if that pays: replan each of its products without it."""
    cell, periods, change = solution.cells[place], solution.demand.shape[1], 0.0
    entries = (len(solution.members) + periods) * (3 if has_lines(solution.ties) else 1)  # more than a replan writes
    for _ in range(cell.lots):
        if not cell.lots or len(solution.journal) - solution.journal[0].slot < entries:
            break
        slot = solution.slots[solution.members[place, 0]]
        first, end = max(0, slot.period - reach), min(periods, slot.period + reach + 1)
        change += replan(solution, Replan(wide(slot.product), first, end, 0.0, 1.0, periods, place))
        if not change < np.inf:
            break
    if not change < 0:
        roll_back(solution, wide(0))
    commit(solution)
