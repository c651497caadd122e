"""Runs an algorithm of the user's, such as DEAP's `eaSimple`, under the limits of a run that it knows nothing of."""

import math
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from copy import copy
from functools import partial
from typing import Any

from deap.base import Toolbox
from deap.tools import HallOfFame, Logbook, Statistics

from deap_alloc.chromosome import Chromosome
from deap_alloc.support.seeds import seeded, seeded_globally
from deap_alloc.toolbox import is_own
from deap_alloc.toolbox.history import enrol

from .assessors import make_assessor
from .run import Run

ENDLESS = 10**9  # generations, for an algorithm that only the run's limits end


class _Over(BaseException):
    """Ends the algorithm from within the toolbox's `map` or `evaluate`."""


class Metered:
    """Stands for a toolbox's `map` and `evaluate`. Each batch of evaluations after the first is a generation."""

    def __init__(self, toolbox: Toolbox, run: Run, size: int) -> None:
        self.run, self.size, self.inner, self.outer = run, size, toolbox, copy(toolbox)
        self.assessor, self.seeding = make_assessor(toolbox, run, run.pool, toolbox.map), ExitStack()
        self._singles = self._logged = 0
        # Its `evaluate` is still the same function to the mode, which so goes on as it was.
        vars(self.outer).update(map=partial(self), evaluate=partial(self._evaluate))

    def __call__(self, function: Callable[..., Any], *items: Iterable[Any]) -> Iterable[Any]:
        if function is not self.outer.evaluate:
            return map(function, *items)
        values = self._values(list(*items))
        self._end_generation()
        return values

    def released(self, toolbox: Toolbox) -> Toolbox:
        """Return the toolbox with the run's own `map` and `evaluate`, for our algorithms, which keep its limits."""
        self.seeding.close()  # They seed each generation themselves, and their workers may need the generators.
        twin = copy(self.inner)
        for name, entry in vars(toolbox).items():
            if callable(entry) and name not in ("map", "evaluate") and not is_own(toolbox, name):
                setattr(twin, name, entry)
        return twin

    def _evaluate(self, individual: Chromosome) -> tuple[float, ...]:
        (values,), self._singles = self._values([individual]), self._singles + 1
        if self._singles % self.size == 0:
            self._end_generation()
        return values

    def _values(self, individuals: list[Chromosome]) -> list[tuple[float, ...]]:
        over = self.run.state.population and self.run.progress(math.inf) == 1
        if over or not self.assessor.evaluate(judged := list(map(self.inner.clone, individuals))):
            raise _Over
        self._last = judged
        return [individual.fitness.values for individual in self._last]

    def _end_generation(self) -> None:
        run, state = self.run, self.run.state
        calls, self._logged = state.evaluations - self._logged, state.evaluations
        state.generation, state.population = state.generation + bool(state.population), self._last or state.population
        run.idle = 0 if calls else run.idle + 1
        run.logbook.record(gen=state.generation, nevals=calls)
        run.observe(state)


def run_foreign(
    algorithm: Callable[..., Any],
    population: list[Chromosome],
    toolbox: Toolbox,
    cxpb: float,
    mutpb: float,
    ngen: float,
    stats: Statistics | None,
    halloffame: HallOfFame | None,
    *,
    run: Run,
) -> None:
    """Call the algorithm once. If a limit ends it early, the logbook has only the counts of evaluations."""
    metered, seed = Metered(toolbox, run, len(population)), (run.state.seed, "algorithm")
    enrol(toolbox, population)
    with suppress(_Over), seeded(seed), metered.seeding:
        metered.seeding.enter_context(seeded_globally(seed))
        outcome = algorithm(population, metered.outer, cxpb, mutpb, int(min(ngen, ENDLESS)), stats, halloffame, False)
        if isinstance(outcome, tuple) and isinstance(outcome[-1], Logbook):
            run.logbook = outcome[-1]
