"""Stating and recounting linear rules, stock limits, prices and null limits. Every value is worked out by hand."""

import json
import math
import pickle

import numpy as np
import pytest

from deap_alloc import Allocation, LotSizing
from deap_alloc.errors import InputError

PLANT = {
    "products": ["Desk", "Shelf"],
    "machines": ["Saw", "Mill", "Drill"],
    "demand": [10, 6],
    "capacity": [40, 40, 40],
    "cost": 0,
    "usage": [2, 3],
    "setup_usage": 1,
    "shortage_cost": 0,
}
PLAN = [[7, 2, 0], [0, 4, 0]]  # Its loads are [[15, 5, 0], [0, 13, 0]], and it leaves [1, 2] unmet.
WEEKS = {
    "products": ["Cap", "Lid"],
    "machines": ["Press", "Mould"],
    "periods": ["May", "June", "July"],
    "demand": [[2, 3, 4], [1, 5, 1]],
    "capacity": 40,
    "usage": [2, 3],
    "setup_usage": 1,
    "shortage_cost": 0,
}
LOTS = [[[6, 0, 0], [0, 0, 3]], [[4, 0, 0], [0, 0, 2]]]  # Its stock is [[4, 1, 0], [3, 0, 1]], and 2 lids are lost.
MIX = {"cost": None, "profit": [[5] * 3, [1] * 3], "demand": [None, 6], "shortage_cost": [None, 0]}


def plant(*rules, **fields):
    return Allocation(**PLANT | {"rules": rules or None} | fields)


def weeks(*rules, **fields):
    return LotSizing(**WEEKS | {"rules": rules or None} | fields)


def cases(names, table):
    return pytest.mark.parametrize(names, table.values(), ids=list(table))


PLANT_SUMS = {
    "quantity": ({"of": "quantity"}, 13),
    "lots": ({"of": "lots"}, 3),
    "load": ({"of": "load"}, 33),
    "unmet": ({"of": "unmet"}, 3),
    "open": ({"of": "open"}, 2),
    "by name": ({"of": "quantity", "products": ["Desk"], "machines": ["Mill", "Drill"]}, 2),
    "by place": ({"of": "load", "machines": np.array([1])}, 18),
    "by both": ({"of": "lots", "machines": [1, "Saw"]}, 3),
    "one alone": ({"of": "unmet", "products": "Shelf"}, 2),
    "keys of a mapping": ({"of": "quantity", "products": {"Shelf": 1}.keys()}, 4),
    "none picked": ({"of": "quantity", "products": []}, 0),
    "one weight": ({"of": "quantity", "weight": 0.5}, 6.5),
    "weight by product": ({"of": "quantity", "weight": [2, -1]}, 14),
    "weight by pair": ({"of": "lots", "weight": [[1, 10, 100], [1000, 10000, 0]]}, 10011),
    "weight by machine": ({"of": "open", "weight": [1, 10, 100]}, 11),
    "null weight": ({"of": "quantity", "weight": [None, 10]}, 49),
    "weight before picks": ({"of": "quantity", "weight": [100, 3], "products": ["Shelf"]}, 12),
    "nulls": ({"of": "quantity", "products": None, "machines": math.nan, "weight": None, "each": None}, 13),
}
WEEKS_SUMS = {
    "quantity": ({"of": "quantity"}, 15),
    "lots": ({"of": "lots"}, 4),
    "load": ({"of": "load"}, 40),
    "stock": ({"of": "stock"}, 9),
    "unmet": ({"of": "unmet"}, 2),
    "open": ({"of": "open"}, 2),
    "periods": ({"of": "stock", "periods": ["July", 1]}, 2),
    "lost in its period": ({"of": "unmet", "periods": "June"}, 2),
    "weight by product": ({"of": "stock", "weight": [1, 10]}, 45),
    "weight by period": ({"of": "open", "weight": [[1, 2, 4], [8, 16, 32]]}, 33),
    "weight by pair": ({"of": "quantity", "weight": [[1, 10], [0, 100]]}, 236),
}


@cases("rule, total", PLANT_SUMS)
def test_what_a_rule_adds_up_in_an_allocation(rule, total):
    assert plant(rule | {"max": 0, "penalty": 1}).check(PLAN) == (total, [])


@cases("rule, total", WEEKS_SUMS)
def test_what_a_rule_adds_up_over_periods(rule, total):
    assert weeks(rule | {"max": 0, "penalty": 1}).check(LOTS) == (total, [])


def test_a_backlog_is_no_stock_and_is_unmet_only_at_the_end():
    stock, unmet = ({"of": of, "products": "Lid", "max": 0, "penalty": 1} for of in ("stock", "unmet"))
    assert weeks(stock, backlog_cost=0).check(LOTS).objective == 3
    assert weeks(unmet, backlog_cost=0).check(LOTS).objective == 1


