"""The costly work that goes through `toolbox.map`. A job is pure, so it can be done anywhere, or twice."""

import inspect
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, NamedTuple

from deap_alloc.chromosome import Chromosome
from deap_alloc.support.seeds import holding, seeded, seeded_globally

from .calls import Sample
from .task import Finding, Json, Task, running_task


class Improve(NamedTuple):
    """The job of improving, if the toolbox can, and evaluating one individual."""

    individual: Chromosome
    task: Task


class Evaluate(NamedTuple):
    """The job of evaluating one individual as it stands."""

    individual: Chromosome
    task: Task


class Call(NamedTuple):
    """The job of one call of the user's functions. Its outcome is a `Sample`."""

    individual: Chromosome
    task: Task
    name: int = 0  # by which a checkpoint knows it again
    seed: int | None = None  # if the call is noisy
    lenient: bool = False  # whether the cost is wanted even if this sample breaks a rule


class Recombine(NamedTuple):
    """The job of one exact step on the best individuals, the best first."""

    elite: Sequence[Chromosome]
    notes: Json
    task: Task


Job = Improve | Evaluate | Call | Recombine


@dataclass
class Worker:
    """The one function that a run maps. It holds the problem, so a pool need send it only once.

    A new plan goes through `steps` in turn. If the user's function is to be counted, only `sample` calls it.
    """

    evaluate: Callable[[Chromosome], Sequence[float]]
    steps: Sequence["Step"] = ()
    recombine: Callable[[Sequence[Chromosome], Json, Task], Finding] | None = None
    sample: Callable[[Call], Sample] | None = None

    def __call__(self, job: Job) -> Chromosome | Finding | Sample | tuple[float, ...] | None:
        """Return the job's outcome, or None if time ran out first."""
        if job.task.expired():
            return None
        if isinstance(job, Call):
            assert self.sample is not None
            return self.sample(job)
        if isinstance(job, Evaluate):
            return tuple(map(float, self.evaluate(job.individual)))
        if isinstance(job, Improve):
            return self._finished(job.individual, self.steps, job.task)
        assert self.recombine is not None
        finding = self.recombine(*job)
        if finding.child is None:
            return finding
        return finding._replace(child=self._finished(finding.child, self.repairs, job.task))

    def repaired(self, individual: Chromosome, task: Task) -> Chromosome:
        for step in self.repairs:
            individual = step(individual, task)
        return individual

    @property
    def repairs(self) -> list["Step"]:
        return [step for step in self.steps if step.name == "repair"]

    def _finished(self, individual: Chromosome, steps: Sequence["Step"], task: Task) -> Chromosome:
        for step in steps:
            individual = step(individual, task)
        if self.sample is None:
            individual.fitness.values = tuple(map(float, self.evaluate(individual)))
        return individual


class Step:
    """Calls a toolbox's `improve` or `repair`, which may be the user's, on a copy of an individual."""

    def __init__(self, name: str, function: Callable[..., Any]) -> None:
        self.name, self.function, self.takes_task = name, function, takes(function, "task")

    def __call__(self, individual: Chromosome, task: Task) -> Chromosome:
        if self.takes_task:
            changed = self.function(deepcopy(individual), task=task)
        else:
            with seeded(task.seed), seeded_globally(task.seed), holding(running_task, task):
                changed = self.function(deepcopy(individual))
        changed = changed[0] if isinstance(changed, tuple) else changed
        if not hasattr(changed, "fitness"):
            raise TypeError(f"`{self.name}` must return an individual, not a {type(changed).__name__}")
        return changed


def takes(function: Callable[..., object], keyword: str) -> bool:
    try:
        return keyword in inspect.signature(function, follow_wrapped=False).parameters
    except ValueError:  # A compiled function may have no signature.
        return False
