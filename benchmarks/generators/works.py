"""Lot sizing with a bill of materials, or with setups that carry over. Limits fit a plan that is drawn first."""

import numpy as np

from . import Keywords
from .periods import season, trigeiro

Links = list[tuple[int, int, int]]  # parent, component and amount; a component comes after all its parents
FAMILIES = 8


def assembled(products: int, machines: int, periods: int, seed: int) -> Keywords:
    """Four levels with lead times, stock and open orders. One more machine is a supplier, who has no limit."""
    rng, pairs = np.random.default_rng([seed, 6]), (products, machines + 1)
    level = _levels(products, [0.33, 0.33, 0.24, 0.1])
    links = _links(rng, level, rng.integers(1, 3, products), 2)
    demand = (
        rng.integers(20, 181, (products, periods)) * (rng.random((products, periods)) < 0.8) * (level == 0)[:, None]
    )
    gross, lead = _exploded(demand, links), rng.integers(0, 2, products) * (level > 0)
    # The stock lasts until the first lots can arrive, at whatever level they wait.
    initial = gross[:, 0] + lead * gross[:, 1:2].sum(1)
    has_order = (
        (level > 0)[:, None] & (np.arange(periods) == rng.integers(1, 9, (products, 1))) & (np.arange(periods) < 4)
    )
    receipts = has_order * np.rint(gross.mean(1) * rng.uniform(1, 2.5, products)).astype(int)[:, None]
    lots, initial = _lot_for_lot(demand, links, lead, initial, receipts)

    is_bought = ~np.isin(np.arange(products), [link[0] for link in links]) & (level > 0) & (rng.random(products) < 0.5)
    own = rng.random((products, machines)).argsort() < rng.integers(1, 4, (products, 1)) + (machines > 10)
    allowed = np.column_stack([own & ~is_bought[:, None], is_bought])
    usage, setup_usage, holding = rng.integers(1, 4, pairs), rng.integers(20, 201, pairs), _added_up(products, links)
    load = 23 * _loads(lots, usage, setup_usage, allowed)[1].max(1) // 20  # 15% to spare
    return {
        "demand": demand,
        "capacity": [*np.maximum(load[:-1], int(0.9 * load[:-1].mean())).tolist(), None],
        "cost": np.where(allowed, rng.integers(2, 5, pairs), np.nan),
        "usage": usage,
        "setup_usage": setup_usage,
        "setup_cost": np.ceil(holding * gross.mean(1)).astype(int)[:, None] * rng.integers(1, 5, pairs),
        "holding_cost": holding,
        "components": links,
        "lead_time": lead,
        "initial_stock": initial,
        "receipts": receipts,
    }


