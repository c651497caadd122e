import datetime
import re

import numpy as np
import pytest
from openpyxl import load_workbook
from saving import assert_same, refused, save_text, save_workbook

from deap_alloc import read
from deap_alloc.errors import InputError

SMALL = {
    "products": ["Cap", "Lid"],
    "machines": ["A", "B"],
    "cost": [[1, 2], [3, None]],
    "demand": [30, 10],
    "capacity": [25, 40],
}
HEAD = "product,machine,cost,demand,capacity\n"
LONG = HEAD + "Cap,A,1,30,25\nCap,B,2,30,40\nLid,A,3,10,25\n"
FULL = LONG + "Lid,B,4,10,40\n"
GRID = ",A,B,Demand\nCap,1,2,30\nLid,3,-,10\nCapacity,25,40,\n"
PRODUCTS = [["Product", "Demand"], ["Cap", 30], ["Lid", 10]]
MACHINES = [["Machine", "Capacity"], ["A", 25], ["B", 40]]
PAIRS = [["Product", "Machine", "Cost"], ["Cap", "A", 1], ["Cap", "B", 2], ["Lid", "A", 3]]
THREE = {"Products": PRODUCTS, "Machines": MACHINES, "Pairs": PAIRS}


def with_column(heading, *cells, text=LONG):
    return "".join(f"{line},{cell}\n" for line, cell in zip(text.splitlines(), [heading, *cells]))


