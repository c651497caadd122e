"""Periods in tables, whichever way they lie and however they are named."""

import csv
import json

import pytest
from openpyxl import Workbook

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
    "bare numbers across": MACHINES + WIDE.format(2711, 2712, 2713).replace("Product", "Demand") + ROUTES + HOLDING,
    "dates across": WIDE.format("28.12.2026", "04.01.2027", "11.01.2027") + REST,
    "field and period in one heading": WIDE.format("Demand Jan", "Demand Feb", "Demand Mar") + REST,
    "blanks and totals": "Product,Jan,Feb,Mar,Total,Holding cost\nCap,30,,20,50,0.5\nLid,10,15,5,30,2\n"
    "Total,40,15,25,80,\n\n" + MACHINES + ROUTES,
    "a quarter's total": "Product,Apr,May,Jun,Q2\nCap,30,0,20,50\nLid,10,15,5,30\n\n" + REST,
    "a year's total first": "Product,FY28,Q1,Q2,Q3\nCap,50,30,0,20\nLid,30,10,15,5\n\n" + REST,
    "totals among the rows": LONG.replace("Lid,Nov", "Cap,Total,50\nLid,Nov") + REST,
    "some of it overdue": "Product,Past due,Week 1,Week 2,Week 3\nCap,12,18,0,20\nLid,,10,15,5\n\n" + REST,
    "arrears in a list": LONG.replace("30", "21") + REST + "Product,Qty in arrears\nCap,9\n",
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
    "products across, with remarks": "Demand\nWeek,Cap,Seen by,Lid\n1,30,Ann,10\n2,0,Bo,15\n3,20,Ann,5\n\n" + REST,
    "years above months": ",2026,2027,\n" + WIDE.format("Dec", "Jan", "Feb") + REST,
    "one year beside weeks": "Product,Year,Week,Demand\nCap,2027,1,30\nCap,2027,3,20\nLid,2027,1,10\nLid,2027,2,15\n"
    "Lid,2027,3,5\n\n" + REST,
    "a page number": "Product,Week,Demand,Page\nCap,1,30,1\nCap,3,20,1\nLid,1,10,1\nLid,2,15,2\nLid,3,5,2\n\n" + REST,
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
    assert not problem.reading["doubts"]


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


@pytest.mark.parametrize(("label", "cause"), [("var", "If it is the cost"), ("Overtime cost", "how much there may be")])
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
        (WEEKS + ROUTES + "Machine,Window\nLathe,25\nMill,40\n", "seems to bear"),
        ("Week,Demand,Holding cost,Ceiling\n1,5,1,9\n2,6,1,8\n", "If it is the capacity"),
        ("Week,Demand,Holding cost\n1,5,1\n2,6,1\n\nOven limit,9\n", "If it is the capacity"),
        ("Week,Demand,Hours per month\n1,5,9\n2,6,9\n\nProduct,Holding cost\nCap,1\n", "periods are weeks"),
        ("Week,Demand,Made,Setup cost\n1,4,9,40\n2,5,0,0\n3,6,6,40\n", "only what that plan paid"),
        ("Item,Jan,Feb,Avail,Holding cost\nCap,9,9,3,1\nLid,5,6,2,1\n\nCapacity,50\n", "If it is the initial stock"),
        (WEEKS + REST + "Product,On hand\nCap,4\nCap,4\n", "given twice"),
        (WEEKS + REST + "Product,Warehouse,On hand\nCap,East,4\nCap,East,5\n", "initial stock of 'Cap'"),
        (WEEKS + REST + "Product,Cleaning time\nCap,2\nLid,3\n", "'Cleaning time' seems to bear"),
        (WEEKS + REST + "Product,Mixing time,Baking time\nCap,2,1\nLid,3,1\n", "'Mixing time' seems to bear"),
        (
            "Carrying cost % per year,18\n\n" + WEEKS + "Product,Standard price\nCap,4\nLid,5\n",
            r"price\] \* \(?\[Carrying cost % per year\] / 100 / 52",
        ),
        ("Setup cost,30\nCapacity,90\n\nWeek,Demand,Setup cost\n1,5,35\n2,6,0\n", "may each be the setup cost"),
        (LONG.replace("Demand", "Cum. demand") + REST, "running total"),
        (LONG.replace("Demand", "Daily demand") + REST, "for a day, but the periods are months"),
        (WEEKS + REST.replace("Capacity", "Total capacity (3 weeks)"), r"weeks\)\] / 3"),
        (WEEKS + "Product,On hand,Allocated\nCap,5,1\nLid,3,2\n", r"count\?\n.*max\(\[On hand\] - \[Allocated"),
        (WEEKS + "Product,On hand,Inbound\nCap,5,1\nLid,3,2\n", r"count\?\n.*\[On hand\] \+ \[Inbound"),
        (WEEKS + "Stock\nProduct,East,West\nCap,5,1\nLid,3,2\n", r"count\?\n.*\[East\] \+ \[West"),
        ("Product,Week 1,Week 2,Beyond,Holding cost\nCap,5,1,9,1\n", r"count\?\n  If it does not count"),
        (WEEKS + REST + "Product,Shelf life\nCap,5\nLid,3\n", "'Shelf life' seems to bear"),
        (WEEKS + REST + "Machine,Fixed cost\nLathe,500\nMill,300\n", "'Fixed cost' seems to bear"),
        (WEEKS + REST.replace("Capacity", "Capacity (h/month)"), "for a month, but the periods are weeks"),
        (WEEKS + ROUTES + "Capacity\nMachine,Week 1,Week 2\nLathe,1,2\nMill,3,4\n", "'Lathe' in 'Week 3'"),
        (WEEKS.replace("Lid", "Lids") + REST, "'Lid' has no demand"),
        (WEEKS.replace("15", "-15") + REST, r"row 3, column C.*negative"),
        (LONG.replace("Cap,Jan", "Cap,Nov") + REST, "demand of 'Cap' in 'Nov' is given twice"),
    ],
)
def test_what_is_refused(text, message, read_text):
    with pytest.raises(InputError, match=message):
        read_text(text)


