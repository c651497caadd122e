"""Simulated annealing on weighted tardiness, under every rule.

The longest paths to the late jobs form a tree, and each node's `flow` is the weight of the jobs below it. Moves are
drawn on that tree. Operations are kept in order of their ends, and a move is timed exactly in that order; but the flows
give a rising estimate of the outcome, by which most moves are given up after a few operations.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_alloc.core.task import Task
from deap_alloc.support.compiled import Index, Record, below, float_kernel, inline, records, routine, stream, uniform

from .graph import Graph, Node, awaited, link, retime, totals, unlink
from .shop import FlexibleShop, Sequence

GAP = 2**24  # between the ranks of neighbours in the order, for the operations that a move puts there
SLICE = 3_000_000  # of work between two looks at the clock: about 20 ms
MOVE_WORK = 25  # Work is counted in operations timed, and drawing a move costs as much as this many.

STAGES = 20  # of temperature, at least
TARGET = 0.5  # To shorten a schedule, its jobs are due this many mean durations before it ends.
FIRM = 4.0  # and a job that must not be any later counts this many times.

# A step of a move: an operation with its former mode, neighbour, rank and working time.
STEP = records(f8="worked", i8="rank", u4="operation mode before")
# The move in hand has `steps`, of which `changes` alter a queue. It changes the order from place `low` up to `high`.
TALLY = records(f8="tardiness makespan", i8="work steps changes low high critical")


class Cooling(NamedTuple):
    """Temperatures are in mean durations times mean weights."""

    hot: float
    cold: float
    work: int


class Mix(NamedTuple):
    """How moves are drawn. Results change little with any of these. Times are in mean durations."""

    reassign: float = 0.4  # the share of the moves that go to another machine, if there is one
    shift: float = 0.15  # and of those that shift a job; the rest stay within a block
    exchange: float = 0.3  # the chance that the operation which is displaced takes the place that is left
    eager: float = 0.3  # the chance that the rest of the job keeps step
    further: float = 0.6  # the chance of passing one more operation
    drift: float = 1.5  # the most that an operation is shifted on its way to another machine
    reach: float = 8.0  # and that a job is


class Walk(NamedTuple):
    graph: Graph
    order: np.ndarray
    ends: np.ndarray  # by place in the order
    trial: np.ndarray  # the order under the move in hand, where it differs
    critical: np.ndarray  # the operations with flow
    steps: np.ndarray
    tally: np.ndarray  # one record, which holds the tardiness and the makespan of `best`
    best: Sequence
    rng: np.ndarray
    mix: Mix


class Move(NamedTuple):
    """Puts an operation before the one at place `slot`, to end at about `end`. If `other` is another, the two trade."""

    operation: Node
    mode: Node
    slot: int
    end: float
    other: Node


MIX = Mix()


def anneal(
    shop: FlexibleShop, sequence: Sequence, cooling: Cooling, bound: float, task: Task, shorten: bool
) -> Sequence:
    """Return the least tardy sequence met and, among equals, the shortest.

    The walk lowers the tardiness or, to `shorten`, the makespan. It stops if that meets the bound.
    """
    walk = _start(shop, sequence, task.seed)
    nodes, jobs, tally = walk.graph.nodes, walk.graph.jobs, walk.tally[0]
    weights, dues = jobs["weight"] * np.isfinite(jobs["due"]), jobs["due"]
    limits = np.where(weights > 0, np.maximum(dues, nodes["end"][jobs["last"]]), np.inf)
    scale = shop.unit * (1 if shorten or not weights.any() else weights[weights > 0].mean())
    while tally["work"] < cooling.work and tally["makespan" if shorten else "tardiness"] > bound and not task.expired():
        if shorten:
            dues = np.minimum(limits, target := tally["makespan"] - TARGET * shop.unit)
            weights = np.where(dues < target, FIRM, 1.0)
        nodes["weight"][jobs["last"]], nodes["due"][jobs["last"]] = weights, np.where(weights > 0, dues, 0)
        until = min(cooling.work, tally["work"] + min(SLICE, 1 + cooling.work // STAGES))
        _walk(walk, until, scale * cooling.hot * (cooling.cold / cooling.hot) ** (tally["work"] / cooling.work))
    return walk.best


def _start(shop: FlexibleShop, sequence: Sequence, seed: int) -> Walk:
    graph, size, tally = shop.timetable(sequence).graph, shop.size, np.zeros(1, TALLY)
    nodes, scratch = graph.nodes, np.empty((2, size + 1), np.uint32)
    nodes["kept_end"], nodes["kept_worked"], nodes["kept_window"] = nodes["end"], nodes["worked"], nodes["window"]
    nodes["rank"][-1] = (size + 2) * GAP
    tally["tardiness"] = tally["makespan"] = np.inf
    order = sequence.order[np.argsort(nodes["end"][sequence.order], kind="stable")]
    best, mix = (
        Sequence(order.copy(), sequence.modes.copy()),
        MIX._replace(drift=MIX.drift * shop.unit, reach=MIX.reach * shop.unit),
    )
    return Walk(
        graph, order, np.empty(size), scratch[0], scratch[1], np.zeros(size, STEP), tally, best, stream(seed), mix
    )


@float_kernel
def _walk(walk: Walk, until: int, temperature: float) -> None:
    tally = walk.tally[0]
    _commit(walk, 0)
    while tally.work < until and tally.critical:
        tally.work += MOVE_WORK
        tally.steps, tally.changes, tally.low, tally.high = 0, 0, walk.graph.size, 0
        _propose(walk)
        reached = _try(walk, -temperature * math.log(1 - uniform(walk.rng))) if tally.changes else tally.low
        if reached > walk.graph.size:
            for place in range(tally.low, tally.high):
                walk.order[place] = walk.trial[place]
            _commit(walk, tally.low)
        else:
            _undo(walk, reached)
    tally.work = max(tally.work, until)


@inline
def _propose(walk: Walk) -> None:
    """Draw a move of a critical operation, and make it in the machines' queues."""
    graph, rng, mix = walk.graph, walk.rng, walk.mix
    operation = walk.critical[below(rng, walk.tally[0].critical)]
    node, draw, eager = graph.nodes[operation], uniform(rng), uniform(rng) < mix.eager
    if draw < mix.reassign and graph.first_mode[operation + 1] - graph.first_mode[operation] > 1:
        move = _to_other_machine(walk, operation)
    elif draw > 1 - mix.shift:
        end, eager = node.end + (uniform(rng) - uniform(rng)) * mix.reach, True
        move = Move(operation, node.mode, _slot(walk, end), end, operation)
    elif node.parent == node.before and node.before < graph.size:
        move = _earlier(walk, operation) if uniform(rng) < 0.5 else _later(walk, node.before)
    else:
        return
    node = graph.nodes[move.operation]
    back = Move(move.other, _mode_on(graph, move.other, node.machine), _place(node), node.end, move.other)
    trades = graph.modes[back.mode].machine == node.machine and not _same_job(graph, move.operation, move.other)
    if move.other == move.operation or trades:
        for turn in range(1 + trades):
            _make(walk, back if turn else move, eager)


