"""The paper's two crossovers."""

import numpy as np

from ..chance import Generator, draw_seed
from ..chromosome import Chromosome, Genes
from ..compiled import fraction, inline, kernel
from .checks import probability, require_alike

Pair = tuple[Chromosome, Chromosome]


def cxK1(ind1: Chromosome, ind2: Chromosome, indpb: float, *, rng: Generator | None = None) -> Pair:
    """Swap each locus with probability `indpb`, in place; in ordered chromosomes, only if both stay ordered."""
    require_alike(ind1, ind2)
    swap = _swap_loci_in_order if ind1.ordered or ind2.ordered else _swap_loci
    swap(ind1.genes, ind2.genes, ind1.layout.starts, probability("indpb", indpb), draw_seed(rng))
    return ind1, ind2


def cxK2(ind1: Chromosome, ind2: Chromosome, indpb: float, *, rng: Generator | None = None) -> Pair:
    """Swap each whole segment with probability `indpb`, in place."""
    require_alike(ind1, ind2)
    _swap_segments(ind1.genes, ind2.genes, ind1.layout.starts, probability("indpb", indpb), draw_seed(rng))
    return ind1, ind2


@inline
def _exchange(first: Genes, second: Genes, locus: int, wanted: bool) -> None:
    """Swap one locus if wanted, without a branch: no processor can predict a coin."""
    at = np.uint64(locus)
    difference = (first[at] ^ second[at]) & -np.int64(wanted)
    first[at] ^= difference
    second[at] ^= difference


@kernel
def _swap_loci(first: Genes, second: Genes, starts: np.ndarray, indpb: float, seed: int) -> None:
    for locus in range(starts[-1]):
        _exchange(first, second, locus, fraction(seed, locus) < indpb)


@kernel
def _swap_loci_in_order(first: Genes, second: Genes, starts: np.ndarray, indpb: float, seed: int) -> None:
    for segment in range(len(starts) - 1):
        last = starts[segment + 1] - 1
        left1 = left2 = 0
        for locus in range(starts[segment], last + 1):
            at, after = np.uint64(locus), np.uint64(min(locus + 1, last))
            gene1, gene2 = first[at], second[at]
            fits_left = (left2 <= gene1) & (left1 <= gene2)
            fits_right = (locus == last) | ((gene1 <= second[after]) & (gene2 <= first[after]))
            _exchange(first, second, locus, fits_left & fits_right & (fraction(seed, locus) < indpb))
            left1, left2 = first[at], second[at]


@kernel
def _swap_segments(first: Genes, second: Genes, starts: np.ndarray, indpb: float, seed: int) -> None:
    for segment in range(len(starts) - 1):
        if fraction(seed, segment) < indpb:
            for locus in range(starts[segment], starts[segment + 1]):
                _exchange(first, second, locus, True)
