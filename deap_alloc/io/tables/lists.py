"""A list: a row for each pair, each product or each machine, and a column for each field."""

import numpy as np

from ..cells import Cells, name_key
from ..cells.answers import are_answers
from ..cells.spelling import NUMBER, WORD
from .blocks import Block
from .content import Tables
from .figures import Table
from .headings import EXACT, FIGURE, GIVEN, LOOSE, WEAK, Heading, heading, title_field
from .keys import Known, keys_of
from .rows import add_columns, data_rows, owners
from .translation import plain
from .vocabulary import AXES, MACHINE, MARGINS, OTHER, PRODUCT


def read_list(block: Block, tables: Tables, known: Known) -> Table:
    """Return every column as figures, unless no column holds names."""
    table, sheet, fields = Table(block), block.sheet, fields_of(block, tables)
    keys = keys_of(table, fields, tables, known)
    fields = {at: found for at, found in fields.items() if at not in keys.values()}
    if not keys or not (fields or block.is_headed):
        return table
    figures = list(fields) or [at for at in block.columns if at not in keys.values() and block.has_numbers(at)]
    rows = data_rows(table, list(keys.values()), figures)
    has_name = (sheet.codes[rows[:, None], list(keys.values())] > 0).any(axis=1)
    paired = [at for at in figures if at not in fields or len(AXES.get(fields[at].field, OTHER)) == len(keys) == 2]
    needed = (sheet.codes[rows[:, None], paired] > 0).any(axis=1) & has_name & (len(keys) == 2)
    names = {axis: owners(table, rows, column, needed) for axis, column in keys.items()}
    if list(keys) == [PRODUCT] and (machine := _machine_in_title(block, tables)):
        names[MACHINE] = Cells.of(sheet, np.full(len(rows), block.top), keys[PRODUCT]).derived([machine], 0)

    kept = (sheet.codes[rows[:, None], figures] > 0).any(axis=1)
    kept &= has_name | (sheet.kinds[rows] == NUMBER).any(axis=1)  # else a note
    for at in np.flatnonzero(~kept & ~(sheet.kinds[rows] == NUMBER).any(axis=1))[:20]:
        if len(keys) == 1 or not all(cells.codes[at] for cells in names.values()):
            text = next(filter(None, sheet.row(rows[at])))
            table.leave(text, f"{sheet.within(rows[at])} ({text[:60]!r})", rows[at], block.columns)
    names = {axis: cells.only(kept) for axis, cells in sorted(names.items(), reverse=True)}
    add_columns(table, rows[kept], keys, names, _settled(block, fields))
    return table


def fields_of(block: Block, tables: Tables) -> dict[int, Heading]:
    """Return the columns that are known to hold figures. A sheet called `Demand` may head its own `Value`, or `May`."""
    fields = {at: found for at, found in block.headings.items() if _holds_figures(block, at, found)}
    unheaded = [at for at in block.columns[1:] if block.has_numbers(at) and block.headings[at].sure not in OTHER]
    columns = list(fields) or [at for at in unheaded if tables.share_listed(block, block.names_in(at)) < 1] or unheaded
    if len(columns) != 1 or any(found.rank < WEAK for found in fields.values()):
        return fields
    label = block.sheet.kinds[block.top, columns[0]]
    if label == NUMBER and block.headings[block.columns[0]].sure not in OTHER:  # It has no headings.
        return fields
    for found in map(title_field, (*block.titles, *[block.sheet.title] * (tables.named_by_sheet or not fields))):
        if found.field and (found.sure or found.field in MARGINS) and _holds_figures(block, columns[0], found):
            return {columns[0]: found._replace(rank=WEAK if found.sure else LOOSE)}
    return fields


def _settled(block: Block, fields: dict[int, Heading]) -> dict[int, Heading]:
    """A line of units may change a heading's meaning, and `Order` beside `Quantity` is the order's number."""
    demands = [at for at, found in fields.items() if found.sure == "demand"]
    numbering = [at for at in demands if len(demands) > 1 and plain(block.labels[at]).strip(" #") == "order"]
    settled = {}
    for at in block.columns:
        found = block.heading(block.labels[at], mend=True)
        if at in fields and at not in numbering[:1]:
            settled[at] = fields[at] if found.field == block.headings[at].field else found
        else:
            settled[at] = found._replace(field="") if found.rank != GIVEN else found
    return settled


def _machine_in_title(block: Block, tables: Tables) -> str:
    """A list of products may be one machine's, under its name."""
    for title in (*block.titles[:1], *[block.sheet.title] * (block.first and len(tables.sheets) > 1)):
        if not heading(title).sure and name_key(title) in tables.machines and name_key(title) not in block.names:
            return title
    return ""


def _holds_figures(block: Block, column: int, found: Heading) -> bool:
    """`Available` over yes and no is no capacity, and `Order` over codes no demand."""
    if found.field not in (*AXES, "setup", FIGURE):
        return False
    if found.field == "allowed":
        return are_answers(block.cells(column))
    if block.has_numbers(column) or found.rank <= EXACT:
        return True
    wordy = (block.kinds[:, column] == WORD).any()
    return found.rank < WEAK and not (wordy and found.ideas in ({"order"}, {"capacity"}, {"need"}))
