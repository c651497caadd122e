"""Student's interval of a mean, and a paired permutation test (Fisher's, by flipping signs)."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

CONFIDENCE = 0.95
EXACT_PAIRS = 16  # With more, as many patterns of signs are drawn as these would have.


def margin(samples: np.ndarray) -> np.ndarray:
    """Return half the width of the confidence interval of each column's mean. It takes two rows or more."""
    spread = (samples - samples[0]).std(axis=0, ddof=1)  # The shift makes that of equal values exactly 0.
    return student(len(samples) - 1) * spread / math.sqrt(len(samples))


@cache
def student(freedom: int, confidence: float = CONFIDENCE) -> float:
    """Return the t such that this share of Student's distribution lies between -t and t."""
    low, high = 0.0, math.pi / 2
    for _ in range(60):
        angle = (low + high) / 2
        low, high = (angle, high) if _share_within(angle, freedom) < confidence else (low, angle)
    return math.sqrt(freedom) * math.tan(angle)


def _share_within(angle: float, freedom: int) -> float:
    """Sum the finite series for the share within t = sqrt(freedom) * tan(angle)."""
    odd = freedom % 2
    total, term = 0.0, math.sin(angle) * math.cos(angle) ** odd
    for power in range(odd, freedom - 1, 2):
        total += term
        term *= math.cos(angle) ** 2 * (power + 1) / (power + 2)
    return (angle + total) * 2 / math.pi if odd else total


def sign_flip(differences: Sequence[float]) -> float:
    """Return the two-sided p-value: how often random signs give the differences a sum as far from 0 as theirs."""
    untied = [difference for difference in differences if difference]
    sums, rng = np.zeros(1), np.random.default_rng(0)
    for difference in untied:  # The first sum is always the one observed, so a sampled p-value is valid too.
        if len(untied) <= EXACT_PAIRS:
            sums = np.concatenate([sums + difference, sums - difference])
        else:
            sums = sums + difference * np.append(1, rng.choice([-1, 1], 2**EXACT_PAIRS - 1))
    rounding = 1e-12 * sum(map(abs, untied))
    return float(np.mean(np.abs(sums) >= abs(sums[0]) - rounding))
