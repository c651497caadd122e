"""Plan files, tables and pegging of plants with a bill of materials and setups that carry over."""

import copy
import json
import pickle
from collections import Counter
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from deap_alloc import LotSizing
from deap_alloc.errors import InputError
from deap_alloc.output import terminal
from deap_alloc.output.files import Outputs
from deap_alloc.problems.lotsizing import lists
from deap_alloc.problems.lotsizing.kind import LOT_SIZING

FIELDS = {
    "products": ["Cola", "Lime", "Bottle"],
    "machines": ["Line", "Supplier"],
    "periods": ["W1", "W2", "W3"],
    "demand": [[10, 0, 12], [5, 20, 0], [0, 0, 0]],
    "capacity": [[30, 20, 30], [None, None, None]],
    "cost": [[1, None], [1, None], [None, 0.5]],
    "setup_cost": [10, 10, 0],
    "setup_usage": [2, 2, 0],
    "holding_cost": [1, 1, 0.1],
    "components": [["Cola", "Bottle", 1], ["Lime", "Bottle", 2]],
    "lead_time": [0, 0, 1],
    "initial_stock": [0, 0, 15],
    "receipts": [[0, 0, 0], [0, 0, 0], [5, 0, 0]],
    "initial_product": ["Lime", None],
    "changeover": [[0, 3, 0], [1, 0, 0], [0, 0, 0]],
    "changeover_cost": [[0, 7, 0], [4, 0, 0], [0, 0, 0]],
}
PROBLEM = LotSizing(**FIELDS)
QUANTITIES = [[[10, 0, 12], [0, 0, 0]], [[5, 20, 0], [0, 0, 0]], [[0, 0, 0], [54, 0, 0]]]
SEQUENCE = [[[1, 0, 1], [1], [0]], [[2], [], []]]  # W2 is full, so its setup is made at the end of W1.
PLAN = {"quantities": QUANTITIES, "sequence": SEQUENCE}
ROWS = """\
period,product,machine,quantity,position
W1,Lime,Line,5,1
W1,Cola,Line,10,2
W1,Lime,Line,0,3
W1,Bottle,Supplier,54,1
W2,Lime,Line,20,1
W3,Cola,Line,12,1
"""


@pytest.fixture
def result(result_of):
    return result_of(PROBLEM, PLAN)


@pytest.fixture
def written(result, tmp_path):
    def written(name, role="output"):
        Outputs(PROBLEM, LOT_SIZING.view, LOT_SIZING.plan_file, {role: tmp_path / name}, {}, None).deliver(result, None)
        return tmp_path / name

    return written


@pytest.fixture
def reread(tmp_path):
    def reread(text, name="plan.csv"):
        (tmp_path / name).write_text(text)
        return PROBLEM.quantities(LOT_SIZING.plan_file.plan_from(tmp_path / name, PROBLEM))

    return reread


def runs(plan):
    return [list(map(list, periods)) for periods in plan.sequence]


def tables(result):
    view = LOT_SIZING.view(result)
    return {table.title: table.rows for table in (*view.tables(), view.plan())}


def test_the_rows_are_in_running_order(result, written):
    assert PROBLEM.check(PLAN) == (47 + 27 + 30 + 15 + 1.6, [])
    assert written("plan.csv").read_text() == ROWS
    assert result.to_frame().to_csv(index=False, lineterminator="\n") == ROWS
    assert result.sequence == json.loads(written("plan.json").read_text())["sequence"] == SEQUENCE


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json", "result"])
def test_a_plan_comes_back_by_its_names(result, written, suffix, said):
    given = result if suffix == "result" else written(f"plan.{suffix}")
    plan = LOT_SIZING.plan_file.plan_from(given, PROBLEM)
    assert (plan.tolist(), runs(plan)) == (QUANTITIES, SEQUENCE)

    turned = LotSizing(np.zeros((3, 3)), None, products=["Bottle", "Cola", "Lime"], machines=["Supplier", "Line"],
                       periods=FIELDS["periods"], carry_over=True)  # fmt: skip
    plan = LOT_SIZING.plan_file.plan_from(given, turned)
    assert (plan[1, 1].tolist(), runs(plan)) == ([10, 0, 12], [[[0], [], []], [[2, 1, 2], [2], [1]]])
    assert "plain" not in said() and "left out" not in said()


