"""What the problems of making products on machines have in common: fields and plans that run along named axes."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from deap_alloc.core.fields import LARGEST, MISSING, Field, Values
from deap_alloc.core.labels import Axis
from deap_alloc.core.model import Given, Model
from deap_alloc.core.problem import Details, Search
from deap_alloc.core.start import Start
from deap_alloc.core.task import Task
from deap_alloc.errors import InputError

from .fields import RIVALS
from .pins import Pins
from .resources import Resources, read_resources, resource_rules, stated
from .rounding import slack
from .rows import Basis, Rows, make_rows
from .rules import Declaration, Origin, Rule, spread
from .stated_rules import Stated, read_rules

SAME_LOT = 1e-6  # Two quantities differ by more than this share of a batch, or not at all.


class ProductionData(Model[np.ndarray]):
    """The fields, as read-only arrays of their full shape. A plan has a quantity for each place along the `axes`."""

    _DECLARED: ClassVar[Mapping[str, Field]]
    _RULES: ClassVar[Sequence[Declaration]]  # those that declared fields state
    _PLAN_SHAPE: ClassVar[str]  # what a plan needs, in the words of an error
    products: list[str]
    machines: list[str]
    demand: np.ndarray
    capacity: np.ndarray
    cost: np.ndarray
    allowed: np.ndarray
    usage: np.ndarray
    setup_cost: np.ndarray
    setup_usage: np.ndarray
    min_lot: np.ndarray
    batch: np.ndarray
    shortage_cost: np.ndarray
    overtime_limit: np.ndarray
    overtime_cost: np.ndarray
    resources: Resources
    rules: tuple[Stated, ...]
    linear_rules: list[Rule]  # those of the resources, of the declared fields and of `rules`
    carry_over = False  # whether a machine stays set up from one period to the next
    _axes: dict[str, Axis]

    @abstractmethod
    def measures(self, quantities: np.ndarray) -> dict[str, np.ndarray]:
        """Return all that a rule may add up of a plan, by the recount."""

    @abstractmethod
    def _varies(self) -> dict[str, np.ndarray]:
        """Tell for each of the rows' variables where it can be above 0."""

    @property
    def axes(self) -> Mapping[str, Axis]:
        """The products, the machines and any periods, in that order."""
        return self._axes

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.names) for axis in self._axes.values())

    @property
    def pins(self) -> Pins:
        return self.baseline.pins or {} if self.baseline else {}

    @cached_property
    def rows(self) -> Rows:
        """The `linear_rules` as the search, the bounds and the exact step take them."""
        return make_rows(self.linear_rules, self.rule_slacks, Basis(self.usage, self.setup_usage, self._varies()))

    @cached_property
    def hard_rules(self) -> list[Rule]:
        """Those of the `linear_rules` that have a row which must hold."""
        limits = self.rows.limits
        return [self.linear_rules[at] for at in np.unique(limits["rule"][limits["penalty"] == np.inf])]

    @cached_property
    def capacity_rule(self) -> Rule:
        """The machines' capacity, for the reports to read as they do any rule. Its penalty is the cost of overtime."""
        weights, origin = {"quantity": self.usage, "lots": self.setup_usage}, Origin("capacity", high="capacity")
        weights, each = {"load": np.ones(())} if self.carry_over else weights, ("machine", "period")
        return Rule.over(self._axes, "", weights, each, high=self.capacity, penalty=self.overtime_cost, origin=origin)

    @cached_property
    def rule_slacks(self) -> list[np.ndarray]:
        """For each rule and row, the rounding error that it may have: far less than any batch or setup adds."""
        steps = dict.fromkeys(("quantity", "stock", "unmet"), self.batch)
        steps |= dict.fromkeys(("lots", "open", "setups"), np.ones(()))
        loads = np.array([self.usage * self.batch[:, None], self.setup_usage])
        steps["load"] = np.nan_to_num(np.where(loads > 0, loads, np.inf).min(0), posinf=0)
        return [_rule_slack(rule, steps) for rule in self.linear_rules]

    @cached_property
    def load_slack(self) -> np.ndarray:
        """Shaped as `capacity`: the rounding error that a load may have, far less than any batch or setup takes."""
        steps = np.vstack([self.usage * self.batch[:, None], self.setup_usage])
        limit = np.nan_to_num(self.capacity + self.overtime_limit, posinf=0)
        return slack(limit, np.minimum(limit / 1000, spread(np.where(steps > 0, steps, np.inf).min(0), limit.shape)))

    def quantities(self, plan: ArrayLike) -> np.ndarray:
        """Return a plan as an array of floats, or say why it is none."""
        field = Values("quantity", plan, *self._axes.values())
        if not self._is_whole_plan(field):
            raise InputError(f"a plan needs {self._PLAN_SHAPE}")
        return field.present().array()

    def changed(self, start: Start, quantities: np.ndarray) -> np.ndarray:
        """Tell which lots differ from an old plan's. Its `covered`, shaped as a plan, marks those that count."""
        old = np.asarray(self.quantities(start.plan))
        differs = np.abs(np.asarray(quantities) - old) > spread(self.batch, old.shape) * SAME_LOT
        return differs if start.covered is None else differs & start.covered

    def changes(self, start: Start, plan: ArrayLike) -> list[Details]:
        old, new = self.quantities(start.plan), self.quantities(plan)
        return [
            {kind: axis.names[at] for (kind, axis), at in zip(self._axes.items(), lot)}
            | {"quantity": new[lot].item(), "old_quantity": old[lot].item()}
            for lot in zip(*np.nonzero(self.changed(start, new)))
        ]

    def columns(self, details: Details) -> dict[str, list]:
        """Return the lots, period by period if there are periods."""
        kinds = sorted(self._axes, key=lambda kind: kind != "period")
        made = np.array(details["quantities"]).transpose([list(self._axes).index(kind) for kind in kinds])
        lots = np.nonzero(made)
        names = {kind: [self._axes[kind].names[at] for at in places] for kind, places in zip(kinds, lots)}
        return names | {"quantity": made[lots].tolist()}

    @abstractmethod
    def _brief_search(self, task: Task) -> Search[np.ndarray]:
        """Return a search that will take only a few steps, and so is quick to set up."""

    def _is_whole_plan(self, field: Values) -> bool:
        return field.as_given.shape == self.shape

    def _refuse_gaps_and_rivals(self, given: Given) -> None:
        for name in ("demand", "capacity"):
            if given[name] is MISSING:
                raise InputError(f"{name} is missing")
        for one, other in RIVALS.items():
            if given.get(one) is not None and given.get(other) is not None:
                raise InputError(f"give {one} or {other}, not both")

    def _read_fields(self, given: Given, axes: dict[str, Axis], **instead: Field) -> dict[str, Values]:
        """Name the axes, and return each declared field, validated. Some may be read by other declarations."""
        self._axes = axes
        vars(self).update({f"{kind}s": list(axis.names) for kind, axis in axes.items()})
        values = {name: field.read(given[name], axes) for name, field in {**self._DECLARED, **instead}.items()}
        values["rate"].require(~(values["rate"].values < 1 / LARGEST), "it is too small")
        values["batch"].require(~(values["batch"].values <= 0), "it must be above 0")
        return values

    def _read_rules(self, given: Given) -> Given:
        """Set the `linear_rules`, once the numeric fields are set. Return the fields to keep."""
        self.resources, resources = read_resources(stated(given["resources"]), self._axes)
        own, self.rules = read_rules(given["rules"], self._axes)
        declared = [one.rule(self) for one in self._RULES if given[one.fields[0]] is not None]
        supplies = resource_rules(self.resources, self._axes, "setups" if self.carry_over else "lots")
        self.linear_rules = [*supplies, *declared, *own]
        return {"resources": resources or None, "rules": self.rules or None}

    def _hashed_capacity(self, most: np.ndarray) -> np.ndarray:
        """Return the capacity as older checkpoints have it: no limit is room for `most` of each product."""
        given = {name: self.revision[name] for name in ("usage", "rate", "setup_usage")}
        read = {
            name: self._DECLARED[name].read(value, self._axes) for name, value in given.items() if value is not None
        }
        room = room_for(most, {name: values.array(np.nan) for name, values in read.items()})
        return np.where(np.isinf(self.capacity), spread(room, self.capacity.shape), self.capacity)

    def _rule_figures(self) -> Iterator[np.ndarray]:
        """Yield all that the rules and the price of changes consist of, for a fingerprint."""
        if self.baseline is not None and self.change_cost:
            covered = True if self.baseline.covered is None else self.baseline.covered
            yield from (np.asarray(self.quantities(self.baseline.plan)), self.change_cost * np.array(covered, float))
        yield from (array for parts in self.resources.values() for array in parts.values())
        for rule in self.linear_rules:
            if rule.origin.field != "resources":
                sizes = [len(places) for places in rule.places.values()]
                yield np.array([*repr((list(rule.weights), rule.each, sizes)).encode()], float)
                yield from (*map(rule.pick, rule.weights.values()), *rule.places.values())
                yield from (rule.low, rule.high, rule.penalty)

    def _merged(self, changes: Given) -> Given:
        rivals = [RIVALS[name] for name in changes.keys() & RIVALS.keys() if changes[name] is not None]
        return self.revision | dict.fromkeys(rival for rival in rivals if rival in self.KEYS) | changes


def room_for(most: np.ndarray, fields: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return by machine the load of making `most` of every product there, at the usage or rate among the fields."""
    with np.errstate(all="ignore"):
        usage = fields["usage"] if "usage" in fields else 1 / fields.get("rate", np.ones((1, 1)))
        loads = most * usage + np.nan_to_num(fields.get("setup_usage", 0))
        return np.ceil(np.where(np.isfinite(loads), np.abs(loads), 0).sum(axis=0))


def _rule_slack(rule: Rule, steps: Mapping[str, np.ndarray]) -> np.ndarray:
    sizes = [
        np.abs(rule.pick(weight) * rule.pick(spread(steps[of], weight.shape))) for of, weight in rule.weights.items()
    ]
    least = np.min([np.min(size, rule.summed, where=size > 0, initial=np.inf) for size in sizes], 0)
    limit = np.abs(np.nan_to_num([rule.low, rule.high], posinf=0, neginf=0)).max(0)
    step = np.nan_to_num(least, posinf=0)
    # Terms may cancel, so the error is that of some hundred steps, however small the limit.
    return slack(np.maximum(limit, 100 * step), np.where(limit > 0, np.minimum(limit / 1000, least), step / 1000))
