"""What a result says of rules, stock limits and resources: with a plan, and with none."""

import json

import numpy as np
import openpyxl
import pytest

from deap_alloc import Allocation, LotSizing, solve
from deap_alloc.output.terminal import summary
from deap_alloc.problems.lotsizing.diagnosis.advice import _until
from deap_alloc.problems.production.diagnosis import gauges
from deap_alloc.problems.production.model import NOT_FOUND
from deap_alloc.problems.registry import kind_of

QUICK = {"generations": 3, "population": 4, "seed": 1, "workers": 1}
CONTRACT = {"name": "Contract", "of": "quantity", "products": ["Desk"], "min": 4}
WAREHOUSE = {"name": "Warehouse", "of": "stock", "each": ["period"], "max": 4}


def mix(**fields):
    """A chair earns 3 for each unit of wood, and a desk 2."""
    wood = {"Wood": {"usage": [1, 2], "total": 20}}
    stated = {"profit": [[3], [4]], "products": ["Chair", "Desk"], "resources": wood, "shortage_cost": 0}
    return Allocation([None, 9], [None], **stated | fields)


def months(**fields):
    """It is 4 cheaper to make June's demand in May."""
    stated = {"cost": [[[1, 6]]], "holding_cost": 1, "periods": ["May", "June"], "capacity": 20}
    return LotSizing([[5, 10]], **stated | fields)


def view_of(result):
    return kind_of(result.problem).view(result)


@pytest.mark.parametrize("exact", [True, False])
def test_a_product_mix_has_its_resources_and_rules_first(exact):
    result = solve(mix(rules=[CONTRACT]), exact=exact, **QUICK)
    assert (result.objective, result.bottlenecks, result.worth_estimated) == (52, ["Wood", "Contract"], not exact)
    row = {"name": "Contract", "rule": "Contract", "product": None, "machine": None, "total": 4, "min": 4, "max": None}
    assert result.rules == [row | {"broken_by": 0, "cost": 0, "worth": pytest.approx(2, abs=0.01)}]
    view = view_of(result)
    assert [table.title for table in view.tables()] == ["Resources", "Rules", "Machines"]
    text = summary(view, 100, 40)
    assert "Unmet" not in text and "no limit" in text and "One more unit of Wood is worth" in text


@pytest.mark.parametrize("exact", [True, False])
def test_a_row_over_periods_has_its_worth(exact):
    result = solve(
        months(rules=[WAREHOUSE], resources={"Crew": {"usage": 2, "total": [40, None]}}), exact=exact, **QUICK
    )
    assert result.bottlenecks == ["Warehouse in May"]
    assert [row["worth"] for row in result.rules] == [4 if exact else None, 0]
    assert result.resources == [
        {"resource": "Crew", "machine": None, "period": "May", "used": 18, "limit": 40, "worth": 0}
    ]
    assert view_of(result).notes()[-1].endswith("Loosening Warehouse in May by one unit is worth 4.") == exact


def test_the_price_of_a_shared_warehouse_is_an_estimate():
    problem = LotSizing([[5, 10], [5, 10]], 99, [[[1, 6]]] * 2, holding_cost=1, rules=[WAREHOUSE | {"max": 15}])
    result = solve(problem, exact=False, **QUICK)
    assert result.worth_estimated and result.rules[0]["worth"] == pytest.approx(4, abs=0.1)


def test_a_broken_rule_and_a_profit_are_said():
    result = solve(months(rules=[WAREHOUSE | {"penalty": 3}], price=10), **QUICK)
    assert view_of(result).notes()[:2] == [
        "Profit = sales 150 - production 15 - holding 10 - penalties 18.",
        "Broken, at a cost of 18: Warehouse in May by 6.",
    ]


@pytest.mark.parametrize(
    "problem", [mix(rules=[CONTRACT]), months(capacity=[None], min_stock=1)], ids=["mix", "months"]
)
def test_no_output_has_an_infinite_figure(problem, tmp_path):
    result = solve(problem, output=tmp_path / "plan.xlsx", report=tmp_path / "plan.html", **QUICK)
    json.dumps(result.details, allow_nan=False)
    book, page = openpyxl.load_workbook(tmp_path / "plan.xlsx"), (tmp_path / "plan.html").read_text("utf-8")
    assert "Rules" in book.sheetnames and "no limit" in list(book["Machines"].values)[1]
    assert ", no limit" in page and ">inf" not in page and " inf<" not in page


