"""The Gantt chart."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from deap_alloc.output.charts import (
    AS_TYPED,
    FAINT,
    INK,
    MOST_ROWS,
    PALE,
    Style,
    boxes,
    dress,
    figure_text,
    key,
    label_x,
    name_rows,
    points_across,
)
from deap_alloc.support.wording import clipped, width

from .data import ShopData

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Light enough for dark text, and far enough apart for neighbours.
COLOURS = (
    *("#8dbbe3", "#f5b971", "#93cf9c", "#ee9c94", "#bda9df", "#e8d972", "#7fd0cf", "#f0add1", "#c9ab8f", "#b7c0c9"),
    *("#5f9bd1", "#e8913f", "#62b273", "#dd7469", "#9c83cc", "#c2b23f", "#4cb0b0", "#d97fb1", "#ab8765", "#8f9ba7"),
)
LABEL = 7.5  # points
MOST_IN_KEY = 12  # jobs
MOST_COLOURED = 120  # jobs; more would be thinner than a line


class Bar(NamedTuple):
    machine: int
    start: float
    duration: float
    job: int
    step: int


def gantt(problem: ShopData, bars: list[Bar], ax: "Axes") -> None:
    """Draw a bar for each operation in its job's colour, with the job's name where it fits."""
    from matplotlib.patches import Patch

    machines, starts, durations, jobs, _ = map(np.array, zip(*bars))
    span = float((starts + durations).max()) or 1.0
    dress(ax, "Schedule")
    if len(problem.jobs) <= MOST_COLOURED:
        boxes(ax, machines, starts, durations, np.array(COLOURS)[jobs % len(COLOURS)], outlined=True)
    else:
        boxes(ax, *_spells(machines, starts, starts + durations, span), PALE, outlined=False)
        key(ax, {"Busy": PALE})
    names = [clipped(name, 24) for name in problem.jobs]
    room = durations / span * points_across(ax) / (0.6 * LABEL)  # in letters
    fits = (room >= np.array(list(map(width, names)))[jobs]) & (len(problem.machines) <= MOST_ROWS)
    for at in np.flatnonzero(fits):
        middle = starts[at] + durations[at] / 2, machines[at]
        ax.text(*middle, names[jobs[at]], ha="center", va="center_baseline", fontsize=LABEL, color=INK, **AS_TYPED)
    name_rows(ax, problem.machines)
    ax.axvline(span, color=INK, linewidth=0.8, clip_on=False)
    ax.set_xlim(0, span)
    ax.xaxis.set_major_formatter(figure_text)
    ax.grid(axis="x", color=FAINT)
    label_x(ax, "Time")
    if len(names) <= MOST_IN_KEY and not fits[durations > 0].all():
        place: Style = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False, "handlelength": 0.9}
        legend = ax.legend(
            [Patch(color=colour) for colour in COLOURS[: len(names)]], ["-"] * len(names), fontsize=LABEL, **place
        )
        for text, name in zip(legend.get_texts(), names):  # A legend would drop a name that begins with `_`.
            text.set(text=name, color=INK, **AS_TYPED)


def _spells(
    machines: np.ndarray, starts: np.ndarray, ends: np.ndarray, span: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Join operations that follow without a pause. Return each spell's machine, start and length."""
    first = np.flatnonzero(np.r_[True, (np.diff(machines) > 0) | (starts[1:] - ends[:-1] > 1e-9 * span)])
    return machines[first], starts[first], np.maximum.reduceat(ends, first) - starts[first]
