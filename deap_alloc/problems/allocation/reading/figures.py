"""What every layout comes down to: cells of one field, each with the cells that name its owners."""

from dataclasses import dataclass, field

from deap_alloc.io.cells import Cells
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.tables.blocks import Block
from deap_alloc.io.tables.content import Table
from deap_alloc.io.tables.headings import Heading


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
class PlantTable(Table):
    """A block as a layout has read it."""

    layout: str = "list"
    figures: list[Figures] = field(default_factory=list)