ALIKE = {
    "total row": LONG + "Total,,6,70,90\n",
    "subtotals": HEAD + "Cap,A,1,30,25\nCap,B,2,30,40\nCap Total,,3,60,65\nLid,A,3,10,25\n",
    "headings on each page": HEAD + "Cap,A,1,30,25\nCap,B,2,30,40\n" + HEAD + "Lid,A,3,10,25\n",
    "line of units": HEAD + ",,($),(pcs),(h)\n" + LONG.removeprefix(HEAD),
    "line of compound units": HEAD + ",,EUR/pc,pcs,pcs/week\n" + LONG.removeprefix(HEAD),
    "name once a group": HEAD + "Cap,A,1,30,25\n,B,2,,40\nLid,A,3,10,\n",
    "name above its group": HEAD + "Cap,,,30,\n,A,1,,25\n,B,2,,40\nLid,,,10,\n,A,3,,\n",
    "forbidden row first": HEAD + "Lid,B,x,,\n" + LONG.removeprefix(HEAD),
    "forbidden row apart": LONG + "\nLid,B,n/a,,\n",
    "yes and no": with_column("Allowed?", "yes", "Yes", "Y", "no", text=FULL),
    "ones and zeros": with_column("Eligible", 1, 1, 1, 0, text=FULL),
    "only the noes": with_column("Can make", "", "", "", "No", text=FULL),
    "only the ticks": with_column("Allowed", "x", "x", "x", "", text=FULL),
    "empty permissions": with_column("Allowed", "", "", ""),
    "grid with permissions": GRID.replace("-", "4") + "\nAllowed,A,B\nCap,1,1\nLid,1,0\n",
    "grid with permissions in words": GRID.replace("-", "4") + "\nEligibility\n,A,B\nCap,yes,yes\nLid,yes,no\n",
    "costs of allowed routes": "Allowed routes\n" + GRID,
    "grid with ticks": GRID.replace("-", "4") + "\nAllowed,A,B\nCap,x,x\nLid,x,\n",
    "one weight": LONG.replace("cost,demand,capacity", "Cost ($/t),Demand (t),Capacity (tonnes)"),
    "inf": LONG + "Lid,B,inf,10,40\n",
    "same row twice": LONG + "Lid,A,3,10,25\n",
    "index of pandas": "," + HEAD + "0,Cap,A,1,30,25\n1,Cap,B,2,30,40\n2,Lid,A,3,10,25\n",
    "line numbers": "Line," + HEAD + "1,Cap,A,1,30,25\n2,Cap,B,2,30,40\n3,Lid,A,3,10,25\n",
    "plant and line": "Plant,Line,Item,Cost,Demand,Capacity\nN,A,Cap,1,30,25\nN,B,Cap,2,30,40\nN,A,Lid,3,10,25\n",
    "orders as products": "Order,Machine,Cost,Qty,Capacity\n" + LONG.removeprefix(HEAD),
    "jobs as products": "Job,Worker,Cost,Demand,Capacity\n" + LONG.removeprefix(HEAD),
    "unknown word for machine": "Product,Oven,Cost,Demand,Capacity\n" + LONG.removeprefix(HEAD),
    "unknown word for product": "Grade,Machine,Cost,Demand,Capacity\n" + LONG.removeprefix(HEAD),
    "unknown words for both": "Grade,Oven,Cost,Demand,Capacity\n" + LONG.removeprefix(HEAD),
    "slips of the pen": "Prodcut,Machine,Cost,Demnad,Capacty\n" + LONG.removeprefix(HEAD),
    "russian": "Изделие,Станок,Стоимость,Спрос,Мощность\n" + LONG.removeprefix(HEAD),
    "lead time": with_column("Lead time", 5, 6, 7),
    "total cost": with_column("Total cost", 5, 6, 7),
    "holding cost": with_column("Holding cost", 5, 6, 7),
    "price beside cost": with_column("Price", 5, 6, 7),
    "weights": with_column("Weight (kg)", 5, 5, 7),
    "one status": with_column("Status", "E", "E", "E"),
    "no stock": with_column("On hand", 0, 0, 0),
    "full efficiency": with_column("Efficiency %", 100, 100, 100),
    "one week": with_column("Week", 12, 12, 12),
    "states": with_column("State", "Ohio", "Iowa", "Ohio"),
    "one step each": with_column("Operation", 10, 10, 20),
    "result below": LONG + "\nMinimum cost:,75\n",
    "order codes": with_column("Order", "SO-1", "SO-1", "SO-2"),
    "order numbers": with_column("Order", 5, 6, 7),
    "last plan": with_column("Quantity", 5, 25, 10),
    "old costs": with_column("Cost (old)", 5, 6, 7),
    "telling notes": with_column("Notes", "required", "capacity", "available"),
    "empty column": "product,machine,,cost,demand,capacity\nCap,A,,1,30,25\nCap,B,,2,30,40\nLid,A,,3,10,25\n",
    "empty column between": "product,demand,,machine,cost,capacity\nCap,30,,A,1,25\nCap,30,,B,2,40\nLid,10,,A,3,25\n",
    "comments": "# exported on Monday\n" + LONG + "# end\n",
    "declared separator": "sep=;\n" + LONG.replace(",", ";"),
    "markdown": re.sub("(?m)^(.+)$", r"| \1 |", LONG.replace("\n", "\n---,---,---,---,---\n", 1).replace(",", " | ")),
    "spaces": LONG.replace(",", " "),
    "aligned": LONG.replace(",", "    "),
    "every row apart": LONG.replace("\n", "\n\n"),
    "grid": GRID,
    "grid with names last": "Demand,A,B,\n30,1,2,Cap\n10,3,-,Lid\n,25,40,Capacity\n",
    "grid with units": GRID.replace("\n", "\n,$,$,pcs\n", 1),
    "grid with a total": GRID.replace("40,", "40,65"),
    "grid with a balance": GRID.replace("40,", "40,65 / 40"),
    "grid with a total on top": "65" + GRID,
    "grid with total margins": GRID.replace("Demand", "Total demand").replace("Capacity", "Total supply"),
    "grid from and to": "From \\ To,Cap,Lid,Supply\nA,1,3,25\nB,2,,40\nRequirement,30,10\n",
    "grid of two heading rows": ",Destination,,Supply\nSource,Cap,Lid,\nA,1,3,25\nB,2,,40\nDemand,30,10,\n",
    "grid with captions": ",,To,,\n,,Cap,Lid,Supply\nFrom,A,1,3,25\n,B,2,,40\n,Demand,30,10,\n",
    "grid with margins apart": ",A,B,,Demand\nCap,1,2,,30\nLid,3,-,,10\n\nCapacity,25,40,,\n",
    "grid with notes": with_column("Notes", "new", "", "", text=GRID),
    "grid with a colour": with_column("Colour", "red", "blue", "", text=GRID),
    "grid with totals": with_column("Total", 3, 3, 65, text=GRID) + "Total,4,2,40,\n",
    "grid with a dated total": GRID.replace("Capacity", "TOTAL WEEK 12,4,2,40\nCapacity"),
    "grid with a bare total": GRID.replace("Capacity", ",4,2,40\nCapacity"),
    "grid with a total of lines": with_column("Both lines total", 3, 3, 65, text=GRID),
    "grid with subtotals": GRID.replace("Lid", "Subtotal caps,1,2,30\nLid")
    + "Sub-total lids,3,,10\nTotal May,4,2,40\n",
    "grid with an average": GRID + "Average,2,2,20\n",
    "grid with loads": GRID + "Hours used,25,15,\nUtilisation,100%,38%,\n",
    "grid with a stray title": "Hours of overtime are not counted here\n" + GRID,
    "grid with hours for capacity": GRID.replace("Capacity", "Hours"),
    "grid with a solution": GRID + "\nShipments,A,B\nCap,15,15\nLid,10,0\n\nTotal cost,75\n",
    "grid and lists": "Cost,A,B\nCap,1,2\nLid,3,\n\nProduct,Demand\nCap,30\nLid,10\n\nMachine,Hours\nA,25\nB,40\n",
    "grid and flat lists": ",A,B\nCap,1,2\nLid,3,\n\n,Cap,Lid\nDemand,30,10\n\n,A,B\nCapacity,25,40\n",
    "grid with one list": "Product,Demand,A,B\nCap,30,1,2\nLid,10,3,\n\nName,Capacity\nA,25\nB,40\n",
}


