"""What every pool shares: it learns how long jobs take, and so which of them should travel together."""

import math
import os
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterator
from contextlib import closing
from itertools import pairwise
from queue import Empty
from statistics import fmean
from typing import Any

from .chunks import Done, Function, Line
from .stream import Stream, Workers

Map = Callable[..., Any]

CHUNK_SECONDS = 0.01  # Quick jobs travel together until they are worth this, some twenty times a message's cost.
SECONDS_A_WORKER = 0.004  # Or this much for each worker, since all their messages pass through one process.
RECENT = 16  # So many jobs of a kind show how long the next will take.


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool(Workers):
    """`size` workers, for any number of streams on one thread. A subclass says how chunks reach them."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._chunk_seconds = max(CHUNK_SECONDS, SECONDS_A_WORKER * size)
        self._recent: defaultdict[type, deque[float]] = defaultdict(deque)

    def map(self, function: Function, jobs: list[Any]) -> Iterator[Any]:
        """Yield each job's outcome in order, as soon as it is known."""
        with closing(Stream(self, function)) as stream:
            stream.put_all(jobs)
            for _ in jobs:
                yield stream.take()

    def close(self) -> None:
        """Let the workers go, without waiting for their jobs."""

    def seconds(self, job: Any) -> float:
        """Return the mean time of its kind's last jobs, without the longest: that may have had to compile."""
        recent = self._recent[type(job)]
        if len(recent) < 2:
            return recent[0] if recent else math.inf
        return (sum(recent) - max(recent)) / (len(recent) - 1)

    def note(self, job: Any, seconds: float) -> None:
        recent = self._recent[type(job)]
        recent.append(seconds)
        if len(recent) > RECENT:
            recent.popleft()

    def goes_alone(self, job: Any) -> bool:
        return self.seconds(job) >= CHUNK_SECONDS

    def fill_a_chunk(self, jobs: Collection[Any], window: int) -> bool:
        # A window must make a chunk for each worker, and one more that gathers meanwhile.
        return len(jobs) >= window // (self.size + 1) or sum(map(self.seconds, jobs)) >= self._chunk_seconds

    def has_room(self, chunks: int) -> bool:
        return chunks < self.size

    def cut(self, jobs: dict[int, Any]) -> list[list[int]]:
        """Slow jobs go singly, and quick ones in whole rounds of a chunk for each worker."""
        seconds = {place: self.seconds(job) for place, job in jobs.items()}
        groups = [[place] for place in jobs if seconds[place] >= self._chunk_seconds]
        if quick := [place for place in jobs if seconds[place] < self._chunk_seconds]:
            length = max(1, int(self._chunk_seconds / max(1e-9, fmean(seconds[place] for place in quick))))
            count = min(len(quick), self.size * math.ceil(len(quick) / (self.size * length)))
            cuts = [math.ceil(len(quick) * number / count) for number in range(count + 1)]
            groups += [quick[first:end] for first, end in pairwise(cuts)]
        return sorted(groups)

    def receive(self, line: Line, seconds: float) -> Done | None:
        if not seconds and line.inbox.empty():
            return None
        try:
            return line.inbox.get(timeout=seconds)
        except Empty:
            return None
