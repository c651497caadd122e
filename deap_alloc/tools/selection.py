"""The paper's roulette, and a selection that keeps a small population diverse."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any, TypeVar

from ..chance import Generator, generator
from ..chromosome import is_legal
from .metric import distance

Individual = TypeVar("Individual", bound=Any)


def selRoulette(individuals: Sequence[Individual], k: int, *, rng: Generator | None = None) -> list[Individual]:
    """Draw `k` individuals, each with a chance in proportion to its lead over the worst, in either sense.

    The worst keeps a small chance. An illegal individual has none while there is a legal one.
    """
    if k <= 0:
        return []
    if not individuals:
        raise ValueError("there are no individuals to select from")
    wheel = [individual for individual in individuals if is_legal(individual)] or list(individuals)
    merits = [individual.fitness.wvalues[0] for individual in wheel]
    worst = min(merits)
    floor = (max(merits) - worst) / len(wheel) or 1.0
    return generator(rng).choices(wheel, [merit - worst + floor for merit in merits], k=k)


def selDiverse(
    individuals: Sequence[Individual],
    k: int,
    spacing: float = 1,
    metric: Callable[[Any, Any], float] = distance,
    *,
    rng: Generator | None = None,
) -> list[Individual]:
    """Keep the best `k` that are at least `spacing` apart by `metric`; short of those, the furthest from the kept.

    When none has to go, as in `eaSimple`, the task is to choose parents: that is done by tournaments of two.
    """
    fitness = attrgetter("fitness")
    if k >= len(individuals):
        return [max(generator(rng).choices(individuals, k=2), key=fitness) for _ in range(k)]
    waiting = sorted(individuals, key=fitness, reverse=True)
    room = [spacing] * len(waiting)  # Distance to the nearest one kept, up to `spacing`.
    kept: list[Individual] = []
    while len(kept) < k:
        place = room.index(max(room))
        kept.append(waiting.pop(place))
        del room[place]
        room = [min(apart, metric(kept[-1], other)) if apart else 0 for apart, other in zip(room, waiting)]
    return kept
