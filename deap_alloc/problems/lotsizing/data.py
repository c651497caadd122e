"""A lot-sizing problem's fields, validated."""

import hashlib
import math
from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from deap_alloc.core.fields import Values, frozen, is_list, unwrapped
from deap_alloc.core.labels import Axis, names_in
from deap_alloc.core.model import FUNCTIONS, Given
from deap_alloc.errors import InputError
from deap_alloc.problems.production.axes import kept_names, named_axis
from deap_alloc.problems.production.data import ProductionData
from deap_alloc.problems.production.resources import parts_of, stated
from deap_alloc.problems.production.rounding import MOST_BATCHES, Batches, slack

from .bill import Bill, Stated, read_bill
from .campaigns import Campaigns, machine_tables, read_campaigns
from .fields import CAMPAIGNS, DECLARED, KEYS, RULES
from .plant import Plant, segments_of
from .sequences import Order, plain_sequence, read_sequence, sequenced
from .turns import sequence_of, turns_of

CARRIED = "carried_setups"  # the key of a result that has taken over setups from an old plan
MOST_QUANTITIES = 30_000_000  # A run takes some hundreds of bytes for each.
# Other fields enter a fingerprint only if they are given, so that older checkpoints still match their problems.
_LATER = ("price", "lead_time", "receipts")
_HASHED = DECLARED.keys() - {"rate", *_LATER, *(name for rule in RULES for name in rule.fields)}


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
    lead_time: np.ndarray
    receipts: np.ndarray
    components: Stated
    bill: Bill
    campaigns: Campaigns | None
    fixed: np.ndarray  # the plan of the first periods, if they are frozen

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
        values["lead_time"].require(~(values["lead_time"].values % 1 > 0), "it must be a whole number of periods")
        self.lead_time = frozen(np.minimum(arrays["lead_time"], 2**30).astype(int))
        in_time = np.arange(len(self.periods)) + self.lead_time[:, None, None] < len(self.periods)
        self.allowed = frozen(~np.isnan(self.cost) & in_time)
        self.usage = frozen(np.nan_to_num(usage))

        self.bill, self.components = read_bill(given["components"], self._axes["product"])
        self.campaigns, campaigns = read_campaigns(given, self._axes["product"], self._axes["machine"])
        vars(self).update({key: campaigns.get(key) for key in CAMPAIGNS}, carry_over=self.campaigns is not None)

        cause = "that is too many batches; give a larger batch"
        drawn = Values("the requirement", self.bill.drawn(self.requirement), self._axes["product"])
        drawn.require(drawn.values / self.batch <= MOST_BATCHES / 2, cause)
        values["demand"].require(self.demand.cumsum(1) / self.batch[:, None] <= MOST_BATCHES / 2, cause)
        values["min_lot"].require(self.min_lot / self.batch[:, None] <= MOST_BATCHES / 2, cause)
        self.fixed = given.get("fixed", np.zeros((*self.shape[:2], 0)))
        if self.fixed.shape[:2] != self.shape[:2] or self.fixed.shape[2] > self.shape[2]:
            raise InputError("the frozen periods do not fit this change; change the problem first, and freeze it then")
        self.fixed = self._with_sequence(self.fixed, getattr(self.fixed, "sequence", None), ())
        kept: Given = {name: found.as_given for name, found in values.items() if given[name] is not None}
        kept |= campaigns | {"components": self.components or None}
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

    def quantities(self, plan: Any) -> np.ndarray:
        """Where setups carry over, the array has the plan's `sequence`, or a plain one if the plan has none."""
        sequence = getattr(plan, "sequence", None)
        if isinstance(plan, Mapping) and "quantities" in plan:
            plan, sequence = plan["quantities"], plan.get("sequence")
        if sequence is not None and self.carry_over:
            sequence = read_sequence(sequence, self.products, self.machines, self.periods)
        return self._with_sequence(super().quantities(plan), sequence, getattr(self.fixed, "sequence", ()))

    def _with_sequence(self, quantities: np.ndarray, sequence: Order | None, past: Order) -> np.ndarray:
        if self.campaigns is None:
            return np.asarray(quantities)
        return sequenced(quantities, sequence or plain_sequence(self.campaigns, np.asarray(quantities) > 0, past))

    def _varies(self) -> dict[str, np.ndarray]:
        is_final = np.isnan(self.backlog_cost)[:, None] | (np.arange(len(self.periods)) == len(self.periods) - 1)
        unmet = is_final & ~np.isnan(self.shortage_cost)[:, None]
        return {
            "quantity": self.allowed,
            "stock": np.ones(unmet.shape, bool),
            "unmet": unmet,
            "open": self.allowed.any(0),
        } | dict.fromkeys(("setups", "changing") if self.carry_over else (), self.allowed)

    @property
    def has_supply(self) -> bool:
        """Whether a stock has more to it than its own period's lots and demand: a bill, lead times or receipts."""
        return bool(self.components or self.lead_time.any() or self.receipts.any())

    @cached_property
    def requirement(self) -> np.ndarray:
        """By product, all its demand and all that goes into the demand for others, whatever is in stock."""
        return self.bill.exploded(self.demand.sum(1))

    @cached_property
    def stock_slack(self) -> np.ndarray:
        """By product, the rounding error that its stock may have."""
        flows = np.hstack([self.demand, self.receipts])
        step = np.minimum(self.batch, np.where(flows > 0, flows, np.inf).min(1))
        np.minimum.at(step, self.bill.component, self.bill.amount * self.batch[self.bill.parent])
        return slack(self.requirement + self.receipts.sum(1), step / 1000)

    @property
    def segments(self) -> list[tuple[int, int]]:  # type: ignore[override]
        return segments_of(self.plant)

    @property
    @abstractmethod
    def places(self) -> np.ndarray:
        """Where each slot of the plant lies in a flat plan."""

    def in_units(self, lots: np.ndarray) -> np.ndarray:
        """Return the quantities of a plan of the plant's, and any sequence."""
        batches = np.zeros(self.shape, np.int64)
        batches.ravel()[self.places] = lots[: len(self.places)]
        made = Batches(self.batch[:, None, None], (self.plant.products["limit"] * self.batch).max())(batches)
        made = made.astype(float) if (self.fixed % 1).any() else made
        made[:, :, : self.fixed.shape[2]] = self.fixed
        if self.plant.lines is None:
            return made
        ahead = sequence_of(self.plant, self.plant.lines, lots)
        return sequenced(made, [[*past, *own] for past, own in zip(vars(self.fixed)["sequence"], ahead)])

    def in_batches(self, quantities: np.ndarray) -> np.ndarray:
        """Return the nearest plan of the plant's."""
        batches = np.rint(np.asarray(quantities).ravel()[self.places] / self.batch[self.plant.slots["product"]])
        lots = np.clip(batches, 0, MOST_BATCHES).astype(np.int64)
        if self.campaigns is None:
            return lots
        turns = turns_of(self.campaigns, self.quantities(quantities), self.fixed.shape[2])
        return np.append(lots, turns.ravel()[self.places] * (lots > 0))

    def fingerprint(self) -> str:
        functions = self.extra_cost is not None, self.constraint is not None
        digest = hashlib.sha256(repr(("lot sizing", self.shape, self.fixed.shape, functions)).encode())
        capacity = self._hashed_capacity(self.demand.sum(axis=1)[:, None] + (self.min_lot + self.batch[:, None]))
        arrays = [capacity if key == "capacity" else getattr(self, key) for key in ("fixed", *sorted(_HASHED))]
        if self.price is not None:
            arrays.append(self.price)
        if self.has_supply:
            arrays += [self.lead_time, self.receipts, *self.bill]
        if self.campaigns is not None:
            arrays += [*self.campaigns, np.array([*repr(vars(self.fixed)["sequence"]).encode()])]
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
    tables += [(table, 0) for table in machine_tables(given)]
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
