"""Columns such as `Cost on Lathe` and `Cost on Mill` are a matrix, if another table lists the lathe and the mill."""

import re
from collections.abc import Iterator

from ..cells import name_key
from .blocks import Block
from .headings import GIVEN, heading
from .vocabulary import PAIR_FIELDS

_LONGEST = 100  # letters in a heading that is taken apart


def gather(block: Block, others: list[Block]) -> None:
    """Give each such column the name for its label, and the field's words for its caption, as in a grid."""
    labels = {at: block.labels[at] for at, found in block.headings.items() if found.rank != GIVEN}
    for other in others if len(labels) > 2 else ():
        key, bands = name_key(other.labels[other.columns[0]]), dict[str, dict[int, str]]()
        for at, label in labels.items():
            for stem, name in _parted(label[:_LONGEST]):
                stem = re.sub(rf"(?i)[ _]{re.escape(key)}$", "", stem)  # `Revenue_Region_1`, where regions are numbers
                if heading(stem).sure in PAIR_FIELDS and name_key(name) in other.listed:
                    bands.setdefault(stem, {})[at] = name
        count = len(other.names_in(other.columns[0]))
        for stem, names in (band for band in bands.items() if 2 * len(band[1]) > max(count, 2)):
            block.upper, block.is_spread = block.upper or [""] * len(block.labels), True
            for at, name in names.items():
                block.upper[at], block.labels[at] = stem, name
                del labels[at]
            for cached in ("headings", "names", "is_long"):
                vars(block).pop(cached, None)


def _parted(label: str) -> Iterator[tuple[str, str]]:
    """Yield each way to part a heading into the words of a field and a name."""
    for gap in re.finditer(r"[ _:-]+", label):
        before, after = label[: gap.start()], label[gap.end() :]
        yield from ((before, after), (after, before))
