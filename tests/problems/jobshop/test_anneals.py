"""The anneals for resources and for lines keep their accounts as a full recount would, and gain on dispatching."""

import numpy as np
import pytest

from benchmarks.generators import shops
from benchmarks.small_shops import enumerated, tiny_lines, with_resources
from deap_alloc import JobShop, solve
from deap_alloc.core.task import Task
from deap_alloc.problems.jobshop.flexible.annealing import board, lines, lists, passes, seam
from deap_alloc.problems.jobshop.flexible.shop import Sequence
from deap_alloc.problems.jobshop.schedule import Schedule


def started(keywords):
    problem = JobShop(**keywords)
    search = problem.search()
    return problem, search.shop, search.shop.sequence(search.build(Task(1)))


def aimed(walk):
    jobs = walk.graph.jobs
    walk.graph.nodes["weight"][jobs["last"]], walk.graph.nodes["due"][jobs["last"]] = jobs["weight"], jobs["due"]
    return walk


@pytest.mark.parametrize("kind", ["tended", "shifts", "staffed"])
def test_every_schedule_that_the_list_holds_is_legal_as_it_stands(kind):
    problem, shop, sequence = started(getattr(shops, kind)(14, 4, 1))
    walk, seen = aimed(lists._start(shop, sequence, 1)), set()
    for work in range(20_000, 400_000, 20_000):
        lists._walk(walk, work, 100.0)
        plan = shop.schedule(Sequence(walk.order, walk.entries["kept_mode"].copy()))
        starts = [[0] * len(row) for row in plan]
        for operation, start in enumerate(walk.entries["kept_start"]):
            job, step = shop.origin(operation)
            starts[job][step] = start
        objective, broken = problem.check(Schedule(starts, plan.assigned, plan.modes))
        assert not broken
        assert shop.timetable(walk.best).cost <= walk.tally[0]["tardiness"] <= objective
        seen.add(objective)
    assert len(seen) > 5


@pytest.mark.parametrize("kind", ["lines", "shiftlines"])
def test_lines_are_timed_exactly(kind):
    _, shop, sequence = started(getattr(shops, kind)(24, 3, 1))
    walk, seen = aimed(lines._start(shop, sequence, 1)), set()
    for work in range(3000, 60_000, 3000):
        lines._walk(walk, work, 2000.0)
        slots = np.concatenate([walk.slots[first + 1 : last] for first, last, _ in walk.lines])
        again = shop.timetable(Sequence(slots["job"].copy(), walk.modes[np.arange(shop.size), walk.line_of]))
        assert np.array_equal(again.graph.nodes["end"][slots["job"]], slots["end"])
        assert shop.timetable(walk.best).cost == walk.tally[0]["tardiness"] <= again.cost
        seen.add(again.cost)
    assert len(seen) > 5


@pytest.mark.parametrize("kind", ["workers", "operators"])
def test_the_seam_claims_no_makespan_that_the_builder_cannot_keep(kind):
    keywords = getattr(shops, kind)(8, 6, 1) | {"release": np.arange(8) * 20, "objective": "makespan"}
    _, shop, sequence = started(keywords)
    walk = seam._start(shop, sequence, 1)
    for work in range(30_000, 300_000, 30_000):
        seam._walk(walk, work, 20.0)
        assert shop.timetable(board.best_of(shop, walk.board)).cost <= walk.board.tally[0]["best"]
    assert walk.board.tally[0]["best"] < shop.timetable(sequence).cost


def test_passes_keep_a_pool_nearly_always_busy():
    keywords = shops.operators(20, 9, 1)
    _, shop, sequence = started(keywords)
    load = sum(step[1] for job in keywords["operations"] for step in job) / 6
    assert shop.timetable(passes.anneal(shop, sequence, 2_000_000, 0.0, Task(1))).cost < 1.01 * load


def test_staffing_keeps_the_machines_and_spreads_the_operators():
    job = [[[0, 4, {"Ann": 1}], [0, 5, {"Bob": 1}]]], [[[1, 4, {"Ann": 1}], [1, 5, {"Bob": 1}], [2, 6]]]
    _, shop, sequence = started({"operations": job, "resources": {"Ann": {}, "Bob": {}}})
    quickest = sequence._replace(modes=shop.quickest.copy())
    plan = shop.schedule(board.staffed(shop, quickest))
    assert (shop.timetable(quickest).cost, plan, plan.assigned) == (8, [[0], [0]], [[0], [1]])


def test_dispatching_uses_every_shift():
    shifts = {"Early": [[0, 1], [8, 0], [24, 1]], "Late": [[8, 1], [16, 0], [32, 1]]}
    job = [[[0, 4, {name: 1}] for name in shifts]]
    keywords = {"operations": [job] * 4, "resources": {name: {"capacity": steps} for name, steps in shifts.items()}}
    _, shop, sequence = started(keywords)
    assert shop.timetable(sequence).cost == 16


@pytest.mark.parametrize("make", [with_resources, tiny_lines], ids=["resources", "lines"])
def test_the_search_alone_finds_the_optimum_of_tiny_shops(make):
    for seed in range(12):
        problem = JobShop(**make(seed))
        result = solve(problem, generations=2, population=6, exact=False, seed=seed, workers=1)
        assert (np.inf if result.objective is None else result.objective) == enumerated(problem)
