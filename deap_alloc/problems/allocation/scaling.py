"""Turns an allocation into the plant that kernels read, with its figures near 1 whatever units the user chose.

Scaling is by powers of two, which loses no digit.
"""

import numpy as np

from deap_alloc.core.start import Start
from deap_alloc.problems.production.rounding import slack
from deap_alloc.problems.production.rows import Rows

from .data import AllocationData, part_batches
from .plant import MACHINE, PAIR, POOL, PRODUCT, Plant, Resources, make_resources, needed, sums, whole_lots

ALIKE = 5  # Machines whose typical loads are within 2 to this power of the median share a unit.
AMPLE = 2  # What has no limit gets one of this many times all that it could need.


def make_plant(problem: AllocationData, start: Start | None, change_cost: float) -> Plant:
    """Return the plant in which each lot that differs from a start's costs so much."""
    rows, columns = problem.cost.shape
    batch, may_lack = problem.batch[:, None], ~np.isnan(problem.shortage_cost)
    shortage_cost = np.nan_to_num(problem.shortage_cost)

    products = np.zeros(rows, PRODUCT)
    products["demand"] = problem.batches
    products["max_lots"] = np.minimum(problem.max_machines, columns)
    products["fixed_cost"] = shortage_cost * part_batches(problem)

    machines = _machines(problem, columns + may_lack.any())
    pairs = np.zeros((rows, len(machines)), PAIR)
    real = pairs[:, :columns]
    real["cost"], real["usage"] = np.nan_to_num(problem.cost) * batch, problem.usage * batch
    real["setup_cost"], real["setup_usage"] = problem.setup_cost, problem.setup_usage
    least = np.ceil((problem.min_lot - slack(problem.min_lot, batch) / 2) / batch)
    real["least"] = np.clip(least, 1, 2**60) * problem.allowed
    fits = np.fmin(_fitting(real["usage"], problem.setup_usage, machines["limit"][:columns]), problem.batches[:, None])
    real["most"] = fits * (problem.allowed & (fits >= real["least"]) & (problem.max_machines[:, None] > 0))
    if may_lack.any():
        unmet = pairs[:, -1]
        unmet["cost"], unmet["least"] = shortage_cost * problem.batch, may_lack
        unmet["most"] = problem.batches * may_lack
    block = _in_batches(problem, len(machines))
    if len(block.limits):
        _raise_lots(block, pairs, products["demand"], products["max_lots"], machines["counts"])
        _lower_lots(block, pairs)
    plant = Plant(
        pairs, products, machines, 1.0, _resources(block, pairs["most"]), np.zeros(pairs.shape, np.int64), 0.0
    )
    pairs["most"][:, _barred(plant)] = 0
    if start is not None and change_cost:
        plant = _with_changes(plant, problem, start, change_cost)
    return _scaled(plant)


def _with_changes(plant: Plant, problem: AllocationData, start: Start, price: float) -> Plant:
    """Price changes in a new plant: as a setup where there was no lot, and as a constant where it cannot stay."""
    real, demand = plant.pairs[:, : len(problem.machines)], plant.products["demand"][:, None]
    nearest = np.clip(np.rint(problem.quantities(start.plan) / problem.batch[:, None]), 0, demand).astype(np.int64)
    counts = np.ones(real.shape, bool) if start.covered is None else start.covered
    is_same = counts & ~problem.changed(start, problem.in_units(nearest))
    least = np.where(whole_lots(plant)[:, None], demand, real["least"])
    was_empty, may_stay = is_same & (nearest == 0), is_same & (nearest >= least) & (nearest <= real["most"])
    real["setup_cost"] += price * was_empty
    plant.products["fixed_cost"] += price * (counts & ~was_empty & ~may_stay).sum(1)
    plant.old[:, : len(problem.machines)] = nearest * may_stay
    return plant._replace(change_cost=price if plant.old.any() else 0.0)


def _machines(problem: AllocationData, count: int) -> np.ndarray:
    machines = np.zeros(count, MACHINE)
    real, unlimited = machines[: len(problem.machines)], np.isinf(problem.capacity)
    real["capacity"] = problem.capacity
    if unlimited.any():
        needs = (problem.usage * (problem.batches * problem.batch)[:, None] + problem.setup_usage).sum(0)
        real["capacity"][unlimited] = AMPLE * needs[unlimited]
    # The other half of the slack is for sums in another order.
    real["limit"] = real["capacity"] + problem.overtime_limit + problem.load_slack / 2
    real["overtime_cost"] = np.where((problem.overtime_limit > 0) & ~unlimited, problem.overtime_cost, 0)
    real["open_cost"], real["counts"] = problem.open_cost, 1
    return machines


def _fitting(usage: np.ndarray, setup_usage: np.ndarray, limit: np.ndarray) -> np.ndarray:
    """Return the most batches that each pair can have within a limit, or NaN for any number."""
    room = limit - setup_usage
    with np.errstate(all="ignore"):
        return np.where(room < 0, 0, np.floor(room / usage))


