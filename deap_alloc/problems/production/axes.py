"""Names the products, machines and periods of a problem, and keeps the names for the next time that it is loaded."""

from collections.abc import Iterable, Mapping

from deap_alloc.core.fields import Field, names
from deap_alloc.core.labels import Axis, axis_of, labels_of
from deap_alloc.core.model import Given


def named_axis(kind: str, given: Given, declared: Iterable[Field], count: int, labels: list[str] | None) -> Axis:
    """Name the products, say: as given, or else by these labels, or else by number."""
    own = given[f"{kind}s"]
    chosen = names(f"{kind}s", labels if own is None else own, count, _prefix(kind))
    tables = [labels_of(given[field.name], field.axes.index(kind)) for field in declared if kind in field.axes]
    return axis_of(kind, chosen, own, tables)


def kept_names(axes: Mapping[str, Axis]) -> Given:
    """Return the fields of names. Mere numbers are left out, so that a change may bring another count."""
    return {
        f"{kind}s": axis if axis.labels or axis.names != names("", None, len(axis.names), _prefix(kind)) else None
        for kind, axis in axes.items()
    }


def _prefix(kind: str) -> str:
    return "T" if kind == "period" else kind[0].upper()