@pytest.mark.parametrize(
    ("old", "new", "line", "remark"),
    [
        ("Cola,Line,10,2", "Cola,Line,10,0.5", [[0, 1, 1], [1], [0]], ""),
        ("W2,Lime,Line,20,1\n", "", [[1, 0], [], [0]], "the machine's next lot is not Lime"),
        ("Lime,Line,20", "Lime,Line,0", [[1, 0], [], [0]], "makes nothing"),
        ("Cola,Line,10,2", "Cola,Line,10,", [[1, 0, 1], [1], [0]], "has no position"),
        ("W3,Cola", "W3,Lime,Line,1,\nW3,Cola", [[1, 0, 1], [1], [0, 1]], "has no position"),
        ("W3,Cola", "W1,Lime,Line,1,2.5\nW3,Cola", [[1, 0, 1], [1], [0]], "added up"),
        ("position", "Sequence", [[1, 0, 1], [1], [0]], ""),
        ("position", "remark", [[1, 0], [1], [0]], "plain running order"),
    ],
    ids=["moved", "deleted", "cancelled", "cleared", "added", "split", "renamed", "no column"],
)
def test_a_planners_edits(reread, said, old, new, line, remark):
    assert runs(reread(ROWS.replace(old, new)))[0] == line
    assert remark in said() if remark else not said()


def test_rows_may_be_sorted_in_any_way(reread):
    heading, *rows = ROWS.splitlines()
    assert runs(reread("\n".join([heading, *sorted(rows, reverse=True)]))) == SEQUENCE


@pytest.mark.parametrize(
    ("name", "text"),
    [("a.csv", "Product,Machine,W1,W2,W3\nCola,Line,10,0,12\nLime,Line,5,20,0\n"), ("a.json", json.dumps(QUANTITIES))],
    ids=["grid", "json"],
)
def test_a_plan_with_no_order_gets_a_plain_one(reread, said, name, text):
    assert runs(reread(text, name))[0] == [[1, 0], [1], [0]]
    assert "plain running order" in said()


def test_a_bad_order_is_named(reread):
    with pytest.raises(InputError, match="the position is 'first', not a number"):
        reread(ROWS.replace("5,1", "5,first"))
    with pytest.raises(InputError, match=r"a\.json: sequence of Line in W2: an entry is 'Lemon'"):
        reread(json.dumps(PLAN | {"sequence": [[[1], ["Lemon"], []], [[], [], []]]}), "a.json")


def test_the_command_checks_the_order(command):
    Path("a.json").write_text(json.dumps(FIELDS))
    Path("good.csv").write_text(ROWS)
    Path("bad.csv").write_text(ROWS.replace("W1,Lime,Line,0,3\n", ""))
    assert command("check a.json good.csv")[:2] == (0, "Legal plan: cost 120.6\n")
    assert "Line is overloaded in W2: its load is 25" in command("check a.json bad.csv").out


def test_no_copy_loses_the_sequence(result):
    plan = PROBLEM.decode(PROBLEM.encode(result.quantities))
    copies = [plan.copy(), plan.astype(float), plan.tolist(), result.quantities, result.to_dict()]
    for each in (plan, result.quantities):
        copies += [copy.copy(each), copy.deepcopy(each), *(pickle.loads(pickle.dumps(each, at)) for at in (2, 5))]
    copies += [pickle.loads(pickle.dumps(result)).quantities, json.loads(json.dumps(result.to_dict()))]
    assert [PROBLEM.check(each) for each in copies] == [(result.objective, [])] * len(copies)
    assert PROBLEM.check(np.array(plan)).broken


def test_frozen_periods_keep_their_sequence(result):
    frozen = pickle.loads(pickle.dumps(PROBLEM.frozen(result.quantities, 1))).replace(holding_cost=[1, 1, 0.1])
    assert runs(frozen.decode(frozen.encode(PLAN))) == runs(frozen.quantities(QUANTITIES)) == SEQUENCE
    other = PLAN | {"sequence": [[[0, 1], [1], [0]], [[2], [], []]]}
    assert not PROBLEM.check(other).broken
    assert frozen.check(other).broken == ["the sequence of Line in W1 is frozen"]


def test_the_work_list_adds_up_to_the_result(result):
    rows = tables(result)["What to make where and when"]
    assert rows[:4] == [
        ["Line", "W1", 1, "Lime", 5, "", 0, 5, 5, "W1"],
        ["Line", "W1", 2, "Cola", 10, "Lime", 3, 13, 24, "W1"],
        ["Line", "W1", 3, "Lime", 0, "Cola", 5, 5, 17, ""],
        ["Line", "W2", 1, "Lime", 20, "", 0, 20, 20, "W2"],
    ]
    assert sum(row[7] for row in rows) == np.sum(result.loads)
    assert sum(row[8] for row in rows) == result.objective - result.costs["holding"]
    assert (result.loads[0], result.bottlenecks) == ([23, 20, 15], ["Line"])


