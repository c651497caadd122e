"""Why there is no plan, in the planner's names and numbers. Each reason given is a proof by itself."""

from collections.abc import Iterator

import numpy as np

from deap_alloc.problems.production.obstacles import Reach, unreachable
from deap_alloc.problems.production.rounding import slack
from deap_alloc.support.wording import listed, number

from .. import check
from ..data import LotSizingData
from ..plant import net_demand

MOST_NAMED = 5
MOST_GROUPS = 100  # of machines, that are tried for being short


def obstacles(problem: LotSizingData) -> list[tuple[int, str]]:
    """Return the earliest reasons, each with the index of the period that it shows cannot be met."""
    past, plant = problem.fixed.shape[2], problem.plant
    if plant.sunk_violation:
        return [
            (past - 1, f"In the frozen periods, {rule}.")
            for rule in check.plain_broken(problem, problem.fixed)[:MOST_NAMED]
        ]
    if crossed := _crossed_stocks(problem):
        return crossed
    ruled = [(len(problem.periods) - 1, reason) for reason in _rules(problem)]
    if not plant.demand.size or not plant.complete:
        return ruled
    due = net_demand(plant)[0].cumsum(1)  # the batches that must have been made by the end of each period
    due[:, :-1] *= plant.products["late"][:, None] == np.inf
    due[:, -1] = np.ceil(due[:, -1] - plant.products["slack"] / problem.batch) * (plant.products["last"] == np.inf)
    found = [*_alone(problem, due), *_together(problem, due)]
    earliest = sorted(((past + period, reason) for period, reason in found), key=lambda each: each[0])
    return [*ruled, *earliest[:MOST_NAMED]]


def _hard_minimum(problem: LotSizingData) -> np.ndarray:
    return np.where(np.isnan(problem.min_stock_cost)[:, None], problem.min_stock, 0)


def _crossed_stocks(problem: LotSizingData) -> list[tuple[int, str]]:
    """Find the stocks whose minimum must hold and is above their maximum."""
    low, high, found = _hard_minimum(problem), problem.max_stock, []
    for period, product in np.argwhere((low > high + 2 * slack(low)).T)[:MOST_NAMED].tolist():
        stock = f"The minimum stock of {problem.products[product]} in {problem.periods[period]}"
        least, most = number(low[product, period]), number(high[product, period])
        found.append((period, f"{stock}, {least}, is above its maximum stock of {most}."))
    return found


def _rules(problem: LotSizingData) -> list[str]:
    """Name the rows that the demand, the capacity and the frozen periods put out of reach."""
    if not problem.hard_rules:
        return []
    return unreachable(problem, problem.rows.only(problem.rows.limits["penalty"] == np.inf), _reach(problem))


def _reach(problem: LotSizingData) -> Reach:
    past, batch, demand = problem.fixed.shape[2], problem.batch[:, None, None], problem.demand.cumsum(1)
    room = problem.capacity + problem.overtime_limit + problem.load_slack - problem.setup_usage[:, :, None]
    with np.errstate(all="ignore"):
        fits = np.fmin(np.floor(room / (problem.usage[:, :, None] * batch)) * batch, np.inf)
    fits, fixed = np.where(problem.allowed & (room >= 0), fits, 0), np.zeros(problem.shape)
    fits[:, :, :past] = fixed[:, :, :past] = problem.fixed
    is_met, initial, minimum = np.isnan(problem.shortage_cost), problem.initial_stock[:, None], _hard_minimum(problem)
    most_stock = np.maximum(0, initial + fits.sum(1).cumsum(1) - np.where(is_met[:, None], demand, 0))
    least_stock = np.maximum(initial + fixed.sum(1).cumsum(1) - demand, minimum - slack(minimum, 1e-3 * minimum))
    least = {"quantity": fixed, "stock": least_stock.clip(0), "unmet": 0 * demand, "open": fixed.any(0)}
    most = {"quantity": fits, "stock": most_stock + problem.stock_slack[:, None], "unmet": demand, "open": fits.any(0)}
    most |= dict.fromkeys(("setups", "changing"), np.broadcast_to(np.inf, problem.shape))
    least |= dict.fromkeys(("setups", "changing"), np.broadcast_to(0.0, problem.shape))
    lacking = (demand[:, -1] - problem.initial_stock - problem.stock_slack).clip(0)
    needed = np.where(is_met, np.ceil(lacking / problem.batch) * problem.batch, 0)
    measures = problem.measures(fixed)
    for name in ("stock", "unmet"):
        least[name][:, :past] = most[name][:, :past] = measures[name][:, :past]
    return Reach(least, most, needed, np.full(len(needed), np.inf))


