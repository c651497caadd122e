"""A mapping says which cells give which field, and an `Assembly` applies it.

Nothing here reads a heading or knows a kind of problem. `io.reading` arrives at a mapping, and a kind of problem makes
its model of the assembly's arrays.
"""

from .assembly import Assembly
from .doubt import Answer, Doubt, DoubtError
from .entry import OPERATION, ROW, Entry
from .mapping import Mapping

__all__ = ["OPERATION", "ROW", "Answer", "Assembly", "Doubt", "DoubtError", "Entry", "Mapping"]
