"""JSON, OR-Library, and job shops in every form."""

import json

import pytest

from deap_alloc import Allocation, JobShop
from deap_alloc.errors import InputError
from deap_alloc.files import read_expecting

ROUTES = [[(0, 5), (2, 17), (1, 16)], [(1, 5), (2, 17), (0, 2)]]
STANDARD = "2 3\n0 5 2 17 1 16\n1 5 2 17 0 2\n"
TIMES = "5 17 16\n5 17 2\n"
TAILLARD = f"Nb of jobs, Nb of Machines, Time seed, Machine seed\n2 3 84 39\nTimes\n{TIMES}Machines\n1 3 2\n2 3 1\n"
ASSIGNMENT = "2 3\n4 6 5\n7 2 8\n2 2 3\n3 1 2\n4 5\n"

SHOPS = {
    "standard": STANDARD,
    "comments": "# a shop\n\n2 3 # sizes\n0 5 2 17 1 16\n# next\n1 5 2 17 0 2",
    "described": "+++++\ninstance small\n+++++\n2x3 instance of our own\n" + STANDARD + "+++++ EOF +++++\n",
    "captioned sizes": "jobs machines\n" + STANDARD,
    "from 1": "2 3\n1 5 3 17 2 16\n2 5 3 17 1 2\n",
    "closed": "2 3\n0 5 2 17 1 16 -1 -1\n1 5 2 17 0 2 -1 -1\n",
    "wrapped": "2 3\n0 5 2 17\n1 16\n1 5 2 17\n0 2\n",
    "tabs": STANDARD.replace(" ", "\t").replace("\n", "\r\n"),
    "from a spreadsheet": "2,3,,,,\n0,5,2,17,1,16\n1,5,2,17,0,2\n",
    "wide": STANDARD.encode("utf-16"),
    "taillard": TAILLARD,
    "taillard in capitals": TAILLARD.upper(),
    "taillard bare": f"2 3\n{TIMES}1 3 2\n2 3 1\n",
    "json": json.dumps({"operations": ROUTES}),
}


@pytest.mark.parametrize("text", SHOPS.values(), ids=SHOPS)
def test_every_form_gives_the_same_shop(read_text, text):
    """The file's content tells its format, whatever its name."""
    assert read_text(text, "shop").operations == ROUTES


def test_jobs_may_be_uneven_and_durations_zero_or_fractions(read_text):
    """This file also has as many numbers as an assignment of its sizes would."""
    shop = read_text("2 2\n0 1,5 1 0 0 2.25\n1 3 0 4\n")
    assert shop.operations == [[(0, 1.5), (1, 0), (0, 2.25)], [(1, 3), (0, 4)]]


TABLES = {
    "plain": "Job,Machine,Duration\nA,Saw,5\nA,Mill,7\nB,Mill,2\nB,saw ,3\n",
    "interleaved": "Hours;Order;Work centre\n5,0;A;Saw\n2;B;Mill\n7;A;Mill\n3;B;Saw\n",
    "steps": "Job,Step,Machine,Time (min)\nA,10,Saw,5\nB,20,Saw,3\nA,20,Mill,7\nB,10,Mill,2\n",
    "coded steps": "Job,Operation,Machine,Time\nA,Op5,Saw,5\nB,OP 20,Saw,3\nA,Op20,Mill,7\nB,Op10,Mill,2\n",
    "routing": "Job,Routing step,Machine,Time\nA,1,Saw,5\nB,2,Saw,3\nA,2,Mill,7\nB,1,Mill,2\n",
    "order as step": "Job,Order,Machine,Duration\nA,1,Saw,5\nB,2,Saw,3\nA,2,Mill,7\nB,1,Mill,2\n",
    "order of a product": "Product,Order,Machine,Time\nA,1,Saw,5\nB,2,Saw,3\nA,2,Mill,7\nB,1,Mill,2\n",
    "product of an order": "Product,Order,Machine,Time\nP,A,Saw,5\nP,A,Mill,7\nP,B,Mill,2\nP,B,Saw,3\n",
    "tasks of a job": "Job,Task,Machine,Duration\nA,cut,Saw,5\nA,face,Mill,7\nB,face,Mill,2\nB,cut,Saw,3\n",
    "tasks of an order": "Task,Order,Machine,Duration\ncut,A,Saw,5\nface,A,Mill,7\nface,B,Mill,2\ncut,B,Saw,3\n",
    "job once": "Week 12\n\nJob,Machine,Duration,Cost\nA,Saw,5,1\n,Mill,7,1\n\nB,Mill,2,1\n,Saw,3,1\nTotal,,17,4\n",
    "pages": "Job,Machine,Duration\nA,Saw,5\nA,Mill,7\nB,Mill,2\nJob,Machine,Duration\nB,Saw,3\n",
}


