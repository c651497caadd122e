"""Small random allocations with any mix of rules, and a plain exact model that shares no code with the package."""

import math

import highspy
import numpy as np

from deap_alloc import Allocation

from .generators import Keywords
from .rows import largest_lots, stated_rows
from .small_rules import add_changes, add_rows, confirm, exact_model, lot_measures, nulls, random_rules, tie_opening


def random_plant(seed: int, most_products: int = 6, most_machines: int = 4) -> Allocation:
    rng = np.random.default_rng(seed)
    rows, columns = shape = int(rng.integers(1, most_products + 1)), int(rng.integers(1, most_machines + 1))

    def maybe(chance: float = 0.4) -> bool:
        return rng.random() < chance

    def gaps(values: np.ndarray, chance: float) -> np.ndarray:
        return np.where(rng.random(np.shape(values)) < chance, np.nan, values)

    batch = rng.choice([0.5, 1, 2, 5], rows) if maybe() else np.ones(rows)
    demand = batch * rng.integers(0, rng.choice([2, 8, 40]), rows)
    usage = rng.integers(0, 9, shape) / rng.choice([1, 1, 3]) if maybe(0.7) else np.ones(shape)
    money = rng.integers(-5, 30, shape) * rng.choice([1, 1, 0.01, math.pi]) + (
        1e9 * (rng.random(shape) < 0.1) * maybe(0.2)
    )
    sense = "profit" if maybe(0.2) and money.max() < 1e9 else "cost"
    fields: Keywords = {
        sense: gaps(money, 0.2 * maybe()),
        "demand": demand,
        "batch": batch,
        "usage": usage,
        "capacity": np.floor(rng.uniform(0.5, 2, columns) * (demand @ usage) / columns) + rng.integers(0, 4, columns),
    }
    optional: Keywords = {
        "setup_cost": rng.integers(-10 * maybe(0.2), 60, shape),
        "setup_usage": rng.integers(0, 5, shape),
        "min_lot": rng.integers(0, 5, shape),
        "max_machines": rng.integers(1, 3, rows),
        "shortage_cost": gaps(rng.integers(0, 60, rows), 0.4),
        "overtime_limit": rng.integers(0, 20, columns),
        "overtime_cost": rng.integers(0, 6, columns),
    }
    fields |= {name: value for name, value in optional.items() if maybe()}
    if maybe():
        fields["open_cost"] = rng.integers(0, rng.choice([10, 100, 1000]), columns) * (rng.random(columns) < 0.8)
    for name in ("Labour", "Steel")[: rng.choice([0, 0, 0, 1, 2])]:
        takes = gaps(rng.integers(0, 6, shape) / rng.choice([1, 4]), 0.1)
        even = demand @ np.nan_to_num(takes) / columns + 3  # what an even split takes on each machine
        limits = {
            "capacity": gaps(np.floor(rng.uniform(0.8, 3, columns) * even), 0.2),
            "total": np.floor(rng.uniform(0.7, 1.3) * even.sum()),
        }
        limits = {key: limits[key] for key in (["capacity"], ["total"], list(limits))[rng.integers(3)]}
        parts = {"usage": takes, "setup_usage": rng.integers(0, 4, shape) * maybe(), **limits}
        fields["resources"] = fields.get("resources", {}) | {name: parts}
    return Allocation(**fields)


