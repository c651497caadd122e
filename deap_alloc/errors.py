"""The ways in which a run ends badly."""

from typing import Any


class InputError(ValueError):
    """A file, a field or an option is bad. The message names the place and the cause."""


class OutputError(InputError):
    """A file could not be written after the search.

    Attributes:
        result: From `solve`, the `Result` with the best plan so far.
    """

    result: Any = None


class FieldError(InputError):
    """A bad figure in a problem. With its `field` and `index`, a reader can name the cell that it came from."""

    field: str = ""
    index: tuple[int, ...] = ()


class WorkerError(RuntimeError):
    """The workers failed.

    Attributes:
        result: From `solve`, the `Result` with the best plan so far.
    """

    result: Any = None


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended `solve`.

    Attributes:
        result: From `solve`, the `Result` with the best plan so far.
    """

    result: Any = None
