"""Bills, purchases, open orders and changeovers, as planners lay them out."""

import json

import numpy as np
import pytest
from openpyxl import Workbook
from openpyxl.styles import Alignment

from deap_alloc import read
from deap_alloc.errors import InputError
from deap_alloc.problems.lotsizing import samples

DEMAND = "Demand\nProduct,2027-W10,2027-W11,2027-W12\nBike,10,20,30\nTrike,5,0,5\n\n"
LINES = "Machine,Capacity (h)\nShop,80\nPress,40\n\n"
MADE = "Product,Machine,Unit cost,Hours per unit\nBike,Shop,9,1\nTrike,Shop,8,1\nWheel,Press,3,0.1\n"
ROUTES = MADE + "Spoke,Press,0.5,0.01\nFrame,Press,7,0.2\n\n"
PLANT = DEMAND + LINES + ROUTES
LINKS = {("Bike", "Wheel"): 2, ("Bike", "Frame"): 1, ("Trike", "Wheel"): 3, ("Wheel", "Spoke"): 32}
ROWS = "Bike,Wheel,2\nBike,Frame,1\nTrike,Wheel,3\nWheel,Spoke,32\n\n"
BILL = "Parent,Component,Qty per\n" + ROWS
TREE = "{},Bike,{one}\n{},Wheel,2\n{},Spoke,32\n{},Frame,1\n{},Trike,{one}\n{},Wheel,3\n{},Spoke,32\n\n"
NESTED = [("Bike", 0, ""), ("Wheel", 1, 2), ("Spoke", 2, 32), ("Frame", 1, 1), ("Trike", 0, ""), ("Wheel", 1, 3)]


def tree(*levels, one=""):
    return TREE.format(*levels, one=one)


def indented(mark):
    return "Bill of materials\nItem,Qty\n" + "".join(f"{mark * at}{name},{qty}\n" for name, at, qty in NESTED)


def links(problem):
    return {(problem.products[a], problem.products[b]): amount for a, b, amount in zip(*problem.bill[:3])}


def of(problem, field):
    """Return a field by product, without its zeros."""
    return {name: row.tolist() for name, row in zip(problem.products, getattr(problem, field)) if row.any()}


@pytest.fixture
def sure(read_text, said):
    """Read a text that must raise no doubt."""

    def sure(text, **options):
        problem = read_text(text, **options)
        assert "In doubt" not in said()
        return problem

    return sure


