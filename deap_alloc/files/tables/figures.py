"""What every layout comes down to: cells of one field, each with the cells that name its owners."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

from ..intake import Cells
from ..intake.names import quoted
from .blocks import Block
from .headings import Heading
from .vocabulary import MACHINE


@dataclass(eq=False)
class Figures:
    block: Block
    heading: Heading
    label: str  # the heading as it is written
    what: str  # how a message calls them: "column 'Hours'"
    cells: Cells
    owners: dict[str, Cells]  # by "product" and "machine", in step with `cells`
    may_repeat: bool = False  # as a product's demand does in a long table
    is_matrix: bool = False

    @property
    def place(self) -> str:
        return self.block.sheet.place(self.block.top)

    @property
    def field(self) -> str:
        return self.heading.field

    @property
    def noun(self) -> str:
        return "permission" if self.field == "allowed" else self.field.replace("_", " ")

    def subject(self, at: int) -> str:
        names = " on ".join(quoted(cells.text(at)) for cells in self.owners.values())
        return f"the {self.noun} of {names}"


@dataclass
class Table:
    """A block as a layout has read it."""

    block: Block
    layout: str
    figures: list[Figures] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # warnings, and faults, that matter only if the table is used
    faults: list[str] = field(default_factory=list)


class Neighbours:
    """Tells which of a block's texts other blocks use as names."""

    def __init__(self, blocks: list[Block]) -> None:
        self.blocks = blocks
        self.counts = Counter(name for block in blocks for name in block.names)

    @cached_property
    def machines(self) -> set[str]:
        """The names in the lists of capacities."""
        lists = (block for block in self.blocks if not block.is_long and len(block.columns) < 100)
        listing = (
            block for block in lists if {found.sure for found in block.headings.values()} & {"capacity", MACHINE}
        )
        return {name for block in listing for name in block.names}

    def share(self, block: Block, names: set[str]) -> float:
        return sum(self.counts[name] > (name in block.names) for name in names) / max(1, len(names))
