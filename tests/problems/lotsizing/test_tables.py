"""Periods in tables, whichever way they lie and however they are named."""

import csv
import json

import pytest

from deap_alloc import Allocation, LotSizing, read, solve
from deap_alloc.errors import InputError

PLANT = LotSizing(
    [[30, 0, 20], [10, 15, 5]], [25, 40], [[1, 2], [None, 3]], setup_cost=[[50, 60], [0, 70]], holding_cost=[0.5, 2]
)
MACHINES = "Machine,Capacity\nLathe,25\nMill,40\n\n"
ROUTES = "Product,Machine,Cost,Setup cost\nCap,Lathe,1,50\nCap,Mill,2,60\nLid,Mill,3,70\n\n"
HOLDING = "Product,Holding cost\nCap,0.5\nLid,2\n\n"
REST = MACHINES + ROUTES + HOLDING
WIDE = "Product,{},{},{}\nCap,30,0,20\nLid,10,15,5\n\n"
WEEKS = WIDE.format("Week 1", "Week 2", "Week 3")
LONG = "Product,Month,Demand\nCap,Nov,30\nCap,Jan,20\nLid,Nov,10\nLid,Dec,15\nLid,Jan,5\n\n"

LAYOUTS = {
    "weeks across": WEEKS + REST,
    "under a title": "Demand forecast\n" + WIDE.format("W1", "W2", "W3") + REST,
    "numbers across": "Demand by period\n" + WIDE.format(1, 2, 3) + REST,
    "dates across": WIDE.format("28.12.2026", "04.01.2027", "11.01.2027") + REST,
    "field and period in one heading": WIDE.format("Demand Jan", "Demand Feb", "Demand Mar") + REST,
    "blanks and totals": "Product,Jan,Feb,Mar,Total,Holding cost\nCap,30,,20,50,0.5\nLid,10,15,5,30,2\n"
    "Total,40,15,25,80,\n\n" + MACHINES + ROUTES,
    "rows, some left out, over a year's end": LONG + REST,
    "rows by date": "SKU,Date,Qty\nCap,2027-03-01,20\nCap,2027-01-01,30\nLid,2027-01-01,10\nLid,2027-02-01,15\n"
    "Lid,2027-03-01,5\n\n" + REST,
    "order lines": "Order no,Product,Week,Quantity\nA1,Cap,1,12\nA2,Cap,1,18\nA3,Cap,3,20\nA4,Lid,1,10\nA5,Lid,2,15\n"
    "A6,Lid,3,5\n\n" + REST,
    "weeks by their first day": WIDE.format("w/c 28 Dec", "w/c 4 Jan", "w/c 11 Jan") + REST,
    "the unit in the corner": WIDE.format(1, 2, 3).replace("Product", "Week") + REST,
    "names that no calendar has": "Demand\n" + WIDE.format("Low", "Mid", "Peak") + REST,
    "period and then field": WIDE.format("Week 1 demand", "Week 2 demand", "Week 3 demand") + REST,
    "dates under the weeks": WEEKS.replace("3\n", "3\n,2027-01-04,2027-01-11,2027-01-18\n", 1) + REST,
    "years beside months": "Product,Year,Month,Demand\nCap,2027,2,20\nCap,2026,12,30\nLid,2026,12,10\nLid,2027,1,15\n"
    "Lid,2027,2,5\n\n" + REST,
    "due dates": "Product,Due date,Quantity\nCap,2027-01-04,30\nCap,2027-01-18,20\nLid,2027-01-04,10\n"
    "Lid,2027-01-11,15\nLid,2027-01-18,5\n\n" + REST,
    "hours by week": WEEKS
    + "Hours\nMachine,Week 1,Week 2,Week 3\nLathe,25,25,25\nMill,40,40,40\n\n"
    + ROUTES
    + HOLDING,
    "products across": "Demand\nWeek,Cap,Lid\n1,30,10\n2,0,15\n3,20,5\n\n" + REST,
    "capacity across, spelt otherwise and further": WEEKS
    + "Capacity\nMachine,W01,W02,W03,W04\nLathe,25,25,25,9\nMill,40,40,40,9\n\n"
    + ROUTES
    + HOLDING,
    "capacity in rows": LONG
    + "Machine,Month,Capacity\nLathe,Nov,25\nLathe,Dec,25\nLathe,Jan,25\nMill,Nov,40\nMill,Dec,40\nMill,Jan,40\n\n"
    + ROUTES
    + HOLDING,
    "a column of fields": "Product,Key figure,Jan,Feb,Mar\nCap,Demand,30,0,20\nCap,Holding cost,0.5,0.5,0.5\n"
    "Lid,Demand,10,15,5\nLid,Holding cost,2,2,2\n\n" + MACHINES + ROUTES,
    "grids of pairs": WEEKS
    + MACHINES
    + "Cost,Lathe,Mill\nCap,1,2\nLid,-,3\n\nSetup cost,Lathe,Mill\nCap,50,60\nLid,0,70\n\n"
    + HOLDING,
    "one long table": "Product,Machine,Week,Demand,Capacity,Cost,Setup cost,Carrying cost\n"
    + "".join(
        f"{product},{machine},{week},{demand},{rest}\n"
        for product, machine, rest, demands in (
            ("Cap", "Lathe", "25,1,50,0.5", (30, 0, 20)),
            ("Cap", "Mill", "40,2,60,0.5", (30, 0, 20)),
            ("Lid", "Mill", "40,3,70,2", (10, 15, 5)),
        )
        for week, demand in enumerate(demands, 1)
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout, read_text):
    problem = read_text(LAYOUTS[layout])
    assert (problem.products, problem.machines) == (["Cap", "Lid"], ["Lathe", "Mill"])
    assert problem.fingerprint() == PLANT.fingerprint()


def test_one_product_on_one_machine(read_text):
    down = "Month,Demand,Capacity,Cost,Setup cost,Holding cost\nJan,10,30,4,50,1\nFeb,20,25,5,50,1\n"
    across = ",Jan,Feb\nDemand,10,20\nCapacity,30,25\nCost,4,5\nSetup cost,50,50\nHolding cost,1,1\n"
    expected = LotSizing([[10, 20]], [[30, 25]], [[[4, 5]]], setup_cost=50, holding_cost=1)
    assert read_text(down).fingerprint() == read_text(across).fingerprint() == expected.fingerprint()


def test_single_figures_under_a_table(read_text):
    text = "Quarter,1,2\nDemand,40,60\nCapacity,50,45\n\nUnit cost,400\nHolding cost,20\nInitial inventory,10\n"
    expected = LotSizing([[40, 60]], [[50, 45]], 400, holding_cost=20, initial_stock=10)
    assert read_text(text).fingerprint() == expected.fingerprint()


@pytest.mark.parametrize("later", [20, 10])
def test_a_capacity_beside_each_product(later, read_text):
    text = f"Product,Week,Demand,Capacity\nCap,1,3,20\nCap,2,4,{later}\nLid,1,5,20\nLid,2,6,{later}\n"
    assert read_text(text).capacity.tolist() == [[20, later]]
    with pytest.raises(InputError, match="capacity"):
        read_text(text.replace("5,20", "5,21"))


def test_a_row_of_capacity_under_the_products(read_text):
    problem = read_text("Product,Week 1,Week 2,Setup cost,Setup time\nCap,3,4,9,1\nLid,5,6,8,2\nCapacity,20,10,,\n")
    assert (problem.products, problem.capacity.tolist()) == (["Cap", "Lid"], [[20, 10]])
    assert problem.setup_usage.tolist() == [[1], [2]]


def test_the_fields_of_stock(read_text):
    products = "Product,On hand,Inventory cost,Backorder cost,Lost sales cost\nCap,7,0.5,3,\nLid,0,2,,40\n"
    problem = read_text(WEEKS + MACHINES + ROUTES + products)
    expected = PLANT.replace(initial_stock=[7, 0], backlog_cost=[3, None], shortage_cost=[None, 40])
    assert problem.fingerprint() == expected.fingerprint()


def test_the_user_says_what_is_what(read_text):
    text = "Art,Slot,Bedarf X\nCap,early,30\nCap,mid,0\nCap,late,20\nLid,early,10\nLid,mid,15\nLid,late,5\n\n"
    use = {"product": "Art", "period": "Slot", "demand": "Bedarf X", "holding_cost": "[Value] / 10"}
    problem = read_text(text + MACHINES + ROUTES + "Art,Value\nCap,5\nLid,20\n", use=use)
    assert problem.periods == ["early", "mid", "late"] and problem.fingerprint() == PLANT.fingerprint()


@pytest.mark.parametrize("ranges", [("A1:C1", "A2:C2", "A3:C3", "A4:C4"), ("E1:E3", "F1:F3", "G1:G3", "H1:H3")])
def test_ranges_of_one_product_run_over_its_periods(read_text, ranges):
    text = "10,20,30,,10,4,50,2\n4,5,6,,20,5,50,2\n50,50,40,,30,6,40,2\n2,2,2\n"
    problem = read_text(text, use=dict(zip(("demand", "cost", "capacity", "holding_cost"), ranges)))
    assert (problem.demand.tolist(), problem.cost.tolist()) == ([[10, 20, 30]], [[[4, 5, 6]]])
    assert (problem.capacity.tolist(), problem.holding_cost.tolist()) == ([[50, 50, 40]], [2])


@pytest.mark.parametrize(("label", "cause"), [("var", "may be the cost"), ("Overtime cost", "how much there may be")])
def test_a_price_is_not_passed_over(read_text, label, cause):
    with pytest.raises(InputError, match=cause):
        read_text(f",Demand,Holding cost,Capacity,{label}\n1,10,1,50,4\n2,20,1,50,5\n")


def test_ranges(read_text):
    text = "30,0,20,,0.5\n10,15,5,,2\n\n1,2,,50,60\n-,3,,0,70\n\n25,40\n"
    ranges = {"demand": "A1:C2", "holding_cost": "E1:E2", "cost": "A4:B5", "setup_cost": "D4:E5", "capacity": "A7:B7"}
    problem = read_text(text, use={name: f"plant!{cells}" for name, cells in ranges.items()})
    assert problem.fingerprint() == PLANT.fingerprint()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WEEKS + ROUTES, "found no capacity"),
        (WEEKS + REST + "Product,Safety stock\nCap,5\nLid,3\n", "'Safety stock' seems to bear"),
        (WEEKS + REST + "Receipts\n" + WEEKS, "may each be the demand|seems to bear"),
        (WEEKS + REST + "Machine,Fixed cost\nLathe,500\nMill,300\n", "'Fixed cost' seems to bear"),
        (WEEKS + REST.replace("Capacity", "Capacity (h/month)"), "for a month, but the periods are weeks"),
        (WEEKS + REST.replace("Holding cost", "Holding cost per year"), "for a year"),
        (WEEKS + ROUTES + "Capacity\nMachine,Week 1,Week 2\nLathe,1,2\nMill,3,4\n", "'Lathe' in 'Week 3'"),
        (WEEKS.replace("Lid", "Lids") + REST, "'Lid' has no demand"),
        (WEEKS.replace("15", "-15") + REST, r"row 3, column C.*negative"),
        (LONG.replace("Cap,Jan", "Cap,Nov") + REST, "demand of 'Cap' in 'Nov' is given twice"),
    ],
)
def test_what_is_refused(text, message, read_text):
    with pytest.raises(InputError, match=message):
        read_text(text)


