"""Branch and bound for tiny shops. Each branch puts one more operation last on one of its machines.

Operations are placed in order of their ends, so that each schedule is met once.
"""

from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import inline, kernel

from .bounds import soonest_end
from .graph import Graph, append, awaited, totals, unlink
from .shop import FlexibleShop, Sequence

PAUSED, FOUND, REFUTED = range(3)


class Tree(NamedTuple):
    graph: Graph
    path: np.ndarray  # the mode that is tried at each depth
    owner: np.ndarray  # each mode's operation
    is_placed: np.ndarray  # for each node; the sources are
    by_makespan: bool


class Branch(NamedTuple):
    """Where a search stopped. It may go on from `path` with the same cost to beat or a lower one."""

    path: list[int]
    better: Sequence | None
    refuted: bool


def branch(shop: FlexibleShop, cost: float, path: list[int], work: int) -> Branch:
    """Search depth first from `path` for a schedule that costs less, and try about `work` modes."""
    graph, modes = shop.empty(), np.zeros(shop.size + 1, np.uint32)
    modes[: len(path)] = path
    owner = np.repeat(np.arange(shop.size, dtype=np.uint32), shop.choices)
    tree = Tree(graph, modes, owner, np.arange(len(graph.nodes)) >= shop.size, shop.by_makespan)
    outcome, depth = _descend(tree, cost, max(0, len(path) - 1), work)
    better = Sequence(owner[modes[:-1]], np.sort(modes[:-1])) if outcome == FOUND else None
    return Branch(modes[: depth + 1].tolist(), better, outcome == REFUTED)


@kernel
def _descend(tree: Tree, cost: float, known: int, work: int) -> tuple[int, int]:
    """Follow the `known` modes of the path, and search on. Return the outcome and the depth."""
    graph, path, depth = tree.graph, tree.path, 0
    for _ in range(known + work):
        if path[depth] == len(graph.modes):
            if not depth:
                return REFUTED, 0
            depth -= 1
        elif not _is_ready(tree, tree.owner[path[depth]]):
            path[depth] += 1
            continue
        else:
            append(graph, tree.owner[path[depth]], path[depth])
            tree.is_placed[tree.owner[path[depth]]] = True
            if depth < known:
                depth += 1
                continue
            if _is_in_order(tree, depth) and _least_cost(tree, graph.nodes[tree.owner[path[depth]]].end) < cost:
                if depth + 1 == graph.size:
                    return FOUND, depth
                depth += 1
                path[depth] = 0
                continue
        operation, known = tree.owner[path[depth]], 0
        unlink(graph, operation)
        graph.nodes[graph.nodes[operation].machine].before = graph.nodes[operation].before
        tree.is_placed[operation] = False
        path[depth] += 1
    return PAUSED, depth


@inline
def _is_ready(tree: Tree, operation: int) -> bool:
    graph, previous = tree.graph, tree.graph.nodes[operation].previous
    ready = tree.is_placed[previous] and not tree.is_placed[operation]
    if previous >= graph.size:
        for at in range(graph.first_part[previous - graph.size], graph.first_part[previous - graph.size + 1]):
            ready &= tree.is_placed[graph.parts[at]]
    return ready


@inline
def _is_in_order(tree: Tree, depth: int) -> bool:
    """Tell whether the operation at this depth ends after the one before it. A tie goes by their numbers."""
    if not depth:
        return True
    earlier, later = tree.owner[tree.path[depth - 1]], tree.owner[tree.path[depth]]
    first, second = tree.graph.nodes[earlier], tree.graph.nodes[later]
    return second.end > first.end or (second.end == first.end and (later > earlier or second.before == earlier))


@inline
def _least_cost(tree: Tree, now: float) -> float:
    """Return the cost if each job that is left had the machines to itself from now on."""
    graph = tree.graph
    for operation in range(graph.size):
        if not tree.is_placed[operation]:
            ready = graph.nodes[awaited(graph, graph.nodes[operation])].end
            graph.nodes[operation].end = max(now, soonest_end(graph, operation, ready))
    tardiness, makespan = totals(graph)
    return makespan if tree.by_makespan else tardiness
