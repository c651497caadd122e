"""Hold every claim against an exact answer, on small problems that are restated in awkward units."""

import argparse
import faulthandler
import logging
import sys
import traceback
import warnings
from collections import Counter
from contextlib import nullcontext
from dataclasses import replace
from typing import NamedTuple, TypeVar
from unittest.mock import patch

import numpy as np

from deap_alloc import Allocation, JobShop, LotSizing, Problem, solve
from deap_alloc.core.model import Model
from deap_alloc.core.start import Start
from deap_alloc.core.task import Task
from deap_alloc.problems.allocation.memetic import AllocationSearch
from deap_alloc.problems.jobshop.schedule import Schedule

from .generators import Keywords
from .rows import Production, spread
from .small_periods import best_lots, random_periods, ruled_periods
from .small_plants import best_plan, random_plant, ruled_plant
from .small_rules import nulls, restated
from .small_shops import awkward, brute_force, enumerated, in_unit, tiny_lines, with_resources, with_rules
from .small_works import bill_periods, campaign_periods
from .solvers import plan_of
from .tables import markdown

WATCHDOG_SECONDS = 120  # A problem that takes longer has hung, and ends the benchmark with a traceback.
ADVISED = 11  # One problem in so many gets its advice too, which takes longer than its plan.
DEAR = 1e5  # More than all other costs together, so the exact model avoids a pair as it would at any higher cost.
FROZEN = 0.25  # the share of shops with resources, and of lines, whose plan is under way
NO_PLAN, MISSED = "no plan found where one exists", "misses the optimum"  # No false claims, but faults in a shop.

Kind = TypeVar("Kind", Allocation, LotSizing)


class Case(NamedTuple):
    problem: Problem
    objective: float | None  # of a legal plan, or None if no plan is known
    exact: bool  # whether that is the optimum, or the proof that there is no plan
    tolerance: float
    poor: object = None  # a legal plan that is far from the best


def plant_case(seed: int) -> Case:
    """Restate a plant with usage, money and quantity each from 1e-9 to 1e12, and perhaps with costs for "never"."""
    rng = np.random.default_rng([seed, 1])
    base = random_plant(seed, *((12, 8) if seed % 10 == 0 else (6, 4)))
    never = (rng.random(base.cost.shape) < rng.choice([0, 0, 0.3, 0.7])) | (base.cost > DEAR)
    plan = best_plan(base.replace(cost=np.where(never & base.allowed, DEAR, base.cost)))
    poor = best_plan(base.replace(cost=-np.where(never & base.allowed, 0, base.cost)))
    return _plant_in_units(rng, base, never, plan, poor)


def ruled_plant_case(seed: int) -> Case:
    rng, base = np.random.default_rng([seed, 5]), ruled_plant(seed)
    return _plant_in_units(rng, base, np.zeros(base.shape, bool), best_plan(base), best_plan(base, sense=0))


def changed_plant_case(seed: int) -> Case:
    rng, base = np.random.default_rng([seed, 11]), (ruled_plant if seed % 2 else random_plant)(seed)
    if not base.maximize:  # The exact model cannot take a cost for "never".
        base = base.replace(cost=np.minimum(base.cost, 50))
    base = _after(rng, base, best_plan(_at_other_costs(rng, base)))
    return _plant_in_units(rng, base, np.zeros(base.shape, bool), best_plan(base), best_plan(base, sense=0))


def changed_periods_case(seed: int) -> Case:
    rng, base = np.random.default_rng([seed, 12]), (ruled_periods if seed % 2 else random_periods)(seed)
    return _periods_in_units(rng, _after(rng, base, best_lots(_at_other_costs(rng, base))))


def _at_other_costs(rng: np.random.Generator, base: Kind) -> Kind:
    cost = np.where(base.allowed, rng.integers(30, size=base.shape), np.nan)
    return base.replace(**{"profit": 15 - cost} if isinstance(base, Allocation) and base.maximize else {"cost": cost})


def _after(rng: np.random.Generator, base: Kind, plan: np.ndarray | None) -> Kind:
    """Price changes to an old plan that is near this one. It may break any rule, and cover only some lots."""
    shifts = rng.choice([-3, -1, 0.5, 1, 2, 10], base.shape) * (rng.random(base.shape) < rng.choice([0, 0.15, 0.5]))
    old = np.maximum(0, (0 if plan is None else np.asarray(plan)) + shifts * spread(base.batch, base.shape))
    covered = rng.random(base.shape) < rng.choice([1, 1, 0.7])
    return base.continued(Start(old, covered), float(rng.choice([0.25, 1, 7, np.pi * 5, 40, 1000])))


