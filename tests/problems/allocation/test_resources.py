"""Limits beside capacity: for each machine, or shared."""

import json
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure

from benchmarks.instances import generate
from benchmarks.small_plants import optimum
from deap_alloc import Allocation, read, solve
from deap_alloc.errors import InputError
from deap_alloc.io.keywords import keywords_of
from deap_alloc.output.terminal import summary
from deap_alloc.problems.registry import kind_of

from .test_opening import QUICK, relaxation

PLANT = {"products": ["Shaft", "Flange"], "machines": ["Lathe", "Mill"], "demand": [10, 10], "capacity": [50, 50]}
LABOUR = {"usage": [1, 2], "capacity": [20, None]}
STEEL = {"usage": [[2, 1], [2, 1]], "total": 34}


def plant(**resources):
    return Allocation(**PLANT, cost=[[1, 3], [1, 4]], resources=resources)


def test_the_recount_names_each_pool_that_is_overdrawn():
    problem = plant(Labour=LABOUR | {"setup_usage": 1}, Steel=STEEL)
    assert problem.check([[10, 0], [10, 0]]).broken == [
        "too much Labour on Lathe is used: 32, its capacity is 20",
        "too much Steel is used: 40, its total is 34",
    ]
    assert problem.check([[10, 0], [4, 6]]) == (38, [])
    assert problem.evaluate(problem.encode([[10, 0], [4, 6]])) == (38, 0)
    assert problem.evaluate(problem.encode([[9, 1], [5, 5]]))[1] > 0


@pytest.mark.parametrize(
    ("resources", "message"),
    [
        ([LABOUR], "resources must map each resource's name"),
        ({"Labour": 5}, "resources.Labour must be a mapping"),
        ({"Labour": {"usage": 1}}, "resources.Labour has no limit"),
        ({"Labour": {"usage": 1, "totl": 2}}, "resources.Labour: unknown key 'totl'; did you mean 'total'"),
        ({"Labour": LABOUR | {"usage": [1, -2]}}, "resources.Labour.usage of product Flange is -2; it cannot be"),
        ({"Labour": LABOUR | {"capacity": [1]}}, "resources.Labour.capacity has 1 entries"),
        ({"Labour": LABOUR | {"total": [1, 2]}}, "resources.Labour.total is a list, not a number"),
    ],
)
def test_a_bad_resource_is_named(resources, message):
    with pytest.raises(InputError, match=message):
        plant().replace(resources=resources)


def test_resources_change_only_by_assignment_and_survive_copies(tmp_path):
    given = dict(STEEL)
    problem = plant(Steel=given, Labour=LABOUR)
    given["total"] = 0
    with pytest.raises(TypeError):
        problem.resources["Steel"]["total"] = 0
    (tmp_path / "plant.json").write_text(json.dumps(keywords_of(problem), default=lambda axis: axis.names))
    copies = (
        pickle.loads(pickle.dumps(problem)),
        problem.replace(resources=problem.resources),
        read(tmp_path / "plant.json"),
    )
    assert {copy.fingerprint() for copy in copies} == {problem.fingerprint()}
    problem.resources = {"Steel": STEEL | {"total": 40}}
    assert not problem.check([[10, 0], [10, 0]]).broken and problem.fingerprint() != copies[0].fingerprint()


def test_tables_are_matched_by_their_labels():
    pandas = pytest.importorskip("pandas")
    problem = plant(
        Labour={"usage": pandas.Series({"Flange": 2, "Shaft": 1}), "capacity": pandas.Series({"Mill": 9, "Lathe": 20})}
    )
    assert problem.fingerprint() == plant(Labour=LABOUR | {"capacity": [20, 9]}).fingerprint()


@pytest.mark.parametrize("exact", [True, False])
def test_each_pool_has_its_price_and_its_place_among_the_bottlenecks(exact):
    result = solve(plant(Labour=LABOUR | {"capacity": [99, None]}, Steel=STEEL), exact=exact, **QUICK)
    assert (result.objective, result.bottlenecks, result.worth) == (32, ["Steel"], [0, 0])
    assert result.resources == [
        {"resource": "Labour", "machine": "Lathe", "used": 24, "limit": 99, "worth": 0},
        {"resource": "Steel", "machine": None, "used": 34, "limit": 34, "worth": 2},
    ]
    view = kind_of(result.problem).view(result)
    assert view.notes()[0].startswith("Bottleneck: Steel. One more unit of Steel is worth")
    assert view.tables()[1].rows[1] == ["Steel", "all together", 34, 34, 1, 2]


