"""Random linear rules for small problems of both kinds, and their part of the exact models."""

from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from .generators import Keywords
from .rows import Production, Rows, expanded, names_of

Measures = Mapping[str, np.ndarray]  # all that a rule may add up, as figures or as a model's expressions
WEIGHTS: Any = ([1, 2, 3, 5], [0, 0, 1, 4], [0.5, 0.25, 1.5], [-1, -2, -3], [-2, -1, 0, 1, 3], [1, 2, np.nan])
SIDES = (["min"], ["min"], ["max"], ["max"], ["max"], ["min", "max"])


def random_rules(rng: np.random.Generator, problem: Production, measures: Measures) -> list[Keywords]:
    """Draw one to four rules, whose limits lie near the sums of the plan that has these measures."""
    rules = [_terms(rng, problem, str(rng.choice(list(measures)))) for _ in range(rng.integers(1, 5))]
    return [rule | _limits(rng, problem, rule, measures) for rule in rules]


def near(rng: np.random.Generator, sums: np.ndarray, side: str) -> np.ndarray:
    """Return limits that these sums keep, most of them barely. They may leave out their last axes, and hold NaN."""
    sign = 1 if side == "max" else -1
    spare = rng.choice([0, 0, 0.5, 1, 3], sums.shape) + np.floor(np.abs(sums) * rng.choice([0, 0, 0.2]))
    kept = int(rng.choice([sums.ndim, int(rng.integers(sums.ndim + 1))]))
    limits = sign * np.max(sign * sums + spare, tuple(range(kept, sums.ndim)))
    return np.where(rng.random(np.shape(limits)) < rng.choice([0, 0.3]) * (kept > 0), np.nan, limits)


def nulls(figures: np.ndarray) -> Any:
    """Return figures as a user writes them: plain lists, with None for what is NaN or infinite."""
    return np.where(np.isfinite(figures), figures, None).tolist()  # type: ignore[call-overload]


def _terms(rng: np.random.Generator, problem: Production, of: str) -> Keywords:
    """Draw what a rule adds up."""
    names = names_of(problem, of)
    rule: Keywords = {"of": of}
    for axis, known in names.items():
        if rng.random() < 0.35:
            picked = rng.permutation(len(known))[: rng.integers(1, len(known) + 1)].tolist()
            rule[f"{axis}s"] = [known[place] if rng.random() < 0.5 else place for place in picked]
    if each := [str(axis) for axis in rng.permutation(list(names)) if rng.random() < 0.4]:
        rule["each"] = each
    if rng.random() < 0.55:
        shape = [len(known) for known in names.values()][: rng.integers(len(names) + 1)]
        rule["weight"] = nulls(np.asarray(rng.choice(WEIGHTS[rng.integers(len(WEIGHTS))], shape)))
    return {key: value for key, value in rule.items() if value is not None}


def _limits(rng: np.random.Generator, problem: Production, rule: Keywords, measures: Measures) -> Keywords:
    """Draw a rule's limits and any penalty. The plan misses many soft rules, and a few hard ones."""
    names = names_of(problem, rule["of"])
    shape = [len(rule.get(f"{axis}s", known)) for axis, known in names.items() if axis in rule.get("each", ())]
    sums, is_soft = expanded(problem, rule).sums(measures).reshape(shape), rng.random() < 0.35
    if rng.random() < (0.7 if is_soft else 0.08):
        sums = np.asarray(np.rint(sums * rng.choice([0.5, 1, 2, 6]) + rng.integers(-2, 3, shape)))
    if rng.random() < 0.15:
        limits = dict.fromkeys(("min", "max"), nulls(sums))
    else:
        limits = {side: nulls(near(rng, sums, side)) for side in SIDES[rng.integers(len(SIDES))]}
    return limits | {"penalty": float(rng.choice([0, 0.5, 2, 7, 40]))} if is_soft else limits


