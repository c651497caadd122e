"""Tables as shops keep them."""

import csv
import json
import shlex

import pytest
from saving import refused

from deap_alloc import read
from deap_alloc.cli import main
from deap_alloc.errors import InputError

MONDAY = "2027-03-01 06:00"
ROUTES = "Job,Machine,Duration (h)\nA,Saw,3\nA,Mill,4\nB,Mill,2\n"


@pytest.fixture
def shop(tmp_path):
    def written(origin=None, options=None, **files):
        for name, text in ({"routes": ROUTES} | files).items():
            (tmp_path / f"{name}.csv").write_text(text)
        return read(sorted(tmp_path.glob("*.csv")), origin=origin, **options or {})

    return written


def test_files_from_the_field(data, capsys):
    folder = data / "from-the-field"
    rows = [
        row for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()) if row["issue"] == "shops"
    ]
    assert len(rows) == 9
    for row in rows:
        status = main([*shlex.split(row["command"]), str(folder / row["files"]), "--json", "--generations", "5"])
        printed = capsys.readouterr()
        if row["or_names"]:
            assert status == 2 and row["or_names"] in printed.err
        else:
            assert json.loads(printed.out)["objective"] == float(row["value"]), row


@pytest.mark.parametrize(
    "text",
    [
        "Job,Step,Machine,Duration\nA,10,M1,3\nA,10,M2,5\nA,20,M2,4\nB,10,M1,2\n",
        "Job,Machine,Duration\nA,M1/M2,3/5\nA,M2,4\nB,M1,2\n",
        'Job,Step,Machines,Duration\nA,1,"M1, M2",3;5\nA,2,M2,4\nB,1,M1,2\n',
        "Job,Machine,Duration,Alternative machine,Alternative duration\nA,M1,3,M2,5\nA,M2,4,,\nB,M1,2,,\n",
        'Job,Operation,Machines\nA,1,"M1:3, M2:5"\nA,2,M2:4\nB,1,M1:2\n',
        "Job,Operation,Alternatives\nA,1,M1(3)/M2(5)\nA,2,M2(4)\nB,1,M1(2)\n",
        "Job,Step,Machine 1,Time 1,Machine 2,Time 2\nA,1,M1,3,M2,5\nA,2,M2,4,,\nB,1,M1,2,,\n",
        'Job,Step,Eligible machines,Duration\nA,1,"[M1, M2]",3/5\nA,2,[M2],4\nB,1,[M1],2\n',
        "Job,Step,Machine,Duration\nA,1,M1 M2,3/5\nA,2,M2,4\nB,1,M1,2\n",
        "Job,Step,Machine,Duration\nA,1,M1,3\n,,M2,5\n,2,M2,4\nB,1,M1,2\n",
        "job_id,task_id,machine_id,processing_time\n0,0,0,3\n0,0,1,5\n0,1,1,4\n1,0,0,2\n",
        "Job,Operation,M1,M2\nA,1,3,5\nA,2,-,4\nB,1,2,\n",
    ],
)
def test_ways_to_write_alternatives(shop, text):
    assert shop(routes=text, options={"strict": True}).operations == [[((0, 3), (1, 5)), (1, 4)], [(0, 2)]]


def test_steps_with_names_may_be_alternatives(shop):
    text = "Job,Operation,Machine,Duration\nA,Turn,M1,3\nA,Turn,M2,5\nA,Mill,M2,4\n"
    with pytest.raises(InputError, match="may be a choice of machines"):
        shop(routes=text)
    assert shop(routes=text, options={"use": {"step": "Operation"}}).operations == [[((0, 3), (1, 5)), (1, 4)]]


@pytest.mark.parametrize(
    ("machines", "names"),
    [
        ("Machine,Count\nSaw,1\nMill,2\n", ["Saw", "Mill #1", "Mill #2"]),
        ("Machine,Work centre\nBand saw,Saw\nOld,Mill\nNew,Mill\n", ["Band saw", "Old", "New"]),
    ],
)
def test_a_name_may_stand_for_several_machines(shop, machines, names):
    found = shop(machines=machines, repairs=f"Machine,From,To\nMill,1,2\n{names[2]},5,6\n")
    assert found.machines == names and found.operations == [[(0, 3), ((1, 4), (2, 4))], [((1, 2), (2, 2))]]
    assert found.downtime == [(), ((1, 2),), ((1, 2), (5, 6))]


