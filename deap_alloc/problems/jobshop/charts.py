"""The Gantt chart with the resources' loads, and the jobs beside their due times."""

import math
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from deap_alloc.output.charts import (
    AS_TYPED,
    BAR,
    BLUE,
    COLOURS,
    FAINT,
    HATCHED,
    INK,
    MOST_ROWS,
    MUTED,
    NAVY,
    PALE,
    RED,
    SMALL,
    Style,
    boxes,
    dress,
    figure_text,
    height,
    key,
    label_x,
    name_rows,
    points_across,
)
from deap_alloc.support.wording import clipped, figure, number, width

from .availability import NEVER, Availability, Calendar
from .check import Recount, Span
from .clock import Clock
from .data import ShopData
from .rules import merged

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LABEL = 7.5  # points
MOST_IN_KEY = 12  # jobs
MOST_COLOURED = 120  # jobs; more would be thinner than a line
OFF, LATE, SPARE = "#e6e9ed", "#e48f80", "#b9dfbf"
NO_MACHINE = "No machine"
MOST_LANES, LEAST_LANES = 24, 5  # Steps with no machine get the rows that machines leave of the one, or the other.
MOST_RESOURCE_ROWS = 24  # The fullest resources are drawn.
MOST_TICKS = 9
TICK_HOURS = (1 / 60, 1 / 12, 0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, *(168 * 2**power for power in range(12)))
CROWDED = 25  # operations on a machine; from there on, the page has close-ups too
ACROSS = 15  # mean durations in a close-up
MOST_CLOSE_UPS, MOST_CLOSE_ROWS = 7, 180  # Those and their machines together take about two seconds to draw.

Bar = tuple[int, float, float, int]  # a row, a start, an end and a job
Pieces = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # rows, starts, lengths and jobs


class Window(NamedTuple):
    start: float
    end: float

    @property
    def length(self) -> float:
        return self.end - self.start


class Layout:
    """The chart's rows: the machines, lanes for the steps with none, and then the resources."""

    def __init__(self, availability: Availability) -> None:
        self.availability, self.recount, problem = availability, availability.recount, availability.recount.problem
        spans, count = [span for job in self.recount.jobs for span in job], len(problem.machines)
        self.rows = {span: span.machine for span in spans if span.machine is not None}
        ends: list[float] = []  # of each lane. Once there is no room for more, steps overlap.
        for span in sorted((span for span in spans if span.machine is None), key=lambda span: span[:2]):
            if min(ends, default=math.inf) > span.start and len(ends) < max(LEAST_LANES, MOST_LANES - count):
                ends.append(span.start)
            lane = next((at for at, end in enumerate(ends) if end <= span.start), ends.index(min(ends)))
            self.rows[span], ends[lane] = count + lane, max(ends[lane], span.end)
        self.lanes, self.unit = len(ends), max(1, count / MOST_ROWS)  # The unit is a height with room for a name.
        profiles = {at: each for at, each in availability.profiles.items() if each.load}
        self.resources: dict[int, int] = {}  # the rows that each takes: a pool has two
        for resource in sorted(profiles, key=lambda at: -profiles[at].share):
            if sum(self.resources.values()) < MOST_RESOURCE_ROWS:
                self.resources[resource] = 2 if profiles[resource].capacity.max() > 1 else 1
        self.left_out = len(profiles) - len(self.resources)

    @property
    def bottom(self) -> float:
        """Where the rows of operations end."""
        return len(self.recount.problem.machines) + self.lanes - 0.5

    @property
    def depth(self) -> float:
        """The height of all rows, in units."""
        return (self.bottom + 0.5) / self.unit + sum(self.resources.values()) + bool(self.resources)

    @property
    def inches(self) -> float:
        return height(round(self.depth)) + 0.6 + 0.11 * max(0, self.depth - MOST_ROWS)


