"""Belief propagation: it finds exact fits, copes with every rule of a whole lot, and leads to better plans."""

import pickle
from itertools import product

import numpy as np
import pytest

from benchmarks.instances import generate
from deap_alloc import Allocation, solve
from deap_alloc.core.task import Task
from deap_alloc.problems.allocation.memetic import AllocationSearch
from deap_alloc.problems.allocation.plant import cost_of
from deap_alloc.problems.allocation.search import beliefs as module
from deap_alloc.problems.allocation.search.cooling import FRESH
from deap_alloc.problems.allocation.search.messages import ARC, FACTOR, Graph, sweep

GUIDED = FRESH._replace(heat=1)


def local_search(name, **changes):
    return AllocationSearch(Allocation(**generate(name) | changes)).local_search


@pytest.mark.parametrize("seed", range(10))
def test_beliefs_are_the_shares_of_the_ways_to_fill_a_machine(seed):
    """The second machine has room for all at no price, so the graph is as good as a tree."""
    sizes = np.random.default_rng(seed).integers(5, 40, 7)
    arcs, factors = np.zeros(14, ARC), np.zeros(2, FACTOR)
    arcs["product"], arcs["weight"], arcs["message"] = np.arange(14) // 2, 1, 1
    arcs["usage"] = arcs["cells"] = sizes.repeat(2)
    factors["capacity"] = factors["limit"] = sizes[:3].sum(), 1000
    factors["cell"], factors["price"] = 1, (50, 0)
    sweep(Graph.of(arcs, arcs["product"].astype(int), np.arange(14) % 2, factors, seed), 30, 0.0)
    ways = np.array([way for way in product([0, 1], repeat=7) if sizes @ way == sizes[:3].sum()])
    assert arcs["belief"][::2] == pytest.approx(ways.mean(0), abs=0.01)


RULES = {
    "plain": {},
    "overtime": {"overtime_limit": 1e12, "overtime_cost": 1.2},
    "shortage": {"shortage_cost": 70},
    "no demand": {"demand": np.arange(60) % 5 > 0},
    "one machine each": {"demand": np.full(60, 3), "max_machines": 1, "capacity": np.full(6, 1300), "setup_usage": 2},
    "fractions": {"usage": np.random.default_rng(0).uniform(1e-3, 90, (60, 6))},
    "spare": {"capacity": np.full(6, 1e15)},
}


@pytest.mark.parametrize("rule", RULES)
def test_beliefs_are_chances_under_any_rule(rule):
    changes = {name: np.multiply(value, 1) for name, value in RULES[rule].items()}
    search = local_search("d-60x6-s1", **changes)
    beliefs = search.propagation.beliefs(search.build(0), GUIDED, Task(0))
    assert beliefs.min() >= 0 and beliefs.sum(1) == pytest.approx(1)
    assert cost_of(search.plant, search.improve(search.build(0), Task(0), GUIDED))[1] == 0


def test_a_worker_loads_the_sweep_before_the_clock_starts(monkeypatch):
    sent, calls = pickle.dumps(AllocationSearch(Allocation(**generate("d-60x6-s1")))), []
    monkeypatch.setattr(module, "sweep", lambda *arguments: calls.append(sweep(*arguments)))
    pickle.loads(sent).warm_up()
    assert len(calls) == 1


@pytest.mark.parametrize("name", ["setups-40x6-s1", "multi-60x6-s1"])
def test_split_lots_and_resources_go_without(name):
    assert local_search(name).propagation is None


def test_beliefs_narrow_the_gap_of_an_anneal():
    search = local_search("d-200x20-s2")
    bound = search.strengthen()
    gaps = [
        np.mean(
            [cost_of(search.plant, search.improve(search.build(seed), Task(seed), cooling))[0] for seed in range(6)]
        )
        - bound
        for cooling in (GUIDED, FRESH)
    ]
    assert 0 <= gaps[0] < 0.7 * gaps[1]


def test_workers_do_not_change_the_plan():
    problem = Allocation(**generate("d-60x6-s1"))
    one, two = (solve(problem, generations=2, seed=1, exact=False, workers=workers) for workers in (1, 2))
    assert np.array_equal(one.quantities, two.quantities)
