"""A file as tables: its sheets, cut into blocks."""

import re
from collections import Counter
from collections.abc import Callable
from functools import cached_property

from ..cells import Cells, Sheet, Source, name_key
from .blocks import Block, blocks_of
from .headings import STALE, Glossary, heading
from .translation import plain
from .vocabulary import MACHINE

_RESULTS = re.compile(
    r"(?!(sales|demand|capacity|delivery|shift) (plan|schedule))"
    r"(\w+ )?(plan|solution|results?|output|report|summary|history|actuals?|schedule)\W*\d*\W*|(\w+ )+report \d+"
    r"|optim(al|i[sz]ed) (shipment|allocation|assignment|flow|route)s?"
)


class Tables:
    """`current` leaves out the blocks on sheets of old figures and results."""

    def __init__(
        self, source: Source, sheets: list[Sheet], glossary: Callable[[Sheet], Glossary], scattered: bool = False
    ) -> None:
        self.source, self.sheets, self._glossary = source, sheets, glossary
        blocks = (block for sheet in sheets for block in blocks_of(sheet, glossary(sheet), scattered))
        self.blocks = [block for block in blocks if len(block.rows)]
        self.named_by_sheet = source.text is None  # A lone file's name says nothing of its figures.
        self.left_out: dict[str, str] = {}  # what the user has ruled out beforehand, by the name given

    def scattered(self) -> "Tables":
        """Return the same sheets, cut at every empty row and column."""
        tables = Tables(self.source, self.sheets, self._glossary, scattered=True)
        tables.left_out = self.left_out
        return tables

    @cached_property
    def current(self) -> list[Block]:
        return [block for block in self.blocks if not self.is_aside(block.sheet)]

    def is_aside(self, sheet: Sheet) -> bool:
        """`Routes old` and `Results` count only if they must. `Old lathe` may be a machine's own sheet."""
        title = plain(sheet.title)
        stale = self.named_by_sheet and (STALE.search(title) or _RESULTS.fullmatch(title))
        return bool(stale) and name_key(sheet.title) not in self._counts

    def mentions(self, *fields: str) -> bool:
        """Say whether any of these fields heads a column, or a row at the edge of a table."""
        for block in self.blocks:
            edge = Cells.of(block.sheet, [*block.rows[:8], *block.rows[-8:]], block.columns[:2])
            texts = [*block.labels[:50], *block.labels[-5:], *block.titles, *edge.names()]
            if any(found.sure in fields and found.ideas != {"order"} for found in map(block.heading, texts)):
                return True
        return self.named_by_sheet and any(heading(sheet.title).sure in fields for sheet in self.sheets)

    @cached_property
    def machines(self) -> set[str]:
        """The names in the lists of capacities."""
        lists = (block for block in self.blocks if not block.is_long and len(block.columns) < 100)
        listing = (
            block for block in lists if {found.sure for found in block.headings.values()} & {"capacity", MACHINE}
        )
        return {name for block in listing for name in block.names}

    def share(self, block: Block, names: set[str]) -> float:
        """Return the share of a block's texts that other blocks use as names."""
        return sum(self._counts[name] > (name in block.names) for name in names) / max(1, len(names))

    def share_listed(self, block: Block, names: set[str]) -> float:
        """Likewise, but only as the names of their rows."""
        return sum(self._listed[name] > (name in block.listed) for name in names) / max(1, len(names))

    @cached_property
    def _counts(self) -> Counter[str]:
        return Counter(name for block in self.blocks for name in block.names)

    @cached_property
    def _listed(self) -> Counter[str]:
        return Counter(name for block in self.blocks for name in block.listed)
