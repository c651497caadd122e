"""The four commands. Each returns its exit status."""

import os
import shlex
import shutil
import sys
from functools import partial
from pathlib import Path
from typing import Any

from deap_alloc import api
from deap_alloc.core.problem import Problem
from deap_alloc.core.result import Result
from deap_alloc.errors import InputError, OutputError, WorkerError
from deap_alloc.io.reading import Request
from deap_alloc.io.writing import as_csv, as_json
from deap_alloc.output import terminal
from deap_alloc.problems.registry import KINDS, kind_of, read_problem
from deap_alloc.support import atomic
from deap_alloc.support.wording import printable

from . import console
from .progress import progress_bar

SCREEN = 80, 40  # columns and lines, where there is no terminal to ask


def _solve(
    command: str, file: str | None = None, instance: int | None = None, maximize: bool = False, **options: Any
) -> int:
    expected = next(kind for kind in KINDS.values() if kind.command == command)
    if file is None:
        if maximize or instance is not None:
            raise InputError("--maximize and --instance say how to read a file, and no file is given")
        console.tell("No file is given, so this is the built-in plant; `deap-alloc example` writes it out.")
        assert expected.built_in is not None
        return _run(expected.built_in(), **options)
    problem = read_problem(file, Request(instance, maximize, expected.model))
    if (kind := kind_of(problem)).command != command:
        raise InputError(f"{file}: this reads as {kind.noun}; if it is one, run `deap-alloc {kind.command}`")
    return _run(problem, **options)


solve, schedule = partial(_solve, "solve"), partial(_solve, "schedule")


def check(file: str, plan: str, json: bool = False, **reading: Any) -> int:
    kind = kind_of(problem := api.read(file, **reading))
    verdict = problem.check(kind.plan_file.plan_from(plan, problem))
    keys = {"legal": not verdict.broken, **verdict._asdict()}
    console.show(as_json(keys) if json else terminal.verdict(kind.view, problem, verdict))
    return int(bool(verdict.broken))


def example(folder: str = ".") -> int:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        samples = ((kind.command, *sample) for kind in KINDS.values() for sample in kind.samples().items())
        for command, name, content in samples:
            if os.path.lexists(path := Path(folder, name)):
                console.tell(f"{path} is there already, and is left as it is.")
            else:
                atomic.write(path, content)
                console.show(f"Wrote {path}; try: deap-alloc {command} {shlex.quote(str(path))}")
    except OSError as error:
        raise InputError(f"{folder}: the examples cannot be written there: {error.strerror}") from None
    return 0


def _run(problem: Problem, json: bool = False, **options: Any) -> int:
    try:
        with progress_bar(kind_of(problem).view.measure_of(problem)) as progress:
            result = api.solve(problem, progress=progress, **options)
    except (OutputError, KeyboardInterrupt, WorkerError) as error:
        if (best := getattr(error, "result", None)) is not None:
            unwritten = isinstance(error, OutputError) or isinstance(error.__cause__, OutputError)
            _print(best, json, whole=unwritten)
        raise
    _print(result, json, whole=False)
    return int(result.objective is None)


def _print(result: Result, json: bool, whole: bool) -> None:
    """Print the result. `whole` is for a plan that is in no file, and would be lost if it were cut."""
    if json:
        return console.show(as_json(result.to_dict()))
    kind = kind_of(result.problem)
    on_terminal = sys.stdout is not None and sys.stdout.isatty()
    columns, lines = shutil.get_terminal_size(SCREEN) if on_terminal else SCREEN
    console.show(terminal.summary(kind.view(result), max(columns, 40), max(lines, 24) - 1))
    if whole and result.objective is not None:
        console.show("\n" + "\n".join(map(printable, as_csv(kind.plan_file.rows(result)).splitlines())))
