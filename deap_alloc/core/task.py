"""The terms of a piece of work that may run on any worker: its seed and its deadline."""

import math
import time
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from deap_alloc.support.seeds import draw_seed

# The task of an `improve` that takes none, for the toolbox's own entries that it may call in turn.
running_task: ContextVar["Task | None"] = ContextVar("running", default=None)
# Tells whether a search that is being set up has had its share of the run's time.
set_up_clock: ContextVar[Callable[[], bool] | None] = ContextVar("set_up", default=None)

Json = Any


class Halt:
    """Tells the tasks in this process that their run is over. A copy in another process never hears."""

    called = False


@dataclass(frozen=True)
class Task:
    """What a search needs to know of its run. Only `expired` and `seconds_left` depend on the clock.

    Attributes:
        seed: The only source of randomness that the work may use.
        generation: 0 for a new individual, and otherwise the generation that it belongs to.
    """

    seed: int
    generation: int = 1  # 0 for a new individual
    deadline: float = math.inf  # by `time.time`, which hosts share
    halt: Halt = field(default_factory=Halt)
    brief: bool = False  # Under a function of the user's, a child is often only to be made legal.

    def seconds_left(self) -> float:
        if self.halt.called:
            return 0.0
        return self.deadline if self.deadline == math.inf else max(0.0, self.deadline - time.time())

    def expired(self) -> bool:
        """Tell whether the run is over, so that the work should return what it has."""
        return self.seconds_left() == 0


def new_task() -> Task:
    """Return a task for a call that was given none. Inside a user's `improve`, it has that run's limits."""
    running = running_task.get()
    return Task(draw_seed()) if running is None else replace(running, seed=draw_seed())


def overdue() -> bool:
    """Tell whether a search's set-up should make do with the bounds and settings that it has by now."""
    clock = set_up_clock.get()
    return clock is not None and clock()


def in_run() -> bool:
    return running_task.get() is not None


class Finding(NamedTuple):
    """What an exact step has learnt."""

    child: Any = None  # genes from a `Search`, and an individual from a toolbox
    bound: float | None = None
    infeasible: bool = False
    notes: Json = None  # handed to the next step
