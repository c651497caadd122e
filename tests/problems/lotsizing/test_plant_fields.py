"""The fields of a bill of materials and of setups that carry over: their errors, and their recount."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from deap_alloc import LotSizing, read
from deap_alloc.chromosome import Layout, normalise, random_genes
from deap_alloc.errors import InputError
from deap_alloc.io.keywords import keywords_of
from deap_alloc.problems.lotsizing.kind import LOT_SIZING
from deap_alloc.problems.lotsizing.plant import genes_of

PLAIN = LotSizing([[1, 2], [3, 4], [0, 0]], [50, None], setup_cost=3, products=["A", "B", "C"], machines=["L1", "L2"])
BY_PRODUCT, BY_FAMILY = [[0, 1, 2], [3, 0, 4], [5, 6, 0]], [[7, 1], [2, 0]]
LABELLED = pd.DataFrame(BY_FAMILY, ["x", "y"], ["x", "y"])
ERRORS = {
    "the bill goes round in a circle: A takes A": {"components": [["A", "A", 1]]},
    "circle: A takes B takes C takes A": {"components": [["C", "A", 1], ["B", "C", 1], ["A", "B", 1]]},
    "entry 2: there is no product 'D'": {"components": [["A", "B", 1], ["A", "D", 1]]},
    r"entry 1: must be \[parent, component, amount\]": {"components": [["A", "B"]]},
    "the amount of B in A is missing": {"components": [["A", "B", None]]},
    "the amount of B in A is -1": {"components": [["A", "B", -1]]},
    "the requirement of product B is": {"components": [["A", "B", 1e20]]},
    "lead_time of product B is 1.5; it must be a whole number": {"lead_time": [0, 1.5, 0]},
    "receipts of product C is -1": {"receipts": [0, 0, -1]},
    "carry_over is 'yes'": {"carry_over": "yes"},
    "initial_product of machine L2 is 'D'": {"carry_over": True, "initial_product": ["A", "D"]},
    "changeover has 2 rows for 3 products": {"changeover": BY_FAMILY},
    "changeover has 3 entries, but needs one a machine": {"changeover": [BY_PRODUCT] * 3},
    "the rows have no names; give families": {"changeover": BY_FAMILY, "family": ["x", "y", "x"]},
    "family of product C is 'z'": {"changeover": LABELLED, "family": ["x", "y", "z"]},
    "family of product C is missing": {"changeover": BY_FAMILY, "family": [0, 1, None]},
    "has 2 rows, but families has 1 name": {"changeover": BY_FAMILY, "family": 0, "families": ["x"]},
    "their sizes differ": {"changeover": BY_FAMILY, "changeover_cost": BY_PRODUCT, "family": 0},
}
CHANGES = {
    "components": {"components": [["A", "C", 2]]},
    "amount": {"components": [["A", "C", 0.5]]},
    "lead time": {"lead_time": [0, 0, 1]},
    "receipts": {"receipts": [[0, 0], [0, 0], [1, None]]},
    "carry over": {"carry_over": True},
    "initial": {"carry_over": True, "initial_product": [None, "B"]},
    "time": {"changeover": BY_PRODUCT},
    "cost": {"changeover_cost": BY_PRODUCT},
    "own table": {"changeover": [None, BY_PRODUCT]},
    "families": {"changeover": LABELLED, "family": ["x", "y", "x"]},
    "other families": {"changeover": BY_FAMILY, "family": [0, 1, 1]},
}


@pytest.mark.parametrize("message", ERRORS)
def test_bad_fields_are_named(message):
    with pytest.raises(InputError, match=message):
        PLAIN.replace(**ERRORS[message])


def test_a_refused_assignment_changes_nothing():
    problem = PLAIN.replace(components=[["A", "B", 1]])
    with pytest.raises(InputError, match="circle"):
        problem.components = [*problem.components, ("B", "A", 1)]
    assert problem.components == ((0, 1, 1),)
    problem.changeover = BY_PRODUCT
    assert problem.carry_over and not PLAIN.carry_over


@pytest.mark.parametrize("field", ["initial_product", "family", "families"])
def test_a_field_with_no_effect_is_told(field, said):
    PLAIN.replace(**{field: ["A", "B"] if field == "families" else "A"}).replace(holding_cost=1)
    assert said().count(f"{field} has no effect") == 1


def test_frames_go_by_their_labels():
    problem = PLAIN.replace(
        components=pd.DataFrame({"Qty": [2], "Component": ["C"], "Parent": ["A"]}),
        initial_product=pd.Series({"L2": "A", "L1": None}),
        family=pd.Series({"C": "y", "B": "x", "A": "x"}),
        changeover=BY_FAMILY,
        changeover_cost=[None, LABELLED.iloc[::-1, ::-1]],
    )
    assert (problem.components, problem.initial_product) == (((0, 2, 2),), (None, 0))
    assert (problem.families, problem.family) == (["y", "x"], (1, 1, 0))
    assert problem.changeover_cost.tolist() == [[[0, 0], [0, 0]], [[0, 2], [1, 7]]]


@pytest.mark.parametrize("family", [["y", "x", "y"], [1, 0, 1]], ids=["names", "places"])
def test_families_keep_their_meaning_until_a_table_comes(family):
    assert PLAIN.replace(family=family).replace(changeover=LABELLED).family == (1, 0, 1)


def test_only_the_new_fields_change_a_fingerprint():
    released = "a051edd941760cd7", "a9108da51601c9c5"
    assert (PLAIN.fingerprint()[:16], PLAIN.frozen([[[1, 2], [0, 0]]] * 3, 1).fingerprint()[:16]) == released
    assert PLAIN.replace(components=[], lead_time=0, receipts=0, carry_over=False).fingerprint() == PLAIN.fingerprint()
    prints = {PLAIN.replace(**fields).fingerprint() for fields in ({}, *CHANGES.values())}
    assert len(prints) == len(CHANGES) + 1


@pytest.mark.parametrize("name", CHANGES)
def test_the_fields_survive_json_and_pickles(name, tmp_path):
    problem = PLAIN.replace(**CHANGES[name])
    (tmp_path / "a.json").write_text(json.dumps(keywords_of(problem)))
    twins = read(tmp_path / "a.json"), pickle.loads(pickle.dumps(problem)), problem.replace()
    assert {twin.fingerprint() for twin in twins} == {problem.fingerprint()}


def test_an_old_pickle_takes_the_new_fields():
    result = pickle.loads((Path(__file__).parents[2] / "stored" / "small-lots-result.pickle").read_bytes())
    assert result.problem.check(result.quantities) == (result.objective, [])
    assert list(result.to_frame()) == ["period", "product", "machine", "quantity"]
    assert LOT_SIZING.view(result).tables() and result.problem.pegging(result.quantities)
    assert result.problem.replace(carry_over=True).check(result.quantities).objective < result.objective


BIKES = LotSizing(
    [[0, 4, 4], [0, 0, 3]],
    None,
    products=["Bike", "Wheel"],
    components=[["Bike", "Wheel", 2]],
    lead_time=[0, 1],
    receipts=[[0, 0, 0], [0, 3, 0]],
    holding_cost=[10, 1],
)


@pytest.mark.parametrize(
    ("bikes", "wheels", "cost", "broken"),
    [
        ([0, 4, 4], [5, 11, 0], 0, []),
        ([0, 5, 3], [16, 0, 0], 10 + 9, []),
        ([0, 4, 4], [4, 11, 0], 0, ["Wheel: the lots of T2 draw 1 more of it than is in stock"]),
        ([0, 4, 4], [5, 10, 0], 0, ["Wheel: demand is not met in T3: it is 1 short"]),
        ([0, 4, 4], [5, 11, 1], 0, ["1 of Wheel on M1 in T3: it would arrive after the last period"]),
    ],
    ids=["just in time", "early", "missing", "spares", "too late"],
)
def test_a_bill_by_hand(bikes, wheels, cost, broken):
    assert BIKES.check([[bikes], [wheels]]) == (cost, broken)


def test_parents_draw_ahead_of_a_backlog():
    problem = LotSizing([[0, 1], [5, 0]], None, components=[[0, 1, 2]], backlog_cost=[None, 1], shortage_cost=[None, 3])
    assert problem.check([[[0, 1]], [[0, 2]]]) == (5 + 5 + 15, [])


LINE = LotSizing(
    [[2, 0, 2], [2, 0, 0], [0, 0, 2]],
    100,
    products=["A", "B", "C"],
    setup_cost=[100, 200, 400],
    setup_usage=10,
    initial_product="A",
    family=[0, 0, 1],
    changeover=BY_FAMILY,
    changeover_cost=[[5, 20], [40, 0]],
    resources={"Crew": {"setup_usage": 1, "total": 2}},
)


@pytest.mark.parametrize(
    ("sequence", "cost", "loads", "broken"),
    [
        (["AB", "", "AC"], 205 + 105 + 420, [21, 0, 32], []),
        (["AB", "A", "AC"], 205 + 105 + 420, [21, 17, 15], []),
        (["ABC", "", "CA"], 205 + 420 + 140, [32, 0, 16], []),
        (["BA", "", "AC"], 205 + 105 + 420, [38, 0, 15], []),
        (["AB", "C", "AC"], 1185, [21, 11, 27], ["the setup for C on M1 in T2 is followed by no lot of that product"]),
        (["A", "", "AC"], 420, [4, 0, 15], ["2 of B on M1 in T1 is not in that machine's sequence"]),
        (["BAC", "", "CA"], 870, [49, 0, 16], ["too much Crew in T1 is used: 3, its total is 2"]),
    ],
    ids=["plain", "idle period", "early setup", "linked", "idle setup", "unlisted", "crew"],
)
def test_setups_by_hand(sequence, cost, loads, broken):
    plan = {"quantities": LINE.demand[:, None], "sequence": [list(map(list, sequence))]}
    assert LINE.check(plan) == (cost, broken)
    assert LINE.describe(plan)["loads"] == [loads]


def random_problem(rng):
    def some(figure, chance=0.5):
        return figure if rng.random() < chance else None

    return LotSizing(
        rng.integers(0, 3, (3, 3)),
        [rng.integers(12, 40), some(30)],
        np.where(rng.random((3, 2, 3)) < 0.1, np.nan, rng.integers(0, 3, (3, 2, 3))),
        setup_cost=rng.integers(0, 9, (3, 2, 3)),
        setup_usage=rng.integers(0, 3, 3),
        holding_cost=[3, 2, 1],
        initial_stock=rng.integers(0, 9, 3),
        shortage_cost=some(9, 0.8),
        backlog_cost=some(2),
        components=some([[0, 1, 1], [0, 2, 0.5], [1, 2, 1]], 0.7),
        lead_time=rng.integers(0, 2, 3),
        receipts=some(rng.integers(0, 3, (3, 3))),
        changeover=some(rng.integers(0, 4, (2, 3, 3))),
        changeover_cost=some(rng.integers(0, 9, (3, 3))),
        initial_product=[some(1), None],
        resources=some({"Crew": {"usage": 0.1, "setup_usage": 1, "total": 4}}, 0.3),
        rules=some([{"of": "load", "each": "period", "max": 8, "penalty": 2}], 0.3),
    )


def test_evaluate_agrees_with_the_recount_on_random_plans():
    rng, legal = np.random.default_rng(1), 0
    for trial in range(400):
        if trial % 10 == 0:
            problem = random_problem(rng)
        plant, layout = problem.plant, Layout.of(problem.segments)
        normalise(genes := random_genes(layout, trial), *layout)
        if trial % 5:  # Few chromosomes that are drawn blindly are legal.
            count = len(plant.slots)
            lots = rng.integers(0, 3, count) * (rng.random(count) < 0.5) * (plant.slots["most"] > 0)
            genes[:count] = genes_of(plant, np.resize(lots, plant.size))[:count]
            genes = np.minimum(genes, np.repeat(layout.limits, np.diff(layout.starts)))
        (objective, violation), verdict = problem.evaluate(genes), problem.check(plan := problem.decode(genes))
        assert bool(violation) == bool(verdict.broken)
        if not violation:
            legal += 1
            assert objective == pytest.approx(verdict.objective)
            again = problem.decode(problem.encode(plan))
            assert (again.tolist(), getattr(again, "sequence", 0)) == (plan.tolist(), getattr(plan, "sequence", 0))
            if trial % 10 == 3:
                problem = problem.frozen(plan, 1)
    assert legal > 80
