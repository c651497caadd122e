"""Changeovers, shifts and downtime are fields with parts, and their cells mean nothing else."""

import pytest
from saving import refused

from deap_alloc import read
from deap_alloc.cli import main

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


TWO = f"{ROUTES}B,Oven,1\n"
COLOURS = "Job,Machine,Duration (h),Family\nA,Press,3,Red\nB,Press,2,Blue\nC,Press,1,White\n"
MIDNIGHT = {"origin": "2027-03-01 00:00"}  # a Monday


def lines(text):
    return text.replace(" / ", "\n") + "\n"


def working(found, machine=0):
    """Return the hours of the first week in which a machine works."""
    edges = [0, *(min(168, edge) for span in found.downtime[machine] for edge in span), 168]
    return [(start, end) for start, end in zip(edges[::2], edges[1::2]) if start < end]


def doubts(found):
    return [doubt["heading"] for doubt in found.reading["doubts"]]


@pytest.mark.parametrize(
    ("shifts", "hours"),
    [
        ("Day,From,To / Mon-Tue,07:00,15:00 / Wed,00:00,00:00", [(7, 15), (31, 39)]),
        ("Day,From,To,From 2,To 2 / Mon,07:00,11:00,00:00,00:00 / Tue,7,11,12,13", [(7, 11), (31, 35), (36, 37)]),
        ("Days,From,To / Mon-Fri,00:00,00:00", [(0, 120)]),
        ("Days,From,To / Mon-Tue,07:00,15:00 / Wed,00:00,24:00", [(7, 15), (31, 39), (48, 72)]),
        ("Days,From,To,Working / Mon,07:00,15:00,yes / Tue,07:00,15:00,no", [(7, 15)]),
        ("Day,Type,From,To / Mon,Work,07:00,15:00 / Mon,Tea break,09:00,09:30", [(7, 9), (9.5, 15)]),
        ("Day,Name,From,To / Mon,Before lunch,7,11 / Mon,Lunch,11,12 / Mon,After lunch,12,15", [(7, 11), (12, 15)]),
        ("Shift,Mon,Tue,Wed,Thu / Day,08:00-17:00,,, / Lunch,12:00-13:00,,,", [(8, 12), (13, 17)]),
        ("Day,Type,From,To / Tue,Night,21:00,05:00 / Tue,Break,01:00,02:00", [(45, 49), (50, 53)]),
        ("Day,From,To,Break from,Break to / Sun,22:00,06:00,02:00,03:00", [(0, 2), (3, 6), (166, 168)]),
        ("Day,From,To,Break from,Break to / Mon,20:00,04:00,23:30,00:30", [(20, 23.5), (24.5, 28)]),
        ("Day,From,To,Break from,Break to / Mon,6.30,14.30,12.30,13.00", [(6.5, 12.5), (13, 14.5)]),
        ("Day,From,To,Break from,Break to / Mon,06:00,09:00,-,- / Tue,06:00,09:00,00:00,00:00", [(6, 9), (30, 33)]),
        ("Day,From,Break from,Break to,To / Mon,06:00,10:00,11:00,14:00", [(6, 10), (11, 14)]),
        ("Day,To,From,Break to,Break from / Mon,14:00,06:00,11:00,10:00", [(6, 10), (11, 14)]),
        ("Day,Hours,Lunch / Mon,06:00-14:00,10:00-11:00", [(6, 10), (11, 14)]),
        ("Day,Shift,From,To / Mon,Lunch,11:00,14:00 / Mon,Dinner,17:00,22:00", [(11, 14), (17, 22)]),
        ("Day,Hours / Mon,2-10 pm / Tue,6-2 pm", [(14, 22), (30, 38)]),
        ("Day,From,To / Mon,06:00,14:00 / Mon,12:00,20:00", [(6, 20)]),
        ("Weekday,Opens,Closes / Mon,07:00,15:00", [(7, 15)]),
        ("Machine,Mon,Sat / Press,07:00-15:00,08:00-12:00", [(7, 15), (128, 132)]),
        ("Day,From,To,Description / Mon,07:00,15:00,Production / Mon,15:00,16:00,Cleaning", [(7, 15)]),
    ],
)  # fmt: skip
def test_working_hours(shop, shifts, hours):
    found = shop(MIDNIGHT, shifts=lines(shifts))
    assert working(found) == hours and not doubts(found)


