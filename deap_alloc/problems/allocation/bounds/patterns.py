"""A machine's best *pattern* of lots when demand has a value: an exact knapsack, in which each setup is paid in full.

At the right price of capacity, a machine that takes every lot that gains is about full. Any pattern is that one with
some *changes*, each at a loss, and it also loses the worth of the capacity that it leaves idle. Only changes whose loss
is under a *ceiling* matter: they are the knapsack's core (Balas and Zemel, 1980). If no set of them does better than
the ceiling, that is a bound. Lots are at their least, their most or their old size, but for one that may stretch to
fill the machine.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import Record, inline, records, routine

from .knapsacks import critical_ratio

# Sizes are shares of the product's demand, and `size` is the lot's in the pattern. The whole demand earns `value`. A
# part earns its share of `value - bonus`, and half the `bonus`. `changes` has a bit for each of the lot's in the core.
# A lot of its `old` size, if that is not 0, earns the `reward` too.
LOT = records(f8="cost setup_cost usage setup_usage least most value bonus size old reward", i8="product changes")
# A machine, whose lots run from `first` up to `end`. Its next search starts with `ceiling`.
SACK = records(f8="capacity limit overtime_cost price worth gain ceiling", i8="first end")
# A change gives a lot another size, from which it stretches if it is `free`. It `bars` the changes with those bits.
CHANGE = records(f8="loss load size", i8="lot free place bit bars")
# A set of changes, with the `place` in the core at which to go on.
NODE = records(f8="loss load", i8="made barred free", u8="place")

CORE = 48  # changes at most
MOST_NODES = 30_000  # in one round
MOST_ROUNDS = 8
MARGIN = 1.3  # A first ceiling is this many times the last loss.


class Patterns(NamedTuple):
    lots: np.ndarray
    sacks: np.ndarray
    changes: np.ndarray  # the core, by ascending loss, and then one whose loss is the ceiling
    path: np.ndarray  # the nodes above the present one
    scratch: np.ndarray  # for `critical_ratio`

    @classmethod
    def of(cls, lots: np.ndarray, sacks: np.ndarray) -> "Patterns":
        scratch = np.empty((2, (sacks["end"] - sacks["first"]).max()))
        return cls(lots, sacks, np.zeros(CORE + 1, CHANGE), np.zeros(CORE + 1, NODE), scratch)


@inline
def _load(lot: Record, size: float) -> float:
    return lot.usage * size + lot.setup_usage if size else 0.0


@inline
def part_gain(lot: Record, size: float, price: float) -> float:
    load = lot.usage * size + lot.setup_usage
    return (lot.value - lot.bonus - lot.cost) * size + lot.bonus / 2 - lot.setup_cost - price * load


@inline
def gain_of(lot: Record, size: float, price: float) -> float:
    """Return what a lot earns beyond its cost and the price of its load."""
    return part_gain(lot, size, price) + lot.bonus / 2 * (size == 1) + lot.reward * (size == lot.old)


@inline
def _idle_loss(sack: Record, load: float) -> float:
    loss = sack.worth - sack.price * load + sack.overtime_cost * max(0.0, load - sack.capacity)
    return loss if load <= sack.limit else math.inf


@inline
def _set_price(patterns: Patterns, sack: Record) -> None:
    """Find the price at which the largest lots that gain just fill the machine, with overtime if that pays."""
    ratios, weights, sack.price = patterns.scratch[0], patterns.scratch[1], 0.0
    for room, dearest in ((sack.limit, math.inf), (sack.capacity, sack.overtime_cost)):
        if sack.price < dearest:
            count = 0
            for lot in patterns.lots[sack.first : sack.end]:
                weights[count] = _load(lot, lot.most)
                ratios[count] = gain_of(lot, lot.most, 0.0) / weights[count]
                count += (ratios[count] > 0) & (weights[count] > 0)
            sack.price = min(dearest, critical_ratio(ratios, weights, count, room))
    sack.worth = sack.price * sack.capacity + max(0.0, sack.price - sack.overtime_cost) * (sack.limit - sack.capacity)


@routine
def _offer(changes: np.ndarray, count: int, index: int, loss: float, load: float, size: float, free: bool) -> int:
    """Put a change into the core, if its loss is under the ceiling. Return the core's size."""
    if not loss < changes[count].loss:
        return count
    place = count = min(count + 1, CORE)
    while place and changes[place - 1].loss > loss:
        changes[place], place = changes[place - 1], place - 1
    change = changes[place]
    change.loss, change.load, change.size, change.lot, change.free = loss, load, size, index, free
    return count


