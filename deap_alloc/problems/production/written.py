"""A plan as its file has it, in that file's own names, and where those stand in a problem."""

import hashlib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from deap_alloc.errors import InputError
from deap_alloc.io.cells import Cells
from deap_alloc.io.cells.names import meant_by, quoted, tidy
from deap_alloc.io.plans.names import NameIndex
from deap_alloc.io.plans.periods import come_round, located, outside

from .data import ProductionData


class Names(NamedTuple):
    """A file's names along one axis, each once."""

    texts: list[str]
    cells: Mapping[int, str]  # where each first stands, if the plan uses it
    recorded: int = 0  # So many of the first are those of the plan's own problem, in its order. They are no slips.
    in_csv: bool = False

    @classmethod
    def of(cls, cells: Cells, recorded: Sequence[str] = ()) -> tuple["Names", np.ndarray]:
        """Return the names in some cells, and the place of each cell's among them."""
        texts, firsts, known = list(recorded), dict[int, str](), NameIndex("name", list(recorded))
        _, starts, inverse = np.unique(cells.codes, return_index=True, return_inverse=True)
        places = np.zeros(len(starts), int)
        for at in np.argsort(starts).tolist():
            found = known.find(text := cells.text(starts[at]))
            places[at] = found[0] if len(found) == 1 else len(texts)
            if len(found) != 1:
                texts.append(text)
            firsts.setdefault(int(places[at]), cells.place(starts[at]))
        return cls(texts, firsts, len(recorded), bool(cells.sheet.separator)), places[inverse]

    def error(self, at: int, message: object) -> InputError:
        return InputError(f"{self.cells[at]}: {message}" if self.cells.get(at) else str(message))


@dataclass(frozen=True)
class Written:
    """The arrays have an entry for each row of a list, each cell of a grid, or each lot of a result."""

    names: dict[str, Names]  # by axis
    lots: np.ndarray  # the places among those names, a column for each axis
    quantities: np.ndarray
    pinned: np.ndarray
    row: Callable[[int], str]  # where an entry stands, or nothing
    positions: np.ndarray | None = None  # in a list's running order
    runs: Mapping[tuple[int, int], Sequence[int]] | None = None  # a result's sequence, by machine and period
    carried: Mapping[int, int] = field(default_factory=dict)  # by machine, the product that it took over as set up
    checksum: str | None = None  # of the demand that it was made for


class Matched(NamedTuple):
    """A plan beside a problem. A name that the problem lacks has a place past the last; below 0 if it is past."""

    written: Written
    places: dict[str, np.ndarray]  # by axis, for each of the file's names
    lots: np.ndarray  # as in `written`, by those places
    inside: np.ndarray  # whether the problem has each

    def name(self, entry: int) -> str:
        """Return an entry's lot in the file's own words."""
        own = zip(self.written.names.values(), self.written.lots[entry])
        product, *where = (names.texts[at] for names, at in own)
        return f"{product} on {' in '.join(where)}"

    def told(self, entry: int, message: str) -> str:
        """Return a message about an entry, behind its place in the file."""
        return f"{row}: {message}" if (row := self.written.row(entry)) else message


def checksum(products: Sequence[str], demand: ArrayLike) -> str:
    """Return what a workbook keeps of a demand, to tell later whether that has changed, in any order of products."""
    rows = np.asarray(demand, float)[sorted(range(len(products)), key=lambda at: products[at].casefold())]
    figures = np.nan_to_num(rows, nan=-1, posinf=-1) + 0.0  # A result has null for no limit.
    return f"sha256:{hashlib.sha256(figures.astype('<f8').tobytes()).hexdigest()[:16]}"


def matched(written: Written, problem: ProductionData, may_be_old: bool) -> Matched:
    """Every name that a plan uses must be the problem's, unless the plan may be old."""
    places = {}
    for depth, (kind, names) in enumerate(written.names.items()):
        index = NameIndex(kind, list(problem.axes[kind].names), names.in_csv)
        found = _known(names, index)
        if may_be_old and len(found) < len(names.texts) and kind != "period":
            found |= _gone(names, index, found, np.bincount(written.lots[:, depth], minlength=len(names.texts)))
        if may_be_old and kind == "period":
            found = _in_time(names, index, found)
        for at in (at for at in names.cells if at not in found):
            try:
                index.place(tidy(names.texts[at]))
            except InputError as error:
                raise names.error(at, error) from None
        places[kind] = np.array([found.get(at, len(index.names) + at) for at in range(len(names.texts))], int)
        _require_common(names, index, places[kind])
    lots = np.column_stack([own[at] for own, at in zip(places.values(), written.lots.T)])
    return Matched(written, places, lots, np.asarray(((lots >= 0) & (lots < problem.shape)).all(1)))


