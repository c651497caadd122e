"""What is proved of a flexible shop, against exact answers; and how a weak bound or a lack of any plan is told."""

import json
import math

import numpy as np
import pytest

from benchmarks.instances import generate
from benchmarks.small_shops import enumerated, in_unit, tiny_lines, with_resources
from deap_alloc import JobShop, solve
from deap_alloc.core.task import Task, set_up_clock
from deap_alloc.problems.jobshop.flexible.bounds import runs
from deap_alloc.problems.jobshop.flexible.bounds.enumeration import branch
from deap_alloc.problems.jobshop.flexible.bounds.lagrangian import Pricing
from deap_alloc.problems.jobshop.flexible.bounds.relaxation import Relaxation
from deap_alloc.problems.registry import kind_of
from deap_alloc.support.seeds import holding

UNITS = (1, np.pi, 1e9, 1e-7, 1 / 60)
QUICK = {"generations": 3, "population": 2, "seed": 1, "workers": 1}


def cases(generator, count, **changes):
    """Yield a search in some unit of time, and the optimum in its ticks."""
    for seed in range(count):
        keywords, unit = generator(seed) | changes, UNITS[seed % len(UNITS)]
        search = in_unit(keywords, unit).search()
        yield search, enumerated(JobShop(**keywords)) * unit * search.shop.scale


def test_the_tree_finds_the_optimum_in_slices_and_no_bound_passes_it():
    optima = []
    for search, optimum in cases(with_resources, 40):
        cost, path, refuted = math.inf, [], False
        while not refuted:
            path, better, refuted = branch(search.shop, cost, json.loads(json.dumps(path)), 200)
            cost = cost if better is None else search.shop.timetable(better).cost
        assert cost == pytest.approx(optimum, rel=1e-11) and search.least_cost <= optimum * (1 + 1e-11)
        assert optimum == math.inf or not search.infeasible
        optima.append(optimum)
    assert 0 < optima.count(math.inf) < 10


def test_no_prices_on_resources_pass_the_optimum():
    gains = 0
    for search, optimum in cases(with_resources, 20, objective="flow_time"):
        pricing = Pricing(Relaxation(search.shop), search.shop.timetable(search.shop.sequence(search.build(Task(0)))))
        pricing.ascend()
        pricing.refine()
        gains += pricing.bound() > search.least_cost
        assert pricing.bound() <= optimum
        pricing.prices *= np.random.default_rng(1).lognormal(0, 0.3, pricing.prices.shape)
        assert pricing.bound() <= optimum
    assert gains > 5


@pytest.mark.parametrize("generator", [tiny_lines, with_resources])
def test_no_prizes_pass_the_optimum(generator, monkeypatch):
    monkeypatch.setattr(runs, "ROUNDS", 40)
    monkeypatch.setattr(runs, "LEAST_SHARE", 0)
    gains = 0
    for search, optimum in cases(generator, 20, objective="flow_time"):
        if (relaxed := runs.Runs(Relaxation(search.shop), 8 * search.shop.unit)).rounds:
            bound = relaxed.bound()
            assert bound <= optimum
            gains += bound > search.least_cost
    assert gains >= 3


def test_the_bound_counts_changeovers():
    """It passes what a schedule costs that needs none."""
    problem = JobShop(**generate("lines-30x3-s1"))
    assert problem.search().bound > 1.5 * solve(problem.replace(changeover=None), **QUICK).objective


def test_the_bound_counts_a_crew_by_shift():
    """Ten machines could be done at 4. The crew does 3 x 8 hours early and 1 x 8 late, and has 2 x 4 left."""
    crew = {"Crew": {"capacity": [[0, 3], [8, 1], [16, 0], [24, 2]]}}
    assert JobShop([[(machine, 4, {"Crew": 1})] for machine in range(10)], resources=crew).search().bound == 28


def test_the_bound_counts_named_operators_and_a_tool():
    people = {"Ann": {}, "Bo": {}, "Jig": {}}
    shared = [[[(machine, 2, {"Ann": 1}), (machine, 4, {"Bo": 1})]] for machine in range(30)]
    assert JobShop(shared, resources=people).search().bound == 40
    jigged = [[(None, 5), (machine, 2, {"Jig": 1}), (None, 3)] for machine in range(30)]
    assert JobShop(jigged, resources=people).search().bound == 5 + 60 + 3


def test_prices_are_not_sought_when_the_set_up_is_overdue():
    problem = JobShop(**generate("tended-40x8-s1"))
    with holding(set_up_clock, lambda: True):
        hasty = problem.search()
    assert 0 < hasty.bound < problem.search().bound and not hasty.dispatcher.guide.any()


@pytest.mark.parametrize(
    ("operations", "capacity", "reason"),
    [
        ([[(0, 1)], [(0, 1), (0, 2, {"Crew": 3})]] * 20, 2, "operation 2 of J2, since 3 of Crew is needed and there"),
        ([[(None, 7), (0, 2, {"Crew": 1})]], [[0, 1], [8, 0]], "operation 2 of J1, since there is no Crew from 8 on."),
        ([[(None, 1, {"Crew": 1})]] * 40, [[0, 2], [19, 0]], "more work than can be done, since there is no Crew"),
        ([[(None, 2, {"Crew": 1})]] * 3, [[0, 2], [3, 0]], "more work than can be done, since there is no Crew"),
    ],
    ids=["too few", "too late", "too much work", "by the tree"],
)
def test_a_shop_with_no_schedule_says_why(operations, capacity, reason):
    result = solve(JobShop(operations, resources={"Crew": {"capacity": capacity}}), **QUICK)
    assert result.status == "infeasible" and reason in result.details["reasons"][0]


def test_a_shop_with_no_proof_names_what_runs_out():
    problem = JobShop([[(None, 2, {"Crew": 1})]] * 3, resources={"Crew": {"capacity": [[0, 2], [3, 0]]}})
    result = solve(problem, exact=False, **QUICK)
    assert result.status == "unknown" and "there is no Crew from 3 on" in result.details["reasons"][0]


def test_a_bound_that_says_nothing_is_not_shown_as_a_gap(tmp_path):
    """Each job alone is on time, but each must follow a changeover."""
    changeover = 5 * (1 - np.eye(3))
    problem = JobShop([[(0, 1)]] * 3, due=3, family=[0, 1, 2], changeover=changeover)
    result = solve(problem, exact=False, report=tmp_path / "shop.html", **QUICK)
    assert (result.objective, result.bound, result.gap) == (14, 0, 1)
    page = (tmp_path / "shop.html").read_text(encoding="utf-8")
    assert "No useful bound" in page and "Gap at most" not in page
    assert kind_of(problem).view(result).headline().endswith("tardiness 14, with no useful bound")
