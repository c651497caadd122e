"""Gives individuals their fitness by the problem's own objective. Each is improved and evaluated in one job."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from deap_alloc.chromosome import Chromosome
from deap_alloc.core.jobs import Evaluate, Improve, Job, Recombine, Worker
from deap_alloc.core.task import Finding, Task
from deap_alloc.support.seeds import draw_seed

from .run import Run

Batch = Callable[[Worker, list[Job]], Iterable[Any]]  # a map that yields each job's outcome in order


class Assessed(NamedTuple):
    individuals: list[Chromosome]
    new_bests: list[int | str]  # the place of each individual that became one, or the step that made it


class Assessor:
    def __init__(self, worker: Worker, run: Run, batch: Batch = map) -> None:
        self.worker, self.run, self.state, self.batch = worker, run, run.state, batch

    def assess(self, individuals: list[Chromosome], elite: list[Chromosome], all_of_them: bool) -> Assessed:
        """Return the individuals improved and evaluated, in order. If the run ends meanwhile, some are missing.

        An unchanged individual is not evaluated again; it is searched further if `all_of_them`. What an exact step on
        the `elite` finds takes the place of the worst.
        """
        state, worker, best = self.state, self.worker, self.state.best
        places = self._places(individuals, all_of_them)
        outcomes: dict[int, Chromosome | None] = dict(enumerate(individuals)) | dict.fromkeys(places)
        shared = None if worker.steps else self._task()  # Evaluation alone needs no seed of its own.
        jobs: list[Job] = [Improve(individuals[place], shared or self._task()) for place in places]
        if worker.recombine is not None and state.generation:
            jobs, places = [Recombine(elite, state.notes, self._task()), *jobs], [-1, *places]
        for outcome, place in zip(self.batch(worker, jobs[: self._allowed(len(jobs))]), places, strict=False):
            outcomes[place] = outcome = self._child(outcome, elite) if place < 0 else outcome
            if outcome is not None:
                self._count(outcome)
        new = [] if state.best is best else [place for place, one in outcomes.items() if one is state.best]
        return self._assessed(individuals, outcomes, ["recombine" if place < 0 else place for place in new])

    def evaluate(self, individuals: Sequence[Chromosome]) -> bool:
        """Give the individuals their fitness as they stand. Tell whether the run has lasted until all have one."""
        task = Task(0, self.state.generation, self.run.deadline, self.run.halt)
        jobs: list[Job] = [Evaluate(one, task) for one in individuals[: self._allowed(len(individuals))]]
        done = 0
        for values, individual in zip(self.batch(self.worker, jobs), individuals):
            if values:
                individual.fitness.values, done = values, done + 1
                self._count(individual)
        return done == len(individuals)

    def finish(self) -> Assessed:
        """Wait for whatever is still out when the run ends, and return any better plan."""
        return Assessed([], [])

    def report(self) -> dict[str, dict[str, float]]:
        """Return further chapters of the logbook, on the time since the last report."""
        return {}

    def _places(self, individuals: list[Chromosome], all_of_them: bool) -> list[int]:
        search_all = all_of_them and bool(self.worker.steps)
        return [place for place, one in enumerate(individuals) if search_all or not one.fitness.valid]

    def _child(self, finding: Finding | None, elite: list[Chromosome]) -> Chromosome | None:
        if finding is None:
            return None
        self.state.learn(finding, maximize=elite[0].fitness.weights[0] > 0)
        return finding.child

    def _assessed(
        self, given: list[Chromosome], outcomes: dict[int, Chromosome | None], new_bests: list[int | str]
    ) -> Assessed:
        """Outcomes at places below 0 are newcomers. A child is told its outcome, since its operator may be watching."""
        for place, individual in enumerate(given):
            if (
                (outcome := outcomes[place]) is not None
                and not individual.fitness.valid
                and isinstance(outcome, Chromosome)
            ):
                individual.genes[:], individual.fitness.wvalues = outcome.genes, outcome.fitness.wvalues
        assessed = [one for place, one in outcomes.items() if place >= 0 and one is not None]
        for place, newcomer in outcomes.items():
            if place < 0 and newcomer is not None:
                replace_worst(assessed, newcomer)
        return Assessed(assessed, new_bests)

    def _count(self, individual: Chromosome) -> None:
        self.state.evaluations += 1
        self.state.consider(individual)

    def _allowed(self, count: int) -> int:
        return int(max(0, min(count, self.run.budget - self.state.evaluations)))

    def _task(self) -> Task:
        return Task(draw_seed(), self.state.generation, self.run.deadline, self.run.halt)


def replace_worst(individuals: list[Chromosome], newcomer: Chromosome) -> None:
    if individuals and not any(newcomer is individual for individual in individuals):
        individuals[min(range(len(individuals)), key=lambda place: individuals[place].fitness)] = newcomer
