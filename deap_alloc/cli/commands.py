"""The four commands. Each returns its exit status."""

import os
import shlex
import shutil
import sys
from pathlib import Path
from typing import Any

from .. import api, atomic, samples
from ..allocation import Allocation
from ..errors import InputError, OutputError, WorkerError
from ..files import plans, read, read_expecting
from ..jobshop import JobShop
from ..report import terminal
from ..report.kinds import view_of, view_type
from ..result import Result
from ..wording import printable
from . import console
from .progress import progress_bar

COMMANDS = {Allocation: ("solve", "an allocation"), JobShop: ("schedule", "a job shop")}
SCREEN = 80, 40  # columns and lines, where there is no terminal to ask


def solve(file: str | None = None, instance: int | None = None, maximize: bool = False, **options: Any) -> int:
    if file is not None:
        return _run(_read_for("solve", file, instance=instance, maximize=maximize), **options)
    if maximize or instance is not None:
        raise InputError("--maximize and --instance say how to read a file, and no file is given")
    console.tell("No file is given, so this is the built-in plant; `deap-alloc example` writes it out.")
    return _run(samples.plant(), **options)


def schedule(file: str, instance: int | None = None, **options: Any) -> int:
    return _run(_read_for("schedule", file, instance=instance), **options)


def check(file: str, plan: str, json: bool = False, **reading: Any) -> int:
    problem = read(file, **reading)
    verdict = problem.check(plans.read_plan(plan, problem))
    keys = {"legal": not verdict.broken, **verdict._asdict()}
    console.show(plans.as_json(keys) if json else terminal.verdict(problem, verdict))
    return int(bool(verdict.broken))


def example(folder: str = ".") -> int:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for name, (command, content) in samples.files().items():
            if os.path.lexists(path := Path(folder, name)):
                console.tell(f"{path} is there already, and is left as it is.")
            else:
                atomic.write(path, content)
                console.show(f"Wrote {path}; try: deap-alloc {command} {shlex.quote(str(path))}")
    except OSError as error:
        raise InputError(f"{folder}: the examples cannot be written there: {error.strerror}") from None
    return 0


def _read_for(command: str, file: str, **reading: Any) -> Any:
    expected = next(kind for kind, (name, _) in COMMANDS.items() if name == command)
    problem = read_expecting(expected, file, **reading)
    right, kind = COMMANDS[type(problem)]
    if right != command:
        raise InputError(f"{file}: this reads as {kind}; if it is one, run `deap-alloc {right}`")
    return problem


def _run(problem: Any, json: bool = False, **options: Any) -> int:
    try:
        with progress_bar(view_type(problem).measure_of(problem)) as progress:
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
        return console.show(plans.as_json(result.to_dict()))
    on_terminal = sys.stdout is not None and sys.stdout.isatty()
    columns, lines = shutil.get_terminal_size(SCREEN) if on_terminal else SCREEN
    console.show(terminal.summary(view_of(result), max(columns, 40), max(lines, 24) - 1))
    if whole and result.objective is not None:
        console.show("\n" + "\n".join(map(printable, plans.as_csv(plans.rows_of(result)).splitlines())))