def _old_in_units(problem: Kind, quantity: float | np.ndarray, money: float) -> Kind:
    if (start := problem.baseline) is None:
        return problem
    return problem.continued(replace(start, plan=start.plan * quantity), problem.change_cost * money)


def _plant_in_units(
    rng: np.random.Generator, base: Allocation, never: np.ndarray, plan: np.ndarray | None, poor: np.ndarray | None
) -> Case:
    money, quantity, time = 10.0 ** (rng.integers(-9, 13, 3) * (rng.random(3) < 0.6))
    times = _machine_units(rng, base, time)
    finer = 1 < quantity < 1e12 and rng.random() < 0.5  # The batch stays as it is, so better plans may appear.
    cost = np.where(never & base.allowed, rng.choice([1e7, 1e9, 1e12]), base.cost) * min(money / quantity, 1e17)
    money = min(money / quantity, 1e17) * quantity
    problem = base.replace(
        **{"profit": -cost} if base.maximize else {"cost": cost},
        demand=nulls(base.demand * quantity),
        batch=base.batch * (1 if finer else quantity),
        min_lot=base.min_lot * quantity,
        usage=base.usage * times / quantity,
        setup_cost=base.setup_cost * money,
        open_cost=base.open_cost * money,
        **_rules_in_units(rng, base, money, quantity, time),
        capacity=nulls(base.capacity * times),
        shortage_cost=base.shortage_cost * money / quantity,
        overtime_cost=base.overtime_cost * money / times,
        **{name: getattr(base, name) * times for name in ("setup_usage", "overtime_limit")},
    )
    problem = _old_in_units(problem, quantity, money)
    if plan is None or poor is None:
        return Case(problem, None, not finer, 0)
    objective, broken = problem.check(plan * quantity)
    assert not broken, f"the recount refuses a legal plan: {broken}"
    return Case(problem, objective, not finer, 1e-5 * money + 2e-12 * abs(objective), poor * quantity)


def periods_case(seed: int) -> Case:
    """Restate a lot-sizing problem with usage, money and quantity each from 1e-9 to 1e12. Some are partly frozen."""
    return _periods_in_units(np.random.default_rng([seed, 2]), random_periods(seed))


def ruled_periods_case(seed: int) -> Case:
    return _periods_in_units(np.random.default_rng([seed, 6]), ruled_periods(seed))


def bill_case(seed: int) -> Case:
    return _periods_in_units(np.random.default_rng([seed, 7]), bill_periods(seed))


def campaigns_case(seed: int) -> Case:
    return _periods_in_units(np.random.default_rng([seed, 8]), campaign_periods(seed))


def _periods_in_units(rng: np.random.Generator, base: LotSizing) -> Case:
    plan = poor = best_lots(base, sense=0)
    past = int(rng.integers(len(base.periods) + 1)) * (rng.random() < 0.25)
    if poor is not None:
        plan = best_lots(base.frozen(poor, past))
    money, quantity, time = 10.0 ** (rng.integers(-9, 13, 3) * (rng.random(3) < 0.5))
    times = _machine_units(rng, base, time)
    finer = 1 < quantity < 1e12 and rng.random() < 0.3  # The batch stays as it is, so better plans may appear.
    each = np.full(len(base.products), quantity)
    if base.components and not base.rules and not base.resources:  # As grams go into pallets.
        each *= 10.0 ** (rng.integers(-3, 4, len(each)) * rng.integers(2))
    units: Keywords = dict.fromkeys(("demand", "min_lot", "initial_stock"), each)
    units |= dict.fromkeys(("cost", "holding_cost", "backlog_cost", "shortage_cost"), money / each)
    units |= {"setup_cost": money, "usage": times / each[:, None], "setup_usage": times[None]}
    units |= dict.fromkeys(("capacity", "overtime_limit"), times) | {"overtime_cost": money / times}
    units["batch"] = each / quantity if finer else each
    optional = dict.fromkeys(("min_stock", "max_stock", "receipts"), each) | {"changeover_cost": money}
    optional |= dict.fromkeys(("min_stock_cost", "price"), money / each)
    units |= {name: unit for name, unit in optional.items() if base.revision[name] is not None}
    fields: Keywords = {
        name: getattr(base, name) * spread(unit, getattr(base, name).shape) for name, unit in units.items()
    }
    fields["capacity"] = nulls(fields["capacity"])
    if (table := base.revision["changeover"]) is not None:
        fields["changeover"] = table * (times[:, None, None] if np.ptp(times) else times[0])
    if base.components:
        fields["components"] = [(one, part, amount * each[part] / each[one]) for one, part, amount in base.components]
    problem = base.replace(**fields, **_rules_in_units(rng, base, money, quantity, time))
    problem = _old_in_units(problem, each[:, None, None], money)
    if plan is None or poor is None:
        return Case(problem, None, not finer, 0)
    plan, poor = (
        problem.quantities({"quantities": one * each[:, None, None], "sequence": getattr(one, "sequence", None)})
        for one in (plan, poor)
    )
    objective, broken = (problem := problem.frozen(poor, past)).check(plan)
    assert not broken, f"the recount refuses a legal plan: {broken}"
    return Case(problem, objective, not finer, 1e-5 * money + 2e-12 * abs(objective), poor)


