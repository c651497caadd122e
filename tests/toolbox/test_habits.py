"""What a DEAP user does out of habit: decorate, copy, pickle, keep a history, and use operators on real numbers."""

import copy
import pickle
import random
from functools import partial, wraps

import numpy as np
import pytest
from black_boxes import LOTS, PLANT, SHOP, posed, squares
from deap import algorithms as stock
from deap import base, tools
from trials import plant

from deap_alloc import Allocation, OrderedChromosome, UnorderedChromosome, make_toolbox, solve

TWINS = {"pickle": lambda one: pickle.loads(pickle.dumps(one)), "copy": copy.copy, "deepcopy": copy.deepcopy}
EACH_TWIN = pytest.mark.parametrize("twin", TWINS.values(), ids=TWINS)
COSTLY = PLANT.replace(extra_cost=squares)


def counting(calls):
    def decorator(function):
        @wraps(function)
        def counted(*arguments, **keywords):
            calls.append(1)
            return function(*arguments, **keywords)

        return counted

    return decorator


def evolved(toolbox, population, generations):
    return stock.eaSimple(population, toolbox, 0.6, 0.4, generations, verbose=False)[0]


def described(population):
    return [(list(individual), individual.fitness.values) for individual in population]


@pytest.mark.parametrize("way", ["plant", "lots", "shop", "costly", "bare"])
def test_a_decorator_that_only_counts_changes_nothing_under_a_stock_algorithm(way):
    problem = {"plant": PLANT, "lots": LOTS, "shop": SHOP, "costly": COSTLY}.get(way) or posed(way, squares)["problem"]
    runs, calls = [], []
    for decorators in ([], [counting(calls)]):
        random.seed(1)
        toolbox = make_toolbox(problem)
        if decorators:
            toolbox.decorate("evaluate", *decorators)
        runs.append(described(evolved(toolbox, toolbox.population(n=8), 5)))
    assert runs[0] == runs[1] and len(calls) > 8


@pytest.mark.parametrize("problem", [plant(), LOTS, SHOP], ids=["plant", "lots", "shop"])
def test_and_costs_nothing_under_solve(problem):
    toolbox, calls, options = make_toolbox(problem), [], {"generations": 3, "population": 6, "seed": 1, "exact": False}
    toolbox.decorate("evaluate", counting(calls))
    result = solve(problem, toolbox=toolbox, **options)
    assert result.objective <= 1.01 * solve(problem, **options).objective and result.evaluations == len(calls)


def first_is_zero(individual):
    individual[0] = 0
    return individual


def spread(decode, individual):
    return (squares(decode(individual)),)


@EACH_TWIN
def test_a_twin_keeps_the_users_repair_and_evaluate(twin):
    toolbox = make_toolbox(PLANT)
    toolbox.register("repair", first_is_zero)
    toolbox.register("evaluate", spread, toolbox.decode)
    other = twin(toolbox)
    population = evolved(other, other.population(n=6), 3)
    assert all(one[0] == 0 and one.fitness.values == toolbox.evaluate(one) for one in population)
    result = solve(PLANT, toolbox=other, max_evaluations=60, seed=1)
    assert result.quantities[0][0] == 0 and result.objective == squares(np.array(result.quantities))


@EACH_TWIN
def test_what_is_registered_on_a_twin_stays_there(twin):
    other = twin(toolbox := make_toolbox(PLANT))
    other.register("repair", first_is_zero)
    other.register("evaluate", lambda _: (0.0,))
    assert {one[0] for one in other.population(n=5)} == {0}
    assert solve(PLANT, toolbox=toolbox, generations=0, seed=1).bound is not None
    assert solve(PLANT, toolbox=twin(toolbox), generations=0, seed=1).bound is not None


@EACH_TWIN
@pytest.mark.parametrize("way", ["plant", "evaluate"])
def test_a_twin_keeps_what_was_learnt(twin, way):
    toolbox = posed(way, squares).get("toolbox") or make_toolbox(COSTLY)
    plans = [list(one) for one in evolved(toolbox, toolbox.population(n=12), 8)]

    def goes_on(toolbox):
        random.seed(2)
        return described(evolved(toolbox, [OrderedChromosome(plan, PLANT.segments) for plan in plans], 3))

    untaught = posed(way, squares).get("toolbox") or make_toolbox(COSTLY)
    assert goes_on(twin(toolbox)) == goes_on(toolbox) != goes_on(untaught)


def own_map(function, items):
    return [function(item) for item in items]


