"""Small random lot-sizing problems with any mix of rules, and an exact model that shares no code with the package."""

import math
from typing import Any

import highspy
import numpy as np

from deap_alloc import LotSizing

from .instances import Keywords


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


def best_lots(problem: LotSizing, sense: int = 1) -> np.ndarray | None:
    """Solve the textbook model, which is reliable for figures of everyday size. A `sense` of 0 asks for any plan."""
    model: Any = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "presolve": "off"}.items():
        model.setOptionValue(name, value)
    overtime = np.ndindex(problem.capacity.shape)
    loads = {
        at: -1 * model.addVariable(0, problem.overtime_limit[at], sense * problem.overtime_cost[at]) for at in overtime
    }
    lots, past = {}, problem.fixed.shape[2]
    for product, (demand, batch) in enumerate(zip(problem.demand, problem.batch)):
        late, never, stock = (
            problem.backlog_cost[product],
            problem.shortage_cost[product],
            problem.initial_stock[product],
        )
        most = math.ceil((demand.sum() + problem.min_lot[product].max()) / batch) + 1
        for period, due in enumerate(demand):
            for machine in np.flatnonzero(problem.allowed[product, :, period]):
                pair, at = (product, machine), (product, machine, period)
                low, high = (round(problem.fixed[at] / batch),) * 2 if period < past else (0, most)
                lot = lots[at] = model.addIntegral(low, high, sense * problem.cost[at] * batch)
                used = model.addIntegral(0, 1, sense * float(problem.setup_cost[at]))
                model.addConstr(lot <= max(1, high) * used)
                model.addConstr(batch * lot >= problem.min_lot[pair] * used)
                loads[machine, period] += batch * problem.usage[pair] * lot + problem.setup_usage[pair] * used
                stock = stock + batch * lot
            price = never if np.isnan(late) else late + (never if period == len(demand) - 1 else 0)
            lacking = 0 if np.isnan(price) else due if np.isnan(late) else demand.sum()
            short = model.addVariable(0, lacking, sense * float(np.nan_to_num(price)))
            held = model.addVariable(0, np.inf, sense * problem.holding_cost[product])
            model.addConstr(held - short - stock == -due)
            stock = 1 * held if np.isnan(late) else held - short
    for cell, load in loads.items():
        model.addConstr(load <= problem.capacity[cell])
    model.run()
    if model.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    quantities = np.zeros(problem.shape)
    for at, lot in lots.items():
        quantities[at] = round(model.val(lot)) * problem.batch[at[0]]
    assert not problem.check(quantities).broken
    return quantities
