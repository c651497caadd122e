"""Constraint propagation with edge finding (Carlier and Pinson, 1989): the heads and tails that a deadline forces.

A head on side 1 is a tail: time runs backward there, so each rule is written once.
"""

from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import inline, routine

from ..shop import Shop

LONG_AGO = -(2**61)


class Windows(NamedTuple):
    deadline: int
    work: np.ndarray  # one number: the pairs of operations that may still be looked at
    ticks: np.ndarray
    job: np.ndarray
    machine: np.ndarray
    queues: np.ndarray  # for each side, the operations by machine, and last sorted by head
    offsets: np.ndarray  # where each machine's queue begins
    stale: np.ndarray  # for each machine, whether a window has narrowed since its rules ran
    forced: np.ndarray  # scratch: the heads that a machine's rules have found
    finish: np.ndarray  # scratch: when the urgent operations from each place in a queue on can all be done


def make_windows(shop: Shop, deadline: int, work: int) -> Windows:
    queues = np.tile(np.argsort(shop.machine, kind="stable").astype(np.uint32), (2, 1))
    counts = np.bincount(shop.machine)
    offsets, stale = np.append(0, counts.cumsum()), np.ones(len(counts), bool)
    scratch = np.zeros((2, shop.size), np.int64)
    return Windows(deadline, np.array([work]), shop.ticks, shop.job, shop.machine, queues, offsets, stale, *scratch)


@routine
def narrow(windows: Windows, heads: np.ndarray, arcs: np.ndarray) -> bool:
    """Raise both sides' heads until no rule has more to say, or the work is spent. False means that nothing fits.

    Each of `arcs` puts its first operation before its second.
    """
    changed = True
    while changed and windows.work[0] > 0:
        for arc in range(len(arcs)):
            _follow(windows, heads[0], arcs[arc, 0], arcs[arc, 1])
            _follow(windows, heads[1], arcs[arc, 1], arcs[arc, 0])
        last = len(windows.job) - 1
        windows.work[0] -= last + len(arcs)
        for operation in range(last):
            if windows.job[operation] == windows.job[operation + 1]:
                _follow(windows, heads[0], operation, operation + 1)
            if windows.job[last - operation] == windows.job[last - operation - 1]:
                _follow(windows, heads[1], last - operation, last - operation - 1)
        changed = False
        for machine in range(len(windows.stale)):
            if windows.stale[machine]:
                windows.stale[machine], changed = False, True
                for side in range(2):
                    queue = windows.queues[side, windows.offsets[machine] : windows.offsets[machine + 1]]
                    if not _narrow_queue(windows, queue, heads[side], heads[1 - side]):
                        return False
    return True


@inline
def _raise(windows: Windows, head: np.ndarray, operation: int, time: int) -> None:
    if time > head[operation]:
        head[operation] = time
        windows.stale[windows.machine[operation]] = True


@inline
def _follow(windows: Windows, head: np.ndarray, earlier: int, later: int) -> None:
    _raise(windows, head, later, head[earlier] + windows.ticks[earlier])


@inline
def _narrow_queue(windows: Windows, queue: np.ndarray, head: np.ndarray, tail: np.ndarray) -> bool:
    windows.work[0] -= len(queue) ** 2
    _sort(queue, head)
    for operation in queue:
        windows.forced[operation] = _after_predecessors(windows, queue, head, tail, operation)
    for operation in queue:
        if not _find_edges(windows, queue, head, tail, tail[operation]):
            return False
    for operation in queue:
        _raise(windows, head, operation, windows.forced[operation])
    return True


@inline
def _sort(queue: np.ndarray, head: np.ndarray) -> None:
    for place in range(1, len(queue)):
        while place and head[queue[place - 1]] > head[queue[place]]:
            queue[place - 1], queue[place] = queue[place], queue[place - 1]
            place -= 1


@inline
def _after_predecessors(windows: Windows, queue: np.ndarray, head: np.ndarray, tail: np.ndarray, operation: int) -> int:
    """Return when the machine can have done all that would be late behind `operation`."""
    room, free = windows.deadline - head[operation] - windows.ticks[operation], 0
    for other in queue:
        done = max(free, head[other]) + windows.ticks[other]
        free = done if (windows.ticks[other] + tail[other] > room) & (other != operation) else free
    return free


@inline
def _find_edges(windows: Windows, queue: np.ndarray, head: np.ndarray, tail: np.ndarray, least_tail: int) -> bool:
    """Edge finding: tell whether the urgent operations, those with this tail or more, can be done in time.

    Any other that would make some of them late must wait for all of those.
    """
    due, load, finish = windows.deadline - least_tail, 0, 0
    for place in range(len(queue) - 1, -1, -1):
        operation = queue[np.uint64(place)]
        if tail[operation] >= least_tail:
            load += windows.ticks[operation]
            finish = max(finish, head[operation] + load)
        windows.finish[operation] = finish
    earlier = LONG_AGO  # `finish` of the sets that begin before this place
    for operation in queue:
        ticks = windows.ticks[operation]
        if tail[operation] >= least_tail:
            earlier = max(earlier, head[operation] + load)
            load -= ticks
        elif earlier + ticks > due:
            windows.forced[operation] = max(windows.forced[operation], finish)
        elif head[operation] + load + ticks > due:
            windows.forced[operation] = max(windows.forced[operation], windows.finish[operation])
    return finish <= due
