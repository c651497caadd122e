"""Turns a problem's rows into those of its plant: in batches, and with what the frozen periods add taken off."""

import numpy as np

from deap_alloc.problems.production import rows as block

from .ceilings import extents
from .data import LotSizingData
from .plant import CELL, LEVEL, TERM, Plant, Rows
from .sequences import sequenced


def remaining_rows(problem: LotSizingData) -> block.Rows:
    """Return the problem's rows without their terms in frozen periods, which are taken off the limits."""
    rows, past, periods = problem.rows, problem.fixed.shape[2], len(problem.periods)
    if not past:
        return rows
    plan, limits = np.zeros(problem.shape), rows.limits.copy()
    plan[:, :, :past] = problem.fixed
    frozen = {name: terms[terms["place"] % periods < past] for name, terms in rows.terms.items()}
    measures = problem.measures(sequenced(plan, getattr(problem.fixed, "sequence", None)))
    limits["limit"] -= block.Rows(limits, frozen).totals(measures)
    return block.Rows(limits, {name: terms[terms["place"] % periods >= past] for name, terms in rows.terms.items()})


def with_rows(problem: LotSizingData, rows: block.Rows, plant: Plant) -> Plant:
    """Return a new plant with a further cell for each row that a plan can break, and the limits of each stock."""
    most, slots = extents(problem, plant.products["limit"]), plant.slots
    largest = rows.largest_lots(most).ravel()[slot_places(problem, slots)] / problem.batch[slots["product"]]
    fits = np.minimum(slots["most"], np.floor(largest))
    slots["most"] = np.where(fits >= slots["least"], fits, 0)

    (levels, taken), highest = _levels(problem, rows, plant), rows.highest(most)
    kept = ~taken & (highest > rows.limits["limit"])
    cells = np.concatenate([plant.cells, _cells(rows.limits[kept], highest[kept])]).astype(CELL)

    stock, size = len(slots), plant.demand.size
    first = {"stock": stock, "unmet": stock + size, "open": stock + 2 * size}
    ordered = 0 if plant.lines is None else len(slots)
    first |= {"setups": first["open"] + len(plant.cells), "changing": first["open"] + len(plant.cells) + ordered}
    terms = _terms(problem, rows.only(kept), plant, first)
    by_row = np.argsort(terms["cell"], kind="stable")
    found = Rows(
        terms=terms,
        starts=np.searchsorted(terms["variable"], np.arange(first["changing"] + ordered + 1)),
        by_row=by_row,
        row_starts=np.searchsorted(terms["cell"][by_row], np.arange(len(plant.cells), len(cells) + 1)),
        levels=levels[:, problem.fixed.shape[2] :].copy(),
        pinned=np.isin(slot_places(problem, slots), _pinned(rows)),
        limits=rows.limits["limit"][kept],
        sources=np.flatnonzero(kept),
        first_cell=len(plant.cells),
        **first,
    )
    return plant._replace(cells=cells, rows=found)


def _cells(limits: np.ndarray, highest: np.ndarray) -> np.ndarray:
    """A row with a penalty may have more overtime than any plan can use."""
    cells, hard = np.zeros(len(limits), CELL), limits["penalty"] == np.inf
    legal = limits["limit"] + limits["slack"] / 2  # The other half is for sums in another order.
    cells["capacity"] = np.where(hard, legal, limits["limit"])
    cells["limit"] = np.where(hard, legal, 2 * highest + np.abs(limits["limit"]) + limits["slack"])
    cells["overtime_cost"] = np.where(hard, 0, limits["penalty"])
    return cells


def _alone(rows: block.Rows, variable: str) -> np.ndarray:
    """Return those terms of one sort of variable that have their row to themselves."""
    counts = np.bincount(np.concatenate([terms["row"] for terms in rows.terms.values()]), minlength=len(rows.limits))
    return np.asarray(rows.terms[variable][counts[rows.terms[variable]["row"]] == 1])


def _pinned(rows: block.Rows) -> np.ndarray:
    """Return the places in a flat plan that must have a lot."""
    terms = _alone(rows, "quantity")
    limits = rows.limits[terms["row"]]
    return np.asarray(terms["place"][(limits["penalty"] == np.inf) & (limits["limit"] + limits["slack"] < 0)])


def _levels(problem: LotSizingData, rows: block.Rows, plant: Plant) -> tuple[np.ndarray, np.ndarray]:
    """Return the limits that rows on one stock alone set, and which rows are wholly stated by them."""
    levels, taken = np.zeros(problem.demand.shape, LEVEL), np.zeros(len(rows.limits), bool)
    terms = _alone(rows, "stock")
    limits, place, usage = rows.limits[terms["row"]], terms["place"], terms["usage"]
    hard, legal = limits["penalty"] == np.inf, (limits["limit"] + limits["slack"] / 2) / usage

    floor, minimum, ceiling = (np.full(levels.size, none) for none in (-np.inf, 0.0, np.inf))
    is_floor = hard & (usage < 0) & (legal > 0)
    np.maximum.at(floor, place[is_floor], legal[is_floor])
    np.minimum.at(ceiling, place[hard & (usage > 0)], legal[hard & (usage > 0)])
    np.maximum.at(minimum, place[is_floor], (limits["limit"] / usage)[is_floor])
    levels["minimum"] = minimum.reshape(levels.shape)
    levels["floor"] = floor.reshape(levels.shape) + plant.products["slack"][:, None]
    levels["ceiling"] = ceiling.reshape(levels.shape)

    soft = np.flatnonzero(~hard & (usage < 0))
    soft = soft[np.unique(place[soft], return_index=True)[1]]  # A second one stays a row.
    levels["safety"].flat[place[soft]] = (limits["limit"] / usage)[soft]
    levels["safety_cost"].flat[place[soft]] = (limits["penalty"] * -usage)[soft]
    taken[terms["row"][is_floor]] = taken[terms["row"][soft]] = True
    return levels, taken


def _terms(problem: LotSizingData, rows: block.Rows, plant: Plant, first: dict[str, int]) -> np.ndarray:
    """Return the terms in the order of their variables. `first` has the first variable of each sort."""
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
        elif name in ("setups", "changing"):
            terms["variable"] = first[name] + slots[given["place"]]
        elif name == "open":
            terms["variable"] = first[name] + (period - past) * machines + owner
        else:
            terms["variable"] = first[name] + owner * (periods - past) + period - past
        found.append(terms)
    terms = np.concatenate(found).astype(TERM, copy=False)
    return terms[np.argsort(terms["variable"], kind="stable")]


def slot_places(problem: LotSizingData, slots: np.ndarray) -> np.ndarray:
    """Return where each slot lies in a flat plan."""
    _, machines, periods = problem.shape
    pairs = slots["product"].astype(np.int64) * machines + slots["cell"] % machines
    return np.asarray(pairs * periods + slots["cell"] // machines + problem.fixed.shape[2])