def test_what_to_buy_and_how_stock_moves(result):
    found = tables(result)
    assert found["What to buy when"] == [["W1", "Bottle", "Supplier", 54, "W2"]]
    assert [row[1:] for row in found["Stock movements"] if row[0] == "Bottle"] == [
        ["At the start", 15, None, 14],
        ["Receipts", 5, None, None],
        ["Lots that arrive", None, 54, None],
        ["Drawn by parents", -20, -40, -12],
        ["At the end", None, 14, 2],
    ]


def test_every_output_shows_order_purchases_and_pegs(result, written):
    text = terminal.summary(LOT_SIZING.view(result), 100, 40)
    assert "5 Lime, setup (3), 10 Cola, setup (5) for Lime" in text
    assert "To order in W1: 54 Bottle (arrives in W2)." in text and "closing stock" in text
    titles = {"What to buy when", "Stock movements", "What each lot serves"}
    assert titles <= {*openpyxl.load_workbook(written("plan.xlsx")).sheetnames}
    page = written("plan.html", "report").read_text("utf-8")
    assert all(title in page for title in (*titles, "Running order", "Changed from"))


def test_a_long_work_list_drops_columns_before_it_cuts_names(result):
    view = LOT_SIZING.view(result)
    table = view.plan()
    long = table._replace(rows=[[*row[:3], f"Sparkling {row[3]}", *row[4:]] for row in table.rows])
    text = "\n".join(terminal._aligned(long, 80))
    assert "Sparkling Bottle" in text and "Changed from" in text and ".." not in text


def test_a_plain_plant_keeps_its_file_and_tables(result_of):
    result = result_of(LotSizing([[1, 2]], None), [[[3, 0]]])
    assert LOT_SIZING.plan_file.rows(result) == [["period", "product", "machine", "quantity"], ["T1", "P1", "M1", 3]]
    assert len(tables(result)) == 5 and "sequence" not in result.details


def pegged(problem, plan, product=None):
    return [tuple(row.values()) for row in problem.pegging(plan, product)]


def test_a_component_serves_its_parents_demands():
    assert pegged(PROBLEM, PLAN, "Bottle") == [
        ("Bottle", "Supplier", "W1", 40, "Lime", "W2"),
        ("Bottle", "Supplier", "W1", 12, "Cola", "W3"),
        ("Bottle", "Supplier", "W1", 2, "Bottle", None),
    ]
    with pytest.raises(InputError, match="did you mean 'Bottle'"):
        PROBLEM.pegging(PLAN, "Botle")


def test_late_and_lost_demands_are_pegged():
    problem, plan = LotSizing([[5, 5, 0]], None, initial_stock=2, shortage_cost=1), [[[0, 4, 6]]]
    assert [row[2:] for row in pegged(problem, plan)] == [("T2", 4, "P1", "T2"), ("T3", 6, "P1", None)]
    late = [("T2", 3, "T1"), ("T2", 1, "T2"), ("T3", 4, "T2"), ("T3", 2, None)]
    assert [(row[2], row[3], row[5]) for row in pegged(problem.replace(backlog_cost=1), plan)] == late


def test_pegs_add_up_to_each_lot_and_each_requirement(result_of, monkeypatch):
    rng = np.random.default_rng(1)
    links = [[parent, part, rng.integers(1, 4)] for part in range(2, 8) for parent in rng.choice(part, 2, False)]
    problem = LotSizing(rng.integers(0, 9, (8, 5)), [None, None], components=links)
    wanted, made = problem.demand.copy(), np.zeros((8, 2, 5))
    for product in range(8):
        made[product, 0, 0], made[product, 1, 2] = wanted[product, :2].sum(), wanted[product, 2:].sum()
        wanted = problem.demand + problem.bill.drawn(made.sum(1))
    assert not problem.check(made).broken

    lots, needs = np.zeros(made.shape), Counter()
    for product, machine, period, quantity, serves, due in pegged(problem, made):
        lots[int(product[1:]) - 1, int(machine[1:]) - 1, int(period[1:]) - 1] += quantity
        needs[product, serves, due] += quantity
    assert np.allclose(lots, made)
    for (end, period), demand in np.ndenumerate(problem.demand):
        parts = problem.bill.exploded(demand * np.eye(8)[end])
        assert np.allclose([needs[name, f"P{end + 1}", f"T{period + 1}"] for name in problem.products], parts)

    monkeypatch.setattr(lists, "MOST_PEGS", 48)
    rows = tables(result_of(problem, made))["What each lot serves"]
    assert len(rows) <= 48 and sum(row[5] for row in rows) == made.sum()
    assert any("further demands" in row[3] for row in rows)