def gantt(layout: Layout, ax: "Axes", window: Window | None = None) -> None:
    """Draw each operation in its job's colour, with the job's name where it fits. Among many, only lateness is told."""
    recount = layout.recount
    problem, shown = recount.problem, window or Window(0, recount.makespan or 1.0)
    dress(ax, "Schedule" if window is None else f"From {when(problem, window.start)} to {when(problem, window.end)}")
    names: dict[float, str] = {row: clipped(name, 26) for row, name in enumerate(problem.machines)}
    names = dict(list(names.items())[:: math.ceil(layout.unit)])
    if layout.lanes:
        names[len(problem.machines)] = NO_MACHINE
    legend = _calendars(list(enumerate(layout.availability.machines)), shown, ax)
    spans = [span for span in layout.rows if span.start <= shown.end and span.end >= shown.start]
    stints = {span: list(recount.working(span)) for span in spans}
    work = _within(sorted((layout.rows[span], *each, span.job) for span in spans for each in stints[span]), shown)
    rows, starts, lengths, jobs = work
    is_late = np.array(recount.late)[jobs] > 0
    if window or len(problem.jobs) <= MOST_COLOURED:
        boxes(ax, rows, starts, lengths, np.array(COLOURS)[jobs % len(COLOURS)], outlined=True)
        ax.hlines(rows[is_late] + 0.38, starts[is_late], (starts + lengths)[is_late], RED, linewidth=1.6)
        legend |= {"Late job": RED} if is_late.any() else {}
        _join_stints(layout, stints, shown, ax)
    else:
        for label, colour, kept in (("Busy", PALE, ~is_late), ("Late job", LATE, is_late)):
            if kept.any():
                spells = _spells(rows[kept], starts[kept], (starts + lengths)[kept], shown.end)
                boxes(ax, *spells, colour, outlined=False)
                legend[label] = colour
    changes = [span._replace(start=each.start, end=each.end, needs=()) for span, each in recount.changeovers.items()]
    bars = [(one.machine or 0, *each, 0) for one in changes if one.start < one.end for each in recount.working(one)]
    rows, begins, widths, _ = _within(bars, shown)
    if len(rows):
        ax.hlines(rows, begins, begins + widths, NAVY, linewidth=2.2, rasterized=len(rows) > 2500)
        legend["Changeover"] = NAVY
    if layout.resources:
        _resources(layout, shown, ax, names, legend)
    ax.set_yticks(list(names), list(names.values()), color=INK, fontsize=SMALL if layout.depth <= 30 else 7, **AS_TYPED)
    ax.set_ylim(layout.depth * layout.unit - 0.5, -0.5)
    key(ax, legend, hatched="Down")
    _name_jobs(recount, work, shown.length, ax)
    if window is None:
        ax.axvline(shown.end, color=INK, linewidth=0.8, clip_on=False)
    _time_axis(recount, shown, ax)


def _join_stints(layout: Layout, stints: dict[Span, list[tuple[float, float]]], shown: Window, ax: "Axes") -> None:
    """Draw a dotted line through each pause of an operation."""
    pauses = [(layout.rows[span], one[1], other[0], 0) for span in stints for one, other in pairwise(stints[span])]
    rows, starts, lengths, _ = _within(pauses, shown)
    if len(rows):
        ax.hlines(rows, starts, starts + lengths, MUTED, linewidth=0.8, linestyles="dotted")


def _resources(layout: Layout, shown: Window, ax: "Axes", names: dict[float, str], legend: dict[str, str]) -> None:
    """Draw what is in use of each resource, over what there is of it, and add to the rows' names and the legend."""
    availability, unit, count = layout.availability, layout.unit, len(layout.resources)
    title = f"The {count} fullest of {count + layout.left_out} resources" if layout.left_out else "Resources"
    place: Style = {"transform": ax.get_yaxis_transform(), "va": "center", "color": INK, "fontsize": LABEL}
    ax.text(0, layout.bottom + 0.6 * unit, f"{title}: blue is in use, and green is spare", **place)
    top = layout.bottom + unit
    for resource, rows in sorted(layout.resources.items()):
        times, used, capacity = availability.profiles[resource]
        kept = slice(max(0, int(times.searchsorted(shown.start)) - 1), times.searchsorted(shown.end) + 1)
        middle, tall, most = top + rows * unit / 2, (rows - 1 + BAR) * unit, capacity.max()
        legend |= _calendars([(middle, availability.resources[resource])], shown, ax, tall)
        for counts, colour in ((capacity, SPARE), (used, BLUE)):
            base, is_dense = middle + tall / 2, len(times[kept]) > 500
            style: Style = {"step": "post", "color": colour, "linewidth": 0, "rasterized": is_dense}
            ax.fill_between(times[kept], base, base - tall * counts[kept] / most, **style)
        name = clipped(availability.recount.problem.pools[resource].name, 26)
        names[middle], top = name if most == 1 else f"{name}\nup to {number(most)}", top + rows * unit


