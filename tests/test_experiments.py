import pickle
from functools import partial, wraps
from io import BytesIO

import numpy as np
import pytest
from matplotlib.figure import Figure

from deap_alloc import Allocation, Result, experiment, experiments, make_toolbox, solve
from deap_alloc.errors import InputError
from deap_alloc.report import plot_experiment

FIELDS = {"demand": [30, 10, 21], "capacity": [40] * 3}
FIGURES = [[4, 7, 3], [5, 2, 6], [7, 5, 2]]
PLANT, PROFIT = Allocation(**FIELDS, cost=FIGURES), Allocation(**FIELDS, profit=FIGURES)
SHORT = {"max_evaluations": 30, "workers": 1}


def wear(quantities, rate=1.0):
    return rate * (quantities**2).sum()


@pytest.fixture
def scripted(monkeypatch):
    """Run an experiment whose runs are given: each is an objective, a curve, or None for no plan."""

    @wraps(solve)
    def replay(problem, *, start, seed, toolbox):
        run = start[seed - 1]
        curve = [] if run is None else run if isinstance(run, list) else [(1, run)]
        status, objective = ("feasible", curve[-1][1]) if curve else ("unknown", None)
        return Result(status, objective, None, 1, 50, 0.5, seed, [], {}, problem, curve=curve)

    def scripted(runs, problem=PLANT):
        variants = {name: {"start": script} for name, script in runs.items()}
        return experiment(problem, variants, len(next(iter(runs.values()))))

    monkeypatch.setattr(experiments, "solve", replay)
    return scripted


@pytest.mark.parametrize("plant", [PLANT, PROFIT], ids=["cost", "profit"])
def test_each_run_is_that_of_solve_on_its_seed(plant):
    problem, seeds = plant.replace(extra_cost=wear), [7, 0, 3]
    variants = {"one call": SHORT | {"max_evaluations": 1}, "more": SHORT}
    found = experiment(problem, variants, np.array(seeds))
    assert list(found) == list(variants)
    for name, keywords in variants.items():
        alone = [solve(problem, seed=seed, **keywords) for seed in seeds]
        assert [(run.seed, run.curve) for run in found[name].results] == [(run.seed, run.curve) for run in alone]
        assert found[name].mean == pytest.approx(np.mean([run.objective for run in alone]))
        assert found[name].curve[-1][1:] == pytest.approx((found[name].mean, *found[name].interval))
    assert (found["more"].wins, found["more"].losses, found["more"].p_value) == (3, 0, 0.25)
    assert (found["more"].difference > 0) == problem.maximize
    assert str(pickle.loads(pickle.dumps(found))) == str(found)


def test_each_run_starts_from_the_toolbox_as_it_was_given():
    counts = []

    class Learner:
        calls = 0

        def __call__(self, individual):
            counts.append(self.calls)
            self.calls += 1
            return (individual,)

    problem = PLANT.replace(extra_cost=partial(wear, rate=2))  # A copy of this function would not equal it.
    toolbox, learner = make_toolbox(problem, paper=True), Learner()
    toolbox.register("mutate", learner)
    experiment(problem, {"own": {"toolbox": toolbox, "generations": 2, "population": 4, "workers": 1}}, 3)
    assert counts.count(0) == 3 and learner.calls == 0


def test_the_table(scripted):
    found = scripted({"first": [10, 12, 14, 16, 18, 20], "second": [9, 11, 13, 15, 17, 16]})
    assert str(found).splitlines() == [
        "Variant  Calls   Mean    95% interval  Difference  Wins  Losses      p",
        "first       50  15.00  11.07 to 18.93",
        "second      50  13.50  10.27 to 16.73       -1.50     6       0  0.031",
        "",
        "6 seeds; lower is better. Each variant is compared with 'first'.",
    ]
    frame = found.to_frame()
    row = {"runs": 6, "plans": 6, "evaluations": 50, "seconds": 0.5, "mean": 13.5, "low": 10.265, "high": 16.735}
    row |= {"difference": -1.5, "wins": 6, "losses": 0, "p_value": 1 / 32}
    assert frame.loc["second"].to_dict() == pytest.approx(row, abs=1e-3)
    assert np.isnan(frame.p_value["first"])


def test_one_variant_is_compared_with_nothing(scripted):
    lines = [
        "Variant  Calls  Mean  95% interval",
        "only        50     0        0 to 0",
        "",
        "2 seeds; higher is better.",
    ]
    assert str(scripted({"only": [0, 0]}, PROFIT)).splitlines() == lines


