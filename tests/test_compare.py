"""`compare`, on results that are made without a search."""

import csv
import json
import pickle
import random
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from openpyxl import load_workbook

from deap_alloc import Allocation, JobShop, LotSizing, Result, compare
from deap_alloc.core.start import Start
from deap_alloc.errors import InputError

STORED = Path(__file__).with_name("stored")
PLANT = Allocation([30, 10], [25, 40], [[1, 2], [4, 3]], products=["Shaft", "Flange"], machines=["Lathe", "Mill"])
WEEKS = LotSizing([[5, 5, 5]], 20, 1, products=["Cap"], periods=["W1", "W2", "W3"], holding_cost=1, backlog_cost=3)
SHOP = JobShop([[(0, 2), (1, 1)], [(0, 1)], [[(0, 1), (1, 1)]]], ["A", "B", "C"], ["Saw", "Mill"], due=[3, 2, 9])


def result_of(problem, plan, **keys):
    objective = None if plan is None else problem.check(plan).objective
    status = "infeasible" if plan is None else "feasible"
    return Result(status, objective, None, 0, 0, 0.0, 1, [], problem.describe(plan) | keys, problem)


def saved(result, path):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(json.dumps(result.to_dict(), allow_nan=False))
    return path


def picked(rows, *keys):
    return [tuple(row[key] for key in keys) for row in rows]


@pytest.fixture
def plans():
    return result_of(PLANT, [[25, 5], [0, 10]]), result_of(PLANT, [[20, 10], [0, 10]])


def test_results_dictionaries_and_files_give_one_answer(plans, tmp_path):
    found = compare(plans)
    assert picked(found.plans, "name", "objective", "difference", "changes", "comparable") == [
        ("Plan 1", 65, 0, 0, True),
        ("Plan 2", 70, 5, 2, True),
    ]
    assert picked(found["changes"], "product", "machine", "old_quantity", "quantity") == [
        ("Shaft", "Lathe", 25, 20),
        ("Shaft", "Mill", 5, 10),
    ]
    assert (found.plans[1].used, found.plans[0].bottlenecks) == ({"Lathe": 0.8, "Mill": 0.5}, ["Lathe"])
    assert found == json.loads(json.dumps(found)) == found.to_dict() == pickle.loads(pickle.dumps(found))
    assert found == compare(result.to_dict() for result in plans) == compare({"Plan 1": plans[0], "Plan 2": plans[1]})
    assert found == compare([saved(result, tmp_path / f"Plan {at}.json") for at, result in enumerate(plans, 1)])


def test_lots_are_matched_by_name(plans):
    turned = Allocation([10, 30], [40, 25], [[3, 4], [2, 1]], products=["flange", "Shaft"], machines=["Mill", "Lathe"])
    found = compare([plans[0], result_of(turned, [[10, 0], [5, 25]])])
    assert (found.changes, found.unmatched, found.notes) == ([], [], [])


@pytest.mark.parametrize("week", ["W", "Week 0"])
def test_successive_weeks_count_only_the_periods_that_both_cover(week):
    later = WEEKS.replace(periods=[f"{week}{number}" for number in (2, 3, 4)], demand=[[5, 6, 5]])
    found = compare([result_of(WEEKS, [[[5, 5, 5]]]), result_of(later, [[[5, 0, 11]]])])
    assert picked(found.changes, "period", "old_quantity", "quantity") == [(f"{week}3", 5, 0)]
    assert picked(found.unmatched, "period", "change") == [(f"{week}4", "new"), ("W1", "gone")]
    assert found.plans[1].service == {"demand": 16, "unmet": 0, "met": 1, "backlog": 6, "closing_stock": 0, "lots": 2}
    assert not found.plans[1].comparable and "other periods and another demand" in found.notes[0]


def test_a_price_of_changes_is_told_apart(plans):
    priced = PLANT.continued(Start(plans[0].quantities), 4)
    found = compare([plans[0], result_of(priced, plans[1].quantities)])
    assert (found.plans[1].objective, found.plans[1].comparable) == (78, False)
    assert "includes 8 as the price of its changes; without that it is 70" in found.notes[0]


