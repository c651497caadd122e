"""The moves of the anneal on a list: the job that is next gives way, or a later one comes first, or both.

A move takes one or two jobs out of the list and *leads* them: each of their operations is placed at a time of its own,
until the job is back in step.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import Record, below, inline, records, uniform

from ..graph import Graph, Node, awaited
from ..pools import Pools
from ..shop import Sequence
from ..ties import Ties

PASSED = 2**62  # the `placed` of an operation that the sweep has passed
LAST = 1e300  # the key of a job that comes after all others

# Places in the list are counted in breadths: the operations that start within a mean duration.
SWITCH = 0.06  # The share of the moves that only force another mode on the next operation. Of the rest,
DELAY, ADVANCE = 0.22, 0.37  # these shares only delay it, or only bring another forward; the others do both.
DELAY_REACH, ADVANCE_REACH = 2.4, 1.1  # how far, on average
RIVAL = 0.42  # the chance of going on to an operation on the same machine,
RIVAL_REACH = 8  # up to this far
EAGER = 0.27  # the chance that the rest of a job keeps step
RECHOOSE = 0.92  # and that it chooses its modes anew
RESTORE = 0.3  # With an old plan, this share of the moves let the operation that came next there do so again.

KEEPS, MAY_CHANGE, MUST_CHANGE, AS_OF_OLD = range(4)  # its mode

# An operation in the schedule in hand, and its `start` under the move. The graph's node has that move's `end` and
# `mode`. `placed` is the last trial that placed it.
ENTRY = records(f8="start kept_start kept_end", i8="placed", u4="kept_mode is_changed")
MACHINE = records(f8="end", u4="family last")  # `last` is the last node there that an old plan has too.
# A job that a move takes out of the list: its next `operation` is placed before all that started from `key` on.
LEAD = records(f8="key", u4="operation last is_eager chooses")
# An end beyond the `limit`, or a start after a pin, costs `steep` for each tick.
TERMS = records(f8="unit breadth limit steep longest_setup price", i8="sources by_makespan")
# The sweep has passed all that starts before the `floor`, and `late` is the weight of the late jobs still to end.
TALLY = records(f8="stranded cost tardiness makespan floor late", i8="work trial")


class Walk(NamedTuple):
    graph: Graph
    ties: Ties
    order: np.ndarray
    entries: np.ndarray
    origins: np.ndarray  # the machines before any operation. The last serves all that need none.
    machines: np.ndarray  # as the sweep has left them, and under the move in hand
    unused: np.ndarray  # the profiles before any operation
    passed: Pools  # as the sweep has left them
    pools: Pools  # under the move in hand
    copied: np.ndarray  # by pool: the last trial that has its profile
    leads: np.ndarray
    built: np.ndarray  # the operations that the move in hand has placed
    terms: np.ndarray  # one record, as is the next
    tally: np.ndarray
    best: Sequence
    rng: np.ndarray


@inline
def machine_of(walk: Walk, state: int, mode: Node) -> Record:
    return walk.machines[state, min(walk.graph.modes[mode].machine - walk.terms[0].sources, len(walk.origins) - 1)]


@inline
def propose(walk: Walk, place: int) -> bool:
    """Draw a move as one or two leads. Tell whether there is any."""
    rng, graph, order, entries = walk.rng, walk.graph, walk.order, walk.entries
    first, draw, is_eager = order[place], uniform(rng), uniform(rng) < EAGER
    for lead in walk.leads:
        _dismiss(lead)
    if len(walk.ties.operations) and uniform(rng) < RESTORE:
        return _restore(walk, first, is_eager)
    if graph.first_mode[first + 1] - graph.first_mode[first] > 1 and uniform(rng) < SWITCH:
        _lead(walk, 0, first, entries[first].kept_start, is_eager)
        walk.leads[0].chooses = MUST_CHANGE
        return True
    at = _later_place(walk, place, DELAY_REACH if draw < DELAY else ADVANCE_REACH)
    if not DELAY <= draw < DELAY + ADVANCE:
        _lead(walk, 1, first, entries[order[at]].kept_start if at < len(order) else LAST, is_eager)
    if draw < DELAY or at >= len(order):
        return draw < DELAY
    other = _advance(walk, first, order[at], is_eager)
    return other != first and graph.nodes[awaited(graph, graph.nodes[other])].end < entries[other].kept_start


@inline
def _advance(walk: Walk, first: Node, operation: Node, is_eager: bool) -> Node:
    """Let the next operation of this one's job come before the `first`, as soon as it is ready. Return it."""
    graph, entries = walk.graph, walk.entries
    while graph.nodes[operation].previous < graph.size and entries[operation - 1].placed != PASSED:
        operation = np.uint32(operation - 1)
    ready = graph.nodes[awaited(graph, graph.nodes[operation])].end
    _lead(walk, 0, operation, max(entries[first].kept_start, ready), is_eager)
    return operation


@inline
def _restore(walk: Walk, first: Node, is_eager: bool) -> bool:
    """Give a machine the operation that the old plan has next there."""
    machine = machine_of(walk, 0, walk.graph.nodes[first].mode)
    if uniform(walk.rng) < 0.5:
        machine = walk.machines[0, below(walk.rng, len(walk.origins))]
    operation = walk.ties.after[machine.last]
    if operation >= walk.graph.size or walk.entries[operation].placed == PASSED:
        return False
    _advance(walk, first, operation, is_eager)
    walk.leads[0].chooses = AS_OF_OLD
    return walk.entries[operation].is_changed != 0


@inline
def _later_place(walk: Walk, place: int, reach: float) -> int:
    nodes, modes, order, breadth = walk.graph.nodes, walk.graph.modes, walk.order, walk.terms[0].breadth
    at = place + 1 + int(-math.log(1 - uniform(walk.rng)) * reach * breadth)
    if uniform(walk.rng) < RIVAL:
        machine, last = modes[nodes[order[place]].mode].machine, min(len(order) - 1, place + RIVAL_REACH * breadth)
        while at < last and modes[nodes[order[at]].mode].machine != machine:
            at += 1
    return at


@inline
def _dismiss(lead: Record) -> None:
    lead.key, lead.operation, lead.last = np.inf, 1, 0


@inline
def _lead(walk: Walk, which: int, operation: Node, key: float, is_eager: bool) -> None:
    lead = walk.leads[which]
    lead.operation, lead.last, lead.key, lead.is_eager = operation, operation, key, is_eager
    lead.chooses = MAY_CHANGE if uniform(walk.rng) < RECHOOSE else KEEPS
    while walk.graph.nodes[lead.last].following < walk.graph.size:
        lead.last += 1


@inline
def is_taken_out(leads: np.ndarray, operation: Node) -> bool:
    return (leads[0].operation <= operation <= leads[0].last) | (leads[1].operation <= operation <= leads[1].last)


@inline
def go_on(walk: Walk, lead: Record, end: float, listed: float) -> None:
    """Lead a job's next operation too, if it has lost its place in the list or is to keep step."""
    lead.operation += 1
    if lead.chooses == MUST_CHANGE:
        lead.chooses = MAY_CHANGE
    if lead.operation <= lead.last:
        start = walk.entries[lead.operation].kept_start
        lead.key = end if lead.is_eager else max(end, start)
        if lead.key != start or start <= listed:
            return
    _dismiss(lead)
