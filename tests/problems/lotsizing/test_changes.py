"""The price of changes to an old plan, and steadiness without one."""

import numpy as np
import pytest

from benchmarks.instances import generate
from benchmarks.small_periods import best_lots, random_periods, ruled_periods
from benchmarks.small_works import bill_periods, campaign_periods
from deap_alloc import LotSizing, solve
from deap_alloc.core.start import Start
from deap_alloc.core.task import Task

QUICK = {"seed": 1, "generations": 2, "population": 3, "workers": 1}
KINDS = {"plain": random_periods, "rules": ruled_periods, "bill": bill_periods, "campaigns": campaign_periods}


def priced_case(draw, seed):
    """Return a small problem whose old plan was for another demand, and may be frozen, edited or shorter."""
    rng, problem = np.random.default_rng([seed, 25]), draw(seed)
    factors = rng.choice([1, 1, 1, 0, 0.5, 2], problem.demand.shape)
    old = best_lots(problem.replace(demand=problem.demand * factors))
    if old is None:
        return None
    if rng.random() < 0.3:
        problem = problem.frozen(old, 1)
    old = np.asarray(old) + (rng.random(problem.shape) < 0.05) * rng.choice([0.3, 1, 20], problem.shape)
    covered = np.broadcast_to(np.arange(problem.shape[2]) < problem.shape[2] - rng.integers(2), problem.shape)
    return problem.continued(Start(old, covered), float(rng.choice([0.5, 7, 40, 1000])))


def check_case(problem):
    """Check every claim against the textbook model, and tell whether the optimum was proved."""
    best, search = best_lots(problem), problem.search()
    if best is None:
        assert solve(problem, **QUICK).objective is None
        return True
    optimum, sense = problem.check(best).objective, -1 if problem.maximize else 1
    result = solve(problem, **QUICK)
    assert problem.evaluate_fields(search.adopt(result.details)) == pytest.approx((result.objective, 0))
    poor = search.recombine([search.adopt(best_lots(problem, 0))], None, Task(1))  # A good plan hides a false proof.
    for bound in (search.bound, poor.bound, result.bound):
        assert bound is None or sense * (bound - optimum) < 1e-5
    assert result.objective == pytest.approx(optimum)
    return result.status == "optimal" or not problem.plant.slots["most"].any()  # Then there is no model.


@pytest.mark.parametrize("kind", KINDS)
def test_small_problems_reach_and_prove_the_textbook_models_optimum(kind):
    proved = [check_case(problem) for seed in range(7) if (problem := priced_case(KINDS[kind], seed))]
    assert len(proved) > 3 and all(proved)


@pytest.mark.parametrize(("price", "made"), [(1000, [90, 90]), (5, [10, 10])])
def test_old_lots_far_beyond_the_demand_stay_if_that_is_cheaper(price, made):
    result = solve(LotSizing([[10, 10]], 100, holding_cost=1), start=[[[90, 90]]], change_cost=price, **QUICK)
    assert (result.status, result.quantities) == ("optimal", [[made]])


def test_the_bound_counts_changes_that_a_demand_or_an_overload_forces():
    problem = LotSizing([[12], [5], [5]], [20, 8], [[0, None], [0, 0], [0, 0]])
    old = np.array([[[10], [0]], [[0], [5]], [[0], [5]]])
    assert problem.continued(Start(old), 100).search().bound == 300  # The third is a new lot.


def test_a_plant_with_no_plan_is_explained_whatever_the_price():
    problem, old = LotSizing([[5, 30, 5]], 10), [[[5, 10, 5]]]
    priced, plain = solve(problem, start=old, change_cost=50, **QUICK), solve(problem, **QUICK)
    assert (priced.status, priced.first_period, priced.remedies) == ("infeasible", "T2", plain.remedies)


def test_among_equally_cheap_plans_the_nearest_is_taken():
    """The machines are alike, so only the lot whose demand has changed need differ."""
    demand = np.full((12, 4), 10)
    old = demand[:, None] * (np.arange(12)[:, None] % 3 == np.arange(3))[:, :, None]
    demand[5, 2] = 12
    problem = LotSizing(demand, [60] * 3, setup_cost=5, holding_cost=2)
    search = problem.search()
    far = search.adopt(demand[:, None] * (np.arange(12)[:, None] // 4 == np.arange(3))[:, :, None])
    near = search.steadied(far, Start(old), Task(0))
    assert search.rank(near) == search.rank(far)
    assert len(problem.changes(Start(old), problem.decode(near))) == 1


def test_an_overload_is_mended_by_moving_few_lots():
    problem = LotSizing(**generate("season-30x4x8-s1"))
    old = solve(problem, exact=False, **QUICK | {"generations": 1})
    capacity = np.array(problem.capacity)
    capacity[0, 4] = old.loads[0][4] - 20
    broken, start = problem.replace(capacity=capacity), Start(np.array(old.quantities))
    plan = broken.decode(broken.search().mended(start, Task(0)))
    assert not broken.check(plan).broken
    assert len(broken.changes(start, plan)) == 2
