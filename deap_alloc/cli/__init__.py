"""The `deap-alloc` command. Its modules load the rest on use, so that `--help` answers at once."""

from ..errors import InputError, WorkerError
from . import commands, console
from .arguments import parse

__all__ = ["main"]


def main(argv: list[str] | None = None) -> int:
    """Run the command and return its exit status."""
    with console.opened():
        try:
            options = parse(argv)
            status = getattr(commands, options.pop("command"))(**options)
        except (InputError, WorkerError, KeyboardInterrupt) as error:
            status = commands.failed(error)
        except MemoryError:
            status = commands.failed(InputError("this problem needs more memory than the machine has"))
    if argv is None:
        console.leave_threads_behind(status)
    return status