@pytest.mark.parametrize(
    ("shifts", "message"),
    [
        ("Day,From,To / Mon-Tue,07:00,15:00 / Wed-Sun,00:00,00:00", "'00:00-00:00' may be 24 hours, or none"),
        ("Day,From,To / Mon-Fri,8:00,4:30", "'8:00-4:30' lasts 20.5 hours"),
        ("Day,From,To / Mon-Fri,6.3,14.3", "'6.3' may be 06:30 or 06:18"),
        ("Day,From,To / Mon-Fri,0.25,0.5", "'0.25' is no time of day"),
        ("Day,From,To,Week / Mon,06:00,14:00,odd / Mon,14:00,22:00,even", "'Week' is not used"),
        ("Day,From,To,Valid from / Mon,6,14,2027-01-01 / Mon,14,22,2027-06-01", "'Valid from' is not used"),
        ("Day,From,To,Remark / Mon,06:00,14:00, / Mon,14:00,22:00,Press only", "'Remark' is not used"),
        ("Area,Day,From,To / East,Mon,06:00,14:00 / West,Mon,14:00,22:00", "'Area' is not used"),
        ("Machine,From,To / Press,2027-03-01 08:00,2027-03-03 09:00", "cannot be given by date"),
    ],
)
def test_unclear_working_hours(shop, shifts, message):
    with refused(message):
        shop(MIDNIGHT, shifts=lines(shifts))


def test_a_machine_with_its_own_shift_has_its_own_break(shop):
    shifts = (
        "Machine,Day,From,To,Break from,Break to / All,Mon,06:00,14:00,10:00,11:00 / Oven,Mon,06:00,18:00,12:00,13:00"
    )
    found = shop(MIDNIGHT, routes=TWO, shifts=lines(shifts))
    assert (working(found, 0), working(found, 1)) == ([(6, 10), (11, 14)], [(6, 12), (13, 18)])


@pytest.mark.parametrize("days", ["Mon-Tue", "Tue-Wed"])
def test_a_table_of_breaks_may_go_by_the_shift_or_by_the_calendar(shop, days):
    found = shop(MIDNIGHT, shifts="Days,From,To\nMon-Tue,22:00,06:00\n", breaks=f"Days,From,To\n{days},02:00,03:00\n")
    assert working(found) == [(22, 26), (27, 30), (46, 50), (51, 54)]


@pytest.mark.parametrize(
    ("stops", "spans"),
    [
        ("First day,Last day / 2027-03-02,2027-03-04", [(24, 96)]),
        ("Last service,From,To / 2026-01-05,2027-03-02,2027-03-04", [(24, 96)]),
        ("Date,Days / 2027-03-02,3", [(24, 96)]),
        ("Date,Hours / 2027-03-02,12:00-18:00", [(36, 42)]),
        ("Start date,Start time,End date,End time / 2027-03-02,08:00,2027-03-03,12:00", [(32, 60)]),
        ("Date,Time,Duration (h) / 2027-03-02,08:00,2", [(32, 34)]),
        ("From,Duration,Unit / 8,30,min / 10,2,h", [(8, 8.5), (10, 12)]),
        ("Asset,From,To / Oven,4,6", []),
        ("Machine,From,To / Oven,1,2 / ,4,6 / Press and Oven,8,9", [(4, 6), (8, 9)]),
        ("Machine,From,To,Status / Press,4,6,Cancelled / Press,8,9,Planned", [(8, 9)]),
        ("Machine,From,To,Status / Press,4,6,Postponed", []),
        ("Date,Closed / 2027-03-02,yes / 2027-03-04,no", [(24, 48)]),
        ("Dates,Name / 2027-03-02 to 2027-03-03,Fair / 2027-03-05,Feast", [(24, 72), (96, 120)]),
        ("Machine,Period / Press,2.3.2027-3.3.2027", [(24, 72)]),
        ("Machine,When / Press,2027-03-02 08:00-12:00", [(32, 36)]),
        ("Date,Name / 2-3 March 2027,Fair", [(24, 72)]),
    ],
)
def test_stops(shop, stops, spans):
    found = shop(MIDNIGHT, routes=TWO, downtime=lines(stops))
    assert list(found.downtime[0]) == spans and not doubts(found)


