"""The allocation problem as a user states it."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from deap_alloc.chromosome import Genes
from deap_alloc.core.fields import MISSING, Names, Numeric, reject_unknown
from deap_alloc.core.neighbourhood import Neighbourhood
from deap_alloc.core.problem import Details, Search
from deap_alloc.core.task import Task
from deap_alloc.errors import InputError
from deap_alloc.problems.production.model import ProductionModel

from . import check
from .bounds.obstacles import obstacles
from .data import AllocationData
from .diagnosis.advice import advice
from .diagnosis.facts import facts, worth
from .fields import KEYS
from .memetic import AllocationSearch
from .plant import Plant, batches_of, extras_of, genes_of, has_extras, linear_form, recount, recount_linear
from .scaling import make_plant


class Allocation(ProductionModel, AllocationData):
    """Split each product's demand over machines, at the least cost or the most profit.

    A field of pairs may be a matrix of products by machines, a list by product, or one number. A list may be one number
    too. None or NaN in `cost`, `profit`, `usage` or `rate` forbids that pair, and elsewhere it stands for the default.
    Series and frames of pandas are matched by their labels. A plan is a matrix of quantities.

    The fields read back as read-only arrays of their full shape. There, `cost` holds the negated profit if a profit was
    given, and `usage` holds the inverse of any `rate`.

    Args:
        demand: By product, the units to make. With a `profit`, None is as many as pay.
        capacity: By machine, what it has to offer, in hours or any other unit. None is no limit.
        cost: A matrix, or one number: the cost of making one unit.
        profit: A matrix in place of `cost`: the profit on one unit, which is maximised.
        usage: By pair, the capacity that one unit takes. The default is 1.
        rate: By pair, in place of `usage`: the units that one unit of capacity makes.
        products: The products' names. The default is P1, P2 and so on.
        machines: The machines' names. The default is M1, M2 and so on.
        setup_cost: By pair, the cost paid once if the pair is used.
        setup_usage: By pair, the capacity taken once if the pair is used.
        min_lot: By pair, the least quantity if the pair is used.
        batch: By product, the unit of which quantities are multiples. The default is 1, and it may be a fraction.
        max_machines: By product, the most machines that it may be split over.
        shortage_cost: By product, the cost of each unit that is not made. By default all demand must be met.
        overtime_limit: By machine, the capacity that can be bought on top.
        overtime_cost: By machine, the price of one unit of that capacity.
        open_cost: By machine, the cost paid once if the machine makes anything.
        resources: Further limits, such as labour or material, by name. Each has `usage` and `setup_usage` by pair,
            which default to 0, and a `capacity` by machine, a `total` that all machines share, or both.
        rules: Any further linear rules, each a mapping. It adds up the measure `of`, times `weight`, over the
            `products` and `machines` that it picks, and keeps that between `min` and `max` for `each` of some axes.
            With a `penalty` for each unit it may be broken. The manual's page on rules has examples.
        extra_cost: A function of the quantities, whose value is added to the cost or taken from the profit.
        constraint: A function of the quantities that returns a number, or a sequence with one for each of your rules.
            A rule holds at 0 or less, and no plan that breaks one is returned. Either function may also take a
            `seed`, which `solve(noisy=True)` sets for each sample.
        **unknown: Any other keyword is refused, and the error names the nearest field.

    Raises:
        InputError: A field is bad. The message names it, and the product or machine.

    Examples:
        >>> problem = Allocation(demand=[30, 10], capacity=[25, 40], cost=[[1, 2], [4, 3]])
        >>> problem.check([[30, 0], [0, 10]]).broken
        ['M1 is overloaded: its load is 30, its capacity 25']
    """

    _RESULT_KEYS = (
        "loads",
        "unmet",
        "costs",
        "opened",
        "resources",
        "rules",
        "bottlenecks",
        "worth",
        "worth_estimated",
    )
    _costs, _broken = check.costs, check.broken
    _facts, _worth, _obstacles, _advice = facts, worth, obstacles, advice

    def __init__(
        self,
        demand: Numeric = MISSING,
        capacity: Numeric = MISSING,
        cost: Numeric = None,
        *,
        profit: Numeric = None,
        usage: Numeric = None,
        rate: Numeric = None,
        products: Names = None,
        machines: Names = None,
        setup_cost: Numeric = None,
        setup_usage: Numeric = None,
        min_lot: Numeric = None,
        batch: Numeric = None,
        max_machines: Numeric = None,
        shortage_cost: Numeric = None,
        overtime_limit: Numeric = None,
        overtime_cost: Numeric = None,
        open_cost: Numeric = None,
        resources: Mapping[str, Mapping[str, Numeric]] | None = None,
        rules: Sequence[Mapping[str, Any]] | None = None,
        extra_cost: Callable[..., float] | None = None,
        constraint: Callable[..., ArrayLike] | None = None,
        **unknown: object,
    ) -> None:
        reject_unknown(unknown, KEYS)
        self._state({key: value for key, value in locals().items() if key in self.KEYS})

    @cached_property
    def plant(self) -> Plant:
        return make_plant(self, self.baseline, self.change_cost)

    def encode(self, plan: ArrayLike) -> Genes:
        """Return the cut points of quantities that meet demand in whole batches. Other rules may be broken."""
        quantities = self.quantities(plan)
        if broken := check.uncodable(self, quantities):
            raise InputError(f"no chromosome stands for this plan: {broken[0]}")
        made = np.rint(quantities / self.batch[:, None]).astype(np.int64)
        return genes_of(np.column_stack([made, self.batches - made.sum(1)])[:, : len(self.plant.machines)])

    def decode(self, genes: Genes) -> np.ndarray:
        """Return the quantities, products by machines: integers unless a batch is a fraction."""
        return self.in_units(batches_of(genes, self.batches))

    def measures(self, quantities: np.ndarray) -> dict[str, np.ndarray]:
        return check.measures(self, quantities)

    def evaluate_fields(self, genes: Genes) -> tuple[float, float]:
        kernel = recount if self._linear is None else recount_linear  # Kept on `self`, each worker would compile it.
        pairs, products, machines = self._linear or self.plant[:3]
        if len(genes) != len(products) * (len(machines) - 1):
            raise ValueError(f"{len(genes)} genes do not fit {self!r}")
        cost, violation = kernel(genes, pairs, products, machines, np.empty(len(machines)))
        if self._has_extras:
            opening, excess = extras_of(self.plant, genes)
            cost, violation = cost + opening, violation + excess
        cost *= self.plant.money
        return -cost if self.maximize else cost, violation

    def explain(self, plan: np.ndarray | None, search: Search[np.ndarray], exact: bool, task: Task) -> Details:
        return super().explain(plan, search, exact, task) if isinstance(search, AllocationSearch) else {}

    def _warm_up(self, search: Search[np.ndarray], variants: bool) -> None:
        assert isinstance(search, AllocationSearch)
        search.warm_up(variants)

    def search(self) -> Search[np.ndarray]:
        return AllocationSearch(self)

    def _brief_search(self, task: Task) -> Search[np.ndarray]:
        return AllocationSearch(self, brief=True)

    def neighbourhood(self, search: Search[np.ndarray]) -> Neighbourhood:
        from .neighbourhood import PlantNeighbourhood  # Only a run with a function of the user's loads this.

        return PlantNeighbourhood(search)

    @cached_property
    def _linear(self) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        return linear_form(self.plant)

    @cached_property
    def _has_extras(self) -> bool:
        return has_extras(self.plant)
