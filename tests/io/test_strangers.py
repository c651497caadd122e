"""The layouts in which people publish their own models."""

import re

import pytest
from openpyxl import load_workbook
from openpyxl.workbook.defined_name import DefinedName
from saving import assert_same, refused, save_workbook

from deap_alloc import JobShop, read
from deap_alloc.errors import InputError
from deap_alloc.io.reading import Request
from deap_alloc.problems.registry import read_problem

COST = [[3, 5], [6, 4], [7, 2]]
PLANT = {"products": ["Cap", "Lid", "Jar"], "machines": ["A", "B"], "cost": COST, "demand": [30, 10, 20], "capacity": [25, 40]}  # fmt: skip
NAMELESS = PLANT | {"products": ["P1", "P2", "P3"], "machines": ["M1", "M2"]}
NUMBERED = PLANT | {"products": ["1", "2", "3"], "machines": ["1", "2"]}
PAIRS = "A,Cap,3\nA,Lid,6\nA,Jar,7\nB,Cap,5\nB,Lid,4\nB,Jar,2\n"
SIGNS = """Ship at the least cost

Unit cost,Cap,Lid,Jar
A,3,6,7
B,5,4,2

Shipments,Cap,Lid,Jar,Out,,Limit
A,25,0,0,25,<=,25
B,5,10,20,35,<=,40
In,30,10,20
,=,=,=
Wanted,30,10,20
"""
TEXTS = {
    "bare tableau": ("3,6,7,25\n5,4,2,40\n30,10,20\n", NAMELESS),
    "with spaces": (" 3  6  7 25\n 5  4  2 40\n30 10 20\n", NAMELESS),
    "with a total": ("3;6;7;25\n5;4;2;40\n30;10;20;65\n", NAMELESS),
    "supply left and demand on top": (",30,10,20\n25,3,6,7\n40,5,4,2\n", NAMELESS),
    "sizes and tableau": ("2 3\n3 6 7 25\n5 4 2 40\n30 10 20\n", NAMELESS),
    "sizes and lines": ("2 3\n25 40\n30 10 20\n3 6 7\n5 4 2\n", NAMELESS),
    "sizes and a zero corner": ("2 3\n3 6 7 25\n5 4 2 40\n30 10 20 0\n", NAMELESS),
    "a size a line": ("2\n3\n25 40\n30 10 20\n3 6 7\n5 4 2\n", NAMELESS),
    "a figure a line": ("2 3\n25\n40\n30\n10\n20\n3 6 7\n5 4 2\n", NAMELESS),
    "demand first": ("3 2\n30 10 20\n25 40\n3 6 7\n5 4 2\n", NAMELESS),
    "margins apart": ("3,6,7,,25\n5,4,2,,40\n\n30,10,20\n", NAMELESS),
    "ruled": ("3 6 7 | 25\n5 4 2 | 40\n----------\n30 10 20\n", NAMELESS),
    "captions": ("Number of sources: 2\nSupply:\n25 40\nDemand:\n30 10 20\nCost matrix:\n3 6 7\n5 4 2\n", NAMELESS),
    "lists as in a program": ("supply = [25, 40]\ndemand = [30, 10, 20]\ncost = [[3, 6, 7],\n  [5, 4, 2]]\n", NAMELESS),
    "warehouses": ("2 3\n25 1.\n40 2.\n30\n90 150\n10\n60 40\n20\n140 40\n", NAMELESS | {"open_cost": [1, 2]}),
    "headings in two rows": ("Source,Destination,,,Supply,Fixed\n,Cap,Lid,Jar,,Cost\nA,3,6,7,25,1\nB,5,4,2,40,2\nDemand,30,10,20\n", PLANT | {"open_cost": [1, 2]}),
    "numbers under a caption": (",,Store\n,,1,2,3,Output\nPlant,1,3,6,7,25\n,2,5,4,2,40\nAllocation,,30,10,20\n", NUMBERED),
    "names like periods": (",D1,D2,D3,Supply\nA,3,6,7,25\nB,5,4,2,40\n\nDemand,D1,D2,D3\nUnits,30,10,20\n", PLANT | {"products": ["D1", "D2", "D3"]}),
    "old plan first": ("Plan,Cap,Lid,Jar,Shipped,Supply\nA,25,0,0,25,25\nB,5,10,20,35,40\nReceived,30,10,20\nDemand,30,10,20\n\nCost,Cap,Lid,Jar\nA,3,6,7\nB,5,4,2\n", PLANT),
    "lines alone": ("3 6 7\n5 4 2\n\n25 40\n\n30 10 20\n", NAMELESS),
    "lines with colons": ("Supply: 25 40\nDemand: 30 10 20\nCosts:\n3 6 7\n5 4 2\n", NAMELESS),
    "lines under comments": ("# costs\n3 6 7\n5 4 2\n# supply\n25 40\n# demand\n30 10 20\n", NAMELESS),
    "margins in an unknown language": (",Cap,Lid,Jar,Kapasitas\nA,3,6,7,25\nB,5,4,2,40\nPermintaan,30,10,20\n", PLANT),
    "labelled lines": ("Supply,25,40\nDemand,30,10,20\n\nCosts\n3,6,7\n5,4,2\n", NAMELESS),
    "one margin labelled": (",Cap,Lid,Jar,Output\nA,3,6,7,25\nB,5,4,2,40\nDemand,30,10,20\n", PLANT),
    "no corner": ("Cap,Lid,Jar,Supply\nA,3,6,7,25\nB,5,4,2,40\nDemand,30,10,20,NA\n", PLANT),
    "aligned with gaps": ("      Cap   Lid   Jar   Supply\nA       3     6     7       25\nB       5     4     2       40\nDemand 30    10    20\n", PLANT),
    "margins first": (",Supply,Cap,Lid,Jar\nDemand,,30,10,20\nA,25,3,6,7\nB,40,5,4,2\n", PLANT),
    "chinese": ("运价,Cap,Lid,Jar,产量\nA,3,6,7,25\nB,5,4,2,40\n销量,30,10,20\n", PLANT),
    "russian": (",Cap,Lid,Jar,Запасы\nA,3,6,7,25\nB,5,4,2,40\nПотребности,30,10,20\n", PLANT),
    "signs": (SIGNS, PLANT),
    "signs and no plan": (SIGNS.replace("25,0,0,25", ",,,0").replace("5,10,20,35", ",,,0").replace("In,30,10,20", "In,0,0,0"), PLANT),
    "old plan with its sums": (",Cap,Lid,Jar,Supply\nA,3,6,7,25\nB,5,4,2,40\nDemand,30,10,20\n\nSolution,Cap,Lid,Jar,Supply\nA,25,0,0,25\nB,5,10,20,35\nDemand,30,10,20\n\nCost:,180\n", PLANT),
    "output for capacity": (",Cap,Lid,Jar,Output\nA,3,6,7,25\nB,5,4,2,40\nDemand,30,10,20\n\n,Cap,Lid,Jar,Output\nA,25,0,0,25\nB,5,10,20,35\nDemand,30,10,20\n", PLANT),
    "a column for each machine": ("Item,Demand,Cost on A,Cost on B\nCap,30,3,5\nLid,10,6,4\nJar,20,7,2\n\nMachine,Capacity\nA,25\nB,40\n", PLANT),
    "scattered": ("Store,Demand,,Plant,A,B\nCap,30,,Capacity,25,40\nLid,10\nJar,20\n\nCost,A,B,,,Plan,A,B\nCap,3,5,,,Cap,25,5\nLid,6,4,,,Lid,0,10\nJar,7,2,,,Jar,0,20\n", PLANT),
}  # fmt: skip
FILES = {
    "keys that differ": (
        {
            "sites": "site_id,lat,lon,capacity\nA,1.5,2.5,25\nB,3.5,4.5,40\n",
            "shops": "shop_id,lat,lon,demand\nCap,1,2,30\nLid,3,4,10\nJar,5,6,20\n",
            "lanes": "from_site,to_shop,cost\n" + PAIRS,
        },
        PLANT,
    ),
    "keys that mislead": (
        {"a": "Store,Supply\nA,25\nB,40\n", "b": "Plant,Demand\nCap,30\nLid,10\nJar,20\n", "c": "Store,Plant,Cost\n" + PAIRS},
        PLANT,
    ),
    "nodes by their figures": (
        {"nodes": "node,supply,demand\nA,25,0\nB,40,0\nCap,0,30\nLid,0,10\nJar,0,20\n", "arcs": "from,to,cost\n" + PAIRS},
        PLANT,
    ),
    "nodes by their type": (
        {"nodes": "id,type,qty\nA,plant,25\nCap,market,30\nB,plant,40\nLid,market,10\nJar,market,20\n", "arcs": "i,j,cost\n" + PAIRS},
        PLANT,
    ),
    "names of files": (
        {"supply": "node,value\nA,25\nB,40\n", "demand_2027": "node,value\nCap,30\nLid,10\nJar,20\n", "costs": "i,j,value\n" + PAIRS},
        PLANT,
    ),
    "numbers for names": (
        {"supply": "i,qty\n1,25\n2,40\n", "demand": "j,qty\n1,30\n2,10\n3,20\n", "arcs": "j,i,cost\n1,1,3\n2,1,6\n3,1,7\n1,2,5\n2,2,4\n3,2,2\n"},
        NUMBERED,
    ),
    "no headings": ({"supply": "A,25\nB,40\n", "demand": "Cap,30\nLid,10\nJar,20\n", "cost": ",Cap,Lid,Jar\nA,3,6,7\nB,5,4,2\n"}, PLANT),
    "series": ({"supply": ",0\nA,25\nB,40\n", "demand": ",0\nCap,30\nLid,10\nJar,20\n", "cost": ",Cap,Lid,Jar\nA,3,6,7\nB,5,4,2\n"}, PLANT),
    "making, and freight by its file": (
        {"plants": "plant,capacity,cost\nA,25,1\nB,40,2\n", "shops": "shop,demand\nCap,30\nLid,10\nJar,20\n", "transport_costs": "plant,shop,cost\n" + PAIRS},
        PLANT | {"cost": [[4, 7], [7, 6], [8, 4]]},
    ),
    "no names": ({"supply": "25,40\n", "demand": "30\n10\n20\n", "cost_matrix": "3,6,7\n5,4,2\n"}, NAMELESS),
}  # fmt: skip