@pytest.mark.parametrize("heading", ["Target date", "Finish by", "Customer due date", "Delivery date"])
def test_other_words_for_a_due_date(shop, heading):
    found = shop(MONDAY, orders=f"Order No,Order date,{heading}\nA,2027-02-01,2027-03-02\nB,2027-02-02,2027-03-01\n")
    assert found.due.tolist() == [42, 18] and not found.release.any()


@pytest.mark.parametrize(
    "table", ["Job,Must follow\nA,\nB,A\n", "Job,Parent\nA,B\nB,\n", "Predecessor,Successor\nA,B\n"]
)
def test_other_words_for_an_assembly(shop, table):
    assert shop(links=table).after == [(), (0,)]


def test_priorities_in_words_count_when_asked(shop):
    orders = "Job,Due,Priority\nA,5,High\nB,6,Low\n"
    with refused(r"weight=\[Priority\]"):
        shop(orders=orders)
    assert shop(orders=orders, options={"use": {"weight": "Priority"}}).weight.tolist() == [4, 1]


@pytest.mark.parametrize(
    "due", ["46459", "20270313", "2027-03-13", "13.03.2027", "13/3/27", "3/13/2027", "13 Mar 2027", "2027-03-14 00:00"]
)
def test_an_order_book(shop, due):
    found = shop(MONDAY, orders=f"Order,Release date,Due date,Weight,After\nB,2027-03-02,{due},2,A\nA,2027-02-01,,,\n")
    fields = {job: (found.release[at], found.due[at], found.weight[at]) for at, job in enumerate(found.jobs)}
    assert fields == {"A": (0, float("inf"), 1), "B": (18, 13 * 24 - 6, 2)}
    assert found.after[found.jobs.index("B")] == (found.jobs.index("A"),)


@pytest.mark.parametrize(
    "shifts",
    [
        "Machine,Days,From,To\nSaw,Mon-Fri,06:00,14:00\nMill,Mon-Fri,22:00,06:00\n",
        "Machine,Days,Hours\nAll,Weekdays,6:00-14:00\nMill,Monday to Friday,10 pm - 6 am\n",
        "Machine,Start time,End time,Mo,Tu,We,Th,Fr,Sa\nSaw,06:00,14:00,x,x,x,x,x,\nMill,22:00,06:00,1,1,1,1,1,0\n",
        f"Machine,Mon,Tue,Wed,Thu,Fri,Sat\nSaw{',06:00-14:00' * 5},off\nMill{',22:00-06:00' * 5},\n",
    ],
)
def test_shifts_holidays_and_repairs(shop, shifts):
    repairs = "Machine,Start,End,Reason\nSaw,2027-03-01 08:00,2027-03-01 09:30,Blade\n"
    saw, mill = shop(MONDAY, shifts=shifts, holidays="Date\n2027-03-03\n", repairs=repairs).downtime
    assert saw[:5] == ((2, 3.5), (8, 24), (32, 72), (80, 96), (104, 168))
    assert mill[:3] == ((0, 16), (24, 40), (42, 66))


def test_named_shifts_with_breaks(shop):
    shifts = "Shift,Days,From,To,Break from,Break to\nEarly,Mon-Fri,06:00,14:00,10:00,10:30\nLate,Mon,14:00,22:00,,\n"
    saw, mill = shop(MONDAY, shifts=shifts, machines='Machine,Shifts\nSaw,Early\nMill,"Early, Late"\n').downtime
    assert saw[:2] == ((4, 4.5), (8, 24)) and mill[:4] == ((4, 4.5), (16, 24), (28, 28.5), (32, 48))


@pytest.mark.parametrize(
    "changeovers",
    [
        {"changeovers": "From/To (min),Red,White\nRed,-,90\nWhite,30,-\n"},
        {"cleaning": "To \\ From (min),Red,White\nRed,-,30\nWhite,90,-\n"},
        {"setups": "Family,Setup time (min)\nRed,30\nWhite,90\n"},
        {"setups": "From,To,Minutes\nRed,White,90\nWhite,Red,30\n"},
    ],
)
def test_changeovers(shop, changeovers):
    found = shop(orders="Job,Colour\nA,White\nB,Red\n", machines="Machine,Initial family\nMill,Red\n", **changeovers)
    assert found.changeover.tolist() == [[0, 1.5], [0.5, 0]] and found.family == [(1, 1), (0,)]
    assert dict(zip(found.machines, found.initial_family)) == {"Saw": None, "Mill": 0}


