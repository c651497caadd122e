"""The job shop as a user states it."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from deap_alloc.chromosome import Genes
from deap_alloc.core.fields import Names, reject_unknown
from deap_alloc.core.neighbourhood import Arrays, Neighbourhood
from deap_alloc.core.problem import Details, Search, Verdict

from . import check
from .data import KEYS, ShopData, Starts
from .memetic import ShopSearch
from .neighbourhood import SequenceMoves


class JobShop(ShopData):
    """Start every operation so that the last one ends soonest.

    A machine does one operation at a time, and a job's operations run in order. A plan holds, for each job, the start
    times of its operations.

    Args:
        operations: For each job, its `[machine, duration]` pairs in order. Machines are numbered from 0.
        jobs: The jobs' names. The default is J1, J2 and so on.
        machines: The machines' names. The default is M0, M1 and so on.
        extra_cost: A function of the start times, whose value is added to the makespan.
        constraint: A function of the start times that returns 0 if a rule of your own holds, and else by how much it
            is broken. No schedule that breaks it is returned.
        **unknown: Any other keyword is refused, and the error names the nearest field.

    Raises:
        InputError: A field is bad. The message names the job and the operation.

    Examples:
        >>> shop = JobShop([[(0, 3), (1, 2)], [(1, 4), (0, 1.5)]], machines=["Saw", "Mill"])
        >>> shop.check([[0, 4], [0, 4]])
        Verdict(objective=6.0, broken=[])
    """

    def __init__(
        self,
        operations: Iterable[ArrayLike] | None = None,
        jobs: Names = None,
        machines: Names = None,
        *,
        extra_cost: Callable[[Starts], float] | None = None,
        constraint: Callable[[Starts], float] | None = None,
        **unknown: object,
    ) -> None:
        reject_unknown(unknown, KEYS)
        self._state({key: value for key, value in locals().items() if key in self.KEYS})

    def encode(self, plan: Starts) -> Genes:
        """Return the genes that keep a schedule's order on each machine, as far as the jobs' own order allows."""
        return self.shop.genes(self.shop.order_of_starts(np.concatenate(self.starts(plan))))

    def decode(self, genes: Genes) -> Starts:
        """Take the operations by ascending gene, and start each as soon as its job and its machine are free."""
        return self._by_job(self.shop.starts(self.shop.order(genes)).tolist())

    def evaluate_fields(self, genes: Genes) -> tuple[float, float]:
        return self.shop.makespan(self.shop.order(genes)), 0.0

    def recount(self, plan: Starts) -> tuple[Starts, Verdict]:
        starts = self.starts(plan)
        return starts, Verdict(check.makespan(self, starts), check.broken(self, starts))

    def columns(self, details: Details) -> dict[str, list]:
        rows = [
            (job, step, self.machines[machine], start, float(f"{start + duration:.15g}"))
            for job, route, starts in zip(self.jobs, self.operations, details["starts"])
            for step, ((machine, duration), start) in enumerate(zip(route, starts), 1)
        ]
        return dict(zip(("job", "operation", "machine", "start", "end"), map(list, zip(*rows))))

    def neighbourhood(self, search: Search[Starts], memory: Arrays) -> Neighbourhood:
        return SequenceMoves(self, search, memory)

    def describe(self, plan: Starts | None) -> Details:
        starts = None if plan is None else [np.asarray(row).tolist() for row in plan]
        return {"jobs": list(self.jobs), "machines": list(self.machines), "starts": starts}

    def search(self) -> Search[Starts]:
        return ShopSearch(self)
