"""A stream keeps jobs in flight on any pool, and gives their outcomes in order."""

import multiprocessing
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial
from multiprocessing.pool import ThreadPool

import pytest
from trials import wait_until

from deap_alloc.core.jobs import Evaluate, Improve, Recombine
from deap_alloc.core.task import Task
from deap_alloc.errors import WorkerError
from deap_alloc.parallel import pool as pools
from deap_alloc.parallel import stream as streams
from deap_alloc.parallel import threads
from deap_alloc.parallel.borrowed import Borrowed
from deap_alloc.parallel.cluster import Cluster
from deap_alloc.parallel.hosts import Host
from deap_alloc.parallel.stream import Stream
from deap_alloc.parallel.threads import Threads

SPAWN = multiprocessing.get_context("spawn")
MAPS = {
    "thread executor": lambda enter: enter(ThreadPoolExecutor(2)).map,
    "thread pool": lambda enter: partial(enter(ThreadPool(2)).imap),
    "process executor": lambda enter: enter(ProcessPoolExecutor(2, SPAWN)).map,
    "multiprocessing": lambda enter: partial(enter(SPAWN.Pool(2)).map),
}


def perform(job):
    return job[0]()


def job(function, *arguments, deadline=float("inf")):
    return Evaluate(partial(function, *arguments), Task(0, deadline=deadline))


def hold(started, released):
    started.touch()
    wait_until(released.exists)
    return started.name


def ignore(*_):
    pass


@pytest.fixture(scope="module", params=["threads", "cluster", *MAPS])
def two_workers(request):
    with ExitStack() as stack:
        if request.param == "threads":
            pool = Threads(2)
        elif request.param == "cluster":
            pool = Cluster([Host(workers=2)], perform, ignore)
        else:
            pool = Borrowed(MAPS[request.param](stack.enter_context), 2)
        yield stack.enter_context(closing(pool))


@pytest.fixture
def slow(monkeypatch):
    """Every job counts as slow, whatever the clock says."""
    monkeypatch.setattr(pools.Pool, "seconds", lambda *_: 1.0)


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(pools.Pool, "seconds", lambda *_: 1e-5)


def test_later_jobs_pass_a_slow_one_and_are_heard_of_first(two_workers, slow, tmp_path):
    heard = []

    def arrived(_, outcome):
        heard.append((outcome, threading.current_thread()))
        if len(heard) == 5:
            (tmp_path / "go").touch()

    stream = Stream(two_workers, perform, arrived)
    stream.put(job(hold, tmp_path / "first", tmp_path / "go"))
    wait_until((tmp_path / "first").exists)
    for number in range(5):
        stream.put(job(int, number))
    assert [stream.take() for _ in range(6)] == ["first", *range(5)]
    assert heard == [(outcome, threading.current_thread()) for outcome in [*range(5), "first"]]


def test_a_batch_may_be_mapped_while_jobs_are_out(two_workers, slow, tmp_path):
    stream = Stream(two_workers, perform)
    stream.put(job(hold, tmp_path / "first", tmp_path / "go"))
    stream.put(job(int, 7))
    assert list(two_workers.map(perform, [job(int, number) for number in range(4)])) == [0, 1, 2, 3]
    (tmp_path / "go").touch()
    assert [stream.take(), stream.take()] == ["first", 7]


@pytest.mark.parametrize("pace", ["slow", "quick"])
def test_an_error_is_its_jobs_alone(two_workers, pace, request):
    """Even in the middle of a chunk, and among jobs of another kind."""
    request.getfixturevalue(pace)
    heard = []
    stream = Stream(two_workers, perform, lambda _, outcome: heard.append(outcome))
    for number in range(30):
        stream.put((Improve if number % 2 else Evaluate)(*job(int, "bad" if number % 7 == 3 else number)))
    for number in range(30):
        if number % 7 == 3:
            with pytest.raises(ValueError):
                stream.take()
        else:
            assert stream.take() == number
    assert sorted(heard) == [number for number in range(30) if number % 7 != 3]


