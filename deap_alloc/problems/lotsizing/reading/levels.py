"""An indented bill: how deep each row stands, and so whose component it is."""

import re
from itertools import pairwise

import numpy as np

from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.names import quoted

_COUNTED = re.compile(r"(?:[^\W\d]* ?|[.*_+>\- ]*)(\d\d?)").fullmatch  # 2, L2 or ..2
_SAVED_AS_NUMBER = re.compile(r"0[.,](\d)").fullmatch  # A spreadsheet makes 0.1 of .1
_OUTLINE = re.compile(r"\d+([.,-]\d+)*\.?").fullmatch
_INDENT = re.compile(r"[.*_+>|\-–—·•│├└─ ]*")


def depths_in(levels: Cells) -> list[int] | None:
    """Read levels such as 0, 1, 2, or .1, ..2, or 1, 1.2, 1.2.1. A blank is the top. Return None for anything else."""
    texts = [text or "0" for text in levels.texts]
    counts = [_COUNTED(text) or _SAVED_AS_NUMBER(text) for text in texts]
    if all(counts) and len({text for text in texts if _SAVED_AS_NUMBER(text)}) < 2:
        return [int(found[1]) for found in counts if found]
    if all(map(_OUTLINE, texts)):
        return [0 if text == "0" else len(re.findall(r"\d+", text.removesuffix(".0"))) for text in texts]
    return None


def is_outline(cells: Cells) -> bool:
    """Say whether some numbers are such as 1, 1.1 and 1.2, in which each continues an earlier one."""
    texts = cells.names()
    below = [text.rpartition(".")[0] for text in texts if "." in text]
    return bool(below) and all(map(_OUTLINE, texts)) and texts.issuperset(below)


def indented(names: Cells) -> tuple[list[int], Cells]:
    """Return how far each name is indented, by marks, spaces or its format, and the names without that."""
    sheet, rows, columns = names.in_file()
    marks = [_INDENT.match(text).end() for text in names.texts]  # type: ignore[union-attr]
    if any(marks):
        return marks, names.derived([text[mark:] for text, mark in zip(names.texts, marks)])
    spaces = sheet.workings.indents(int(sheet.column_numbers[columns[0]]))
    return [spaces.get(number, 0) for number in sheet.row_numbers[rows].tolist()], names


def is_tree(depths: list[int]) -> bool:
    """Say whether levels begin at the top, and go down by one at a time."""
    return depths[0] == min(depths) < max(depths) and all(after - before < 2 for before, after in pairwise(depths))


def rows_above(depths: list[int]) -> np.ndarray:
    """Return for each row the row of its parent, or -1."""
    above, path = np.full(len(depths), -1), list[int]()
    for row, depth in enumerate(depths):
        while path and depths[path[-1]] >= depth:
            path.pop()
        above[row] = path[-1] if path else -1
        path.append(row)
    return above


def first_listings(parents: Cells, above: np.ndarray, columns: list[Cells], faults: list[str]) -> np.ndarray:
    """Say of each row whether it counts. A sub-assembly that is listed again under another parent counts once.

    `above` has the row of each parent, and `columns` hold what must be the same each time.
    """
    rows: dict[tuple[str, int], list[int]] = {}
    for row, key in enumerate(zip(map(name_key, parents.texts), above.tolist())):
        rows.setdefault(key, []).append(row)
    said = list(zip(*(map(name_key, cells.texts) for cells in columns)))
    counts, first = np.zeros(len(said), bool), dict[str, list[int]]()
    for (parent, _), own in rows.items():
        if not parent:
            continue
        earlier = first.setdefault(parent, own)
        counts[earlier] = True
        if sorted(said[row] for row in own) != sorted(said[row] for row in earlier):
            there = columns[0].sheet.within(columns[0].rows[earlier[0]])
            cause = f"the components of {quoted(parents.text(own[0]))} differ from those at {there}"
            faults.append(f"{columns[0].place(own[0])}: {cause}; list the same, each for one unit of its own parent")
    return counts
