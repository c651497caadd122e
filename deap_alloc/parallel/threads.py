"""Threads, which kernels leave free of the GIL. They are daemons, so that Ctrl-C never waits for a job."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from queue import Empty, SimpleQueue

from deap_alloc.core.jobs import Recombine
from deap_alloc.support.seeds import Value

from .pool import CHUNK_SECONDS, POLL_SECONDS, Chunk, Done, Function, Pool, work

QUICK_SECONDS = 0.0005  # A quicker job is mostly Python: threads would only queue for the GIL.
PARTING_SECONDS = 0.5  # A halted job gets this long to leave compiled code, where Python's exit could crash it.


class Threads(Pool):
    """Works in the caller's own thread if there is one worker, or jobs are too quick to share."""

    def __init__(self, size: int) -> None:
        super().__init__(size)
        self._threads: list[threading.Thread] = []
        self._waiting: SimpleQueue[tuple[Function, Chunk, SimpleQueue[Done]] | None] = SimpleQueue()
        self._closed = False

    def chunk_count(self, jobs: int) -> int:
        return math.ceil(jobs * self.job_seconds / CHUNK_SECONDS) if self.job_seconds < QUICK_SECONDS else jobs

    def run(self, function: Function, chunks: list[Chunk]) -> Iterator[Done]:
        if self.size > 1 and self.job_seconds >= QUICK_SECONDS:
            yield from self.share(function, chunks)
            return
        for chunk in chunks:
            if isinstance(chunk.jobs[0], Recombine):  # A solver's own code is deaf to Ctrl-C.
                yield from self.share(function, [chunk])
            else:
                yield work(function, chunk)

    def share(self, function: Function, chunks: list[Chunk]) -> Iterator[Done]:
        finished: SimpleQueue[Done] = SimpleQueue()
        for chunk in chunks:
            self._waiting.put((function, chunk, finished))
        while len(self._threads) < min(self.size, len(chunks)):
            self._threads.append(daemon(self._serve))
        for _ in chunks:
            yield take(finished)

    def close(self) -> None:
        self._closed = True
        for _ in range(self.size):
            self._waiting.put(None)
        deadline = time.monotonic() + PARTING_SECONDS
        for thread in self._threads:
            thread.join(max(0.0, deadline - time.monotonic()))

    def _serve(self) -> None:
        while (order := self._waiting.get()) and not self._closed:
            function, chunk, finished = order
            finished.put(work(function, chunk))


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
