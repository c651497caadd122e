"""The user corrects a reading: formulas, ranges, flags and recipes."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from saving import assert_same, save_workbook, suggested

from deap_alloc import read, solve
from deap_alloc.cli import main
from deap_alloc.errors import InputError
from deap_alloc.io.reading.formula import parse

PLANT = {
    "products": ["Cap", "Lid", "Jar"],
    "machines": ["A", "B"],
    "cost": [[3, 5], [6, 4], [7, 2]],
    "demand": [30, 10, 20],
    "capacity": [25, 40],
}
NAMELESS = PLANT | {"products": ["P1", "P2", "P3"], "machines": ["M1", "M2"]}
CODED = "ZA,ZB,ZC,ZD,ZE\nCap,A,3,30,25\nCap,B,5,30,40\nLid,A,6,10,25\nLid,B,4,10,40\nJar,A,7,20,25\nJar,B,2,20,40\n"
NAMED = {"product": "ZA", "machine": "zb", "cost": "ZC", "demand": "[ZD]", "capacity": "ZE"}
LONG = CODED.replace("ZA,ZB,ZC,ZD,ZE", "Product,Machine,Cost,Demand,Capacity")


@pytest.mark.parametrize(
    ("text", "value"),
    [("1 + 2 * 3", 7), ("(1 + 2) * 3", 9), ("8 / 4 / 2", 1), ("8 - (4 - 2)", 6), ("-2 * -(1 + .5e1)", 12), ("MAX(1, sqrt(9), min(2, 5))", 3)],
)  # fmt: skip
def test_a_formula_has_the_usual_rules_and_prints_as_it_parses(text, value):
    assert parse(text).value(None) == value == parse(str(parse(text))).value(None)


@pytest.mark.parametrize(
    "text",
    ["__import__('os').system('echo x > ran')", "[ZC] ** 2", "[ZC] +", "([ZC]", "[ZC] [ZD]", "[ZC].real", "(" * 5000 + "[ZC]", "[ZC] / 0", "sqrt(0 - [ZC])"],
)  # fmt: skip
def test_a_bad_formula_is_refused_and_never_run(read_text, tmp_path, monkeypatch, text):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError):
        read_text(CODED, use=NAMED | {"cost": text})
    assert not Path("ran").exists()


CHOICES = {
    "headings": (CODED, NAMED),
    "with or without a unit": (CODED.replace("ZC", "ZC [EUR]").replace("ZD", "ZD (pcs)"), NAMED | {"capacity": "ZE (h)"}),
    "tables one under another": (
        "ZA,ZD\nCap,30\nLid,10\nJar,20\nZB,ZE\nA,25\nB,40\nZA,ZB,ZC\nCap,A,3\nCap,B,5\nLid,A,6\nLid,B,4\nJar,A,7\nJar,B,2\n",
        NAMED,
    ),
    "against the vocabulary": (
        CODED.replace("ZA,ZB,ZC,ZD,ZE", "Plant,Customer,Time,Supply,Required"),
        {"product": "Plant", "machine": "Customer", "cost": "Time", "demand": "Supply", "capacity": "Required"},
    ),
    "margins of a grid": (",A,B,bj\nCap,3,5,30\nLid,6,4,10\nJar,7,2,20\nai,25,40\n", {"demand": "bj", "capacity": "ai"}),
    "a matrix by its title, and a figure by its label": (
        "Per mile:,0.5\n\nMiles\n,A,B,Demand\nCap,6,10,30\nLid,12,8,10\nJar,14,4,20\nCapacity,25,40\n",
        {"cost": "[Miles] * [Per mile]"},
    ),
    "a figure under a list": (LONG.replace("Cost", "Miles") + "\nFactor,1\n", {"cost": "[Miles] * [Factor]"}),
    "two headings alike": (
        "Site,X,Capacity\nA,0,25\nB,1,40\n\nCustomer,X,Demand\nCap,0,30\nLid,0,10\nJar,0,20\n\n"
        "Base,A,B\nCap,3,4\nLid,6,3\nJar,7,1\n",
        {"cost": "[Base] + [Site!X] - [Customer!X]"},
    ),
    "a blank adds nothing": (
        LONG.replace("Cap,A,3,30", "Cap,A,3,32").replace("B,5,30", "B,5,32") + "\nProduct,On hand\nCap,2\n",
        {"demand": "[Demand] - [On hand]"},
    ),
    "ranges with their labels": (
        ",Cap,Lid,Jar\nA,3,6,7\nB,5,4,2\n\nJar,20\nCap,30\nLid,10\n\nB,40\nA,25\n",
        {"cost": "plant!B2:D3", "demand": "plant!B5:B7", "capacity": "B9:B10"},
    ),
    "a range among headings": (
        "Product,Demand\nCap,30\nLid,10\nJar,20\n\nMachine,Capacity\nA,25\nB,40\n\n\n\n\n,,,3,6,7\n,,,5,4,2\n",
        {"cost": "plant!D13:F14"},
    ),
    "columns as ranges": (
        CODED.split("\n", 1)[1],
        {"product": "A1:A6", "machine": "B1:B6", "cost": "C1:C6", "demand": "D1:D6", "capacity": "E1:E6"},
    ),
}  # fmt: skip


@pytest.mark.parametrize(("text", "use"), CHOICES.values(), ids=CHOICES)
def test_choices_are_enough_however_badly_guessing_does(read_text, text, use):
    assert_same(read_text(text, use=use), PLANT)


def test_lengths_or_else_directions_tell_the_sides(tmp_path):
    rows = [[3, 5, None, 30], [6, 4, None, 10], [7, 2, None, 20], [], [25, 40]]
    path = save_workbook(tmp_path / "a.xlsx", {"My sheet's": rows, "Other": [[25], [40]]})
    use = {"cost": "My sheet's!A1:B3", "demand": "'My sheet''s'!$D$1:$D$3", "capacity": "Other!A1:A2"}
    assert_same(read(path, use=use), NAMELESS)
    square = read(path, use={"cost": "My sheet's!A1:B2", "demand": "My sheet's!D1:D2", "capacity": "My sheet's!A5:B5"})
    assert square.cost.tolist() == [[3, 5], [6, 4]]
    square = read(path, use={"cost": "My sheet's!A1:B2", "capacity": "My sheet's!D1:D2", "demand": "My sheet's!A5:B5"})
    assert square.cost.tolist() == [[3, 6], [5, 4]]


def test_a_table_with_no_products_or_no_machines_has_one(read_text):
    suppliers = "Supplier,Price,Capacity\nA,3,25\nB,5,40\n"
    for problem in (read_text(suppliers, use={"demand": 30}), read_text(suppliers + "\nDemand,30\n")):
        assert (problem.cost.tolist(), problem.demand.tolist()) == ([[3, 5]], [30])
    problem = read_text("Product,Cost,Demand\nCap,3,30\nLid,6,10\n", use={"capacity": 50})
    assert (problem.cost.tolist(), problem.capacity.tolist()) == ([[3], [6]], [50])


def test_a_heading_alone_keeps_its_unit_and_arithmetic_does_not(read_text):
    text = "Product,Machine,Cost,Demand,Capacity (h),ZT (min)\nCap,A,3,30,25,30\n"
    assert read_text(text, use={"usage": "ZT"}).usage.tolist() == [[0.5]]
    assert read_text(text, use={"usage": "[ZT] * 1"}).usage.tolist() == [[30]]


def test_rows_are_skipped_and_numbers_forbid(read_text):
    problem = read_text(LONG + "Mug,A,1,5,25\n", skip={"product": ["mug", "Pot"]}, never=[7, 5])
    assert problem.products == PLANT["products"] and problem.allowed.tolist() == [[1, 0], [1, 1], [0, 1]]
    assert "'Pot'" in str(problem.reading["assumed"])


def test_strict_stops_at_any_figure_until_it_is_ignored_by_name(tmp_path):
    """A column, a block, a single figure and a sheet each count."""
    rows = [[*line.split(","), weight] for line, weight in zip(LONG.split(), ["Weight", 1, 2, 3, 4, 5, 6])]
    sheets = {
        "Plant": [["Version", 3], [], *rows, [], ["Staff"], ["Name", "Age"], ["Ann", 40]],
        "Phones": [["Bo", 555]],
    }
    path, names = save_workbook(tmp_path / "a.xlsx", sheets), ["Weight", "Version", "Staff", "Phones"]
    ignored = " ".join(read(path).reading["ignored"])
    assert all(word in ignored for word in ("Weight", "Version", "Phones", "B13"))
    assert_same(read(path, strict=True, ignore=names), PLANT)
    for name in names:
        with pytest.raises(InputError, match="neither used nor ignored") as refusal:
            read(path, strict=True, ignore=set(names) - {name})
        assert main(suggested(refusal.value)) == 0


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"use": {"costs": "Cost"}}, "no such field .did you mean 'cost'"),
        ({"use": {"cost": "Cots"}}, "no figures called 'Cots'.*did you mean 'Cost'"),
        ({"use": {"cost": "Cost + Demand"}}, "brackets"),
        ({"use": {"cost": "Sheet9!A1:B2"}}, "names no sheet"),
        ({"use": {"demand": "plant!C2:D4"}}, "must be one row or column"),
        ({"use": {"batch": "plant!H2:H3"}}, "has 2 rows, but there are 3 products"),
        ({"use": {"cost": "plant!A1:XFD1048576"}}, "limit"),
        ({"use": {"product": "[Cost] * 2"}}, "names come from"),
        ({"use": {"product": "Cots"}}, "Cots"),
        ({"ignore": "Colour"}, "nothing called 'Colour'"),
        ({"skip": "Colour=red"}, "no column 'Colour'"),
        ({"skip": "Colour"}, "HEADING=VALUE"),
        ({"never": "often"}, "a number"),
    ],
)
def test_a_choice_that_means_nothing_is_an_error(read_text, choices, message):
    with pytest.raises(InputError, match=message):
        read_text(LONG, **choices)


@pytest.mark.parametrize("heading", ["ZC", "$(touch ran)", "`touch ran`; x", 'it\'s "so"', "=1+1", "-x", "A1", "Z [a]"])
def test_a_refusal_suggests_a_command_in_which_headings_stay_text(read_text, capsys, heading):
    quoted = '"' + heading.replace('"', '""') + '"'
    with pytest.raises(InputError, match="'ZA', 'ZB'") as refusal:
        read_text(CODED.replace("ZC", quoted))
    assert f"cost=[{heading}]" in suggested(refusal.value)
    assert main([*suggested(refusal.value), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["used"]["cost"]["source"] == "plant!C2:C7"


def test_a_refusal_suggests_ranges_where_there_are_no_headings(read_text, capsys):
    with pytest.raises(InputError, match=r"B2:D3 \(2 x 3\)") as refusal:
        read_text("draft\n,3,6,7,,25\n,5,4,2,,400\n\n,30,10,20\n")
    assert suggested(refusal.value)[2:] == [
        "--use",
        "cost=plant!B2:D3",
        "--use",
        "demand=plant!B5:D5",
        "--use",
        "capacity=plant!F2:F3",
    ]


def test_read_shows_the_reading_and_writes_the_problem_and_the_recipe(command):
    Path("a.csv").write_text(CODED + "Mug,A,-1,0,25\n")
    flags = " ".join(f"--use {field}={text}" for field, text in NAMED.items())
    ran = command(f"read a.csv {flags} --never -1 --strict --save-recipe weekly.txt --output a.json")
    assert ran.status == 0 and "4 products, 2 machines, 6 allowed pairs" in ran.out and "cost     = [ZC]" in ran.out
    Path("b.csv").write_text(CODED)
    assert_same(read("b.csv", recipe="weekly.txt"), PLANT)
    assert read("a.json").fingerprint() == read("a.csv", recipe="weekly.txt").fingerprint()
    assert read("b.csv", recipe="weekly.txt", use={"demand": "[ZD] * 2"}).demand.tolist() == [60, 20, 40]
    assert command("solve b.csv --recipe weekly.txt --generations 2 --output plan.csv").status == 0
    assert command("check b.csv plan.csv --recipe weekly.txt").status == 0
    for line in ("read b.csv --save-recipe b.csv", "read plant.json --output plant.json", "solve a.csv b.csv --output b.csv --recipe weekly.txt --never -1"):  # fmt: skip
        assert "would overwrite" in command(line).err
    Path("weekly.txt").write_text("# mine\nuse cost=ZC\nsolve now\n")
    assert "weekly.txt, line 3" in command("read b.csv --recipe weekly.txt").err


@pytest.mark.parametrize("name", ["read", "solve", "schedule", "check"])
def test_the_help_shows_an_example_of_each_flag(capsys, name):
    with pytest.raises(SystemExit):
        main([name, "--help"])
    examples = capsys.readouterr().out.split("examples:")[1]
    assert all(
        f"--{flag} " in examples for flag in ("use", "ignore", "skip", "never", "strict", "recipe", "save-recipe")
    )


def test_a_result_keeps_the_reading(read_text):
    result = solve(read_text(LONG.replace("Cost", "Cost (€)") + "\nVersion:,3\n"), generations=0)
    assert result.reading["used"]["cost"] == {"formula": "[Cost (€)]", "source": "plant!C2:C7"}
    assert (result.reading["ignored"], result.reading["units"]) == (["plant!B9 ('Version:')"], {"money": "€"})
    assert result.to_dict()["reading"] == result.reading and not result.reading["assumed"]
    assert "changed" in solve(result.problem.replace(capacity=99), generations=0).reading["assumed"][0]


def test_frames_are_read_as_sheets(read_text, tmp_path):
    """An index counts if it is named or holds labels, and not if it is what filtering has left."""
    read_text(LONG)
    long = pd.read_csv(tmp_path / "plant.csv")
    grid = pd.DataFrame(PLANT["cost"], PLANT["products"], PLANT["machines"])
    demand, capacity = pd.Series(PLANT["demand"], grid.index), pd.Series(PLANT["capacity"], grid.columns)
    framed = pd.concat([grid.assign(Demand=demand), capacity.to_frame("Capacity").T])
    for given in (
        long,
        long.iloc[[5, 0, 3, 1, 2, 4]].convert_dtypes(),
        long.set_index(["Product", "Machine"]),
        framed,
        {"Cost": grid, "Demand": demand, "Capacity": capacity},
        [grid, demand.rename("Demand"), capacity.rename("Capacity")],
    ):
        assert_same(read(given), PLANT)
    assert_same(read(pd.DataFrame(np.array([[3, 6, 7, 25], [5, 4, 2, 40], [30, 10, 20, np.nan]]))), NAMELESS)
    with pytest.raises(InputError, match="nothing to read"):
        read([[1, 2]])


def test_a_name_may_stand_in_several_columns(read_text):
    pairs = "Item,Size,Plant,Line,Cost\nCap,1,North,A,3\nCap,2,North,A,4\nCap,1,South,A,5\nCap,2,South,A,6\n"
    rest = "\nSize,Item,Demand\n2,Cap,20\n1,Cap,10\n\nPlant,Line,Capacity\nNorth,A,25\nSouth,A,40\n"
    problem = read_text(pairs + rest, use={"product": "[Item] + [Size]", "machine": "[Plant] + [Line]"}, strict=True)
    names = {"products": ["Cap 1", "Cap 2"], "machines": ["North A", "South A"]}
    assert_same(problem, names | {"cost": [[3, 5], [4, 6]], "demand": [10, 20], "capacity": [25, 40]})
