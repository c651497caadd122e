"""Rows that no plan can keep, whatever the other rows say. Each reason given is a proof by itself."""

from typing import NamedTuple

import numpy as np

from deap_alloc.support.wording import counted, number

from .data import ProductionData
from .rows import Bounds, Rows

MOST_NAMED = 3  # rows; the rest are counted
NOISE = 1e-12  # the error allowed for in a sum, as a share of its terms


class Reach(NamedTuple):
    """What holds of every legal plan."""

    least: Bounds
    most: Bounds
    needed: np.ndarray  # by product, the least that is made in all
    wanted: np.ndarray  # and the most


def unreachable(problem: ProductionData, rows: Rows, reach: Reach) -> list[str]:
    """Name those of the problem's hard `rows` that cannot reach their minimum, or stay within their maximum."""
    others = Rows(rows.limits, {name: terms for name, terms in rows.terms.items() if name != "quantity"})
    parts = np.array([others.highest(reach.least), others.lowest(reach.most), *_of_lots(problem, rows, reach)])
    lowest, margin = parts.sum(0), rows.limits["slack"] + NOISE * np.abs(parts).sum(0)
    found = np.flatnonzero(lowest > rows.limits["limit"] + margin)
    reasons = [_reason(problem, rows.limits[row], lowest[row]) for row in found[:MOST_NAMED]]
    if len(found) > MOST_NAMED:
        reasons.append(f"The same holds for {counted(len(found) - MOST_NAMED, 'more limit')}.")
    return reasons


def _of_lots(problem: ProductionData, rows: Rows, reach: Reach) -> list[np.ndarray]:
    """Return by row the least that the lots add: that of the products which raise it, and that of the others."""
    terms, products = rows.terms["quantity"], len(problem.products)
    owners = terms["row"].astype(np.int64) * products + terms["place"] // (problem.allowed.size // products)
    owners, owner = np.unique(owners, return_inverse=True)
    row, product = np.divmod(owners, products)
    apart = terms.copy()
    apart["row"] = owner
    shares = Rows(rows.limits[row], {"quantity": apart})  # a row for each product's share of a row

    usage, setup = np.full((2, len(owners)), np.inf)
    np.minimum.at(usage, owner, terms["usage"])
    np.minimum.at(setup, owner, terms["setup_usage"])
    is_whole = np.bincount(owner, minlength=len(owners)) == problem.allowed.reshape(products, -1).sum(1)[product]
    needed = np.where(is_whole, reach.needed[product], 0)
    by_total = usage * np.where(usage < 0, reach.wanted[product], needed) + np.where(needed > 0, setup, 0)
    least = np.maximum(shares.highest(reach.least) + shares.lowest(reach.most), np.where(setup < 0, -np.inf, by_total))
    return [np.bincount(row, part, len(rows.limits)) for part in (np.maximum(0, least), np.minimum(0, least))]


def _reason(problem: ProductionData, row: np.void, lowest: float) -> str:
    rule, sign = problem.linear_rules[row["rule"]], row["sign"]
    extreme, side = ("least", rule.origin.high) if sign > 0 else ("most", rule.origin.low)
    figures = f"it comes to at {extreme} {number(sign * lowest, 4)}, and its {side} is {number(sign * row['limit'])}"
    return f"{rule.row_name(problem.axes, row['place'])} cannot be kept: {figures}."