def test_an_operation_that_only_shifts_is_no_change():
    old = result_of(SHOP, {"starts": [[0, 2], [2], [3]], "assigned": [[0, 1], [0], [0]]})
    new = result_of(SHOP, {"starts": [[1, 3], [0], [4]], "assigned": [[0, 1], [0], [1]]})
    found = compare([old, new])
    assert picked(found.changes, "job", "operation", "change") == [
        ("A", 1, "order"),
        ("B", 1, "order"),
        ("C", 1, "machine"),
    ]
    assert picked(found.shifted, "job", "operation", "shift") == [("A", 2, 1)]
    assert picked(found.plans, "late", "used", "bottlenecks") == [
        ({"A": 0, "B": 1, "C": 0}, {"Saw": 1, "Mill": 0.25}, ["Saw"]),
        ({"A": 1, "B": 0, "C": 0}, {"Saw": 0.6, "Mill": 0.4}, ["Saw"]),
    ]


@pytest.mark.parametrize("seed", range(5))
def test_a_shops_changes_are_those_of_a_run_from_the_first_plan(seed):
    draw = random.Random(seed)
    steps = [[(machine, time) for machine in (0, 1, None)] for time in (0, 1, 2)]
    shop = JobShop([draw.choices(steps, k=3) for _ in range(4)])
    old, new = (
        {
            "starts": np.reshape(draw.sample(range(0, 90, 3), 12), (4, 3)).tolist(),
            "modes": [draw.choices(range(3), k=3) for _ in range(4)],
        }
        for _ in range(2)
    )
    found = compare([result_of(shop, old), result_of(shop, new)])
    assert picked(found.changes, "job", "operation") == picked(shop.changes(Start(old), new), "job", "operation") != []


@pytest.mark.parametrize("labels", [(None, None), ([[10, 20, 30]], [["20", "30"]])], ids=["machines", "labels"])
def test_a_finished_step_drops_out(labels):
    old = result_of(JobShop([[(0, 1), (1, 1), (0, 1)]]), [[0, 1, 2]], steps=labels[0])
    found = compare([old, result_of(JobShop([[(1, 1), (0, 1)]]), [[1, 2]], steps=labels[1])])
    assert (found.changes, found.shifted) == ([], [])
    assert picked(found.unmatched, "step", "change") == [("10" if labels[0] else "1", "gone")]


def test_schedules_are_matched_by_date():
    old = JobShop([[(0, 24)], [(0, 2)]], ["Done", "Next"], origin="2027-03-01", time_unit="h")
    new = JobShop([[(0, 60)], [(0, 120)]], ["Rush", "Next"], origin="2027-03-02", time_unit="min")
    found = compare([result_of(old, [[0], [24]]), result_of(new, [[120], [0]])])
    assert (found.changes, found.shifted) == ([], [])
    assert picked(found.unmatched, "job", "change") == [("Rush", "new"), ("Done", "gone")]
    assert found.plans[1].difference is None and "other units, other jobs and another time 0" in found.notes[0]


@pytest.mark.parametrize("name", ["small-plant", "small-shop"])
def test_the_first_releases_results_are_compared(name, tmp_path):
    result = pickle.loads((STORED / f"{name}-result.pickle").read_bytes())
    found = compare([STORED / f"{name}-plan.json", result], output=tmp_path / "both.xlsx")
    assert picked(found.plans, "difference", "changes", "comparable") == [(0, 0, True)] * 2
    assert set(found.plans[0].used.values()) == {None}


def test_a_users_own_problem_has_its_objective_alone():
    found = compare([{"status": "feasible", "objective": value, "plan": [value]} for value in (0.3, 0.1)])
    assert picked(found.plans, "difference", "changes") == [(0, None), (-0.2, None)]


