"""Gives a table's operations other labels, and repeats them: for each order, say, or each machine."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from deap_alloc.io.cells import Cells
from deap_alloc.io.mapping import OPERATION
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Recut
from deap_alloc.io.tables.figures import Figures


def listings(reading: Reading) -> Iterator[list[Figures]]:
    """Yield for each table of operations the columns that have a cell for each."""
    for table in reading.laid_out:
        if listing := [each for each in reading.offered if each.table is table and OPERATION in each.owners]:
            yield listing


def repeated(listing: list[Figures], rows: np.ndarray, labels: dict[str, Cells]) -> Findings:
    """Make a new operation of each of these rows, with some new labels."""
    whose = {axis: cells.only(rows) for axis, cells in listing[0].owners.items()}
    whose |= {OPERATION: whose[OPERATION].derived([OPERATION], 0), **labels}
    for figures in listing:
        yield Recut(figures, [replace(figures, cells=figures.cells.only(rows), owners=whose)])
