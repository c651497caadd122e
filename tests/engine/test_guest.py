"""Inside someone else's program, a run disturbs nothing, and is not disturbed."""

import json
import multiprocessing
import os
import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from trials import QUICK, Failing, answer, plant, roomy, run

from deap_alloc import Allocation, make_toolbox, solve
from deap_alloc.engine import checkpoint
from deap_alloc.errors import WorkerError
from deap_alloc.parallel import borrowed

TINY = Allocation(demand=[30, 10], capacity=[25, 40], cost=[[1, 2], [4, 3]])
forking = pytest.mark.skipif(sys.platform != "linux", reason="it forks")


@pytest.mark.parametrize("paper", [True, False])
def test_the_hosts_generators_are_never_touched(paper, monkeypatch, tmp_path):
    for module, names in ((random, ("seed", "setstate")), (np.random, ("seed", "set_state"))):
        for name in names:
            monkeypatch.setattr(module, name, lambda *_: pytest.fail("a global generator was set"))
    before = random.getstate()
    for generations in (1, 2):
        solve(plant(), paper=paper, generations=generations, population=4, seed=1, checkpoint=tmp_path / "run")
    assert random.getstate() == before


@pytest.mark.parametrize("workers", [1, 2])
def test_two_runs_at_once_give_the_plans_of_two_in_turn(workers):
    def redraw(individual):
        time.sleep(0.0005)  # Let the other thread in.
        individual[random.randrange(len(individual))] = np.random.randint(50)
        return (individual,)

    def solved(seed):
        toolbox = make_toolbox(problem := roomy(), paper=True)
        toolbox.register("mutate", redraw)
        return answer(solve(problem, toolbox=toolbox, workers=workers, **QUICK | {"seed": seed}))

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(solved, (1, 2))) == [solved(1), solved(2)]


@pytest.mark.parametrize("culprit", ["progress", "extra_cost"])
def test_any_exception_carries_the_best_plan(culprit, tmp_path):
    calls = []

    def fail_later(*_):
        calls.append(1)
        if len(calls) > (1 if culprit == "progress" else 20):
            raise KeyError("no licence")
        return 3.0

    problem, options = (roomy(), {"progress": fail_later}) if culprit == "progress" else (roomy(fail_later), {})
    with pytest.raises(KeyError) as caught:
        solve(problem, workers=1, output=tmp_path / "plan.json", **QUICK, **options)
    result = caught.value.result
    assert result.objective == roomy().check(result.quantities).objective + 3 * (culprit == "extra_cost")
    assert json.loads((tmp_path / "plan.json").read_text())["quantities"] == result.quantities


def test_numpys_numbers_work_wherever_pythons_do(tmp_path):
    toolbox = make_toolbox(TINY)
    toolbox.mode.search.bound = np.float32(65)
    whole = {"generations": np.int8(3), "population": np.uint8(4), "seed": np.int64(1), "workers": np.int32(2)}
    result = solve(TINY, toolbox=toolbox, time_limit=np.float32(200), checkpoint=tmp_path / "run", **whole)
    assert json.loads(json.dumps(result.to_dict()))["status"] == "optimal"


def test_a_float32_fitness_is_saved(tmp_path):
    toolbox = make_toolbox(TINY, paper=True)
    toolbox.register("evaluate", lambda individual: (np.float32(sum(individual)),))
    result = solve(TINY, toolbox=toolbox, checkpoint=tmp_path / "run", **QUICK)
    best = json.loads((tmp_path / "run").read_text())["run"]["best"]
    assert best["weighted_fitness"] == [-result.history[-1][1]]


def test_any_failed_save_is_reported(tmp_path, monkeypatch, caplog):
    def spoil(*_):
        monkeypatch.setattr(checkpoint, "dumps", lambda _: 1 / 0)

    solve(roomy(), checkpoint=tmp_path / "run", progress=spoil, **QUICK)
    assert "cannot write the checkpoint: division by zero" in caplog.text


@forking
def test_a_pool_may_retire_its_processes():
    with multiprocessing.get_context("fork").Pool(2, maxtasksperchild=1) as pool:
        assert answer(solve(roomy(), map=pool.map, **QUICK)) == answer(solve(roomy(), **QUICK))


@forking
def test_a_death_behind_a_wrapper_is_noticed(monkeypatch):
    """The pool has replaced all its first processes by then, and the wrapper's private attributes mean nothing."""

    class Wrapper:
        _pool = multiprocessing.get_context("fork").Pool(2, maxtasksperchild=1)

        def map(self, function, chunks):
            return self._pool.map(function, chunks)

    monkeypatch.setattr(borrowed, "GRACE_SECONDS", 0.2)
    with Wrapper._pool:
        solve(roomy(), map=Wrapper().map, **QUICK)
        with pytest.raises(WorkerError) as caught:
            solve(roomy(Failing("exit")), map=Wrapper().map, **QUICK)
    assert caught.value.result.status == "feasible"


def test_a_pool_that_is_empty_for_a_moment_is_asked_again():
    failures = [ZeroDivisionError()]

    def replacing(function, chunks):
        if failures:
            raise failures.pop()
        return map(function, chunks)

    assert answer(solve(roomy(), map=replacing, **QUICK)) == answer(solve(roomy(), **QUICK))
    assert not failures


def test_the_plot_and_the_plan_survive_the_environment(tmp_path):
    script = "import sys; from deap_alloc.cli import main; sys.stderr.isatty = lambda: True; sys.exit(main())"
    variables = {"TQDM_DISABLE": "1", "MPLBACKEND": "inline"}
    done = run(sys.executable, "-c", script, "solve", "--plot", tmp_path / "plan.png", env=os.environ | variables)
    assert done.returncode == 0 and "Optimal plan" in done.stdout, done.stderr
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


@forking
def test_the_hosts_highs_and_ours_keep_apart():
    """The host's has two threads, before and after; the pool's processes inherit what it set up."""
    script = """
import multiprocessing, highspy
from deap_alloc import Allocation, solve

def hosts_own():
    model = highspy.Highs()
    model.silent(), model.setOptionValue("threads", 2), model.addIntegral(0, 1, -1)
    return model.run() == highspy.HighsStatus.kOk

problem = Allocation(demand=[1, 1, 1], capacity=[3, 5], cost=[[1, 2], [1, 4], [1, 9]], usage=2)
assert solve(problem, generations=3, exact=False).status == "feasible"
assert solve(problem, generations=3, workers=1).status == "optimal" and hosts_own()
with multiprocessing.get_context("fork").Pool(2) as pool:
    assert solve(problem, generations=3, map=pool.map).status == "optimal" and hosts_own()
"""
    done = run(sys.executable, "-c", script)
    assert done.returncode == 0, done.stderr
