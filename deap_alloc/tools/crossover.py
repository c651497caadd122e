"""The paper's two crossovers."""

import numpy as np

from deap_alloc.chromosome import Chromosome, Genes, normalise
from deap_alloc.support.compiled import coin, inline, kernel
from deap_alloc.support.seeds import Generator, draw_seed

from .checks import probability, require_alike

Pair = tuple[Chromosome, Chromosome]


def cxK1(ind1: Chromosome, ind2: Chromosome, indpb: float, *, rng: Generator | None = None) -> Pair:
    """Swap single genes, in place: the paper's uniform crossover K1.

    In ordered chromosomes a locus is swapped only if both stay ordered (the paper's equation 6).

    Args:
        ind1: The first parent.
        ind2: The second parent, which has the same segments.
        indpb: The probability that a locus is swapped.
        rng: A `random.Random` or a NumPy generator to draw from, in place of the global `random`.

    Returns:
        The two individuals.
    """
    require_alike(ind1, ind2)
    ordered, free = ind1.ordered or ind2.ordered, np.empty(len(ind1.genes) + 1, np.bool_)
    _swap_loci(ind1.genes, ind2.genes, ind1.layout.starts, ordered, free, probability("indpb", indpb), draw_seed(rng))
    return ind1, ind2


def cxK2(ind1: Chromosome, ind2: Chromosome, indpb: float, *, rng: Generator | None = None) -> Pair:
    """Swap whole segments, in place: the paper's crossover K2.

    Args:
        ind1: The first parent.
        ind2: The second parent, which has the same segments.
        indpb: The probability that a segment is swapped.
        rng: A `random.Random` or a NumPy generator to draw from, in place of the global `random`.

    Returns:
        The two individuals.
    """
    require_alike(ind1, ind2)
    _swap_segments(ind1.genes, ind2.genes, ind1.layout.starts, probability("indpb", indpb), draw_seed(rng))
    if ind1.ordered != ind2.ordered:
        normalise((ind1 if ind1.ordered else ind2).genes, *ind1.layout)
    return ind1, ind2


@inline
def _exchange(first: Genes, second: Genes, locus: int, wanted: bool) -> None:
    """Swap one locus if wanted, without a branch: no processor can predict a coin."""
    at = np.uint64(locus)
    difference = (first[at] ^ second[at]) & -np.int64(wanted)
    first[at] ^= difference
    second[at] ^= difference


@kernel
def _swap_loci(
    first: Genes, second: Genes, starts: np.ndarray, ordered: bool, free: np.ndarray, indpb: float, seed: int
) -> None:
    """Eq. 6 asks that both genes of a locus lie between both of each neighbour's.

    No swap changes that, so it is noted beforehand, in `free` for each border, and the loops fit vector instructions.
    """
    for locus in range(len(first) - 1):
        after = np.uint64(locus + 1)
        free[after] = (max(first[locus], second[locus]) <= min(first[after], second[after])) | (not ordered)
    for segment in range(len(starts)):
        free[starts[segment]] = True
    for locus in range(len(first)):
        free[locus] &= free[np.uint64(locus + 1)] & coin(seed, locus, indpb)
    for locus in range(len(first)):
        _exchange(first, second, locus, free[locus])


@kernel
def _swap_segments(first: Genes, second: Genes, starts: np.ndarray, indpb: float, seed: int) -> None:
    for segment in range(len(starts) - 1):
        if coin(seed, segment, indpb):
            for locus in range(starts[segment], starts[segment + 1]):
                _exchange(first, second, locus, True)
