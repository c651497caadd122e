"""From the rows of changeovers to a table of families x families, or one for each machine."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from deap_alloc.errors import InputError

from ..cells import Cells, name_key
from .assembly import Assembly
from .doubt import Doubt, Gravity
from .rows import FROM, TIME, TO, Rows

ALL = -1  # in place of a machine's number

AnyRows = TypeVar("AnyRows", bound=Rows)


class Change(NamedTuple):
    cells: Cells  # of the times
    row: int
    pair: tuple[Any, Any]  # the families from and to which it leads, with None for any
    time: float


def sides(tables: Sequence[AnyRows]) -> list[tuple[AnyRows, str]]:
    return [(rows, part) for rows in tables for part in (FROM, TO) if part in rows.parts]


def changes_in(rows: Rows, times: np.ndarray, known: Mapping[str, int], noun: str = TIME) -> Iterator[Change]:
    """Yield each row that has a figure. `known` numbers the families, and any other text is any family."""
    cells = rows.parts[TIME].cells
    for _, part in sides([rows]):
        _require_no_ditto(rows, part)
    for row in np.flatnonzero(cells.codes).tolist():
        source, target = (known.get(name_key(rows.text(part, row))) for part in (FROM, TO))
        if 0 <= times[row] < np.inf:
            yield Change(cells, row, (source, target), times[row])
        elif not np.isnan(times[row]) or source != target:
            much = "long" if noun == TIME else "high"
            raise rows.error(
                TIME, row, f"is no changeover {noun}; for a change that must not happen, type a {much} one"
            )


def tabled(changes: Iterable[tuple[int, Change]], families: int, machines: int, noun: str = TIME) -> np.ndarray:
    """Return one table, or one for each machine, with NaN for a gap. A machine's own prevails over that for `ALL`."""
    by_machine: dict[int, list[Change]] = defaultdict(list)
    for machine, change in changes:
        by_machine[machine].append(change)
    found = common = _table(by_machine[ALL], families, noun)
    if len(by_machine) > 1:
        own = np.array([_table(by_machine[at], families, noun) for at in range(machines)])
        found = np.where(np.isnan(own), common, own)
    return found


def tell_of_gaps(assembly: Assembly, table: np.ndarray, place: str, noun: str = TIME) -> None:
    count, is_free = table.shape[-1], "takes no time" if noun == TIME else "costs nothing"
    lacking, below = np.isnan(table) & ~np.eye(count, dtype=bool), np.tri(count, k=-1, dtype=bool)
    if lacking.any():
        assembly.notes.append(f"a changeover that is not given {is_free}")
    if count > 2 and any((lacking == half).all() for half in (below, below.T)):
        question = f"each changeover is given one way only, so the way back {is_free}; is that right?"
        assembly.doubts.append(Doubt(place, question, gravity=Gravity.OPEN))


def _table(changes: list[Change], size: int, noun: str) -> np.ndarray:
    """A row that names a family prevails over one that says `any`, which is for a change to another family only."""
    table, vagueness = np.full((size, size), np.nan), np.full((size, size), -1)
    for change in sorted(changes, key=lambda change: change.pair.count(None)):
        level, pairs = change.pair.count(None), change.pair
        if level:
            sources, targets = (np.arange(size) if at is None else np.array([at]) for at in pairs)
            free = np.isin(vagueness[np.ix_(sources, targets)], (-1, level)) & (sources[:, None] != targets)
            pairs = sources[free.nonzero()[0]], targets[free.nonzero()[1]]
        if np.any(abs(table[pairs] - change.time) > 0):
            advice = "keep one, or add a row that names both families" if level else "keep one"
            raise InputError(
                f"{change.cells.place(change.row)}: this changeover has another {noun} elsewhere; {advice}"
            )
        table[pairs], vagueness[pairs] = change.time, level
    return table


def _require_no_ditto(rows: Rows, part: str) -> None:
    """Where each family stands once, with blanks under it, a blank may repeat the name above."""
    codes = rows.parts[part].cells.codes
    filled = np.flatnonzero(codes)
    if codes[0] and len(np.unique(codes[filled])) == len(filled) <= filled[-1]:
        raise rows.error(part, int(codes.argmin()), "may mean the family above, or any; write the family, or *")
