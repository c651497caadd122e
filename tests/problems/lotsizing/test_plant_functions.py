"""Plants with a bill and setups that carry over: planned again, under a user's function, and by other algorithms."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from deap import algorithms, tools

from deap_alloc import LotSizing, make_toolbox, solve
from deap_alloc.blackbox.moves import Moves
from deap_alloc.core.task import Task
from deap_alloc.tools import cxK1, mutBounded

FIELDS = {
    "demand": [[0, 6, 4, 5], [3, 2, 6, 4], [2, 3, 0, 4], [0, 0, 0, 0]],
    "capacity": [24, None],
    "cost": [[1, None], [1, None], [1, None], [None, 1]],
    "setup_cost": 8,
    "setup_usage": 2,
    "holding_cost": [2, 2, 2, 1],
    "components": [[0, 3, 1], [1, 3, 2]],
    "lead_time": [0, 0, 0, 1],
    "initial_stock": [0, 0, 0, 12],
    "changeover_cost": [[0, 1, 9, 0], [9, 0, 1, 0], [1, 9, 0, 0], [0, 0, 0, 0]],
}
PROBLEM = LotSizing(**FIELDS)
QUICK = {"seed": 1, "workers": 1, "exact": False}


def against_the_grain(plan):
    """Count the changes to the next product by number, which are the ones that the model likes."""
    products = [product for run in plan.sequence[0] for product in run]
    return sum((after - before) % 3 == 1 for before, after in pairwise(products))


def test_a_function_may_read_the_sequence():
    problem = PROBLEM.replace(extra_cost=lambda plan: 100 * against_the_grain(plan))
    result = solve(problem, max_evaluations=400, **QUICK)
    assert against_the_grain(solve(PROBLEM, generations=1, **QUICK).quantities) > 2
    assert 100 * against_the_grain(result.quantities) == result.costs["extra"] <= 200
    assert problem.check(result.quantities) == (result.objective, [])


def test_a_constraint_may_read_the_sequence():
    problem = PROBLEM.replace(constraint=lambda plan: against_the_grain(plan) - 2)
    result = solve(problem, max_evaluations=400, **QUICK)
    assert problem.check(result.quantities) == (result.objective, [])


@pytest.mark.parametrize("carried", [True, False], ids=["carried", "not carried"])
def test_blind_moves_change_a_plan_and_keep_it_legal(carried):
    problem = PROBLEM if carried else PROBLEM.replace(changeover_cost=None)
    search, rng = problem.search(), np.random.default_rng(1)
    moves = Moves(problem.neighbourhood(search))
    genes = moves.kind.spelt(search.repair(search.build(Task(1)), Task(1)))
    parts = moves.walker.walk(genes, moves.walker.blind, 0).parts
    assert np.array_equal(parts[:, :-1].reshape(4, 4, 2), problem.decode(genes).transpose(0, 2, 1))
    assert np.array_equal(moves.moved(genes, parts), genes)
    for name, move in moves.blind.items():
        found = [moved for _ in range(30) if (moved := move(genes, rng)) is not None and (moved != genes).any()]
        assert found and sum(not problem.check(problem.decode(moved)).broken for moved in found) > len(found) / 2, name


def test_a_plan_has_one_spelling():
    kind, rng = PROBLEM.neighbourhood(PROBLEM.search()), np.random.default_rng(1)
    genes = PROBLEM.encode(solve(PROBLEM, generations=1, **QUICK).quantities)
    for _ in range(20):
        genes[len(genes) // 2 :] += rng.integers(0, 16, len(genes) // 2) - genes[len(genes) // 2 :] % 16
        plan = PROBLEM.decode(genes)
        assert PROBLEM.decode(kind.spelt(genes)).sequence == plan.sequence
        assert np.array_equal(kind.spelt(genes), PROBLEM.encode(plan))


def test_paper_mode_returns_a_legal_plan():
    problem = PROBLEM.replace(capacity=[60, None], shortage_cost=50, initial_stock=[0, 0, 0, 60])
    start = solve(problem, generations=1, **QUICK)
    result = solve(problem, paper=True, population=6, generations=3, start=start, **QUICK)
    assert problem.check(result.quantities) == (result.objective, []) and result.objective <= start.objective


@pytest.mark.parametrize("function", [None, against_the_grain], ids=["plain", "function"])
def test_a_stock_algorithm_with_the_papers_operators(function):
    toolbox = make_toolbox(problem := PROBLEM.replace(extra_cost=function))
    population, best = toolbox.population(n=6), tools.HallOfFame(1)
    algorithms.eaSimple(population, toolbox, 0.9, 0.5, 2, halloffame=best, verbose=False)
    assert problem.check(toolbox.decode(best[0])) == (best[0].fitness.values[0], [])
    for child in cxK1(*(mutBounded(toolbox.clone(one), 0.2)[0] for one in population[:2]), 0.5):
        child = toolbox.repair(child)
        assert problem.check(toolbox.decode(child)) == (toolbox.evaluate(child)[0], [])


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
def test_planning_again_keeps_the_frozen_order(command, suffix):
    options = "--generations 1 --seed 1 --workers 1 --no-exact --json"
    Path("a.json").write_text(json.dumps(FIELDS))
    Path("b.json").write_text(
        json.dumps(FIELDS | {"changeover_cost": np.transpose(FIELDS["changeover_cost"]).tolist()})
    )
    first = json.loads(command(f"solve a.json {options} --output plan.{suffix}").out)
    assert json.loads(command(f"check a.json plan.{suffix} --json").out)["objective"] == first["objective"]
    again = json.loads(command(f"solve b.json {options} --start plan.{suffix} --freeze 2").out)
    assert again["start"]["broken"] == []
    assert [periods[:2] for periods in again["sequence"]] == [periods[:2] for periods in first["sequence"]]


def test_the_worth_of_a_resource_counts_carried_setups():
    """Only two products can run in T2: one that is set up before, and one after. A second setup there saves stock."""
    problem = LotSizing(
        [[0, 4], [0, 4], [0, 4]],
        20,
        holding_cost=1,
        carry_over=True,
        resources={"Crew": {"setup_usage": 1, "total": [2, 1]}},
    )
    result = solve(problem, generations=1, population=2, seed=1, workers=1)
    assert (result.objective, result.worth_estimated) == (4, False)
    assert [(row["used"], row["worth"]) for row in result.resources] == [(2, 0), (1, 4)]
