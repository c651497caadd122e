"""Changeovers, shifts and downtime are fields with parts, and their cells mean nothing else."""

import pytest
from saving import refused

from deap_alloc import read

MONDAY = "2027-03-01 06:00"
ROUTES = "Job,Machine,Duration (h)\nA,Press,3\nB,Press,2\n"


@pytest.fixture
def shop(tmp_path):
    def written(options=None, **files):
        for name, text in ({"routes": ROUTES} | files).items():
            (tmp_path / f"{name}.csv").write_text(text)
        return read(sorted(tmp_path.glob("*.csv")), **options or {})

    return written


def test_repairs_of_one_machine_name_no_machines(shop):
    found = shop({"strict": True}, repairs="Machine,From,To\nPress,4,6\nPress,30,31\nPress,40,42\n")
    assert found.machines == ["Press"] and found.downtime == [((4, 6), (30, 31), (40, 42))]
    assert found.reading["used"]["downtime"] == {"formula": "[repairs]", "source": "repairs!A2:C4"}
    assert list(found.reading["used"]) == ["job", "machine", "duration", "downtime"]


def test_shifts_of_one_machine_name_no_machines(shop):
    found = shop({"origin": MONDAY}, shifts="Machine,Days,From,To\nPress,Mon,06:00,10:00\nPress,Tue,07:00,09:00\n")
    assert found.machines == ["Press"] and found.downtime[0][:2] == ((4, 25), (27, 168))


def test_changeovers_of_one_machine_name_no_machines(shop):
    found = shop(changeovers="Machine,From,To,Time\nPress,A,B,7\nPress,B,A,2\n")
    assert found.machines == ["Press"] and found.changeover.reshape(2, 2).tolist() == [[0, 7], [2, 0]]


def test_a_cancelled_repair_leaves_its_machine(shop):
    routes = f"{ROUTES}B,Oven,1\n"
    found = shop(routes=routes, repairs="Machine,From,To,Status\nPress,4,6,Cancelled\nOven,1,2,Confirmed\n")
    assert found.machines == ["Press", "Oven"] and found.downtime == [(), ((1, 2),)]


def test_a_holiday_that_is_closed_counts(shop):
    assert shop({"origin": MONDAY}, holidays="Date,Shop\n2027-03-02,Closed\n").downtime == [((18, 42),)]


def test_a_list_of_machines_may_hold_their_shifts(shop):
    found = shop({"origin": MONDAY}, machines="Machine,Count,Days,From,To\nPress,2,Mon-Fri,06:00,14:00\n")
    assert found.machines == ["Press #1", "Press #2"] and found.downtime[1][0] == (8, 24)


def test_a_table_is_named(shop):
    assert shop({"use": {"downtime": "extra"}}, extra="Machine,From,Minutes\nPress,4,90\n").downtime == [((4, 5.5),)]
    with refused("found no such table called 'other'"):
        shop({"use": {"downtime": "other"}})


@pytest.mark.parametrize("name", ["repairs", "extra"])
def test_each_part_may_be_stated(shop, name):
    use = {"downtime.machine": "Asset", "downtime.from": "Off", "downtime.to": "[Back]"}
    found = shop({"use": use}, **{name: "Asset,Back,Off\nPress,6,4\nPress,9,8\n"})
    assert found.downtime == [((4, 6), (8, 9))]
    assert found.reading["used"]["downtime.to"]["formula"] == "[Back]"


def test_a_stated_part_leaves_other_tables_their_own(shop):
    options = {"origin": MONDAY, "use": {"downtime.to": "Back"}}
    found = shop(options, repairs="Machine,From,Back\nPress,4,6\n", holidays="From,To\n2027-03-02,2027-03-03\n")
    assert found.downtime == [((4, 6), (18, 66))]


def test_a_changeover_may_be_worked_out(shop):
    use = {"changeover.time": "([Strip] + [Mount]) / 60"}
    found = shop({"use": use}, changeovers="From,To,Strip,Mount\nA,B,30,60\nB,A,10,20\n")
    assert found.changeover.tolist() == [[0, 1.5], [0.5, 0]]


def test_a_title_names_the_machine(shop):
    found = shop(routes=f"{ROUTES}B,Oven,1\n", changeovers="Changeovers: Oven (min)\nFrom/To,A,B\nA,0,30\nB,60,0\n")
    assert found.changeover.tolist() == [[[0, 0], [0, 0]], [[0, 0.5], [1, 0]]]


def test_breaks_by_weekday(shop):
    found = shop({"origin": MONDAY}, breaks="Machine,Mon,Tue,Wed,Thu\nPress,12:00-13:00,off,,08:00-09:00\n")
    assert found.downtime[0][:2] == ((6, 7), (74, 75))


def test_a_part_that_is_not_found(shop):
    with refused("no such table with a column 'Gone'"):
        shop({"use": {"downtime.to": "Gone"}}, repairs="Machine,From,To\nPress,4,6\n")


def test_a_part_may_share_its_heading_with_the_durations(shop):
    routes = "Job,Step,Machine,Time\nA,1,Press,3\nB,1,Press,2\n"
    found = shop({"use": {"duration": "[Time] * 2"}}, routes=routes, changeovers="From,To,Time\nA,B,1\nB,A,5\n")
    assert found.operations == [[(0, 6)], [(0, 4)]] and found.changeover.tolist() == [[0, 1], [5, 0]]


def test_a_break_on_one_weekday(shop):
    assert shop({"origin": MONDAY}, breaks="Mon,Tue,Wed,Thu,Fri\n,12:00-13:00,,,\n").downtime[0][0] == (30, 31)


def test_each_column_of_changeovers_may_have_its_unit(shop):
    assert shop(changeovers=",A,B\nA,,15 min\nB,2 h,\n").changeover.tolist() == [[0, 0.25], [2, 0]]


def test_a_cancelled_order_of_a_routed_product(shop):
    routes = "Product,Machine,Duration\n70,Press,3\n70,Oven,4\n80,Oven,2\n"
    orders = "Order,Product,Status\nK1,70,Open\nK2,80,Cancelled\nK3,70,Open\n"
    assert shop({"strict": True}, routes=routes, orders=orders).jobs == ["K1", "K3"]