@cases(
    "limits, excess",
    {
        "each machine": ({"each": ["machine"], "max": 5}, 2 + 1),
        "both sides": ({"each": "machine", "min": 4, "max": 6}, 1 + 4),
        "an array": ({"each": ["product"], "min": [10, 7]}, 1 + 3),
        "a null limit": ({"each": ["product"], "min": [None, 7], "max": [8, None]}, 1 + 3),
        "as picked": ({"each": ["machine"], "machines": ["Mill", "Saw"], "max": [0, 7]}, 6),
        "products first": ({"each": ["machine", "product"], "max": [[6, 2, 0], [0, 1, 0]]}, 1 + 3),
        "a short array": ({"each": ["product", "machine"], "max": [1, 4]}, 6 + 1),
    },
)
def test_a_penalty_is_paid_for_each_unit_in_each_row(limits, excess):
    rule = {"of": "quantity", "penalty": 10} | limits
    assert plant(rule).check(PLAN) == (10 * excess, [])
    assert plant(rule, cost=None, profit=1).check(PLAN) == (13 - 10 * excess, [])


def test_labels_are_matched():
    pd = pytest.importorskip("pandas")
    weight = pd.DataFrame({"Drill": [0, 0], "Mill": [100, 10], "Saw": [0, 1]}, index=["Shelf", "Desk"])
    rule = {"of": "quantity", "weight": weight, "each": "product", "max": pd.Series({"Shelf": 399, "Desk": 20})}
    assert plant(rule | {"penalty": 1}).check(PLAN).objective == 7 + 1
    with pytest.raises(InputError, match="max has an entry for 'Desk', which is no picked product"):
        plant(rule | {"products": ["Shelf"]})


def test_each_broken_row_is_named():
    apart = {"name": "Apart", "of": "lots", "each": ["machine", "period"], "periods": ["July", "June"], "max": 1}
    assert weeks(apart, {"of": "stock", "min": 10}).check(LOTS).broken == [
        "Apart on Mould in July is not kept: it comes to 2, and its maximum is 1",
        "Rule 2 is not kept: it comes to 9, and its minimum is 10",
    ]


@pytest.mark.parametrize("unit", [1e-9, 0.1, 1e9], ids=["tiny", "tenth", "huge"])
def test_rounding_is_allowed_but_not_one_batch(unit):
    rule = {"of": "quantity", "weight": unit}
    assert not plant(rule | {"min": 13 * unit, "max": 13 * unit}).check(PLAN).broken
    assert plant(rule | {"max": 12.99 * unit}).check(PLAN).broken


def test_stock_limits():
    assert weeks(min_stock=[[4, 1, None], [0, 0, 2]], max_stock=[3, None]).check(LOTS).broken == [
        "Minimum stock of Lid in July is not kept: it comes to 1, and its minimum is 2",
        "Maximum stock of Cap in May is not kept: it comes to 4, and its maximum is 3",
    ]
    assert weeks(min_stock=2, min_stock_cost=[10, 1]).check(LOTS) == (10 * (1 + 2) + (2 + 1), [])
    objective, broken = weeks(min_stock=1, min_stock_cost=[10, None]).check(LOTS)
    assert (objective, len(broken)) == (10, 1)


def test_resources_over_periods():
    crew = {"usage": [1, 2], "setup_usage": 0.5, "capacity": [[15, 0, 0], [0, 0, 7]], "total": [14, 0, None]}
    assert weeks(resources={"Crew": crew}).check(LOTS).broken == [
        "too much Crew on Mould in July is used: 8, its capacity is 7",
        "too much Crew in May is used: 15, its total is 14",
    ]


def test_a_price_is_earned_on_what_is_delivered():
    problem = weeks(price=[10, 100], cost=1, holding_cost=2)
    assert problem.maximize
    assert problem.check(LOTS).objective == 9 * 10 + 5 * 100 - 15 - 2 * 9
    assert problem.replace(price=None).check(LOTS).objective == 15 + 2 * 9


def test_a_null_capacity_is_no_limit():
    assert plant(capacity=[None, 17, 0]).check(PLAN).broken == ["Mill is overloaded: its load is 18, its capacity 17"]
    assert not weeks(capacity=[None, [0, 0, None]]).check(LOTS).broken
    assert not weeks(capacity=None).check(LOTS).broken


@cases(
    "limit",
    {
        "capacity": {"capacity": [61, 40, 40]},
        "resource": {"resources": {"Oak": {"usage": 1, "total": 30}}},
        "rule": {"rules": [{"of": "quantity", "max": 30}]},
        "penalty above the profit": {"rules": [{"of": "quantity", "max": 30, "penalty": 6}]},
    },
)
def test_a_null_demand_is_as_many_as_a_limit_allows(limit):
    problem, plan = plant(**MIX | {"capacity": None} | limit), [[30, 0, 0], [0, 0, 0]]
    assert problem.check(plan) == (150, [])
    assert problem.decode(problem.encode(plan)).tolist() == plan


