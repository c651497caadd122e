"""What the five algorithms share: counting generations, sending work through `map`, and keeping records."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from operator import attrgetter
from typing import Any

from deap.base import Toolbox
from deap.tools import HallOfFame, Logbook, Statistics

from deap_alloc.chromosome import Chromosome
from deap_alloc.core.jobs import Job, Worker, takes
from deap_alloc.parallel.borrowed import Borrowed
from deap_alloc.parallel.pool import available_cores
from deap_alloc.support.seeds import seeded, seeded_globally
from deap_alloc.toolbox import has_user_code, users_map
from deap_alloc.tools.checks import probability

from .assessor import Assessor
from .foreign import Metered
from .run import Run

fitness = attrgetter("fitness")
# What can make a new best. `improve` counts where it did so alone, and `climb` is the search on a user's function.
OPERATORS = "individual", "mate", "mutate", "direct", "improve", "recombine", "climb"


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
        if isinstance(metered := users_map(toolbox), Metered):  # A user's algorithm has handed on to one of ours.
            toolbox, run = metered.released(toolbox), metered.run
        self.population, self.toolbox, self.ngen = population, toolbox, ngen
        self.stats, self.halloffame, self.verbose = stats, halloffame, verbose
        self.run = run or Run()
        self.state = self.run.state
        given = users_map(toolbox)
        self._map = toolbox.map if run else Borrowed(given, available_cores()).map if given else map
        self.assessor = Assessor(toolbox, self.run, self._mapped)
        self.logbook = self.run.logbook = Logbook()
        self.logbook.header = ["gen", "nevals", *(stats.fields if stats else [])]
        self._logged = self.state.evaluations * bool(self.state.population)
        self._has_user_code, self._global, self._batches = has_user_code(toolbox), ExitStack(), 0
        self._origins, self._new_bests = defaultdict[int, list[str]](list), Counter[str]()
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

    def note(self, operator: str, places: Iterable[int]) -> None:
        """Note that an operator has changed these of the individuals that are assessed next."""
        for place in places:
            self._origins[place].append(operator)

    def assess(self, individuals: list[Chromosome], all_of_them: bool = True) -> list[Chromosome]:
        """Return the individuals improved and evaluated, as `Assessor.assess` does."""
        elite, state = [], self.state
        if self.assessor.worker.recombine is not None and state.generation:
            elite = sorted(state.personal_bests or self.population, key=fitness, reverse=True)
            elite[:0] = [] if state.best is None else [state.best]
        assessed, origin = self.assessor.assess(individuals, elite, all_of_them)
        if isinstance(origin, int):
            self._new_bests.update(self._origins[origin] or ["improve" if all_of_them else "individual"])
        elif origin:
            self._new_bests[origin] += 1
        self._origins.clear()
        if self.halloffame is not None:
            self.halloffame.update(assessed)
        return assessed

    def survivors(self, individuals: list[Chromosome]) -> list[Chromosome]:
        """Select the next population. A `select` that takes `progress` is told the share of the run that is over."""
        keywords = {"progress": self.run.progress(self.ngen)} if takes(self.toolbox.select, "progress") else {}
        return self.toolbox.select(individuals, len(self.population), **keywords)

    @contextmanager
    def _seeded(self) -> Iterator[None]:
        """Seed each generation afresh, so that a checkpoint need not hold a generator."""
        with (
            nullcontext() if self.state.seed is None else seeded((self.state.seed, self.state.generation)),
            self._global,
        ):
            self._batches = 0
            self._seed_globally()
            yield

    def _seed_globally(self) -> None:
        seed = (self.state.seed, self.state.generation, *[self._batches] * bool(self._batches))
        self._global.enter_context(seeded_globally(seed, self._has_user_code and self.state.seed is not None))

    def _mapped(self, worker: Worker, jobs: list[Job]) -> Iterator[Any]:
        """Yield each job's outcome. Meanwhile the global generators are free for the workers, and for other runs."""
        if not jobs:
            return
        self._global.close()
        self._batches += 1
        if self.run.serial:
            self._seed_globally()
        yield from self._map(worker, jobs)
        if not self.run.serial:
            self._seed_globally()

    def _record(self) -> None:
        record = dict(self.stats.compile(self.population) if self.stats else {})
        record["new_bests"] = {operator: self._new_bests.pop(operator, 0) for operator in OPERATORS}
        self.logbook.record(gen=self.state.generation, nevals=self.state.evaluations - self._logged, **record)
        self.run.idle = (self.run.idle + 1) * (self._logged == self.state.evaluations)
        self._logged = self.state.evaluations
        if self.verbose:
            print(self.logbook.stream)
        self.state.population = list(self.population)
        self.run.observe(self.state)