@pytest.mark.parametrize("order", ["good.json none.json", "none.json good.json", "none.json"])
def test_a_result_with_no_plan_is_shown(command, plans, order):
    saved(plans[0], "good.json"), saved(result_of(PLANT, None), "none.json")
    ran = command(f"compare {order} --output both.xlsx --report both.html")
    assert ran.status == 0 and "none has no plan: its status is infeasible." in ran.out


def test_a_workbook_has_dates_and_plain_times(command):
    shop = JobShop([[(0, 90)], [(0, 30)]], origin="2027-03-01", time_unit="min")
    saved(result_of(shop, [[0], [90]]), "a.json"), saved(result_of(shop, [[30], [0]]), "b.json")
    assert "-1 h 30 min" in command("compare a.json b.json --output c.xlsx --report c.html").out
    row = dict(zip(*list(load_workbook("c.xlsx")["What changed"].values)[::2]))
    assert (row["Was at"], row["Later by (min)"], row["Was after"]) == (datetime(2027, 3, 1, 1, 30), -90, "J1, 1")


def test_a_long_delay_is_in_days_as_in_the_runs_own_summary(command):
    shop = JobShop([[(0, 75)]], due=[0], origin="2027-03-01", time_unit="h")
    saved(result_of(shop, [[0]]), "a.json"), saved(result_of(shop, [[24]]), "b.json")
    out = command("compare a.json b.json").out
    assert "3 d 3 h" in out and "4 d 3 h" in out and "75 h" not in out


def test_the_command_writes_names_as_text(command):
    plant = PLANT.replace(products=["=1+1", "Flange"], machines=["<b>$x^{$", "Mill"])
    (
        saved(result_of(plant, [[25, 5], [0, 10]]), "a/plan.json"),
        saved(result_of(plant, [[20, 10], [0, 10]]), "$^{$/plan.json"),
    )
    line = "compare a/plan.json $^{$/plan.json"
    assert "the cost is 5 (7.7%) higher; 2 lots changed" in " ".join(command(f"{line} --output c.csv").out.split())
    assert list(csv.reader(Path("c.csv").read_text().splitlines()))[2] == ["quantity", "'=1+1", "Mill", "5", "10", "5"]
    assert json.loads(command(f"{line} --json --output c.json").out) == json.loads(Path("c.json").read_text())
    assert command(f"{line} --output c.xlsx --report c.html").status == 0
    cell = load_workbook("c.xlsx")["What changed"]["B2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert "<b>" not in (page := Path("c.html").read_text("utf-8")) and "&lt;b&gt;" in page


def test_every_plan_fits_the_screen(command, plans):
    lines = command(f"compare {' '.join(saved(plans[at % 2], f'week-{at}.json') for at in range(9))}").out.splitlines()
    assert max(map(len, lines)) <= 80
    assert all(any(line.startswith("Figure") and f"week-{at}" in line for line in lines) for at in range(9))


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("plant.json", "plant.json: is no result"),
        ("cut.json", "cut.json, line 1"),
        ("edited.json", "edited.json: quantities: must be 1 x 2 numbers"),
        ("missing.json", "missing.json: no such file"),
        ("weeks.json", "a.json is for an allocation, and weeks.json is for a lot-sizing problem"),
        ("a.json --output ./a.json", "would overwrite the result"),
        ("a.json --report c.pdf", "must end in .html"),
        ("a.json --output nowhere/c.csv", "cannot be written"),
    ],
)
def test_bad_input_gets_one_error(command, plans, rest, message):
    text = Path(saved(plans[0], "a.json")).read_text()
    saved(result_of(WEEKS, [[[5, 5, 5]]]), "weeks.json")
    Path("cut.json").write_text(text[:50])
    Path("edited.json").write_text(json.dumps(json.loads(text) | {"products": ["Shaft"]}))
    ran = command(f"compare a.json {rest}")
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1) and message in ran.err
    assert Path("a.json").read_text() == text


@pytest.mark.parametrize("given", [[], None, [PLANT], [{"demand": [1]}]], ids=["empty", "none", "problem", "keys"])
def test_what_is_no_result_is_refused(given):
    with pytest.raises(InputError, match="no result"):
        compare(given)
