import subprocess
import sys

import numpy as np
import pytest

from benchmarks.instances import generate
from benchmarks.small_plants import optimum, random_plant
from deap_alloc import Allocation, solve
from deap_alloc.core.task import Task
from deap_alloc.problems.allocation.plant import cost_of


@pytest.mark.parametrize("seed", range(60))
def test_small_problems_match_an_exact_model(seed):
    """With any mix of rules, a run proves the same optimum, or the same lack of a plan."""
    problem = random_plant(seed)
    expected, result = optimum(problem), solve(problem, generations=30, seed=1, map=map)
    assert result.status == ("infeasible" if expected is None else "optimal")
    assert result.objective == (None if expected is None else pytest.approx(expected, rel=1e-12, abs=1e-6))


@pytest.mark.parametrize("seed", range(100, 140))
def test_the_search_alone_finds_the_optimum_and_never_claims_too_much(seed):
    """No rule is left to HiGHS, and the bound from prices never passes the optimum."""
    problem = random_plant(seed)
    expected, result = optimum(problem), solve(problem, generations=30, seed=1, exact=False, map=map)
    if expected is None:
        assert result.objective is None
    else:
        assert result.objective == pytest.approx(expected, rel=1e-12, abs=1e-6)
        assert (-1 if problem.maximize else 1) * (result.bound - expected) <= 1e-6


def test_a_problem_that_only_fractions_fit_is_infeasible():
    """Three lots of 2 fill two machines of 3 only if one is cut. Without HiGHS, that is not proved."""
    problem = Allocation(demand=[1, 1, 1], capacity=[3, 3], cost=[[1, 2]] * 3, usage=2)
    assert solve(problem, generations=3, seed=1).status == "infeasible"
    assert solve(problem, generations=3, seed=1, exact=False).objective is None


@pytest.mark.parametrize("never", [1e9, 1e12])
def test_a_huge_cost_for_never_spoils_nothing(never):
    """The run ends as it does with those pairs forbidden."""
    fields = generate("paper-20x5-s1")
    banned = np.random.default_rng(0).random((20, 5)) < 0.15
    results = [
        solve(Allocation(**fields | {"cost": np.where(banned, mark, fields["cost"])}), generations=30, seed=1)
        for mark in (np.nan, never)
    ]
    assert [result.status for result in results] == ["optimal", "optimal"]
    assert results[0].objective == results[1].objective


def test_demands_in_the_billions():
    """Moves are sized by what fits, so the plan is as near its bound as whole units allow."""
    fields = generate("tight-12x4-s1")
    problem = Allocation(**fields | {key: fields[key] * 10**8 + 7 for key in ("demand", "capacity")})
    assert solve(problem, generations=6, seed=1).gap < 1e-9


def test_an_unfinished_proof_is_not_optimal(monkeypatch):
    """HiGHS runs out of work here. Without the decomposition its bound is best, and the status stays `feasible`."""
    monkeypatch.setattr("deap_alloc.problems.allocation.memetic.worth_decomposing", lambda plant: False)
    problem = Allocation(**generate("setups-40x8-s1"))
    result = solve(problem, generations=1, population=2, seed=1)
    assert result.status == "feasible"
    assert problem.search().bound < result.bound < result.objective


def test_recombination_takes_the_best_of_each_plan():
    """Each plan is right in one half of the plant; the child is right in both."""
    cost = [[1, 5, None, None], [5, 1, None, None], [None, None, 1, 5], [None, None, 5, 1]]
    search = Allocation(demand=1, capacity=[1, 1, 1, 1], cost=cost).search()
    elite = [np.eye(4, dtype=np.int64)[order] for order in ([0, 1, 3, 2], [1, 0, 2, 3])]
    finding = search.exact(elite, {"next_proof": 99}, Task(1, generation=2))
    assert cost_of(search.plant, finding.child) == (4, 0)
    assert finding.bound is None


def test_no_exact_never_imports_highspy():
    """OR-Tools can then share the process."""
    script = """
import sys
from deap_alloc import Allocation, solve
solve(Allocation([3, 3], [4, 5], [[1, 2], [1, 3]], usage=[1, 2]), exact=False, generations=2)
assert "highspy" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
