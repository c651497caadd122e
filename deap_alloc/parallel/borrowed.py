"""A map of the user's: a `multiprocessing` pool's, an executor's, a Dask client's, SCOOP's own, or any other."""

import multiprocessing.pool
import pickle
import sys
import threading
import time
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

from deap_alloc.errors import WorkerError

from .chunks import Chunk, Done, Function, Line, pickled, work
from .pool import Map, Pool
from .threads import Crew, daemon
from .watch import Watch

LOOK_SECONDS = 0.005  # between two looks at the processes
GRACE_SECONDS = 3.0  # for a call to return after all, once a process has died
MOST_CALLS = 512  # at once, of a map whose workers are not counted or may grow in number
TRIES = 1000


@dataclass(eq=False)
class _Turn:
    """One call of a map that threads may not share."""

    line: Line
    chunks: list[Chunk]
    steps: Iterator[bool] | None = None  # once it is made


class Borrowed(Pool):
    """The map pickles the problem in its own way, with every chunk. Its pool stays open: it is the user's.

    A map that threads may share is called by one for each of its workers, so a job that waits can still be withdrawn.
    SCOOP's is called at once, on the caller's thread. Any other gets all that waits as a batch, one call at a time.
    """

    def __init__(self, given: Map, size: int) -> None:
        super().__init__(size)
        self._given = given
        while isinstance(given, partial) and not given.args:  # as `toolbox.register` wraps it
            given = given.func
        owner = getattr(given, "__self__", None)
        self._calls_at_once = _calls_at_once(owner, getattr(given, "__name__", ""))
        self._of_threads = isinstance(owner, ThreadPoolExecutor | multiprocessing.pool.ThreadPool)
        self._launched = self._unchecked = False
        if "scoop.futures" in sys.modules:
            from .scoop import is_launched_map

            self._launched = self._unchecked = is_launched_map(given)
        self._opaque = not self._calls_at_once and not self._launched
        self._watch = Watch(owner) if isinstance(owner, multiprocessing.pool.Pool) else Watch(hidden=self._opaque)
        self._crews: dict[Line, Crew] = {}
        self._turns: deque[_Turn] = deque()
        self._relay: tuple[Line, threading.Thread] | None = None  # the turn that another thread waits for

    def goes_alone(self, job: Any) -> bool:
        return not self._opaque and super().goes_alone(job)

    def fill_a_chunk(self, jobs: Collection[Any], window: int) -> bool:
        return not self._opaque and super().fill_a_chunk(jobs, window)

    def has_room(self, chunks: int) -> bool:
        return not self._opaque and super().has_room(chunks)

    def gives_up(self) -> bool:
        return not self._of_threads if self._calls_at_once else self._is_relaying()

    def submit(self, line: Line, chunks: list[Chunk]) -> None:
        if self._calls_at_once:
            self._watch.look()
            if line not in self._crews:
                self._crews[line] = Crew(self._calls_at_once, self._call, stays=False)
            self._crews[line].add(line, chunks)
            return
        if self._unchecked:  # The launcher would shut down, and blame a worker.
            pickled((line.function, chunks[0]), pickle.dumps)
            self._unchecked = False
        self._turns.append(turn := _Turn(line, chunks))
        if self._launched:  # Its map submits at once, and waits only when it is read.
            turn.steps = self._steps(line, chunks)
            next(turn.steps, False)

    def receive(self, line: Line, seconds: float) -> Done | None:
        while seconds and self._turns and line.inbox.empty() and not self._is_relaying():
            self._advance()
        done = super().receive(line, min(seconds, LOOK_SECONDS))
        if done is None and seconds and self._watch.has_lost_a_job(GRACE_SECONDS):
            raise WorkerError("a process of the map's pool died, and its job is lost")
        return done

    def withdraw(self, line: Line) -> None:
        if line in self._crews:
            self._crews[line].withdraw(line)
        for turn in [turn for turn in self._turns if turn.line is line and turn.steps is None]:
            self._turns.remove(turn)
            line.hand_back(turn.chunks)

    def forget(self, line: Line) -> None:
        if line in self._crews:
            self._crews.pop(line).dismiss(0)
        self._turns = deque(turn for turn in self._turns if turn.line is not line)
        if self._relay and self._relay[0] is line:
            self._relay = None
        self._watch.forget(line)

    def close(self) -> None:
        for line in list(self._crews):
            self.forget(line)

    def _is_relaying(self) -> bool:
        return self._relay is not None and self._relay[1].is_alive()

    def _advance(self) -> None:
        """Go on with the oldest turn. If processes may be behind the map, keep this thread free to watch them."""
        turn = self._turns[0]
        if turn.steps is None and (self._watch.look() or multiprocessing.active_children()):
            self._relay = turn.line, daemon(self._call, turn.line, self._turns.popleft().chunks)
            return
        turn.steps = turn.steps or self._steps(turn.line, turn.chunks)
        if not next(turn.steps, False):
            self._turns.popleft()

    def _call(self, line: Line, chunks: list[Chunk]) -> None:
        for _ in self._steps(line, chunks):
            pass

    def _steps(self, line: Line, chunks: list[Chunk]) -> Iterator[bool]:
        """Call the map, and then deliver a chunk at each step. The last waits until the map has wholly ended."""
        pending, last = {chunk.first for chunk in chunks}, []
        try:
            with self._watch.call(line):
                outcomes = self._mapped(partial(work, line.function), chunks)
                yield True
                for outcome in outcomes:
                    done = outcome if isinstance(outcome, Done) else outcome.result()  # Dask maps to futures.
                    if pending == {done.first}:
                        last = [done]
                    else:
                        pending.remove(done.first)
                        line.inbox.put(done)
                        yield True
            if not last:
                raise WorkerError("the map returned fewer outcomes than it was given jobs")
        except GeneratorExit:
            raise
        except BaseException as error:
            last = [Done(first, error=_explained(error)) for first in pending]
        for done in last:
            line.inbox.put(done)

    def _mapped(self, function: Function, chunks: list[Chunk]) -> Iterable[Any]:
        for _ in range(TRIES):
            try:
                return self._given(function, chunks)
            except ZeroDivisionError:  # A pool divides by its number of processes, even while it replaces them all.
                time.sleep(LOOK_SECONDS)
        return self._given(function, chunks)


def _calls_at_once(owner: Any, method: str) -> int:
    """Return how many threads should call a map at once, or 0 if it is not known to allow that."""
    if isinstance(owner, multiprocessing.pool.Pool) and method in ("map", "imap", "imap_unordered"):
        return getattr(owner, "_processes", MOST_CALLS)
    if isinstance(owner, Executor) and method == "map":
        return getattr(owner, "_max_workers", None) or MOST_CALLS
    if isinstance(owner, getattr(sys.modules.get("distributed"), "Client", ())) and method == "map":
        return MOST_CALLS
    return 0


def _explained(error: BaseException) -> BaseException:
    if not isinstance(error, BrokenExecutor) and type(error).__name__ != "KilledWorker":
        return error
    failure = WorkerError(f"the map's workers failed: {error}")
    failure.__cause__ = error
    return failure
