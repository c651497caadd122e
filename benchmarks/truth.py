"""Hold every claim against an exact answer, on small problems that are restated in awkward units."""

import argparse
import faulthandler
import logging
import sys
import warnings
from collections import Counter
from contextlib import nullcontext
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from deap_alloc import JobShop, Problem, solve
from deap_alloc.core.model import Model
from deap_alloc.core.task import Task
from deap_alloc.problems.allocation.memetic import AllocationSearch

from .small_periods import best_lots, random_periods
from .small_plants import best_plan, random_plant
from .small_shops import awkward, brute_force, enumerated, in_unit, with_rules
from .tables import markdown

WATCHDOG_SECONDS = 120  # A problem that takes longer has hung, and ends the benchmark with a traceback.
ADVISED = 11  # One problem in so many gets its advice too, which takes longer than its plan.
DEAR = 1e5  # More than all other costs together, so the exact model avoids a pair as it would at any higher cost.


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

    money, quantity, time = 10.0 ** (rng.integers(-9, 13, 3) * (rng.random(3) < 0.6))
    times = time * 10.0 ** (rng.integers(-4, 5, len(base.machines)) * (rng.random() < 0.2))  # a unit for each machine
    finer = 1 < quantity < 1e12 and rng.random() < 0.5  # The batch stays as it is, so better plans may appear.
    cost = np.where(never & base.allowed, rng.choice([1e7, 1e9, 1e12]), base.cost) * min(money / quantity, 1e17)
    money = min(money / quantity, 1e17) * quantity
    resources = {
        name: {key: part * unit / (quantity if key == "usage" else 1) for key, part in parts.items()}
        for (name, parts), unit in zip(base.resources.items(), 10.0 ** rng.integers(-9, 13, 2))
    }
    problem = base.replace(
        **{"profit": -cost} if base.maximize else {"cost": cost},
        demand=base.demand * quantity,
        batch=base.batch * (1 if finer else quantity),
        min_lot=base.min_lot * quantity,
        usage=base.usage * times / quantity,
        setup_cost=base.setup_cost * money,
        open_cost=base.open_cost * money,
        resources=resources,
        shortage_cost=base.shortage_cost * money / quantity,
        overtime_cost=base.overtime_cost * money / times,
        **{name: getattr(base, name) * times for name in ("capacity", "setup_usage", "overtime_limit")},
    )
    if plan is None or poor is None:
        return Case(problem, None, not finer, 0)
    objective, broken = problem.check(plan * quantity)
    assert not broken, f"seed {seed}: the recount refuses a legal plan: {broken}"
    return Case(problem, objective, not finer, 1e-5 * money + 2e-12 * abs(objective), poor * quantity)


def periods_case(seed: int) -> Case:
    """Restate a lot-sizing problem with usage, money and quantity each from 1e-9 to 1e12. Some are partly frozen."""
    rng, base = np.random.default_rng([seed, 2]), random_periods(seed)
    plan = poor = best_lots(base, sense=0)
    past = int(rng.integers(len(base.periods) + 1)) * (rng.random() < 0.25)
    if poor is not None:
        plan = best_lots(base.frozen(poor, past))
    money, quantity, time = 10.0 ** (rng.integers(-9, 13, 3) * (rng.random(3) < 0.5))
    times = time * 10.0 ** (rng.integers(-4, 5, len(base.machines)) * (rng.random() < 0.2))  # a unit for each machine
    finer = 1 < quantity < 1e12 and rng.random() < 0.3  # The batch stays as it is, so better plans may appear.
    units = dict.fromkeys(("demand", "min_lot", "initial_stock"), quantity) | {"batch": 1 if finer else quantity}
    units |= dict.fromkeys(("cost", "holding_cost", "backlog_cost", "shortage_cost"), money / quantity)
    units |= {"setup_cost": money, "usage": times / quantity, "setup_usage": times}
    units |= dict.fromkeys(("capacity", "overtime_limit"), times[:, None]) | {"overtime_cost": money / times[:, None]}
    problem = base.replace(**{name: getattr(base, name) * unit for name, unit in units.items()})
    if plan is None or poor is None:
        return Case(problem, None, not finer, 0)
    objective, broken = (problem := problem.frozen(poor * quantity, past)).check(plan * quantity)
    assert not broken, f"seed {seed}: the recount refuses a legal plan: {broken}"
    return Case(problem, objective, not finer, 1e-5 * money + 2e-12 * abs(objective), poor * quantity)


