"""Opening costs and further resources in tables."""

import csv

import numpy as np
import pytest
from saving import refused, suggested

from deap_alloc import read, solve
from deap_alloc.cli import main
from deap_alloc.errors import InputError

ROUTES = "Product;Machine;Cost;Time (h){}\nCap;A;3;1{}\nCap;B;5;1{}\nLid;A;6;2{}\n\nProduct;Demand\nCap;30\nLid;10\n\n"
MACHINES = "Machine;Capacity (h){}\nA;45{}\nB;40{}\n\n"
GRID = ";Cap;Lid;Supply;{}\nA;3;6;45;100\nB;5;7;40;200\nDemand;30;10\n"


def tables(routes=None, machines=None, more=""):
    """Three tables, with more columns for the three routes and for the two machines."""

    def filled(text, columns, rows):
        cells = [[label, *values] for label, values in (columns or {}).items()]
        return text.format(*("".join(f";{column[row]}" for column in cells) for row in range(rows + 1)))

    return filled(ROUTES, routes, 3) + filled(MACHINES, machines, 2) + more


def said(problem):
    return " ".join(problem.reading["assumed"])


def parts(problem, name):
    given = {key: part for key, part in problem.resources[name].items() if np.nan_to_num(part).any()}
    return {key: np.nan_to_num(part, nan=-1).round(9).tolist() for key, part in given.items()}


@pytest.mark.parametrize(
    "label", ["Fixed cost", "Opening cost", "open_cost", "Cost to open ($)", "Annual fixed cost", "Plant fixed cost"]
)
def test_an_opening_cost_in_a_list_or_at_a_grids_edge(read_text, label):
    for text in (tables(machines={label: [100, 200]}), tables({label: [100, 200, 100]}), GRID.format(label)):
        problem = read_text(text)
        assert problem.open_cost.tolist() == [100, 200] and not problem.setup_cost.any()
        assert ("once for each machine that is used" in said(problem)) == ("ixed" in label)


@pytest.mark.parametrize("label", ["Start-up cost", "Rent", "Activation cost", "Investment", "Постоянные затраты"])
def test_other_words_for_a_machines_fixed_cost(read_text, label):
    problem = read_text(tables(machines={label: [100, 200]}), strict=True)
    assert problem.open_cost.tolist() == [100, 200] and "once for each machine that is used" in said(problem)


def test_a_fixed_cost_may_be_each_pairs(read_text):
    for text in (tables({"Fixed cost": [100, 200, 50]}), tables(machines={"Fixed cost per product": [100, 200]})):
        problem = read_text(text)
        assert problem.setup_cost[0].tolist() == [100, 200] and not problem.open_cost.any()
        assert "is taken as paid for each product on each machine" in said(problem)


def test_the_other_reading_of_a_fixed_cost_can_be_chosen(read_text):
    problem = read_text(tables(machines={"Fixed cost": [100, 200]}), use={"setup_cost": "Fixed cost"})
    assert problem.setup_cost[0].tolist() == [100, 200] and not problem.open_cost.any()
    problem = read_text(tables(machines={"Setup cost": [100, 200]}), use={"open_cost": "Setup cost"})
    assert problem.open_cost.tolist() == [100, 200] and not problem.setup_cost.any()


def test_a_fixed_cost_for_each_unit_is_doubted(read_text):
    with pytest.raises(InputError, match="Fixed cost per unit"):
        read_text(tables(machines={"Fixed cost per unit": [1, 2]}))


USAGE = [[2, 3], [4, 0]]
LAYOUTS = {
    "by machine": (tables({"Labour hours per unit": [2, 3, 4]}, {"Labour hours available": [70, ""]}), "capacity", [70, -1]),
    "in a long table": (tables({"Labor (h/pc)": [2, 3, 4], "Labour limit": [70, 80, 70]}), "capacity", [70, 80]),
    "in minutes": (tables({"Labour (min)": [120, 180, 240]}, {"Labour hours": [70, 80]}), "capacity", [70, 80]),
    "a single figure": (tables({"Steel (kg/unit)": [2000, 3000, 4000]}, more="Steel in stock (t);90\n"), "total", 90),
    "repeated": (tables({"Steel needed": [2, 3, 4], "Total steel available": [90, 90, 90]}), "total", 90),
    "in a list": (tables({"Steel per unit": [2, 3, 4]}, more="Resource;Available\nSteel;90\n"), "total", 90),
    "in kWh": (tables({"Energy (kWh/unit)": [2, 3, 4]}, {"Energy cap (kWh)": [70, 80]}), "capacity", [70, 80]),
    "of workers": (tables({"Workers needed": [2, 3, 4]}, {"Workers available": [70, 80]}), "capacity", [70, 80]),
    "in two words": (tables({"Labour hours": [2, 3, 4]}, {"Operator hours available": [70, 80]}), "capacity", [70, 80]),
    "under the machines": (tables({"Power draw (kW)": [2, 3, 4]}, more="Power budget (kW);90\n"), "total", 90),
    "a matrix": (tables(more="Steel per unit;A;B\nCap;2;3\nLid;4;0\n\nSteel available;90\n"), "total", 90),
}  # fmt: skip


