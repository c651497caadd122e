"""The costly work that goes through `toolbox.map`. A job is pure, so it can be done anywhere, or twice."""

import inspect
import threading
from collections.abc import Callable, Sequence
from copy import deepcopy
from typing import NamedTuple

from deap.base import Toolbox

from deap_alloc.chromosome import Chromosome
from deap_alloc.support.seeds import holding, seeded

from .task import Finding, Json, Task, running_task

_global_random = threading.RLock()


class Improve(NamedTuple):
    """The job of improving, if the toolbox can, and evaluating one individual."""

    individual: Chromosome
    task: Task


class Recombine(NamedTuple):
    """The job of one exact step on the best individuals, the best first."""

    elite: Sequence[Chromosome]
    notes: Json
    task: Task


class Worker:
    """The one function that a run maps. It holds the problem, so a pool need send it only once."""

    def __init__(self, toolbox: Toolbox) -> None:
        self.evaluate = toolbox.evaluate
        self.improve = getattr(toolbox, "improve", None)
        self.recombine = getattr(toolbox, "recombine", None)
        self.improve_takes_task = self.improve is not None and takes(self.improve, "task")

    def __call__(self, job: Improve | Recombine) -> Chromosome | Finding | None:
        """Return an evaluated individual, a `Finding`, or None if time ran out first."""
        if job.task.expired():
            return None
        if isinstance(job, Improve):
            return self._evaluated(self._improved(*job))
        assert self.recombine is not None
        finding = self.recombine(*job)
        return finding if finding.child is None else finding._replace(child=self._evaluated(finding.child))

    def _improved(self, individual: Chromosome, task: Task) -> Chromosome:
        if self.improve is None:
            return individual
        if self.improve_takes_task:
            improved = self.improve(deepcopy(individual), task=task)
        else:
            with _global_random, seeded(task.seed), holding(running_task, task):  # Threads share `random`.
                improved = self.improve(deepcopy(individual))
        improved = improved[0] if isinstance(improved, tuple) else improved
        if not hasattr(improved, "fitness"):
            raise TypeError(f"`improve` must return an individual, not a {type(improved).__name__}")
        return improved

    def _evaluated(self, individual: Chromosome) -> Chromosome:
        individual.fitness.values = self.evaluate(individual)
        return individual


def takes(function: Callable[..., object], keyword: str) -> bool:
    try:
        return keyword in inspect.signature(function, follow_wrapped=False).parameters
    except ValueError:  # A compiled function may have no signature.
        return False
