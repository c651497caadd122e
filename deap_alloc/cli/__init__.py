"""The `deap-alloc` command."""

from contextlib import nullcontext

from deap_alloc.errors import InputError, OutputError, WorkerError

from . import console
from .arguments import parse

__all__ = ["main"]


def main(argv: list[str] | None = None) -> int:
    """Run the command and return its exit status."""
    with console.opened():
        try:
            options = parse(argv)
            with console.loading() if argv is None else nullcontext():
                from . import commands

            status = getattr(commands, options.pop("command"))(**options)
        except (InputError, WorkerError, MemoryError, KeyboardInterrupt) as error:
            status = _failed(error)
        if argv is None:
            console.leave_threads_behind(status)
    return status


def _failed(error: BaseException) -> int:
    """Say what went wrong, and return its exit status."""
    if isinstance(error.__cause__, OutputError):
        _failed(error.__cause__)
    if isinstance(error, KeyboardInterrupt):
        console.tell("Interrupted.")
        return 130
    console.tell(f"deap-alloc: {'the machine is out of memory' if isinstance(error, MemoryError) else error}")
    return 3 if isinstance(error, WorkerError) else 2
