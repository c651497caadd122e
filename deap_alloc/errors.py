"""The ways in which a run ends badly."""

from typing import Any


class InputError(ValueError):
    """Bad input or usage. The message names the place and the cause."""


class OutputError(InputError):
    """A file could not be written after the search. `result` holds the plan."""

    result: Any = None


class FieldError(InputError):
    """A bad figure in a problem. With its `field` and `index`, a reader can name the cell that it came from."""

    field: str = ""
    index: tuple[int, ...] = ()


class WorkerError(RuntimeError):
    """The workers failed. From `solve`, `result` holds the best plan so far."""

    result: Any = None


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended `solve`. `result` holds the best plan so far."""

    result: Any = None