@pytest.mark.parametrize(
    ("parts", "reason", "amounts"),
    [
        (STEEL | {"total": 17}, "Labour is short by at least 3: the demand needs 20 at best, and the total is 17.", 3),
        (LABOUR | {"capacity": 14}, "Lathe and Mill are short of Labour by at least 2: the demand needs 30", 2),
        ({"usage": [3, 0], "capacity": 12}, "2 short of its demand of 10. It runs out of Labour.", 6),
        (
            {"usage": [3, 0], "capacity": [2, 1]},
            "Lathe, where a lot of 1 needs 3 of Labour, and the capacity is 2.",
            27,
        ),
        ({"usage": [[1, 4]] * 2, "capacity": [12, 16]}, "too little Labour on Lathe and Mill, however the work", 4),
    ],
)
def test_a_resource_that_is_short_is_named_with_what_would_mend_it(parts, reason, amounts):
    result = solve(plant(Labour=parts), **QUICK)
    assert result.status == "infeasible" and reason in result.reasons[0]
    more, less = result.remedies
    assert (more["resource"], sum(more["amounts"].values()), less["change"]) == ("Labour", amounts, "demand")
    assert any(note.startswith("Add Labour and it fits: ") for note in kind_of(result.problem).view(result).notes())


def test_a_resource_that_the_proof_does_not_need_is_not_blamed():
    short = {"usage": [[1, 4]] * 2, "capacity": [12, 16]}
    result = solve(plant(Steel=STEEL, Labour=short), **QUICK)
    assert result.reasons == ["There is too little Labour on Lathe and Mill, however the work is shared out."]
    remedy = "Add Labour and it fits: 8 on Mill and 2 on Lathe, 10 in all (the least possible)."
    assert remedy in kind_of(result.problem).view(result).notes()


def test_the_terminal_and_the_plots_show_the_resources_of_open_machines():
    problem = plant(Labour={"usage": 1, "capacity": 30}, Steel=STEEL).replace(open_cost=[100, 1])
    view = kind_of(problem).view(solve(problem, **QUICK))
    text = " ".join(summary(view, 80, 40).split())
    assert "Labour Mill 20 30 66.7% 0 Steel all together 20 34" in text and "Labour Lathe" not in text
    for name, rows in {"loads": ["Mill"], "resources": ["Labour on Mill", "Steel"]}.items():
        view.charts()[name].draw(ax := Figure().subplots())
        assert [label.get_text() for label in ax.get_yticklabels()] == rows


def test_with_a_function_a_start_and_a_checkpoint(tmp_path):
    """The function is a cost by pair, so the optimum is known. The start overdraws both resources."""
    problem = plant(Labour=LABOUR, Steel=STEEL).replace(open_cost=[5, 9])
    extra = np.array([[3, 0], [0, 1]])

    def cost(quantities):
        assert not problem.check(quantities).broken
        return (quantities * extra).sum()

    hidden, options = problem.replace(extra_cost=cost), {"seed": 1, "checkpoint": tmp_path / "run"}
    solve(hidden, max_evaluations=10, start=[[10, 0], [10, 0]], **options)
    assert solve(hidden, max_evaluations=200, **options).objective == optimum(
        problem.replace(cost=problem.cost + extra)
    )
    with pytest.raises(InputError, match="another problem"):
        solve(hidden.replace(resources={"Steel": STEEL}), max_evaluations=200, **options)


def test_the_bound_prices_every_pool():
    problem = Allocation(**generate("resources-40x5-s1")).replace(setup_cost=0, setup_usage=0)
    assert problem.search().bound == pytest.approx(relaxation(problem), abs=1)
    assert problem.search().bound > problem.replace(resources=None).search().bound


def test_the_search_alone_keeps_them_and_comes_near_the_bound():
    problem = Allocation(**generate("resources-60x6-s1"))
    result = solve(problem, exact=False, **QUICK)
    assert problem.check(result.quantities) == (result.objective, []) and result.gap < 0.02


def test_the_printed_rules_keep_them():
    result = solve(plant(Labour=LABOUR, Steel=STEEL), paper=True, generations=60, seed=1)
    assert result.objective == solve(result.problem, **QUICK).objective == 36
    assert np.dot([2, 1], np.sum(result.quantities, axis=0)) <= 34