@inline
def _take_what_gains(patterns: Patterns, sack: Record, ceiling: float) -> tuple[float, float, int]:
    """Give each lot its best size at the machine's price, and list the core. Return the gain, the load and its size."""
    changes, total, load, count = patterns.changes, 0.0, 0.0, 0
    changes[0].loss = ceiling
    for index in range(sack.first, sack.end):
        lot = patterns.lots[index]
        largest, smallest = gain_of(lot, lot.most, sack.price), gain_of(lot, lot.least, sack.price)
        kept = gain_of(lot, lot.old, sack.price) if lot.least < lot.old < lot.most else -math.inf
        best, lot.changes = max(0.0, largest, smallest, kept), 0
        lot.size = 0.0 if best == 0 else lot.most if largest == best else lot.least if smallest == best else lot.old
        if -max(largest, smallest, kept) >= ceiling:
            continue
        taken, part = _load(lot, lot.size), part_gain(lot, lot.most, sack.price)
        total, load = total + best, load + taken
        least_part = part_gain(lot, lot.least, sack.price)
        stretching = (lot.most, part, True) if part > least_part else (lot.least, least_part, True)
        options = (0.0, 0.0, False), (lot.most, largest, False), (lot.least, smallest, False), stretching
        for option in range(5 if lot.least < lot.most else 2):
            size, gain, free = options[option] if option < 4 else (lot.old, kept, False)
            if free or size != lot.size:
                count = _offer(changes, count, index, best - gain, _load(lot, size) - taken, size, free)
    return total, load, count


@inline
def _set_bars(patterns: Patterns, count: int) -> None:
    """Let each change bar the others of its lot, and a free one all that are free."""
    frees = 0
    for place in range(count):
        change = patterns.changes[place]
        change.place, change.bit = place, 1 << place
        patterns.lots[change.lot].changes |= change.bit
        frees |= change.bit * change.free
    for change in patterns.changes[:count]:
        change.bars = patterns.lots[change.lot].changes | frees * change.free


@inline
def _completed(patterns: Patterns, sack: Record, free: int, load: float) -> tuple[float, float]:
    """Return what more is lost at this load, once any free change has filled the machine, and that lot's size."""
    if free < 0:
        return _idle_loss(sack, load), 0.0
    change, least, best = patterns.changes[free], math.inf, 0.0
    lot = patterns.lots[change.lot]
    for full in (sack.capacity, sack.limit):
        size = change.size + (full - load) / lot.usage
        if lot.least <= size <= lot.most:
            loss = part_gain(lot, change.size, sack.price) - part_gain(lot, size, sack.price) + _idle_loss(sack, full)
            least, best = (loss, size) if loss < least else (least, best)
    return least, best


@inline
def _least_loss(patterns: Patterns, sack: Record, load: float, count: int) -> tuple[float, int]:
    """Search the sets of changes under the ceiling, depth first, and make the best. Return its loss, and the nodes."""
    changes, path, one = patterns.changes, patterns.path, np.uint64(1)
    loss, made, barred, free, place, depth = 0.0, 0, 0, -1, np.uint64(0), np.uint64(0)
    least, best, best_size, nodes = _idle_loss(sack, load), 0, 0.0, 0
    ceiling = min(least, changes[count].loss)
    while nodes < MOST_NODES:
        change = changes[place]
        if not loss + change.loss < ceiling:
            if not depth:
                break
            node, depth = path[depth], depth - one
            loss, load, made, barred, free, place = node.loss, node.load, node.made, node.barred, node.free, node.place
            continue
        stretching, nodes, place = change.place if change.free else free, nodes + 1, place + one
        if barred & change.bit:
            continue
        more, size = _completed(patterns, sack, stretching, load + change.load)
        if loss + change.loss + more < least:
            least, best, best_size = loss + change.loss + more, made | change.bit, size
            ceiling = min(ceiling, least)
        if loss + change.loss + changes[place].loss < ceiling:
            node, depth = path[depth + one], depth + one
            node.loss, node.load, node.made, node.barred, node.free, node.place = loss, load, made, barred, free, place
            loss, load, free = loss + change.loss, load + change.load, stretching
            made, barred = made | change.bit, barred | change.bars
    for change in changes[:count]:
        if best & change.bit:
            patterns.lots[change.lot].size = best_size if change.free else change.size
    return least, nodes


@routine
def best_pattern(patterns: Patterns, sack: Record) -> tuple[float, int]:
    """Size a machine's lots. Return an amount that no pattern's earnings exceed, and the work done."""
    _set_price(patterns, sack)
    ceiling, proved, work, gain = sack.ceiling, 0.0, 0, 0.0
    for _ in range(MOST_ROUNDS):
        gain, load, count = _take_what_gains(patterns, sack, ceiling)
        ceiling = patterns.changes[count].loss
        _set_bars(patterns, count)
        least, nodes = _least_loss(patterns, sack, load, count)
        work += nodes + 2 * (sack.end - sack.first)
        if nodes < MOST_NODES:
            proved = min(least, ceiling)
        if least <= proved or (proved and (nodes == MOST_NODES or count == CORE)):
            break
        ceiling = min(least, 2 * ceiling) if nodes < MOST_NODES else ceiling / 2
    sack.ceiling = max(MARGIN * proved, sack.ceiling / 2)
    return gain + sack.worth - proved, work
