"""The costly work that algorithms send through `toolbox.map`. A task is pure, and carries its own seed."""

import inspect
import math
import threading
import time
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from .chance import draw_seed, holding, seeded

# True while one of our algorithms sends every child to our own `improve`. The
# toolbox's other entries skip their own brief search, which no worker would share.
improving_later: ContextVar[bool] = ContextVar("improving_later", default=False)

# The task of an `improve` that takes none, for the toolbox's own entries that it may call in turn.
_running: ContextVar["Task | None"] = ContextVar("running", default=None)

_global_random = threading.RLock()


class Halt:
    """Tells the tasks in this process that their run is over. A copy in another process never hears."""

    called = False


@dataclass(frozen=True)
class Task:
    """What a search needs to know of its run. Only `expired` depends on the clock."""

    seed: int
    generation: int = 1  # 0 for a new individual
    deadline: float = math.inf  # by `time.time`, which hosts share
    halt: Halt = field(default_factory=Halt)

    def seconds_left(self) -> float:
        if self.halt.called:
            return 0.0
        return self.deadline if self.deadline == math.inf else max(0.0, self.deadline - time.time())

    def expired(self) -> bool:
        return self.seconds_left() == 0


def new_task() -> Task:
    """Return a task for a call that was given none. Inside a user's `improve`, it has that run's limits."""
    running = _running.get()
    return Task(draw_seed()) if running is None else replace(running, seed=draw_seed())


def in_run() -> bool:
    return _running.get() is not None


class Finding(NamedTuple):
    """What an exact step has learnt."""

    child: Any = None
    bound: float | None = None
    infeasible: bool = False
    notes: Any = None  # JSON, handed to the next step


class Improve(NamedTuple):
    """The job of improving, if the toolbox can, and evaluating one individual."""

    individual: Any
    task: Task


class Recombine(NamedTuple):
    """The job of one exact step on the best individuals, the best first."""

    elite: Sequence[Any]
    notes: Any
    task: Task


class Worker:
    """The one function that a run maps. It holds the problem, so a pool need send it only once."""

    def __init__(self, toolbox: Any) -> None:
        self.evaluate = toolbox.evaluate
        self.improve = getattr(toolbox, "improve", None)
        self.recombine = getattr(toolbox, "recombine", None)
        self.improve_takes_task = self.improve is not None and takes(self.improve, "task")

    def __call__(self, job: Improve | Recombine) -> Any:
        """Return an evaluated individual, a `Finding`, or None if time ran out first."""
        if job.task.expired():
            return None
        if isinstance(job, Improve):
            return self._evaluated(self._improved(*job))
        assert self.recombine is not None
        finding = self.recombine(*job)
        return finding if finding.child is None else finding._replace(child=self._evaluated(finding.child))

    def _improved(self, individual: Any, task: Task) -> Any:
        if self.improve is None:
            return individual
        if self.improve_takes_task:
            improved = self.improve(deepcopy(individual), task=task)
        else:
            with _global_random, seeded(task.seed), holding(_running, task):  # Threads share `random`.
                improved = self.improve(deepcopy(individual))
        improved = improved[0] if isinstance(improved, tuple) else improved
        if not hasattr(improved, "fitness"):
            raise TypeError(f"`improve` must return an individual, not a {type(improved).__name__}")
        return improved

    def _evaluated(self, individual: Any) -> Any:
        individual.fitness.values = self.evaluate(individual)
        return individual


def improve_repairs(toolbox: Any) -> bool:
    """Tell whether `improve` is the default mode's own, and so does all that the brief search would."""
    own = getattr(getattr(toolbox, "tuned", None), "improve", None)
    return own is not None and getattr(getattr(toolbox, "improve", None), "func", None) == own


def takes(function: Callable[..., Any], keyword: str) -> bool:
    try:
        return keyword in inspect.signature(function, follow_wrapped=False).parameters
    except ValueError:  # A compiled function may have no signature.
        return False
