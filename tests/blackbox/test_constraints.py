"""A `constraint` may return a sequence, of which each entry is a rule that holds at 0 or less."""

import numpy as np
import pytest
from black_boxes import LOTS, PLANT, SHOP, Recorded, squares
from trials import answer

from deap_alloc import Allocation, make_toolbox, solve
from deap_alloc.errors import InputError

SMALL = Allocation(demand=[30, 10], capacity=[25, 40], cost=[[1, 2], [4, 3]])


def slacks(plan):
    return np.array([plan[0, 0] - 10, plan[1, 1] - 4, -1, -2])


@pytest.mark.parametrize("signed", [True, False], ids=["signed", "breaches"])
def test_at_most_so_many_products_on_each_machine(signed):
    """All would go to the first machine. With no other limit, the best has three whole products on each."""
    rng = np.random.default_rng(1)
    demand, cost = rng.integers(10, 50, 12), rng.integers(10, 30, (12, 4)) + 10 * np.arange(4)
    whole = solve(Allocation([1] * 12, [3] * 4, demand[:, None] * cost), seed=1)
    assert whole.status == "optimal"

    def crowding(plan):
        return np.maximum((plan > 0).sum(0) - 3, -np.inf if signed else 0)

    result = solve(Allocation(demand, [1000] * 4, cost, constraint=crowding), max_evaluations=800, seed=1)
    assert crowding(np.array(result.quantities)).max() <= 0
    assert result.objective <= 1.05 * whole.objective


@pytest.mark.parametrize(
    "shape",
    [
        list,
        tuple,
        lambda values: values.reshape(2, 2),
        lambda values: values.astype(np.float32),
        lambda values: [values[0], values[1:]],
        lambda values: [[values[0], [values[1], values[2]]], values[3]],
    ],
)
def test_the_shape_makes_no_difference(shape):
    options = {"max_evaluations": 100, "seed": 1}
    result = solve(SMALL.replace(constraint=lambda plan: shape(slacks(plan))), **options)
    assert answer(result) == answer(solve(SMALL.replace(constraint=slacks), **options))
    assert result.quantities == [[10, 20], [6, 4]]


def test_the_number_of_entries_may_vary_unless_they_are_noisy():
    problem = SMALL.replace(constraint=lambda plan: [value for value in slacks(plan) if value > 0])
    assert solve(problem, max_evaluations=300, seed=1).quantities == [[10, 20], [6, 4]]
    with pytest.raises(InputError, match="the same rules each time"):
        solve(problem, max_evaluations=300, seed=1, noisy=True)


def test_room_in_one_rule_does_not_make_up_for_another():
    problem = SMALL.replace(constraint=lambda plan: [1, -100])
    assert solve(problem, max_evaluations=30, seed=1).status == "unknown"
    assert make_toolbox(problem).evaluate(make_toolbox(problem).encode([[25, 5], [0, 10]]))[0] >= 1e100


@pytest.mark.parametrize(
    ("problem", "rule"),
    [(LOTS, lambda plan: plan.sum(1) - 22), (SHOP, lambda starts: [starts[5][3] - 16, starts[4][3] - 24])],
    ids=["lots", "shop"],
)
def test_other_kinds_keep_each_entry(problem, rule):
    result = solve(problem.replace(constraint=rule), max_evaluations=800, seed=1)
    assert np.max(rule(np.array(result.starts if problem is SHOP else result.quantities))) <= 0


def test_the_cost_is_asked_only_of_plans_that_keep_every_entry():
    def cost(plan):
        assert plan[:2, 0].max() <= 5
        return squares(plan)

    rule = Recorded(lambda plan: plan[:2, 0] - 5)
    result = solve(PLANT.replace(extra_cost=cost, constraint=rule), max_evaluations=200, seed=1)
    assert result.status == "feasible" and result.evaluations == len(rule.plans)


@pytest.mark.parametrize("on_error", ["raise", "skip"])
@pytest.mark.parametrize(
    ("value", "message"),
    [
        (None, "a number, or a sequence of numbers"),
        ("none", "a number, or a sequence of numbers"),
        ([0, None], "a number, or a sequence of numbers"),
        ({"Lathe": 0}, "a number, or a sequence of numbers"),
        ({0, 1}, "a number, or a sequence of numbers"),
        ([True, False], "0 if it holds"),
        ([0.5, True], "0 if it holds"),
        ([[0.5, True]], "0 if it holds"),
        (np.zeros((2, 2), bool), "0 if it holds"),
    ],
    ids=str,
)
def test_a_return_that_is_no_rule_is_named_and_never_skipped(value, message, on_error):
    with pytest.raises(InputError, match=message):
        solve(SMALL.replace(constraint=lambda _: value), generations=1, on_error=on_error)


@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (np.inf, "inf")])
def test_an_entry_that_is_not_finite_is_named(value, word):
    with pytest.raises(InputError, match=f"constraint returned {word}"):
        solve(SMALL.replace(constraint=lambda _: [0, value]), generations=1)


def test_check_names_each_broken_entry():
    problem = SMALL.replace(constraint=slacks)
    assert problem.check([[25, 5], [0, 10]]) == (
        65,
        ["entry 0 of the constraint is broken by 15", "entry 1 of the constraint is broken by 6"],
    )
    assert problem.check([[10, 20], [6, 4]]) == (86, [])
    assert SMALL.replace(constraint=lambda _: [2.5]).check([[25, 5], [0, 10]]).broken == [
        "the constraint is broken by 2.5"
    ]
