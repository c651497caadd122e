"""Last week's production plan as this week's start: what is matched, what drops out, and what is pinned."""

import json
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from openpyxl import Workbook, load_workbook

from deap_alloc import Allocation, LotSizing, make_toolbox, solve
from deap_alloc.cli import main
from deap_alloc.errors import InputError
from deap_alloc.problems.registry import kind_of

QUICK = {"generations": 3, "seed": 1, "workers": 1}
FORECAST = np.array([[10, 10, 30, 10, 20, 10, 10], [5, 15, 5, 5, 15, 5, 10], [0, 10, 0, 10, 0, 10, 5]])
FORMATS = ["csv", "xlsx", "json"]
HEADINGS = "period,product,machine,quantity"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def week(first, **changes):
    """Return the export of this calendar week, which looks four weeks ahead."""
    fields = {
        "demand": FORECAST[:, first - 2 : first + 2],
        "capacity": [40, 20],
        "cost": [[1, 2], [2, 1], [1, None]],
        "setup_cost": 5,
        "holding_cost": 2,
        "products": ["Cap", "Lid", "Crate"],
        "machines": ["Press", "Line"],
        "periods": [f"CW {number:02}/2027" for number in range(first, first + 4)],
    }
    return LotSizing(**fields | changes)


def plant(**changes):
    names = {"products": ["Shaft", "Flange"], "machines": ["Lathe", "Mill"]}
    return Allocation(**{"demand": [30, 10], "capacity": [25, 40], "cost": [[1, 2], [4, 3]]} | names | changes)


def written(*lines):
    Path("own.csv").write_text("\n".join(lines))
    return "own.csv"


def start_of(given, problem):
    return kind_of(problem).plan_file.start_from(given, problem, False)


def told(start):
    return " ".join(start.notes)


@pytest.mark.parametrize("form", [*FORMATS, "result"])
def test_the_past_week_drops_out_and_the_new_one_is_planned(form):
    old = solve(week(2), output=None if form == "result" else f"old.{form}", **QUICK)
    new = solve(week(3), start=old if form == "result" else f"old.{form}", **QUICK)
    assert np.array_equal(np.array(new.quantities)[:, :, :3], np.array(old.quantities)[:, :, 1:])
    assert (new.changes, new.saving, new.start["broken"]) == (0, None, [])
    past, fresh = new.start["notes"]
    assert past == "Past: CW 02/2027. That drops 2 lots of the old plan." and "CW 06/2027" in fresh


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_a_plan_with_its_past_deleted_by_hand_claims_no_saving(form):
    solve(week(2, shortage_cost=100), output=f"old.{form}", **QUICK)
    if form == "csv":
        rows = Path("old.csv").read_text().splitlines()
        Path("old.csv").write_text("\n".join(row for row in rows if "CW 02" not in row))
    else:
        (book := load_workbook("old.xlsx"))["Plan"].delete_rows(2, 2)
        book.save("old.xlsx")
    new = solve(week(3, shortage_cost=100), start=f"old.{form}", **QUICK)
    assert (new.changes, new.saving, new.start["broken"]) == (0, None, [])


@pytest.mark.parametrize("form", ["xlsx", "json"])
def test_a_saving_is_claimed_only_over_the_same_demand(form):
    solve(week(2), output=f"old.{form}", **QUICK)
    assert solve(week(2, holding_cost=0), start=f"old.{form}", **QUICK).saving > 0
    less = solve(week(2, demand=FORECAST[:, :4] // 2), start=f"old.{form}", **QUICK)
    assert less.saving is None and "another demand" in less.start["notes"][0]


def test_a_repair_that_leaves_the_new_week_short_is_no_yardstick():
    old = solve(week(2, shortage_cost=100), **QUICK)
    today = week(3, shortage_cost=100, capacity=[[40, 40, 40, 0], [9, 20, 20, 0]])
    new = solve(today, start=old, **QUICK)
    assert new.start["broken"] and "mended" not in new.details


def test_a_rule_that_is_broken_in_a_covered_week_is_still_named():
    old = solve(week(2), **QUICK)
    (fault,) = solve(
        week(3, capacity=[[40] * 4, [9, 20, 20, 20]], shortage_cost=[None, 9, None]), start=old, **QUICK
    ).start["broken"]
    assert fault.startswith("Line is overloaded in CW 03/2027")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("2027-W02,2027-W03,2027-W04", "Week 3,Week 4,Week 5"),
        ("11.01.2027,18.01.2027,25.01.2027", "CW 03/2027,CW 04/2027,CW 05/2027"),
        ("KW 2,KW 3,KW 4", "2027-01-18,2027-01-25,2027-02-01"),
        ("04/01/2027,11/01/2027,18/01/2027", "2027-01-11,2027-01-18,2027-01-25"),
        ("W52,W01,W02", "Week 1,Week 2,Week 3"),
        ("2026-12-01,2027-01-01,2027-02-01", "Jan 2027,Feb 2027,Mar 2027"),
        ("Sowing,Growth,Harvest", "growth,harvest,rest"),
    ],
    ids=["no year", "dates to weeks", "weeks to dates", "dates", "new year", "months", "words"],
)
def test_a_grid_of_periods_in_another_spelling_is_rolled(old, new):
    problem = LotSizing([[2, 3, 4]], 9, periods=new.split(","))
    start = start_of(written(f"product,{old}", "P1,1,2,3"), problem)
    assert start.plan.tolist() == [[[2, 3, 0]]] and start.covered.tolist() == [[[True, True, False]]]
    assert start.notes[0].startswith(f"Past: {old.split(',')[0]}.")


