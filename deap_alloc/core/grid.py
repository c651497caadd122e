"""A chromosome as a table of parts, with whatever a kind of problem knows of them. Black-box kernels read this.

A segment's genes cut its total into parts. A row holds one segment's parts, and a column those that have the same place
in their segments: for an allocation, a product and a machine.
"""

from typing import NamedTuple

import numpy as np

from deap_alloc.chromosome import Layout
from deap_alloc.support.compiled import records

# A part is 0, or from `least` to `most`. It has a cost, and puts a load on its column.
PART = records(f8="cost usage setup_cost setup_usage", i8="least most")
# The parts of a row add up to `total`, each 1 being a `batch` of the user's units. The `last` has no gene after it.
ROW = records(f8="batch", i8="total max_lots last")
# A load above `capacity` is overtime, and none may pass `limit`. At `full` the column counts as full, and 1 of load is
# `unit` of the user's. `counts` is 0 for a column of what is left over, which is no machine.
COLUMN = records(f8="capacity limit overtime_cost open_cost unit full", i8="counts")
# What a row adds up to as far as a part, less `origin`, is a level, such as a stock. It is measured in `step`s, and
# means nothing if that is 0. Each 1 of it costs `holding`, or below 0 `late`: infinity if it must not be below 0.
LEVEL = records(f8="origin step holding late")
# A part takes `usage` times its size from the pool `row`, and `setup_usage` unless it is 0. Its `place` counts flat.
TAKE = records(f8="usage setup_usage", i4="row place")


class Pools(NamedTuple):
    """Further limits, each on the sum of what some parts take. A take below 0 gives."""

    takes: np.ndarray  # by place
    starts: np.ndarray  # where each place's takes begin, and then their number
    limits: np.ndarray


class Grid(NamedTuple):
    parts: np.ndarray  # by row and column
    rows: np.ndarray
    columns: np.ndarray
    levels: np.ndarray  # by row and column, or empty
    has_gene: np.ndarray  # by row and column: whether a gene follows the part
    pools: Pools
    money: float  # what a cost of 1 is to the user


class Slopes(NamedTuple):
    """The surrogates made linear at one plan. The first axis has the objective, and then each rule."""

    costs: np.ndarray  # of 1 more in each part
    setups: np.ndarray  # of each part that is not 0
    openings: np.ndarray  # of each column in use
    excess: np.ndarray  # by rule: its value at the plan


def blank_grid(totals: np.ndarray, has_gene: np.ndarray, last: np.ndarray) -> Grid:
    """Return a grid with no cost, rule or level."""
    (height, width), exists = has_gene.shape, has_gene | (np.arange(has_gene.shape[1]) == last[:, None])
    parts, rows, columns = np.zeros((height, width), PART), np.zeros(height, ROW), np.zeros(width, COLUMN)
    parts["usage"], parts["least"], parts["most"] = 1, exists, exists * totals[:, None]
    rows["batch"], rows["total"], rows["max_lots"], rows["last"] = 1, totals, width, last
    columns["capacity"], columns["limit"], columns["unit"], columns["counts"] = np.inf, np.inf, 1, 1
    columns["full"] = 2 * (exists * (totals / exists.sum(1))[:, None]).sum(0)
    pools = Pools(np.zeros(0, TAKE), np.zeros(parts.size + 1, np.int64), np.zeros(0))
    return Grid(parts, rows, columns, np.zeros((0, 0), LEVEL), has_gene, pools, 1.0)


def plain_grid(layout: Layout, span: float = np.inf) -> Grid:
    """Return the grid of any chromosome. Each gene is a level, which mostly stays below `span`."""
    lengths = np.diff(layout.starts)
    has_gene = np.arange(lengths.max(initial=0) + 1) < lengths[:, None]
    levels = np.zeros(has_gene.shape, LEVEL)
    levels["step"] = has_gene * np.minimum(span, layout.limits[:, None]) / 3
    return blank_grid(layout.limits, has_gene, lengths)._replace(levels=levels)
