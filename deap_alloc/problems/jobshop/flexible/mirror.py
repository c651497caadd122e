"""The graph that the tabu search walks, whose longest paths stay up to date while operations move.

As in the classic search, each node has a twin in a mirror where time runs backward. A tail is then a head, and each
move is written once.
"""

from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import Record, inline, records

from .graph import Node
from .shop import Sequence

# Node `2 * n` is node `n` of the shop's graph, and `2 * n + 1` is its twin. A machine's queue is a ring through its
# source. `end` is the longest path up to and with the node, and `setup` is the changeover on the arc from `before`.
NODE = records(f8="end duration setup", u4="before previous")
OPERATION = records(i8="place", u4="mode family cursor is_held")  # A machine's source has its `cursor`.
# The move chosen so far puts `node` behind `behind`, in this `mode`. Of those offered, `ties` score as well as it does.
TALLY = records(f8="best least_excess excess score", i8="moves ties tabu", u4="node behind mode")


class Tactic(NamedTuple):
    tenure: int  # An entry of the tabu list lasts from this many moves to twice as many.
    thrift: float  # what a tick of wasted machine time adds to a move's score
    share: float = 1.0  # of a critical path's operations, whose moves are looked at


class Walk(NamedTuple):
    nodes: np.ndarray
    operations: np.ndarray
    order: np.ndarray  # the unmirrored operations, each after all that it waits for
    held: np.ndarray  # scratch: nodes taken out of `order`
    finals: np.ndarray  # the last node of each job
    sources: np.ndarray  # of the machines
    modes: np.ndarray
    first_mode: np.ndarray
    changeovers: np.ndarray
    families: int
    tabu_until: np.ndarray  # the move at which each entry of the tabu list expires
    banned_until: np.ndarray  # and at which each mode may be taken again
    tally: np.ndarray  # one record
    best: Sequence
    tactic: Tactic
    rng: np.ndarray


@inline
def twin(node: Node) -> Node:
    return np.uint32(node ^ 1)


@inline
def operation_of(walk: Walk, node: Node) -> Record:
    return walk.operations[np.uint32(node >> 1)]


@inline
def is_operation(walk: Walk, node: Node) -> bool:
    return node < 2 * len(walk.order)


@inline
def next_on(walk: Walk, node: Node) -> Node:
    return twin(walk.nodes[twin(node)].before)


@inline
def job_head(walk: Walk, node: Node) -> float:
    return walk.nodes[walk.nodes[node].previous].end


@inline
def job_tail(walk: Walk, node: Node) -> float:
    return job_head(walk, twin(node))


@inline
def tail_of(walk: Walk, node: Node) -> float:
    """Return the longest path from the start of a node."""
    return walk.nodes[twin(node)].end


@inline
def start_of(walk: Walk, at: Node) -> float:
    node = walk.nodes[at]
    return max(walk.nodes[node.previous].end, walk.nodes[node.before].end + node.setup)


@inline
def setup_of(walk: Walk, mode: Node, earlier: Node, later: Node) -> float:
    """Return the changeover between two nodes on this mode's machine. None follows the last operation."""
    if walk.families == 1:
        return 0.0
    first, second = (later, earlier) if earlier & 1 else (earlier, later)
    entry = (
        walk.modes[mode].table + operation_of(walk, first).family * walk.families + operation_of(walk, second).family
    )
    return walk.changeovers[np.uint64(entry)] * is_operation(walk, second)


@inline
def detour(walk: Walk, mode: Node, earlier: Node, node: Node, later: Node) -> float:
    """Return the changeover time that a node adds between two others."""
    return (
        setup_of(walk, mode, earlier, node) + setup_of(walk, mode, node, later) - setup_of(walk, mode, earlier, later)
    )


@inline
def relink(walk: Walk, node: Node, behind: Node, mode: Node) -> tuple[int, int]:
    """Put a node behind another. Return the first and the last place whose times may have changed."""
    operation, tally = operation_of(walk, node), walk.tally[0]
    _join(walk, operation.mode, walk.nodes[node].before, next_on(walk, node))
    tally.excess += walk.modes[mode].excess - walk.modes[operation.mode].excess
    ahead, operation.mode = next_on(walk, behind), mode
    walk.nodes[node].duration = walk.nodes[twin(node)].duration = walk.modes[mode].duration
    _join(walk, mode, node, ahead)
    _join(walk, mode, behind, node)
    earlier, later = (ahead, behind) if node & 1 else (behind, ahead)
    source = target = operation.place
    if is_operation(walk, earlier) and operation_of(walk, earlier).place > source:
        target = operation_of(walk, earlier).place
    elif is_operation(walk, later) and operation_of(walk, later).place < source:
        target = operation_of(walk, later).place
    _reorder(walk, source, target)
    return min(source, target), max(source, target)


@inline
def _join(walk: Walk, mode: Node, earlier: Node, later: Node) -> None:
    walk.nodes[later].before, walk.nodes[twin(earlier)].before = earlier, twin(later)
    walk.nodes[later].setup = walk.nodes[twin(earlier)].setup = setup_of(walk, mode, earlier, later)


@inline
def _reorder(walk: Walk, source: int, target: int) -> None:
    """Take the node at `source`, and all up to `target` that now wait for it, and put them behind the rest."""
    step, free, count = 1 if source < target else -1, source, 0
    for offset in range(abs(target - source) + 1):
        real = walk.order[np.uint64(source + step * offset)]
        node = walk.nodes[real if step > 0 else twin(real)]
        waits = int((offset == 0) | operation_of(walk, node.previous).is_held | operation_of(walk, node.before).is_held)
        operation_of(walk, real).is_held, walk.held[np.uint64(count)] = (
            waits,
            real,
        )  # Both are written: a branch costs more.
        _put(walk, real, free)
        count += waits
        free += step * (1 - waits)
    for index in range(count):
        operation_of(walk, walk.held[index]).is_held = 0
        _put(walk, walk.held[index], free + step * index)


@inline
def _put(walk: Walk, node: Node, place: int) -> None:
    walk.order[np.uint64(place)], operation_of(walk, node).place = node, place


@inline
def retime(walk: Walk, low: int, high: int) -> None:
    """Renew the heads from place `low` on, and the tails up to place `high`. Two at once keep a core busier."""
    heads, tails = len(walk.order) - low, high + 1
    for offset in range(min(heads, tails)):
        _time(walk, walk.order[np.uint64(low + offset)])
        _time(walk, twin(walk.order[np.uint64(high - offset)]))
    for offset in range(tails, heads):
        _time(walk, walk.order[np.uint64(low + offset)])
    for offset in range(heads, tails):
        _time(walk, twin(walk.order[np.uint64(high - offset)]))


@inline
def _time(walk: Walk, at: Node) -> None:
    walk.nodes[at].end = start_of(walk, at) + walk.nodes[at].duration
