"""One answer, whatever does the work."""

import itertools
import multiprocessing
import pickle
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache

import pytest
from trials import QUICK, Failing, answer, plant, roomy, shop

from benchmarks.generators.periods import season
from benchmarks.generators.shops import flexible
from deap_alloc import JobShop, LotSizing, make_toolbox, solve
from deap_alloc.errors import InputError, WorkerError

SPAWN = multiprocessing.get_context("spawn")
OPTIONS = {"seed": 3, "generations": 2, "population": 4}


@contextmanager
def dask_client():
    distributed = pytest.importorskip("distributed")
    layout = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**layout) as cluster, distributed.Client(cluster) as client:
        yield client


POOLS = {
    "multiprocessing": lambda: SPAWN.Pool(2),
    "process executor": lambda: ProcessPoolExecutor(2, SPAWN),
    "thread executor": lambda: ThreadPoolExecutor(2),
    "dask": dask_client,
}


def periods():
    return LotSizing(**season(10, 3, 8, seed=1))


def flexible_shop():
    return JobShop(**flexible(10, 6, seed=1))


@cache
def on_one_worker(make):
    result = solve(make(), workers=1, **OPTIONS)
    assert result.generations == OPTIONS["generations"]
    return answer(result)


@pytest.mark.parametrize("make", [plant, periods, shop, flexible_shop])
@pytest.mark.parametrize("workers", [{"workers": 3}, {"workers": 2, "scoop": True}], ids=["threads", "scoop"])
def test_our_workers_give_one_answer(make, workers):
    """Threads and SCOOP end with the result of one worker, with the exact model on."""
    assert answer(solve(make(), **workers, **OPTIONS)) == on_one_worker(make)


@pytest.mark.parametrize("name", POOLS)
def test_any_map_gives_one_answer(name):
    """So does a pool of the user's, for both kinds of problem, and it stays open for the next run."""
    with POOLS[name]() as pool:
        for make in (plant, shop):
            assert answer(solve(make(), map=pool.map, **OPTIONS)) == on_one_worker(make)


@pytest.mark.parametrize("make", [plant, periods, shop, flexible_shop])
def test_no_kernel_travels(make):
    """Numba pickles a kernel without its cache, so every worker that was sent one would compile it again."""
    sent = []

    def noting(function, chunks):
        sent.append(pickle.dumps((function, chunks)))
        return map(function, chunks)

    solve(make(), map=noting, **OPTIONS)
    assert sent and not any(b"numba" in message for message in sent)


def test_order_of_arrival_does_not_matter():
    """A map registered on the toolbox is used, and may yield its results in any order."""
    batches = []

    def backwards(function, items):
        batches.append(items)
        return map(function, reversed(items))

    toolbox = make_toolbox(roomy(), paper=True)
    toolbox.register("map", backwards)
    assert answer(solve(roomy(), toolbox=toolbox, workers=4, **QUICK)) == answer(solve(roomy(), **QUICK))
    assert len(batches) >= QUICK["generations"]


def test_the_drawn_seed_repeats_the_run():
    """A run without a seed reports one that gives the same result again."""
    first = solve(roomy(), **QUICK | {"seed": None})
    assert answer(solve(roomy(), **QUICK | {"seed": first.seed})) == answer(first)


def test_one_worker_is_the_callers_thread():
    """A function that is tied to its thread, such as a database connection's, works with one worker."""
    threads = set()
    solve(roomy(lambda quantities: threads.add(threading.current_thread()) or 0), workers=1, **QUICK)
    assert threads == {threading.current_thread()}


def test_threads_work_at_once():
    """Two slow jobs meet: each waits for the other."""
    meeting, met, turns = threading.Barrier(2, timeout=30), [], itertools.count()

    def meet(quantities):
        if threading.current_thread() is not threading.main_thread() and next(turns) < 2:
            met.append(meeting.wait())
        return 0

    solve(roomy(meet), workers=2, **QUICK | {"generations": 1, "algorithm": "pso"})
    assert sorted(met) == [0, 1]


def test_an_error_that_cannot_travel_still_arrives():
    """An exception that does not unpickle would hang a `multiprocessing` pool; its text comes instead."""
    with SPAWN.Pool(1) as pool, pytest.raises(RuntimeError, match="Odd: no licence"):
        solve(roomy(Failing("odd")), map=pool.map, **QUICK)


def test_an_error_on_a_scoop_worker_is_raised_as_it_is():
    """The user's own exception comes back, with the worker's traceback as its cause."""
    with pytest.raises(KeyError, match="no licence") as caught:
        solve(roomy(Failing("raise")), scoop=True, workers=1, **QUICK)
    assert "trials.py" in str(caught.value.__cause__)


@pytest.mark.parametrize("name", ["multiprocessing", "process executor"])
def test_a_dead_process_ends_the_run_with_its_plan(name):
    """A pool that loses a process neither hangs the run nor loses the best plan."""
    with POOLS[name]() as pool, pytest.raises(WorkerError) as caught:
        solve(roomy(Failing("exit")), map=pool.map, **QUICK)
    assert caught.value.result.status == "feasible"


def test_idle_workers_are_pointed_out(caplog):
    """The population never grows with the workers, so the user is told when it is too small for them."""
    solve(roomy(), workers=8, **QUICK)
    assert not caplog.text
    solve(roomy(), workers=64, **QUICK)
    assert "A population of 8 cannot keep 64 workers busy" in caplog.text


def test_a_map_and_scoop_exclude_each_other():
    """Neither is silently ignored."""
    with pytest.raises(InputError, match="not both"):
        solve(roomy(), map=map, scoop=True)