@pytest.mark.parametrize(("text", "key", "limit"), LAYOUTS.values(), ids=LAYOUTS)
def test_a_resource_is_a_limit_and_a_usage_with_one_subject(read_text, text, key, limit):
    problem = read_text(text, strict=True)
    (name,) = problem.resources
    assert parts(problem, name) == {"usage": USAGE, key: limit} and f"a limit on {name}" in said(problem)
    assert (problem.machines, problem.capacity.tolist(), problem.usage[0].tolist()) == (["A", "B"], [45, 40], [1, 1])


@pytest.mark.parametrize(
    "table",
    [
        "Resource;Cap;Lid;Available\nSteel;2;3;100\nPaint;1;4;50\n",
        "Product;Steel;Paint\nCap;2;1\nLid;3;4\nAvailable;100;50\n",
        "Product;Resource;Usage\nCap;Steel;2\nLid;Steel;3\nCap;Paint;1\nLid;Paint;4\n\nResource;Available\nSteel;100\nPaint;50\n",
    ],
)  # fmt: skip
def test_a_table_of_products_and_resources(read_text, table):
    problem = read_text(tables(more=table), strict=True)
    assert problem.machines == ["A", "B"] and list(problem.resources) == ["Steel", "Paint"]
    assert parts(problem, "Steel") == {"usage": [[2, 2], [3, 3]], "total": 100}
    assert parts(problem, "Paint") == {"usage": [[1, 1], [4, 4]], "total": 50}


def test_an_idle_machine_is_no_limit(read_text):
    problem = read_text(tables({"Steel": [2, 3, 4]}).rstrip() + "\nSteel shop;90\n")
    assert problem.machines == ["A", "B", "Steel shop"] and not problem.resources


def test_with_no_other_capacity_the_first_resource_is_it(read_text):
    text = tables({"Crew per unit": [2, 3, 4], "Crew setup": [1, 1, 5]}, {"Crew available": [70, 80]})
    problem = read_text(text.replace("Time (h)", "Oven hours").replace("Capacity (h)", "Oven hours available"))
    assert (problem.capacity.tolist(), problem.usage.tolist()) == ([45, 40], [[1, 1], [2, 0]])
    assert parts(problem, "Crew") == {"usage": USAGE, "setup_usage": [[1, 1], [5, 0]], "capacity": [70, 80]}


def test_the_user_may_name_any_part(read_text, tmp_path):
    text = tables({"ZK": [1, 1.5, 2], "Steel": [2, 3, 4]}, {"ZL": [70, 80]})
    use = {"resources.Crew.usage": "[ZK] * 2", "resources.Crew.capacity": "ZL", "resources.Steel.total": "90"}
    problem = read_text(text, use=use)
    assert parts(problem, "Crew") == {"usage": USAGE, "capacity": [70, 80]}
    assert parts(problem, "Steel") == {"usage": USAGE, "total": 90}
    with pytest.raises(InputError, match="Crew has no limit"):
        read_text(text, use={"resources.Crew.usage": "ZK"})
    with pytest.raises(InputError, match="Crew has a limit, but nothing takes it"):
        read_text(text, use={"resources.Crew.total": "5"})
    with pytest.raises(InputError, match=r"row 3.*resources.Steel.usage of product Cap on machine B is -3"):
        read_text(tables({"Steel": [2, -3, 4]}), use={"resources.Steel.total": "90"})


def test_a_usage_in_a_costs_formula_still_serves_its_resource(read_text):
    text = tables({"Labour hours": [2, 3, 4]}, {"Labour hours available": [70, 80]})
    problem = read_text(text, use={"cost": "[Cost] + 10 * [Labour hours]"})
    assert problem.cost[0].tolist() == [23, 35] and parts(problem, "Labour") == {"usage": USAGE, "capacity": [70, 80]}


def test_a_limit_that_may_be_on_each_piece_is_doubted(read_text):
    with refused(r"or each piece(?s:.*)resources.Width.capacity="):
        read_text(tables({"Width": [2, 3, 4]}, {"Max width": [3, 5]}))


def test_units_that_cannot_be_converted_are_doubted(read_text, tmp_path):
    with pytest.raises(InputError, match="different units") as refusal:
        read_text(tables({"Power (kWh/unit)": [2, 3, 4]}, {"Power limit (MWh)": [70, 80]}))
    assert main([*suggested(refusal.value), "--output", str(tmp_path / "a.json")]) == 0
    assert parts(read(tmp_path / "a.json"), "Power") == {"usage": USAGE, "capacity": [70, 80]}


@pytest.mark.parametrize("file", ["plant-fixed-cost.xlsx", "second-limit.xlsx", "shared-limit.csv"])
def test_files_from_the_field(data, file, tmp_path):
    folder = data / "from-the-field"
    values = {row["files"]: row["value"] for row in csv.DictReader((folder / "expected.csv").read_text().splitlines())}
    result = solve(problem := read(folder / file, strict=True), generations=3, seed=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(float(values[file])))
    use = {name: used["formula"] for name, used in problem.reading["used"].items()}
    assert read(folder / file, use=use).fingerprint() == problem.fingerprint()
