"""A schedule as a graph whose longest paths stay up to date while operations move.

Each operation has two nodes: `2 * operation`, and its twin `2 * operation + 1` in the mirror image, where time
runs backward. A tail is a head in the mirror, and a move to the front is a move to the back, so each is written once.
"""

from typing import Any, NamedTuple

import numpy as np

from ..compiled import inline, kernel
from .shop import Order, Shop

# `job` and `machine` are the nodes just before. `end` is the earliest end: the longest path up to and with the node.
# Numbers are unsigned, which spares each look-up a test for a negative index.
NODE = np.dtype([("job", "u4"), ("machine", "u4"), ("duration", "i8"), ("end", "i8")])

Node = Any


class Graph(NamedTuple):
    nodes: np.ndarray  # The last two stand for "none", and end at 0.
    order: np.ndarray  # the even nodes, each after all that it waits for
    place: np.ndarray  # of each operation in `order`
    finals: np.ndarray  # the last node of each job
    held: np.ndarray  # scratch: nodes taken out of `order`
    is_held: np.ndarray


def make_graph(shop: Shop, order: Order) -> Graph:
    nodes = np.zeros(2 * shop.size + 2, NODE)
    nodes["duration"][:-2] = shop.ticks.repeat(2)
    for link, group in (("job", shop.job), ("machine", shop.machine)):
        chain = order[np.argsort(group[order], kind="stable")]
        joined = group[chain[:-1]] == group[chain[1:]]
        earlier, later = 2 * chain[:-1][joined], 2 * chain[1:][joined]
        nodes[link] = 2 * shop.size + np.arange(len(nodes)) % 2
        nodes[link][later], nodes[link][earlier + 1] = earlier, later + 1
    finals = 2 * np.flatnonzero(nodes["job"][1:-2:2] >= 2 * shop.size)
    numbers = (array.astype(np.uint32) for array in (2 * order, np.argsort(order), finals, order))
    graph = Graph(nodes, *numbers, np.zeros(len(nodes), np.uint8))
    _time_all(graph)
    return graph


@inline
def twin(node: Node) -> Node:
    return np.uint32(node ^ 1)


@inline
def after(graph: Graph, node: Node) -> Node:
    """Return the next node on the machine."""
    return twin(graph.nodes[twin(node)].machine)


@inline
def job_head(graph: Graph, node: Node) -> int:
    """Return when the node's job is ready for it."""
    return graph.nodes[graph.nodes[node].job].end


@inline
def machine_head(graph: Graph, node: Node) -> int:
    return graph.nodes[graph.nodes[node].machine].end


@inline
def can_follow(graph: Graph, node: Node, last: Node) -> bool:
    """Tell whether `node` surely can go behind `last`: no path leads there from the next operation of its job."""
    successor = graph.nodes[twin(node)].job
    beyond = graph.nodes[successor].end - graph.nodes[successor].duration
    return (beyond < graph.nodes[twin(last)].end) & (successor != twin(last))


@inline
def move_behind(graph: Graph, node: Node, last: Node) -> None:
    """Put `node` right behind `last`, a later node of its machine."""
    _link(graph, graph.nodes[node].machine, after(graph, node))
    _link(graph, node, after(graph, last))
    _link(graph, last, node)
    source, target = np.int64(graph.place[node >> 1]), np.int64(graph.place[last >> 1])
    _reorder(graph, source, target, np.int64(node & 1))
    _retime(graph, min(source, target), max(source, target))


@inline
def _link(graph: Graph, earlier: Node, later: Node) -> None:
    graph.nodes[later].machine = earlier
    graph.nodes[twin(earlier)].machine = twin(later)


@inline
def _reorder(graph: Graph, source: int, target: int, side: int) -> None:
    """Take the node at `source`, and all up to `target` that now wait for it, and put them behind the rest."""
    step, free, count = 1 - 2 * side, source, 0
    for offset in range(abs(target - source) + 1):
        node = np.uint32(graph.order[np.uint64(source + step * offset)] + side)
        waits = (offset == 0) | graph.is_held[graph.nodes[node].job] | graph.is_held[graph.nodes[node].machine]
        graph.is_held[node], graph.held[np.uint64(count)] = waits, node  # Both are written: a branch costs more.
        _put(graph, node, free)
        count += waits
        free += step * (1 - waits)
    for index in range(count):
        graph.is_held[graph.held[index]] = 0
        _put(graph, graph.held[index], free + step * index)


@inline
def _put(graph: Graph, node: Node, place: int) -> None:
    graph.order[np.uint64(place)] = node & ~1
    graph.place[np.uint32(node >> 1)] = place


@inline
def _retime(graph: Graph, low: int, high: int) -> None:
    """Renew the heads from place `low` on, and the tails up to place `high`."""
    for place in range(low, len(graph.order)):
        _time(graph, graph.order[np.uint64(place)])
    for place in range(high, -1, -1):
        _time(graph, twin(graph.order[np.uint64(place)]))


@inline
def _time(graph: Graph, node: Node) -> None:
    graph.nodes[node].end = max(job_head(graph, node), machine_head(graph, node)) + graph.nodes[node].duration


@kernel
def _time_all(graph: Graph) -> None:
    _retime(graph, 0, len(graph.order) - 1)
