"""Branch and bound on disjunctions (Carlier and Pinson, 1989): meet a deadline, or prove that no schedule does."""

from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import inline, kernel

from ..shop import Order, Shop
from .propagation import Windows, make_windows, narrow

PAUSED, FOUND, REFUTED = range(3)

# From the root down: the operation put first, the one put second, and whether the other way round is already refuted.
Path = list[list[int]]


class Branch(NamedTuple):
    """Where a search stopped. It may go on from `path` with the same deadline or an earlier one."""

    path: Path
    order: Order | None  # of a schedule that meets the deadline
    refuted: bool


def pairs(shop: Shop) -> int:
    """Count the pairs of operations that share a machine: no path is longer."""
    counts = np.bincount(shop.machine)
    return int(counts @ (counts - 1)) // 2


def branch(shop: Shop, deadline: int, path: Path, work: int) -> Branch:
    """Search depth first from `path`, and look at about `work` pairs of operations."""
    levels = pairs(shop) + 1
    arcs, heads = np.zeros((levels, 3), np.int64), np.empty((levels, 2, shop.size), np.int64)
    arcs[: len(path)], heads[0] = np.reshape(path, (-1, 3)), (shop.heads, shop.tails)
    outcome, depth = _descend(make_windows(shop, deadline, work), heads, arcs, len(path))
    order = np.argsort(heads[depth, 0], kind="stable") if outcome == FOUND else None
    return Branch(arcs[:depth].tolist(), order, outcome == REFUTED)


@kernel
def _descend(windows: Windows, heads: np.ndarray, arcs: np.ndarray, known: int) -> tuple[int, int]:
    """Follow the `known` arcs as far as they still fit, and search on. Return the outcome and the path's length."""
    depth = 0
    while True:
        fits = narrow(windows, heads[depth], arcs[:depth])
        if windows.work[0] <= 0:
            return PAUSED, known
        if not fits:
            while depth and arcs[depth - 1, 2]:
                depth -= 1
            if not depth:
                return REFUTED, 0
            arc, known = arcs[depth - 1], depth
            arc[0], arc[1], arc[2] = arc[1], arc[0], True
        elif depth < known or _choose(windows, heads[depth, 0], heads[depth, 1], arcs[depth]):
            depth += 1
            known = max(known, depth)
        else:
            return FOUND, depth
        for side in range(2):
            for operation in range(len(windows.ticks)):
                heads[depth, side, operation] = heads[depth - 1, side, operation]


@inline
def _choose(windows: Windows, head: np.ndarray, tail: np.ndarray, arc: np.ndarray) -> bool:
    """Of the pairs that clash at their earliest starts, take the tightest for its size, and its roomier way round.

    Tell whether there is any: if not, the heads are a schedule.
    """
    ticks, least = windows.ticks, np.inf
    for machine in range(len(windows.stale)):
        queue = windows.queues[0, windows.offsets[machine] : windows.offsets[machine + 1]]
        for place in range(len(queue)):
            one = queue[place]
            for other in queue[:place]:
                if -ticks[one] < head[one] - head[other] < ticks[other]:
                    room = windows.deadline + 1 - ticks[one] - ticks[other]
                    ahead, behind = room - head[one] - tail[other], room - head[other] - tail[one]
                    slack = ahead / ticks[one] * behind / ticks[other]
                    if slack < least:
                        least = slack
                        arc[0], arc[1], arc[2] = (one, other, False) if ahead > behind else (other, one, False)
    return least < np.inf