def saved(folder, files):
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text, "utf-8")
    return [folder / f"{name}.csv" for name in files]


@pytest.mark.parametrize(("text", "keys"), TEXTS.values(), ids=TEXTS)
def test_a_tableau_in_any_form(read_text, text, keys):
    assert_same(read_text(text), keys)


@pytest.mark.parametrize(("files", "keys"), FILES.values(), ids=FILES)
def test_files_are_joined_by_their_values(tmp_path, files, keys):
    assert_same(read(saved(tmp_path, files)), keys)


@pytest.mark.parametrize("text", ["1 3 5\n4 2 6\n9 8 7\n", "3\n1 3 5\n4 2 6\n9 8 7\n", "Time,X,Y,Z\nAnn,1,3,5\nBo,4,2,6\nCy,9,8,7\n",
    "worker,task,cost\nA,x,1\nA,y,3\nA,z,5\nB,x,4\nB,y,2\nB,z,6\nC,x,9\nC,y,8\nC,z,7\n"])  # fmt: skip
def test_a_square_matrix_alone_is_an_assignment(read_text, text):
    problem = read_text(text)
    assert problem.cost.T.tolist() == [[1, 3, 5], [4, 2, 6], [9, 8, 7]]
    assert problem.demand.tolist() == problem.capacity.tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    "text",
    ["0 3 5\n3 0 6\n5 6 0\n", "1,3,5,7\n4,2,6,8\n9,8,7,5\n", "3,6,7,25\n5,4,2,10\n30,10,20\n", ",Saw,Mill,Lathe\nAnn,3,6,25\nBo,5,4,40\nCy,9,8,\n",
     ",A,B,C\nA,99,6,5\nB,6,99,4\nC,5,4,99\n", "2,4,5,400\n3,2,6,300\n1,1,2,100\n20,30,45,0\n",],
    ids=["distances", "oblong", "short of supply", "a last pair forbidden", "a tour", "a linear program"],
)  # fmt: skip
def test_bare_figures_that_are_open_to_doubt_are_refused(read_text, text):
    with pytest.raises(InputError, match="found no demand"):
        read_text(text)


