"""Where random numbers come from: the global `random`, as in DEAP, unless a run has a generator of its own."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar, cast

import numpy as np

Value = TypeVar("Value")

_GLOBAL = cast(random.Random, random)  # The module has the methods of its hidden instance.
_generator: ContextVar[random.Random] = ContextVar("generator", default=_GLOBAL)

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


@contextmanager
def seeded(seed: object) -> Iterator[None]:
    """Fix the draws of our operators, and of those that use `random` or `numpy.random`; then put both back."""
    own = random.Random(str(seed))
    python_state, numpy_state = random.getstate(), np.random.get_state()
    random.seed(own.getrandbits(64))
    np.random.seed(own.getrandbits(32))
    try:
        with holding(_generator, own):
            yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)
