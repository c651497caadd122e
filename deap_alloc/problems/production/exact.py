"""The control of each generation's exact step: a proof where the plant is small enough, or else a search of one
neighbourhood of the best plan.

Its budgets count work, never seconds, and a step that does not pay is taken less and less often.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from deap_alloc.core.task import Finding, Json, Task
from deap_alloc.mip.highs import Answer, Effort, failed
from deap_alloc.mip.steps import rounded_up

PRECISION = 1e-8  # of the size of a cost that has no step: a bound this near it is a proof,
TERM_PRECISION = 1e-3  # if it is also within this share of the least term, so that a huge term hides no better plan
GROWTH = 4  # of a proof's work, and of the wait after it, from one try to the next
LEAST_WORK, LEAST_WORK_FOR_A_PLAN = 15, 100  # of a first proof, with a legal plan to start from and without
LEAST_SIZE = 10  # of a neighbourhood
FORMER_KEYS = dict.fromkeys(["next_recombination", "next_window"], "next_neighbourhood")  # in older checkpoints


@dataclass
class Pacing:
    """What one step hands to the next."""

    next_proof: int = 1  # a generation
    proofs: int = 0  # tried so far
    next_neighbourhood: int = 1
    rest: int = 1  # generations between neighbourhoods
    size: int = LEAST_SIZE  # the choices that a neighbourhood sets free

    def resumed(self, saved: Json) -> "Pacing":
        """Return a copy with the notes from a checkpoint of any release."""
        notes = {FORMER_KEYS.get(key, key): value for key, value in saved.items()} if isinstance(saved, dict) else {}
        return Pacing(**{key: notes.get(key, default) for key, default in asdict(self).items()})


class Budget(NamedTuple):
    """What a kind spends on its exact steps."""

    first: Pacing
    proof_work: float  # HiGHS's work times the model's size, in a first proof that closes none of the gap
    promising_work: float  # and in one that closes half of it
    plan_work: float  # and in one that needs only any plan at all
    resizing: tuple[float, float]  # of a neighbourhood, after HiGHS has searched all of one and after it has not
    patient: bool  # A neighbourhood that was searched whole in vain does not lengthen the rest.


class ProductionStep(ABC):
    """Takes exact steps on one plant. Plans are in batches, and bounds are on the cost.

    `best` is the best plan if that is legal. If not, it is None, and its `cost` is infinite.
    """

    BUDGET: ClassVar[Budget]
    has_neighbourhoods = True

    def __init__(self, step: float, bound: float) -> None:
        """`step` divides the cost of every plan, or is 0. `bound` is known without HiGHS."""
        self.step, self.bound = step, bound

    def __call__(self, elite: list[np.ndarray], saved: Json, task: Task) -> Finding:
        notes, finding = self.BUDGET.first.resumed(saved), Finding()
        if task.generation >= min(notes.next_proof, notes.next_neighbourhood):
            cost, violation = self._cost(elite[0])
            best, cost = (None, math.inf) if violation else (elite[0], cost)
            size = self._size(best, cost)
            if task.generation >= notes.next_proof and size <= self._provable(task.generation, best is not None):
                finding = self._prove(best, cost, size, notes, task)
            elif task.generation >= notes.next_neighbourhood and best is not None and self.has_neighbourhoods:
                finding = self._improve(elite, cost, notes, task)
        return finding._replace(notes=asdict(notes))

    def _prove(self, best: np.ndarray | None, cost: float, size: int, notes: Pacing, task: Task) -> Finding:
        """Search all plans that could be as good as `best`. Each try has more work than the last, and waits longer."""
        budget, growth, relaxed = self.BUDGET, GROWTH**notes.proofs, self._is_relaxed(notes.proofs)
        notes.proofs += 1
        notes.next_proof = task.generation + self._wait(GROWTH * growth, size, task.generation)
        if best is None:
            effort = Effort(growth * (LEAST_WORK_FOR_A_PLAN + budget.plan_work / size))
        else:
            least = growth * (LEAST_WORK + budget.proof_work / size)
            effort = Effort(least, budget.promising_work / size, cost - self.bound)
        answer = self._search_all(best, cost, relaxed, effort, task)
        child, cost = self._better(answer.values, cost, task)
        if best is None:
            if child is not None:
                notes.proofs, notes.next_proof = 0, task.generation + 1
            return Finding(child, infeasible=answer.bound == math.inf)
        if answer.finished and relaxed:
            notes.next_proof = task.generation + 1
        return Finding(child, self._proved_bound(answer, best if child is None else child, cost))

    def _proved_bound(self, answer: Answer, plan: np.ndarray, cost: float) -> float | None:
        """Return the bound that HiGHS has proved, if any. It is the cost of `plan` if that is optimal."""
        bound = answer.bound - answer.error
        if bound > cost + PRECISION * abs(cost):
            failed("a legal plan refutes its bound")
        if not -math.inf < bound <= cost:
            return None
        if answer.finished and not self.step and cost - bound <= tolerance(self._terms(plan)):
            return cost
        return rounded_up(bound, self.step)

    def _improve(self, elite: list[np.ndarray], cost: float, notes: Pacing, task: Task) -> Finding:
        """Search one neighbourhood, and set the size and the generation of the next."""
        answer = self._search_neighbourhood(elite, cost, notes.size, task)
        child, _ = self._better(answer.values, cost, task)
        wider, narrower = self.BUDGET.resizing
        size = round(notes.size * (wider if answer.finished else narrower))
        notes.size = min(elite[0].size, max(LEAST_SIZE, size))
        if child is not None:
            notes.rest = 1
        elif not (answer.finished and self.BUDGET.patient):
            notes.rest += 1
        notes.next_neighbourhood = task.generation + notes.rest
        return Finding(child)

    def _better(self, plan: np.ndarray | None, cost: float, task: Task) -> tuple[np.ndarray | None, float]:
        """Return a plan of HiGHS's and its cost if it is legal and cheaper, or else None and `cost`."""
        if plan is None:
            return None, cost
        plan = self._mended(plan, task)
        new_cost, violation = self._cost(plan)
        return (plan, new_cost) if new_cost < cost and not violation else (None, cost)

    def _is_relaxed(self, proofs: int) -> bool:
        """Say whether the try after so many `proofs` has a looser model. If that finishes, the next is at once."""
        return False

    @abstractmethod
    def _cost(self, plan: np.ndarray) -> tuple[float, float]:
        """Return the cost of a plan, and how much it breaks."""

    @abstractmethod
    def _terms(self, plan: np.ndarray) -> np.ndarray:
        """Return the amounts that add up to the cost of a legal plan."""

    @abstractmethod
    def _size(self, best: np.ndarray | None, cost: float) -> int:
        """Return the size of a proof's model."""

    @abstractmethod
    def _provable(self, generation: int, has_plan: bool) -> float:
        """Return the greatest size at which a proof is tried."""

    @abstractmethod
    def _wait(self, least: int, size: int, generation: int) -> int:
        """Return the generations from this proof to the next."""

    @abstractmethod
    def _search_all(self, best: np.ndarray | None, cost: float, relaxed: bool, effort: Effort, task: Task) -> Answer:
        """Solve a model whose bound holds for every plan."""

    @abstractmethod
    def _search_neighbourhood(self, elite: list[np.ndarray], cost: float, size: int, task: Task) -> Answer:
        """Solve a model that sets `size` choices of the best plan free."""

    @abstractmethod
    def _mended(self, plan: np.ndarray, task: Task) -> np.ndarray:
        """Return a plan of HiGHS's with what rounding broke put right, where that can be done."""


def tolerance(terms: np.ndarray) -> float:
    """Return a difference in cost that does not matter: small beside the whole, and beside its least term."""
    sizes = np.abs(terms)
    return float(min(PRECISION * sizes.sum(), TERM_PRECISION * sizes[sizes > 0].min(initial=np.inf)))
