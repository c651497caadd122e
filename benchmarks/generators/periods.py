"""Lot sizing on one level, where each lot has its own setup."""

import numpy as np

from . import Keywords
from .plants import dealt


def trigeiro(load: float, products: int, machines: int, periods: int, seed: int) -> Keywords:
    """Lot sizing on like machines, after Trigeiro and others: making each demand in its period takes `load`."""
    rng, shape = np.random.default_rng(seed), (products, periods)
    spread, (time, money) = rng.choice([25, 80]), rng.choice([1, 1, 0.25], 2)
    demand = rng.integers(100 - spread, 101 + spread, shape) * ((np.arange(periods) > 3) | (rng.random(shape) > 0.25))
    demand[:, 0] = demand[:, 0] * min(1, 0.9 / load)  # The first period has no stock to draw on.
    setup_usage = np.ceil(10 * time * rng.integers(1, 6, products)).astype(int)
    return {
        "demand": demand,
        "capacity": np.full(machines, (100 * products + setup_usage.sum()) // (load * machines), int),
        "setup_usage": setup_usage,
        "setup_cost": int(200 * money) * rng.integers(1, 6, products),
        "holding_cost": rng.integers(1, 6, products),
    }


def season(products: int, machines: int, periods: int, seed: int) -> Keywords:
    """Lot sizing on unlike machines, with a peak of demand that must be met from stock."""
    rng, pairs = np.random.default_rng(seed), (products, machines)
    peak = 1 - 0.3 * np.cos(2 * np.pi * np.arange(periods) / periods)
    demand = np.rint(rng.uniform(30, 170, (products, periods)) * peak * (rng.random((products, periods)) < 0.8))
    usage, setup_usage = rng.integers(1, 6, pairs), rng.integers(10, 101, pairs)
    allowed = (rng.random(pairs) < 0.35) | (rng.random(pairs).argsort() < 2)
    even = (demand.mean(1) @ usage + setup_usage.sum(0) / 2) / machines
    return {
        "demand": demand.astype(int),
        "capacity": np.ceil(0.85 * even).astype(int),
        "cost": np.where(allowed, rng.integers(4, 11, pairs), np.nan),
        "usage": usage,
        "setup_usage": setup_usage,
        "setup_cost": rng.integers(100, 1001, pairs),
        "holding_cost": rng.integers(1, 4, products),
    }


def stock(products: int, machines: int, periods: int, seed: int) -> Keywords:
    """Lot sizing with every rule at once."""
    rng, plant = np.random.default_rng([seed, 1]), season(products, machines, periods, seed)
    return plant | {
        "capacity": plant["capacity"][:, None] // np.where(rng.random((machines, periods)) < 0.1, 2, 1),
        "batch": rng.choice([1, 10, 25], products),
        "min_lot": 50 * rng.integers(0, 4, products),
        "initial_stock": rng.integers(0, 150, products),
        "backlog_cost": np.where(rng.random(products) < 0.5, rng.integers(4, 12, products), np.nan),
        "shortage_cost": np.where(rng.random(products) < 0.5, rng.integers(15, 40, products), np.nan),
        "overtime_limit": plant["capacity"] // 10,
        "overtime_cost": rng.integers(2, 6, machines),
    }


def stocked(products: int, machines: int, periods: int, seed: int) -> Keywords:
    """A season with safety stock, a warehouse, a crew and few lots, whose hard limits a plan that is drawn first keeps.

    An even seed adds a maximum for each stock and minimum hours on each line. A multiple of 3 adds prices, sales that
    may be lost, and a soft contract.
    """
    rng, plant = np.random.default_rng([seed, 5]), season(products, machines, periods, seed)
    demand, pallets, crew = plant["demand"], rng.integers(1, 4, products), rng.integers(1, 4, (products, machines))
    safety = (0.3 * demand.mean(1)).astype(int)
    initial = safety + rng.integers(0, 40, products)
    # Each product has one machine, and a lot for two periods in every second one.
    is_due = (np.arange(products)[:, None] + np.arange(periods)) % 2 == 0
    covered = np.pad(demand, ((0, 0), (0, 1))).cumsum(1)
    supply = np.maximum(0, np.where(is_due, covered[:, 1:], covered[:, :-1]) + (safety - initial)[:, None])
    lots, held = np.diff(supply, prepend=0), initial[:, None] + supply - demand.cumsum(1)
    home = dealt(rng, np.where(np.isnan(plant["cost"]), np.inf, plant["usage"] + crew))
    at_home, pair = home == np.arange(machines)[:, None], (np.arange(products), home)
    load = at_home @ (lots * plant["usage"][pair][:, None] + (lots > 0) * plant["setup_usage"][pair][:, None])
    count, each_week = at_home @ (lots > 0).astype(int), ["machine", "period"]
    most_lots = np.maximum(count.max(0), count[:, 1:].max(initial=0))  # The first period starts every product.
    rules: list[Keywords] = [
        {"name": "Warehouse", "of": "stock", "weight": pallets, "each": ["period"], "max": int((pallets @ held).max())},
        {"name": "Lots a week", "of": "lots", "each": each_week, "max": np.tile(most_lots, (machines, 1))},
    ]
    plant |= {
        "capacity": np.maximum(plant["capacity"][:, None], load),
        "min_stock": safety,
        "initial_stock": initial,
        "min_stock_cost": np.where(rng.random(products) < 0.5, 6, np.nan),
        "resources": {
            "Crew": {"usage": crew, "total": np.maximum(crew[pair] @ lots, int(1.1 * crew.mean(1) @ demand.mean(1)))}
        },
        "rules": rules,
    }
    if seed % 2 == 0:
        plant["max_stock"] = held.max(1)
        rules.append({"name": "Hours", "of": "load", "each": each_week, "min": 9 * load.min(1) // 10})
    if seed % 3 == 0:
        plant["price"] = rng.integers(10, 25, products)
        plant["shortage_cost"] = np.where(rng.random(products) < 0.5, 0, np.nan)
        contract = {"name": "Contract", "of": "quantity", "machines": [0], "each": ["period"], "penalty": 3}
        rules.append(contract | {"min": int(1.2 * demand.mean(1).sum() / machines)})
    return plant
