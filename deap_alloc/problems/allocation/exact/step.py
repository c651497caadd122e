"""The exact step of each generation: branch and bound after reduced-cost fixing, or else recombination by a small
mixed-integer model of the best plans' pairs (Rothberg, 2007).

Its budgets count work, never seconds, and a step that does not pay is taken less and less often.
"""

import math
from dataclasses import asdict, dataclass

import numpy as np

from deap_alloc.core.task import Finding, Json, Task

from ..bounds.reduction import largest_lots, rounded_up
from ..plant import cost_of
from ..search.cooling import Cooling
from ..search.local_search import LocalSearch
from .highs import Effort
from .mip import WIDEST_INTEGER, solve_mip

PROVABLE = 1500  # the most open pairs of a first proof: on more, HiGHS's first node takes seconds
EASY = 20  # times as many, where HiGHS needs only a linear program or any plan at all
PROOF_WORK = 1e4  # HiGHS's work times the open pairs, in a first proof that closes none of the gap
PROMISING_WORK = 3e6  # and in one that closes half of it
RECOMBINATION_WORK = 100
WINDOW = 1000  # how far a recombination moves a lot that is too large to search whole


@dataclass
class Pacing:
    """What one step hands to the next."""

    next_proof: int = 1  # a generation
    proofs: int = 0  # tried so far
    next_recombination: int = 2
    rest: int = 1  # generations between recombinations
    size: int = 30  # the pairs that a recombination may add to the best plan's

    @classmethod
    def of(cls, saved: Json) -> "Pacing":
        """Read notes from a checkpoint of any release."""
        saved = saved if isinstance(saved, dict) else {}
        return cls(**{key: saved.get(key, default) for key, default in asdict(cls()).items()})


class ExactStep:
    """Takes exact steps on one plant. Plans are in batches, and bounds are on the cost."""

    def __init__(self, local_search: LocalSearch, step: float) -> None:
        self.local_search, self.plant, self.duals, self.step = (
            local_search,
            local_search.plant,
            local_search.duals,
            step,
        )
        self.unit = step if step > local_search.scale / 1e4 else local_search.scale / 100

    def __call__(self, elite: list[np.ndarray], saved: Json, task: Task) -> Finding:
        notes, finding = Pacing.of(saved), Finding()
        if task.generation >= min(notes.next_proof, notes.next_recombination):
            cost, violation = cost_of(self.plant, elite[0])
            best = None if violation else elite[0]
            upper = self.plant.pairs["most"]
            if best is not None:
                upper = np.maximum(best, largest_lots(self.plant, self.duals, cost))
            size = max(10, int(np.count_nonzero(upper)) - len(upper))
            provable = PROVABLE * (1 + task.generation / 25) * (EASY if best is None or self.local_search.linear else 1)
            if task.generation >= notes.next_proof and size <= provable:
                finding = self._prove(best, cost, upper, size, notes, task)
            elif task.generation >= notes.next_recombination and best is not None:
                finding = self._recombine(elite, cost, upper, notes, task)
        return finding._replace(notes=asdict(notes))

    def _prove(
        self, best: np.ndarray | None, cost: float, upper: np.ndarray, size: int, notes: Pacing, task: Task
    ) -> Finding:
        """Search all plans that could be as good as `best`. Each try has more work than the last, and waits longer."""
        growth = 4**notes.proofs
        notes.proofs, notes.next_proof = notes.proofs + 1, task.generation + 4 * growth
        if best is None:
            effort = Effort(growth * (100 + EASY * PROOF_WORK / size))
        else:
            effort = Effort(growth * (15 + PROOF_WORK / size), PROMISING_WORK / size, cost - self.duals.bound)
        plan, bound, finished = solve_mip(self.plant, np.zeros_like(upper), upper, best, self.unit, effort, task)
        child, cost = self._better(plan, math.inf if best is None else cost, task)
        if best is None:
            if child is not None:
                notes.proofs, notes.next_proof = 0, task.generation + 1
            return Finding(child, infeasible=bound == math.inf)
        if not math.isfinite(bound):
            return Finding(child)
        tolerance = 2e-6 * self.unit  # HiGHS's own. With no step to round by, its slack on each row counts too.
        if not self.step:
            tolerance += 1e-6 * (self.local_search.scale + self.plant.machines["overtime_cost"].sum()) + 1e-9 * abs(
                cost
            )
        reached = finished and cost - bound <= tolerance
        return Finding(child, cost if reached else min(cost, rounded_up(bound - tolerance, self.step)))

    def _recombine(self, elite: list[np.ndarray], cost: float, upper: np.ndarray, notes: Pacing, task: Task) -> Finding:
        """Search the best plan's pairs and some of the others', among machines drawn at random."""
        best, rng = elite[0], np.random.default_rng(task.seed)
        order, shared = rng.permutation(best.shape[1]), np.any(elite, axis=0)
        rank = np.maximum(order, order[best.argmax(1), None]) + rng.random(best.shape) + len(order) * ~shared
        shared.flat[self.local_search.candidates.ranked[: len(best) + 2 * notes.size]] = (
            True  # In case the elite are alike.
        )
        candidates = np.flatnonzero(shared & (upper > 0) & (best == 0))
        chosen = best > 0
        chosen.flat[candidates[np.argsort(rank.flat[candidates])[: notes.size]]] = True

        wide = upper > WIDEST_INTEGER
        lower = np.where(wide, np.maximum(0, best - WINDOW), 0)
        upper = np.where(wide, np.minimum(upper, best + WINDOW), upper) * chosen
        plan, _, finished = solve_mip(self.plant, lower, upper, best, self.unit, Effort(RECOMBINATION_WORK), task)
        child, _ = self._better(plan, cost, task)
        notes.size = min(best.size, max(10, round(notes.size * (1.5 if finished else 0.7))))
        notes.rest = notes.rest + 1 if child is None else 1
        notes.next_recombination = task.generation + notes.rest
        return Finding(child)

    def _better(self, plan: np.ndarray | None, cost: float, task: Task) -> tuple[np.ndarray | None, float]:
        """Return a plan of HiGHS's and its cost if it is legal and cheaper, or else None and `cost`."""
        if plan is None:
            return None, cost
        if cost_of(self.plant, plan)[1]:  # Rounding broke a rule.
            plan = self.local_search.improve(plan, task, Cooling(temperature=0.01, effort=0.2))
        new_cost, violation = cost_of(self.plant, plan)
        return (plan, new_cost) if new_cost < cost and not violation else (None, cost)
