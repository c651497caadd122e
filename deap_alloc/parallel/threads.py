"""Threads, which kernels leave free of the GIL. They are daemons, so that Ctrl-C never waits for a job."""

import threading
import time
from collections import deque
from collections.abc import Callable, Collection
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from deap_alloc.core.jobs import Recombine
from deap_alloc.support.seeds import Value

from .chunks import Chunk, Done, Function, Line, work
from .pool import Pool
from .stream import POLL_SECONDS

QUICK_SECONDS = 0.0005  # A quicker job is mostly Python: threads would only queue for the GIL.
PARTING_SECONDS = 0.5  # A halted job gets this long to leave compiled code, where Python's exit could crash it.


class Threads(Pool):
    """Works in the caller's own thread if there is one worker, or jobs are too quick to share."""

    def __init__(self, size: int) -> None:
        super().__init__(size)
        self._crew = Crew(size, _serve, stays=True)

    def works_here(self, job: Any) -> bool:
        return self.size == 1 or (self.seconds(job) < QUICK_SECONDS and not isinstance(job, Recombine))

    def work_here(self, function: Function, chunk: Chunk) -> Done:
        if not isinstance(chunk.jobs[0], Recombine):
            return work(function, chunk)
        self.submit(line := Line(function), [chunk])  # A solver's own code is deaf to Ctrl-C.
        return take(line.inbox)

    def goes_alone(self, job: Any) -> bool:
        return not self.works_here(job)

    def fill_a_chunk(self, jobs: Collection[Any], window: int) -> bool:
        return False

    def cut(self, jobs: dict[int, Any]) -> list[list[int]]:
        return [[place] for place in jobs]

    def has_room(self, chunks: int) -> bool:
        return False

    def gives_up(self) -> bool:
        return False

    def submit(self, line: Line, chunks: list[Chunk]) -> None:
        for chunk in chunks:
            self._crew.add(line, [chunk])

    def withdraw(self, line: Line) -> None:
        self._crew.withdraw(line)

    def close(self) -> None:
        self._crew.dismiss(PARTING_SECONDS)


def _serve(line: Line, chunks: list[Chunk]) -> None:
    line.inbox.put(work(line.function, *chunks))


class Crew:
    """Up to `size` threads that `serve` orders, the oldest first. With none left, a thread ends unless it `stays`."""

    def __init__(self, size: int, serve: Callable[[Line, list[Chunk]], None], stays: bool) -> None:
        self._size, self._serve, self._stays = size, serve, stays
        self._orders: deque[tuple[Line, list[Chunk]]] = deque()
        self._threads: set[threading.Thread] = set()
        self._idle, self._change = 0, threading.Condition()

    def add(self, line: Line, chunks: list[Chunk]) -> None:
        with self._change:
            self._orders.append((line, chunks))
            if len(self._orders) > self._idle and len(self._threads) < self._size:
                self._threads.add(daemon(self._run))
            self._change.notify()

    def withdraw(self, line: Line) -> None:
        with self._change:
            line.hand_back([chunk for owner, chunks in self._orders if owner is line for chunk in chunks])
            self._orders = deque(order for order in self._orders if order[0] is not line)

    def dismiss(self, seconds: float) -> None:
        """Start no further order, and wait at most so long for those under way."""
        with self._change:
            self._stays, threads = False, list(self._threads)
            self._orders.clear()
            self._change.notify_all()
        deadline = time.monotonic() + seconds
        for thread in threads:
            thread.join(max(0.0, deadline - time.monotonic()))

    def _run(self) -> None:
        while order := self._next():
            self._serve(*order)

    def _next(self) -> tuple[Line, list[Chunk]] | None:
        with self._change:
            self._idle += 1
            while self._stays and not self._orders:
                self._change.wait()
            self._idle -= 1
            if self._orders:
                return self._orders.popleft()
            self._threads.discard(threading.current_thread())
            return None


def daemon(function: Callable[..., object], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=function, args=arguments, daemon=True)
    thread.start()
    return thread


def take(queue: SimpleQueue[Value], watch: Callable[[], None] = lambda: None) -> Value:
    """Wait for a queue's next item, awake to Ctrl-C and to whatever `watch` raises."""
    while True:
        with suppress(Empty):
            return queue.get(timeout=POLL_SECONDS)
        watch()


def awaited(function: Callable[[], Value], watch: Callable[[], None] = lambda: None) -> Value:
    """Return the value of a call that may be deaf to Ctrl-C, or may never end if `watch` would raise."""
    finished: SimpleQueue[Done] = SimpleQueue()
    daemon(lambda: finished.put(work(lambda _: function(), Chunk(0, [None]))))
    done = take(finished, watch)
    if done.error is not None:
        raise done.error
    return done.outcomes[0]