@pytest.mark.parametrize("anything", ["*", "Any", "all", "", "Everything else"])
def test_a_changeover_from_any_family_gives_way_to_a_named_one(shop, anything):
    rows = f"From,To,Time / Red,Blue,1 / {anything},Red,3 / {anything},Blue,4 / {anything},{anything},9"
    found = shop(routes=COLOURS, changeovers=lines(rows))
    assert found.families == ["Red", "Blue", "White"] and not doubts(found)
    assert found.changeover.tolist() == [[0, 1, 9], [3, 0, 9], [3, 4, 0]]


@pytest.mark.parametrize(
    ("table", "times"),
    [
        ("From,To,Time,Both ways / Red,Blue,1,yes / Blue,White,2,no", [[0, 1, 0], [1, 0, 2], [0, 0, 0]]),
        ("From,Red,Blue,White / Red,0,1,2 / Other,3,4,5", [[0, 1, 2], [3, 0, 5], [3, 4, 0]]),
        ("From,To,Press / Red,Blue,1 / Blue,White,2", [[0, 1, 0], [0, 0, 2], [0, 0, 0]]),
    ],
)
def test_layouts_of_changeovers(shop, table, times):
    found = shop(routes=COLOURS, changeovers=lines(table))
    assert found.changeover.reshape(3, 3).tolist() == times and not doubts(found)


@pytest.mark.parametrize(
    ("heads", "cells", "families"),
    [
        ("0,1,2 / ", "A2:C4", "312"),
        ("0,1,2 / ", "A2:C4", "201"),
        ("", "A1:C3", ["3.0", "1.0", "2.0"]),
        ("P,Q,R / ", "A2:C4", "RPQ"),
    ],
)
def test_a_matrix_without_names_for_its_rows_is_named_by_its_range(shop, heads, cells, families):
    routes = "Job,Machine,Hours,Kind\nA,Press,3,{}\nB,Press,2,{}\nC,Press,1,{}\n".format(*families)
    use = {"changeover": f"extra!{cells}", "family": "Kind"}
    found = shop({"use": use}, routes=routes, extra=lines(f"{heads}0,4,5 / 1,0,6 / 2,7,0"))
    assert found.changeover.tolist() == [[0, 4, 5], [1, 0, 6], [2, 7, 0]]
    assert found.family == [(2,), (0,), (1,)] and not doubts(found)


def test_a_group_of_machines_has_its_own_shifts_and_stops(shop):
    files = {
        "machines": "Machine,Department / Press,Cold / Oven,Hot",
        "shifts": "Department,Day,From,To / Cold,Mon,06:00,14:00 / Hot,Mon,14:00,22:00",
        "repairs": "Area,From,To / Cold,7,8 / All,13,15",
    }
    found = shop(MIDNIGHT, routes=TWO, **{name: lines(text) for name, text in files.items()})
    assert (working(found, 0), working(found, 1)) == ([(6, 7), (8, 13)], [(15, 22)]) and not doubts(found)


@pytest.mark.parametrize("after", ["", "\nChangeovers\nFrom,To,Time\nA,B,1\n"])
def test_a_block_of_repairs_may_be_empty(shop, after):
    found = shop(routes=f"Job,Machine,Hours,Due\nA,Press,2,9\nB,Press,1,4\n\nDowntime\nMachine,From,To\n{after}")
    assert found.jobs == ["A", "B"] and not any(found.downtime or ()) and not doubts(found)


def test_a_family_may_be_called_other(shop):
    found = shop(routes=COLOURS.replace("White", "Other"), changeovers="From,To,Time\nOther,Red,3\nRed,Blue,1\n")
    assert found.changeover.tolist() == [[0, 3, 0], [0, 0, 1], [0, 0, 0]]


def test_an_old_machine_has_current_changeovers(shop):
    own = {"Press changeovers": "From,To,Time\nA,B,1\n", "Old press changeovers": "From,To,Time\nA,B,7\n"}
    assert shop(routes=f"{ROUTES}B,Old press,1\n", **own).changeover[:, 0, 1].tolist() == [1, 7]


