"""A comparison as JSON, CSV, a workbook or a page."""

import logging
from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from deap_alloc.errors import OutputError
from deap_alloc.io.spreadsheet import Tab, xlsx_bytes
from deap_alloc.io.writing import as_json, csv_bytes
from deap_alloc.output.files import keep_apart, rehearse, unwritable
from deap_alloc.support import atomic

from .view import ComparisonView

Wanted = Mapping[str, str | PathLike[str] | None]  # files by their role

log = logging.getLogger(__package__)


def require_writable(wanted: Wanted, results: tuple[object, ...]) -> None:
    taken: dict[str, object] = {"result": results}
    for role, path in wanted.items():
        if path is not None:
            keep_apart(role, path, taken)
            rehearse(role, Path(path))
            taken[role] = path


def write(view: ComparisonView, wanted: Wanted) -> None:
    for path in (Path(path) for path in wanted.values() if path is not None):
        try:
            atomic.write(path, _content(view, path.suffix.lower()))
        except OSError as error:
            raise OutputError(unwritable(path, error)) from None
        log.info("Wrote %s", path)


def _content(view: ComparisonView, suffix: str) -> bytes:
    if suffix == ".json":
        return f"{as_json(view.found.to_dict())}\n".encode()
    plain = ComparisonView(view.sides, view.found, plain=True)
    if suffix == ".csv":
        table = plain.whole_list()
        return csv_bytes([table.headings, *table.rows])
    if suffix == ".xlsx":
        summary = Tab("Summary", [[view.title], *([note] for note in view.notes())], is_prose=True)
        return xlsx_bytes([summary, *(Tab(table.title, [table.headings, *table.rows]) for table in plain.tables())])
    from deap_alloc.output.page import page_of_tables

    return page_of_tables(view.title, view.tiles(), view.notes(), view.tables(), view.charts())