def test_a_month_that_has_come_round_is_not_the_old_one():
    months = [f"{date(2027, month, 1):%b}" for month in range(1, 13)]
    problem = LotSizing([[1] * 12], 9, periods=[*months[1:], "Jan"])
    start = start_of(written(f"product,{','.join(months)}", "P1,7" + ",1" * 11), problem)
    assert start.plan.tolist() == [[[1] * 11 + [0]]] and not start.covered[0, 0, -1]


def test_periods_that_count_from_one_are_taken_as_they_are_and_that_is_said():
    old = solve(week(2, periods=["1", "2", "3", "4"]), **QUICK)
    assert "1 is taken to be the same period" in told(start_of(old, week(3, periods=["1", "2", "3", "4"])))
    assert not start_of(old, old.problem).notes


@pytest.mark.parametrize("form", FORMATS)
def test_a_plan_with_no_period_in_common_is_refused(form):
    solve(week(2), output=f"old.{form}", **QUICK)
    with pytest.raises(InputError, match=rf"old\.{form}.*no period 'CW 02/2027', and no other"):
        start_of(f"old.{form}", week(2, periods=[f"CW {number}/2027" for number in range(10, 14)]))


@pytest.mark.parametrize("form", FORMATS)
def test_what_is_gone_drops_out_of_a_start_but_not_out_of_a_check(form):
    solve(plant(), output=f"old.{form}", **QUICK)
    today = plant(products=["Gear", "Shaft"], machines=["Mill", "Robot"], demand=[10, 30])
    start = start_of(f"old.{form}", today)
    assert start.plan.tolist() == [[0, 0], [5, 0]] and not start.is_comparable
    assert "machines: Lathe. That drops 1 lot" in told(start) and "products: Flange. That drops 1 lot" in told(start)
    assert "Gear: that is planned afresh" in told(start)
    with pytest.raises(InputError, match="no product 'Flange'"):
        kind_of(today).plan_file.verdict(f"old.{form}", today)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("CW 03/2027,Crtae,Press,5", r"cell B3.*did you mean 'Crate'"),
        ("CW 30/2027,Cap,Press,5", r"cell A3.*no period 'CW 30/2027'"),
        ("CW 04/2026,Cap,Press,5", r"cell A3.*no period 'CW 04/2026'"),
        ("soon,Cap,Press,5", r"cell A3.*no period 'soon'"),
    ],
    ids=["product", "week", "year", "word"],
)
def test_a_slip_of_the_pen_is_not_taken_as_gone(row, cause):
    with pytest.raises(InputError, match=cause):
        start_of(written(HEADINGS, "CW 03/2027,Cap,Press,10", row), week(3))


def test_a_workbook_knows_every_name_that_it_was_made_for():
    solve(plant(), output="old.xlsx", **QUICK)
    (book := load_workbook("old.xlsx"))["Plan"]["A2"] = "Axle"
    book.save("old.xlsx")
    with pytest.raises(InputError, match=r"A2.*no product 'Axle'"):
        start_of("old.xlsx", plant())


