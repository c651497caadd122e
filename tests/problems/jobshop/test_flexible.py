"""The searches of a flexible shop keep their own accounts as a full recount would."""

import numpy as np
import pytest

from benchmarks.instances import generate
from benchmarks.small_shops import enumerated, in_unit, with_rules
from benchmarks.solvers import Budget, dispatching
from deap_alloc import JobShop, read, solve
from deap_alloc.core.task import Task
from deap_alloc.problems.jobshop.flexible import tabu
from deap_alloc.problems.jobshop.flexible.annealing import flows
from deap_alloc.problems.jobshop.flexible.bounds.lagrangian import Pricing
from deap_alloc.problems.jobshop.flexible.bounds.relaxation import Relaxation
from deap_alloc.problems.jobshop.flexible.shop import Sequence
from deap_alloc.problems.jobshop.search.tabu import _walk


def started(seed, **changes):
    search = JobShop(**with_rules(seed, jobs=12, longest=5, machines=4) | changes).search()
    return search.shop, search.shop.sequence(search.build(Task(seed)))


@pytest.mark.parametrize("seed", range(12))
def test_annealing_times_its_moves_exactly(seed):
    shop, sequence = started(seed, objective="flow_time")
    walk = flows._start(shop, sequence, seed)
    nodes, jobs = walk.graph.nodes, shop.graph.jobs
    nodes["weight"][jobs["last"]], nodes["due"][jobs["last"]] = jobs["weight"], jobs["due"]
    seen = set()
    for work in range(2000, 60_000, 2000):
        flows._walk(walk, work, 10.0)
        again = shop.timetable(Sequence(walk.order, nodes["mode"][: shop.size].copy()))
        assert np.array_equal(again.graph.nodes["end"], nodes["end"])
        assert shop.timetable(walk.best).cost == walk.tally[0]["tardiness"] <= again.cost
        seen.add(again.cost)
    assert len(seen) > 5


@pytest.mark.parametrize("seed", range(12))
def test_tabu_search_keeps_heads_and_tails_exact(seed):
    shop, sequence = started(seed, objective="makespan", downtime=None, after=None, release=range(12))
    search, tactic, seen = tabu.TabuSearch(shop), tabu.Tactic(3, 1.0), set()
    walk, choices = search.start(sequence, tactic, seed)
    for moves in range(1, 200, 7):
        _walk(walk, choices, moves, 0)
        now = search.sequence(walk.graph.order, choices.mode)
        again, chosen = search.start(now, tactic, seed)
        _walk(again, chosen, 0, 0)
        assert np.array_equal(again.graph.end, walk.graph.end) and np.array_equal(chosen.setup, choices.setup)
        assert np.array_equal(shop.timetable(now).graph.nodes["end"][: shop.size], walk.graph.end[search.nodes])
        assert shop.timetable(search.sequence(walk.best, choices.best)).makespan == walk.tally[0]["best"]
        seen.add(now.order.tobytes())
    assert len(seen) > 1


@pytest.mark.parametrize("unit", [1, np.pi, np.pi * 1e-9])
def test_tabu_search_takes_the_quickest_mode_on_a_machine(unit):
    """Operators who are never short make several modes of one machine, and the search starts from the slowest."""
    step = [(0, 5 * unit, {"Ann": 1}), (0, 3 * unit, {"Bob": 1}), (1, 4 * unit, {"Cy": 1}), (1, 9 * unit, {"Di": 1})]
    shop = JobShop([[step]] * 7, resources={name: {} for name in ("Ann", "Bob", "Cy", "Di")}).search().shop
    slowest = Sequence(np.arange(7, dtype=np.uint32), shop.quickest + 3)
    best = tabu.TabuSearch(shop)(slowest, 50, tabu.Tactic(3, 0.3), 0, Task(1))
    assert shop.pools is None and shop.timetable(best).makespan == pytest.approx(12 * unit)


def test_no_prices_pass_the_optimum():
    gains = 0
    for seed in range(24):
        keywords = with_rules(seed, jobs=4, longest=2, machines=2) | {"objective": ("tardiness", "flow_time")[seed % 2]}
        unit = (1, np.pi, 1e9, 1e-7, 1 / 60)[seed % 5]
        search, optimum = in_unit(keywords, unit).search(), enumerated(JobShop(**keywords)) * unit
        shop, relaxation = search.shop, Relaxation(search.shop)
        pricing = Pricing(relaxation, shop.timetable(shop.sequence(search.build(Task(0)))))
        pricing.ascend()
        gains += pricing.bound() > search.least_cost
        for roughness in (0, 0.3):
            pricing.prices *= np.random.default_rng(seed).lognormal(0, roughness, pricing.prices.shape)
            assert pricing.bound() / shop.scale <= optimum, seed
    assert gains > 5


@pytest.mark.parametrize(
    ("name", "share"), [("orders-40x6-s1", 0.85), ("floor-40x6-s1", 0.7), ("changeovers-30x6-s1", 0.92)]
)
def test_the_search_beats_dispatching(name, share):
    shop = JobShop(**generate(name))
    objective, broken = shop.check(dispatching.prepare(shop, Budget(0, 1, 0))().plan)
    result = solve(shop, generations=2, population=4, seed=1)
    assert not broken and result.bound <= result.objective <= share * objective


@pytest.mark.parametrize(
    ("file", "best", "most"),
    [("flexible/mk06.fjs", 57, 59), ("flexible/mk15.fjs", 333, 340), ("due-dates/la18-due.json", 929, 1050)],
)
def test_public_instances(data, file, best, most):
    result = solve(read(data / file), generations=3, seed=1)
    assert result.bound <= best <= result.objective <= most
