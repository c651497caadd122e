"""An old plan as the start of a new run."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class Start:
    """An old plan, matched to today's problem. Each kind of problem has its own form for the first three."""

    plan: Any  # in today's shape. It may break any rule.
    covered: Any = None  # what of today's problem the old plan had too; None for all
    pins: Any = None  # what is to stay as it is
    setups: Any = None  # how the part of the old plan that is past has left the machines
    notes: tuple[str, ...] = ()  # what has dropped out and what is new, in sentences
    is_comparable: bool = True  # whether it was for the same demand, so that a saving means anything
