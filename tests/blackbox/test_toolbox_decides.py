"""Whatever a user registers or decorates is called, and their `evaluate` is the objective."""

import itertools
import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from deap import algorithms as stock
from deap import base, tools
from trials import answer, plant, shop

from deap_alloc import Allocation, JobShop, OrderedChromosome, UnorderedChromosome, make_toolbox, solve
from deap_alloc.algorithms import eaCombined, eaEmbedded, eaGenetic, eaSequential, eaSwarm
from deap_alloc.errors import InputError
from deap_alloc.report import plot_front
from deap_alloc.support.seeds import seeded

PLANT = Allocation(demand=[30, 10], capacity=[25, 40], cost=[[1, 2], [4, 3]])
PLANS = [np.array([[a, 30 - a], [b, 10 - b]]) for a, b in itertools.product(range(31), range(11)) if a + b <= 25]
SHOP = JobShop([[[0, 3], [1, 2]], [[1, 4], [0, 1]], [[0, 2], [1, 1]]])


def penalised():
    toolbox = make_toolbox(PLANT)
    toolbox.decorate("evaluate", tools.DeltaPenalty(lambda one: toolbox.decode(one)[0, 0] <= 10, 1e6))
    return toolbox


def test_a_decorated_evaluate_is_obeyed_and_nothing_is_claimed():
    result = solve(PLANT, toolbox=penalised(), max_evaluations=300, seed=1)
    assert (result.status, result.objective, result.bound) == ("feasible", 80, None)
    assert result.quantities == [[10, 20], [0, 10]]


@pytest.mark.parametrize("algorithm", [eaGenetic, eaSwarm, eaSequential, eaEmbedded, eaCombined])
def test_our_algorithms_obey_it_too(algorithm):
    toolbox, fame = penalised(), tools.HallOfFame(1)
    algorithm(toolbox.population(n=6), toolbox, ngen=4, halloffame=fame)
    assert fame[0].fitness.values == (80,)


@pytest.mark.parametrize("paper", [False, True])
def test_a_registered_evaluate_is_the_objective(paper):
    """The function prefers a plan that overloads a machine, which it is never shown."""
    toolbox = make_toolbox(PLANT, paper)

    def quadratic(plan):
        assert not PLANT.check(plan).broken
        return float(((plan - [[28, 2], [7, 3]]) ** 2).sum())

    toolbox.register("evaluate", lambda one: (quadratic(toolbox.decode(one)),))
    result = solve(PLANT, toolbox=toolbox, generations=20, seed=1)
    assert (result.status, result.bound) == ("feasible", None)
    assert result.objective == quadratic(np.array(result.quantities))
    assert result.objective <= (1.1 if paper else 1) * min(map(quadratic, PLANS))


def test_a_registered_evaluate_judges_schedules():
    toolbox = make_toolbox(SHOP)
    toolbox.register("evaluate", lambda one: (float(toolbox.decode(one)[2][1]),))
    result = solve(SHOP, toolbox=toolbox, max_evaluations=100, seed=1)
    assert (result.status, result.objective, result.starts[2]) == ("feasible", 2, [0, 2])


@pytest.mark.parametrize("problem", [PLANT, SHOP], ids=["plant", "shop"])
@pytest.mark.parametrize(
    "name", ["individual", "population", "mate", "mutate", "direct", "select", "repair", "improve"]
)
def test_each_decorated_entry_is_called(problem, name):
    """Both problems are proved at once, which must not end the run before the entry has had its turn."""
    toolbox, calls = make_toolbox(problem), Counter()

    def counting(function):
        def counted(*arguments, **keywords):
            calls[name] += 1
            return function(*arguments, **keywords)

        return counted

    toolbox.decorate(name, counting)
    assert solve(problem, toolbox=toolbox, generations=5, seed=1, workers=1).status == "optimal"
    assert calls[name]


def test_what_a_registered_repair_sets_stays_set():
    toolbox, fame = make_toolbox(PLANT), tools.HallOfFame(20)

    def at_most_ten(individual):
        individual[0] = min(10, individual[0])
        return individual

    toolbox.register("repair", at_most_ten)
    assert solve(PLANT, toolbox=toolbox, generations=3, seed=1, halloffame=fame).objective == 80
    assert max(individual[0] for individual in fame) == 10


@pytest.mark.parametrize("value", [3.0, (1.0, 2.0), (float("nan"),), None])
def test_an_evaluate_that_returns_the_wrong_thing_is_named(value):
    toolbox = make_toolbox(PLANT)
    toolbox.register("evaluate", lambda _: value)
    with pytest.raises(InputError, match="must return a tuple of 1 number"):
        solve(PLANT, toolbox=toolbox, generations=1)


@pytest.mark.parametrize("ordered", [True, False])
def test_an_operator_that_changes_the_length_is_named(ordered):
    toolbox = make_toolbox(problem := plant(), ordered=ordered)
    toolbox.register("mate", tools.cxMessyOnePoint)
    with pytest.raises(ValueError, match="length"):
        solve(problem, toolbox=toolbox, generations=5, seed=1, exact=False)


@pytest.mark.parametrize("problem", [plant(), shop()], ids=["plant", "shop"])
def test_statistics_and_a_hall_of_fame(problem):
    stats, fame = tools.Statistics(lambda individual: individual.fitness.values[0]), tools.HallOfFame(2)
    stats.register("min", min)
    result = solve(problem, generations=2, population=4, seed=1, exact=False, stats=stats, halloffame=fame)
    assert result.logbook.select("gen") == [0, 1, 2]
    assert sum(result.logbook.select("nevals")) == result.evaluations
    assert result.logbook[-1]["min"] == fame[0].fitness.values[0] == result.objective