@pytest.mark.parametrize("text", ALIKE.values(), ids=ALIKE)
def test_habits_of_planners_change_nothing(read_text, text):
    """What people add to a table, or leave out of it, gives the plant of the clean file."""
    assert_same(read_text(text), SMALL)


BOOKS = {
    "last plan": {**THREE, "Plan": [["Product", "Machine", "Quantity", "Cost", "Hours"], ["Cap", "A", 25, 25, 9]]},
    "old routes": {**THREE, "Pairs (old)": [PAIRS[0], ["Lid", "B", 1]]},
    "stock of other things": {**THREE, "Stock": [["Product", "Available"], ["Resin", 3], ["Jar", 4]]},
    "contacts": {"Contacts": [["Name", "Phone"], ["Anna", 5551234], ["Bob", 5554321]], **THREE},
    "budget": {**THREE, "Budget": [[None, "Jan", "Feb"], ["Wages", 1, 2], ["Rent", 3, 4]]},
    "cost centres": {**THREE, "Costs": [[None, "Jan", "Feb"], ["Wages", 1, 2], ["Rent", 3, 4]]},
    "codes and names": {
        **THREE,
        "Products": [["Product", "SKU", "Weight", "Demand"], ["Big cap", "Cap", 3, 30], ["Jar lid", "Lid", 4, 10]],
    },
    "product lines": {**THREE, "Products": [["Item", "Line", "Demand"], ["Cap", "Home", 30], ["Lid", "Home", 10]]},
    "plain names": {
        **THREE,
        "Products": [["Name", "Quantity"], *PRODUCTS[1:]],
        "Machines": [["Name", "Hours"], *MACHINES[1:]],
    },
    "titles for headings": {
        "Demand": [["Product", "May"], *PRODUCTS[1:]],
        "Capacity": [["Machine", "Value"], *MACHINES[1:]],
        "Cost": [["Product", "Machine", "Value"], *PAIRS[1:]],
    },
    "matrix": {**THREE, "Pairs": [[None, "Lid", "Cap"], ["B", None, 2], ["A", 3, 1]]},
    "order book": {**THREE, "Products": [["Order", "Item", "Qty"], [1001, "Cap", 30], [1002, "Lid", 10]]},
    "dated total": {**THREE, "Products": [*PRODUCTS, ["Total for May", 40]]},
    "machines by their sheets": {
        "Products": PRODUCTS,
        "Machines": MACHINES,
        "A": [["Product", "Cost"], ["Cap", 1], ["Lid", 3]],
        "B": [["Product", "Cost"], ["Cap", 2]],
    },
    "permissions": {
        **THREE,
        "Pairs": [*PAIRS, ["Lid", "B", 4]],
        "Eligibility": [["Product", "A", "B"], ["Cap", "Yes", "Yes"], ["Lid", "Yes", "No"]],
    },
    "true and false": {
        **THREE,
        "Pairs": [[*PAIRS[0], "Allowed"], *([*row, True] for row in PAIRS[1:]), ["Lid", "B", 4, False]],
    },
    "a sheet a machine": {"Products": PRODUCTS, "Machines": MACHINES, "A": PAIRS[:2] + PAIRS[3:], "B": PAIRS[:3:2]},
}