@pytest.mark.parametrize("form", FORMATS)
def test_setups_carry_from_plan_to_plan_even_over_an_idle_week(form):
    def campaign(first, demand, **changes):
        return week(first, demand=demand, carry_over=True, cost=[[1, None], [None, 1], [1, None]], **changes)

    solve(campaign(2, [[9, 0, 9, 0], [9, 0, 0, 9], [0] * 4]), output=f"2.{form}", **QUICK)
    third = campaign(3, [[0, 9, 0, 0], [0, 0, 9, 0], [0] * 4])
    result = solve(third, start=f"2.{form}", output=f"3.{form}", **QUICK)
    assert result.carried_setups == {"Press": "Cap", "Line": "Lid"} and result.costs["setups"] == 0
    assert kind_of(third).plan_file.verdict(f"3.{form}", third) == (result.objective, [])
    fourth = campaign(4, [[9, 0, 0, 0], [0, 9, 0, 0], [0] * 4], initial_product=["Crate", None])
    assert start_of(f"3.{form}", fourth).setups == {1: 1}


def test_a_toolbox_works_with_a_rolled_plan():
    old, today = solve(week(2, carry_over=True), **QUICK), week(3, carry_over=True)
    result = solve(today, start=old, toolbox=make_toolbox(today), **QUICK)
    assert today.check(result.quantities) == (result.objective, []) and "toolbox" in result.start["notes"][-1]


def test_lots_under_way_are_named_and_not_counted_twice():
    today = week(3, lead_time=[1, 0, 0])
    start = start_of(written(HEADINGS, "CW 02/2027,Cap,Press,10", "CW 03/2027,Cap,Press,30"), today)
    assert "1 past lot" in start.notes[-1] and "nothing of Cap" in start.notes[-1]
    assert today.continued(start, 0) is today


@pytest.mark.parametrize("form", FORMATS)
def test_pins_hold_and_survive_into_the_next_plan(form):
    rows = (
        "CW 02/2027,Cap,Line,10,x",
        "CW 04/2027,Cap,Line,12,yes",
        "CW 04/2027,Lid,Line,0,1",
        "CW 05/2027,Lid,Press,1,",
    )
    first = solve(week(2), start=written(f"{HEADINGS},Pinned", *rows), output=f"old.{form}", **QUICK)
    assert len(first.pinned) == 3 and not any("pin" in name for name in first.bottlenecks)
    second = solve(week(3), start=f"old.{form}", **QUICK)
    assert (second.quantities[0][1][1], second.quantities[1][1][1]) == (12, 0)
    assert len(second.pinned) == 2 and "1 of them pinned" in second.start["notes"][0]
    assert second.problem.fingerprint() != week(3).fingerprint() and len(second.problem.linear_rules) == 1
    assert kind_of(week(2)).plan_file.verdict(f"old.{form}", week(2)) == (first.objective, [])


@pytest.mark.parametrize("mark", ["", "no", "0", "FALSE", "Nein", "-", "0.00"])
def test_a_no_is_no_mark(mark):
    assert start_of(written("product,machine,quantity,pinned", f"Shaft,Mill,30,{mark}"), plant()).pins is None


def test_a_pin_in_a_workbook_or_a_grid_is_a_rule():
    solve(plant(), output="old.xlsx", **QUICK)
    sheet = (book := load_workbook("old.xlsx"))["Plan"]
    assert sheet["D1"].value == "pinned"
    sheet["C2"], sheet["D2"], sheet["D3"] = 20, True, False
    book.save("old.xlsx")
    result = solve(plant(), start="old.xlsx", **QUICK)
    assert (result.status, result.quantities) == ("optimal", [[20, 10], [0, 10]])
    grid = written(",Lathe,Mill,pinned", "Shaft,25,5,", "Flange,10,,x")
    assert solve(plant(), start=grid, **QUICK).quantities == [[15, 15], [10, 0]]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("Crate,Line,10", "the pair is forbidden"),
        ("Cap,Line,7", "no whole number of batches of 5"),
        ("Cap,Line,5", "below the minimum lot of 10"),
        ("Cap,Line,-5", "cannot be negative"),
        ("Bucket,Line,10", "no longer has that product"),
    ],
    ids=["forbidden", "batch", "minimum", "negative", "gone"],
)
def test_a_pin_that_no_lot_can_keep_is_refused_with_its_row(row, cause):
    path = written(f"{HEADINGS},pinned", "CW 02/2027,Lid,Line,10,", f"CW 03/2027,{row},x")
    with pytest.raises(InputError, match=rf"own\.csv.*row 3: the pin on .* cannot hold: .*{cause}"):
        solve(week(2, batch=5, min_lot=10), start=path, **QUICK)


