"""The Gantt chart, and the jobs beside their due times."""

import math
from datetime import datetime, time, timedelta
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from deap_alloc.output.charts import (
    AS_TYPED,
    COLOURS,
    FAINT,
    INK,
    MOST_ROWS,
    MUTED,
    NAVY,
    PALE,
    RED,
    Style,
    boxes,
    dress,
    figure_text,
    key,
    label_x,
    name_rows,
    points_across,
)
from deap_alloc.support.wording import clipped, number, width

from .check import Recount
from .clock import Clock
from .data import ShopData
from .rules import merged

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LABEL = 7.5  # points
MOST_IN_KEY = 12  # jobs
MOST_COLOURED = 120  # jobs; more would be thinner than a line
DOWNTIME, LATE = "#dfe3e8", "#e48f80"
NO_MACHINE = "No machine"
MOST_TICKS = 9
TICK_HOURS = (1 / 60, 1 / 12, 0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, *(168 * 2**power for power in range(12)))
CROWDED = 25  # operations on a machine; from there on, the page has close-ups too
ACROSS = 15  # mean durations in a close-up
MOST_CLOSE_UPS, MOST_CLOSE_ROWS = 7, 180  # Those and their machines together take about two seconds to draw.

Bar = tuple[int, float, float, int]  # a machine, a start, an end and a job
Pieces = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # machines, starts, lengths and jobs


class Window(NamedTuple):
    start: float
    end: float

    @property
    def length(self) -> float:
        return self.end - self.start


def gantt(recount: Recount, ax: "Axes", window: Window | None = None) -> None:
    """Draw each operation in its job's colour, with the job's name where it fits. Among many, only lateness is told."""
    problem, shown = recount.problem, window or Window(0, recount.makespan or 1.0)
    dress(ax, "Schedule" if window is None else f"From {when(problem, window.start)} to {when(problem, window.end)}")
    legend = _downtime(recount, shown, ax)
    last = len(problem.machines)
    bars = sorted(
        (last if one.machine is None else one.machine, one.start, one.end, one.job)
        for job in recount.jobs
        for one in job
    )
    name_rows(ax, [*problem.machines, NO_MACHINE][: max(last, bars[-1][0] + 1)])
    work = _pieces(recount, bars, shown)
    machines, starts, lengths, jobs = work
    is_late = np.array(recount.late)[jobs] > 0
    if window or len(problem.jobs) <= MOST_COLOURED:
        boxes(ax, machines, starts, lengths, np.array(COLOURS)[jobs % len(COLOURS)], outlined=True)
        ax.hlines(machines[is_late] + 0.38, starts[is_late], (starts + lengths)[is_late], RED, linewidth=1.6)
        legend |= {"Late job": RED} if is_late.any() else {}
    else:
        for label, colour, kept in (("Busy", PALE, ~is_late), ("Late job", LATE, is_late)):
            if kept.any():
                spells = _spells(machines[kept], starts[kept], (starts + lengths)[kept], shown.end)
                boxes(ax, *spells, colour, outlined=False)
                legend[label] = colour
    changes = [(one.machine, each.start, each.end, 0) for one, each in recount.changeovers.items() if each.duration]
    rows, begins, widths, _ = _pieces(recount, changes, shown)
    if len(rows):
        ax.hlines(rows, begins, begins + widths, NAVY, linewidth=2.2, rasterized=len(rows) > 2500)
        legend["Changeover"] = NAVY
    key(ax, legend)
    _name_jobs(recount, work, shown.length, ax)
    if window is None:
        ax.axvline(shown.end, color=INK, linewidth=0.8, clip_on=False)
    _time_axis(recount, shown, ax)


def close_ups(recount: Recount) -> list[Window]:
    """Return the first stretches of a crowded schedule, each short enough to name its jobs. Nights are left out."""
    spans = [span for queue in recount.queues.values() for span in queue]
    if len(spans) < CROWDED * len(recount.queues) or len(recount.problem.machines) > MOST_ROWS or not spans:
        return []
    whole, since = Window(0, recount.makespan), recount.problem.freeze.until if recount.problem.freeze else 0
    _, starts, lengths, _ = _pieces(recount, [(one.machine, one.start, one.end, one.job) for one in spans], whole)
    reach, found = ACROSS * float(np.mean([span.duration for span in spans])), list[Window]()
    for start, end in merged(zip(np.maximum(since, starts).tolist(), (starts + lengths).tolist())):
        if found and end - found[-1].start <= reach:
            found[-1] = found[-1]._replace(end=end)
        else:
            edges = np.linspace(start, end, math.ceil((end - start) / reach) + 1).tolist()
            found += map(Window, edges, edges[1:])
    return found[: min(MOST_CLOSE_UPS, MOST_CLOSE_ROWS // len(recount.problem.machines))]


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


def _downtime(recount: Recount, shown: Window, ax: "Axes") -> dict[str, str]:
    down = [(row, *span) for row, spans in enumerate(recount.problem.downtime) for span in spans]
    rows, starts, lengths, _ = _within([(*each, 0) for each in down], shown)
    if not lengths.any():
        return {}
    boxes(ax, rows, starts, lengths, DOWNTIME, outlined=False)
    return {"Down": DOWNTIME}


def _pieces(recount: Recount, spans: list[Bar], shown: Window) -> Pieces:
    """Cut spans where their machines are down."""
    found = []
    for machine, start, end, job in spans:
        for stop, resume in recount.pauses(machine if machine < len(recount.problem.machines) else None, start):
            if stop >= end:
                break
            found += [(machine, start, stop, job)] * (stop > start)
            start = resume
        found.append((machine, start, max(start, end), job))
    return _within(found, shown)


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
    return f"{problem.clock.moment(time):%a %d %b %H:%M}" if problem.clock else number(time)


def _spells(
    machines: np.ndarray, starts: np.ndarray, ends: np.ndarray, span: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Join operations that follow without a pause. Return each spell's machine, start and length."""
    first = np.flatnonzero(np.r_[True, (np.diff(machines) > 0) | (starts[1:] - ends[:-1] > 1e-9 * span)])
    return machines[first], starts[first], np.maximum.reduceat(ends, first) - starts[first]