def _machine_units(rng: np.random.Generator, base: Production, time: float) -> np.ndarray:
    """Draw a unit of capacity for each machine. They are all the same if a rule may add up their loads."""
    powers = rng.integers(-4, 5, len(base.machines)) * (rng.random() < 0.2)
    return time * 10.0 ** (powers * all(rule["of"] != "load" for rule in base.rules))  # type: ignore[index]


def _rules_in_units(rng: np.random.Generator, base: Production, money: float, quantity: float, time: float) -> Keywords:
    """Restate the resources and the rules, each in a unit of its own."""
    resources = {
        name: {key: part * unit / (quantity if key == "usage" else 1) for key, part in parts.items()}
        for (name, parts), unit in zip(base.resources.items(), 10.0 ** rng.integers(-9, 13, 2))
    }
    units = dict.fromkeys(("quantity", "stock", "unmet"), quantity) | {"load": time}
    own = 10.0 ** (rng.integers(-9, 13, len(base.rules)) * rng.integers(2))
    rules = [restated(rule, units, unit, money) for rule, unit in zip(base.rules, own)]  # type: ignore[arg-type]
    return {"resources": resources, "rules": rules}


def shop_case(seed: int) -> Case:
    base, unit = awkward(seed), 10.0 ** np.random.default_rng(seed).integers(-9, 13)
    operations = [[(machine, duration * unit) for machine, duration in job] for job in base.operations]
    makespan = brute_force(base) * unit
    return Case(JobShop(operations), makespan, True, 1e-12 * makespan)


def rules_case(seed: int) -> Case:
    return _shop_in_unit(np.random.default_rng(seed), with_rules(seed), 0)


def resources_case(seed: int) -> Case:
    return _shop_in_unit(np.random.default_rng([seed, 9]), with_resources(seed), FROZEN)


def lines_case(seed: int) -> Case:
    return _shop_in_unit(np.random.default_rng([seed, 10]), tiny_lines(seed), FROZEN)


def _shop_in_unit(rng: np.random.Generator, keywords: Keywords, frozen: float) -> Case:
    """Restate a shop in a unit that is decimal, a fraction of an hour, or neither. `frozen` is a chance."""
    unit = 10.0 ** (rng.integers(-9, 13) * rng.integers(2)) * rng.choice([1, 1, 1 / 60, np.pi])
    base, problem, old, until = JobShop(**keywords), in_unit(keywords, unit), None, 0
    if rng.random() < frozen and (old := _random_schedule(rng, base)) is not None:
        until, starts = int(rng.integers(1, 12)), [[start * unit for start in row] for row in old]
        problem = problem.frozen(Schedule(starts, old.assigned, old.modes), until * unit)
    objective = enumerated(base, old, until) * unit
    if objective == np.inf:
        return Case(problem, None, True, 0)
    return Case(problem, objective, True, 1e-11 * (objective + unit), _random_schedule(rng, problem))


def _random_schedule(rng: np.random.Generator, shop: JobShop) -> Schedule | None:
    """Return None if the one that is drawn breaks a rule."""
    plan = shop.decode(np.concatenate([np.sort(rng.integers(top + 1, size=size)) for size, top in shop.segments]))
    return None if shop.check(plan).broken else plan


