"""Cells to yes or no."""

from collections.abc import Callable

import numpy as np

from deap_alloc.errors import InputError

from ..words import words
from .names import quoted
from .sheet import Cells

ANSWERS = dict.fromkeys(words("answers").yes, 1.0) | dict.fromkeys(words("answers").no, 0.0)


def are_answers(cells: Cells) -> bool:
    """Say whether most of the different texts in the cells are a yes, a no or a cross."""
    texts = [cells.sheet.shown(code).casefold() for code in cells.distinct() if code]
    return 2 * sum(text in ANSWERS or text == "x" for text in texts) > len(texts)


def answers(cells: Cells, subject: Callable[[int], str]) -> np.ndarray:
    """Return 1 for yes and 0 for no. Where people write only one of the two, a blank is the other."""
    codes, first, inverse = np.unique(cells.codes, return_index=True, return_inverse=True)
    texts = [cells.sheet.shown(code).casefold() for code in codes.tolist()]
    written = {ANSWERS[text] for text in texts if text in ANSWERS}
    known = ANSWERS | {"x": float(1 not in written)}  # A cross is a tick, unless there are ticks.
    given = {known[text] for text in texts if text in known}
    known[""] = 1 - given.pop() if len(given) == 1 else np.nan
    values = np.array([known.get(text, np.nan) for text in texts])
    if np.isnan(values).any():
        at = first[np.isnan(values)].min()
        found = quoted(cells.text(at)) if cells.text(at) else "blank"
        raise InputError(f"{cells.place(at)}: {subject(at)} is {found}; write yes or no")
    return values[inverse]
