"""Numbers the names of one kind in the order in which they appear."""

import logging
import re

import numpy as np

from ..intake import Cells, name_key
from ..intake.names import quoted

_SLIPS = re.compile(r"(?<!\d)[ ._-]|[ ._-](?!\d)|(?<![\d.])0+(?=\d)")  # 1.1 is not 11, but 7 may be 007

log = logging.getLogger("deap_alloc")


class Register:
    def __init__(self) -> None:
        self.names: list[str] = []  # as first spelt
        self._numbers: dict[str, int] = {}
        self._first: list[tuple[Cells, int]] = []

    def __len__(self) -> int:
        return len(self.names)

    def numbers(self, cells: Cells) -> np.ndarray:
        """Return the number of the name in each cell."""
        codes, first, inverse = np.unique(cells.codes, return_index=True, return_inverse=True)
        found = np.zeros(len(codes), np.int32)
        for at in np.argsort(first).tolist():
            name = cells.sheet.shown(codes[at])
            found[at] = self._numbers.setdefault(name_key(name), len(self))
            if found[at] == len(self):
                self.names.append(name)
                self._first.append((cells, first[at]))
        return found[inverse]

    def warn_of_lookalikes(self) -> None:
        """`Saw.` beside `Saw` is more likely a slip than a second machine."""
        bare: dict[str, int] = {}
        for key, number in self._numbers.items():
            if (other := bare.setdefault(_SLIPS.sub("", key), number)) != number:
                both = f"{quoted(self.names[number])} and {quoted(self.names[other])}"
                return log.warning(
                    f"{self.place(number)}: {both} are read as two names; if they are one, spell it alike"
                )

    def place(self, number: int) -> str:
        """Return where a name first stands."""
        cells, at = self._first[number]
        return cells.place(at)
