"""Small random lot-sizing problems with any mix of rules, and an exact model that shares no code with the package."""

import math
from typing import Any

import highspy
import numpy as np

from deap_alloc import LotSizing

from .generators import Keywords
from .rows import all_rows, useful_lots
from .small_rules import add_rows, confirm, exact_model, lot_measures, near, nulls, random_rules, tie_opening


def random_periods(seed: int) -> LotSizing:
    rng = np.random.default_rng(seed)
    products, machines, periods = shape = int(rng.integers(1, 5)), int(rng.integers(1, 4)), int(rng.integers(1, 6))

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


def ruled_periods(seed: int) -> LotSizing:
    """Draw a problem with any of rules, stock limits, resources, a price and null capacities, near a random plan."""
    rng, plan = np.random.default_rng([seed, 4]), None
    while plan is None:
        base, surplus = random_periods(int(rng.integers(2**31))), rng.choice([1, 1, 1, 2, 6])
        unlimited = rng.random(base.capacity.shape) < rng.choice([0, 0, 0, 0.3, 1])
        base = base.replace(capacity=nulls(np.where(unlimited, np.inf, surplus * base.capacity)))
        cost = np.where(base.allowed, rng.integers(12, size=base.shape), np.nan)
        plan = best_lots(base.replace(cost=cost, demand=surplus * base.demand))
    measures, products = _measures(base, plan), len(base.products)
    optional: Keywords = {
        "min_stock": nulls(near(rng, measures["stock"], "min").clip(0)),
        "max_stock": nulls(near(rng, measures["stock"], "max")),
        "resources": {name: _resource(rng, plan) for name in ("Labour", "Steel")[: rng.integers(1, 3)]},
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
    for period, gain in enumerate((plan.sum(1) - problem.demand).T):
        is_final = np.isnan(problem.backlog_cost) | (period == len(problem.periods) - 1)
        unmet[:, period] = np.maximum(0, -level - gain) * is_final
        level = level + gain + unmet[:, period]
        stock[:, period] = np.maximum(0, level)
    return lot_measures(problem, plan > 0, plan) | {"stock": stock, "unmet": unmet, "open": plan.any(0)}


def _resource(rng: np.random.Generator, plan: np.ndarray) -> Keywords:
    usage = rng.integers(0, 6, plan.shape[:2]) / rng.choice([1, 4])
    setup_usage = rng.integers(0, 4, plan.shape[:2]) * rng.integers(2)
    taken = (plan * usage[:, :, None] + (plan > 0) * setup_usage[:, :, None]).sum(0)
    limits = {"capacity": near(rng, taken, "max"), "total": near(rng, taken.sum(0), "max")}
    keys = (["capacity"], ["total"], list(limits))[rng.integers(3)]
    if all(np.isnan(limits[key]).all() for key in keys):
        return _resource(rng, plan)
    return {"usage": usage, "setup_usage": setup_usage} | {key: nulls(limits[key]) for key in keys}


def best_lots(problem: LotSizing, sense: int = 1) -> np.ndarray | None:
    """Solve the textbook model, which is reliable for figures of everyday size. A `sense` of 0 asks for any plan."""
    model, rules, useful = exact_model(), all_rows(problem), useful_lots(problem)
    prices = np.zeros(len(problem.products)) if problem.price is None else problem.price
    (quantity, switches), (stocks, shorts) = (
        np.zeros((2, *problem.shape), object),
        np.zeros((2, *problem.demand.shape), object),
    )
    overtime = np.ndindex(problem.capacity.shape)
    loads = {
        at: -1 * model.addVariable(0, problem.overtime_limit[at], sense * problem.overtime_cost[at]) for at in overtime
    }
    lots, past = {}, problem.fixed.shape[2]
    for product, (demand, batch) in enumerate(zip(problem.demand, problem.batch)):
        late, never, stock = (
            problem.backlog_cost[product],
            problem.shortage_cost[product] + prices[product],
            problem.initial_stock[product],
        )
        most = math.ceil((demand.sum() + problem.min_lot[product].max()) / batch) + 1
        for period, due in enumerate(demand):
            for machine in np.flatnonzero(problem.allowed[product, :, period]):
                pair, at = (product, machine), (product, machine, period)
                low, high = (
                    (round(problem.fixed[at] / batch),) * 2 if period < past else (0, useful[at] if rules else most)
                )
                lot = lots[at] = model.addIntegral(low, high, sense * problem.cost[at] * batch)
                used = model.addIntegral(0, 1, sense * float(problem.setup_cost[at]))
                model.addConstr(lot <= max(1, high) * used)
                model.addConstr(batch * lot >= problem.min_lot[pair] * used)
                loads[machine, period] += batch * problem.usage[pair] * lot + problem.setup_usage[pair] * used
                stock = stock + batch * lot
                quantity[at], switches[at] = batch * lot, used
                if rules:
                    model.addConstr(lot >= used)
            price = never if np.isnan(late) else late + (never if period == len(demand) - 1 else 0)
            lacking = 0 if np.isnan(price) else due if np.isnan(late) else demand.sum()
            short = model.addVariable(0, lacking, sense * float(np.nan_to_num(price)))
            held = model.addVariable(0, np.inf, sense * problem.holding_cost[product])
            model.addConstr(held - short - stock == -due)
            stocks[product, period], shorts[product, period] = held, short
            stock = 1 * held if np.isnan(late) else held - short
    for cell, load in loads.items():
        model.addConstr(load <= problem.capacity[cell])
    if rules:
        opened = np.array([[model.addIntegral(0, 1) for _ in problem.periods] for _ in problem.machines], object)
        tie_opening(model, opened, switches)
        _serve_demand_first(model, problem, useful, stocks, shorts)
        shorts[~np.isnan(problem.backlog_cost), :-1] = 0  # What is late is not yet unmet.
        measures = lot_measures(problem, switches, quantity) | {"stock": stocks, "unmet": shorts, "open": opened}
        add_rows(model, rules, measures, sense)
    model.run()
    if model.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    quantities = np.zeros(problem.shape)
    for at, lot in lots.items():
        quantities[at] = round(model.val(lot)) * problem.batch[at[0]]
    confirm(
        problem, quantities, model.getObjectiveValue() - prices @ problem.demand.sum(1) if sense and rules else None
    )
    return quantities


def _serve_demand_first(
    model: Any, problem: LotSizing, most: np.ndarray, stocks: np.ndarray, shorts: np.ndarray
) -> None:
    """Let no product be in stock while its demand is lost or late."""
    supply = problem.initial_stock[:, None] + most.sum(1).cumsum(1) * problem.batch[:, None]
    for at, due in np.ndenumerate(problem.demand.cumsum(1)):
        is_short = model.addIntegral(0, 1)
        model.addConstr(shorts[at] <= due * is_short)
        model.addConstr(stocks[at] + supply[at] * is_short <= supply[at])
