"""The disjunctive graph (Balas, 1969) of a schedule, whose longest paths stay up to date while operations move.

The nodes are the operations, job by job with a blank between jobs, and then all of that in a mirror, where time runs
backward. A tail is a head in the mirror, and a move to the front is a move to the back, so each is written once.
"""

from typing import Any, NamedTuple

import numpy as np

from deap_alloc.support.compiled import inline, kernel

from ..shop import Order, Shop

Node = Any  # Unsigned, which spares each look-up a test for a negative index.


class Graph(NamedTuple):
    duration: np.ndarray
    end: np.ndarray  # the longest path up to and with each node; 0 for a blank
    before: np.ndarray  # the previous node on the machine, or a blank
    order: np.ndarray  # the unmirrored operations, each after all that it waits for
    place: np.ndarray  # of each of those in `order`
    finals: np.ndarray  # the last node of each job
    held: np.ndarray  # scratch: nodes taken out of `order`
    is_held: np.ndarray


def make_graph(shop: Shop, order: Order) -> Graph:
    nodes = _nodes(shop)
    duration = np.zeros(2 * nodes[-1] + 3, np.int64)
    twins = len(duration) - 1 - nodes
    duration[nodes] = duration[twins] = shop.ticks
    before, held = np.zeros((2, len(duration)), np.uint32)
    end, place = np.zeros((2, len(duration)), np.int64)
    queues = order[np.argsort(shop.machine[order], kind="stable")]
    joined = np.diff(shop.machine[queues]) == 0
    earlier, later = queues[:-1][joined], queues[1:][joined]
    before[nodes[later]], before[twins[earlier]] = nodes[earlier], twins[later]
    place[nodes[order]] = np.arange(shop.size)
    is_held = np.zeros(len(duration), np.uint8)
    graph = Graph(duration, end, before, nodes[order], place, nodes[shop.tails == 0], held, is_held)
    _time_all(graph)
    return graph


def operations(shop: Shop, nodes: np.ndarray) -> Order:
    """Return the operations that unmirrored nodes stand for."""
    return np.searchsorted(_nodes(shop), nodes)


def _nodes(shop: Shop) -> np.ndarray:
    return (np.arange(shop.size) + shop.job + 1).astype(np.uint32)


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
def machine_head(graph: Graph, node: Node) -> int:
    return graph.end[graph.before[node]]


@inline
def machine_tail(graph: Graph, node: Node) -> int:
    return machine_head(graph, twin(graph, node))


@inline
def can_follow(graph: Graph, node: Node, last: Node) -> bool:
    """Tell whether `node` surely can go behind `last`: no path leads there from the next operation of its job."""
    successor, target = job_before(twin(graph, node)), twin(graph, last)
    return (graph.end[successor] - graph.duration[successor] < graph.end[target]) & (successor != target)


@inline
def move_behind(graph: Graph, node: Node, last: Node) -> None:
    """Put `node` right behind `last`, a later node of its machine."""
    _link(graph, graph.before[node], after(graph, node))
    _link(graph, node, after(graph, last))
    _link(graph, last, node)
    source, target = graph.place[_real(graph, node)], graph.place[_real(graph, last)]
    _reorder(graph, source, target)
    _retime(graph, min(source, target), max(source, target))


@inline
def _real(graph: Graph, node: Node) -> Node:
    return min(node, twin(graph, node))


@inline
def _link(graph: Graph, earlier: Node, later: Node) -> None:
    graph.before[later] = earlier
    graph.before[twin(graph, earlier)] = twin(graph, later)


@inline
def _reorder(graph: Graph, source: int, target: int) -> None:
    """Take the node at `source`, and all up to `target` that now wait for it, and put them behind the rest."""
    step, free, count = 1 if source < target else -1, source, 0
    for offset in range(abs(target - source) + 1):
        real = np.uint64(graph.order[np.uint64(source + step * offset)])
        node = real if step > 0 else twin(graph, real)
        waits = int((offset == 0) | graph.is_held[job_before(node)] | graph.is_held[graph.before[node]])
        graph.is_held[node], graph.held[np.uint64(count)] = waits, node  # Both are written: a branch costs more.
        _put(graph, real, free)
        count += waits
        free += step * (1 - waits)
    for index in range(count):
        graph.is_held[graph.held[index]] = 0
        _put(graph, _real(graph, graph.held[index]), free + step * index)


@inline
def _put(graph: Graph, node: Node, place: int) -> None:
    graph.order[np.uint64(place)] = node
    graph.place[node] = place


@inline
def _retime(graph: Graph, low: int, high: int) -> None:
    """Renew the heads from place `low` on, and the tails up to place `high`. Two at once keep a core busier."""
    heads, tails = len(graph.order) - low, high + 1
    for offset in range(min(heads, tails)):
        _time(graph, graph.order[np.uint64(low + offset)])
        _time(graph, twin(graph, graph.order[np.uint64(high - offset)]))
    for offset in range(tails, heads):
        _time(graph, graph.order[np.uint64(low + offset)])
    for offset in range(heads, tails):
        _time(graph, twin(graph, graph.order[np.uint64(high - offset)]))


@inline
def _time(graph: Graph, node: Node) -> None:
    graph.end[node] = max(job_head(graph, node), machine_head(graph, node)) + graph.duration[node]


@kernel
def _time_all(graph: Graph) -> None:
    _retime(graph, 0, len(graph.order) - 1)
