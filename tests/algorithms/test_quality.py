import csv
import random

import pytest
from deap import algorithms, tools

from deap_alloc import make_toolbox, read, solve
from deap_alloc.algorithms import eaEmbedded

LOOPS = {
    "eaSimple": algorithms.eaSimple,
    "eaMuPlusLambda": lambda population, toolbox, **rest: algorithms.eaMuPlusLambda(
        population, toolbox, len(population), len(population), **rest
    ),
    "eaEmbedded": eaEmbedded,
}


def optima(data, suite):
    rows = csv.DictReader((data / "reference.csv").read_text().splitlines())
    return {row["file"]: float(row["value"]) for row in rows if row["suite"] == suite}


def evolved(loop, toolbox, size, generations):
    random.seed(1)
    best, population = tools.HallOfFame(1), toolbox.population(n=size)
    loop(population, toolbox, cxpb=0.7, mutpb=0.3, ngen=generations, halloffame=best, verbose=False)
    return best[0], population


@pytest.mark.parametrize("loop", LOOPS.values(), ids=LOOPS)
def test_loops(loop, data):
    """Stock loops and ours end within 1% of the optimum, and `random.seed` fixes their whole population."""
    name = "plant/paper-50x10.json"
    problem = read(data / name)
    toolbox = make_toolbox(problem)
    best, _ = evolved(loop, toolbox, 30, 30)
    assert problem.check(toolbox.decode(best)) == (best.fitness.values[0], [])
    assert best.fitness.values[0] <= 1.01 * optima(data, "paper-sizes")[name]
    assert evolved(loop, toolbox, 6, 2) == evolved(loop, make_toolbox(problem), 6, 2)


@pytest.mark.parametrize("exact", [True, False])
def test_textbook(exact, data):
    """Each textbook problem is solved to its optimum. Without the exact model, all-rules need only be legal."""
    suite = optima(data, "textbook")
    assert suite
    for name, optimum in suite.items():
        result = solve(read(data / name), exact=exact, generations=20 if exact else 5, seed=1, workers=1)
        assert result.objective is not None, name
        assert result.objective == pytest.approx(optimum) or (not exact and "all-rules" in name), name
