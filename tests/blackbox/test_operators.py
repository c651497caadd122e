"""A user's operator competes for calls with the search's own moves, on any chromosome."""

import random

import numpy as np
import pytest
from black_boxes import EACH_WAY, PLANT, Recorded, Split, posed, solved, squares
from deap import tools
from trials import answer

from deap_alloc import Allocation, make_toolbox, solve
from deap_alloc.errors import InputError

TOTALS, WEAR = [90, 70, 110, 80, 60, 100], np.random.default_rng(1).uniform(0.1, 1, (6, 4))
PATTERN = np.array([[13, 41, 7, 29], [31, 3, 19, 17]])
KINDS = pytest.mark.parametrize("kind", ["bare", "allocation"])


def splitting(kind, function, totals=TOTALS):
    if kind == "bare":
        return Split(totals, 4, function)
    return Allocation(totals, [sum(totals)] * 4, cost=0, extra_cost=function)


def wear(plan):
    return float((WEAR * plan**2).sum())


def prize(plan):
    """No slope leads to the pattern."""
    return float((WEAR * plan**2)[2:].sum() - 5000 * np.array_equal(plan[:2], PATTERN))


def total(result, chapter, name):
    return sum(result.logbook.chapters[chapter].select(name))


@KINDS
@pytest.mark.parametrize("name", ["mutate", "mate", "direct"])
def test_an_operator_that_alone_knows_the_way_is_found_and_credited(kind, name):
    toolbox = make_toolbox(problem := splitting(kind, prize))

    def operator(individual, *others):
        if name == "direct":
            individual[:] = others[0][:]
        individual[:6] = PATTERN.cumsum(1)[:, :-1].ravel()
        return (individual, *others) if name == "mate" else (individual,)

    options = {"toolbox": toolbox, "max_evaluations": 200, "seed": 1}
    assert solve(problem, **options).objective > 0
    toolbox.register(name, operator)
    result = solve(problem, **options)
    assert result.objective < 0 and total(result, "new_bests", name)
    result = solve(problem, algorithm="ga", cxpb=0, mutpb=0, **options)  # Only the climb calls it now.
    assert result.objective < 0 and total(result, "new_bests", name) and total(result, "calls", name)
    assert total(result, "gains", name) >= 2500


@KINDS
def test_an_operator_that_keeps_paying_gets_ever_more_calls(kind):
    """Only the operator knows the next of many plans, each better than the last."""
    rng = np.random.default_rng(1)
    stairs = [tuple(np.sort(rng.integers(0, 61, (6, 3))).ravel().tolist()) for _ in range(1000)]
    heights = {genes: height for height, genes in enumerate(stairs, 1)}
    toolbox = make_toolbox(problem := splitting(kind, lambda plan: -heights.get(tuple(problem.encode(plan)), 0)))

    def climb(individual):
        individual[:] = stairs[heights.get(tuple(individual), 0)]
        return (individual,)

    toolbox.register("mutate", climb)
    assert solve(problem, toolbox=toolbox, max_evaluations=600, seed=1).objective <= -20


@KINDS
@pytest.mark.parametrize("useless", ["scramble", "no-op"])
def test_a_useless_operator_gets_few_calls(kind, useless):
    totals, rates = np.tile(TOTALS, 3), np.random.default_rng(1).uniform(0.1, 1, (18, 4))
    toolbox = make_toolbox(problem := splitting(kind, lambda plan: float((rates * plan**2).sum()), totals))

    def mutate(individual):
        if useless == "scramble":
            individual[:] = [random.randint(0, 60) for _ in individual]
        return (individual,)

    toolbox.register("mutate", mutate)
    result = solve(problem, toolbox=toolbox, max_evaluations=1000, seed=1)
    assert total(result, "calls", "mutate") < 0.05 * result.evaluations
    assert result.objective <= 1.05 * (np.square(totals) / (1 / rates).sum(1)).sum()


@EACH_WAY
def test_the_logbook_accounts_for_every_call(way):
    result = solved(way, squares, max_evaluations=300)
    calls, gains = (result.logbook.chapters[name] for name in ("calls", "gains"))
    names = calls[0].keys() - {"gen", "nevals"}
    assert {"children", "cxK1", "cxK2", "mutBounded", "mutDirected"} <= names and calls[0].keys() == gains[0].keys()
    assert [sum(row[name] for name in names) for row in calls] == result.logbook.select("nevals")
    assert sum(result.logbook.select("nevals")) == result.evaluations - 1  # the final recount
    assert "mutBounded" in str(result.logbook.chapters["calls"])


