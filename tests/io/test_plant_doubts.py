"""A doubt about a plant offers each of its readings, and each gives the figures that it says."""

import pytest
from openpyxl import Workbook

from deap_alloc import Allocation, read
from deap_alloc.io.mapping import DoubtError
from deap_alloc.io.mapping.doubt import Choice
from deap_alloc.io.reading import Request
from deap_alloc.problems.registry import read_problem


def readings(tmp_path, text):
    """Return the problem that each answer to the first doubt gives."""
    path = tmp_path / "plant.csv"
    path.write_text(text)
    with pytest.raises(DoubtError) as caught:
        read(path)
    return [read_problem([str(path)], Request().choosing(each.choices)) for each in caught.value.doubts[0].answers]


def pairs(**columns):
    rows = zip(["Cap,A,30,90", "Cap,B,30,80"], *columns.values())
    headings = ["Product,Machine,Demand,Capacity", *(name.replace("_", " ") for name in columns)]
    return "".join(",".join(map(str, row)) + "\n" for row in (headings, *rows))


def test_a_usage_beside_a_rate_may_be_either(tmp_path):
    by_usage, by_rate = readings(tmp_path, pairs(Cost=[3, 5], Usage=[2, 3], Rate=[4, 5]))
    assert (by_usage.usage.tolist(), by_rate.usage.tolist()) == ([[2, 3]], [[0.25, 0.2]])


def test_a_total_that_is_not_the_sum_may_count_or_its_parts(tmp_path):
    found = readings(tmp_path, pairs(Material_cost=[1, 2], Energy_cost=[3, 4], Total_cost=[7, 9]))
    assert [each.cost.tolist() for each in found] == [[[7, 9]], [[4, 6]]]


def test_a_plain_setup_may_be_money_or_time(tmp_path):
    money, time, _ = readings(tmp_path, pairs(Cost=[3, 5], Setup=[7, 8]))
    assert money.setup_cost.tolist() == time.setup_usage.tolist() == [[7, 8]]


@pytest.mark.parametrize(("length", "weekly"), [("year", 0.5), ("quarter", 2), ("month", 6)])
def test_a_cost_for_another_length_of_time_is_converted_by_their_ratio(tmp_path, length, weekly):
    text = f"Product,Week 1,Week 2\nCap,5,7\n\nProduct,Holding cost per {length}\nCap,26\n\nMachine,Capacity\nA,20\n"
    assert plant(tmp_path, text).holding_cost == pytest.approx(weekly)


def test_a_resource_that_is_the_capacity_and_has_a_total_is_taken_from_both(tmp_path):
    (tmp_path / "plant.csv").write_text(
        "Product,Demand,Labour per unit\nCap,10,2\nLid,10,3\n\nMachine,Labour available\nA,40\nB,40\n\n"
        "Product,Machine,Cost\nCap,A,1\nCap,B,2\nLid,A,1\nLid,B,3\n\nTotal labour available,70\n"
    )
    problem = read(tmp_path / "plant.csv")
    assert problem.usage.tolist() == [[2, 2], [3, 3]]
    assert problem.reading["used"]["resources.Labour.usage"]["formula"] == "[Labour per unit]"


COSTS = "Product,Machine,{}\nCap,A,3\nCap,B,5\nLid,A,6\nLid,B,4\n\nMachine,Capacity\nA,9000\nB,9000\n"
DEMANDS = "Product,Demand\nCap,30\nLid,10\n\n"


def plant(tmp_path, text, **options):
    (tmp_path / "plant.csv").write_text(text)
    return read(tmp_path / "plant.csv", **options)


def in_doubt(problem):
    return [doubt["heading"] for doubt in problem.reading.get("doubts", [])]


def orders(*lines, headings="Order,Product,Quantity,UOM", cost="Cost"):
    return "\n".join([headings, *lines, "", COSTS.format(cost)])


@pytest.mark.parametrize(("unit", "demand"), [("kg", [2040, 10]), ("g", [2_040_000, 10_000])])
def test_order_lines_are_put_in_the_weight_that_the_cost_is_for(tmp_path, unit, demand):
    text = orders("A1,Cap,2,t", "A2,Cap,40,kg", "A3,Lid,10,KG", cost=f"Cost per {unit}")
    assert plant(tmp_path, text).demand.tolist() == demand


