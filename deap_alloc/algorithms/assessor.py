"""Sends the costly work through a map: improving individuals, and evaluating them within the run's budget."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import takewhile
from operator import attrgetter
from typing import Any, NamedTuple

from deap.base import Toolbox

from deap_alloc.blackbox.climber import Climber
from deap_alloc.blackbox.memory import key_of
from deap_alloc.chromosome import Chromosome, Genes
from deap_alloc.core.jobs import Evaluate, Improve, Job, Recombine, Worker
from deap_alloc.core.task import Task
from deap_alloc.support.seeds import draw_seed, generator
from deap_alloc.toolbox import make_worker, memetic_mode
from deap_alloc.toolbox.coding import clone
from deap_alloc.toolbox.modes import MemeticMode, rewritten

from .run import Run

Batch = Callable[[Worker, list[Job]], Iterable[Any]]  # a map that yields each job's outcome in order

# The calls of a black box in one generation's climb. They start few, in case the function is slow.
FIRST_CALLS, GROWTH, MOST_CALLS = 128, 1.5, 512
LEAST_ROUNDS = 4
STALL = 2  # generations without a gain, after which every other climb starts from a child


class Assessed(NamedTuple):
    individuals: list[Chromosome]
    new_best: int | str | None  # the place of the individual that became one, or the step that made one


class Assessor:
    """Under a function of the user's, improving and evaluating are separate jobs, so that each call is counted."""

    def __init__(self, toolbox: Toolbox, run: Run, batch: Batch) -> None:
        self.run, self.state, self.batch = run, run.state, batch
        mode = memetic_mode(toolbox)
        self.mode = mode if mode and mode.black_box else None
        self.screen = self.mode.coding if self.mode else run.screen
        self.worker = make_worker(toolbox, self.screen)

    def assess(self, individuals: list[Chromosome], elite: list[Chromosome], all_of_them: bool) -> Assessed:
        """Return the individuals improved and evaluated, in order. If the run ends meanwhile, some are missing.

        An unchanged individual is not evaluated again; it is searched further if `all_of_them`. What an exact step on
        the `elite` finds, or a climb on a black box, takes the place of the worst.
        """
        search_all, best = all_of_them and bool(self.worker.steps), self.state.best
        places = [place for place, one in enumerate(individuals) if search_all or not one.fitness.valid]
        changed, child = self._improved([individuals[place] for place in places], elite)
        if self.worker.costly:
            child, *changed = self.evaluate([child, *changed])
        outcomes = dict(enumerate(individuals)) | dict(zip(places, changed))
        assessed = [individual for individual in outcomes.values() if individual is not None]
        _replace_worst(assessed, child)
        if self.mode and assessed and len(assessed[0].fitness.weights) == 1:
            _replace_worst(assessed, self._climbed(self.mode, assessed))
        if self.state.best is best:
            return Assessed(assessed, None)
        place = next((place for place, one in outcomes.items() if one is self.state.best), "climb")
        return Assessed(assessed, "recombine" if child is self.state.best else place)

    def evaluate(self, individuals: Sequence[Chromosome | None]) -> Iterator[Chromosome | None]:
        """Yield each individual once it has its fitness, or None if the run ends first. No plan is evaluated twice."""
        waiting: dict[int, list[Chromosome]] = {}
        for place, individual in enumerate(individuals):
            if individual is not None:
                key = key_of(self.mode.coding.unwrap(individual)) if self.mode else place
                del individual.fitness.values
                if values := self.state.memory.seen.get(key) or (self.screen and self.screen.refusal(individual)):
                    individual.fitness.values = values
                else:
                    waiting.setdefault(key, []).append(individual)
        keys = list(waiting)[: self._allowed(len(waiting))]
        task = Task(0, self.state.generation, self.run.deadline, self.run.halt)
        outcomes, done = self.batch(self.worker, [Evaluate(waiting[key][0], task) for key in keys]), 0
        for key, values in zip(keys, outcomes, strict=True):
            for individual in waiting[key] if values else ():
                individual.fitness.values = values
            if values:
                self.count(waiting[key][0])
                if self.mode:
                    self.state.memory.note(key, values)
            for individual in takewhile(_evaluated, individuals[done:]):  # The caller works while the workers do.
                done += 1
                yield individual
        yield from (individual if _evaluated(individual) else None for individual in individuals[done:])

    def count(self, individual: Chromosome) -> None:
        """Count an evaluation, and keep the individual if it is the best."""
        self.state.evaluations += 1
        self.state.consider(individual)

    def _improved(
        self, individuals: list[Chromosome], elite: list[Chromosome]
    ) -> tuple[list[Chromosome | None], Chromosome | None]:
        worker, improved, child = self.worker, list[Chromosome | None](), None
        shared = None if worker.steps else self._task()  # Evaluation alone needs no seed of its own.
        jobs: list[Job] = [Improve(individual, shared or self._task()) for individual in individuals]
        if worker.recombine is not None and self.state.generation:
            jobs.insert(0, Recombine(elite, self.state.notes, self._task()))
        elif worker.costly and not worker.steps:
            return list(individuals), None
        jobs = jobs if worker.costly else jobs[: self._allowed(len(jobs))]
        for job, outcome in zip(jobs, self.batch(worker, jobs), strict=True):
            if isinstance(job, Improve):
                improved.append(outcome)
            elif outcome is not None:
                self.state.learn(outcome, maximize=elite[0].fitness.weights[0] > 0)
                child = outcome = outcome.child
            if outcome is not None and not worker.costly:
                self.count(outcome)
        return improved + [None] * (len(individuals) - len(improved)), child

    def _climbed(self, mode: MemeticMode, children: list[Chromosome]) -> Chromosome | None:
        state, legal = self.state, [child for child in children if not mode.coding.refusal(child)]
        if not legal:
            return None
        base = max([*legal, *([] if state.best is None else [state.best])], key=attrgetter("fitness"))
        if state.generation - state.last_gain > STALL and state.generation % 2:
            base = generator().choice(legal)

        def evaluate(plans: list[Genes]) -> Iterator[Chromosome | None]:
            return self.evaluate([self.worker.repaired(rewritten(clone(base), genes), self._task()) for genes in plans])

        size, calls = max(2, len(children)), min(MOST_CALLS, FIRST_CALLS * GROWTH ** min(state.generation, 10))
        climber = Climber(mode.neighbourhood(state.memory.learnt), state.memory, evaluate)
        end = climber.climb(base, max(LEAST_ROUNDS, int(calls // size)), size, draw_seed())
        return None if any(end is child for child in children) else end

    def _allowed(self, count: int) -> int:
        return int(max(0, min(count, self.run.budget - self.state.evaluations)))

    def _task(self) -> Task:
        return Task(draw_seed(), self.state.generation, self.run.deadline, self.run.halt)


def _evaluated(individual: Chromosome | None) -> bool:
    return individual is not None and individual.fitness.valid


def _replace_worst(individuals: list[Chromosome], newcomer: Chromosome | None) -> None:
    if newcomer is not None and individuals:
        individuals[min(range(len(individuals)), key=lambda place: individuals[place].fitness)] = newcomer
