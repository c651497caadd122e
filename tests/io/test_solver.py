"""A model for Excel's Solver is read whole, or refused."""

import re

import numpy as np
import pytest
from openpyxl import Workbook
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.formula import ArrayFormula
from openpyxl.worksheet.table import Table
from saving import assert_same

from deap_alloc import read
from deap_alloc.errors import InputError
from deap_alloc.support.simplex import best_vertex

ROWS = [
    ["Item", "Line", "Rate", "Toll [net]", "Hours", "Plan", "Spend", None, "Who", "Sum", "Limit"],
    ["Cap", "A", 3, 1, 2, 0, None, None, "Cap", "=SUMIF(A2:A7,I2,F2:F7)", 30],
    ["Cap", "B", 5, 2, 1, 0, None, None, "Lid", "=SUMIF(A2:A7,I3,F2:F7)", 10],
    ["Lid", "A", 6, 3, 3, 0, None, None, "Jar", "=SUMIF(A2:A7,I4,F2:F7)", 20],
    ["Lid", "B", 4, 1, 1, 0, None, None, "A", "=SUMIF(B2:B7,I5,F2:F7)", 25],
    ["Jar", "A", 7, 2, 1, 0, None, None, "B", "=SUMIF(B2:B7,I6,F2:F7)", 90],
    ["Jar", "B", 2, 4, 2, 0, None, None, "Total", "=SUMPRODUCT(C2:C7,F2:F7)"],
]
PLANT = {"products": ["P1", "P2", "P3"], "machines": ["M1", "M2"], "demand": [30, 10, 20], "capacity": [25, 90]}
PLANT |= {"cost": [[3, 5], [6, 4], [7, 2]]}
TOLLED = {"cost": [[4, 7], [9, 5], [9, 6]]}
TIMED = {"J5": "=E2*F2+E4*F4+E6*F6", "J6": "=E3*F3+E5*F5+E7*F7"}
USAGE = {"usage": [[2, 1], [3, 1], [1, 2]]}
OPENED = {"J7": "=SUMPRODUCT(C2:C7,F2:F7)+9*SUM(L5:L6)", "M5": "=K5*L5", "M6": "=K6*L6"}
OPENING = {"adj": "F2:F7,L5:L6", "rhs2": "M5:M6", "more": [("L5:L6", 5, '"binary"')]}


def book(path, cells, more=(), names=(), title="Jo's plan", **settings):
    """Save the model with other cells, more constraints, defined names and other settings."""

    def placed(text):
        return re.sub(r"\b[A-Z]\d+(:[A-Z]\d+)?", "'{}'!\\g<0>".format(title.replace("'", "''")), str(text))

    workbook = Workbook()
    sheet, other = workbook.active, workbook.create_sheet("Other")
    sheet.title = title
    for row in ROWS:
        sheet.append(row)
    sheet.add_table(Table(displayName="Routes", ref="A1:G7"))
    for cell, value in cells.items():
        (other if "!" in cell else sheet)[cell.removeprefix("Other!")] = value
    for name, text in dict(names).items():
        workbook.defined_names[name] = DefinedName(name, attr_text=placed(text))
    constraints = [("J2:J4", 2, "K2:K4"), ("J5:J6", 1, "K5:K6"), *more]
    usual = {"adj": "F2:F7", "opt": "J7", "typ": 2, "neg": 1, "rlx": 2, "num": len(constraints)}
    for at, parts in enumerate(constraints, 1):
        usual |= dict(zip((f"lhs{at}", f"rel{at}", f"rhs{at}"), parts))
    for name, text in (usual | settings).items():
        sheet.defined_names[f"solver_{name}"] = DefinedName(f"solver_{name}", attr_text=placed(text))
    workbook.save(path)
    return path


def spending(formula):
    return {f"G{row}": formula for row in range(2, 8)} | {"J7": "=SUM(Routes[Spend])"}


def whole(*ranges):
    return [(cells, 4, '"integer"') for cells in ranges]


