"""A file beside a checkpoint, with a line for each call since that was saved. Not even a kill loses a paid call."""

import json
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from deap_alloc.core.calls import Sample
from deap_alloc.support import atomic

from .checkpoint_format import sample_of


class CallLog:
    """The checkpoint gets these calls too, a moment later, so a log that cannot be written is no error."""

    def __init__(self, checkpoint: Path) -> None:
        self.path = checkpoint.with_name(f"{checkpoint.name}.calls")
        self.serial = 0  # of the next line
        self._lines: list[bytes] = []  # the last ones
        self._file: BinaryIO | None = None

    def read(self, first: int) -> dict[int, Sample]:
        """Return the calls from this serial number on, up to any line that a crash has cut short."""
        found, self.serial = {}, first
        with suppress(OSError, ValueError, TypeError):
            for line in self.path.read_bytes().splitlines():
                serial, name, *sample = json.loads(line)
                if serial >= first:
                    found[name], self.serial = sample_of(*sample), serial + 1
        return found

    def append(self, name: int, sample: Sample) -> None:
        self._lines.append(f"{json.dumps([self.serial, name, *sample])}\n".encode())
        self.serial += 1
        with suppress(OSError):
            self._file = self._file or self.path.open("ab", buffering=0)
            self._file.write(self._lines[-1])

    def drop_before(self, serial: int) -> None:
        """Drop the lines that the checkpoint now holds."""
        self._lines = self._lines[len(self._lines) - (self.serial - serial) :]
        self.close(keep=bool(self._lines))
        if self._lines:
            with suppress(OSError):
                atomic.write(self.path, b"".join(self._lines))

    def close(self, keep: bool) -> None:
        file, self._file = self._file, None
        with suppress(OSError):
            if file is not None:
                file.close()
            if not keep:
                self.path.unlink(missing_ok=True)
