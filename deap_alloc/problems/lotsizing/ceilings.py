"""How much of a product a plan may have to make, where that is more than is demanded.

A lot that no demand needs can be cut at no cost, unless that breaks a row in which it has a negative term, leaves
components that are dear to keep, takes away a cheap way from one family to another, or changes an old lot at a price.
So some best plan makes no more than the demand, what its parents draw, and what each of these can call for by itself.
"""

import math
from fractions import Fraction

import numpy as np

from deap_alloc.problems.production.rounding import MOST_BATCHES
from deap_alloc.problems.production.rows import Rows

from .data import LotSizingData

ROUNDS = 6  # A minimum may depend on what another product makes, which a further minimum forces.
GENEROUS = 10  # times all demand: how much a product may make where no limit on that can be proved
LARGEST_GROUP = 1000  # of batches that are cut together. A limit proved with more would be too wide to search within.


def batch_limits(
    problem: LotSizingData, rows: Rows, needed: np.ndarray, least: np.ndarray, kept: np.ndarray
) -> tuple[np.ndarray, bool]:
    """Return by product the most batches to allow, and whether it is proved that some best plan makes no more.

    `needed` is for the product's own demand, `least` is its largest minimum lot, and `kept` is all its old lots.
    """
    needed, is_proved = needed + np.minimum(kept, MOST_BATCHES // 4), bool((kept <= MOST_BATCHES // 4).all())
    has_minimum = any((terms["usage"] < 0).any() or (terms["setup_usage"] < 0).any() for terms in rows.terms.values())
    campaigns = problem.campaigns
    if campaigns is not None and (campaigns.time.any() or campaigns.cost.any()):
        needed = needed + least * problem.allowed.sum((1, 2))
    elif campaigns is not None and problem.fixed.size:  # Each machine may owe a lot to a frozen setup.
        needed = needed + least * problem.allowed.any(2).sum(1)
    if not has_minimum and not len(problem.bill.parent):
        return needed, is_proved
    room = problem.capacity + problem.overtime_limit + problem.load_slack
    with np.errstate(all="ignore"):
        fitting = np.where(problem.allowed, np.fmin(room / problem.usage[:, :, None], np.inf), 0)
    ample = np.ceil(fitting.sum((1, 2)) / problem.batch)
    forced = ample if has_minimum else np.zeros(len(needed))
    for _ in range(ROUNDS if has_minimum else 0):
        most = extents(problem, _with_components(problem, rows, needed, forced, least, ample))
        most["quantity"] = np.minimum(most["quantity"], fitting)
        most["quantity"] = rows.largest_lots(most)
        lacking = np.maximum(0, rows.highest(most) - rows.limits["limit"])
        fewer = _for_stocks(problem, rows, lacking) + _for_quantities(problem, rows, lacking)
        fewer = np.minimum(forced, fewer + least * _counted_lots(problem, rows))
        if np.array_equal(forced, fewer):
            break
        forced = fewer
    limits = _with_components(problem, rows, needed, np.ceil(forced), least, ample)
    if (limits - needed <= MOST_BATCHES / 4).all():
        return np.minimum(limits, MOST_BATCHES), is_proved
    units = np.maximum(_all_units(problem), problem.requirement)
    generous = np.minimum(GENEROUS * units / problem.batch + least, MOST_BATCHES / 4)
    forced, ample = (np.where(batches <= MOST_BATCHES / 4, batches, generous) for batches in (forced, ample))
    return np.minimum(_with_components(problem, rows, needed, np.ceil(forced), least, ample), MOST_BATCHES), False


def _all_units(problem: LotSizingData) -> float:
    stocks = problem.initial_stock.sum() + problem.receipts.sum() if len(problem.bill.parent) else 0.0
    return float(problem.demand.sum() + stocks)


def _with_components(
    problem: LotSizingData, rows: Rows, needed: np.ndarray, forced: np.ndarray, least: np.ndarray, ample: np.ndarray
) -> np.ndarray:
    """Add up each product's own batches, those that use up components, at most `ample`, and what parents draw."""
    own = needed + forced
    if not len(problem.bill.parent):
        return own
    if (is_outlet := _is_outlet(problem, rows)).any():  # A stock that is used up may be forced again in each period.
        stranded = _stranded(problem, needed + forced * len(problem.periods), least)
        own = own + np.where(is_outlet, np.minimum(ample, stranded), 0)
    total = own
    for _ in range(problem.bill.level.max()):
        total = own + np.ceil(np.minimum(ample, problem.bill.drawn(total * problem.batch) / problem.batch))
    return np.asarray(total)


def _is_outlet(problem: LotSizingData, rows: Rows) -> np.ndarray:
    """Tell by product whether it can pay to make it for nobody, only to be rid of its components."""
    bill, (count, _, periods) = problem.bill, problem.shape
    crowded, left = np.zeros(count, bool), periods - np.arange(periods)
    for name, sign in (("stock", 1), ("unmet", -1)):
        crowded[rows.terms[name]["place"][sign * rows.terms[name]["usage"] > 0] // periods] = True
    saved = np.bincount(bill.parent, bill.amount * problem.holding_cost[bill.component], count)[:, None] * left
    kept = problem.holding_cost[:, None] * (left - problem.lead_time[:, None])
    pays = (np.where(problem.allowed, problem.cost, np.inf).min(1) + kept < saved).any(1)
    return np.asarray(pays | (np.bincount(bill.parent, crowded[bill.component], count) > 0))


def _stranded(problem: LotSizingData, own: np.ndarray, least: np.ndarray) -> np.ndarray:
    """Return by product how many batches may be made for the sake of components that would be there in any case.

    Any group of batches that holds none of those can be cut with its components, unless too little of its lot is left.
    """
    bill, groups = problem.bill, _groups(problem)
    uncut = np.where(least * groups > 1, least + groups, 0) * problem.allowed.sum((1, 2))
    given = problem.initial_stock + problem.receipts.sum(1) + problem.fixed.sum((1, 2))
    stuck = np.ceil(given / problem.batch) + len(problem.periods) + own + uncut
    holding: np.ndarray = np.zeros(len(own))  # in groups
    for _ in range(bill.level.max()):
        holding = np.bincount(bill.parent, (stuck + holding)[bill.component], len(own))
    return np.where(groups > 0, holding * groups + uncut, np.inf)


def _groups(problem: LotSizingData) -> np.ndarray:
    """Return by product the fewest batches that take whole groups of each component, or 0 if those are too many."""
    bill, groups = problem.bill, [1] * len(problem.products)
    takes = bill.amount * problem.batch[bill.parent] / problem.batch[bill.component]
    for link in np.argsort(-bill.level[bill.parent]).tolist():
        parent, below = bill.parent[link], groups[bill.component[link]]
        ratio = Fraction(takes[link]).limit_denominator(LARGEST_GROUP)
        is_exact = below > 0 and math.isclose(ratio, takes[link], rel_tol=1e-12)
        fewest = math.lcm(groups[parent], (ratio / below).denominator) if is_exact else 0
        groups[parent] = fewest if fewest <= LARGEST_GROUP else 0
    return np.array(groups)


def extents(problem: LotSizingData, batches: np.ndarray) -> dict[str, np.ndarray]:
    """Return the most that each variable of the rows can be, if each product makes at most so many batches."""
    units, due = batches * problem.batch, problem.demand.cumsum(1)
    supply = units + problem.initial_stock + problem.fixed.sum((1, 2)) + problem.receipts.sum(1)
    longest = 0.0 if problem.campaigns is None else problem.campaigns.time.max((1, 2))[:, None]
    return {
        "quantity": np.broadcast_to(units[:, None, None], problem.shape),
        "stock": np.maximum(0, supply[:, None] - due * np.isnan(problem.shortage_cost)[:, None]),
        "unmet": due,
        "open": np.ones(problem.capacity.shape),
        "setups": np.broadcast_to(2.0, problem.shape),  # one for its lot, and one for the next period's
        "changing": np.broadcast_to(2 * longest, problem.shape),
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
    for name in ("setups", "changing"):
        if (rows.terms[name]["usage"] < 0).any():  # Any other lot in between calls for a setup.
            counted[:] = True
    counted.reshape(len(counted), -1)[:, opened["place"][opened["setup_usage"] < 0]] = True
    return np.asarray((counted & problem.allowed).sum((1, 2)))
