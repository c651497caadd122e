"""SCOOP's broker and workers, here or on several hosts: started, given work, watched and ended."""

import itertools
import logging
import os
import pickle
import time
from collections import Counter
from collections.abc import Callable
from queue import SimpleQueue

from deap_alloc.errors import InputError, WorkerError

from .child import Child
from .chunks import Chunk, Done, Function, Line, dumps_with_code, pickled
from .hosts import Host, python
from .pool import Pool
from .processes import VERSIONS, Brief
from .scoop import Origin
from .threads import take

ANSWER_SECONDS = 20  # For a host to start Python. Compiling may then take longer.
# With no outcome for this long, or thrice the longest wait so far, a worker may be stuck. A dead one is
# noticed at once, so this errs on the long side: a healthy job that is done twice holds up a second worker.
SILENCE_SECONDS = 60.0


class Cluster(Pool):
    """Maps the one function that it was made for, which each host is sent once.

    Jobs are pure, so one that may be lost is simply submitted again, and its first outcome counts.
    """

    def __init__(self, hosts: list[Host], function: Function, warm_up: Callable[[], None]) -> None:
        if os.name != "posix":
            raise InputError("scoop: it needs Linux or macOS; here, use threads or pass a map")
        parcel = pickled((function, warm_up), dumps_with_code)
        self._events: SimpleQueue = SimpleQueue()
        self._children: list[Child] = []
        self._living: Counter[Child] = Counter()  # workers, by supervisor
        self._numbers = itertools.count()
        self._pending: dict[int, tuple[Line, Chunk, bytes]] = {}  # by task
        self._heard, self._patience = time.monotonic(), SILENCE_SECONDS
        self._failure = ""
        try:
            self._origin = Origin(self._start(hosts, parcel))
        except BaseException:
            self._end_children()
            raise
        super().__init__(self._living.total())

    def submit(self, line: Line, chunks: list[Chunk]) -> None:
        if not self._pending:
            self._heard = time.monotonic()
        for chunk, message in [(chunk, pickled(chunk)) for chunk in chunks]:
            self._pending[number := next(self._numbers)] = line, chunk, message
            self._origin.submit(number, message)

    def receive(self, line: Line, seconds: float) -> Done | None:
        while line.inbox.empty() and (answer := self._origin.receive(seconds)):
            self._deliver(*answer)
            seconds = 0
        if line.inbox.empty():
            self._look_after_workers()
        return super().receive(line, 0)

    def withdraw(self, line: Line) -> None:
        if numbers := [number for number, task in self._pending.items() if task[0] is line]:
            self._origin.withdraw(numbers)

    def forget(self, line: Line) -> None:
        self.withdraw(line)
        self._pending = {number: task for number, task in self._pending.items() if task[0] is not line}

    def close(self) -> None:
        self._pending.clear()
        self._end_children()
        self._origin.close()

    def _start(self, hosts: list[Host], parcel: bytes) -> int:
        """Return the broker's port once every worker has reached it."""
        self._broker = self._spawn("SCOOP's broker", python("run_broker"))
        _, event, port = take(self._events)
        if event != "port":
            raise WorkerError(f"SCOOP's broker did not start: {port}")
        silent: dict[Child, tuple[str, int | None]] = {}
        expected: dict[Child, int] = {}
        for host in hosts:
            command, address = host.launch(port)
            silent[self._spawn(f"host {host.name}", command)] = address, host.workers
        deadline = time.monotonic() + ANSWER_SECONDS

        def watch() -> None:
            if silent and time.monotonic() > deadline:
                raise WorkerError(f"{', '.join(child.name for child in silent)}: no answer in {ANSWER_SECONDS} s")

        while len(expected) < len(hosts) or self._living.total() < sum(expected.values()):
            child, event, detail = take(self._events, watch)
            if event == "hello":
                if detail != VERSIONS:
                    raise WorkerError(f"{child.name} has {detail}, and needs {VERSIONS}")
                child.send(Brief(*silent.pop(child), time.time()), parcel)
            elif event == "workers":
                expected[child] = detail
            elif event == "ready":
                self._living[child] += 1
            else:
                cause = f"a worker died with exit code {detail}" if event == "died" else detail
                raise WorkerError(f"{child.name}: cannot start the workers: {cause}")
        return port

    def _spawn(self, name: str, command: list[str]) -> Child:
        self._children.append(Child(name, command, self._events))
        return self._children[-1]

    def _deliver(self, number: int, answer: bytes | None) -> None:
        if number not in self._pending:
            return
        line, chunk, _ = self._pending.pop(number)
        now = time.monotonic()
        self._heard, self._patience = now, max(self._patience, 3 * (now - self._heard))
        try:
            line.inbox.put(Done(chunk.first) if answer is None else pickle.loads(answer))
        except Exception as error:
            line.inbox.put(Done(chunk.first, error=error))

    def _look_after_workers(self) -> None:
        """Submit again whatever may be lost. Raise if the run cannot go on."""
        lost = self._count_losses()
        if self._failure:
            raise WorkerError(self._failure)
        if self._pending and time.monotonic() - self._heard > self._patience:
            lost, self._patience = True, 2 * self._patience
        if lost:
            # The broker may still hold a dead worker's request for a task, so empty ones go first to use those up.
            for _ in range(self.size):
                self._origin.submit(next(self._numbers), pickled(Chunk(0, [])))
            for number, (_, _, message) in self._pending.items():
                self._origin.submit(number, message)

    def _count_losses(self) -> bool:
        """Tell whether workers have died since the last call."""
        lost = False
        while not self._events.empty() and not self._failure:
            child, event, detail = self._events.get()
            if child is self._broker:
                self._failure = "SCOOP's broker died"
            if self._living[child]:
                lost = True
                self._living[child] = self._living[child] - 1 if event == "died" else 0
                loss = f"a worker on {child.name} died with exit code {detail}"
                loss = loss if event == "died" else f"{child.name} was lost"
                if left := self._living.total():
                    logging.getLogger(__package__).warning("Going on, though %s. Workers left: %d.", loss, left)
                else:
                    self._failure = f"{loss}, and no worker is left"
        return lost

    def _end_children(self) -> None:
        for child in reversed(self._children):
            child.end()
