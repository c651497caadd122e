import itertools

import numpy as np
import pytest

from deap_alloc import Allocation, solve
from deap_alloc.errors import InputError


def test_a_convex_load_balance_reaches_its_known_optimum():
    """With costs by machine, the best loads are where marginal costs are equal: 400, 300, 200 and 100."""
    demand = np.full(20, 50)
    problem = Allocation(
        demand, [1000] * 4, [[0, 2, 4, 6]] * 20, extra_cost=lambda quantities: 0.01 * (quantities.sum(0) ** 2).sum()
    )
    result = solve(problem, generations=3, seed=1)
    assert np.sum(result.quantities, 0).tolist() == [400, 300, 200, 100]
    assert (result.status, result.objective, result.bound, result.gap) == ("feasible", 5000, None, None)


def test_a_peak_that_several_machines_share_is_lowered():
    """No single move lowers the highest of equal loads. The best plan puts 250 on each machine."""
    problem = Allocation(np.full(20, 50), [1000] * 4, [[0, 0, 0, 1]] * 20, extra_cost=lambda q: 10 * q.sum(0).max())
    assert solve(problem, generations=4, seed=1).objective <= 1.005 * (250 + 10 * 250)


def test_a_function_that_no_load_model_fits_is_lowered_too():
    """The distance to a hidden plan is brought to 0."""
    hidden = np.random.default_rng(1).integers(0, 30, (5, 3))
    problem = Allocation(
        hidden.sum(1), hidden.sum(0) + 5, np.zeros((5, 3)), extra_cost=lambda q: ((q - hidden) ** 2).sum()
    )
    assert solve(problem, generations=20, seed=1).objective == 0


def test_it_is_taken_from_a_profit_under_every_rule():
    """The result is the best of all plans, and the function sees only legal ones."""
    fields = {"demand": [4, 6], "capacity": [9, 8], "profit": [[9, 7], [5, 8]], "usage": [1, 2], "setup_cost": 3}
    fields |= {"min_lot": 2, "shortage_cost": [None, 1], "overtime_limit": 2, "overtime_cost": 1}
    plain = Allocation(**fields)

    def uneven(quantities):
        assert not plain.check(quantities).broken
        return 4 * abs(quantities[:, 0].sum() - 2 * quantities[:, 1].sum())

    plans = [np.reshape(plan, (2, 2)) for plan in itertools.product(range(7), repeat=4)]
    best = max(plain.check(plan).objective - uneven(plan) for plan in plans if not plain.check(plan).broken)
    assert solve(Allocation(**fields, extra_cost=uneven), generations=10, seed=1).objective == best


@pytest.mark.parametrize(
    ("function", "error", "words"),
    [(lambda q: 1 // 0, ZeroDivisionError, "by zero"), (lambda q: np.nan, InputError, "extra_cost returned NaN")],
)
def test_a_fault_in_the_function_reaches_the_user(function, error, words):
    with pytest.raises(error, match=words):
        solve(Allocation([3, 4], [9, 9], [[1, 2], [2, 1]], extra_cost=function), generations=2)
