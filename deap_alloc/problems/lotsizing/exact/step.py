"""The exact step of each generation: branch and bound on a small plant, and on any plant fix-and-optimise (Helber and
Sahling, 2010) in a window of periods, among the setups that the best plans suggest.

Its budgets count work, never seconds, and a step that does not pay is taken less and less often.
"""

import math
from dataclasses import asdict, dataclass

import numpy as np

from deap_alloc.core.task import Finding, Json, Task
from deap_alloc.mip.highs import Effort, failed
from deap_alloc.mip.program import power_of_two
from deap_alloc.mip.steps import common_step, rounded_up

from ..evaluation import cost_of
from ..plant import Plant, net_demand
from ..search.local_search import LocalSearch
from .mip import Scope, solve_mip

PROVABLE = 100  # the most setups of a first proof: on more, HiGHS's first node takes as long as many generations
PROVABLE_GROWTH = 0.015  # of that, in each generation
EASY = 30  # times as many, where it needs only any plan at all
PROOF_WORK = 3e3  # HiGHS's work times the setups, in a first proof that closes none of the gap
PROMISING_WORK = 1e5  # and in one that closes half of it
WINDOW_WORK = 60
FIRST_WINDOW = 3  # the generation; until then, longer anneals gain more
DOUBT = 0.03  # A setup is disputed if the relaxation differs from the best plan by more than this share of it.
FAR = 8  # times as far from a window's middle as an undisputed setup, a disputed one is still set free
MOST_SURE = 1000  # lots outside a window that may be resized
COARSE = 20  # Where a period needs at most so many batches, no model splits them: rounding would change too much.
PRECISION = 1e-8  # of a cost that has no step: a bound this near it is a proof


@dataclass
class Pacing:
    """What one step hands to the next."""

    next_proof: int = 1  # a generation
    proofs: int = 0  # tried so far
    next_window: int = FIRST_WINDOW
    rest: int = 1  # generations between windows
    size: int = 60  # the setups that a window sets free


