"""Bounded and directed mutation: the printed rules, and their forms for the default mode."""

import math
from typing import Literal

import numpy as np

from deap_alloc.chromosome import Chromosome, Genes, layout_of, normalise, sort_segment
from deap_alloc.support.compiled import coin, fraction, inline, kernel
from deap_alloc.support.seeds import Generator, draw_seed

from .checks import probability, require_alike
from .metric import distance


def mutBounded(
    individual: Chromosome, indpb: float, *, lots: bool = False, rng: Generator | None = None
) -> tuple[Chromosome]:
    """Redraw genes, in place: anywhere in their range or, in an ordered chromosome, between their neighbours.

    Args:
        individual: The chromosome to mutate.
        indpb: The probability that a gene is redrawn or, with `lots`, that a segment is changed.
        lots: Move one lot, a gap between two cuts, whole to another place in its segment.
        rng: A `random.Random` or a NumPy generator to draw from, in place of the global `random`.

    Returns:
        A tuple that holds the individual.
    """
    starts, limits = layout_of(individual)
    if lots:
        _move_lots(individual.genes, starts, limits, probability("indpb", indpb), draw_seed(rng))
    else:
        _redraw(individual.genes, starts, limits, individual.ordered, probability("indpb", indpb), draw_seed(rng))
    return (individual,)


def mutDirected(
    individual: Chromosome,
    target: Chromosome,
    alpha: float,
    *,
    move: Literal["step", "segment", "stride"] = "step",
    rng: Generator | None = None,
) -> tuple[Chromosome]:
    """Move an individual toward a target, in place: the paper's directed mutation.

    Args:
        individual: The chromosome to move.
        target: A chromosome with the same segments. It is not changed.
        alpha: How far to go, in a sense that depends on `move`.
        move: With `"step"`, the printed rule, each gene steps by 1 with probability `alpha * R / (n * m)`. With
            `"segment"`, each segment becomes the target's with probability `alpha`. With `"stride"`, each gene goes
            the share `alpha` of the way, rounded at random: a step of path relinking.
        rng: A `random.Random` or a NumPy generator to draw from, in place of the global `random`.

    Returns:
        A tuple that holds the individual.

    Examples:
        >>> from deap_alloc import OrderedChromosome
        >>> start, target = (OrderedChromosome(genes, [(2, 10)]) for genes in ([0, 2], [4, 10]))
        >>> mutDirected(start, target, 0.5, move="stride")
        (OrderedChromosome([2, 6]),)
    """
    require_alike(individual, target)
    genes, (starts, limits) = individual.genes, individual.layout
    if move == "step":
        if not alpha >= 0:
            raise ValueError(f"alpha must be 0 or more, not {alpha}")
        chance = alpha * distance(individual, target) / max(1, len(genes) + len(limits))
        _step(genes, target.genes, min(1.0, float(chance)), draw_seed(rng))
    elif move == "segment":
        _copy_segments(genes, target.genes, starts, probability("alpha", alpha), draw_seed(rng))
    elif move == "stride":
        _stride(genes, target.genes, probability("alpha", alpha), draw_seed(rng))
    else:
        raise ValueError(f"move is 'step', 'segment' or 'stride', not {move!r}")
    if individual.ordered:  # A gene may have passed its neighbour. Sorting takes it no further from the target.
        normalise(genes, starts, limits)
    return (individual,)


@inline
def _misses(decay: float, draw: float) -> int:
    """Return how many loci pass before the next one mutates: one draw in place of one a locus."""
    return int(min(math.log(1 - draw) / decay, 2.0**60)) if decay else 2**60


@kernel
def _redraw(genes: Genes, starts: np.ndarray, limits: np.ndarray, ordered: bool, indpb: float, seed: int) -> None:
    decay = math.log1p(-indpb)
    segment, locus = 0, _misses(decay, fraction(seed, 0))
    while locus < len(genes):
        while locus >= starts[segment + 1]:
            segment += 1
        low = genes[locus - 1] if ordered and locus > starts[segment] else 0
        high = genes[locus + 1] if ordered and locus + 1 < starts[segment + 1] else limits[segment]
        genes[locus] = low + int(fraction(seed, 2 * locus + 1) * (high - low + 1))
        locus += 1 + _misses(decay, fraction(seed, 2 * locus + 2))


@kernel
def _move_lots(genes: Genes, starts: np.ndarray, limits: np.ndarray, indpb: float, seed: int) -> None:
    for segment in range(len(limits)):
        first, end, limit = starts[segment], starts[segment + 1], limits[segment]
        if first == end or fraction(seed, 3 * segment) >= indpb:
            continue
        sort_segment(genes, first, end)
        unit, source = int(fraction(seed, 3 * segment + 1) * limit), first  # A random unit picks its lot.
        while source < end and genes[source] <= unit:
            source += 1
        lot = (genes[source] if source < end else limit) - (genes[source - 1] if source > first else 0)
        destination = first + int(fraction(seed, 3 * segment + 2) * (end - first))
        destination += destination >= source
        for locus in range(min(source, destination), max(source, destination)):
            genes[locus] += lot if destination < source else -lot


@kernel
def _step(genes: Genes, target: Genes, chance: float, seed: int) -> None:
    for locus in range(len(genes)):
        genes[locus] += min(max(target[locus] - genes[locus], -1), 1) * coin(seed, locus, chance)


@kernel
def _copy_segments(genes: Genes, target: Genes, starts: np.ndarray, alpha: float, seed: int) -> None:
    for segment in range(len(starts) - 1):
        if fraction(seed, segment) < alpha:
            for locus in range(starts[segment], starts[segment + 1]):
                genes[locus] = target[locus]


@kernel
def _stride(genes: Genes, target: Genes, alpha: float, seed: int) -> None:
    for locus in range(len(genes)):
        way = alpha * (target[locus] - genes[locus])
        genes[locus] += math.floor(way) + (fraction(seed, locus) < way - math.floor(way))
