"""What held a job: all the time from its release to its end, by cause."""

from bisect import bisect_right
from collections import defaultdict
from itertools import accumulate
from typing import NamedTuple

from .check import Recount, Span

WORK, QUEUE, CHANGEOVER, DOWN, PARTS, FROZEN = range(6)


class Cause(NamedTuple):
    kind: int
    subject: int = 0  # the machine or, for `PARTS`, the job


class Delays:
    def __init__(self, recount: Recount) -> None:
        self.recount, self.problem = recount, recount.problem
        self._lost = [[0, *accumulate(end - start for start, end in spans)] for spans in self.problem.downtime]

    def of(self, job: int) -> dict[Cause, float]:
        """Return the causes, the longest first."""
        recount, problem, times = self.recount, self.problem, defaultdict[Cause, float](float)
        ready = float(problem.release[job])
        for part in sorted(problem.after[job], key=recount.ends.__getitem__)[-1:]:
            times[Cause(PARTS, part)], ready = max(0, recount.ends[part] - ready), max(ready, recount.ends[part])
        for span in recount.jobs[job]:
            if problem.freeze and ready < problem.freeze.until <= span.start:
                times[Cause(FROZEN)], ready = problem.freeze.until - ready, problem.freeze.until
            for cause, time in self._of_operation(span, ready).items() if span.duration else ():
                times[cause] += time
            ready = span.end
        return {cause: time for cause, time in sorted(times.items(), key=lambda each: -each[1]) if time > 0}

    def down(self, machine: int, start: float, end: float) -> float:
        """Return how long a machine is down between two times."""
        return self._down_by(machine, end) - self._down_by(machine, start)

    def _down_by(self, machine: int, time: float) -> float:
        spans = self.problem.downtime[machine]
        begun = bisect_right(spans, (time, time))
        return self._lost[machine][begun] - (max(0, spans[begun - 1][1] - time) if begun else 0)

    def _of_operation(self, span: Span, ready: float) -> dict[Cause, float]:
        if span.machine is None:
            return {Cause(WORK): span.end - ready}
        machine, change = span.machine, self.recount.changeovers[span]
        since = min(max(ready, change.start), change.end)
        changing = change.end - since - self.down(machine, since, change.end)
        queued = span.start - ready - self.down(machine, ready, span.start) - changing
        times = {QUEUE: queued, CHANGEOVER: changing, DOWN: self.down(machine, ready, span.end)}
        return {Cause(WORK): span.duration} | {Cause(kind, machine): round(time, 9) for kind, time in times.items()}
