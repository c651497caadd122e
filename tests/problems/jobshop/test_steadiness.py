"""A shop that is planned again changes no more than pays, and keeps its pins."""

import math
from itertools import product

import numpy as np
import pytest

from benchmarks.generators import shops
from benchmarks.small_shops import with_resources, with_rules
from deap_alloc import JobShop, solve
from deap_alloc.core.start import Start
from deap_alloc.problems.jobshop.flexible.annealing import flows, lists
from deap_alloc.problems.jobshop.flexible.shop import Sequence
from deap_alloc.problems.jobshop.schedule import Schedule

QUICK = {"generations": 3, "population": 4, "seed": 1, "workers": 1}


def drawn_plan(problem, seed):
    rng = np.random.default_rng(seed)
    return problem.decode(np.concatenate([np.sort(rng.integers(0, top + 1, size)) for size, top in problem.segments]))


def queues_to_best(problem, old, price, pins):
    """Try every queue on every machine, with no code of the search. The shop has only routes, releases and dates."""
    steps = [(job, step) for job, route in enumerate(problem.modes) for step in range(len(route))]

    def orders(left):
        fronts = [each for each in left if (each[0], each[1] - 1) not in left]
        return [[each, *rest] for each in fronts for rest in orders(left - {each})] if left else [[]]

    def neighbours(plan):
        ranked = sorted((plan[each], each) for each in plan if not math.isnan(old[each[0]][each[1]]))
        return {each: (on, [o for (m, s), o in ranked if m == on and s < at][-1:]) for (on, at), each in ranked}

    was, best = neighbours({(job, step): (old.assigned[job][step], old[job][step]) for job, step in steps}), math.inf
    for order, modes in product(orders(set(steps)), product(*(range(len(problem.modes[j][s])) for j, s in steps))):
        ready, free, plan, chosen = list(problem.release), {}, {}, dict(zip(steps, modes))
        for job, step in order:
            machine, duration, _ = problem.modes[job][step][chosen[job, step]]
            start = max(ready[job], free.get(machine, 0), old[job][step] if (job, step) in pins else 0)
            plan[job, step] = machine, start
            ready[job] = free[machine] = start + duration
        if all(plan[job, step] == (old.assigned[job][step], old[job][step]) for job, step in pins):
            late = np.maximum(0, np.subtract(ready, problem.due)) @ problem.weight
            changes = sum(now != was[each] for each, now in neighbours(plan).items())
            best = min(best, (max(ready) if problem.objective == "makespan" else late) + price * changes)
    return best


@pytest.mark.parametrize("exact", [True, False], ids=["tree", "anneal"])
def test_small_shops_reach_the_optimum_under_a_price_and_pins(exact):
    for seed in range(16):
        rng = np.random.default_rng(seed)
        choices = [[int(machine), int(rng.integers(1, 9))] for _ in range(6) for machine in rng.permutation(3)[:2]]
        steps = [choices[2 * at : 2 * at + 1 + at % 2] for at in range(6)]
        dates = {"due": rng.integers(4, 14, 3), "weight": rng.integers(1, 4, 3)} if seed % 2 else {}
        before = JobShop([steps[:2], steps[2:4], steps[4:]], **dates)
        problem, old = before.replace(release=rng.integers(0, 4, 3)), drawn_plan(before, seed)
        if seed % 4 == 1:
            old[2][:] = math.nan, math.nan
        price, pins = (0.5, 1, 3)[seed % 3], ((0, 1),) if seed > 9 else ()
        result = solve(problem.continued(Start(old, pins=pins or None), price), exact=exact, **QUICK)
        best = queues_to_best(problem, old, price, pins)
        assert (math.inf if result.objective is None else result.objective) == best
        assert result.status in ("optimal", "infeasible") or (not exact and (result.bound or 0) <= best)


