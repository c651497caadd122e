"""Where random numbers come from: the global `random`, as in DEAP, unless a run has a generator of its own."""

import os
import random
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TypeVar, cast

import numpy as np

Value = TypeVar("Value")

_GLOBAL = cast(random.Random, random)  # The module has the methods of its hidden instance.
_generator: ContextVar[random.Random] = ContextVar("generator", default=_GLOBAL)
_global_lock = threading.RLock()

Generator = random.Random | np.random.Generator


def generator(rng: Generator | None = None) -> random.Random:
    """Return the generator to draw from, given the one that the caller passed, if any."""
    if rng is None:
        return _generator.get()
    return random.Random(int(rng.integers(2**62))) if isinstance(rng, np.random.Generator) else rng


def draw_seed(rng: Generator | None = None) -> int:
    """Draw the seed of a kernel or a task."""
    return (_generator.get() if rng is None else generator(rng)).getrandbits(62)


@contextmanager
def holding(variable: ContextVar[Value], value: Value) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def seeded(seed: object) -> AbstractContextManager[None]:
    """Fix the draws of our own operators on this thread. The global generators are not touched."""
    own = random.Random(str(seed))
    own.getrandbits(96)  # These go to `seeded_globally`.
    return holding(_generator, own)


@contextmanager
def seeded_globally(seed: object, needed: bool = True) -> Iterator[None]:
    """Fix the draws of a user's code from `random` and `numpy.random`, and then put both back.

    All threads share those, so only one thread at a time is in here.
    """
    if not needed:
        yield
        return
    with _global_lock:
        source, python_state, numpy_state = random.Random(str(seed)), random.getstate(), np.random.get_state()
        random.seed(source.getrandbits(64))
        np.random.seed(source.getrandbits(32))
        try:
            yield
        finally:
            random.setstate(python_state)
            np.random.set_state(numpy_state)


def _renew_lock() -> None:
    global _global_lock
    _global_lock = threading.RLock()


if hasattr(os, "register_at_fork"):  # A forked worker would wait for ever for a thread that it does not have.
    os.register_at_fork(after_in_child=_renew_lock)
