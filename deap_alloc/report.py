"""Plots of a result. Each draws on the matplotlib axes that it is given, or on new ones."""

from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Literal

from deap.tools import sortNondominated

from .chromosome import Chromosome, is_legal
from .core.result import Result
from .errors import InputError
from .experiments import Experiment
from .output.charts import AS_TYPED, BLUE, FAINT, MUTED, PALE, curves, dress, figure_text
from .problems.registry import kind_of
from .support.wording import clipped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["plot_allocation", "plot_convergence", "plot_experiment", "plot_front", "plot_gantt", "plot_loads"]


def plot_loads(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Draw how full each machine is.

    Args:
        result: An allocation or a schedule, from `solve`.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    return _plot("loads", result, ax)


def plot_allocation(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Draw what is made where: a matrix for a small plant, and each machine's lots for a large one.

    Args:
        result: An allocation, from `solve`.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    return _plot("allocation", result, ax)


def plot_gantt(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Draw a Gantt chart, with a row for each machine.

    Args:
        result: A schedule, from `solve`.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    return _plot("gantt", result, ax)


def plot_convergence(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Draw the best objective by generation, and the bound.

    Args:
        result: A plan of any kind, from `solve`.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    return _plot("convergence", result, ax)


def _plot(name: str, result: Result, ax: "Axes | None") -> "Axes":
    charts = kind_of(result.problem).view(result).charts()
    if name not in charts:
        raise InputError(f"this result has no {name} plot; it has {', '.join(charts) or 'no plan'}")
    ax = ax or _new_axes(charts[name].inches)
    charts[name].draw(ax)
    return ax


def plot_front(
    individuals: Iterable[Chromosome], labels: Sequence[str] = ("Objective 1", "Objective 2"), ax: "Axes | None" = None
) -> "Axes":
    """Draw the trade-off between the first two objectives: the Pareto front as steps, and the rest as pale dots.

    Args:
        individuals: Evaluated individuals, such as a population or a `ParetoFront`. Illegal ones are left out.
        labels: The names of the two objectives.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    legal = list(filter(is_legal, individuals))
    if not legal or len(legal[0].fitness.values) < 2:
        raise InputError("a front needs legal individuals with two objectives or more")
    best = sortNondominated(legal, len(legal), first_front_only=True)[0]
    ax = ax or _new_axes(4.5)
    dress(ax, "Pareto front")
    ax.plot(*zip(*(one.fitness.values[:2] for one in legal)), ".", color=PALE)
    steps: Literal["post", "pre"] = "post" if best[0].fitness.weights[0] < 0 else "pre"
    ax.step(*zip(*sorted(one.fitness.values[:2] for one in best)), "o-", where=steps, color=BLUE, markersize=4)
    ax.grid(color=FAINT)
    ax.xaxis.set_major_formatter(figure_text)
    ax.yaxis.set_major_formatter(figure_text)
    ax.set_xlabel(labels[0], color=MUTED, **AS_TYPED)
    ax.set_ylabel(labels[1], color=MUTED, **AS_TYPED)
    return ax


def plot_experiment(experiment: Experiment, ax: "Axes | None" = None) -> "Axes":
    """Draw each variant's mean best objective by calls, with its 95% interval as a band.

    Args:
        experiment: What `experiment` returned.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.
    """
    if not isinstance(experiment, Experiment):
        raise InputError(f"this plot needs what `experiment` returns, not a {type(experiment).__name__}")
    if not any(variant.plans for variant in experiment.values()):
        raise InputError("no run of this experiment found a plan, so there is nothing to plot")
    lines = []
    for name, variant in experiment.items():
        runs = variant.results
        remark = f" ({variant.plans} of {len(runs)} runs found a plan)" if variant.plans < len(runs) else ""
        lines.append((clipped(name, 40) + remark, variant.curve))
    ax = ax or _new_axes(4.5)
    curves(lines, kind_of(runs[0].problem).view.measure_of(runs[0].problem), ax)
    return ax


def _new_axes(inches: float) -> "Axes":
    import_module("deap_alloc.output.backend")
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(8, inches), layout="constrained")[1]
