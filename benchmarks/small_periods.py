"""Small random lot-sizing problems with any mix of rules, and an exact model that shares no code with the package."""

import math
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from deap_alloc import LotSizing

from .flows import bill_of, setups_of
from .generators import Keywords
from .rows import all_rows, useful_lots
from .small_rules import (
    add_changes,
    add_rows,
    confirm,
    exact_model,
    lot_measures,
    near,
    nulls,
    old_batches,
    random_rules,
    tie_opening,
)
from .small_runs import Runs

Sizes = tuple[int, int, int]  # products, machines and periods
MARGIN = 3  # on what may be made only to use up components


def random_periods(seed: int, fewest: Sizes = (1, 1, 1), most: Sizes = (4, 3, 5)) -> LotSizing:
    rng = np.random.default_rng(seed)
    products, machines, periods = shape = tuple(int(rng.integers(low, high + 1)) for low, high in zip(fewest, most))

    def maybe(chance: float = 0.4) -> bool:
        return rng.random() < chance

    def gaps(values: np.ndarray, chance: float) -> np.ndarray:
        return np.where(rng.random(np.shape(values)) < chance, np.nan, values)

    def timed(*sizes: int) -> tuple[int, ...]:
        return (*sizes, periods) if maybe(0.3) else sizes

    demand = rng.integers(0, rng.choice([3, 8, 30]), (products, periods)) * (rng.random((products, periods)) < 0.8)
    demand = demand / rng.choice([1, 1, 1, 4])
    usage = rng.integers(0, 7, shape[:2]) / rng.choice([1, 1, 3]) if maybe(0.7) else np.ones(shape[:2])
    even = (demand.mean(1) @ usage / machines + 2)[:, None] * np.ones(periods)
    capacity = np.floor(rng.uniform(0.8, 2.5) * even * rng.uniform(1 - 0.5 * maybe(), 1, even.shape))
    money = rng.integers(0, 12, timed(products, machines)) * rng.choice([0, 1, 1, 1, 0.01, math.pi])
    optional: Keywords = {
        "setup_usage": rng.integers(0, 4, shape[:2]),
        "min_lot": rng.integers(0, 9, shape[:2]),
        "batch": rng.choice([0.5, 1, 2, 5], products),
        "initial_stock": rng.integers(0, 15, products),
        "backlog_cost": gaps(rng.integers(0, 9, products), 0.4),
        "shortage_cost": gaps(rng.integers(0, 40, products), 0.4),
        "overtime_limit": rng.integers(0, 15, timed(machines)),
        "overtime_cost": rng.integers(0, 6, timed(machines)),
    }
    usual: Keywords = {
        "setup_cost": rng.integers(0, 60, timed(products, machines)),
        "holding_cost": rng.integers(0, 5, products) / rng.choice([1, 10]),
    }
    fields = {name: value for name, value in optional.items() if maybe()}
    fields |= {name: value for name, value in usual.items() if maybe(0.85)}
    return LotSizing(demand, capacity, gaps(money, 0.2 * maybe()), usage=usage, **fields)


def ruled_periods(seed: int, draw: Callable[[int], LotSizing] = random_periods) -> LotSizing:
    """Draw a problem with any of rules, stock limits, resources, a price and null capacities, near a random plan."""
    rng, plan = np.random.default_rng([seed, 4]), None
    while plan is None:
        base, surplus = draw(int(rng.integers(2**31))), rng.choice([1, 1, 1, 2, 6])
        unlimited = rng.random(base.capacity.shape) < rng.choice([0, 0, 0, 0.3, 1])
        base = base.replace(capacity=nulls(np.where(unlimited, np.inf, surplus * base.capacity)))
        cost = np.where(base.allowed, rng.integers(12, size=base.shape), np.nan)
        plan = best_lots(base.replace(cost=cost, demand=surplus * base.demand))
    measures, products = _measures(base, plan), len(base.products)
    optional: Keywords = {
        "min_stock": nulls(near(rng, measures["stock"], "min").clip(0)),
        "max_stock": nulls(near(rng, measures["stock"], "max")),
        "resources": {name: _resource(rng, base, plan) for name in ("Labour", "Steel")[: rng.integers(1, 3)]},
        "price": rng.integers(0, 40, products),
    }
    fields = {name: value for name, value in optional.items() if rng.random() < 0.3}
    if rng.random() < 0.3:
        fields["min_stock_cost"] = np.where(rng.random(products) < 0.2, np.nan, rng.choice([0, 1, 4, 30], products))
        fields["min_stock"] = np.fmin(rng.integers(0, 9, (products, 1)), base.replace(**fields).max_stock)
    rules = random_rules(rng, base, measures) if not fields or rng.random() < 0.75 else []
    if np.isinf(useful_lots(base.replace(**fields, rules=rules))).any():  # The exact model needs a largest lot.
        rules.append({"of": "quantity", "each": ["product", "machine", "period"], "max": 3 * plan.max() + 20})
    return base.replace(**fields, rules=rules)


