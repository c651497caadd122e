"""JSON, OR-Library, and job shops in every form."""

import json

import pytest
from saving import ASSIGNMENT, STANDARD, TABLES, TAILLARD, TIMES

from deap_alloc import Allocation, JobShop
from deap_alloc.errors import InputError
from deap_alloc.io.reading import Request
from deap_alloc.problems.registry import read_problem

ROUTES = [[(0, 5), (2, 17), (1, 16)], [(1, 5), (2, 17), (0, 2)]]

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
    (JobShop, TABLES["steps"].replace("B,20,Saw", "B,10,Mill"), "'B' has step 10 twice"),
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
        read_problem(tmp_path / "input", Request(expected=kind))
