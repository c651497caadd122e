"""Turns a problem's rows into those of its plant: in batches, and with what the frozen periods add taken off."""

from typing import NamedTuple

import numpy as np

from deap_alloc.problems.production import rows as block
from deap_alloc.problems.production.rounding import MOST_BATCHES

from .data import LotSizingData
from .plant import CELL, LEVEL, TERM, Plant, Rows

ROUNDS = 6  # A minimum may depend on what another product makes, which a further minimum forces.
GENEROUS = 10  # times all demand: how much a product may make where no limit on that can be proved


class Forced(NamedTuple):
    batches: np.ndarray  # by product, what minimums may call for beyond the demand
    proved: bool  # that some best plan makes no more


def remaining_rows(problem: LotSizingData) -> block.Rows:
    """Return the problem's rows without their terms in frozen periods, which are taken off the limits."""
    rows, past, periods = problem.rows, problem.fixed.shape[2], len(problem.periods)
    if not past:
        return rows
    plan, limits = np.zeros(problem.shape), rows.limits.copy()
    plan[:, :, :past] = problem.fixed
    frozen = {name: terms[terms["place"] % periods < past] for name, terms in rows.terms.items()}
    limits["limit"] -= block.Rows(limits, frozen).totals(problem.measures(plan))
    return block.Rows(limits, {name: terms[terms["place"] % periods >= past] for name, terms in rows.terms.items()})


def forced_batches(problem: LotSizingData, rows: block.Rows, needed: np.ndarray, least: np.ndarray) -> Forced:
    """Return what the minimums may force beyond the `needed` batches. `least` is each product's largest minimum lot.

    A lot that no demand needs can be cut, at no cost, unless that breaks a row in which it has a negative term.
    """
    if not any((terms["usage"] < 0).any() or (terms["setup_usage"] < 0).any() for terms in rows.terms.values()):
        return Forced(np.zeros(len(needed)), True)
    with np.errstate(all="ignore"):
        fitting = np.fmin(
            (problem.capacity + problem.overtime_limit + problem.load_slack) / problem.usage[..., None], np.inf
        )
    fitting = np.where(problem.allowed, fitting, 0)
    ample = np.ceil(fitting.sum((1, 2)) / problem.batch)
    forced = ample
    for _ in range(ROUNDS):
        most = extents(problem, needed + forced)
        most["quantity"] = np.minimum(most["quantity"], fitting)
        most["quantity"] = rows.largest_lots(most)
        forced, before = np.minimum(forced, _called_for(problem, rows, most, least)), forced
        if np.array_equal(forced, before):
            break
    proved = forced <= MOST_BATCHES / 4
    generous = np.minimum(GENEROUS * problem.demand.sum() / problem.batch + least, MOST_BATCHES / 4)
    return Forced(np.ceil(np.where(proved, forced, generous)), bool(proved.all()))


def extents(problem: LotSizingData, batches: np.ndarray) -> dict[str, np.ndarray]:
    """Return the most that each variable of the rows can be, if each product makes at most so many batches."""
    (_, machines, periods), units = problem.shape, batches * problem.batch
    held = units + problem.initial_stock + problem.fixed.sum((1, 2))
    return {
        "quantity": np.broadcast_to(units[:, None, None], problem.shape),
        "stock": np.maximum(0, held[:, None] - problem.demand.cumsum(1) * np.isnan(problem.shortage_cost)[:, None]),
        "unmet": problem.demand.cumsum(1),
        "open": np.ones((machines, periods)),
    }