CASES = {"plant": plant_case, "periods": periods_case, "shop": shop_case, "shop with rules": rules_case}
RULED = {"plant with rules": ruled_plant_case, "periods with rules": ruled_periods_case}
RULED |= {"periods with a bill": bill_case, "periods with campaigns": campaigns_case}
RULED |= {"shop with resources": resources_case, "shop of lines": lines_case}
RULED |= {"plant with changes": changed_plant_case, "periods with changes": changed_periods_case}
CASES |= RULED
RULED_EVERY = 5  # One seed in so many also gives a problem of each of these kinds.
TURNS = {7: "shop", 3: "shop with rules", 13: "shop with rules"} | dict.fromkeys((1, 8, 14, 18), "periods")  # of 20


def verdicts(case: Case, exact: bool = True) -> list[str]:
    """Solve a case. Return its status with any shortfall, and then each false claim."""
    problem, sense = case.problem, -1 if case.problem.maximize else 1
    result = solve(problem, generations=6, population=3, seed=1, workers=1, exact=exact)
    found, bounds = [str(result.status)], [result.bound]
    if result.objective is not None:
        if problem.check(plan_of(result.details)) != (result.objective, []):
            found.append("an illegal plan")
        beats = case.objective is None or sense * (case.objective - result.objective) > case.tolerance
        if case.exact and beats:
            found.append("a plan beyond the optimum")
    if case.objective is None:
        return found
    if result.status == "infeasible":
        found.append("a false infeasible")
    elif result.objective is None:
        found[0] = NO_PLAN
    elif sense * (result.objective - case.objective) > case.tolerance:
        found[0] = MISSED
    if case.poor is not None and exact:  # A good plan would hide a false proof.
        if (recombine := (search := problem.search()).recombine) is not None:
            bounds.append(recombine([search.adopt(case.poor)], None, Task(1)).bound)
        if isinstance(search, AllocationSearch):  # A run decomposes only larger plants.
            bounds.append(search.to_objective * search.local_search.strengthen())
    if any(bound is not None and sense * (bound - case.objective) > case.tolerance for bound in bounds):
        found.append("a false bound or optimal")
    return found


def kinds_of(seed: int) -> list[str]:
    """Return the kinds that a seed gives unless some are named."""
    usual = TURNS.get(seed % 20, "plant")
    return [usual] if seed % RULED_EVERY else [usual, *RULED]


def _outcome(kind: str, seed: int, exact: bool) -> list[str]:
    """Return a seed's verdicts. An exception is printed, and counts as a fault."""
    try:
        case = CASES[kind](seed)
        with nullcontext() if seed % ADVISED == 0 else patch.object(type(case.problem), "explain", Model.explain):
            return verdicts(case, exact)
    except Exception as error:
        traceback.print_exc()
        return ["no result", f"raised {type(error).__name__}"]


class _Warnings(logging.Handler):
    def __init__(self, counts: Counter[str]) -> None:
        super().__init__(logging.WARNING)
        self.counts = counts

    def emit(self, record: logging.LogRecord) -> None:
        self.counts[f"warning: {record.msg}"] += 1


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=20_000, help="default %(default)s")
    parser.add_argument("--first", type=int, default=0, metavar="SEED", help="default %(default)s")
    every = f"each of these on every seed: {', '.join(map(repr, CASES))}; default a mix of all"
    parser.add_argument("--kinds", nargs="+", choices=CASES, metavar="KIND", help=every)
    parser.add_argument("--no-exact", action="store_true", help="leave out the exact step; default on one seed in 8")
    options, counts, faults = parser.parse_args(), Counter[str](), 0
    [_outcome(kind, seed, True) for kind in options.kinds or CASES for seed in range(4)]  # to compile
    warnings.simplefilter("error")
    logging.getLogger("deap_alloc").addHandler(_Warnings(counts))
    seeds = range(options.first, options.first + options.count)
    turns = [(seed, kind) for seed in seeds for kind in options.kinds or kinds_of(seed)]
    for seed, kind in turns:
        faulthandler.dump_traceback_later(WATCHDOG_SECONDS, exit=True)
        exact = seed % 8 != 1 and not options.no_exact
        status, *false = _outcome(kind, seed, exact)
        label = kind if exact else f"{kind}, no exact step"
        counts.update([f"{label}: {status}", *false])
        faults += len(false) + (kind.startswith("shop") and status in (NO_PLAN, MISSED))
        for claim in [status, *false] if status in (NO_PLAN, MISSED) else false:
            print(f"{label}, seed {seed}: {claim}", file=sys.stderr)
    faulthandler.cancel_dump_traceback_later()
    print(markdown(["Outcome", "Problems"], [[name, str(count)] for name, count in sorted(counts.items())]))
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
