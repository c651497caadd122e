"""Plan files, work lists and charts of a shop with resources, and what held its jobs."""

import json

import openpyxl
import pytest

from deap_alloc import JobShop, solve
from deap_alloc.errors import InputError
from deap_alloc.output.pictures import picture
from deap_alloc.output.terminal import summary
from deap_alloc.problems.jobshop.availability import Availability
from deap_alloc.problems.jobshop.check import Recount
from deap_alloc.problems.jobshop.plan_file import StartsFile
from deap_alloc.problems.jobshop.view import ShopView

ANN, BOB = {"Ann": 1}, {"Bob, Jr": 1}
STAFF = {"Ann": {}, "Bob, Jr": {}, "Jig": {"capacity": 2}}
ROUTES = [
    [[(0, 3, ANN | {"Jig": 2}), (0, 4, BOB | {"Jig": 2})], [(None, 2), (None, 5)]],
    [[(1, 2, ANN), (1, 2, BOB), (0, 9)]],
]
SHOP = JobShop(ROUTES, machines=["Saw", "Mill"], resources=STAFF)
PLAN = {"starts": [[0, 4], [3]], "modes": [[1, 1], [0]]}
HEAD = "job,operation,machine,operator,start\n"


def fixed(shop, plan, **files):
    """Return the result that has this plan."""
    return solve(shop, start=plan, freeze=10_000, generations=0, population=2, seed=1, workers=1, **files)


def read_plan(path, text, shop=SHOP):
    path.write_text(text)
    return StartsFile().plan_from(path, shop)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
def test_a_plan_file_keeps_the_modes_and_follows_the_names(tmp_path, suffix):
    fixed(SHOP, PLAN, output=(path := tmp_path / f"plan.{suffix}"))
    assert StartsFile().plan_from(path, SHOP).modes == PLAN["modes"]
    routes = [[ROUTES[0][0][::-1], ROUTES[0][1]], [ROUTES[1][0][::-1]]]
    changed = JobShop(routes[::-1], ["J2", "J1"], SHOP.machines, resources=dict(reversed(STAFF.items())))
    assert StartsFile().plan_from(path, changed).modes == [[2], [0, 1]]


@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_an_operator_who_has_left_matters_only_in_the_frozen_past(tmp_path, suffix):
    fixed(SHOP, PLAN, output=(path := tmp_path / f"plan.{suffix}"))
    now = SHOP.replace(operations=[ROUTES[0], [(1, 2, BOB)]])
    (move,) = (move for move in solve(now, start=path, freeze=1, generations=1, seed=1).moved if move["job"] == "J2")
    assert (move["old_resources"], move["resources"], move["start"]) == ("Ann", "Bob, Jr", 4)
    with pytest.raises(InputError, match="before 4, operation 1 of J2 on Mill cannot be done with 'Ann', only with"):
        solve(now, start=path, freeze=4)


def test_a_planner_names_the_operator(tmp_path):
    path, rest = tmp_path / "plan.csv", "J1,2,,,4\nJ2,1,Saw,,4\n"
    assert read_plan(path, f"{HEAD}J1,1,Saw,ann,0\n{rest}").modes == [[0, 0], [2]]
    assert read_plan(path, f'{HEAD}J1,1,Saw,"Jig + Bob, Jr",0\n{rest}').modes == [[1, 0], [2]]
    with pytest.raises(InputError, match=r"J1 on Saw has a choice of resources; .* 'Ann, Jig \(2\)' and 'Bob"):
        read_plan(path, f"{HEAD}J1,1,Saw,,0\n{rest}")
    with pytest.raises(InputError, match="cannot be done with 'Cy'"):
        read_plan(path, f"{HEAD}J1,1,Saw,Cy,0\n{rest}")
    with pytest.raises(InputError, match="the machine is blank"):
        read_plan(path, f"{HEAD}J1,1,,Ann,0\n{rest}")


def test_in_a_result_of_the_same_shop_the_modes_count(tmp_path, caplog):
    keys, path = fixed(SHOP, PLAN).to_dict(), tmp_path / "plan.json"
    assert keys["resources"] == [[{"Bob, Jr": 1, "Jig": 2}, {}], [ANN]]
    assert read_plan(path, json.dumps(keys | {"modes": [[0, 0], [0]]})).modes == [[0, 0], [0]]
    assert "By its mode, operation 1 of J1 takes Ann, Jig (2)" in caplog.text
    assert read_plan(path, json.dumps(keys | {"modes": None})).modes == [[1, 0], [0]]
    with pytest.raises(InputError, match="resources of job J2: must be"):
        read_plan(path, json.dumps(keys | {"modes": None, "resources": [[ANN, {}], ["Ann"]]}))


