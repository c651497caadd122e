"""The command under Ctrl-C and SIGKILL, and beside another."""

import _thread
import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

import psutil
import pytest
from trials import PATIENCE, is_gone, plant_fields, roomy, wait_until

from deap_alloc import make_toolbox, read, solve
from deap_alloc.errors import Interrupted

ENDLESS = ("--generations", "1000000")


@pytest.fixture
def start(tmp_path):
    """Start the command on a plant that it cannot finish, in a process group of its own as a shell would."""
    (tmp_path / "plant.json").write_text(json.dumps(plant_fields(200, 20)))
    started = []

    def start(*flags):
        command = [sys.executable, "-m", "deap_alloc", "solve", tmp_path / "plant.json", "--json", "--seed", "1"]
        command += ["--population", "4", "--workers", "2", *flags]
        started.append(subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


def saved_generation(path):
    """Return the generation in a checkpoint, or -1 until generation 0 is in it."""
    with suppress(FileNotFoundError):
        run = json.loads(path.read_text())["run"]
        return run["generation"] if run["population"] else -1
    return -1


@pytest.mark.parametrize("flags", [(), ("--scoop",)], ids=["threads", "scoop"])
def test_ctrl_c_writes_the_best_plan(start, tmp_path, flags):
    """The plan is printed and saved, the exit status is 130, and no process stays."""
    process = start(*ENDLESS, *flags, "--checkpoint", tmp_path / "run", "--output", tmp_path / "plan.json")
    wait_until(lambda: saved_generation(tmp_path / "run") >= 0)
    children = psutil.Process(process.pid).children(recursive=True)
    os.killpg(process.pid, signal.SIGINT)
    printed = json.loads(process.communicate(timeout=PATIENCE)[0])
    assert (process.returncode, printed["status"]) == (130, "feasible")
    assert json.loads((tmp_path / "plan.json").read_text()) == printed
    wait_until(lambda: all(map(is_gone, children)))


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_does_not_wait_for_the_exact_model(workers):
    """The run ends with its plan while a solver, deaf to signals, is still busy."""
    released, returned = threading.Event(), []

    def deaf(elite, notes, task):
        assert threading.current_thread() is not threading.main_thread()
        _thread.interrupt_main()
        returned.append(released.wait(PATIENCE))

    toolbox = make_toolbox(roomy(), paper=True)
    toolbox.register("recombine", deaf)
    with pytest.raises(Interrupted) as caught:
        solve(roomy(), toolbox=toolbox, workers=workers, generations=5)
    assert caught.value.result.status == "feasible" and not returned
    released.set()


def test_sigkill_leaves_no_orphan_and_resumes(start, tmp_path):
    """The broker and the workers end, and the checkpoint resumes."""
    process = start(*ENDLESS, "--scoop", "--checkpoint", tmp_path / "run")
    wait_until(lambda: saved_generation(tmp_path / "run") >= 0)
    children = psutil.Process(process.pid).children(recursive=True)
    assert len(children) >= 3
    process.kill()
    wait_until(lambda: all(map(is_gone, children)))
    generations = saved_generation(tmp_path / "run") + 1
    resumed = solve(read(tmp_path / "plant.json"), generations=generations, checkpoint=tmp_path / "run")
    assert (resumed.status, resumed.seed, resumed.generations) == ("feasible", 1, generations)


def test_two_scoop_runs_at_once(start):
    """Both finish, with the same plan."""
    processes = [start("--scoop", "--generations", "0") for _ in range(2)]
    first, second = (json.loads(process.communicate(timeout=PATIENCE)[0]) for process in processes)
    assert [process.returncode for process in processes] == [0, 0]
    assert first["quantities"] == second["quantities"] is not None
