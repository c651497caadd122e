"""Plots as the bytes of a picture file. No window opens, and pyplot's state is left alone."""

import io
import threading
import warnings
from collections.abc import Sequence

from . import backend  # noqa: F401

# isort: split
import matplotlib.style
from matplotlib.backends import backend_agg, backend_svg  # noqa: F401 (loaded before the search, not after Ctrl-C)
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from .charts import INK, MARGINS
from .view import Chart

INCHES_WIDE = 8.6

# An SVG keeps its text as text, so the viewer's own fonts show any alphabet.
STYLE = {"svg.fonttype": "none", "svg.hashsalt": "deap-alloc", "savefig.dpi": 140}
NO_METADATA = {"png": {"Software": None}, "svg": dict.fromkeys(("Creator", "Date", "Format", "Type"))}

_drawing = threading.Lock()  # Settings and filters are global: two pictures at once would restore each other's.


def picture(charts: Sequence[Chart], kind: str, title: str = "", padding: float = 0.13) -> bytes:
    """Return charts one above the other, as `png` or `svg`."""
    plots, file = [chart.inches - MARGINS for chart in charts], io.BytesIO()
    size = INCHES_WIDE, sum(chart.inches + padding for chart in charts) + 0.5 * bool(title)
    with _drawing, matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(size, layout=ConstrainedLayoutEngine(h_pad=padding, w_pad=padding))
        if title:
            figure.suptitle(title, x=padding / INCHES_WIDE, ha="left", fontsize=13, fontweight="bold", color=INK)
        for chart, ax in zip(charts, figure.subplots(len(charts), height_ratios=plots, squeeze=False)[:, 0]):
            chart.draw(ax)
        figure.savefig(file, format=kind, metadata=NO_METADATA[kind])
    return file.getvalue()