def test_each_resource_has_a_work_list_and_a_load(tmp_path):
    result = fixed(SHOP, PLAN, output=tmp_path / "plan.xlsx", report=tmp_path / "page.html")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert [row[:7] for row in book["Work by resource"].values][1:3] == [
        ("Ann", "J2", 1, "Mill", 3, 5, 2),
        ("Ann", "Total", None, None, None, None, 2),
    ]
    assert list(book["Resources"].values)[3] == ("Jig", 8, 18, pytest.approx(8 / 18))
    assert (
        "With Ann" in summary(ShopView(result), 80, 40) and "Work by resource" in (tmp_path / "page.html").read_text()
    )
    drawing = picture([ShopView(result).charts()["gantt"]], "svg").decode()
    assert all(text in drawing for text in ("No machine", "up to 2", "blue is in use"))


def test_a_shop_with_no_machine_at_all_has_every_output(tmp_path):
    shop = JobShop([[(None, 3), (None, 1)], [(None, 2)]], due=3)
    result = fixed(shop, [[0, 3], [0]], output=tmp_path / "plan.csv", report=tmp_path / "page.html")
    assert shop.check(StartsFile().plan_from(tmp_path / "plan.csv", shop)) == (1, [])
    assert "operation 1 took 3 outside" in summary(ShopView(result), 200, 40)


def nights(days, but=()):
    """Return the time off, in hours, around 16 working hours from Monday to Friday."""
    working = [day for day in range(days) if day % 7 < 5 and day not in but]
    return [(24 * day + 16, 24 * following) for day, following in zip(working, [*working[1:], days])]


def shift(start, but=()):
    days = [day for day in range(28) if day % 7 < 5 and day not in but]
    return {"capacity": [step for day in days for step in ((24 * day + start, 1), (24 * day + start + 8, 0))]}


@pytest.mark.parametrize(
    ("downtime", "stops"),
    [
        ([nights(28)], []),
        ([[*nights(28), (34, 54)]], [34, 40, 48, 54]),  # across a night
        ([nights(28, but=[2]), nights(28)], [48, 64]),
        ([nights(28, but=[2]), nights(28, but=[2])], []),  # a holiday
        ([nights(9), nights(9)], []),  # with only one weekend
        ([[(0, 30), (40, 70)]], [0, 30, 40, 70]),
    ],
    ids=["weeks", "breakdown", "lost day", "holiday", "short", "no pattern"],
)
@pytest.mark.parametrize("hour", [1, 60, 1 / 24])
def test_time_off_is_told_from_stops(downtime, stops, hour):
    spans = [[(start * hour, end * hour) for start, end in each] for each in downtime]
    shop = JobShop([[(0, 100 * hour)]], downtime=spans, time_unit="d" if hour < 1 else None)
    found = Availability(Recount(shop, shop.schedule([[0]]))).machines[0]
    assert (found.stops / hour).tolist() == pytest.approx(stops)


WEEKS = {"downtime": [nights(28)] * 2}
TURNS = {"resources": {"Ann": shift(0), "Bob, Jr": shift(8)}}
EITHER = [(0, 4, ANN), (0, 4, BOB)]


@pytest.mark.parametrize(
    ("routes", "starts", "fields", "held"),
    [
        ([[(0, 4)], [(0, 80)]], [168, 0], WEEKS, "it queued 80 h for M0 and time off took 88 h"),
        ([[(0, 4)]], [168], WEEKS | {"release": 112}, "its material came too late (112) and time off took 56 h"),
        ([[(0, 4)]], [26], {"downtime": [[*nights(28), (0, 26)]]}, "M0 was down for 18 h and time off took 8 h"),
        ([[(0, 4, ANN)], [(1, 6, ANN)]], [6, 0], {"resources": STAFF}, "it waited 6 h for Ann to be free"),
        (
            [[EITHER]],
            [6],
            TURNS | {"release": 6, "due": 10},
            "it waited 8 h for the shift of Ann and time off took 8 h",
        ),
        ([[(0, 4, ANN)]], [24], {"resources": {"Ann": shift(0, [0])}}, "Ann was not available for 8 h and time off"),
        ([[(0, 17)]], [0], WEEKS | {"due": 20}, "its 17 h of work cannot fit in the working hours and time off took 8"),
    ],
    ids=["queue", "material", "breakdown", "taken", "shift", "absent", "night"],
)
def test_what_held_a_job(routes, starts, fields, held):
    shop = JobShop(routes, time_unit="h", **{"due": [8, None][: len(routes)]} | fields)
    result = fixed(shop, {"starts": [[start] for start in starts], "modes": [[0]] * len(starts)})
    late = next(table for table in ShopView(result).tables() if table.title == "Late jobs")
    assert late.rows[0][-1].startswith(held)
