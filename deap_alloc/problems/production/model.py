"""The recount, the result's keys and the explanation of any problem of making products on machines."""

import time
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from deap_alloc.core.entries import with_nulls
from deap_alloc.core.problem import Details, Search, Verdict
from deap_alloc.core.task import Task

from .data import ProductionData
from .diagnosis.variants import solved, variant
from .rounding import tidy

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
        return keys | {"quantities": quantities.tolist(), "costs": costs} | self._facts(quantities)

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
