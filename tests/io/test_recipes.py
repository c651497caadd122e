"""A saved recipe is the whole mapping: next week's file gets the same one, or the run stops."""

from pathlib import Path

import pytest
from saving import refused, save_workbook

from deap_alloc import LotSizing, read

WEEK = """\
Item,Line,Material cost,Labour cost,Minutes,Demand,Capacity (h),Setup cost,Zeta
Cap,A,2,1,30,300,250,9,1
Cap,B,2,3,15,300,400,8,2
Lid,A,4,2,90,100,250,7,3
"""


def changed(text, drop=(), **columns):
    """Return a table with its columns in reverse, some dropped and some added."""
    rows = [line.split(",") for line in text.splitlines()]
    kept = [at for at, heading in enumerate(rows[0]) if heading not in drop][::-1]
    more = [list(columns), *zip(*columns.values())] if columns else [[]] * len(rows)
    return "".join(",".join([*(row[at] for at in kept), *map(str, rest)]) + "\n" for row, rest in zip(rows, more))


@pytest.fixture
def replay(command):
    def replay(first, second, flags="", **choices):
        Path("one.csv").write_text(first)
        Path("two.csv").write_text(second)
        assert command(f"read one.csv --save-recipe r.txt {flags}").status == 0
        return read("two.csv", recipe="r.txt", **choices)

    return replay


def test_more_rows_and_moved_columns_are_fine(replay):
    problem = replay(WEEK, changed(WEEK + "Jar,B,1,1,60,50,400,6,4\n", Notes="abcd"))
    assert (problem.cost[2, 1], problem.usage[2, 1], problem.setup_cost[2, 1]) == (2, 1, 6)
    assert [doubt["heading"] for doubt in problem.reading["doubts"]] == ["Zeta"]
    assert "read cost=[Material cost] + [Labour cost]" in Path("r.txt").read_text().splitlines()


@pytest.mark.parametrize("heading", ["Energy cost", "Cost", "Min lot", "OEE %", "Time (h)", "Required"])
def test_a_new_column_that_bears_on_the_plan_stops_the_run_until_it_is_ignored(replay, heading):
    second = changed(WEEK, **{heading: [50, 60, 50]})
    with refused(heading.split(" (")[0]):
        replay(WEEK, second)
    assert replay(WEEK, second, ignore=heading).fingerprint() == read("one.csv").fingerprint()


@pytest.mark.parametrize("heading", ["Labour cost", "Setup cost", "Minutes", "Demand"])
def test_a_missing_column_stops_the_run(replay, heading):
    with refused(heading):
        replay(WEEK, changed(WEEK, drop=[heading]))


def test_options_and_edits_prevail(replay):
    assert replay(WEEK, WEEK, use={"cost": "[Labour cost]"}, ignore="Material cost").cost[0, 0] == 1
    assert not replay(WEEK, WEEK, ignore="Setup cost").setup_cost.any()
    Path("r.txt").write_text(Path("r.txt").read_text().replace("[Material cost] + ", "2 * [Material cost] + "))
    assert read("two.csv", recipe="r.txt").cost[0, 0] == 5


def test_the_figures_are_still_doubted(replay):
    first = "Item,Line,Cost,Demand,Capacity\nCap,A,20,3,25\nCap,B,21,3,40\nLid,A,24,1,25\nLid,B,22,1,40\n"
    with refused("cannot"):
        replay(first, first.replace("21", "0"))


def test_the_kind_is_kept(replay):
    machines = "\nMachine,Capacity\nA,50\n"
    first, second = (
        f"Product,Week,Demand,Cost\n{rows}{machines}" for rows in ("Cap,1,5,2\nCap,2,6,2\n", "Cap,2,6,2\n")
    )
    assert isinstance(replay(first, second), LotSizing)


def test_the_date_of_time_zero_is_kept(replay):
    shop = "Job,Machine,Duration (h),Due\nA,Saw,2,2027-03-02 08:00\n"
    assert replay(shop, shop, "--from 2027-03-01T06:00").due.tolist() == [26]
    assert read("two.csv", recipe="r.txt", origin="2027-03-02 06:00").due.tolist() == [2]


