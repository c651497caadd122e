"""Tables of rules, and the columns that become rules: stock limits, least loads and resources over periods."""

import json
from datetime import date

import numpy as np
import openpyxl
import pytest

from deap_alloc import Allocation, LotSizing, read
from deap_alloc.cli import main
from deap_alloc.errors import InputError
from deap_alloc.io.keywords import keywords_of

PLANT = """\
Product,Demand,Volume,Steel (g)
Cap,10,2,500
"Lid, red",20,3,250
007,5,,100

Machine,Capacity (min)
Saw,600
Mill,900

Cost
Product,Saw,Mill
Cap,1,2
"Lid, red",3,4
007,5,6
"""
WEEKS = """\
Demand
Product,Week 1,Week 2,Week 3
Cap,10,10,30
Lid,5,5,5

Product,Holding cost,{}
Cap,1,{}
Lid,2,{}

Machine,Capacity
Saw,90
"""
HEAD = "\nRules\nRule,Of,Product,Machine,Period,Weight,At least,At most,Penalty\n"
PALLETS = WEEKS.format("Pallets", 2, 3)
UNLIMITED = {  # with the fingerprints that the release before null capacities gave
    "a forbidden pair": (
        "Product,Demand\nCap,30\nLid,40\n\nMachine,Capacity\nA,50\nB,unlimited\n\nCost\nProduct,A,B\nCap,1,2\nLid,3,\n",
        "8fd7f72c31081573",
    ),
    "rates and setups": (
        "Product,Machine,Cost,Rate,Setup time\nCap,A,1,2,1\nCap,B,2,3,2.5\nLid,A,3,4,\n\n"
        "Product,Demand\nCap,30\nLid,40\n\nMachine,Capacity\nA,50\nB,unlimited\n",
        "b54d890dab080a90",
    ),
    "periods": (
        "Demand\nProduct,Jan,Feb\nCap,28,41\nLid,88,29\n\nProduct,Holding cost,Setup cost,Usage,Min lot,Batch\n"
        "Cap,1,30,0.7,5,2\nLid,2,19,1.3,,\n\nMachine,Capacity\nA,100\nB,unlimited\n",
        "83c48d609c845c16",
    ),
}


