"""Turns two tidy shapes into those that the layouts know: a column for each name, and one list of all nodes."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ..cells import Cells, name_key
from .blocks import Block
from .headings import GIVEN, heading
from .vocabulary import AXES, MARGINS, OTHER, PAIR_FIELDS

_MOST_COLUMNS = 20  # in a list of nodes
_LONGEST = 100  # letters in a heading that is taken apart


def gathered(block: Block, others: list[Block]) -> Block:
    """Return a block in which `Cost on Lathe` and `Cost on Mill` are a matrix, if another lists the lathe and the mill.

    Each such column gets the name for its label, and the field's words for its caption, as in a grid.
    """
    free = {at: block.labels[at] for at, found in block.headings.items() if found.rank != GIVEN}
    if len(free) <= 2:
        return block
    labels, upper = list(block.labels), list(block.upper) or [""] * len(block.labels)
    for other in others:
        for stem, names in _bands(free, other).items():
            for at, name in names.items():
                upper[at], labels[at] = stem, name
                free.pop(at, None)
    return block if labels == block.labels else replace(block, labels=labels, upper=upper, is_spread=True)


def _bands(labels: dict[int, str], other: Block) -> dict[str, dict[int, str]]:
    """Return the name in each column, by the words of its field, where the columns name most rows of another block."""
    key, bands = name_key(other.labels[other.columns[0]]), dict[str, dict[int, str]]()
    for at, label in labels.items():
        for stem, name in _parted(label[:_LONGEST]):
            stem = re.sub(rf"(?i)[ _]{re.escape(key)}$", "", stem)  # `Revenue_Region_1`, where regions are numbers
            if heading(stem).sure in PAIR_FIELDS and name_key(name) in other.listed:
                bands.setdefault(stem, {})[at] = name
    count = len(other.names_in(other.columns[0]))
    return {stem: names for stem, names in bands.items() if 2 * len(names) > max(count, 2)}


def _parted(label: str) -> Iterator[tuple[str, str]]:
    """Yield each way to part a heading into the words of a field and a name."""
    for gap in re.finditer(r"[ _:-]+", label):
        before, after = label[: gap.start()], label[gap.end() :]
        yield from ((before, after), (after, before))


def parted(block: Block) -> list[Block]:
    """Return a list of nodes as two lists, if each row has either a demand or a capacity; else the block alone."""
    if len(block.columns) > _MOST_COLUMNS or block.is_long:
        return [block]
    sides = _by_margins(block) or _by_type(block)
    rows = [side.rows for side in sides.values()]
    if len(rows) != len(OTHER) or np.any(sum(rows) != 1) or not all(map(np.any, rows)) or not _names_each_row(block):
        return [block]
    return [_only(block, name, side) for name, side in sides.items()]


class _Nodes(NamedTuple):
    """The rows of a list that have a demand, or a capacity."""

    rows: np.ndarray  # whether each is one
    idle: int  # the column that says nothing more of them


def _names_each_row(block: Block) -> bool:
    """Say whether a column has another name in each row, and none that is a grid's margin."""
    naming = (at for at in block.columns if np.count_nonzero(block.cells(at).distinct()) == len(block.rows))
    key = max(naming, key=block.is_text, default=None)
    return key is not None and all(heading(block.sheet.text(row, key)).sure not in AXES for row in block.rows[[0, -1]])


def _by_margins(block: Block) -> dict[str, _Nodes]:
    """Return the rows with a demand and those with a capacity, if there is a column for each."""
    margins = {found.sure: at for at, found in block.headings.items() if found.sure in MARGINS}
    return {
        name: _Nodes(np.nan_to_num(block.cells(margins[name]).numbers) != 0, margins[other])
        for name, other in permutations(margins, 2)
    }


def _by_type(block: Block) -> dict[str, _Nodes]:
    """Return which rows have a demand and which a capacity, if a column says so, as by `Plant` and `Customer`."""
    columns = block.columns if len(block.rows) > 2 else block.columns[1:]  # Else the first holds the names.
    for column in filter(block.is_text, reversed(columns)):
        if len(codes := (cells := block.cells(column)).distinct()) == 2:
            kinds = {heading(block.sheet.shown(code)).sure: cells.codes == code for code in codes}
            typed = {name: kinds.get(name, kinds.get(AXES[name][0])) for name in sorted(MARGINS)}
            if sides := {name: _Nodes(rows, column) for name, rows in typed.items() if rows is not None}:
                return sides
    return {}


def _only(block: Block, name: str, nodes: _Nodes) -> Block:
    """Return some rows as a list of their own, under the title of their field."""
    codes, columns = np.zeros_like(block.sheet.codes), [at for at in block.columns if at != nodes.idle]
    cells = Cells.of(block.sheet, [block.top, *block.rows[nodes.rows]], columns)
    codes[cells.rows, cells.columns] = cells.codes
    sheet = block.sheet.holding(codes)
    return replace(block, sheet=sheet, top=0, end=len(sheet), labels=sheet.row(0), titles=[name], upper=[])