def _in_batches(problem: AllocationData, width: int) -> Rows:
    """Return the rows with terms by batch on the plant's flat pairs, where what is unmet is the last machine's lot."""
    limits, made, unmet = (
        each.copy() for each in (problem.rows.limits, problem.rows.terms["quantity"], problem.rows.terms["unmet"])
    )
    limits["limit"] -= sums(unmet["row"], unmet["usage"] * part_batches(problem)[unmet["place"]], len(limits))
    made["place"] += made["place"] // len(problem.machines) * (width - len(problem.machines))
    unmet["place"] = (unmet["place"] + 1) * width - 1
    takes = np.concatenate([made, unmet]).astype(made.dtype)
    takes["usage"] *= problem.batch[takes["place"] // width]
    return Rows(limits, {"quantity": takes, "open": problem.rows.terms["open"]})


def _bounds(most: np.ndarray) -> dict[str, np.ndarray]:
    return {"quantity": most, "open": np.asarray(most.any(0))}


def _raise_lots(block: Rows, pairs: np.ndarray, demand: np.ndarray, max_lots: np.ndarray, counts: np.ndarray) -> None:
    """Raise the `least` of each lot that a hard row calls for by itself, and leave the others only what remains."""
    takes, limits, called = block.terms["quantity"], block.limits, np.zeros(pairs.shape)
    room, alone = limits["limit"] + limits["slack"] / 2, np.bincount(takes["row"], minlength=len(limits)) == 1
    takes = takes[(alone & (room < 0) & (limits["penalty"] == np.inf))[takes["row"]] & (takes["usage"] <= 0)]
    with np.errstate(all="ignore"):
        sizes = np.where(takes["usage"] < 0, np.ceil((room[takes["row"]] - takes["setup_usage"]) / takes["usage"]), 1)
    np.maximum.at(called.reshape(-1), takes["place"], np.clip(sizes, 1, 2**60))
    pairs["least"] = np.maximum(pairs["least"], called)
    sure = np.where(called > 0, pairs["least"], 0.0)
    left = np.maximum(0, demand[:, None] - (sure.sum(1, keepdims=True) - sure))
    is_spent = (((sure > 0) * counts).sum(1) >= max_lots)[:, None] & (sure == 0) & (counts > 0)
    pairs["most"] = np.where(is_spent, 0, np.minimum(pairs["most"], left))


def _lower_lots(block: Rows, pairs: np.ndarray) -> None:
    """Lower each `most` to what the hard rows have room for."""
    most = np.floor(block.largest_lots(_bounds(pairs["most"])))
    pairs["most"] = np.where(most >= pairs["least"], most, 0)


def _barred(plant: Plant) -> np.ndarray:
    """Return the machines that a hard row has no room to open, beside those that are needed."""
    _, _, pools, openings = plant.resources
    is_needed, taken = needed(plant)[openings["place"]], openings["setup_usage"]
    room = pools["limit"] - sums(openings["row"], np.where(is_needed, taken, np.minimum(0, taken)), len(pools))
    is_hard = pools["overtime_cost"][openings["row"]] == 0
    return openings["place"][is_hard & ~is_needed & (taken > np.maximum(0, room[openings["row"]]))]


def _resources(block: Rows, most: np.ndarray) -> Resources:
    """Return the rows as pools, each in the unit of its typical batch."""
    limits, takes, openings = block.limits, block.terms["quantity"].copy(), block.terms["open"].copy()
    pools, is_soft = np.zeros(len(limits), POOL), limits["penalty"] < np.inf
    terms = np.concatenate([takes[most.ravel()[takes["place"]] > 0], openings])
    powers = np.log2(np.abs(np.where(terms["usage"] != 0, terms["usage"], terms["setup_usage"])))
    counts = np.bincount(terms["row"], minlength=len(pools))
    pools["unit"] = unit = 2.0 ** np.rint(sums(terms["row"], powers, len(pools)) / np.maximum(1, counts))
    beyond = np.where(is_soft, AMPLE * np.maximum(0, block.highest(_bounds(most)) - limits["limit"]), 0)
    pools["capacity"], pools["limit"] = limits["limit"] / unit, (limits["limit"] + beyond + limits["slack"] / 2) / unit
    pools["overtime_cost"] = np.where(is_soft, limits["penalty"], 0) * unit
    for terms in (takes, openings):
        terms["usage"] /= unit[terms["row"]]
        terms["setup_usage"] /= unit[terms["row"]]
    return make_resources(most.shape, takes, pools, openings)


def _units(takes: np.ndarray, fits: np.ndarray) -> np.ndarray:
    """Return, for each column, about what a typical batch takes there."""
    loads = np.where(takes["usage"] > 0, takes["usage"], takes["setup_usage"]) * fits
    counts = np.count_nonzero(loads, axis=0)
    powers = np.log2(np.where(loads > 0, loads, 1)).sum(0) / np.maximum(1, counts)
    common = np.sort(powers[counts > 0])[np.count_nonzero(counts) // 2] if counts.any() else 0
    return 2.0 ** np.rint(np.where((counts > 0) & (np.abs(powers - common) > ALIKE), powers, common))


def _scaled(plant: Plant) -> Plant:
    """Scale a new plant in place: money by a typical product's cheapest lot, and loads by a machine's typical batch."""
    pairs, products, machines = plant[:3]
    fits = pairs["most"] > 0
    once = np.abs(pairs["setup_cost"]) + machines["open_cost"] / len(products)
    sizes = np.abs(pairs["cost"]) + once / np.maximum(1, pairs["most"])
    cheapest = np.where(fits & (sizes > 0), sizes, np.inf).min(1)
    money = 2.0 ** np.rint(np.log2(np.median(cheapest[cheapest < np.inf]))) if (cheapest < np.inf).any() else 1.0

    machines["unit"] = _units(pairs, fits)
    for figures in (pairs["cost"], pairs["setup_cost"], products["fixed_cost"], machines["open_cost"]):
        figures /= money
    for figures in (pairs["usage"], pairs["setup_usage"], machines["capacity"], machines["limit"]):
        figures /= machines["unit"]
    machines["overtime_cost"] *= machines["unit"] / money
    plant.resources.pools["overtime_cost"] /= money
    return plant._replace(money=float(money), change_cost=float(plant.change_cost / money))
