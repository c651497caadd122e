"""Branch and bound for tiny shops. Each branch puts one more operation next in one of its modes.

Operations are placed in order of their ends, so that each schedule is met once. Where there are pools, it is the order
of their starts, since only then can the builder reach every schedule.
"""

from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import inline, kernel

from ..graph import Graph, Node, awaited, changeover, end_if_appended, last_on, totals, unlink
from ..pools import POOL, SEGMENT, Pools, fit, place, set_up
from ..shop import FlexibleShop, Sequence
from ..ties import Ties, has_moved, overrun
from .relaxation import soonest_end

PAUSED, FOUND, REFUTED = range(3)


class Tree(NamedTuple):
    graph: Graph
    ties: Ties
    path: np.ndarray  # the mode that is tried at each depth
    moments: np.ndarray  # its end or its start
    paid: np.ndarray  # for the changes to an old plan before each depth; infinite if a pin is missed
    owner: np.ndarray  # each mode's operation
    is_placed: np.ndarray  # for each node; the sources are
    profiles: np.ndarray  # The pools as each depth found them.
    segments: np.ndarray
    by_makespan: bool
    limit: float  # of the makespan


class Branch(NamedTuple):
    """Where a search stopped. It may go on from `path` with the same cost to beat or a lower one."""

    path: list[int]
    better: Sequence | None
    refuted: bool


def branch(shop: FlexibleShop, cost: float, path: list[int], work: int) -> Branch:
    """Search depth first from `path` for a legal schedule that costs less, and try about `work` modes."""
    graph, pools, modes = shop.empty(), shop.pools and shop.pools.fresh(), np.zeros(shop.size + 1, np.uint32)
    modes[: len(path)] = path
    profiles = np.empty((shop.size, len(pools.profiles) if pools else 0), POOL)
    segments = np.empty((shop.size, len(pools.segments) if pools else 0), SEGMENT)
    is_placed = np.arange(len(graph.nodes)) >= shop.size
    lists = modes, np.empty(shop.size), np.zeros(shop.size + 1), shop.owner, is_placed, profiles, segments
    tree = Tree(graph, shop.ties, *lists, shop.by_makespan, shop.limit)
    outcome, depth = _descend(tree, pools, cost, max(0, len(path) - 1), work)
    better = Sequence(shop.owner[modes[:-1]], np.sort(modes[:-1])) if outcome == FOUND else None
    return Branch(modes[: depth + 1].tolist(), better, outcome == REFUTED)


@kernel
def _descend(tree: Tree, pools: Pools | None, cost: float, known: int, work: int) -> tuple[int, int]:
    """Follow the `known` modes of the path, and search on. Return the outcome and the depth."""
    graph, path, depth = tree.graph, tree.path, 0
    for _ in range(known + work):
        mode = path[depth]
        if mode == len(graph.modes):
            if not depth:
                return REFUTED, 0
            depth -= 1
        elif not (_is_ready(tree, tree.owner[mode]) and _is_in_order(tree, pools, depth)):
            path[depth] += 1
            continue
        else:
            if pools is not None:
                _copy(pools.profiles, pools.segments, tree.profiles[depth], tree.segments[depth])
                tree.paid[depth + 1] = tree.paid[depth] + _price(tree, mode, tree.moments[depth], pools.grace)
            place(graph, pools, tree.owner[mode], mode)
            tree.is_placed[tree.owner[mode]] = True
            if depth < known:
                depth += 1
                continue
            if tree.paid[depth + 1] + _least_cost(tree, pools, tree.moments[depth]) < cost:
                if depth + 1 == graph.size:
                    return FOUND, depth
                depth += 1
                path[depth] = 0
                continue
        operation, known = tree.owner[path[depth]], 0
        unlink(graph, operation)
        graph.nodes[graph.nodes[operation].machine].before = graph.nodes[operation].before
        if pools is not None:
            _copy(tree.profiles[depth], tree.segments[depth], pools.profiles, pools.segments)
        tree.is_placed[operation] = False
        path[depth] += 1
    return PAUSED, depth


@inline
def _copy(profiles: np.ndarray, segments: np.ndarray, new_profiles: np.ndarray, new_segments: np.ndarray) -> None:
    for pool in range(len(profiles)):
        new_profiles[pool] = profiles[pool]
        for at in range(profiles[pool].bottom, profiles[pool].top + 1):
            new_segments[at] = segments[at]


@inline
def _price(tree: Tree, mode: Node, start: float, grace: float) -> float:
    """Return what the ties to an old plan cost if this mode comes next."""
    graph, ties, operation = tree.graph, tree.ties, tree.owner[mode]
    if not len(ties.operations):
        return 0.0
    if overrun(ties, operation, start, grace):
        return np.inf
    return ties.price * has_moved(graph, ties, operation, mode, last_on(graph, mode))


@inline
def _is_ready(tree: Tree, operation: Node) -> bool:
    graph, previous = tree.graph, tree.graph.nodes[operation].previous
    ready = tree.is_placed[previous] and not tree.is_placed[operation]
    if previous >= graph.size:
        for at in range(graph.first_part[previous - graph.size], graph.first_part[previous - graph.size + 1]):
            ready &= tree.is_placed[graph.parts[at]]
    return ready


@inline
def _is_in_order(tree: Tree, pools: Pools | None, depth: int) -> bool:
    """Note the moment of the mode at this depth, and tell whether it is after the last. A tie goes by the numbers."""
    graph, mode, grace = tree.graph, tree.path[depth], 0.0
    operation, before = tree.owner[mode], last_on(graph, mode)
    ready = graph.nodes[awaited(graph, graph.nodes[operation])].end
    if pools is None:
        tree.moments[depth] = end_if_appended(graph, operation, mode, ready)[0]
    else:
        setup = changeover(graph, mode, graph.nodes[before], graph.nodes[operation])
        ready, grace = max(ready, set_up(pools, mode, graph.nodes[before].end, setup)), pools.grace
        tree.moments[depth] = fit(pools, mode, ready, graph.modes[mode].duration)[0]
    if not depth:
        return True
    earlier, lead = tree.owner[tree.path[depth - 1]], tree.moments[depth] - tree.moments[depth - 1]
    return lead > 0 or (lead >= -grace and (operation > earlier or before == earlier))


@inline
def _is_left_behind(tree: Tree, pools: Pools, operation: Node, ready: float, now: float) -> bool:
    """Tell whether an operation could have been done by now at no cost. A changeover or a change might be one."""
    if tree.graph.families > 1 or tree.ties.price or ready >= now or not _is_ready(tree, operation):
        return False
    return soonest_end(tree.graph, pools, operation, ready) < now - pools.grace


@inline
def _least_cost(tree: Tree, pools: Pools | None, now: float) -> float:
    """Return the cost if each job that is left had the shop to itself from now on."""
    graph = tree.graph
    for operation in range(graph.size):
        if not tree.is_placed[operation]:
            ready = graph.nodes[awaited(graph, graph.nodes[operation])].end
            if pools is not None:
                if _is_left_behind(tree, pools, operation, ready, now):
                    return np.inf
                ready = max(ready, now)
            graph.nodes[operation].end = max(now, soonest_end(graph, pools, operation, ready))
    tardiness, makespan = totals(graph)
    if makespan > tree.limit:
        return np.inf
    return makespan if tree.by_makespan else tardiness
