"""What the five algorithms share: counting generations, sending work through `map`, and keeping records."""

from collections import defaultdict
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
from deap_alloc.support.seeds import holding, seeded, seeded_globally
from deap_alloc.toolbox import default_mode, has_user_code, users_map
from deap_alloc.toolbox.default import run_memory
from deap_alloc.toolbox.history import enrol
from deap_alloc.tools.checks import probability

from .assessor import Assessed, replace_worst
from .assessors import make_assessor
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
        given, mode = users_map(toolbox), default_mode(toolbox)
        if run is None and mode is not None and mode.objective.counted:
            self.run.screen = mode.coding
        pool = self.run.pool or (Borrowed(given, available_cores()) if given else None)
        self._map = pool.map if pool else map
        self.assessor = make_assessor(toolbox, self.run, pool, self._mapped)
        self.logbook = self.run.logbook = Logbook()
        self.logbook.header = ["gen", "nevals", *(stats.fields if stats else [])]
        self._logged = self.state.evaluations * bool(self.state.population)
        self._has_user_code, self._global, self._batches = has_user_code(toolbox), ExitStack(), 0
        self._origins, self._new_bests = defaultdict[int, list[str]](list), set[str]()
        enrol(toolbox, self.population)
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
        elite, state, counted = [], self.state, self.run.screen is not None
        if not all_of_them:
            enrol(self.toolbox, individuals)
        if (counted or self.assessor.worker.recombine is not None) and state.generation:
            elite = sorted(state.personal_bests or self.population, key=fitness, reverse=True)
            elite[:0] = [] if state.best is None else [state.best]
        with self._released() if counted else nullcontext():
            assessed = self.assessor.assess(individuals, elite, all_of_them)
        self._credit(assessed, "improve" if all_of_them else "individual")
        return assessed.individuals

    def survivors(self, individuals: list[Chromosome]) -> list[Chromosome]:
        """Select the next population. A `select` that takes `progress` is told the share of the run that is over."""
        keywords = {"progress": self.run.progress(self.ngen)} if takes(self.toolbox.select, "progress") else {}
        return self.toolbox.select(individuals, len(self.population), **keywords)

    @contextmanager
    def _seeded(self) -> Iterator[None]:
        """Seed each generation afresh, so that a checkpoint need not hold a generator."""
        with (
            nullcontext() if self.state.seed is None else seeded((self.state.seed, self.state.generation)),
            holding(run_memory, self.state.memory),
            self._global,
        ):
            self._batches = 0
            self._seed_globally()
            yield

    def _seed_globally(self) -> None:
        seed = (self.state.seed, self.state.generation, *([self._batches] if self._batches else []))
        self._global.enter_context(seeded_globally(seed, self._has_user_code and self.state.seed is not None))

    @contextmanager
    def _released(self) -> Iterator[None]:
        """Leave the global generators free meanwhile, for the workers and for other runs."""
        self._global.close()
        self._batches += 1
        if self.run.serial:
            self._seed_globally()
        yield
        if not self.run.serial:
            self._seed_globally()

    def _mapped(self, worker: Worker, jobs: list[Job]) -> Iterator[Any]:
        if jobs:
            with self._released():
                yield from self._map(worker, jobs)

    def _credit(self, assessed: Assessed, otherwise: str) -> None:
        for origin in assessed.new_bests:
            self._new_bests.update([origin] if isinstance(origin, str) else self._origins[origin] or [otherwise])
        self._origins.clear()
        if self.halloffame is not None:
            self.halloffame.update(assessed.individuals)

    def _record(self) -> None:
        run, state = self.run, self.state
        run.idle = run.idle + 1 if self._logged == state.evaluations else 0
        state.population = list(self.population)
        run.keep(state)
        if run.progress(self.ngen) == 1:
            self._finish()
        record = dict(self.stats.compile(self.population) if self.stats else {}) | self.assessor.report()
        record["new_bests"] = {operator: int(operator in self._new_bests) for operator in OPERATORS}
        self._new_bests.clear()
        self.logbook.record(gen=state.generation, nevals=state.evaluations - self._logged, **record)
        self._logged = state.evaluations
        if self.verbose:
            print(self.logbook.stream)
        run.observe(state)

    def _finish(self) -> None:
        """Take in the calls that were sent ahead for a generation that will not come."""
        if self.run.screen is not None:
            with self._seeded(), self._released():
                late = self.assessor.finish()
            self._credit(late, "climb")
            for individual in late.individuals:
                replace_worst(self.population, individual)