def close_ups(recount: Recount) -> list[Window]:
    """Return the first stretches of a crowded schedule, each short enough to name its jobs. Nights are left out."""
    spans = [span for queue in recount.queues.values() for span in queue]
    if len(spans) < CROWDED * len(recount.queues) or len(recount.problem.machines) > MOST_ROWS or not spans:
        return []
    since = recount.problem.freeze.until if recount.problem.freeze else 0
    reach, found = ACROSS * float(np.mean([span.duration for span in spans])), list[Window]()
    for start, end in merged((max(since, start), end) for span in spans for start, end in recount.working(span)):
        if found and end - found[-1].start <= reach:
            found[-1] = found[-1]._replace(end=end)
        else:
            edges = np.linspace(start, end, math.ceil((end - start) / reach) + 1).tolist()
            found += map(Window, edges, edges[1:])
    rows = len(recount.problem.machines) + min(MOST_RESOURCE_ROWS, len(recount.stints))
    return found[: min(MOST_CLOSE_UPS, MOST_CLOSE_ROWS // rows)]


def due_dates(recount: Recount, ax: "Axes") -> None:
    """Draw each job from its first start to its end, in order of due times, and in red past its own."""
    problem, span = recount.problem, recount.makespan or 1.0
    jobs = np.argsort(problem.due, kind="stable")[: np.count_nonzero(np.isfinite(problem.due))]
    ends, due, rows = np.array(recount.ends)[jobs], problem.due[jobs], np.arange(len(jobs))
    starts = np.array([recount.jobs[job][0].start if recount.jobs[job] else end for job, end in zip(jobs, ends)])
    dress(ax, "Due dates")
    name_rows(ax, [problem.jobs[job] for job in jobs])
    since, is_late = np.maximum(0, due), np.array(recount.late)[jobs] > 0
    boxes(ax, rows, starts, ends - starts, PALE, outlined=False)
    boxes(ax, rows[is_late], since[is_late], (ends - since)[is_late], LATE, outlined=False)
    ax.vlines(since, rows - 0.5, rows + 0.5, INK, linewidth=1.3)
    key(ax, {"In the shop": PALE, "Due": INK} | ({"Late": LATE} if is_late.any() else {}))
    _time_axis(recount, Window(0, max(span, min(due.max(), 1.5 * span)) * 1.01), ax)


def _calendars(rows: Sequence[tuple[float, Calendar]], shown: Window, ax: "Axes", tall: float = BAR) -> dict[str, str]:
    """Shade time off, and hatch the stops."""
    legend = {}
    for at, (label, colour) in enumerate((("Time off", OFF), ("Down", INK))):
        spans = np.clip(np.concatenate([NEVER, *(each[at] for _, each in rows)]), *shown).reshape(-1, 2)
        places = np.repeat([row for row, _ in rows], [len(each[at]) // 2 for _, each in rows])
        if (kept := spans[:, 0] < spans[:, 1]).any():
            starts, ends = spans[kept].T
            drawn = boxes(ax, places[kept], starts, ends - starts, colour, outlined=False, tall=tall)
            if label == "Down":
                drawn.set(**HATCHED)
            legend[label] = colour
    return legend


def _within(bars: list[Bar], shown: Window) -> Pieces:
    table = np.reshape([bar for bar in bars if bar[1] <= shown.end and bar[2] >= shown.start], (-1, 4))
    starts, ends = np.clip(table[:, 1:3], *shown).T
    return table[:, 0].astype(int), starts, ends - starts, table[:, 3].astype(int)


def _name_jobs(recount: Recount, work: Pieces, span: float, ax: "Axes") -> None:
    from matplotlib.legend import Legend
    from matplotlib.patches import Patch

    problem, (machines, starts, lengths, jobs) = recount.problem, work
    names = [clipped(name, 24) for name in problem.jobs]
    room = lengths / span * points_across(ax) / (0.6 * LABEL)  # in letters
    fits = (room >= np.array(list(map(width, names)))[jobs]) & (len(problem.machines) <= MOST_ROWS)
    fits[:-1] &= (np.diff(machines) > 0) | (np.diff(starts) > lengths[:-1] - 1e-9 * span)  # not under the next
    for at in np.flatnonzero(fits):
        middle = starts[at] + lengths[at] / 2, machines[at]
        ax.text(
            *middle,
            names[jobs[at]],
            ha="center",
            va="center_baseline",
            fontsize=LABEL,
            color=INK,
            in_layout=False,
            **AS_TYPED,
        )
    if len(names) <= MOST_IN_KEY and not fits[lengths > 0].all():
        place: Style = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False, "handlelength": 0.9}
        patches = [Patch(color=colour) for colour in COLOURS[: len(names)]]
        legend = Legend(ax, patches, ["-"] * len(names), fontsize=LABEL, **place)
        ax.add_artist(legend).set_clip_on(False)
        for text, name in zip(legend.get_texts(), names):  # A legend would drop a name that begins with `_`.
            text.set(text=name, color=INK, **AS_TYPED)


def _time_axis(recount: Recount, shown: Window, ax: "Axes") -> None:
    problem = recount.problem
    if problem.clock and (ticks := _dates(problem.clock, shown)):
        ax.set_xticks(list(ticks), list(ticks.values()))
    else:
        ax.xaxis.set_major_formatter(figure_text)
        label_x(ax, f"Time ({problem.time_unit})" if problem.time_unit else "Time")
    if problem.freeze and shown.start < problem.freeze.until < shown.end:
        ax.axvline(problem.freeze.until, color=INK, linewidth=1, linestyle=(0, (4, 2)))
        above: Style = {"xycoords": ("data", "axes fraction"), "ha": "right", "va": "bottom"}
        ax.annotate("frozen ", (problem.freeze.until, 1), color=MUTED, fontsize=LABEL, **above)
    ax.set_xlim(*shown)
    ax.grid(axis="x", color=FAINT)


def _dates(clock: Clock, shown: Window) -> dict[float, str]:
    """Return ticks at round hours, midnights or Mondays."""
    start, end = map(clock.moment, shown)
    hours = (end - start) / timedelta(hours=1)
    if (step := next((step for step in TICK_HOURS if hours / step <= MOST_TICKS), None)) is None:
        return {}
    monday = datetime.combine(start.date(), time()) - timedelta(start.weekday())
    first = -((monday - start) // timedelta(hours=step))
    moments = (monday + timedelta(hours=step) * count for count in range(first, first + MOST_TICKS + 1))
    form = "%H:%M\n%a %d %b" if step < 24 else "%a\n%d %b" if step < 168 else "%d %b\n%Y"
    return {clock.time(moment): moment.strftime(form) for moment in moments if moment <= end}


def when(problem: ShopData, time: float) -> str:
    return f"{problem.clock.moment(time):%a %d %b %H:%M}" if problem.clock else figure(time, 3)


def _spells(
    machines: np.ndarray, starts: np.ndarray, ends: np.ndarray, span: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Join operations that follow without a pause. Return each spell's machine, start and length."""
    first = np.flatnonzero(np.r_[True, (np.diff(machines) > 0) | (starts[1:] - ends[:-1] > 1e-9 * span)])
    return machines[first], starts[first], np.maximum.reduceat(ends, first) - starts[first]
