"""The plan as a workbook: a sheet to edit, a summary, a work list for each machine, and the view's tables."""

from itertools import groupby
from typing import Any

from openpyxl.styles import Alignment, Border, Font, Side
from openpyxl.worksheet.pagebreak import Break

from deap_alloc.io.plans import PlanFile
from deap_alloc.io.plans.table import PARTIAL, SHEET
from deap_alloc.io.writing import add_table, fill, new_workbook, saved
from deap_alloc.support.wording import width

from .view import Table, View

BOLD, VERDICT = Font(name="Calibri", size=11, bold=True), Font(name="Calibri", size=14, bold=True)
RULE = Border(top=Side(style="thin", color="66727F"))
SUMMARY_WIDTH, LINE_POINTS = 100, 15
MOST_PAGE_BREAKS = 1000  # Excel takes 1,026.


def workbook(view: View, plan_file: PlanFile, source: str) -> bytes:
    """With no plan there is no sheet `Plan`, and the summary comes first."""
    book = new_workbook()
    if view.has_plan:
        add_table(book, SHEET, plan_file.rows(view.result))
    _add_summary(book, view, source)
    if (plan := view.plan()) and plan.rows:
        _add_work_lists(book, "Work lists" if view.has_plan else PARTIAL, plan)
    for table in view.other_lists():
        _add_work_lists(book, table.title, table)
    for table in view.tables():
        add_table(book, table.title, [table.headings, *table.rows])
    return saved(book)


def _add_summary(book: Any, view: View, source: str) -> None:
    sheet = add_table(book, "Summary", [[f"{view.title}: {source}" if source else view.title]])
    reading = [" ".join(line.split()) for line in view.reading()]
    lines = [*reading, *[""] * bool(reading), view.headline(), *view.notes(), "", view.footer()]
    sheet.column_dimensions["A"].width, sheet.sheet_view.showGridLines = SUMMARY_WIDTH, False
    for row, line in enumerate(lines, 2):
        fill(cell := sheet.cell(row, 1), line or None)
        cell.alignment = Alignment(wrap_text=True, vertical="top")
        sheet.row_dimensions[row].height = LINE_POINTS * (1 + width(line) // SUMMARY_WIDTH)
        if line == view.headline():
            cell.font, sheet.row_dimensions[row].height = VERDICT, 1.5 * LINE_POINTS * (1 + width(line) // 70)


def _add_work_lists(book: Any, title: str, plan: Table) -> None:
    """Each machine's list ends in its totals, and prints on a page of its own."""
    rows: list[list[Any]] = [[*plan.headings, "Done"]]
    ends = []
    for machine, group in groupby(plan.rows, lambda row: row[0]):
        own = list(group)
        sums = [round(sum(row[at] for row in own), 9) if at in plan.summed else None for at in range(len(own[0]))]
        rows += [*([*row, None] for row in own), *[[machine, "Total", *sums[2:], None]] * bool(plan.summed)]
        ends.append(len(rows))
    sheet = add_table(book, title, rows)
    sheet.print_options.gridLines = True
    for end in ends if plan.summed else ():
        for column in range(1, len(rows[0]) + 1):
            sheet.cell(end, column).font, sheet.cell(end, column).border = BOLD, RULE
    for end in ends[:-1][:MOST_PAGE_BREAKS]:
        sheet.row_breaks.append(Break(id=end))
