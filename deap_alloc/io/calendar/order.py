"""Orders periods by the way they are listed, where their names alone do not: November may come before January."""

from collections.abc import Collection, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise


def first_of(numbers: Collection[int], cycle: int, follows: Collection[tuple[int, int]], is_year: bool) -> int:
    """Return the earliest of numbers that begin again after a cycle. `is_year` says that they surely do so each year.

    An order in which the periods are listed holds, if it is a possible one. Else they begin after their widest gap,
    if that is most of the cycle. `follows` has the pairs of which the second is listed straight after the first.
    """
    ordered = sorted(set(numbers))
    lowest = ordered[0]
    gap_before = {later: later - earlier for earlier, later in pairwise([ordered[-1] - cycle, *ordered])}
    widest = max(ordered, key=gap_before.__getitem__)
    is_apart = 2 * gap_before[widest] > cycle
    is_close = is_apart and cycle - gap_before[widest] < max(len(ordered), cycle / 6)
    possible = [first for first in ordered if all((a - first) % cycle <= (b - first) % cycle for a, b in follows)]
    if lowest in possible:  # Weeks 1, 2, 51 and 52 have been sorted by their numbers.
        return widest if is_close and is_year else lowest
    if possible:
        first = max(possible, key=gap_before.__getitem__)
        if all(gap <= _longest_step(cycle) for number, gap in gap_before.items() if number != first):
            return first
    return widest if is_close or (is_apart and is_year) else lowest


def as_listed(names: list[str], follows: Collection[tuple[str, str]], lists: Sequence[list[str]]) -> list[str]:
    """Return names in an order that keeps each pair. Another list in such an order adds the names that lie between."""
    for order in (*lists, names):
        at = {name: position for position, name in enumerate(order)}
        if at.keys() >= set(names) and all(at[a] < at[b] for a, b in follows):
            return order[min(map(at.__getitem__, names)) : max(map(at.__getitem__, names)) + 1]
    sorter = TopologicalSorter[str](dict.fromkeys(names, ()))
    for earlier, later in sorted(follows):
        sorter.add(later, earlier)
    try:
        return list(sorter.static_order())
    except CycleError:
        return names


def _longest_step(cycle: int) -> int:
    """Return how far a list over a cycle's end may step: from Thursday to Monday, but not from March to January."""
    return 4 if cycle == 7 else (cycle - 1) // 2