@pytest.mark.parametrize(
    ("line", "word"), [("Max open sites,1", "Max open sites"), ("Units per truck,20", "Units per truck")]
)
def test_a_setting_that_bears_on_the_plan_stops_the_run(read_text, line, word):
    with pytest.raises(InputError, match=f"{word}.*seems to bear"):
        read_text(f",Cap,Lid,Jar,Supply\nA,3,6,7,25\nB,5,4,2,40\nDemand,30,10,20\n\n{line}\n")


def test_times_that_fill_the_machines_are_the_cost_only_if_asked(read_text):
    text = "Minutes per piece,A,B,Demand\nCap,3,5,30\nLid,6,4,10\nJar,7,2,20\nAvailable minutes,25,40\n"
    with refused(r"cost=\[Minutes per piece\]"):
        read_text(text)
    assert_same(read_text(text, use={"cost": "Minutes per piece"}), PLANT | {"usage": COST})


def solver_book(path, changes=(), **names):
    """A model whose labels say nothing, and whose formulas were never calculated."""
    rows = [
        [None, "Cap", "Lid", "Jar", "k", "q"],
        ["A", 3, 6, 7, 25, 1],
        ["B", 5, 4, 2, 40, 2],
        ["n", 30, 10, 20],
        [],
        [None, "Cap", "Lid", "Jar"],
        ["A", 1, 1, 1, "=SUM(B7:D7)"],
        ["B", 1, 1, 1, "=B8+C8+D8"],
        [None, "=SUM(B7:B8)", "=SUM(C7:C8)", "=SUM(D7:D8)", "=SUMPRODUCT(B2:D3,plan)"],
    ]
    book = load_workbook(save_workbook(path, {"My model": rows}))
    for cell, value in dict(changes).items():
        book.active[cell] = value
    book.defined_names["plan"] = DefinedName("plan", attr_text="'My model'!$B$7:$D$8")
    usual = {"adj": "B7:D8", "opt": "E9", "typ": 2, "num": 2}
    usual |= {"lhs1": "E7:E8", "rel1": 1, "rhs1": "E2:E3", "lhs2": "B9:D9", "rel2": 2, "rhs2": "B4:D4"}
    for name, value in (usual | names).items():
        text = re.sub(r"\b[A-Z]\d+(:[A-Z]\d+)?", r"'My model'!\g<0>", str(value))
        book.active.defined_names[f"solver_{name}"] = DefinedName(f"solver_{name}", attr_text=text, hidden=True)
    book.save(path)
    return path


