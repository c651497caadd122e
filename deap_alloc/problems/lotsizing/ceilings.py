"""How much of a product a plan may have to make, where rules ask for more than is demanded.

A lot that no demand needs can be cut at no cost, unless that breaks a row in which it has a negative term. So some best
plan makes no more than the demand, and what meets each such row by itself.
"""

from typing import NamedTuple

import numpy as np

from deap_alloc.problems.production.rounding import MOST_BATCHES
from deap_alloc.problems.production.rows import Rows

from .data import LotSizingData

ROUNDS = 6  # A minimum may depend on what another product makes, which a further minimum forces.
GENEROUS = 10  # times all demand: how much a product may make where no limit on that can be proved


class Forced(NamedTuple):
    batches: np.ndarray  # by product, what minimums may call for beyond the demand
    proved: bool  # that some best plan makes no more


def forced_batches(problem: LotSizingData, rows: Rows, needed: np.ndarray, least: np.ndarray) -> Forced:
    """Return what the minimums may force beyond the `needed` batches. `least` is each product's largest minimum lot."""
    if not any((terms["usage"] < 0).any() or (terms["setup_usage"] < 0).any() for terms in rows.terms.values()):
        return Forced(np.zeros(len(needed)), True)
    room = problem.capacity + problem.overtime_limit + problem.load_slack
    with np.errstate(all="ignore"):
        fitting = np.where(problem.allowed, np.fmin(room / problem.usage[:, :, None], np.inf), 0)
    forced = np.ceil(fitting.sum((1, 2)) / problem.batch)
    for _ in range(ROUNDS):
        most = extents(problem, needed + forced)
        most["quantity"] = np.minimum(most["quantity"], fitting)
        most["quantity"] = rows.largest_lots(most)
        lacking = np.maximum(0, rows.highest(most) - rows.limits["limit"])
        fewer = _for_stocks(problem, rows, lacking) + _for_quantities(problem, rows, lacking)
        fewer = np.minimum(forced, fewer + least * _counted_lots(problem, rows))
        if np.array_equal(forced, fewer):
            break
        forced = fewer
    proved = forced <= MOST_BATCHES / 4
    generous = np.minimum(GENEROUS * problem.demand.sum() / problem.batch + least, MOST_BATCHES / 4)
    return Forced(np.ceil(np.where(proved, forced, generous)), bool(proved.all()))


def extents(problem: LotSizingData, batches: np.ndarray) -> dict[str, np.ndarray]:
    """Return the most that each variable of the rows can be, if each product makes at most so many batches."""
    units, due = batches * problem.batch, problem.demand.cumsum(1)
    supply = units + problem.initial_stock + problem.fixed.sum((1, 2))
    return {
        "quantity": np.broadcast_to(units[:, None, None], problem.shape),
        "stock": np.maximum(0, supply[:, None] - due * np.isnan(problem.shortage_cost)[:, None]),
        "unmet": due,
        "open": np.ones(problem.capacity.shape),
    }


def _for_stocks(problem: LotSizingData, rows: Rows, lacking: np.ndarray) -> np.ndarray:
    """Return by product the stock, in batches, that makes up for what any one row is `lacking`."""
    terms, held = rows.terms["stock"][rows.terms["stock"]["usage"] < 0], np.zeros(len(problem.products))
    np.maximum.at(held, terms["place"] // len(problem.periods), lacking[terms["row"]] / -terms["usage"])
    return held / problem.batch


def _for_quantities(problem: LotSizingData, rows: Rows, lacking: np.ndarray) -> np.ndarray:
    """Return by product the batches that make up for what all rows are `lacking`, each by its weakest term."""
    terms, products = rows.terms["quantity"][rows.terms["quantity"]["usage"] < 0], len(problem.products)
    keys = terms["place"] // problem.capacity.size + products * terms["row"].astype(np.int64)
    groups, group = np.unique(keys, return_inverse=True)
    weakest, strongest = np.full(len(groups), np.inf), np.zeros(len(groups))
    np.minimum.at(weakest, group, -terms["usage"])
    np.maximum.at(strongest, group, -terms["usage"])
    row, product = np.divmod(groups, products)
    return np.bincount(product, (lacking[row] / problem.batch[product] + strongest) / weakest, products)


def _counted_lots(problem: LotSizingData, rows: Rows) -> np.ndarray:
    """Return by product the number of places where a row may be glad of a smallest lot."""
    counted, lots, opened = np.zeros(problem.shape, bool), rows.terms["quantity"], rows.terms["open"]
    counted.flat[lots["place"][(lots["usage"] < 0) | (lots["setup_usage"] < 0)]] = True
    counted.reshape(len(counted), -1)[:, opened["place"][opened["setup_usage"] < 0]] = True
    return np.asarray((counted & problem.allowed).sum((1, 2)))
