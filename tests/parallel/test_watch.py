"""Only a death in the map's own pool ends a run."""

import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing.pool import ThreadPool

import pytest
from trials import wait_until

from deap_alloc.core.jobs import Evaluate
from deap_alloc.core.task import Task
from deap_alloc.errors import WorkerError
from deap_alloc.parallel import borrowed, watch
from deap_alloc.parallel.borrowed import Borrowed
from deap_alloc.parallel.stream import Stream

pytestmark = pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="it forks")

POOLS = {
    "thread executor": lambda: ThreadPoolExecutor(1),
    "thread pool": lambda: ThreadPool(1),
    "process executor": lambda: ProcessPoolExecutor(1, forking()),
    "multiprocessing": lambda: forking().Pool(1),
}


def forking():
    return multiprocessing.get_context("fork")


def perform(job):
    return job.individual()


def job(function, *arguments):
    return Evaluate(partial(function, *arguments), Task(0))


def wrapped(given):
    return lambda function, chunks: given(function, chunks)


def die_in_the_job(folder):
    wait_until((folder / "started").exists)
    (folder / "dying").touch()
    os._exit(1)


def outlast_the_death(folder):
    (folder / "started").touch()
    wait_until((folder / "dying").exists)
    time.sleep(0.2)  # Long enough to be blamed.
    return "healthy"


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(borrowed, "GRACE_SECONDS", 0)
    monkeypatch.setattr(watch, "SILENCE_SECONDS", 0)


@pytest.mark.parametrize("wrap", [partial, wrapped])
@pytest.mark.parametrize("name", POOLS)
def test_an_unrelated_death_is_no_error(name, wrap, tmp_path):
    """Neither a plain child's, nor one in another pool."""
    child = forking().Process(target=die_in_the_job, args=(tmp_path,))
    child.start()
    with forking().Pool(1) as other, POOLS[name]() as pool:
        other.apply_async(die_in_the_job, (tmp_path,))
        assert list(Borrowed(wrap(pool.map), 1).map(perform, [job(outlast_the_death, tmp_path)])) == ["healthy"]
    child.join()
    assert child.exitcode == 1


@pytest.mark.parametrize("wrap", [partial, wrapped])
@pytest.mark.parametrize("method", ["map", "imap"])
def test_a_death_in_the_maps_pool_is_reported(method, wrap):
    """The stream settles without the lost job, and the same map can be used again."""
    with forking().Pool(1) as pool:
        workers = Borrowed(wrap(getattr(pool, method)), 1)
        stream = Stream(workers, perform)
        stream.put(job(os._exit, 1))
        with pytest.raises(WorkerError, match="died"):
            stream.take()
        stream.settle()
        stream.close()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(borrowed, "GRACE_SECONDS", 60)
            assert list(workers.map(perform, [job(int, 3)])) == [3]
