"""Problems at the edges of each kind, under a function of the user's."""

import numpy as np
import pytest
from black_boxes import LOTS, SHOP, Recorded, plan_of, squares
from deap import algorithms as stock

from deap_alloc import Allocation, JobShop, LotSizing, Problem, make_toolbox, solve

COST = [[1, 2], [4, 3]]
MODELS = {
    "one machine": Allocation([30, 10], [50], [[1], [2]]),
    "one product": Allocation([30], [25, 40], [[1, 2]]),
    "no demand": Allocation([0, 0], [25, 40], COST),
    "some demand": Allocation([0, 10], [25, 40], COST),
    "no room to move": Allocation([30, 10], [30, 10], [[1, None], [None, 3]]),
    "a machine with no capacity": Allocation([30, 10], [0, 40], COST),
    "profit": Allocation([30, 10], [25, 40], profit=[[9, 5], [4, 6]]),
    "batches": Allocation([30, 10], [25, 40], COST, batch=5, min_lot=10, open_cost=[3, 9]),
    "resources": Allocation([10, 10], [50, 50], COST, resources={"Steel": {"usage": [[2, 1], [2, 1]], "total": 24}}),
    "one period": LotSizing([[10], [5]], [30], [[1], [2]]),
    "periods with no demand": LotSizing([[0, 0, 0]], 30, setup_cost=5),
    "stock for all": LotSizing([[5, 5]], 30, initial_stock=20, holding_cost=1),
    "backlogs": LotSizing([[30, 0, 5]], 12, backlog_cost=2, shortage_cost=50, holding_cost=1),
    "one operation": JobShop([[[0, 3]]]),
    "one job": JobShop([[[0, 3], [1, 2], [0, 1]]]),
    "a shop of one machine": JobShop([[[0, 3]], [[0, 1]], [[0, 2]]]),
    "flexible": JobShop(
        [[[[0, 3], [1, 4]], [[1, 2], [2, 2]]], [[[0, 2], [2, 5]], [[1, 1]]], [[[2, 2]], [[0, 1], [1, 3]]]]
    ),
}
MODES = {"steady": {}, "noisy": {"noisy": True}, "stock": {"algorithm": stock.eaSimple}}
EACH_MODE = pytest.mark.parametrize("mode", MODES)


def cost(plan):
    return squares(np.asarray(plan))


@pytest.mark.parametrize("name", MODELS)
@EACH_MODE
def test_a_model_ends_with_a_legal_plan_and_its_true_cost(name, mode):
    problem = MODELS[name].replace(extra_cost=(function := Recorded(cost)), constraint=lambda _: [0, -1])
    result = solve(problem, max_evaluations=30, seed=1, workers=1, **MODES[mode])
    assert result.evaluations == len(function.plans) <= 30
    plan = result if isinstance(problem, JobShop) else result.quantities
    assert solve(problem, start=plan, generations=0).start == {
        "objective": pytest.approx(result.objective),
        "broken": [],
    }


@pytest.mark.parametrize("name", MODELS)
def test_the_operators_keep_a_model_legal_under_a_stock_algorithm(name):
    toolbox = make_toolbox(MODELS[name].replace(extra_cost=cost))
    population, _ = stock.eaMuPlusLambda(toolbox.population(n=6), toolbox, 6, 6, 0.4, 0.6, 4, verbose=False)
    assert abs(toolbox.improve(population[0]).fitness.values[0]) < 1e6


@pytest.mark.parametrize(("problem", "until"), [(LOTS, 2), (LOTS, 4), (SHOP, 9), (SHOP, 1000)])
@pytest.mark.parametrize("noisy", [False, True])
def test_what_is_frozen_stays(problem, until, noisy):
    start = solve(problem, generations=1, seed=1, exact=False)
    options = {"start": start, "freeze": until, "max_evaluations": 40, "seed": 1, "noisy": noisy}
    old, new = plan_of(start), plan_of(solve(problem.replace(extra_cost=cost), **options))
    kept = old < until if problem is SHOP else np.s_[..., :until]
    assert new[kept].tolist() == old[kept].tolist()


@pytest.mark.parametrize("noisy", [False, True])
def test_no_call_is_made_if_no_plan_fits(noisy):
    problem = Allocation([30, 10], [5, 5], COST, extra_cost=(function := Recorded(cost)))
    assert (solve(problem, max_evaluations=50, noisy=noisy).status, function.plans) == ("infeasible", [])


class Distance(Problem):
    def __init__(self, segments, maximize):
        self.segments, self.maximize = segments, maximize
        self.goal = [limit * place // length for length, limit in segments for place in range(length)]

    def encode(self, plan):
        return np.array(plan, int)

    def decode(self, genes):
        return genes.tolist()

    def evaluate(self, genes):
        return float(np.abs(genes - self.goal).sum()) * (-1 if self.maximize else 1), 0.0


@pytest.mark.parametrize(
    "segments", [[], [(0, 5)], [(3, 0)], [(1, 1)], [(1, 9), (0, 4), (4, 6), (2, 0), (2, 1)], [(2, 10**12)]], ids=str
)
@EACH_MODE
def test_a_bare_problem_of_any_segments(segments, mode):
    problem = Distance(segments, maximize=len(segments) % 2 == 1)
    budget = 200 if mode == "steady" else 40
    result = solve(problem, max_evaluations=budget, seed=1, workers=1, **MODES[mode])
    assert problem.check(result.plan) == (result.objective, []) and result.evaluations <= budget
    if mode == "steady":
        assert abs(result.objective) <= 0.05 * sum(problem.goal) + 1