BILLS = {
    "plain": BILL,
    "assembly and child": "Assembly,Child item,Quantity\n" + ROWS,
    "snake case": "parent_item,component_item,qty_per_parent\n" + ROWS,
    "a plain item as the parent": "Material,Component,Usage\n" + ROWS,
    "a plain item as the component": "Parent part no,Part no,Qty\n" + ROWS,
    "a recipe": "Recipes\nProduct,Ingredient,Amount\n" + ROWS,
    "only its title tells": "BOM\nProduct,Material,Qty\n" + ROWS,
    "only its names tell": "Product,Needs,Units\n" + ROWS,
    "where used": "Part,Goes into,Quantity\nWheel,Bike,2\nFrame,Bike,1\nWheel,Trike,3\nSpoke,Wheel,32\n",
    "for a batch": "Recipe\nProduct,Batch size,Raw material,Qty per batch\nBike,10,Wheel,20\nBike,10,Frame,10\n"
    "Trike,5,Wheel,15\nWheel,1,Spoke,32\n",
    "parents written once": "Parent,Component,Qty per\nBike,Wheel,2\n,Frame,1\nTrike,Wheel,3\nWheel,Spoke,32\n",
    "positions and base quantities": "Material,Base quantity,Item,Component,Component description,Quantity,UoM\n"
    "Bike,10,0010,Wheel,A wheel,20,EA\nBike,10,0020,Frame,A frame,10,EA\nTrike,1,0010,Wheel,A wheel,3,EA\n"
    "Wheel,100,0010,Spoke,A spoke,3200,EA\n",
    "a header's quantity": "Product,Quantity,BoM Lines/Component,BoM Lines/Quantity\nBike,2,Wheel,4\n,,Frame,2\n"
    "Trike,1,Wheel,3\nWheel,1,Spoke,32\n",
    "per hundred": "Parent,Component,Qty per 100\nBike,Wheel,200\nBike,Frame,100\nTrike,Wheel,300\nWheel,Spoke,3200\n",
    "in percent": "Recipe,Ingredient,%\nBike,Wheel,200\nBike,Frame,100\nTrike,Wheel,300\nWheel,Spoke,3200\n",
    "percent signs": "Parent,Component,Qty\nBike,Wheel,200%\nBike,Frame,100%\nTrike,Wheel,300%\nWheel,Spoke,3200%\n",
    "an obsolete row": "Parent,Component,Qty per,Status\nBike,Wheel,2,Active\nBike,Frame,1,Active\n"
    "Bike,Spoke,4,Obsolete\nTrike,Wheel,3,Active\nWheel,Spoke,32,Active\n",
    "levels from 0": "Level,Item,Qty\n" + tree(0, 1, 2, 1, 0, 1, 2),
    "levels from 1": "BOM level,Part number,Qty per\n" + tree(1, 2, 3, 2, 1, 2, 3, one=1),
    "dotted levels": "Explosion level,Component,Quantity\n" + tree(0, ".1", "..2", ".1", 0, ".1", "..2"),
    "dotted levels, saved as numbers": "Level,Component,Quantity\n" + tree(0, 0.1, "..2", 0.1, 0, 0.1, "..2"),
    "an outline": "Level,Item,Qty\n" + tree(1, 1.1, "1.1.1", 1.2, 2, 2.1, "2.1.1", one=1),
    "an outline of item numbers": "BOM\nItem no,Part,Qty\n" + tree(1, 1.1, "1.1.1", 1.2, 2, 2.1, "2.1.1", one=1),
    "levels beside the end product": "End item,Level,Component,Qty per\nBike,1,Wheel,2\nBike,2,Spoke,32\n"
    "Bike,1,Frame,1\nTrike,1,Wheel,3\nTrike,2,Spoke,32\n",
    "levels beside the parent": "Level,Parent,Component,Qty per\n1,Bike,Wheel,2\n2,Wheel,Spoke,32\n1,Bike,Frame,1\n"
    "1,Trike,Wheel,3\n2,Wheel,Spoke,32\n",
    "sorted by level": "Level,Parent,Component,Qty per\n1,Bike,Wheel,2\n1,Bike,Frame,1\n1,Trike,Wheel,3\n"
    "2,Wheel,Spoke,32\n2,Wheel,Spoke,32\n",
    "indented by dots": indented(".."),
    "indented by spaces": indented("  "),
    "a column for each level": "BOM\nLevel 0,Level 1,Level 2,Qty\nBike,,,1\n,Wheel,,2\n,,Spoke,32\n,Frame,,1\n"
    "Trike,,,1\n,Wheel,,3\n,,Spoke,32\n",
    "a table for each product": "BOM Bike\nLevel,Item,Qty\n0,Bike,1\n1,Wheel,2\n2,Spoke,32\n1,Frame,1\n\n"
    "BOM Trike\nLevel,Item,Qty\n0,Trike,1\n1,Wheel,3\n2,Spoke,32\n",
}


@pytest.mark.parametrize("layout", BILLS)
def test_bills(sure, layout):
    problem = sure(PLANT + BILLS[layout])
    assert links(problem) == pytest.approx(LINKS)
    assert of(problem, "demand") == {"Bike": [10, 20, 30], "Trike": [5, 0, 5]}


def test_a_bill_indented_by_its_format(tmp_path):
    (tmp_path / "plant.csv").write_text(PLANT)
    book = Workbook()
    book.active.title = "BOM"
    book.active.append(["Item", "Qty"])
    for row, (name, depth, qty) in enumerate(NESTED, 2):
        book.active.append([name, qty or 1])
        book.active.cell(row, 1).alignment = Alignment(indent=depth)
    book.save(tmp_path / "bill.xlsx")
    assert links(read([tmp_path / "plant.csv", tmp_path / "bill.xlsx"])) == LINKS


def test_an_indented_bill_may_hold_the_items_figures(sure):
    bill = "Level,Item,Qty per,Lead time (weeks),On hand\n0,Bike,,0,4\n1,Wheel,2,1,50\n0,Trike,,0,0\n1,Wheel,3,1,50\n"
    problem = sure(DEMAND + LINES + MADE + "\n" + bill)
    assert (of(problem, "lead_time"), of(problem, "initial_stock")) == ({"Wheel": 1}, {"Bike": 4, "Wheel": 50})


