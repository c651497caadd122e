"""Adaptive choice among operators, by probability matching (Thierens, 2005) on what each has lately gained."""

from bisect import bisect
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from statistics import median
from typing import Any

from deap_alloc.chromosome import ILLEGAL
from deap_alloc.support.seeds import generator

FADING, QUICK_FADING = 0.998, 0.99  # what is left of each record after a call: among many operators, and among a few
EXPLORATION = 0.3  # the share of choices that ignore the size of the gains
MOST_WAITING, PATIENCE = 5000, 12  # children that have no fitness yet; and how often one is passed over
RECENT = 50  # parents and children, whose median stands for a parent that was not evaluated


@dataclass
class Record:
    """How one operator has done. The first three fade."""

    gain: float = 0.0
    calls: float = 0.0
    repeats: float = 0.0  # times that it had nothing new to offer
    tries: int = 0
    wins: int = 0

    def credit(self, gain: float) -> None:
        self.gain, self.calls = self.gain + max(0.0, gain), self.calls + 1
        self.tries, self.wins = self.tries + 1, self.wins + (gain > 0)

    def fade(self, share: float) -> None:
        self.gain, self.calls, self.repeats = share * self.gain, share * self.calls, share * self.repeats


def chances(records: Sequence[Record]) -> list[float]:
    """Return each operator's share of the calls. One that never gains is tried ever less often, but never given up."""
    merits = [record.gain / max(1.0, record.calls) for record in records]
    hopes = [min(0.15, (record.wins + 1) / (record.tries + 2)) for record in records]
    merit, hope = sum(merits) or 1.0, sum(hopes)
    return [(1 - EXPLORATION) * one / merit + EXPLORATION * other / hope for one, other in zip(merits, hopes)]


def pick(weights: Sequence[float], draw: float) -> int:
    totals = list(accumulate(weights))
    return min(len(totals) - 1, bisect(totals, draw * totals[-1]))


@dataclass
class _Child:
    record: Record  # of the operator that made it
    before: float | None  # its parent's worth, if that was known
    fitness: Any
    passed: int = 0  # times that others were evaluated and it was not


class Adaptive:
    """An algorithm tells an operator nothing. So this one keeps its children, and looks later at their fitness."""

    def __init__(self, operators: Sequence[Callable[..., Any]]) -> None:
        self.operators, self.records = list(operators), [Record() for _ in operators]
        self._waiting: deque[_Child] = deque(maxlen=MOST_WAITING)
        self._recent: deque[float] = deque(maxlen=RECENT)
        self._pause = 0

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        self._look_back()
        chosen = pick(chances(self.records), generator().random())
        before = [_worth(argument.fitness) for argument in arguments if hasattr(argument, "fitness")]
        outcome = self.operators[chosen](*arguments, **keywords)
        children = outcome if isinstance(outcome, tuple | list) and not hasattr(outcome, "fitness") else [outcome]
        known = [worth for worth in before[: len(children)] if worth is not None]
        self._recent.extend(known)
        for child in children:
            if hasattr(child, "fitness"):
                del child.fitness.values
                self._waiting.append(_Child(self.records[chosen], max(known, default=None), child.fitness))
        return outcome

    def _look_back(self) -> None:
        """Credit the children that have been evaluated. One that was thrown away has gained nothing."""
        self._pause -= 1
        if self._pause > 0:
            return
        if any(child.fitness.valid for child in self._waiting):
            usual = median(self._recent) if self._recent else None
            for _ in range(len(self._waiting)):
                child = self._waiting.popleft()
                child.passed += 1
                if child.fitness.valid or child.passed > PATIENCE:
                    self._credit(child, usual if child.before is None else child.before)
                else:
                    self._waiting.append(child)
        self._pause = len(self._waiting) // 16

    def _credit(self, child: _Child, before: float | None) -> None:
        after = _worth(child.fitness)
        if child.before is None and after is not None:
            self._recent.append(after)
        for record in self.records:
            record.fade(QUICK_FADING)
        child.record.credit(0.0 if before is None or after is None else after - before)


def _worth(fitness: Any) -> float | None:
    """Return the first objective of a legal individual that was evaluated, turned so that more is better."""
    return float(fitness.wvalues[0]) if fitness.valid and abs(fitness.wvalues[0]) < ILLEGAL else None


def adaptive(*operators: Callable[..., Any]) -> Callable[..., Any]:
    """Make one operator that chooses among several by what each has lately gained.

    A gain is how much better a child's first objective turns out than its parent's. It works under any algorithm that
    gives the children their fitness in place, as DEAP's and ours do. What it has learnt is pickled and copied with it.

    Args:
        *operators: Mutations, or else crossovers. Bind their other arguments first, with `functools.partial`.

    Returns:
        An operator that is called as they are. Its `records` tell each one's `tries` and `wins`.

    Examples:
        >>> from functools import partial
        >>> from deap_alloc import OrderedChromosome
        >>> from deap_alloc.tools import mutBounded
        >>> mutate = adaptive(partial(mutBounded, indpb=0.1), partial(mutBounded, indpb=0.5, lots=True))
        >>> (child,) = mutate(OrderedChromosome([2, 6], [(2, 10)]))
    """
    if not operators or not all(map(callable, operators)):
        raise TypeError("adaptive takes one or more operators, each as an argument of its own")
    return Adaptive(operators)
