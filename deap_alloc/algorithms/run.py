"""A run's state, all in one place, and the limits that end it."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from deap_alloc.chromosome import Chromosome, is_legal
from deap_alloc.core.task import Finding, Halt, Json

# A plan this near its bound, relative to its size, is optimal: sums of floats are no more exact.
PROOF_TOLERANCE = 1e-12


@dataclass
class State:
    """All that a run needs to go on from the end of a generation. No individual here is changed in place."""

    seed: int | None = None  # None leaves the draws to the global `random`
    generation: int = 0
    evaluations: int = 0
    population: list[Chromosome] = field(default_factory=list)  # empty until generation 0 is over
    personal_bests: list[Chromosome] = field(default_factory=list)  # empty until the population is a swarm
    best: Chromosome | None = None  # the best legal individual so far
    history: list[tuple[int, float]] = field(default_factory=list)  # generation and objective of each new best
    bound: float | None = None
    infeasible: bool = False
    notes: Json = None  # the exact step's memory

    def copy(self) -> "State":
        return replace(
            self, population=list(self.population), personal_bests=list(self.personal_bests), history=list(self.history)
        )

    def consider(self, individual: Chromosome) -> None:
        """Keep an evaluated individual if it is the best legal one so far."""
        if (self.best is None or individual.fitness > self.best.fitness) and is_legal(individual):
            self.best = individual
            self.history.append((self.generation, individual.fitness.values[0]))

    def learn(self, finding: Finding, maximize: bool) -> None:
        self.notes = finding.notes
        self.infeasible |= finding.infeasible
        if finding.bound is not None:
            tighter = min if maximize else max
            self.bound = finding.bound if self.bound is None else tighter(self.bound, finding.bound)

    def proved(self) -> bool:
        """Tell whether the best plan is proved optimal, or it is proved that there is none."""
        return self.infeasible if self.best is None else self.reaches_bound(self.best.fitness.values[0])

    def reaches_bound(self, objective: float) -> bool:
        return self.bound is not None and abs(self.bound - objective) <= PROOF_TOLERANCE * abs(objective)


@dataclass
class Run:
    """What `solve` adds to an algorithm: a state to go on from, more reasons to stop, and an observer."""

    state: State = field(default_factory=State)
    started: float = 0.0  # by `time.time`
    time_limit: float = math.inf
    patience: float = math.inf  # generations without a better plan
    observe: Callable[[State], object] = lambda state: None  # called at the end of each generation
    halt: Halt = field(default_factory=Halt)

    @property
    def deadline(self) -> float:
        return self.started + self.time_limit

    def progress(self, ngen: float) -> float:
        """Return the share of the run that is over, by the nearer of its limits."""
        state = self.state
        if state.proved() or state.generation >= ngen:
            return 1.0
        last_gain = state.history[-1][0] if state.history else 0
        if state.generation - last_gain >= max(self.patience, last_gain):
            return 1.0
        by_clock = 0.0 if self.time_limit == math.inf else (time.time() - self.started) / self.time_limit
        return min(1.0, max(state.generation / ngen, by_clock))
