"""Simulated annealing on the surrogate, with an augmented Lagrangian (Hestenes, 1969) for the user's constraint."""

import math
from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import inline, kernel, uniform

from .transfers import ANY_SIZE, DRIFT, Walk, cost_move, level, try_move, undo

CHAINED = 0.25  # the share of moves that pass batches on though they need not
STAGE = 8  # moves for each machine, between two renewals of the levels and the multiplier
SAMPLE = 60  # moves, from which the sizes of typical changes are taken
COOLING = 0.03  # the last temperature, and softness, over the first
CLOSING = 0.75  # From this share of a descent on, it accepts no worse move, and the constraint grows hard.


class Descent(NamedTuple):
    moves: int  # to try
    most: int  # to make
    temperature: float  # the first, in typical changes
    softness: float  # of a peak at first, as a share of its height
    excess: float  # the constraint's value at the start: below 0 it has room


@kernel
def take_best(walk: Walk, size: int, chained: float, count: int, excess: float) -> bool:
    """Make the best of so many legal moves: the one that breaks the constraint least, and then the cheapest."""
    level(walk, 1e-3)
    best, least_excess, least_cost = -1, np.inf, np.inf
    for _ in range(10 * count + 1000):
        draws = walk.rng[1]
        links = try_move(walk, size, chained)
        if links:
            cost_move(walk, links, False)
            broken = max(0.0, excess + walk.changes[1]) if len(walk.changes) > 1 else 0.0
            if best < 0 or broken < least_excess or (broken == least_excess and walk.changes[0] < least_cost):
                best, least_excess, least_cost = draws, broken, walk.changes[0]
            undo(walk, links)
            count -= 1
            if not count:
                break
    walk.rng[1] = best
    return best >= 0 and try_move(walk, size, chained) > 0


@kernel
def descend(walk: Walk, descent: Descent) -> None:
    level(walk, descent.softness)
    typical, typical_excess = _typical_changes(walk)
    stiffness, multiplier, excess, made = 0.03 * typical / typical_excess**2, 0.0, descent.excess, 0
    stages = 1 + descent.moves // (STAGE * len(walk.work))
    for stage in range(stages):
        progress = (stage + 1) / stages
        level(walk, descent.softness * COOLING**progress)
        temperature = descent.temperature * typical * COOLING ** (progress / CLOSING) * (progress < CLOSING)
        if progress < CLOSING:
            multiplier = max(0.0, multiplier + 0.3 * stiffness * excess)
        hardness = stiffness * 1e8 ** (
            1.0 if descent.most < descent.moves else max(0.0, progress - CLOSING) / (1 - CLOSING)
        )
        for _ in range(STAGE * len(walk.work)):
            links = try_move(walk, ANY_SIZE, CHAINED)
            if not links:
                continue
            cost_move(walk, links, False)
            cost, after = walk.changes[0], excess
            if len(walk.changes) > 1:
                after += walk.changes[1]
                cost += _penalty(after, multiplier, hardness) - _penalty(excess, multiplier, hardness)
            if cost < -1e-9 * typical - temperature * math.log(1 - uniform(walk.rng)):
                cost_move(walk, links, True)
                excess, made = after, made + 1
                if made == descent.most:
                    return
            else:
                undo(walk, links)


@kernel
def relieve(walk: Walk, moves: int) -> None:
    """Make only the moves that take load off an overloaded machine, or an overdrawn pool."""
    for _ in range(moves):
        links = try_move(walk, ANY_SIZE, 0.0)
        first = walk.links[0]
        unloads = first.source_load > max(walk.plant.machines[first.source].limit, walk.work[first.source, 0])
        if links and not (unloads or walk.links[links - 1].overdraft < -DRIFT):
            undo(walk, links)


@inline
def _penalty(excess: float, multiplier: float, stiffness: float) -> float:
    return max(0.0, multiplier + stiffness * excess) ** 2 / (2 * stiffness)


@inline
def _typical_changes(walk: Walk) -> tuple[float, float]:
    """Return the geometric mean of a move's change in each model, which a cost for "never" does not swamp."""
    logs, counts, other_logs, other_counts = 0.0, 0, 0.0, 0
    for _ in range(SAMPLE):
        links = try_move(walk, ANY_SIZE, CHAINED)
        if links:
            cost_move(walk, links, False)
            undo(walk, links)
            cost, excess = abs(walk.changes[0]), abs(walk.changes[len(walk.changes) - 1])
            logs, counts = logs + (math.log(cost) if cost else 0.0), counts + (cost > 0)
            other_logs, other_counts = other_logs + excess, other_counts + 1
    return math.exp(logs / max(1, counts)), other_logs / other_counts if other_logs else 1.0
