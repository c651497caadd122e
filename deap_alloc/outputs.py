"""The files that a run writes: tested before the search, and written after it."""

import logging
import math
import os
import time
from collections.abc import Callable, Mapping
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from . import atomic
from .errors import InputError
from .files import plans
from .parallel import awaited
from .problem import Problem
from .report.kinds import view_of
from .result import Result

SUFFIXES = {"output": (".csv", ".xlsx", ".json"), "plot": (".png", ".svg"), "report": (".html", ".htm")}
LEAST_BYTES = {".xlsx": 4000, ".png": 4000, ".svg": 4000, ".html": 2000, ".htm": 2000}  # No such file is smaller.
LIBRARIES = {".xlsx": "openpyxl", "plot": ".report.pictures", "report": ".report.page"}
SECONDS_A_SEGMENT = 0.001  # to draw, until a picture is as full as it gets

log = logging.getLogger(__package__)


class Outputs:
    """The plan file, the plot and the report that were asked for, in that order."""

    def __init__(self, problem: Problem, wanted: Mapping[str, Any], inputs: Mapping[str, Any], checkpoint: Any) -> None:
        """Raise `InputError` unless each can be written, and spoils no other file of the run."""
        self.pending = {role: Path(path) for role, path in wanted.items() if path is not None}
        self.failures: list[str] = []
        pictures = len(self.pending.keys() - {"output"})
        self.drawing_seconds = pictures * min(1.0, len(problem.segments) * SECONDS_A_SEGMENT)
        taken = {role: Path(path) for role, path in inputs.items() if isinstance(path, str | os.PathLike)}
        self.source = taken["problem"].resolve().name if "problem" in taken else ""
        saved = {} if checkpoint is None else {"checkpoint": Path(checkpoint)}
        for role, path in (saved | self.pending).items():
            _keep_apart(role, path, taken)
            taken[role] = path
        for role, path in self.pending.items():
            _rehearse(problem, role, path)
            if module := LIBRARIES.get(path.suffix.lower() if role == "output" else role):
                import_module(module, __package__)  # now, as there is no time after Ctrl-C

    def write(self, result: Result, seconds: float = math.inf) -> None:
        """Write what is pending, and note what fails. A picture that is not drawn within `seconds` is given up."""
        deadline = time.monotonic() + seconds
        for role, path in list(self.pending.items()):
            make = partial(_WRITERS[role], result, path.suffix.lower(), self.source)
            try:
                if (content := make() if role == "output" else _by(deadline, make)) is None:
                    log.warning("%s was not written: there is no plan.", path)
                else:
                    atomic.write(path, content)
                    log.info("Wrote %s", path)
            except _Late:
                log.warning("%s was not written: the run was interrupted.", path)
            except OSError as error:
                self.failures.append(_unwritable(path, error))
            del self.pending[role]


class _Late(Exception):
    pass


def _by(deadline: float, make: Callable[[], bytes | None]) -> bytes | None:
    def watch() -> None:
        if time.monotonic() > deadline:
            raise _Late

    watch()
    return make() if deadline == math.inf else awaited(make, watch)


def _keep_apart(role: str, path: Path, taken: Mapping[str, Path]) -> None:
    real = Path(os.path.realpath(path))
    for other_role, other in taken.items():
        if real == Path(os.path.realpath(other)) or _same(real, other):
            raise InputError(f"{path}: the {role} would overwrite the {other_role} file; choose another name")
        if os.path.isdir(other) and any(_same(real, table) for table in other.iterdir()):
            raise InputError(f"{path}: the {role} would overwrite a file of the {other_role}'s folder {other}")


def _same(first: Path, second: Path) -> bool:
    return os.path.exists(first) and os.path.exists(second) and first.samefile(second)


def _rehearse(problem: Problem, role: str, path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES[role]:
        raise InputError(f"{path}: the name of the {role} must end in {' or '.join(SUFFIXES[role])}")
    if suffix in (".csv", ".xlsx"):
        plans.kind_of(problem)
    try:
        atomic.rehearse(path, LEAST_BYTES.get(suffix, len(problem.segments)))
    except OSError as error:
        raise InputError(_unwritable(path, error)) from None


def _unwritable(path: Path, error: OSError) -> str:
    return f"{path} cannot be written: {error.strerror or error}"


def _plan_file(result: Result, suffix: str, source: str) -> bytes | None:
    if suffix == ".json":
        return f"{plans.as_json(result.to_dict())}\n".encode()
    if result.objective is None:
        return None
    if suffix == ".csv":
        return plans.csv_bytes(plans.rows_of(result))
    view = view_of(result)
    tables = {table.title: [table.headings, *table.rows] for table in view.tables()}
    summary = [[line] for line in (source or view.title, view.headline(), *view.notes(), view.footer())]
    return plans.xlsx_bytes({plans.SHEET: plans.rows_of(result), **tables, "Summary": summary})


def _plot(result: Result, suffix: str, source: str) -> bytes | None:
    from .report.pictures import picture

    view = view_of(result)
    return picture(list(view.charts().values()), suffix[1:], view.headline()) if view.has_plan else None


def _report(result: Result, suffix: str, source: str) -> bytes:
    from .report.page import page

    return page(view_of(result), source)


_WRITERS: dict[str, Callable[[Result, str, str], bytes | None]] = {
    "output": _plan_file,
    "plot": _plot,
    "report": _report,
}