def test_ties_and_zero_variance(scripted):
    found = scripted({"first": [0.3] * 3, "rounded": [0.1 + 0.2] * 3, "worse": [1.3] * 3})
    assert found["first"].interval == (0.3, 0.3) and found["first"].p_value is None
    tied = found["rounded"]
    assert (tied.difference, tied.wins, tied.losses, tied.p_value) == (0, 0, 0, 1)
    assert (found["worse"].losses, found["worse"].p_value) == (3, 0.25)
    assert "p cannot be below 0.25" in str(found)


@pytest.mark.parametrize("problem", [PLANT, PROFIT], ids=["cost", "profit"])
def test_a_run_with_no_plan_loses_and_is_reported(scripted, problem):
    found = scripted({"first": [5] * 6 + [None], "lucky": [5] + [None] * 6, "never": [None] * 7}, problem)
    lucky, never = found["lucky"], found["never"]
    assert (lucky.plans, lucky.mean, lucky.interval, lucky.difference, lucky.losses) == (1, 5, None, 0, 5)
    assert (never.mean, never.difference, never.curve, never.wins, never.p_value) == (None, None, [], 0, 1 / 32)
    assert "'first' found no plan on 1 seed (7), which its mean leaves out." in str(found)
    assert "'never' found no plan on 7 seeds" in str(found)
    assert found.to_frame().plans.tolist() == [6, 1, 0]
    legend = plot_experiment(found, Figure().subplots()).get_legend()
    assert legend.get_texts()[2].get_text() == "never (0 of 7 runs found a plan)"


def test_an_infeasible_problem_has_a_table_and_no_plot():
    found = experiment(PLANT.replace(capacity=[1] * 3), {"a": SHORT, "b": SHORT}, 2)
    assert [run.status for run in found["b"].results] == ["infeasible"] * 2
    assert "'b' found no plan on 2 seeds (1 and 2)." in str(found)
    with pytest.raises(InputError, match="no run of this experiment found a plan"):
        plot_experiment(found)
    with pytest.raises(InputError, match="not a Result"):
        plot_experiment(found["a"].results[0])


def test_the_curve_starts_once_every_run_has_a_plan(scripted):
    found = scripted({"only": [[(1, 10), (5, 8), (5, 6)], [(3, 12), (9, 6)], None]})
    assert [point[:2] for point in found["only"].curve] == [(3, 11), (5, 9), (9, 6), (50, 6)]
    assert found["only"].curve[0][2:] == pytest.approx((11 - 12.706, 11 + 12.706), abs=1e-3)
    ax = Figure().subplots()
    assert plot_experiment(found, ax) is ax
    assert ax.lines[0].get_xydata().tolist() == [[3, 11], [5, 9], [9, 6], [50, 6]] and len(ax.collections) == 1


def test_names_are_drawn_as_typed(scripted, awkward):
    ax = plot_experiment(scripted({name: [1, 2] for name in awkward}), Figure().subplots())
    ax.figure.savefig(BytesIO())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == awkward


@pytest.mark.parametrize(
    ("variants", "seeds", "message"),
    [
        ({"a": {}, "b": {"seed": 1}}, 2, "variant 'b': seed: .* give them as `seeds`"),
        ({"a": {}, "b": {"checkpoint": "run"}}, 2, "variant 'b': checkpoint: "),
        ({"a": {}, "b": {"output": "plan.csv"}}, 2, "variant 'b': output: .* overwrite"),
        ({"a": {}, "b": {"generation": 5}}, 2, "variant 'b': 'generation' is not a keyword"),
        ({"a": {}, "b": {"population": 1}}, 2, "variant 'b': population: must be"),
        ({"a": {}, "b": "pso"}, 2, "variant 'b': must be a dict"),
        ({"a": {}, 8: {}}, 2, "variant 8: its name"),
        ({}, 2, "variants: give one or more"),
        ([{}], 2, "variants: give one or more"),
        *(({"a": {}}, seeds, "seeds: an interval needs 2") for seeds in (1, 0, -3, [5], [])),
        *(({"a": {}}, seeds, "seeds: each must be") for seeds in ([1, -1], [1, 2.5], [1, None], "10")),
        ({"a": {}}, 2.5, "seeds: must be a count"),
        ({"a": {}}, [1, 2, 1], "seeds: 1 is given twice"),
    ],
)
def test_bad_input_is_refused_before_any_run(variants, seeds, message):
    problem = PLANT.replace(extra_cost=lambda _: pytest.fail("a run has started"))
    with pytest.raises(InputError, match=f"^{message}"):
        experiment(problem, variants, seeds)


def test_an_error_in_a_run_names_its_variant():
    with pytest.raises(InputError, match=r"^variant 'b': toolbox: it was made for another problem"):
        experiment(PLANT, {"b": {"toolbox": make_toolbox(PROFIT)}})
