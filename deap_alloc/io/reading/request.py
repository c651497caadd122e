"""What a reader is asked, and what it hands back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from deap_alloc.core.problem import Problem
from deap_alloc.errors import InputError

from .account import Account

Flag = tuple[str, str]  # an option of the command, without its dashes, and its value or ""
SETTINGS = {"objective": "objective", "from": "origin", "time-unit": "time_unit"}  # the options that set a field


@dataclass(frozen=True)
class Request:
    """The user's choices."""

    instance: int | None = None
    maximize: bool = False
    expected: type | None = None  # the kind of problem to take a file for, if it could be either
    use: Mapping[str, str] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    skip: Sequence[tuple[str, str]] = ()  # headings and values
    never: Sequence[float] = ()
    strict: bool = False
    settings: Mapping[str, str] = field(default_factory=dict)  # fields that are given beside the file
    command: Callable[[list[str]], list[str]] = lambda files: ["read", *files]  # the words that a refusal repeats

    @property
    def corrects(self) -> bool:
        """Whether it says how to read tables."""
        return bool(self.use or self.ignore or self.skip or self.never)

    def flags(self) -> list[Flag]:
        return [
            *(("use", f"{name}={formula}") for name, formula in self.use.items()),
            *(("ignore", name) for name in self.ignore),
            *(("skip", f"{heading}={value}") for heading, value in self.skip),
            *(("never", f"{value:.15g}") for value in self.never),
            *([] if self.instance is None else [("instance", str(self.instance))]),
            *((flag, self.settings[name]) for flag, name in SETTINGS.items() if name in self.settings),
            *((name, "") for name in ("maximize", "strict") if getattr(self, name)),
        ]

    def pick(self, count: int, file: str) -> int:
        """Return which of a file's instances is wanted, from 0."""
        if self.instance is None and count > 1:
            raise InputError(f"{file}: holds {count} instances; choose one with --instance 1 to {count}")
        if self.instance is not None and self.instance not in range(1, count + 1):
            raise InputError(f"{file}: has no instance {self.instance!r}; it holds {count}, numbered from 1")
        return int(self.instance or 1) - 1


class Read(NamedTuple):
    problem: Problem
    account: Account


class Reader(NamedTuple):
    """Reads one kind of problem from one form of content: a `Document`, `Lines` of numbers, or `Tables`."""

    form: type
    read: Callable[[Any, Request], Read]
    evidence: Callable[[Any, Request], int] = lambda content, request: 0  # the signs that it is of this kind
