"""The four commands. Each returns its exit status."""

from typing import Any

from ..errors import InputError, WorkerError
from . import console


def solve(file: str | None = None, instance: int | None = None, maximize: bool = False, **options: Any) -> int:
    from .. import samples
    from ..files import read

    return _run(samples.plant() if file is None else read(file, instance, maximize), **options)


def schedule(file: str, **options: Any) -> int:
    from ..files import read

    return _run(read(file), **options)


def failed(error: BaseException) -> int:
    """Say what went wrong, and return its exit status."""
    if isinstance(error, KeyboardInterrupt):
        console.tell("Interrupted.")
        return 130
    console.tell(f"deap-alloc: {error}")
    return 3 if isinstance(error, WorkerError) else 2


def _run(problem: Any, json: bool = False, **options: Any) -> int:
    from json import dumps

    from .. import api

    try:
        result = api.solve(problem, **options)
        status = int(result.objective is None)
    except (InputError, KeyboardInterrupt, WorkerError) as error:
        if getattr(error, "result", None) is None:
            raise
        result, status = error.result, failed(error)  # type: ignore[union-attr]
    console.show(dumps(result.to_dict()) if json else f"{result.status}: {result.objective}")
    return status