def test_changeovers_in_another_unit(shop):
    assert shop(changeovers="From,To,Time,Unit\nA,B,30,min\nB,A,2,h\n").changeover.tolist() == [[0, 0.5], [2, 0]]
    files = {"routes": ROUTES.replace(" (h)", ""), "changeovers": "From,To,Minutes\nA,B,30\n"}
    assert doubts(shop(**files)) == ["Minutes"]
    assert shop({"time_unit": "h"}, **files).changeover[0, 1] == 0.5


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"repairs": "Machine,From,To / Press;Ovne,4,6"}, "'Ovne' has no work.*is it 'Oven'"),
        ({"shifts": "Machine,Days,From,To / Pres,Mon,06:00,14:00"}, "'Pres' has no work.*is it 'Press'"),
        ({"changeovers": "Machine,From,To,Time / Owen,A,B,1"}, "'Owen' has no work"),
        ({"changeovers": "Changeovers: Owen / From,To,Time / A,B,1"}, "is it 'Oven'"),
        ({"machines": "Machine,Count / Presss,2 / Oven,1"}, "'Presss'.*is it 'Press'"),
        ({"routes": "Job,Hours / Pin,1 / Gear,2", "orders": "Job,Due / Pin,5 / Gaer,6"}, "is it 'Gear'"),
        ({"routes": COLOURS, "changeovers": "From,To,Time / Red,Blue,1 / Blue,White,3 / Blue,Rde,3"}, "is it 'Red'"),
        ({"routes": COLOURS, "changeovers": "From,To,Time / *,*,1 / Whit,Red,3 / Red,Whit,2"}, "is it 'Whit'"),
        ({"routes": COLOURS, "changeovers": "From,To,Time / Red,*,1 / *,Blue,3"}, "names both families"),
        ({"routes": COLOURS, "changeovers": "From,To,Time / Red,Blue,1 / ,White,3 / Blue,Red,2"}, "the family above"),
        ({"orders": "Job,Release,Material ETA / A,2027-03-01,2027-03-02 / B,,"}, "'Material ETA' seems to say when"),
        ({"orders": "Job,Due / A,2027-03-03 / B,16"}, "'16' is no date"),
        ({"repairs": "Date,Repeat / 2027-03-02,weekly"}, "'Repeat' is not used"),
        ({"holidays": "Date,Half day / 2027-03-02,yes / 2027-03-03,no"}, "'Half day' is not used"),
        ({"repairs": "Machine,From,To / All except Oven,4,6"}, "'All except Oven' is no name"),
        ({"overtime": "Date,From,To / 2027-03-02,15:00,19:00"}, "cannot be given by date"),
        ({"routes": COLOURS, "changeovers": "From,To,Time / Red,Blue,1 / Red+Blue,White,3"}, "several families"),
    ],
)  # fmt: skip
def test_slips_stop_the_run(shop, files, message):
    with refused(message):
        shop(MIDNIGHT, **{"routes": TWO} | {name: lines(text) for name, text in files.items()})


@pytest.mark.parametrize(
    ("files", "heading"),
    [
        ({"repairs": "Machine,From,To / Press 2,4,6"}, "Press 2"),
        ({"routes": "Job,Machine,Hours / A,VMC,1", "repairs": "Machine,From,To / HMC,4,6"}, "HMC"),
        ({"machines": "Machine,Count / Press,2 / Lathe,1"}, "Lathe"),
        ({"orders": "Job,Due / A,5 / B,6 / C,7"}, "C"),
        ({"orders": "Job,Due / A,5"}, "B"),
        ({"orders": "Job,Due / A,14:00 / B,16:00"}, "Due"),
        ({"orders": "Job,Due,Drawing approved / A,5,2027-03-02 / B,6,"}, "Drawing approved"),
        ({"changeovers": "From,To,Time / A,B,1 / A,Z,2"}, "Z"),
        ({"routes": COLOURS, "changeovers": "From,To,Time / *,Red,1 / *,Blue,2"}, "White"),
        ({"routes": COLOURS, "changeovers": "From/To,Red,Blue,White / Red,0,1,2 / Blue,,0,3 / White,,,0"}, ""),
        ({"shifts": "Days,From,To,Valid from / Mon,06:00,14:00,2027-04-01"}, "Valid from"),
        ({"repairs": "Date,Reason / 2027-03-02,New belt for the press"}, "Reason"),
        ({"routes": COLOURS, "changeovers": "From,To,Time / Red,Blue,1 / Blue,Red,2"}, "White"),
        ({"repairs": "Date,Hours / 2027-03-02,4"}, "Hours"),
        ({"repairs": "Date,From,To / 2027-03-02,8:00,4:00"}, "To"),
    ],
)
def test_what_matches_nothing_stays_in_doubt(shop, files, heading):
    assert doubts(shop(MIDNIGHT, **{name: lines(text) for name, text in files.items()})) == [heading]


