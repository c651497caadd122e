"""Plots over time: a row of bars for each product or machine, and a bar for each period."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from deap_alloc.output import charts
from deap_alloc.output.charts import AS_TYPED, COLOURS, FAINT, INK, NAVY, SMALL, Style
from deap_alloc.support.wording import clipped, width

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS = 24  # More rows than this leave bars too low to compare.
POINTS_A_LETTER = 5.2
BAR, ROW = 0.86, 0.84  # the shares of a period's width and of a row's height that bars may take
LANE, SETUP = 0.96, -1  # the share of a period's width that a running order takes; and a bar that is no lot
KEY_LETTERS = 75  # fit beside a title


class Strips(NamedTuple):
    """Each row has a scale of its own, which its remark gives."""

    title: str
    names: list[str]
    periods: list[str]
    layers: dict[str, tuple[str, np.ndarray]]  # colours, and heights by row and period: each from 0, over those before
    remarks: list[str]
    figures: np.ndarray | None = None  # to write above the bars, if there is room


class Lanes(NamedTuple):
    """The running order: a lane for each machine, in which each period's width stands for its capacity."""

    names: list[str]
    periods: list[str]
    products: list[str]
    bars: list[tuple[int, float, float, int]]  # a lane, a start and a length in periods, and a product or `SETUP`


def height(rows: int) -> float:
    return charts.MARGINS + 0.15 + min(0.46 * rows, 2 + 0.2 * rows)


def strips(data: Strips, ax: "Axes") -> None:
    from matplotlib.collections import PolyCollection

    points = charts.points_across(ax) * 0.8 / len(data.periods)
    texts = _texts(data.figures, points) if len(data.names) <= MOST_ROWS // 2 else {}
    heights = np.array([layer for _, layer in data.layers.values()])
    above, below = np.maximum(0, heights).max((0, 2)), np.maximum(0, -heights).max((0, 2))
    scale = ROW * (0.6 if texts else 1) / np.where(above + below > 0, above + below, 1)
    base = np.arange(len(data.names)) + ROW / 2 - below * scale

    charts.dress(ax, data.title)
    ax.hlines(base, -0.5, len(data.periods) - 0.5, color=charts.MUTED, linewidth=0.4, zorder=3)
    for colour, layer in data.layers.values():
        rows, periods = np.nonzero(layer)
        left, right, foot, head = (
            periods - BAR / 2,
            periods + BAR / 2,
            base[rows],
            base[rows] - (layer * scale[:, None])[rows, periods],
        )
        corners: Any = np.array([(left, foot), (right, foot), (right, head), (left, head)]).transpose(2, 0, 1)
        ax.add_collection(PolyCollection(corners, facecolors=colour, linewidths=0, rasterized=len(rows) > 2500))
    for (row, period), text in texts.items():
        top = base[row] - max(0, heights[:, row, period].max()) * scale[row]
        ax.text(period, top, text, ha="center", va="bottom", fontsize=SMALL - 1, color=INK)
    charts.name_rows(ax, data.names, data.remarks)
    _name_periods(ax, data.periods, points)
    charts.key(ax, {label: colour for label, (colour, layer) in data.layers.items() if layer.any()})


def lanes(data: Lanes, ax: "Axes") -> None:
    points = charts.points_across(ax) * 0.9 / len(data.periods)
    rows, starts, lengths, products = map(np.array, zip(*data.bars))
    made = np.unique(products[products != SETUP]).tolist()
    colours = {product: COLOURS[place % len(COLOURS)] for place, product in enumerate(made)} | {SETUP: NAVY}
    lane, period = np.indices((len(data.names), len(data.periods))).reshape(2, -1)

    charts.dress(ax, "Running order")
    charts.boxes(ax, lane, period - LANE / 2, LANE, FAINT, outlined=False)
    painted = np.array([colours[product] for product in products.tolist()])
    charts.boxes(ax, rows, starts - LANE / 2, lengths, painted, outlined=False)
    style: Style = {"ha": "center", "va": "center", "fontsize": SMALL - 1, "color": INK, **AS_TYPED}
    for row, start, length, product in data.bars:
        if product != SETUP and POINTS_A_LETTER * width(data.products[product]) <= length * points:
            ax.text(start + (length - LANE) / 2, row, data.products[product], **style)
    charts.name_rows(ax, data.names)
    _name_periods(ax, data.periods, points)
    named = {data.products[product]: colours[product] for product in made}
    charts.key(ax, (named if sum(width(name) + 4 for name in named) <= KEY_LETTERS else {}) | {"Setups": NAVY})


def _texts(figures: np.ndarray | None, points: float) -> dict[tuple[int, int], str]:
    if figures is None:
        return {}
    texts = {(row, period): charts.figure_text(figures[row, period]) for row, period in np.argwhere(figures).tolist()}
    return texts if POINTS_A_LETTER * max(map(len, texts.values()), default=0) <= points else {}


def _name_periods(ax: "Axes", periods: Sequence[str], points: float) -> None:
    """Name as many periods as there is room for."""
    names = [clipped(name, 14) for name in periods]
    shown = range(0, len(names), int(np.ceil(POINTS_A_LETTER * (max(map(len, names)) + 1) / points)))
    style: Style = {"color": INK, **AS_TYPED}
    ax.set_xticks(shown, [names[at] for at in shown], **style)
    ax.set_xlim(-0.5, len(names) - 0.5)
    ax.tick_params(axis="x", length=2 * (shown.step > 1))
    ax.spines["bottom"].set_visible(False)
