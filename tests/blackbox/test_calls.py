"""A user's function is called sparingly: within its budget, once for each plan, and the same in every run."""

import gc
from functools import partial

import numpy as np
import pytest
from black_boxes import SHOP, Recorded, squares
from deap import algorithms as stock
from trials import answer, plant_fields

from benchmarks import constraint
from benchmarks.instances import generate
from deap_alloc import Allocation, Problem, make_toolbox, solve
from deap_alloc.chromosome import Chromosome
from deap_alloc.errors import InputError

PLANT = Allocation(demand=[30, 10], capacity=[25, 40], cost=[[1, 2], [4, 3]])
SETUPS = Allocation(**plant_fields(8, 4))
KINDS = pytest.mark.parametrize("problem", [SETUPS, SHOP], ids=["plant", "shop"])


@KINDS
@pytest.mark.parametrize("budget", [1, 2, 9, 150])
@pytest.mark.parametrize("role", ["extra_cost", "constraint", "evaluate"])
def test_the_budget_is_kept_and_no_plan_is_tried_twice(problem, budget, role):
    function = Recorded(squares if role != "constraint" else lambda plan: max(0, plan[0, 1] - 20))
    problem = problem if role == "evaluate" else problem.replace(**{role: function})
    toolbox = make_toolbox(problem)
    if role == "evaluate":
        toolbox.register("evaluate", lambda individual: (function(toolbox.decode(individual)),))
    result = solve(problem, toolbox=toolbox, max_evaluations=budget, seed=1, exact=False)
    assert result.evaluations == len(function.plans) <= budget
    searched = function.plans[
        : -1 if budget > 1 and result.objective is not None else None
    ]  # The last call is the recount.
    assert len(set(searched)) == len(searched)
    assert role == "constraint" or (len(function.plans) == budget and result.status == "feasible")


@pytest.mark.parametrize("options", [{"paper": True}, {"algorithm": stock.eaSimple}, {"algorithm": "pso"}])
def test_the_budget_holds_for_two_functions_under_any_algorithm(options):
    cost, rule = Recorded(squares), Recorded(lambda plan: max(0, plan[0, 1] - 20))
    result = solve(SETUPS.replace(extra_cost=cost, constraint=rule), max_evaluations=200, seed=1, **options)
    assert result.evaluations == max(len(cost.plans), len(rule.plans)) <= 200
    assert result.quantities[0][1] <= 20


@KINDS
def test_the_plan_depends_neither_on_the_workers_nor_on_a_pause(problem, tmp_path):
    problem, options = problem.replace(extra_cost=squares), {"seed": 1, "exact": False}
    straight = answer(solve(problem, generations=3, workers=1, **options))
    assert answer(solve(problem, generations=3, workers=2, **options)) == straight
    solve(problem, generations=1, checkpoint=tmp_path / "run", **options)
    resumed = answer(solve(problem, generations=3, checkpoint=tmp_path / "run", **options))
    assert resumed | {"evaluations": 0} == straight | {"evaluations": 0}


def test_a_noisy_cost_resumes(tmp_path):
    noise = np.random.default_rng(1)
    problem = SETUPS.replace(extra_cost=lambda plan: squares(plan) + noise.normal())
    solve(problem, generations=1, seed=1, checkpoint=tmp_path / "run")
    assert solve(problem, generations=2, checkpoint=tmp_path / "run").logbook.select("gen") == [2]


def test_the_function_may_be_the_whole_cost():
    problem = Allocation([30, 10], [25, 40], 0, extra_cost=lambda plan: ((plan - [[20, 10], [3, 7]]) ** 2).sum())
    assert solve(problem, max_evaluations=200, seed=1).quantities == [[20, 10], [3, 7]]


