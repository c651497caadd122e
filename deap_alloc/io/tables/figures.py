"""What every layout comes down to: cells under one label, each with the cells that name whose it is."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from deap_alloc.errors import InputError

from ..cells import Cells, Sheet, name_key
from ..cells.names import quoted
from ..cells.spelling import NUMBER
from .blocks import Block
from .headings import Heading

OPERATION = "operation"  # an axis whose owners are told apart by where they stand, and not by name


@dataclass(eq=False)
class Figures:
    """A column, a row, a matrix, a range or a single figure."""

    label: str  # what the user may call them: the heading as it is written, or else their range
    what: str  # how a message calls them: "column 'Hours'"
    cells: Cells
    owners: dict[str, Cells] = field(default_factory=dict)  # by axis, such as "product", in step with `cells`
    heading: Heading = field(default_factory=Heading)
    table: "Table | None" = None
    is_matrix: bool = False
    titles: list[str] = field(default_factory=list)  # other names for them
    may_repeat: bool = False  # as a product's demand does in a long table
    summed: bool = False  # as order lines are

    @property
    def sheet(self) -> Sheet:
        return self.cells.sheet

    @property
    def place(self) -> str:
        if self.table:
            return self.table.block.sheet.place(self.table.block.top)
        return self.cells.place(0) if len(self.cells.rows) else self.sheet.place()

    @property
    def has_numbers(self) -> bool:
        return bool((self.cells.kinds == NUMBER).any())

    @property
    def source(self) -> str:
        return self.cells.source

    @property
    def homes(self) -> list[str]:
        """What may stand before the `!` of `[Sheet!Heading]`: the sheet, the file, or the table's title or names."""
        file, block = Path(self.sheet.file), self.table and self.table.block
        own = [block.labels[block.columns[0]], *block.titles] if block else []
        return [self.sheet.title, *own, file.stem, file.name]

    def is_in(self, home: str) -> bool:
        return not home or name_key(home) in map(name_key, self.homes)

    def is_by(self, axis: str) -> bool:
        """Say whether each name of an axis has just one of these figures, however often it is repeated."""
        if axis not in self.owners or self.is_matrix:
            return False
        names, codes = (cells.codes[self.cells.codes > 0] for cells in (self.owners[axis], self.cells))
        return len(np.unique(names.astype(np.int64) << 32 | codes)) == len(np.unique(names))

    def whose(self, at: int) -> str:
        named = (cells for axis, cells in self.owners.items() if axis in ("product", "job", "machine"))
        when = [quoted(self.owners["period"].text(at))] if "period" in self.owners else []
        return " in ".join(filter(None, [" on ".join(quoted(cells.text(at)) for cells in named), *when]))

    def keep(self, kept: np.ndarray) -> None:
        if not kept.all():
            self.cells = self.cells.only(kept)
            self.owners = {axis: cells.only(kept) for axis, cells in self.owners.items()}

    def along(self, axes: tuple[str, ...]) -> "Figures":
        """Return them as figures of these axes alone, without the empty cells of nobody."""
        if OPERATION in axes and OPERATION in self.owners:
            return self
        owners = {axis: cells for axis, cells in self.owners.items() if axis in axes}
        narrowed = replace(self, owners=owners, may_repeat=self.may_repeat or len(owners) < len(self.owners))
        named = np.ones(len(self.cells.rows), bool)
        for axis, cells in owners.items():
            named &= cells.codes > 0
            for at in np.flatnonzero(~named & (self.cells.codes > 0))[:1]:
                cause = f"the {axis} is blank, though there are figures; name it, or clear them"
                raise InputError(f"{cells.place(at)}: {cause}. A number such as 1,500 needs quotes round it")
        narrowed.keep(named)
        return narrowed


@dataclass(eq=False)
class Table:
    """A block as a layout has read it. Its remarks and faults matter only if it is used."""

    block: Block
    figures: list[Figures] = field(default_factory=list)
    keys: dict[str, str] = field(default_factory=dict)  # by axis, the heading of the column of names
    remarks: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def add(self, label: str, what: str, cells: Cells, owners: dict[str, Cells], heading: Heading) -> Figures:
        self.figures.append(Figures(label, what, cells, owners, heading, self))
        return self.figures[-1]

    def leave(self, label: str, what: str, rows: ArrayLike, columns: ArrayLike) -> None:
        """Note cells that are no data, such as a total."""
        self.add(label, what, Cells.of(self.block.sheet, rows, columns), {}, Heading("total"))
