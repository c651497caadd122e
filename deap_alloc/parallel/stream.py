"""Jobs in flight on a pool, with no barrier between them."""

import time
from collections import deque
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from typing import Any, Protocol

from deap_alloc.errors import WorkerError

from .chunks import Chunk, Done, Function, Line, work

OVERDUE_SECONDS = 1.0  # This long after the run's deadline, no outcome is waited for.
POLL_SECONDS = 0.1  # No wait lasts longer without a look at Ctrl-C and at the workers' health.


class Workers(Protocol):
    """What a stream asks of its pool."""

    def submit(self, line: Line, chunks: list[Chunk]) -> None:
        """Have each chunk done, and received once, in any order."""

    def receive(self, line: Line, seconds: float) -> Done | None:
        """Return one of the line's chunks, waiting no longer than this unless the caller's thread must do the work."""

    def withdraw(self, line: Line) -> None:
        """Hand back, undone, the chunks that no worker has yet."""

    def forget(self, line: Line) -> None:
        """Withdraw from a line that will receive no more."""
        self.withdraw(line)

    def note(self, job: Any, seconds: float) -> None:
        """Learn how long a job took."""

    def works_here(self, job: Any) -> bool:
        """Tell whether a job is left for `work_here`, at the moment when it is taken."""
        return False

    def work_here(self, function: Function, chunk: Chunk) -> Done:
        return work(function, chunk)

    def goes_alone(self, job: Any) -> bool:
        """Tell whether a job is sent as soon as it is put."""

    def fill_a_chunk(self, jobs: Collection[Any], window: int) -> bool:
        """Tell whether these, of a `window` of jobs in flight, have company enough to be sent."""

    def has_room(self, chunks: int) -> bool:
        """Tell whether, with so many chunks out, a worker waits for the jobs that are held back."""

    def cut(self, jobs: dict[int, Any]) -> list[list[int]]:
        """Group the places of jobs into chunks."""

    def gives_up(self) -> bool:
        """Tell whether an overdue job may be left behind."""
        return True


class Stream:
    """Jobs in flight on a pool. Outcomes are taken in the order in which the jobs were put.

    `arrived(job, outcome)` is called on the caller's thread, once for each job that returned, as soon as that is known.
    """

    def __init__(
        self, pool: Workers, function: Function, arrived: Callable[[Any, Any], object] = lambda job, outcome: None
    ) -> None:
        self._pool, self._line, self._arrived = pool, Line(function), arrived
        self._jobs: deque[Any] = deque()  # not taken yet
        self._oldest = 0  # the place of the first of those
        self._held: dict[int, Any] = {}  # jobs that are not sent yet, by place
        self._out: dict[int, dict[int, Any]] = {}  # the jobs of each chunk that is out
        self._ended: dict[int, tuple[Any, BaseException | None]] = {}
        self._news: deque[tuple[Any, Any]] = deque()  # for `arrived`, which may raise in the middle of a chunk

    def put(self, job: Any) -> None:
        """Add a job, without waiting for it."""
        place = self._hold(job)
        if self._pool.goes_alone(job):
            self._send([[place]])
        elif self._pool.fill_a_chunk(self._held.values(), len(self._jobs)):
            self._send([sorted(self._held)])
        self._collect()

    def put_all(self, jobs: Iterable[Any]) -> None:
        """Add a batch, which is shared out evenly."""
        for job in jobs:
            self._hold(job)
        self._send_held()

    def take(self) -> Any:
        """Return the oldest job's outcome, or None if it is given up as overdue. Raise its error if it had one."""
        place, job, pool = self._oldest, self._jobs[0], self._pool
        self._collect()
        while place not in self._ended:
            if place in self._held and pool.works_here(job):
                done = pool.work_here(self._line.function, Chunk(place, [job]))
                self._learn({place: self._held.pop(place)}, done)
            elif place in self._held or (self._held and pool.has_room(len(self._out))):
                self._send_held()
            elif pool.gives_up() and time.time() > _overdue(job):
                self._ended[place] = None, None
            else:
                self._collect(POLL_SECONDS)
        self._oldest += 1
        self._jobs.popleft()
        outcome, error = self._ended.pop(place)
        if error is not None:
            raise error
        return outcome

    def settle(self) -> None:
        """Wait for the jobs that workers already have, until they are overdue. Start no other, and raise no error."""
        self._pool.withdraw(self._line)
        self._tell()
        with suppress(WorkerError):
            while self._out:
                overdue = max(_overdue(job) for jobs in self._out.values() for job in jobs.values())
                if not self._collect(POLL_SECONDS) and time.time() > overdue:
                    return

    def close(self) -> None:
        """Start no other job, and wait for none."""
        self._pool.forget(self._line)

    def _hold(self, job: Any) -> int:
        self._held[place := self._oldest + len(self._jobs)] = job
        self._jobs.append(job)
        return place

    def _send_held(self) -> None:
        if jobs := {place: job for place, job in sorted(self._held.items()) if not self._pool.works_here(job)}:
            self._send(self._pool.cut(jobs))

    def _send(self, groups: list[list[int]]) -> None:
        self._pool.submit(self._line, [Chunk(group[0], [self._held[place] for place in group]) for group in groups])
        for group in groups:
            self._out[group[0]] = {place: self._held.pop(place) for place in group}

    def _collect(self, seconds: float = 0.0) -> bool:
        """Learn of all that has arrived, waiting so long for the first. Tell whether anything has."""
        found = False
        while self._out and (done := self._pool.receive(self._line, 0.0 if found else seconds)):
            found = True
            if jobs := self._out.pop(done.first, None):  # Ctrl-C may have come between sending it and noting that.
                self._learn(jobs, done)
        return found

    def _learn(self, jobs: dict[int, Any], done: Done) -> None:
        for job, seconds in zip(jobs.values(), done.seconds):
            self._pool.note(job, seconds)
        for number, (place, job) in enumerate(jobs.items()):
            if returned := number < len(done.outcomes):
                self._news.append((job, done.outcomes[number]))
            if place < self._oldest:  # It was given up.
                continue
            if returned:
                self._ended[place] = done.outcomes[number], None
            elif number == len(done.outcomes) and done.error is not None:
                self._ended[place] = None, done.error
            else:
                self._held[place] = job
        self._tell()

    def _tell(self) -> None:
        while self._news:
            self._arrived(*self._news.popleft())


def _overdue(job: Any) -> float:
    """Return when to stop waiting for a job. A first plan is worth a longer wait."""
    return job.task.deadline + (OVERDUE_SECONDS if job.task.generation else 10 * OVERDUE_SECONDS)
