"""How far apart two chromosomes are."""

import numpy as np

from deap_alloc.chromosome import Chromosome, Genes
from deap_alloc.support.compiled import kernel, vector_kernel

from .checks import require_alike


def distance(ind1: Chromosome, ind2: Chromosome, *, segments: bool = False) -> int:
    """Measure how far apart two chromosomes are.

    Args:
        ind1: One chromosome.
        ind2: Another, with the same segments.
        segments: Count the segments that differ.

    Returns:
        The paper's `R`, which is the sum of the absolute differences of the genes; or else that count.
    """
    require_alike(ind1, ind2)
    if segments:
        return _segments_apart(ind1.genes, ind2.genes, ind1.layout.starts)
    return int(_genes_apart(ind1.genes, ind2.genes))


@vector_kernel
def _genes_apart(first: Genes, second: Genes) -> float:
    total = 0.0  # An integer could overflow.
    for locus in range(len(first)):
        total += abs(first[locus] - second[locus])
    return total


@kernel
def _segments_apart(first: Genes, second: Genes, starts: np.ndarray) -> int:
    count = 0
    for segment in range(len(starts) - 1):
        difference = 0
        for locus in range(np.uint64(starts[segment]), np.uint64(starts[segment + 1])):
            difference |= first[locus] ^ second[locus]
        count += difference != 0
    return count
