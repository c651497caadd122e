"""The disjunctive graph (Balas, 1969) of a schedule, whose longest paths stay up to date while operations move.

The nodes are the operations, job by job with a blank between jobs, then a source for each machine, and then all of that
in a mirror, where time runs backward. A tail is a head in the mirror, and a move to the front is a move to the back, so
each is written once. Times are whole ticks. A classic shop's `choices` are None, which compiles their branches away.
"""

from typing import Any, NamedTuple

import numpy as np

from deap_alloc.support.compiled import inline, records

Node = Any  # Unsigned, which spares each look-up a test for a negative index.

# `table` is where the changeovers of its machine begin, and `excess` is what it wastes of scarce machines.
MODE = records(i8="duration", f8="excess", u4="source table")


class Graph(NamedTuple):
    duration: np.ndarray
    end: np.ndarray  # The longest path up to and with each node. A blank has its job's release, a source its machine's.
    before: np.ndarray  # A machine's queue is a ring through its source.
    is_operation: np.ndarray
    order: np.ndarray  # the unmirrored operations, each after all that it waits for
    place: np.ndarray  # of each of those in `order`
    finals: np.ndarray  # the last node of each job
    held: np.ndarray  # scratch: nodes taken out of `order`
    is_held: np.ndarray


class Choices(NamedTuple):
    """What a flexible shop adds to the graph: alternatives and changeovers."""

    modes: np.ndarray  # An operation's run from the quickest to the slowest.
    first_mode: np.ndarray  # of each unmirrored node, and one beyond
    family: np.ndarray  # of each unmirrored node
    changeovers: np.ndarray
    families: int  # 1 if there are no changeovers
    sources: np.ndarray  # of the machines that an operation may move to
    mode: np.ndarray  # of each unmirrored node
    setup: np.ndarray  # the changeover between each node and the one before it
    cursor: np.ndarray  # by source: the node of its queue that was last looked at
    banned_until: np.ndarray  # the move at which each mode may be taken again
    best: np.ndarray  # `mode` at the least makespan
    thrift: float  # what a tick of wasted machine time adds to a move's score
    share: float  # of a critical path's operations, whose moves are looked at


def nodes_of(job: np.ndarray) -> np.ndarray:
    """Return the node of each operation. A blank follows the last, and then come the sources."""
    return (np.arange(len(job)) + job + 1).astype(np.uint32)


def make_graph(nodes: np.ndarray, order: np.ndarray, ticks: np.ndarray, machine: np.ndarray, machines: int) -> Graph:
    """Queue the operations on their machines in this order. `retime` gives them their times."""
    half = int(nodes[-1]) + 2 + machines
    duration, end, place = np.zeros((3, 2 * half), np.int64)
    is_operation, is_held = np.zeros((2, 2 * half), np.uint8)
    mirror, before = 2 * half - 1, np.arange(2 * half, dtype=np.uint32)
    duration[nodes] = duration[mirror - nodes] = ticks
    is_operation[nodes] = is_operation[mirror - nodes] = 1
    place[nodes[order]] = np.arange(len(order))
    queues = order[np.argsort(machine[order], kind="stable")]
    queued, sources = nodes[queues], half - machines + machine[queues]
    is_last = np.append(sources[1:] != sources[:-1], True)
    following = np.where(is_last, sources, np.append(queued[1:], 0))
    is_first = np.append(True, is_last[:-1])
    before[following], before[queued[is_first]] = queued, sources[is_first]
    before[mirror - before[:half]] = mirror - np.arange(half)
    finals = nodes[is_operation[nodes + 1] == 0]
    return Graph(duration, end, before, is_operation, nodes[order], place, finals, np.empty_like(before), is_held)


@inline
def twin(graph: Graph, node: Node) -> Node:
    return np.uint64(len(graph.end) - 1) - node


@inline
def job_before(node: Node) -> Node:
    return node - np.uint64(1)


@inline
def after(graph: Graph, node: Node) -> Node:
    """Return the next node on the machine."""
    return twin(graph, graph.before[twin(graph, node)])


@inline
def job_head(graph: Graph, node: Node) -> int:
    """Return when the node's job is ready for it."""
    return graph.end[job_before(node)]


@inline
def job_tail(graph: Graph, node: Node) -> int:
    return job_head(graph, twin(graph, node))


@inline
def tail_of(graph: Graph, node: Node) -> int:
    """Return the longest path from the start of a node."""
    return graph.end[twin(graph, node)]