@pytest.mark.parametrize(("heading", "cell"), [("Scrap %", "5"), ("Scrap", "5%")], ids=["heading", "cells"])
def test_scrap_that_is_plainly_a_percentage(sure, heading, cell):
    bill = f"Parent,Component,Qty per,{heading}\nBike,Wheel,2,\nBike,Frame,1,\nWheel,Spoke,40,{cell}\n"
    assert links(sure(PLANT + bill)) == {("Bike", "Wheel"): 2, ("Bike", "Frame"): 1, ("Wheel", "Spoke"): 42}


ITEMS = "Product,{}\nBike,{}\nTrike,{}\nWheel,{}\nSpoke,{}\nFrame,{}\n\n"
SHOP = DEMAND + LINES + MADE + "\n" + BILL
PURCHASES = {
    "marked": ITEMS.format("Make/Buy,Purchase price", "Make,", "Make,", "Make,", "Buy,0.5", "Buy,7"),
    "as SAP marks them": ITEMS.format("Procurement type,Unit cost", "E,", "E,", "E,", "F,0.5", "F,7"),
    "a supplier among the items": ITEMS.format(
        "Holding cost,Supplier,Price", "1,,", "1,,", "1,,", "1,Acme,0.5", "1,Tubes,7"
    ),
    "a list of purchases": "Item,Vendor,Unit price\nSpoke,Acme,0.5\nFrame,Acme,7\n",
    "several suppliers": "Item,Supplier,Price\nSpoke,Acme,0.5\nSpoke,Wires,0.6\nFrame,Acme,7\n",
    "only a price": "Item,Purchase cost\nSpoke,0.5\nFrame,7\n",
}


@pytest.mark.parametrize("layout", [*PURCHASES, "among the routes"])
def test_a_supplier_is_a_machine_with_no_limit(sure, layout):
    routed = DEMAND + LINES + MADE + "Spoke,Supplier A,0.5,\nFrame,Supplier A,7,\n\n" + BILL
    problem = sure(SHOP + PURCHASES[layout] if layout in PURCHASES else routed)
    is_endless, cost = np.isinf(problem.capacity[:, 0]), np.nan_to_num(problem.cost[:, :, 0], nan=np.inf)
    assert problem.capacity[~is_endless, 0].tolist() == [80, 40]
    for machines, costs in (
        (is_endless, {"Spoke": 0.5, "Frame": 7}),
        (~is_endless, {"Bike": 9, "Trike": 8, "Wheel": 3}),
    ):
        assert {name: low for name, low in zip(problem.products, cost[:, machines].min(1)) if low < np.inf} == costs


def test_a_component_with_no_route_and_no_price_is_asked_about(read_text, said):
    problem = read_text(SHOP)
    assert not problem.allowed[problem.products.index("Spoke")].any()
    assert "'Spoke' is allowed on no machine" in said()
    assert read_text(SHOP, use={"bought": 1}).allowed.any(axis=(1, 2)).all()


LEAD_TIMES = {
    "weeks": ("Lead time (weeks)", 1, 2),
    "days": ("Lead time (days)", 7, 10),
    "working days": ("Lead time in working days", 5, 7),
    "days in the cells": ("Lead time", "3 days", "14 days"),
    "no unit": ("LT", 1, 2),
    "a delivery time": ("Planned delivery time (d)", 6, 8),
}


@pytest.mark.parametrize("layout", LEAD_TIMES)
def test_lead_times(sure, layout):
    heading, wheel, spoke = LEAD_TIMES[layout]
    problem = sure(PLANT + BILL + f"Product,{heading}\nWheel,{wheel}\nSpoke,{spoke}\n")
    assert of(problem, "lead_time") == {"Wheel": 1, "Spoke": 2}


