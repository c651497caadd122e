"""The exact step of each generation: a try at a proof, or else a recombination of the best plans.

Its budgets count work, never seconds, and a step that does not pay is taken less and less often.
"""

import math
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from ...task import Finding, Task
from ..bounds import rounded_up
from ..local.improver import Improver
from .mip import WIDEST_INTEGER, Outcome, solve_mip
from ..plant import cost_of

X = {"pw": 300, "rw": 100, "pairs": 1500, "say": 0}
WINDOW = 1000  # how far a recombination moves a lot that is too large to search whole


@dataclass
class Notes:
    """What one step hands to the next."""

    next_proof: int = 1  # a generation
    proofs: int = 0
    next_blend: int = 2
    rest: int = 1  # generations between recombinations
    size: int = 100  # the pairs that a recombination may add to the best plan's


class Exact:
    def __init__(self, improver: Improver, step: float) -> None:
        self.improver, self.plant, self.pricing, self.step = improver, improver.plant, improver.pricing, step
        self.unit = step if step > improver.scale / 1e4 else improver.scale / 100

    def __call__(self, elite: list[np.ndarray], saved: Any, task: Task) -> Finding:
        """Return a finding whose child is in batches, and whose bound is on the cost."""
        known = {field.name for field in fields(Notes)}
        notes = Notes(
            **{key: value for key, value in (saved if isinstance(saved, dict) else {}).items() if key in known}
        )
        finding = Finding()
        if task.generation >= min(notes.next_proof, notes.next_blend):
            cost, violation = cost_of(self.plant, elite[0])
            best = None if violation else elite[0]
            upper = self.plant.pairs["most"] if best is None else np.maximum(best, self._worthwhile(cost))
            size = np.count_nonzero(upper) - len(upper)
            allowed = X["pairs"] * (1 + task.generation / 50) * (20 if best is None else 1)
            if task.generation >= notes.next_proof and size <= allowed:
                finding = self._prove(best, cost, upper, notes, task)
            elif task.generation >= notes.next_blend and best is not None:
                finding = self._blend(elite, cost, upper, notes, task)
        return finding._replace(notes=asdict(notes))

    def _worthwhile(self, cost: float) -> np.ndarray:
        """Return the largest lot on each pair that a plan of this cost, or less, can have."""
        pairs, pricing = self.plant.pairs, self.pricing
        gap = (cost - pricing.bound) * (1 + 1e-9) + 1e-9 * abs(cost)
        # A lot's priced cost is linear in its size: it starts at its setup, and ends at `excess` a batch.
        setup = np.maximum(0, pairs["setup_cost"]) + pricing.prices * pairs["setup_usage"]
        with np.errstate(all="ignore"):
            slope = pricing.excess - setup / pairs["most"]
            least_excess = setup + slope * np.where(slope > 0, pairs["least"], pairs["most"])
            largest = np.where(slope > 0, np.fmin(pairs["most"], np.floor((gap - setup) / slope)), pairs["most"])
        return np.where((pairs["most"] > 0) & (least_excess <= gap), np.maximum(largest, 0), 0).astype(np.int64)

    def _prove(self, best: np.ndarray | None, cost: float, upper: np.ndarray, notes: Notes, task: Task) -> Finding:
        """Search all plans that could be better. Each try has more work than the last, and waits longer."""
        outcome = self._solve(np.zeros_like(upper), upper, best, X["pw"] * 4**notes.proofs, task)
        notes.proofs += 1
        notes.next_proof = task.generation + 2 * 4**notes.proofs
        if best is None:
            if outcome.batches is not None:
                notes.proofs, notes.next_proof = (
                    0,
                    task.generation + 1 if not cost_of(self.plant, outcome.batches)[1] else notes.next_proof,
                )
            return Finding(outcome.batches, infeasible=outcome.bound == math.inf)
        child, cost = self._better(outcome, cost, task)
        bound = rounded_up(outcome.bound - (0 if outcome.finished else 1e-6 * self.unit), self.step)
        reached = outcome.finished and cost - bound <= 2e-6 * self.unit + (0 if self.step else 1e-9 * abs(cost))
        return Finding(child, cost if reached else min(cost, bound) if bound > -math.inf else None)

    def _blend(self, elite: list[np.ndarray], cost: float, upper: np.ndarray, notes: Notes, task: Task) -> Finding:
        """Search the best plan's pairs and some of the others', among machines drawn at random."""
        best, rng = elite[0], np.random.default_rng(task.seed)
        order = rng.permutation(best.shape[1])
        rank = np.maximum(order, order[best.argmax(1), None]) + rng.random(best.shape)
        cheap = np.zeros(best.size, bool)
        cheap[self.improver.routes.ranked[: len(best) + 2 * notes.size]] = True
        shared = np.any(elite, axis=0)
        rank += np.where(shared, 0, best.shape[1] + 1)
        candidates = np.flatnonzero((shared | cheap.reshape(best.shape)) & (upper > 0) & (best == 0))
        chosen = best > 0
        chosen.flat[candidates[np.argsort(rank.flat[candidates])[: notes.size]]] = True

        wide = (upper > WIDEST_INTEGER) & (best > WINDOW)
        lower = np.where(wide, np.maximum(best - WINDOW, np.minimum(best, self.plant.pairs["least"])), 0)
        upper = np.where(upper > WIDEST_INTEGER, np.minimum(upper, best + WINDOW), upper) * chosen
        outcome = self._solve(lower, upper, best, X["rw"], task)
        child, _ = self._better(outcome, cost, task)
        notes.size = min(best.size, max(10, round(notes.size * (1.3 if outcome.finished else 0.7))))
        notes.rest = 1 if child is not None else notes.rest + 1
        notes.next_blend = task.generation + notes.rest
        return Finding(child)

    def _solve(self, lower: np.ndarray, upper: np.ndarray, start: np.ndarray | None, work: int, task: Task) -> Outcome:
        """Solve within the bounds, tightened by what a product's other lots can and must take."""
        demand, least = self.plant.products["demand"][:, None], self.plant.pairs["least"]
        upper = np.where(upper >= least, upper, 0)
        lower = np.maximum(lower, demand - (upper.sum(1, keepdims=True) - upper))
        lower = np.where(lower > 0, np.maximum(lower, least), 0)
        if (lower > upper).any() or (lower.sum(1, keepdims=True) > demand).any():
            return Outcome(None, math.inf, True)
        if (lower == upper).all():
            cost, violation = cost_of(self.plant, lower)
            return Outcome(None, math.inf, True) if violation else Outcome(lower, cost, True)
        return solve_mip(self.plant, lower, upper, start, self.unit, work, task)

    def _better(self, outcome: Outcome, cost: float, task: Task) -> tuple[np.ndarray | None, float]:
        """Return the outcome's plan and its cost if it is legal and cheaper, or else None and `cost`."""
        batches = outcome.batches
        if batches is None:
            return None, cost
        if cost_of(self.plant, batches)[1]:  # Rounding broke a rule.
            batches = self.improver.improve(batches, task, 0.01, 0.2)
        new_cost, violation = cost_of(self.plant, batches)
        return (batches, new_cost) if new_cost < cost and not violation else (None, cost)
