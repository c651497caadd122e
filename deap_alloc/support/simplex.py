"""The simplex method on a dense tableau, for linear programs of a spreadsheet's size."""

from collections.abc import Mapping, Sequence

import numpy as np

Row = tuple[Mapping[int, float], str, float]  # the weights by variable; "<=", "=" or ">="; and the limit

_MOST_WORK = 300_000_000  # entries of the tableau times pivots, which is about a second
_MOST_ENTRIES = 2_000_000
_TOLERANCE = 1e-9
_SLACK = {"<=": 1, "=": 0, ">=": -1}


class TooLarge(Exception):
    """The program was not solved within the work that is allowed."""


def best_vertex(costs: Sequence[float], rows: Sequence[Row]) -> np.ndarray | None:
    """Return the cheapest values, none negative, that keep the rows; or None if none do. They must be bounded."""
    count, width = len(costs), len(costs) + len(rows)
    if len(rows) * width > _MOST_ENTRIES:
        raise TooLarge
    tableau = np.zeros((len(rows) + 2, width + 1))  # The last two rows are the costs and the infeasibility.
    for at, (weights, sign, limit) in enumerate(rows):
        tableau[at, [*weights, count + at, -1]] = [*weights.values(), _SLACK[sign], limit]
        if limit < 0:
            tableau[at] *= -1
    tableau[-2, :count], tableau[-1] = costs, -tableau[:-2].sum(axis=0)
    basis = np.arange(width, width + len(rows))  # artificial variables, which need no columns
    scale = max(1, -tableau[-1, -1])
    _descend(tableau, basis, tableau[-1, :-1], np.ones(width, bool))
    if -tableau[-1, -1] > _TOLERANCE * scale:
        return None
    _descend(tableau, basis, tableau[-2, :-1], tableau[-1, :-1] <= _TOLERANCE)
    values = np.zeros(width + len(rows))
    values[basis] = tableau[:-2, -1]
    return values[:count]


def _descend(tableau: np.ndarray, basis: np.ndarray, reduced: np.ndarray, allowed: np.ndarray) -> None:
    """Pivot on allowed columns until none has a negative reduced cost. `reduced` is a view of the tableau."""
    for _ in range(min(_MOST_WORK // tableau.size, 20 * len(reduced))):
        gains = np.where(allowed, reduced, 0)
        column = gains.argmin()
        if gains[column] >= -_TOLERANCE:
            return
        rows = np.flatnonzero(tableau[:-2, column] > _TOLERANCE)
        if not rows.size:
            break
        row = rows[(tableau[rows, -1] / tableau[rows, column]).argmin()]
        pivot = tableau[row] / tableau[row, column]
        tableau -= np.outer(tableau[:, column], pivot)
        tableau[row], basis[row] = pivot, column
    raise TooLarge
