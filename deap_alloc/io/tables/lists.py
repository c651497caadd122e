"""A list: a row for each pair, each product or each machine, and a column for each field."""

import re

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

_NAME = re.compile(r"\w[^\s:]*( [^\s:]+){0,2}")  # up to three words, with no colon


def read_list(block: Block, tables: Tables, known: Known) -> Table:
    """Return every column as figures, unless no column holds names."""
    table, fields = Table(block), fields_of(block, tables)
    keys = keys_of(table, fields, tables, known)
    fields = {at: found for at, found in fields.items() if at not in keys.values()}
    if not keys or not (fields or block.is_headed):
        return table
    figures = list(fields) or [at for at in block.columns if at not in keys.values() and block.has_numbers(at)]
    rows = data_rows(table, list(keys.values()), figures)
    has_name = _have_any(block, rows, list(keys.values()))
    needed = has_name & _have_any(block, rows, _of_pairs(figures, fields) if len(keys) == 2 else [])
    names = {axis: owners(table, rows, column, needed) for axis, column in keys.items()}
    has_number = (block.sheet.kinds[rows] == NUMBER).any(axis=1)
    kept = _have_any(block, rows, figures) & (has_name | has_number)
    if list(keys) == [MACHINE] and any(found.sure == "capacity" for found in fields.values()):
        kept |= _are_names(block, rows, keys[MACHINE])  # so that a machine with no capacity is an error
    _leave_notes(table, rows, np.flatnonzero(~kept & ~has_number), names)

    if list(keys) == [PRODUCT] and (machine := _machine_in_title(block, tables)):
        names[MACHINE] = Cells.of(block.sheet, np.full(len(rows), block.top), keys[PRODUCT]).derived([machine], 0)
    names = {axis: cells.only(kept) for axis, cells in sorted(names.items(), reverse=True)}
    add_columns(table, rows[kept], keys, names, _settled(table, fields))
    return table


def _have_any(block: Block, rows: np.ndarray, columns: list[int]) -> np.ndarray:
    """Say of each row whether it has anything in these columns."""
    return np.count_nonzero(block.sheet.codes[rows[:, None], columns], axis=1) > 0


def _are_names(block: Block, rows: np.ndarray, column: int) -> np.ndarray:
    """Say of each row whether it has a name in a column. A sentence is none, nor is a line of text with one cell."""
    found = np.array([bool(_NAME.fullmatch(block.sheet.text(row, column))) for row in rows], bool)
    return found if block.sheet.widths is None else found & (block.sheet.widths[rows] > 1)


def _of_pairs(columns: list[int], fields: dict[int, Heading]) -> list[int]:
    """Return the columns whose figures may need both a product and a machine."""
    return [at for at in columns if at not in fields or len(AXES.get(fields[at].field, OTHER)) == 2]


def _leave_notes(table: Table, rows: np.ndarray, wordy: np.ndarray, names: dict[str, Cells]) -> None:
    """Note the first few rows that hold only words, unless they name a pair. `wordy` has their positions in `rows`."""
    sheet = table.block.sheet
    for at in wordy[:20]:
        if len(names) == 1 or not all(cells.codes[at] for cells in names.values()):
            text = next(filter(None, sheet.row(rows[at])))
            table.leave(text, f"{sheet.within(rows[at])} ({text[:60]!r})", rows[at], table.block.columns)


def fields_of(block: Block, tables: Tables) -> dict[int, Heading]:
    """Return the columns that are known to hold figures. A sheet called `Demand` may head its own `Value`, or `May`."""
    fields = {at: found for at, found in block.headings.items() if _holds_figures(block, at, found)}
    columns = list(fields) or _unknown_figures(block, tables)
    if len(columns) != 1 or any(found.rank < WEAK for found in fields.values()):
        return fields
    is_sheet_telling = tables.named_by_sheet or not fields
    return (
        _by_title(block, columns[0], [*block.titles, block.sheet.title] if is_sheet_telling else block.titles) or fields
    )


def _unknown_figures(block: Block, tables: Tables) -> list[int]:
    """Return the columns of numbers that are not headed as names: if there are any, those that no other table lists."""
    columns = [at for at in block.columns[1:] if block.has_numbers(at) and block.headings[at].sure not in OTHER]
    return [at for at in columns if tables.share_listed(block, block.names_in(at)) < 1] or columns


def _by_title(block: Block, column: int, titles: list[str]) -> dict[int, Heading]:
    """Return a list's one column of figures with the field that a title announces, if one does."""
    if block.sheet.kinds[block.top, column] == NUMBER and block.headings[block.columns[0]].sure not in OTHER:
        return {}  # It has no headings.
    for found in map(title_field, titles):
        if (found.sure or found.field in MARGINS) and _holds_figures(block, column, found):
            return {column: found._replace(rank=WEAK if found.sure else LOOSE)}
    return {}


def _settled(table: Table, fields: dict[int, Heading]) -> dict[int, Heading]:
    """Return each column's meaning in the light of its unit. `Order` beside `Quantity` is the order's number."""
    block = table.block
    demands = [at for at, found in fields.items() if found.sure == "demand"]
    numbering = [at for at in demands if len(demands) > 1 and plain(table.label(at)).strip(" #") == "order"]
    settled = {}
    for at in block.columns:
        found = block.heading(table.label(at), mend=True)
        if at in fields and at not in numbering[:1]:
            settled[at] = fields[at] if found.field == block.headings[at].field else found
        else:
            settled[at] = found._replace(field="") if found.rank != GIVEN else found
    return settled


def _machine_in_title(block: Block, tables: Tables) -> str:
    """Return the machine under whose name a list of products stands, or ""."""
    titles = block.titles[:1]
    if block.first and len(tables.sheets) > 1:
        titles = [*titles, block.sheet.title]
    for title in titles:
        if not heading(title).sure and name_key(title) in tables.machines and name_key(title) not in block.names:
            return title
    return ""


def _holds_figures(block: Block, column: int, found: Heading) -> bool:
    """Say whether a column's cells fit its heading: `Available` over yes and no is no capacity."""
    if found.field not in (*AXES, "setup", FIGURE):
        return False
    if found.field == "allowed":
        return are_answers(block.cells(column))
    if block.has_numbers(column) or found.rank <= EXACT:
        return True
    wordy = (block.kinds[:, column] == WORD).any()
    return found.rank < WEAK and not (wordy and found.ideas in ({"order"}, {"capacity"}, {"need"}))
