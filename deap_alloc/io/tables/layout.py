"""Reads each block as a list or a grid of products and machines. Tables lend their names to one another."""

from .blocks import Block
from .content import Tables
from .figures import Table
from .grids import Grid
from .headings import words_of
from .keys import Known, keys_of
from .lists import fields_of, read_list
from .reshaping import gather, parted
from .translation import plain
from .vocabulary import AXES, MARGINS, OTHER

_SETTINGS = {"parameter", "setting", "assumption", "input"}
_MOST_JOINED = 20  # tables that are searched for one another's names


def laid_out(blocks: list[Block], tables: Tables, known: Known | None = None) -> list[Table]:
    """Whatever has a demand is a product, and whatever has a capacity a machine. Other tables are joined to those."""
    blocks = [part for block in blocks if not _is_of_settings(block) for part in parted(block)]
    for block in blocks[:_MOST_JOINED]:
        gather(block, [other for other in blocks[:_MOST_JOINED] if other is not block])
    candidates = [Grid(block, tables.named_by_sheet) for block in blocks if not block.is_long]
    edges = set().union(*(grid.across.keys for grid in candidates if grid.has_margin_row))
    grids = {grid.block: grid for grid in candidates if grid.is_one(tables, edges)}

    known = known or Known()
    for firmly in (True, False):  # A vague heading counts only if no table has a better one.
        open_axes = [axis for axis in OTHER if not known.names[axis]]
        for block in (block for block in blocks if block not in grids):
            fields = fields_of(block, tables)
            margins = {AXES[found.field][0] for found in fields.values() if found.field in MARGINS}
            keys = keys_of(Table(block), fields, tables, Known(), firmly) if margins else {}
            for axis in margins.intersection(keys, open_axes):
                known.learn(axis, block.names_in(keys[axis]), block.labels[keys[axis]])
        if firmly:
            for grid in sorted(grids.values(), key=lambda grid: not grid.has_margins):
                grid.orient(known, grids.values())
    for grid in grids.values():
        grid.orient(known, grids.values())
    return [
        grids[block].read() if block in grids and grids[block].rows_are else read_list(block, tables, known)
        for block in blocks
    ]


def _is_of_settings(block: Block) -> bool:
    """Then its figures are single ones, each with its label."""
    first = block.headings[block.columns[0]]
    is_called = first.words & _SETTINGS or (
        words_of(block.sheet.title) & _SETTINGS and "value" in map(plain, block.labels)
    )
    return len(block.columns) <= 3 and bool(is_called) and sum(map(block.has_numbers, block.columns)) == 1
