"""Matches the names in a plan with the problem's."""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import cache
from typing import Any

from deap_alloc.core import fields
from deap_alloc.errors import InputError

from ..cells import Cells, name_key
from ..cells.names import quoted, suggestion, tidy
from ..writing import guarded, storable


def _bare(name: str) -> str:
    return name_key(name.lstrip("'"))


def loosely(name: str) -> object:
    """A spreadsheet that opens a CSV file saves 007 as 7, and 1.50 as 1.5."""
    text = _bare(name)
    return Decimal(text.replace(",", ".")) if re.fullmatch(r"[+-]?\d+([.,]\d+)?(e[+-]?\d\d?)?", text) else text


class NameIndex:
    """The problem's names of one kind. The nearest spelling wins, so names that differ only in case stay apart."""

    def __init__(self, kind: str, names: list[str], in_csv: bool = False) -> None:
        self.kind, self.names = kind, names
        self.written = [tidy(guarded(name) if in_csv else storable(name)) for name in names]
        self._index = cache(self._places)

    def find(self, text: str) -> list[int]:
        """Return the places of the names that a cell may mean."""
        spellings = (str, name_key, _bare, loosely)
        return next((found for key in spellings if (found := self._index(key).get(key(text)))), [])

    def place(self, text: str) -> int:
        found = self.find(text)
        if len(found) > 1:
            raise InputError(f"{quoted(text)} may be {' or '.join(quoted(self.names[at]) for at in found[:2])}")
        if not found:
            hint = suggestion(text, self.names)
            raise InputError(
                f"the problem has no {self.kind} {quoted(text)}{hint}" if text else f"the {self.kind} is blank"
            )
        return found[0]

    def read(self, cells: Cells, at: int) -> int:
        try:
            return self.place(cells.text(at))
        except InputError as error:
            raise InputError(f"{cells.place(at)}: {error}") from None

    def order(self, given: Any) -> list[int]:
        """Return the places of a result's list of names. With none, the order is the problem's."""
        if given is None or (fields.is_list(given) and list(given) == self.names):
            return list(range(len(self.names)))
        if not fields.is_list(given) or not len(given):
            raise InputError(f"{self.kind}s: must be a list of names")
        exact = {name: at for at, name in enumerate(self.names)}
        names = fields.names(f"{self.kind}s", given, len(given), "")
        places = [exact[name] if name in exact else self.place(tidy(name)) for name in names]
        if len(set(places)) < len(places):
            raise InputError(f"{self.kind}s: one of them stands twice")
        return places

    def _places(self, key: Callable[[str], object]) -> dict[object, list[int]]:
        index: dict[object, list[int]] = {}
        for at, name in enumerate(self.written):
            index.setdefault(key(name), []).append(at)
        return index