def test_periods_with_no_capacity_have_no_limit(read_text):
    problem = read_text("Month,Demand,Setup cost,Holding cost\nMay,700,900,1\nJun,200,900,1\n")
    assert solve(problem, generations=2, seed=1, workers=1).objective == 1100
    assert "no limit" in str(problem.reading["assumed"]) and not problem.reading["doubts"]
    timed = read_text(WEEKS + "Product,Hours per unit,Holding cost\nCap,2,1\nLid,3,1\n")
    assert [doubt["heading"] for doubt in timed.reading["doubts"]] == ["Hours per unit"]


def test_a_plan_with_no_cost_at_all_is_in_doubt(read_text):
    text = "Week,Forecast\n1,4\n2,6\n"
    assert "no cost of any kind" in read_text(text).reading["doubts"][0]["question"]
    assert not read_text(text, use={"cost": "0"}).reading["doubts"]
    assert not read_text(text, use={"setup_cost": "9"}).reading["doubts"]


def workbook(**sheets):
    book = Workbook()
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append([int(cell) if cell.isdecimal() else cell for cell in line.split(",")])
    return book


def test_a_sheet_called_plan_counts_if_no_other_has_the_demand(tmp_path):
    workbook(Plan=WEEKS, Plant=REST).save(path := tmp_path / "plant.xlsx")
    assert read(path).fingerprint() == PLANT.fingerprint()
    workbook(Plan=WEEKS.replace("30", "50"), Data=WEEKS, Plant=REST).save(path)
    assert read(path).fingerprint() == PLANT.fingerprint()


def test_a_demand_merged_over_periods_is_in_doubt(tmp_path):
    book = workbook(Demand=WEEKS, Plant=REST)
    book["Demand"].merge_cells("B2:C2")
    book.save(path := tmp_path / "plant.xlsx")
    (doubt,) = read(path).reading["doubts"]
    assert "merged over several" in doubt["question"]


@pytest.mark.parametrize("label", ["baking_time", "Oven time (h)", "Sewing hours"])
def test_the_only_time_of_a_product_is_its_usage(read_text, label):
    assert read_text(WEEKS + REST + f"Product,{label}\nCap,2\nLid,3\n").usage[:, 1].tolist() == [2, 3]


@pytest.mark.parametrize(
    "inputs", ["Setup cost,30\nHolding cost,2\nCapacity,90", "Capacity,90\nHolding cost,2\nSetup cost,30"]
)
def test_what_an_old_plan_paid_is_no_input(read_text, inputs):
    plan = "Month,Demand,Production,Ending stock,Setup cost,Holding cost\n1,5,11,6,30,12\n2,6,0,0,0,0\n3,7,7,0,30,0\n"
    problem = read_text(f"{inputs}\n\n{plan}")
    assert problem.fingerprint() == LotSizing([[5, 6, 7]], [90], 0, setup_cost=30, holding_cost=2).fingerprint()
    assert not problem.reading["doubts"]


def test_single_figures_above_numbered_periods(read_text):
    problem = read_text("Cost per setup,30\nCapacity,90\nHolding cost,2\n\nPeriod,1,2,3\nDemand,5,6,7\n")
    assert problem.fingerprint() == LotSizing([[5, 6, 7]], [90], 0, setup_cost=30, holding_cost=2).fingerprint()


def test_an_ordering_cost_is_paid_for_each_lot(read_text):
    assert read_text("Period,Demand\n1,10\n2,20\n3,5\n\nOrdering cost,50\nHolding cost,2\n").setup_cost.max() == 50


def test_two_columns_of_numbers_are_no_job_shop(read_text):
    assert read_text("Week,Demand\n1,5\n2,6\n\nHolding cost,2\n").demand.tolist() == [[5, 6]]


