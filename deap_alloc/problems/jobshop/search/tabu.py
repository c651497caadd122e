"""Tabu search for the makespan: each step makes the best move on a critical path that undoes no recent one."""

import random

import numpy as np

from deap_alloc.core.task import Task
from deap_alloc.support.compiled import below, inline, kernel, stream

from ..shop import Order, Shop
from .graph import Choices, Graph, Node, after, make_graph, move_behind, nodes_of, real, retime
from .moves import SLOTS, TALLY, Walk, make_tabu, scan_path

# A classic shop's search draws its tenure from this range, times the root of the number of operations. Short ones dig
# deep and long ones travel far; which pays depends on the shop, so selection decides.
TENURE = (0.1, 0.3)
# Between these numbers of operations, the range grows by these factors: there is further to travel.
STRETCH = (600, 2400), (1, 2.5)
SLICE = 2_000_000  # Moves times operations between two looks at the clock: 10 to 20 ms.
NEVER = 2**62  # later than any time


def tabu_search(shop: Shop, order: Order, moves: int, bound: int, task: Task) -> Order:
    """Return a classic shop's best order in this many moves, or the first whose makespan in ticks reaches the bound."""
    if not shop.size:
        return order
    nodes = nodes_of(shop.job)
    graph = make_graph(nodes, order, shop.ticks, shop.machine, shop.machine.max() + 1)
    tenure = 2 + int(random.Random(task.seed).uniform(*TENURE) * np.interp(shop.size, *STRETCH) * shop.size**0.5)
    return np.searchsorted(nodes, run(start(graph, tenure, task.seed), None, moves, bound, task))


def start(graph: Graph, tenure: int, seed: int) -> Walk:
    tally = np.zeros(1, TALLY)
    tally["best"] = NEVER
    return Walk(graph, tally, np.zeros(SLOTS, np.int32), graph.order.copy(), tenure, stream(seed))


def run(walk: Walk, choices: Choices | None, moves: int, bound: int, task: Task) -> np.ndarray:
    """Walk for this many moves, or to the bound. Return the nodes in the best order met before the last move."""
    stride = 1 + SLICE // len(walk.best)
    for done in range(0, moves, stride):
        if _walk(walk, choices, min(moves, done + stride), bound) or task.expired():
            break
    return walk.best


@kernel
def _walk(walk: Walk, choices: Choices | None, until: int, bound: int) -> bool:
    """Go on up to move `until`. Tell whether the bound is reached."""
    graph, tally = walk.graph, walk.tally[0]
    low, high = 0, len(graph.order) - 1
    while True:
        retime(graph, choices, low, high)
        if tally.moves >= until:
            return False
        final = _latest(walk)
        _note(walk, choices, graph.end[final])
        if tally.best <= bound:
            return True
        tally.moves += 1
        tally.score, tally.tabu = np.inf, 0
        scan_path(walk, choices, final)
        if tally.score < np.inf or tally.tabu:
            _bar_return(walk, choices)
            low, high = move_behind(graph, choices, tally.node, tally.behind, tally.mode)


@inline
def _latest(walk: Walk) -> Node:
    """Return a node that ends last."""
    ends, finals = walk.graph.end, walk.graph.finals
    latest = finals[below(walk.rng, len(finals))]
    end = ends[latest]
    for final in finals:
        latest = final if ends[final] > end else latest
        end = max(end, ends[final])
    return np.uint64(latest)


@inline
def _note(walk: Walk, choices: Choices | None, makespan: int) -> None:
    """Keep the shortest schedule and, among equals, the one that wastes least."""
    tally = walk.tally[0]
    if makespan < tally.best or (makespan == tally.best and tally.excess < tally.least_excess):
        tally.best, tally.least_excess = makespan, tally.excess
        for place in range(len(walk.best)):
            node = walk.best[place] = walk.graph.order[place]
            if choices is not None:
                choices.best[node] = choices.mode[node]


@inline
def _bar_return(walk: Walk, choices: Choices | None) -> None:
    """Make it tabu to undo the chosen move."""
    graph, tally = walk.graph, walk.tally[0]
    until = tally.moves + walk.tenure + below(walk.rng, walk.tenure + 1)
    if choices is not None:
        own = choices.mode[real(graph, tally.node)]
        if own != tally.mode:
            choices.banned_until[own] = until
            tally.excess += choices.modes[tally.mode].excess - choices.modes[own].excess
            return
    make_tabu(walk, tally.node, after(graph, tally.node), until)