@pytest.mark.parametrize("heading", ["Material date", "Stock avail.", "Kit ready on", "Earliest possible"])
def test_the_date_of_the_material_is_the_release(shop, heading):
    found = shop(MIDNIGHT, orders=f"Job,{heading},Due\nA,2027-03-03,2027-03-04\nB,,2027-03-04\n")
    assert found.release.tolist() == [48, 0] and found.due.tolist() == [96, 96]


@pytest.mark.parametrize("plan", [(",", ","), ("0,4", "4,11")])
def test_the_columns_of_a_plan_do_no_harm(shop, plan):
    found = shop(routes="Job,Time,Due,Start,End\nA,4,5,{}\nB,7,9,{}\n".format(*plan))
    assert found.due.tolist() == [5, 9] and not found.release.any() and not doubts(found)


def test_numbered_jobs_need_not_come_first_in_their_list(shop):
    files = {
        "routes": "Job,Machine,Hours\n71,Saw,5\n72,Saw,3\n",
        "changeovers": "From,To,Time\nRed,Blue,1\nBlue,Red,3\n",
    }
    found = shop({"use": {"weight": "Priority"}}, orders="Due,Family,Job,Priority\n9,Red,71,1\n5,Blue,72,2\n", **files)
    assert found.due.tolist() == [9, 5] and found.weight.tolist() == [1, 2]


def test_a_recipe_holds_a_file_to_its_tables_of_rules(shop, tmp_path):
    shifts, repairs = "Machine,Days,From,To\nAll,Mon,06:00,14:00\n", "Machine,From,To\nPress,7,8\n"
    shop(MIDNIGHT, shifts=shifts, repairs=repairs)
    options = MIDNIGHT | {"recipe": tmp_path / "weekly.txt"}
    main(
        [
            "read",
            *map(str, tmp_path.glob("*.csv")),
            "--from",
            MIDNIGHT["origin"],
            "--save-recipe",
            str(options["recipe"]),
        ]
    )
    assert working(shop(options, repairs="To,Machine,From\n8,Press,7\n10,Press,9\n")) == [(6, 7), (8, 9), (10, 14)]
    with refused("the recipe has .From. for the downtime from, but this file has .From., .From."):
        shop(options, breaks="From,To\n12:00,12:30\n")
    assert working(shop(options | {"ignore": "breaks"})) == [(6, 7), (8, 9), (10, 14)]
    for name in ("breaks", "repairs"):
        (tmp_path / f"{name}.csv").unlink()
    with refused("but this file has none"):
        shop(options)


@pytest.mark.parametrize("is_apart", [False, True])
def test_a_recipe_serves_weeks_with_and_without_repairs(shop, tmp_path, is_apart):
    def week(rows):
        repairs = f"Machine,From,To\n{rows}"
        return {"repairs": repairs} if is_apart else {"routes": f"{ROUTES}\nRepairs\n{repairs}"}

    def saved(rows):
        shop(**week(rows))
        main(["read", *map(str, tmp_path.glob("*.csv")), "--save-recipe", str(tmp_path / f"{len(rows)}.txt")])
        return {"recipe": tmp_path / f"{len(rows)}.txt"}

    assert not any(shop(saved("Press,4,6\n"), **week("")).downtime or ())
    options = saved("")
    with refused("If the file is right: --use 'downtime.from"):
        shop(options, **week("Press,4,6\n"))
    use = {"downtime.from": "[From]", "downtime.to": "[To]", "downtime.machine": "[Machine]"}
    assert shop(options | {"use": use}, **week("Press,4,6\n")).downtime == [((4, 6),)]


def test_the_beginning_may_stand_under_a_table(shop):
    routes = "Job,Step,Machine,Hours\n" + "".join(f"J{job},Op20,Saw,1\nJ{job},Op10,Press,2\n" for job in range(6))
    found = shop(routes=f"{routes}\nSchedule from,{MONDAY}\n\nShifts\nDays,From,To\nMon,06:00,14:00\n")
    assert found.downtime[0][0] == (8, 168) and [time for _, time in found.operations[0]] == [2, 1]