@cases(
    "make, fields, message",
    {
        "NaN capacity": (plant, {"capacity": [1, math.nan, 1]}, "capacity of machine Mill is missing"),
        "NaN capacity in periods": (weeks, {"capacity": [1, math.nan]}, "capacity of machine Mould is missing"),
        "NaN demand": (plant, MIX | {"demand": [math.nan, 6]}, "demand of product Desk is missing"),
        "null demand with costs": (plant, {"demand": [None, 6]}, "demand of product Desk is missing"),
        "null demand in periods": (weeks, {"demand": [[1, None, 1]] * 2, "price": 1}, "Cap on period June is missing"),
        "endless": (plant, MIX | {"capacity": [9, None, 9]}, "Desk is null.* nothing limits them on Mill"),
        "endless at a small penalty": (
            plant,
            MIX | {"capacity": None, "rules": [{"of": "quantity", "max": 3, "penalty": 4}]},
            "nothing limits them",
        ),
        "one rule alone": (plant, {"rules": {"of": "lots", "max": 1}}, "rules must be a list"),
        "a rule in words": (plant, {"rules": ["lots <= 1"]}, "rule 1: it is 'lots <= 1', not a mapping"),
        "no name": (plant, {"rules": [{"name": "", "of": "lots", "max": 1}]}, "rule 1: its name is ''"),
        "stock by machine": (weeks, {"rules": [{"of": "stock", "machines": [0], "max": 1}]}, "no axis 'machine'"),
        "unknown period": (weeks, {"rules": [{"of": "open", "periods": ["X"], "max": 1}]}, "are May, June and July"),
        "negative stock": (weeks, {"min_stock": [0, -1]}, "min_stock of product Lid is -1; it cannot be negative"),
        "negative price": (weeks, {"price": -1}, "price is -1"),
        "short total": (weeks, {"resources": {"Crew": {"total": [1, 2]}}}, "Crew.total has 2 entries.* period: 3"),
    },
)
def test_a_bad_field_is_refused(make, fields, message):
    with pytest.raises(InputError, match=message):
        make(**fields)


BAD_RULES = {
    "unknown key": ({"maximum": 3}, "unknown key 'maximum'; did you mean 'max'?"),
    "singular key": ({"product": "Desk"}, "did you mean 'products'?"),
    "no measure": ({"of": None}, "it does not say what it adds up"),
    "unknown measure": ({"of": "cost"}, "`of` is 'cost'; a rule adds up one of quantity, lots, load, unmet, open"),
    "two measures": ({"of": ["lots", "load"]}, "`of` is ['lots', 'load']"),
    "stock": ({"of": "stock"}, "an allocation has no stock"),
    "misspelt product": ({"products": ["Dsk"]}, "there is no product 'Dsk'; did you mean 'Desk'?"),
    "machine for product": ({"products": ["Saw"]}, "there is no product 'Saw'; the products are Desk and Shelf"),
    "place too high": ({"machines": [3]}, "there is no machine 3; give its name as a text, or its place from 0 to 2"),
    "negative place": ({"machines": [-1]}, "there is no machine -1"),
    "fractional place": ({"machines": [0.5]}, "there is no machine 0.5"),
    "mask": ({"products": [True, False]}, "there is no product True"),
    "null pick": ({"products": [None]}, "there is no product None"),
    "picked twice": ({"products": ["Desk", 0]}, "product Desk stands twice"),
    "periods": ({"periods": [0]}, "quantity runs by product and machine, and has no axis 'period'"),
    "open by product": ({"of": "open", "products": [0]}, "open runs by machine, and has no axis 'product'"),
    "unmet by machine": ({"of": "unmet", "each": ["machine"]}, "has no axis 'machine'"),
    "plural axis": ({"each": ["products"]}, "has no axis 'products'"),
    "array for an axis": ({"each": [np.arange(2)]}, "has no axis array"),
    "no limit": ({"max": None}, "it has no limit"),
    "NaN limit": ({"max": math.nan}, "it has no limit"),
    "min above max": ({"min": 6}, "min is 6; it is above the max"),
    "min above one max": ({"min": 6, "max": [7, 5], "each": "product"}, "min of product Shelf is 6; it is above"),
    "list without each": ({"max": [1, 2]}, "max is a list; give one number, or name in `each`"),
    "limits not as picked": ({"max": [1, 2], "each": "product", "products": [1]}, "needs one a picked product: 1"),
    "text limit": ({"max": "5"}, "max is '5', not a number"),
    "endless minimum": ({"min": math.inf, "max": None}, "min is inf"),
    "weight by machine": ({"weight": [1, 2, 3]}, "weight has 3 entries, but needs one a product: 2"),
    "weight as picked": ({"weight": [2], "products": ["Desk"]}, "a weight runs along whole axes"),
    "weight by name": ({"weight": {"Desk": 1}}, "weight is a mapping, not a number"),
    "ragged weight": ({"weight": [[1, 2, 3], 4]}, "weight of product Shelf: rows and single numbers are mixed"),
    "endless weight": ({"weight": [1, math.inf]}, "weight of product Shelf is inf"),
    "reward": ({"penalty": -1}, "penalty is -1; it cannot be negative"),
    "two penalties": ({"penalty": [1, 2], "each": "product"}, "penalty is a list, not a number"),
}


