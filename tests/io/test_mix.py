"""A product mix is read from the sheets in which people write it."""

from pathlib import Path

import pytest

from deap_alloc import read
from deap_alloc.errors import InputError

USUAL = """Product,Selling price,Variable cost,Max sales,Contract minimum,Saw (h),Oak (kg)
Bench,50,20,40,5,2,4
Shelf,45,25,,0,1,3
Available,,,,,90,200
"""
LAYOUTS = {
    "usual": USUAL,
    "limits first": "Item,Saw,Oak,Margin,Demand,Committed\nCapacity,90,200\nBench,2,4,30,40,5\nShelf,1,3,20,none,\n",
    "a list of resources, in other units": "Product,Profit,Forecast,Minimum,Saw (min),Oak (g)\n"
    "Bench,30,40,5,120,4000\nShelf,20,,,60,3000\n\nResource,Unit,Supply\nOak,kg,200\nSaw,h,90\n",
    "priced resources": "Product,Price,Max demand,Min sales,Saw,Oak\nBench,48,40,5,2,4\nShelf,31,,,1,3\n\n"
    "Resource,Available,Cost per unit\nSaw,90,5\nOak,200,2\n",
    "side by side": "Product,Profit,Max,Min,Saw,Oak,,Shop,Limit\nBench,30,40,5,2,4,,Saw,90\nShelf,20,,,1,3,,Oak,200\n",
    "three tables": "Product,Price,Material cost,Labour cost,Demand,Contract\nBench,50,12,8,40,5\nShelf,45,20,5,,\n\n"
    "Takes,Bench,Shelf\nSaw,2,1\nOak,4,3\n\nSaw available,90\nOak available,200\n",
    "products across": ",Bench,Shelf,Available\nSaw,2,1,90\nOak,4,3,200\nProfit,30,20\nMax sales,40\nMinimum,5\n",
    "across, over a list": "Item,Bench,Shelf\nProfit,30,20\nMax,40\nMin,5\nSaw,2,1\nOak,4,3\n\nResource,Limit\nSaw,90\nOak,200\n",
    "for Solver": ",Bench,Shelf\nNumber to make,7,9,Total profit\nUnit profit,30,20,390\nMax sales,40\n\n"
    "Constraints,,,Used,,RHS\nSaw,2,1,23,<=,90\nOak,4,3,55,<=,200\nOrders,1,0,7,>=,5\n",
}


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_gives_the_same_mix(read_text, text):
    problem = read_text(text)
    assert problem.products == ["Bench", "Shelf"] and not problem.reading["doubts"]
    assert problem.demand.tolist() == [40, float("inf")]
    taken = {name: (*parts["usage"][:, 0], parts["total"]) for name, parts in problem.resources.items()}
    assert taken == {"Saw": (2, 1, 90), "Oak": (4, 3, 200)}
    assert problem.check([[5], [60]]).objective == 1350
    assert [len(problem.check([[benches], [60]]).broken) for benches in (4, 5, 6)] == [1, 0, 1]


def test_a_column_with_no_limit_is_in_doubt_until_it_has_one(read_text):
    text = USUAL.replace(",90,200", ",90,")
    assert [doubt["heading"] for doubt in read_text(text).reading["doubts"]] == ["Oak (kg)"]
    problem = read_text(text, use={"resources.Oak.total": "150"})
    assert problem.resources["Oak"]["total"] == 150 and not problem.reading["doubts"]


def test_a_mix_may_have_rules(read_text):
    rules = "Rules\nRule,Of,Product,At most\nSaw,quantity,Bench,6\nRoom,quantity,Shelf,7\n"
    problem = read_text(f"{USUAL}\n{rules}")
    assert [len(problem.check([[benches], [8]]).broken) for benches in (6, 7)] == [1, 2]
    assert not problem.reading["doubts"]


def test_a_product_needs_its_profit(read_text):
    with pytest.raises(InputError, match=r"cell B3.*'Shelf' has no profit"):
        read_text(USUAL.replace("Shelf,45,25", "Shelf,,25"))


def test_a_mix_is_corrected_and_replayed(command):
    Path("mix.csv").write_text(USUAL)
    assert command("read mix.csv --use min_quantity=2 --use batch=0.5 --save-recipe mix.txt").status == 0
    Path("next.csv").write_text(USUAL.replace("Available,,,,,90", "Stool,9,4,,0,1,1\nAvailable,,,,,70"))
    problem = read("next.csv", recipe="mix.txt")
    assert problem.resources["Saw"]["total"] == 70
    assert problem.check([[2], [2], [2.5]]).objective == 112.5 and problem.check([[5], [2], [1]]).broken


def test_a_named_profit_still_makes_plain_columns_machines(read_text):
    text = "Hours,A,B,Demand,Profit\nCap,1,2,30,5\nLid,3,1,10,6\nCapacity,25,40\n"
    assert list(read_text(text).resources) == read_text(text, use={"profit": "Profit"}).machines == ["A", "B"]


GRIDS = {  # headings: whether the last two are resources, and whether that is in doubt
    "Demand,Profit,A,B": (True, True),
    "Demand,Profit,A (h),B (h)": (True, False),
    "Market,Profit,A,B": (True, False),
    "Demand,Price,A (EUR),B (EUR)": (False, False),
    "Demand,Price,Day shift,Night shift": (False, False),
}


@pytest.mark.parametrize("headings", GRIDS)
def test_a_grid_of_costs_never_becomes_a_mix_in_silence(read_text, headings):
    problem = read_text(f"Product,{headings}\nCap,30,20,3,4\nLid,40,25,5,6\nCapacity,,,100,90\n")
    assert (bool(problem.resources), bool(problem.reading["doubts"])) == GRIDS[headings]


def test_either_answer_settles_what_bare_columns_are(read_text):
    text = "Product,Demand,Profit,A,B\nCap,30,20,3,4\nLid,40,25,5,6\nCapacity,,,100,90\n"
    (doubt,) = read_text(text).reading["doubts"]
    mix, grid = (read_text(text, use=dict([each["choices"][0][1].split("=")])) for each in doubt["answers"])
    assert list(mix.resources) == grid.machines == ["A", "B"]
    assert mix.reading["doubts"] == grid.reading["doubts"] == []


def test_a_row_under_the_limits_is_no_product_but_a_doubt(read_text):
    problem = read_text(USUAL + "Already booked,,,,,10,20\n")
    assert (problem.products, len(problem.reading["doubts"])) == (["Bench", "Shelf"], 1)


def test_a_contracts_number_is_no_minimum(read_text):
    assert not read_text(
        "Cost,A,B,Demand,Shortage cost,Contract\nCap,7,8,30,5,471\nLid,3,1,10,6,472\nCapacity,25,40\n"
    ).rules


def test_a_contract_binds_where_demand_is_optional(read_text):
    problem = read_text(
        "Cost,A,B,Demand,Shortage cost,Contract minimum\nCap,7,8,30,5,10\nLid,3,1,10,6,\nCapacity,25,40\n"
    )
    assert [len(problem.check([[4, more], [0, 0]]).broken) for more in (5, 6)] == [1, 0]


def test_the_example_is_a_mix(command):
    assert command("example").status == 0
    problem = read("mix.csv")
    assert list(problem.resources) == ["Oven", "Labour", "Flour"] and not problem.reading["doubts"]
