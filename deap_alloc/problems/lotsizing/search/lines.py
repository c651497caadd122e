"""Each machine's lots as a linked list in running order, with the setup between any two of different products."""

import numpy as np

from deap_alloc.support.compiled import Index, Record, inline, routine, wide

from ..plant import Rows
from .charges import charge, marginal_charge
from .rows import draw_setup
from .ties import Ties

BEST = -2  # in place of a node or a host: the one that costs least
EARLIEST = 3  # periods before its lot, where a setup is still tried


@inline
def setup_between(ties: Ties, before: Record, node: Record) -> tuple[float, float]:
    """Return the cost and the load of going from one node to another, in the second's own period."""
    if before.product == node.product:
        return -before.reward, 0.0
    change = ties.changeovers[node.table, before.family, node.family]
    return node.cost + change.cost, node.usage + change.usage


@inline
def _book(ties: Ties, cells: np.ndarray, rows: Rows | None, place: Index, sign: float) -> float:
    """Add a lot's setup to the loads, or take it away. Return the change in cost and charges."""
    node = ties.nodes[place]
    before = ties.nodes[node.before]
    if node.host < 0:
        return -sign * before.reward
    host, change = ties.nodes[node.host], ties.changeovers[node.table, before.family, node.family]
    cell = cells[host.cell]
    cell.load += sign * (host.usage + change.usage)
    charged, cell.charge = cell.charge, charge(cell, cell.load)
    drawn = draw_setup(rows, cells, node.host, sign, sign * change.usage)
    return sign * (host.cost + change.cost) + cell.charge - charged + drawn


@inline
def _best_host(ties: Ties, cells: np.ndarray, place: Index) -> int:
    """Return the slot where a lot's setup costs least: its own, or one since the lot before it."""
    node, best, least = ties.nodes[place], wide(place), np.inf
    before = ties.nodes[node.before]
    if before.product == node.product or before.cell == node.cell:
        return -1 if before.product == node.product else best
    changing, host = ties.changeovers[node.table, before.family, node.family].usage, best
    for _ in range(EARLIEST + 1):
        slot = ties.nodes[host]
        cell = cells[slot.cell]
        cost = slot.cost + charge(cell, cell.load + slot.usage + changing) - cell.charge
        if cost < least and slot.usable:
            best, least = host, cost
        host = slot.earlier
        if host < 0 or slot.cell == before.cell:
            break
    return best


@inline
def _set_up(ties: Ties, cells: np.ndarray, rows: Rows | None, place: Index, host: Index) -> float:
    if place < 0:
        return 0.0
    ties.nodes[place].host = _best_host(ties, cells, place) if host == BEST else host
    return _book(ties, cells, rows, place, 1.0)


@routine
def link(
    ties: Ties, cells: np.ndarray, rows: Rows | None, place: Index, before: Index, hosts: tuple[int, int]
) -> float:
    """Put a lot after a node, and return the cost. `hosts` are for its setup and for the next lot's."""
    nodes, node = ties.nodes, ties.nodes[place]
    after, ends, change = wide(nodes[before].after), ties.ends[node.cell], 0.0
    if after >= 0:
        change += _book(ties, cells, rows, after, -1.0)
        nodes[after].before = place
    node.before, node.after, nodes[before].after = before, after, place
    if nodes[before].cell != node.cell:
        ends.head = place
    if after < 0 or nodes[after].cell != node.cell:
        ends.tail = place
    return change + _set_up(ties, cells, rows, place, hosts[0]) + _set_up(ties, cells, rows, after, hosts[1])


@routine
def unlink(ties: Ties, cells: np.ndarray, rows: Rows | None, place: Index, host: Index) -> float:
    """Take a lot out of its list, and return the cost. `host` is for the next lot's setup."""
    nodes, node, change = ties.nodes, ties.nodes[place], _book(ties, cells, rows, place, -1.0)
    before, after, ends = wide(node.before), wide(node.after), ties.ends[node.cell]
    if after >= 0:
        change += _book(ties, cells, rows, after, -1.0)
        nodes[after].before = before
    nodes[before].after, node.before = after, -1
    head, tail = ends.head, ends.tail
    ends.head = head if head != place else after if tail != place else -1
    ends.tail = tail if tail != place else before if head != place else -1
    return change + _set_up(ties, cells, rows, after, host)


@inline
def entrance(ties: Ties, cell: Index) -> int:
    """Return the node that comes before all of a cell's lots."""
    if ties.ends[cell].head >= 0:
        return wide(ties.nodes[ties.ends[cell].head].before)
    machines = len(ties.ends) // ties.sold.shape[1]
    cell -= machines
    while cell >= 0 and ties.ends[cell].tail < 0:
        cell -= machines
    return wide(ties.ends[cell].tail) if cell >= 0 else len(ties.nodes) + cell


@inline
def last_place(ties: Ties, cell: Index) -> int:
    """Return the node after which a lot would be the last of this cell."""
    return wide(ties.ends[cell].tail) if ties.ends[cell].tail >= 0 else entrance(ties, cell)


@inline
def detour(ties: Ties, cells: np.ndarray, node: Record, before: Record, after: Index) -> tuple[float, float]:
    """Return about the cost of running a lot between two others, and the load that it adds to its own cell."""
    cost, usage = setup_between(ties, before, node)
    if after < 0:
        return cost, usage
    following = ties.nodes[after]
    (now_cost, now_usage), (old_cost, old_usage) = (
        setup_between(ties, node, following),
        setup_between(ties, before, following),
    )
    if following.cell == node.cell:
        return cost + now_cost - old_cost, usage + now_usage - old_usage
    return cost + now_cost - old_cost + marginal_charge(cells[following.cell]) * (now_usage - old_usage), usage


@routine
def quote_setups(ties: Ties, cells: np.ndarray, place: Index) -> int:
    """Set a slot's `quoted` figures, and return the node that its lot follows or had best follow."""
    nodes, node = ties.nodes, ties.nodes[place]
    if node.before >= 0:
        node.quoted_cost, node.quoted_usage = detour(ties, cells, node, nodes[node.before], node.after)
        return wide(node.before)
    price, least = marginal_charge(cells[node.cell]), np.inf
    before = best = entrance(ties, node.cell)
    while True:
        after = wide(nodes[before].after)
        cost, usage = detour(ties, cells, node, nodes[before], after)
        is_inside = after >= 0 and nodes[after].cell == node.cell
        if cost + price * usage < least or (cost + price * usage == least and is_inside):  # The ends stay as they are.
            node.quoted_cost, node.quoted_usage, best, least = cost, usage, before, cost + price * usage
        if not is_inside:
            return best
        before = after


@inline
def reload_setups(ties: Ties | None, cells: np.ndarray, rows: Rows | None) -> None:
    """Add all setups to the loads."""
    if ties is None:
        return
    for ends in ties.ends[: len(ties.ends) if len(ties.nodes) else 0]:
        place = wide(ends.head)
        while place >= 0:
            _book(ties, cells, rows, place, 1.0)
            place = wide(ties.nodes[place].after) if place != ends.tail else -1
