"""What a kind of problem registers to read a file, and what that hands back."""

from collections.abc import Callable
from typing import Any, NamedTuple

from deap_alloc.core.problem import Problem

from .account import Account
from .draft import Reading
from .request import Request


class Read(NamedTuple):
    problem: Problem
    account: Account
    reading: Reading | None = None  # if the file holds tables


class Reader(NamedTuple):
    """Reads one kind of problem from one form of content: a `Document`, `Lines` of numbers, or `Tables`."""

    form: type
    read: Callable[[Any, Request], Read]
    evidence: Callable[[Any, Request], int] = lambda content, request: 0  # the signs that it is of this kind