@pytest.mark.parametrize("other", ["t", "box"])
def test_a_product_in_two_units_stops_the_run(tmp_path, other):
    with pytest.raises(DoubtError, match="column 'UOM' counts 'Cap' in"):
        plant(tmp_path, orders(f"A1,Cap,2,{other}", "A2,Cap,40,kg", "A3,Lid,10,kg"))


def test_each_product_may_have_its_own_unit(tmp_path):
    problem = plant(tmp_path, orders("A1,Cap,2,EA", "A2,Cap,40,pcs", "A3,Lid,10,kg"))
    assert (problem.demand.tolist(), in_doubt(problem)) == ([42, 10], [])


def test_the_unit_of_a_weight_is_not_that_of_the_quantity(tmp_path):
    text = orders("A1,Cap,2,5,t", "A2,Cap,40,9,kg", "A3,Lid,10,3,kg", headings="Order,Product,Quantity,Weight,Unit")
    assert plant(tmp_path, text, ignore="Weight").demand.tolist() == [42, 10]


TIMED = DEMANDS + "Product,Machine,Cost,Time,Unit\nCap,A,3,30,min\nCap,B,5,2,h\nLid,A,6,90,min\nLid,B,4,900,s\n\n"


@pytest.mark.parametrize("machines", ["Capacity (h)\nA,40\nB,50", "Capacity,Unit\nA,40,h\nB,3000,min"])
def test_times_are_converted_by_a_column_of_units(tmp_path, machines):
    problem = plant(tmp_path, f"{TIMED}Machine,{machines}\n")
    assert (problem.usage.tolist(), problem.capacity.tolist()) == ([[0.5, 2], [1.5, 0.25]], [40, 50])


def test_times_in_several_units_need_that_of_the_capacity(tmp_path):
    with pytest.raises(DoubtError, match="column 'Unit' gives column 'Time' in 'min', 'h' and 's'"):
        plant(tmp_path, f"{TIMED}Machine,Capacity\nA,40\nB,50\n")


def test_a_column_of_currencies_must_hold_one(tmp_path):
    text = "Product,Machine,Demand,Capacity,Cost,Currency\nCap,A,30,90,3,EUR\nCap,B,30,80,5,{}\n"
    assert plant(tmp_path, text.format("EUR")).cost.tolist() == [[3, 5]]
    with pytest.raises(DoubtError, match="column 'Currency'"):
        plant(tmp_path, text.format("PLN"))


def test_a_resource_has_the_unit_beside_its_limit(tmp_path):
    products = "Product,Demand,Steel (kg/unit)\nCap,30,2\nLid,10,5\n\n"
    problem = plant(tmp_path, products + COSTS.format("Cost") + "\nResource,Available,Unit\nSteel,4,t\n")
    steel = problem.resources["Steel"]
    assert steel["total"] / steel["usage"][0, 0] == pytest.approx(2000)


@pytest.mark.parametrize(
    ("lines", "demand", "doubts"),
    [
        (["A1,Open,Cap,5", ",,Lid,7", "A2,Cancelled,Cap,20", ",,Lid,30"], [5, 7], []),
        (["A1,,Cap,5", ",,Lid,7", "A2,Cancelled,Cap,20", ",,Lid,30"], [5, 7], []),
        (["A1,Open,Cap,5", "A1,,Lid,7", "A2,Cancelled,Cap,20", "A2,,Lid,30"], [5, 7], []),
        (["A1,,Cap,5", "A1,,Lid,7", "A2,Cancelled,Cap,20", "A2,,Lid,30"], [5, 37], ["Status"]),
        (["A1,,Cap,5", ",Cancelled,Lid,7", "A2,Cancelled,Cap,20", ",,Lid,30"], [5, 30], []),
    ],
    ids=["written once", "only the cancelled", "the order repeated", "line or order", "of single lines"],
)
def test_a_status_on_the_first_line_is_the_orders(tmp_path, lines, demand, doubts):
    problem = plant(tmp_path, orders(*lines, headings="Order,Status,Product,Quantity"))
    assert (problem.demand.tolist(), in_doubt(problem)) == (demand, doubts)