def test_pins_that_leave_no_plan_are_blamed_and_others_are_not():
    rows = "Shaft,Lathe,20,x", "Shaft,Mill,10,x", "Flange,Lathe,10,x"
    result = solve(plant(), start=written("product,machine,quantity,pinned", *rows), **QUICK)
    assert result.status == "infeasible" and "10 of Flange on Lathe (own.csv, row 4)" in result.reasons[-1]
    assert any(note.startswith("Loosen the pin") for note in kind_of(result.problem).view(result).notes())
    rows = "CW 02/2027,Cap,Press,10,x", "CW 03/2027,Cap,Line,15,x", "CW 03/2027,Lid,Line,15,x"
    result = solve(week(2), start=written(f"{HEADINGS},pinned", *rows), change_cost=1, **QUICK)
    assert result.status == "infeasible" and "row 2" not in result.reasons[-1]
    assert "row 3" in result.reasons[-1] and "row 4" in result.reasons[-1]
    result = solve(week(2, capacity=[12, 1]), start=written(f"{HEADINGS},pinned", rows[0]), **QUICK)
    assert result.status == "infeasible" and not any("pin" in reason for reason in result.reasons)


@pytest.mark.parametrize("until", ["cw 04/2027", " CW  04/2027", "week 4", "2027-W04", "2027-01-25", 2.0])
def test_a_period_is_frozen_by_any_spelling(until):
    assert week(3).frozen(np.zeros((3, 2, 4)), until).fixed.shape[2] == 2


@pytest.mark.parametrize("until", [1e300, float("nan"), float("inf"), -1, 1.5, "week 9", ""], ids=repr)
def test_a_bad_freeze_gets_one_error(until):
    for problem in (week(2), plant()):
        with pytest.raises(InputError, match=r"^freeze: "):
            solve(problem, start=np.zeros(problem.shape), freeze=until)


def test_only_covered_periods_can_be_frozen():
    old = solve(week(2), **QUICK)
    new = solve(week(3, holding_cost=0), start=old, freeze="week 4", **QUICK)
    assert np.array_equal(np.array(new.quantities)[:, :, :2], np.array(old.quantities)[:, :, 1:3])
    with pytest.raises(InputError, match="does not cover CW 06/2027"):
        solve(week(3), start=old, freeze=4)


def export(first, stock):
    """Write a week's workbook as a planner's system does, with the stock that the last plan has left."""
    mondays = [date.fromisocalendar(2027, first, 1) + timedelta(weeks=ahead) for ahead in range(4)]
    names, book = ["Cap", "Lid", "Crate"], Workbook()
    sheets = {
        "Forecast": [["Product", *(f"CW {day:%V/%G}" for day in mondays)]]
        + [[name, *row] for name, row in zip(names, FORECAST[:, first - 2 : first + 2].tolist())],
        "Products": [["Product", "Stock", "Standard price"], *([*row, 100] for row in zip(names, stock))],
        "Machines": [["Machine", "Capacity"], ["Press", 40], ["Line", 20]],
        "Pairs": [["Product", "Machine", "Cost", "Setup cost"]]
        + [
            [name, machine, 1 + (at + on) % 2, 25]
            for at, name in enumerate(names)
            for on, machine in enumerate(["Press", "Line"])
        ],
    }
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path := f"export-{first}.xlsx")
    return path


def test_three_weeks_of_the_routine(capsys):
    stock, old = [0, 0, 0], None
    for first in (2, 3, 4):
        recipe = ["--use", "holding_cost=[Standard price] / 100", "--save-recipe", "plant.recipe"]
        if old:
            recipe = ["--recipe", "plant.recipe", "--start", f"plan-{first - 1}.xlsx", "--change-cost", "50"]
            recipe += ["--freeze", f"week {first}"]
        limits = ["--generations", "3", "--seed", "1", "--workers", "1"]
        assert main(["solve", export(first, stock), *recipe, *limits, "--output", f"plan-{first}.xlsx", "--json"]) == 0
        new = json.loads(capsys.readouterr().out)
        if old:
            kept, before = np.array(new["quantities"])[:, :, :3], np.array(old["quantities"])[:, :, 1:]
            assert np.array_equal(kept[:, :, 0], before[:, :, 0]) and new["changes"] == (kept != before).sum() <= 1
            assert new["saving"] is None and not new["start"]["broken"]
            assert f"Past: CW 0{first - 1}/2027" in new["start"]["notes"][0]
            assert set(new["start"]["notes"]) <= set(new["reading"]["assumed"])
        assert main(["check", f"export-{first}.xlsx", f"plan-{first}.xlsx", "--recipe", "plant.recipe"]) == 0
        capsys.readouterr()
        stock, old = [row[0] for row in new["stock"]], new
