"""What travels: jobs go out in chunks, and their outcomes and errors come back."""

import io
import pickle
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from contextvars import Context
from dataclasses import dataclass, field
from queue import SimpleQueue
from typing import Any

import cloudpickle
from deap.creator import MetaCreator

from deap_alloc.errors import InputError

Function = Callable[[Any], Any]


@dataclass
class Chunk:
    """Jobs that one worker does in turn. It is known by the place of the `first` in its stream."""

    first: int
    jobs: list[Any] = field(repr=False)


@dataclass
class Done:
    """A chunk's outcomes, up to the job that raised `error` if one did. Any further job was not started."""

    first: int
    outcomes: list[Any] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)  # for each outcome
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


@dataclass(eq=False)
class Line:
    """A stream, as its pool sees it."""

    function: Function
    inbox: SimpleQueue[Done] = field(default_factory=SimpleQueue)

    def hand_back(self, chunks: list[Chunk]) -> None:
        for chunk in chunks:
            self.inbox.put(Done(chunk.first))


def work(function: Function, chunk: Chunk) -> Done:
    """Do a chunk's jobs in an empty context, so that they behave alike wherever they run."""
    done, context = Done(chunk.first, [], []), Context()
    try:
        for job in chunk.jobs:
            started = time.perf_counter()
            done.outcomes.append(context.run(function, job))
            done.seconds.append(time.perf_counter() - started)
    except BaseException as error:
        done.error = error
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
