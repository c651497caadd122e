"""Lays out more weeks of a shop's shifts, when its work moves toward the end of those that the reader laid out."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from deap_alloc.errors import InputError

from .clock import SECONDS
from .resources import Resource
from .rules import Spans

WEEK = 7 * SECONDS["d"]
MOST_WEEKS = 520  # to add. A time beyond that is a slip.


class Weeks(NamedTuple):
    """How far the shifts reach, in the shop's time. Their last week has no holiday or repair."""

    length: float  # of one
    end: float
    needed: float  # for all the work, once it is free to start

    def lacking(self, since: float) -> int:
        """Return how many are still to be laid out for work that begins at this time."""
        count = math.ceil((since + self.needed - self.end) / self.length - 1e-9)
        if count > MOST_WEEKS:
            raise InputError(f"the shifts would have to be laid out for {count:.6g} more weeks; is a time mistyped?")
        return max(0, count)

    def repeated(self, count: int, downtime: Sequence[Spans], pools: list[Resource]) -> dict[str, Any]:
        """Return the shop's fields with their last week so many times again."""
        begin, later = self.end - self.length, [self.length * week for week in range(1, count + 1)]
        down = []
        for spans in downtime:
            last = [(max(start, begin), min(end, self.end)) for start, end in spans if begin < end and start < self.end]
            down.append([*spans, *(self._shifted(span, shift) for shift in later for span in last)])
        resources = {}
        for name, steps, _ in pools:
            if steps[-1][0] <= self.end and not steps[-1][1]:  # It ends with the weeks.
                first = [amount for time, amount in steps if time <= begin][-1]
                week = [(begin, first), *(step for step in steps if begin < step[0] < self.end)]
                more = [(self._shifted([time], shift)[0], amount) for shift in later for time, amount in week]
                steps = (*steps, *more, (self._shifted([self.end], later[-1])[0], 0))
            resources[name] = {"capacity": steps}
        return {"downtime": down if any(down) else None, "resources": resources or None}

    def _shifted(self, times: Any, shift: float) -> list[float]:
        """Shifts begin on whole seconds, and sums of fractions of an hour must meet there."""
        second = WEEK / self.length
        return [round((time + shift) * second, 3) / second for time in times]