def test_a_single_figure_never_loses_silently(read_text):
    problem = read_text("Capacity,90\nSetup cost,30\n\nWeek,Demand,Setup cost\n1,5,35\n2,6,45\n")
    assert "may each be the setup cost" in problem.reading["doubts"][0]["question"]


@pytest.mark.parametrize(
    ("periods", "length", "share"),
    [(WEEKS, "per year", 1 / 52), (WIDE.format("W1", "W2", "W3"), "per month", 12 / 52), (LONG, "p.a.", 1 / 12)],
)
def test_a_holding_cost_is_converted_to_the_period(read_text, periods, length, share):
    problem = read_text(periods + REST.replace("Holding cost", f"Holding cost {length}"))
    assert problem.holding_cost.tolist() == pytest.approx([0.5 * share, 2 * share])


def test_a_yearly_cost_over_periods_of_no_length_is_in_doubt(read_text):
    problem = read_text("Period,Demand,Holding cost per year\n1,5,3\n2,6,3\n")
    assert "is a period a year?" in problem.reading["doubts"][0]["question"]


def test_the_name_of_a_lone_file_gives_no_field(read_text):
    text = "Product,Week 1,Week 2,Unrestricted,Holding cost\nCap,3,4,2,1\n\nCapacity,9\n"
    problem = read_text(text, "stock.csv")
    assert (problem.demand.tolist(), problem.initial_stock.tolist()) == ([[3, 4]], [2])


def test_an_unknown_column_is_in_doubt(read_text):
    problem = read_text(WEEKS + REST.replace(HOLDING, "Product,Holding cost,LABST\nCap,1,7\nLid,2,3\n"))
    assert [doubt["heading"] for doubt in problem.reading["doubts"]] == ["LABST"]


@pytest.mark.parametrize(
    "stores", ["Warehouse East West East", "Storage_location 10 20 10", "Factory North South North", "Lot 71 72 73"]
)
def test_stock_in_several_places_adds_up(read_text, stores):
    text = "Product,{},On hand,Holding cost\nCap,{},4,0.5\nCap,{},4,0.5\nLid,{},3,2\n".format(*stores.split())
    problem = read_text(WEEKS + MACHINES + ROUTES + text)
    assert problem.fingerprint() == PLANT.replace(initial_stock=[8, 3]).fingerprint()
    assert not problem.reading["doubts"]


def test_stock_beside_each_route_counts_once(read_text):
    routes = "Product,Plant,Cost,On hand\nCap,Lathe,1,4\nCap,Mill,2,4\nLid,Mill,3,1\n"
    assert read_text(WEEKS + MACHINES + HOLDING + routes).initial_stock.tolist() == [4, 1]


@pytest.mark.parametrize(("one", "other"), [("00{}", "{}"), ("{}", "0{}"), ("{}", "{}.0")])
def test_codes_that_differ_in_their_zeros_are_one_name(read_text, one, other):
    def coded(text, form):
        return text.replace("Cap,", f"{form.format(71)},").replace("Lid,", f"{form.format(85)},")

    problem = read_text(coded(WEEKS + REST, one) + coded("Product,On hand\nLid,3\nCap,8\n", other))
    assert problem.fingerprint() == PLANT.replace(initial_stock=[8, 3]).fingerprint()
    assert "differs only in its zeros" in str(problem.reading["assumed"])


def test_codes_are_matched_in_every_kind(read_text):
    plant = read_text("Product,Demand\n007,5\n012,6\n\nProduct,Machine,Cost\n12,Mill,2\n7,Mill,3\n\n" + MACHINES)
    assert (plant.products, plant.cost[:, plant.machines.index("Mill")].tolist()) == (["007", "012"], [3, 2])
    shop = read_text("Job,Step,Machine,Hours\n007,1,Saw,5\n012,1,Saw,2\n\nJob,Due\n12,4\n7,9\n")
    assert dict(zip(map(int, shop.jobs), shop.due.tolist())) == {7: 9, 12: 4}


def test_codes_in_one_column_stay_apart(read_text):
    text = "Product,Week 1,Week 2\n007,1,2\n7,3,4\n\nProduct,Holding cost\n7,5\n007,6\n"
    assert read_text(text).holding_cost.tolist() == [6, 5]
    with pytest.raises(InputError, match="differ only in their zeros"):
        read_text("Product,Week 1,Week 2\n7,3,4\n\nProduct,Setup cost\n007,9\n\nProduct,Holding cost\n7,5\n007,6\n")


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


def test_a_labelled_figure_under_rows_of_periods_is_no_period(read_text):
    problem = read_text("Product,Day,Demand,Holding cost\nCap,Mon,1,1\nCap,Tue,1,1\nCap,Wed,2,1\n\nCapacity,30\n")
    assert (problem.periods, problem.capacity.tolist()) == (["Mon", "Tue", "Wed"], [[30] * 3])
