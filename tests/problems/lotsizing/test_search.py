"""The search, its moves and its bound; and all that a user can add to a run."""

import subprocess
import sys

import numpy as np
import pytest
from trials import answer

from benchmarks.instances import generate
from benchmarks.small_periods import best_lots, random_periods
from deap_alloc import LotSizing, make_toolbox, solve
from deap_alloc.core.task import Task
from deap_alloc.engine.options import ALGORITHMS
from deap_alloc.errors import InputError
from deap_alloc.problems.lotsizing.evaluation import cost_of, recount
from deap_alloc.problems.lotsizing.plant import lots_of
from deap_alloc.problems.lotsizing.search import shifts
from deap_alloc.problems.lotsizing.search.moves import replan, shift
from deap_alloc.problems.lotsizing.search.replanning import Replan
from deap_alloc.problems.lotsizing.search.solution import commit, roll_back
from deap_alloc.support.compiled import kernel
from deap_alloc.tools import cxK2

PLANT = LotSizing(**generate("stock-6x2x5-s1"))
SMALL = LotSizing([[10, 20, 0, 15], [5, 5, 25, 10]], [30, 20], [[1, 2], [3, 2]], setup_cost=40, holding_cost=[1, 2])
QUICK = {"seed": 1, "generations": 3, "population": 4, "workers": 1}


def test_wagner_and_whitin():
    """With room for all, the bound is the optimum of the recursion, and proves the plan."""
    problem = LotSizing([[90, 120, 80, 70]], 1000, setup_cost=500, holding_cost=2)
    result = solve(problem, exact=False, **QUICK)
    assert (result.status, result.objective, result.quantities) == ("optimal", 1380, [[[210, 0, 150, 0]]])


@pytest.mark.parametrize("exact", [True, False])
def test_the_optimum_of_small_problems(exact):
    for problem in map(random_periods, range(100, 116)):
        best, result = best_lots(problem), solve(problem, exact=exact, generations=6, seed=1, workers=1)
        assert result.objective == (None if best is None else pytest.approx(problem.check(best).objective))
        assert not exact or result.status in ("optimal", "infeasible")


@pytest.mark.parametrize(("name", "gap"), [("trigeiro100-24x1x15-s1", 0.005), ("season-40x5x8-s1", 0.05)])
def test_plan_and_bound_lie_close(name, gap):
    assert solve(LotSizing(**generate(name)), exact=False, **QUICK).gap < gap