def test_a_recipes_date_must_agree_with_the_files(replay):
    shop = "Job,Machine,Duration (h),Due\nA,Saw,2,2027-03-09 08:00\n"
    with refused("(?s)begins at 2027-03-08 06:00, and the recipe's.*--from '2027-03-08 06:00'"):
        replay(shop, "Schedule from,2027-03-08 06:00\n\n" + shop, "--from 2027-03-01T06:00")


def test_figures_with_no_headings_may_grow(replay):
    problem = replay("3,6,7,25\n5,4,2,35\n30,10,20,\n", "3,6,7,25\n5,4,2,30\n1,9,8,5\n30,10,20,\n")
    assert problem.capacity.tolist() == [25, 30, 5] and "!" not in Path("r.txt").read_text()


def test_a_range_that_has_grown_stops_the_run(replay):
    first = "Cap,3,5,30\nLid,6,4,10\n"
    with refused("is new since the recipe"):
        replay(first, first + "Jar,7,2,20\n", "--use cost=B1:C2 --use demand=D1:D2 --use capacity=50")


def test_a_range_is_saved_by_its_heading(replay):
    first = "Item,Line,ZC,ZD,ZE\nCap,A,3,30,25\nCap,B,5,30,40\n"
    problem = replay(first, changed(first + "Lid,B,4,10,40\n"), "--use cost=C2:C3 --use demand=ZD --use capacity=ZE")
    assert problem.cost[1, 1] == 4 and "use cost=[ZC]" in Path("r.txt").read_text()


def test_a_range_that_has_moved_stops_the_run(replay):
    first = "ZC,ZD,ZC\n3,30,8\n6,10,9\n"
    with refused("the recipe has ZC for the cost title, but this file has ZD"):
        replay(first, "ZD,ZC,ZC\n30,3,8\n10,6,9\n", "--use cost=A2:A3 --use demand=B2:B3 --use capacity=50")


def test_an_ignored_column_may_go(replay):
    assert replay(WEEK, changed(WEEK, drop=["Zeta"]), "--ignore Zeta").reading["doubts"] == []


@pytest.mark.parametrize("headings", ["Job,Sew,Cut,Due", "Job,Cut,Zeta,Due"])
def test_a_route_in_the_headings_is_kept(replay, headings):
    rows = "\nA,2,3,14\nB,4,5,16\nC,1,2,13\n"
    with refused("the recipe has Cut, Sew"):
        replay("Job,Cut,Sew,Due" + rows, headings + rows, "--objective tardiness")


def test_a_unit_in_the_cells_must_stay(replay):
    first = "Item,Line,Cost,Time,Demand,Capacity (h)\nCap,A,2,6 min,30,9\n"
    assert replay(first, first.replace("6 min", "2 h")).usage.tolist() == [[2]]
    with refused("usage unit"):
        replay(first, first.replace("6 min", "6"))


def test_a_week_may_have_no_repairs(command):
    routes = [["Job", "Machine", "Duration (h)"], ["A", "Saw", 2]]
    save_workbook(Path("one.xlsx"), {"Routes": routes, "Downtime": [["Machine", "From", "To"], ["Saw", 1, 3]]})
    save_workbook(Path("two.xlsx"), {"Routes": routes, "Downtime": [["Machine", "From", "To"]]})
    assert command("read one.xlsx --save-recipe r.txt").status == 0
    assert not any(map(len, read("two.xlsx", recipe="r.txt").downtime))


def test_a_sheet_that_names_its_field_may_be_renamed(command):
    demand, capacity = [["Item", "Week 1", "Week 2"], ["Cap", 5, 6]], [["Line", "Week 1", "Week 2"], ["A", 9, 8]]
    save_workbook(Path("one.xlsx"), {"Demand": demand, "Capacity": capacity})
    save_workbook(Path("two.xlsx"), {"Demand 2": demand, "Capacity 2": capacity})
    assert command("read one.xlsx --save-recipe r.txt").status == 0
    assert read("two.xlsx", recipe="r.txt").capacity.tolist() == [[9, 8]]


def test_a_recipe_of_the_last_release_guesses_the_rest(tmp_path):
    (path := tmp_path / "a.csv").write_text(changed(WEEK, **{"Energy cost": [1, 1, 1]}))
    problem = read(path, recipe=Path(__file__).parents[1] / "stored" / "weekly.recipe")
    assert problem.cost[0].tolist() == [4, 6] and problem.demand.tolist() == [600, 200]
