"""A list: a row for each pair, each product or each machine, and a column for each field."""

from collections.abc import Container
from dataclasses import replace
from itertools import permutations

import numpy as np

from deap_alloc.io.cells import Cells, Sheet, name_key
from deap_alloc.io.cells.answers import are_answers
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.cells.spelling import NUMBER, WORD
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.content import Neighbours
from deap_alloc.io.tables.headings import EXACT, LOOSE, WEAK, Heading, column_heading, heading, plain, title_field
from deap_alloc.io.tables.rows import data_rows, owners
from deap_alloc.io.tables.vocabulary import AXES, MACHINE, OTHER, PAIR_FIELDS, PRODUCT

from .figures import Figures, PlantTable


def read_list(block: Block, neighbours: Neighbours) -> PlantTable:
    table, sheet = PlantTable(block), block.sheet
    fields = {column: found for column, found in block.headings.items() if _holds_figures(block, column, found)}
    keys = _keys(table, fields, neighbours)
    fields = {column: found for column, found in fields.items() if column not in keys.values()}
    fields = {column: found for column, found in (fields or _titled(block, keys)).items() if _axes(found, keys)}
    rows = data_rows(table, list(keys.values()), list(fields)) if fields else block.rows
    fields = {column: found for column, found in _settled(block, fields).items() if _axes(found, keys)}
    table.ignored[:0] = [block.column_name(at) for at in block.columns if at not in fields and at not in keys.values()]
    if not fields:
        return table

    filled = {column: sheet.codes[rows, column] > 0 for column in fields}
    shared = [filled[column] for column, found in fields.items() if len(_axes(found, keys)) == 2]
    has_name = (sheet.codes[rows[:, None], list(keys.values())] > 0).any(axis=1)
    needed = np.any([np.zeros(len(rows), bool), *shared], axis=0) & has_name
    names = {axis: owners(table, rows, column, needed) for axis, column in keys.items()}
    empty = ~np.any(list(filled.values()), axis=0)
    empty |= ~has_name & ~(sheet.kinds[rows] == NUMBER).any(axis=1)  # a note
    for at in np.flatnonzero(empty)[:20]:
        if len(keys) == 1 or not all(cells.codes[at] for cells in names.values()):
            table.ignored.append(f"{sheet.within(rows[at])} ({quoted(next(filter(None, sheet.row(rows[at]))))})")

    if list(keys) == [PRODUCT] and (machine := _machine_in_title(block, neighbours)):
        names[MACHINE] = Cells.of(machine, np.zeros(len(rows)), 0)

    for column, found in fields.items():
        axes = _axes(found, names)
        whole = np.all([names[axis].codes > 0 for axis in axes], axis=0)
        for at in np.flatnonzero(filled[column] & ~whole & ~empty)[:1]:
            axis = next(axis for axis in axes if not names[axis].codes[at])
            cause = f"the {axis} is blank, though the row has figures; name it, or clear the row"
            table.faults.append(f"{sheet.place(rows[at], keys[axis])}: {cause}")
        kept = whole & ~empty
        whose = {axis: Cells(names[axis].sheet, names[axis].rows[kept], names[axis].columns[kept]) for axis in axes}
        cells, repeats = Cells.of(sheet, rows[kept], column), len(axes) < len(names)
        table.figures.append(
            Figures(block, found, block.labels[column], block.column_name(column), cells, whose, repeats)
        )
    return table


def _settled(block: Block, fields: dict[int, Heading]) -> dict[int, Heading]:
    """A line of units may change a heading's meaning, and `Order` beside `Quantity` is the order's number."""
    demands = [at for at, found in fields.items() if found.sure == "demand"]
    numbering = [at for at in demands if len(demands) > 1 and plain(block.labels[at]).strip(" #") == "order"]
    settled = {}
    for at in (at for at in fields if at not in numbering[:1]):
        found = column_heading(block.labels[at])
        if found.field == block.headings[at].field:
            settled[at] = fields[at]
        elif found.field:
            settled[at] = found
    return settled


def _machine_in_title(block: Block, neighbours: Neighbours) -> Sheet | None:
    """A list of products may be one machine's, under its name. Return that name as a sheet of one cell."""
    sheet = block.sheet
    is_alone = all(other.sheet.title == sheet.title for other in neighbours.blocks)  # Then its name says nothing.
    for title in (*block.titles[:1], *[sheet.title] * (block.first and not is_alone)):
        if not heading(title).sure and name_key(title) in neighbours.machines and name_key(title) not in block.names:
            top = sheet.row_numbers[block.top :][:1]
            return replace(sheet, values=["", title], codes=np.ones((1, 1), np.int32), row_numbers=top)
    return None


