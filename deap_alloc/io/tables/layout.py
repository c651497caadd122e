"""Reads each block as a list or a grid of products and machines. Tables lend their names to one another."""

from copy import deepcopy
from dataclasses import replace

from .blocks import Block
from .content import Tables
from .figures import Table
from .grids import Grid
from .headings import words_of
from .keys import Known, keys_of
from .lists import fields_of, read_list
from .reshaping import gathered, parted
from .translation import plain
from .vocabulary import AXES, MARGINS, OTHER, WORDS

_MOST_JOINED = 20  # tables that are searched for one another's names


def laid_out(blocks: list[Block], tables: Tables, known: Known | None = None) -> list[Table]:
    """Read the blocks. What has a demand is a product, and what has a capacity a machine. The rest is joined on."""
    blocks, tables = _reshaped(blocks, tables)
    candidates = [Grid(block, tables) for block in blocks if not block.is_long]
    edges = set().union(*(grid.across.keys for grid in candidates if grid.has_margin_row))
    grids = {grid.block: grid for grid in candidates if grid.is_one(tables, edges)}
    lists = [block for block in blocks if block not in grids]

    known = deepcopy(known) if known else Known()
    _learn_names(known, lists, tables, firmly=True)
    for grid in sorted(grids.values(), key=lambda grid: not grid.has_margins):
        grid.orient(known, grids.values())
    _learn_names(known, lists, tables, firmly=False)  # A vague heading counts only if no table has a better one.
    for grid in grids.values():
        grid.orient(known, grids.values())
    return [
        grids[block].read() if block in grids and grids[block].rows_are else read_list(block, tables, known)
        for block in blocks
    ]


def _reshaped(blocks: list[Block], tables: Tables) -> tuple[list[Block], Tables]:
    """Return the blocks as plain lists and grids, and the tables with any names that were found inside headings."""
    blocks = [part for block in blocks if not _is_of_settings(block) for part in parted(block)]
    joined = blocks[:_MOST_JOINED]
    shaped = {block: gathered(block, [other for other in joined if other is not block]) for block in joined}
    if any(block.is_spread for block in shaped.values()):
        tables = replace(tables, blocks=[shaped.get(block, block) for block in tables.blocks])
    return [shaped.get(block, block) for block in blocks], tables


def _learn_names(known: Known, lists: list[Block], tables: Tables, firmly: bool) -> None:
    """Learn the owners of the demands and capacities in lists, for each axis that has no names yet."""
    open_axes = {axis for axis in OTHER if not known.names[axis]}
    for block in lists:
        fields = fields_of(block, tables)
        if axes := open_axes & {AXES[found.field][0] for found in fields.values() if found.field in MARGINS}:
            keys = keys_of(Table(block), fields, tables, Known(), firmly)
            for axis in axes.intersection(keys):
                known.learn(axis, block.names_in(keys[axis]), block.labels[keys[axis]])


def _is_of_settings(block: Block) -> bool:
    """Say whether a block holds single figures, each with its label, as under `Parameter | Value`."""
    if len(block.columns) > 3 or sum(map(block.has_numbers, block.columns)) != 1:
        return False
    if block.headings[block.columns[0]].words & WORDS.settings:
        return True
    return bool(words_of(block.sheet.title) & WORDS.settings) and "value" in map(plain, block.labels)
