"""A map of the user's: a `multiprocessing` pool's, an executor's, a Dask client's, SCOOP's own, or any other."""

import math
import multiprocessing
import pickle
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from functools import partial
from multiprocessing.process import BaseProcess
from queue import Empty, SimpleQueue

from deap_alloc.errors import WorkerError

from .pool import Chunk, Done, Function, Map, Pool, pickled, work
from .threads import daemon

LOOK_SECONDS = 0.005  # between two looks at the processes
GRACE_SECONDS = 3.0  # for a batch to arrive after all, once a process has died
SILENCE_SECONDS = 20.0  # likewise, when none was seen to
TRIES = 1000


class Borrowed(Pool):
    """The map pickles the problem in its own way, with every chunk. Its pool stays open: it is the user's."""

    def __init__(self, given: Map, size: int) -> None:
        super().__init__(size)
        self._given, self._watch = given, _Watch()
        self._launched = self._unchecked = False
        if "scoop.futures" in sys.modules:
            from .scoop import is_launched_map

            # `toolbox.register` wraps a map in a partial.
            self._launched = self._unchecked = is_launched_map(getattr(given, "func", given))

    def run(self, function: Function, chunks: list[Chunk]) -> Iterator[Done]:
        if self._unchecked:  # The launcher would shut down, and blame a worker.
            pickled((function, chunks[0]), pickle.dumps)
            self._unchecked = False
        outcomes = self._outcomes(partial(work, function), chunks)
        try:
            yield from (
                self._watch.over(outcomes, chunks) if self._watch.sees_processes() and not self._launched else outcomes
            )
        except Exception as error:
            if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
                raise WorkerError(f"the map's workers failed: {error}") from error
            raise

    def _outcomes(self, function: Function, chunks: list[Chunk]) -> Iterator[Done]:
        for tries_left in reversed(range(TRIES)):
            try:
                outcomes = self._given(function, chunks)
                break
            except ZeroDivisionError:  # A pool divides by its number of processes, even while it replaces them all.
                if not tries_left:
                    raise
                time.sleep(LOOK_SECONDS)
        for outcome in outcomes:
            yield outcome if isinstance(outcome, Done) else outcome.result()  # Dask maps to futures.


class _Watch:
    """A `multiprocessing` pool replaces a dead process, and then waits for its job for ever.

    A map does not say which processes are its own. So a death among any of this process's children is only a
    suspicion, which becomes an error if the batch then stays out much longer than batches do.
    """

    def __init__(self) -> None:
        self._processes: set[BaseProcess] = set()
        self._ended = self._died = False
        self._longest = 0.0  # of the batches so far

    def sees_processes(self) -> bool:
        living = set(multiprocessing.active_children())
        for process in self._processes - living:
            self._ended = True
            with suppress(ValueError):  # Its owner has closed it.
                self._died |= bool(process.exitcode)
        self._processes = living
        # A pool has no process at all while it replaces them, but the thread that does so is always there.
        return bool(living or self._ended or any("_handle_workers" in thread.name for thread in threading.enumerate()))

    def over(self, outcomes: Iterator[Done], chunks: list[Chunk]) -> Iterator[Done]:
        """Yield a batch's outcomes, which another thread waits for. Past the run's deadline, give the rest up."""
        arrivals: SimpleQueue[Done | BaseException] = SimpleQueue()
        daemon(_relay, outcomes, arrivals)
        pending, started, overdue = {chunk.first: chunk for chunk in chunks}, time.monotonic(), chunks[0].overdue
        while pending:
            with suppress(Empty):
                if isinstance(arrival := arrivals.get(timeout=LOOK_SECONDS), BaseException):
                    raise arrival
                del pending[arrival.first]
                yield arrival
                continue
            self.sees_processes()
            unusual = time.monotonic() - started - 5 * self._longest
            # A short-lived process may die between two looks. Then it shows only that others have come and gone.
            if unusual > (
                GRACE_SECONDS if self._died else SILENCE_SECONDS if self._ended and self._longest else math.inf
            ):
                raise WorkerError("a process of the map's pool died, and its job is lost")
            if time.time() > overdue:
                yield from (chunk.given_up() for chunk in pending.values())
                return
        self._longest, self._died = max(self._longest, time.monotonic() - started), False


def _relay(outcomes: Iterator[Done], arrivals: SimpleQueue[Done | BaseException]) -> None:
    try:
        for outcome in outcomes:
            arrivals.put(outcome)
    except BaseException as error:
        arrivals.put(error)
