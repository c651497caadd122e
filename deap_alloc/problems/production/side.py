"""A production plan beside others."""

import math
from collections import defaultdict
from typing import Any, ClassVar

import numpy as np

from deap_alloc.core.problem import Details
from deap_alloc.errors import InputError
from deap_alloc.io.plans.names import NameIndex
from deap_alloc.io.plans.periods import located
from deap_alloc.output.side import SAME, Figures, Side, known, places_among, share

from .data import SAME_LOT


class ProductionSide(Side):
    KEYS: ClassVar[tuple[str, ...]] = ("products", "machines", "quantities")
    GROUPS: ClassVar = {
        "costs": ("Costs by part", "Part", "money"),
        "service": ("Service", "Figure", ""),
        "unmet": ("Unmet demand", "Product", "quantity"),
        "used": ("Use of capacity", "Machine", ""),
        "resources": ("Use of resources", "Resource", ""),
        "loads": ("Loads", "Machine", "time"),
    }
    UNITS: ClassVar = dict.fromkeys(("demand", "unmet", "closing_stock"), "quantity") | {"met": "demand"}
    item, unit = "lot", "money"

    def load(self) -> None:
        kinds = [kind for kind in ("product", "machine", "period") if f"{kind}s" in self.KEYS]
        self.axes = {kind: self.names(f"{kind}s") for kind in kinds}
        products, machines, *periods = self.axes.values()
        self.quantities, self.demand = (
            self.array("quantities", products, machines, *periods),
            self.array("demand", products, *periods),
        )
        if not np.isfinite(self.quantities).all():
            raise InputError("quantities: a number is missing")
        unmet = _totals(self.array("unmet", products, *periods))
        loads, capacity = (_totals(self.array(key, machines, *periods)) for key in ("loads", "capacity"))
        if not periods and "demand" not in self.keys:  # An allocation makes all that it does not leave unmet.
            self.demand = self.quantities.sum(1) + unmet
        demand = self.demand.sum()
        service = {"demand": known(demand), "unmet": known(unmet.sum()), "met": share(demand - unmet.sum(), demand)}
        if periods:
            stock = self.array("stock", products, *periods)
            service["backlog"] = known(np.maximum(0, -stock).sum())
            service["closing_stock"] = known(np.maximum(0, stock[:, -1]).sum())
        self.groups = {
            "costs": {part: known(cost) for part, cost in (self.keys.get("costs") or {}).items()},
            "service": service | {"lots": int(np.count_nonzero(self.quantities))},
            "unmet": dict(zip(products, map(known, unmet))),
            "used": dict(zip(machines, map(share, loads, capacity))),
            "resources": self._resources(),
            "loads": dict(zip(machines, map(known, loads))),
        }
        self.measure = self._measure()
        self.bottlenecks = self.names("bottlenecks") if self.keys.get("bottlenecks") is not None else None

    def _resources(self) -> Figures:
        totals: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(2))
        for row in self.keys.get("resources") or []:
            totals[str(row["resource"])] += np.array([row["used"], row["limit"]], float)
        return {name: share(*total) for name, total in totals.items()}

    def _measure(self) -> str | None:
        """A profit is the negative of the costs' sum. Under an `evaluate` of the user's, the objective is neither."""
        total = sum(cost or 0 for cost in self.groups["costs"].values())
        if not self.objective or not math.isclose(abs(total), abs(self.objective), rel_tol=1e-6):
            return None
        return "cost" if total * self.objective > 0 else "profit"

    def remarks(self) -> list[str]:
        if "demand" in self.keys or "period" not in self.axes:
            return []
        return [f"The result {self.name} does not hold its demand, which may be another."]

    def contrasts(self, first: "ProductionSide") -> list[str]:
        places, found = self._places(first), super().contrasts(first)
        others = [kind for kind, own in places.items() if sorted(own) != list(range(len(first.axes[kind])))]
        found += [f"other {kind}s" for kind in others if kind != "machine"]
        own, theirs = _common([each for kind, each in places.items() if kind != "machine"])
        if (np.abs(self.demand[own] - first.demand[theirs]) > SAME * np.abs(self.demand[own])).any():
            found.append("another demand")
        return found

    def differences(self, first: "ProductionSide") -> list[Details]:
        """As in a run from the first plan, a lot of this plan's products and machines counts in any shared period."""
        places = self._places(first)
        own, theirs = _common(list(places.values()))
        old, gone = np.zeros(self.quantities.shape), first.quantities.copy()
        old[own], gone[theirs] = first.quantities[theirs], 0
        is_covered = np.array(places.get("period", 0)) >= 0
        sizes = np.maximum(self.quantities, old)
        differs = np.abs(self.quantities - old) > np.minimum(SAME_LOT, SAME_LOT * sizes)
        return [
            *self._rows("quantity", differs & is_covered, old, self.quantities),
            *self._rows("new", differs & ~is_covered, old, self.quantities),
            *first._rows("gone", gone != 0, gone, np.zeros(gone.shape)),
        ]

    def columns(self, rows: list[Details], brief: bool) -> dict[str, list[Any]]:
        keys = {kind.title(): kind for kind in ("period", "product", "machine") if f"{kind}s" in self.KEYS}
        keys |= {"Was": "old_quantity", "Now": "quantity", "Difference": "difference"}
        return {heading: [row[key] for row in rows] for heading, key in keys.items()}

    def _places(self, first: "ProductionSide") -> dict[str, list[int]]:
        places = {kind: places_among(names, first.axes[kind]) for kind, names in self.axes.items()}
        if -1 in places.get("period", ()):  # One export may write a week as its date.
            own, theirs = self.axes["period"], first.axes["period"]
            found = located(theirs, NameIndex("period", own))
            old = {found[name]: at for at, name in enumerate(theirs) if name in found}
            places["period"] = [old.get(at, -1) for at in range(len(own))]
        return places

    def _rows(self, change: str, marked: np.ndarray, old: np.ndarray, new: np.ndarray) -> list[Details]:
        """Return the marked lots, period by period if there are periods."""
        lots = np.argwhere(marked)
        if "period" in self.axes:
            lots = lots[np.argsort(lots[:, 2], kind="stable")]
        where = tuple(lots.T)
        return [
            {kind: names[at] for (kind, names), at in zip(self.axes.items(), lot)}
            | {"change": change, "old_quantity": was, "quantity": now, "difference": known(now - was)}
            for lot, was, now in zip(lots.tolist(), old[where].tolist(), new[where].tolist())
        ]


class PeriodsSide(ProductionSide):
    KEYS = (*ProductionSide.KEYS, "periods")


def _totals(figures: np.ndarray) -> np.ndarray:
    """Add up over the periods, if there are any."""
    return figures.sum(1) if figures.ndim > 1 else figures


def _common(places: list[list[int]]) -> tuple[tuple[np.ndarray, ...], tuple[np.ndarray, ...]]:
    """Return the indices of what two arrays share, given the place in the second of each of the first's names."""
    own = [np.flatnonzero(np.array(each) >= 0) for each in places]
    return np.ix_(*own), np.ix_(*(np.array(each)[at] for each, at in zip(places, own)))
