"""With `on_error="skip"`, a call that fails only rules its plan out."""

import zlib
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from black_boxes import EACH_WAY, PLANT, Recorded, Simulation, ending, plan_of, solved, squares, true_cost
from deap import algorithms as stock
from trials import answer

from deap_alloc import solve
from deap_alloc.errors import InputError

EACH_FAULT = pytest.mark.parametrize("fault", ["raise", "nan", "inf", "-inf"])


def is_cursed(plan, one_in=5):
    return zlib.crc32(plan if isinstance(plan, bytes) else np.ravel(plan).tobytes()) % one_in == 0


class Faulty:
    def __init__(self, fault="raise", function=squares, one_in=5):
        self.fault, self.function, self.one_in = fault, function, one_in

    def __call__(self, plan):
        if not is_cursed(plan, self.one_in):
            return self.function(np.asarray(plan))
        if self.fault == "raise":
            raise KeyError("no licence")
        return float(self.fault)


def assert_skipped(result, plans, budget):
    assert result.status == "feasible" and not is_cursed(plan_of(result))
    assert result.evaluations == len(plans) <= budget
    assert result.failures == sum(map(is_cursed, plans)) > 0


@EACH_WAY
@EACH_FAULT
def test_a_cost_that_fails_is_skipped_counted_and_told_of_once(way, fault, said):
    result = solved(way, function := Recorded(Faulty(fault)), on_error="skip", max_evaluations=100)
    assert_skipped(result, function.plans, 100)
    assert result.objective == pytest.approx(true_cost(way, result))
    assert len({*filter(is_cursed, function.plans)}) == result.failures
    assert said().count("A call failed") == 1


@EACH_FAULT
def test_so_is_a_constraint(fault):
    rule = Recorded(Faulty(fault, lambda plan: plan[:2, 0] - 5))
    result = solve(PLANT.replace(constraint=rule, extra_cost=squares), on_error="skip", max_evaluations=150, seed=1)
    assert_skipped(result, rule.plans, 150)
    assert plan_of(result)[:2, 0].max() <= 5


@pytest.mark.parametrize("way", ["plant", "bare"])
@pytest.mark.parametrize(
    "options", [{"paper": True, "population": 10}, {"algorithm": stock.eaSimple}], ids=["paper", "stock"]
)
def test_under_any_algorithm(way, options):
    result = solved(way, function := Recorded(Faulty()), on_error="skip", max_evaluations=100, **options)
    assert_skipped(result, function.plans, 100)


@pytest.mark.parametrize("way", ["plant", "bare", "evaluate"])
def test_the_answer_is_the_same_on_processes(way):
    options = {"on_error": "skip", "max_evaluations": 100}
    alone = solved(way, Faulty(), **options)
    with ProcessPoolExecutor(2) as pool:
        shared = solved(way, Faulty(), workers=2, map=pool.map, **options)
    assert answer(shared) == answer(alone) and shared.failures == alone.failures > 0


@EACH_WAY
def test_with_noise(way):
    result = solved(way, simulation := Simulation(Faulty()), on_error="skip", noisy=True, max_evaluations=80)
    assert_skipped(result, [plan for plan, _ in simulation.calls], 80)
    assert abs(result.objective - true_cost(way, result)) < 4 * result.standard_error


def crash():
    raise KeyError("no licence")


@pytest.mark.parametrize("call", [1, 30, 85, 99])
def test_a_noisy_run_survives_one_failure_at_any_time(call):
    simulation = Simulation(ending(squares, call, crash))
    result = solved("bare", simulation, on_error="skip", noisy=True, max_evaluations=100)
    assert (result.status, result.failures) == ("feasible", int(call <= len(simulation.calls)))
    assert result.evaluations == len(simulation.calls) <= 100


@EACH_WAY
@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("limit", [{"max_evaluations": 25}, {"generations": 0}], ids=str)
def test_if_all_calls_fail_there_is_no_plan(way, noisy, limit, said):
    result = solved(way, function := Recorded(Faulty(one_in=1)), on_error="skip", noisy=noisy, **limit)
    assert (result.status, result.objective) == ("unknown", None)
    assert result.failures == result.evaluations == len(function.plans) > 0
    assert "KeyError: 'no licence'" in said()


@EACH_WAY
def test_a_start_that_fails_is_only_ruled_out(way):
    start = plan_of(solved(way, squares, max_evaluations=20))
    function = Recorded(lambda plan: crash() if np.array_equal(plan, start) else squares(plan))
    result = solved(way, function, on_error="skip", max_evaluations=60, start=start.tolist())
    assert result.status == "feasible" and not np.array_equal(plan_of(result), start)
    assert result.evaluations == len(function.plans) <= 60
    assert result.failures == function.plans.count(start.tobytes())
    assert result.start["broken"] == ["a call of your function failed"]


@pytest.mark.parametrize("way", ["plant", "bare"])
def test_a_checkpoint_keeps_the_failures(way, tmp_path):
    function = Recorded(ending(squares, 1, crash))
    solved(way, function, on_error="skip", generations=0, checkpoint=tmp_path / "run")
    result = solved(way, function, on_error="skip", generations=1, checkpoint=tmp_path / "run")
    assert (result.status, result.failures) == ("feasible", 1)


def test_if_the_final_recount_fails_the_plan_stays(said):
    result = solved("plant", ending(squares, 50, crash), on_error="skip", max_evaluations=50)
    assert result.objective == pytest.approx(true_cost("plant", result))
    assert result.failures == 1 and "The final recount failed" in said()


@EACH_WAY
def test_by_default_a_failure_ends_the_run_which_hands_on_its_best(way):
    with pytest.raises(KeyError, match="no licence") as caught:
        solved(way, ending(squares, 30, crash), max_evaluations=100)
    assert (caught.value.result.status, caught.value.result.evaluations) == ("feasible", 30)


@EACH_WAY
@pytest.mark.parametrize("value", [None, "much", [1.0, 2.0]], ids=str)
def test_a_return_that_is_no_number_is_never_skipped(way, value):
    with pytest.raises(InputError, match="it must return"):
        solved(way, lambda _: value, on_error="skip", max_evaluations=20)


def test_another_word_is_refused():
    with pytest.raises(InputError, match="'raise' or 'skip'"):
        solved("plant", squares, on_error="ignore")