def _axes(found: Heading, keys: Container[str]) -> list[str]:
    """Return whose a column's figures are. A pair's field in a list of products holds on every machine."""
    return [axis for axis in AXES.get(found.field, OTHER) if axis in keys]


def _holds_figures(block: Block, column: int, found: Heading) -> bool:
    """`Available` over yes and no is no capacity, and `Order` over codes no demand."""
    if found.field not in AXES and found.field != "setup":
        return False
    if found.field == "allowed":
        return are_answers(block.cells(column))
    if block.has_numbers(column) or found.rank == EXACT:
        return True
    wordy = (block.kinds[:, column] == WORD).any()
    return found.rank < WEAK and not (wordy and found.ideas in ({"order"}, {"capacity"}, {"need"}))


def _keys(table: PlantTable, fields: dict[int, Heading], neighbours: Neighbours) -> dict[str, int]:
    """Return the columns of the names, by "product" and "machine"."""
    block = table.block
    headed = {axis: [at for at, found in block.headings.items() if found.field == axis] for axis in OTHER}
    orders = [at for at, found in block.headings.items() if found.ideas == {"order"}]
    if not headed[PRODUCT] and any(found.field == "demand" and at not in orders for at, found in fields.items()):
        headed[PRODUCT] = orders
    keys = {axis: _best(block, columns, neighbours) for axis, columns in headed.items() if columns}
    if len(keys) < 2:
        return _completed(block, keys, fields, neighbours)
    for axis, column in keys.items():
        for rival in headed[axis]:
            if block.headings[rival].rank == block.headings[column].rank and not block.settles(column, rival):
                both = f"{block.column_name(column)} and {block.column_name(rival)}"
                table.faults.append(f"{block.sheet.place(block.top)}: {both} may each be the {axis}; head one {axis!r}")
    return keys


def _completed(
    block: Block, keys: dict[str, int], fields: dict[int, Heading], neighbours: Neighbours
) -> dict[str, int]:
    """A column with an unknown heading will do for names, if the fields say whose they must be."""
    spare = [
        at
        for at, found in block.headings.items()
        if at not in fields and found.sure in ("", "demand") and at not in keys.values() and block.kinds[:, at].any()
        if block.is_text(at) or at == block.columns[0] or neighbours.share(block, block.names_in(at)) > 0.9
    ]
    sure = {at: found.field for at, found in fields.items() if found.rank < WEAK and found.field in AXES}
    own = {AXES[field][0]: at for at, field in sure.items() if field in ("demand", "capacity")}
    if not spare:
        return keys
    if keys:
        ((axis, column),) = keys.items()
        repeats = len(block.names_in(column)) < (block.kinds == NUMBER).any(axis=1).sum() - 1
        paired = any(found.field in PAIR_FIELDS for found in fields.values())
        wanted = OTHER[axis] in own or (paired and repeats)
        return {**keys, OTHER[axis]: _best(block, spare, neighbours)} if wanted else keys
    if len(own) == 2:  # A product has one demand, and a machine one capacity.
        ways = [dict(zip(own, columns)) for columns in permutations(spare[:10], 2)]
        ways = [way for way in ways if all(block.settles(way[axis], own[axis]) for axis in own)]
        return ways[0] if len(ways) == 1 else {}
    axes = set(own) or {heading(title).sure for title in (*block.titles, block.sheet.title)} & set(OTHER)
    return {axes.pop(): _best(block, spare, neighbours)} if len(axes) == 1 else {}


def _best(block: Block, columns: list[int], neighbours: Neighbours) -> int:
    """Of a code and a name, say, take the one that the other tables use."""

    def merit(column: int) -> tuple[bool, bool, int, int, str]:
        names, rank = block.names_in(column), block.headings[column].rank
        label = block.labels[column].lower() if rank < LOOSE else f"{block.is_text(column):d}{9999 - column}"
        return bool(names), neighbours.share(block, names) > 0.5, -rank, len(names), label

    return max(columns, key=merit) if len(columns) > 1 else columns[0]


def _titled(block: Block, keys: dict[str, int]) -> dict[int, Heading]:
    """A sheet called `Demand` may head its one column of figures `Value`, or `May`."""
    columns = [at for at in block.columns if at not in keys.values() and block.has_numbers(at)]
    if len(columns) != 1:
        return {}
    for found in map(title_field, (*block.titles, block.sheet.title)):
        if found.sure and _holds_figures(block, columns[0], found):
            return {columns[0]: found._replace(rank=WEAK)}
    return {}