def test_a_stock_algorithm_runs_under_the_limits_of_solve():
    problem, options = plant(), {"algorithm": stock.eaSimple, "population": 6, "seed": 1}
    result = solve(problem, generations=3, **options)
    assert (result.generations, result.logbook.select("gen")) == (3, [0, 1, 2, 3])
    assert not problem.check(result.quantities).broken
    assert answer(solve(problem, generations=3, **options)) == answer(result)
    assert solve(problem, max_evaluations=20, **options).evaluations == 20


def test_a_users_algorithm_may_hand_on_to_ours():
    seen = []

    def mine(population, toolbox, cxpb, mutpb, ngen, stats, halloffame, verbose):
        seen.append((len(population), ngen))
        return eaGenetic(population, toolbox, 1.0, 1.0, ngen, stats, halloffame, verbose)

    result = solve(plant(), algorithm=mine, generations=2, population=4, seed=1, exact=False)
    assert (seen, result.generations, result.status) == ([(4, 2)], 2, "feasible")


@pytest.mark.parametrize("algorithm", [stock.eaMuPlusLambda, stock.eaMuCommaLambda])
def test_a_stock_algorithm_with_other_arguments_is_refused(algorithm):
    with pytest.raises(InputError, match="the arguments of eaSimple"):
        solve(PLANT, algorithm=algorithm)


def test_a_stock_algorithm_cannot_be_resumed(tmp_path):
    with pytest.raises(InputError, match="checkpoint"):
        solve(PLANT, algorithm=stock.eaSimple, checkpoint=tmp_path / "run.checkpoint")


def test_a_stock_loop_repairs_through_the_map(monkeypatch):
    problem, inside, calls = plant(), [], Counter()
    search = type(problem.search())

    def repair(self, genes, task, repair=search.repair):
        calls[bool(inside)] += 1
        return repair(self, genes, task)

    def marking(function, items):
        inside.append(True)
        return [list(map(function, items)), inside.clear()][0]

    monkeypatch.setattr(search, "repair", repair)
    toolbox = make_toolbox(problem, map=marking)
    population, logbook = stock.eaSimple(toolbox.population(n=6), toolbox, 0.9, 0.5, 2, verbose=False)
    assert calls == {True: sum(logbook.select("nevals"))}
    assert all(individual.fitness.values == toolbox.evaluate(individual) for individual in population)


def test_our_algorithms_take_any_map_that_solve_does():
    from dask.distributed import Client

    def best(map):
        random.seed(1)
        toolbox = make_toolbox(plant())
        toolbox.register("map", map)
        return max(eaGenetic(toolbox.population(n=4), toolbox, ngen=1)[0], key=lambda individual: individual.fitness)

    with ThreadPoolExecutor(2) as threads, Client(processes=False, dashboard_address=None) as client:
        assert best(map) == best(threads.map) == best(client.map)


class TwoCosts(base.Fitness):
    weights = (-1.0, -1.0)


@pytest.mark.parametrize("kind", [OrderedChromosome, UnorderedChromosome])
def test_nsga2_finds_the_whole_front(kind):
    class Balanced(kind):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.fitness = TwoCosts()

    def both(plan):
        return PLANT.check(plan).objective, float(np.ptp(plan.sum(0)))

    toolbox = make_toolbox(PLANT, individual=Balanced)
    toolbox.register("evaluate", lambda individual: both(toolbox.decode(individual)))
    toolbox.register("select", tools.selNSGA2)
    population, _ = stock.eaMuPlusLambda(toolbox.population(n=20), toolbox, 20, 20, 0.4, 0.6, 30, verbose=False)
    front = [(65 + step, 10 - 2 * step) for step in range(6)]
    assert sorted(set(map(tuple, plot_front(population).lines[1].get_xydata().tolist()))) == front


@pytest.mark.parametrize(
    ("problem", "first"),
    [(PLANT, {"product": "P1", "machine": "M1", "quantity": 25}), (JobShop([[[0, 3]]]), {"start": 0, "end": 3})],
)
def test_the_plan_as_a_frame(problem, first):
    assert first.items() <= solve(problem, generations=1, seed=1).to_frame().iloc[0].to_dict().items()


def test_improve_solves_a_transportation_problem_from_a_dense_plan():
    rng = np.random.default_rng(1)
    problem = Allocation(rng.integers(50, 100, 30), [500] * 8, rng.integers(1, 60, (30, 8)))
    toolbox = make_toolbox(problem)
    dense = toolbox.encode([rng.multinomial(demand, [1 / 8] * 8) for demand in problem.batches])
    assert toolbox.improve(dense).fitness.values[0] <= 1.001 * solve(problem, generations=3).objective


def test_directed_mutation_pulls_harder_under_a_function():
    """Calls of a function allow few generations, as a large plant does."""

    def share_moved(products, **rules):
        toolbox = make_toolbox(
            Allocation(demand=[1] * products, capacity=[products] * 2, cost=[[1, 2]] * products, **rules)
        )
        individual, target = (toolbox.encode([lots] * products) for lots in ([1, 0], [0, 1]))
        with seeded(1):
            (child,) = toolbox.direct(individual, target, repair=False)
        return toolbox.decode(child)[:, 1].mean()

    assert 0 < 2 * share_moved(200) < min(share_moved(2000), share_moved(200, extra_cost=lambda _: 0))
