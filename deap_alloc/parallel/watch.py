"""A `multiprocessing` pool replaces a dead process, and then waits for its job for ever. This notices."""

import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from .chunks import Line

SILENCE_SECONDS = 20.0  # for a call to return after all, when processes have ended but none was seen to die


class _Processes:
    """Those of one pool, through the table of jobs and the list of processes that the pool keeps up to date."""

    def __init__(self, jobs: dict[int, Any], processes: list[Any]) -> None:
        self.jobs, self._listed = jobs, processes
        self.ended = self.died = -math.inf  # when one was last found to have
        self._living: set[Any] = set()
        self._gone: set[Any] = set()

    def look(self) -> None:
        listed = {process for process in self._listed.copy() if not isinstance(process, threading.Thread)}
        for process in (self._living | listed) - self._gone:
            with suppress(ValueError):  # Its owner has closed it.
                if (code := process.exitcode) is not None:
                    self._gone.add(process)
                    self.ended = time.monotonic()
                    self.died = self.ended if code else self.died
        self._living = (self._living | listed) - self._gone
        self._gone &= listed


class Watch:
    """Watches the map's own pool. If a wrapper hides that, it is the one in whose code a call waits.

    A pool does not say which job a process had. So a death is only a suspicion, until a call stays out much longer
    than calls do.
    """

    def __init__(self, pool: Any = None, hidden: bool = False) -> None:
        self._hidden = hidden
        self._pools = {} if pool is None else {id(pool._pool): _Processes(pool._cache, pool._pool)}
        self._calls: dict[object, tuple[Line, float, int]] = {}  # under way, with their starts and threads
        self._longest = 0.0  # of the calls so far
        self._sound = -math.inf  # the latest start of a call that returned

    def look(self) -> bool:
        """Tell whether there is a pool to watch."""
        if self._hidden:
            self._pools = {id(pool[1]): self._pools.get(id(pool[1])) or _Processes(*pool) for pool in _open_pools()}
        for pool in self._pools.values():
            pool.look()
        return bool(self._pools)

    @contextmanager
    def call(self, line: Line) -> Iterator[None]:
        self._calls[key := object()] = line, (started := time.monotonic()), threading.get_ident()
        try:
            yield
            self._longest, self._sound = max(self._longest, time.monotonic() - started), max(self._sound, started)
        finally:
            self._calls.pop(key, None)

    def forget(self, line: Line) -> None:
        for key, (owner, *_) in self._calls.copy().items():
            if owner is line:
                self._calls.pop(key, None)

    def has_lost_a_job(self, grace: float) -> bool:
        """Tell whether a call is `grace` seconds later than a death can excuse."""
        self.look()
        for _, started, thread in self._calls.copy().values():
            unusual = time.monotonic() - started - 5 * self._longest
            since = min(started, self._sound)  # A process that dies idle can jam its pool, which a later call shows.
            for pool in self._pools.values():
                died = pool.died > since and unusual > grace
                # A short-lived process may die between two looks. Then it shows only that others have come and gone.
                silent = pool.ended > since and self._longest and unusual > SILENCE_SECONDS
                if (died or silent) and (not self._hidden or _waits_for(thread, pool.jobs)):
                    return True
        return False


def _waits_for(thread: int, jobs: dict[int, Any]) -> bool:
    """Tell whether a thread is inside a method of the result of one of these jobs."""
    frame = sys._current_frames().get(thread)
    while frame is not None:
        if frame.f_code.co_filename.endswith("pool.py") and getattr(frame.f_locals.get("self"), "_cache", None) is jobs:
            return True
        frame = frame.f_back
    return False


def _open_pools() -> Iterator[tuple[dict[int, Any], list[Any]]]:
    """Yield each pool's jobs and processes. The thread that replaces its processes is given both."""
    for thread in threading.enumerate():
        if "_handle_workers" in thread.name:
            arguments = getattr(thread, "_args", ())
            tables = [value for value in arguments if isinstance(value, dict)]
            lists = [value for value in arguments if isinstance(value, list)]
            if tables and lists and not any(isinstance(worker, threading.Thread) for worker in lists[0].copy()):
                yield tables[0], lists[0]
