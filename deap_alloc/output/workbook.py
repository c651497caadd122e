"""The plan as a workbook: a sheet to edit, a summary, a work list for each machine, and the view's tables."""

from datetime import timedelta
from itertools import groupby
from typing import Any

from deap_alloc.io.plans import PlanFile
from deap_alloc.io.plans.table import PARTIAL, RECORD, SHEET
from deap_alloc.io.spreadsheet import Tab, xlsx_bytes

from .view import Table, View


def workbook(view: View, plan_file: PlanFile, source: str) -> bytes:
    """With no plan there is no sheet `Plan`, and the summary comes first."""
    tabs = [Tab(SHEET, plan_file.editable(view.result))] if view.has_plan else []
    tabs.append(_summary(view, source))
    if (plan := view.plan()) and plan.rows:
        tabs.append(_work_lists("Work lists" if view.has_plan else PARTIAL, plan))
    tabs += [_work_lists(table.title, table) for table in view.other_lists()]
    tabs += [Tab(table.title, [table.headings, *table.rows]) for table in view.tables()]
    if view.has_plan and (record := plan_file.record(view.result)):
        tabs.append(Tab(RECORD, record))
    return xlsx_bytes(tabs)


def _summary(view: View, source: str) -> Tab:
    title = f"{view.title}: {source}" if source else view.title
    reading = [" ".join(line.split()) for line in view.reading()]
    doubts = [f"In doubt: {doubt}" for doubt in view.doubts()]
    lines = [title, view.headline(), *doubts, *view.notes(), "", view.footer(), "", *reading]
    return Tab("Summary", [[line] for line in lines], is_prose=True)


def _work_lists(title: str, plan: Table) -> Tab:
    """Each machine's list ends in its totals, and prints on a page of its own."""
    rows: list[list[Any]] = [[*plan.headings, "Done"]]
    ends = []
    for machine, group in groupby(plan.rows, lambda row: row[0]):
        own = list(group)
        rows += [[*row, None] for row in own]
        if plan.summed:
            sums = [_total(column) if at in plan.summed else None for at, column in enumerate(zip(*own))]
            rows.append([machine, "Total", *sums[2:], None])
        ends.append(len(rows))
    return Tab(title, rows, totals=ends if plan.summed else (), breaks=ends[:-1])


def _total(cells: tuple[Any, ...]) -> float | timedelta:
    return sum(cells, timedelta()) if isinstance(cells[0], timedelta) else round(sum(cells), 9)
