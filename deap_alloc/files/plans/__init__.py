"""Plan files: written as CSV, xlsx or JSON, and read back after a planner has edited them."""

from collections.abc import Mapping
from os import PathLike
from types import ModuleType
from typing import Any

from ...allocation import Allocation
from ...errors import InputError
from ...jobshop import JobShop
from ...problem import Problem
from ...result import Result
from ..intake import Source, parse_json
from . import lots, starts
from .table import SHEET
from .writing import Rows, as_csv, as_json, csv_bytes, xlsx_bytes

__all__ = ["SHEET", "as_csv", "as_json", "csv_bytes", "kind_of", "plan_from", "read_plan", "rows_of", "xlsx_bytes"]

# A kind's module has the `KEY` of the plan in a result, and `rows`, `from_sheets` and `from_keys`.
_KINDS = {Allocation: lots, JobShop: starts}


def kind_of(problem: Problem) -> ModuleType:
    if (kind := _kind(problem)) is None:
        raise InputError(f"the plan of a {type(problem).__name__} is no table; use a .json file")
    return kind


def rows_of(result: Result) -> Rows:
    """Return a result's plan as the rows of its file."""
    return kind_of(result.problem).rows(result)


def plan_from(given: Any, problem: Problem) -> Any:
    """Return the plan in a file or a `Result`, or the plan itself."""
    if isinstance(given, str | PathLike):
        return read_plan(given, problem)
    return _from_keys(given.details, problem) if isinstance(given, Result) else given


def read_plan(path: str | PathLike[str], problem: Problem) -> Any:
    """Return the plan in a file. It may break any rule, but it names only what the problem has."""
    source = Source(path)
    if not source.is_json:
        return kind_of(problem).from_sheets(source, problem)
    document = parse_json(source.text or "", source.name)
    try:
        return _from_keys(document if isinstance(document, dict) else {_key(problem): document}, problem)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None


def _from_keys(keys: Mapping[str, Any], problem: Problem) -> Any:
    if keys.get(key := _key(problem)) is None:
        raise InputError(f"there is no plan: {key!r} is {'null' if key in keys else 'missing'}")
    return keys[key] if (kind := _kind(problem)) is None else kind.from_keys(keys, problem)


def _kind(problem: Problem) -> ModuleType | None:
    return next((module for kind, module in _KINDS.items() if isinstance(problem, kind)), None)


def _key(problem: Problem) -> str:
    return getattr(_kind(problem), "KEY", "plan")
