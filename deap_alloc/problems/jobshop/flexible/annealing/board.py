"""A shop with steady resources, on which a schedule can be built from either end.

Each machine and each unit of a pool has a clock, which says when it is free. Side 0 counts time from the start, and
side 1 back from the end. The nodes are the operations, job by job, with a blank between jobs.
"""

from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import float_kernel, inline, records, stream

from ...search.graph import nodes_of
from ..graph import Node, lay_out
from ..shop import FlexibleShop, Sequence

NEVER = 1e300
MOST_CLOCKS = 400  # Each step of the seam reads them all.

MODE = records(f8="duration excess", u4="machine first last")  # Its needs run from `first` up to `last`.
NEED = records(u4="first last")  # One unit of a pool, whose clocks ascend from `first` up to `last`, which is never.
NODE = records(u4="job mode first_mode modes")  # A blank has no modes.
# The makespans are the `best` and the one `kept` in hand. `logged` and `target` are the seam's.
TALLY = records(f8="best kept target", i8="side work logged")


class Board(NamedTuple):
    nodes: np.ndarray
    modes: np.ndarray
    needs: np.ndarray
    origins: np.ndarray  # by side: the clocks before anything is placed
    clocks: np.ndarray
    spare: Node  # The clock after the machines, which serves all that needs none and stays at 0.
    ends: np.ndarray  # by side and node. A job's first blank has its release.
    order: np.ndarray  # the operations' nodes
    tally: np.ndarray  # one record
    best_starts: np.ndarray  # by node, as are the next
    best_modes: np.ndarray
    rng: np.ndarray


def units_of(shop: FlexibleShop) -> np.ndarray | None:
    """Return each pool's number of units, or None if the shop does not fit a board."""
    graph, pools = shop.graph, shop.pools
    if pools is None or not shop.by_makespan or len(graph.parts) or graph.families > 1 or len(pools.windows) > 1:
        return None
    if len(shop.ties.operations) or len(pools.steps) > 2 * len(pools.profiles) or (pools.needs["amount"] != 1).any():
        return None
    units = pools.steps["free"][::2].astype(int)
    return units if shop.machine.max() + (units + 1).sum() < MOST_CLOCKS else None


def board_of(shop: FlexibleShop, sequence: Sequence, seed: int) -> Board:
    """Return a board that has this schedule on side 0, in order of its ends."""
    graph, pools, units, timetable = shop.graph, shop.pools, units_of(shop), shop.timetable(sequence)
    assert pools is not None and units is not None
    machines = shop.machine.max() + 1
    lasts = machines + (units + 1).cumsum()
    needs, modes = np.zeros(len(pools.needs), NEED), np.zeros(len(graph.modes), MODE)
    needs["first"], needs["last"] = (lasts - units)[pools.needs["pool"]], lasts[pools.needs["pool"]]
    modes["duration"], modes["excess"] = graph.modes["duration"], graph.modes["excess"]
    modes["machine"] = np.minimum(graph.modes["machine"] - shop.sources, machines)
    modes["first"], modes["last"] = pools.uses["first"], pools.uses["last"]
    origins = np.zeros((2, lasts[-1] + 1))
    origins[0, :machines], origins[:, lasts] = graph.nodes["end"][shop.sources :][:machines], NEVER

    own, nodes = nodes_of(shop.job), np.zeros(shop.size + len(graph.jobs) + 1, NODE)
    nodes["job"][own], nodes["mode"][own] = shop.job, sequence.modes
    nodes["first_mode"][own], nodes["modes"][own] = shop.quickest, shop.choices
    ends, starts, tally = np.zeros((2, len(nodes))), np.zeros(len(nodes)), np.zeros(1, TALLY)
    ends[0, own[graph.jobs["first"]] - 1] = graph.nodes["end"][shop.size : shop.sources]
    ends[0, own], starts[own] = timetable.graph.nodes["end"][: shop.size], timetable.starts
    order = own[sequence.order[np.argsort(ends[0, own[sequence.order]], kind="stable")]]
    tally["best"] = tally["kept"] = timetable.makespan
    best = starts, nodes["mode"].copy()
    return Board(
        nodes, modes, needs, origins, origins[0].copy(), np.uint32(machines), ends, order, tally, *best, stream(seed)
    )