@pytest.mark.parametrize(("merged", "demand", "doubts"), [("C2:C3", [8, 12], []), ("C3:C4", [16, 15], ["Quantity"])])
def test_a_merged_quantity_counts_once_for_a_product(tmp_path, merged, demand, doubts):
    book = Workbook()
    for line in orders("1,Cap,8", "2,Cap,8", "3,Lid,5", "4,Lid,7", headings="Order,Product,Quantity").splitlines():
        book.active.append([int(text) if text.isdigit() else text for text in line.split(",")])
    book.active.merge_cells(merged)
    book.save(tmp_path / "plant.xlsx")
    problem = read(tmp_path / "plant.xlsx")
    assert (problem.demand.tolist(), in_doubt(problem)) == (demand, doubts)


def sites(site, heading, served="Customer", freight="Freight"):
    lanes = f"{site},{served},{freight}\nN,X,3\nN,Y,5\nS,X,6\nS,Y,4\n"
    return f"{site},{heading},Capacity\nN,80,50\nS,70,50\n\n{served},Demand\nX,30\nY,10\n\n{lanes}"


@pytest.mark.parametrize(
    "words",
    [("Warehouse", "Setup cost"), ("Plant", "Set-up cost"), ("DC", "Running costs ($)"), ("Site", "Cost", "Store", "Cost")],
)  # fmt: skip
def test_a_sites_cost_is_paid_once(tmp_path, words):
    problem = plant(tmp_path, sites(*words))
    assert (problem.open_cost.tolist(), problem.cost.tolist()) == ([80, 70], [[3, 6], [5, 4]])


def test_a_plants_operating_cost_may_be_paid_in_three_ways(tmp_path):
    once, by_pair, by_unit = readings(tmp_path, sites("Plant", "Operating cost"))
    assert (once.open_cost.tolist(), once.cost[0].tolist()) == ([80, 70], [3, 6])
    assert (by_pair.setup_cost[0].tolist(), by_pair.cost[0].tolist()) == ([80, 70], [3, 6])
    assert by_unit.cost[0].tolist() == [83, 76]


@pytest.mark.parametrize(("heading", "doubts"), [("Production cost", []), ("Unit cost", []), ("Cost", ["Cost"])])
def test_a_plants_cost_of_making_is_for_each_unit(tmp_path, heading, doubts):
    problem = plant(tmp_path, sites("Plant", heading))
    assert (problem.cost[0].tolist(), in_doubt(problem)) == ([83, 76], doubts)


def offered(tmp_path, text):
    """Return the choices of all the answers, but for those that only ignore something."""
    (tmp_path / "plant.csv").write_text(text)
    with pytest.raises(DoubtError) as caught:
        read_problem([str(tmp_path / "plant.csv")], Request(expected=Allocation))
    answers = [each for doubt in caught.value.doubts for each in doubt.answers]
    return [value for each in answers for keyword, value in each.choices if keyword == "use"]


@pytest.mark.parametrize(
    "text",
    [
        "Product,Machine,Cost,Time (h)\nCap,A,3,1\nCap,B,5,2\nLid,A,6,1\n",
        "Job,Machine,Qty,Hours per piece,Qty finished\nJ1,A,10,1,6\nJ2,B,12,2,5\n",
        "0 3 5\n3 0 6\n5 6 0\n",
    ],
    ids=["only pairs", "a shop", "a map"],
)
def test_no_answer_makes_another_problem(tmp_path, text):
    assert offered(tmp_path, text) == []


def with_columns(product="Notes", machine="Notes", capacity="Capacity (h)"):
    products = f"Product,Demand (kg),{product}\nCap,30,4\nLid,10,2\n\n"
    machines = f"Machine,{capacity},{machine}\nA,50,30\nB,40,20\n\n"
    return products + machines + "Product,Machine,Cost,Time (h)\nCap,A,3,1\nCap,B,5,2\nLid,A,6,1\n"


