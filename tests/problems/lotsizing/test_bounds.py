"""Bounds, and reasons for having no plan, where a bill or carried setups tie the products together."""

import numpy as np
import pytest

from benchmarks.small_periods import best_lots
from benchmarks.small_works import bill_periods, campaign_periods
from deap_alloc import LotSizing
from deap_alloc.core.task import Task
from deap_alloc.problems.lotsizing.bounds.lagrangian import lagrangian_duals
from deap_alloc.problems.lotsizing.bounds.obstacles import obstacles
from deap_alloc.problems.lotsizing.diagnosis.advice import _until
from deap_alloc.problems.production.diagnosis.variants import costless

NAMES = {"products": ["Bike", "Wheel", "Spoke"], "periods": ["May", "June", "July", "August"]}
BIKES = {"demand": [[0, 0, 5, 5], [0] * 4, [0] * 4], "components": [("Bike", "Wheel", 2), ("Wheel", "Spoke", 10)]}


def bound(problem):
    return lagrangian_duals(problem.plant, Task(0)).bound


def optimum(problem):
    return problem.check(best_lots(problem)).objective


@pytest.mark.parametrize("draw", [bill_periods, campaign_periods], ids=["bills", "campaigns"])
def test_no_bound_passes_the_optimum_and_no_reason_denies_a_plan(draw):
    solved = [(problem, plan) for problem in map(draw, range(12)) if (plan := best_lots(problem)) is not None]
    assert len(solved) > 8
    for problem, plan in solved:
        cost = problem.check(plan).objective * (-1 if problem.maximize else 1)
        for each in (problem, problem.frozen(plan, len(problem.periods) // 2)):
            assert not obstacles(each)
            assert bound(each) <= cost + 1e-7 * (1 + abs(cost))


@pytest.mark.parametrize(
    "short", [{}, {"shortage_cost": 900}, {"backlog_cost": 400}], ids=["never short", "lost", "backlog"]
)
def test_the_bound_counts_the_setups_of_components(short):
    problem = LotSizing(**BIKES, **NAMES, capacity=None, setup_cost=100, holding_cost=[30, 10, 0.5], **short)
    assert 0.97 * optimum(problem) <= bound(problem) <= optimum(problem)


def test_a_machine_cannot_stay_set_up_for_half_of_each_product():
    problem = LotSizing([[0, 4] * 3, [4, 0] * 3], None, holding_cost=20, changeover_cost=[[0, 30], [50, 0]])
    assert 30 + 50 + 30 < bound(problem) <= optimum(problem)


@pytest.mark.parametrize(
    ("fields", "first", "start", "end"),
    [
        ({"lead_time": [0, 1, 2]}, 2, "June, 100 more of Spoke", "Bike up to July, but its lead time is 2 periods."),
        (
            {"lead_time": [0, 1, 0], "cost": [[1], [1], [None]], "receipts": [[0] * 4, [0] * 4, [150, 0, 0, 99]]},
            3,
            "July, 50 more of Spoke",
            "Bike up to August, but no machine is allowed to make it.",
        ),
        ({"capacity": 35}, 2, "July, making Bike, Wheel and Spoke for the demand for Bike up to July", "is 105."),
    ],
    ids=["lead times", "an order comes too late", "capacity"],
)
def test_a_missing_component_is_named_with_the_demand_that_needs_it(fields, first, start, end):
    problem = LotSizing(**BIKES | NAMES | {"capacity": None} | fields)
    ((period, reason),) = obstacles(problem)
    assert period == first and reason.startswith(f"By the end of {start}") and reason.endswith(end)
    assert best_lots(_until(problem, first - 1)) is not None and best_lots(_until(problem, first)) is None


def test_a_setup_that_is_carried_in_takes_no_capacity():
    problem = LotSizing([[4], [4]], 11, setup_usage=3, carry_over=True)
    assert obstacles(problem) and not obstacles(problem.replace(initial_product=[0]))


def test_the_first_periods_may_end_with_a_frozen_lot_under_way_or_an_early_setup():
    problem = LotSizing([[0, 0, 3], [0, 0, 3]], 9, lead_time=[2, 0], changeover_cost=[[0, 5], [5, 0]])
    plan = {"quantities": [[[3, 0, 0]], [[0, 0, 3]]], "sequence": [[[0, 1], [], [1]]]}
    start = _until(problem.frozen(plan, 1), 1)
    assert not obstacles(start) and not start.check(plan).broken
    assert costless(problem).check(plan).objective == 0 < problem.check(plan).objective
    assert np.isfinite(bound(start))


def test_changeovers_may_leave_no_room():
    problem = LotSizing([[4, 4, 4], [0, 4, 4]], 10, setup_usage=1, changeover=[[0, 9], [9, 0]], initial_product=[0])
    assert bound(problem) == np.inf > bound(problem.replace(capacity=14))
    ((period, reason),) = obstacles(problem)
    assert period == 1 and "needs at least 22 on M1, of which 9 for changeovers" in reason
    assert not obstacles(problem.replace(initial_product=None, capacity=12))
