"""The move: a lot, or part of one, goes to another machine, which passes another on, until one has room.

A shift is a chain of one link, and a swap is a chain of two that ends where it began. Chains are searched
breadth first and costed link by link, in constant time. Only the one that is accepted changes the draft.
"""

import math
from typing import Any

import numpy as np

from ...compiled import below, inline, uniform
from .draft import BREADTH, Draft, change_lot, cost_change, keep_if_best, load_change, strain

WHOLE_LOTS = 0.5  # the share of chains that start with a whole lot
MOST_LOTS_SEEN = 48  # A machine with more lots offers a random run of them to each link.


@inline
def may_give(route: Any, batches: int) -> bool:
    return batches == route.batches or 0 < batches <= route.batches - route.least


@inline
def may_take(draft: Draft, source: Any, target: Any, batches: int) -> bool:
    """Tell whether the target's lot keeps its bounds, and its product its number of machines."""
    if not target.least <= target.batches + batches <= target.most:
        return False
    if target.batches or draft.products[target.product].spare > 0:
        return True
    closed = draft.machines[source.machine].counts * (batches == source.batches)
    return closed >= draft.machines[target.machine].counts


@inline
def relief(route: Any, machine: Any, load: float) -> int:
    """Return the fewest batches that bring a load down to where the machine is best run; the lot if none do."""
    goal = (
        machine.capacity
        if machine.overtime_cost > machine.price and machine.load <= machine.capacity < load
        else machine.limit
    )
    needed = (load - goal) / route.usage
    return math.ceil(needed) if 0 < needed < route.batches else route.batches


@inline
def room(route: Any, machine: Any, load: float) -> int:
    """Return the most batches that fit on top of a load, before overtime if there is room before it."""
    load += 0.0 if route.batches else route.setup_usage
    fits = (machine.capacity + 1e-7 - load) / route.usage
    if not fits >= 1:
        fits = (machine.limit - load) / route.usage
    return int(min(fits, route.most - route.batches)) if fits >= 1 else 0


@inline
def first_size(draft: Draft, source: Any, target: Any) -> int:
    """Draw the size of a chain's first transfer: the lot, what fits, what relieves, or any share."""
    choice = uniform(draft.rng)
    if choice < WHOLE_LOTS or source.batches == 1:
        return min(source.batches, target.most - target.batches)
    origin, machine = draft.machines[source.machine], draft.machines[target.machine]
    choice = uniform(draft.rng)
    if choice < 0.3:
        batches = room(target, machine, machine.load)
    elif choice < 0.7 and origin.load > origin.capacity:
        batches = relief(source, origin, origin.load)
    else:
        batches = int(math.exp(uniform(draft.rng) * math.log(source.batches)))
    batches = max(batches, target.least - target.batches)
    return source.batches if batches >= source.batches else min(batches, source.batches - source.least)


@inline
def visits(draft: Draft, last: int, machine: int) -> bool:
    while last >= 0:
        if draft.routes[draft.links[last].target].machine == machine:
            return True
        last = draft.links[last].before
    return False


@inline
def moves(draft: Draft, last: int, product: int) -> bool:
    while last >= 0:
        if draft.routes[draft.links[last].target].product == product:
            return True
        last = draft.links[last].before
    return False


@inline
def add_link(draft: Draft, place: int, before: int, source: Any, target: Any, batches: int, cost: float) -> None:
    link = draft.links[place]
    link.before, link.source, link.target, link.batches = before, source, target, batches
    link.cost, link.added = cost, load_change(draft.routes[target], batches)


@inline
def apply_chain(draft: Draft, last: int) -> None:
    while last >= 0:
        link = draft.links[last]
        change_lot(draft, np.int64(link.source), -link.batches)
        change_lot(draft, np.int64(link.target), link.batches)
        last = link.before
    keep_if_best(draft)


@inline
def find_chain(draft: Draft, first: Any, second: Any, threshold: float) -> int:
    """Return the last link of a chain that starts from route `first` to `second` and costs under `threshold`, or -1."""
    routes, machines = draft.routes, draft.machines
    source, target = routes[first], routes[second]
    batches = first_size(draft, source, target)
    if not (may_give(source, batches) and may_take(draft, source, target, batches)):
        return -1
    origin, machine = machines[source.machine], machines[target.machine]
    origin_load = origin.load + load_change(source, -batches)
    origin_strain = strain(origin, origin_load)
    # A link's cost is hopeful: it takes the origin to end up with no strain, and ignores the last machine.
    cost = cost_change(source, -batches) + cost_change(target, batches) - origin.strain
    add_link(draft, 0, -1, first, second, batches, cost)
    if cost + origin_strain + strain(machine, machine.load + draft.links[0].added) - machine.strain < threshold:
        return 0
    if cost - machine.strain >= threshold:
        return -1

    count, at, work = 1, 0, 0
    while at < count:
        link = draft.links[at]
        machine = machines[routes[link.target].machine]
        load, offset = machine.load + link.added, below(draft.rng, machine.lots)
        work += 4
        for seen in range(min(machine.lots, MOST_LOTS_SEEN)):
            slot = offset + seen
            index = draft.lots[machine.first + (slot - machine.lots if slot >= machine.lots else slot)]
            lot = routes[index]
            product, batches = draft.products[lot.product], lot.batches
            while True:  # The whole lot, then just enough of it.
                work += 1
                settled = (
                    link.cost
                    + cost_change(lot, -batches)
                    + strain(machine, load + load_change(lot, -batches))
                    - machine.strain
                )
                if (settled < threshold or product.lots > 1) and not moves(draft, at, lot.product):
                    work += product.end - product.first
                    for other in range(product.first, product.end):
                        route = routes[other]
                        cost = settled + cost_change(route, batches)
                        end = machines[route.machine]
                        if cost - end.strain >= threshold or other == index or not may_take(draft, lot, route, batches):
                            continue
                        added = load_change(route, batches)
                        if route.machine == source.machine:
                            closed = cost + strain(origin, origin_load + added)
                        else:
                            closed = cost + origin_strain + strain(end, end.load + added) - end.strain
                        if (closed < threshold or count < BREADTH) and not visits(draft, at, route.machine):
                            add_link(draft, count, at, index, other, batches, cost)
                            if closed < threshold:
                                draft.totals[0].work += work
                                return count
                            count += route.machine != source.machine
                if batches < lot.batches or lot.batches == 1:
                    break
                batches = relief(lot, machine, load)
                if batches > lot.batches - lot.least:
                    break
        at += 1
    draft.totals[0].work += work
    return -1
