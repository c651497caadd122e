"""A lot-sizing problem's fields, validated."""

import hashlib
import math
from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from deap_alloc.core.fields import frozen, is_list, unwrapped
from deap_alloc.core.labels import Axis, names_in
from deap_alloc.core.model import FUNCTIONS, Given
from deap_alloc.errors import InputError
from deap_alloc.problems.production.axes import kept_names, named_axis
from deap_alloc.problems.production.data import ProductionData
from deap_alloc.problems.production.resources import parts_of, stated
from deap_alloc.problems.production.rounding import MOST_BATCHES, Batches, slack

from .fields import DECLARED, KEYS, RULES
from .plant import Plant

MOST_QUANTITIES = 30_000_000  # A run takes some hundreds of bytes for each.
# Other fields enter a fingerprint only if they are given, so that older checkpoints still match their problems.
_HASHED = DECLARED.keys() - {"rate", "price", *(name for rule in RULES for name in rule.fields)}


class LotSizingData(ProductionData):
    """The fields of a lot-sizing problem. The recount, the search and the views build on this."""

    KEYS = (*KEYS, *FUNCTIONS)
    _DECLARED, _RULES = DECLARED, RULES
    _PLAN_SHAPE = "a quantity for each product, machine and period, nested in that order"
    periods: list[str]
    holding_cost: np.ndarray
    initial_stock: np.ndarray
    backlog_cost: np.ndarray
    shortage_cost: np.ndarray
    min_stock: np.ndarray
    min_stock_cost: np.ndarray
    max_stock: np.ndarray
    price: np.ndarray | None
    fixed: np.ndarray  # the quantities of the first periods, if they are frozen

    def _load(self, given: Given) -> Given:
        self._refuse_gaps_and_rivals(given)
        self._axes = _axes(given)
        if math.prod(self.shape) > MOST_QUANTITIES:
            raise InputError(f"{self!r} has more than the limit of {MOST_QUANTITIES:,} quantities to plan")

        values = self._read_fields(given, self._axes)
        if values["demand"].as_given.ndim != 2:
            raise InputError("demand must be a matrix: a row for each product, with an entry for each period")
        arrays = {name: values[name].array(field.default) for name, field in DECLARED.items()}
        vars(self).update({name: array for name, array in arrays.items() if name != "rate"})

        self.maximize = given["price"] is not None
        self.price = arrays["price"] if self.maximize else None

        usage = 1 / arrays["rate"] if given["rate"] is not None else arrays["usage"]
        usage = np.ones(usage.shape) if given["rate"] is None and given["usage"] is None else usage
        cost = np.zeros((1, 1, 1)) if given["cost"] is None else values["cost"].values
        self.cost = np.broadcast_to(cost + 0 * usage[:, :, None], self.shape)
        self.allowed = frozen(~np.isnan(self.cost))
        self.usage = frozen(np.nan_to_num(usage))

        cause = "that is too many batches; give a larger batch"
        values["demand"].require(self.demand.cumsum(1) / self.batch[:, None] <= MOST_BATCHES / 2, cause)
        values["min_lot"].require(self.min_lot / self.batch[:, None] <= MOST_BATCHES / 2, cause)
        self.fixed = given.get("fixed", np.zeros((*self.shape[:2], 0)))
        if self.fixed.shape[:2] != self.shape[:2] or self.fixed.shape[2] > self.shape[2]:
            raise InputError("the frozen periods do not fit this change; change the problem first, and freeze it then")
        kept = {name: found.as_given for name, found in values.items() if given[name] is not None}
        return given | kept | self._read_rules(given) | kept_names(self._axes)

    def _restated(self, attributes: Given) -> Given:
        if bool(attributes.pop("maximize", self.maximize)) != self.maximize:
            raise InputError("a lot-sizing problem has a profit to maximise if it has a price, and else only costs")
        return attributes

    @property
    @abstractmethod
    def plant(self) -> Plant:
        """The problem as kernels read it."""

    def __repr__(self) -> str:
        return "<LotSizing of {} products on {} machines in {} periods>".format(*self.shape)

    def _varies(self) -> dict[str, np.ndarray]:
        is_final = np.isnan(self.backlog_cost)[:, None] | (np.arange(len(self.periods)) == len(self.periods) - 1)
        unmet = is_final & ~np.isnan(self.shortage_cost)[:, None]
        return {
            "quantity": self.allowed,
            "stock": np.ones(unmet.shape, bool),
            "unmet": unmet,
            "open": self.allowed.any(0),
        }

    @cached_property
    def stock_slack(self) -> np.ndarray:
        """By product, the rounding error that its stock may have."""
        total = self.demand.sum(1)
        return slack(total, np.minimum(self.batch, np.where(self.demand > 0, self.demand, np.inf).min(1)) / 1000)

    @property
    def segments(self) -> list[tuple[int, int]]:  # type: ignore[override]
        products = self.plant.products
        return list(zip((products["width"] * self.plant.demand.shape[1]).tolist(), products["limit"].tolist()))

    @property
    @abstractmethod
    def places(self) -> np.ndarray:
        """Where each slot of the plant lies in a flat plan."""

    def in_units(self, lots: np.ndarray) -> np.ndarray:
        """Return the quantities of a plan that is counted in batches, slot by slot."""
        batches = np.zeros(self.shape, np.int64)
        batches.ravel()[self.places] = lots
        made = Batches(self.batch[:, None, None], (self.plant.products["limit"] * self.batch).max())(batches)
        made = made.astype(float) if (self.fixed % 1).any() else made
        made[:, :, : self.fixed.shape[2]] = self.fixed
        return made

    def in_batches(self, quantities: np.ndarray) -> np.ndarray:
        """Return the nearest count of batches in each slot."""
        batches = np.rint(quantities.ravel()[self.places] / self.batch[self.plant.slots["product"]])
        return np.clip(batches, 0, MOST_BATCHES).astype(np.int64)

    def fingerprint(self) -> str:
        functions = self.extra_cost is not None, self.constraint is not None
        digest = hashlib.sha256(repr(("lot sizing", self.shape, self.fixed.shape, functions)).encode())
        capacity = self._hashed_capacity(self.demand.sum(axis=1)[:, None] + (self.min_lot + self.batch[:, None]))
        arrays = [capacity if key == "capacity" else getattr(self, key) for key in ("fixed", *sorted(_HASHED))]
        if self.price is not None:
            arrays.append(self.price)
        for array in (*arrays, *self._rule_figures()):
            digest.update((np.nan_to_num(array, nan=math.inf) + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()


def _axes(given: Given) -> dict[str, Axis]:
    """Count and name the products and periods by the demand, and the machines by the first field that shows them."""
    if given["demand"] is None:
        raise InputError("demand is missing")
    products, periods = _length(given["demand"], 0), _length(given["demand"], 1)
    if not products or not periods:
        raise InputError("demand must be a matrix: a row for each product, with an entry for each period")
    parts = parts_of(stated(given["resources"]), timed=True)
    given, declared = given | {part.name: value for part, value in parts}, [*DECLARED.values(), *dict(parts)]
    tables = [(given[field.name], field.axes.index("machine")) for field in declared if "machine" in field.axes]
    tables = [(given["capacity"], 0), *tables, (getattr(given["machines"], "names", given["machines"]), 0)]
    machines = next((count for table, depth in tables if (count := _length(table, depth)) is not None), 1)
    if not machines:
        raise InputError("capacity is empty")
    labels = next(filter(None, (names_in(table, depth, machines) for table, depth in tables[:-1])), None)
    found = {
        "product": (products, names_in(given["demand"], 0, products)),
        "machine": (machines, labels),
        "period": (periods, names_in(given["demand"], 1, periods)),
    }
    return {kind: named_axis(kind, given, declared, *seen) for kind, seen in found.items()}


def _length(table: Any, depth: int) -> int | None:
    """Return how many entries a table has at this depth, or None if it is not so deep."""
    table = unwrapped(table)
    if not is_list(table):
        return None
    return len(table) if not depth else _length(table[0], depth - 1) if len(table) else None