def _measures(problem: LotSizing, plan: np.ndarray) -> dict[str, np.ndarray]:
    (stock, unmet), level = np.zeros((2, *problem.demand.shape)), problem.initial_stock
    made = np.asarray(plan).sum(1)
    arrived = [np.roll(own, lead) for own, lead in zip(made, problem.lead_time)]  # The last periods make none.
    for period, gain in enumerate((arrived + problem.receipts - bill_of(problem)[0].T @ made - problem.demand).T):
        is_final = np.isnan(problem.backlog_cost) | (period == len(problem.periods) - 1)
        unmet[:, period] = np.maximum(0, -level - gain) * is_final
        level = level + gain + unmet[:, period]
        stock[:, period] = np.maximum(0, level)
    lots = lot_measures(problem, plan > 0, np.asarray(plan), *_setups(problem, plan))
    return lots | {"stock": stock, "unmet": unmet, "open": plan.any(0)}


def _setups(problem: LotSizing, plan: np.ndarray) -> np.ndarray:
    """Return by lot the number of setups, and the time of their changeovers."""
    found = np.zeros((2, *problem.shape))
    if not problem.carry_over:
        found[0] = plan > 0
    for setup in setups_of(problem, plan):
        found[:, setup.product, setup.machine, setup.period] += 1, setup.time
    return found


def _resource(rng: np.random.Generator, problem: LotSizing, plan: np.ndarray) -> Keywords:
    usage = rng.integers(0, 6, plan.shape[:2]) / rng.choice([1, 4])
    setup_usage = rng.integers(0, 4, plan.shape[:2]) * rng.integers(2)
    taken = (plan * usage[:, :, None] + _setups(problem, plan)[0] * setup_usage[:, :, None]).sum(0)
    limits = {"capacity": near(rng, taken, "max"), "total": near(rng, taken.sum(0), "max")}
    keys = (["capacity"], ["total"], list(limits))[rng.integers(3)]
    if all(np.isnan(limits[key]).all() for key in keys):
        return _resource(rng, problem, plan)
    return {"usage": usage, "setup_usage": setup_usage} | {key: nulls(limits[key]) for key in keys}


