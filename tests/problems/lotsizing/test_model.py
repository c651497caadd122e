"""The fields of a lot-sizing problem, its recount, and its chromosome."""

import pickle

import numpy as np
import pandas as pd
import pytest

from benchmarks.small_periods import random_periods
from deap_alloc import LotSizing, make_toolbox, solve
from deap_alloc.errors import InputError

ONE = {"demand": [[10, 20]], "capacity": 25}


@pytest.mark.parametrize(
    ("fields", "plan", "cost"),
    [
        ({"cost": [[[2, 3]]], "setup_cost": [[[7, 9]]]}, [10, 20], 20 + 60 + 16),
        ({"holding_cost": 2, "initial_stock": 4}, [11, 15], 10),
        ({"backlog_cost": 3}, [6, 24], 12),
        ({"shortage_cost": 5, "holding_cost": 1}, [6, 24], 4 * 5 + 4),  # What is lost is not made up for.
        ({"shortage_cost": 5, "backlog_cost": 3}, [6, 22], 4 * 3 + 2 * 3 + 2 * 5),
        ({"rate": 0.5, "overtime_limit": [[0, 20]], "overtime_cost": 2}, [10, 20], 30),
        ({"min_lot": 22, "holding_cost": 1}, [22, 22], 12 + 14),
        ({"batch": 7.5, "holding_cost": 1}, [15, 15], 5),
    ],
)
def test_each_cost(fields, plan, cost):
    problem = LotSizing(**ONE | fields)
    assert problem.check([[plan]]) == (cost, [])
    assert problem.evaluate(problem.encode([[plan]])) == (cost, 0)


@pytest.mark.parametrize(
    ("fields", "plan", "rule"),
    [
        ({}, [9, 21], "demand is not met in T1: it is 1 short"),
        ({"backlog_cost": 1}, [9, 20], "demand is not met by the end of T2"),
        ({"setup_usage": 6}, [10, 20], "M1 is overloaded in T2: its load is 26"),
        ({"min_lot": 11}, [10, 20], "below the minimum lot"),
        ({"batch": 4}, [12, 18], "no whole number of batches"),
        ({"cost": [[[1, None]]]}, [25, 5], "in T2: the pair is forbidden"),
    ],
)
def test_each_rule(fields, plan, rule):
    (broken,) = LotSizing(**ONE | fields).check([[plan]]).broken
    assert rule in broken


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"demand": [10, 20]}, "demand must be a matrix"),
        ({"demand": [[10, 20], [5]]}, "demand"),
        ({"demand": [[10, -1]]}, "demand.*T2.*negative"),
        ({"capacity": [[1, 2, 3]]}, "capacity.*2"),
        ({"capacity": [[1, float("nan")]]}, "capacity.*T2 is missing"),
        ({"holding_cost": [1, 2]}, "holding_cost"),
        ({"batch": 0}, "batch.*above 0"),
        ({"usage": 1, "rate": 1}, "usage or rate"),
        ({"periods": ["May", "May"]}, "May"),
        ({"holding_costs": 1}, "did you mean 'holding_cost'"),
    ],
)
def test_bad_fields_are_named(fields, message):
    with pytest.raises(InputError, match=message):
        LotSizing(**ONE | fields)


@pytest.mark.parametrize("seed", range(30))
def test_the_kernel_agrees_with_the_recount(seed):
    """On chromosomes at random, legal or not."""
    toolbox = make_toolbox(problem := random_periods(seed), paper=True)
    for individual in (toolbox.individual() for _ in range(10)):
        plan = problem.decode(individual.genes)
        (cost, violation), verdict = problem.evaluate(individual.genes), problem.check(plan)
        assert bool(violation) == bool(verdict.broken)
        assert violation or (
            cost == pytest.approx(verdict.objective) and (problem.encode(plan) == individual.genes).all()
        )


def test_a_segment_is_cumulative_production():
    problem = LotSizing([[10, 20], [0, 5]], 40, batch=[1, 5])
    assert problem.encode([[[12, 18]], [[0, 5]]]).tolist() == [12, 30, 0, 1]


def test_changing_a_problem():
    problem = LotSizing(**ONE, setup_cost=100, holding_cost=1)
    wider = pickle.loads(pickle.dumps(problem.replace(capacity=30)))
    assert [solve(each, generations=2, seed=1).objective for each in (problem, wider)] == [200, 120]
    problem.initial_stock = 10
    assert solve(problem, generations=2, seed=1).objective == 100
    with pytest.raises(InputError, match="holding_cost"):
        problem.holding_cost = -1


@pytest.mark.parametrize("periods", [["May", "June"], [5, 6], list(pd.to_datetime(["2027-05-01", "2027-06-01"]))])
def test_frames_are_matched_by_their_labels(periods):
    fields = {
        "demand": pd.DataFrame([[10, 20], [3, 0]], ["Cap", "Lid"], periods),
        "capacity": pd.DataFrame([[9, 8], [30, 15]], ["Mill", "Lathe"], periods[::-1]),
        "cost": pd.DataFrame([[None, 4], [1, 2]], ["Lid", "Cap"], ["Lathe", "Mill"]),
        "holding_cost": pd.Series({"Lid": 7, "Cap": 1}),
    }
    problem = LotSizing(**fields)
    plain = LotSizing([[10, 20], [3, 0]], [[8, 9], [15, 30]], [[2, 1], [4, None]], holding_cost=[1, 7])
    assert problem.fingerprint() == plain.fingerprint()
    frame = solve(problem, generations=2, seed=1).to_frame()
    assert list(frame) == ["period", "product", "machine", "quantity"]
    assert frame.drop(columns="period").values.tolist() == [
        ["Cap", "Lathe", 10],
        ["Lid", "Mill", 3],
        ["Cap", "Lathe", 20],
    ]
    with pytest.raises(InputError, match="no entry for product Lid"):
        LotSizing(**fields | {"holding_cost": pd.Series({"Lod": 7, "Cap": 1})})


def test_the_result_has_periods_and_stock():
    result = solve(LotSizing(**ONE | {"capacity": 15}, periods=["May", "June"]), generations=2, seed=1)
    assert (result.periods, np.array(result.quantities).tolist()) == (["May", "June"], [[[15, 15]]])
    assert np.array(result.stock).tolist() == [[5, 0]]