def test_changeovers_for_one_machine(shop):
    found = shop(changeovers="Machine,From,To,Time\n,A,B,1\n,B,A,2\nMill,A,B,5\n")
    assert found.changeover.tolist() == [[[0, 1], [2, 0]], [[0, 5], [2, 0]]] and found.family == [(0, 0), (1,)]


@pytest.mark.parametrize(
    ("origin", "files", "message"),
    [
        (None, {"orders": "Job,Due\nA,2027-03-04\nB,2027-03-05\n"}, "--from"),
        (MONDAY, {"routes": ROUTES.replace(" (h)", "")}, "--time-unit"),
        (MONDAY, {"orders": "Job,Due\nA,3/4/2027\nB,3/5/2027\n"}, "the day or the month first"),
        (MONDAY, {"orders": "Job,Due\nA,2027-03-04\nB,soon\n"}, r"cell B3\): 'soon' is no date"),
        (None, {"orders": "Job,After\nA,\nB,C\n"}, "'C' is no job"),
        (None, {"routes": "Job,Machine,Duration,After\nA,Saw,1,\nA,Mill,1,B\nB,Saw,1,\n"}, "only a whole job"),
        (MONDAY, {"shifts": "Machine,Days,From,To\nSaw,Often,06:00,14:00\n"}, "'Often' names no weekdays"),
        (MONDAY, {"shifts": "Machine,Pattern\nSaw,Early\nMill,Late\n"}, "seems to hold shifts"),
        (MONDAY, {"orders": "Job,When\nA,2027-03-04\nB,2027-03-05\n"}, r"due=\[When\]"),
        (None, {"orders": "Job,Link\nA,\nB,A\n"}, r"after=\[Link\]"),
        (MONDAY, {"more": "Machine,From,To\nSaw,2027-03-01 08:00,2027-03-01 12:00\n"}, "downtime=more"),
        (MONDAY, {"machines": "Machine,Hours per day\nSaw,8\nMill,16\n"}, "'Hours per day' seems to bear"),
        (None, {"more": ",Red,White\nRed,0,2\nWhite,1,0\n"}, "may hold changeovers"),
        (None, {"changeover_costs": ",A,B\nA,0,200\nB,100,0\n"}, "seem to be costs"),
        (None, {"routes": "Job,Machine,Duration\nA,M1+M2,3\nB,M1,2\n"}, "names two at once"),
        (None, {"machines": "Machine,Count\nSaw,2.5\nMill,1\n"}, "must be whole"),
        (None, {"changeovers": "From,To,Time\nRed,White,1\n"}, "needs one family"),
        (None, {"routes": "Job,Step,M1,M2\nA,1,3,0\nA,2,1,4\n"}, "--never 0"),
    ],
)
def test_doubts_stop_the_run(shop, origin, files, message):
    with refused(message):
        shop(origin, **files)


def test_the_two_text_formats_are_never_confused(tmp_path):
    def shop_of(text, name="shop.txt"):
        (tmp_path / name).write_text(text)
        return read(tmp_path / name)

    line = "3 1 1 3 2 1 2 3 4 1 2 5\n"  # As pairs it would be six operations.
    assert shop_of(f"2 5\n{line}{line}").operations[0] == [(0, 3), ((0, 2), (2, 4)), (1, 5)]
    assert shop_of("2 2\n1 1 0 5\n1 1 0 4\n").operations[0] == [(1, 1), (0, 5)]
    assert shop_of("2 3\n1 1 2 5\n1 1 2 4\n", "shop.fjs").operations[0] == [(1, 5)]
    with pytest.raises(InputError, match="both as a standard job shop and as a flexible one"):
        shop_of("2 3\n1 1 2 5\n1 1 2 4\n")
    with pytest.raises(InputError, match="line 4: job 3 does not hold"):
        shop_of(f"3 5 1.3\n{line}{line}{line[:-3]}")


def test_the_example_is_planned_checked_and_planned_again(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    brief = ["schedule", "orders.xlsx", "--strict", "--generations", "2", "--seed", "1"]
    assert (
        main(["example"]) == main([*brief, "--output", "plan.xlsx"]) == main(["check", "orders.xlsx", "plan.xlsx"]) == 0
    )
    assert read("orders.xlsx").reading["ignored"] == ["column 'Reason' of sheet 'Downtime'"]
    again = [*brief, "--start", "plan.xlsx", "--freeze", "2027-03-02 10:00"]
    assert main(again) == 0 and "stayed frozen" in capsys.readouterr().out
    assert main([*again, "--from", "2027-03-02 06:00"]) == 0 and "stayed frozen" in capsys.readouterr().out
