"""Plants whose best plan makes far more than is demanded. A ceiling below that would prove what is false."""

import numpy as np
import pytest

from deap_alloc import LotSizing
from deap_alloc.core.task import Task

UNSOLD = LotSizing(np.zeros((2, 6)), None, cost=1, components=[[0, 1, 1]])
OWED = {"quantities": [[[0, 5], [0, 5]]], "sequence": [[[0], [0]], [[0], [0]]]}
BEST = {
    "a minimum lot uses up each receipt": (
        UNSOLD.replace(min_lot=[10, 0], receipts=[0, 1], max_stock=[None, 0]),
        [[[10] * 6], [[9] * 6]],
    ),
    "a stock is built and used up by turns": (
        UNSOLD.replace(min_stock=[[0] * 6, [50, 0] * 3], max_stock=[[None] * 6, [50, 0] * 3]),
        [[[0, 50] * 3], [[50, 0] * 3]],
    ),
    "a batch takes a part of a component's": (
        UNSOLD.replace(batch=[1, 25], components=[[0, 1, 0.5]], initial_stock=[0, 100], holding_cost=[0, 9]),
        [[[200] + [0] * 5], [[0] * 6]],
    ),
    "two machines owe a lot to a frozen setup": (
        LotSizing([[0, 1]], [None, None], cost=1, min_lot=5, carry_over=True).frozen(OWED, 1),
        OWED,
    ),
}


@pytest.mark.parametrize("name", BEST)
def test_the_best_plan_is_within_the_ceilings_and_is_proved(name):
    problem, plan = BEST[name]
    cost, broken = problem.check(plan)
    genes = problem.encode(plan)
    assert not broken
    assert problem.evaluate_fields(genes) == (cost, 0)
    assert problem.search().recombine([genes], None, Task(0)).bound == pytest.approx(cost)


def test_nothing_is_claimed_where_batches_never_fit_one_another():
    problem = UNSOLD.replace(components=[[0, 1, np.pi]], initial_stock=[0, 100], holding_cost=[0, 9])
    assert problem.search().bound is None
    assert problem.replace(capacity=50).search().bound is not None