def staffed(shop: FlexibleShop, sequence: Sequence) -> Sequence:
    """Keep the machines and the order of a sequence that ignores the resources, and choose those as they are free."""
    board, starts = board_of(shop, sequence, 0), np.empty(shop.size)
    lay_out(shop.empty(), *sequence, starts)
    board.order[:] = nodes_of(shop.job)[shop.order(starts)]
    _staff(board)
    return best_of(shop, board)


def best_of(shop: FlexibleShop, board: Board) -> Sequence:
    return Sequence(shop.order(board.best_starts[nodes_of(shop.job)]), board.best_modes[nodes_of(shop.job)])


@inline
def following(side: int, node: Node) -> Node:
    """Return the next node of the job, as seen from a side."""
    return np.uint32(node + 1 - 2 * side)


@inline
def copy(clocks: np.ndarray, source: np.ndarray) -> None:
    for clock in range(np.uint64(len(clocks))):
        clocks[clock] = source[clock]


@inline
def start_of(board: Board, clocks: np.ndarray, side: int, node: Node) -> float:
    """Return when an operation could start if it came next."""
    mode = board.modes[board.nodes[node].mode]
    start, at = max(board.ends[side, following(1 - side, node)], clocks[mode.machine]), mode.first
    while at < mode.last:
        start, at = max(start, clocks[board.needs[at].first]), np.uint32(at + 1)
    return start


@inline
def place(board: Board, clocks: np.ndarray, side: int, node: Node) -> float:
    """Put an operation next, and return its end. Of each pool it takes the unit that has waited least."""
    mode, start = board.modes[board.nodes[node].mode], start_of(board, clocks, side, node)
    end = board.ends[side, node] = clocks[mode.machine] = start + mode.duration
    clocks[board.spare] = 0.0
    at = mode.first
    while at < mode.last:
        unit, last, at = board.needs[at].first, board.needs[at].last, np.uint32(at + 1)
        free = clocks[unit]
        while unit < last:
            above = clocks[np.uint32(unit + 1)]
            clocks[unit] = free if above <= start else min(above, max(free, end))
            unit, free = np.uint32(unit + 1), above
    return end


@inline
def note(board: Board, clocks: np.ndarray, side: int) -> float:
    """Return the makespan of the schedule that was built from a side, and keep that if it is the best."""
    tally, ends, makespan = board.tally[0], board.ends[side], 0.0
    for node in board.order:
        if not board.nodes[following(side, node)].modes:
            makespan = max(makespan, ends[node] + board.ends[1 - side, following(side, node)])
    for machine in range(board.spare):
        makespan = max(makespan, clocks[machine] + board.origins[1 - side, machine])
    if makespan <= tally.best:
        tally.best = makespan
        for node in board.order:
            mode = board.best_modes[node] = board.nodes[node].mode
            board.best_starts[node] = -ends[node] if side else ends[node] - board.modes[mode].duration
    return makespan


@float_kernel
def _staff(board: Board) -> None:
    for node in board.order:
        own, soonest = board.nodes[node], NEVER
        chosen, machine = own.mode, board.modes[own.mode].machine
        for mode in range(own.first_mode, own.first_mode + own.modes):
            own.mode = mode
            end = start_of(board, board.clocks, 0, node) + board.modes[mode].duration
            if board.modes[mode].machine == machine and end < soonest:
                chosen, soonest = np.uint32(mode), end
        own.mode = chosen
        place(board, board.clocks, 0, node)
    note(board, board.clocks, 0)
