"""The search, the bounds and the exact step under linear rules."""

import numpy as np
import pytest

from benchmarks.generators.plants import ruled
from benchmarks.small_plants import optimum, ruled_plant
from benchmarks.truth import CASES, verdicts
from deap_alloc import Allocation, solve
from deap_alloc.problems.allocation.bounds import interior
from deap_alloc.problems.allocation.bounds.lagrangian import lagrangian_duals

QUICK = {"generations": 3, "population": 3, "seed": 1, "workers": 1, "exact": False}
PLANT = {"demand": [10, 10], "capacity": [30, 30, 30], "cost": [[1, 2, 4], [3, 1, 5]]}
RULES = {
    "pin": ({"of": "quantity", "products": [0], "machines": [2], "min": 3, "max": 3}, 29),
    "contract": ({"of": "quantity", "machines": [2], "min": 4}, 32),
    "soft contract": ({"of": "quantity", "machines": [2], "min": 4, "penalty": 2}, 28),
    "hours": ({"of": "load", "each": ["machine"], "min": 2}, 26),
    "two sources": ({"of": "lots", "each": ["product"], "min": 2}, 23),
    "one site": ({"of": "open", "max": 1}, 30),
    "soft site": ({"of": "open", "max": 1, "penalty": 7}, 27),
    "three sites": ({"of": "open", "min": 3}, 23),
}


@pytest.mark.parametrize("name", RULES)
def test_the_search_alone_finds_the_best_plan(name):
    rule, cost = RULES[name]
    result = solve(Allocation(**PLANT, rules=[rule]), **QUICK)
    assert result.objective == cost >= result.bound


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(30))
def test_claims_hold_in_any_units(seed, monkeypatch):
    monkeypatch.setattr(Allocation, "explain", lambda *_: {})
    status, *false = verdicts(CASES["plant with rules"](seed), exact=seed % 5 != 1)
    assert not false and status in ("optimal", "infeasible", "feasible", "unknown")


def test_fitness_agrees_with_the_recount():
    for seed in range(20):
        problem, rng = ruled_plant(seed), np.random.default_rng(seed)
        search = problem.search()
        for _ in range(5):
            genes = np.concatenate([np.sort(rng.integers(0, limit + 1, count)) for count, limit in problem.segments])
            genes = search.adopt(problem.decode(genes))
            (objective, violation), verdict = problem.evaluate_fields(genes), problem.check(problem.decode(genes))
            assert bool(violation) == bool(verdict.broken)
            assert violation or objective == pytest.approx(verdict.objective)


def test_hard_rules_narrow_the_lots():
    rules = [RULES["pin"][0], {"of": "open", "max": 2}, {"of": "load", "machines": [0], "min": 1}]
    pairs = Allocation(**PLANT, rules=rules).plant.pairs
    assert pairs["most"].tolist() == [[7, 0, 3], [10, 0, 10]] and pairs["least"][0, 2] == 3


def test_rows_are_priced_in_the_money_of_the_user():
    """One more unit of the contract is half a piece, which costs 3 more there. The soft rule costs its penalty."""
    soft = {"of": "quantity", "products": [1], "max": 5, "penalty": 40}
    rules = [{"of": "quantity", "weight": 2, "machines": [2], "min": 8}, soft, {"of": "lots", "max": 5}]
    assert Allocation(**PLANT, rules=rules).search().row_prices == pytest.approx([1.5, 40, 0], abs=1e-6)


def test_prices_do_not_depend_on_how_many_rows_are_factored(monkeypatch):
    plant = Allocation(**ruled(40, 5, 2)).plant
    bound = lagrangian_duals(plant).bound
    monkeypatch.setattr(interior, "MOST_FACTORED", 8)
    assert lagrangian_duals(plant).bound == pytest.approx(bound, rel=1e-6)


@pytest.mark.parametrize("seed", [2, 3], ids=["hours", "sites"])
def test_a_planners_rules_leave_a_small_gap(seed):
    result = solve(Allocation(**ruled(60, 8, seed)), **QUICK)
    assert result.problem.check(result.quantities) == (result.objective, []) and result.gap < 0.02


@pytest.mark.parametrize("name", ["pin", "soft contract", "hours", "one site", "three sites"])
def test_a_function_sees_only_legal_plans(name):
    problem, extra = Allocation(**PLANT, rules=[RULES[name][0]]), np.array([[3, 0, 0], [0, 4, 0]])

    def cost(quantities):
        assert not problem.check(quantities).broken
        return (quantities * extra).sum()

    result = solve(problem.replace(extra_cost=cost), max_evaluations=150, seed=1, workers=1)
    assert result.objective == optimum(problem.replace(cost=problem.cost + extra))


def test_the_printed_rules_keep_them():
    assert solve(Allocation(**PLANT, rules=[RULES["contract"][0]]), paper=True, generations=80, seed=1).objective == 32


def test_a_function_may_call_for_a_null_demand_that_does_not_pay():
    problem = Allocation([None], [20], profit=[[-1]], constraint=lambda quantities: 5 - quantities[0][0])
    assert solve(problem, max_evaluations=200, seed=1, workers=1).quantities == [[5]]
