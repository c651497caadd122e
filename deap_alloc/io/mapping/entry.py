"""What every layout comes down to: some cells, each with the cells that say whose it is."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from deap_alloc.errors import InputError

from ..cells import Cells, Sheet
from ..cells.names import quoted
from ..cells.spelling import NUMBER

# The members of these axes are told apart by where they stand, and not by name. Each has one label on any other axis.
OPERATION, ROW = PLACED = ("operation", "row")

AnyEntry = TypeVar("AnyEntry", bound="Entry")


@dataclass(frozen=True, eq=False)
class Entry:
    """A column, a row, a matrix, a range or a single figure.

    A row filter leaves some cells out, and a split gives one cell several values: see `Cells.derived`. An entry stays
    equal to itself through such changes.
    """

    label: str  # what the user may call it: the heading as it is written, or else its range
    what: str  # how a message calls it: "column 'Hours'"
    cells: Cells
    owners: Mapping[str, Cells] = field(default_factory=dict)  # the labels on each axis, in step with `cells`
    _: KW_ONLY
    is_matrix: bool = False
    may_repeat: bool = False  # as a product's demand does in a long table
    summed: bool = False  # as order lines are
    identity: object = field(default_factory=object)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Entry) and self.identity is other.identity

    def __hash__(self) -> int:
        return hash(self.identity)

    @property
    def sheet(self) -> Sheet:
        return self.cells.sheet

    @property
    def place(self) -> str:
        return self.cells.place(0) if len(self.cells.rows) else self.sheet.place()

    @cached_property
    def source(self) -> str:
        return self.cells.source

    @cached_property
    def has_numbers(self) -> bool:
        return bool((self.cells.kinds == NUMBER).any())

    @property
    def placed_by(self) -> str:
        """Its axis among `PLACED`, if it has one."""
        return next((axis for axis in PLACED if axis in self.owners), "")

    def is_by(self, axis: str) -> bool:
        """Say whether each name of an axis has just one of these figures, however often it is repeated."""
        if axis not in self.owners or self.is_matrix:
            return False
        names, codes = (cells.codes[self.cells.codes > 0] for cells in (self.owners[axis], self.cells))
        return len(np.unique(names.astype(np.int64) << 32 | codes)) == len(np.unique(names))

    def overlaps(self, cells: Cells) -> bool:
        """Say whether any of its own cells is among these, where they stand in the file."""
        (sheet, *mine), (its_sheet, *theirs) = self.cells.in_file(), cells.in_file()
        if sheet is not its_sheet or not (len(mine[0]) and len(theirs[0])):
            return False
        if any(one.max() < two.min() or two.max() < one.min() for one, two in zip(mine[::-1], theirs[::-1])):
            return False
        own, other = (np.ravel_multi_index(at, sheet.codes.shape) for at in (mine, theirs))
        return bool(np.isin(own, other).any())

    def whose(self, at: int) -> str:
        named = (cells for axis, cells in self.owners.items() if axis in ("product", "job", "machine"))
        when = [quoted(self.owners["period"].text(at))] if "period" in self.owners else []
        return " in ".join(filter(None, [" on ".join(quoted(cells.text(at)) for cells in named), *when]))

    def only(self: AnyEntry, kept: np.ndarray) -> AnyEntry:
        """Return it with some of its cells, which a mask or their positions pick."""
        if kept.dtype == bool and kept.all():
            return self
        owners = {axis: cells.only(kept) for axis, cells in self.owners.items()}
        return replace(self, cells=self.cells.only(kept), owners=owners)

    def along(self: AnyEntry, axes: Sequence[str]) -> AnyEntry:
        """Return it with these axes alone, and without the empty cells of nobody."""
        if self.placed_by in axes:
            return self
        owners = {axis: cells for axis, cells in self.owners.items() if axis in axes}
        named = np.ones(len(self.cells.rows), bool)
        for axis, cells in owners.items():
            named &= cells.codes > 0
            if (nameless := ~named & (self.cells.codes > 0)).any():
                cause = f"the {axis} is blank, though there are figures; name it, or clear them"
                raise InputError(
                    f"{cells.place(int(nameless.argmax()))}: {cause}. A number such as 1,500 needs quotes round it"
                )
        return replace(self, owners=owners, may_repeat=self.may_repeat or len(owners) < len(self.owners)).only(named)