def _called_for(problem: LotSizingData, rows: block.Rows, most: block.Bounds, least: np.ndarray) -> np.ndarray:
    """Return by product the batches that meet every row by themselves, whatever else the row holds."""
    (products, machines, periods), lots, stocks = problem.shape, rows.terms["quantity"], rows.terms["stock"]
    lacking, held = np.maximum(0, rows.highest(most) - rows.limits["limit"]), np.zeros(products)
    stocks = stocks[stocks["usage"] < 0]
    np.maximum.at(held, stocks["place"] // periods, lacking[stocks["row"]] / -stocks["usage"])

    kept, opened = np.zeros(problem.shape, bool), rows.terms["open"]
    kept.flat[lots["place"][(lots["usage"] < 0) | (lots["setup_usage"] < 0)]] = True
    kept.reshape(products, -1)[:, opened["place"][opened["setup_usage"] < 0]] = True

    lots = lots[lots["usage"] < 0]
    owners, owner = np.unique(
        lots["place"] // (machines * periods) + products * lots["row"].astype(np.int64), return_inverse=True
    )
    (row, product), weakest, strongest = (
        np.divmod(owners, products),
        np.full(len(owners), np.inf),
        np.zeros(len(owners)),
    )
    np.minimum.at(weakest, owner, -lots["usage"])
    np.maximum.at(strongest, owner, -lots["usage"])
    made = np.bincount(product, (lacking[row] / problem.batch[product] + strongest) / weakest, products)
    return np.asarray(held / problem.batch + made + least * (kept & problem.allowed).sum((1, 2)))


def with_rows(problem: LotSizingData, rows: block.Rows, plant: Plant) -> Plant:
    """Return the plant with a further cell for each row that a plan can break, and the limits of each stock."""
    most, past = extents(problem, plant.products["limit"]), problem.fixed.shape[2]
    levels, taken = _levels(problem, rows, plant)
    highest = rows.highest(most)
    sources = np.flatnonzero(~taken & (highest > rows.limits["limit"]))
    largest = rows.largest_lots(most).ravel()[slot_places(problem, plant.slots)] / problem.batch[plant.slots["product"]]
    fits = np.minimum(plant.slots["most"], np.floor(largest))
    plant.slots["most"] = np.where(fits >= plant.slots["least"], fits, 0)

    limits, cells = rows.limits[sources], np.zeros(len(sources), CELL)
    hard, legal = limits["penalty"] == np.inf, limits["limit"] + limits["slack"] / 2
    cells["capacity"], cells["overtime_cost"] = (
        np.where(hard, legal, limits["limit"]),
        np.where(hard, 0, limits["penalty"]),
    )
    cells["limit"] = np.where(hard, legal, 2 * highest[sources] + np.abs(limits["limit"]) + limits["slack"])

    first = np.cumsum([len(plant.slots), plant.demand.size, plant.demand.size, len(plant.cells)]).tolist()
    terms = _terms(problem, rows.only(np.isin(np.arange(len(rows.limits)), sources)), plant, first)
    starts, by_row = (
        np.searchsorted(terms["variable"], np.arange(first[3] + 1)),
        np.argsort(terms["cell"], kind="stable"),
    )
    row_starts = np.searchsorted(terms["cell"][by_row], len(plant.cells) + np.arange(len(cells) + 1))
    stock, unmet, opened, _ = first
    found = Rows(
        terms, starts, by_row, row_starts, levels[:, past:].copy(), sources, stock, unmet, opened, len(plant.cells)
    )
    return plant._replace(cells=np.concatenate([plant.cells, cells]).astype(CELL), rows=found)


def _levels(problem: LotSizingData, rows: block.Rows, plant: Plant) -> tuple[np.ndarray, np.ndarray]:
    """Return the limits that rows on one stock alone set, and which rows are wholly stated by them."""
    levels, taken = np.zeros(problem.demand.shape, LEVEL), np.zeros(len(rows.limits), bool)
    counts = sum(np.bincount(terms["row"], minlength=len(taken)) for terms in rows.terms.values())
    terms = rows.terms["stock"][np.asarray(counts)[rows.terms["stock"]["row"]] == 1]
    limits, place, usage = rows.limits[terms["row"]], terms["place"], terms["usage"]
    hard, legal = limits["penalty"] == np.inf, (limits["limit"] + limits["slack"] / 2) / usage

    floor, ceiling = np.full(levels.size, -np.inf), np.full(levels.size, np.inf)
    is_floor = hard & (usage < 0) & (legal > 0)
    np.maximum.at(floor, place[is_floor], legal[is_floor])
    np.minimum.at(ceiling, place[hard & (usage > 0)], legal[hard & (usage > 0)])
    levels["floor"] = floor.reshape(levels.shape) + plant.products["slack"][:, None]
    levels["ceiling"] = ceiling.reshape(levels.shape)

    soft = np.flatnonzero(~hard & (usage < 0))
    soft = soft[np.unique(place[soft], return_index=True)[1]]  # A second one stays a row.
    levels["safety"].flat[place[soft]] = (limits["limit"] / usage)[soft]
    levels["safety_cost"].flat[place[soft]] = (limits["penalty"] * -usage)[soft]
    taken[terms["row"][is_floor]] = taken[terms["row"][soft]] = True
    return levels, taken


def _terms(problem: LotSizingData, rows: block.Rows, plant: Plant, first: list[int]) -> np.ndarray:
    """Return the terms in the order of their variables. `first` has the first stock, unmet demand and machine."""
    (products, machines, periods), past, found = problem.shape, problem.fixed.shape[2], []
    slots = np.zeros(products * machines * periods, np.int32)
    slots[slot_places(problem, plant.slots)] = np.arange(len(plant.slots))
    for name, given in rows.terms.items():
        terms, (owner, period) = np.zeros(len(given), TERM), np.divmod(given["place"], periods)
        terms["usage"], terms["setup_usage"] = given["usage"], given["setup_usage"]
        terms["cell"] = len(plant.cells) + given["row"]
        if name == "quantity":
            terms["usage"] *= problem.batch[owner // machines]
            terms["variable"] = slots[given["place"]]
        elif name == "open":
            terms["variable"] = first[2] + (period - past) * machines + owner
        else:
            terms["variable"] = first[0 if name == "stock" else 1] + owner * (periods - past) + period - past
        found.append(terms)
    terms = np.concatenate(found).astype(TERM, copy=False)
    return terms[np.argsort(terms["variable"], kind="stable")]


def slot_places(problem: LotSizingData, slots: np.ndarray) -> np.ndarray:
    """Return where each slot lies in a flat plan."""
    _, machines, periods = problem.shape
    pairs = slots["product"].astype(np.int64) * machines + slots["cell"] % machines
    return np.asarray(pairs * periods + slots["period"] + problem.fixed.shape[2])
