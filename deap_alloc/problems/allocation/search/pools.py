"""The further resources in an ejection chain. A pool is costed as a machine is: for lying idle, and for overload.

A machine's own pools count towards its `load_cost`, link by link. The shared ones are costed once a chain is complete.
A plant without resources has None for its pools, and for that Numba compiles the search with none of this in it.
"""

from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import Index, Record, inline

from .loads import load_cost, slack_cost


class Pools(NamedTuple):
    """As `plant.Resources`, but by arc, and with the search's records of machines."""

    takes: np.ndarray
    pool_of: np.ndarray
    pools: np.ndarray
    own: int


class Change(NamedTuple):
    """Batches that an arc gains, or loses if they are negative."""

    arc: int
    batches: int
    setups: int  # 1 if its lot opens, and -1 if it closes


@inline
def change_of(arcs: np.ndarray, index: Index, batches: int) -> Change:
    before = arcs[index].batches
    return Change(np.int64(index), batches, int(before == 0) - int(before + batches == 0))  # type: ignore[arg-type]


@inline
def no_change() -> Change:
    return Change(0, 0, 0)


@inline
def _drawn(pools: Pools, change: Change, layer: int) -> float:
    take = pools.takes[change.arc, layer]
    return take.usage * change.batches + take.setup_usage * change.setups


@inline
def own_cost(pools: Pools | None, machine: int, one: Change, other: Change) -> float:
    """Return what a machine's own pools would cost the search after two changes on it."""
    if pools is None:
        return 0.0
    cost = 0.0
    for layer in range(pools.own):
        pool = pools.pools[pools.pool_of[machine, layer]]
        cost += load_cost(pool, pool.load + _drawn(pools, one, layer) + _drawn(pools, other, layer))
    return cost


@inline
def shared_cost(pools: Pools | None, arcs: np.ndarray, links: np.ndarray, last: int) -> float:
    """Return what the shared pools would cost the search after the chain that ends in `last`; with -1, now."""
    if pools is None:
        return 0.0
    cost = 0.0
    for layer in range(pools.own, pools.takes.shape[1]):
        pool, at = pools.pools[pools.pool_of[0, layer]], last
        load = pool.load
        while at >= 0:
            link = links[at]
            load += _drawn(pools, change_of(arcs, link.source, -link.batches), layer)
            load, at = load + _drawn(pools, change_of(arcs, link.target, link.batches), layer), link.before
        cost += load_cost(pool, load)
    return cost


@inline
def own_excess(pools: Pools | None, machine: int, index: Index, arriving: Change) -> float:
    """Return the batches of an arc that its machine's own pools are overdrawn by, once a change has arrived."""
    if pools is None:
        return 0.0
    most = 0.0
    for layer in range(pools.own):
        pool = pools.pools[pools.pool_of[machine, layer]]
        excess = pool.load + _drawn(pools, arriving, layer) - pool.limit
        most = max(most, excess / pools.takes[index, layer].usage) if excess > 0 else most
    return most


@inline
def shared_excess(pools: Pools | None, source: Index, target: Index) -> float:
    """Return the batches to transfer that relieve the overdrawn shared pools, of those which it would relieve."""
    if pools is None:
        return 0.0
    most = 0.0
    for layer in range(pools.own, pools.takes.shape[1]):
        pool = pools.pools[pools.pool_of[0, layer]]
        saved = pools.takes[source, layer].usage - pools.takes[target, layer].usage
        most = max(most, (pool.load - pool.limit) / saved) if saved > 0 else most
    return most


@inline
def within_pools(pools: Pools | None, arcs: np.ndarray, source: Index, target: Index, batches: int) -> int:
    """Cut a transfer down to what the pools have room for."""
    if pools is None:
        return batches
    for layer in range(pools.takes.shape[1]):
        pool, take = pools.pools[pools.pool_of[arcs[target].machine, layer]], pools.takes[target, layer]
        usage = take.usage - (pools.takes[source, layer].usage if layer >= pools.own else 0.0)
        room = pool.limit - pool.load - (0.0 if arcs[target].batches else take.setup_usage)
        batches = int(max(0.0, room / usage)) if usage > 0 and usage * batches > room else batches
    return batches


@inline
def draw(pools: Pools | None, machine: Record, place: int, change: Change, totals: Record) -> None:
    """Make a change in the pools of the machine at a place, whose `load_cost` is so far that of its capacity."""
    if pools is None:
        return
    for layer in range(pools.takes.shape[1]):
        pool = pools.pools[pools.pool_of[place, layer]]
        load = pool.load + _drawn(pools, change, layer)
        overdrawn = int(load > pool.limit) - int(pool.load > pool.limit)
        totals.cost += slack_cost(pool, load) - slack_cost(pool, pool.load)
        totals.overloaded += overdrawn
        pool.load = load
        if layer < pools.own:
            machine.overdrawn += overdrawn
            machine.load_cost += load_cost(pool, load)
