"""The paper's genetic algorithm, particle swarm and three hybrids.

All five take the arguments of `deap.algorithms.eaSimple`, evolve `population` in place, and return it
with a `Logbook`. If the toolbox has `improve`, every new individual passes through it, by `toolbox.map`.
`run` is how `solve` adds its limits and checkpoints.
"""

from typing import Any

from deap.base import Toolbox
from deap.tools import Logbook

from .chance import generator
from .chromosome import is_legal
from .loop import Loop, fitness
from .run import Run
from .tools.checks import probability

__all__ = ["eaCombined", "eaEmbedded", "eaGenetic", "eaSequential", "eaSwarm"]

Outcome = tuple[list, Logbook]

CXPB, MUTPB = 0.9, 0.3  # The paper gives no rates.
NGEN = 130  # Where the paper's runs settle.
SWITCH = 0.75  # The share of a hybrid's run that passes before its swarm starts.


def eaGenetic(
    population: list,
    toolbox: Toolbox,
    cxpb: float = CXPB,
    mutpb: float = MUTPB,
    ngen: float = NGEN,
    stats: Any = None,
    halloffame: Any = None,
    verbose: bool = False,
    *,
    run: Run | None = None,
) -> Outcome:
    """The genetic algorithm: crossover, mutation, then selection from parents and children."""
    with Loop(population, toolbox, ngen, stats, halloffame, verbose, run) as loop:
        for _ in loop.generations():
            _reduce(loop, _breed(loop, cxpb, mutpb))
    return population, loop.logbook


def eaSwarm(
    population: list,
    toolbox: Toolbox,
    cxpb: float = CXPB,
    mutpb: float = MUTPB,
    ngen: float = NGEN,
    stats: Any = None,
    halloffame: Any = None,
    verbose: bool = False,
    *,
    run: Run | None = None,
) -> Outcome:
    """The particle swarm: directed mutation alone. It takes `cxpb` and `mutpb` only to match the others."""
    with Loop(population, toolbox, ngen, stats, halloffame, verbose, run) as loop:
        probability("cxpb", cxpb)  # Catches `ngen` in its place.
        for _ in loop.generations():
            _fly(loop)
    return population, loop.logbook


def eaSequential(
    population: list,
    toolbox: Toolbox,
    cxpb: float = CXPB,
    mutpb: float = MUTPB,
    ngen: float = NGEN,
    stats: Any = None,
    halloffame: Any = None,
    verbose: bool = False,
    *,
    switch: float = SWITCH,
    run: Run | None = None,
) -> Outcome:
    """The genetic algorithm for the share `switch` of the run; then its best distinct individuals swarm."""
    _require_swarm(toolbox)
    with Loop(population, toolbox, ngen, stats, halloffame, verbose, run) as loop:
        for _ in loop.generations(until=switch):
            _reduce(loop, _breed(loop, cxpb, mutpb))
        for _ in loop.generations():
            _gather_swarm(loop)
            _fly(loop)
    return population, loop.logbook


def eaEmbedded(
    population: list,
    toolbox: Toolbox,
    cxpb: float = CXPB,
    mutpb: float = MUTPB,
    ngen: float = NGEN,
    stats: Any = None,
    halloffame: Any = None,
    verbose: bool = False,
    *,
    run: Run | None = None,
) -> Outcome:
    """The genetic algorithm, with directed mutation after crossover and mutation in each generation."""
    with Loop(population, toolbox, ngen, stats, halloffame, verbose, run) as loop:
        for _ in loop.generations():
            _reduce(loop, _direct(loop, _breed(loop, cxpb, mutpb)))
    return population, loop.logbook


def eaCombined(
    population: list,
    toolbox: Toolbox,
    cxpb: float = CXPB,
    mutpb: float = MUTPB,
    ngen: float = NGEN,
    stats: Any = None,
    halloffame: Any = None,
    verbose: bool = False,
    *,
    switch: float = SWITCH,
    run: Run | None = None,
) -> Outcome:
    """The embedded hybrid for the share `switch` of the run, then the swarm."""
    _require_swarm(toolbox)
    with Loop(population, toolbox, ngen, stats, halloffame, verbose, run) as loop:
        for _ in loop.generations(until=switch):
            _reduce(loop, _direct(loop, _breed(loop, cxpb, mutpb)))
        for _ in loop.generations():
            _gather_swarm(loop)
            _fly(loop)
    return population, loop.logbook


def _breed(loop: Loop, cxpb: float, mutpb: float) -> list:
    """Return a child for each parent: paired at random, crossed with chance `cxpb`, mutated with chance `mutpb`."""
    toolbox, rng = loop.toolbox, generator()
    cxpb, mutpb = probability("cxpb", cxpb), probability("mutpb", mutpb)
    children = [toolbox.clone(parent) for parent in rng.sample(loop.population, len(loop.population))]
    for right in range(1, len(children), 2):
        if rng.random() < cxpb:
            children[right - 1], children[right] = toolbox.mate(children[right - 1], children[right])
            del children[right - 1].fitness.values, children[right].fitness.values
    for place, child in enumerate(children):
        if rng.random() < mutpb:
            (children[place],) = toolbox.mutate(child)
            del children[place].fitness.values
    return children


def _direct(loop: Loop, children: list) -> list:
    """Move each child toward the best of the population."""
    leader = max(loop.population, key=fitness)
    return [_toward(loop.toolbox, child, leader) for child in children]


def _reduce(loop: Loop, children: list) -> None:
    """Drop the illegal children, and select the next population from the parents and the rest."""
    children = loop.assess(children)
    if any(map(is_legal, loop.population)):
        children = list(filter(is_legal, children))
    if children:
        loop.population[:] = loop.survivors(loop.population + children)


def _require_swarm(toolbox: Toolbox) -> None:
    """Name a missing entry at once, and not when most of the run is over."""
    for name in ("direct", "individual"):
        if not hasattr(toolbox, name):
            raise AttributeError(f"the toolbox has no `{name}`, which this hybrid's swarm needs")


def _gather_swarm(loop: Loop) -> None:
    """Unless it is one already, make the population a swarm: its best distinct individuals, then new ones."""
    if loop.state.personal_bests:
        return
    swarm: list = []
    for individual in sorted(loop.population, key=fitness, reverse=True):
        if not any(individual.fitness == other.fitness and individual == other for other in swarm):
            swarm.append(individual)
    swarm += [loop.toolbox.individual() for _ in loop.population[len(swarm) :]]
    loop.population[:] = loop.assess(swarm, all_of_them=False)


def _fly(loop: Loop) -> None:
    """Move each particle toward its centre of attraction: its own best, moved toward the best of the swarm."""
    swarm, toolbox = loop.population, loop.toolbox
    bests = loop.state.personal_bests = loop.state.personal_bests or list(swarm)
    leader = max(swarm, key=fitness)
    centres = [_toward(toolbox, toolbox.clone(best), leader) for best in bests]
    moved = [_toward(toolbox, toolbox.clone(particle), centre) for particle, centre in zip(swarm, centres)]
    for place, particle in enumerate(loop.assess(moved)):
        if is_legal(particle) or not is_legal(swarm[place]):  # A move that breaks a rule is not made.
            swarm[place] = particle
        bests[place] = max(bests[place], particle, key=fitness)


def _toward(toolbox: Toolbox, individual: Any, target: Any) -> Any:
    (individual,) = toolbox.direct(individual, target)
    del individual.fitness.values
    return individual
