"""Annealing at the seam of a forward and a backward pass, for the makespan of a shop with steady resources.

A pass builds the schedule anew from one end, while the rest stands as the last pass built it from the other. At the
seam, each job, machine and unit has a head and a tail, and their greatest sum is the makespan. So a change to the few
operations there is judged exactly by placing only those, however large the shop and however many its alternatives.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_alloc.core.task import Task
from deap_alloc.support.compiled import Record, below, float_kernel, inline, routine, uniform
from deap_alloc.support.reference import by_reference

from .cooling import stages
from ..flexible.graph import Node
from ..flexible.shop import FlexibleShop, Sequence
from .board import NEVER, Board, best_of, board_of, copy, following, note, place

from deap_alloc.support.compiled import records

K = dict(
    hot=0.02,
    cold=0.008,
    margin=0.4,
    width=1.8,
    trials=7.0,
    reassign=0.7,
    thrift=0.075,
    stride=0.3,
    bias=2.8,
    trade=0.45,
    further=0.25,
    moving=0.6,
    swap=0.25,
    level=1.0,
)
KNOBS = records(f8=" ".join(K))


class Seam(NamedTuple):
    board: Board
    tails: np.ndarray  # the clocks of the other side
    facing: np.ndarray  # by clock: the one on the other side that it meets. The first unit to be free meets the last.
    trial: np.ndarray  # the clocks under the move in hand
    kept: np.ndarray  # the order at the seam before that move
    log: np.ndarray  # what each operation of the other side found on its clocks
    width: int  # operations at the seam
    unit: float
    knobs: np.ndarray


def anneal(
    shop: FlexibleShop, units: np.ndarray, sequence: Sequence, heat: float, work: int, bound: float, task: Task
) -> Sequence:
    """Return the shortest sequence met, or the first that meets the bound."""
    board = board_of(shop, units, sequence, task.seed)
    tally, facing = board.tally[0], np.arange(len(board.clocks), dtype=np.uint32)
    for first, last in set(board.needs.tolist()):
        facing[first:last], facing[last] = facing[first:last][::-1], len(facing)
    width = int(np.clip(K["width"] * shop.size * shop.unit / tally["best"], 8, 100))
    logged = shop.size * (1 + units.max() * np.max(board.modes["last"] - board.modes["first"]))
    scratch = board.clocks.copy(), np.empty(width, np.uint32), np.empty(logged)
    seam = Seam(
        board,
        np.append(board.clocks, -2 * NEVER),
        facing,
        *scratch,
        width,
        shop.unit,
        np.array([tuple(K.values())], KNOBS),
    )
    for until, tally["temperature"] in stages(tally, work, heat * K["hot"] * shop.unit, K["cold"] * shop.unit, task):
        if tally["best"] <= bound:
            break
        _walk(seam, until)
    return best_of(shop, board)


@float_kernel
def _walk(given: Seam, until: int) -> None:
    """Make passes. Between two, the order is by the ends as seen from `tally.side`."""
    seam = by_reference(given)
    board = seam.board
    tally, order, size, knobs = board.tally[0], board.order, len(board.order), seam.knobs[0]
    stride = max(1, int(seam.width * knobs.stride))
    while tally.work < until:
        makespan = _turn(seam)
        tally.target, high = tally.best + knobs.level * (makespan - tally.best) - knobs.margin * seam.unit, 0
        for low in range(0, size, stride):
            while high < min(size, low + seam.width):
                _lift(seam, order[high])
                high += 1
            _anneal(seam, low, high, int(stride * knobs.trials))
            for at in range(low, min(size, low + stride)):
                place(board, board.clocks, tally.side, order[at])
        note(board, board.clocks, tally.side)
        _sort(order, board.ends[tally.side])
        tally.work += 5 * size


@inline
def _sort(order: np.ndarray, ends: np.ndarray) -> None:
    for at in range(1, len(order)):
        node = order[at]
        while at and ends[order[at - 1]] > ends[node]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = node


@inline
def _turn(seam: Seam) -> float:
    """Build the schedule again, so that it can be taken apart from its far end, and turn to that end."""
    board, tails = seam.board, seam.tails[:-1]
    tally, order = board.tally[0], board.order
    copy(tails, board.origins[tally.side])
    tally.logged = 0
    for node in order:
        mode = board.modes[board.nodes[node].mode]
        for at in range(mode.first, mode.last):
            for unit in range(board.needs[at].first, board.needs[at].last):
                seam.log[tally.logged] = tails[unit]
                tally.logged += 1
        seam.log[tally.logged] = tails[mode.machine]
        tally.logged += 1
        place(board, tails, tally.side, node)
    makespan = note(board, tails, tally.side)
    for at in range(len(order) // 2):
        order[at], order[-1 - at] = order[-1 - at], order[at]
    tally.side = 1 - tally.side
    copy(board.clocks, board.origins[tally.side])
    return makespan


@inline
def _lift(seam: Seam, node: Node) -> None:
    """Take the nearest operation off the other side."""
    board = seam.board
    tally, mode = board.tally[0], board.modes[board.nodes[node].mode]
    tally.logged -= 1
    seam.tails[mode.machine] = seam.log[tally.logged]
    for at in range(np.int64(mode.last) - 1, np.int64(mode.first) - 1, -1):
        for unit in range(np.int64(board.needs[at].last) - 1, np.int64(board.needs[at].first) - 1, -1):
            tally.logged -= 1
            seam.tails[unit] = seam.log[tally.logged]
    board.ends[1 - tally.side, node] = -NEVER


@inline
def _strain(seam: Seam, low: int, high: int, most: float) -> float:
    """Sum the squares by which the paths across the seam pass the target. Give up once that is surely over `most`."""
    board, clocks = seam.board, seam.trial
    tally, total = board.tally[0], 0.0
    side, target = tally.side, tally.target
    copy(clocks, board.clocks)
    tally.work += high - low + 8
    for at in range(np.uint64(low), np.uint64(high)):
        node = board.order[at]
        over = max(0.0, place(board, clocks, side, node) + board.ends[1 - side, following(side, node)] - target)
        total += over * over
    if total > most:
        return total
    for clock in range(np.uint64(len(clocks))):
        over = max(0.0, clocks[clock] + seam.tails[seam.facing[clock]] - target)
        total += over * over
    return total


@routine
def _anneal(seam: Seam, low: int, high: int, trials: int) -> None:
    """Try so many moves of the operations from place `low` up to `high`."""
    board, knobs = seam.board, seam.knobs[0]
    rng, order, nodes, window = board.rng, board.order, board.nodes, board.order[low:high]
    strain = NEVER
    copy(seam.kept[: high - low], window)
    for trial in range(trials + 1):
        source = below(rng, len(window))
        one = other = nodes[window[source]]
        own = others = one.mode
        if trial and one.modes > 1 and uniform(rng) < knobs.reassign:
            one.mode = one.first_mode + int(uniform(rng) ** knobs.bias * one.modes)
            if board.modes[one.mode].machine != board.modes[own].machine and uniform(rng) < knobs.trade:
                target = _rival(board, window, source, 1 if uniform(rng) < 0.5 else -1, False)
                if target != source:
                    other = nodes[window[target]]
                    others = other.mode
                    other.mode = _mode_on(board, other, board.modes[own].machine)
                    if uniform(rng) < knobs.moving:
                        _exchange(board, window, source, target)
            elif uniform(rng) < knobs.moving or one.mode == own:
                _shift(board, window, source, below(rng, len(window)))
        elif trial:
            step, target = 1 if uniform(rng) < 0.5 else -1, source
            target = _rival(board, window, source, step, True)
            if target == source:
                continue
            if uniform(rng) < knobs.further:
                target += step * below(rng, len(window) - target if step > 0 else target + 1)
            if uniform(rng) < knobs.swap:
                _exchange(board, window, source, target)
            else:
                _shift(board, window, source, target)
        excess = board.modes[one.mode].excess - board.modes[own].excess
        if other.job != one.job or other.first_mode != one.first_mode:
            excess += board.modes[other.mode].excess - board.modes[others].excess
        allowance = -board.tally[0].temperature * math.log(1 - uniform(rng)) - knobs.thrift * excess
        most = strain + allowance * seam.unit
        tried = _strain(seam, low, high, most) if most >= 0 else NEVER
        if tried <= most:
            strain = tried
            copy(seam.kept[: high - low], window)
        else:
            copy(window, seam.kept)
            other.mode, one.mode = others, own


@inline
def _rival(board: Board, window: np.ndarray, source: int, step: int, by_need: bool) -> int:
    """Return the next place in this direction whose operation has the same machine or needs, or else `source`."""
    own, at = board.modes[board.nodes[window[source]].mode], source + step
    while 0 <= at < len(window):
        mode = board.modes[board.nodes[window[at]].mode]
        if mode.machine == own.machine or (by_need and mode.first == own.first):
            return at
        at += step
    return source


@inline
def _mode_on(board: Board, node: Record, machine: Node) -> Node:
    """Return one of an operation's quicker modes on a machine or, if it has none, its own."""
    found = node.mode
    for mode in range(node.first_mode, node.first_mode + node.modes):
        if board.modes[mode].machine == machine:
            found = np.uint32(mode)
            if uniform(board.rng) < 0.5:
                break
    return found


@inline
def _shift(board: Board, window: np.ndarray, source: int, target: int) -> None:
    """Move an operation to another place. Those of its job that are in the way go with it."""
    step, job, count = 1 if source < target else -1, board.nodes[window[source]].job, 1
    for at in range(source + step, target + step, step):
        node = window[at]
        if board.nodes[node].job == job:
            count += 1
        else:
            for back in range(count):
                window[at - step * back] = window[at - step * (back + 1)]
            window[at - step * count] = node


@inline
def _exchange(board: Board, window: np.ndarray, source: int, target: int) -> None:
    other = window[target]
    _shift(board, window, source, target)
    while window[target] != other:
        target += 1 if target < source else -1
    _shift(board, window, target, source)
