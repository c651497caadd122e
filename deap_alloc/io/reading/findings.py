"""What a recogniser may propose.

A recogniser is a function that looks at a reading and yields findings. It changes nothing: `choose` weighs the findings
of several, and returns the next reading.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..cells import Cells
from ..mapping import Doubt
from ..tables.figures import Figures, Table
from ..tables.headings import Heading
from .formula import Formula, Note

STATED = 100  # the score of what the user says


class Offer(NamedTuple):
    """A layout has found a table, or some figures outside all tables."""

    found: Table | Figures


class Recut(NamedTuple):
    """Figures give way to others: to fewer of their rows, to their cells split or labelled anew, or to none."""

    figures: Figures
    into: Sequence[Figures] = ()


class Meaning(NamedTuple):
    """A heading means something else here than it does alone. The highest score wins, and then the first."""

    figures: Figures
    heading: Heading
    score: int = 0


class Use(NamedTuple):
    """A formula may give a field that has none yet, or a term may name an axis.

    The highest score wins, and a tie is a doubt. A lone term cannot have the cells of another, unless it `shares` them.
    """

    field: str
    formula: Formula
    score: int = 0
    shares: bool = False


class Refine(NamedTuple):
    """A field's formula says the same more exactly, as it does once it is in the right unit. So may an axis's term."""

    field: str
    formula: Formula


class Withdraw(NamedTuple):
    """A field is not to have its formula after all."""

    field: str


class Setting(NamedTuple):
    """The file gives what an option would, such as `origin`. The option prevails."""

    name: str
    value: str


class Unit(NamedTuple):
    kind: str  # "money", "time" or "quantity"
    name: str


class Members(NamedTuple):
    """An axis has these names, in this order, though some may have no figures."""

    axis: str
    names: Cells


class Skipped(NamedTuple):
    """An axis has lost these names, since none of their rows count."""

    axis: str
    names: frozenset[str]


class Spent(NamedTuple):
    """Cells have been read, though no formula uses them: a column of statuses, say, and the rows that it rules out."""

    cells: Cells


class Harmless(NamedTuple):
    """Figures do no harm if they stay unused, as the parts of a total do not."""

    figures: Figures


class Suspect(NamedTuple):
    """Figures raise a doubt if they stay unused."""

    figures: Figures
    doubt: Doubt


Finding = (
    Offer
    | Recut
    | Meaning
    | Use
    | Refine
    | Withdraw
    | Setting
    | Unit
    | Members
    | Skipped
    | Spent
    | Harmless
    | Suspect
    | Note
    | Doubt
)
Findings = Iterator[Finding]
