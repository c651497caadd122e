"""An allocation's fields: validated, and turned into the plant that kernels read."""

import hashlib
import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from deap_alloc.core import fields
from deap_alloc.core.fields import Values
from deap_alloc.core.model import Given, Model
from deap_alloc.errors import InputError

from .fields import DECLARED, KEYS
from .plant import MACHINE, PAIR, PRODUCT, Plant

TOLERANCE = 1e-6
MOST_BATCHES = 2**52  # Beyond this a float no longer counts one by one.
RIVALS = {"cost": "profit", "profit": "cost", "usage": "rate", "rate": "usage"}  # Only one of each two is given.


class AllocationData(Model[np.ndarray]):
    """The fields, as read-only arrays of their full shape. The recount, the search and the views build on this."""

    KEYS = (*KEYS, "extra_cost")
    demand: np.ndarray
    capacity: np.ndarray
    setup_cost: np.ndarray
    setup_usage: np.ndarray
    min_lot: np.ndarray
    batch: np.ndarray
    shortage_cost: np.ndarray
    overtime_limit: np.ndarray
    overtime_cost: np.ndarray

    def _load(self, given: Given) -> Given:
        for one, other in RIVALS.items():
            if given[one] is not None and given[other] is not None:
                raise InputError(f"give {one} or {other}, not both")
        if given["cost"] is None and given["profit"] is None:
            raise InputError("cost is missing; give cost or profit")
        if given["extra_cost"] is not None and not callable(given["extra_cost"]):
            raise InputError("extra_cost must be a Python function of the quantities")
        self.maximize, self.extra_cost = given["profit"] is not None, given["extra_cost"]
        money = "profit" if self.maximize else "cost"
        rows, columns = _shape(money, given[money], given["demand"], given["capacity"])
        products, machines = given["products"], given["machines"]
        if products is None:
            products = fields.labels_of(given["demand"], 0) or _fitting(fields.labels_of(given[money], 0), rows)
        if machines is None:
            machines = fields.labels_of(given["capacity"], 0) or _fitting(fields.labels_of(given[money], 1), columns)
        self.products = fields.names("products", products, rows, "P")
        self.machines = fields.names("machines", machines, columns, "M")

        names = {"product": self.products, "machine": self.machines}
        values = {name: field.read(given[name], names) for name, field in DECLARED.items()}
        values["rate"].require(~(values["rate"].values < 1 / fields.LARGEST), "it is too small")
        values["batch"].require(~(values["batch"].values <= 0), "it must be above 0")
        values["max_machines"].require(~(values["max_machines"].values % 1 > 0), "it must be a whole number")
        arrays = {name: values[name].array(field.default) for name, field in DECLARED.items()}
        vars(self).update({name: array for name, array in arrays.items() if name not in RIVALS})
        self.max_machines = values["max_machines"].array(columns)

        usage = 1 / arrays["rate"] if given["rate"] is not None else 1 if given["usage"] is None else arrays["usage"]
        self.allowed = _frozen(~np.isnan(arrays[money] + usage))
        self.cost = _frozen(np.where(self.allowed, -arrays[money] if self.maximize else arrays[money], np.nan))
        self.usage = _frozen(np.where(self.allowed, usage, 0))

        values["demand"].require(
            self.demand / self.batch <= MOST_BATCHES, "that is too many batches; give a larger batch"
        )
        self.batches, whole = whole_batches(self.demand, self.batch)
        cause = "it is no whole number of batches; set a batch that divides it, such as 0.5 or 0.01"
        values["demand"].require(whole | ~np.isnan(self.shortage_cost), cause)
        named = {"products": products is not None and self.products, "machines": machines is not None and self.machines}
        kept = {name: found.as_given for name, found in values.items() if given[name] is not None}
        return given | kept | {key: tuple(names) for key, names in named.items() if names}

    def _merged(self, changes: Given) -> Given:
        replaced = [RIVALS[name] for name in changes.keys() & RIVALS.keys() if changes[name] is not None]
        return self._given | dict.fromkeys(replaced) | changes

    def _restated(self, attributes: Given) -> Given:
        """The attribute `cost` is the negated profit of a problem that is maximised."""
        return {"cost": None, "profit": -attributes["cost"]} if self.maximize and "cost" in attributes else {}

    def __repr__(self) -> str:
        return f"<Allocation of {len(self.products)} products to {len(self.machines)} machines>"

    @cached_property
    def plant(self) -> Plant:
        """The problem as kernels read it."""
        return make_plant(self)

    @property
    def segments(self) -> list[tuple[int, int]]:  # type: ignore[override]
        return [(len(self.plant.machines) - 1, limit) for limit in self.batches.tolist()]

    def in_units(self, batches: np.ndarray) -> np.ndarray:
        """Return the quantities of a plan that is counted in batches."""
        times, over = self._batch_ratio
        made = batches[:, : len(self.machines)] * times
        return made if over is None else made / over

    def quantities(self, plan: ArrayLike) -> np.ndarray:
        """Return a plan as a matrix of floats, or say why it is none."""
        field = Values("quantity", plan, ("product", self.products), ("machine", self.machines))
        if field.values.shape != self.cost.shape:
            raise InputError("a plan needs a row of quantities for each product, with one for each machine")
        return field.present().array()

    def fingerprint(self) -> str:
        digest = hashlib.sha256(repr((self.cost.shape, self.maximize, self.extra_cost is not None)).encode())
        for key in sorted(set(KEYS) - {"profit", "rate", "products", "machines"}):
            digest.update((np.nan_to_num(getattr(self, key), nan=math.inf) + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()

    @cached_property
    def _batch_ratio(self) -> tuple[np.ndarray, np.ndarray | None]:
        """Each batch as a ratio, since 35 / 100 is 0.35 where 35 * 0.01 is not."""
        batch = self.batch[:, None]
        if (batch % 1 == 0).all() and max(self.demand.max(), batch.max()) < 2**62:
            return batch.astype(np.int64), None
        over = np.where((np.round(batch, 6) == batch) & (batch % 1 > 0), 1e6, 1.0)
        return np.where(over > 1, np.rint(batch * over), batch), over


def make_plant(problem: AllocationData) -> Plant:
    rows, columns = problem.cost.shape
    batch, may_lack = problem.batch[:, None], ~np.isnan(problem.shortage_cost)
    shortage_cost = np.nan_to_num(problem.shortage_cost)

    products = np.zeros(rows, PRODUCT)
    products["demand"] = problem.batches
    products["max_lots"] = np.minimum(problem.max_machines, columns)
    products["fixed_cost"] = shortage_cost * np.maximum(0, problem.demand - problem.batches * problem.batch)

    machines = np.zeros(columns + may_lack.any(), MACHINE)
    limit = problem.capacity + problem.overtime_limit
    machines["capacity"][:columns] = problem.capacity
    machines["limit"][:columns] = limit + slack(limit) / 2  # The other half is for sums in another order.
    machines["overtime_cost"][:columns] = problem.overtime_cost
    machines["counts"][:columns] = 1

    pairs = np.zeros((rows, len(machines)), PAIR)
    real = pairs[:, :columns]
    real["cost"], real["usage"] = np.nan_to_num(problem.cost) * batch, problem.usage * batch
    real["setup_cost"], real["setup_usage"] = problem.setup_cost, problem.setup_usage
    real["least"] = np.clip(np.ceil((problem.min_lot - TOLERANCE / 2) / batch), 1, 2**60) * problem.allowed
    room = machines["limit"][:columns] - problem.setup_usage
    with np.errstate(all="ignore"):
        fits = np.where(room < 0, 0, np.fmin(np.floor(room / real["usage"]), problem.batches[:, None]))
    real["most"] = fits * (problem.allowed & (fits >= real["least"]) & (problem.max_machines[:, None] > 0))
    if may_lack.any():
        unmet = pairs[:, -1]
        unmet["cost"], unmet["least"], unmet["most"] = (
            shortage_cost * problem.batch,
            may_lack,
            problem.batches * may_lack,
        )
    return Plant(pairs, products, machines)


def slack(size: ArrayLike) -> np.ndarray:
    """Return the rounding error to allow in a figure of this size."""
    return TOLERANCE + 1e-14 * np.abs(size)


def whole_batches(demand: np.ndarray, batch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how many batches each demand holds, and whether they make all of it."""
    nearest = np.rint(demand / batch)
    whole = np.abs(nearest * batch - demand) < slack(demand) / 2
    return np.where(whole, nearest, np.floor(demand / batch)).astype(np.int64), whole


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