@cases("change, message", BAD_RULES)
def test_a_bad_rule_is_named_with_its_fault(change, message):
    with pytest.raises(InputError, match=r"^rule 2 \(Deal\): ") as raised:
        plant({"of": "lots", "max": 9}, {"name": "Deal", "of": "quantity", "max": 5} | change)
    assert message in str(raised.value)


def deal():
    return {"of": "quantity", "products": ["Desk"], "weight": np.array([2.0, 1]), "max": 10, "penalty": 1}


def test_rules_are_replaced_and_assigned():
    problem = plant(deal())
    assert problem.replace(capacity=[50] * 3).check(PLAN).objective == 8
    assert problem.replace(rules=None).check(PLAN).objective == 0
    problem.rules = [*problem.rules, {"of": "open", "max": 0, "penalty": 100}]
    assert problem.check(PLAN).objective == 208
    with pytest.raises(InputError, match="there is no product 'Desk'"):
        problem.products = ["Table", "Shelf"]
    assert problem.check(PLAN).objective == 208


def test_a_rule_cannot_change_behind_the_problem():
    rule = deal()
    problem = plant(rule)
    rule["max"], rule["weight"][0], rule["products"][0] = 0, 50, "Shelf"
    for twin in (problem, pickle.loads(pickle.dumps(problem))):
        assert twin.replace().check(PLAN).objective == twin.check(PLAN).objective == 8
        assert twin.fingerprint() == plant(deal()).fingerprint()
        with pytest.raises(TypeError):
            twin.rules[0]["max"] = 0
        with pytest.raises(ValueError, match="read-only"):
            twin.rules[0]["weight"][0] = 0


def test_different_problems_have_different_fingerprints():
    changes = [
        {},
        {"of": "lots"},
        {"max": 6},
        {"min": 1},
        {"min": 5, "max": None},
        {"penalty": 1},
        {"weight": [1, 2]},
        {"each": "product"},
        {"each": "machine"},
        {"products": [0]},
        {"products": [1]},
        {"products": [0, 1], "machines": [2]},
        {"products": [0], "machines": [1, 2]},
    ]
    problems = [plant(capacity=[first, 40, 40]) for first in (None, 39)]  # At 40, all demand fits, as with no limit.
    problems += [plant({"of": "quantity", "max": 5} | change) for change in changes]
    fields = [{}, {"price": 0}, {"price": 1}, {"min_stock": 1}, {"max_stock": 1}, {"min_stock": 1, "min_stock_cost": 1}]
    fields += [{"resources": {"Crew": {"usage": 1, key: 5}}} for key in ("capacity", "total")]
    problems += [weeks(**each) for each in fields]
    assert len({problem.fingerprint() for problem in problems}) == len(problems)


def test_a_problem_without_rules_keeps_the_fingerprint_of_older_checkpoints():
    assert plant(rules=[]).fingerprint().startswith("f4e1e2030d13f9e2")
    assert weeks(rules=[], resources={}).fingerprint().startswith("e15e4ea777e30e49")


def test_json_files(read_text):
    rules = [{"name": "Deal", "of": "quantity", "each": ["product"], "min": [None, 7], "penalty": 2, "weight": None}]
    mix = PLANT | MIX | {"capacity": [40, 40, None], "rules": [*rules, {"of": "load", "max": 99}]}
    assert read_text(json.dumps(mix), "mix.json").check(PLAN) == (49 - 2 * 3, [])
    stocked = WEEKS | {"rules": rules, "price": 1, "min_stock": 1, "min_stock_cost": 3}
    assert read_text(json.dumps(stocked), "weeks.json").check(LOTS) == (14 - 2 * 1 - 3 * 2, [])
    with pytest.raises(InputError, match=r"bad.json: rule 1: there is no machine 'Lathe'"):
        read_text(json.dumps(PLANT | {"rules": [{"of": "open", "machines": ["Lathe"], "max": 0}]}), "bad.json")
