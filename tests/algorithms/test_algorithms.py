import random
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from deap import tools

from benchmarks.generators.plants import paper
from deap_alloc import Allocation, make_toolbox, solve
from deap_alloc.algorithms import eaCombined, eaEmbedded, eaGenetic, eaSequential, eaSwarm
from deap_alloc.chromosome import is_legal
from deap_alloc.engine import start
from deap_alloc.engine.options import ALGORITHMS

PLANT = Allocation(**paper(8, 4, seed=1))
# Of its four generations, how many breed, how many direct their children, and how many swarm.
PHASES = {
    eaGenetic: (4, 0, 0),
    eaSwarm: (0, 0, 4),
    eaSequential: (3, 0, 1),
    eaEmbedded: (4, 4, 0),
    eaCombined: (3, 3, 1),
}

each_algorithm = pytest.mark.parametrize("algorithm", PHASES)
each_mode = pytest.mark.parametrize("paper", [True, False], ids=["paper", "default"])


def count_calls(toolbox, *names):
    """Replace entries by a user's plain functions, which count their calls."""
    calls = Counter()

    def counting(name, entry):
        def operator(*arguments):
            calls[name] += 1
            return entry(*arguments)

        return operator

    for name in names:
        toolbox.register(name, counting(name, getattr(toolbox, name)))
    return calls


@each_algorithm
@each_mode
def test_deap_conventions(algorithm, paper):
    """The population evolves in place with true fitness, and the logbook, statistics and hall of fame follow it."""
    toolbox, best = make_toolbox(PLANT, paper), tools.HallOfFame(1)
    stats = tools.Statistics(lambda individual: individual.fitness.values[0])
    stats.register("least", min)
    calls, given = count_calls(toolbox, "evaluate"), toolbox.population(n=7)
    population, logbook = algorithm(given, toolbox, cxpb=0.7, mutpb=0.3, ngen=4, stats=stats, halloffame=best)
    assert population is given
    assert len(population) == 7
    assert logbook.select("gen") == [0, 1, 2, 3, 4]
    assert sum(logbook.select("nevals")) == calls["evaluate"]
    assert best[0].fitness.values[0] <= min(logbook.select("least"))
    assert all(individual.fitness.values == toolbox.evaluate(individual) for individual in population)


@each_algorithm
def test_steps(algorithm):
    """Each algorithm takes the paper's steps, all from the toolbox: a swarm has no selection, and directs twice."""
    toolbox = make_toolbox(Allocation(demand=[30, 10], capacity=99, cost=[[1, 2, 3], [4, 3, 2]]), paper=True)
    calls = count_calls(toolbox, "mate", "mutate", "direct", "select")
    algorithm(toolbox.population(n=10), toolbox, cxpb=1, mutpb=1, ngen=4)
    breeds, directs, swarms = PHASES[algorithm]
    assert calls == Counter(mate=5 * breeds, mutate=10 * breeds, select=breeds, direct=10 * directs + 20 * swarms)


@each_algorithm
@pytest.mark.parametrize("ordered", [True, False])
@pytest.mark.parametrize("money", ["cost", "profit"])
def test_printed_rules_make_progress(algorithm, ordered, money):
    """The median individual of either type improves, in either sense, and `random.seed` fixes the outcome."""
    keywords = paper(8, 4, seed=1)
    keywords[money], keywords["capacity"] = keywords.pop("cost"), keywords["capacity"] * 3 // 2
    toolbox = make_toolbox(Allocation(**keywords), paper=True, ordered=ordered)

    def evolved(ngen):
        random.seed(1)
        population, _ = algorithm(toolbox.population(n=20), toolbox, ngen=ngen)
        return tools.selBest(population, 20)

    assert evolved(30)[10].fitness > evolved(0)[10].fitness
    assert evolved(5) == evolved(5)


@pytest.mark.parametrize("algorithm", [eaGenetic, eaSwarm, eaEmbedded])
def test_illegal_children_are_dropped(algorithm):
    """A legal population stays legal, though its operators overload machines."""
    toolbox = make_toolbox(PLANT, paper=True)
    population = [one for one in toolbox.population(n=500) if not PLANT.check(toolbox.decode(one)).broken][:20]
    toolbox.register("mutate", lambda individual: (toolbox.individual(),))
    toolbox.register("direct", lambda individual, target: (toolbox.individual(),))
    toolbox.register("select", tools.selWorst)
    algorithm(population, toolbox, mutpb=1, ngen=5)
    assert len(population) > 5
    assert all(map(is_legal, population))


