"""An allocation's fields, validated."""

import hashlib
import math
from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from deap_alloc.core import fields
from deap_alloc.core.fields import Values
from deap_alloc.core.labels import Axis, names_in
from deap_alloc.core.model import FUNCTIONS, Given
from deap_alloc.errors import InputError
from deap_alloc.problems.production.axes import kept_names, named_axis
from deap_alloc.problems.production.data import ProductionData
from deap_alloc.problems.production.fields import COMMON, RIVALS
from deap_alloc.problems.production.resources import parts_of, stated
from deap_alloc.problems.production.rounding import MOST_BATCHES, Batches, slack, whole_batches

from .ceilings import ceilings
from .fields import DECLARED, KEYS, RULES
from .plant import Plant


class AllocationData(ProductionData):
    """The fields of an allocation. The recount, the search and the views build on this."""

    KEYS = (*KEYS, *FUNCTIONS)
    _DECLARED, _RULES = DECLARED, RULES
    _PLAN_SHAPE = "a row of quantities for each product, with one for each machine"
    open_cost: np.ndarray
    batches: np.ndarray  # by product, the most that are made

    def _load(self, given: Given) -> Given:
        self._refuse_gaps_and_rivals(given)
        if given["cost"] is None and given["profit"] is None:
            raise InputError("cost is missing; give cost or profit")
        if given["demand"] is None and given["profit"] is None:
            raise InputError("demand is missing")
        resources = stated(given["resources"])
        self.maximize = given["profit"] is not None
        money = "profit" if self.maximize else "cost"
        rows, columns = _shape(money, given[money], given["demand"], given["capacity"])
        products = names_in(given["demand"], 0, rows) or names_in(given[money], 0, rows)
        machines = names_in(given["capacity"], 0, columns) or names_in(given[money], 1, columns)
        parts = parts_of(resources)
        tables, declared = given | {part.name: value for part, value in parts}, [*DECLARED.values(), *dict(parts)]
        axes = {
            "product": named_axis("product", tables, declared, rows, products),
            "machine": named_axis("machine", tables, declared, columns, machines),
        }

        values = self._read_fields(given, axes, demand=replace(DECLARED["demand"], unlimited=self.maximize))
        values["max_machines"].require(~(values["max_machines"].values % 1 > 0), "it must be a whole number")
        arrays = {name: values[name].array(field.default) for name, field in DECLARED.items()}
        vars(self).update({name: array for name, array in arrays.items() if name not in RIVALS})
        self.max_machines = values["max_machines"].array(columns)

        usage = 1 / arrays["rate"] if given["rate"] is not None else 1.0 if given["usage"] is None else arrays["usage"]
        self.allowed = fields.frozen(~np.isnan(arrays[money] + usage))
        self.cost = fields.frozen(np.where(self.allowed, -arrays[money] if self.maximize else arrays[money], np.nan))
        self.usage = fields.frozen(np.where(self.allowed, usage, 0))

        kept = {name: found.as_given for name, found in values.items() if given[name] is not None}
        kept |= self._read_rules(given)
        self._count_batches(values["demand"])
        return given | kept | kept_names(self._axes)

    def _count_batches(self, demand: Values) -> None:
        most = self.demand
        if (unlimited := np.isinf(self.demand)).any():
            self.shortage_cost = fields.frozen(np.where(unlimited, 0, self.shortage_cost))
            most = ceilings(self)
        demand.require(most / self.batch <= MOST_BATCHES, "that is too many batches; give a larger batch")
        batches, whole = whole_batches(most, self.batch)
        cause = "it is no whole number of batches; set a batch that divides it, such as 0.5 or 0.01"
        demand.require(whole | ~np.isnan(self.shortage_cost), cause)
        self.batches = fields.frozen(batches)

    def _varies(self) -> dict[str, np.ndarray]:
        may_lack = ~np.isnan(self.shortage_cost) & np.isfinite(self.demand)
        return {"quantity": self.allowed, "unmet": may_lack, "open": self.allowed.any(0)}

    def _restated(self, attributes: Given) -> Given:
        """The attribute `cost` is the negated profit of a problem that is maximised."""
        if "maximize" in attributes:
            return {"profit": -self.cost} if attributes["maximize"] else {"cost": self.cost}
        if self.maximize and attributes.get("cost") is not None:
            axes = Axis("product", self.products), Axis("machine", self.machines)
            return attributes | {"cost": None, "profit": -Values("cost", attributes["cost"], *axes).as_given}
        return attributes

    @property
    @abstractmethod
    def plant(self) -> Plant:
        """The problem as kernels read it."""

    def __repr__(self) -> str:
        return f"<Allocation of {len(self.products)} products to {len(self.machines)} machines>"

    @property
    def segments(self) -> list[tuple[int, int]]:  # type: ignore[override]
        genes = len(self.machines) - bool(np.isnan(self.shortage_cost).all())  # Unmet demand is one more machine.
        return [(genes, limit) for limit in self.batches.tolist()]

    def in_units(self, batches: np.ndarray) -> np.ndarray:
        """Return the quantities of a plan that is counted in batches."""
        return self._batch_sizes(batches[:, : len(self.machines)])

    def _is_whole_plan(self, field: Values) -> bool:
        return field.values.shape == self.shape  # With one machine, a list will do.

    def fingerprint(self) -> str:
        digest = hashlib.sha256(repr((self.cost.shape, self.maximize, self.extra_cost is not None)).encode())
        digest.update(b"constraint" * (self.constraint is not None))
        capacity, keys = self._hashed_capacity(self.demand[:, None]), sorted(COMMON.keys() - {"profit", "rate"})
        arrays = [capacity if key == "capacity" else getattr(self, key) for key in keys]
        # A problem without these has the fingerprint that checkpoints of the first release hold.
        if self.open_cost.any():
            arrays.append(self.open_cost)
        for array in (*arrays, *self._rule_figures()):
            digest.update((np.nan_to_num(array, nan=math.inf) + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()

    @cached_property
    def _batch_sizes(self) -> Batches:
        return Batches(self.batch[:, None], (self.batches * self.batch).max())


def _shape(name: str, matrix: Any, demand: Any, capacity: Any) -> tuple[int, int]:
    """Count products and machines: by demand and capacity where they are lists, else by the matrix."""
    matrix, demand, capacity = map(fields.unwrapped, (matrix, demand, capacity))
    for field, value in (("demand", demand), ("capacity", capacity)):
        if fields.is_list(value) and not len(value):
            raise InputError(f"{field} is empty")
    if not fields.is_list(matrix) and fields.is_list(demand) and fields.is_list(capacity):
        return len(demand), len(capacity)
    if not (fields.is_list(matrix) and len(matrix) and fields.is_list(matrix[0]) and len(matrix[0])):
        raise InputError(
            f"{name} must be a matrix: a row for each product, with an entry for each machine; "
            "or one number, if demand and capacity are lists"
        )
    return len(demand if fields.is_list(demand) else matrix), len(capacity if fields.is_list(capacity) else matrix[0])


def part_batches(problem: AllocationData) -> np.ndarray:
    """Return the part of each demand that is less than a batch, and so can never be made."""
    rest = problem.demand - problem.batches * problem.batch
    return np.where(np.isinf(rest) | (rest < slack(problem.demand, problem.batch) / 2), 0, rest)
