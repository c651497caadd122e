"""Plans as files and pages, and what is said where there is no plan."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from deap_alloc import LotSizing, solve

QUICK = "--generations 2 --seed 1 --workers 1"
SHORT = LotSizing([[10, 10, 40, 0], [5, 5, 5, 5]], 22, products=["Cap", "Lid"], periods=["May", "June", "July", "Aug"])


@pytest.fixture
def weeks(command):
    assert command("example").status == 0
    return lambda line: command(line.replace(" ", " weeks.xlsx ", 1))


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
def test_a_plan_comes_back(weeks, suffix):
    solved = json.loads(weeks(f"solve {QUICK} --json --output plan.{suffix}").out)
    checked = weeks(f"check plan.{suffix}")
    assert checked.status == 0 and f"{solved['objective']:g}" in checked.out
    again = json.loads(weeks(f"solve {QUICK} --json --start plan.{suffix} --freeze 2").out)
    assert again["objective"] == solved["objective"]


def test_the_outputs_show_plan_load_and_stock(weeks):
    out = weeks(f"solve {QUICK} --output plan.xlsx --report plan.html --plot plan.svg").out
    assert "Week 6" in out and "PET line is full in" in out
    assert {"Made by period", "Load by period", "Stock at each period's end"} <= {
        *openpyxl.load_workbook("plan.xlsx").sheetnames
    }
    assert all(title in Path("plan.html").read_text("utf-8") for title in ("Made by period", "Load and capacity"))


def test_a_planners_own_grid_is_checked(command):
    Path("a.json").write_text(json.dumps({"demand": [[10, 20]], "capacity": 25, "periods": ["May", "June"]}))
    Path("mine.csv").write_text("Product,May,June,Total\nP1,4,26,30\n")
    ran = command("check a.json mine.csv")
    assert ran.status and "not met in May" in ran.out and "overloaded in June" in ran.out


def test_what_was_read_is_written_as_json(weeks, command):
    assert weeks("read --output weeks.json").status == 0
    one, other = weeks(f"solve {QUICK} --json"), command(f"solve weeks.json {QUICK} --json")
    assert json.loads(one.out)["quantities"] == json.loads(other.out)["quantities"]


@pytest.mark.parametrize("exact", [True, False])
def test_the_first_period_that_cannot_be_met(exact):
    result = solve(SHORT, generations=2, seed=1, exact=exact)
    assert (result.status, result.first_period) == ("infeasible", "July")
    assert result.reasons[0] == "The first period that cannot be met is July."
    for remedy, field, sign in zip(result.remedies, ("capacity", "demand"), (1, -1), strict=True):
        names = SHORT.machines if field == "capacity" else SHORT.products
        amounts = np.array([[remedy["amounts"].get(name, {}).get(when, 0) for when in SHORT.periods] for name in names])
        assert amounts.sum() == 9 and (field == "demand" or amounts[0, 2] == 9)
        assert solve(SHORT.replace(**{field: getattr(SHORT, field) + sign * amounts}), generations=2).objective == 0


def test_with_no_plan_the_workbook_has_the_remedies(tmp_path):
    solve(SHORT, generations=2, seed=1, output=tmp_path / "plan.xlsx")
    names = openpyxl.load_workbook(tmp_path / "plan.xlsx").sheetnames
    assert "Extra capacity that would fit" in names and "Plan" not in names


def test_setups_alone_may_leave_no_plan():
    """The hours add up, but each period has room for just one setup, and no lot can last for two more periods."""
    result = solve(LotSizing([[0, 4, 4], [0, 4, 4]], 10, setup_usage=5), generations=3, seed=1)
    assert (result.status, result.first_period) == ("infeasible", "T3")


def test_a_constraint_that_nothing_keeps():
    result = solve(SHORT.replace(capacity=50, constraint=lambda quantities: 1.0), max_evaluations=50, seed=1)
    assert result.status == "unknown" and "constraint" in result.reasons[0]
