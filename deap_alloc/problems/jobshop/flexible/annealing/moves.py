"""The annealing's moves: an operation goes to another machine or within its block, or a whole job is shifted.

Operations are kept in order of their ends. A move is made in the machines' queues at once, and in that order by ranks.
"""

from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import Record, below, inline, records, uniform

from ..graph import Graph, Node, link, unlink
from ..shop import Sequence
from ..ties import Ties, has_moved

GAP = 2**24  # between the ranks of neighbours in the order, for the operations that a move puts there

# A step of a move: an operation with its former mode, neighbour, rank and working time.
STEP = records(f8="worked", i8="rank", u4="operation mode before")
# The move in hand has `steps`, of which `changes` alter a queue. It changes the order from place `low` up to `high`.
# It adds `moved` operations to those that an old plan has elsewhere.
TALLY = records(f8="tardiness makespan", i8="work steps changes low high critical moved")


class Mix(NamedTuple):
    """How moves are drawn. Results change little with any of these. Times are in mean durations."""

    reassign: float = 0.4  # the share of the moves that go to another machine, if there is one
    shift: float = 0.15  # and of those that shift a job; the rest stay within a block
    exchange: float = 0.3  # the chance that the operation which is displaced takes the place that is left
    eager: float = 0.3  # the chance that the rest of the job keeps step
    further: float = 0.6  # the chance of passing one more operation
    restore: float = 0.4  # the chance that one which an old plan has elsewhere goes back
    drift: float = 1.5  # the most that an operation is shifted on its way to another machine
    reach: float = 8.0  # and that a job is


class Walk(NamedTuple):
    graph: Graph
    ties: Ties
    order: np.ndarray
    ends: np.ndarray  # by place in the order
    trial: np.ndarray  # the order under the move in hand, where it differs
    critical: np.ndarray  # the operations with flow, and those that an old plan has elsewhere
    steps: np.ndarray
    tally: np.ndarray  # one record, which holds the tardiness and the makespan of `best`
    best: Sequence
    rng: np.ndarray
    mix: Mix


class Move(NamedTuple):
    """Puts an operation before the one at place `slot`, to end at about `end`. If `other` is another, the two trade."""

    operation: Node
    mode: Node
    slot: int
    end: float
    other: Node


@inline
def propose(walk: Walk) -> None:
    """Draw a move of a critical operation, and make it in the machines' queues."""
    graph, rng, mix = walk.graph, walk.rng, walk.mix
    operation = walk.critical[below(rng, walk.tally[0].critical)]
    node, draw, eager = graph.nodes[operation], uniform(rng), uniform(rng) < mix.eager
    if has_left(walk, operation) and uniform(rng) < mix.restore:
        move = _to_old_place(walk, operation)
    elif draw < mix.reassign and graph.first_mode[operation + 1] - graph.first_mode[operation] > 1:
        move = _to_other_machine(walk, operation)
    elif draw > 1 - mix.shift:
        end, eager = node.end + (uniform(rng) - uniform(rng)) * mix.reach, True
        move = Move(operation, node.mode, _slot(walk, end), end, operation)
    elif node.parent == node.before and node.before < graph.size:
        move = _earlier(walk, operation) if uniform(rng) < 0.5 else _later(walk, node.before)
    else:
        return
    node = graph.nodes[move.operation]
    back = Move(move.other, _mode_on(graph, move.other, node.machine), _place(node), node.end, move.other)
    trades = graph.modes[back.mode].machine == node.machine and not _same_job(graph, move.operation, move.other)
    if move.other == move.operation or trades:
        for turn in range(1 + trades):
            _make(walk, back if turn else move, eager)


