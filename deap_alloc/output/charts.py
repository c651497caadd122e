"""The plots' common look, and those that any kind of problem can have. matplotlib loads only on drawing."""

from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from deap_alloc.core.result import Result
from deap_alloc.support.wording import clipped, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection

INK, MUTED, FAINT = "#1f2933", "#66727f", "#edf0f3"
BLUE, PALE, NAVY, AMBER, RED = "#2f6fad", "#a9c8e4", "#173a5e", "#e9a23b", "#c8452f"
# Light enough for dark text, and far enough apart for neighbours.
COLOURS = (
    *("#8dbbe3", "#f5b971", "#93cf9c", "#ee9c94", "#bda9df", "#e8d972", "#7fd0cf", "#f0add1", "#c9ab8f", "#b7c0c9"),
    *("#5f9bd1", "#e8913f", "#62b273", "#dd7469", "#9c83cc", "#c2b23f", "#4cb0b0", "#d97fb1", "#ab8765", "#8f9ba7"),
)

Style = dict[str, Any]  # keywords of matplotlib's

AS_TYPED: Style = {"parse_math": False, "usetex": False}  # A name such as `$x^{$` is no formula.
HATCHED: Style = {"facecolor": "white", "edgecolor": INK, "hatch": "//////", "linewidth": 0.5}
BAR = 0.76  # of a row's height
MOST_ROWS = 50  # More machines than this cannot each have a name on one page.
WHOLE_LOAD = 1000  # From here on a load is shown without decimals.
SMALL = 8.5  # points
MARGINS = 0.8  # inches of a plot's height, for its title and its lower axis


class Loads(NamedTuple):
    machines: list[str]
    load: np.ndarray
    capacity: np.ndarray
    setups: np.ndarray  # their part of the load
    bottleneck: np.ndarray


def height(rows: int) -> float:
    """Return the inches that a plot of so many named rows needs."""
    return MARGINS + min(0.1 + 0.27 * rows, 1.3 + 0.1 * min(rows, MOST_ROWS))


def figure_text(value: float, _: object = None) -> str:
    return number(round(value, 9), 2, ",")


def load_text(load: float, capacity: float) -> str:
    used, limit = (number(round(each, 9), 0 if load >= WHOLE_LOAD else 2, ",") for each in (load, capacity))
    return f"{used}, no limit" if capacity == np.inf else f"{used} of {limit}"


def dress(ax: "Axes", title: str) -> None:
    ax.set_title(title, loc="left", fontsize=11, fontweight="bold", color=INK, pad=9)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(MUTED)
    ax.tick_params(colors=MUTED, labelsize=SMALL)
    ax.tick_params(axis="y", length=0)
    ax.set_axisbelow(True)


def label_x(ax: "Axes", text: str) -> None:
    ax.set_xlabel(text, color=MUTED, fontsize=SMALL)