def test_settling_hears_the_started_jobs_and_starts_no_other(two_workers, slow, tmp_path, monkeypatch):
    def release_once_withdrawn(line, seconds, receive=two_workers.receive):
        if done := receive(line, seconds):
            (tmp_path / "go").touch()
        return done

    heard = []
    stream = Stream(two_workers, perform, lambda _, outcome: heard.append(outcome))
    for name in "abcde":
        stream.put(job(hold, tmp_path / name, tmp_path / "go"))
    wait_until(lambda: (tmp_path / "a").exists() and (tmp_path / "b").exists())
    monkeypatch.setattr(two_workers, "receive", release_once_withdrawn)
    stream.settle()
    assert sorted(heard) == ["a", "b"]
    assert {path.name for path in tmp_path.iterdir()} == {"a", "b", "go"}


def test_settling_raises_no_error_and_ends_at_the_deadline(two_workers, slow, tmp_path, monkeypatch):
    monkeypatch.setattr(streams, "OVERDUE_SECONDS", 0)
    stream = Stream(two_workers, perform, lambda *_: pytest.fail("nothing has returned"))
    stream.put(job(int, "bad", deadline=time.time()))
    stream.put(job(hold, tmp_path / "stuck", tmp_path / "go", deadline=time.time()))
    wait_until((tmp_path / "stuck").exists)
    stream.settle()
    (tmp_path / "go").touch()


def test_an_overdue_job_is_given_up_but_still_heard_of(slow, tmp_path):
    heard = []
    with SPAWN.Pool(1) as pool:
        stream = Stream(Borrowed(pool.map, 1), perform, lambda _, outcome: heard.append(outcome))
        stream.put(job(hold, tmp_path / "late", tmp_path / "go", deadline=0))
        stream.put(job(int, 1))
        assert stream.take() is None
        (tmp_path / "go").touch()
        assert stream.take() == 1
    assert heard == ["late", 1]


@pytest.mark.parametrize("size", [1, 3])
def test_the_callers_thread_does_a_job_only_when_it_is_taken(size, quick):
    ran = []
    with closing(Threads(size)) as pool:
        stream = Stream(pool, perform)
        for _ in range(4):
            stream.put(job(lambda: ran.append(threading.current_thread())))
        assert not ran
        stream.take()
        stream.settle()
        assert ran == [threading.current_thread()]
        assert next(pool.map(perform, [Recombine(threading.current_thread, None, Task(0))])) is not ran[0]


def test_jobs_that_turn_slow_go_back_to_the_threads(monkeypatch):
    with closing(Threads(2)) as pool:
        pool.note(job(int), 0.0)
        stream = Stream(pool, perform)
        for _ in range(6):
            stream.put(job(threading.current_thread))
        assert stream.take() is threading.current_thread()
        monkeypatch.setattr(threads, "QUICK_SECONDS", 0)
        assert threading.current_thread() not in [stream.take() for _ in range(5)]


def test_quick_jobs_travel_together(quick, monkeypatch):
    lengths = []
    with ThreadPoolExecutor(2) as executor:
        pool = Borrowed(executor.map, 2)
        submit = pool.submit
        monkeypatch.setattr(
            pool, "submit", lambda line, chunks: (lengths.extend(len(one.jobs) for one in chunks), submit(line, chunks))
        )
        stream = Stream(pool, perform)
        for number in range(332):
            if number >= 32:
                assert stream.take() == number - 32
            stream.put(job(int, number))
    assert sum(lengths) > 3 * len(lengths)


def test_an_unknown_map_gets_all_that_waits_one_call_at_a_time(slow):
    batches, alone = [], threading.Lock()

    def unknown(function, chunks):
        assert alone.acquire(blocking=False)
        batches.append(len(chunks))
        yield from map(function, chunks)
        alone.release()

    stream = Stream(pool := Borrowed(unknown, 2), perform)
    for number in range(5):
        stream.put(job(int, number))
    assert not batches
    assert stream.take() == 0
    stream.put(job(int, 5))
    assert list(pool.map(perform, [job(int, 8), job(int, 9)])) == [8, 9]
    assert [stream.take() for _ in range(5)] == [1, 2, 3, 4, 5]
    assert batches == [5, 2, 1]


def test_a_map_that_drops_an_outcome_is_an_error():
    with pytest.raises(WorkerError, match="fewer outcomes"):
        list(Borrowed(lambda function, chunks: [function(chunks[0])], 2).map(perform, [job(int), job(int)]))
