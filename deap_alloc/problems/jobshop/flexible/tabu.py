"""Tabu search for the makespan of a flexible shop with releases and changeovers.

An operation of a critical path moves within its block, as in N7, or to its best place on another machine (Mastrolilli
and Gambardella, 2000). Each move's makespan is estimated in constant time.
"""

import numpy as np

from deap_alloc.core.task import Task
from deap_alloc.support.compiled import below, float_kernel, inline, stream, uniform

from .graph import Node
from .mirror import (
    NODE,
    OPERATION,
    TALLY,
    Tactic,
    Walk,
    detour,
    is_operation,
    job_head,
    job_tail,
    next_on,
    operation_of,
    relink,
    retime,
    setup_of,
    start_of,
    tail_of,
    twin,
)
from .shop import FlexibleShop, Sequence

SLOTS = 2**13  # Of the tabu list. Few are in use at once, and a clash only makes one move too many tabu.
SLICE = 1_500_000  # Moves times operations between two looks at the clock: about 20 ms.


def suits(shop: FlexibleShop) -> bool:
    """Tell whether the estimates hold in this shop, and rounding cannot hide an operation from them."""
    graph = shop.graph
    plain = shop.by_makespan and not graph.has_downtime and not len(graph.parts)
    durations = graph.modes["duration"]
    return plain and durations[durations > 0].min(initial=np.inf) > 1e-14 * shop.horizon


def tabu_search(
    shop: FlexibleShop, sequence: Sequence, moves: int, tactic: Tactic, bound: float, task: Task
) -> Sequence:
    """Return the best sequence met in this many moves, or the first whose makespan reaches the bound."""
    walk, stride = _start(shop, sequence, tactic, task.seed), 1 + SLICE // shop.size
    for done in range(0, moves, stride):
        if _walk(walk, min(moves, done + stride), bound) or task.expired():
            break
    return walk.best


def _start(shop: FlexibleShop, sequence: Sequence, tactic: Tactic, seed: int) -> Walk:
    graph, size = shop.timetable(sequence).graph, shop.size
    given, count = graph.nodes, len(graph.nodes)
    nodes, operations = np.zeros(2 * count, NODE), np.zeros(count, OPERATION)
    real, mirror = nodes[::2], nodes[1::2]
    after = np.where(given["after"] == count - 1, given["machine"], given["after"])
    real["end"], real["before"], real["previous"] = given["end"], 2 * given["before"], 2 * given["previous"]
    real["duration"][:size] = mirror["duration"][:size] = given["duration"][:size]
    real["setup"][:size] = given["setup"][:size]
    mirror["before"], mirror["previous"], mirror["setup"] = (
        2 * after + 1,
        2 * given["following"] + 1,
        real["setup"][after],
    )
    operations["mode"], operations["family"] = given["mode"], given["family"]
    operations["place"][sequence.order] = np.arange(size)
    tally = np.zeros(1, TALLY)
    tally["best"], tally["excess"] = np.inf, graph.modes["excess"][sequence.modes].sum()
    lists = 2 * sequence.order, np.empty(size + 1, np.uint32), 2 * graph.jobs["last"], np.unique(graph.modes["machine"])
    rules = graph.modes, graph.first_mode, graph.changeovers, graph.families
    memory = np.zeros(SLOTS, np.int32), np.zeros(len(graph.modes), np.int32), tally
    return Walk(nodes, operations, *lists, *rules, *memory, Sequence(*map(np.copy, sequence)), tactic, stream(seed))


@float_kernel
def _walk(walk: Walk, until: int, bound: float) -> bool:
    """Make the best move that is not tabu, up to move `until`. Tell whether the bound is reached."""
    tally, low, high = walk.tally[0], 0, len(walk.order) - 1
    while True:
        retime(walk, low, high)
        final = _latest(walk)
        _note(walk, walk.nodes[final].end)
        if tally.best <= bound or tally.moves >= until:
            return tally.best <= bound
        tally.moves += 1
        tally.score, tally.tabu = np.inf, 0
        _scan_path(walk, final)
        if tally.score < np.inf or tally.tabu:
            low, high = _move(walk, tally.node, tally.behind, tally.mode)