class ExactStep:
    """Takes exact steps on one plant. Plans are in batches by slot."""

    def __init__(self, local_search: LocalSearch, step: float) -> None:
        self.local_search, self.step = local_search, step
        self.plant, self.duals = local_search.plant, local_search.duals
        slots = self.plant.slots
        self.fits, self.reach = slots["most"] > 0, math.ceil(2 * self.duals.cycle)
        self.is_coarse = (
            np.minimum(slots["most"], net_demand(self.plant)[0].max(1, initial=0)[slots["product"]] / 2) <= COARSE
        )
        self.has_setup = self.fits & ((slots["setup_cost"] > 0) | (slots["setup_usage"] > 0) | (slots["least"] > 1))

    def __call__(self, elite: list[np.ndarray], saved: Json, task: Task) -> Finding:
        notes, finding = Pacing(**saved or {}), Finding()
        cost, violation = cost_of(self.plant, elite[0])
        size = max(1, int(self.has_setup.sum() + self.fits.sum() // EASY))
        provable = PROVABLE * (1 + PROVABLE_GROWTH * task.generation) * (EASY if violation else 1)
        if task.generation >= notes.next_proof and size <= provable and self.fits.any():
            finding = self._prove(None if violation else elite[0], math.inf if violation else cost, size, notes, task)
        elif task.generation >= notes.next_window and not violation and self.has_setup.any():
            finding = self._window(elite, cost, notes, task)
        return finding._replace(notes=asdict(notes))

    def _prove(self, best: np.ndarray | None, cost: float, size: int, notes: Pacing, task: Task) -> Finding:
        """Search all plans. Each try has more work than the last, and waits longer; every other one splits batches."""
        growth, counts = 4**notes.proofs, self.fits.sum() <= PROVABLE or notes.proofs % 2 == 1
        notes.proofs, notes.next_proof = notes.proofs + 1, task.generation + 4 * growth * (1 + size // PROVABLE)
        if best is None:
            effort = Effort(growth * (100 + EASY * PROOF_WORK / size))
        else:
            effort = Effort(growth * (15 + PROOF_WORK / size), PROMISING_WORK / size, cost - self.duals.bound)
        whole = counts | self.is_coarse
        scope = Scope(self.has_setup, self.fits & ~self.has_setup, whole, self.reach)
        plan, bound, finished, error = solve_mip(self.plant, scope, best, self.step * whole.all(), effort, task)
        child, cost = self._better(plan, cost, task)
        if best is None:
            if child is not None:
                notes.proofs, notes.next_proof = 0, task.generation + 1
            return Finding(child, infeasible=bound == math.inf)
        if finished and not counts:
            notes.next_proof = task.generation + 1
        if bound - error > cost * (1 + PRECISION):
            failed("a legal plan refutes its bound")
        if not -math.inf < bound - error <= cost:
            return Finding(child)
        is_proof = finished and not self.step and cost - bound + error <= PRECISION * cost
        return Finding(child, cost if is_proof else rounded_up(bound - error, self.step))

    def _window(self, elite: list[np.ndarray], cost: float, notes: Pacing, task: Task) -> Finding:
        """Free the setups near one period, and further from it those that the best plans or the relaxation dispute."""
        best, slots, rng = elite[0], self.plant.slots, np.random.default_rng(task.seed)
        votes, periods = np.count_nonzero(elite, axis=0), self.plant.demand.shape[1]
        apart = np.abs(slots["period"] - rng.uniform(-0.5, periods - 0.5)) + rng.random(len(slots))
        choices = self.plant.products["width"][slots["product"]]
        is_disputed = (votes % len(elite) > 0) | (np.abs(self.duals.setups - (best > 0)) > DOUBT)
        apart *= np.where(is_disputed, 1, np.where(votes == 0, FAR * choices, FAR))
        free = np.zeros(len(slots), bool)
        free[np.argsort(np.where(self.has_setup, apart, np.inf), kind="stable")[: notes.size]] = True
        free &= self.has_setup
        sure = ((best > 0) | (self.fits & ~self.has_setup)) & ~free
        if np.count_nonzero(sure) > MOST_SURE:
            sure &= np.isin(slots["product"], slots["product"][free])

        scope = Scope(free, sure, self.is_coarse, self.reach)
        plan, _, finished, _ = solve_mip(self.plant, scope, best, 0.0, Effort(WINDOW_WORK), task)
        child, _ = self._better(plan, cost, task)
        notes.size = min(len(slots), max(10, round(notes.size * (1.4 if finished else 0.75))))
        notes.rest = notes.rest + (not finished) if child is None else 1
        notes.next_window = task.generation + notes.rest
        return Finding(child)

    def _better(self, plan: np.ndarray | None, cost: float, task: Task) -> tuple[np.ndarray | None, float]:
        """Return a plan of HiGHS's and its cost if it is legal and cheaper, or else None and `cost`."""
        if plan is None:
            return None, cost
        plan = self.local_search.mended(plan, task)  # Rounding may have left an overload.
        new_cost, violation = cost_of(self.plant, plan)
        return (plan, new_cost) if new_cost < cost and not violation else (None, cost)


def cost_step(plant: Plant, money: float) -> float:
    """Return a step that divides the cost of every plan, or 0 if none is known. `money` is a typical cost."""
    slots, products, cells = plant.slots[plant.slots["most"] > 0], plant.products, plant.cells
    amounts = np.column_stack([plant.demand, products["batch"], products["stock"]])
    rates = np.nan_to_num([products["holding"], products["late"], products["last"]], posinf=0)
    loads = [slots[name] * cells["overtime_cost"][slots["cell"]] for name in ("usage", "setup_usage")]
    parts = [slots["cost"], slots["setup_cost"], (rates[:, :, None] * amounts).ravel(), [plant.sunk_cost], *loads]
    unit = float(power_of_two(money / 1000))
    return unit * common_step(np.concatenate([*parts, cells["capacity"] * cells["overtime_cost"]]) / unit, unit)
