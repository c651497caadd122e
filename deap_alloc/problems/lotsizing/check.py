"""The recount: the rules and the cost in the user's own units. It shares no code with the search.

Quantities may cover only the first periods, as frozen ones do, but not where the linear rules count.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from deap_alloc.problems.production.check import broken_rules, penalties
from deap_alloc.problems.production.rounding import NOISE, slack

from .data import LotSizingData


class Stock(NamedTuple):
    """By product and period."""

    kept: np.ndarray  # at the period's end; negative for a backlog
    unmet: np.ndarray  # what is lost in the period or, in the last, is still owed


def loads(problem: LotSizingData, quantities: np.ndarray) -> np.ndarray:
    taken = quantities * problem.usage[:, :, None] + problem.setup_usage[:, :, None]
    return taken.sum(0, where=quantities > 0)


def overtime(problem: LotSizingData, quantities: np.ndarray) -> np.ndarray:
    span = np.s_[:, : quantities.shape[2]]
    over = loads(problem, quantities) - problem.capacity[span]
    noise = np.where(problem.overtime_limit > 0, NOISE * problem.capacity, problem.load_slack)
    return np.where(over > noise[span], over, 0)


def stock(problem: LotSizingData, quantities: np.ndarray) -> Stock:
    made, owed = quantities.sum(1), ~np.isnan(problem.backlog_cost)
    kept, unmet, level = np.zeros(made.shape), np.zeros(made.shape), problem.initial_stock
    for period in range(made.shape[1]):
        level = level + made[:, period] - problem.demand[:, period]
        short = level < -problem.stock_slack * np.where(np.isnan(problem.shortage_cost), 1, 0.5)
        unmet[:, period] = np.where(short & (~owed | (period == len(problem.periods) - 1)), -level, 0)
        level = np.where(owed, level, np.maximum(level, 0))
        kept[:, period] = np.where(short | (level > 0), level, 0)
    return Stock(kept, unmet)


def measures(problem: LotSizingData, quantities: np.ndarray) -> dict[str, np.ndarray]:
    used, (kept, unmet) = quantities > 0, stock(problem, quantities)
    load = np.where(used, quantities * problem.usage[:, :, None] + problem.setup_usage[:, :, None], 0)
    lots = {"quantity": quantities, "lots": used, "load": load}
    return lots | {"stock": np.maximum(0, kept), "unmet": unmet, "open": used.any(0)}


def objective(problem: LotSizingData, quantities: np.ndarray) -> float:
    total = sum(costs(problem, quantities).values())
    return 0.0 - total if problem.maximize else total


def costs(problem: LotSizingData, quantities: np.ndarray) -> dict[str, float]:
    """Return the parts of the cost. Where there is a price, sales are a negative part."""
    return plain_costs(problem, quantities) | penalties(problem, quantities)


def plain_costs(problem: LotSizingData, quantities: np.ndarray) -> dict[str, float]:
    """Return those parts but for the linear rules'."""
    span, (kept, unmet) = np.s_[..., : quantities.shape[2]], stock(problem, quantities)
    used = (quantities > 0) & problem.allowed[span]
    parts = {
        "production": (quantities[used] * problem.cost[span][used]).sum(),
        "setups": problem.setup_cost[span][used].sum(),
        "holding": (np.maximum(0, kept).sum(1) * problem.holding_cost).sum(),
        "backlog": np.nansum(np.maximum(0, -kept).sum(1) * problem.backlog_cost),
        "shortage": np.nansum(unmet.sum(1) * problem.shortage_cost),
        "overtime": (overtime(problem, quantities) * problem.overtime_cost[span]).sum(),
    }
    if problem.price is not None:
        parts = {"sales": -(problem.demand[span] - unmet).sum(1) @ problem.price} | parts
    return {name: float(value) + 0.0 for name, value in parts.items()}


def uncodable(problem: LotSizingData, quantities: np.ndarray) -> list[str]:
    """Name the broken rules that no chromosome need stand for."""
    batches, past = quantities / problem.batch[:, None, None], problem.fixed.shape[2]
    found = [f"{lot}: a quantity cannot be negative" for lot, _ in _lots(problem, quantities, quantities < 0)]
    for lot, (product, _, _) in _lots(problem, quantities, np.abs(batches - batches.round()) >= slack(batches, 1)):
        found.append(f"{lot} is no whole number of batches of {problem.batch[product]:.12g}")
    forbidden = (quantities > 0) & ~problem.allowed[:, :, : quantities.shape[2]]
    found += [f"{lot}: the pair is forbidden" for lot, _ in _lots(problem, quantities, forbidden)]
    moved = np.abs(quantities[:, :, :past] - problem.fixed) > slack(problem.fixed, problem.batch[:, None, None])
    for lot, place in _lots(problem, quantities, moved):
        found.append(f"{lot}: that period is frozen at {problem.fixed[place]:.12g}")
    return found


def broken(problem: LotSizingData, quantities: np.ndarray) -> list[str]:
    """Name every broken rule."""
    return plain_broken(problem, quantities) + broken_rules(problem, quantities)


def plain_broken(problem: LotSizingData, quantities: np.ndarray) -> list[str]:
    """Name those but for the linear rules."""
    found, span = uncodable(problem, quantities), np.s_[:, : quantities.shape[2]]
    least = (problem.min_lot - slack(problem.min_lot, problem.batch[:, None]))[:, :, None]
    for lot, place in _lots(problem, quantities, (quantities > 0) & (quantities < least)):
        found.append(f"{lot} is below the minimum lot of {problem.min_lot[place[:2]]:.12g}")
    unmet = stock(problem, quantities).unmet * np.isnan(problem.shortage_cost)[:, None]
    for period, product in np.argwhere(unmet.T).tolist():
        when = "in" if np.isnan(problem.backlog_cost[product]) else "by the end of"
        name, short = problem.products[product], unmet[product, period]
        found.append(f"{name}: demand is not met {when} {problem.periods[period]}: it is {short:.12g} short")
    load, limit = loads(problem, quantities), (problem.capacity + problem.overtime_limit)[span]
    for period, machine in np.argwhere((load > limit + problem.load_slack[span]).T).tolist():
        cell, where = (machine, period), f"{problem.machines[machine]} is overloaded in {problem.periods[period]}"
        what = "capacity with overtime" if problem.overtime_limit[cell] else "capacity"
        found.append(f"{where}: its load is {load[cell]:.12g}, its {what} {limit[cell]:.12g}")
    return found


def _lots(problem: LotSizingData, quantities: np.ndarray, where: np.ndarray) -> Iterator[tuple[str, tuple[int, ...]]]:
    for product, machine, period in np.argwhere(where).tolist():
        lot = f"{quantities[product, machine, period]:.12g} of {problem.products[product]}"
        yield f"{lot} on {problem.machines[machine]} in {problem.periods[period]}", (product, machine, period)
