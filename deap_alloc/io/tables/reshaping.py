"""Turns two tidy shapes into those that the layouts know: a column for each name, and one list of all nodes."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..cells import Cells, name_key
from .blocks import Block
from .headings import GIVEN, heading
from .vocabulary import AXES, MARGINS, OTHER, PAIR_FIELDS

_MOST_COLUMNS = 20  # in a list of nodes
_LONGEST = 100  # letters in a heading that is taken apart


def gather(block: Block, others: list[Block]) -> None:
    """`Cost on Lathe` and `Cost on Mill` are a matrix, if another table lists the lathe and the mill.

    Each such column gets the name for its label, and the field's words for its caption, as in a grid.
    """
    labels = {at: block.labels[at] for at, found in block.headings.items() if found.rank != GIVEN}
    for other in others if len(labels) > 2 else ():
        key, bands = name_key(other.labels[other.columns[0]]), dict[str, dict[int, str]]()
        for at, label in labels.items():
            for stem, name in _parted(label[:_LONGEST]):
                stem = re.sub(rf"(?i)[ _]{re.escape(key)}$", "", stem)  # `Revenue_Region_1`, where regions are numbers
                if heading(stem).sure in PAIR_FIELDS and name_key(name) in other.listed:
                    bands.setdefault(stem, {})[at] = name
        count = len(other.names_in(other.columns[0]))
        for stem, names in (band for band in bands.items() if 2 * len(band[1]) > max(count, 2)):
            block.upper, block.is_spread = block.upper or [""] * len(block.labels), True
            for at, name in names.items():
                block.upper[at], block.labels[at] = stem, name
                del labels[at]
            for cached in ("headings", "names", "is_long"):
                vars(block).pop(cached, None)


def _parted(label: str) -> Iterator[tuple[str, str]]:
    """Yield each way to part a heading into the words of a field and a name."""
    for gap in re.finditer(r"[ _:-]+", label):
        before, after = label[: gap.start()], label[gap.end() :]
        yield from ((before, after), (after, before))


def parted(block: Block) -> list[Block]:
    """A list of nodes is two lists, if each row has either a demand or a capacity: by its figures, or by its type."""
    margins = {found.sure: at for at, found in block.headings.items() if found.sure in MARGINS}
    if len(block.columns) > _MOST_COLUMNS or block.is_long or len(block.names_in(block.columns[0])) < len(block.rows):
        return [block]
    sides = {name: np.nan_to_num(block.cells(at).numbers) != 0 for name, at in margins.items()}
    for column in filter(block.is_text, block.columns[1:] if len(sides) < 2 else ()):
        if len(codes := np.unique(own := block.cells(column).codes)) == 2:
            kinds = {heading(block.sheet.shown(code)).sure: own == code for code in codes.tolist()}
            typed = {name: kinds.get(name, kinds.get(AXES[name][0])) for name in sorted(MARGINS)}
            sides = {name: rows for name, rows in typed.items() if rows is not None} or sides
    if len(sides) != len(OTHER) or np.any(sum(sides.values()) != 1) or not all(map(np.any, sides.values())):
        return [block]
    if any(heading(block.sheet.text(row, block.columns[0])).sure in AXES for row in block.rows[[0, -1]]):  # a grid
        return [block]
    return [_only(block, name, rows, [at for other, at in margins.items() if other != name and len(margins) > 1])
            for name, rows in sides.items()]  # fmt: skip


def _only(block: Block, name: str, kept: np.ndarray, dropped: list[int]) -> Block:
    """Return some rows as a list of their own, under the title of their field."""
    codes, columns = np.zeros_like(block.sheet.codes), [at for at in block.columns if at not in dropped]
    cells = Cells.of(block.sheet, [block.top, *block.rows[kept]], columns)
    codes[cells.rows, cells.columns] = cells.codes
    sheet = block.sheet.holding(codes)
    return replace(block, sheet=sheet, top=0, end=len(sheet), labels=sheet.row(0), titles=[name], upper=[], _names={})
