"""Seeded generators of problems' keywords, and the suites of instances."""

import csv
import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from deap_alloc import Allocation, JobShop, LotSizing, Problem, read

Keywords = dict[str, Any]


def paper(products: int, machines: int, seed: int) -> Keywords:
    """Cost is unrelated to usage, and 5% of capacity is spare."""
    rng = np.random.default_rng(seed)
    return _plant(rng, products, machines, 1.05) | {"cost": rng.integers(10, 61, (products, machines))}


def tight(products: int, machines: int, seed: int) -> Keywords:
    """The cheap machine is the slow one, and capacity is scarce."""
    return _plant(np.random.default_rng(seed), products, machines, 0.7)


def setups(products: int, machines: int, seed: int) -> Keywords:
    """Each pair in use also pays a setup, in money and in capacity."""
    rng = np.random.default_rng(seed)
    return _plant(rng, products, machines, 0.8) | _setups(rng, products, machines)


def rules(products: int, machines: int, seed: int) -> Keywords:
    """Every rule at once."""
    rng = np.random.default_rng(seed)
    plant = _plant(rng, products, machines, 0.7) | _setups(rng, products, machines)
    batch = rng.choice([1, 2, 5], products)
    forbidden = rng.random((products, machines)) < 0.25
    forbidden[np.arange(products), plant["usage"].argmin(1)] = False
    return plant | {
        "demand": plant["demand"] // batch * batch,
        "cost": np.where(forbidden, np.nan, plant["cost"]),
        "batch": batch,
        "min_lot": batch * rng.integers(0, 3, products),
        "max_machines": rng.integers(1, 4, products),
        "shortage_cost": np.where(rng.random(products) < 1 / 3, rng.integers(80, 141, products), np.nan),
        "overtime_limit": plant["capacity"] // 10,
        "overtime_cost": rng.integers(1, 5, machines),
    }