def restated(rule: Mapping[str, Any], units: Mapping[str, float], own: float, money: float) -> Keywords:
    """Return a rule for measures in these `units`. One that has weights counts its sums in its `own` unit."""
    measure = units.get(rule["of"], 1)
    unit = own if "weight" in rule else measure
    factors = {"weight": unit / measure, "min": unit, "max": unit, "penalty": money / unit}
    figures = {key: np.array(rule[key], float) for key in factors if key in rule}
    if "weight" in rule:
        figures["weight"] = np.nan_to_num(figures["weight"], nan=1)
    return dict(rule) | {key: nulls(figures[key] * factors[key]) for key in figures}


def exact_model() -> Any:
    model: Any = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "presolve": "off"}.items():
        model.setOptionValue(name, value)
    return model


def add_rows(model: Any, rules: list[Rows], measures: Measures, sense: int) -> None:
    """Add these rules to a model. A measure is an expression, or 0 where nothing can be."""
    model.setOptionValue("mip_feasibility_tolerance", 1e-8)  # A binary may switch a lot of many thousand batches.
    for rows in rules:
        for row, (low, high, penalty) in enumerate(zip(rows.low, rows.high, rows.penalty)):
            most, price = (0, 0) if np.isinf(penalty) else (np.inf, sense * penalty)
            total = model.addVariable(0, most, price) - model.addVariable(0, most, price)
            for of, weight in rows.weights.items():
                counts = (rows.row == row) & (weight != 0)
                total += sum(float(factor) * term for factor, term in zip(weight[counts], measures[of][counts]))
            if low > -np.inf:
                model.addConstr(total >= low)
            if high < np.inf:
                model.addConstr(total <= high)


def lot_measures(
    problem: Production, lots: np.ndarray, quantities: np.ndarray, setups: Any = None, changing: Any = 0
) -> dict[str, np.ndarray]:
    """Return the measures that run by lot, from figures or expressions that are shaped as a plan.

    Unless `setups` are given, each lot has one. `changing` is the time of changeovers.
    """
    setups = lots if setups is None else setups
    by_pair = np.s_[..., None] if quantities.ndim == 3 else np.s_[...]
    load = quantities * problem.usage[by_pair].astype(object) + setups * problem.setup_usage[by_pair].astype(object)
    return {"quantity": quantities, "lots": lots, "load": (load + changing).astype(quantities.dtype)}


def tie_opening(model: Any, opened: np.ndarray, lots: np.ndarray) -> None:
    """Make each of these binaries 1 if, and only if, its machine has a lot."""
    for at, switch in np.ndenumerate(opened):
        model.addConstr(switch <= sum(lots[(slice(None), *at)]))
        for lot in lots[(slice(None), *at)]:
            model.addConstr(switch >= lot)


def old_batches(problem: Production) -> np.ndarray:
    """Return the lots of the old plan whose changes are priced, in batches; zeros if there is none."""
    old = np.zeros(problem.shape) if problem.baseline is None else np.asarray(problem.baseline.plan)
    return (old.T / problem.batch).T


def add_changes(model: Any, problem: Production, lots: dict[Any, Any], most: np.ndarray, sense: int) -> None:
    """Charge for each lot that differs from the old plan's. `lots` has the variables, of up to `most` batches."""
    if problem.baseline is None:
        return
    for at, old in np.ndenumerate(old_batches(problem)):
        if problem.baseline.covered[at]:
            changed, lot = model.addIntegral(0, 1, sense * problem.change_cost), lots.get(at, 0)
            model.addConstr(lot - max(old, most[at], 1) * changed <= old)
            model.addConstr(lot + max(old, 1) * changed >= old)


def confirm(problem: Production, quantities: np.ndarray, cost: float | None) -> None:
    """Assert that the recount takes a model's plan as legal and, if a cost is given, finds the same."""
    objective, broken = problem.check(quantities)
    assert not broken, f"the recount refuses the exact model's plan: {broken}"
    recounted = -objective if problem.maximize else objective
    assert cost is None or np.isclose(cost, recounted, 1e-7, 1e-4), f"the model counts {cost}, the recount {recounted}"