@pytest.mark.parametrize(
    ("columns", "formulas"),
    [
        ({"machine": "Downtime (min)"}, ["capacity=[Capacity (h)] - [Downtime (min)] / 60"]),
        ({"machine": "Downtime %"}, ["capacity=[Capacity (h)] * (1 - [Downtime %] / 100)"]),
        ({"machine": "Maintenance days"}, []),
        ({"machine": "Working days"}, []),
        ({"machine": "Working days", "capacity": "Hours per day"}, ["capacity=[Hours per day] * [Working days]"]),
        ({"product": "Stock (kg)"}, ["demand=max([Demand (kg)] - [Stock (kg)], 0)"]),
        ({"product": "Stock (t)"}, []),
        ({"product": "Stock value"}, []),
        ({"product": "Safety stock (days)"}, []),
    ],
)
def test_an_answers_arithmetic_follows_from_the_units(tmp_path, columns, formulas):
    assert offered(tmp_path, with_columns(**columns)) == formulas


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (DEMANDS + COSTS.format("Cost") + "Spare,70\n", "Spare"),
        ((DEMANDS + COSTS.format("Cost")).replace("Lid", "Cap."), "Cap."),
        (DEMANDS.replace("\n\n", "\nJar,0\n\n") + COSTS.format("Cost"), "Jar"),
    ],
)
def test_a_name_that_matches_nothing_is_in_doubt_until_it_is_ignored(tmp_path, text, name):
    assert in_doubt(plant(tmp_path, text)) == [name]
    assert in_doubt(plant(tmp_path, text, ignore=f"the name {name}")) == []


@pytest.mark.parametrize("layout", ["70,50,60,\n{}", "{}70,50,60,\n"])
def test_a_bare_tableau_is_no_matrix_with_two_lists(tmp_path, layout):
    problem = plant(tmp_path, layout.format("8,9,12,52\n10,8,18,57\n6,14,11,51\n7,15,4,53\n"))
    assert (problem.demand.tolist(), problem.capacity.tolist()) == ([70, 50, 60], [52, 57, 51, 53])


def test_a_depots_cost_that_is_taken_as_paid_once_may_be_for_each_unit(tmp_path):
    text = sites("Depot", "Cost of operation")
    (doubt,) = plant(tmp_path, text).reading["doubts"]
    once, by_unit = (plant(tmp_path, text, use=dict([each["choices"][0][1].split("=")])) for each in doubt["answers"])
    assert (once.open_cost.tolist(), in_doubt(once), by_unit.cost[0].tolist()) == ([80, 70], [], [83, 76])


def test_a_site_that_makes_products_has_a_setup_for_each(tmp_path):
    assert plant(tmp_path, sites("Site", "Setup cost", "Product", "Cost")).setup_cost.tolist() == [[80, 70]] * 2


@pytest.mark.parametrize(("heading", "text"), [("Priority", "H"), ("Crew", "Day")])
def test_a_grade_is_no_unit_of_time(tmp_path, heading, text):
    rows = (
        f"Product,Machine,Demand,Capacity (min),Cost,Time,{heading}\nCap,A,30,90,3,2,{text}\nCap,B,30,80,5,1,{text}\n"
    )
    assert plant(tmp_path, rows).usage.tolist() == [[2, 1]]


def test_no_answer_undoes_the_conversion_of_some_rows(tmp_path):
    assert offered(tmp_path, f"{TIMED}Machine,Capacity (h),OEE\nA,40,0.8\nB,50,0.9\n") == []


def lines(text):
    return text.replace(";", "\n") + "\n"


def sheets(tmp_path, **tables):
    """Return a folder with a file for each table."""
    for title, text in tables.items():
        (tmp_path / f"{title}.csv").write_text(lines(text))
    return tmp_path


PRICED = ";;" + COSTS.format("Cost")
WEEKLY = ";;Product,Holding cost;Cap,1;;Machine,Capacity;A,900"
WEEKS = "Product,Week 1,Week 2;Cap,5,7"
TIMES = DEMANDS + "Product,Machine,Cost,Minutes;Cap,A,3,6;Lid,A,6,12;;Machine,"