def test_a_constraint_narrows_the_problem_and_keeps_the_bound():
    problem = PLANT.replace(constraint=lambda plan: plan[0, 0] - 10)
    result = solve(problem, max_evaluations=300, seed=1)
    assert (result.status, result.objective, result.bound) == ("feasible", 80, 65)
    assert problem.check([[25, 5], [0, 10]]).broken == ["the constraint is broken by 15"]
    assert solve(PLANT.replace(constraint=lambda plan: plan[0, 0] - 25), seed=1).status == "optimal"


def test_a_linear_constraint_is_learnt_on_a_tight_plant():
    """Machines are full, so no single lot can move. HiGHS, given the constraint as a row, says what is best."""
    problem = Allocation(**generate("tight-20x5-s1"))
    rows = constraint.budget(np.array(solve(problem, generations=3, seed=1).quantities), np.random.default_rng(1))
    result = solve(problem.replace(constraint=partial(constraint.excess, rows)), max_evaluations=2000, seed=1)
    assert result.objective <= 1.01 * constraint.bound(problem, rows)


def test_a_constraint_on_a_schedule():
    result = solve(SHOP.replace(constraint=lambda starts: max(0, starts[5][3] - 14)), max_evaluations=1500, seed=1)
    assert result.starts[5][3] <= 14
    assert not SHOP.check(result.starts).broken


def test_a_constraint_that_never_holds_gives_no_plan_and_no_proof():
    result = solve(PLANT.replace(constraint=lambda _: 1), generations=3, seed=1)
    assert (result.status, result.quantities) == ("unknown", None)


def test_a_constraint_that_answers_yes_or_no_is_refused():
    with pytest.raises(InputError, match="0 if it holds"):
        solve(PLANT.replace(constraint=lambda plan: plan[0, 0] <= 10), generations=1)


class Hidden(Problem):
    """The distance to a hidden chromosome."""

    segments = [(3, 50)] * 4

    def __init__(self):
        self.goal, self.calls = np.sort(np.random.default_rng(1).integers(0, 51, (4, 3))).ravel(), 0

    def encode(self, plan):
        return np.array(plan)

    def decode(self, genes):
        return genes.tolist()

    def evaluate(self, genes):
        self.calls += 1
        return float(np.abs(genes - self.goal).sum()), 0.0


def test_a_users_own_kind_of_problem_is_counted_and_solved():
    result = solve(problem := Hidden(), max_evaluations=2000, seed=1, workers=1)
    assert result.plan == problem.goal.tolist()
    assert result.evaluations == problem.calls <= 2000


def test_and_counted_under_a_stock_algorithm_too():
    result = solve(problem := Hidden(), algorithm=stock.eaSimple, max_evaluations=100, seed=1, workers=1)
    assert result.evaluations == problem.calls <= 100


@pytest.mark.parametrize("budget", [3, 12, 40])
def test_a_start_is_never_lost(budget):
    start = solve(SETUPS, generations=0, seed=5, exact=False).quantities
    problem = SETUPS.replace(extra_cost=lambda plan: -1e6 * np.array_equal(plan, start))
    assert solve(problem, start=start, max_evaluations=budget, seed=1).quantities == start


@pytest.mark.parametrize("noisy", [False, True])
def test_paper_mode_lets_go_of_old_individuals(noisy):
    def count(*_):
        living.append(sum(isinstance(one, Chromosome) for one in gc.get_objects()))

    living, problem = [], PLANT.replace(demand=[3000, 1000], capacity=[4000, 4000], extra_cost=squares)
    solve(problem, paper=True, noisy=noisy, population=100, generations=14, seed=1, workers=1, progress=count)
    assert living[-1] < living[6] + 300


def test_a_run_under_several_rules_spends_its_calls_alike_after_a_pause(tmp_path):
    problem, options = SETUPS.replace(constraint=lambda plan: (plan**2).sum(0) - 6000), {"seed": 1, "exact": False}
    straight = solve(problem, generations=2, **options).logbook.chapters["calls"][-1]
    solve(problem, generations=1, checkpoint=tmp_path / "run", **options)
    assert solve(problem, generations=2, checkpoint=tmp_path / "run", **options).logbook.chapters["calls"] == [straight]