WITHOUT_COST = {key: value for key, value in PLANT.items() if key != "cost"}
MODELS = {
    "plain": ({}, {}, PLANT),
    "an objective that has moved": ({}, {"opt": "H1"}, PLANT),
    "at least": ({}, {"rel2": 3}, PLANT),
    "limits on the left": ({}, {"lhs1": "E2:E3", "rel1": 3, "rhs1": "E7:E8"}, PLANT),
    "one limit for all": ({}, {"rhs1": 40}, PLANT | {"capacity": 40}),
    "maximised": ({}, {"typ": 1}, WITHOUT_COST | {"profit": COST}),
    "demand at most": ({}, {"typ": 1, "rel2": 1}, WITHOUT_COST | {"profit": COST, "shortage_cost": 0}),
    "making and freight": ({"E9": "=SUMPRODUCT(B2:D3,B7:D8)+SUMPRODUCT(F2:F3,E7:E8)"}, {}, PLANT | {"cost": [[4, 7], [7, 6], [8, 4]]}),
    "a rate for all": ({"E9": "=F3*SUMPRODUCT(B2:D3*B7:D8)/4"}, {}, PLANT | {"cost": [[1.5, 2.5], [3, 2], [3.5, 1]]}),
    "usage": ({"E7": "=SUMPRODUCT(B2:D2,B7:D7)", "E8": "=SUMPRODUCT(B3:D3,B8:D8)"}, {}, PLANT | {"usage": COST}),
    "slack cells": ({"E7": "=E2-SUM(B7:D7)", "E8": "=E3-SUM(B8:D8)"}, {"rel1": 3, "rhs1": 0}, PLANT),
    "limits typed in": ({"E7": "=SUM(B7:D7)-25", "E8": "=SUM(B8:D8)-40"}, {"rhs1": 0}, PLANT),
    "costs typed in": ({"E9": "=3*B7+6*C7+7*D7+5*B8+4*C8+D8/0.5"}, {}, PLANT),
    "rows of coefficients": ({"B11": 1, "C11": 1, "D11": 1, "C12": 0, "E7": "=SUMPRODUCT(B11:D12,plan)"}, {}, PLANT),
    "a column times a matrix": ({"E9": "=SUMPRODUCT((B2:D3+F2:F3)*plan)"}, {}, PLANT | {"cost": [[4, 7], [7, 6], [8, 4]]}),
    "a grand total": ({"F9": "=SUM(plan)"}, {"num": 3, "lhs3": "F9", "rel3": 2, "rhs3": 60}, PLANT),
    "a bound that binds nothing": ({}, {"num": 3, "lhs3": "B7:D8", "rel3": 1, "rhs3": 30}, PLANT),
    "a title that the formulas do not heed": ({"A1": "Cost per 1000"}, {}, PLANT),
    "opening": (
        {"E9": "=SUMPRODUCT(B2:D3,plan)+SUMPRODUCT(F2:F3,F7:F8)", "G7": "=E2*F7", "G8": "=E3*F8", "F9": "=F7+F8"},
        {"adj": "B7:D8,F7:F8", "rhs1": "G7:G8", "num": 4, "lhs3": "F7:F8", "rel3": 5, "lhs4": "F9", "rel4": 1, "rhs4": 2},
        PLANT | {"open_cost": [1, 2]},
    ),
    "a real zero": ({"C2": 0}, {}, PLANT | {"cost": [[3, 5], [0, 4], [7, 2]]}),
    "a blank that is used": ({"C2": None}, {}, PLANT | {"cost": [[3, 5], [0, 4], [7, 2]]}),
    "a blank that is not": ({"C2": None, "C7": 0}, {}, PLANT | {"cost": [[3, 5], [None, 4], [7, 2]]}),
    "fractions": ({"E2": 25.5}, {}, PLANT | {"capacity": [25.5, 40], "batch": 0.1}),
    "supplies that must be used up": ({"E3": 35, "A4": "Demand"}, {"rel1": 2, "rel2": 1}, PLANT | {"capacity": [25, 35]}),
    "a setup for each pair": (
        {"E9": "=SUMPRODUCT(B2:D3,plan)+9*SUM(B11:D12)", **{f"{at}{row + 7}": f"={at}{row}-99*{at}{row + 4}" for at in "BCD" for row in (7, 8)}},
        {"adj": "B7:D8,B11:D12", "num": 4, "lhs3": "B11:D12", "rel3": 5, "lhs4": "B14:D15", "rel4": 1, "rhs4": 0},
        PLANT | {"setup_cost": 9},
    ),
    "a lane closed": ({}, {"num": 3, "lhs3": "D7", "rel3": 2, "rhs3": 0}, PLANT | {"cost": [[3, 5], [6, 4], [None, 2]]}),
}  # fmt: skip


