"""Moves that change the running order and no quantity."""

import numpy as np

from deap_alloc.support.compiled import Index, below, inline, routine, uniform

from .charges import marginal_charge
from .lines import BEST, entrance, last_place
from .solution import OUT, Solution, commit, has_room, put_in, roll_back, take_out
from .ties import Ties


@routine
def reorder(solution: Solution, ties: Ties, cell: Index, allowance: float) -> None:
    """Try a few changes to a cell's order, and to how it leads on to the machine's next."""
    lots, rng = solution.cells[cell].lots, solution.rng
    for move in range(4 if lots else 0):
        place = np.int64(ties.ends[cell].head if move == 0 else solution.members[cell, below(rng, lots)])
        if move < 2:  # For the first lot, this also chooses anew when to set it up.
            change = _move(solution, ties, place, np.int64(BEST))
        elif move == 2:
            change = _move_family(solution, ties, place, np.int64(solution.members[cell, below(rng, lots)]))
        else:
            change = _join(solution, ties, cell, True)
        if move >= 2:
            change += rejoin(solution, ties, np.int64(0))
        if not change < allowance:
            roll_back(solution, np.int64(0))
        commit(solution)


@routine
def _move(solution: Solution, ties: Ties, place: Index, before: Index) -> float:
    if before == place:
        return 0.0
    return take_out(solution, ties, place) + put_in(solution, ties, place, before)


@routine
def _move_family(solution: Solution, ties: Ties, place: Index, other: Index) -> float:
    """Move the lots of one's family to after the other's, or to the start if that is its own."""
    cell, nodes = ties.nodes[place].cell, ties.nodes
    if ties.changeovers.shape[2] == 1:
        return 0.0
    while other != ties.ends[cell].tail and nodes[nodes[other].after].family == nodes[other].family:
        other = np.int64(nodes[other].after)
    return _gather(solution, ties, place, entrance(ties, cell) if nodes[other].family == nodes[place].family else other)


@routine
def _gather(solution: Solution, ties: Ties, place: Index, before: Index) -> float:
    """Put a lot right after a node, and then the rest of its family in its cell."""
    node, change = ties.nodes[place], _move(solution, ties, place, before)
    for member in range(solution.cells[node.cell].lots if ties.changeovers.shape[2] > 1 else 0):
        other = np.int64(solution.members[node.cell, member])
        if other != place and ties.nodes[other].family == node.family:
            change += _move(solution, ties, other, place)
    return change


@routine
def rejoin(solution: Solution, ties: Ties, kept: Index) -> float:
    """Join the periods anew where the changes since `kept` have put a setup between them, as far as that pays."""
    change, machines = 0.0, len(ties.ends) // solution.demand.shape[1]
    for entry in range(kept + 1, solution.journal[0].slot + 1):
        record = solution.journal[entry]
        if record.batches > OUT or not record.borders:
            continue
        for side in range(2):
            if record.borders >> side & 1 and has_room(solution):
                before = solution.journal[0].slot
                cost = _join(solution, ties, ties.nodes[record.slot].cell - (1 - side) * machines, False)
                if cost < 0:
                    change += cost
                else:
                    roll_back(solution, before)
    return change


@routine
def _join(solution: Solution, ties: Ties, cell: Index, at_random: bool) -> float:
    """End a cell and begin the machine's next with the same product, or else the same family."""
    nodes, machines = ties.nodes, len(ties.ends) // solution.demand.shape[1]
    if cell + machines >= len(ties.ends) or ties.ends[cell + machines].head < 0:
        return 0.0
    following, opener = cell + machines, entrance(ties, cell + machines)
    if not at_random and nodes[opener].product == nodes[ties.ends[following].head].product:
        return 0.0
    last, first = _best_pair(solution, ties, cell, following, opener, at_random)
    if first < 0:
        return 0.0
    change = 0.0
    if last != opener:
        if nodes[opener].family != nodes[last].family:
            change += _gather(solution, ties, last, opener)
        change += _move(solution, ties, last, last_place(ties, cell))
    if nodes[ties.ends[following].head].family != nodes[first].family:
        return change + _gather(solution, ties, first, last)
    return change + _move(solution, ties, first, last)


@inline
def _best_pair(
    solution: Solution, ties: Ties, cell: Index, following: Index, opener: Index, at_random: bool
) -> tuple[int, int]:
    """Return the two lots that save most by running one after the other, or -1. Other borders are to stay as they are."""
    nodes, best, most = ties.nodes, (np.int64(-1), np.int64(-1)), 0.0
    price, is_free = marginal_charge(solution.cells[following]), cell >= 0 and ties.ends[cell].head >= 0
    has_families = ties.changeovers.shape[2] > 1
    is_parted = at_random or nodes[opener].family != nodes[ties.ends[following].head].family
    for first in solution.members[following, : solution.cells[following].lots]:
        node, twin = nodes[first], np.int64(nodes[first].earlier)
        last = twin if is_free and twin >= 0 and solution.lots[twin] else opener
        gain = node.cost + price * node.usage + 1e-30 if nodes[last].product == node.product else 0.0
        if not gain and has_families and is_parted:
            for other in solution.members[cell, : solution.cells[cell].lots if is_free else 0]:
                last = (
                    np.int64(other)
                    if nodes[other].family == node.family and nodes[last].family != node.family
                    else last
                )
            gain = 1e-40 if nodes[last].family == node.family else 0.0
        if not gain:
            continue
        if at_random:
            gain = uniform(solution.rng)
        elif _is_held(ties, last, -1) or _is_held(ties, np.int64(first), 1):
            continue
        if gain > most:
            best, most = (last, np.int64(first)), gain
    return best


@inline
def _is_held(ties: Ties, place: Index, side: int) -> bool:
    """Tell whether a lot's family, or with no families the lot, is carried over one border and so cannot be at the other."""
    node = ties.nodes[place]
    if node.cell < 0:
        return False
    ends = ties.ends[node.cell]
    near, far = (ends.head, ends.tail) if side < 0 else (ends.tail, ends.head)
    beyond = ties.nodes[near].before if side < 0 else ties.nodes[near].after
    if beyond < 0 or near == far:
        return False
    if ties.changeovers.shape[2] > 1 and ties.nodes[near].family != ties.nodes[far].family:
        return ties.nodes[beyond].family == ties.nodes[near].family == node.family
    return near == place and ties.nodes[beyond].product == node.product
