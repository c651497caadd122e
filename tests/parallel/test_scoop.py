"""`solve(scoop=True)`, and SCOOP's own launcher."""

import ipaddress
import re
import sys
import threading
from pathlib import Path

import psutil
import pytest
from scoop import futures
from trials import QUICK, Failing, Witness, answer, is_gone, need, roomy, run, wait_until

from deap_alloc import solve
from deap_alloc.errors import InputError, WorkerError
from deap_alloc.parallel import cluster, stream

EXAMPLE = Path(__file__).parents[2] / "examples" / "distributed.py"
MANUAL = Path(__file__).parents[2] / "docs" / "distributed.md"
OWN_NETWORK = ("unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh")


def once_both_have_worked(witness, act):
    """Return a `progress` that calls `act` on two workers, once."""
    acts = [act]

    def progress(*_):
        if acts and len(witness.workers()) == 2:
            acts.pop()(*witness.workers())

    return progress, acts


def test_every_worker_computes_behind_loopback(tmp_path):
    """All the workers take jobs, nothing listens beyond this machine, and no process outlives the run."""
    witness, before = Witness(tmp_path), set(psutil.Process().children(recursive=True))
    started = set()

    def progress(*_):
        started.update(set(psutil.Process().children(recursive=True)) - before)
        sockets = [socket for process in started for socket in process.net_connections()]
        addresses = {socket.laddr.ip.removeprefix("::ffff:") for socket in sockets if socket.status == "LISTEN"}
        assert addresses and all(ipaddress.ip_address(address).is_loopback for address in addresses)

    solve(roomy(witness), scoop=True, workers=3, progress=progress, **QUICK)
    assert len(list(tmp_path.iterdir())) == 3
    wait_until(lambda: all(map(is_gone, started)))


@pytest.mark.parametrize("fate", ["kill", "suspend"])
def test_the_rest_redo_a_lost_workers_jobs(tmp_path, monkeypatch, fate):
    """The answer is the same though a worker is killed, or freezes."""
    if fate == "suspend":
        monkeypatch.setattr(cluster, "SILENCE_SECONDS", 0.2)
    witness = Witness(tmp_path)
    progress, undone = once_both_have_worked(witness, lambda first, _: getattr(first, fate)())
    result = solve(roomy(witness), scoop=True, workers=2, progress=progress, **QUICK)
    assert not undone
    assert answer(result) == answer(solve(roomy(witness), workers=1, **QUICK))


def test_the_time_limit_ends_a_run_whose_workers_all_freeze(tmp_path, monkeypatch):
    """No outcome is waited for past the deadline, which this test brings forward."""

    def freeze(*workers):
        monkeypatch.setattr(stream, "OVERDUE_SECONDS", -1000)
        for worker in workers:
            worker.suspend()

    witness = Witness(tmp_path)
    progress, undone = once_both_have_worked(witness, freeze)
    result = solve(roomy(witness), scoop=True, workers=2, time_limit=1000, progress=progress, **QUICK)
    assert not undone and result.status == "feasible"


@pytest.mark.parametrize("victim", ["broker", "supervisor"])
def test_losing_the_broker_or_the_only_host_keeps_the_plan(tmp_path, victim):
    """The run ends with `WorkerError` and its best plan."""

    def kill(*_):
        next(child for child in psutil.Process().children() if f"run_{victim}" in "".join(child.cmdline())).kill()

    witness = Witness(tmp_path)
    progress, _ = once_both_have_worked(witness, kill)
    with pytest.raises(WorkerError) as caught:
        solve(roomy(witness), scoop=True, workers=2, progress=progress, **QUICK | {"generations": 1000})
    assert caught.value.result.status == "feasible"


def test_a_job_that_kills_every_worker_ends_the_run():
    """It is not retried for ever."""
    with pytest.raises(WorkerError, match="exit code 7, and no worker is left"):
        solve(roomy(Failing("exit")), scoop=True, workers=2, **QUICK)


def test_what_cannot_be_pickled_is_named():
    """The error comes before any process starts."""
    lock = threading.Lock()
    with pytest.raises(InputError, match=r"cannot pickle '_thread\.lock'"):
        solve(roomy(lambda quantities: lock.locked()), scoop=True, **QUICK)


def test_a_script_needs_no_care():
    """Closures and classes from `__main__` reach the workers, with no main guard, and prints go to standard error."""
    script = """
import os
from deap import base, creator
from deap_alloc import Allocation, OrderedChromosome, make_toolbox, solve

home = os.getpid()
def penalty(weight):
    return lambda quantities: (os.getpid() != home and print("from a worker")) or weight * quantities[0, 0]

creator.create("Least", base.Fitness, weights=(-1.0,))
creator.create("Mine", OrderedChromosome, fitness=creator.Least)
problem = Allocation(demand=[9, 9], capacity=[20, 20], cost=[[1, 2], [2, 1]], extra_cost=penalty(5))
toolbox = make_toolbox(problem, paper=True, individual=creator.Mine)
print(solve(problem, toolbox=toolbox, scoop=True, workers=1, seed=1, generations=10).objective)
"""
    done = run(sys.executable, "-c", script)
    assert done.stdout == "27.0\n", done.stderr
    assert "from a worker" in done.stderr


@pytest.mark.filterwarnings("ignore:SCOOP was not started")
def test_scoops_map_outside_its_launcher_is_called_serial(caplog):
    """The user learns that no worker is helping."""
    solve(roomy(), map=futures.map, **QUICK)
    assert "runs serially" in caplog.text


def test_the_simulation_example():
    """The plan beats the naive one on fresh days, and its reported mean agrees with those."""
    done = run(sys.executable, EXAMPLE)
    assert done.returncode == 0, done.stderr
    reported, error, fresh, _, saved, saved_error = map(float, re.findall(r"-?\d+\.\d+", done.stdout))
    assert saved > 3 * saved_error
    assert abs(reported - fresh) < 4 * error


def test_the_manual_under_the_launcher(tmp_path):
    """A stock algorithm and ours print the same on SCOOP's workers as serially."""
    need(*OWN_NETWORK, "true")
    section = MANUAL.read_text(encoding="utf-8").split("## SCOOP's own launcher")[1]
    script = tmp_path / "script.py"
    script.write_text(section.split("```python")[1].split("```")[0])
    serial = run(sys.executable, script)
    assert serial.stdout.count("ea") == 2, serial.stderr
    assert run(*OWN_NETWORK, sys.executable, "-m", "scoop", "-n", "2", script).stdout == serial.stdout


def test_solve_under_the_launcher(tmp_path):
    """`solve(map=futures.map)` gives the one answer on both workers, and names what cannot be pickled."""
    need(*OWN_NETWORK, "true")
    (tmp_path / "script.py").write_text(f"""
import re
import sys
sys.path.append({str(Path(__file__).parents[1])!r})
from scoop import futures
from trials import QUICK, Witness, roomy
from deap_alloc import solve

if __name__ == "__main__":
    witness, options = Witness({str(tmp_path)!r}), QUICK | {{"generations": 3}}
    while not witness.workers():  # The launcher does not wait for its workers to start.
        result = solve(roomy(witness), map=futures.map, **options)
    print(result.objective)
    solve(roomy(lambda quantities: 0), map=futures.map, **options)
""")
    printed = run(*OWN_NETWORK, sys.executable, "-m", "scoop", "-n", "2", tmp_path / "script.py").stdout
    assert float(printed.split()[0]) == solve(roomy(Witness(tmp_path)), **QUICK | {"generations": 3}).objective
    assert "must be pickled for other processes" in printed
