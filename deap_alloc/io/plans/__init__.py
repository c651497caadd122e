"""Plan files: written as CSV, xlsx or JSON, and read back after a planner has edited them."""

import logging
from collections.abc import Collection, Sequence
from os import PathLike
from typing import Any, Generic

from deap_alloc.core.problem import AnyProblem, Details, Verdict
from deap_alloc.core.result import Result
from deap_alloc.core.start import Start
from deap_alloc.errors import InputError

from ..cells.document import parse_json
from ..cells.source import Source
from ..writing import Rows
from .table import PINNED, headed


class PlanFile(Generic[AnyProblem]):
    """How plans of one kind are stored. As it stands it knows only JSON; a subclass with `headings` adds tables."""

    key = "plan"  # of the plan, among a result's keys
    headings: Collection[str] = ()
    optional: Sequence[str] = ()  # among the headings

    def rows(self, result: Result) -> Rows:
        """Return a result's plan as a table, the headings first."""
        raise NotImplementedError

    def editable(self, result: Result) -> Rows:
        """Return the same for a workbook, which has the column of pins even if that is empty."""
        headings, *rows = table = self.rows(result)
        return table if PINNED in headings else [[*headings, PINNED], *([*row, None] for row in rows)]

    def record(self, result: Result) -> Rows:
        """Return any table by which a workbook tells what its plan was made for."""
        return []

    def from_sheets(self, source: Source, problem: AnyProblem) -> Any:
        """Return the plan in a table."""
        raise InputError(f"{source.name}: the plan of a {type(problem).__name__} can be read only from a .json file")

    def from_keys(self, keys: Details, problem: AnyProblem) -> Any:
        """Return the plan among a result's keys."""
        return keys[self.key]

    def require_table(self, problem: AnyProblem) -> None:
        if not self.headings:
            raise InputError(f"the plan of a {type(problem).__name__} is no table; use a .json file")

    def is_in(self, path: str) -> bool:
        """Say whether a file seems to hold a plan of this kind, before there is a problem to read it by."""
        try:
            source = Source(path)
            if source.is_json:
                return f'"{self.key}"' in (source.text or "")
            words = dict.fromkeys(self.headings, ())
            return bool(words) and any(headed(source, words, self.optional))
        except InputError:
            return False

    def plan_from(self, given: object, problem: AnyProblem) -> Any:
        """Return the plan in a file or a `Result`, or the plan itself. It may break any rule."""
        if isinstance(given, Result):
            return self._present(given.details, problem)
        if not isinstance(given, str | PathLike):
            return given
        source = Source(given)
        for remark in source.remarks:
            logging.getLogger("deap_alloc").warning("%s", remark)
        if not source.is_json:
            return self.from_sheets(source, problem)
        document = parse_json(source.text or "", source.name)
        try:
            return self._present(document if isinstance(document, dict) else {self.key: document}, problem)
        except InputError as error:
            raise InputError(f"{source.name}: {error}") from None

    def verdict(self, given: object, problem: AnyProblem) -> Verdict:
        """Recount the plan in a file."""
        return problem.check(self.plan_from(given, problem))

    def start_from(self, given: object, problem: AnyProblem, is_frozen: bool) -> Start:
        """Return the plan that a run is to start from, which may be for an earlier state of the problem."""
        return Start(self.plan_from(given, problem))

    def _present(self, keys: Details, problem: AnyProblem) -> Any:
        if keys.get(self.key) is None:
            raise InputError(f"there is no plan: {self.key!r} is {'null' if self.key in keys else 'missing'}")
        return self.from_keys(keys, problem)
