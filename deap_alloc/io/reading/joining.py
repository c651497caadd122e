"""A name may be in several columns, as an item and its size are. The first of them then holds it whole."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..cells import Cells, Sheet, name_key
from ..mapping.formula import Operation
from ..tables.blocks import Block
from ..tables.headings import without_unit
from .formula import Formula, Term


def parts_of_name(formula: Formula) -> list[str]:
    """Return the headings in `[Item] + [Size]`, or none if the formula is anything but such a sum."""
    if isinstance(formula, Term):
        return [formula.name]
    if isinstance(formula, Operation) and formula.sign == "+":
        left, right = map(parts_of_name, formula.operands)
        return left + right if left and right else []
    return []


def joined_heading(headings: Sequence[str]) -> str:
    return " + ".join(headings)


def joined(sheet: Sheet, blocks: Sequence[Block], headings: Sequence[str]) -> Sheet:
    """Return a sheet with these columns joined, in each of its tables that has them all."""
    added, codes = dict[str, int](), sheet.codes.copy()
    for block in (block for block in blocks if (block.sheet.whole or block.sheet) is sheet):
        labels = {key(block.labels[at]): at for key in (without_unit, name_key) for at in block.columns}
        if all(name_key(heading) in labels for heading in headings):
            columns = [Cells.of(block.sheet, [block.top, *block.rows], labels[name_key(each)]) for each in headings]
            kinds, inverse = np.unique([cells.codes[1:] for cells in columns], axis=1, return_inverse=True)
            texts = [" ".join(sheet.shown(code) for code in kind if code) for kind in kinds.T.tolist()]
            names = [joined_heading(headings), *(texts[at] for at in inverse.ravel().tolist())]
            _, rows, first = columns[0].in_file()
            codes[rows, first] = [
                added.setdefault(name, len(sheet.values) + len(added)) if name else 0 for name in names
            ]
    return replace(sheet, values=[*sheet.values, *added], codes=codes) if added else sheet
