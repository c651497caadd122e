"""Plan files: written, edited, checked and started from."""

import csv
import json
import random
from pathlib import Path

import numpy as np
import pytest
from openpyxl import load_workbook

from deap_alloc import Allocation, JobShop, read, solve
from deap_alloc.errors import InputError
from deap_alloc.output.files import Outputs
from deap_alloc.problems.registry import kind_of

QUICK = "--generations 3 --population 4 --seed 1"
BEST = [[25, 5], [0, 10]]
each_format = pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json"])


def written(result, path):
    Outputs(
        result.problem, kind_of(result.problem).view, kind_of(result.problem).plan_file, {"output": path}, {}, None
    ).write(result)
    return path


@each_format
def test_lots_survive_their_file(tmp_path, result_of, awkward, suffix):
    """Awkward names and fractional quantities come back as they were."""
    plan = np.diag(np.arange(1, len(awkward) + 1) * 1.125)[::-1]
    problem = Allocation(plan.sum(1), 99, np.ones(plan.shape), products=awkward, machines=awkward, batch=0.125)
    assert np.array_equal(read_plan(written(result_of(problem, plan), tmp_path / f"a{suffix}"), problem), plan)


@each_format
def test_starts_survive_their_file(tmp_path, result_of, awkward, suffix):
    """Likewise for a schedule, with a revisit and an operation of no duration."""
    shop = JobShop([[[at, 0.1], [at, 0], [at, 0.2]] for at in range(len(awkward))], awkward, awkward)
    starts = [[at, at + 0.1, at + 0.125] for at in range(len(awkward))]
    assert read_plan(written(result_of(shop, starts), tmp_path / f"a{suffix}"), shop) == starts


@each_format
def test_a_plan_of_nothing_is_a_plan(tmp_path, result_of, suffix):
    """With no demand the table has headings alone, and still reads."""
    problem = Allocation([0], [1], [[1]])
    assert read_plan(written(result_of(problem, [[0]]), tmp_path / f"a{suffix}"), problem) == [[0]]