def test_swarm_starts_distinct():
    """A hybrid's swarm holds each survivor once, and new individuals in place of the repeats."""
    toolbox = make_toolbox(PLANT, paper=True)
    toolbox.register("direct", lambda individual, target: (individual,))
    survivor = toolbox.individual()
    population, _ = eaSequential([survivor] * 6, toolbox, ngen=1, switch=0)
    assert len(set(map(tuple, population))) == 6
    assert survivor in population


def test_costly_work_goes_through_map():
    """No evaluation and no local search happens outside `toolbox.map`."""
    toolbox = make_toolbox(PLANT)
    calls, inside = count_calls(toolbox, "evaluate", "improve"), Counter()

    def watching(function, jobs):
        before = calls.copy()
        results = list(map(function, jobs))
        inside.update(calls - before)
        return results

    toolbox.register("map", watching)
    eaCombined(toolbox.population(n=4), toolbox, ngen=4)
    assert inside == calls
    assert calls["improve"] >= 4 * 5


@each_mode
def test_solve_calls_a_users_operators(paper):
    """`solve` runs on what the user registered."""
    toolbox = make_toolbox(PLANT, paper)
    names = {"individual", "mate", "mutate", "direct", "select", "evaluate"} | (set() if paper else {"improve"})
    calls = count_calls(toolbox, *names)
    solve(PLANT, toolbox=toolbox, algorithm="embedded", exact=False, population=8, generations=3, seed=1, workers=1)
    assert set(calls) == names


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_paper_mode(algorithm):
    """The printed rules return a legal plan with no claim of a bound, and the seed fixes it."""
    first, again = (solve(PLANT, paper=True, algorithm=algorithm, generations=5, population=10, seed=1) for _ in "12")
    assert (first.status, first.bound, first.generations) == ("feasible", None, 5)
    assert first.quantities == again.quantities


def test_no_time_at_all(monkeypatch):
    """A limit that has passed before the first local search still yields a legal plan, where repair finds one."""
    monkeypatch.setattr(start, "LAST_RESORT_SECONDS", 600)
    result = solve(PLANT, time_limit=1e-9, exact=False, seed=1)
    assert (result.generations, result.evaluations) == (0, 1)
    assert PLANT.check(result.quantities) == (result.objective, [])


def test_paper_mode_gives_up(monkeypatch, caplog):
    """Where no random chromosome is legal, paper mode stops after a fixed number of draws, and says so."""
    monkeypatch.setattr(start, "MOST_DRAWS", 500)
    full = Allocation(demand=[1000] * 10, capacity=1000, cost=np.ones((10, 10)))
    result = solve(full, paper=True, generations=10**9, seed=1)
    assert (result.status, result.quantities, result.evaluations) == ("unknown", None, 500 * start.PERSISTENCE)
    assert "no legal plan" in caplog.text


@each_algorithm
@pytest.mark.parametrize(
    ("size", "options", "cause"), [(0, {}, "empty"), (2, {"cxpb": 50}, "cxpb"), (2, {"ngen": -1}, "ngen")]
)
def test_bad_arguments(algorithm, size, options, cause):
    """An empty population, a count in the place of a rate and a negative count are each named."""
    toolbox = make_toolbox(PLANT, paper=True)
    with pytest.raises(ValueError, match=cause):
        algorithm(toolbox.population(n=size), toolbox, **options)


@pytest.mark.parametrize("algorithm", [eaSequential, eaCombined])
@pytest.mark.parametrize("entry", ["direct", "individual"])
def test_missing_entry(algorithm, entry):
    """A hybrid names what its swarm will lack before it evaluates anything."""
    toolbox = make_toolbox(PLANT, paper=True)
    calls, population = count_calls(toolbox, "evaluate"), toolbox.population(n=4)
    toolbox.unregister(entry)
    with pytest.raises(AttributeError, match=entry):
        algorithm(population, toolbox)
    assert not calls


def test_the_logbook_credits_the_operators_that_made_each_new_best():
    """Only mutation can change a plan here, and only crossover when the rates are turned round."""
    for rates, maker in (((0, 1), "mutate"), ((1, 0), "mate")):
        random.seed(1)
        toolbox, stats = make_toolbox(Allocation([50] * 6, [999] * 3, [[1, 2, 3]] * 6), paper=True), tools.Statistics()
        stats.register("least", lambda population: min(one.fitness.values[0] for one in population))
        toolbox.register("select", tools.selBest)
        _, logbook = eaGenetic(toolbox.population(n=10), toolbox, *rates, ngen=15, stats=stats)
        least, chapter = logbook.select("least"), logbook.chapters["new_bests"]
        assert chapter.select(maker) == [0, *(int(new < old) for old, new in pairwise(least))]
        assert sum(chapter.select(maker)) > 0 == sum(chapter.select("direct"))
        assert chapter.select("individual") == [1] + [0] * 15