READ = {
    "an apostrophe in the title": ({}, {}, {}),
    "a comma and a mark in the title": ({}, {"title": "Go, 'now'! ok"}, {}),
    "a table's columns": ({"J8": "=SUMPRODUCT(Routes[Toll '[net']],routes[plan])", "J7": "=SUMPRODUCT(C2:C7,F2:F7)+J8"}, {}, TOLLED),
    "this row": (spending("=Routes[[#This Row],[Rate]]*Routes[[#This Row],[Plan]]"), {}, {}),
    "this row, for short": (spending("=([@Rate]+[@[Toll '[net']]])*Routes[@Plan]"), {}, TOLLED),
    "a run of columns": ({"J7": "=SUMPRODUCT(Routes[[#Data],[Rate]:[Toll '[net']]]*Routes[Plan])"}, {}, TOLLED),
    "a table as the variables": ({}, {"adj": "Routes[Plan]"}, {}),
    "whole columns": ({"J7": "=SUMPRODUCT(C:C,$F:$F)", "J2": "=SUMIF(A:A,I2,F:F)"}, {}, {}),
    "whole columns as usage": ({"J5": '=SUMPRODUCT(--(B:B="A"),E:E,F:F)', "J6": "=SUMPRODUCT(--(B:B=I6),E:E,F:F)", "K5": 24}, {}, USAGE | {"capacity": [24, 90]}),
    "a whole row": ({"Other!A3": "='Jo''s plan'!F2", "Other!C3": "='Jo''s plan'!F3", "J2": "=SUM(Other!3:3)"}, {}, {}),
    "a name for a formula": ({"J7": "=SUMPRODUCT(C2:C7,F2:F7)+J8", "J8": "=tolls"}, {"names": {"tolls": "SUMPRODUCT(D2:D7,made)", "made": "F2:F7"}}, TOLLED),
    "a name for a number": ({}, {"rhs2": "room", "names": {"room": "4E+1"}}, {"capacity": 40}),
    "an array formula": ({"G2": ArrayFormula("G2:G7", "=C2:C7*F2:F7"), "J7": "=SUM(G2:G7)"}, {}, {}),
    "an array of sums": ({"L2": ArrayFormula("L2:L4", "=SUMIF(A2:A7,I2:I4,F2:F7)"), "J2": "=L2", "J3": "=L3", "J4": "=L4"}, {}, {}),
    "a fixed OFFSET and INDIRECT": ({"J7": '=SUMPRODUCT(OFFSET(D2,0,-1,6,1),INDIRECT("F2:F7"))'}, {}, {}),
    "criteria": ({"J2": '=SUMIF(A2:A7,"C*",F2:F7)', "J6": '=SUMIFS(F2:F7,B2:B7,"<>A")'}, {}, {}),
    "a percentage": ({"J7": "=200%*SUMPRODUCT(C2:C7,F2:F7)/2"}, {}, {}),
    "a blank price with no old plan": ({"D2": None, "J7": "=SUMPRODUCT(C2:C7+D2:D7,F2:F7)"}, {}, {"cost": [[3, 7], [9, 5], [9, 6]]}),
    "a deleted constraint": ({}, {"more": [("F2", 1, 5)], "num": 2}, {}),
    "floors of its own": ({}, {"neg": 2, "more": [("F2:F7", 3, 0)]}, {}),
    "integers": ({"K5": 25.5}, {"more": whole("F2:F7")}, {"capacity": [25.5, 90]}),
    "integers ignored": ({"K5": 25.5}, {"more": whole("F2:F7"), "rlx": 1}, {"capacity": [25.5, 90], "batch": 0.1}),
    "integers that make the rest whole": ({"K5": 25.5}, {"more": whole("F2", "F4", "F6")}, {"capacity": [25.5, 90]}),
    "integers for one product": ({"K5": 25.5}, {"more": whole("F4:F5")}, {"capacity": [25.5, 90], "batch": [0.1, 1, 0.1]}),
    "fractions and a closed route": ({"K5": 25.5}, {"more": [("F6", 2, 0)]}, {"capacity": [25.5, 90], "batch": 0.1, "cost": [[3, 5], [6, 4], [None, 2]]}),
    "fractions that do better": (TIMED, {}, USAGE | {"batch": 0.1}),
    "fractions that do not": (TIMED | {"K5": 24}, {}, USAGE | {"capacity": [24, 90]}),
    "opening": (OPENED, OPENING, {"open_cost": 9}),
}  # fmt: skip


