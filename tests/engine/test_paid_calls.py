"""A checkpoint keeps and counts every call that was paid for, however the run ends."""

import itertools
import os
import sys
import time
from pathlib import Path

import pytest
from black_boxes import WAYS, Recorded, Simulation, ending, plan_of, solved, squares
from trials import run

from deap_alloc.errors import Interrupted

BUDGET = 90
WINDOW = 8  # calls in flight, at the default population


def slow(plan):
    """Too slow to be kept on the caller's thread."""
    time.sleep(0.0006)
    return squares(plan)


def crash():
    raise KeyError("no licence")


def ctrl_c():
    raise KeyboardInterrupt


def outcome(result):
    return plan_of(result).tolist(), result.objective


@pytest.mark.parametrize(("way", "call"), list(zip(WAYS, [3, 200, 100, 200, 100])))
def test_after_an_exception_no_call_is_paid_for_twice(way, call, tmp_path):
    options, function = {"generations": 1, "checkpoint": tmp_path / "run"}, Recorded(ending(squares, call, crash))
    with pytest.raises(KeyError):
        solved(way, function, **options)
    result = solved(way, function, **options)
    straight = solved(way, squares, generations=1, checkpoint=tmp_path / "straight")
    assert outcome(result) == outcome(straight)
    assert result.evaluations == len(function.plans) <= straight.evaluations + 2  # the failure, and a fingerprint
    assert sorted(os.listdir(tmp_path)) == ["run", "straight"]


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize(("end", "error"), [(crash, KeyError), (ctrl_c, Interrupted)])
@pytest.mark.parametrize("noisy", [False, True])
def test_however_it_ends_on_any_workers(workers, end, error, noisy, tmp_path):
    kind, options = Simulation if noisy else Recorded, {"generations": 0, "noisy": noisy, "workers": workers}
    function = kind(ending(slow, 60, end))
    with pytest.raises(error) as caught:
        solved("plant", function, checkpoint=tmp_path / "run", **options)
    calls = function.calls if noisy else function.plans
    cut_off = len(calls) - caught.value.result.evaluations  # Ctrl-C waits for no call.
    assert 0 <= cut_off <= (0 if end is crash else 1 if workers == 1 else WINDOW)
    result = solved("plant", function, checkpoint=tmp_path / "run", **options)
    straight = solved("plant", kind(squares), **options)
    assert outcome(result) == outcome(straight)
    assert result.evaluations == len(calls) - cut_off == straight.evaluations + (end is crash)
    assert os.listdir(tmp_path) == ["run"]


@pytest.mark.parametrize(
    ("way", "options"),
    [
        *itertools.product(["plant", "bare"], [{}, {"noisy": True}, {"start": True}]),
        ("plant", {"paper": True, "population": 10}),
    ],
    ids=str,
)
def test_the_budget_holds_over_many_crashes(way, options, tmp_path):
    options = options | {"max_evaluations": BUDGET, "checkpoint": tmp_path / "run"}
    if "start" in options:
        options["start"] = plan_of(solved(way, squares, max_evaluations=5)).tolist()
    function = Recorded(squares)
    for call in (6, 20, 30):
        function.function = ending(squares, call, crash)
        with pytest.raises(KeyError):
            solved(way, function, **options)
    function.function = squares
    result = solved(way, function, **options)
    assert result.status == "feasible" and result.evaluations == len(function.plans) <= BUDGET


@pytest.mark.parametrize("way", ["plant", "bare"])
@pytest.mark.parametrize("noisy", [False, True])
def test_a_run_that_has_ended_gives_its_answer_again(way, noisy, tmp_path):
    options = {"max_evaluations": 40, "noisy": noisy, "checkpoint": tmp_path / "run"}
    first = solved(way, function := Recorded(squares), **options)
    for _ in range(2):
        paid = len(function.plans)
        again = solved(way, function, **options)
        assert outcome(again) == outcome(first)
        assert len(function.plans) - paid <= 2  # to see that the problem is the same


KILLED = """
import os, sys
from black_boxes import ending, solved, squares
from time import sleep

def cost(plan):
    sleep(0.0006)
    os.write(1, b".")
    return squares(plan)

solved("plant", ending(cost, 200, lambda: os._exit(7)), generations=1, workers=int(sys.argv[1]), checkpoint=sys.argv[2])
"""


@pytest.mark.parametrize("workers", [1, 3])
def test_not_even_a_kill_loses_more_than_the_calls_in_flight(workers, tmp_path):
    paths = os.pathsep.join(str(folder) for folder in Path(__file__).parents[1:3])
    killed = run(sys.executable, "-c", KILLED, str(workers), tmp_path / "run", env=os.environ | {"PYTHONPATH": paths})
    assert killed.returncode == 7, killed.stderr
    with (tmp_path / "run.calls").open("ab") as log:
        log.write(b"[999, 12")  # a line that was cut short
    result = solved("plant", function := Recorded(squares), generations=1, checkpoint=tmp_path / "run")
    straight = solved("plant", squares, generations=1)
    assert outcome(result) == outcome(straight) and result.evaluations == straight.evaluations
    assert 0 <= len(killed.stdout) + len(function.plans) - result.evaluations <= (0 if workers == 1 else WINDOW)
    assert not (tmp_path / "run.calls").exists()


def test_a_log_that_has_lost_its_checkpoint_is_not_believed(tmp_path):
    (tmp_path / "run.calls").write_text('[0, 1, [5.0], [], ""]\n')
    result = solved("plant", function := Recorded(squares), max_evaluations=30, checkpoint=tmp_path / "run")
    assert result.evaluations == len(function.plans) and os.listdir(tmp_path) == ["run"]