RECEIPTS = {
    "by period": "Receipts\nProduct,Period,Quantity\nSpoke,2027-W10,300\nSpoke,2027-W10,200\nFrame,2027-W12,40\n",
    "spelt otherwise": "Scheduled receipts\nItem,Week,Qty\nSpoke,CW 10,500\nFrame,CW 12,40\nFrame,CW 15,99\n",
    "by date": "Open orders\nPO,Item,Order date,Due date,Qty\n4501,Spoke,2027-01-04,2027-03-12,300\n"
    "4502,Spoke,2027-01-04,2027-02-26,200\n4503,Frame,2027-02-01,2027-03-28,40\n4504,Frame,2027-02-01,2027-03-29,9\n",
    "partly received": "Purchase orders\nPO number,Supplier,Material,Ordered qty,Received qty,Open qty,Delivery date\n"
    "A1,Acme,Spoke,800,300,500,09.03.2027\nA2,Acme,Frame,40,0,40,22.03.2027\n",
    "still to be delivered": "PO,Vendor,Material,Delivery date,Order quantity,Still to be delivered (value),"
    "Still to be delivered (qty)\nA1,Acme,Spoke,2027-03-09,800,250,500\nA2,Acme,Frame,2027-03-22,40,280,40\n",
    "some cancelled": "Open POs\nItem,ETA,Quantity,Status\nSpoke,2027-03-08,500,Open\nFrame,2027-03-24,40,Open\n"
    "Frame,2027-03-09,70,Cancelled\n",
    "with no title": "PO,Vendor,Part,Qty,ETA\nA1,Acme,Spoke,500,2027-03-08\nA2,Acme,Frame,40,2027-03-24\n",
    "two lists": "Open purchase orders\nItem,Qty,Due\nSpoke,500,2027-03-10\n\n"
    "Open work orders\nItem,Qty,Due\nFrame,40,2027-03-24\n",
    "a grid": "Scheduled receipts\nProduct,2027-W10,2027-W11,2027-W12\nSpoke,500,,\nFrame,,,40\n",
    "a grid of open orders": "Open orders\nProduct,2027-W10,2027-W12\nSpoke,500,\nFrame,,40\n",
}


@pytest.mark.parametrize("layout", RECEIPTS)
def test_receipts(sure, layout):
    problem = sure(PLANT + BILL + RECEIPTS[layout])
    assert of(problem, "receipts") == {"Spoke": [500, 0, 0], "Frame": [0, 0, 40]}
    assert of(problem, "demand") == {"Bike": [10, 20, 30], "Trike": [5, 0, 5]}


@pytest.mark.parametrize(
    "periods",
    [
        "2027-03-08,2027-03-15,2027-03-22",
        "w/c 8 Mar,w/c 15 Mar,w/c 22 Mar",
        "w/e 14 Mar,w/e 21 Mar,w/e 28 Mar",
        "Week 10,Week 11,Week 12",
    ],
    ids=["dates", "first days", "last days", "no years"],
)
def test_a_date_falls_in_its_period(sure, periods):
    plant = PLANT.replace("2027-W10,2027-W11,2027-W12", periods)
    assert of(sure(plant + BILL + RECEIPTS["by date"]), "receipts") == {"Spoke": [500, 0, 0], "Frame": [0, 0, 40]}


def test_what_has_come_of_an_order_is_asked_about(read_text):
    text = PLANT + BILL + "Open POs\nItem,ETA,Ordered,Received\nSpoke,2027-03-08,800,300\nFrame,2027-03-24,40,\n"
    with pytest.raises(InputError, match=r"has come already(.|\n)*\[Ordered\] - max\(\[Received\], 0\)"):
        read_text(text)
    problem = read_text(text, use={"receipts": "[Ordered] - max([Received], 0)"})
    assert of(problem, "receipts") == {"Spoke": [500, 0, 0], "Frame": [0, 0, 40]}


def test_a_list_of_suppliers_is_no_list_of_routes(sure):
    suppliers = "Item,Supplier,Price,MOQ\nSpoke,Acme,0.5,10\nSpoke,Wires,0.4,500\nFrame,Acme,7,5\n"
    problem = sure(DEMAND + "Product,Holding cost\nBike,1\n\n" + BILL + suppliers)
    made = np.isfinite(problem.cost[:, problem.machines.index("Machine"), 0])
    assert {name for name, is_made in zip(problem.products, made) if is_made} == {"Bike", "Trike", "Wheel"}


def test_a_demand_with_no_title_beside_a_bill(sure):
    problem = sure(PLANT.removeprefix("Demand\n") + "Parent,Child,Qty\n" + ROWS)
    assert (links(problem), list(of(problem, "demand"))) == (LINKS, ["Bike", "Trike"])