@pytest.mark.parametrize(("cells", "settings", "keys"), READ.values(), ids=READ)
def test_a_model_is_read_whole(tmp_path, cells, settings, keys):
    assert_same(read(book(tmp_path / "a.xlsx", cells, **settings)), PLANT | keys)


@pytest.mark.parametrize(
    "formula",
    [
        "=SUMPRODUCT(Routes[Hours],Routes[Plan])",
        "=SUMPRODUCT(E:E,F:F)",
        "=MAX(Routes[Plan])",
        "=MAX(Routes)",
        "=MAX(2:2)",
        "=VLOOKUP(A2,Routes,6,FALSE)",
        "=SUM(Lost[Plan])",
        '=SUM(INDIRECT("F2:F"&K3))',
        "=SUM(OFFSET(A1,1,K3/2,6,1))",
        "=SUM(E2:INDEX(G2:G7,6))",
        "=largest",
        "=SUM('Jo''s plan:Other'!F2)*3",
        "=Other!A1",
        '=SUMIF(F2:F7,">0",C2:C7)',
        "=SUMIF(F2:F7,K3,C2:C7)",
        "=SUMIF(A1:A7,I2,F1)",
    ],
)
def test_a_limit_that_may_depend_on_the_plan_is_never_taken_for_a_constant(tmp_path, formula):
    cells = {"J9": formula, "Other!A1": "=3*'Jo''s plan'!F2"}
    path = book(tmp_path / "a.xlsx", cells, more=[("J9", 1, 15)], names={"largest": "MAX(F2:F7)"})
    with pytest.raises(InputError, match=r"J9(?! is a formula with no stored value)"):
        read(path)


REFUSED = {
    "lets F2 be negative": ({}, {"neg": 2}),
    "lets F3 be negative": ({}, {"more": [("F3", 3, -4)]}),
    "lets F7 be negative": ({}, {"neg": 2, "more": [("F2:F6", 3, 0)]}),
    "F2 must be an integer": ({"K2": 30.5}, {"more": whole("F2")}),
    "J5 must be an integer": ({}, {"more": whole("J5")}),
    "ignore integer constraints, so it allows fractions": (TIMED | {"E2": 3}, {"more": whole("F2:F7"), "rlx": 1}),
    "no integer constraint, Solver allows fractions": (TIMED | {"E2": 3}, {}),
    "ignore integer constraints, so that L5": (OPENED, OPENING | {"rlx": 1}),
    "F2 is not linear": ({}, {"more": [("F2:F7", 6, '"AllDifferent"')]}),
    "J2 has 3 cells, but 2 limits": ({}, {"rhs1": "K2:K3"}),
    "K2 does not depend on the plan": ({}, {"more": [("K2", 1, 5)]}),
    "holds F2 >= 5": ({}, {"more": [("F2", 3, 5)]}),
    "ring": ({"J7": "=this"}, {"names": {"this": "that+1", "that": "this"}}),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_model_that_cannot_be_stated_is_refused(tmp_path, cause):
    cells, settings = REFUSED[cause]
    with pytest.raises(InputError, match=cause):
        read(book(tmp_path / "a.xlsx", cells, **settings))


@pytest.mark.parametrize("formula", ["VLOOKUP(A2,Routes,3,FALSE)", "VLOOKUP(A2,A:F,3)", "ROWS(Routes)", "[1]Other!F2"])
def test_a_figure_that_is_looked_up_beside_the_plan_is_a_constant(tmp_path, formula):
    with pytest.raises(InputError, match="K5 is a formula with no stored value"):
        read(book(tmp_path / "a.xlsx", {"K5": f"={formula}"}))


def test_a_batch_settles_the_doubt_about_fractions(tmp_path):
    assert read(book(tmp_path / "a.xlsx", TIMED | {"E2": 3}), use={"batch": 1}).usage[0, 0] == 3


def test_the_simplex_method_finds_the_best_vertex():
    rows = [({0: 1, 1: 1}, ">=", 4), ({0: 2}, "<=", 5), ({1: -1, 2: 1}, "=", -1), ({1: 1}, "<=", 9)]
    assert np.allclose(best_vertex([1, 2, 1], rows), [2.5, 1.5, 0.5])
    assert best_vertex([1, 2, 1], [*rows, ({1: 1}, "<=", 1)]) is None
