"""A surrogate model (Jin, 2011): ridge regression of differences in value on differences in features.

Several nested sets of features are fitted side by side. Each predicts every observation before it learns from it, and
the set that predicts best is the one that is used. So a simple function is known after a few calls, and one with a
weight for every pair after about as many calls as there are pairs.
"""

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from deap_alloc.core.neighbourhood import Learnt
from deap_alloc.support.compiled import kernel, vector_kernel
from deap_alloc.support.elimination import factorise, substitute

ROWS, ENTRIES = 6000, 700_000  # When either is full, the oldest third of the observations is forgotten.
MOST_DENSE = 260  # The leading features, which most rows share, are solved for exactly in each step.
STEPS, SPARSE_STEPS = 25, 200  # of conjugate gradients in a fit. Without dense features a step costs far less.
GROWTH, LEAST_WAIT, MOST_WAIT = 0.12, 16, 400  # A fit comes when the observations have grown by this share.
EXACT = 1e-7  # With this little of the variance unexplained, a fit has nothing to add.
RIDGE = 0.1  # times the unexplained share
LEAST_SQUARE = 1e-3  # Features are near 1. One that has hardly varied yet must not get a huge weight for that.
OUTLIER = 300  # times the median difference: a penalty, which no smooth model should follow


class Rows(NamedTuple):
    """A sparse matrix by rows, and what each should give."""

    starts: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    targets: np.ndarray


