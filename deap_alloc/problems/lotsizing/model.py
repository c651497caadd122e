"""The lot-sizing problem as a user states it. Its kernels are imported on first use, so other kinds never load them."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from deap_alloc.chromosome import Genes
from deap_alloc.core.fields import MISSING, Names, Numeric, frozen, reject_unknown
from deap_alloc.core.model import Given
from deap_alloc.core.neighbourhood import Neighbourhood
from deap_alloc.core.problem import Details, Search
from deap_alloc.core.start import Start
from deap_alloc.core.task import Task
from deap_alloc.errors import InputError
from deap_alloc.io.plans.names import NameIndex
from deap_alloc.io.plans.periods import located
from deap_alloc.problems.production.diagnosis.variants import part
from deap_alloc.problems.production.model import ProductionModel
from deap_alloc.problems.production.rounding import tidy
from deap_alloc.problems.production.stated_rules import place_of

from . import check
from .campaigns import warn_of_idle_fields
from .data import CARRIED, LotSizingData
from .diagnosis.advice import advice, faults_within, reasons
from .diagnosis.facts import facts, worth
from .fields import KEYS
from .pegging import pegs, pegs_named
from .plant import Plant, genes_of, lots_of
from .rows import slot_places
from .scaling import make_plant
from .sequences import positions, sequenced


class LotSizing(ProductionModel, LotSizingData):
    """Decide how much of each product to make on each machine in each period, at the least cost or the most profit.

    A field of pairs may be a matrix of products by machines, a list by product, or one number. A list may be one number
    too. None or NaN in `cost`, `usage` or `rate` forbids that pair, and elsewhere it stands for the default. No figure
    may be negative. Series and frames of pandas are matched by their labels. A plan is an array of quantities, products
    by machines by periods.

    Args:
        demand: A matrix of products by periods: the units to deliver by the end of each period.
        capacity: By machine, or machines by periods: what it has to offer in a period, in hours or any other unit.
            None is no limit.
        cost: By pair, or products by machines by periods: the cost of making one unit. The default is 0.
        usage: By pair, the capacity that one unit takes. The default is 1.
        rate: By pair, in place of `usage`: the units that one unit of capacity makes.
        products: The products' names. The default is P1, P2 and so on.
        machines: The machines' names. The default is M1, M2 and so on.
        periods: The periods' names, the earliest first. The default is T1, T2 and so on.
        setup_cost: Shaped as `cost`: what is paid in each period in which the pair is used.
        setup_usage: By pair, the capacity taken in each period in which the pair is used.
        min_lot: By pair, the least quantity in a period in which the pair is used.
        batch: By product, the unit of which quantities are multiples. The default is 1, and it may be a fraction.
        holding_cost: By product, the cost of each unit in stock at the end of a period.
        initial_stock: By product, the units in stock at the start.
        backlog_cost: By product, the cost of each unit for each period that it is late. By default it is never late.
        shortage_cost: By product, the cost of each unit that is never delivered. By default all must be. Without a
            `backlog_cost`, what is not there on time is lost.
        overtime_limit: Shaped as `capacity`: what can be bought on top.
        overtime_cost: Shaped as `capacity`: the price of one unit of that.
        min_stock: By product, or products by periods: the least stock at the end of a period.
        min_stock_cost: By product, the cost of each unit and period below that. By default the minimum must hold.
        max_stock: Shaped as `min_stock`: the most stock at the end of a period.
        components: The bill of materials: a list of `[parent, component, amount]`. A lot draws its components from
            stock in the period in which it is made, ahead of that period's demand.
        lead_time: By product, the periods after which a lot enters stock. That must be within the horizon.
        receipts: By product, or products by periods: what arrives whatever the plan.
        carry_over: Whether a machine stays set up from one period to the next. A plan then has a `sequence` too: by
            machine and period, the products as they run. One of your own may be `{"quantities": ..., "sequence": ...}`.
        initial_product: By machine, what it is set up for at first.
        family: By product, its row in the next two, as a place or a name in `families`. By default each has its own.
        families: The families' names.
        changeover: Families by families, or one such table for each machine: the capacity that it takes to go from one
            to the other, on top of `setup_usage`. It implies `carry_over`.
        changeover_cost: Likewise, the money on top of `setup_cost`.
        price: By product, what a unit that is delivered earns. The objective is then the profit, which is maximised.
        resources: Further limits, such as labour or material, by name. Each has `usage` and `setup_usage` by pair,
            which default to 0, and a `capacity` by machine and period, a `total` by period, or both.
        rules: Any further linear rules, each a mapping. It adds up the measure `of`, times `weight`, over the
            `products`, `machines` and `periods` that it picks, and keeps that between `min` and `max` for `each` of
            some axes. With a `penalty` for each unit it may be broken. The manual's page on rules has examples.
        extra_cost: A function of the quantities, whose value is added to the cost.
        constraint: A function of the quantities that returns a number, or a sequence with one for each of your rules.
            A rule holds at 0 or less, and no plan that breaks one is returned. Either function may also take a
            `seed`, which `solve(noisy=True)` sets for each sample.
        **unknown: Any other keyword is refused, and the error names the nearest field.

    Raises:
        InputError: A field is bad. The message names it, and the product, machine or period.

    Examples:
        >>> problem = LotSizing(demand=[[10, 30]], capacity=25, setup_cost=100, holding_cost=2)
        >>> problem.check([[[15, 25]]])
        Verdict(objective=210.0, broken=[])
        >>> problem.check([[[5, 25]]]).broken[0]
        'P1: demand is not met in T1: it is 5 short'
    """

    _RESULT_KEYS = (
        "stock",
        "loads",
        "unmet",
        "costs",
        "resources",
        "rules",
        "bottlenecks",
        "worth_estimated",
        "first_period",
    )
    _costs, _broken = check.costs, check.broken
    _facts, _worth, _obstacles, _advice = facts, worth, reasons, advice

    def __init__(
        self,
        demand: Numeric = MISSING,
        capacity: Numeric = MISSING,
        cost: Numeric = None,
        *,
        usage: Numeric = None,
        rate: Numeric = None,
        products: Names = None,
        machines: Names = None,
        periods: Names = None,
        setup_cost: Numeric = None,
        setup_usage: Numeric = None,
        min_lot: Numeric = None,
        batch: Numeric = None,
        holding_cost: Numeric = None,
        initial_stock: Numeric = None,
        backlog_cost: Numeric = None,
        shortage_cost: Numeric = None,
        overtime_limit: Numeric = None,
        overtime_cost: Numeric = None,
        min_stock: Numeric = None,
        min_stock_cost: Numeric = None,
        max_stock: Numeric = None,
        components: Sequence[Sequence[str | float]] | None = None,
        lead_time: Numeric = None,
        receipts: Numeric = None,
        carry_over: bool | None = None,
        initial_product: Sequence[str | int | None] | str | int | None = None,
        family: Sequence[str | int | None] | None = None,
        families: Names = None,
        changeover: ArrayLike | None = None,
        changeover_cost: ArrayLike | None = None,
        price: Numeric = None,
        resources: Mapping[str, Mapping[str, Numeric]] | None = None,
        rules: Sequence[Mapping[str, Any]] | None = None,
        extra_cost: Callable[..., float] | None = None,
        constraint: Callable[..., ArrayLike] | None = None,
        **unknown: object,
    ) -> None:
        reject_unknown(unknown, KEYS)
        self._state({key: value for key, value in locals().items() if key in self.KEYS})
        warn_of_idle_fields(self.revision, self.revision)

    def _merged(self, changes: Given) -> Given:
        warn_of_idle_fields(merged := super()._merged(changes), changes)
        return merged

    @cached_property
    def plant(self) -> Plant:
        return make_plant(self)

    @cached_property
    def places(self) -> np.ndarray:
        return slot_places(self, self.plant.slots)

    def encode(self, plan: ArrayLike) -> Genes:
        """Return each product's cumulative production, in batches. Capacity, lot sizes and demand may be broken."""
        quantities, plant = self.quantities(plan), self.plant
        genes, broken = genes_of(plant, self.in_batches(quantities)), check.uncodable(self, quantities)
        owners = plant.slots["product"]
        excess = np.unique(owners[genes[: len(owners)] > plant.products["limit"][owners]])
        broken += [f"far more of {self.products[product]} is made than is demanded" for product in excess]
        if broken:
            raise InputError(f"no chromosome stands for this plan: {broken[0]}")
        return genes

    def decode(self, genes: Genes) -> np.ndarray:
        """Return the quantities, products by machines by periods: integers unless a batch is a fraction."""
        return self.in_units(lots_of(self.plant, genes))

    def describe(self, plan: ArrayLike | None) -> Details:
        if not self.carry_over:
            return super().describe(plan)
        if plan is None:
            return super().describe(plan) | {"sequence": None}
        details = super().describe(plan := tidy(self.quantities(plan), self.batch))
        if self.baseline is not None and (setups := self.baseline.setups):
            details[CARRIED] = {self.machines[machine]: self.products[product] for machine, product in setups.items()}
        return details | {"sequence": [list(map(list, periods)) for periods in vars(plan)["sequence"]]}

    def columns(self, details: Details) -> dict[str, list]:
        """With a sequence, the rows are in running order, and an early setup is a row that makes nothing."""
        if not self.carry_over:
            return super().columns(details)
        made = tidy(self.quantities(details), self.batch)
        taken = sorted(check.steps_of(self, made), key=lambda step: step.period)
        columns: dict[str, list] = {
            kind: [self.axes[kind].names[getattr(step, kind)] for step in taken]
            for kind in ("period", "product", "machine")
        }
        columns["quantity"] = [made.item(step.place) * step.is_lot for step in taken]
        return columns | {"position": positions(taken)}

    def pegging(self, plan: ArrayLike, product: str | int | None = None) -> list[dict[str, Any]]:
        """Tell which demand each lot serves, through the bill of materials. Every stock is used first in, first out.

        Args:
            plan: A plan, such as a result's `quantities`.
            product: The product whose lots to follow, by name or place. By default all are.

        Returns:
            A row for each lot and demand. The lot is the `product` on the `machine` in the `period`, and this
            `quantity` of it `serves` the demand for that product which is `due` in that period. Where `due` is None,
            it ends up in that product's closing stock.

        Examples:
            >>> problem = LotSizing([[0, 4], [0, 0]], None, products=["Bike", "Wheel"], components=[[0, 1, 2]])
            >>> problem.pegging([[[0, 4]], [[8, 0]]], "Wheel")
            [{'product': 'Wheel', 'machine': 'M1', 'period': 'T1', 'quantity': 8.0, 'serves': 'Bike', 'due': 'T2'}]
        """
        self.refresh()
        index = {name: place for place, name in enumerate(self.products)}
        wanted = range(len(index)) if product is None else [place_of("product", product, index)]
        return pegs_named(self, pegs(self, self.quantities(plan), wanted))

    def measures(self, quantities: np.ndarray) -> dict[str, np.ndarray]:
        return check.measures(self, quantities)

    def evaluate_fields(self, genes: Genes) -> tuple[float, float]:
        from .evaluation import cost_of

        cost, violation = cost_of(self.plant, lots_of(self.plant, genes))
        return 0.0 - cost if self.maximize else cost, violation

    def frozen(self, plan: ArrayLike, until: float | str) -> "LotSizing":
        """Make a copy in which the first periods of a plan are fixed.

        Args:
            plan: The plan that is being carried out.
            until: How many periods stay as they are, or the name of the last that does.

        Returns:
            The new problem.
        """
        self.refresh()
        count = self._frozen_periods(until)
        twin, quantities = copy(self), self.quantities(plan)
        fixed = frozen(np.array(quantities[:, :, :count]))
        if self.carry_over:
            fixed = sequenced(fixed, [periods[:count] for periods in vars(quantities)["sequence"]])
        twin._state(self.revision | {"fixed": fixed})
        return twin

    def frozen_from(self, start: Start, until: float | str) -> "LotSizing":
        if start.covered is not None and not (covered := start.covered[0, 0, : self._frozen_periods(until)]).all():
            period = self.periods[covered.argmin()]
            raise InputError(f"freeze: the old plan does not cover {period}, so that period cannot be frozen")
        return self.frozen(start.plan, until)

    def _frozen_periods(self, until: Any) -> int:
        """Return how many periods a count or a name stands for. A number that is no count may be a name: 202703."""
        if not isinstance(until, str | bool) and until in range(len(self.periods) + 1):
            return int(until)
        text, index = f"{until:.12g}" if isinstance(until, float) else str(until), NameIndex("period", self.periods)
        if text in self.periods:
            return self.periods.index(text) + 1
        if not text.isdecimal() and (found := located([text], index)):
            return found[text] + 1
        wanted = f"a number of periods from 0 to {len(self.periods)}, or the name of the last period to keep"
        raise InputError(f"freeze: {repr(until) if isinstance(until, str) else text} is not {wanted}")

    def faults(self, start: Start, broken: list[str]) -> list[str]:
        return broken if start.covered is None else faults_within(self, start.plan, start.covered[0, 0], broken)

    def neglects_new(self, start: Start, plan: np.ndarray) -> bool:
        return start.covered is not None and bool(check.stock(self, plan).unmet[:, ~start.covered[0, 0]].any())

    def _taken_over(self, start: Start) -> Given:
        fields = super()._taken_over(start)
        if start.setups:
            own = self.revision["initial_product"] or [None] * len(self.machines)
            fields["initial_product"] = [start.setups.get(machine, product) for machine, product in enumerate(own)]
        return fields

    def search(self) -> Search[np.ndarray]:
        from .memetic import LotSizingSearch

        return LotSizingSearch(self)

    def _brief_search(self, task: Task) -> Search[np.ndarray]:
        from .memetic import LotSizingSearch

        return LotSizingSearch(self, part(task, 3))

    def _warm_up(self, search: Search[np.ndarray], variants: bool) -> None:
        if variants and self.linear_rules:  # Kernels are compiled with rows or without.
            LotSizing([[1]], 1).search().warm_up()

    def neighbourhood(self, search: Search[np.ndarray]) -> Neighbourhood:
        from .neighbourhood import LotNeighbourhood

        return LotNeighbourhood(search)
