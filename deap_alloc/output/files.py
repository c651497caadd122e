"""The files that a run writes: tested before the search, and written after it."""

import logging
import math
import os
import time
from collections.abc import Callable, Mapping
from functools import cache, partial
from importlib import import_module
from os import PathLike
from pathlib import Path

from deap_alloc.core.problem import Problem
from deap_alloc.core.result import Result
from deap_alloc.errors import InputError, Interrupted, OutputError
from deap_alloc.io.plans import PlanFile
from deap_alloc.io.writing import as_json, csv_bytes
from deap_alloc.parallel.threads import awaited
from deap_alloc.support import atomic
from deap_alloc.support.garbage import uncollected
from deap_alloc.support.wording import listed

from .view import View

SUFFIXES = {"output": (".csv", ".xlsx", ".json"), "plot": (".png", ".svg"), "report": (".html", ".htm")}
LEAST_BYTES = {".xlsx": 4000, ".png": 4000, ".svg": 4000, ".html": 2000, ".htm": 2000}  # No such file is smaller.
LIBRARIES = {".xlsx": ".workbook", "plot": ".pictures", "report": ".page"}
SECONDS_A_SEGMENT = 0.001  # to draw, until a picture is as full as it gets
SECONDS_AFTER_CTRL_C = 1.0  # for pictures, of the 2 s that a stop may take

log = logging.getLogger(__package__)


class Outputs:
    """The plan file, the plot and the report that were asked for, in that order."""

    def __init__(
        self,
        problem: Problem,
        view: type[View],
        plan_file: PlanFile,
        wanted: Mapping[str, str | PathLike[str] | None],
        inputs: Mapping[str, object],
        checkpoint: str | PathLike[str] | None,
    ) -> None:
        """Raise `InputError` unless each can be written, and spoils no other file of the run."""
        self.pending = {role: Path(path) for role, path in wanted.items() if path is not None}
        self.view, self.plan_file = view, plan_file
        self.failures: list[str] = []
        pictures = len(self.pending.keys() - {"output"})
        lists = sum(path.suffix.lower() in (".xlsx", *SUFFIXES["report"]) for path in self.pending.values())
        self.seconds = pictures * min(1.0, len(problem.segments) * SECONDS_A_SEGMENT)  # to keep back from the search
        self.seconds += lists * view.listing_seconds(problem)
        self.source = listed([path.resolve().name for path in _paths(inputs.get("problem"))] or [""])
        taken = dict(inputs)
        for role, path in {"checkpoint": checkpoint, **self.pending}.items():
            keep_apart(role, path, taken)
            taken[role] = path
        for role, path in self.pending.items():
            rehearse(role, path, len(problem.segments))
            if path.suffix.lower() in (".csv", ".xlsx"):
                plan_file.require_table(problem)
            if module := LIBRARIES.get(path.suffix.lower() if role == "output" else role):
                import_module(module, __package__)  # now, as there is no time after Ctrl-C

    def deliver(self, result: Result, stop: BaseException | None) -> Result:
        """Write the files and return the result. If the run was stopped or a file failed, raise that with it."""
        try:
            if not isinstance(stop, Interrupted):
                self.write(result)
        except KeyboardInterrupt:
            stop = Interrupted()
        self.write(result, SECONDS_AFTER_CTRL_C)
        failure = OutputError("; ".join(self.failures)) if self.failures else None
        if (ending := stop or failure) is None:
            return result
        vars(ending)["result"] = result
        if stop and failure:
            raise stop from failure
        raise ending

    def write(self, result: Result, seconds: float = math.inf) -> None:
        """Write what is pending, and note what fails. A picture that is not drawn within `seconds` is given up."""
        deadline, view = time.monotonic() + seconds, cache(partial(self.view, result))
        for role, path in list(self.pending.items()):
            make = partial(self._content, view(), path.suffix.lower())
            try:
                if (content := make() if role == "output" else _by(deadline, make)) is None:
                    log.warning("%s was not written: there is no plan.", path)
                else:
                    atomic.write(path, content)
                    log.info("Wrote %s", path)
            except _Late:
                log.warning("%s was not written: the run was interrupted.", path)
            except OSError as error:
                self.failures.append(unwritable(path, error))
            del self.pending[role]

    def _content(self, view: View, suffix: str) -> bytes | None:
        if suffix == ".json":
            return f"{as_json(view.result.to_dict())}\n".encode()
        if suffix in SUFFIXES["report"]:
            from .page import page

            return page(view, self.source)
        if suffix == ".xlsx" and (view.has_plan or view.plan()):
            from .workbook import workbook

            with uncollected():
                return workbook(view, self.plan_file, self.source)
        if not view.has_plan:
            return None
        if suffix in SUFFIXES["plot"]:
            from .pictures import picture

            return picture(list(view.charts().values()), suffix[1:], view.headline())
        return csv_bytes(self.plan_file.rows(view.result))


class _Late(Exception):
    pass


def _by(deadline: float, make: Callable[[], bytes | None]) -> bytes | None:
    def watch() -> None:
        if time.monotonic() > deadline:
            raise _Late

    watch()
    return make() if deadline == math.inf else awaited(make, watch)


def keep_apart(role: str, path: str | PathLike[str] | None, taken: Mapping[str, object]) -> None:
    """Refuse to write over another file of the run. A role may have several files."""
    if path is None:
        return
    real = Path(os.path.realpath(path))
    for other_role, other in ((role, other) for role, given in taken.items() for other in _paths(given)):
        if real == Path(os.path.realpath(other)) or _same(real, other):
            raise InputError(f"{path}: the {role} would overwrite the {other_role} file; choose another name")
        if os.path.isdir(other) and any(_same(real, table) for table in other.iterdir()):
            raise InputError(f"{path}: the {role} would overwrite a file of the {other_role}'s folder {other}")


def _paths(given: object) -> list[Path]:
    return [Path(each) for each in (given if isinstance(given, tuple) else [given]) if isinstance(each, str | PathLike)]


def _same(first: Path, second: Path) -> bool:
    return os.path.exists(first) and os.path.exists(second) and first.samefile(second)


def rehearse(role: str, path: Path, least_bytes: int = 1) -> None:
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES[role]:
        raise InputError(f"{path}: the name of the {role} must end in {' or '.join(SUFFIXES[role])}")
    try:
        atomic.rehearse(path, LEAST_BYTES.get(suffix, least_bytes))
    except OSError as error:
        raise InputError(unwritable(path, error)) from None


def unwritable(path: Path, error: OSError) -> str:
    return f"{path} cannot be written: {error.strerror or error}"