@pytest.mark.parametrize("sheets", BOOKS.values(), ids=BOOKS)
def test_other_sheets_and_columns_change_nothing(tmp_path, sheets):
    """A workbook's leftovers do not leak into the plant."""
    assert_same(read(save_workbook(tmp_path / "plant.xlsx", sheets)), SMALL)


FAULTS = {
    "word": (LONG.replace("Cap,B,2", "Cap,B,tbd"), r"row 3, column C .*cost of 'Cap' on 'B' is 'tbd'"),
    "row of words": (GRID.replace("3,-,10", "ask,ask,ask"), r"row 3.*'Lid'.*'ask'"),
    "row of words in a list": (HEAD + "Cap,A,1,30,25\n\nLid,A,tbd,tbd,tbd\nCap,B,2,30,40\n", r"row 4.*'tbd'"),
    "column of words": (with_column("Hours", "ask", "ask", "ask"), r"row 2, column F.*'ask'"),
    "machine of words": (",A,B,Demand\nCap,1,ask,30\nLid,3,ask,10\nCapacity,25,ask\n", r"column C.*'ask'"),
    "date": (LONG.replace("Cap,B,2", "Cap,B,2-Jan"), "a date"),
    "percentage": (LONG.replace("Cap,B,2", "Cap,B,2%"), "'2%'"),
    "negative": (LONG.replace(",10,", ",-10,"), r"row 4, column D .*Lid is -10"),
    "half a unit": (LONG.replace(",10,", ",10.5,"), r"row 4, column D .*Lid.*--use batch=0.1"),
    "two capacities": (LONG.replace("10,25", "10,26"), r"row 4.*capacity of 'A' is 26.*25 at row 2"),
    "no demand": (LONG.replace(",10,", ",,"), r"row 4.*'Lid' has no demand"),
    "no capacity": (GRID.replace("25,40", "25,"), r"row 4, column C.*'B' has no capacity"),
    "no cost": (LONG.replace("cost", "weight"), "no cost.*--use 'cost=.weight.'"),
    "only headings": (HEAD, "no rows"),
    "no machine": (LONG + "Lid,,4,10,40\n", "row 5.*machine is blank"),
    "bare thousands": (LONG.replace("30,40", "30,1,400"), "row 3.*quotes"),
    "bare thousands into notes": (with_column("Notes", "", "", "").replace(",2,30,40", ",2,30,1,400"), "row 3.*quotes"),
    "bare thousands in a grid": (GRID.replace("2,30", "2,1,300"), "row 2.*quotes"),
    "bare thousands into a corner": (GRID.replace("25,40,", "1,250,40,"), "row 4.*quotes"),
    "open quote": (LONG.replace("Lid", '"Lid'), "quote"),
    "two costs": (with_column("Cost", 5, 6, 7), "each be the cost"),
    "cost and profit": (with_column("Profit", 5, 6, 7), "only one can count"),
    "setup of what": (with_column("Setup", 5, 6, 7), "'Setup' seems to bear.*--use 'setup_cost="),
    "customer and item": (
        "Customer,Item,Line,Cost,Demand,Capacity\nX,P,A,1,1,9\nY,P,A,1,1,9\nX,Q,A,1,1,9\n",
        "head one",
    ),
    "two currencies": (LONG.replace("A,1", "A,$1").replace("B,2", "B,€2"), "one unit"),
    "days and hours": (with_column("Hours", 5, 6, 7).replace("capacity", "capacity (days)"), "one unit"),
    "two weights": (LONG.replace("demand,capacity", "Demand (t),Capacity (kg)"), "kg but.* t; .*one unit"),
    "cost by another weight": (LONG.replace("cost,demand", "Cost ($/kg),Demand (t)"), "one unit"),
    "no permission": (GRID + "\nAllowed,A,B\nCap,1,1\n", "no permission is given for 'Lid' on 'A'"),
    "maybe": (with_column("Allowed", "yes", "maybe", "no"), "row 3.*'Cap' on 'B' is 'maybe'; write yes or no"),
    "neither yes nor no": (with_column("Allowed", "yes", "no", ""), "row 4.*blank; write yes or no"),
    "two periods": (LONG.replace("demand,capacity", "Monthly demand,Capacity (h/week)"), "week.*month.*one period"),
    "no products": ("machine,cost,demand,capacity\nA,1,30,25\nB,2,10,40\n", "row 3.*demand is 10 here, but 30"),
    "thousands": (GRID.replace("Demand", "Demand (x1000)"), r"in thousands.*\* 1000"),
    "row twice": (GRID.replace("Lid,3,-,10", "Cap,1,2,30"), "'Cap'.*twice"),
    "column twice": (GRID.replace("A,B", "A,a"), "twice"),
    "margins on one side": ("Cost,A,B,Demand,Capacity\nCap,1,2,30,25\nLid,3,4,10,25\n", "disagree"),
    "misspelt label": (GRID + "\nHours,A,B\nCap,1,1\nLids,1,1\n", "'Lids' has no demand .did you mean 'Lid'"),
    "missing label": (GRID + "\nHours,A,B\nCap,1,1\n", "no usage is given for 'Lid' on 'A'"),
    "other labels": (GRID + "\nHours,M1,M2\nP1,1,1\nP2,1,1\n", "'Hours'. seems to bear"),
    "no title": (GRID + "\n,A,B\nCap,1,1\nLid,1,1\n", "row 6.*seems to bear"),
    "unknown title with a margin": (
        GRID[:-16] + "\nResin,A,B\nCap,1,1\nLid,2,2\nCapacity,25,40\n",
        "'Resin' seems to bear",
    ),
    "empty": ("\n\n", "empty"),
}


