"""Resources and steps with no machine: how they are stated and recounted, and that the engine carries them."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from deap import algorithms, tools

from deap_alloc import JobShop, make_toolbox, solve
from deap_alloc.errors import InputError

ANN, BOB, TWO = {"Ann": 1}, {"Bob": 1}, {"Crew": 2}
SHOP = JobShop(
    [
        [[(0, 3, ANN), (0, 4, BOB), (1, 5, BOB)], (None, 4), (1, 2, TWO)],
        [[(1, 2, ANN), (1, 2, BOB)], (0, 3, {"Crew": 1})],
        [(None, 2, TWO), [(0, 2, ANN), (None, 6)]],
    ],
    resources={"Ann": {"capacity": [[0, 1], [4, 0], [6, 1]]}, "Bob": {}, "Crew": {"capacity": [[0, 2], [9, 3]]}},
)
BEST = 9  # the first job's quickest route
QUICK = {"generations": 3, "population": 6, "seed": 1}


@pytest.mark.parametrize(
    ("step", "resources", "message"),
    [
        ((0, 1, ANN), None, "J1, operation 1: there is no resource 'Ann'; declare it"),
        ((0, 1, ANN), {"Bob": {}}, "the resources are Bob"),
        ((0, 1, {"Ann": -1}), {"Ann": {}}, "the amount of Ann"),
        ((0, 1, "Ann"), {"Ann": {}}, "may end with {resource: amount}"),
        ((0, 1), ["Ann"], "resources: must be like"),
        ((0, 1), {"Ann": 2}, "resource Ann: must be like"),
        ((0, 1), {"Ann": {"count": 2}}, "unknown key 'count'"),
        ((0, 1), {"Ann": {"capacity": -1}}, "capacity of resource Ann"),
        ((0, 1), {"Ann": {"capacity": [[5, 1], [2, 0]]}}, "cannot be before that of the step before"),
        ((0, 1), {"Ann": {"capacity": [3]}}, "a list of .from, count. steps"),
    ],
    ids=str,
)
def test_a_bad_field_is_refused_with_its_place(step, resources, message):
    with pytest.raises(InputError, match=message):
        JobShop([[step]], resources=resources)


def test_an_operation_pauses_for_its_machine_and_for_its_operator():
    shift = {"Ann": {"capacity": [[1, 1], [3, 0], [6, 1]]}}
    shop = JobShop([[(0, 5, ANN)]], resources=shift, downtime=[[(5, 8)]])
    assert shop.check([[1]]) == (11, [])  # It works from 1 to 3, and from 8 on.
    assert shop.check([[0]]).broken == ["operation 1 of J1 starts at 0, while there is no Ann (0 to 1)"]


def test_an_operator_is_free_while_the_machine_is_down_or_changed_over():
    operations = [[(0, 4, ANN)], [(1, 3, ANN)]]
    paused = JobShop(operations, resources={"Ann": {}}, downtime=[[(2, 5)], []])
    assert paused.check([[0], [2]]) == (7, [])
    assert "at 5, 2 of Ann is in use and there is 1" in paused.check([[0], [3]]).broken[0]
    changed = JobShop(operations, resources={"Ann": {}}, family=0, changeover=[[4]], initial_family=[None, 0])
    assert changed.check([[0], [4]]) == (7, [])


def test_amounts_must_fit_each_step_of_the_capacity():
    operations = [[(None, 4, TWO)], [(None, 4, {"Crew": 0.5})], [(None, 9, {"Crew": 0})]]
    shop = JobShop(operations, resources={"Crew": {"capacity": [[0, 2.5], [5, 2], [20, 0]]}})
    assert shop.check([[1], [0], [0]]) == (9, [])
    assert shop.check([[2], [2], [0]]).broken == [
        "at 5, 2.5 of Crew is in use and there is 2: operation 1 of J1 and operation 1 of J2"
    ]
    assert shop.check([[0], [0], [12]]).broken == ["operation 1 of J3 never ends: there is no Crew from 20 on"]


def test_a_frozen_operation_keeps_its_operator():
    shop = JobShop([[[(0, 2, ANN), (0, 1, BOB)]] * 2], resources={"Ann": {}, "Bob": {}})
    plan = {"starts": [[0, 2]], "modes": [[0, 0]]}
    broken = shop.frozen(plan, 1).check(plan | {"modes": [[1, 0]]}).broken
    assert broken == ["operation 1 of J1 takes other resources, though it is frozen"]
    result = solve(shop, start=plan, freeze=1, **QUICK)
    assert (result.objective, result.modes) == (3, [[0, 1]])
    assert [(move["old_resources"], move["resources"]) for move in result.moved] == [("Ann", "Bob")]
    with pytest.raises(InputError, match="2 alternatives have that machine, so the plan needs `modes`"):
        shop.check({"starts": [[0, 2]], "assigned": [[0, 0]]})


@pytest.mark.parametrize("algorithm", ["ga", "pso", "sequential", "embedded", "combined"])
@pytest.mark.parametrize("paper", [False, True])
def test_each_algorithm_gives_a_legal_schedule(algorithm, paper):
    result = solve(SHOP, algorithm=algorithm, paper=paper, workers=1, **QUICK)
    assert SHOP.check(result.starts) == (result.objective, []) and result.objective >= BEST


def bobs_work(plan):
    return (plan.modes[0][0] > 0) + plan.modes[1][0]


def test_a_users_functions_see_and_steer_the_modes():
    limits = {"max_evaluations": 300, "seed": 1, "workers": 1}
    assert bobs_work(solve(SHOP.replace(extra_cost=lambda plan: -50 * bobs_work(plan)), **limits).starts) == 2
    result = solve(SHOP.replace(constraint=bobs_work), **limits)
    assert bobs_work(result.starts) == 0 and not SHOP.check(result.starts).broken


def test_a_users_function_can_order_steps_with_no_machine():
    shop = JobShop([[(None, time, ANN)] for time in (1, 2, 3, 4)], resources={"Ann": {}})
    result = solve(shop.replace(extra_cost=lambda plan: np.dot([1, 4, 9, 16], plan)[0]), max_evaluations=200, seed=1)
    assert result.starts == [[9], [7], [4], [0]]


def test_workers_copies_and_checkpoints_give_the_same_schedule(tmp_path):
    shop = SHOP.replace(objective="flow_time")
    first = solve(shop, workers=1, **QUICK)
    with ThreadPoolExecutor(2) as pool:
        mapped = solve(pickle.loads(pickle.dumps(shop)), map=pool.map, **QUICK)
    solve(shop, checkpoint=tmp_path / "run", workers=1, **QUICK | {"generations": 1})
    resumed = solve(shop, checkpoint=tmp_path / "run", workers=2, **QUICK)
    for other in (mapped, resumed, pickle.loads(pickle.dumps(first))):
        assert (other.starts, other.starts.modes) == (first.starts, first.modes)
    with pytest.raises(InputError, match="another problem"):
        solve(shop.replace(resources={**shop.resources, "Bob": {"capacity": 2}}), checkpoint=tmp_path / "run", **QUICK)


def test_a_stock_loop_of_deap_runs():
    toolbox, best = make_toolbox(SHOP), tools.HallOfFame(1)
    algorithms.eaSimple(toolbox.population(6), toolbox, 0.6, 0.4, 3, halloffame=best, verbose=False)
    assert SHOP.check(toolbox.decode(best[0])) == (best[0].fitness.values[0], [])


def test_a_huge_capacity_is_not_passed_by_one():
    shop = JobShop([[(0, 3, {"Gas": 10**9})], [(1, 3, {"Gas": 1})]], resources={"Gas": {"capacity": 10**9}})
    assert shop.check([[0], [0]]).broken and solve(shop, **QUICK).objective == 6
