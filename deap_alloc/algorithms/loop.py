"""What the five algorithms share: counting generations, sending work through `map`, and keeping records."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from operator import attrgetter

from deap.base import Toolbox
from deap.tools import HallOfFame, Logbook, Statistics

from deap_alloc.chromosome import Chromosome
from deap_alloc.core.jobs import Improve, Recombine, Worker, takes
from deap_alloc.core.task import Finding, Task
from deap_alloc.support.seeds import draw_seed, seeded
from deap_alloc.tools.checks import probability

from .run import Run

fitness = attrgetter("fitness")


class Loop:
    """One algorithm's pass over a population. Making it evaluates generation 0."""

    def __init__(
        self,
        population: list[Chromosome],
        toolbox: Toolbox,
        ngen: float,
        stats: Statistics | None,
        halloffame: HallOfFame | None,
        verbose: bool,
        run: Run | None,
    ) -> None:
        if not population:
            raise ValueError("the population is empty")
        if not ngen >= 0:
            raise ValueError(f"ngen must be 0 or more, not {ngen}")
        self.population, self.toolbox, self.ngen = population, toolbox, ngen
        self.stats, self.halloffame, self.verbose = stats, halloffame, verbose
        self.run = run or Run()
        self.state = self.run.state
        self.worker = Worker(toolbox)
        self.logbook = Logbook()
        self.logbook.header = ["gen", "nevals", *(stats.fields if stats else [])]
        self._logged = self.state.evaluations
        if not self.state.population:
            with self._seeded():
                for individual in self.population:
                    if individual.fitness.valid:
                        self.state.consider(individual)
                assessed = self.assess(self.population, all_of_them=False)
            self.population[:] = assessed or self.population
            if assessed:
                self._record()

    def generations(self, until: float = 1.0) -> Iterator[int]:
        """Yield once a generation until this share of the run is over, and record each."""
        until = probability("switch", until)
        while self.run.progress(self.ngen) < until:
            if until < 1 and self.state.personal_bests:  # A hybrid's swarm has been resumed with further to go.
                self.population[:], self.state.personal_bests = self.state.personal_bests, []
            self.state.generation += 1
            with self._seeded():
                yield self.state.generation
            self._record()

    def assess(self, individuals: list[Chromosome], all_of_them: bool = True) -> list[Chromosome]:
        """Return the individuals improved and evaluated, in order. If time runs out, some are missing.

        An unchanged individual is not evaluated again; it is searched further if `all_of_them`.
        An exact step's child takes the place of the worst.
        """
        search_all = all_of_them and self.worker.improve is not None
        places = [place for place, one in enumerate(individuals) if search_all or not one.fitness.valid]
        shared = self._task() if self.worker.improve is None else None  # Evaluation alone needs no seed of its own.
        jobs: list[Improve | Recombine] = [Improve(individuals[place], shared or self._task()) for place in places]
        if self.worker.recombine is not None and self.state.generation:
            elite = sorted(self.state.personal_bests or self.population, key=fitness, reverse=True)
            if self.state.best is not None:
                elite.insert(0, self.state.best)
            jobs.insert(0, Recombine(elite, self.state.notes, self._task()))

        outcomes: list[Chromosome | None] = list(individuals)
        unfilled, finding = iter(places), Finding()
        for job, outcome in zip(jobs, self.toolbox.map(self.worker, jobs), strict=True):
            if isinstance(job, Improve):
                outcomes[next(unfilled)] = self._counted(outcome)
            elif outcome is not None:
                finding = outcome
                self.state.learn(finding, maximize=self.population[0].fitness.weights[0] > 0)
                self._counted(finding.child)

        assessed = [individual for individual in outcomes if individual is not None]
        if finding.child is not None and assessed:
            assessed[min(range(len(assessed)), key=lambda place: assessed[place].fitness)] = finding.child
        if self.halloffame is not None:
            self.halloffame.update(assessed)
        return assessed

    def survivors(self, individuals: list[Chromosome]) -> list[Chromosome]:
        """Select the next population. A `select` that takes `progress` is told the share of the run that is over."""
        keywords = {"progress": self.run.progress(self.ngen)} if takes(self.toolbox.select, "progress") else {}
        return self.toolbox.select(individuals, len(self.population), **keywords)

    def _seeded(self) -> AbstractContextManager[None]:
        """Seed each generation afresh, so that a checkpoint need not hold a generator."""
        return nullcontext() if self.state.seed is None else seeded((self.state.seed, self.state.generation))

    def _task(self) -> Task:
        return Task(draw_seed(), self.state.generation, self.run.deadline, self.run.halt)

    def _counted(self, individual: Chromosome | None) -> Chromosome | None:
        if individual is not None:
            self.state.evaluations += 1
            self.state.consider(individual)
        return individual

    def _record(self) -> None:
        record = self.stats.compile(self.population) if self.stats else {}
        self.logbook.record(gen=self.state.generation, nevals=self.state.evaluations - self._logged, **record)
        self._logged = self.state.evaluations
        if self.verbose:
            print(self.logbook.stream)
        self.state.population = list(self.population)
        self.run.observe(self.state)
