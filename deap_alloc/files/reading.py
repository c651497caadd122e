"""What a reader is asked, and what it hands back."""

from collections.abc import Sequence
from typing import NamedTuple

from ..allocation import Allocation
from ..errors import InputError
from ..jobshop import JobShop
from ..wording import counted, listed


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
    problem: Allocation | JobShop
    form: str
    taken: Sequence[str] = ()  # the fields, each with the heading that it was taken from
    ignored: Sequence[str] = ()

    def summary(self, file: str) -> str:
        problem = self.problem
        machines = counted(len(problem.machines), "machine")
        if isinstance(problem, JobShop):
            operations = counted(sum(map(len, problem.operations)), "operation")
            parts = [f"{counted(len(problem.jobs), 'job')}, {machines}, {operations}"]
        else:
            pairs = counted(int(problem.allowed.sum()), "allowed pair")
            aim = "maximising profit" if problem.maximize else "minimising cost"
            parts = [f"{counted(len(problem.products), 'product')}, {machines}, {pairs}, {aim}"]
        parts += [f"took {listed(list(dict.fromkeys(self.taken)), 16)}"] if self.taken else []
        parts += [f"ignored {listed(list(dict.fromkeys(self.ignored)), 20)}"] if self.ignored else []
        return f"Read {file} ({self.form}): {'; '.join(parts)}."