def test_a_bare_problem_splits_servers_among_queues():
    arrivals = np.random.default_rng(1).uniform(1, 12, 15)

    def waiting(servers):
        spare = np.ravel(servers) - arrivals
        return float(np.where(spare > 0.1, arrivals / np.maximum(spare, 0.1), arrivals * (20 - 100 * spare)).sum())

    best = np.zeros(15, int)
    for _ in range(150):  # The cost is convex, so the greedy choice is the best.
        best[np.argmin([waiting(best + one) for one in np.eye(15, dtype=int)])] += 1
    result = solve(Split([150], 15, function := Recorded(waiting)), max_evaluations=1000, seed=1)
    assert result.objective <= 1.03 * waiting(best) and result.evaluations == len(function.plans) <= 1000


@pytest.mark.parametrize("way", ["plant", "lots", "shop", "bare"])
def test_stock_operators_draw_from_the_runs_seed(way):
    problem = posed(way, squares)["problem"]
    toolbox = make_toolbox(problem)
    toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=3, indpb=0.2)
    toolbox.register("mate", tools.cxBlend, alpha=0.3)
    first, second = (solve(problem, toolbox=toolbox, max_evaluations=250, seed=1, workers=n) for n in (1, 2))
    assert answer(first) == answer(second) and total(first, "calls", "mutate") and total(first, "calls", "mate")


def test_an_operator_that_returns_no_tuple_is_named():
    toolbox = make_toolbox(problem := splitting("bare", wear))
    toolbox.register("mutate", lambda individual: individual)
    with pytest.raises(TypeError, match="`mutate` must return a tuple of individuals"):
        solve(problem, toolbox=toolbox, max_evaluations=200, seed=1)


@pytest.mark.parametrize(("cxpb", "mutpb"), [(0, 1), (1, 0), (0, 0), (1, 1)])
@pytest.mark.parametrize("paper", [False, True])
def test_the_rates_are_as_in_deap(cxpb, mutpb, paper):
    toolbox, calls = make_toolbox(PLANT, paper), []
    toolbox.register("mate", lambda *pair: calls.append("mate") or pair)
    toolbox.register("mutate", lambda *one: calls.append("mutate") or one)
    options = {"algorithm": "ga", "generations": 3, "population": 4, "seed": 1, "exact": False}
    solve(PLANT, toolbox=toolbox, cxpb=cxpb, mutpb=mutpb, **options)
    assert (calls.count("mate"), calls.count("mutate")) == (6 * cxpb, 12 * mutpb)


def test_the_rates_reach_an_algorithm_of_the_users():
    rates = []
    solve(PLANT, algorithm=lambda population, toolbox, *rest: rates.extend(rest[:2]), cxpb=0.25, mutpb=np.float32(0.5))
    assert rates == [0.25, 0.5]


@pytest.mark.parametrize("name", ["cxpb", "mutpb"])
@pytest.mark.parametrize("value", [-0.1, 1.5, float("nan"), "half"])
def test_a_rate_that_is_no_probability_is_refused(name, value):
    with pytest.raises(InputError, match=f"{name}: must be a probability"):
        solve(PLANT, **{name: value})


@KINDS
def test_an_operator_goes_on_from_its_own_steps_though_only_the_last_pays(kind):
    toolbox, goal = make_toolbox(problem := splitting(kind, prize)), PATTERN.cumsum(1)[:, :-1].ravel()

    def two_genes(individual):
        for locus in np.flatnonzero(individual.genes[:6] != goal)[:2]:
            individual[locus] = goal[locus]
        return (individual,)

    toolbox.register("mutate", two_genes)
    assert solve(problem, toolbox=toolbox, max_evaluations=1000, seed=1).objective < 0


def test_a_useless_operator_gets_little_even_when_the_other_moves_have_run_dry():
    toolbox = make_toolbox(problem := splitting("bare", wear))

    def scramble(individual):
        individual[:] = [random.randint(0, 60) for _ in individual]
        return (individual,)

    toolbox.register("mutate", scramble)
    result = solve(problem, toolbox=toolbox, max_evaluations=1000, seed=1)
    assert 0 < total(result, "calls", "mutate") < 0.05 * result.evaluations


def test_an_operator_may_close_over_a_name_that_is_not_bound():
    toolbox, verbose = make_toolbox(PLANT), False
    if verbose:
        log = []

    def mutate(individual):
        if verbose:
            log.append(individual)
        return (individual,)

    toolbox.register("mutate", mutate)
    assert solve(PLANT, toolbox=toolbox, generations=1, seed=1, exact=False).objective is not None


def test_parts_that_depend_on_one_another_are_settled_together():
    goal, mix = np.array([[13, 41, 7, 29], [31, 3, 19, 17]]), np.random.default_rng(1).normal(size=(16, 8))
    problem = Split([90, 70], 4, lambda plan: float(((mix @ (plan - goal).ravel()) ** 2).sum()))
    result = solve(problem, max_evaluations=400, seed=1)
    assert result.plan == goal.tolist() and total(result, "gains", "quadratic") > 0