def test_orders_are_the_demand_if_nothing_else_is(sure):
    orders = "Purchase orders\nProduct,Week,Quantity\nCap,1,5\nCap,2,7\n\nProduct,Holding cost\nCap,1\n"
    problem = sure(orders)
    assert (of(problem, "demand"), of(problem, "receipts")) == ({"Cap": [5, 7]}, {})


PAINTS = (
    "Demand\nProduct,Week 1,Week 2\nSnow,5,5\nIvory,5,0\nCoal,0,9\n\n"
    "Product,Colour,Holding cost,Hours per unit\nSnow,Light,1,1\nIvory,Light,1,1\nCoal,Dark,1,1\n\n"
)
MIXERS = "Machine,Capacity (h)\nMixer 1,40\nMixer 2,40\n\n"
MATRIX = "From \\ To,Light,Dark\nLight,0,{}\nDark,{},0\n\n"
CHANGEOVERS = {
    "hours": "Changeover (h)\n" + MATRIX.format(0.5, 2),
    "minutes in the corner": MATRIX.format(30, 120).replace("To", "To (min)"),
    "turned": "Changeover minutes\nTo \\ From,Light,Dark\nLight,-,120\nDark,30,-\n",
    "next and previous": "Changeover minutes\nNext \\ Previous,Light,Dark\nLight,-,120\nDark,30,-\n",
    "from above": "Changeover minutes\n,From,\nTo,Light,Dark\nLight,0,120\nDark,30,0\n",
    "to at the side": "Changeover minutes\n,,From,\n,,Light,Dark\nTo,Light,0,120\n,Dark,30,0\n",
    "from at the side": "Changeover minutes\n,,To,\n,,Light,Dark\nFrom,Light,0,30\n,Dark,120,0\n",
    "turned by its title": "Changeover minutes (rows: to)\n,Light,Dark\nLight,0,120\nDark,30,0\n",
    "not turned by its title": "Changeover minutes from row to column\n,Light,Dark\nLight,0,30\nDark,120,0\n",
    "no corner": "Setup matrix (min)\n,Light,Dark\nLight,,30\nDark,120,\n",
    "a list": "From family,To family,Minutes\nLight,Dark,30\nDark,Light,120\n",
    "previous and next": "Cleaning\nPrevious,Next,Time,Unit\nLight,Dark,30,min\nDark,Light,2,h\n",
    "from any": "Changeovers\nFrom,To,Hours\n*,Dark,0.5\n*,Light,2\n",
    "a family that nothing is of": "Changeover (h)\nFrom/To,Light,Red,Dark\nLight,0,1,0.5\nRed,7,0,7\nDark,2,1,0\n",
    "by product": "Changeover (h)\nFrom/To,Snow,Ivory,Coal\nSnow,0,0,0.5\nIvory,0,0,0.5\nCoal,2,2,0\n",
    "a list by product": "From product,To product,Changeover time (h)\nSnow,Coal,0.5\nIvory,Coal,0.5\nCoal,Snow,2\n"
    "Coal,Ivory,2\n",
}
OF_EACH = {
    "titles": "Changeover Mixer 1 (h)\n" + MATRIX.format(0.5, 2) + "Changeover Mixer 2 (h)\n" + MATRIX.format(1, 3),
    "an exception": "Changeover (h)\n" + MATRIX.format(0.5, 2) + "Changeover Mixer 2 (h)\n" + MATRIX.format(1, 3),
    "a column of machines": "Line,From,To,Hours\nMixer 1,Light,Dark,0.5\nMixer 1,Dark,Light,2\nMixer 2,Light,Dark,1\n"
    "Mixer 2,Dark,Light,3\n",
    "a column for each": "Changeover hours\nFrom,To,Mixer 1,Mixer 2\nLight,Dark,0.5,1\nDark,Light,2,3\n",
    "stacked": "Changeover (h)\nMachine,From,Light,Dark\nMixer 1,Light,0,0.5\nMixer 1,Dark,2,0\nMixer 2,Light,0,1\n"
    "Mixer 2,Dark,3,0\n",
}


def there_and_back(problem, table):
    """Return by machine the change from Snow to Coal, and that from Coal to Ivory."""
    snow, ivory, coal = problem.campaigns.family
    return [[own[snow, coal], own[coal, ivory]] for own in getattr(problem.campaigns, table)]


