"""What a reader is asked, and what it hands back."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from deap_alloc.core.problem import Problem
from deap_alloc.errors import InputError
from deap_alloc.support.wording import listed


class Request(NamedTuple):
    instance: int | None = None
    maximize: bool = False
    expected: type | None = None  # the kind of problem to take a file for, if it could be either

    def pick(self, count: int, file: str) -> int:
        """Return which of a file's instances is wanted, from 0."""
        if self.instance is None and count > 1:
            raise InputError(f"{file}: holds {count} instances; choose one with --instance 1 to {count}")
        if self.instance is not None and self.instance not in range(1, count + 1):
            raise InputError(f"{file}: has no instance {self.instance!r}; it holds {count}, numbered from 1")
        return int(self.instance or 1) - 1


class Reading(NamedTuple):
    problem: Problem
    form: str
    taken: Sequence[str] = ()  # the fields, each with the heading that it was taken from
    ignored: Sequence[str] = ()

    def summary(self, file: str, contents: str) -> str:
        parts = [contents]
        parts += [f"took {listed(list(dict.fromkeys(self.taken)), 16)}"] if self.taken else []
        parts += [f"ignored {listed(list(dict.fromkeys(self.ignored)), 20)}"] if self.ignored else []
        return f"Read {file} ({self.form}): {'; '.join(parts)}."


class Reader(NamedTuple):
    """Reads one kind of problem from one form of content: a `Document`, `Lines` of numbers, or `Tables`."""

    form: type
    read: Callable[[Any, Request], Reading]
    evidence: Callable[[Any, Request], int] = lambda content, request: 0  # the signs that it is of this kind
