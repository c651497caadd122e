"""The fields whose cells hold names or dates, which the assembly cannot work out as numbers."""

import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from deap_alloc.errors import InputError

from ..cells import Cells
from ..cells.names import quoted
from ..cells.spelling import MARK, NUMBER, WORD
from .assembly import Assembly
from .formula import Operand


def cells_of(assembly: Assembly, name: str, axis: str) -> Iterator[tuple[Cells, int, int]]:
    """Yield each filled cell of a field, if it is mapped: as its place among some cells, and its owner."""
    formula = assembly.mapping.formulas.get(name)
    if formula and not isinstance(formula, Operand):
        raise InputError(f"`use` {name}: words and dates come from one heading, and not from a formula")
    for figures, whose, _ in assembly.parts_of(name):
        if axis not in whose:
            raise InputError(f"{figures.place}: {figures.what} does not give the {name} of each {axis}")
        cells = figures.cells
        marks = [] if assembly.mapping.field(name).time else np.unique(cells.codes[cells.kinds == MARK]).tolist()
        letters = [code for code in marks if re.fullmatch(r"[^\W\d]", cells.sheet.shown(code))]  # A job may be `X`.
        for at in np.flatnonzero(np.isin(cells.kinds, (NUMBER, WORD)) | np.isin(cells.codes, letters)).tolist():
            yield cells, at, int(whose[axis][at])


def agreed(assembly: Assembly, name: str, axis: str, read: Callable[[Cells, int], Any]) -> dict[int, Any]:
    """Return each owner's value. It may stand in several rows, if it is the same."""
    found: dict[int, Any] = {}
    for cells, at, owner in cells_of(assembly, name, axis):
        if found.setdefault(owner, value := read(cells, at)) != value:
            cause = f"differs from an earlier {name.replace('_', ' ')} of this {axis}; make them the same"
            raise InputError(f"{cells.place(at)}: {quoted(cells.text(at))} {cause}")
    return found
