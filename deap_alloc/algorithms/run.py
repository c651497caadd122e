"""A run's state, all in one place, and the limits that end it."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from deap.tools import Logbook

from deap_alloc.blackbox.memory import Memory
from deap_alloc.chromosome import Chromosome, is_legal
from deap_alloc.core.problem import Verdict
from deap_alloc.core.task import Finding, Halt, Json
from deap_alloc.parallel.pool import Pool
from deap_alloc.toolbox.coding import Coding

from .journal import Journal

# A plan this near its bound, relative to its size, is optimal: sums of floats are no more exact.
PROOF_TOLERANCE = 1e-12
NOISE = 1e-15  # Where objectives come in steps, only a few last digits are in doubt.
MOST_IDLE = 10  # generations; then a black box has no plan left to be tried on

log = logging.getLogger("deap_alloc")


@dataclass
class State:
    """All that a run needs to go on from the end of a generation. No individual here is changed in place."""

    seed: int | None = None  # None leaves the draws to the global `random`
    generation: int = 0
    evaluations: int = 0
    aside: int = 0  # calls that were paid for, but told the search nothing
    failures: int = 0
    noisy: bool = False  # Then no single value makes a best.
    standard_error: float | None = None  # of the best plan's objective, once fresh samples have given it
    population: list[Chromosome] = field(default_factory=list)  # empty until generation 0 is over
    personal_bests: list[Chromosome] = field(default_factory=list)  # empty until the population is a swarm
    best: Chromosome | None = None  # the best legal individual so far
    history: list[tuple[int, float]] = field(default_factory=list)  # generation and objective of each new best
    curve: list[tuple[int, float]] = field(default_factory=list)  # evaluations and objective of each
    bound: float | None = None
    infeasible: bool = False
    objective_step: float = 0.0  # as in `Search`
    notes: Json = None  # the exact step's memory
    memory: Memory = field(default_factory=Memory)  # of a black box

    def copy(self) -> "State":
        lists: dict[str, Any] = {
            name: list(getattr(self, name)) for name in ("population", "personal_bests", "history", "curve")
        }
        return replace(self, **lists, memory=self.memory.copy())

    def consider(self, individual: Chromosome) -> None:
        """Keep an evaluated individual if it is the best legal one so far."""
        if not self.noisy and (self.best is None or individual.fitness > self.best.fitness) and is_legal(individual):
            self.crown(individual)

    def crown(self, individual: Chromosome) -> None:
        """Make an individual the best. If that was its plan already, only the value is renewed."""
        if self.noisy and self.best == individual and self.history:
            self.history[-1] = self.history[-1][0], float(individual.fitness.values[0])
            self.curve[-1:] = [(calls, float(individual.fitness.values[0])) for calls, _ in self.curve[-1:]]
        else:
            self.history.append((self.generation, float(individual.fitness.values[0])))
            self.curve.append((self.evaluations, float(individual.fitness.values[0])))
        self.best = individual
        self.check_claims()

    def learn(self, finding: Finding, maximize: bool) -> None:
        self.notes = finding.notes
        self.infeasible |= bool(finding.infeasible)
        if finding.bound is not None:
            tighter, bound = min if maximize else max, float(finding.bound)
            self.bound = bound if self.bound is None else tighter(self.bound, bound)
        self.check_claims()

    def check_claims(self) -> None:
        """Drop a proof that the best plan refutes. It would come from a fault, in the search or in a solver."""
        if self.best is None:
            return
        objective, sense = self.best.fitness.values[0], self.best.fitness.weights[0]
        if self.infeasible:
            log.warning("A legal plan refutes the claim that there is none, so that claim is dropped.")
            self.infeasible = False
        if self.bound is None or sense * (self.bound - objective) >= 0:
            return
        if abs(self.bound - objective) <= max(self.objective_step / 2, PROOF_TOLERANCE * abs(objective)):
            self.bound = objective
        else:
            log.warning(
                "A legal plan of %.15g refutes the bound %.15g, so that bound is dropped.", objective, self.bound
            )
            self.bound = None

    @property
    def last_gain(self) -> int:
        return self.history[-1][0] if self.history else 0

    def proved(self) -> bool:
        """Tell whether the best plan is proved optimal, or it is proved that there is none."""
        return self.infeasible if self.best is None or self.noisy else self.reaches_bound(self.best.fitness.values[0])

    def reaches_bound(self, objective: float) -> bool:
        tolerance = self.objective_step / 2 or PROOF_TOLERANCE * abs(objective)
        return self.bound is not None and abs(self.bound - objective) <= max(tolerance, NOISE * abs(objective))


@dataclass
class Run:
    """What `solve` adds to an algorithm: a state to go on from, more reasons to stop, and an observer."""

    state: State = field(default_factory=State)
    started: float = 0.0  # by `time.time`
    time_limit: float = math.inf
    patience: float = math.inf  # generations without a better plan
    keep: Callable[[State], object] = lambda state: None  # called when a later run could go on from the state
    observe: Callable[[State], object] = lambda state: None  # called at the end of each generation
    halt: Halt = field(default_factory=Halt)
    serial: bool = False  # whether jobs are done on the thread that runs the algorithm
    budget: float = math.inf  # of evaluations
    least_generations: int = 0  # before a proof ends the run
    idle: int = 0  # generations in a row that found nothing new to evaluate
    screen: Coding | None = None  # If given, a user's function sees only the plans that this finds legal.
    skip: bool = False  # whether a call that fails only rules its plan out
    recounted: bool = False  # whether the user's functions have been seen to repeat themselves, which is asked once
    pool: Pool | None = None  # by default, the toolbox's map
    journal: Journal = field(default_factory=Journal)
    start: Verdict | None = None  # on the plan that the user gave
    logbook: Logbook = field(default_factory=Logbook)

    @property
    def deadline(self) -> float:
        return self.started + self.time_limit

    def excuse(self, seconds: float) -> None:
        """Take time that has passed off the clock."""
        self.started += seconds

    def progress(self, ngen: float) -> float:
        """Return the share of the run that is over, by the nearer of its limits."""
        state = self.state
        proved = state.proved() and (state.infeasible or state.generation >= self.least_generations)
        stalled = state.generation - state.last_gain >= max(self.patience, state.last_gain)
        exhausted = (
            self.idle >= MOST_IDLE and ngen == math.inf and (state.best is not None or self.time_limit == math.inf)
        )
        if proved or stalled or exhausted or state.generation >= ngen:
            return 1.0
        by_clock = 0.0 if self.time_limit == math.inf else (time.time() - self.started) / self.time_limit
        return min(1.0, max(state.generation / ngen, by_clock, (state.evaluations + state.aside) / self.budget))
