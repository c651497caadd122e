"""A plan with its running order, for setups that carry over."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from deap_alloc.core.entries import Names, listed

from .campaigns import NONE, Campaigns

Order = tuple[tuple[tuple[int, ...], ...], ...]  # by machine and period, the products as they run


class Sequenced(np.ndarray):
    """Quantities that carry their `sequence`, so that a plan is an array whether or not setups carry over.

    A copy keeps the sequence, and so does any other array of the same shape that NumPy makes of it.
    """

    sequence: Order | None = None

    def __array_finalize__(self, origin: Any) -> None:
        if getattr(origin, "shape", None) == self.shape:
            self.sequence = getattr(origin, "sequence", None)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """Sums and comparisons are no plans."""
        return array[()] if return_scalar or not array.ndim else array.view(np.ndarray)

    def tolist(self) -> Any:
        if self.sequence is None:
            return super().tolist()
        lists = SequencedList(np.asarray(self).tolist())
        lists.sequence = self.sequence
        return lists

    def __reduce__(self) -> Any:
        return sequenced, (np.asarray(self), self.sequence)


class SequencedList(list[Any]):
    """The same as nested lists, as a result has them."""

    sequence: Order | None = None


def sequenced(quantities: ArrayLike, sequence: Iterable[Iterable[Iterable[int]]] | None) -> Sequenced:
    plan = np.asarray(quantities).view(Sequenced)
    plan.sequence = None if sequence is None else tuple(tuple(map(tuple, periods)) for periods in sequence)
    return plan


def read_sequence(given: Any, products: list[str], machines: list[str], periods: list[str]) -> Order:
    """Return a user's sequence with each product by its place."""
    known, found = Names("product", products), []
    for machine, own in zip(machines, listed(given, "sequence", "a list with an entry a machine", len(machines))):
        own = listed(own, f"sequence of {machine}", f"a list of {len(periods)}, one a period", len(periods))
        places = [f"sequence of {machine} in {period}" for period in periods]
        runs = [(listed(run, place, "a list of products"), f"{place}: an entry") for run, place in zip(own, places)]
        found.append(tuple(tuple(known.index(product, place) for product in run) for run, place in runs))
    return tuple(found)


class Step(NamedTuple):
    """One entry of a sequence."""

    machine: int
    period: int
    product: int
    before: int  # what the machine was set up for
    is_lot: bool  # If not, it makes nothing here.

    @property
    def place(self) -> tuple[int, int, int]:
        """In a plan."""
        return self.product, self.machine, self.period


def steps(campaigns: Campaigns, used: np.ndarray, sequence: Order) -> Iterator[Step]:
    """Yield the entries that set up or make something, machine by machine. A lot is made at its first entry."""
    for machine, periods in enumerate(sequence):
        state = int(campaigns.initial[machine])
        for period, run in enumerate(periods):
            for position, product in enumerate(run):
                is_lot = bool(used[product, machine, period]) and run.index(product) == position
                if is_lot or product != state:
                    yield Step(machine, period, product, state, is_lot)
                state = product


def positions(taken: Iterable[Step]) -> list[int]:
    """Number the steps of each machine and period from 1."""
    return [position for _, run in groupby(taken, lambda step: step[:2]) for position, _ in enumerate(run, 1)]


def plain_sequence(campaigns: Campaigns, used: np.ndarray, past: Order = ()) -> Order:
    """Give an order to lots that have none, after the periods of `past`.

    Each period begins with what the machine is set up for, goes on by the cheapest changeovers, and ends with a
    product that the machine's next period makes too.
    """
    found = []
    for machine, state in enumerate(campaigns.initial.tolist()):
        runs = list(past[machine]) if past else []
        state = next((run[-1] for run in reversed(runs) if run), state)
        lots = [np.flatnonzero(made).tolist() for made in used[:, machine, len(runs) :].T]
        for period, left in enumerate(lots):
            following = next((later for later in lots[period + 1 :] if later), [])
            last, run = [product for product in left if product in following and product != state][-1:], []
            left = [product for product in left if product not in last]
            while left:
                state = min(left, key=partial(_changeover, campaigns, machine, state))
                left.remove(state)
                run.append(state)
            runs.append((*run, *last))
            state = last[0] if last else state
        found.append(tuple(runs))
    return tuple(found)


def _changeover(campaigns: Campaigns, machine: int, before: int, after: int) -> tuple[bool, float, float]:
    place = machine, campaigns.family[before], campaigns.family[after]
    return (True, 0.0, 0.0) if before == NONE else (before != after, campaigns.cost[place], campaigns.time[place])