def assignment(kind: str, products: int, machines: int, seed: int) -> Keywords:
    """Generalised assignment of type c, d or e, as Chu and Beasley, and Yagiura and others, draw it."""
    rng, shape = np.random.default_rng(seed), (products, machines)
    if kind == "c":
        usage, cost = rng.integers(5, 26, shape), rng.integers(10, 51, shape)
    elif kind == "d":
        usage = rng.integers(1, 101, shape)
        cost = 111 - usage + rng.integers(-10, 11, shape)
    else:
        usage = (1 + rng.exponential(10, shape)).astype(int)
        cost = np.maximum(1, 1000 / usage - 10 * rng.random(shape)).astype(int)
    capacity = np.maximum(0.8 * usage.sum(0) // machines, usage.max(0)).astype(int)
    return {"demand": np.ones(products, int), "capacity": capacity, "cost": cost, "usage": usage}


def fixed_charge(least_charge: int, products: int, machines: int, seed: int) -> Keywords:
    """Fixed-charge transportation after Sun's instances: capacity equals demand, and charges span a factor of 4."""
    rng, shape, total = np.random.default_rng(seed), (products, machines), 500 * products

    def shares(count: int) -> np.ndarray:
        return np.diff(np.sort(rng.choice(total - 1, count - 1, replace=False) + 1), prepend=0, append=total)

    return {
        "demand": shares(products),
        "capacity": shares(machines),
        "cost": rng.integers(3, 9, shape),
        "setup_cost": rng.integers(least_charge, 4 * least_charge, shape),
    }


def opening(ratio: float, split: bool, products: int, machines: int, seed: int) -> Keywords:
    """Facility location in a square, after Cornuéjols and others: all capacity is `ratio` times the demand."""
    rng = np.random.default_rng(seed)
    distance = np.linalg.norm(rng.random((products, 1, 2)) - rng.random((machines, 2)), axis=2)
    demand, size = rng.integers(5, 36, products), rng.uniform(10, 160, machines)
    plant = {
        "capacity": np.ceil(size * ratio * demand.sum() / size.sum()),
        "open_cost": np.rint(rng.uniform(0, 90, machines) + rng.uniform(100, 110, machines) * size**0.5),
    }
    if split:
        return plant | {"demand": demand, "cost": (10 * distance).round(2)}
    return plant | {"demand": np.ones(products, int), "cost": np.rint(10 * distance * demand[:, None]), "usage": demand}


def resources(products: int, machines: int, seed: int) -> Keywords:
    """Setups, a second limit on each machine, and one that all share."""
    rng, plant = np.random.default_rng([seed, 1]), setups(products, machines, seed)
    tools, crew = rng.integers(5, 41, (products, machines)), rng.integers(1, 11, (products, machines))
    even = plant["demand"] @ tools / machines, plant["demand"] @ crew.mean(1)
    limits = {
        "Tools": {"usage": tools, "capacity": np.ceil(0.85 * even[0])},
        "Crew": {"usage": crew, "total": np.ceil(0.85 * even[1])},
    }
    return plant | {"resources": limits}


def multi(products: int, machines: int, seed: int) -> Keywords:
    """Generalised assignment with several resources: two more limits on each machine, and one that all share."""
    rng, shape = np.random.default_rng(seed), (products, machines)
    usage, tools, power = rng.integers(5, 41, (3, *shape))
    crew, cost = rng.integers(1, 11, shape), 70 - usage + rng.integers(-10, 11, shape)
    limits: Keywords = {
        name: {"usage": takes, "capacity": np.ceil(0.85 * takes.sum(0) / machines)}
        for name, takes in (("Tools", tools), ("Power", power))
    }
    limits["Crew"] = {"usage": crew, "total": np.ceil(0.85 * crew.mean(1).sum())}
    capacity = np.ceil(0.8 * usage.sum(0) / machines)
    return {"demand": np.ones(products, int), "capacity": capacity, "cost": cost, "usage": usage, "resources": limits}


def mixed(products: int, machines: int, seed: int) -> Keywords:
    """Every rule at once, with resources and opening costs. About half of the machines are needed."""
    plant, limits = rules(products, machines, seed), resources(products, machines, seed)["resources"]
    limits["Tools"]["capacity"] *= 2
    open_cost = np.random.default_rng([seed, 2]).integers(500, 1500, machines) * products // machines
    return plant | {"capacity": 2 * plant["capacity"], "resources": limits, "open_cost": open_cost}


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


def ruled(products: int, machines: int, seed: int) -> Keywords:
    """Setups and a planner's linear rules, whose hard limits a plan that is drawn first keeps.

    An even seed adds minimum hours on each line, and a multiple of 3 closes a quarter of the sites.
    """
    rng = np.random.default_rng([seed, 4])
    plant = _plant(rng, products, machines, 0.95) | _setups(rng, products, machines)
    demand, emissions = plant["demand"], rng.integers(1, 9, (products, machines))
    sites = machines - machines // 4 if seed % 3 == 0 else machines
    loads = demand[:, None] * plant["usage"] + plant["setup_usage"]
    home = _dealt(rng, (plant["usage"] + 4 * emissions)[:, :sites])
    made = home[:, None] == np.arange(machines)
    plan, load = demand[:, None] * made, (loads * made).sum(0)
    capacity, pinned = np.maximum(plant["capacity"], load), int(rng.integers(products))
    permit = max((plan * emissions).sum(), rng.uniform(0.7, 0.85) * demand @ emissions.mean(1))
    rules: list[Keywords] = [
        {"name": "Tooling", "of": "lots", "each": ["machine"], "max": int(1.2 * made.sum(0).max())},
        {"name": "Emissions", "of": "quantity", "weight": emissions, "max": int(permit)},
        {"name": "Even", "of": "load", "each": ["machine"], "max": 85 * capacity // 100, "penalty": 1},
        {"name": "Pin", "of": "quantity", "products": [pinned], "machines": [int(home[pinned])]}
        | dict.fromkeys(("min", "max"), int(demand[pinned])),
    ]
    for machine in range(min(machines, int(rng.integers(1, 4)))):
        group = np.flatnonzero(rng.random(products) < 0.25).tolist() or [0]
        terms = {"name": f"Contract {machine + 1}", "of": "quantity", "products": group, "machines": [machine]}
        soft = {"min": 2 * int(demand[group].sum()) // machines, "penalty": int(rng.integers(5, 30))}
        rules.append(terms | (soft if machine % 2 else {"min": int(plan[group, machine].sum())}))
    for number in range(1, products // 10 + 1):
        group = [int(rng.choice(np.flatnonzero(home == site))) for site in rng.permutation(np.unique(home))[:3]]
        rules.append({"name": f"Apart {number}", "of": "lots", "products": group, "each": ["machine"], "max": 1})
    if seed % 2 == 0:
        rules.append({"name": "Hours", "of": "load", "each": ["machine"], "min": load})
    if sites < machines:
        rules.append({"name": "Sites", "of": "open", "max": sites})
    return plant | {"capacity": capacity, "rules": rules}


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
    home = _dealt(rng, np.where(np.isnan(plant["cost"]), np.inf, plant["usage"] + crew))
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


def shop(jobs: int, machines: int, seed: int) -> Keywords:
    """A job shop as Taillard draws it: each job visits every machine once, in random order, for 1 to 99."""
    rng = np.random.default_rng(seed)
    routes = rng.random((jobs, machines)).argsort()
    return {"operations": np.dstack([routes, rng.integers(1, 100, routes.shape)])}


def due(jobs: int, machines: int, seed: int) -> Keywords:
    """Such a shop with the due dates and weights of Singer and Pinedo: each job is allowed 1.3 times its work."""
    operations, share = shop(jobs, machines, seed)["operations"], np.arange(jobs) / jobs
    weight = np.select([share < 0.2, share < 0.8], [4, 2], 1)
    return {"operations": operations, "due": (1.3 * operations[:, :, 1].sum(1)).astype(int), "weight": weight}


def flexible(jobs: int, machines: int, seed: int, steps: tuple[int, int] = (8, 14)) -> Keywords:
    """Each operation has one to four machines, of which the slowest takes up to half as long again as the quickest."""
    rng = np.random.default_rng(seed)

    def operation() -> list[list[int]]:
        able, least = rng.permutation(machines)[: rng.integers(1, 5)], rng.integers(10, 121)
        return np.column_stack([able, least * rng.uniform(1, 1.5, len(able))]).astype(int).tolist()

    return {"operations": [[operation() for _ in range(rng.integers(*steps))] for _ in range(jobs)]}


def changeovers(jobs: int, machines: int, seed: int) -> Keywords:
    """Short flexible routes in eight families, with a table of changeovers for each machine."""
    rng = np.random.default_rng([seed, 1])
    tables = rng.integers(10, 61, (machines, 8, 8)) * (1 - np.eye(8, dtype=int))
    return flexible(jobs, machines, seed, (3, 8)) | {"family": rng.integers(8, size=jobs), "changeover": tables}


def orders(jobs: int, machines: int, seed: int, pace: float = 1) -> Keywords:
    """Short flexible routes, and more orders than can be on time. Their dates are `pace` times as far off."""
    rng, routes = np.random.default_rng([seed, 2]), flexible(jobs, machines, seed, (3, 8))
    work = np.array([sum(min(time for _, time in step) for step in job) for job in routes["operations"]])
    release = rng.uniform(0, 0.5, jobs) * (rng.random(jobs) < 0.65) * work.sum() / machines
    allowed = work + rng.uniform(0, 0.3, jobs) * work.sum() / machines
    dates = {"release": (pace * release).astype(int), "due": (pace * (release + allowed)).astype(int)}
    return routes | dates | {"weight": rng.choice([1, 2, 2, 4], jobs)}


def floor(jobs: int, machines: int, seed: int) -> Keywords:
    """Every rule at once, in minutes: two shifts from Monday to Friday, a repair on each machine, and assemblies."""
    rng, days = np.random.default_rng([seed, 3]), np.arange(7 * (2 + jobs // machines // 4))
    nights = np.column_stack([1440 * days + 960 * (days % 7 < 5), 1440 * (days + 1)]).tolist()
    downtime = [[*nights, [start, start + 180]] for start in rng.integers(2000, size=machines).tolist()]
    after = [[job - 2, job - 1] if job % 10 == 2 else [] for job in range(jobs)]
    return (
        changeovers(jobs, machines, seed) | orders(jobs, machines, seed, 2.5) | {"downtime": downtime, "after": after}
    )


def _plant(rng: np.random.Generator, products: int, machines: int, share: float) -> Keywords:
    """Capacity is `share` of what an even split would use."""
    demand, usage = rng.integers(10, 101, products), rng.integers(5, 41, (products, machines))
    capacity = np.ceil(share * (demand @ usage) / machines).astype(int)
    cost = 70 - usage + rng.integers(-10, 11, usage.shape)
    return {"demand": demand, "capacity": capacity, "cost": cost, "usage": usage}


def _dealt(rng: np.random.Generator, effort: np.ndarray) -> np.ndarray:
    """Give each product, in random order, its machine of least effort among those that do not yet have their share."""
    (products, machines), home = effort.shape, np.full(len(effort), -1)
    count = np.zeros(machines, int)
    for product in rng.permutation(products):
        beyond = np.maximum(0, count + 1 - np.ceil(products / machines))
        home[product] = np.argmin(effort[product] + 1000 * beyond)
        count[home[product]] += 1
    return home


def _setups(rng: np.random.Generator, *shape: int) -> Keywords:
    return {"setup_cost": rng.integers(100, 601, shape), "setup_usage": rng.integers(20, 121, shape)}


GENERATORS: dict[str, Callable[..., Keywords]] = {
    **{generator.__name__: generator for generator in (paper, tight, setups, rules, resources, multi, mixed, shop)},
    **{generator.__name__: generator for generator in (due, flexible, changeovers, orders, floor)},
    **{f"whole{ratio}": partial(opening, ratio, False) for ratio in (2, 3, 5, 10)},
    **{f"split{ratio}": partial(opening, ratio, True) for ratio in (2, 3, 5, 10)},
    **{generator.__name__: generator for generator in (season, stock, ruled, stocked)},
    **{f"trigeiro{load}": partial(trigeiro, load / 100) for load in (90, 100, 110)},
    **{kind: partial(assignment, kind) for kind in "cde"},
    **{f"fixed{charge}": partial(fixed_charge, charge) for charge in (50, 400, 6400)},
}

GENERATED_SUITES = {
    "assignment": "c-200x20 d-100x5 d-200x10 d-200x20 d-400x20 d-900x30 d-1600x80 e-200x20 e-400x40 e-900x60",
    "fixed-charge": "fixed50-100x50 fixed400-100x50 fixed6400-100x50",
    "jobshop": "shop-15x15 shop-20x15 shop-20x20 shop-30x15 shop-30x20 shop-50x15 shop-100x20",
    "flexible": "flexible-15x8 flexible-20x10 flexible-30x15",
    "due-dates": "due-10x10 due-15x10 due-20x10 due-30x10 due-15x15",
    "shop-floor": "changeovers-40x8 orders-30x8 orders-300x25 floor-30x6 floor-300x25",
    "opening": "whole2-200x30 whole3-300x60 whole3-400x80 whole10-300x300 split3-500x100 mixed-200x20",
    "resources": "multi-200x10 multi-800x30 resources-300x20",
    "lot-sizing": "trigeiro100-12x1x15 trigeiro110-24x1x15 trigeiro100-24x1x30",
    "periods": "season-20x4x12 season-100x10x12 season-300x20x26 stock-30x5x8 stock-150x12x13",
    "rules": "ruled-60x8 ruled-100x10-s2 ruled-200x16-s3 ruled-400x20 "
    "stocked-30x5x8 stocked-40x6x10-s2 stocked-60x8x12-s3 stocked-150x12x13",
    "paper-sizes": "paper-20x5 paper-50x10 paper-100x15",
    "plant": "tight-100x15 tight-2000x50 setups-50x10 setups-100x15 setups-500x30 rules-200x20",
}

_GENERATED_NAME = re.compile(rf"({'|'.join(GENERATORS)})-(\d+(?:x\d+)+)-s(\d+)")


def generate(name: str) -> Keywords:
    """Return the keywords for a name such as tight-100x15-s1: kind, products x machines (x periods), seed."""
    match = _GENERATED_NAME.fullmatch(name)
    if match is None:
        raise ValueError(f"{name!r} is not KIND-PRODUCTSxMACHINES-sSEED with a kind of {', '.join(GENERATORS)}")
    return GENERATORS[match[1]](*map(int, match[2].split("x")), int(match[3]))


@dataclass(frozen=True)
class Instance:
    """A file, or with no path a generated problem. `kind` says what the reference value is."""

    name: str
    path: Path | None = None
    reference: float | None = None
    kind: str | None = None

    def load(self) -> Problem:
        if self.path is not None:
            return read(self.path)
        keywords = generate(self.name)
        if "operations" in keywords:
            return JobShop(**keywords)
        return LotSizing(**keywords) if keywords["demand"].ndim == 2 else Allocation(**keywords)


def suites() -> dict[str, list[Instance]]:
    """Return the suites of $DEAP_ALLOC_DATA/reference.csv or, without that variable, generated ones."""
    if not os.environ.get("DEAP_ALLOC_DATA"):
        return {
            suite: [Instance(name if "-s" in name else f"{name}-s1") for name in names.split()]
            for suite, names in GENERATED_SUITES.items()
        }
    folder = Path(os.environ["DEAP_ALLOC_DATA"])
    found: dict[str, list[Instance]] = {}
    for row in csv.DictReader((folder / "reference.csv").read_text().splitlines()):
        path = folder / row["file"]
        found.setdefault(row["suite"], []).append(Instance(path.stem, path, float(row["value"]), row["kind"]))
    return found


def select(names: Iterable[str]) -> dict[str, list[Instance]]:
    """Return the named suites, and under "named" the single instances: of a suite, generated, or files."""
    known = suites()
    members = {instance.name: instance for suite in known.values() for instance in suite}
    chosen: dict[str, list[Instance]] = {}
    for name in names:
        if name in known:
            chosen[name] = known[name]
        elif name in members or _GENERATED_NAME.fullmatch(name):
            chosen.setdefault("named", []).append(members.get(name, Instance(name)))
        elif Path(name).is_file():
            chosen.setdefault("named", []).append(Instance(name, Path(name)))
        else:
            raise ValueError(f"{name!r} is no file, instance such as tight-100x15-s1, or suite: {', '.join(known)}")
    return chosen
