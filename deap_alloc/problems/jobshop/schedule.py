"""A job shop's plan."""

from collections.abc import Iterable

Starts = list[list[float]]  # for each job, when each of its operations starts


class Schedule(Starts):
    """Start times that carry their machines, so that a plan is a list of lists whether or not there is a choice.

    Attributes:
        assigned: The machine of each operation, shaped as the start times are.
    """

    def __init__(self, starts: Iterable[list[float]] = (), assigned: Iterable[Iterable[int]] = ()) -> None:
        super().__init__(starts)
        self.assigned = [list(row) for row in assigned]