def test_of_very_many_rows_only_those_that_bind_or_are_broken_are_listed(monkeypatch):
    monkeypatch.setattr(gauges, "MOST_LISTED", 2)
    rows = months(max_stock=9, min_stock=2, min_stock_cost=1).describe([[[14, 1]]])["rules"]
    assert [row["name"] for row in rows] == ["Minimum stock of P1 in June", "Maximum stock of P1 in May"]


@pytest.mark.parametrize(
    ("problem", "reason", "amounts"),
    [
        (
            mix(rules=[CONTRACT | {"min": 10}]),
            "Contract cannot be kept: it comes to at most 9, and its minimum is 10.",
            {"Contract": 1},
        ),
        (
            mix(rules=[{"of": "lots", "max": 2}, CONTRACT, {"name": "Few", "of": "quantity", "max": 1}]),
            "No plan keeps Contract and Few, with this demand and this capacity.",
            {"Contract": 3},
        ),
        (
            months(rules=[{"name": "Quota", "of": "quantity", "weight": 2, "max": 25}]),
            "Quota cannot be kept: it comes to at least 30, and its maximum is 25.",
            {"Quota": 5},
        ),
        (
            months(min_stock=[[0, 3]], max_stock=2),
            "The minimum stock of P1 in June, 3, is above its maximum stock of 2.",
            {"Minimum stock of P1 in June": 1},
        ),
        (
            months(capacity=[[20, 3]], rules=[{"of": "lots", "min": 1}, WAREHOUSE]),
            "No plan keeps Warehouse, with this demand and this capacity.",
            {"Warehouse in May": 3},
        ),
    ],
    ids=["above the demand", "two rules", "below the demand", "crossed stocks", "one of two"],
)
def test_with_no_plan_the_rules_are_named_and_loosened(problem, reason, amounts):
    result = solve(problem, **QUICK)
    assert result.status == "infeasible" and reason in result.reasons
    remedy = next(each for each in result.remedies if each["change"] == "rule")
    assert (remedy["amounts"], remedy["least"]) == (amounts, True)
    assert any(note.startswith(f"Loosen {next(iter(amounts))} by ") for note in view_of(result).notes())


def test_two_rules_that_each_leave_no_plan_are_loosened_together():
    rules = [CONTRACT | {"min": 10}, {"name": "Range", "of": "lots", "products": ["Chair"], "max": -1}]
    (remedy,) = solve(mix(rules=rules), **QUICK).remedies
    assert [(row["name"], row["side"], row["limit"]) for row in remedy["rules"]] == [
        ("Contract", "min", 9),
        ("Range", "max", 0),
    ]


def test_a_null_demand_that_only_the_lifted_limit_held_is_no_error():
    rules = [CONTRACT | {"min": 8}, {"name": "Sets", "of": "quantity", "weight": [1, -1], "min": 0}]
    result = solve(mix(rules=rules).replace(demand=[None, None]), **QUICK)
    assert result.reasons == ["No plan keeps all of Wood, Contract and Sets, with this demand and this capacity."]
    assert {"Contract": 2} in [remedy["amounts"] for remedy in result.remedies]


def test_a_resource_over_periods_is_added_where_it_lacks():
    result = solve(months(resources={"Crew": {"usage": 1, "total": [3, 20]}}), **QUICK)
    assert result.first_period == "May"
    assert "Add Crew and it fits: 2 in May (the least possible)." in view_of(result).notes()


def test_the_start_of_a_legal_plan_is_legal_in_the_shorter_horizon():
    rules = [
        {"of": "quantity", "min": 15},
        {"of": "quantity", "weight": [[[1, -1]]], "max": -9},
        {"of": "unmet", "max": 0},
        {"of": "lots", "periods": ["June", "May"], "each": ["period"], "max": 1},
    ]
    problem = months(rules=rules, backlog_cost=1, shortage_cost=9, resources={"Crew": {"usage": 1, "total": [3, 12]}})
    plan, shorter = np.array([[[3, 12]]]), _until(problem, 0)
    assert not problem.check(plan).broken and not shorter.check(plan[..., :1]).broken
    assert shorter.check([[[4]]]).broken == ["too much Crew in May is used: 4, its total is 3"]


@pytest.mark.parametrize("kind", [Allocation, LotSizing], ids=["allocation", "periods"])
def test_nothing_is_advised_without_a_proof(kind):
    """Three lots of 6 do not fit on two machines of 10, which only the exact step proves."""
    problem = kind([1, 1, 1] if kind is Allocation else [[1]] * 3, [10, 10], 1, usage=6)
    result = solve(problem, exact=False, **QUICK)
    assert (result.status, result.reasons, result.remedies) == ("unknown", [NOT_FOUND], [])
    assert result.details.get("first_period") is None and solve(problem, **QUICK).remedies
