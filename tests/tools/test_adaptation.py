"""`adaptive` learns which operator pays, under any algorithm."""

import copy
import pickle
import random
from functools import partial

import numpy as np
import pytest
from black_boxes import PLANT, Split
from deap import algorithms as stock
from deap import base, tools

from deap_alloc import OrderedChromosome, make_toolbox, solve
from deap_alloc.algorithms import eaEmbedded, eaGenetic
from deap_alloc.tools import adaptive, mutBounded

TOP = 10**6
PROBLEM = Split([TOP] * 60, 2, lambda plan: float(plan[:, 0].sum()))


def shift(step, *individuals):
    """A mutation or a crossover. The problem wants small genes."""
    for individual in individuals:
        individual[:] = np.clip(np.array(individual) + step * random.randint(1, 9), 0, TOP)
    return individuals


GOOD, BAD = partial(shift, -100), partial(shift, 100)


def plain_toolbox():
    toolbox = base.Toolbox()
    toolbox.register("evaluate", lambda individual: (float(sum(individual)),))
    toolbox.register("select", tools.selTournament, tournsize=3)
    return toolbox


def start():
    return [OrderedChromosome([TOP // 2] * 60, PROBLEM.segments) for _ in range(20)]


ALGORITHMS = {
    "eaSimple": lambda toolbox, *rates: stock.eaSimple(start(), toolbox, *rates, 30, verbose=False),
    "eaMuPlusLambda": lambda toolbox, *rates: stock.eaMuPlusLambda(start(), toolbox, 20, 20, *rates, 30, verbose=False),
    "eaGenetic": lambda toolbox, *rates: eaGenetic(start(), toolbox, *rates, 30),
    "solve": lambda toolbox, cxpb, mutpb: solve(
        PROBLEM, toolbox=toolbox, cxpb=cxpb, mutpb=mutpb, algorithm="ga", population=20, generations=30, seed=1
    ),
}


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("name", ["mutate", "mate"])
def test_the_operator_that_pays_gets_most_tries(algorithm, name):
    toolbox = make_toolbox(PROBLEM, paper=True) if algorithm == "solve" else plain_toolbox()
    toolbox.register(name, operator := adaptive(BAD, GOOD, BAD))
    toolbox.register("mate" if name == "mutate" else "mutate", GOOD)
    ALGORITHMS[algorithm](toolbox, *((0.0, 0.9) if name == "mutate" else (0.9, 0.0)))
    first, good, last = operator.records
    assert good.tries > 1.5 * (first.tries + last.tries) and min(first.tries, last.tries) > 0
    assert good.wins > 0.3 * good.tries


@pytest.mark.parametrize("name", ["mutate", "mate"])
def test_it_learns_among_the_moves_on_a_function(name):
    """Only a step of all genes together pays."""
    problem = Split([TOP] * 20, 2, lambda plan: float(plan[:, 0].mean() + 1000 * np.ptp(plan[:, 0])))
    toolbox = make_toolbox(problem)
    toolbox.register(name, operator := adaptive(BAD, GOOD))
    solve(problem, toolbox=toolbox, start=[[TOP // 2] * 2] * 20, max_evaluations=600, seed=1)
    bad, good = operator.records
    assert good.wins > bad.wins and good.tries > bad.tries > 0


@pytest.mark.parametrize("by_solve", [False, True])
def test_it_hears_of_children_that_were_improved_elsewhere(by_solve):
    toolbox = make_toolbox(PLANT)
    toolbox.register("mutate", operator := adaptive(toolbox.mutate, partial(mutBounded, indpb=0.3)))
    if by_solve:
        solve(PLANT, toolbox=toolbox, generations=4, population=4, mutpb=1, seed=1, exact=False, workers=2)
    else:
        eaEmbedded(toolbox.population(n=4), toolbox, mutpb=1, ngen=4)
    assert sum(record.tries for record in operator.records) == 12  # The last four have yet to be looked at.


def test_it_changes_its_mind():
    steps, toolbox = [-100, 100], plain_toolbox()
    toolbox.register("mutate", operator := adaptive(*(lambda one, n=n: shift(steps[n], one) for n in range(2))))
    ALGORITHMS["eaSimple"](toolbox, 0.0, 1.0)
    before = [record.tries for record in operator.records]
    steps.reverse()
    ALGORITHMS["eaSimple"](toolbox, 0.0, 1.0)
    assert before[0] > before[1] and operator.records[0].tries - before[0] < operator.records[1].tries - before[1]


def test_it_maximises_on_plain_lists():
    class Gain(base.Fitness):
        weights = (1.0,)

    class Bits(list):
        def __init__(self, genes):
            super().__init__(genes)
            self.fitness = Gain()

    toolbox = plain_toolbox()
    toolbox.register("mutate", operator := adaptive(partial(shift, 1), partial(shift, -1)))
    stock.eaSimple([Bits([500]) for _ in range(20)], toolbox, 0, 1, 20, verbose=False)
    assert operator.records[0].tries > 3 * operator.records[1].tries


@pytest.mark.parametrize("twin", [copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))], ids=["copy", "pickle"])
def test_what_it_has_learnt_is_copied_and_goes_on_learning(twin):
    toolbox = plain_toolbox()
    toolbox.register("mutate", operator := adaptive(BAD, GOOD))
    ALGORITHMS["eaSimple"](toolbox, 0.0, 1.0)
    other, outcomes = twin(operator), []
    assert other.records == operator.records
    for one in (operator, other):
        random.seed(2)
        toolbox.register("mutate", one)
        outcomes.append(ALGORITHMS["eaSimple"](toolbox, 0.0, 1.0)[0])
    assert outcomes[0] == outcomes[1] and other.records == operator.records


def test_keywords_are_handed_on():
    toolbox = base.Toolbox()
    toolbox.register("mutate", adaptive(mutBounded, partial(mutBounded, lots=True)), indpb=1.0)
    assert toolbox.mutate(start()[0])[0] != start()[0]


@pytest.mark.parametrize("operators", [(), ([GOOD, BAD],), (GOOD, 0.5)])
def test_anything_but_operators_is_refused(operators):
    with pytest.raises(TypeError, match="one or more operators"):
        adaptive(*operators)
