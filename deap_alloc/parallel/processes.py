"""The processes that a cluster starts: a broker, and on each host a supervisor with its workers.

Each reports on its standard output. Its standard input is its lifeline: that closes when the run's process ends,
however it ends and also through ssh, and then the process kills its whole group.
"""

import gc
import json
import multiprocessing
import os
import pickle
import platform
import signal
import sys
import time
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from multiprocessing.connection import wait
from typing import Any, NamedTuple

from deap_alloc._version import __version__
from deap_alloc.core.jobs import Job
from deap_alloc.core.task import Json

from . import scoop
from .chunks import Function, dumps, work
from .pool import available_cores
from .threads import daemon

MARK = "\x1edeap-alloc "  # Sets a report apart from what a login script or a user's function prints.
VERSIONS = f"deap-alloc {__version__} on Python {'.'.join(platform.python_version_tuple()[:2])}"

_litter: list[str] = []  # sshd leaves a tunnel's socket file behind.


class Brief(NamedTuple):
    """What a supervisor is sent first. The pickled function and its warm-up follow."""

    address: str  # of the broker
    workers: int | None
    time: float  # on the run's clock


def report(event: str, detail: Json = None) -> None:
    os.write(1, f"{MARK}{json.dumps([event, detail])}\n".encode())


def run_broker() -> None:
    daemon(_hold_lifeline)
    scoop.run_broker(partial(report, "port"))


def run_supervisor() -> None:
    """Load the problem and the kernels once, start the workers, and report each that dies."""
    report("hello", VERSIONS)
    try:
        brief = pickle.load(sys.stdin.buffer)
        if brief.address.startswith("ipc://"):
            _litter.append(brief.address.removeprefix("ipc://"))
        clock_ahead = time.time() - brief.time
        parcel = pickle.load(sys.stdin.buffer)
        daemon(_hold_lifeline)
        _unpacked(parcel)
        gc.freeze()  # Or each worker's collector would walk, and so copy, all the memory that they share.
        context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        arguments = brief.address, parcel, clock_ahead
        workers = [
            context.Process(target=_run_worker, args=arguments) for _ in range(brief.workers or available_cores())
        ]
        report("workers", len(workers))
        for worker in workers:
            worker.start()
        living = {worker.sentinel: worker for worker in workers}
        while living:
            for sentinel in wait(list(living)):
                worker = living.pop(sentinel)
                worker.join()
                report("died", worker.exitcode)
    except Exception as error:
        report("failed", f"{type(error).__name__}: {error}"[:2000])
    finally:
        _end_group()


@cache
def _unpacked(parcel: bytes) -> Function:
    """A forked worker finds this done."""
    function, warm_up = pickle.loads(parcel)
    warm_up()
    return function


def _run_worker(address: str, parcel: bytes, clock_ahead: float) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.stdout = sys.stderr  # Unbuffered, so that nothing printed is lost to the kill.
    daemon(_follow_supervisor)
    function = _unpacked(parcel)

    def on_this_clock(job: Job) -> object:
        return function(job._replace(task=replace(job.task, deadline=job.task.deadline + clock_ahead)))

    def perform(message: bytes) -> bytes:
        return dumps(work(on_this_clock, pickle.loads(message)))

    scoop.run_worker(address, perform, partial(report, "ready"))


def _hold_lifeline() -> None:
    with suppress(OSError):
        os.read(0, 1)
    _end_group()


def _follow_supervisor() -> None:
    supervisor = multiprocessing.parent_process()
    assert supervisor is not None
    supervisor.join()
    _end_group()


def _end_group() -> None:
    """The group is ours alone: `Cluster`, like sshd, starts each process in a new session."""
    for path in _litter:
        with suppress(OSError):
            os.unlink(path)
    os.killpg(0, signal.SIGKILL)