@pytest.mark.parametrize("layout", CHANGEOVERS)
def test_changeovers(sure, layout):
    problem = sure(PAINTS + MIXERS + CHANGEOVERS[layout])
    assert there_and_back(problem, "time") == [[0.5, 2]] * 2
    assert (problem.machines, problem.campaigns.cost.any()) == (["Mixer 1", "Mixer 2"], False)


@pytest.mark.parametrize("layout", OF_EACH)
def test_changeovers_of_each_machine(sure, layout):
    assert there_and_back(sure(PAINTS + MIXERS + OF_EACH[layout]), "time") == [[0.5, 2], [1, 3]]


COSTS = {
    "two matrices": CHANGEOVERS["hours"] + "Changeover cost\n" + MATRIX.format(50, 200),
    "one list": "From,To,Time (min),Cost (EUR)\nLight,Dark,30,50\nDark,Light,120,200\n",
}


@pytest.mark.parametrize("layout", COSTS)
def test_changeover_costs(sure, layout):
    problem = sure(PAINTS + MIXERS + COSTS[layout])
    assert (there_and_back(problem, "time")[0], there_and_back(problem, "cost")[0]) == ([0.5, 2], [50, 200])
    assert not problem.setup_cost.any()


def test_a_list_with_no_title_and_other_products_on_each_side(sure):
    problem = sure(PAINTS + MIXERS + "From,To,Hours,Both ways\nCoal,Snow,2,yes\nCoal,Ivory,3,no\n")
    assert sorted(problem.changeover[problem.changeover > 0].tolist()) == [2, 2, 3]


def test_a_changeover_may_be_priced_by_its_machines_rate(sure):
    mixers = "Machine,Capacity (h),Hourly rate\nMixer 1,40,100\nMixer 2,40,10\n\n"
    problem = sure(PAINTS + mixers + CHANGEOVERS["hours"], use={"changeover_cost": "[Changeover] * [Hourly rate]"})
    assert there_and_back(problem, "cost") == [[50, 200], [5, 20]]
    assert there_and_back(problem, "time") == [[0.5, 2]] * 2


def test_a_column_of_changeover_costs_stays_a_setup_cost(sure):
    problem = sure(PAINTS + MIXERS + "Product,Changeover cost\nSnow,5\nIvory,6\nCoal,7\n")
    assert (problem.setup_cost[:, 0, 0].tolist(), problem.carry_over) == ([5, 6, 7], False)


@pytest.mark.parametrize("heading", ["Initial product", "Currently running", "Set up for"])
@pytest.mark.parametrize("how", ["a setting", "an option", "changeovers"])
def test_first_setups(sure, heading, how):
    more = {"a setting": "Setup carry-over,yes\n", "changeovers": CHANGEOVERS["hours"]}.get(how, "")
    text = PAINTS + f"Machine,Capacity (h),{heading}\nMixer 1,40,\nMixer 2,40,Coal\n\n" + more
    problem = sure(text, use={} if more else {"carry_over": "yes"})
    assert (problem.carry_over, problem.initial_product) == (True, (None, 2))


def test_pallet_places_and_a_crews_hours(sure):
    plant = DEMAND + LINES + "Product,Machine,Minutes per unit,Crew\nBike,Shop,30,4\nTrike,Press,15,2\n\n"
    plant += "Product,Holding cost,Units per pallet\nBike,1,4\nTrike,1,2\n\n"
    problem = sure(plant + "Parameter,Value\nPallet places,3\nLabour hours per week,100\n")
    assert problem.resources["Crew"]["usage"].max(1).tolist() == [2, 0.5]
    (broken,) = problem.check([[[30, 0, 30], [0] * 3], [[0] * 3, [5, 0, 5]]]).broken
    assert "Storage" in broken and " 5" in broken


STRANGE = (
    DEMAND + LINES + ROUTES + "Oben,Unten,Wieviel\n" + ROWS + "Zulauf\nProduct,Week,Stk\nSpoke,2027-W11,500\n\n"
    "Product,Sorte,Dauer\nBike,A,0\nTrike,B,0\nWheel,A,1\nSpoke,A,0\nFrame,B,0\n\nWechsel\n,A,B\nA,0,1\nB,2,0\n"
)
POINTED = {
    "components.parent": "Oben",
    "components.component": "Unten",
    "components.amount": "Wieviel",
    "receipts": "Stk",
    "lead_time": "Dauer",
    "family": "Sorte",
    "changeover": "Wechsel",
}


