"""One call of a user's function: the seed that it gets, and what it may return."""

import inspect
import math
from collections.abc import Callable
from contextvars import ContextVar
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from deap_alloc.chromosome import Genes
from deap_alloc.errors import InputError

sample_seed: ContextVar[int | None] = ContextVar("sample_seed", default=None)  # of the sample under way, if noisy
# The genes of a plan whose rules this thread has just looked at, so that they are not asked for twice.
rules_seen: ContextVar[Genes | None] = ContextVar("rules_seen", default=None)


class Sample(NamedTuple):
    """What the user's functions said of one plan."""

    values: tuple[float, ...]  # as for a fitness; empty if the plan broke a rule, or failed
    rules: tuple[float, ...] = ()  # each holds at 0 or less
    failure: str = ""  # why the call failed, if it did

    @property
    def violation(self) -> float:
        return math.inf if self.failure else sum(rule for rule in self.rules if rule > 0)


class BadReturn(InputError):
    """A function returned something that no plan could excuse, so the call is never skipped."""


def call(function: Callable[..., Any], argument: object) -> Any:
    """Call a user's function, with a seed if it takes one. Outside a noisy run, one that must have a seed gets 0."""
    seed, parameter = sample_seed.get(), _seed_parameter(function)
    if parameter is None or (seed is None and parameter.default is not parameter.empty):
        return function(argument)
    return function(argument, seed=seed or 0)


def takes_seed(function: Callable[..., Any] | None) -> bool:
    return function is not None and _seed_parameter(function) is not None


def needs_seed(function: Callable[..., Any] | None) -> bool:
    parameter = None if function is None else _seed_parameter(function)
    return parameter is not None and parameter.default is parameter.empty


def _seed_parameter(function: Callable[..., Any]) -> inspect.Parameter | None:
    try:
        return _looked_up(function)
    except TypeError:  # It cannot be hashed.
        return _looked_up.__wrapped__(function)


@lru_cache(maxsize=4)
def _looked_up(function: Callable[..., Any]) -> inspect.Parameter | None:
    try:
        return inspect.signature(function).parameters.get("seed")
    except ValueError:  # A compiled function may have no signature.
        return None


def number(function: str, value: Any) -> float:
    try:
        result = float(value)
    except (TypeError, ValueError):
        raise BadReturn(f"{function} returned {value!r}; it must return one number") from None
    if not math.isfinite(result):
        raise InputError(f"{function} returned {'NaN' if math.isnan(result) else result}; it must be a finite number")
    return result


def entries(value: Any) -> tuple[float, ...]:
    """Return the rules that a `constraint` has given, as one number or as a sequence of any shape."""
    flat = _flattened(value)
    if any(isinstance(entry, bool) for entry in flat):
        raise BadReturn(f"constraint returned {value}; it must return 0 if it holds, and else by how much it is broken")
    try:
        return tuple(number("constraint", entry) for entry in flat)
    except BadReturn:
        raise BadReturn(f"constraint returned {value!r}; it must return a number, or a sequence of numbers") from None


def _flattened(value: Any) -> list[Any]:
    if isinstance(value, list | tuple):
        return [entry for part in value for entry in _flattened(part)]
    return np.ravel(value).tolist()