def with_carried(written: Written) -> Written:
    """Take the rows of no quantity at position 0 out of a list: they say what each machine took over as set up."""
    if written.positions is None:
        return written
    taken = (written.positions == 0) & (written.quantities == 0)
    kept = np.flatnonzero(~taken | written.pinned)
    arrays = {name: getattr(written, name)[kept] for name in ("lots", "quantities", "pinned", "positions")}
    carried = {machine: product for product, machine, _ in written.lots[taken].tolist()}
    return replace(written, **arrays, row=lambda at: written.row(kept[at]), carried=carried)


def _known(names: Names, index: NameIndex) -> dict[int, int]:
    exact = {} if names.in_csv else {name: at for at, name in enumerate(index.names)}
    found = {text: [exact[text]] if text in exact else index.find(tidy(text)) for text in names.texts}
    places = {text: own[0] for text, own in found.items() if len(own) == 1}
    if index.kind == "period":
        places = located(names.texts, index) | places
    known = {at: places[text] for at, text in enumerate(names.texts) if text in places}
    twins: dict[int, list[int]] = {}
    for at in (at for at in known if at < names.recorded):
        twins.setdefault(known[at], []).append(at)
    for own in (own for own in twins.values() if len(own) > 1):  # Of `Cap` and `CAP`, one has gone.
        if not any(names.texts[at] in exact for at in own):
            raise InputError(f"{index.kind}s: one of them stands twice")
        known = {at: place for at, place in known.items() if at not in own or names.texts[at] in exact}
    return known


def _gone(names: Names, index: NameIndex, known: Mapping[int, int], counts: np.ndarray) -> dict[int, int]:
    """Return places for the names that are gone, and none for slips of the pen.

    Where the file records its problem's names, any other is a slip. Elsewhere a slip is near a name of today's, and
    stands only once or in place of that name.
    """
    if names.recorded:
        return {at: len(index.names) + at for at in range(names.recorded) if at not in known}
    gone, used = {}, {index.names[place] for place in known.values()}
    alike: dict[str, list[str]] = {}
    for name in index.names:
        alike.setdefault(_digits(name), []).append(name)
    for at, text in enumerate(names.texts):
        if at in known or not text or index.find(text):
            continue
        if (meant := meant_by(text, alike.get(_digits(text), ()))) and (counts[at] == 1 or meant not in used):
            cause = f"the problem has no {index.kind} {quoted(text)} (did you mean {quoted(meant)}?)"
            raise names.error(at, f"{cause}; correct it, or delete its rows if it is gone")
        gone[at] = len(index.names) + at
    return gone


def _digits(name: str) -> str:
    """Return what no slip changes, so that few of many names need be compared."""
    return re.sub("[^1-9]", "", name)


def _in_time(names: Names, index: NameIndex, known: dict[int, int]) -> dict[int, int]:
    """Return the places of the periods, with those that are past or lie beyond the horizon."""
    texts = [text for text in names.texts[: names.recorded or None] if text]
    places = {names.texts[at]: place for at, place in known.items()}
    past = come_round(texts, places, index.names)
    if not past and all(text in places for text in texts):
        return known
    timed = None if past else outside(texts, index.names, bool(names.recorded))
    if timed is None:  # The order in the file tells.
        first = next((at for at, text in enumerate(texts) if text in places), len(texts))
        past = past or [text for text in texts[:first] if names.recorded or not meant_by(text, index.names)]
        later = [text for text in texts[first:] if names.recorded and text not in places]
        timed = {text: at for at, text in enumerate(later, len(index.names))}
        timed |= {text: at for at, text in enumerate(past, -len(past))}
    places = timed | {text: place for text, place in places.items() if text not in past}
    return {at: places[text] for at, text in enumerate(names.texts) if text in places}


def _require_common(names: Names, index: NameIndex, places: np.ndarray) -> None:
    if names.cells and not ((places >= 0) & (places < len(index.names))).any():
        at = min(names.cells)
        cause = f"the problem has no {index.kind} {quoted(names.texts[at])}, and no other {index.kind} of this plan"
        raise names.error(at, f"{cause}; its own begin with {quoted(index.names[0])}")