@pytest.mark.parametrize("make", [with_rules, with_resources], ids=["rules", "resources"])
def test_the_walk_and_the_builder_count_changes_as_the_recount_does(make):
    for seed in range(20):
        plain = JobShop(**make(seed))
        problem = plain.continued(Start(drawn_plan(plain, seed)), 1.5)
        shop = problem.flexible
        walk = lists._start(shop, shop.sequence(problem.encode(drawn_plan(plain, seed + 1))), seed)
        for work in range(3000, 15_000, 3000):
            lists._walk(walk, work, 5.0)
            sequence = Sequence(walk.order, walk.entries["kept_mode"].copy())
            plan = shop.schedule(sequence)
            assert walk.entries["is_changed"].sum() == len(problem.changes(problem.baseline, plan))
            if not (timetable := shop.timetable(sequence)).stranded:
                assert timetable.cost / shop.scale == pytest.approx(problem.check(plan).objective)


def test_the_graph_counts_the_changes_of_each_move():
    plain = JobShop(**shops.floor(12, 4, 1))
    old = drawn_plan(plain, 1)
    old[3][:] = [math.nan] * len(old[3])
    shop = plain.continued(Start(old), 10**6).flexible
    walk = flows._start(shop, shop.sequence_of(drawn_plan(plain, 2)), 1)
    counts = []
    for work in range(2000, 200_000, 2000):
        flows._walk(walk, work, 1.0)
        counts.append(shop.ties.changes(shop.graph, walk.order, walk.graph.nodes["mode"][: shop.size]))
    assert counts == sorted(counts, reverse=True)  # At this price, a move that was miscounted would show.
    assert counts[-1] < counts[0] / 2
    assert walk.tally[0]["tardiness"] == shop.timetable(walk.best).cost


def test_nothing_moves_where_nothing_can_be_gained():
    problem = JobShop(**shops.flexible(12, 5, 1), due=10**6)
    old = drawn_plan(problem, 1)
    result = solve(problem, start=old, **QUICK)
    assert (result.objective, result.changes, result.starts) == (0, 0, old)


def test_a_breakdown_that_makes_nobody_late_only_shifts():
    problem = JobShop(**shops.flexible(12, 5, 1), due=10**6)
    old = drawn_plan(problem, 1)
    result = solve(problem.replace(downtime=[[[0, 9000]], [], [], [], []]), start=old, **QUICK)
    assert (result.objective, result.changes) == (0, 0)
    assert result.start["broken"]


def test_one_order_that_has_become_urgent_changes_little():
    problem = JobShop(**shops.flexible(12, 5, 1), due=10**6)
    old = solve(problem.replace(due=None), **QUICK)
    last = int(np.argmax([ends[-1] for ends in old.ends]))
    result = solve(problem.replace(due=np.where(np.arange(12) == last, old.makespan - 60, 10**6)), start=old, **QUICK)
    assert result.objective == 0 < result.changes < 20


def test_a_rush_order_is_worked_in_with_few_changes():
    keywords = shops.orders(30, 6, 1)
    problem = JobShop(**keywords)
    first = solve(problem, **QUICK).starts
    rush = {key: [*keywords[key], new] for key, new in (("release", 0), ("due", 300), ("weight", 9))}
    problem = problem.replace(operations=[*problem.operations, [(0, 90), (1, 90)]], **rush)
    old = Schedule([*first, [math.nan] * 2], [*first.assigned, [0, 1]], [*first.modes, [0, 0]])
    free, dear = (solve(problem, start=old, change_cost=price, **QUICK) for price in (0, 10_000))
    assert dear.changes == 0 < free.changes
    assert dear.starts[-1][1] + 90 < 600


@pytest.mark.parametrize("unit", [1e-11, 1e-5, 1e12], ids=["tiny", "small", "huge"])
def test_a_changeover_under_way_at_the_freeze_takes_its_time_in_any_unit(unit):
    changeover = np.array([[0, 7], [7, 0]]) * unit
    problem = JobShop([[(0, 2 * unit)], [(0, 3 * unit)]], family=[0, 1], changeover=changeover)
    result = solve(problem.frozen([[0], [9 * unit]], 5 * unit), **QUICK)
    assert result.objective / unit == pytest.approx(12, rel=1e-12)
