"""The paper's roulette, and a selection that keeps a small population diverse."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import TypeVar

from deap_alloc.chromosome import Chromosome, is_legal
from deap_alloc.support.seeds import Generator, generator

from .metric import distance

Individual = TypeVar("Individual", bound=Chromosome)


def selRoulette(individuals: Sequence[Individual], k: int, *, rng: Generator | None = None) -> list[Individual]:
    """Draw individuals with chances in proportion to their lead over the worst, whether minimising or maximising.

    The worst keeps a small chance. An illegal individual has none while there is a legal one.

    Args:
        individuals: Evaluated individuals.
        k: How many to draw, with replacement.
        rng: A `random.Random` or a NumPy generator to draw from, in place of the global `random`.

    Returns:
        References to the chosen individuals.
    """
    if k <= 0:
        return []
    if not individuals:
        raise ValueError("there are no individuals to select from")
    wheel = [individual for individual in individuals if is_legal(individual)] or list(individuals)
    merits = [float(individual.fitness.wvalues[0]) for individual in wheel]
    worst = min(merits)
    floor = (max(merits) - worst) / len(wheel) or 1.0
    return generator(rng).choices(wheel, [merit - worst + floor for merit in merits], k=k)


def selDiverse(
    individuals: Sequence[Individual],
    k: int,
    spacing: float = 1,
    metric: Callable[[Individual, Individual], float] = distance,
    *,
    rng: Generator | None = None,
) -> list[Individual]:
    """Keep the best individuals that are far enough apart, and then those that are furthest from the ones kept.

    When none has to go, as in `eaSimple`, the task is to choose parents. That is done by tournaments of two.

    Args:
        individuals: Evaluated individuals.
        k: How many to keep.
        spacing: The least distance between two that are kept for their fitness.
        metric: The distance between two individuals.
        rng: A `random.Random` or a NumPy generator to draw from, in place of the global `random`.

    Returns:
        References to the chosen individuals.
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
