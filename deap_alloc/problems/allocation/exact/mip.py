"""The plant as a mixed-integer model, within bounds on each lot."""

import math

import numpy as np

from deap_alloc.core.task import Task
from deap_alloc.mip.highs import Answer, Effort, run_highs
from deap_alloc.mip.program import Program

from ..plant import Plant, cost_of, taken_by


def solve_mip(
    plant: Plant,
    lower: np.ndarray,
    upper: np.ndarray,
    start: np.ndarray | None,
    step: float,
    effort: Effort,
    task: Task,
) -> Answer:
    """Find the cheapest plan with lots from `lower` to `upper`; with no `start` to improve, find any plan.

    The answer's values are batches, rounded and yet to be checked. `step` divides every cost, or is 0.
    """
    demand, least = plant.products["demand"][:, None], plant.pairs["least"]
    upper = np.where(upper >= least, upper, 0)
    lower = np.maximum(lower, demand - (upper.sum(1, keepdims=True) - upper))  # What the other lots cannot take.
    lower = np.where(lower > 0, np.maximum(lower, least), 0)
    spare = plant.products["max_lots"] - ((lower > 0) * plant.machines["counts"]).sum(1)
    if (lower > upper).any() or (lower.sum(1, keepdims=True) > demand).any() or (spare < 0).any():
        return Answer(None, math.inf, True)
    if (lower == upper).all():
        cost, violation = cost_of(plant, lower)
        return Answer(None, math.inf, True) if violation else Answer(lower, cost, True)

    model, constant = _formulate(plant, lower, upper, spare, lower if start is None else start)
    values, bound, finished, error = run_highs(model.scaled(step), start is not None, effort, task)
    if values is not None:
        free = upper > lower
        lower[free] += np.rint(values[: free.sum()]).astype(np.int64)
    return Answer(None if values is None else lower, bound + constant, finished, error + 2 * math.ulp(constant))


def _formulate(
    plant: Plant, lower: np.ndarray, upper: np.ndarray, spare: np.ndarray, start: np.ndarray
) -> tuple[Program, float]:
    """Return the model of what is made above `lower`, and the cost that it leaves out."""
    machines, products, model = plant.machines, plant.products, Program()
    sure = np.nonzero(lower)
    sure_pairs = plant.pairs[sure]
    loads = np.bincount(sure[1], sure_pairs["usage"] * lower[sure] + sure_pairs["setup_usage"], len(machines))
    left = products["demand"] - lower.sum(1)

    product, machine = free = np.nonzero(upper > lower)
    pairs, span, begun = plant.pairs[free], (upper - lower)[free], (start - lower)[free]
    cheapest = np.full(len(products), np.inf)
    np.minimum.at(cheapest, product, pairs["cost"])
    cheapest[np.isinf(cheapest)] = 0
    lots = model.add_columns(pairs["cost"] - cheapest[product], span, True, begun)
    open_products, row = np.unique(product, return_inverse=True)
    model.put(model.add_rows(left[open_products], left[open_products])[row], lots, 1)

    paid = machines["overtime_cost"] > 0
    room = np.where(paid, machines["capacity"], machines["limit"]) - loads
    opening = machines["open_cost"] * ~lower.any(0)
    capacity = model.add_rows(-np.inf, room * (opening == 0))
    model.put(capacity[machine], lots, pairs["usage"])
    start_loads = np.where(start > 0, start * plant.pairs["usage"] + plant.pairs["setup_usage"], 0).sum(0)
    bought = np.maximum(0, start_loads - machines["capacity"])
    most = loads + np.bincount(machine, pairs["usage"] * span + pairs["setup_usage"], len(machines))
    hours = np.maximum(0, np.minimum(machines["limit"], most * (1 + 1e-9)) - machines["capacity"])
    overtime = model.add_columns(machines["overtime_cost"][paid], hours[paid], False, bought[paid])
    model.put(capacity[paid], overtime, -1)

    unsure = lower[free] == 0
    counted = unsure * machines["counts"][machine]
    crowded = np.bincount(product, counted, len(products)) > spare
    limited = crowded[product] & (counted > 0)
    takes = plant.resources.takes[free]
    setups = (pairs["setup_cost"] != 0) | (pairs["setup_usage"] > 0) | takes["setup_usage"].any(1)
    asks = limited | (unsure & (setups | (pairs["least"] > 1)))
    used = model.add_columns(pairs["setup_cost"][asks], 1, True, begun[asks] > 0)
    model.put(capacity[machine[asks]], used, pairs["setup_usage"][asks])
    for size, (low, high) in ((span, (-np.inf, 0)), (pairs["least"], (0, np.inf))):
        rows = model.add_rows(np.full(len(used), low), high)
        model.put(rows, lots[asks], 1)
        model.put(rows, used, -size[asks])
    rows = model.add_rows(-np.inf, spare[crowded])
    model.put(rows[(np.cumsum(crowded) - 1)[product[limited]]], used[limited[asks]], 1)

    pool_of, pools = plant.resources.pool_of, plant.resources.pools
    left_over = pools["limit"] - taken_by(plant, lower)
    tied = np.isin(np.arange(len(pools)), pool_of[opening > 0, : plant.resources.own])
    rows = model.add_rows(-np.inf, left_over * ~tied)[pool_of]
    model.put(rows[machine].ravel(), lots.repeat(rows.shape[1]), takes["usage"].ravel())
    model.put(rows[machine[asks]].ravel(), used.repeat(rows.shape[1]), takes["setup_usage"][asks].ravel())

    # The strong model: a machine's capacity, its own pools and each of its lots are tied to its opening.
    closable = np.flatnonzero(opening)
    opened = model.add_columns(opening[closable], 1, True, start[:, closable].any(0))
    model.put(capacity[closable], opened, -np.minimum(room, most * (1 + 1e-9))[closable])
    for layer in range(plant.resources.own):
        fullest = np.bincount(
            machine, (takes["usage"][:, layer] * span + takes["setup_usage"][:, layer]), len(machines)
        )
        model.put(
            rows[closable, layer], opened, -np.minimum(left_over[pool_of[:, layer]], fullest * (1 + 1e-9))[closable]
        )
    switch, there = lots.copy(), opening[machine] > 0
    switch[asks] = used
    rows = model.add_rows(-np.inf, np.zeros(np.count_nonzero(there)))
    model.put(rows, switch[there], 1)
    model.put(rows, opened[np.searchsorted(closable, machine[there])], -np.where(asks, 1, span)[there])

    terms = [
        machines["open_cost"] - opening,
        sure_pairs["cost"] * lower[sure],
        sure_pairs["setup_cost"],
        cheapest * left,
        products["fixed_cost"],
    ]
    return model, math.fsum(np.concatenate(terms))
