"""Numbers the names of one kind in the order in which they appear."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..cells import Cells, Sheet, name_key
from ..cells.names import quoted

_SLIPS = re.compile(r"(?<!\d)[ ._-]|[ ._-](?!\d)|(?<![\d.])0+(?=\d)")  # 1.1 is not 11, but 7 may be 007
_MOST_PROOFREAD = 20_000  # names


class Numbering:
    def __init__(self) -> None:
        self.names: list[str] = []  # as first spelt
        self._numbers: dict[str, int] = {}
        self._first: list[tuple[Cells, int]] = []

    def __len__(self) -> int:
        return len(self.names)

    def __contains__(self, key: object) -> bool:
        return key in self._numbers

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

    def lookalikes(self) -> Iterator[str]:
        """`Saw.` beside `Saw`, or `Lahte` beside `Lathe`, is more likely a slip than a second machine."""
        for other, number in islice(map(sorted, self._lookalikes()), 1):
            both = f"{quoted(self.names[number])} and {quoted(self.names[other])}"
            yield f"{self.place(number)}: {both} are read as two names; if they are one, spell it alike"

    def _lookalikes(self) -> Iterator[tuple[int, int]]:
        bare: dict[str, int] = {}
        for key, number in self._numbers.items():
            if (other := bare.setdefault(_SLIPS.sub("", key), number)) != number:
                yield other, number
        for key, number in islice(self._numbers.items(), _MOST_PROOFREAD):
            yield from ((self._numbers[slip], number) for slip in _mistyped(key) if slip in self._numbers)

    def place(self, number: int) -> str:
        """Return where a name first stands."""
        cells, at = self._first[number]
        return cells.place(at)


def _mistyped(name: str) -> Iterator[str]:
    """Drop a letter, or swap two, inside each long word."""
    for word in re.finditer(r"[^\W\d_]{5,}", name[:60]):
        for at in range(word.start() + 1, word.end()):
            yield name[:at] + name[at + 1 :]
            if at + 1 < word.end() and name[at] != name[at + 1]:
                yield name[:at] + name[at + 1] + name[at] + name[at + 2 :]


class Places:
    """Numbers cells by where they stand, as a shop's operations are."""

    def __init__(self) -> None:
        self.count = 0
        self._numbers: dict[Sheet, np.ndarray] = {}

    def __len__(self) -> int:
        return self.count

    def numbers(self, cells: Cells) -> np.ndarray:
        if cells.sheet not in self._numbers:
            self._numbers[cells.sheet] = np.full(cells.sheet.codes.shape, -1, np.int32)
        known = self._numbers[cells.sheet]
        new = cells.only(known[cells.rows, cells.columns] < 0)
        known[new.rows, new.columns] = self.count + np.arange(len(new.rows))
        self.count += len(new.rows)
        return known[cells.rows, cells.columns]
