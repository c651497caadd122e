"""A broker or a supervisor, as the run's process sees it."""

import json
import os
import pickle
import signal
import subprocess
import sys
from contextlib import suppress
from queue import SimpleQueue

from deap_alloc.errors import WorkerError

from .processes import MARK
from .threads import daemon


class Child:
    """Puts `(self, event, detail)` on `events` for each report, and last for the event "ended"."""

    def __init__(self, name: str, command: list[str], events: SimpleQueue) -> None:
        self.name, self._events = name, events
        self._last_words: list[str] | None = []  # None once it works, and what it prints is passed on
        try:
            # Its own session keeps the terminal's Ctrl-C from it. Pipes are unbuffered, so closing never blocks.
            pipe, merged = subprocess.PIPE, subprocess.STDOUT
            self._process = subprocess.Popen(command, 0, stdin=pipe, stdout=pipe, stderr=merged, start_new_session=True)
        except OSError as error:
            raise WorkerError(f"{name}: cannot run {command[0]}: {error.strerror}") from None
        daemon(self._listen)

    def send(self, *messages: object) -> None:
        """Send in the background: a slow host holds up no other."""
        daemon(self._write, memoryview(b"".join(map(pickle.dumps, messages))))

    def end(self) -> None:
        """Kill it and its group. If it is ssh, that cuts the lifeline of the supervisor at the other end."""
        if self._process.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
        assert self._process.stdin is not None
        self._process.stdin.close()

    def _write(self, rest: memoryview) -> None:
        assert self._process.stdin is not None
        with suppress(OSError, ValueError):  # It has ended, and `_listen` says why.
            while rest:
                rest = rest[self._process.stdin.write(rest) :]

    def _listen(self) -> None:
        assert self._process.stdout is not None
        try:
            with self._process.stdout as pipe, open(pipe.fileno(), errors="replace", closefd=False) as lines:
                for line in lines:
                    self._hear(line)
        finally:
            self._events.put((self, "ended", " ".join((self._last_words or [])[-3:]) or "its process ended"))

    def _hear(self, line: str) -> None:
        printed, _, report = line.partition(MARK)
        if self._last_words is None:
            with suppress(OSError, ValueError):
                sys.stderr.write(printed)
        elif printed.strip():
            self._last_words.append(printed.strip())
        if report:
            event, detail = json.loads(report)
            if event == "ready":
                self._last_words = None
            self._events.put((self, event, detail))
