"""Allocations."""

import numpy as np

from . import Keywords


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


def ruled(products: int, machines: int, seed: int) -> Keywords:
    """Setups and a planner's linear rules, whose hard limits a plan that is drawn first keeps.

    An even seed adds minimum hours on each line, and a multiple of 3 closes a quarter of the sites.
    """
    rng = np.random.default_rng([seed, 4])
    plant = _plant(rng, products, machines, 0.95) | _setups(rng, products, machines)
    demand, emissions = plant["demand"], rng.integers(1, 9, (products, machines))
    sites = machines - machines // 4 if seed % 3 == 0 else machines
    loads = demand[:, None] * plant["usage"] + plant["setup_usage"]
    home = dealt(rng, (plant["usage"] + 4 * emissions)[:, :sites])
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


def dealt(rng: np.random.Generator, effort: np.ndarray) -> np.ndarray:
    """Give each product, in random order, its machine of least effort among those that do not yet have their share."""
    (products, machines), home = effort.shape, np.full(len(effort), -1)
    count = np.zeros(machines, int)
    for product in rng.permutation(products):
        beyond = np.maximum(0, count + 1 - np.ceil(products / machines))
        home[product] = np.argmin(effort[product] + 1000 * beyond)
        count[home[product]] += 1
    return home


def _plant(rng: np.random.Generator, products: int, machines: int, share: float) -> Keywords:
    """Capacity is `share` of what an even split would use."""
    demand, usage = rng.integers(10, 101, products), rng.integers(5, 41, (products, machines))
    capacity = np.ceil(share * (demand @ usage) / machines).astype(int)
    cost = 70 - usage + rng.integers(-10, 11, usage.shape)
    return {"demand": demand, "capacity": capacity, "cost": cost, "usage": usage}


def _setups(rng: np.random.Generator, *shape: int) -> Keywords:
    return {"setup_cost": rng.integers(100, 601, shape), "setup_usage": rng.integers(20, 121, shape)}
