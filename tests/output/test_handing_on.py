"""Every output gives the verdict in the file's own units, and says what was read."""

import json
from pathlib import Path

import pytest
from openpyxl import load_workbook

from deap_alloc import read

QUICK = "--generations 2 --seed 1"
PLANT = """\
Product,Machine,Cost (€),Time (min),Demand (pcs),Capacity (h),=Colour<b>
Shaft,Lathe,1,60,30,25,red
Shaft,Mill,2,30,30,40,red
Flange,Lathe,4,60,10,25,blue
Flange,Mill,3,90,10,40,blue
"""


@pytest.fixture
def ran(command):
    Path("a.csv").write_text(PLANT, "utf-8")
    return command(f"solve a.csv {QUICK} --output plan.xlsx --report plan.html")


def rows(sheet):
    return [list(row) for row in sheet.iter_rows(values_only=True)]


def test_the_verdict_comes_before_the_reading(ran):
    summary = "\n".join(line or "" for (line,) in rows(load_workbook("plan.xlsx")["Summary"]))
    page = Path("plan.html").read_text("utf-8").split("<body>")[1]
    order = "cost 65 €", "Bottleneck", "Read a.csv", "[Time (min)] / 60", "Assumed:", "Only shown in the lists:"
    for text in (ran.out + ran.err, summary, page):
        places = list(map(text.index, order))
        assert places == sorted(places)
    assert "<b>" not in page and "Load (h)" in ran.out


def test_the_workbook_has_a_work_list_for_each_machine(ran):
    book = load_workbook("plan.xlsx")
    assert rows(book.active)[:2] == [["product", "machine", "quantity", "pinned"], ["Shaft", "Lathe", 25, None]]
    assert rows(book["Work lists"]) == [
        ["Machine", "Product", "=Colour<b>", "Quantity (pcs)", "Load (h)", "Cost (€)", "Done"],
        ["Lathe", "Shaft", "red", 25, 25, 25, None],
        ["Lathe", "Total", None, 25, 25, 25, None],
        ["Mill", "Shaft", "red", 5, 2.5, 10, None],
        ["Mill", "Flange", "blue", 10, 15, 30, None],
        ["Mill", "Total", None, 15, 17.5, 40, None],
    ]
    assert [page.id for page in book["Work lists"].row_breaks.brk] == [3]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}


def test_with_no_plan_comes_the_one_that_leaves_the_least_unmade(command):
    """Of those, it is the cheapest. It cannot be taken for a whole plan."""
    keys = {"demand": [9, 2], "capacity": [7, 9, 9], "cost": [[1, None, None], [None, 5, 2]]}
    Path("a.json").write_text(json.dumps(keys))
    ran = command(f"solve a.json {QUICK} --output plan.xlsx --report plan.html")
    assert ran.status == 1 and "least unmade" in ran.out and "least unmade" in Path("plan.html").read_text()
    assert "Plan" not in load_workbook("plan.xlsx").sheetnames
    assert "holds no plan" in command("check a.json plan.xlsx").err
    remedy = json.loads(command(f"solve a.json {QUICK} --json").out)["remedies"][-1]
    assert (remedy["amounts"], remedy["quantities"]) == ({"P1": 2}, [[7, 0, 0], [0, 0, 2]])
    assert not read("a.json").replace(demand=[7, 2]).check(remedy["quantities"]).broken
