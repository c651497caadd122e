import pickle
import subprocess
import sys

import numpy as np
import pytest
from deap import base

from deap_alloc import Allocation, OrderedChromosome, UnorderedChromosome, make_toolbox
from deap_alloc.chromosome import ILLEGAL

PLANT = Allocation(demand=[30, 10], capacity=[25, 40], cost=[[1, 2], [4, 3]])


def random_plant(rng, money):
    products, machines = shape = rng.integers(1, 6, 2)
    demand, usage = rng.integers(0, 20, products), rng.integers(1, 5, shape)
    capacity = rng.integers(0, 20 + 60 * products // machines, machines)
    return {"demand": demand, "capacity": capacity, "usage": usage, money: rng.integers(-20, 90, shape) / 4}


@pytest.mark.parametrize("ordered", [True, False])
@pytest.mark.parametrize("money", ["cost", "profit"])
def test_evaluation(ordered, money):
    """A legal plan's fitness is its plain recount. Illegal ones rank below, by their overload, and are finite."""
    rng, counts = np.random.default_rng(1), np.zeros(2)
    for _ in range(60):
        plant = random_plant(rng, money)
        toolbox = make_toolbox(Allocation(**plant), paper=True, ordered=ordered)
        ranked = []
        for individual in toolbox.population(n=10):
            genes, plan = list(individual), toolbox.decode(individual)
            individual.fitness.values = (value,) = toolbox.evaluate(individual)
            overload = np.maximum(0, (plan * plant["usage"]).sum(0) - plant["capacity"]).sum()
            assert plan.min() >= 0
            assert plan.sum(1).tolist() == plant["demand"].tolist()
            assert ILLEGAL <= abs(value) < np.inf if overload else value == (plan * plant[money]).sum()
            assert list(individual) == genes
            assert toolbox.decode(toolbox.encode(plan)).tolist() == plan.tolist()
            ranked.append((individual, overload))
            counts[int(overload > 0)] += 1
        overloads = [overload for _, overload in sorted(ranked, key=lambda pair: pair[0].fitness, reverse=True)]
        assert overloads == sorted(overloads)
    assert counts.min() > 100


def test_modes():
    """`ordered` chooses the type, and paper mode has no local search."""
    assert type(make_toolbox(PLANT).individual()) is OrderedChromosome
    assert type(make_toolbox(PLANT, ordered=False).individual()) is UnorderedChromosome
    assert not hasattr(make_toolbox(PLANT, paper=True), "improve")


@pytest.mark.parametrize("ordered", [True, False])
def test_children_are_repaired(ordered):
    """In the default mode, the children of overloaded parents come out legal."""
    toolbox = make_toolbox(PLANT, ordered=ordered)

    def overloaded():
        return toolbox.encode([[30, 0], [10, 0]])

    children = toolbox.mate(overloaded(), overloaded()) + toolbox.mutate(overloaded())
    for child in children + toolbox.direct(overloaded(), overloaded()):
        assert not PLANT.check(toolbox.decode(child)).broken


def test_improve():
    """`improve` returns the better individual, evaluated, and leaves its argument alone."""
    toolbox = make_toolbox(PLANT)
    poor = toolbox.encode([[0, 30], [10, 0]])
    assert toolbox.improve(poor).fitness.values[0] < toolbox.evaluate(poor)[0] == 100


@pytest.mark.parametrize("paper", [True, False])
def test_entries_pickle(paper):
    """`evaluate` reaches another process, and gives the same value there."""
    toolbox = make_toolbox(PLANT, paper)
    evaluate, individual = pickle.loads(pickle.dumps((toolbox.evaluate, toolbox.encode([[25, 5], [0, 10]]))))
    assert evaluate(individual) == (65,)


def test_misuse():
    """A path for a problem, another problem's individual and a fitness of the wrong sense are each named."""

    class Upward(base.Fitness):
        weights = (1.0,)

    class Mine(OrderedChromosome):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.fitness = Upward()

    with pytest.raises(TypeError, match="str is not a Problem"):
        make_toolbox("plant.json")
    with pytest.raises(ValueError, match="another problem"):
        make_toolbox(PLANT).evaluate(OrderedChromosome([1], [(1, 5)]))
    with pytest.raises(ValueError, match="minimised"):
        make_toolbox(PLANT, individual=Mine)


def test_creator_is_untouched():
    """Importing the package adds nothing to `creator`."""
    code = "from deap import creator; old = dir(creator); from deap_alloc import *; assert dir(creator) == old"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