@EACH_TWIN
def test_a_twin_still_repairs_through_its_map(twin):
    runs = []
    for toolbox in (make_toolbox(PLANT, map=own_map), twin(make_toolbox(PLANT, map=own_map))):
        random.seed(1)
        runs.append(described(evolved(toolbox, toolbox.population(n=6), 2)))
    assert runs[0] == runs[1]


def test_a_stock_algorithm_under_solve_gets_repaired_children_with_any_map():
    options = {"algorithm": stock.eaSimple, "generations": 2, "population": 6, "seed": 1}
    mapped = solve(PLANT, toolbox=make_toolbox(PLANT, map=own_map), **options)
    assert mapped.quantities == solve(PLANT, **options).quantities


@pytest.mark.parametrize("way", ["plant", "lots", "shop", "bare", "evaluate"])
@pytest.mark.parametrize("algorithm", ["eaSimple", "eaMuPlusLambda"])
def test_deaps_checkpoint_recipe_resumes_to_the_same_run(way, algorithm):
    def fresh():
        keywords = posed(way, squares)
        return keywords.get("toolbox") or make_toolbox(keywords["problem"])

    def steps(toolbox, population):
        sizes = () if algorithm == "eaSimple" else (10, 10)
        return getattr(stock, algorithm)(population, toolbox, *sizes, 0.5, 0.4, 5, verbose=False)[0]

    population = steps(toolbox := fresh(), toolbox.population(n=10))
    saved = pickle.dumps({"population": population, "rndstate": random.getstate()})
    straight, checkpoint, toolbox = described(steps(toolbox, population)), pickle.loads(saved), fresh()
    random.setstate(checkpoint["rndstate"])
    assert described(steps(toolbox, checkpoint["population"])) == straight


@pytest.mark.parametrize("problem", [PLANT, COSTLY], ids=["plain", "costly"])
@pytest.mark.parametrize(
    "options", [{}, {"algorithm": stock.eaSimple}, {"algorithm": "combined"}], ids=["ours", "stock", "combined"]
)
def test_the_best_has_a_genealogy(problem, options):
    toolbox, history, fame = make_toolbox(problem), tools.History(), tools.HallOfFame(5)
    toolbox.decorate("mate", history.decorator)
    toolbox.decorate("mutate", history.decorator)
    solve(problem, toolbox=toolbox, generations=2, population=4, seed=1, exact=False, halloffame=fame, **options)
    for individual in fame:
        genealogy = history.getGenealogy(individual)
        assert individual.history_index in genealogy and genealogy.keys() <= history.genealogy_history.keys()
    assert any(history.genealogy_tree.values())


def test_floats_are_rounded():
    individual = UnorderedChromosome([0] * 4, [(4, 10)])
    individual[0], individual[1:3], individual[3] = 2.9, [3.4, 6.6], np.float32(7.7)
    assert list(individual) == [3, 3, 7, 8]
    with pytest.raises(ValueError, match="NaN"):
        individual[0] = float("nan")


@pytest.mark.parametrize(
    "operator",
    [lambda one, _: tools.mutGaussian(one, 0, 2, 1.0), partial(tools.cxBlend, alpha=0.3)],
    ids=["mutGaussian", "cxBlend"],
)
def test_operators_on_real_numbers_do_not_drift(operator):
    pair = [UnorderedChromosome(np.random.default_rng(n).integers(490, 511, 1000), [(1000, 1000)]) for n in range(2)]
    before = np.mean(pair)
    for _ in range(5):
        operator(*pair)
    assert abs(np.mean(pair) - before) < 0.3  # Cutting off would lose 1.25, or 2.5.


class TwoCosts(base.Fitness):
    weights = (-1.0, -1.0)


class Balanced(OrderedChromosome):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.fitness = TwoCosts()


def test_the_front_of_cost_and_peak_load_reaches_both_ends():
    rng = np.random.default_rng(1)
    demand, cost = rng.integers(20, 100, 20), rng.integers(1, 20, (20, 5)) + 5 * np.arange(5)
    toolbox = make_toolbox(problem := Allocation(demand, [demand.sum()] * 5, cost), individual=Balanced)

    def both(individual):
        plan = toolbox.decode(individual)
        return problem.check(plan).objective, float(plan.sum(0).max())

    toolbox.register("evaluate", both)
    toolbox.register("select", tools.selNSGA2)
    population, _ = stock.eaMuPlusLambda(toolbox.population(n=32), toolbox, 32, 32, 0.4, 0.6, 30, verbose=False)
    least_cost, least_peak = np.min([one.fitness.values for one in population], axis=0)
    assert least_cost <= 1.02 * demand @ cost.min(1) and least_peak <= 1.2 * demand.sum() / 5