def shop_case(seed: int) -> Case:
    base, unit = awkward(seed), 10.0 ** np.random.default_rng(seed).integers(-9, 13)
    operations = [[(machine, duration * unit) for machine, duration in job] for job in base.operations]
    makespan = brute_force(base) * unit
    return Case(JobShop(operations), makespan, True, 1e-12 * makespan)


def rules_case(seed: int) -> Case:
    """Restate a shop with any of the rules in a unit that is decimal, a fraction of an hour, or neither."""
    keywords, rng = with_rules(seed), np.random.default_rng(seed)
    unit = 10.0 ** (rng.integers(-9, 13) * rng.integers(2)) * rng.choice([1, 1, 1 / 60, np.pi])
    objective = enumerated(JobShop(**keywords)) * unit
    return Case(in_unit(keywords, unit), objective, True, 1e-11 * (objective + unit))


CASES = {"plant": plant_case, "periods": periods_case, "shop": shop_case, "shop with rules": rules_case}
TURNS = {7: "shop", 3: "shop with rules", 13: "shop with rules"} | dict.fromkeys((1, 8, 14, 18), "periods")  # of 20


def verdicts(case: Case, exact: bool = True) -> list[str]:
    """Solve a case. Return its status, and then each false claim."""
    problem, sense = case.problem, -1 if case.problem.maximize else 1
    result = solve(problem, generations=6, population=3, seed=1, workers=1, exact=exact)
    found, bounds = [str(result.status)], [result.bound]
    if result.objective is not None:
        plan = result.details.get("quantities", result.details.get("starts"))
        found += ["an illegal plan"] * bool(problem.check(plan) != (result.objective, []))
        beats = case.objective is None or sense * (case.objective - result.objective) > case.tolerance
        found += ["a plan beyond the optimum"] * bool(case.exact and beats)
    if case.objective is None:
        return found
    found += ["a false infeasible"] * (result.status == "infeasible")
    if case.poor is not None and exact:  # A good plan would hide a false proof.
        recombine = (search := problem.search()).recombine
        assert recombine is not None
        bounds.append(recombine([search.adopt(case.poor)], None, Task(1)).bound)
        if isinstance(search, AllocationSearch):  # A run decomposes only larger plants.
            bounds.append(search.to_objective * search.local_search.strengthen())
    false = [bound is not None and sense * (bound - case.objective) > case.tolerance for bound in bounds]
    return found + ["a false bound or optimal"] * any(false)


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
    options, counts, faults = parser.parse_args(), Counter[str](), 0
    [verdicts(make(seed)) for make in CASES.values() for seed in range(4)]  # to compile
    warnings.simplefilter("error")
    logging.getLogger("deap_alloc").addHandler(_Warnings(counts))
    for seed in range(options.first, options.first + options.count):
        faulthandler.dump_traceback_later(WATCHDOG_SECONDS, exit=True)
        kind, exact = TURNS.get(seed % 20, "plant"), seed % 8 != 1
        case = CASES[kind](seed)
        with nullcontext() if seed % ADVISED == 0 else patch.object(type(case.problem), "explain", Model.explain):
            status, *false = verdicts(case, exact)
        counts.update([f"{kind}{', no exact step' * (not exact)}: {status}", *false])
        faults += len(false)
        for claim in false:
            print(f"seed {seed}: {claim}", file=sys.stderr)
    faulthandler.cancel_dump_traceback_later()
    print(markdown(["Outcome", "Problems"], [[name, str(count)] for name, count in sorted(counts.items())]))
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