@pytest.mark.parametrize(
    ("name", "share", "status"), [("season-40x5x26-s1", 0.76, "feasible"), ("season-100x10x12-s1", 0.65, "infeasible")]
)
def test_capacity_that_is_very_short(name, share, status):
    """The first needs dearer capacity than the bound's prices, and those prices prove that the second has no plan."""
    fields = generate(name)
    search = LotSizing(**fields | {"capacity": fields["capacity"] * share // 1}).search()
    assert search.infeasible == (status == "infeasible")
    assert search.infeasible or not search.rank(search.improve(search.build(Task(1)), Task(1, generation=0)))[0]


@kernel
def move(solution, product, source, target, first, end, is_kept):
    """Shift between two slots or, if they are the same, replan. Return what the move claims to cost."""
    if source == target:
        claim = replan(solution, Replan(product, first, end, 0.0, 1.0, end, -1))
    else:
        claim = shift(solution, product, source, target, 1e9)
    if not (is_kept and claim < np.inf):
        roll_back(solution, first - first)
        claim = 0.0
    commit(solution)
    return claim


@pytest.mark.parametrize("seed", range(20))
def test_moves_cost_what_they_claim(seed):
    problem, rng = random_periods(seed).replace(capacity=1e4), np.random.default_rng(seed)
    search, plant, periods = problem.search(), problem.plant, len(problem.periods)
    solution = search.local_search.solution(lots_of(plant, search.build(Task(seed))), 1.0, seed)
    for source in rng.permutation(np.tile(np.flatnonzero(plant.slots["most"] * (not search.infeasible)), 5)):
        product, first = int(plant.slots["product"][source]), int(rng.integers(periods))
        target = rng.choice([shifts.NOWHERE, source, *np.flatnonzero(plant.slots["product"] == product)])
        pair, before = (source, target) if solution.lots[source] else (target, target), cost_of(plant, solution.lots)[0]
        claim = move(solution, product, *pair, first, rng.integers(first, periods) + 1, rng.random() < 0.8)
        assert cost_of(plant, solution.lots) == (pytest.approx(before + claim, abs=1e-6), 0)


def charged_cost(plant, solution):
    """Return a plan's cost with each cell's charge in place of its overtime, after checking the loads."""
    cost, _, loads, _ = recount(plant, solution.lots)
    assert solution.cells["load"] == pytest.approx(loads, abs=1e-6)
    return (
        cost
        + (solution.cells["charge"] - plant.cells["overtime_cost"] * (loads - plant.cells["capacity"]).clip(0)).sum()
    )


@pytest.mark.parametrize("seed", range(12))
def test_moves_cost_what_they_claim_under_rules(seed):
    rng = np.random.default_rng(seed)
    rules = [
        {"of": of, "weight": rng.integers(-2, 4, 3), "each": each, "min": 2, "max": 9, "penalty": penalty}
        for of in ("quantity", "lots", "load", "stock", "unmet", "open")
        for each, penalty in (([], 2), (["period"], 5))
    ]
    problem = LotSizing(
        rng.integers(0, 9, (3, 4)),
        [30, 30, 30],
        setup_cost=20,
        setup_usage=1,
        min_stock=2,
        min_stock_cost=[None, 3, 1],
        backlog_cost=[None, 2, None],
        shortage_cost=[None, 9, 4],
        rules=rules,
    )
    search, plant = problem.search(), problem.plant
    solution = search.local_search.solution(lots_of(plant, search.build(Task(seed))), 1.0, seed)
    for source in rng.permutation(np.tile(np.arange(len(plant.slots)), 3)):
        product, first, before = (
            int(plant.slots["product"][source]),
            int(rng.integers(4)),
            charged_cost(plant, solution),
        )
        target = rng.choice([shifts.NOWHERE, source, *np.flatnonzero(plant.slots["product"] == product)])
        pair = (source, target) if solution.lots[source] else (shifts.NOWHERE, source)
        claim = move(solution, product, *map(int, pair), first, int(rng.integers(first, 4)) + 1, rng.random() < 0.8)
        assert charged_cost(plant, solution) == pytest.approx(before + claim, abs=1e-5)


RULED = {
    "a pin": {"of": "quantity", "products": [0], "machines": [1], "periods": [2], "min": 7, "max": 7},
    "more than is demanded": {"of": "load", "each": ["machine", "period"], "min": 18},
    "one machine a period": {"of": "open", "each": ["period"], "max": 1},
    "a warehouse": {"of": "stock", "each": ["period"], "max": 5},
    "a soft contract": {"of": "quantity", "machines": [1], "min": 70, "penalty": 4},
}


@pytest.mark.parametrize("name", RULED)
def test_rules_need_no_exact_step(name):
    problem = SMALL.replace(rules=[RULED[name]])
    result = solve(problem, exact=False, generations=6, seed=1, workers=1)
    assert SMALL.check(best_lots(SMALL)).objective < result.objective == problem.check(best_lots(problem)).objective


def test_the_bound_counts_minimum_lots_and_safety_stock():
    """Lots of any size would cost 30. Two lots of 15 leave 5, 10 and 0 in stock, and the last is 4 short of safety."""
    problem = LotSizing([[10, 10, 10]], 99, setup_cost=10, holding_cost=1, min_lot=15, min_stock=4, min_stock_cost=0.5)
    result = solve(problem, exact=False, **QUICK)
    assert (result.status, result.objective) == ("optimal", 37)


def test_no_claim_is_made_where_production_has_no_known_limit():
    ratio = {"of": "quantity", "weight": [1, -2], "min": 0, "max": 0}
    result = solve(LotSizing([[4], [5]], None, 1, rules=[ratio]), **QUICK)
    assert (result.status, result.bound, result.quantities) == ("feasible", None, [[[10]], [[5]]])


@pytest.mark.parametrize("shape", [(1, 1500), (20, 365)], ids=str)
def test_long_horizons_get_a_plan_and_a_bound(shape):
    demand = np.random.default_rng(0).integers(10, 100, shape)
    capacity = 1.2 * demand.sum(0).max()
    search = LotSizing(demand, capacity, setup_cost=100).search()
    violation, cost = search.rank(search.repair(search.build(Task(0)), Task(0, generation=0)))
    assert not violation and 0.9 * 100 * demand.sum() / capacity < search.bound <= cost < 100 * demand.size


@pytest.mark.parametrize("paper", [False, True])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_each_algorithm(algorithm, paper):
    result = solve(SMALL, algorithm=algorithm, paper=paper, exact=False, seed=1, generations=30 if paper else 2)
    assert SMALL.check(result.quantities) == (result.objective, [])
    assert paper or result.objective == SMALL.check(best_lots(SMALL)).objective


def test_k2_swaps_whole_product_plans():
    toolbox = make_toolbox(PLANT)
    parents = toolbox.population(2)
    plans = [toolbox.decode(parent) for parent in parents]
    for child in cxK2(*map(toolbox.clone, parents), 0.5):
        assert np.logical_or(*((toolbox.decode(child) == plan).all((1, 2)) for plan in plans)).all()


def smoothing(quantities):
    return 3.0 * np.abs(np.diff(quantities.sum((0, 1)))).sum()


def test_extra_cost_and_constraint():
    plain, options = np.array(solve(SMALL, **QUICK).quantities), {"max_evaluations": 800, "seed": 1, "workers": 1}
    smooth = SMALL.replace(extra_cost=smoothing)
    result = solve(smooth, **options)
    assert result.objective == smooth.check(result.quantities).objective < smooth.check(plain).objective
    assert result.bound is None and result.evaluations <= 800

    capped = SMALL.replace(constraint=lambda quantities: np.maximum(0, quantities - 20).sum())
    result = solve(capped, **options)
    assert plain.max() > 20 >= np.max(result.quantities) and result.bound <= result.objective


def test_the_toolbox_decides():
    toolbox = make_toolbox(SMALL)
    toolbox.register("evaluate", lambda individual: (float(np.count_nonzero(toolbox.decode(individual))),))
    result = solve(SMALL, toolbox=toolbox, max_evaluations=300, seed=1)
    assert (result.objective, result.bound, SMALL.check(result.quantities).broken) == (4, None, [])


def test_workers_and_checkpoints_change_nothing(tmp_path):
    options = QUICK | {"exact": False}
    expected = answer(solve(PLANT, **options))
    assert answer(solve(PLANT, **options | {"workers": 2})) == expected
    solve(PLANT, checkpoint=tmp_path / "run", **options | {"generations": 0})
    assert solve(PLANT, checkpoint=tmp_path / "run", **options).quantities == expected["quantities"]
    with pytest.raises(InputError, match="problem"):
        solve(PLANT.replace(holding_cost=9), checkpoint=tmp_path / "run", **options)


@pytest.mark.parametrize("options", [{}, {"exact": False}, {"paper": True, "population": 20}])
@pytest.mark.parametrize("freeze", [0, 2, "T2", 4])
def test_frozen_periods_stay(freeze, options):
    start = np.zeros(SMALL.shape, int)
    start[0, 0], start[1, 0, :2], start[1, 1] = SMALL.demand[0], 1, [4, 9, 20, 10]
    result, past = solve(SMALL, start=start, freeze=freeze, **QUICK | options), 2 if freeze == "T2" else freeze
    assert (np.array(result.quantities)[:, :, :past] == start[:, :, :past]).all()
    best = SMALL.check(best_lots(SMALL.frozen(start, past))).objective
    assert result.objective == best or ("paper" in options and result.objective <= SMALL.check(start).objective)


@pytest.mark.parametrize("freeze", [1.5, 5, "T9"])
def test_a_bad_freeze_is_named(freeze):
    with pytest.raises(InputError, match="a number of periods from 0 to 4"):
        solve(SMALL, start=np.zeros(SMALL.shape), freeze=freeze)


def test_a_start_that_breaks_the_rules_is_mended():
    result = solve(SMALL, start=np.full(SMALL.shape, 1000), **QUICK)
    assert result.status == "optimal"


def test_other_kinds_load_none_of_these_kernels():
    script = (
        "import sys, deap_alloc as d; d.solve(d.Allocation([3], [5], [[1]]), generations=1, paper=True)\n"
        "print([name for name, module in sys.modules.items() if 'lotsizing' in name and 'kernel' in vars(module)])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"


def test_the_bound_lets_a_stock_reach_its_maximum():
    problem = LotSizing([[9, 100]], None, [[[1, 9]]], shortage_cost=50, max_stock=55)
    assert problem.search().bound == 64 + 9 * 45


@pytest.mark.parametrize("freeze", [1, 2])
@pytest.mark.parametrize("rule", [{"of": "unmet", "max": 1}, {"of": "stock", "each": "period", "min": 1}], ids=str)
def test_frozen_periods_that_break_a_rule_leave_no_plan(rule, freeze):
    problem = LotSizing([[5, 5]], 20, shortage_cost=9, rules=[rule])
    result = solve(problem, start=[[[3, 6]]], freeze=freeze, **QUICK)
    assert (result.status, result.reasons[0]) == ("infeasible", "The frozen periods break a rule.")
    assert result.reasons[1].startswith("Rule 1")