@inline
def _latest(walk: Walk) -> Node:
    """Return a node that ends last."""
    latest = walk.finals[below(walk.rng, len(walk.finals))]
    end = walk.nodes[latest].end
    for final in walk.finals:
        latest = final if walk.nodes[final].end > end else latest
        end = max(end, walk.nodes[final].end)
    return latest


@inline
def _note(walk: Walk, makespan: float) -> None:
    """Keep the shortest schedule and, among equals, the one that wastes least."""
    tally = walk.tally[0]
    if makespan < tally.best or (makespan == tally.best and tally.excess < tally.least_excess):
        tally.best, tally.least_excess = makespan, tally.excess
        for place in range(len(walk.order)):
            walk.best.order[place], walk.best.modes[place] = walk.order[place] >> 1, walk.operations[place].mode


@inline
def _scan_path(walk: Walk, last: Node) -> None:
    """Trace a critical path back from `last`, and offer the moves of each block: a run on one machine."""
    for source in walk.sources:
        walk.operations[source].cursor = walk.nodes[2 * source].before
    left = len(walk.order)  # No path is longer.
    while is_operation(walk, last):
        first = last
        while True:
            left -= 1
            if left < 0:
                return
            if _is_drawn(walk):
                _offer_other_machines(walk, first)
            if not _waits_for_machine(walk, first):
                break
            first = walk.nodes[first].before
        if first != last:
            for side in range(2):
                _offer_block(walk, twin(last) if side else first, twin(first) if side else last)
        node = walk.nodes[first]
        if job_head(walk, first) < walk.nodes[node.before].end + node.setup and not is_operation(walk, node.before):
            return
        last = node.previous


@inline
def _is_drawn(walk: Walk) -> bool:
    return walk.tactic.share >= 1 or uniform(walk.rng) < walk.tactic.share


@inline
def _waits_for_machine(walk: Walk, node: Node) -> bool:
    before = walk.nodes[node].before
    job, machine = job_head(walk, node), walk.nodes[before].end + walk.nodes[node].setup
    return is_operation(walk, before) and (machine > job or (machine == job and below(walk.rng, 2) == 0))


@inline
def _offer_other_machines(walk: Walk, node: Node) -> None:
    """Offer each place between the nodes that end before the job's head and those within its tail: none is a ring."""
    operation, nodes = np.uint32(node >> 1), walk.nodes
    if walk.first_mode[operation + 1] - walk.first_mode[operation] == 1:
        return
    own, head, tail = walk.operations[operation].mode, job_head(walk, node), job_tail(walk, node)
    before, after = nodes[node].before, next_on(walk, node)
    left = nodes[before].end + setup_of(walk, own, before, after) + tail_of(walk, after)
    saved = walk.modes[own].excess + detour(walk, own, before, node, after)
    for mode in range(walk.first_mode[operation], walk.first_mode[operation + 1]):
        duration, wasted = walk.modes[mode].duration, walk.modes[mode].excess - saved
        if mode == own or max(left, head + duration + tail) + walk.tactic.thrift * wasted > walk.tally[0].score:
            continue
        source = walk.operations[walk.modes[mode].machine]
        behind = source.cursor  # The path runs back in time, so the place is near the last one.
        while nodes[next_on(walk, behind)].end <= head and is_operation(walk, next_on(walk, behind)):
            behind = next_on(walk, behind)
        while nodes[behind].end > head and is_operation(walk, behind):
            behind = nodes[behind].before
        source.cursor = behind
        while True:
            ahead = next_on(walk, behind)
            enter, leave = setup_of(walk, mode, behind, node), setup_of(walk, mode, node, ahead)
            estimate = max(
                left, max(head, nodes[behind].end + enter) + duration + max(tail, leave + tail_of(walk, ahead))
            )
            charge = walk.tactic.thrift * (wasted + detour(walk, mode, behind, node, ahead))
            if estimate + charge <= walk.tally[0].score:
                _offer(walk, node, behind, mode, estimate, charge, walk.banned_until[mode] >= walk.tally[0].moves)
            if tail_of(walk, ahead) <= tail:
                break
            behind = ahead


