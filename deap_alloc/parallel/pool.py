"""What every pool shares: jobs go out in chunks, and outcomes and errors come back in order."""

import io
import math
import os
import pickle
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from contextvars import Context
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median
from typing import Any

import cloudpickle
from deap.creator import MetaCreator

from deap_alloc.errors import InputError

Map = Callable[..., Any]
Function = Callable[[Any], Any]

CHUNK_SECONDS = 0.01  # Quick jobs travel together until they are worth this, some twenty times a message's cost.
SECONDS_A_WORKER = 0.004  # Or this much for each worker, since all their messages pass through one process.
OVERDUE_SECONDS = 1.0  # This long after the run's deadline, no outcome is waited for.
POLL_SECONDS = 0.1  # No wait lasts longer without a look at Ctrl-C and at the workers' health.


@dataclass
class Chunk:
    """Consecutive jobs of a batch, from the place `first`."""

    first: int
    jobs: list[Any] = field(repr=False)

    @property
    def overdue(self) -> float:
        """When to stop waiting for it. A first plan is worth a longer wait."""
        task = self.jobs[0].task
        return task.deadline + (OVERDUE_SECONDS if task.generation else 10 * OVERDUE_SECONDS)

    def given_up(self) -> "Done":
        return Done(self.first, [None] * len(self.jobs))


@dataclass
class Done:
    """A chunk's outcomes, up to the job that raised `error` if one did."""

    first: int
    outcomes: list[Any] = field(default_factory=list)
    seconds: float = 0.0  # a job
    error: BaseException | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Send an error with its traceback, and in a form that cannot fail to arrive."""
        if self.error is None:
            return vars(self)
        try:
            error = dumps(self.error)
        except Exception:
            error = b""
        summary = f"{type(self.error).__name__}: {self.error}"
        return {**vars(self), "error": (error, summary, "".join(traceback.format_exception(self.error)))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if state["error"] is not None:
            error, summary, trace = state["error"]
            try:
                self.error = pickle.loads(error)
            except Exception:
                self.error = RuntimeError(summary)
            assert self.error is not None
            self.error.__cause__ = RuntimeError(f"on a worker:\n{trace}")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def work(function: Function, chunk: Chunk) -> Done:
    """Do a chunk's jobs in an empty context, so that they behave alike wherever they run."""
    done, context, started = Done(chunk.first), Context(), time.perf_counter()
    try:
        for job in chunk.jobs:
            done.outcomes.append(context.run(function, job))
    except BaseException as error:
        done.error = error
    done.seconds = (time.perf_counter() - started) / max(1, len(chunk.jobs))
    return done


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: object) -> object:
        """Leave the classes of `creator.create` to DEAP: cloudpickle cannot rebuild them."""
        return NotImplemented if isinstance(value, MetaCreator) else super().reducer_override(value)


def dumps(value: object) -> bytes:
    """Pickle a message the quick way, unless another process could not read that."""
    with suppress(Exception):
        if b"__main__" not in (message := pickle.dumps(value)):
            return message
    return dumps_with_code(value)


def dumps_with_code(value: object) -> bytes:
    """Pickle closures and the classes of `__main__` too."""
    stream = io.BytesIO()
    _Pickler(stream).dump(value)
    return stream.getvalue()


def pickled(value: object, dumps: Callable[[object], bytes] = dumps) -> bytes:
    """Return what workers are sent, or say why they cannot be."""
    try:
        return dumps(value)
    except Exception as error:
        raise InputError(
            f"the problem and the toolbox's functions must be pickled for other processes, and cannot be: {error}"
        ) from error


class Pool:
    """A map over `size` workers. A subclass says how chunks reach them."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.job_seconds = math.inf  # typical, in the last batch

    def run(self, function: Function, chunks: list[Chunk]) -> Iterable[Done]:
        """Have each chunk done, and yield it once, in any order."""
        raise NotImplementedError

    def close(self) -> None:
        """Let the workers go, without waiting for their jobs."""

    def chunk_count(self, jobs: int) -> int:
        """Cut a batch into whole rounds of a chunk for each worker."""
        length = max(1, int(max(CHUNK_SECONDS, SECONDS_A_WORKER * self.size) / self.job_seconds))
        return min(jobs, self.size * math.ceil(jobs / (self.size * length)))

    def map(self, function: Function, jobs: list[Any]) -> Iterator[Any]:
        """Yield each job's outcome in order, as soon as it is known."""
        if not jobs:
            return
        count = self.chunk_count(len(jobs))
        cuts = [math.ceil(len(jobs) * number / count) for number in range(count + 1)]
        chunks = [Chunk(first, jobs[first:end]) for first, end in pairwise(cuts)]
        arrived: dict[int, Done] = {}
        place = 0
        for done in self.run(function, chunks):
            arrived[done.first] = done
            while place in arrived:
                done = arrived[place]
                yield from done.outcomes
                if done.error is not None:
                    raise done.error
                place += len(done.outcomes)
        self.job_seconds = max(1e-9, median(done.seconds for done in arrived.values()))
