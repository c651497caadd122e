"""The lists carry the file's own columns, figures are rounded for people, and a start's changes are accounted for."""

import io
import pickle
from dataclasses import replace
from datetime import date, datetime, timedelta

import pytest
from openpyxl import load_workbook

from deap_alloc import Allocation, read
from deap_alloc.core.start import Start
from deap_alloc.io.spreadsheet import xlsx_bytes
from deap_alloc.output.page import page
from deap_alloc.output.terminal import summary
from deap_alloc.output.workbook import workbook
from deap_alloc.problems.registry import kind_of
from deap_alloc.support.wording import duration, figure, money

JOBS = [
    ["Job", "Customer", "Drawing", "Order qty", "Due date", "Site"],
    ["A", "=1+1", 4500123, 20, date(2027, 3, 1), "North"],
    ["B", "Bolt & Co", 4500124, 5, date(2027, 3, 9), "North"],
]
STEPS = [
    ["Job", "Step", "Machine", "Minutes per piece", "Description"],
    ["A", 20, "Mill", 80.21, "Face it"],
    ["A", 10, "Saw", 2, "Cut it"],
    ["B", 10, "Saw", 3, None],
]
STARTS = [[0, 40], [40]]


@pytest.fixture
def shop(tmp_path):
    (path := tmp_path / "shop.xlsx").write_bytes(xlsx_bytes({"Jobs": JOBS, "Steps": STEPS}))
    return read(path, origin="2027-03-01 06:00")


def view_of(result):
    return kind_of(result.problem).view(result)


def book_of(result):
    return load_workbook(io.BytesIO(workbook(view_of(result), kind_of(result.problem).plan_file, "")))


def records(sheet):
    headings, *rows = sheet.values
    return [dict(zip(headings, row)) for row in rows if row[1] != "Total"]


def test_a_shop_s_lists_describe_its_jobs_and_operations(shop, result_of):
    book = book_of(result_of(shop, STARTS))
    cut, other, face = sorted(records(book["Work lists"]), key=lambda row: (row["Machine"] == "Mill", row["Start"]))
    assert [row["Description"] for row in (cut, other, face)] == ["Cut it", None, "Face it"]
    assert (face["Customer"], face["Drawing"], face["Order qty"]) == ("=1+1", "4500123", 20) and "Site" not in face
    assert (face["Due date"], face["End"]) == (datetime(2027, 3, 1), datetime(2027, 3, 2, 9, 24, 12))
    (late,) = records(book["Late jobs"])
    assert (late["Customer"], late["Late"]) == ("=1+1", timedelta(minutes=564.2))
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert not any(cell.data_type == "f" or "ss" in cell.number_format for cell in cells)


def test_a_long_delay_is_in_days_and_no_date(shop, result_of):
    result = result_of(shop.replace(due=[0, 99_999]), [[0, 4320 - 1604.2], [40]])
    headings, row = book_of(result)["Late jobs"].rows
    late = row[[cell.value for cell in headings].index("Late")]
    assert (late.value, late.number_format) == (3, '#,##0.0" d"') and "by 3 d:" in view_of(result).notes()[0]


def test_a_report_opens_with_the_answer(shop, result_of):
    text = page(view_of(result_of(shop, STARTS))).decode().split("<body>")[1]
    places = list(map(text.index, ("tardiness 9 h 24 min", "Late jobs", "<svg", "Bolt &amp; Co", "What was read")))
    assert places == sorted(places) and "09:24:12" not in text


def test_descriptions_outlive_changes_and_are_no_part_of_the_problem(shop, result_of):
    changed = shop.replace(weight=[2, 1]).continued(Start(STARTS), 5).frozen(STARTS, 10)
    assert "Customer" in view_of(result_of(pickle.loads(pickle.dumps(changed)), STARTS)).plan().headings
    bare = shop.replace()
    bare._descriptions = ()
    assert bare.fingerprint() == shop.fingerprint()


def test_a_column_that_is_shown_stays_in_doubt(tmp_path, result_of):
    (path := tmp_path / "a.csv").write_text(
        "Product,Machine,Cost,Demand,Capacity,Zeta,Description\nP,M,1,3,9,7,Cap\nQ,M,2,4,9,8,Lid\n"
    )
    view = view_of(result_of(read(path), [[3], [4]]))
    assert [row[1:4] for row in view.plan().rows] == [["P", "Cap", "7"], ["Q", "Lid", "8"]]
    assert "Only shown in the lists: column 'Zeta' and column 'Description'." in view.reading()
    lines = [line or "" for (line,) in book_of(view.result)["Summary"].values]
    assert "open doubt" in lines[1] and lines[2].startswith("In doubt") and "ignore Zeta" in lines[2]
    assert "Cap " not in summary(view, 80, 24)
    assert "Zeta" not in view_of(result_of(read(path, ignore="Zeta"), [[3], [4]])).plan().headings


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("is_legal", [False, True])
def test_changes_are_counted_priced_and_set_against_what_they_bought(result_of, maximize, is_legal):
    start, plan = Start([[0, 10]]), [[10, 0]]
    figures = {"profit": [[7, 2]]} if maximize else {"cost": [[2, 7]]}
    problem = Allocation([10], [10, 10], **figures).continued(start, 4)
    old, verdict = problem.check(start.plan).objective, {"objective": problem.check(start.plan).objective, "broken": []}
    basis = {"saving": 42} if is_legal else {"saving": None, "mended": {"objective": old, "changes": 0}}
    result = replace(result_of(problem, plan, changes=2, start=verdict, **basis), changed=problem.changes(start, plan))
    changes, bought, *_ = view_of(result).notes()
    own = "profit is 70" if maximize else "cost is 20"
    assert changes == f"2 lots changed from the starting plan, which counts as 8 at 4 each. Without that, the {own}."
    assert bought.startswith("Gain 50" if maximize else "Saving 50") and ("bare repair" in bought) != is_legal
    assert bought.endswith("42 after the price of changes.")
    assert [(row["Was"], row["Now"]) for row in records(book_of(result)["What changed"])] == [(0, 10), (10, 0)]


def test_figures_are_rounded_as_a_person_would():
    assert list(map(money, (2837924.924603, 12.5, 65, 0.004217))) == ["2,837,925", "12.50", "65", "0.00422"]
    assert list(map(figure, (932615.75, 2837924.924603, 1 / 3, 12.345))) == [
        "932615.75",
        "2837924.92",
        "0.333333",
        "12.345",
    ]
    times = [(564, "min"), (0.3, "min"), (2.5, "min"), (59.8, "min"), (76, "h"), (2.5, "d"), (0, "h")]
    assert [duration(*time) for time in times] == ["9 h 24 min", "18 s", "2.5 min", "1 h", "76 h", "2.5 d", "0 h"]
    assert duration(76.2, "h", in_days=True) == "3 d 4 h"


def test_a_workbook_keeps_any_cell():
    row = ["=A1", " _x0041_ <&> ", "007", 0.1 + 0.2, 1e-9, 10**15, datetime(2027, 3, 1, 6, 0, 30), None, "z"]
    sheet = load_workbook(io.BytesIO(xlsx_bytes({"Ann's": [list("abcdefghi"), row, [datetime.max] * 9]})))["Ann's"]
    assert list(sheet.values)[1] == tuple(row) and sheet["A3"].value.startswith("9999-12-31")