@pytest.mark.parametrize(
    ("text", "field", "values"),
    [
        ("Order,Product,Week,Qty;801,Cap,1,6;802,Cap,2,4" + WEEKLY, "demand", [[6, 4]]),
        ("Order,Product,Week,Qty;S1,Cap,1,6;S2,Cap,2,4" + WEEKLY, "demand", [[6, 4]]),
        ("Order,Product,Pieces;801,Cap,6;802,Lid,4" + PRICED, "demand", [6, 4]),
        ("Product,Order;Cap,6;Lid,4" + PRICED, "demand", [6, 4]),
        ("Product,Customer,Qty;Cap,X,6;Cap,Y,2;Cap,Total,8;Lid,X,4;Lid,Total,4" + PRICED, "demand", [8, 4]),
        ("Product,Customer,Qty;Cap,X,6;Cap,Y,2;Cap,All,8;Lid,X,4" + PRICED, "demand", [8, 4]),
        ("Product,Customer,Qty;Cap,X,6;Cap,Total Care,2;Lid,X,4" + PRICED, "demand", [8, 4]),
        ("Product,Order,Qty;Cap,1,6;,2,2;,Subtotal,8;Lid,3,4;,Subtotal,4" + PRICED, "demand", [8, 4]),
        ("Product,Qty;Cap,6;Cap,2;Lid,4" + PRICED, "demand", [8, 4]),
        ("Product,Week,Qty;Cap,1,6;Cap,2,4;Cap,2,1" + WEEKLY, "demand", [[6, 5]]),
        (TIMED.replace("Unit", "Time unit") + "Machine,Capacity (h);A,40;B,50", "usage", [[0.5, 2], [1.5, 0.25]]),
    ],
)
def test_numbers_of_orders_subtotals_and_units_are_no_figures(tmp_path, text, field, values):
    problem = plant(tmp_path, lines(text))
    assert (getattr(problem, field).tolist(), in_doubt(problem)) == (values, [])


@pytest.mark.parametrize(
    ("text", "heading", "field", "values"),
    [
        ("Order no,Kind,Product,Qty;A1,Firm,Cap,6;A2,Quote,Cap,2;A3,Firm,Lid,4" + PRICED, "Kind", "demand", [6, 4]),
        ("Order no,Stat,Product,Qty;A1,O,Cap,6;A2,C,Cap,2;A3,O,Lid,4" + PRICED, "Stat", "demand", [6, 4]),
        (f"{WEEKS};;Product,Bin,On hand;Cap,Main,3;Cap,Scrap,2;Cap,Quarantine,1{WEEKLY}", "Bin", "initial_stock", [3]),
        (
            "Product,Qty,UoM;Cap,6,cases;Lid,4,cases;;Product,Units per case;Cap,10;Lid,5" + PRICED,
            "Units per case",
            "demand",
            [60, 20],
        ),
        ("Product,Qty,UoM;Cap,6,dozen;Lid,4,pcs;;" + COSTS.format("Cost per piece"), "UoM", "demand", [6, 4]),
        (f"{WEEKS};;Product,Unit cost,Holding cost per pallet;Cap,2,9", "Holding cost per pallet", "holding_cost", [9]),
    ],
)
def test_an_open_doubt_about_rows_or_packs_is_settled_by_its_first_answer(tmp_path, text, heading, field, values):
    (doubt,) = plant(tmp_path, lines(text)).reading["doubts"]
    choices = [Choice(*each) for each in doubt["answers"][0]["choices"]]
    settled = read_problem([str(tmp_path / "plant.csv")], Request().choosing(choices))
    assert (doubt["heading"], getattr(settled, field).ravel().tolist(), in_doubt(settled)) == (heading, values, [])