def ruled_plant(seed: int, most_products: int = 6, most_machines: int = 4) -> Allocation:
    """Draw a plant with linear rules near a random legal plan, and perhaps with null capacities and demands."""
    rng, plan = np.random.default_rng([seed, 3]), None
    while plan is None:
        base = random_plant(int(rng.integers(2**31)), most_products, most_machines)
        plan = best_plan(base.replace(cost=np.where(base.allowed, rng.integers(30, size=base.shape), np.nan)))
    cost = np.where(base.cost > 1e6, 50, base.cost)
    base = base.replace(**{"profit": 15 - cost} if rng.random() < 0.4 else {"cost": cost})
    measures = lot_measures(base, plan > 0, plan) | {"open": plan.sum(0) > 0, "unmet": base.demand - plan.sum(1)}
    unlimited = rng.random(len(base.machines)) < rng.choice([0, 0, 0.5])
    rules = random_rules(rng, base, measures) if rng.random() < 0.93 else None
    base = base.replace(rules=rules, capacity=nulls(np.where(unlimited, np.inf, base.capacity)))
    if not base.maximize:
        return base
    endless = (rng.random(len(base.products)) < rng.choice([0, 0.5, 1])) & np.isfinite(largest_lots(base)).all(1)
    return base.replace(demand=nulls(np.where(endless, np.inf, base.demand)))


def optimum(problem: Allocation) -> float | None:
    """Return the best objective, or None if there is no plan."""
    return None if (plan := best_plan(problem)) is None else problem.check(plan).objective


def best_plan(problem: Allocation, sense: int = 1) -> np.ndarray | None:
    """Solve the textbook model, which is reliable for figures of everyday size. A `sense` of 0 asks for any plan."""
    model, largest = exact_model(), largest_lots(problem)
    quantity, switches, unmet = (np.zeros(shape, object) for shape in (problem.shape, problem.shape, len(largest)))
    loads = [-1 * model.addVariable(0, *terms) for terms in zip(problem.overtime_limit, sense * problem.overtime_cost)]
    opened, lots = [model.addIntegral(0, 1, sense * cost) for cost in problem.open_cost], {}
    for product, (demand, batch) in enumerate(zip(problem.demand, problem.batch)):
        price = problem.shortage_cost[product]
        short = model.addVariable(0, 0 if np.isnan(price) else demand, sense * np.nan_to_num(price))
        made, used = 1 * short, []
        for machine in np.flatnonzero(problem.allowed[product]):
            pair = product, machine
            most = demand if demand < np.inf else largest[pair] * batch
            lot = lots[pair] = model.addIntegral(0, most / batch, sense * problem.cost[pair] * batch)
            used.append(model.addIntegral(0, 1, sense * float(problem.setup_cost[pair])))
            quantity[pair], switches[pair] = batch * lot, used[-1]
            model.addConstr(used[-1] <= opened[machine])
            model.addConstr(batch * lot <= most * used[-1])
            model.addConstr(batch * lot >= max(batch, problem.min_lot[pair]) * used[-1])
            loads[machine] += batch * problem.usage[pair] * lot + problem.setup_usage[pair] * used[-1]
            made += batch * lot
        if demand < np.inf:
            model.addConstr(made == demand)
            unmet[product] = short
        if used:
            model.addConstr(sum(used) <= problem.max_machines[product])
    for load, capacity in zip(loads, problem.capacity):
        model.addConstr(load <= capacity)
    for parts in problem.resources.values():
        taken = [0 * switch for switch in opened]
        for pair, lot in lots.items():
            taken[pair[1]] += (
                problem.batch[pair[0]] * parts["usage"][pair] * lot + parts["setup_usage"][pair] * switches[pair]
            )
        for amount, limit in zip([*taken, sum(taken)], np.append(parts["capacity"], parts["total"])):
            if not np.isnan(limit):
                model.addConstr(amount <= limit)
    if problem.rules:
        measures = lot_measures(problem, switches, quantity) | {"open": np.array(opened, object), "unmet": unmet}
        tie_opening(model, measures["open"], switches)
        add_rows(model, stated_rows(problem), measures, sense)
    add_changes(model, problem, lots, np.minimum(largest, (problem.demand / problem.batch)[:, None]), sense)
    model.run()
    if model.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    quantities = np.zeros(problem.cost.shape)
    for pair, lot in lots.items():
        quantities[pair] = round(model.val(lot)) * problem.batch[pair[0]]
    confirm(problem, quantities, model.getObjectiveValue() if sense and (problem.rules or problem.baseline) else None)
    return quantities
