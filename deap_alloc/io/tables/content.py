"""A file as tables: its sheets cut into blocks, and an account of those that a reader leaves unused."""

import logging
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from pathlib import Path

from deap_alloc.errors import InputError
from deap_alloc.support.wording import listed

from ..cells.names import name_key, quoted
from ..cells.sheet import Sheet
from ..cells.source import Source
from .blocks import Block, blocks_of
from .headings import STALE, heading, plain
from .vocabulary import MACHINE

_RESULTS = re.compile(r"(\w+ )?(plan|solution|results?|output|report|summary|history|actuals?|schedule)\W*\d*\W*")

log = logging.getLogger("deap_alloc")


class Tables:
    """`current` leaves out the blocks on sheets of old figures and results."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.blocks = [block for sheet in source.sheets for block in blocks_of(sheet) if len(block.rows)]
        if not self.blocks:
            cause = "found no rows under a row of headings, such as product, machine, cost, demand and capacity"
            raise InputError(f"{source.name}: {cause}; separate the cells by commas, semicolons or tabs")
        self.neighbours = Neighbours(self.blocks)
        self.current = [block for block in self.blocks if not _is_aside(block.sheet, self.neighbours)]

    def leftovers(self, used: Sequence["Table"]) -> list[str]:
        """Give the used tables' warnings, and return what was not used."""
        source, blocks = self.source, self.blocks
        read = {table.block for table in used}
        sheets = {(block.sheet.file, block.sheet.title): block.sheet for block in read}
        remarks = [sheet.remarks for sheet in sheets.values()] + [table.remarks for table in used]
        for remark in dict.fromkeys(chain(*remarks)):
            log.warning("%s", remark)
        ignored = [text for table in used for text in table.ignored]
        ignored += [
            str(block) for block in blocks if block not in read and (block.sheet.file, block.sheet.title) in sheets
        ]
        for sheet in source.sheets:
            if (sheet.file, sheet.title) not in sheets and source.text is None:
                ignored.append(f"file {Path(sheet.file).name}" if sheet.separator else sheet.within())
        return ignored


@dataclass
class Table:
    """A block, and what a reader has to say of it."""

    block: Block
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


def _is_aside(sheet: Sheet, neighbours: Neighbours) -> bool:
    """`Routes old` and `Results` count only if they must. `Old lathe` may be a machine's own sheet."""
    title = plain(sheet.title)
    return bool(STALE.search(title) or _RESULTS.fullmatch(title)) and name_key(sheet.title) not in neighbours.counts


def mentions(blocks: list[Block], *fields: str) -> bool:
    labels = (text for block in blocks for text in [*block.labels[:50], *block.labels[-5:]])
    return any(heading(label).sure in fields and heading(label).ideas != {"order"} for label in labels)


def labels_text(block: Block) -> str:
    return listed([quoted(label) for label in block.labels if label] or ["none"], 12)
