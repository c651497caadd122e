"""`solve` as users call it: a run, with the files that go in and come out."""

import json
from pathlib import Path
from typing import Any

from . import atomic, solver
from .errors import InputError, Interrupted, WorkerError
from .problem import Problem
from .result import Result


def solve(problem: Problem, *, output: Any = None, **options: Any) -> Result:
    """Search for the best plan, and return it checked. docs/api.md describes the options."""

    def save(result: Result) -> Result:
        if output is not None:
            atomic.write(Path(output), json.dumps(result.to_dict()).encode())
        return result

    try:
        if output is not None:
            atomic.rehearse(Path(output))
    except OSError as error:
        raise InputError(f"{output} cannot be written: {error.strerror}") from None
    try:
        return save(solver.solve(problem, **options))
    except (Interrupted, WorkerError) as error:
        save(error.result)
        raise
