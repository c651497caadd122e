"""Accounts for every figure: it is used, or it is listed as ignored, or it stops the run."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.support.wording import listed

from ..cells import Cells, Sheet
from ..cells.names import quoted, suggestion
from ..cells.spelling import NUMBER, WORD
from ..tables.areas import ACROSS, DOWN, Area, islands
from ..tables.figures import Figures
from ..tables.headings import STALE, column_heading, heading, title_field
from ..tables.translation import plain
from ..tables.vocabulary import AXES
from .account import Account
from .assembly import Assembly
from .opening import is_called, readings_of
from .proposal import Reading
from .request import Flag

Bearing = Callable[[Reading, Figures], list[Flag] | None]  # None if harmless; else any flags that would count them
_MOST_ROWS = 30  # A longer column of figures is no list of settings.


def unused(reading: Reading) -> list[Figures]:
    """Return what the layouts found and no formula uses, and then the numbers that lie outside all that."""
    used = reading.used
    free = {sheet: np.ones(sheet.codes.shape, bool) for sheet in reading.tables.sheets}

    def take(some: Iterable[Cells]) -> None:
        for cells in map(Cells.in_file, {id(cells): cells for cells in some}.values()):
            free[cells.sheet][cells.rows, cells.columns] = False

    def is_names(cells: Cells) -> bool:
        return not free[cells.sheet][cells.rows, cells.columns].any() and NUMBER not in cells.kinds

    areas = (term.area for term in reading.terms if term.area)
    take(line.cells for area in areas for side in (DOWN, ACROSS) if (line := area.labels(side)))
    take(cells for each in used for cells in each.owners.values())
    found = [each for each in reading.offered if each not in used and each.cells.codes.any()]
    found = [each for each in found if not is_names(each.cells.in_file())]
    take([*reading.skipped, *(cells for each in (*used, *found) for cells in (each.cells, *each.owners.values()))])
    for sheet, among in free.items():
        left = islands(sheet, among) if ((sheet.kinds == NUMBER) & among).any() else []
        found += [figures for area in left for figures in _labelled(area, among)]
    return found


def _labelled(area: Area, among: np.ndarray) -> Iterator[Figures]:
    """A short column with words on its left is a list of single figures. Columns or rows may each have a heading."""
    rows, columns = ([area.line(side, at) for at in range(count)] if count <= _MOST_ROWS else []
                     for side, count in zip((ACROSS, DOWN), area.shape))  # fmt: skip
    is_list = area.shape[1] == 1 and rows and all(row.line(DOWN, -1).kinds[0, 0] == WORD for row in rows)
    fields = sum(heading(row.line(DOWN, -1).texts[0]).sure in AXES for row in rows) if is_list else 0
    above = area.titles()[:1] if is_list and len(rows) > 1 and fields < 2 else []
    parts = rows if is_list and not any(column_heading(text).sure for text in above) else [area]
    for lines, side in ((rows, DOWN), (columns, ACROSS)) if min(area.shape) > 1 else ():
        if any(heading(text).sure in AXES for text in area.line(side, -1).texts[: len(lines)]):
            parts = lines
    for part in parts:
        cells, titles = part.cells, part.titles()
        label = next(
            (text for text in titles if title_field(text).sure and min(part.shape) > 1), [*titles, str(part)][0]
        )
        what = f"{part} ({quoted(label)})" if titles else str(part)
        figures = Figures(label, what, cells.only(among[cells.rows, cells.columns]), titles=[str(part), *area.titles()])
        figures.heading = column_heading(label if titles else "")
        yield figures


def account_for(reading: Reading, assembly: Assembly | None, form: str, bearing: Bearing) -> Account:
    """List what is unused, and raise a doubt for each thing that may not be passed over."""
    tables, used, left = reading.tables, reading.used, unused(reading)
    read = {figures.cells.only(slice(1)).in_file().sheet for figures in used} | reading.consulted
    ignored, named = [f"{what}, as asked" for what in tables.left_out.values()], set(tables.left_out)
    for figures in (each for each in left if each not in reading.heeded):
        sheet, name = figures.cells.only(slice(1)).in_file().sheet, reading.term([figures]).name
        named.update(names := reading.ignores(figures))
        where = f" of {_called(sheet)}" * (
            len(read) > 1 and bool(figures.table) and figures.what.startswith("column '")
        )
        ignored += [f"{figures.what}{where}"] * (sheet in read)
        if names or figures in reading.explained:
            continue
        is_stale = STALE.search(plain(figures.label)) or (
            sheet not in read and (sheet.hidden or tables.is_aside(sheet))
        )
        if not (is_stale or reading.is_exact) and _is_ours(figures, assembly):
            if figures in reading.unclear:
                reading.doubts.append(reading.unclear[figures])
            elif (flags := bearing(reading, figures)) is not None:
                cause = (
                    "seems to bear on the plan, but is not used; count it in with --use, or rule it out with --ignore"
                )
                reading.doubt(f"{figures.place}: {figures.what} {cause}", *flags or [("ignore", name)])
                continue
        if reading.request.strict and figures.has_numbers:
            flag = ("ignore", name if sheet in read else sheet.title)
            reading.doubt(f"{figures.place}: {figures.what} is neither used nor ignored by name", flag)
    ignored += [_called(sheet) for sheet in tables.sheets if sheet not in read]
    labels = [label for block in tables.blocks for label in block.labels[:200]]
    for name in reading.request.ignore:
        if name not in named and not any(is_called(label, text) for _, text in readings_of(name) for label in labels):
            cause = f"--ignore: found nothing called {quoted(name)}{suggestion(name, labels)}"
            raise InputError(f"{tables.source.name}: {cause}")
    remarks = [text for home in (*read, *{each.table for each in used}) if home for text in home.remarks]
    reading.assumed[:0] = sorted(remarks)
    return Account(form, _uses(reading), reading.assumed, ignored, reading.units)


def _uses(reading: Reading) -> dict[str, dict[str, str]]:
    used: dict[str, dict[str, str]] = {}
    for figures in reading.used:
        for axis, label in figures.table.keys.items() if figures.table else ():
            if label and axis in figures.owners:
                used.setdefault(axis, {"formula": f"[{label}]", "source": figures.owners[axis].source})
    order = [*reading.axes, *reading.fields]
    for name, formula in (*reading.names.items(), *reading.uses.items()):
        sources = list(dict.fromkeys(each.source for term in formula.terms for each in term.figures))
        if sources or name in reading.uses:
            used[name] = {"formula": str(formula), "source": listed(sources, 6) if sources else ""}
    return dict(sorted(used.items(), key=lambda use: order.index(use[0]) if use[0] in order else len(order)))


def _called(sheet: Sheet) -> str:
    return f"file {Path(sheet.file).name}" if sheet.separator else sheet.within()


def _is_ours(figures: Figures, assembly: Assembly | None) -> bool:
    """A table of other things, with none of the problem's names, has no bearing on it."""
    owners = {axis: cells for axis, cells in figures.owners.items() if assembly and len(assembly.names.get(axis, ()))}
    return not owners or any(name in assembly.names[axis] for axis, cells in owners.items() for name in cells.names())  # type: ignore[union-attr]