def best_lots(problem: LotSizing, sense: int = 1) -> np.ndarray | None:
    """Solve the textbook model, which is reliable for figures of everyday size. A `sense` of 0 asks for any plan."""
    model, rules, useful = exact_model(), all_rows(problem), useful_lots(problem, MARGIN)
    prices = np.zeros(len(problem.products)) if problem.price is None else problem.price
    (quantity, switches), (stocks, shorts) = (
        np.zeros((2, *problem.shape), object),
        np.zeros((2, *problem.demand.shape), object),
    )
    overtime = np.ndindex(problem.capacity.shape)
    loads = {
        at: -1 * model.addVariable(0, problem.overtime_limit[at], sense * problem.overtime_cost[at]) for at in overtime
    }
    lots, past, (amounts, order) = {}, problem.fixed.shape[2], bill_of(problem)
    runs = Runs(model, problem, sense) if problem.carry_over else None
    is_plain = not (rules or problem.components or problem.carry_over or problem.baseline)
    kept = np.linalg.solve(np.eye(len(amounts)) - amounts.T, old_batches(problem).sum((1, 2)) * problem.batch)
    useful[:, :, past:] += np.ceil(kept / problem.batch)[:, None, None]  # for old lots, and all that goes into them
    for product in order:
        demand, batch, lead = problem.demand[product], problem.batch[product], problem.lead_time[product]
        late, never = problem.backlog_cost[product], problem.shortage_cost[product] + prices[product]
        stock = held = problem.initial_stock[product]
        most = math.ceil((demand.sum() + problem.min_lot[product].max()) / batch) + 1
        for period, due in enumerate(demand):
            for machine in np.flatnonzero(problem.allowed[product, :, period]):
                pair, at = (product, machine), (product, machine, period)
                low, high = (useful[at],) * 2 if period < past else (0, most if is_plain else useful[at])
                lot = lots[at] = model.addIntegral(low, high, sense * problem.cost[at] * batch)
                used = model.addIntegral(0, 1, 0 if runs else sense * float(problem.setup_cost[at]))
                model.addConstr(lot <= max(1, high) * used)
                model.addConstr(batch * lot >= problem.min_lot[pair] * used)
                quantity[at], switches[at] = batch * lot, used
                if not is_plain:
                    model.addConstr(lot >= used)
            gain = problem.receipts[product, period] + (
                sum(quantity[product, :, period - lead]) if period >= lead else 0
            )
            for parent in np.flatnonzero(amounts[:, product]):
                gain = gain - float(amounts[parent, product]) * sum(quantity[parent, :, period])
            if amounts[:, product].any():  # Parents draw ahead of all demand, even of what is late.
                model.addConstr(model.addVariable(0, np.inf) - gain - held == 0)
            price = never if np.isnan(late) else late + (never if period == len(demand) - 1 else 0)
            lacking = 0 if np.isnan(price) else due if np.isnan(late) else demand.sum()
            short = model.addVariable(0, lacking, sense * float(np.nan_to_num(price)))
            held = model.addVariable(0, np.inf, sense * problem.holding_cost[product])
            model.addConstr(held - short - stock - gain == -due)
            stocks[product, period], shorts[product, period] = held, short
            stock = 1 * held if np.isnan(late) else held - short
    setups, changing = runs.tie(switches) if runs else (switches, 0)
    measures = lot_measures(problem, switches, quantity, setups, changing)
    for cell, load in loads.items():
        model.addConstr(load + sum(measures["load"][(slice(None), *cell)]) <= problem.capacity[cell])
    if rules:
        opened = np.array([[model.addIntegral(0, 1) for _ in problem.periods] for _ in problem.machines], object)
        tie_opening(model, opened, switches)
        measures |= {"stock": stocks, "unmet": shorts, "open": opened, "setups": setups}
    if rules or problem.components:
        _serve_demand_first(model, problem, useful, stocks, shorts)
        shorts[~np.isnan(problem.backlog_cost), :-1] = 0  # What is late is not yet unmet.
        add_rows(model, rules, measures, sense)
    add_changes(model, problem, lots, useful, sense)
    model.run()
    if model.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    quantities = np.zeros(problem.shape)
    for at, lot in lots.items():
        quantities[at] = round(model.val(lot)) * problem.batch[at[0]]
    if runs:
        quantities = problem.quantities({"quantities": quantities, "sequence": runs.sequence()})
    cost = model.getObjectiveValue() - prices @ problem.demand.sum(1)
    confirm(problem, quantities, cost if sense and not is_plain else None)
    return quantities


def _serve_demand_first(
    model: Any, problem: LotSizing, most: np.ndarray, stocks: np.ndarray, shorts: np.ndarray
) -> None:
    """Let no product be in stock while its demand is lost or late."""
    supply = problem.initial_stock[:, None] + (most.sum(1) * problem.batch[:, None] + problem.receipts).cumsum(1)
    for at, due in np.ndenumerate(problem.demand.cumsum(1)):
        is_short = model.addIntegral(0, 1)
        model.addConstr(shorts[at] <= due * is_short)
        model.addConstr(stocks[at] + supply[at] * is_short <= supply[at])