def test_no_name_is_a_formula(tmp_path, result_of, spread, awkward):
    """A workbook holds each name as text; a CSV file puts an apostrophe before what a spreadsheet would run."""
    result = result_of(*spread(len(awkward), len(awkward), products=awkward, machines=awkward))
    book = load_workbook(written(result, tmp_path / "a.xlsx"))
    assert [cell.value for cell in book["Plan"]["A"][1:]] == awkward
    assert [cell.value for cell in book["Machines"]["A"][1:]] == awkward
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    rows = list(csv.reader(written(result, tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
    assert [row[0] for row in rows[1:8]] == ["'=1+1", "'@line", "<b>", "$x^{$", "007", "7", "Вал"]


@pytest.mark.parametrize(
    "content",
    [
        b"May\n\nQty;Machine;PRODUCT;why\npcs;;name\n25,0;lathe; shaft ;due\n5;Mill;Shaft\n10;Mill;Flange\n40;;Total\n",
        "product\tmachine\tquantity\r\nShaft\tLathe\t25\r\nShaft\tMill\t5\r\nFlange\tMill\t10\r\n".encode("utf-16"),
        b"product,machine,quantity\nShaft,Lathe,20\nShaft,Mill,5\nFlange,Lathe,\nFlange,Mill,10\nShaft,Lathe,5\n",
        b",Mill,Lathe,Total\nFlange,10,-,10\nShaft,5,25,30\n",
        b"Part No.,Work centre,Planned qty\nShaft,Lathe,25\nShaft,Mill,5\nShaft Total,,30\nFlange,Mill,10\n",
        b"Item,Demand,Lathe,Mill,Notes\n,pcs,pcs,pcs,\nShaft,30,25,5,due\nFlange,10,,10,\nCapacity,,25,40,\n",
        b"plan,Shaft,Flange\nLathe,25,\nMill,5,10\n",
        b'{"products": ["Flange", "Shaft"], "machines": ["Mill", "Lathe"], "quantities": [[10, 0], [5, 25]]}',
        b"[[25, 5], [0, 10]]",
    ],
)
def test_edited_plans_read_alike(command, content):
    """Order, case, separators, notes, totals and grids make no difference: names say what is what."""
    Path("plan").write_bytes(content)
    assert read_plan("plan", read("plant.json")).tolist() == BEST


def test_a_spreadsheet_may_drop_zeros(tmp_path):
    """7 stands for 007, unless it might stand for another name too."""
    (path := tmp_path / "plan.csv").write_text("product,machine,quantity\n7,M1,3\n")
    assert read_plan(path, Allocation([3, 0], 9, [[1], [1]], products=["007", "008"])).tolist() == [[3], [0]]
    with pytest.raises(InputError, match="may be '007' or '07'"):
        read_plan(path, Allocation([3, 0], 9, [[1], [1]], products=["007", "07"]))


@pytest.mark.parametrize(
    ("problem", "text", "cause"),
    [
        ("plant", "product,machine,quantity\nShaftt,Lathe,1", "cell A2): the problem has no product 'Shaftt' (did you"),
        ("plant", "product,machine,quantity\nShaft,Lathe,lots", "cell C2): the quantity is 'lots'"),
        ("plant", "product,machine,quantity\nShaft,,4", "the machine is blank"),
        ("plant", "product,machine,quantity,quantity\nShaft,Mill,4,5", "two columns"),
        ("plant", "product,machine,quantity\nShaft,Mill,1,200", "row 2: has 4 cells under 3 headings"),
        ("plant", ",Lathe,Mill\nShaft,1,200,5", "row 2: has 4 cells under 3 headings"),
        ("plant", "product,cost\nShaft,4", "holds no plan"),
        ("plant", '{"quantities": null}', "there is no plan"),
        ("plant", '{"quantities": [[1, 2]]}', "plan.txt: "),
        ("shop", "job,operation,start\nJ1,1,0", "operation 2 of J1 has no row"),
        ("shop", "job,operation,start\nJ1,3,0", "are 1 to 2"),
        ("shop", "job,operation,machine,start\nJ1,1,M1,0", "can run only on M0"),
    ],
)
def test_a_wrong_plan_file_is_exit_2(command, problem, text, cause):
    """What cannot be read as a plan of this problem is named, with its place."""
    Path("plan.txt").write_text(text)
    ran = command(f"check {problem}.json plan.txt")
    assert (ran.status, ran.out) == (2, "") and cause in ran.err


def test_check_names_each_broken_rule(command):
    """One edited workbook breaks four rules, and each gets a line."""
    command(f"solve plant.json {QUICK} --output plan.xlsx")
    book = load_workbook("plan.xlsx")
    book["Plan"]["C2"], book["Plan"]["C4"] = 26.5, 9
    book.save("plan.xlsx")
    ran = command("check plant.json plan.xlsx")
    assert ran.status == 1
    assert ran.out.splitlines() == [
        "Illegal plan: 4 broken rules (cost 63.5 as it stands)",
        "- 26.5 of Shaft on Lathe is no whole number of batches of 1",
        "- Shaft: more is made than demanded: 31.5 of 30",
        "- Flange: demand is not met: 9 of 10",
        "- Lathe is overloaded: its load is 26.5, its capacity 25",
    ]
    verdict = json.loads(command("check plant.json plan.xlsx --json").out)
    assert (verdict["legal"], verdict["objective"], len(verdict["broken"])) == (False, 63.5, 4)


def test_check_names_an_overlap(command):
    """A schedule's broken rules name the operations."""
    Path("plan.csv").write_text("job,operation,start\nJ1,1,0\nJ1,2,3\nJ2,1,0\nJ2,2,4\n")
    ran = command("check shop.json plan.csv")
    assert ran.status == 1 and "operation 2 of J1 (3 to 5) overlap on M1" in ran.out


@each_format
@pytest.mark.parametrize("line", ["solve plant.json", "schedule shop.json"])
def test_garbled_plans_never_crash(command, line, suffix):
    """A plan file that is cut or garbled gets a verdict or a message."""
    command(f"{line} {QUICK} --output plan{suffix}")
    whole = Path(f"plan{suffix}").read_bytes()
    assert command(f"check {line.split()[1]} plan{suffix}").status == 0
    for _ in range(40):
        at = random.randrange(len(whole))
        filler = random.choice([b"", b"-", b'"', b",", b"\n", b"1e999", b"[", b"null", b"\xff", b"0"])
        Path("bad").write_bytes(whole[:at] + filler + whole[at + random.choice([0, 1, 5, len(whole)]) :])
        ran = command(f"check {line.split()[1]} bad")
        assert "plan" in ran.out or "schedule" in ran.out if ran.status < 2 else "bad" in ran.err


def test_start_reports_the_saving(command):
    """The saving is the starting plan's cost less the result's."""
    Path("old.csv").write_text("product,machine,quantity\nShaft,Mill,30\nFlange,Lathe,10\n")
    assert (
        "Saving 35 (35%) against the starting plan's cost 100."
        in command(f"solve plant.json {QUICK} --start old.csv").out
    )


def test_start_reports_a_gain():
    """Where there is a profit, more is better."""
    problem = Allocation([10], [10, 10], profit=[[1, 3]])
    assert solve(problem, start=[[10, 0]], generations=3, seed=1).saving == 20


@pytest.mark.parametrize("plan", [[[30, 0], [10, 0]], [[0, 0], [0, 0]], [[99, 7.5], [-3, 1]]])
def test_start_is_repaired(command, plan):
    """A plan that is overloaded, empty or absurd leads to a legal one, and no saving is claimed."""
    result = solve(read("plant.json"), start=plan, generations=3, seed=1)
    assert result.objective == 65 and result.start["broken"] and result.saving is None


@pytest.mark.parametrize("paper", [False, True])
@pytest.mark.parametrize("algorithm", ["ga", "pso", "sequential", "embedded", "combined"])
def test_never_worse_than_a_legal_start(algorithm, paper):
    """However short the run, and whatever the algorithm."""
    problem = Allocation([900] * 6, [5400] * 4, np.arange(24).reshape(6, 4) % 7 + 1)
    plan = 900 * (problem.cost == problem.cost.min(1, keepdims=True))
    options = {"generations": 1, "population": 2, "seed": 1, "exact": False, "algorithm": algorithm, "paper": paper}
    result = solve(problem, start=plan, **options)
    assert result.objective == result.start["objective"] == 900 * problem.cost.min(1).sum() and result.saving == 0


def read_plan(path, problem):
    return kind_of(problem).plan_file.plan_from(path, problem)
