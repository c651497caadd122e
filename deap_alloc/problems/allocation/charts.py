"""Plots of what is made where: a matrix for a small plant, and each machine's lots for a large one."""

from typing import TYPE_CHECKING

import numpy as np

from deap_alloc.output.charts import (
    AS_TYPED,
    BLUE,
    FAINT,
    INK,
    MOST_ROWS,
    NAVY,
    PALE,
    SMALL,
    Style,
    boxes,
    dress,
    figure_text,
    key,
    label_x,
    name_rows,
    points_across,
)
from deap_alloc.support.wording import clipped, counted

from . import check
from .data import AllocationData

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TITLE = "What to make where"


def missed(problem: AllocationData, quantities: np.ndarray) -> np.ndarray:
    """Return the unmet demand that is a fault. With a profit and no cost of shortage, a demand is only a ceiling."""
    return np.where(problem.maximize & (problem.shortage_cost == 0), 0, check.unmet(problem, quantities))


def matrix(problem: AllocationData, quantities: np.ndarray, ax: "Axes") -> None:
    """Draw a cell for each pair: the quantity, on a bar for its share of the demand."""
    unmet, names = missed(problem, quantities), [clipped(name, 20) for name in problem.machines]
    cells, allowed, colours = quantities, problem.allowed, {"Share of the demand": PALE, "Allowed": FAINT}
    if unmet.any():
        cells, allowed = np.column_stack([cells, unmet]), np.column_stack([allowed, unmet > 0])
        names, colours["Unmet"] = [*names, "Unmet"], "#f0b3a8"
    dress(ax, TITLE)
    rows, columns = np.nonzero(allowed)
    boxes(ax, rows, columns - 0.47, 0.94, FAINT, outlined=False)
    rows, columns = np.nonzero(cells)
    fills = np.where(columns < len(problem.machines), PALE, colours.get("Unmet", PALE))
    whole = np.where(np.isinf(problem.demand), quantities.sum(1), problem.demand)
    boxes(ax, rows, columns - 0.47, 0.94 * cells[rows, columns] / whole[rows], fills, outlined=False)

    texts = [figure_text(value) for value in cells[rows, columns].tolist()]
    points = points_across(ax) / len(names)
    size = min(SMALL, 1.45 * points / max(map(len, texts), default=1))
    for row, column, text in zip(rows.tolist(), columns.tolist(), texts):
        ax.text(column, row, text, ha="center", va="center_baseline", fontsize=size, color=INK)
    slanted: Style = (
        {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if 5.2 * max(map(len, names)) > points else {}
    )
    ax.set_xticks(range(len(names)), names, color=INK, **slanted, **AS_TYPED)
    ax.set_xlim(-0.5, len(names) - 0.5)
    ax.tick_params(axis="x", length=0)
    ax.spines["bottom"].set_visible(False)
    name_rows(ax, problem.products)
    key(ax, colours)


def by_machine(problem: AllocationData, quantities: np.ndarray, opened: np.ndarray, ax: "Axes") -> None:
    """Draw each open machine's lots end to end, coloured by how well it suits the product among those."""
    best = "Most profitable" if problem.maximize else "Cheapest"
    colours = {f"{best} machine": NAVY, "2nd or 3rd": BLUE, "4th or worse": PALE}
    machines = np.sort(opened[np.argsort(-quantities.sum(0)[opened], kind="stable")[:MOST_ROWS]])
    rows, products = np.nonzero(quantities[:, machines].T)
    sizes, costs = quantities[products, machines[rows]], problem.cost[products, machines[rows]]
    better = np.count_nonzero(problem.cost[np.ix_(products, opened)] < costs[:, None], axis=1)
    grades = np.digitize(better, [1, 3])
    order = np.lexsort((-sizes, grades, rows))
    rows, sizes, grades = rows[order], sizes[order].astype(float), grades[order]
    before = sizes.cumsum() - sizes
    counts = np.bincount(rows, minlength=len(machines))

    dress(ax, TITLE)
    fills = np.array(list(colours.values()))[grades]
    boxes(ax, rows, before - before[np.searchsorted(rows, rows)], sizes, fills, outlined=counts.max() <= 120)
    name_rows(ax, [problem.machines[machine] for machine in machines], [counted(count, "lot") for count in counts])
    ax.set_xlim(0, quantities.sum(0).max() or 1)
    ax.xaxis.set_major_formatter(figure_text)
    ax.locator_params(axis="x", nbins=6, integer=bool(quantities.max() >= 1))
    some = f", on the {MOST_ROWS} machines that make most" if len(opened) > MOST_ROWS else ""
    label_x(ax, f"Quantity made{some}; a block is a product")
    key(ax, {label: colour for label, colour in colours.items() if colour in fills})