@inline
def _offer_block(walk: Walk, first: Node, last: Node) -> None:
    """Offer to move the first node of a block behind any other, and any behind the last. With changeovers, any."""
    node, changes = first, walk.families > 1
    while node != last:
        anywhere = changes or (node == first and job_head(walk, first) > 0)  # Nothing gains where the path ends.
        if (anywhere or (job_tail(walk, last) > 0 and _can_follow(walk, node, last))) and _is_drawn(walk):
            _offer_later(walk, node, last, anywhere)
        node = next_on(walk, node)


@inline
def _can_follow(walk: Walk, node: Node, other: Node) -> bool:
    """Tell whether `node` surely can go behind `other`: no path leads there from the next operation of its job."""
    successor = walk.nodes[twin(node)].previous
    # Its tail less its duration could round down, and so let a ring through.
    beyond = start_of(walk, successor) if is_operation(walk, successor) else walk.nodes[successor].end
    return (beyond < tail_of(walk, other)) & (successor != twin(other))


@inline
def _offer_later(walk: Walk, node: Node, last: Node, anywhere: bool) -> None:
    """Offer to move a node behind the last of its block or, if it may go `anywhere`, behind each on the way."""
    nodes, mode = walk.nodes, operation_of(walk, node).mode
    behind, ahead = nodes[node].before, next_on(walk, node)
    # Of the nodes passed: when they free the machine, and the longest path that leaves them for a job.
    free, leaving, is_tabu, saved = nodes[behind].end, 0.0, False, detour(walk, mode, behind, node, ahead)
    while behind != last and _can_follow(walk, node, ahead):
        free = max(free + setup_of(walk, mode, behind, ahead), job_head(walk, ahead)) + nodes[ahead].duration
        behind, ahead = ahead, next_on(walk, ahead)
        leaving = max(leaving, free + job_tail(walk, behind))
        is_tabu |= walk.tabu_until[_slot(behind, node)] >= walk.tally[0].moves
        if anywhere or behind == last:
            head = max(free + setup_of(walk, mode, behind, node), job_head(walk, node))
            tail = max(setup_of(walk, mode, node, ahead) + tail_of(walk, ahead), job_tail(walk, node))
            estimate = max(leaving, head + nodes[node].duration + tail)
            charge = walk.tactic.thrift * (detour(walk, mode, behind, node, ahead) - saved)
            if estimate + charge <= walk.tally[0].score:
                _offer(walk, node, behind, mode, estimate, charge, is_tabu)


@inline
def _offer(walk: Walk, node: Node, behind: Node, mode: Node, estimate: float, charge: float, is_tabu: bool) -> None:
    """Choose a move if it is the best so far. A tabu one must promise a record in its block, or be the last resort."""
    tally = walk.tally[0]
    if is_tabu and (estimate >= tally.best or mode != operation_of(walk, node).mode):
        tally.tabu += 1
        chosen = tally.score == np.inf and below(walk.rng, tally.tabu) == 0
    else:
        tally.ties = tally.ties + 1 if estimate + charge == tally.score else 1
        tally.score = estimate + charge
        chosen = tally.ties == 1 or below(walk.rng, tally.ties) == 0
    if chosen:
        tally.node, tally.behind, tally.mode = node, behind, mode


@inline
def _slot(earlier: Node, later: Node) -> Node:
    """Return the slot that makes it tabu for one node to come before another."""
    return (np.uint64(earlier) * np.uint64(2731) + np.uint64(later)) & np.uint64(SLOTS - 1)


@inline
def _move(walk: Walk, node: Node, behind: Node, mode: Node) -> tuple[int, int]:
    """Make a move, and its undoing tabu. Return the first and the last place whose times may have changed."""
    operation, tally, tenure = operation_of(walk, node), walk.tally[0], walk.tactic.tenure
    until = tally.moves + tenure + below(walk.rng, tenure + 1)
    if mode == operation.mode:
        walk.tabu_until[_slot(node, behind)] = walk.tabu_until[_slot(twin(behind), twin(node))] = until
    else:
        walk.banned_until[operation.mode] = until
    return relink(walk, node, behind, mode)