def test_each_can_be_pointed_at(sure):
    problem = sure(STRANGE, use=POINTED)
    assert (links(problem), of(problem, "receipts")) == (LINKS, {"Spoke": [0, 500, 0]})
    assert (of(problem, "lead_time"), problem.campaigns.time[0].tolist()) == ({"Wheel": 1}, [[0, 1], [2, 0]])


REPLAYED = {
    "pointed at": (STRANGE, " ".join(f"--use {field}={text}" for field, text in POINTED.items())),
    "a tree and dates": (
        PLANT + BILLS["an outline"] + RECEIPTS["by date"] + "\nProduct,Lead time (days)\nSpoke,9\n",
        "",
    ),
    "purchases": (SHOP + PURCHASES["a supplier among the items"], ""),
    "changeovers": (PAINTS + MIXERS + COSTS["two matrices"], ""),
    "a setting": (PAINTS + MIXERS + "Setting,Value\nSetups carry over,yes\n", ""),
}


@pytest.mark.parametrize("case", REPLAYED)
def test_a_recipe_and_json_give_the_same_problem(command, tmp_path, case):
    text, options = REPLAYED[case]
    (tmp_path / "may.csv").write_text(text)
    (tmp_path / "june.csv").write_text("Next month\n\n" + text)
    assert command(f"read may.csv {options} --save-recipe weekly.txt --output may.json").status == 0
    assert read("june.csv", recipe="weekly.txt").fingerprint() == read("may.json").fingerprint()


def test_json_is_told_with_its_rules(read_text, said):
    keys = {"demand": [[1, 2], [0, 0]], "capacity": 9, "components": [[0, 1, 2]], "lead_time": [0, 1]}
    read_text(json.dumps(keys | {"receipts": [0, 4], "changeover": [[0, 1], [1, 0]]}), "plant.json")
    assert "a bill of 1 link, lead times, receipts, setups that carry over, changeovers, minimising" in said()


def test_a_recipe_misses_its_bill(command, tmp_path):
    (tmp_path / "may.csv").write_text(PLANT + BILL)
    (tmp_path / "june.csv").write_text(PLANT)
    command("read may.csv --save-recipe weekly.txt")
    with pytest.raises(InputError, match=r"the recipe has .* components"):
        read("june.csv", recipe="weekly.txt")