@pytest.mark.parametrize(("changes", "names", "keys"), MODELS.values(), ids=MODELS)
def test_solvers_names_and_formulas_say_which_is_which(tmp_path, changes, names, keys):
    assert_same(read(solver_book(tmp_path / "a.xlsx", changes, **names)), keys)


@pytest.mark.parametrize(
    ("changes", "names", "cause"),
    [
        ({}, {"num": 3, "lhs3": "D7", "rel3": 1, "rhs3": 5}, "holds D7 <= 5"),
        ({"F9": "=B7+C8"}, {"num": 3, "lhs3": "F9", "rel3": 1, "rhs3": 5}, "B7 is in 3"),
        ({"F9": "=SUM(plan)"}, {"num": 3, "lhs3": "F9", "rel3": 1, "rhs3": 59}, "holds F9 <= 59"),
        ({}, {"typ": 3}, "a given value"),
        ({"C2": -2}, {"rel2": 3}, "more than is demanded"),
        ({"E2": "=F2*25"}, {}, "E2 is a formula with no stored value"),
        ({"B4": 1, "C4": 1, "D4": 1, "E7": "=SUMPRODUCT(B2:D2,B7:D7)"}, {}, "shares"),
        ({}, {"rel1": 2}, "two sides are = 65"),
        ({"E9": "=SUMPRODUCT(B7:D8,B7:D8)"}, {}, "E9 is no sum of products"),
        ({"E9": "=SUMPRODUCT(B2:D3,B7:D8)+F2"}, {}, "E9 holds a figure"),
        ({"E9": '=IF(B7>0,__import__("os"),0)'}, {}, "E9 is no sum of products"),
        ({"E9": "=F9+B7", "F9": "=E9"}, {}, "ring"),
        ({"E9": "=SUM(A7:Z999999)"}, {}, "too many"),
    ],
)
def test_a_model_that_says_more_is_refused(tmp_path, changes, names, cause):
    with pytest.raises(InputError, match=cause):
        read(solver_book(tmp_path / "a.xlsx", changes, **names))


def test_ranges_are_enough_however_the_rest_misleads(read_text):
    text = SIGNS + "\nShipping cost,180\n\nCost,Cap,,Jar,Supply\nA,9,9,9,1\n,9,9,9,1\nDemand,1,1,1\n"
    use = {"cost": "B4:D5", "capacity": "G8:G9", "demand": "B12:D12"}
    assert_same(read_text(text, use=use), PLANT)
    with pytest.raises(InputError, match=r"Hours per piece.*seems to bear"):
        read_text(text + "\nHours per piece,Cap,Lid,Jar\nA,1,2,3\nB,2,1,2\n", use=use)


def test_a_range_in_a_long_table_finds_its_names(read_text):
    text = f"i,j,c\n{PAIRS}\nA,25\nB,40\n\nCap,30\nLid,10\nJar,20\n"
    assert_same(read_text(text, use={"cost": "C2:C7", "capacity": "B9:B10", "demand": "B12:B14"}), PLANT)


def test_the_shorter_side_of_an_assignment_is_what_must_be_done(read_text):
    problem = read_text("3,6,7\n5,4,2\n", use={"cost": "A1:C2", "demand": 1, "capacity": 1})
    assert problem.cost.tolist() == [[3, 6, 7], [5, 4, 2]]


def test_scores_are_not_minimised_unasked(read_text):
    text = "Score,X,Y,Z\nA,3,6,7\nB,5,4,2\nC,9,9,1\n"
    with refused(r"(?s)'Score' may be.*--maximize"):
        read_text(text)
    assert read_text(text, maximize=True).maximize


def test_one_of_several_models_is_chosen(read_text):
    text = SIGNS + "\n\n\n\n" + SIGNS.replace("Cap,Lid,Jar", "U,V,W").replace("A,3", "A,9")
    with refused(r"(?s)2: plant!B24:D25.*--instance 1"):
        read_text(text)
    assert read_text(text, instance=2).cost[0].tolist() == [9, 5]


