"""Shows a result: on a terminal, as plots, and as a page.

Each plot draws on the matplotlib axes that it is given, or on new ones, and returns them.
"""

from typing import TYPE_CHECKING

from ..errors import InputError
from ..result import Result
from .kinds import view_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["plot_allocation", "plot_convergence", "plot_gantt", "plot_loads"]


def plot_loads(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Draw how full each machine is."""
    return _plot("loads", result, ax)


def plot_allocation(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Draw what is made where."""
    return _plot("allocation", result, ax)


def plot_gantt(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Draw a schedule, a row for each machine."""
    return _plot("gantt", result, ax)


def plot_convergence(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Draw the best objective by generation, and the bound."""
    return _plot("convergence", result, ax)


def _plot(name: str, result: Result, ax: "Axes | None") -> "Axes":
    charts = view_of(result).charts()
    if name not in charts:
        raise InputError(f"this result has no {name} plot; it has {', '.join(charts) or 'no plan'}")
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(8, charts[name].inches), layout="constrained")
    charts[name].draw(ax)
    return ax
