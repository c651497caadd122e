"""Which demand each lot serves: every stock is used first in, first out, and a parent passes its demands on.

All that enters a stock is laid end to end, and so is all that leaves it. What lies side by side belongs together.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from . import check
from .data import LotSizingData

NO_LOT = -1  # the source of the initial stock and of receipts


class Pegs(NamedTuple):
    """One product's lots as they are made, each cut into pieces for its demands, the earliest first."""

    machine: np.ndarray
    period: np.ndarray
    demand: np.ndarray  # counted flat by period and product. One period past the last stands for the closing stock.
    quantity: np.ndarray


def pegs(problem: LotSizingData, quantities: np.ndarray, products: Iterable[int]) -> dict[int, Pegs]:
    """Return the pegs of these products. Only those of what they go into are worked out too."""
    bill, products, quantities = problem.bill, list(products), np.maximum(0, np.asarray(quantities))
    needed = np.isin(np.arange(len(problem.products)), products)
    for _ in range(bill.level.max()):
        needed[bill.parent[needed[bill.component]]] = True
    kept, unmet = check.stock(problem, quantities)
    served = problem.demand - unmet * np.isnan(problem.backlog_cost)[:, None]
    delivered = served - np.diff(np.maximum(0, -kept), prepend=0)
    found: dict[int, Pegs] = {}
    for product in sorted(np.flatnonzero(needed).tolist(), key=bill.level.__getitem__):
        links = np.flatnonzero(bill.component == product)
        drawn = [(found[bill.parent[link]], bill.amount[link]) for link in links]
        uses = [(parent.period, parent.demand, parent.quantity * amount) for parent, amount in drawn]
        when, due, sold = _side_by_side(np.maximum(0, delivered[product]), served[product])
        uses.append((when, due * len(problem.products) + product, sold))
        found[product] = _pegged(problem, product, quantities[product], *map(np.concatenate, zip(*uses)))
    return {product: found[product] for product in products}


def _pegged(
    problem: LotSizingData, product: int, made: np.ndarray, when: np.ndarray, demands: np.ndarray, used: np.ndarray
) -> Pegs:
    """Match a product's lots, by machine and period, with its uses: `when` so much is `used` for these `demands`."""
    (products, machines, periods), order = problem.shape, np.argsort(when, kind="stable")
    lots = np.flatnonzero(made.T)
    arrival = np.concatenate([[0], np.arange(periods), lots // machines + problem.lead_time[product]])
    turn = np.argsort(arrival, kind="stable")
    sources = np.append(np.full(periods + 1, NO_LOT), lots)[turn]
    supply = np.concatenate([[problem.initial_stock[product]], problem.receipts[product], made.T.flat[lots]])[turn]
    demands = np.append(demands[order], periods * products + product)
    source, use, amounts = _side_by_side(supply, np.append(used[order], supply.sum()))
    count, is_lot = (periods + 1) * products, sources[source] != NO_LOT
    pairs, pair = np.unique((sources[source] * count + demands[use])[is_lot], return_inverse=True)
    sums = np.bincount(pair, amounts[is_lot], len(pairs))
    is_real = sums > problem.stock_slack[product]
    lot, demand = np.divmod(pairs[is_real], count)
    return Pegs(lot % machines, lot // machines, demand, sums[is_real])


def _side_by_side(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Lay two rows of lengths side by side. Return for each common stretch its place in each, and its length."""
    first, second = first.cumsum(), second.cumsum()
    ends = np.union1d(first, second)
    ends = ends[(ends > 0) & (ends <= min(first[-1], second[-1]))]
    return np.searchsorted(first, ends), np.searchsorted(second, ends), np.diff(ends, prepend=0)


def pegs_named(problem: LotSizingData, found: dict[int, Pegs]) -> list[dict[str, Any]]:
    products, periods = problem.products, [*problem.periods, None]
    return [
        {
            "product": products[product],
            "machine": problem.machines[machine],
            "period": periods[period],
            "quantity": float(f"{quantity:.10g}"),
            "serves": products[demand % len(products)],
            "due": periods[demand // len(products)],
        }
        for product, own in found.items()
        for machine, period, demand, quantity in zip(*(column.tolist() for column in own))
    ]