ROUTES = {"J1": [("M1", 5), ("M2", 7), ("M3", 2)], "J2": [("M3", 4), ("M1", 3)]}
FLOW = {"J1": [("M1", 5), ("M2", 7)], "J2": [("M1", 4), ("M2", 3)], "J3": [("M1", 6), ("M2", 9)]}
SHOPS = {
    "numbered sides": ({"times": "Job/Operation,1,2,3\n1,5,7,2\n2,4,3,\n", "routing": "Job/Operation,1,2,3\n1,M1,M2,M3\n2,M3,M1,\n"}, {"1": ROUTES["J1"], "2": ROUTES["J2"]}),
    "flow shop": ({"a": "Job,M1,M2\nJ1,5,7\nJ2,4,3\nJ3,6,9\n"}, FLOW),
    "with totals": ({"a": "Job,M1,M2,Total\nJ1,5,7,12\nJ2,4,3,7\nJ3,6,9,15\nTotal,15,19,34\n"}, FLOW),
    "machines in rows": ({"a": ",J1,J2,J3\nM1,5,4,6\nM2,7,3,9\n"}, FLOW),
    "bare, with sizes": ({"a": "3 2\n5 4 6\n7 3 9\n"}, FLOW),
    "a machine passed by": ({"a": "Job,M1,M2\nJ1,5,7\nJ2,-,3\nJ3,6,\n"}, FLOW | {"J2": [("M2", 3)], "J3": [("M1", 6)]}),
    "one machine": ({"a": "Job,Processing time\nJ1,5\nJ2,4\n"}, {"J1": [("M0", 5)], "J2": [("M0", 4)]}),
    "two matrices": ({"machines": ",O1,O2,O3\nJ1,M1,M2,M3\nJ2,M3,M1\n", "times": ",O1,O2,O3\nJ1,5,7,2\nJ2,4,3\n"}, ROUTES),
    "times by machine": (
        {"routes": ",O1,O2\nJ1,M1,M2\nJ2,M2,M1\n", "times": ",M1,M2\nJ1,5,7\nJ2,4,3\n"},
        {"J1": FLOW["J1"], "J2": FLOW["J2"][::-1]},
    ),
    "route in brackets": ({"a": "Job,Phases\nJ1,M1[5] -> M2[7] -> M3[2]\nJ2,M3[4] -> M1[3]\n"}, ROUTES),
    "route with colons": ({"a": "Order;Route\nJ1;M1:5, M2:7, M3:2\nJ2;M3:4, M1:3\n"}, ROUTES),
    "route in pairs": ({"a": "Job;Ops\nJ1;(M1,5) (M2,7) (M3,2)\nJ2;(M3,4) (M1,3)\n"}, ROUTES),
    "route and times": ({"a": 'Job,Machines,Times\nJ1,M1 > M2 > M3,"5,7,2"\nJ2,M3 > M1,"4, 3"\n'}, ROUTES),
    "pairs of columns": ({"a": "Job,Machine 1,Time 1,Machine 2,Time 2,Machine 3,Time 3\nJ1,M1,5,M2,7,M3,2\nJ2,M3,4,M1,3\n"}, ROUTES),
    "a file a job": ({"J1": "Machine,Time\nM1,5\nM2,7\nM3,2\n", "J2": "Step,Machine,Time\n2,M1,3\n1,M3,4\n"}, ROUTES),
    "pieces and setups": (
        {
            "routings": "Job,Machine,Seconds per piece,Setup (min)\nJ1,M1,1,0\nJ1,M2,0.2,0.1\nJ1,M3,0.4,0\nJ2,M3,2,0\nJ2,M1,0,0.05\n",
            "orders": "Job,Qty\nJ1,5\nJ2,2\n",
        },
        ROUTES,
    ),
    "machines with colons": ({"a": "M1: 5 4 6\nM2: 7 3 9\n"}, {job: [(f"{name}:", time) for name, time in route] for job, route in FLOW.items()}),
    "stages down the side": ({"a": "Stage,J1,J2,J3\nM1,5,4,6\nM2,7,3,9\n"}, FLOW),
    "an index and other columns": ({"a": ",Job,Customer,M1,M2,Price\n0,J1,x,5,7,90\n1,J2,x,4,3,80\n2,J3,y,6,9,70\n"}, FLOW),
    "a size a line": ({"a": "3\n2\n5 7\n4 3\n6 9\n"}, FLOW),
    "sizes and numbered jobs": ({"a": "3 2\n1 5 7\n2 4 3\n3 6 9\n"}, {job[1]: route for job, route in FLOW.items()}),
    "Taillard's flow shop": ({"a": "number of jobs, number of machines, initial seed :\n 3 2 1234\nprocessing times :\n 5 4 6\n 7 3 9\n"}, FLOW),
    "by turns": ({"a": "1,5,2,7\n2,3,1,4\n1,6,2,9\n"}, {"J1": [("1", 5), ("2", 7)], "J2": [("2", 3), ("1", 4)], "J3": [("1", 6), ("2", 9)]}),
    "symbols": ({"a": "j,m,p\nJ1,M1,5\nJ1,M2,7\nJ1,M3,2\nJ2,M3,4\nJ2,M1,3\n"}, ROUTES),
    "strange headings": ({"a": "Ticket,Cell,Hours\nJ1,M1,5\nJ1,M2,7\nJ1,M3,2\nJ2,M3,4\nJ2,M1,3\n"}, ROUTES),
    "an old schedule": ({"a": "Job,Machine,Start,Duration\nJ1,M1,0,5\nJ1,M2,5,7\nJ1,M3,12,2\nJ2,M3,0,4\nJ2,M1,5,3\n"}, ROUTES),
    "ids and steps": ({"a": "operation_id,job,sequence,machine,time\n1,J1,2,M2,7\n2,J1,1,M1,5\n3,J1,3,M3,2\n4,J2,1,M3,4\n5,J2,2,M1,3\n"}, ROUTES),
    "predecessors": ({"a": "Op,Job,Machine,Time,Predecessor\nA,J1,M1,5,\nB,J1,M2,7,A\nC,J1,M3,2,B\nD,J2,M3,4,\nE,J2,M1,3,D\n"}, ROUTES),
    "lines of text": ({"a": "J1: M1[5] -> M2[7] -> M3[2]\nJ2: M3[4] -> M1[3]\n"}, ROUTES),
    "a step a cell": ({"a": 'Job,Op1,Op2,Op3\nJ1,"(M1,5)","(M2,7)","(M3,2)"\nJ2,"(M3,4)","(M1,3)"\n'}, ROUTES),
    "a route and a column for each machine": ({"a": "Job,Route,M1,M2,M3\nJ1,1-2-3,5,7,2\nJ2,3-1,3,,4\n"}, ROUTES),
    "lists with spaces": ({"a": "Job,Machines,Times\nJ1,M1 M2 M3,5 7 2\nJ2,M3 M1,4 3\n"}, ROUTES),
    "orders for products": (
        {"orders": "Order,Item,Qty\nJ1,Cap,2\nJ2,Cap,4\n", "routings": "Item,Machine,Time per piece\nCap,M1,1\nLid,M1,9\nCap,M2,3\n"},
        {"J1": [("M1", 2), ("M2", 6)], "J2": [("M1", 4), ("M2", 12)]},
    ),
    "german": ({"a": "Auftrag;Vorgang;Arbeitsplatz;Dauer (min)\nJ1;10;M1;5\nJ1;20;M2;7\nJ1;30;M3;2\nJ2;20;M1;3\nJ2;10;M3;4\n"}, ROUTES),
    "chinese": ({"a": "工件,工序,机器,加工时间\nJ1,1,M1,5\nJ1,2,M2,7\nJ1,3,M3,2\nJ2,1,M3,4\nJ2,2,M1,3\n"}, ROUTES),
    "clock": ({"a": "Job,Machine,Duration (min)\nJ1,M1,0:05:00\nJ1,M2,0:07:00\nJ1,M3,0:02:00\nJ2,M3,0:04:00\nJ2,M1,0:03:00\n"}, ROUTES),
}  # fmt: skip