STOPS = {
    "a circle": (PLANT + BILL.replace("Wheel,Spoke", "Wheel,Bike,1\nWheel,Spoke"), "circle: .*Wheel"),
    "no quantity": (PLANT + BILL.replace("Frame,1", "Frame,"), r"row 19.*'Frame' needs a quantity"),
    "a misspelt parent": (PLANT + BILL.replace("Trike,", "Trkie,"), "'Trkie' has no demand.*'Trike'"),
    "two expansions": (PLANT + BILLS["levels from 0"].replace("32", "64", 1), "components of 'Wheel' differ"),
    "no end product": (PLANT + "BOM\nLevel,Item,Qty\n1,Wheel,2\n2,Spoke,32\n", "'Wheel' has the quantity 2, but no"),
    "a flat list": (PLANT + indented(""), "seems to be a bill"),
    "a matrix": (PLANT + "Bill of materials\nParent,Wheel,Frame\nBike,2,1\nTrike,3,\n", "seems to be a bill"),
    "an unclear batch": (PLANT + "Parent,Batch size,Component,Qty\nBike,10,Wheel,20\n", "or for column 'Batch size'"),
    "unclear scrap": (PLANT + "Parent,Component,Qty,Scrap\nBike,Wheel,2,0.05\n", "'Scrap' may be a share"),
    "rival bills": (PLANT + "Parent,Alternative,Component,Qty\nBike,1,Wheel,2\nBike,2,Wheel,3\n", "rival bills"),
    "other units": (
        PLANT + "Parent,Component,Qty,Unit\nWheel,Spoke,200,g\n\nProduct,Holding cost,Unit\nSpoke,1,kg\n",
        "'Spoke' is in g here, but in kg",
    ),
    "grams in a heading": (
        PLANT + "Parent,Component,Qty (g)\nWheel,Spoke,200\n\nProduct,Holding cost,Unit\nSpoke,1,kg\n",
        "'Spoke' is in g here, but in kg",
    ),
    "kilograms in a heading": (
        PLANT + "Parent,Component,Qty,Unit\nWheel,Spoke,200,g\n\nProduct,Stock (kg)\nSpoke,1\n",
        "'Spoke' is in g here, but in kg",
    ),
    "an unclear percentage": (PLANT + "Parent,Component,Qty (%)\nBike,Wheel,0.6\n", "may be a share or a percentage"),
    "a by-product": (
        PLANT + "Parent,Component,Qty,Type\nBike,Wheel,2,Part\nBike,Frame,1,By-product\n",
        "row 19.*marked 'By-product'",
    ),
    "a quantity for each lot": (PLANT + "Parent,Component,Qty,Basis\nBike,Wheel,2,Lot\n", "marked 'Lot'"),
    "a quantity for a pallet": (
        PLANT.removeprefix("Demand\n") + BILL.replace("Qty per", "Qty per pallet"),
        "seems to be a bill",
    ),
    "changeovers with no unit": (PAINTS + MIXERS + MATRIX.format(30, 120), "long for a number of hours"),
    "a long lead time": (PLANT + BILL + "Product,Lead time\nSpoke,14\n", "has no unit"),
    "days, in periods of no length": (
        PLANT.replace("2027-W", "Period ") + BILL + "Product,Lead time (days)\nSpoke,2\n",
        "nothing tells how long a period is",
    ),
    "a date, in periods of no calendar": (
        PLANT.replace("2027-W", "Period ") + BILL + RECEIPTS["by date"],
        "'2027-03-12' cannot be placed",
    ),
    "orders with no date": (PLANT + BILL + "Open POs\nProduct,Qty\nSpoke,14\n", "seems to list open orders"),
    "a misspelt family": (PAINTS.replace("Coal,Dark", "Coal,Drak") + MIXERS + CHANGEOVERS["hours"], "is it 'Dark'"),
    "no families": (
        PAINTS + MIXERS + CHANGEOVERS["hours"].replace("Light", "A").replace("Dark", "B"),
        "name no product",
    ),
    "an unknown line": (
        PAINTS + MIXERS + OF_EACH["a column of machines"].replace("2,Dark", "3,Dark"),
        "no machine 'Mixer 3'",
    ),
    "a family as the first setup": (
        PAINTS + "Machine,Capacity (h),Set up for\nMixer 1,40,Dark\n\n" + CHANGEOVERS["hours"],
        "set up for a product, and 'Dark' is none",
    ),
}


@pytest.mark.parametrize("case", STOPS)
def test_what_stops_the_run(read_text, case):
    text, message = STOPS[case]
    with pytest.raises(InputError, match=message):
        read_text(text)


OPEN = {
    "a pair twice": (PLANT + BILL.replace("Trike,Wheel", "Bike,Wheel"), "do its quantities add up"),
    "a further column": (
        PLANT + "Parent,Component,Qty,Zeta\nBike,Wheel,2,4\nBike,Frame,1,5\nWheel,Spoke,1,5\n",
        "'Zeta'",
    ),
    "whose orders": (PLANT + BILL + "Open orders\nProduct,Week,Qty\nBike,2027-W11,4\n", "not as what customers want"),
    "a family with no row": (
        PAINTS.replace("Ivory,Light", "Ivory,Cream") + MIXERS + CHANGEOVERS["hours"],
        "do not name 'Cream'",
    ),
    "an idle first setup": (
        PAINTS + "Machine,Capacity (h),Initial product\nMixer 1,40,Coal\n",
        "only if setups carry over",
    ),
}


@pytest.mark.parametrize("case", OPEN)
def test_what_stays_in_doubt(read_text, said, case):
    text, message = OPEN[case]
    read_text(text)
    assert any(message in line for line in said().splitlines() if line.startswith("In doubt"))


def test_the_example_reads_back_with_no_doubt(command, tmp_path):
    (tmp_path / "factory.xlsx").write_bytes(samples.files()["factory.xlsx"])
    reading = json.loads(command("read factory.xlsx --strict --json").out)
    assert (reading["doubts"], reading["ignored"]) == ([], [])
    problem = read("factory.xlsx")
    assert problem.bill.level.max() == 2 and problem.receipts.any() and problem.campaigns.time.any()
