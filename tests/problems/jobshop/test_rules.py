"""A shop with alternatives, due dates, changeovers, downtime and assemblies: its fields, its recount and its plans."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

from benchmarks.instances import generate
from benchmarks.small_shops import enumerated, with_rules
from deap_alloc import JobShop, make_toolbox, solve
from deap_alloc.chromosome import Layout, random_genes
from deap_alloc.errors import InputError
from deap_alloc.io.keywords import keywords_of
from deap_alloc.output.pictures import picture
from deap_alloc.output.terminal import summary
from deap_alloc.output.view import shown
from deap_alloc.problems.jobshop.charts import close_ups
from deap_alloc.problems.jobshop.view import ShopView

OPERATIONS = [[[(0, 4), (1, 6)], (1, 2)], [(0, 3)], [(1, 1)]]
RULES = {
    "release": [0, 1, 0],
    "due": [8, None, 12],
    "weight": [2, 1, 3],
    "family": [0, 1, 0],
    "changeover": [[0, 2], [1, 0]],
    "initial_family": [1, None],
    "downtime": [[(3, 5), (8, 9)], []],
    "after": [[], [], [1]],
}
SHOP = JobShop(OPERATIONS, **RULES)
# M0 changes over until 1, works until 7 with a pause, changes over until 10 with another, and works until 13.
PLAN = {"starts": [[1, 7], [10], [13]], "assigned": [[0, 1], [0], [1]]}


@pytest.mark.parametrize(("objective", "value"), [("tardiness", 2 * 1 + 3 * 2), ("makespan", 14), ("flow_time", 72)])
def test_each_objective_is_recounted(objective, value):
    assert SHOP.replace(objective=objective).check(PLAN) == (value, [])


def test_the_result_describes_the_plan():
    details = SHOP.describe(PLAN)
    assert (details["ends"], details["makespan"], details["late"]) == ([[7, 9], [13], [14]], 14, [1, 0, 2])


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"starts": [[0, 7], [10], [13]]}, "before the changeover of M0 ends at 1"),
        ({"starts": [[1, 6], [10], [13]]}, "before operation 1 of J1 ends at 7"),
        ({"starts": [[1, 7], [9], [13]]}, "before the changeover of M0 ends at 10"),
        ({"starts": [[1, 7], [10], [12]]}, "before J2 ends at 13"),
        ({"starts": [[4, 10], [12], [15]]}, "while M0 is down (3 to 5)"),
        ({"starts": [[6, 11], [0], [13]]}, "before its release at 1"),
        ({"assigned": [[0, 1], [0], [0]]}, "is on M0, which cannot do it"),
        ({"starts": [[1, 7], [10], None]}, "job J3 is not in the schedule"),
    ],
)
def test_each_broken_rule_is_named(change, rule):
    assert rule in SHOP.check(PLAN | change).broken[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"operations": [[[(0, 4), (0, 6)]], [(0, 3)], [(1, 1)]]}, "J1, operation 1 is 0; it stands twice"),
        ({"release": [0, -1, 0]}, "release of job J2 is -1"),
        ({"due": [1, 2]}, "due has 2 entries"),
        ({"objective": "lateness"}, "not one of makespan"),
        ({"due": None, "objective": "tardiness"}, "needs due times"),
        ({"family": None}, "family is missing"),
        ({"family": [0, 2, 0]}, "family of job J2 is 2"),
        ({"family": [[0], 1, 0]}, "one for each of its 2 operations"),
        ({"changeover": [[0, 2], [1]]}, "has 1 entries"),
        ({"changeover": [0, 2]}, "families x families"),
        ({"initial_family": [5, None]}, "initial_family of M0 is 5"),
        ({"downtime": [[(5, 3)], []]}, "downtime of M0: the end of span 1 is 3"),
        ({"downtime": [(3, 5), (8, 9)]}, "downtime of M0: must be a list"),
        ({"after": [[2], [0], [1]]}, "waits for"),
        ({"after": [[], [], ["J9"]]}, "after of job J3 is 'J9'"),
        ({"origin": "2027-03-01"}, "needs the durations' unit"),
    ],
)
def test_bad_fields_are_named(change, message):
    with pytest.raises(InputError, match=message):
        SHOP.replace(**change)


def test_a_shop_survives_json_pickle_and_assignment():
    twins = [JobShop(**json.loads(json.dumps(keywords_of(SHOP)))), pickle.loads(pickle.dumps(SHOP)), SHOP.replace()]
    assert {twin.fingerprint() for twin in twins} == {SHOP.fingerprint()}
    twins[2].due = [9, None, 14]
    assert twins[2].check(PLAN) == (0, []) and twins[2].fingerprint() != SHOP.fingerprint()


def test_labels_are_matched():
    frame = pd.DataFrame([[0, 1], [2, 0]], index=["b", "a"], columns=["b", "a"]).loc[["a", "b"]]
    given = {"due": pd.Series({"J3": 12, "J2": None, "J1": 8}), "family": pd.Series({"J2": "b", "J1": "a", "J3": "a"})}
    shop = SHOP.replace(**given, changeover=frame, initial_family=pd.Series({"M1": None, "M0": "b"}))
    assert shop.fingerprint() == SHOP.fingerprint()


@pytest.mark.parametrize("seed", range(12))
def test_every_chromosome_is_legal_and_evaluated_as_recounted(seed):
    shop = JobShop(**with_rules(seed, jobs=7, longest=4))
    toolbox = make_toolbox(shop, paper=True)
    for draw in range(10):
        individual = toolbox.individual()
        individual[:] = random_genes(individual.layout, draw)
        plan = toolbox.decode(individual)
        assert shop.check(plan) == (*toolbox.evaluate(individual), [])
        again = toolbox.decode(toolbox.encode(plan))
        assert (again, again.assigned) == (plan, plan.assigned)


@pytest.mark.parametrize("algorithm", ["ga", "pso", "sequential", "embedded", "combined"])
def test_the_seed_fixes_the_plan_on_any_workers(algorithm):
    shop = JobShop(**with_rules(4, jobs=14, longest=4))
    first, second = (solve(shop, algorithm=algorithm, generations=3, population=4, seed=2, workers=n) for n in (1, 2))
    assert (first.starts, first.assigned) == (second.starts, second.assigned)


def test_a_checkpoint_resumes_to_the_same_plan(tmp_path):
    shop, options = JobShop(**with_rules(4, jobs=14, longest=4)), {"generations": 4, "population": 4, "seed": 2}

    def interrupt(share, *_):
        if share == 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(shop, checkpoint=tmp_path / "run", progress=interrupt, **options)
    assert solve(shop, checkpoint=tmp_path / "run", **options).starts == solve(shop, **options).starts


def test_a_users_functions_see_the_machines():
    shop = SHOP.replace(constraint=lambda plan: 1 - plan.assigned[0][0], extra_cost=lambda plan: plan[1][0])
    result = solve(shop, generations=3, seed=1)
    assert result.assigned[0][0] == 1 and shop.check(result.starts) == (result.objective, [])


def test_among_punctual_schedules_the_shortest_is_taken():
    keywords = with_rules(4, jobs=4, longest=2) | {"objective": "tardiness", "due": 1000}
    result = solve(shop := JobShop(**keywords), seed=1)
    assert (result.status, result.objective) == ("optimal", 0)
    assert result.makespan == enumerated(shop.replace(objective="makespan"))


@pytest.mark.parametrize("seed", range(12))
def test_replanning_is_optimal_for_what_is_left(seed):
    shop, until = JobShop(**with_rules(seed)), 3 + seed
    old = shop.decode(random_genes(Layout.of(shop.segments), seed))
    result = solve(shop, start=old, freeze=until, generations=4, population=2, seed=1)
    assert (result.status, result.objective) == ("optimal", enumerated(shop, old, until))
    was, now = np.concatenate(old), np.concatenate(result.starts)
    assert np.array_equal(was[was < until], now[now < until]) and np.array_equal(was < until, now < until)


@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_a_rush_order_and_a_breakdown(tmp_path, suffix):
    shop = JobShop([[(0, 4), (1, 2)], [[(0, 3), (1, 5)]], [(1, 1)]], ["A", "B", "Gone"], due=[6, 7, 99])
    solve(shop, seed=1, output=(old := tmp_path / f"old.{suffix}"))
    operations = [[(1, 1)], *shop.operations[:2]]
    now = JobShop(operations, ["Rush", "A", "B"], due=[4, 6, 7], downtime=[[(2, 5)], []])
    result = solve(now, start=old, freeze=2, seed=1)
    assert result.starts[1][0] == 0 and result.ends[1][0] == 7 and result.starts[0] == [2]
    assert {
        "job": "Rush",
        "operation": 1,
        "machine": "M1",
        "start": 2,
        "old_machine": None,
        "old_start": None,
    } in result.moved
    notes = " ".join(ShopView(result).notes())
    assert "no longer has Gone" in notes and "1 new" in notes


def test_a_past_that_breaks_a_rule_is_refused():
    with pytest.raises(InputError, match=r"before 8, operation 2 of J1 starts at 7, before operation 1 of J1 ends"):
        solve(SHOP.replace(downtime=[[(2, 6)], []]), start=PLAN, freeze=8)
    with pytest.raises(InputError, match="a date needs `origin`"):
        solve(SHOP, start=PLAN, freeze="2027-03-01")


def test_a_crowded_schedule_is_shown_day_by_day():
    shop = JobShop(**generate("floor-40x4-s1"), origin="2027-03-01 06:00", time_unit="min")
    view = ShopView(solve(shop, generations=0, population=2, seed=1))
    assert close_ups(view.recount)[1:3] == [(1440, 2400), (2880, 3840)]
    drawing = picture(view.close_ups()[1:2], "svg").decode()
    assert "From Tue 02 Mar 06:00 to Tue 02 Mar 22:00" in drawing and drawing.count(">J") > 20
    assert "2027-03-01 06:" in summary(view, 80, 24)


def test_the_view_says_what_held_a_late_job(tmp_path):
    shop = SHOP.replace(origin="2027-03-01 06:00", time_unit="h")
    result = solve(shop, start=PLAN, freeze="2027-03-02", seed=1, report=tmp_path / "page.html")
    late = next(table for table in ShopView(result).tables() if table.title == "Late jobs")
    assert [list(map(shown, row)) for row in late.rows] == [
        ["J3", "2027-03-01 18:00", "2027-03-01 20:00", "2 h", "3", "it waited 13 h for job J2"],
        [
            "J1",
            "2027-03-01 14:00",
            "2027-03-01 15:00",
            "1 h",
            "2",
            "M0 was down for 2 h and it waited 1 h for changeovers on M0",
        ],
    ]
    assert "Due dates" in (tmp_path / "page.html").read_text()