def lanes(tmp_path, columns, own="Unit cost"):
    """Return a plant with a list of lanes, whose first column of figures holds 3 to 7."""
    rows = "".join(f"{row}{',9' * columns.count(',')}\n" for row in PAIRS.split())
    files = {
        "plants": f"Plant,Capacity,{own}\nA,25,1\nB,40,1\n",
        "customers": "Customer,Demand\nCap,30\nLid,10\nJar,20\n",
    }
    return saved(tmp_path, files | {"transport costs": f"Plant,Customer,{columns}\n{rows}"})


@pytest.mark.parametrize("columns", ["Transport cost,Distance (km)", "Rate", "Cost,Time (h)", "Cost,Speed"])
def test_only_the_money_of_a_lane_counts(tmp_path, columns):
    assert_same(read(lanes(tmp_path, columns)), PLANT | {"cost": [[4, 6], [7, 5], [8, 3]]})


@pytest.mark.parametrize(
    ("columns", "advice"),
    [("Miles,Rate per mile", "[Miles] * [Rate per mile]"), ("Distance,Rate", "[Distance] * [Rate]"), ("Distance", "price")],
)  # fmt: skip
def test_a_distance_needs_its_price_confirmed(tmp_path, columns, advice):
    with pytest.raises(InputError, match=re.escape(advice)):
        read(lanes(tmp_path, columns))


def test_a_yearly_cost_is_none_of_a_piece(tmp_path):
    assert_same(read(lanes(tmp_path, "Cost", "Annual cost")), PLANT | {"open_cost": [1, 1]})