@inline
def _to_other_machine(walk: Walk, operation: Node) -> Move:
    """The quicker machines are the likelier."""
    graph, rng, node, first = walk.graph, walk.rng, walk.graph.nodes[operation], walk.graph.first_mode[operation]
    choice = first + int(uniform(rng) ** 2 * (graph.first_mode[operation + 1] - first - 1))
    mode, end = np.uint32(choice + (choice >= node.mode)), node.end + (uniform(rng) - uniform(rng)) * walk.mix.drift
    slot = _slot(walk, end)
    if uniform(rng) < walk.mix.exchange:
        other = _last_before(walk, operation, graph.modes[mode].machine, slot * GAP + GAP // 2)
        if other < graph.size:
            return Move(operation, mode, _place(graph.nodes[other]), graph.nodes[other].end, other)
    return Move(operation, mode, slot, end, operation)


@inline
def _earlier(walk: Walk, operation: Node) -> Move:
    nodes = walk.graph.nodes
    node, passed = nodes[operation], nodes[operation].before
    while nodes[passed].before < walk.graph.size and uniform(walk.rng) < walk.mix.further:
        passed = nodes[passed].before
    other = passed if passed != node.before and uniform(walk.rng) < walk.mix.exchange else operation
    return Move(
        operation, node.mode, _place(nodes[passed]), nodes[passed].end - nodes[passed].duration + node.duration, other
    )


@inline
def _later(walk: Walk, operation: Node) -> Move:
    nodes = walk.graph.nodes
    passed = nodes[nodes[operation].after]
    while passed.after < walk.graph.size and uniform(walk.rng) < walk.mix.further:
        passed = nodes[passed.after]
    return Move(operation, nodes[operation].mode, _place(passed) + 1, passed.end, operation)


@inline
def _same_job(graph: Graph, one: Node, other: Node) -> bool:
    node, last = min(one, other), max(one, other)
    while node < last:
        node = graph.nodes[node].following
    return node == last


@inline
def _mode_on(graph: Graph, operation: Node, machine: Node) -> Node:
    """Return the operation's mode on a machine or, if it has none, its last."""
    mode = graph.first_mode[operation]
    while mode + 1 < graph.first_mode[operation + 1] and graph.modes[mode].machine != machine:
        mode = np.uint32(mode + 1)
    return mode


@inline
def _place(node: Record) -> int:
    """Return the place of an operation that has not moved."""
    return node.rank // GAP - 1


@inline
def _is_moved(node: Record) -> bool:
    return node.rank % GAP != 0


@inline
def _slot(walk: Walk, end: float) -> int:
    """Return the first place whose operation ends after this time."""
    low, count = 0, len(walk.ends)
    while count > 1:
        half = count >> 1
        low += half * (walk.ends[np.uint64(low + half - 1)] <= end)
        count -= half
    return low + (walk.ends[low] <= end)


@inline
def _make(walk: Walk, move: Move, eager: bool) -> None:
    """The rest of the job gives way if it must or, if the move is `eager`, if it would wait or be waited for."""
    graph, nodes = walk.graph, walk.graph.nodes
    operation, mode, slot, end, _ = move
    later = slot > _place(nodes[operation])
    while True:
        node = nodes[operation]
        _step(walk, operation, mode, slot, 1 if later else -1)
        operation = node.following if later else node.previous
        if operation >= graph.size:
            return
        place, mode = _place(nodes[operation]), nodes[operation].mode
        end += nodes[operation].duration if later else -node.duration
        if later and (place < slot or (eager and nodes[operation].end < end)):
            slot = max(slot, place + 1, _slot(walk, end))
        elif not later and (place >= slot or (eager and nodes[operation].end > end)):
            slot = min(slot, place, _slot(walk, end))
        else:
            return


@inline
def _step(walk: Walk, operation: Node, mode: Node, slot: int, direction: int) -> None:
    """Relink one operation, and note how to undo that."""
    graph, tally, node = walk.graph, walk.tally[0], walk.graph.nodes[operation]
    step, place, after = walk.steps[tally.steps], _place(node), graph.nodes[node.after]
    step.operation, step.mode, step.before = operation, node.mode, node.before
    step.rank, step.worked = node.rank, node.kept_worked
    tally.steps += 1
    tally.low, tally.high = min(tally.low, slot, place), max(tally.high, slot, place + 1)
    if node.after < graph.size and after.parent == operation:
        tally.high = max(tally.high, after.rank // GAP)
    rank = slot * GAP + GAP // 2 + direction * tally.steps
    before = _last_before(walk, operation, graph.modes[mode].machine, rank)
    before = node.before if before == operation else before
    tally.changes += before != node.before
    unlink(graph, operation)
    link(graph, operation, mode, before)
    node.rank = rank


@inline
def _last_before(walk: Walk, operation: Node, machine: Node, rank: int) -> Node:
    """Return the last node on a machine that has a lower rank."""
    nodes, place = walk.graph.nodes, rank // GAP
    while nodes[operation].machine != machine:
        place -= 1
        operation = walk.order[place] if place >= 0 else machine
    while nodes[operation].rank > rank:
        operation = nodes[operation].before
    while nodes[nodes[operation].after].rank < rank:
        operation = nodes[operation].after
    return operation


@inline
def _try(walk: Walk, allowance: float) -> Index:
    """Time the move in hand until it seems to cost more than is allowed. Return the place reached, or one past all."""
    graph, tally, nodes = walk.graph, walk.tally[0], walk.graph.nodes
    _merge(walk)
    if len(graph.parts) and not _parts_come_first(walk):
        return tally.low
    for place in range(np.uint64(tally.low), np.uint64(tally.high)):
        retime(graph, nodes[walk.trial[place]])
    change = 0.0
    if graph.has_downtime:
        _convert_clocks(walk)
    for place in range(np.uint64(tally.low), np.uint64(tally.high)):
        change += _rise(graph, nodes[walk.trial[place]])
    for place in range(np.uint64(tally.high), np.uint64(graph.size)):
        if change > allowance:
            return np.int64(place)
        node = nodes[walk.order[place]]
        retime(graph, node)
        change += _rise(graph, node)
    return graph.size + (change <= allowance)


@inline
def _convert_clocks(walk: Walk) -> None:
    """An operation that changes machines has its delay measured in plain time."""
    for at in range(walk.tally[0].steps):
        node = walk.graph.nodes[walk.steps[at].operation]
        if node.mode != walk.steps[at].mode:
            node.kept_worked = node.worked - (node.end - node.kept_end)


@inline
def _rise(graph: Graph, node: Record) -> float:
    """Return what a node's new time adds to the estimate. Over all nodes, that sums to the change in tardiness."""
    parent = graph.nodes[node.parent]
    own = node.weight * (max(node.end, node.due) - max(node.kept_end, node.due))
    return own + node.passed * (node.worked - node.kept_worked) - node.flow * (parent.worked - parent.kept_worked)


@inline
def _merge(walk: Walk) -> None:
    """Write the order under the move in hand."""
    tally, nodes, trial = walk.tally[0], walk.graph.nodes, walk.trial
    end = tally.low
    for place in range(np.uint64(tally.low), np.uint64(tally.high)):
        trial[np.uint64(end)] = walk.order[place]
        end += not _is_moved(nodes[walk.order[place]])
    for step in range(tally.steps):
        operation, place = walk.steps[step].operation, end + step
        while place > tally.low and nodes[trial[np.uint64(place - 1)]].rank > nodes[operation].rank:
            trial[np.uint64(place)] = trial[np.uint64(place - 1)]
            place -= 1
        trial[place] = operation


@inline
def _parts_come_first(walk: Walk) -> bool:
    graph = walk.graph
    for place in range(walk.tally[0].low, walk.tally[0].high):
        node = graph.nodes[walk.trial[place]]
        job = node.previous - graph.size
        if job >= 0:
            for at in range(graph.first_part[job], graph.first_part[job + 1]):
                if graph.nodes[graph.parts[at]].rank > node.rank:
                    return False
    return True


@inline
def _undo(walk: Walk, reached: Index) -> None:
    graph, tally = walk.graph, walk.tally[0]
    for at in range(tally.steps - 1, -1, -1):
        step, node = walk.steps[at], graph.nodes[walk.steps[at].operation]
        unlink(graph, step.operation)
        link(graph, step.operation, step.mode, step.before)
        node.rank, node.kept_worked = step.rank, step.worked
    for place in range(np.uint64(tally.low), np.uint64(reached)):
        node = graph.nodes[walk.order[place]]
        node.end, node.worked, node.window = node.kept_end, node.kept_worked, node.kept_window
    tally.work += 2 * (reached - tally.low)


@routine
def _commit(walk: Walk, low: int) -> None:
    """Keep the times from place `low` on, sort by them, and renew the tree and its flows."""
    graph, tally, nodes, order, ends = walk.graph, walk.tally[0], walk.graph.nodes, walk.order, walk.ends
    for place in range(low, graph.size):
        operation = order[np.uint64(place)]
        node = nodes[operation]
        node.kept_end, node.kept_worked, node.kept_window = node.end, node.worked, node.window
        ready = awaited(graph, node)
        node.parent = node.before if nodes[node.before].worked + node.setup + node.duration >= node.worked else ready
        while place and ends[np.uint64(place - 1)] > node.end:
            order[np.uint64(place)], ends[np.uint64(place)] = order[np.uint64(place - 1)], ends[np.uint64(place - 1)]
            place -= 1
        order[np.uint64(place)], ends[np.uint64(place)] = operation, node.end
    for place in range(np.uint64(graph.size)):
        node = nodes[order[place]]
        node.rank, node.passed = (np.int64(place) + 1) * GAP, 0.0
    count = 0
    for place in range(graph.size - 1, -1, -1):
        operation = order[np.uint64(place)]
        node = nodes[operation]
        node.flow = node.passed + node.weight * (node.end > node.due)
        nodes[node.parent].passed += node.flow
        walk.critical[np.uint64(count)] = operation
        count += node.flow > 0
    tally.critical = count
    tally.work += 3 * graph.size - low
    tardiness, makespan = totals(graph)
    if tardiness < tally.tardiness or (tardiness == tally.tardiness and makespan < tally.makespan):
        tally.tardiness, tally.makespan = tardiness, makespan
        for place in range(graph.size):
            walk.best.order[place], walk.best.modes[place] = order[place], nodes[place].mode
