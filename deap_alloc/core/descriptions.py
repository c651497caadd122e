"""What a file says of its jobs and products, for the people who read the lists. No search or recount sees it."""

from datetime import date
from typing import NamedTuple


class Description(NamedTuple):
    """A column of the file. It goes by names, so it outlives any change to the problem."""

    heading: str
    axes: tuple[str, ...]  # whose it is, such as ("job", "operation")
    cells: dict[tuple, str | float | date]  # by the owner's name on each axis; an operation's is its number from 1
    is_due: bool = False  # whether it holds the due dates