def routes_of(shop):
    return {job: [(shop.machines[at], round(time, 9)) for at, time in route] for job, route in zip(shop.jobs, shop.operations)}  # fmt: skip


@pytest.mark.parametrize(("files", "routes"), SHOPS.values(), ids=SHOPS)
def test_a_shop_in_any_form(tmp_path, files, routes):
    assert routes_of(read_problem(saved(tmp_path, files), Request(expected=JobShop))) == routes


@pytest.mark.parametrize(
    "text", ["p,d,w\n5,7,3\n4,13,8\n", "id,Processing time,Due date,Weight\nA,5,7,3\nB,4,13,8\n", "Job,A,B\np_j,5,4\nd_j,7,13\nw_j,3,8\n"]
)  # fmt: skip
def test_due_dates_and_weights_are_no_machines(tmp_path, text):
    shop = read_problem(saved(tmp_path, {"a": text}), Request(expected=JobShop))
    assert (shop.operations, list(shop.due), list(shop.weight)) == ([[(0, 5)], [(0, 4)]], [7, 13], [3, 8])


@pytest.mark.parametrize(
    ("text", "use", "routes"),
    [
        ("ZA,ZB,ZC,ZD\nJ1,M1,5,1\nJ1,M2,7,2\nJ1,M3,2,3\nJ2,M1,3,2\nJ2,M3,4,1\n", {"job": "ZA", "machine": "ZB", "duration": "ZC", "step": "ZD"}, ROUTES),
        ("J1,M1,5\nJ1,M2,7\nJ1,M3,2\nJ2,M3,4\nJ2,M1,3\n", {"job": "A1:A5", "machine": "B1:B5", "duration": "C1:C5"}, ROUTES),
        ("5,7,2\n4,3\n\nM1,M2,M3\nM3,M1\n", {"duration": "A1:C2", "machine": "A4:C5"}, ROUTES),
        ("5,7,2\n3,,4\n\n1,2,3\n2,,1\n", {"duration": "A1:C2", "step": "A4:C5"}, ROUTES),
        ("10,8,12\n14,6,18\n", {"duration": "[A1:C2] / 2", "job": "A1:C1"}, FLOW),
    ],
)  # fmt: skip
def test_choices_are_enough_for_a_shop(read_text, text, use, routes):
    assert routes_of(read_text(text, use=use)) == routes


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("Job,Machine,Time,Quantity\nJ1,M1,5,10\nJ1,M2,7,10\n", "Quantity"),
        ("Job,Machine,Duration,Due date\nJ1,M1,5,2027-01-04\nJ1,M2,7,2027-01-04\n", "Due date"),
        ("Job,Machine,Duration,Transport time\nJ1,M1,5,1\nJ1,M2,7,2\n", "Transport time"),
        ("Job,1,2,3\nSaw,5,4,6\nMill,7,3,9\n", "rows or its columns"),
        ("Name,Age,Height\nAnn,31,170\nBo,40,181\nCy,22,165\n", "rows or its columns"),
        ("1,1,3\n1,2,2\n2,1,2\n2,2,4\n3,2,4\n", "list of operations"),
        ("Job,Route,M1,M2\nJ1,backwards,5,7\nJ2,forwards,4,3\n", "'Route' seems to bear"),
        ("Job,Step,Machine,Time\nA,20,Saw,1\nA,10,Mill,2\nA,,Lathe,3\n", "number every step"),
        ("Job,M1,Setup,M2\nJ1,5,1,7\nJ2,4,1,3\n", "'Setup' among its machines"),
        (
            "Job,Station,Time\nA,Saw,3\nA,Mill,2\nB,Saw,2\n\nStation,Capacity\nSaw,2\nMill,1\n",
            "'Capacity' seems to bear",
        ),
        ("5,4,6,8\n7,3,9,9\n8,8,9,7\n", "rows or its columns"),
    ],
)
def test_a_shop_with_more_to_it_is_refused(tmp_path, text, word):
    with pytest.raises(InputError, match=word):
        read_problem(saved(tmp_path, {"a": text}), Request(expected=JobShop))


def test_a_line_of_sizes_is_no_row_of_an_assignment(read_text):
    shop = read_text("3 4\n5 9 8 10\n9 3 10 1\n9 4 5 8\n")
    assert (len(shop.jobs), len(shop.machines)) == (3, 4)


def test_check_takes_the_kind_of_problem_from_the_plan(command, tmp_path):
    """A square matrix is a flow shop for `schedule`, and an assignment for `solve`."""
    saved(tmp_path, {"a": "Job,M1,M2,M3\nJ1,5,7,2\nJ2,4,3,8\nJ3,6,9,4\n"})
    for line, verdict in (("schedule", "Legal schedule"), ("solve", "Legal plan")):
        assert command(f"{line} a.csv --generations 2 --output plan.csv").status == 0
        assert verdict in command("check a.csv plan.csv").out
