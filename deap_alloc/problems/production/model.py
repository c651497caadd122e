"""The recount, the result's keys and the explanation of any problem of making products on machines."""

import time
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from deap_alloc.core.entries import with_nulls
from deap_alloc.core.model import Given
from deap_alloc.core.problem import Details, Search, Verdict
from deap_alloc.core.start import Start
from deap_alloc.core.task import Task
from deap_alloc.errors import InputError

from .data import ProductionData
from .diagnosis.variants import solved, variant
from .pins import PINNED, Lot, lot_name, pin_rule
from .rounding import slack, tidy
from .rules import Rule

CONSTRAINT_ALONE = "Plans exist that keep every other rule, but none was found that keeps the constraint."
NOT_FOUND = "No plan was found in the time given, but there may be one. More time may find it."


class ProductionModel(ProductionData):
    """A kind's public class derives from this, and names the kind's own functions, which take the problem first."""

    _RESULT_KEYS: ClassVar[tuple[str, ...]]  # in order; each is None unless `_facts` or `explain` gives it
    _costs: ClassVar[Callable[[Any, np.ndarray], dict[str, float]]]  # the parts of a plan's cost, by the recount
    _broken: ClassVar[Callable[[Any, np.ndarray], list[str]]]  # the rules that it breaks
    _facts: ClassVar[Callable[[Any, np.ndarray], Details]]  # what else can be said of it with no search
    _worth: ClassVar[Callable[[Any, np.ndarray, Any, bool, Task], Details]]  # of its limits, given its search
    _obstacles: ClassVar[Callable[[Any], list[str]]]  # the reasons for having no plan that take no search
    _advice: ClassVar[Callable[[Any, Any, bool, Task], Details]]  # all the reasons, and the remedies

    def recount(self, plan: ArrayLike) -> tuple[np.ndarray, Verdict]:
        quantities = self.quantities(plan)
        cost = sum(self._costs(quantities).values())
        return tidy(quantities, self.batch), Verdict(0.0 - cost if self.maximize else cost, self._broken(quantities))

    def describe(self, plan: ArrayLike | None) -> Details:
        keys: Details = {f"{kind}s": list(getattr(self, f"{kind}s")) for kind in self.axes}
        keys |= dict.fromkeys(("quantities", *self._RESULT_KEYS)) | {"reasons": [], "remedies": []}
        keys |= {"demand": with_nulls(self.demand), "capacity": with_nulls(self.capacity)}
        if plan is None:
            return keys | {"reasons": self._obstacles()}
        quantities = np.asanyarray(plan)
        costs = self._costs(quantities)
        if self.extra_cost is not None:
            costs["extra"] = self.extra(tidy(quantities, self.batch))
        keys |= {"quantities": quantities.tolist(), "costs": costs}
        if self.pins:
            axes = self.axes.items()
            keys["pinned"] = [{kind: axis.names[at] for (kind, axis), at in zip(axes, lot)} for lot in self.pins]
        return keys | self._facts(quantities)

    def _taken_over(self, start: Start) -> Given:
        """The pins become a rule, in place of any that an earlier start has left."""
        rules = [rule for rule in self.rules if not (isinstance(rule, Rule) and rule.origin == PINNED)]
        if start.pins:
            plan = tidy(self.quantities(start.plan), self.batch)
            for lot, row in start.pins.items():
                if cause := self._impossible(lot, plan[lot]):
                    pin = f"the pin on {plan[lot]:.12g} of {lot_name(self.axes, lot)} cannot hold: {cause}"
                    raise InputError(f"{row or 'start'}: {pin}")
            rules.append(pin_rule(self.axes, start.pins, plan))
        return {"rules": rules or None} if start.pins or self.pins else {}

    def _impossible(self, lot: Lot, quantity: float) -> str:
        """Return why no plan can have a lot of this size, if the lot alone shows that."""
        batch, least = self.batch[lot[0]], self.min_lot[lot[:2]]
        if quantity <= 0:
            return "a quantity cannot be negative" if quantity else ""
        if not self.allowed[lot]:
            return "the pair is forbidden" if np.isnan(self.cost[lot]) else "it would arrive after the last period"
        if abs(quantity / batch - round(quantity / batch)) >= slack(quantity / batch, 1):
            return f"it is no whole number of batches of {batch:.12g}"
        return f"it is below the minimum lot of {least:.12g}" if quantity < least - slack(least, batch) else ""

    def explain(self, plan: np.ndarray | None, search: Search[np.ndarray], exact: bool, task: Task) -> Details:
        started = time.time()
        self._warm_up(search, variants=plan is None)
        task = replace(task, deadline=task.deadline + time.time() - started)
        if plan is None:
            return self._advice(search, exact, task)
        return self._worth(np.asanyarray(plan), search, exact, task)

    def _explain_unknown(self, exact: bool, task: Task) -> Details:
        if self.constraint is not None and solved(variant(self), exact, task, best=False).quantities is not None:
            return {"reasons": [CONSTRAINT_ALONE]}
        return {"reasons": [NOT_FOUND]}

    @abstractmethod
    def _warm_up(self, search: Search[np.ndarray], variants: bool) -> None:
        """Compile what an explanation needs, which is more if `variants` without some rules are searched."""