def tempelmeier(products: int, machines: int, periods: int, seed: int) -> Keywords:
    """Five levels, after class C of Tempelmeier and Derstroff: each product has one machine, which is 90% loaded.

    With an odd seed a component may have several parents.
    """
    rng = np.random.default_rng([seed, 7])
    level = _levels(products, [0.15, 0.1, 0.2, 0.25, 0.3] if seed % 2 else [0.05, 0.1, 0.2, 0.4, 0.25])
    links = _links(rng, level, rng.choice([1, 1, 2, 3] if seed % 2 else [1], products), 1)
    mean, spread = rng.choice([10, 20, 30, 40], (products, 1)) * (level == 0)[:, None], rng.choice([0.1, 0.5])
    pace = np.ceil(mean / 0.9).astype(int)  # Making so much in each period is a plan.
    wanted = np.rint(mean * rng.normal(1, spread, (products, periods)).clip(0)).astype(int)
    demand = np.diff(np.minimum(wanted.cumsum(1), pace * np.arange(1, periods + 1)), prepend=0)
    at_home = (np.arange(products) * machines // products)[:, None] == np.arange(machines)
    cycle = rng.choice([2, 4, 5], products) if rng.random() < 0.5 else 5  # the periods between lots that cost least
    return {
        "demand": demand,
        "capacity": _exploded(pace, links)[:, 0] @ at_home,
        "cost": np.where(at_home, 0, np.nan),
        "setup_cost": _exploded(mean, links)[:, 0] * cycle**2 / 2,
        "holding_cost": _added_up(products, links),
        "components": links,
    }


def carried(products: int, machines: int, periods: int, seed: int) -> Keywords:
    """Trigeiro's kind, with setups that carry over. Its plan is not drawn: a small one may have none."""
    return trigeiro(1, products, machines, periods, seed) | {"carry_over": True}


def pigment(products: int, periods: int, seed: int) -> Keywords:
    """Pigment sequencing: one machine makes a unit in each period, and nearly all periods are needed."""
    rng, demand = np.random.default_rng([seed, 8]), np.zeros((products, periods), int)
    made = np.flatnonzero(rng.random(periods) < (0.98 if periods > 50 else 0.6))
    due = made + rng.integers(0, np.minimum(periods - made, 1 + periods // 3))
    demand[rng.integers(products, size=len(made)), due] = 1
    table = rng.integers(100, 200, (products, products)) * (1 - np.eye(products, dtype=int))
    return {"demand": demand, "capacity": [1], "holding_cost": 10, "changeover_cost": table}


def campaigns(products: int, machines: int, periods: int, seed: int) -> Keywords:
    """A season on lines that stay set up, with changeovers between families."""
    plant = _lines(products, machines, periods, seed)
    lots, _ = _lot_for_lot(plant["demand"], [], np.zeros(products, int), plant["initial_stock"], 0)
    return plant | {"capacity": _line_capacity(plant, lots)[1]}


def bottling(products: int, machines: int, periods: int, seed: int) -> Keywords:
    """Such lines with safety stock, a warehouse and a crew. One product in ten is a syrup for two others."""
    rng, plant = np.random.default_rng([seed, 10]), _lines(products, machines, periods, seed)
    level = _levels(products, [0.9, 0.1])
    links, lead = _links(rng, level, np.full(products, 2), 1), rng.integers(0, 2, products) * level
    safety, demand = (0.3 * plant["demand"].mean(1)).astype(int), plant["demand"] * (1 - level)[:, None]
    gross = _exploded(demand, links)
    initial = safety + plant["initial_stock"] // 2 + level * gross[:, 0]
    lots, spare = _lot_for_lot(demand, links, lead, initial - safety, 0)
    home, capacity = _line_capacity(plant, lots)
    crew, pallets = rng.integers(1, 4, (products, machines)), rng.integers(1, 4, products)
    hands = max((crew[np.arange(products), home] @ lots).max(), int(1.1 * crew.mean(1) @ gross.mean(1)))
    room = pallets @ (safety + np.maximum(spare, gross.mean(1).astype(int)))
    return plant | {
        "demand": demand,
        "capacity": capacity,
        "components": links,
        "lead_time": lead,
        "initial_stock": safety + spare,
        "min_stock": safety,
        "min_stock_cost": np.where(rng.random(products) < 0.5, 6, np.nan),
        "resources": {"Crew": {"usage": crew, "total": int(hands)}},
        "rules": [{"name": "Warehouse", "of": "stock", "weight": pallets, "each": ["period"], "max": int(room)}],
    }


def _lines(products: int, machines: int, periods: int, seed: int) -> Keywords:
    rng, plant = np.random.default_rng([seed, 9]), season(products, machines, periods, seed)
    table = rng.integers(60, 121, (FAMILIES, FAMILIES)) * (1 - np.eye(FAMILIES, dtype=int))
    first = [int(rng.choice(np.flatnonzero(own))) if own.any() else None for own in ~np.isnan(plant["cost"].T)]
    return plant | {
        "setup_usage": plant["setup_usage"] // 3,
        "setup_cost": plant["setup_cost"] // 3,
        "initial_stock": plant["demand"][:, 0] // 2,
        "initial_product": [product if rng.random() < 0.7 else None for product in first],
        "family": rng.integers(FAMILIES, size=products),
        "changeover": table,
        "changeover_cost": 6 * table,
    }


def _line_capacity(plant: Keywords, lots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a line for each product, and the capacity that these lots take there, if they run family by family."""
    home, load = _loads(lots, plant["usage"], plant["setup_usage"], ~np.isnan(plant["cost"]))
    runs = np.zeros((len(load), FAMILIES, lots.shape[1]), bool)
    np.logical_or.at(runs, (home, plant["family"]), lots > 0)
    return home, np.maximum(plant["capacity"], (load + plant["changeover"].max(0) @ runs).max(1))


def _levels(products: int, shares: list[float]) -> np.ndarray:
    """Return each product's level, from 0 with no gap."""
    return np.unique(np.searchsorted(np.cumsum(shares), (np.arange(products) + 0.5) / products), return_inverse=True)[1]


def _links(rng: np.random.Generator, level: np.ndarray, parents: np.ndarray, most: int) -> Links:
    """Give each component so many parents on the level above, each of which takes from 1 to `most` of it."""
    return [
        (int(parent), component, int(rng.integers(1, most + 1)))
        for component in np.flatnonzero(level).tolist()
        for parent in rng.permutation(np.flatnonzero(level == level[component] - 1))[: parents[component]]
    ]


def _exploded(demand: np.ndarray, links: Links) -> np.ndarray:
    gross = demand.copy()
    for parent, component, amount in links:
        gross[component] += amount * gross[parent]
    return gross


def _added_up(products: int, links: Links) -> np.ndarray:
    """Return holding costs to which each product adds 1."""
    holding = np.ones(products, int)
    for parent, component, amount in reversed(links):
        holding[parent] += amount * holding[component]
    return holding


def _lot_for_lot(
    demand: np.ndarray, links: Links, lead: np.ndarray, initial: np.ndarray, receipts: np.ndarray | int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the lots that arrive just in time, and the initial stock, which is raised where none can."""
    needed, lots, initial = demand - receipts, np.zeros_like(demand), initial.copy()
    for product, wait in enumerate(lead):
        for parent, _, amount in (link for link in links if link[1] == product):
            needed[product] += amount * lots[parent]
        total = np.maximum.accumulate(needed[product].cumsum())
        initial[product] = total[:wait].max(initial=initial[product])
        arriving = np.diff(np.maximum(0, total - initial[product]), prepend=0)[wait:]
        lots[product, : len(arriving)] = arriving
    return lots, initial


def _loads(
    lots: np.ndarray, usage: np.ndarray, setup_usage: np.ndarray, allowed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Give each product, the largest first, a machine that is quick and little loaded. Return those, and the loads."""
    home, load = np.zeros(len(lots), int), np.zeros((allowed.shape[1], lots.shape[1]), int)
    for product in np.argsort(-lots.sum(1), kind="stable"):
        takes = np.outer(usage[product], lots[product]) + np.outer(setup_usage[product], lots[product] > 0)
        home[product] = np.argmin(np.where(allowed[product], (load + 3 * takes).max(1), np.inf))
        load[home[product]] += takes[home[product]]
    return home, load
