"""The search of plants with a bill, or with setups that carry over. No exact step helps it here."""

import random

import numpy as np
import pytest

from benchmarks.instances import generate
from deap_alloc import LotSizing, make_toolbox, solve
from deap_alloc.core.start import Start
from deap_alloc.core.task import Task
from deap_alloc.problems.lotsizing.evaluation import recount
from deap_alloc.problems.lotsizing.search.annealing import Stage, anneal
from deap_alloc.problems.lotsizing.search.solution import plan_of

QUICK = {"seed": 1, "generations": 2, "population": 4, "workers": 1, "exact": False}


def tied_plant(seed):
    rng = np.random.default_rng(seed)
    fields = {
        "setup_cost": rng.integers(0, 40, (4, 2, 5)),
        "holding_cost": rng.integers(0, 4, 4),
        "initial_stock": [8, 20, 40, 40],
        "receipts": rng.integers(0, 3, (4, 5)),
        "lead_time": rng.integers(0, 2, 4),
        "backlog_cost": [2, None, 3, None] if rng.random() < 0.5 else None,
        "shortage_cost": [30, 20, None, 9] if rng.random() < 0.5 else None,
        "min_lot": rng.choice([0, 4]),
        "resources": {"Crew": {"setup_usage": 1, "total": 3}},
        "rules": [{"of": "load", "max": 15, "penalty": 1, "each": ["period"]}],
    }
    if seed % 3:
        fields["components"] = [[0, 1, 1], [0, 2, 0.5], [1, 2, 1], [1, 3, 1]]
    if seed % 3 < 2:
        tables = {"changeover": rng.integers(0, 5, (2, 2, 2)), "changeover_cost": rng.integers(0, 20, (2, 2))}
        fields |= tables | {"family": [0, 1, 0, 1], "initial_product": [None, 1]}
    return LotSizing(rng.integers(0, 7, (4, 5)), [25, 20], rng.integers(0, 4, (4, 2)), setup_usage=2, **fields)


def charged_cost(plant, solution):
    """Return a plan's cost with each cell's charge in place of its overtime, after checking the loads."""
    cost, _, loads, _ = recount(plant, plan_of(plant, solution))
    assert solution.cells["load"] == pytest.approx(loads, abs=1e-6)
    overtime = plant.cells["overtime_cost"] * (loads - plant.cells["capacity"]).clip(0)
    return cost + (solution.cells["charge"] - overtime).sum()


@pytest.mark.parametrize(("change_cost", "seeds"), [(0, 30), (15, 9)])
def test_a_cold_sweep_takes_only_moves_that_pay_by_the_recount(change_cost, seeds):
    gains = []
    for seed in range(seeds):
        problem, restores = tied_plant(seed), 0.5 if change_cost else 0.0
        if change_cost:
            problem = problem.continued(Start(problem.decode(problem.search().build(Task(99)))), change_cost)
        search, plant = problem.search().local_search, problem.plant
        solution = search.solution(search.build(seed), 1.0, seed)
        for _ in range(8):
            anneal(solution, Stage(1, 5 * search.duals.lot_cost, 1.0, 3, 0.0, 0.0, restores))
            before = charged_cost(plant, solution)
            anneal(solution, Stage(1, 0.0, 1.0, 3, 0.0, 0.0, restores))
            gains.append(before - charged_cost(plant, solution))
            broken = problem.check(problem.in_units(plan_of(plant, solution))).broken
            assert all("overloaded" in rule or "Crew" in rule for rule in broken), seed
    assert min(gains) > -1e-6
    assert np.mean(gains) > 1


def test_a_parent_waits_for_a_component_that_is_short_of_capacity():
    """One lot of each would be cheapest, and only splitting the lots of all three levels makes room."""
    cost = [[0, None], [0, None], [None, 0]]
    fields = {"components": [[0, 1, 1], [1, 2, 1]], "setup_cost": 100, "holding_cost": [3, 2, 1]}
    assert solve(LotSizing([[10, 10], [0, 0], [0, 0]], [99, 12], cost, **fields), **QUICK).objective == 600


def test_a_parent_goes_short_until_its_component_can_arrive():
    fields = {"components": [[0, 1, 2]], "lead_time": [0, 2], "initial_stock": [0, 6], "holding_cost": 1}
    result = solve(LotSizing([[5, 5, 5, 5], [0] * 4], None, shortage_cost=[10, None], **fields), **QUICK)
    assert (result.objective, result.unmet[0]) == (70, [2, 5, 0, 0])


def test_a_setup_is_made_a_period_early_where_only_that_fits():
    result = solve(LotSizing([[4, 0], [0, 10]], 10, setup_usage=3, holding_cost=1, carry_over=True), **QUICK)
    assert (result.objective, result.sequence) == (0, [[[0, 1], [1]]])


def test_a_frozen_setup_gets_its_lot_although_the_demand_has_gone():
    problem = LotSizing([[4, 0], [0, 0]], 10, setup_usage=3, holding_cost=1, carry_over=True)
    old = {"quantities": [[[4, 0]], [[0, 10]]], "sequence": [[[0, 1], [1]]]}
    result = solve(problem.frozen(old, 1), **QUICK)
    assert (result.quantities, result.sequence) == ([[[4, 0]], [[0, 1]]], old["sequence"])


def test_a_parent_is_made_for_nobody_if_its_component_is_dearer_to_keep():
    fields = {"components": [[0, 1, 1]], "initial_stock": [0, 9], "holding_cost": [1, 5]}
    assert solve(LotSizing([[2, 0], [0, 0]], 20, **fields), **QUICK).objective == 14


def test_crossover_swaps_subtrees_with_their_turns():
    bill = [[0, 2, 1], [2, 4, 1], [1, 3, 1], [3, 5, 1]]
    problem = LotSizing(np.ones((6, 2)), 50, components=bill, carry_over=True)
    toolbox, search, together = make_toolbox(problem), problem.search(), 0
    early = toolbox.encode({"quantities": [[[2, 0]]] * 6, "sequence": [[[0, 1, 2, 3, 4, 5], []]]})
    late = toolbox.encode({"quantities": [[[1, 1]]] * 6, "sequence": [[[5, 4, 3, 2, 1, 0]] * 2]})
    random.seed(1)
    for _ in range(100):
        child, _ = search.mate(toolbox.clone(early), toolbox.clone(late))
        lots, turns = (child.genes != early.genes).reshape(2, 6, 2).any(2)
        assert (lots == turns).all()
        together += lots[0] == lots[2] == lots[4] != lots[1] == lots[3] == lots[5]
    assert together > 25  # Product by product, it would be about 3.


@pytest.mark.parametrize("name", ["assembled-40x4x8-s3", "changeovers-20x3x6-s3", "bottling-30x3x6-s3"])
def test_plan_and_bound_lie_close(name):
    assert solve(LotSizing(**generate(name)), **QUICK).gap < 0.08