@pytest.mark.parametrize(
    ("text", "field", "values"),
    [
        ("Order,Product,Qty,Open qty;1,Cap,6,2;2,Lid,4,4" + PRICED, "demand", [2, 4]),
        (f"{WEEKS};;Product,mixing_min_per_unit;Cap,30;;Machine,Capacity (h);A,90", "usage", [0.5]),
        (f"{WEEKS};;Product,Cleaning time;Cap,3;;Machine,Capacity (h);A,90", "setup_usage", [3]),
        (
            TIMES.replace("Minutes", "Minutes per batch") + "Hours;A,80;;Product,Batch;Cap,2;Lid,5",
            "usage",
            [0.05, 0.04],
        ),
        (pairs(Cost_per_batch=[30, 50], Batch_size=[5, 5]), "cost", [6, 10]),
        (TIMES + "Hours per shift,Shifts,Days;A,8,2,5", "capacity", [80]),
        (TIMES + "Capacity (h),Downtime %;A,80,10", "capacity", [72]),
        (TIMES + "Hours;A,80;;Product,Yield %;Cap,75;Lid,50", "cost", [4, 12]),
        (pairs(**{"Cost (cents)": [200, 300], "Setup cost ($)": [5, 5]}), "cost", [2, 3]),
        (f"{WEEKS};;Product,Unit cost,Holding cost %;Cap,52,10", "holding_cost", [0.1]),
    ],
)
def test_the_suggested_command_gives_the_figures_that_are_meant(tmp_path, text, field, values):
    with pytest.raises(DoubtError) as caught:
        plant(tmp_path, lines(text))
    problem = read_problem([str(tmp_path / "plant.csv")], caught.value.settled)
    assert getattr(problem, field).ravel() == pytest.approx(values)


@pytest.mark.parametrize(
    "text",
    [
        "Order,Product,Qty,U/M;1,Cap,6,EA;2,Cap,2,CS;3,Lid,4,EA" + PRICED,
        "Order,Product,Qty,Einheit;1,Cap,6,Stk;2,Cap,2,Karton;3,Lid,4,Stk" + PRICED,
        "Product,Week,Cumulative demand;Cap,1,6;Cap,2,10" + WEEKLY,
        "Product,Month,Demand per day;Cap,Jan,6;Cap,Feb,10" + WEEKLY,
        pairs(**{"Distance (km)": [20, 30], "Cost per mile": [2, 2]}),
        f"{WEEKS};;Product,Delivery time;Cap,3;;Machine,Capacity (h);A,90",
    ],
)
def test_a_stop_suggests_no_formula_that_would_mislead(tmp_path, text):
    with pytest.raises(DoubtError) as caught:
        plant(tmp_path, lines(text))
    assert "use={" not in str(caught.value)


def test_a_selling_price_is_no_part_of_the_cost(tmp_path):
    assert plant(tmp_path, lines(f"{WEEKS};;Product,MakeCost,SellPrice;Cap,3,8")).cost.max() == 3


@pytest.mark.parametrize("table", ["Machine,Week,Hours;A,2,30", "Machine,Week;A,Week 2"])
def test_a_sheet_of_stoppages_stops_a_plan_over_periods(tmp_path, table):
    with pytest.raises(DoubtError, match="Maintenance"):
        read(sheets(tmp_path, Demand=WEEKS, Lines="Machine,Capacity;A,90", Maintenance=table))


def test_a_quantity_on_a_sheet_of_stock_is_offered_as_the_stock(tmp_path):
    with pytest.raises(DoubtError, match=r"'initial_stock': '\[Balance]'"):
        read(sheets(tmp_path, Demand=WEEKS, Lines="Machine,Capacity;A,90", Stock="Product,Balance;Cap,4"))


@pytest.mark.parametrize(
    ("heading", "unit", "field", "value"),
    [("Rate", "s/pc", "usage", 30 / 3600), ("Cycle time", "pcs/h", "usage", 1 / 30), ("Cost", "/100", "cost", 0.3)],
)
def test_a_unit_in_a_format_counts_as_one_in_the_heading(tmp_path, heading, unit, field, value):
    book = Workbook()
    book.active.append(
        ["Product", "Machine", "Demand", "Capacity (h)", heading, "Usage" if field == "cost" else "Cost"]
    )
    book.active.append(["Cap", "A", 5, 80, 30, 2])
    book.active["E2"].number_format = f'0" {unit}"'
    book.save(tmp_path / "plant.xlsx")
    assert getattr(read(tmp_path / "plant.xlsx"), field).item() == pytest.approx(value)
