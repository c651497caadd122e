"""Simulated annealing on weighted tardiness, under every rule.

The longest paths to the late jobs form a tree, and each node's `flow` is the weight of the jobs below it. Moves are
drawn on that tree. Operations are kept in order of their ends, and a move is timed exactly in that order; but the flows
give a rising estimate of the outcome, by which most moves are given up after a few operations.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from deap_alloc.core.task import Task
from deap_alloc.support.compiled import Record, below, inline, kernel, records, routine, stream, uniform

from .graph import Graph, Node, awaited, link, retime, sink, totals, unlink, working_time
from .shop import FlexibleShop, Sequence

import os
P = np.array([float(x) for x in os.environ.get("SA", "0.4,0.2,0.25,0.3,0.35,0.3,1,0,0,0,8,0").split(",")])

GAP = 2**24  # between the ranks of neighbours in the order, for the operations that a move puts there
SLICE = 3_000_000  # of work between two looks at the clock: about 20 ms
MOVE_WORK = 25  # Work is counted in operations timed, and drawing a move costs as much as this many.

# A step of a move: an operation with its former mode, neighbour and rank.
STEP = records(f8="worked", i8="rank", u4="operation mode before")
# The move in hand has `steps`, and changes the order from place `low` up to `high`.
TALLY = records(f8="energy tardiness makespan", i8="work steps changes low high critical moves accepted")


class Cooling(NamedTuple):
    """Temperatures are in mean durations times mean weights."""

    hot: float
    cold: float
    work: int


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
    unit: float  # a mean duration
    p: np.ndarray


def anneal(shop: FlexibleShop, sequence: Sequence, cooling: Cooling, bound: float, task: Task, shorten: bool = False) -> Sequence:
    """Return the least tardy sequence met and, among equals, the shortest. It stops at a cost that meets the bound.

    To `shorten`, as for the makespan, all jobs are due a little before the best schedule ends.
    """
    graph, *_ = timetable = shop.timetable(sequence)
    nodes, size, jobs = graph.nodes, shop.size, graph.jobs
    order, unit = sequence.order[np.argsort(nodes["end"][sequence.order], kind="stable")], float(nodes["duration"][:size].mean())
    best, scratch = Sequence(order.copy(), sequence.modes.copy()), np.empty((2, size + 1), np.uint32)
    walk = Walk(graph, order, np.empty(size), *scratch, np.zeros(size, STEP), np.zeros(1, TALLY), best, stream(task.seed), unit, P)
    tally = walk.tally[0]
    tally["tardiness"], tally["makespan"] = 0 if shop.by_makespan else timetable.cost, timetable.makespan
    nodes["kept_end"], nodes["kept_worked"], nodes["kept_window"] = nodes["end"], nodes["worked"], nodes["window"]
    nodes["rank"][-1] = (size + 2) * GAP
    weights, dues = jobs["weight"], jobs["due"]
    limits = dues if shop.by_makespan else np.maximum(dues, nodes["end"][jobs["last"]])
    scale = unit * (1 if shorten else weights.mean())
    while tally["work"] < cooling.work and not task.expired():
        if tally["makespan" if shorten else "tardiness"] <= bound:
            break
        if shorten:
            target = tally["makespan"] - P[7] * unit - unit * 0.5
            dues = np.full(len(jobs), target) if shop.by_makespan else np.minimum(limits, target)
            weights = np.where(dues < target, 4.0, 1.0)
        nodes["weight"][jobs["last"]], nodes["due"][jobs["last"]] = weights * np.isfinite(dues), np.nan_to_num(dues, posinf=0)
        until = min(cooling.work, tally["work"] + min(SLICE, 1 + cooling.work // 20))
        _walk(walk, until, scale * cooling.hot * (cooling.cold / cooling.hot) ** (tally["work"] / cooling.work))
    STATS[:] += tally["moves"], tally["accepted"]
    return best
STATS = np.zeros(2)


@partial(kernel, fastmath={"nnan", "nsz"})
def _walk(walk: Walk, until: int, temperature: float) -> None:
    tally = walk.tally[0]
    _commit(walk, 0)
    while tally.work < until and tally.critical:
        tally.work += MOVE_WORK
        tally.steps, tally.changes, tally.low, tally.high = 0, 0, walk.graph.size, 0
        _propose(walk)
        if tally.steps:
            tally.moves += 1
            reached = _try(walk, -temperature * math.log(1 - uniform(walk.rng)))
            if reached > walk.graph.size:
                tally.accepted += 1
                for place in range(tally.low, tally.high):
                    walk.order[place] = walk.trial[place]
                _commit(walk, tally.low)
            else:
                _undo(walk, reached)
    tally.work = max(tally.work, until)


@inline
def _propose(walk: Walk) -> None:
    """Draw a move of a critical operation."""
    graph, rng = walk.graph, walk.rng
    operation = walk.critical[below(rng, walk.tally[0].critical)]
    if walk.p[11]:
        rival = walk.critical[below(rng, walk.tally[0].critical)]
        operation = rival if (graph.nodes[rival].flow - graph.nodes[operation].flow) * walk.p[11] > 0 else operation
    node, draw = graph.nodes[operation], uniform(rng)
    choices = graph.first_mode[operation + 1] - graph.first_mode[operation]
    mode, other, eager = node.mode, operation, uniform(rng) < walk.p[3]
    if choices > 1 and draw < walk.p[0]:
        mode = _other_mode(walk, operation)
        end = node.end + (uniform(rng) - uniform(rng)) * walk.unit * 2 * walk.p[6]
        slot = _slot(walk, end)
        if draw < walk.p[1]:
            other = _last_before(walk, operation, graph.modes[mode].machine, slot * GAP + GAP // 2)
            if other >= graph.size or graph.nodes[other].rank < 0:
                return
            slot, end = _place(graph.nodes[other]), graph.nodes[other].end
    elif draw > 1 - walk.p[2]:
        end = node.end + (uniform(rng) - uniform(rng)) * walk.unit * walk.p[10]
        slot, eager = _slot(walk, end), True
    elif node.parent != node.before or node.before >= graph.size:
        return
    elif uniform(rng) < 0.5:
        target = graph.nodes[node.before]
        while target.before < graph.size and uniform(rng) < walk.p[4]:
            target = graph.nodes[target.before]
        slot, end = _place(target), target.end - target.duration + node.duration
        if uniform(rng) < walk.p[8]:
            other = graph.nodes[target.before].after
    else:
        target, operation = node, node.before
        while target.after < graph.size and uniform(rng) < walk.p[4]:
            target = graph.nodes[target.after]
        other, mode = operation, graph.nodes[operation].mode
        slot, end = _place(target) + 1, target.end
    back = _mode_on(graph, other, node.machine)
    if other != operation and graph.modes[back].machine != node.machine:
        return
    place, former = _place(node), node.end
    for turn in range(1 + (other != operation)):
        if turn:
            if _is_moved(graph.nodes[other]) or _same_job(graph, operation, other):
                return
            operation, mode, slot, end = other, back, place, former
        _shift(walk, operation, mode, slot, end, eager)


@inline
def _same_job(graph: Graph, one: Node, other: Node) -> bool:
    node, last = min(one, other), max(one, other)
    while node < last:
        node = graph.nodes[node].following
    return node == last


@inline
def _other_mode(walk: Walk, operation: Node) -> Node:
    first, own = walk.graph.first_mode[operation], walk.graph.nodes[operation].mode
    draw = uniform(walk.rng)
    draw = draw * draw if walk.p[9] else draw
    mode = first + int(draw * (walk.graph.first_mode[operation + 1] - first - 1))
    return np.uint32(mode + (mode >= own))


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
def _shift(walk: Walk, operation: Node, mode: Node, slot: int, end: float, eager: bool) -> None:
    """Put an operation before the one at place `slot`, where it should end at about `end`.

    The rest of its job gives way if it must or, if the move is `eager`, if it would have to wait or be waited for.
    """
    graph, nodes = walk.graph, walk.graph.nodes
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
    step.operation, step.mode, step.before, step.rank = operation, node.mode, node.before, node.rank
    tally.steps += 1
    tally.low, tally.high = min(tally.low, slot, place), max(tally.high, slot, place + 1)
    if after.parent == operation:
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
def _try(walk: Walk, allowance: float) -> int:
    """Time the move in hand until it seems to cost more than is allowed. Return the place reached, or one past all."""
    graph, tally, nodes = walk.graph, walk.tally[0], walk.graph.nodes
    if not tally.changes:
        return tally.low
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
            walk.steps[at].worked = node.kept_worked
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
def _undo(walk: Walk, reached: int) -> None:
    graph, tally = walk.graph, walk.tally[0]
    for at in range(tally.steps - 1, -1, -1):
        step, node = walk.steps[at], graph.nodes[walk.steps[at].operation]
        if graph.has_downtime and node.mode != step.mode and reached > tally.low:
            node.kept_worked = step.worked
        unlink(graph, step.operation)
        link(graph, step.operation, step.mode, step.before)
        node.rank = step.rank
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