def name_rows(ax: "Axes", names: Sequence[str], remarks: Sequence[str] = ()) -> None:
    """Put names down the left side, the first on top, and remarks down the right."""
    rows, size = range(0, len(names), -(-len(names) // MOST_ROWS)), SMALL if len(names) <= 30 else 7
    ax.set_yticks(rows, [clipped(names[row], 26) for row in rows], color=INK, fontsize=size, **AS_TYPED)
    ax.set_ylim(len(names) - 0.5, -0.5)
    beside: Style = {
        "xycoords": ("axes fraction", "data"),
        "xytext": (6, 0),
        "textcoords": "offset points",
        "va": "center",
    }
    for row, remark in enumerate(remarks):
        ax.annotate(remark, (1, row), color=MUTED, fontsize=size, **beside)


def key(ax: "Axes", colours: dict[str, str], hatched: str = "") -> None:
    """Name the colours, on the title's line."""
    from matplotlib.patches import Patch

    if colours:
        styles = {label: HATCHED if label == hatched else {"color": colour} for label, colour in colours.items()}
        handles = [Patch(label=label, **style) for label, style in styles.items()]
        tight: Style = {
            "handlelength": 0.9,
            "handletextpad": 0.4,
            "columnspacing": 1.1,
            "borderaxespad": 0.3,
            "borderpad": 0.2,
        }
        place: Style = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": len(handles)}
        ax.legend(handles=handles, frameon=False, fontsize=SMALL, labelcolor=MUTED, **place, **tight).set_in_layout(
            False
        )


def beside(title: str, names: Sequence[str], series: Mapping[str, Sequence[float]], ax: "Axes") -> None:
    """Draw a group of bars for each name, with one bar from each series."""
    dress(ax, title)
    thickness, colours = BAR / len(series), dict(zip(series, cycle(COLOURS)))
    for at, (label, values) in enumerate(series.items()):
        places = np.arange(len(names)) + (at + 0.5) * thickness - BAR / 2
        ax.barh(places, values, thickness, color=colours[label])
    name_rows(ax, names)
    ax.xaxis.set_major_formatter(figure_text)
    key(ax, {clipped(label, 70 // len(series)): colour for label, colour in colours.items()})
    for text in ax.legend_.get_texts() if ax.legend_ else []:
        text.set(**AS_TYPED)


def loads(data: Loads, whole: str, ax: "Axes", title: str = "Loads") -> None:
    """Draw each machine's load as a share of the whole. Too many to name are sorted, the fullest first."""
    scale = 100 / np.where(data.capacity > 0, data.capacity, np.where(data.load > 0, data.load, 1))  # 0 for no limit
    used, regular = data.load * scale, np.minimum(data.load, data.capacity) * scale
    layers = {  # Each is drawn from 0, over the one before.
        "Overtime": (AMBER, np.where(used > regular + 1e-6, used, 0)),
        "Load": (PALE, regular * ~data.bottleneck),
        "Bottleneck": (BLUE, regular * data.bottleneck),
        "Setups": (NAVY, np.minimum(data.setups * scale, regular)),
    }
    layers = {label: layer for label, layer in layers.items() if layer[1].any()}
    rows, order = np.arange(len(used)), np.argsort(-used, kind="stable")
    dress(ax, title)
    for colour, lengths in [(FAINT, 100.0 * ((data.capacity > 0) & (scale > 0))), *layers.values()]:
        if len(rows) <= MOST_ROWS:
            ax.barh(rows[lengths > 0], lengths[lengths > 0], 0.68, color=colour)
        else:
            ax.stairs(lengths[order], np.arange(len(rows) + 1), orientation="horizontal", fill=True, color=colour)
    if len(rows) <= MOST_ROWS:
        remarks = list(map(load_text, data.load, data.capacity))
        name_rows(ax, data.machines, remarks)
    else:
        ax.set_ylim(len(rows), 0)
        ax.set_ylabel("The fullest first", color=MUTED, fontsize=SMALL)
    ax.axvline(100, color=INK, linewidth=0.8, clip_on=False)
    ax.set_xlim(0, max(100, used.max()))
    ax.xaxis.set_major_formatter("{x:g}%")
    label_x(ax, f"Share of {whole}")
    key(ax, {label: colour for label, (colour, _) in layers.items()})


def convergence(result: Result, measure: str, score: Callable[[float], str], ax: "Axes") -> None:
    """Draw the best objective at the end of each generation."""
    best = dict(result.history)
    last = max(result.generations, 1)
    generations, values = [*best, last], [*best.values(), result.objective or 0]
    dress(ax, "Search")
    ax.step(generations, values, where="post", color=BLUE, linewidth=1.8)
    ax.plot(generations[-2], values[-1], "o", color=BLUE, markersize=5, clip_on=False)
    colours = {f"Best {measure} {score(result.objective or 0)}": BLUE}
    if result.bound is not None:
        ax.axhline(result.bound, color=AMBER, linewidth=1.2, linestyle=(0, (4, 2)), zorder=3)
        ax.plot(last, result.bound, alpha=0)  # so that the margins take it in
        colours[f"Bound {score(round(result.bound, 2) if abs(result.bound) >= 1 else result.bound)}"] = AMBER
    ax.margins(y=0.12)
    ax.set_xlim(0, last)
    ax.locator_params(axis="x", integer=True)
    ax.locator_params(axis="y", nbins=4)
    ax.yaxis.set_major_formatter(figure_text)
    ax.grid(axis="y", color=FAINT)
    label_x(ax, "Generation")
    key(ax, colours)


def curves(lines: Sequence[tuple[str, Sequence[Sequence[float]]]], measure: str, ax: "Axes") -> None:
    """Draw named curves, whose points are the calls, a mean and the ends of its band. The first is the grey one."""
    colours, dashes, handles = (MUTED, BLUE, AMBER, RED, NAVY), ("-", "--", ":", "-."), []
    dress(ax, f"Mean best {measure}")
    for place, (_, points) in enumerate(lines):
        calls, means, lows, highs = np.reshape(points, (-1, 4)).T
        colour, dash = colours[place % len(colours)], dashes[place % len(dashes)]  # Dashes show curves that coincide.
        ax.fill_between(calls, lows, highs, step="post", color=colour, alpha=0.15, linewidth=0)
        end: Style = {"marker": "o", "markersize": 4, "markevery": slice(-1, None)}
        handles += ax.step(calls, means, where="post", color=colour, linestyle=dash, linewidth=1.8, **end)
    ax.set_xlim(left=0)
    ax.locator_params(axis="x", integer=True)
    ax.xaxis.set_major_formatter(figure_text)
    ax.yaxis.set_major_formatter(figure_text)
    ax.grid(axis="y", color=FAINT)
    label_x(ax, "Calls")
    legend = ax.legend(handles, [""] * len(lines), frameon=False, fontsize=SMALL, labelcolor=MUTED, handlelength=3.5)
    for text, (name, _) in zip(legend.get_texts(), lines):  # As a label, a name that starts with _ would be left out.
        text.set(text=name, **AS_TYPED)


def boxes(
    ax: "Axes",
    rows: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray | float,
    colours: np.ndarray | str,
    outlined: bool,
    tall: float = BAR,
) -> "Collection":
    """Draw any number of bars at once."""
    from matplotlib.collections import PolyCollection

    left, right, top, bottom = starts, starts + lengths, rows - tall / 2, rows + tall / 2
    corners: Any = np.array([(left, top), (right, top), (right, bottom), (left, bottom)]).transpose(2, 0, 1)
    style: Style = {"edgecolors": "white", "linewidths": 0.5 * outlined, "antialiased": outlined}
    return ax.add_collection(PolyCollection(corners, facecolors=colours, rasterized=len(rows) > 2500, **style))


def points_across(ax: "Axes") -> float:
    """Return about how wide the axes will be, to tell what text fits."""
    return float(72 * ax.bbox.width / ax.figure.dpi)