@inline
def machine_head(graph: Graph, choices: Choices | None, node: Node) -> int:
    if choices is None:
        return graph.end[graph.before[node]]
    return graph.end[graph.before[node]] + choices.setup[node]


@inline
def real(graph: Graph, node: Node) -> Node:
    return min(node, twin(graph, node))


@inline
def setup_of(graph: Graph, choices: Choices, mode: Node, earlier: Node, later: Node) -> int:
    """Return the changeover between two nodes on this mode's machine. None follows the last operation."""
    if choices.families == 1:
        return 0
    first, second = np.uint64(earlier), np.uint64(later)
    if first != real(graph, first):
        first, second = twin(graph, second), twin(graph, first)
    entry = choices.modes[mode].table + choices.family[first] * choices.families + choices.family[second]
    return choices.changeovers[np.uint64(entry)] * graph.is_operation[second]


@inline
def can_follow(graph: Graph, node: Node, last: Node) -> bool:
    """Tell whether `node` surely can go behind `last`: no path leads there from the next operation of its job."""
    successor, target = job_before(twin(graph, node)), twin(graph, last)
    return (graph.end[successor] - graph.duration[successor] < graph.end[target]) & (successor != target)


@inline
def move_behind(graph: Graph, choices: Choices | None, node: Node, behind: Node, mode: Node) -> tuple[int, int]:
    """Put a node behind another, in this mode. Return the first and the last place whose times may have changed."""
    own, former = real(graph, node), mode
    if choices is not None:
        former, choices.mode[own] = choices.mode[own], mode
        graph.duration[node] = graph.duration[twin(graph, node)] = choices.modes[mode].duration
    _link(graph, choices, former, graph.before[node], after(graph, node))
    ahead = after(graph, behind)
    _link(graph, choices, mode, node, ahead)
    _link(graph, choices, mode, behind, node)
    source = target = graph.place[own]
    step = 1 if node == own else -1
    if graph.is_operation[behind] and step * graph.place[real(graph, behind)] > step * source:
        target = graph.place[real(graph, behind)]
    elif graph.is_operation[ahead] and step * graph.place[real(graph, ahead)] < step * source:
        target = graph.place[real(graph, ahead)]
    _reorder(graph, source, target)
    return min(source, target), max(source, target)


@inline
def _link(graph: Graph, choices: Choices | None, mode: Node, earlier: Node, later: Node) -> None:
    graph.before[later] = earlier
    graph.before[twin(graph, earlier)] = twin(graph, later)
    if choices is not None:
        choices.setup[later] = choices.setup[twin(graph, earlier)] = setup_of(graph, choices, mode, earlier, later)


@inline
def _reorder(graph: Graph, source: int, target: int) -> None:
    """Take the node at `source`, and all up to `target` that now wait for it, and put them behind the rest."""
    step, free, count = 1 if source < target else -1, source, 0
    for offset in range(abs(target - source) + 1):
        own = np.uint64(graph.order[np.uint64(source + step * offset)])
        node = own if step > 0 else twin(graph, own)
        waits = int((offset == 0) | graph.is_held[job_before(node)] | graph.is_held[graph.before[node]])
        graph.is_held[node], graph.held[np.uint64(count)] = waits, node  # Both are written: a branch costs more.
        _put(graph, own, free)
        count += waits
        free += step * (1 - waits)
    for index in range(count):
        graph.is_held[graph.held[index]] = 0
        _put(graph, real(graph, graph.held[index]), free + step * index)


@inline
def _put(graph: Graph, node: Node, place: int) -> None:
    graph.order[np.uint64(place)] = node
    graph.place[node] = place


@inline
def retime(graph: Graph, choices: Choices | None, low: int, high: int) -> None:
    """Renew the heads from place `low` on, and the tails up to place `high`. Two at once keep a core busier."""
    heads, tails = len(graph.order) - low, high + 1
    for offset in range(min(heads, tails)):
        _time(graph, choices, graph.order[np.uint64(low + offset)])
        _time(graph, choices, twin(graph, graph.order[np.uint64(high - offset)]))
    for offset in range(tails, heads):
        _time(graph, choices, graph.order[np.uint64(low + offset)])
    for offset in range(heads, tails):
        _time(graph, choices, twin(graph, graph.order[np.uint64(high - offset)]))


@inline
def _time(graph: Graph, choices: Choices | None, node: Node) -> None:
    graph.end[node] = max(job_head(graph, node), machine_head(graph, choices, node)) + graph.duration[node]
