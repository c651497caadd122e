"""The price of changes to an old plan, and the steadiness that a start brings without one."""

import numpy as np
import pytest

from benchmarks.truth import MISSED, changed_plant_case, verdicts
from deap_alloc import Allocation, solve
from deap_alloc.core.start import Start
from deap_alloc.core.task import Task
from deap_alloc.problems.allocation.plant import batches_of, cost_of
from deap_alloc.problems.allocation.search.annealing import Schedule, run_rounds
from deap_alloc.problems.allocation.search.solution import best_batches, make_solution

RUN = {"generations": 3, "population": 3, "seed": 1, "workers": 1}
PRESSES = Allocation(demand=[30, 10], capacity=[25, 40], cost=[[1, 2], [4, 3]])
SPLIT = [[20, 10], [0, 10]]  # Moving 5 more to the first machine saves 5, and changes two lots.


@pytest.mark.parametrize("seed", range(24))
def test_claims_agree_with_an_exact_model(seed):
    status, *false = verdicts(changed_plant_case(seed))
    assert not false and status != MISSED


@pytest.mark.parametrize(("price", "changes", "objective"), [(2, 2, 69), (3, 0, 70)])
def test_a_change_is_made_only_if_it_pays(price, changes, objective):
    result = solve(PRESSES, start=SPLIT, change_cost=price, **RUN)
    assert (result.status, result.changes, result.objective) == ("optimal", changes, objective)


def test_a_null_demand_may_keep_a_lot_that_does_not_pay():
    problem = Allocation(demand=[None], capacity=[100], profit=[[-1]])
    result = solve(problem, start=[[40]], change_cost=50, **RUN)
    assert (result.status, result.quantities, result.objective) == ("optimal", [[40]], -40)


@pytest.mark.parametrize("exact", [True, False])
def test_the_price_is_no_part_of_what_capacity_is_worth(exact):
    result = solve(PRESSES, start=[[25, 5], [0, 10]], change_cost=100, exact=exact, **RUN)
    assert result.worth == pytest.approx([1, 0])


def test_the_price_is_no_part_of_a_remedy():
    tight = PRESSES.replace(capacity=[25, 10])
    priced, plain = solve(tight, start=SPLIT, change_cost=100, **RUN), solve(tight, **RUN)
    assert priced.status == "infeasible" and priced.remedies == plain.remedies != []


def test_chains_count_changes_as_the_recount_does():
    rng = np.random.default_rng(0)
    old = rng.integers(0, 4, (12, 4))
    problem = Allocation(old.sum(1), old.sum(0) + 5, rng.integers(1, 9, old.shape)).continued(Start(old), 3)
    search, plant = problem.search(), problem.plant
    start = batches_of(search.adopt(old), problem.batches)
    solution = make_solution(plant, search.local_search.duals, start, np.flatnonzero(plant.pairs["most"]), 0)
    offset = cost_of(plant, start)[0] - solution.totals["cost"][0]
    run_rounds(solution, Schedule(work=2e4, hot=2.0, cold=0.1, penalty=1.0, rounds=20), 0, 20)
    best = best_batches(solution, start)
    assert 0 < (best != old).sum() < old.size
    assert problem.check(best) == (pytest.approx((solution.totals["best_cost"][0] + offset) * plant.money), [])


def test_a_tie_leaves_all_else_as_it_was():
    """The machines are alike, but for one product that is now cheaper elsewhere."""
    old, cost = np.tile(np.eye(3, dtype=int) * 10, (4, 1)), np.full((12, 3), 2)
    cost[0, 1] = 1
    result = solve(Allocation([10] * 12, [60] * 3, cost), start=old, **RUN)
    assert (result.objective, result.changes) == (230, 2)


def test_the_least_repair_moves_one_lot():
    old = np.tile(np.eye(3, dtype=int) * 10, (4, 1))
    problem = Allocation([10] * 12, [30, 60, 60], np.random.default_rng(0).integers(1, 9, old.shape))
    plan = problem.decode(problem.search().mended(Start(old), Task(0)))
    assert not problem.check(plan).broken and (plan != old).sum() == 2
