"""A cost for using a machine at all."""

import highspy
import numpy as np
import pytest

from benchmarks.instances import generate
from benchmarks.small_plants import optimum
from benchmarks.solvers.linear import Model
from deap_alloc import Allocation, solve
from deap_alloc.problems.allocation.bounds.lagrangian import lagrangian_duals
from deap_alloc.problems.allocation.bounds.reduction import largest_lots
from deap_alloc.problems.allocation.plant import batches_of, cost_of, restricted
from deap_alloc.problems.allocation.search.siting import run_moves
from deap_alloc.problems.allocation.search.slots import EMPTY
from deap_alloc.problems.registry import kind_of

SITES = {
    "machines": ["North", "South", "West"],
    "demand": [10, 10],
    "capacity": [20, 12, 12],
    "cost": [[3, 1, 4], [3, 4, 1]],
    "open_cost": [10, 30, 30],
}
QUICK = {"generations": 4, "population": 4, "seed": 1}


def relaxation(problem):
    """Return the optimum of the strong model without whole numbers."""
    model, highs = Model(problem, strong=True), highspy.Highs()
    starts, columns, values = model.matrix()
    highs.silent()
    highs.setOptionValue("threads", 1)
    highs.addVars(len(model.cost), np.zeros(len(model.cost)), model.upper)
    highs.changeColsCost(len(model.cost), np.arange(len(model.cost)), model.cost)
    highs.addRows(len(model.row_upper), model.row_lower, model.row_upper, len(values), starts[:-1], columns, values)
    highs.run()
    return highs.getObjectiveValue() + model.offset


def test_an_opening_is_paid_once_and_only_if_the_machine_works():
    problem = Allocation(**SITES)
    assert problem.check([[10, 0, 0], [10, 0, 0]]) == (70, [])
    assert problem.check([[1, 9, 0], [0, 0, 10]]) == (92, [])
    assert problem.replace(profit=10).check([[10, 0, 0], [10, 0, 0]]) == (190, [])
    assert problem.evaluate(problem.encode([[1, 9, 0], [0, 0, 10]])) == (92, 0)


def test_the_result_says_what_to_open():
    result = solve(Allocation(**SITES), **QUICK)
    assert (result.status, result.objective, result.opened) == ("optimal", 70, ["North"])
    view = kind_of(result.problem).view(result)
    assert view.notes()[:2] == ["Cost = production 60 + opening 10.", "Open North; leave South and West closed."]
    machines = view.tables()[0]
    assert [row[machines.headings.index("Open")] for row in machines.rows] == ["yes", "no", "no"]


@pytest.mark.parametrize("options", [{"paper": True, "generations": 60, "population": 30}, {"exact": False}])
def test_every_mode_counts_it(options):
    problem = Allocation(**SITES | {"demand": [2, 2]})
    assert solve(problem, **QUICK | options).objective == 22


def test_only_a_cost_that_is_paid_changes_the_fingerprint():
    plain = Allocation(**SITES | {"open_cost": None})
    assert plain.fingerprint() == plain.replace(open_cost=0, resources={}).fingerprint()
    assert plain.fingerprint() != Allocation(**SITES).fingerprint()


@pytest.mark.parametrize("name", ["whole3-20x8-s1", "split5-20x10-s2", "split2-20x6-s3"])
def test_the_bound_reaches_the_strong_relaxation(name):
    problem = Allocation(**generate(name))
    assert 0.999 * relaxation(problem) <= problem.search().bound <= optimum(problem)


def test_the_bound_counts_whole_machines():
    """The relaxation alone would open two and a half."""
    assert Allocation([5] * 5, [10] * 4, 1, open_cost=100).search().bound == 325


def test_the_decomposition_opens_machines_that_hold_the_demand():
    """The two cheapest for their size hold only 19 of the 20, and a part of the third is not to be had."""
    search = Allocation([1] * 20, [10, 9, 12], 0, open_cost=[10, 9, 60]).search()
    plain, strong = search.to_objective * np.array([search.local_search.duals.bound, search.local_search.strengthen()])
    assert plain < 60 < strong <= 69


def test_opening_costs_that_dwarf_the_others():
    """Five machines must open at either cost, so the plan is the same."""
    plant = generate("whole3-30x10-s1")
    plant["capacity"] = np.full(10, plant["usage"].sum() // 4.5)
    cheap, dear = (solve(Allocation(**plant | {"open_cost": cost}), exact=False, **QUICK) for cost in (5e3, 1e8))
    assert dear.bound > 5e8 and dear.costs["production"] == cheap.costs["production"]


def test_like_machines_with_no_other_cost_are_bin_packing():
    usage = np.random.default_rng(2).integers(20, 101, 40)
    result = solve(Allocation([1] * 40, [150] * 24, 0, usage=usage, open_cost=1), exact=False, **QUICK)
    assert (result.status, result.objective) == ("optimal", np.ceil(usage.sum() / 150))


@pytest.mark.parametrize("name", ["whole3-16x7-s1", "split3-16x8-s2", "mixed-6x4-s1"])
def test_the_search_alone_finds_the_machines(name):
    problem = Allocation(**generate(name))
    best, result = optimum(problem), solve(problem, **QUICK | {"exact": False, "generations": 8})
    assert result.bound <= best <= result.objective + 1e-6 <= best * 1.002
    search, batches = problem.search(), batches_of(problem.encode(result.quantities), problem.batches)
    kept = largest_lots(search.plant, search.local_search.duals, cost_of(search.plant, batches)[0])
    assert (kept >= batches).all()


@pytest.mark.parametrize("name", ["split3-60x20-s1", "mixed-40x10-s2"])
def test_moves_on_machines_agree_with_a_fresh_relaxation(name):
    search = Allocation(**generate(name)).search().local_search.chooser
    plant, everything = search.plant, np.arange(len(search.plant.machines))
    siting = search.siting(everything, 0, plant.machines["open_cost"], search.duals.prices, 1)
    first = siting.totals["cost"][0]
    run_moves(siting, EMPTY, 5e6, 0.0)
    opened = np.sort(siting.present[siting.present != EMPTY])
    fresh = lagrangian_duals(restricted(plant, opened)).bound + plant.machines["open_cost"][opened].sum()
    assert siting.totals["cost"][0] == pytest.approx(fresh, rel=3e-3) and fresh < first
