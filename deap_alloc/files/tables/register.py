"""Numbers the names of one kind in the order in which they appear."""

import numpy as np

from ..intake import Cells, name_key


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

    def place(self, number: int) -> str:
        """Return where a name first stands."""
        cells, at = self._first[number]
        return cells.place(at)