@pytest.mark.parametrize(("text", "message"), FAULTS.values(), ids=FAULTS)
def test_a_fault_is_named_with_its_place(read_text, text, message):
    """What is wrong or ambiguous is refused, with the file, the cell and the names."""
    with refused(f"(?s)plant.csv.*{message}"):
        read_text(text)


@pytest.mark.parametrize(
    ("cells", "separator", "costs", "warns"),
    [
        (["1,500", "2", "3"], ",", [1500, 2, 3], True),
        (["1,500", "2.5", "3"], ",", [1500, 2.5, 3], False),
        (["1,500", "2,5", "3"], ",", [1.5, 2.5, 3], False),
        (["1,500", "2", "3"], ";", [1.5, 2, 3], False),
        (["1,500", "2.5", "3"], ";", [1500, 2.5, 3], False),
        (["1.500", "2,5", "3"], ";", [1500, 2.5, 3], False),
        (["1,500", "2", "3"], "\t", [1500, 2, 3], True),
        (["1.500", "2", "3"], ",", [1.5, 2, 3], False),
        (["1 234,5 €", "(2) €", "−3 €"], ";", [1234.5, -2, -3], False),
    ],
)
def test_the_rest_of_the_file_settles_a_comma(tmp_path, said, cells, separator, costs, warns):
    """Other numbers decide, then a semicolon; failing both it is thousands, with a warning that names the cell."""
    rows = [line.split(",") for line in LONG.split()]
    for row, cell in zip(rows[1:], cells):
        row[2] = cell
    problem = read(save_text(tmp_path / "plant.csv", rows, separator))
    assert problem.cost[problem.allowed].tolist() == costs
    assert ("cell C2" in said()) == warns