@inline
def _to_other_machine(walk: Walk, operation: Node) -> Move:
    """The quicker machines are the likelier."""
    graph, rng, node, first = walk.graph, walk.rng, walk.graph.nodes[operation], walk.graph.first_mode[operation]
    choice = first + int(uniform(rng) ** 2 * (graph.first_mode[operation + 1] - first - 1))
    mode, end = np.uint32(choice + (choice >= node.mode)), node.end + (uniform(rng) - uniform(rng)) * walk.mix.drift
    slot = _slot(walk, end)
    if uniform(rng) < walk.mix.exchange:
        other = _last_before(walk, operation, graph.modes[mode].machine, slot * GAP + GAP // 2)
        if other < graph.size:
            return Move(operation, mode, _place(graph.nodes[other]), graph.nodes[other].end, other)
    return Move(operation, mode, slot, end, operation)


@inline
def has_left(walk: Walk, operation: Node) -> bool:
    """Tell whether an old plan has an operation elsewhere."""
    node = walk.graph.nodes[operation]
    return operation < len(walk.ties.operations) and has_moved(walk.graph, walk.ties, operation, node.mode, node.before)


@inline
def _next_has_left(walk: Walk, node: Node) -> int:
    """Do so for the next on a node's machine that the old plan has."""
    node = walk.graph.nodes[node].after
    while node < walk.graph.size and not walk.ties.operations[node].is_old:
        node = walk.graph.nodes[node].after
    return int(has_left(walk, node))


@inline
def _to_old_place(walk: Walk, operation: Node) -> Move:
    """Go behind the old neighbour, as near as can be to the present time."""
    graph, tie = walk.graph, walk.ties.operations[operation]
    before, slot = graph.nodes[tie.before], _place(graph.nodes[operation])
    if before.after < graph.size:
        slot = min(slot, _place(graph.nodes[before.after]))
    if tie.before < graph.size:
        slot = max(slot, _place(before) + 1)
    return Move(operation, tie.mode, slot, walk.ends[min(slot, graph.size - 1)], operation)


@inline
def _earlier(walk: Walk, operation: Node) -> Move:
    nodes = walk.graph.nodes
    node, passed = nodes[operation], nodes[operation].before
    while nodes[passed].before < walk.graph.size and uniform(walk.rng) < walk.mix.further:
        passed = nodes[passed].before
    other = passed if passed != node.before and uniform(walk.rng) < walk.mix.exchange else operation
    return Move(
        operation, node.mode, _place(nodes[passed]), nodes[passed].end - nodes[passed].duration + node.duration, other
    )


@inline
def _later(walk: Walk, operation: Node) -> Move:
    nodes = walk.graph.nodes
    passed = nodes[nodes[operation].after]
    while passed.after < walk.graph.size and uniform(walk.rng) < walk.mix.further:
        passed = nodes[passed.after]
    return Move(operation, nodes[operation].mode, _place(passed) + 1, passed.end, operation)


@inline
def _same_job(graph: Graph, one: Node, other: Node) -> bool:
    node, last = min(one, other), max(one, other)
    while node < last:
        node = graph.nodes[node].following
    return node == last


@inline
def _mode_on(graph: Graph, operation: Node, machine: Node) -> Node:
    """Return the operation's mode on a machine or, if it has none, its last."""
    mode = graph.first_mode[operation]
    while mode + 1 < graph.first_mode[operation + 1] and graph.modes[mode].machine != machine:
        mode = np.uint32(mode + 1)
    return mode


@inline
def _place(node: Record) -> int:
    """Return the place of an operation that has not moved."""
    return node.rank // GAP - 1


@inline
def is_moved(node: Record) -> bool:
    return node.rank % GAP != 0


@inline
def _slot(walk: Walk, end: float) -> int:
    """Return the first place whose operation ends after this time."""
    low, count = 0, len(walk.ends)
    while count > 1:
        half = count >> 1
        low += half * (walk.ends[np.uint64(low + half - 1)] <= end)
        count -= half
    return low + (walk.ends[low] <= end)


@inline
def _make(walk: Walk, move: Move, eager: bool) -> None:
    """The rest of the job gives way if it must or, if the move is `eager`, if it would wait or be waited for."""
    graph, nodes = walk.graph, walk.graph.nodes
    operation, mode, slot, end, _ = move
    later = slot > _place(nodes[operation])
    while True:
        node = nodes[operation]
        _step(walk, operation, mode, slot, 1 if later else -1)
        operation = node.following if later else node.previous
        if operation >= graph.size:
            return
        place, mode = _place(nodes[operation]), nodes[operation].mode
        end += nodes[operation].duration if later else -node.duration
        if later and (place < slot or (eager and nodes[operation].end < end)):
            slot = max(slot, place + 1, _slot(walk, end))
        elif not later and (place >= slot or (eager and nodes[operation].end > end)):
            slot = min(slot, place, _slot(walk, end))
        else:
            return


@inline
def _step(walk: Walk, operation: Node, mode: Node, slot: int, direction: int) -> None:
    """Relink one operation, and note how to undo that."""
    graph, tally, node = walk.graph, walk.tally[0], walk.graph.nodes[operation]
    step, place, after = walk.steps[tally.steps], _place(node), graph.nodes[node.after]
    step.operation, step.mode, step.before = operation, node.mode, node.before
    step.rank, step.worked = node.rank, node.kept_worked
    tally.steps += 1
    tally.low, tally.high = min(tally.low, slot, place), max(tally.high, slot, place + 1)
    if node.after < graph.size and after.parent == operation:
        tally.high = max(tally.high, after.rank // GAP)
    rank = slot * GAP + GAP // 2 + direction * tally.steps
    before = _last_before(walk, operation, graph.modes[mode].machine, rank)
    before = node.before if before == operation else before
    tally.changes += before != node.before
    is_tied, left = len(walk.ties.operations) > 0, node.before
    if is_tied:
        tally.moved -= has_left(walk, operation) + _next_has_left(walk, operation)
    unlink(graph, operation)
    if is_tied:
        tally.moved += _next_has_left(walk, left) - _next_has_left(walk, before)
    link(graph, operation, mode, before)
    if is_tied:
        tally.moved += has_left(walk, operation) + _next_has_left(walk, operation)
    node.rank = rank


@inline
def _last_before(walk: Walk, operation: Node, machine: Node, rank: int) -> Node:
    """Return the last node on a machine that has a lower rank."""
    nodes, place = walk.graph.nodes, rank // GAP
    while nodes[operation].machine != machine:
        place -= 1
        operation = walk.order[place] if place >= 0 else machine
    while nodes[operation].rank > rank:
        operation = nodes[operation].before
    while nodes[nodes[operation].after].rank < rank:
        operation = nodes[operation].after
    return operation
