"""What was released keeps working. Earlier releases wrote the files in `stored/`: never make them again."""

import inspect
import json
import pickle
from importlib import import_module
from pathlib import Path

import pytest
from black_boxes import LOTS, Recorded, squares

from deap_alloc import make_toolbox, read, solve

STORED = Path(__file__).with_name("stored")
OBJECTIVES = {"small-plant": 125, "small-shop": 6}
PLANTS = {"crewed-plant": 47, "small-lots": 49}  # the optima of an allocation with resources, and of lot sizing
PUBLIC = {
    "deap_alloc": "Allocation JobShop OrderedChromosome UnorderedChromosome Problem Result Search "
    "compare experiment make_toolbox read solve",
    "deap_alloc.errors": "InputError OutputError WorkerError Interrupted",
    "deap_alloc.tools": "cxK1 cxK2 mutBounded mutDirected distance selRoulette selDiverse adaptive",
    "deap_alloc.algorithms": "eaGenetic eaSwarm eaSequential eaEmbedded eaCombined",
    "deap_alloc.report": "plot_allocation plot_loads plot_gantt plot_convergence plot_front plot_experiment",
}


@pytest.mark.parametrize("module", PUBLIC)
def test_public_names_import_and_are_documented(module):
    """Each parameter is named in the docstring, from which the reference is generated."""
    for name in PUBLIC[module].split():
        member = getattr(import_module(module), name)
        assert member.__doc__
        if not module.endswith("errors") and name != "Problem":
            parameters = inspect.signature(member).parameters
            assert [parameter for parameter in parameters if f"{parameter}:" not in member.__doc__] == [], name


@pytest.mark.parametrize("name", OBJECTIVES)
@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
def test_plan_files_open(name, suffix):
    result = solve(read(STORED / f"{name}.json"), start=STORED / f"{name}-plan.{suffix}", generations=0)
    assert result.start == {"objective": OBJECTIVES[name], "broken": []}


@pytest.mark.parametrize("name", OBJECTIVES)
def test_pickled_individuals_open(name):
    toolbox = make_toolbox(read(STORED / f"{name}.json"))
    ordered, unordered = pickle.loads((STORED / f"{name}-individuals.pickle").read_bytes())
    assert ordered.ordered and not unordered.ordered
    for individual in (ordered, unordered):
        assert individual.fitness.values == toolbox.evaluate(individual) == (OBJECTIVES[name],)


@pytest.mark.parametrize("name", OBJECTIVES)
def test_pickled_results_open_with_their_problem(name):
    result = pickle.loads((STORED / f"{name}-result.pickle").read_bytes())
    assert (result.curve, result.standard_error, result.failures) == ([], None, 0)
    assert result.problem.fingerprint() == read(STORED / f"{name}.json").fingerprint()
    assert solve(result.problem, start=result, seed=1).objective == result.objective == OBJECTIVES[name]


def test_what_was_stored_under_a_function_still_fits_the_wider_genes(tmp_path):
    problem = LOTS.replace(extra_cost=(cost := Recorded(squares)))
    toolbox, (stored,) = make_toolbox(problem), pickle.loads((STORED / "costly-lots-individuals.pickle").read_bytes())
    assert toolbox.evaluate(stored) == pytest.approx(stored.fitness.values)
    assert all(child.layout is stored.layout for child in toolbox.mate(toolbox.clone(stored), toolbox.individual()))

    (path := tmp_path / "run").write_bytes((STORED / "costly-lots.checkpoint").read_bytes())
    cost.plans.clear()
    result = solve(problem, max_evaluations=100, workers=1, checkpoint=path)
    assert result.objective <= stored.fitness.values[0]
    assert result.evaluations == 59 + len(cost.plans) == 100


@pytest.mark.parametrize("name", PLANTS)
def test_a_pickled_problem_is_solved_again_despite_its_cached_plant(name):
    result = pickle.loads((STORED / f"{name}-result.pickle").read_bytes())
    assert result.problem.fingerprint() == read(STORED / f"{name}.json").fingerprint()
    assert result.problem.check(result.quantities) == (PLANTS[name], [])
    for problem in (result.problem, result.problem.replace()):
        assert solve(problem, seed=1, workers=1).objective == PLANTS[name]
    assert solve(result.problem, start=result, generations=0, workers=1).objective == PLANTS[name]


@pytest.mark.parametrize("name", PLANTS)
def test_checkpoints_with_resources_or_periods_go_on(name, tmp_path):
    (path := tmp_path / "run").write_bytes((STORED / f"{name}.checkpoint").read_bytes())
    stored, problem = json.loads(path.read_text())["run"], read(STORED / f"{name}.json")
    options = {"checkpoint": path, "exact": False, "workers": 1}
    opened = solve(problem, generations=stored["generation"], **options)
    assert (opened.seed, opened.evaluations) == (stored["seed"], stored["evaluations"])
    assert opened.objective == -stored["best"]["weighted_fitness"][0]
    resumed = solve(problem, generations=stored["generation"] + 1, **options)
    assert resumed.generations == stored["generation"] + 1
    assert problem.check(resumed.quantities) == (PLANTS[name], [])