def test_warehouses_are_no_weeks(read_text):
    assert isinstance(read_text("Plan for week 7\n,W1,W2,Supply\nP1,4,6,30\nP2,5,3,30\nDemand,20,25,\n"), Allocation)
    assert isinstance(read_text(LONG + MACHINES + ROUTES, skip={"Month": ["Dec", "Jan"]}), Allocation)


def test_json(read_text):
    keys = {"demand": [[30, 0, 20], [10, 15, 5]], "capacity": [25, 40], "cost": [[1, 2], [None, 3]]}
    assert read_text(json.dumps(keys), "a.json").shape == (2, 2, 3)
    with pytest.raises(InputError, match="did you mean 'holding_cost'"):
        read_text(json.dumps(keys | {"holding_costs": 1}), "a.json")
    with pytest.raises(InputError, match="demand must be a matrix"):
        read_text(json.dumps(keys | {"demand": [3, 4], "holding_cost": 1}), "a.json")


def test_files_from_the_field(data):
    rows = csv.DictReader((data / "from-the-field" / "expected.csv").read_text().splitlines())
    values = {row["files"]: row["value"] for row in rows}
    for name in ("weeks-in-columns.xlsx", "periods-in-rows.xlsx"):
        result = solve(read(data / "from-the-field" / name), generations=3, seed=1, workers=1)
        assert (result.status, result.objective) == ("optimal", pytest.approx(float(values[name])))
