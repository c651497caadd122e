"""The allocation problem as a user states it."""

import hashlib
import math
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .. import fields
from ..chromosome import Genes
from ..errors import InputError
from ..fields import Field
from ..problem import Problem, Search, Verdict
from . import rules
from .diagnosis.facts import facts
from .plant import Plant, batches_of, genes_of, linear_form, make_plant, recount, recount_linear
from .search import AllocationSearch, ExtraCostSearch

MOST_BATCHES = 2**52  # Beyond this a float no longer counts one by one.

KEYS = (
    *("demand", "capacity", "cost", "profit", "usage", "rate", "products", "machines", "setup_cost", "setup_usage"),
    *("min_lot", "batch", "max_machines", "shortage_cost", "overtime_limit", "overtime_cost"),
)


class Allocation(Problem):
    """Split each product's demand over machines, at the least cost or the most profit.

    docs/model.md defines the fields. As attributes they are read-only arrays of their full shape. `cost` is
    the negated profit if `maximize`, and NaN for a forbidden pair; `usage` holds the inverse of any `rate`.
    """

    source: Path | None = None  # the file that it was read from, which no output may overwrite

    def __init__(
        self,
        demand: Any = None,
        capacity: Any = None,
        cost: Any = None,
        *,
        profit: Any = None,
        usage: Any = None,
        rate: Any = None,
        products: Any = None,
        machines: Any = None,
        setup_cost: Any = None,
        setup_usage: Any = None,
        min_lot: Any = None,
        batch: Any = None,
        max_machines: Any = None,
        shortage_cost: Any = None,
        overtime_limit: Any = None,
        overtime_cost: Any = None,
        extra_cost: Callable[[np.ndarray], float] | None = None,
        **unknown: Any,
    ) -> None:
        fields.reject_unknown(unknown, KEYS)
        if (cost is None) == (profit is None):
            raise InputError(
                "cost is missing; give cost or profit" if cost is None else "give cost or profit, not both"
            )
        if usage is not None and rate is not None:
            raise InputError("give usage or rate, not both")
        if extra_cost is not None and not callable(extra_cost):
            raise InputError("extra_cost must be a Python function of the quantities")
        self.maximize, self.extra_cost = profit is not None, extra_cost
        name, matrix = ("profit", profit) if self.maximize else ("cost", cost)
        rows, columns = _shape(name, matrix, demand, capacity)
        if products is None:
            products = fields.labels_of(demand, 0) or _fitting(fields.labels_of(matrix, 0), rows)
        if machines is None:
            machines = fields.labels_of(capacity, 0) or _fitting(fields.labels_of(matrix, 1), columns)
        self.products = fields.names("products", products, rows, "P")
        self.machines = fields.names("machines", machines, columns, "M")
        product, machine = ("product", self.products), ("machine", self.machines)

        sign = -1 if self.maximize else 1
        money = sign * Field(name, matrix, product, machine).null_for(sign * math.inf).array()
        if rate is None:
            usage = Field("usage", 1 if usage is None else usage, product, machine).not_negative().array()
        else:
            rates = Field("rate", rate, product, machine).not_negative().null_for(0)
            usage = 1 / rates.require(~(rates.values < 1 / fields.LARGEST), "it is too small").array()
        self.allowed = _frozen(~np.isnan(money + usage))
        self.cost = _frozen(np.where(self.allowed, money, np.nan))
        self.usage = _frozen(np.where(self.allowed, usage, 0))
        self.setup_cost = Field("setup_cost", setup_cost, product, machine).array(0)
        self.setup_usage = Field("setup_usage", setup_usage, product, machine).not_negative().array(0)
        self.min_lot = Field("min_lot", min_lot, product, machine).not_negative().array(0)

        self.capacity = Field("capacity", capacity, machine).present().not_negative().array()
        self.overtime_limit = Field("overtime_limit", overtime_limit, machine).not_negative().array(0)
        self.overtime_cost = Field("overtime_cost", overtime_cost, machine).not_negative().array(0)

        sizes = Field("batch", batch, product)
        self.batch = sizes.require(~(sizes.values <= 0), "it must be above 0").array(1)
        most = Field("max_machines", max_machines, product).not_negative().null_for(math.inf)
        self.max_machines = most.require(~(most.values % 1 > 0), "it must be a whole number").array(columns)
        self.shortage_cost = Field("shortage_cost", shortage_cost, product).null_for(math.inf).array()
        wanted = Field("demand", demand, product).present().not_negative()
        self.demand = wanted.array()
        wanted.require(self.demand / self.batch <= MOST_BATCHES, "that is too many batches; give a larger batch")
        self.batches, whole = rules.whole_batches(self.demand, self.batch)
        cause = "it is no whole number of batches; set a batch that divides it, such as 0.5 or 0.01"
        wanted.require(whole | ~np.isnan(self.shortage_cost), cause)

    def __repr__(self) -> str:
        return f"<Allocation of {len(self.products)} products to {len(self.machines)} machines>"

    @cached_property
    def plant(self) -> Plant:
        """The problem as kernels read it."""
        return make_plant(self)

    @property
    def segments(self) -> list[tuple[int, int]]:  # type: ignore[override]
        return [(len(self.plant.machines) - 1, limit) for limit in self.batches.tolist()]

    def encode(self, plan: Any) -> Genes:
        """Return the cut points of quantities that meet demand in whole batches. Other rules may be broken."""
        quantities = self.quantities(plan)
        if broken := rules.uncodable(self, quantities):
            raise InputError(f"no chromosome stands for this plan: {broken[0]}")
        made = np.rint(quantities / self.batch[:, None]).astype(np.int64)
        return genes_of(np.column_stack([made, self.batches - made.sum(1)])[:, : len(self.plant.machines)])

    def decode(self, genes: Genes) -> np.ndarray:
        """Return the quantities, products by machines: integers unless a batch is a fraction."""
        return self.in_units(batches_of(genes, self.batches))

    def in_units(self, batches: np.ndarray) -> np.ndarray:
        """Return the quantities of a plan that is counted in batches."""
        times, over = self._batch_ratio
        made = batches[:, : len(self.machines)] * times
        return made if over is None else made / over

    def evaluate(self, genes: Genes) -> tuple[float, float]:
        kernel = recount if self._linear is None else recount_linear  # Kept on `self`, each worker would compile it.
        pairs, products, machines = self._linear or self.plant
        if len(genes) != len(products) * (len(machines) - 1):
            raise ValueError(f"{len(genes)} genes do not fit {self!r}")
        cost, violation = kernel(genes, pairs, products, machines, np.empty(len(machines)))
        if self.extra_cost is not None and not violation:
            cost += rules.extra_cost(self, self.decode(genes))
        return -cost if self.maximize else cost, violation

    def check(self, plan: Any) -> Verdict:
        """Return the objective of any quantities, and a sentence for each rule that they break."""
        quantities = self.quantities(plan)
        return Verdict(rules.objective(self, quantities), rules.broken(self, quantities))

    def quantities(self, plan: Any) -> np.ndarray:
        """Return a plan as a matrix of floats, or say why it is none."""
        field = Field("quantity", plan, ("product", self.products), ("machine", self.machines))
        if field.values.shape != self.cost.shape:
            raise InputError("a plan needs a row of quantities for each product, with one for each machine")
        return field.present().array()

    def describe(self, plan: Any) -> dict[str, Any]:
        quantities = None if plan is None else np.asarray(plan).tolist()
        return {"products": self.products, "machines": self.machines, "quantities": quantities, **facts(self, plan)}

    def fingerprint(self) -> str:
        digest = hashlib.sha256(repr((self.cost.shape, self.maximize, self.extra_cost is not None)).encode())
        for key in sorted(set(KEYS) - {"profit", "rate", "products", "machines"}):
            digest.update((np.nan_to_num(getattr(self, key), nan=math.inf) + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()

    def search(self) -> Search:
        return AllocationSearch(self) if self.extra_cost is None else ExtraCostSearch(self)

    @cached_property
    def _linear(self) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        return linear_form(self.plant)

    @cached_property
    def _batch_ratio(self) -> tuple[np.ndarray, np.ndarray | None]:
        """Each batch as a ratio, since 35 / 100 is 0.35 where 35 * 0.01 is not."""
        batch = self.batch[:, None]
        if (batch % 1 == 0).all() and max(self.demand.max(), batch.max()) < 2**62:
            return batch.astype(np.int64), None
        over = np.where((np.round(batch, 6) == batch) & (batch % 1 > 0), 1e6, 1.0)
        return np.where(over > 1, np.rint(batch * over), batch), over


def _shape(name: str, matrix: Any, demand: Any, capacity: Any) -> tuple[int, int]:
    """Count products and machines: by demand and capacity where they are lists, else by the matrix."""
    matrix, demand, capacity = map(fields.unwrapped, (matrix, demand, capacity))
    for field, value in (("demand", demand), ("capacity", capacity)):
        if value is None:
            raise InputError(f"{field} is missing")
        if fields.is_list(value) and not len(value):
            raise InputError(f"{field} is empty")
    if not (fields.is_list(matrix) and len(matrix) and fields.is_list(matrix[0]) and len(matrix[0])):
        raise InputError(f"{name} must be a matrix: a row for each product, with an entry for each machine")
    return len(demand if fields.is_list(demand) else matrix), len(capacity if fields.is_list(capacity) else matrix[0])


def _fitting(labels: list[str] | None, count: int) -> list[str] | None:
    return labels if labels and len(labels) == count else None


def _frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array
