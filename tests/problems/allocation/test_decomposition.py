"""The knapsack for each machine: exact, never past the optimum, and well above the prices of capacity."""

from itertools import product

import numpy as np
import pytest

from benchmarks.instances import generate
from benchmarks.small_plants import optimum
from deap_alloc import Allocation, solve
from deap_alloc.core.task import set_up_clock
from deap_alloc.problems.allocation.bounds.decomposition import _earnings
from deap_alloc.problems.allocation.bounds.patterns import LOT, SACK, Patterns
from deap_alloc.problems.allocation.memetic import AllocationSearch
from deap_alloc.support.seeds import holding

SIXTHS = 6


@pytest.mark.parametrize("seed", range(30))
def test_a_machine_earns_what_its_best_pattern_does(seed):
    """Every sixth of a demand takes one unit of capacity, so the best pattern is made of sixths."""
    rng, lots, sacks = np.random.default_rng(seed), np.zeros(4, LOT), np.zeros(1, SACK)
    least, most = np.sort(rng.choice([1, 1, 2, 4, 6, 6, 6], (2, 4)), axis=0)
    lots["product"], lots["least"], lots["most"], lots["usage"] = range(4), least / SIXTHS, most / SIXTHS, SIXTHS
    lots["setup_cost"], lots["setup_usage"] = rng.uniform(-1, 6, 4), rng.integers(0, 3, 4)
    capacity, overtime, overtime_cost = rng.integers(3, 15), rng.choice([0, 4]), rng.uniform(0, 3)
    sacks["capacity"], sacks["limit"], sacks["overtime_cost"] = capacity, capacity + overtime + 1e-9, overtime_cost
    sacks["end"], sacks["ceiling"] = 4, 0.5
    value, bonus = multipliers = rng.uniform([[5], [0]], [[25], [8]], (2, 4))

    sizes = np.array(list(product(*([0, *range(low, high + 1)] for low, high in zip(least, most)))))
    loads = (sizes + lots["setup_usage"] * (sizes > 0)).sum(1)
    gains = np.where(sizes == SIXTHS, value, (value - bonus) * sizes / SIXTHS + bonus / 2) - lots["setup_cost"]
    earned = (gains * (sizes > 0)).sum(1) - overtime_cost * np.maximum(0, loads - capacity)
    _earnings(Patterns.of(lots, sacks), multipliers, 0.0)
    assert sacks["gain"][0] == pytest.approx(earned[loads <= capacity + overtime].max(), abs=1e-6)


@pytest.mark.parametrize("name", ["setups-12x4-s1", "fixed400-8x5-s1", "e-20x4-s1", "rules-10x4-s2", "whole3-16x7-s1"])
def test_the_bound_closes_much_of_the_gap(name):
    search = AllocationSearch(problem := Allocation(**generate(name)))
    plain, strong = search.to_objective * np.array([search.local_search.duals.bound, search.local_search.strengthen()])
    assert plain + 0.3 * ((best := optimum(problem)) - plain) < strong <= best


@pytest.mark.parametrize("name", ["mixed-6x4-s1", "mixed-8x4-s2"])
def test_the_bound_rises_with_resources_too(name):
    search = AllocationSearch(problem := Allocation(**generate(name)))
    plain, strong = search.to_objective * np.array([search.local_search.duals.bound, search.local_search.strengthen()])
    assert 1.002 * plain < strong <= optimum(problem)


def test_a_run_has_the_stronger_bound_unless_its_set_up_is_overdue():
    problem = Allocation(**generate("setups-30x8-s1"))
    result, plain = solve(problem, generations=1, seed=1, exact=False), AllocationSearch(problem, brief=True).bound
    with holding(set_up_clock, lambda: True):
        hurried = problem.search().bound
    assert hurried <= plain < result.bound < result.objective
    assert result.objective - result.bound < (result.objective - plain) / 2
