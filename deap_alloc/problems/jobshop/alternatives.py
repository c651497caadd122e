"""Tells an operation's alternative by the names of its resources, as plan files and work lists do."""

import json
import re
import zlib
from collections.abc import Iterable
from functools import cache

from deap_alloc.errors import InputError
from deap_alloc.io.cells.names import quoted, tidy
from deap_alloc.io.plans.names import loosely
from deap_alloc.support.wording import listed

from .data import ShopData
from .routes import Needs


def named(problem: ShopData, needs: Needs) -> dict[str, float]:
    return {problem.pools[resource].name: amount for resource, amount in needs}


def label(amounts: dict[str, float]) -> str:
    """Return a text such as `Ann, Fitters (2)`. A resource of which nothing is taken has no count."""
    return ", ".join(name if amount in (0, 1) else f"{name} ({amount})" for name, amount in amounts.items())


def checksum(problem: ShopData) -> str:
    """Return a text that changes if a place among an operation's alternatives may mean another."""
    return f"{zlib.crc32(json.dumps([list(problem.resources), problem.modes]).encode()):08x}"


class Alternatives:
    def __init__(self, problem: ShopData) -> None:
        self.problem, self._parts = problem, cache(_parts)
        self._label = cache(lambda needs: label(named(problem, needs)))
        self._words = cache(lambda needs: _parts(self._label(needs)) | _parts(", ".join(named(problem, needs))))

    def on(self, job: int, step: int, machine: int | None) -> list[int]:
        return [at for at, mode in enumerate(self.problem.modes[job][step]) if mode.machine == machine]

    def matching(self, job: int, step: int, places: list[int], text: str) -> list[int]:
        """Return those of these alternatives that a text means. They differ at most in their durations.

        The names may come in any order, and those that leave no choice may be left out.
        """
        needs, parts = {at: self.problem.modes[job][step][at].needs for at in places}, self._parts(text)
        found = (
            [at for at in places if self._label(needs[at]) == text]
            or [at for at in places if self._parts(self._label(needs[at])) == parts]
            or [at for at in places if parts <= self._words(needs[at])]
        )
        if len({self._label(needs[at]) for at in found}) == 1:
            return found
        choices = _choices(self._label(needs[at]) for at in found or places)
        what = f"operation {step + 1} of {self.problem.jobs[job]}"
        if machine := self.problem.machine_name(self.problem.modes[job][step][places[0]].machine):
            what += f" on {machine}"
        if found:
            raise InputError(f"{what} has a choice of resources; under `resources`, name one of {choices}")
        raise InputError(f"{what} cannot be done with {quoted(text)}, only with {choices}")


def _parts(text: str) -> frozenset[object]:
    return frozenset(loosely(tidy(part)) for part in re.split("[,;+]", text) if part.strip())


def _choices(labels: Iterable[str]) -> str:
    return listed([quoted(each) if each else "no resource" for each in dict.fromkeys(labels)])