class Regression:
    """`sets` has a row for each set of features, the simplest first, that tells which features are in it."""

    def __init__(self, sets: np.ndarray, memory: Learnt, name: str) -> None:
        def kept(part: str, shape: int | tuple[int, ...], kind: DTypeLike = float) -> np.ndarray:
            return memory.setdefault(f"{name} {part}", np.zeros(shape, kind))

        self.sets, dense = sets, min(MOST_DENSE, sets.shape[1])
        self.rows = Rows(
            kept("starts", ROWS + 1, np.int64),
            kept("columns", ENTRIES, np.uint32),
            kept("values", ENTRIES),
            kept("targets", ROWS),
        )
        self.gram, self.squares = kept("gram", (dense, dense)), kept("squares", (2, sets.shape[1]))
        self.all_weights, self.errors = kept("weights", sets.shape), kept("errors", len(sets))
        counts = SimpleNamespace(rows=0, seen=0, next_fit=0, fits=0, chosen=0, variance=0.0, typical=0.0)
        self.counts = memory.setdefault(f"{name} counts", counts)

    @property
    def weights(self) -> np.ndarray:
        return self.all_weights[self.counts.chosen]

    @property
    def unexplained(self) -> float:
        """The share of the variance of new observations that the model has missed."""
        return float(self.errors[self.counts.chosen] / self.counts.variance) if self.counts.variance else 1.0

    def add(self, columns: np.ndarray, values: np.ndarray, target: float) -> None:
        """Learn from one observation. Its columns ascend."""
        counts, rows = self.counts, self.rows
        if len(columns) > ENTRIES // 20 or (counts.typical and abs(target) > OUTLIER * counts.typical):
            counts.seen += 1
            return
        if counts.rows == ROWS or rows.starts[counts.rows] + len(columns) > ENTRIES:
            self._forget(counts.rows // 3)
        first = rows.starts[counts.rows]
        end = rows.starts[counts.rows + 1] = first + len(columns)
        rows.columns[first:end], rows.values[first:end], rows.targets[counts.rows] = columns, values, target
        _accumulate(rows, counts.rows, counts.rows + 1, self.gram, self.squares)
        counts.rows, counts.seen = counts.rows + 1, counts.seen + 1

        fading = 1 - 1 / min(MOST_WAIT, 8 + GROWTH * counts.seen)
        counts.variance = fading * counts.variance + float(target) ** 2
        misses = ((self.all_weights[:, columns] * values).sum(1) - target) ** 2
        self.errors[:] = fading * self.errors + np.minimum(misses, counts.variance)  # One wild miss is soon forgiven.
        if counts.seen >= counts.next_fit:
            self._fit()

    def _fit(self) -> None:
        counts = self.counts
        counts.next_fit = counts.seen + int(np.clip(GROWTH * counts.seen, LEAST_WAIT, MOST_WAIT))
        targets = np.abs(self.rows.targets[: counts.rows])
        counts.typical = float(np.median(targets[targets > 0])) if targets.any() else 0
        counts.chosen = int(np.argmin(self.errors * 1.05 ** np.arange(len(self.errors))))
        if self.unexplained < EXACT or not counts.variance:
            return
        counts.fits += 1
        for number, features in enumerate(self.sets):
            share = self.errors[number] / counts.variance
            if (
                number == self.counts.chosen
                or counts.seen < 300
                or (number + counts.fits) % (2 if share < 3 * self.unexplained else 6) == 0
            ):
                ridge = (
                    RIDGE
                    * np.clip(share**2, 1e-9, 1)
                    * (self.squares[0] / np.maximum(1, self.squares[1]) + LEAST_SQUARE)
                )
                self._solve(self.all_weights[number], features & (self.squares[0] > 0), ridge)

    def _solve(self, weights: np.ndarray, active: np.ndarray, ridge: np.ndarray) -> None:
        """Go on from the present weights by conjugate gradients, preconditioned by the dense block and the diagonal."""
        dense, sparse = np.split(np.flatnonzero(active), [np.count_nonzero(active[: len(self.gram)])])
        factor = self.gram[np.ix_(dense, dense)] + np.diag(ridge[dense] + 1e-11 * self.squares[0, dense])
        factorise(factor)
        count, rows = self.counts.rows, Rows(*map(np.empty_like, self.rows))
        _select(self.rows, count, active, rows)

        def preconditioned(vector: np.ndarray) -> np.ndarray:
            result, head = np.zeros(len(vector)), vector[dense]
            substitute(factor, head)
            result[dense], result[sparse] = head, vector[sparse] / (self.squares[0, sparse] + ridge[sparse])
            return result

        def gradient(point: np.ndarray, pull: float) -> np.ndarray:
            result = ridge * point
            _add_gradient(rows, count, point, pull, result)
            return result

        weights *= active
        residual = -gradient(weights, 1.0)
        direction = preconditioned(residual)
        size = first = (residual * direction).sum()
        for _ in range((STEPS if len(dense) else SPARSE_STEPS) if len(sparse) else 2):
            if not size > 1e-10 * first or not (curve := (direction * (change := gradient(direction, 0.0))).sum()) > 0:
                break
            weights += size / curve * direction
            residual -= size / curve * change
            step = preconditioned(residual)
            size, last = (residual * step).sum(), size
            direction = step + size / last * direction

    def _forget(self, count: int) -> None:
        rows, left = self.rows, self.counts.rows - count
        first, end = rows.starts[count], rows.starts[count + left]
        rows.columns[: end - first], rows.values[: end - first] = rows.columns[first:end], rows.values[first:end]
        rows.starts[: left + 1], rows.targets[:left] = (
            rows.starts[count : count + left + 1] - first,
            rows.targets[count : count + left],
        )
        self.counts.rows, self.gram[:], self.squares[:] = left, 0, 0
        _accumulate(rows, 0, left, self.gram, self.squares)


@kernel
def _accumulate(rows: Rows, first: int, end: int, gram: np.ndarray, squares: np.ndarray) -> None:
    """Add rows to the upper half of the dense block, and to each feature's sum of squares and count."""
    for row in range(first, end):
        for one in range(rows.starts[row], rows.starts[row + 1]):
            column, value = rows.columns[one], rows.values[one]
            squares[0, column] += value * value
            squares[1, column] += 1
            for other in range(one, rows.starts[row + 1]):
                if rows.columns[other] >= len(gram):
                    break
                gram[column, rows.columns[other]] += value * rows.values[other]


@kernel
def _select(rows: Rows, count: int, active: np.ndarray, kept: Rows) -> None:
    """Copy the active columns of so many rows."""
    end = kept.starts[0] = 0
    for row in range(count):
        for entry in range(rows.starts[row], rows.starts[row + 1]):
            kept.columns[end], kept.values[end] = rows.columns[entry], rows.values[entry]
            end += active[rows.columns[entry]]
        kept.starts[row + 1], kept.targets[row] = end, rows.targets[row]


@vector_kernel
def _add_gradient(rows: Rows, count: int, weights: np.ndarray, pull: float, gradient: np.ndarray) -> None:
    for row in range(count):
        miss, entries = -pull * rows.targets[row], range(np.uint64(rows.starts[row]), np.uint64(rows.starts[row + 1]))
        for entry in entries:
            miss += rows.values[entry] * weights[rows.columns[entry]]
        for entry in entries:
            gradient[rows.columns[entry]] += miss * rows.values[entry]
