"""Doubts: what is not used stands in the verdict, answers have been tried, and a terminal asks."""

import json
import os
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
from saving import refused, save_workbook, suggested

from deap_alloc import read, solve
from deap_alloc.cli import main
from deap_alloc.errors import InputError

ROWS = [
    ["Product", "Machine", "Cost", "Demand", "Capacity"],
    ["Cap", "A", 3, 30, 25],
    ["Cap", "B", 5, 30, 40],
    ["Lid", "A", 6, 10, 25],
    ["Lid", "B", 4, 10, 40],
]


def plant(**columns):
    more = [list(columns), *zip(*columns.values())] if columns else [[]] * len(ROWS)
    return "".join(",".join(map(str, [*row, *rest])) + "\n" for row, rest in zip(ROWS, more))


def headings(problem):
    return [doubt["heading"] for doubt in problem.reading["doubts"]]


def test_a_figure_that_cannot_be_placed_stands_in_every_verdict_until_it_is_ignored(command):
    Path("a.csv").write_text(plant(Zeta=[7, 8, 9, 4]))
    ran = command("solve a.csv --generations 2 --output plan.xlsx --report plan.html")
    verdict = "Optimal plan: cost 140, with 1 open doubt about 'Zeta'"
    assert ran.status == 0 and verdict in ran.out.splitlines() and "In doubt: a.csv, row 1: column 'Zeta'" in ran.err
    assert verdict in [row[0] for sheet in openpyxl.load_workbook("plan.xlsx") for row in sheet.values]
    assert 'class="verdict">Optimal plan: cost 140, with 1 open doubt about' in Path("plan.html").read_text("utf-8")
    assert "with 1 open doubt" in command("check a.csv plan.xlsx").out
    (doubt,) = json.loads(command("read a.csv --json").out)["doubts"]
    assert (doubt["heading"], doubt["place"]) == ("Zeta", "a.csv, row 1") and doubt["question"].endswith("?")
    assert doubt["answers"][0]["choices"] == [["ignore", "Zeta"]]
    assert "Optimal plan: cost 140" in command("solve a.csv --generations 2 --ignore Zeta").out.splitlines()
    assert solve(read("a.csv", use={"usage": "[Zeta] / 10"}), generations=1).reading["doubts"] == []


@pytest.mark.parametrize(
    ("columns", "doubted"),
    [
        ({}, []),
        ({"Notes": ["a", "b", "c", "d"]}, []),
        ({"Last year": [1, 2, 3, 4]}, []),
        ({"Zeta": ["2027-03-01", "2027-03-02", "", ""]}, ["Zeta"]),
        ({"Rush": ["yes", "no", "no", "yes"]}, ["Rush"]),
    ],
    ids=["nothing", "words", "history", "dates", "answers"],
)
def test_only_figures_and_dates_that_may_matter_are_in_doubt(read_text, columns, doubted):
    assert headings(read_text(plant(**columns))) == doubted


@pytest.mark.parametrize(
    "rows",
    [
        [["Product", "Rebate"], ["X1", 2], ["X2", 3]],
        [["Zeta", "Eta"], [1, 2], [3, 5]],
        [["Alpha", "Beta"], ["Cap", "A"], ["Lid", "B"]],
    ],
    ids=["other names", "no names", "no figures"],
)
def test_a_table_that_joins_nothing_is_not_passed_over(tmp_path, rows):
    path = save_workbook(tmp_path / "a.xlsx", {"Plant": ROWS, "More": rows})
    (doubt,) = read(path).reading["doubts"]
    assert "'More'" in doubt["place"]
    assert headings(read(path, ignore=doubt["answers"][0]["choices"][0][1])) == []


def test_a_skipped_name_does_not_make_a_hidden_sheet_count(tmp_path):
    path = save_workbook(tmp_path / "a.xlsx", {"Plant": ROWS, "More": [["Product", "Scrap %"], ["Cap", 2], ["Lid", 3]]})
    book = openpyxl.load_workbook(path)
    book["More"].sheet_state = "hidden"
    book.save(path)
    assert read(path, skip="Product=Lid").products == ["Cap"]


def test_every_answer_that_is_shown_reads(tmp_path):
    (path := tmp_path / "a.csv").write_text(plant(**{"OEE %": [80, 90, 80, 90], "Price": [1, 2, 3, 4], "Fee": [2] * 4}))
    with pytest.raises(InputError) as caught:
        read(path)
    assert all(doubt.answers for doubt in caught.value.doubts) and "--" not in str(caught.value)
    assert main(suggested(caught.value)) == 0


def test_answers_build_on_one_another(read_text):
    with pytest.raises(InputError) as caught:
        read_text(plant(**{"Downtime": [5, 0, 5, 0], "OEE %": [80, 90, 80, 90]}))
    assert read(caught.value.paths, use=caught.value.settled.use).capacity.tolist() == [16, 36]


def test_no_command_is_suggested_that_would_fail(read_text):
    with refused(r"(?s)'Scrap %' seems to bear.*'twenty', not a number") as caught:
        read_text(plant(**{"Scrap %": [1, 1, 2, 2]}).replace("10", "twenty"))
    assert caught.value.settled is None


def test_an_answer_on_statuses_keeps_out_the_rows_that_plainly_do_not_count(read_text, tmp_path):
    with pytest.raises(InputError) as caught:
        read_text(plant(Status=["Blocked", "Active", "Trial", "Active"]))
    for answer in caught.value.doubts[0].answers:
        assert ("skip", "Status=Blocked") in answer.choices


@pytest.mark.skipif(os.name == "nt", reason="needs a terminal")
@pytest.mark.parametrize(
    ("typed", "status"), [(b"7\n1\nuse usage=Nothing\nignore Zeta\n", 0), (b"\n", 2)], ids=["answered", "not"]
)
def test_a_terminal_asks(tmp_path, typed, status):
    (tmp_path / "a.csv").write_text(plant(**{"OEE %": [80, 90, 80, 90], "Zeta": [7, 8, 9, 4]}))
    ours, theirs = os.openpty()
    os.write(ours, typed)
    line = [sys.executable, "-m", "deap_alloc", "read", tmp_path / "a.csv", "--output", tmp_path / "a.json"]
    assert subprocess.run(line, stdin=theirs, stdout=theirs, stderr=theirs, timeout=120).returncode == status
    if status == 0:
        assert json.loads((tmp_path / "a.json").read_text())["capacity"] == [20, 36]
    os.close(ours)
    os.close(theirs)


def test_a_figure_that_may_count_thousands_is_in_doubt(read_text):
    assert headings(read_text(plant().replace(",", "\t").replace("40", "40.000"))) == ["Capacity"]


def test_repairs_under_an_unknown_title_are_no_machines(read_text):
    problem = read_text("Job,Machine,Hours\nA,Mill,5\nB,Mill,5\n\nZeta\nMachine,From,To\nMill,2,3\nMill,20,21\n")
    assert problem.machines == ["Mill"] and headings(problem)


def test_a_capacity_in_another_unit_than_the_times_is_in_doubt(read_text):
    text = plant(Minutes=[1, 2, 3, 4]).replace("Capacity", "Capacity (h)")
    assert headings(read_text(text, use={"capacity": "[Capacity (h)] * 0.8"})) == ["Minutes"]
    assert headings(read_text(text, use={"capacity": "[Capacity (h)] * 0.8 * 60"})) == []