def test_the_log_says_what_was_read_and_ignored(read_text, said):
    """It gets the sizes, the aim, where each field came from, and the columns left out."""
    read_text(with_column("Colour", "red", "red", "blue").replace("capacity", "Supply"))
    summary, *lines = said().splitlines()
    assert summary.endswith("(a long table): 2 products, 2 machines, 3 allowed pairs, minimising cost.")
    assert "  capacity = [Supply]  (plant!E2:E4)" in lines
    assert lines[-1] == "Only shown in the lists: column 'Colour'."


def test_times_are_put_in_the_unit_of_the_capacity(read_text, said):
    """Minutes a piece are not taken for hours."""
    problem = read_text(with_column("Time (min)", 30, 60, 90).replace("capacity", "Capacity (h)"))
    assert problem.usage.tolist() == [[0.5, 1], [1.5, 0]]
    assert "converted" in said()


@pytest.mark.parametrize(
    ("heading", "unit", "cells"),
    [
        ("Rate", "h/pc", [0.5, 1, 2]),
        ("Run rate", "s per piece", [1800, 3600, 7200]),
        ("Cycle time", "pcs/h", [2, 1, 0.5]),
        ("Time", "min/pc", [30, 60, 120]),
    ],
)
def test_the_unit_tells_a_rate_from_a_usage(read_text, heading, unit, cells):
    """It does so in brackets, or in a line of units."""
    text = LONG.replace("capacity", "Capacity (h)")
    lined = with_column(heading, unit, *cells, text=text.replace("\n", "\n,,EUR/pc,pcs,h\n", 1))
    for each in (with_column(f"{heading} ({unit})", *cells, text=text), lined):
        assert_same(read_text(each), {**SMALL, "usage": [[0.5, 1], [2, None]]})


def test_matrices_may_share_their_rows(read_text):
    """A caption holds for the columns up to the next."""
    text = ",Cost,,Hours,,Demand\nProduct,A,B,B,A,\nCap,1,2,5,4,30\nLid,3,,,6,10\nCapacity,25,40,40,,\n"
    assert_same(read_text(text), {**SMALL, "usage": [[4, 5], [6, None]]})
    assert read_text(",Profit,,Demand\n" + GRID.replace(",A,B,Demand", "Product,A,B,")).maximize


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (GRID.replace("Capacity", "Total Care,4,2,7\nCapacity"), "'Total Care' is read as a name"),
        (GRID.replace("Capacity", "Capacity (h)"), "no usage or rate is given"),
        (GRID + "Hours,8,16,\n", "'Hours' is read as usage"),
        ("Cost ($000)" + GRID, "not scaled"),
    ],
)
def test_a_doubtful_reading_gets_a_warning(read_text, said, text, warning):
    """Each of these may be meant as it is read."""
    read_text(text)
    assert warning in said()


def test_an_unknown_word_in_a_heading_gets_a_warning(read_text, said):
    """The column is read if nothing else gives its field."""
    assert read_text(with_column("Oven hours per piece", 2, 3, 4)).usage[0].tolist() == [2, 3]
    assert "'Oven hours per piece' is read as usage" in said()


def test_a_blank_usage_forbids_the_pair_aloud(read_text, said):
    """As null does in JSON; but a blank may be an oversight."""
    assert read_text(with_column("Hours", 1, "", 1)).allowed.tolist() == [[True, False], [True, False]]
    assert "'Cap' on 'B', so that pair is not allowed" in said()


@pytest.mark.parametrize(
    ("one", "other", "warns"),
    [("Cap", "Cap.", True), ("Bottle", "Botle", True), ("Botlte", "Bottle", True), ("Cap II", "Cap III", False)],
)
def test_names_that_nearly_match_get_a_warning(read_text, said, one, other, warns):
    """They stay two names, since they may be."""
    text = LONG.replace("Cap,A", f"{one},A").replace("Cap,B", f"{other},B")
    assert read_text(text).products == [one, other, "Lid"]
    assert (f"'{other}' and '{one}' are read as two names" in said()) == warns