@pytest.mark.parametrize("text", TABLES.values(), ids=TABLES)
def test_a_table_of_operations(read_text, text):
    """Rows are in processing order, unless a column numbers the steps."""
    shop = read_text(text)
    assert (shop.jobs, shop.machines) == (["A", "B"], ["Saw", "Mill"])
    assert shop.operations == [[(0, 5), (1, 7)], [(1, 2), (0, 3)]]


def test_an_assignment_has_machines_in_rows_and_any_line_breaks(read_text):
    """Each product has a demand of 1."""
    for text in (ASSIGNMENT, " ".join(ASSIGNMENT.split()), "\n".join(ASSIGNMENT.split()), "1\n" + ASSIGNMENT):
        problem = read_text(text)
        assert problem.cost.T.tolist() == [[4, 6, 5], [7, 2, 8]]
        assert problem.usage.T.tolist() == [[2, 2, 3], [3, 1, 2]]
        assert (problem.capacity.tolist(), problem.demand.tolist()) == ([4, 5], [1, 1, 1])


def test_instance_and_maximize(read_text):
    """One of several instances must be chosen, from 1."""
    text = f"2\n1 1\n9 1 1\n{ASSIGNMENT}"
    problem = read_text(text, instance=2, maximize=True)
    assert (problem.maximize, problem.cost[0].tolist()) == (True, [-4, -7])
    for instance in (None, 0, 3):
        with pytest.raises(InputError, match="instance"):
            read_text(text, instance=instance)
    assert read_text(TAILLARD + TAILLARD.replace("16", "99"), instance=2).operations[0][2] == (1, 99)


FAULTS = [
    (JobShop, "3 3\n0 5 2 17 1 16\n1 5 2 17 0 2\n", "line 3.*job 3 of 3"),
    (JobShop, STANDARD[:-3], "line 3.*job 2"),
    (JobShop, "5 2\n" + "0 1 1 2\n" * 4 + "0 1", "line 6.*job 5.*cut short"),
    (JobShop, STANDARD.replace("0 2\n", "0 -2\n"), "line 3.*job J2.*negative"),
    (JobShop, STANDARD.replace("0 2\n", "3 2\n"), "line 3.*job 2 has machine 3"),
    (JobShop, STANDARD.replace("0 2\n", "0 two\n"), "line 3.*'two'"),
    (JobShop, STANDARD + "0 1\n", "line 4.*number of jobs"),
    (JobShop, TAILLARD[:-6], "machines of job 2"),
    (JobShop, TAILLARD.replace("17 2", "17 -2"), "line 5.*job J2"),
    (JobShop, TABLES["plain"].replace("7", "-7"), "cell C3.*job A, operation 2.*negative"),
    (JobShop, TABLES["plain"].replace("7", ""), "cell C3.*job A.*missing"),
    (JobShop, TABLES["plain"].replace("7", "1:30"), "cell C3.*'A' on 'Mill'.*time"),
    (JobShop, TABLES["steps"].replace("B,20", "B,10"), "'B' has step 10 twice"),
    (JobShop, "Job,Machine\nA,Saw\n", "duration"),
    (JobShop, '{"operation": []}', "did you mean 'operations'"),
    (Allocation, ASSIGNMENT[:-7], "line 5.*among the usages"),
    (Allocation, ASSIGNMENT + "7\n", "line 7.*more numbers"),
    (Allocation, ASSIGNMENT.replace("3 1 2", "3 -1 2"), "line 5.*usage of product P2 on machine M2"),
    (Allocation, '{"demand": [1], "demand": [2]}', "'demand' stands twice"),
    (Allocation, '{"demand": [1,],\n}', "line 1.*comma"),
    (Allocation, '{"demand": [NaN]}', "null"),
    (Allocation, '{"self": 1}', "unknown key 'self'"),
    (Allocation, "[1, 2]", "one object"),
    (Allocation, "\1\2\3" * 9, "neither text nor a workbook"),
    (Allocation, "PK\3\4 and no more", "damaged"),
]


@pytest.mark.parametrize(("kind", "text", "message"), FAULTS)
def test_a_fault_is_named_with_its_line(tmp_path, kind, text, message):
    """The message starts with the file, and names the line and the job or the pair."""
    (tmp_path / "input").write_text(text)
    with pytest.raises(InputError, match=f"input.*{message}"):
        read_expecting(kind, tmp_path / "input")