def _alone(problem: LotSizingData, due: np.ndarray) -> Iterator[tuple[int, str]]:
    """Find the products that fall behind even with every machine to themselves."""
    slots, names = problem.plant.slots, problem.periods[problem.fixed.shape[2] :]
    places = slots["product"].astype(int) * due.shape[1] + slots["period"]
    reach = np.bincount(places, slots["most"], due.size).reshape(due.shape).cumsum(1)
    behind = due > reach
    for product in np.flatnonzero(behind.any(1)):
        period, name = int(behind[product].argmax()), problem.products[product]
        needed, most = (number(figures[product, period] * problem.batch[product]) for figures in (due, reach))
        cause = f"at most {most} can be, with nothing else on its machines"
        allowed = slots["least"][(slots["product"] == product) & (slots["period"] <= period)].any()
        if not reach[product, period]:
            cause = "its smallest lot fits on no machine" if allowed else "no machine is allowed to make it"
        if allowed and problem.hard_rules:  # They may have narrowed its lots.
            cause = f"the capacity and the rules allow at most {most}"
        yield period, f"By the end of {names[period]}, {needed} of {name} must be made, but {cause}."


def _together(problem: LotSizingData, due: np.ndarray) -> Iterator[tuple[int, str]]:
    """Find machines whose captive products need more than they have so far, at their fastest and set up once."""
    past = problem.fixed.shape[2]
    usable = np.asarray(problem.allowed[:, :, past:].any(2))
    fastest, setup = (np.where(usable, field, 1e99).min(1)[:, None] for field in (problem.usage, problem.setup_usage))
    need = np.where(due > 0, due * problem.batch[:, None] * fastest + setup, 0)
    limit = (problem.capacity + problem.overtime_limit)[:, past:].cumsum(1)
    margin, named = problem.load_slack[:, past:].cumsum(1), np.zeros(len(problem.machines), bool)
    groups = sorted(np.unique(usable, axis=0), key=np.count_nonzero)[:MOST_GROUPS]
    for group in (*groups, usable.any(0)):
        captive = usable.any(1) & ~usable[:, ~group].any(1)
        wanted, had = need[captive].sum(0), limit[group].sum(0)
        short = wanted - had > margin[group].sum(0) + 1e-12 * wanted
        period = int(short.argmax())
        products = [problem.products[at] for at in np.flatnonzero(captive & (due[:, period] > 0))]
        if short.any() and len(products) > 1 and not (named & group).any():  # A product alone has been named.
            named |= group
            machines = listed([problem.machines[at] for at in np.flatnonzero(group)])
            overtime = " with overtime" if problem.overtime_limit[group].any() else ""
            what = f"the demand for {listed(products)}"
            if problem.plant.rows is not None and (problem.plant.rows.levels["floor"][captive, : period + 1] > 0).any():
                what += ", with the stock to be kept,"
            start = f"By the end of {problem.periods[past + period]}, {what} needs at least"
            end = f"where the capacity so far is {number(had[period])}{overtime}"
            yield period, f"{start} {number(wanted[period], 2)} on {machines}, {end}."