@pytest.fixture
def written(tmp_path):
    def write(text, name="plant.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def rules_of(problem):
    return keywords_of(problem).get("rules", [])


ROWS = {
    "names": (PLANT, 'R,lots,"lid, RED; 7,cap",Each,,,,1,', {"products": ["Lid, red", "007", "Cap"], "each": ["machine"]}),
    "and": (PLANT, "R,lots,Cap and 007,Saw & Mill,,,,1,", {"products": ["Cap", "007"], "machines": ["Saw", "Mill"]}),
    "all": (PLANT, "R,Quantity,all,-,,1.5,2,,4", {"of": "quantity", "weight": 1.5, "min": 2, "penalty": 4}),
    "vague heading": (PLANT, "R,quantity,,,,Volume,,9,", {"weight": [2, 3, 0]}),
    "a field too": (PLANT, "R,quantity,,,,[Cost] / 2,,9,", {"weight": [[0.5, 1], [1.5, 2], [2.5, 3]]}),
    "range": (PLANT, "R,quantity,,,,plant!D2:D4,,9,", {"weight": [500, 250, 100]}),
    "hours": (PLANT, "R,load,,Saw,,,1 h,2 h,", {"machines": ["Saw"], "min": 60, "max": 120}),
    "kilos": (PLANT, "R,quantity,,,,Steel,,2 kg,", {"max": 2000}),
    "periods": (PALLETS, 'R,stock,,,"W03, week 1",Pallets,,9,', {"periods": ["Week 3", "Week 1"], "weight": [2, 3]}),
    "each of some": (PALLETS, 'R,unmet,each,,"each; 2; 3",,,9,', {"each": ["product", "period"]}),
}  # fmt: skip


@pytest.mark.parametrize("case", ROWS)
def test_a_row_is_a_rule(written, case):
    tables, row, wanted = ROWS[case]
    (rule,) = rules_of(read(written(tables + HEAD + row)))
    assert {key: rule[key] for key in wanted} == wanted


FAULTS = {
    "R,quantiy,,,,,,1,": r"B18\): 'quantiy' is nothing to add up",
    "R,stock,,,,,,1,": r"B18\): there is no stock without periods",
    "R,lots,Capp,,,,,1,": r"C18\): there is no product 'Capp' \(did you mean 'Cap'",
    "R,unmet,,each,,,,1,": r"D18\): unmet runs by product, and not by machine",
    "R,lots,,,,Mass,,1,": r"F18\): found no figures called 'Mass'",
    "R,lots,,,,[Volume] *,,1,": r"F18\): the formula",
    "R,lots,,,,,3,1,": r"G18\): the least is above the most",
    "R,lots,,,,,,,": r"H18\): the rule has no limit",
    "R,lots,,,,,,few,": r"H18\): .* is 'few', not a number",
    "R,load,,,,,,2 days,": r"H18\): this is in days, but the rule adds up min",
    "R,lots,,,,,,1,-2": r"I18\): a penalty cannot be negative",
    "R,lots,Cap,007,,,,,1,4": r"J18\): this cell has no heading",
}


@pytest.mark.parametrize("row", FAULTS)
def test_a_fault_names_its_cell(written, row):
    with pytest.raises(InputError, match=FAULTS[row]):
        read(written(PLANT + HEAD + row))


def test_a_rule_on_a_skipped_product_says_so(written):
    with pytest.raises(InputError, match=r"C18\): the product 'Cap' is left out, since its rows are skipped"):
        read(written(PLANT + HEAD + "R,lots,007; Cap,,,,,1,"), skip=["Product=Cap"])


def test_other_headings_in_another_order_before_the_other_tables(written):
    rules = "Constraints\nMax,Item,Measure,Min,Comment\n8,Cap,output,2,by contract\n\n9,each,setups,,\n\n"
    problem = read(written(rules + PLANT))
    assert isinstance(problem, Allocation)
    assert rules_of(problem) == [
        {"name": "Rule 1", "of": "quantity", "min": 2, "max": 8, "products": ["Cap"]},
        {"name": "Rule 2", "of": "lots", "max": 9, "each": ["product"]},
    ]


def test_an_unknown_column_stops_and_may_be_ignored_as_may_the_table(written):
    path = written(PLANT + "\nRules\nRule,Of,At most,Penalti\nR,lots,4,2\n")
    with pytest.raises(InputError, match=r"'Penalti' \(did you mean 'Penalty'"):
        read(path)
    assert rules_of(read(path, ignore=["Penalti"])) == [{"name": "R", "of": "lots", "max": 4}]
    assert not rules_of(read(path, ignore=["Rules"]))


def test_rules_beside_another_table_with_dates_and_numbers_for_names(tmp_path):
    book, days = openpyxl.Workbook(), [date(2027, 1, day) for day in (4, 11, 18)]
    book.active.append(["Product", *days, "Holding cost", None, "Rule", "Of", "Product", "Period", "At most"])
    book.active.append([101, 1, 2, 3, 1, None, "A", "stock", 102, days[1], 5])
    book.active.append([102, 4, 5, 6, 1, None, "B", "lots", "101, 102", "18.01.2027; Jan 4, 2027", 3])
    book.save(tmp_path / "plant.xlsx")
    problem = read(tmp_path / "plant.xlsx")
    first, second, third = problem.periods
    picked = [(rule["products"], rule["periods"]) for rule in rules_of(problem)]
    assert picked == [(["102"], [second]), (["101", "102"], [third, first])]


def test_a_recipe_takes_next_weeks_rows_but_misses_the_table(written, tmp_path):
    recipe = tmp_path / "recipe.txt"
    first = written(PALLETS + HEAD + "A,stock,,,each,Pallets,,50,")
    assert main(["read", str(first), "--save-recipe", str(recipe)]) == 0
    later = read(written(PALLETS + HEAD + "B,lots,Cap,,,,1,,3\nA,stock,,,,[Pallets] * 2,,60,"), recipe=recipe)
    assert [rule.get("weight") for rule in rules_of(later)] == [None, [4, 6]]
    assert not rules_of(read(written(PALLETS + HEAD), recipe=recipe))
    with pytest.raises(InputError, match=r"the recipe has \[Rules\] for the rules, but this file has none"):
        read(written(PALLETS), recipe=recipe)


COLUMNS = {
    "Safety stock": "min_stock",
    "Min. inventory (pcs)": "min_stock",
    "Buffer stock": "min_stock",
    "Max stock level": "max_stock",
    "Storage limit": "max_stock",
    "Safety stock penalty": "min_stock_cost",
    "Cost below minimum stock": "min_stock_cost",
    "Selling price (EUR)": "price",
}


@pytest.mark.parametrize("heading", COLUMNS)
def test_a_column_over_periods(written, heading):
    problem = read(written(WEEKS.format(heading, 3, 4)))
    assert keywords_of(problem)[COLUMNS[heading]] == [3, 4]
    assert not problem.reading["doubts"]


def test_a_plain_price_sells_only_beside_a_cost(written):
    assert read(written(WEEKS.format("Price", 8, 9))).price is None
    problem = read(written(WEEKS.format("Price,Unit cost", "8,3", "9,4")))
    assert (problem.price.tolist(), problem.cost[:, 0, 0].tolist(), problem.maximize) == ([8, 9], [3, 4], True)


@pytest.mark.parametrize("more", ["\nMaximum stock,50\n", "\nProduct,Safety stock (days)\nCap,2\nLid,3\n"])
def test_a_stock_limit_that_may_mean_something_else_is_asked(written, more):
    with pytest.raises(InputError, match="seems to bear on the plan"):
        read(written(WEEKS.format("Setup cost", 3, 4) + more))


def test_a_stock_limit_in_pallets_is_asked(written):
    with pytest.raises(InputError, match="may count other units than the demand"):
        read(written(WEEKS.format("Max stock (pallets)", 3, 4)))


@pytest.mark.parametrize("after", ["", "Drill,70\n", "\nProduct,Batch\nCap,1\n", "\nLots\nProduct,Batch\nCap,1\n"])
def test_a_blank_capacity_in_a_list_is_an_error(written, after):
    with pytest.raises(InputError, match=r"B12\): the machine 'Mill' has no capacity"):
        read(written(WEEKS.format("Setup cost", 3, 4) + "Mill,\n" + after))


RESOURCES = {
    "one figure": ("Resource,Available\nSteel,50\nLabour,70", [50, 50, 50]),
    "periods across": ("Resources\nResource,Week 1,Week 2,Week 3\nSteel,50,40,30\nLabour,7,8,9", [50, 40, 30]),
}


@pytest.mark.parametrize(("table", "steel"), RESOURCES.values(), ids=RESOURCES)
def test_a_list_of_resources_adds_no_machines(written, table, steel):
    problem = read(written(WEEKS.format("Steel,Labour", "2,4", "3,5") + "\n" + table))
    assert (problem.machines, problem.reading["doubts"]) == (["Saw"], [])
    assert problem.resources["Steel"]["total"].tolist() == steel
    assert problem.resources["Labour"]["usage"].tolist() == [[4], [5]]


def test_tables_by_period(written):
    tables = {"Safety stock": "Product\nCap,1,2,3\nLid,4,5,6", "Minimum load": "Machine\nSaw,7,8,9"}
    tables["Labour available"] = "Machine\nSaw,40,50,60"
    more = "".join(f"\n{title}\n{rows.replace(chr(10), ',W1,W2,W3' + chr(10), 1)}\n" for title, rows in tables.items())
    problem = read(written(WEEKS.format("Labour per unit", 2, 3) + more))
    assert problem.min_stock.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert rules_of(problem)[0]["min"] == [[7, 8, 9]]
    assert problem.resources["Labour"]["capacity"].tolist() == [[40, 50, 60]]
    assert (problem.capacity.tolist(), problem.usage.tolist()) == ([[90] * 3], [[1], [1]])


def test_a_resource_over_periods_is_found_or_stated(written):
    found = read(written(WEEKS.format("Steel per unit", 2, 3) + "\nSteel available,70\n"))
    stated = read(written(PALLETS), use={"resources.Steel.usage": "Pallets", "resources.Steel.total": "70"})
    assert found.resources["Steel"]["total"].tolist() == [70] * 3
    assert found.fingerprint() == stated.fingerprint()


@pytest.mark.parametrize(
    "headings",
    ["Capacity (h),Min capacity", "Capacity (h),Minimum", "Max output,Min output", "Capacity max,Capacity min"],
)
def test_a_minimum_capacity_is_in_no_minutes(written, headings):
    machines = f"{headings}\nSaw,unlimited,4\nMill,9,"
    problem = read(written(PLANT.replace("Capacity (min)\nSaw,600\nMill,900", machines)))
    assert problem.capacity.tolist() == [np.inf, 9]
    assert problem.reading["units"].get("time") != "min"
    assert rules_of(problem) == [{"name": "Minimum load", "of": "load", "each": ["machine"], "min": [4, None]}]


def test_with_one_product_a_machine_may_stand_idle_below_its_minimum(written):
    machines = "Machine,Capacity (h),Min capacity (h),Hours per unit,Cost\nSaw,50,12,2,1\nMill,60,,3,2\n"
    problem = read(written("Week,Demand\n1,20\n2,25\n\n" + machines))
    assert (problem.min_lot.tolist(), problem.rules) == ([[6, 0]], ())


def test_no_capacity_is_a_null_with_an_older_recipe_too(written):
    path = written(WEEKS.format("Setup cost", 3, 4).partition("\nMachine")[0])
    recipe = path.with_name("recipe.txt")
    assert main(["read", str(path), "--save-recipe", str(recipe)]) == 0
    recipe.write_text(recipe.read_text("utf-8").replace("unlimited", "1000000000000"), "utf-8")
    assert np.isinf(read(path, recipe=recipe).capacity).all()


@pytest.mark.parametrize(("text", "start"), UNLIMITED.values(), ids=UNLIMITED)
def test_an_unlimited_capacity_keeps_the_fingerprint_of_older_checkpoints(written, text, start):
    assert read(written(text)).fingerprint().startswith(start)


def test_json_holds_the_new_keys(written):
    keys = {"demand": [[1, 2]], "capacity": None, "min_stock": 1, "max_stock": [[5, None]], "price": [3]}
    keys |= {"resources": {"Steel": {"usage": 1, "total": [4, 5]}}, "rules": [{"of": "lots", "max": 2}]}
    again = read(written(json.dumps(keywords_of(LotSizing(**keys))), "plant.json"))
    assert again.fingerprint() == LotSizing(**keys).fingerprint()
    with pytest.raises(InputError, match=r"plant.json: rule 1: it has no limit"):
        read(written(json.dumps(keys | {"rules": [{"of": "lots"}]}), "plant.json"))
