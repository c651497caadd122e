"""Gaussian elimination on symmetric systems. LAPACK's last digits vary with its threads, and a seed must fix a plan."""

import numpy as np

from .compiled import kernel


@kernel
def factorise(upper: np.ndarray) -> None:
    """Eliminate in place, given the upper half of a positive definite matrix."""
    for row in range(len(upper)):
        upper[row, row] *= 1 + 1e-10
        for lower in range(row + 1, len(upper)):
            factor = upper[row, lower] / upper[row, row]
            for column in range(np.uint64(lower), np.uint64(len(upper))):
                upper[lower, column] -= factor * upper[row, column]


@kernel
def substitute(upper: np.ndarray, right: np.ndarray) -> None:
    """Solve for a right side in place, given what `factorise` has left."""
    for row in range(len(right)):
        for lower in range(row + 1, len(right)):
            right[lower] -= upper[row, lower] / upper[row, row] * right[row]
    for row in range(len(right) - 1, -1, -1):
        for column in range(row + 1, len(right)):
            right[row] -= upper[row, column] * right[column]
        right[row] /= upper[row, row]
