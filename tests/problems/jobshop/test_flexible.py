"""The searches of a flexible shop keep their own accounts as a full recount would."""

import numpy as np
import pytest

from benchmarks.small_shops import with_rules
from deap_alloc import JobShop, read, solve
from deap_alloc.core.task import Task
from deap_alloc.problems.jobshop.flexible import annealing, tabu
from deap_alloc.problems.jobshop.flexible.shop import Sequence


def started(seed, **changes):
    search = JobShop(**with_rules(seed, jobs=12, longest=5, machines=4) | changes).search()
    return search.shop, search.shop.sequence(search.build(Task(seed)))


@pytest.mark.parametrize("seed", range(12))
def test_annealing_times_its_moves_exactly(seed):
    shop, sequence = started(seed, objective="flow_time")
    walk = annealing._start(shop, sequence, seed)
    nodes, jobs = walk.graph.nodes, shop.graph.jobs
    nodes["weight"][jobs["last"]], nodes["due"][jobs["last"]] = jobs["weight"], jobs["due"]
    seen = set()
    for work in range(2000, 60_000, 2000):
        annealing._walk(walk, work, 10.0)
        again = shop.timetable(Sequence(walk.order, nodes["mode"][: shop.size].copy()))
        assert np.array_equal(again.graph.nodes["end"], nodes["end"])
        assert shop.timetable(walk.best).cost == walk.tally[0]["tardiness"] <= again.cost
        seen.add(again.cost)
    assert len(seen) > 5


@pytest.mark.parametrize("seed", range(12))
def test_tabu_search_keeps_heads_and_tails_exact(seed):
    shop, sequence = started(seed, objective="makespan", downtime=None, after=None, release=range(12))
    walk = tabu._start(shop, sequence, tabu.Tactic(3, 1.0), seed)
    for moves in range(1, 200, 7):
        tabu._walk(walk, moves, 0.0)
        now = Sequence(walk.order // 2, walk.operations["mode"][: shop.size].copy())
        tabu._walk(again := tabu._start(shop, now, walk.tactic, seed), 0, 0.0)
        assert np.array_equal(again.nodes["end"], walk.nodes["end"])
        assert np.array_equal(shop.timetable(now).graph.nodes["end"], walk.nodes["end"][::2])
        assert shop.timetable(walk.best).makespan == walk.tally[0]["best"]


@pytest.mark.parametrize(
    ("file", "best", "most"),
    [("flexible/mk06.fjs", 57, 59), ("flexible/mk15.fjs", 333, 340), ("due-dates/la18-due.json", 929, 1050)],
)
def test_public_instances(data, file, best, most):
    result = solve(read(data / file), generations=3, seed=1)
    assert result.bound <= best <= result.objective <= most
