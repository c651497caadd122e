"""Plots of a result. Each draws on the matplotlib axes that it is given, or on new ones."""

from typing import TYPE_CHECKING

from .core.result import Result
from .errors import InputError
from .problems.registry import kind_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["plot_allocation", "plot_convergence", "plot_gantt", "plot_loads"]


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
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(8, charts[name].inches), layout="constrained")
    charts[name].draw(ax)
    return ax