def test_maximize_and_titles_set_the_aim(read_text):
    """A title or the option makes a profit; the file's name does not."""
    assert read_text("Profit per unit\n" + GRID).maximize
    assert read_text(GRID, maximize=True).cost[0].tolist() == [-1, -2]
    assert read_text(with_column("Profit", 5, 6, 7), maximize=True).cost[0].tolist() == [-5, -6]
    assert not read_text(GRID, "profit.csv").maximize


def test_a_lone_file_may_have_a_machines_name(read_text):
    """Its products are not that machine's alone."""
    assert read_text("Product,Demand,Cost\nCap,30,1\n\nMachine,Capacity\nA,25\nB,40\n", "A.csv").allowed.all()


def test_an_unlimited_machine_has_room_for_everything(read_text):
    assert read_text(GRID.replace("25", "unlimited")).capacity.tolist() == [float("inf"), 40]


@pytest.mark.parametrize(
    "text",
    [
        ",A,Demand\nCap,1,30\nCapacity,35\n",
        "Cost,A,Demand\nCap,1,30\n\n,A\nCapacity,35\n",
        HEAD + "Cap,A,1,30,35",
        "Product,Demand\nCap,30\n\nMachine,Capacity,Cost\nA,35,1\n",
    ],
)
def test_one_product_on_one_machine(read_text, text):
    """The smallest plant reads in every layout."""
    assert_same(read_text(text), {"products": ["Cap"], "machines": ["A"], "cost": [[1]], "demand": 30, "capacity": 35})


def test_a_products_own_figure_holds_on_every_machine(tmp_path):
    """A pair's field may stand in the table of products, or of machines."""
    products = [[*row, cell] for row, cell in zip(PRODUCTS, ["Min lot", 5, 2])]
    machines = [[*row, cell] for row, cell in zip(MACHINES, ["Setup cost", 7, 8])]
    path = save_workbook(tmp_path / "plant.xlsx", {**THREE, "Products": products, "Machines": machines})
    assert_same(read(path), {**SMALL, "min_lot": [5, 2], "setup_cost": [[7, 8], [7, 8]]})


@pytest.mark.parametrize(
    ("value", "message"),
    [("=1+1", "formula with no stored value"), ("#REF!", "#REF!"), (datetime.date(2026, 1, 2), "date"), (True, "True")],
)
def test_a_cell_with_no_usable_number_is_named(tmp_path, value, message):
    """None of these passes for a blank, which would forbid the pair."""
    path = save_workbook(tmp_path / "plant.xlsx", {**THREE, "Pairs": [*PAIRS[:3], ["Lid", "A", value]]})
    with pytest.raises(InputError, match=f"sheet 'Pairs'.*cell C4.*'Lid' on 'A'.*{message}"):
        read(path)


def test_a_column_of_formulas_is_not_dropped(tmp_path):
    """A whole column without stored values is a fault, not a column of notes."""
    pairs = [[*row, cell] for row, cell in zip(PAIRS, ["Changeover cost", "=1", "=2", "=3"])]
    with pytest.raises(InputError, match=r"cell D2.*formula"):
        read(save_workbook(tmp_path / "plant.xlsx", {**THREE, "Pairs": pairs}))


def test_merged_names_hold_for_their_rows(tmp_path):
    """A product merged down over its machines names each row."""
    book = load_workbook(path := save_workbook(tmp_path / "plant.xlsx", THREE))
    book["Pairs"].merge_cells("A2:A3")
    book.save(path)
    assert_same(read(path), SMALL)


def test_many_distinct_figures_keep_their_places(read_text):
    """Past some size they take a shorter way through the reader."""
    cost = np.random.default_rng(1).uniform(-50, 50, (6000, 10)).round(5)
    cost[5900, 3] = np.nan
    rows = (f"P{i},M{j},{value},1,900\n".replace("nan", "") for (i, j), value in np.ndenumerate(cost))
    np.testing.assert_array_equal(read_text(HEAD + "".join(rows)).cost, cost)
