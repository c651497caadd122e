"""Tells this very source from any other."""

import zlib
from functools import cache
from pathlib import Path

from deap_alloc._version import __version__


@cache
def this_code() -> str:
    """What a search has learnt is no part of any format. It is stored under this name, and other code drops it."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    return f"{__version__}+{zlib.crc32(sources):08x}"
