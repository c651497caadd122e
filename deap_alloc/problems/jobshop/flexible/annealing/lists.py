"""Annealing on the serial builder's list, under every rule.

The list is in order of starts, and the walk sweeps along it. At each place it tries moves that begin there: the job
that is next gives way, or a later one comes first, or both. A move is timed by building on from that place, until the
old schedule is met again or the delay that the move leaves behind is clearly too dear.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import Record, below, float_kernel, inline, records, routine, stream, uniform
from deap_alloc.support.reference import by_reference

from ..graph import Graph, Node, awaited, changeover, totals
from ..pools import Pools, fit, seek, set_up, take
from ..shop import FlexibleShop, Sequence
from ..ties import DEAREST, Ties, is_changed, overrun, price_at
from .cooling import Walker

OPERATION_WORK = 8  # Placing an operation costs as much as timing this many in a graph.
PASSED = 2**62  # the `placed` of an operation that the sweep has passed
LAST = 1e300  # the key of a job that comes after all others

# Places in the list are counted in breadths: the operations that start within a mean duration.
TRIALS = 3  # at each place
SWITCH = 0.06  # The share of the moves that only force another mode on the next operation. Of the rest,
DELAY, ADVANCE = 0.22, 0.37  # these shares only delay it, or only bring another forward; the others do both.
DELAY_REACH, ADVANCE_REACH = 2.4, 1.1  # how far, on average
RIVAL = 0.42  # the chance of going on to an operation on the same machine,
RIVAL_REACH = 8  # up to this far
EAGER = 0.27  # the chance that the rest of a job keeps step

# A job that is moved chooses its modes anew. So does an operation that would end this many mean durations later.
RECHOOSE, JOLT = 0.92, 3.2
SAMPLED = 6  # modes that it tries, however many there are
ROUTING = 0.7  # what a changeover or a slow mode counts, beside the end
BLUR = 0.2  # and chance, in mean durations
LOYALTY = 1.5  # and, at most, leaving the machine of an old plan

# A breadth after a move, the recent delay times the weight of the late jobs to come foretells what it will cost.
CAUTION = 0.45  # A loss counts at this share.
MOST_DRIFT = 0.5  # A longer delay, in mean durations, is one operation's own.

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


def _start(shop: FlexibleShop, sequence: Sequence, seed: int) -> Walk:
    assert shop.pools is not None
    (graph, starts, *_), size = shop.timetable(sequence), shop.size
    order, entries = sequence.order[np.argsort(starts[sequence.order], kind="stable")], np.zeros(size, ENTRY)
    entries["kept_start"], entries["kept_end"], entries["kept_mode"] = starts, graph.nodes["end"][:size], sequence.modes
    origins = np.zeros(shop.machine.max() + 2, MACHINE)
    for field in ("end", "family"):
        origins[field][:-1] = graph.nodes[field][shop.sources :][: len(origins) - 1]
    origins["last"] = shop.sources + np.arange(len(origins))
    terms, tally = np.zeros(1, TERMS), np.zeros(1, TALLY)
    terms["unit"], terms["sources"], terms["longest_setup"] = shop.unit, shop.sources, graph.changeovers.max()
    terms["breadth"] = max(1, np.median(np.searchsorted(starts[order], starts[order] + shop.unit) - np.arange(size)))
    terms["limit"], terms["steep"] = shop.limit, (graph.jobs["weight"].sum() + 1 + DEAREST * shop.ties.price) * size
    terms["by_makespan"] = shop.by_makespan
    tally["stranded"] = tally["tardiness"] = tally["makespan"] = np.inf
    state = origins, np.stack([origins, origins]), shop.pools.profiles, shop.pools.fresh(), shop.pools.fresh()
    scratch = np.zeros(len(shop.pools.profiles), np.int64), np.zeros(2, LEAD), np.empty(size, np.uint32)
    best = Sequence(order.copy(), sequence.modes.copy())
    return Walk(graph, shop.ties, order, entries, *state, *scratch, terms, tally, best, stream(seed))


@float_kernel
def _walk(given: Walk, until: int, temperature: float) -> None:
    """Sweep from a random place to the end, and then from the start, until the work is done."""
    walk = by_reference(given)
    tally, rng, nodes = walk.tally[0], walk.rng, walk.graph.nodes
    begin, walk.terms[0].price = below(rng, len(walk.order)), price_at(walk.ties, temperature)
    _rewind(walk)
    _note(walk, 0)
    while tally.work < until:
        _rewind(walk)
        for place in range(len(walk.order)):
            for _ in range(TRIALS if place >= begin and tally.work < until else 0):
                if _propose(walk, place):
                    _try(walk, place, -temperature * math.log(1 - uniform(rng)))
            operation = walk.order[place]
            node, entry = nodes[operation], walk.entries[operation]
            take(walk.passed, node.mode, entry.kept_start, node.end)
            _occupy(walk, 0, operation)
            entry.placed, tally.floor = PASSED, entry.kept_start
            tally.late -= node.weight * (node.end > node.due)
        tally.work += OPERATION_WORK * len(walk.order)
        begin = 0


@inline
def _rewind(walk: Walk) -> None:
    pools, tally = walk.passed, walk.tally[0]
    _copy_machines(walk.machines[0], walk.origins)
    for pool in range(len(pools.profiles)):
        profile, unused = pools.profiles[pool], walk.unused[pool]
        profile.top, profile.cursor, profile.step = unused.base, unused.base, unused.step
        pools.segments[unused.base].free = pools.steps[unused.step - 1].free
    tally.floor = tally.late = 0.0
    for operation in range(len(walk.order)):
        node, walk.entries[operation].placed = walk.graph.nodes[operation], 0
        tally.late += node.weight * (node.end > node.due)


@inline
def _copy_machines(machines: np.ndarray, source: np.ndarray) -> None:
    for at in range(np.uint64(len(source))):
        machines[at] = source[at]


@inline
def _machine(walk: Walk, state: int, mode: Node) -> Record:
    return walk.machines[state, min(walk.graph.modes[mode].machine - walk.terms[0].sources, len(walk.origins) - 1)]


@inline
def _occupy(walk: Walk, state: int, operation: Node) -> bool:
    """Put an operation last on its machine. Tell whether that changes the old plan."""
    node, ties = walk.graph.nodes[operation], walk.ties
    machine = _machine(walk, state, node.mode)
    machine.end, machine.family = node.end, node.family
    walk.machines[state, -1].end = 0.0
    if not len(ties.operations) or not ties.operations[operation].is_old:
        return False
    before, machine.last = machine.last, operation
    return is_changed(ties, operation, node.mode, before)


@inline
def _propose(walk: Walk, place: int) -> bool:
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
    machine = _machine(walk, 0, walk.graph.nodes[first].mode)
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
def _try(walk: Walk, place: int, allowance: float) -> None:
    """Build on from a place under the leads, and keep that if it costs no more than is allowed."""
    graph, tally, terms, entries, order = walk.graph, walk.tally[0], walk.terms[0], walk.entries, walk.order
    leads = walk.leads
    tally.trial += 1
    _copy_machines(walk.machines[1], walk.machines[0])
    at, count, change, late, drift, quiet, changed_until = place, 0, 0.0, tally.late, 0.0, 0, 0.0
    while True:
        while at < len(order) and (entries[order[at]].placed == tally.trial or _is_led(leads, order[at])):
            at += 1
        lead = leads[int(leads[1].key < leads[0].key)]
        listed = entries[order[at]].kept_start if at < len(order) else np.inf
        is_led = lead.key <= listed
        if lead.key == np.inf and (at == len(order) or listed > changed_until):
            break
        operation = lead.operation if is_led else order[at]
        node, entry = graph.nodes[operation], entries[operation]
        if len(graph.parts) and not _has_parts(walk, node):
            change = np.inf
            break
        _place(walk, operation, lead.chooses if is_led else KEEPS)
        change += _recount(walk, operation)
        walk.built[count] = operation
        count += 1
        if is_led or entry.start != entry.kept_start or node.mode != entry.kept_mode:
            changed_until = max(changed_until, _clear_of(walk, node.mode, node.end))
            changed_until = max(changed_until, _clear_of(walk, entry.kept_mode, entry.kept_end))
        if node.following >= graph.size:
            change += _cost(terms, node, node.end) - _cost(terms, node, entry.kept_end)
            late -= node.weight * (entry.kept_end > node.due)
        if is_led:
            _go_on(walk, lead, node.end, listed)
            quiet = 0
        else:
            delay = min(MOST_DRIFT * terms.unit, max(-MOST_DRIFT * terms.unit, entry.start - entry.kept_start))
            drift += (delay - drift) / (1 + terms.breadth)
            quiet += lead.key == np.inf
            if quiet > terms.breadth and change + late * drift * (CAUTION if drift > 0 else 1.0) > allowance:
                change = np.inf
                break
    tally.work += OPERATION_WORK * (count + 3)
    if len(walk.ties.operations) and change < np.inf:
        change += _rest(walk, at)
    if change <= allowance:
        _keep(walk, place, count)
    else:
        for operation in walk.built[:count]:
            node, entry = graph.nodes[operation], entries[operation]
            node.end, node.mode = entry.kept_end, entry.kept_mode


@inline
def _recount(walk: Walk, operation: Node) -> float:
    """Give its machine an operation that was just placed. Return what more its ties now cost."""
    ties, entry, grace = walk.ties, walk.entries[operation], walk.pools.grace
    is_changed = _occupy(walk, 1, operation)
    if not len(ties.operations):
        return 0.0
    later = overrun(ties, operation, entry.start, grace) - overrun(ties, operation, entry.kept_start, grace)
    return walk.terms[0].price * (int(is_changed) - int(entry.is_changed)) + walk.terms[0].steep * later


@routine
def _rest(walk: Walk, place: int) -> float:
    """Return what more the changes cost among the operations that a move has left alone; and any longer makespan."""
    changes, before, now = 0, 0.0, 0.0
    for operation in walk.order[place:]:
        changes += int(_occupy(walk, 1, operation)) - int(walk.entries[operation].is_changed)
    for job in walk.graph.jobs:
        before, now = max(before, walk.entries[job.last].kept_end), max(now, walk.graph.nodes[job.last].end)
    walk.tally[0].work += len(walk.order) - place
    return walk.terms[0].price * changes + walk.terms[0].by_makespan * (now - before)


@inline
def _is_led(leads: np.ndarray, operation: Node) -> bool:
    return (leads[0].operation <= operation <= leads[0].last) | (leads[1].operation <= operation <= leads[1].last)


@inline
def _go_on(walk: Walk, lead: Record, end: float, listed: float) -> None:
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


@inline
def _has_parts(walk: Walk, node: Record) -> bool:
    graph, job = walk.graph, node.previous - walk.graph.size
    if job >= 0:
        for at in range(graph.first_part[job], graph.first_part[job + 1]):
            if walk.entries[graph.parts[at]].placed < walk.tally[0].trial:
                return False
    return True


@inline
def _cost(terms: Record, node: Record, end: float) -> float:
    return node.weight * max(0.0, end - node.due) + terms.steep * max(0.0, end - terms.limit)


@inline
def _clear_of(walk: Walk, mode: Node, end: float) -> float:
    """Return from when on an operation no longer matters to any other."""
    return set_up(walk.pools, mode, end, walk.terms[0].longest_setup)


@inline
def _time(walk: Walk, node: Record, mode: Node, ready: float) -> tuple[float, float, float]:
    """Return the start, the end and the changeover of an operation that comes next in this mode."""
    graph, pools, machine, use = walk.graph, walk.pools, _machine(walk, 1, mode), walk.pools.uses[mode]
    for need in range(use.first, use.last):
        if walk.copied[pools.needs[need].pool] != walk.tally[0].trial:
            _copy_profile(walk, pools.needs[need].pool)
    setup = changeover(graph, mode, machine, node)
    start, end = fit(pools, mode, max(ready, set_up(pools, mode, machine.end, setup)), graph.modes[mode].duration)
    return start, end, setup


@routine
def _copy_profile(walk: Walk, pool: Node) -> None:
    """No operation of a move starts before the last one that the sweep has passed, so little of a profile is needed."""
    source, profile = walk.passed.profiles[pool], walk.pools.profiles[pool]
    first = seek(walk.passed, source, walk.tally[0].floor)
    for at in range(source.top - first + 1):
        segment, original = walk.pools.segments[profile.base + at], walk.passed.segments[first + at]
        segment.time, segment.free = original.time, original.free
    profile.top, profile.cursor, profile.step = profile.base + source.top - first, profile.base, source.step
    walk.copied[pool] = walk.tally[0].trial


@inline
def _place(walk: Walk, operation: Node, chooses: int) -> None:
    graph, node, entry = walk.graph, walk.graph.nodes[operation], walk.entries[operation]
    ready = max(walk.tally[0].floor, graph.nodes[awaited(graph, node)].end)
    if chooses == AS_OF_OLD and walk.ties.operations[operation].is_old:
        node.mode, chooses = walk.ties.operations[operation].mode, KEEPS
    entry.start, node.end, _ = _time(walk, node, node.mode, ready)
    is_jolted = node.end > max(ready, entry.kept_end) + JOLT * walk.terms[0].unit
    if (chooses != KEEPS or is_jolted) and graph.first_mode[operation + 1] - graph.first_mode[operation] > 1:
        _choose(walk, operation, ready, chooses == MUST_CHANGE)
    take(walk.pools, node.mode, entry.start, node.end)
    entry.placed = walk.tally[0].trial


@routine
def _choose(walk: Walk, operation: Node, ready: float, must_change: bool) -> None:
    """Take the mode that ends soonest and wastes least, of a few that are drawn."""
    graph, node, entry = walk.graph, walk.graph.nodes[operation], walk.entries[operation]
    first, own, least = graph.first_mode[operation], node.mode, np.inf
    count = graph.first_mode[operation + 1] - first
    sampled = min(count, SAMPLED)
    for draw in range(sampled + 1):
        mode = np.uint32(first + (draw if sampled == count else int(uniform(walk.rng) ** 2 * count)))
        if draw == sampled:
            mode = own
        if mode != own or (draw == sampled and not must_change):
            start, end, setup = _time(walk, node, mode, ready)
            cost = end + ROUTING * (setup + graph.modes[mode].excess)
            cost += BLUR * walk.terms[0].unit * uniform(walk.rng)
            if walk.ties.price and walk.ties.operations[operation].is_old and not walk.ties.stays[mode]:
                cost += LOYALTY * walk.terms[0].unit * uniform(walk.rng)
            if cost < least:
                least, node.mode, entry.start, node.end = cost, mode, start, end
    walk.tally[0].work += OPERATION_WORK * sampled // 2


@routine
def _keep(walk: Walk, place: int, count: int) -> None:
    """Make the move in hand the schedule, and sort what it has placed."""
    tally, entries, order = walk.tally[0], walk.entries, walk.order
    for index in range(count):
        operation, at = walk.built[index], place + index
        node, entry = walk.graph.nodes[operation], entries[operation]
        tally.late += node.weight * (int(node.end > node.due) - int(entry.kept_end > node.due))
        entry.kept_start, entry.kept_end, entry.kept_mode = entry.start, node.end, node.mode
        while at > place and entries[order[at - 1]].kept_start > entry.start:
            order[at] = order[at - 1]
            at -= 1
        order[at] = operation
    tally.work += count + len(walk.graph.jobs)
    _note(walk, place)


@routine
def _note(walk: Walk, place: int) -> None:
    """Keep the schedule in hand if it is the best. It is new from this place on."""
    graph, tally, terms, ties = walk.graph, walk.tally[0], walk.terms[0], walk.ties
    (tardiness, makespan), stranded, changes = totals(graph), 0.0, 0
    for job in range(len(graph.jobs) if makespan > terms.limit else 0):
        stranded += max(0.0, graph.nodes[graph.jobs[job].last].end - terms.limit)
    _copy_machines(walk.machines[1], walk.machines[0])
    for at in range(len(ties.operations)):
        operation = walk.order[at]
        entry = walk.entries[operation]
        if at >= place:
            entry.is_changed = _occupy(walk, 1, operation)
        changes += entry.is_changed
        stranded += overrun(ties, operation, entry.kept_start, walk.pools.grace)
    cost = (makespan if terms.by_makespan else tardiness) + ties.price * changes
    if (stranded, cost, makespan) < (tally.stranded, tally.cost, tally.makespan):
        tally.stranded, tally.cost, tally.makespan = stranded, cost, makespan
        tally.tardiness = np.inf if stranded else tardiness
        for at in range(graph.size):
            walk.best.order[at], walk.best.modes[at] = walk.order[at], graph.nodes[at].mode


WALKER = Walker(_start, _walk, hot=(0.6, 2.5), cold=0.2, large=200)
