"""The genetic algorithm, particle swarm and three hybrids of Lebedev, Lebedev and Lebedeva (2017).

All five take the arguments of `deap.algorithms.eaSimple`. If the toolbox has `improve`, every new individual passes
through it, by `toolbox.map`, which makes them memetic algorithms. A swarm or a roulette may lose the best individual,
so pass a `halloffame` to keep it.

The logbook's chapter `new_bests` marks, for each generation that found a better plan, the operators that made it.
"""

from deap.base import Toolbox
from deap.tools import HallOfFame, Logbook, Statistics

from deap_alloc.chromosome import Chromosome, is_legal
from deap_alloc.support.seeds import generator
from deap_alloc.toolbox import before_improve
from deap_alloc.tools.checks import probability

from .loop import Loop, fitness
from .rivals import individuals_of
from .run import Run

__all__ = ["eaCombined", "eaEmbedded", "eaGenetic", "eaSequential", "eaSwarm"]

Outcome = tuple[list[Chromosome], Logbook]

CXPB, MUTPB = 0.9, 0.3  # The paper gives no rates.
NGEN = 130  # Where the paper's runs settle.
SWITCH = 0.75  # The share of a hybrid's run that passes before its swarm starts.


def eaGenetic(
    population: list[Chromosome],
    toolbox: Toolbox,
    cxpb: float = CXPB,
    mutpb: float = MUTPB,
    ngen: float = NGEN,
    stats: Statistics | None = None,
    halloffame: HallOfFame | None = None,
    verbose: bool = False,
    *,
    run: Run | None = None,
) -> Outcome:
    """Run the genetic algorithm: crossover, mutation, then selection from parents and children.

    Args:
        population: The first individuals. The list is evolved in place.
        toolbox: It needs `clone`, `map`, `evaluate`, `mate`, `mutate` and `select`.
        cxpb: The probability that two parents are crossed.
        mutpb: The probability that a child is mutated.
        ngen: The number of generations.
        stats: Statistics to compile in each generation.
        halloffame: It is updated with every individual that is evaluated.
        verbose: Print the logbook as it grows.
        run: How `solve` adds its limits and checkpoints.

    Returns:
        The population and a `Logbook`.
    """
    loop = Loop(population, toolbox, ngen, stats, halloffame, verbose, run)
    for _ in loop.generations():
        _reduce(loop, _breed(loop, cxpb, mutpb))
    return population, loop.logbook


def eaSwarm(
    population: list[Chromosome],
    toolbox: Toolbox,
    cxpb: float = CXPB,
    mutpb: float = MUTPB,
    ngen: float = NGEN,
    stats: Statistics | None = None,
    halloffame: HallOfFame | None = None,
    verbose: bool = False,
    *,
    run: Run | None = None,
) -> Outcome:
    """Run the particle swarm: each particle moves toward its own best and the swarm's, by directed mutation.

    Args:
        population: The first individuals. The list is evolved in place.
        toolbox: It needs `clone`, `map`, `evaluate`, and `direct`.
        cxpb: Not used: it is here to match the other algorithms.
        mutpb: Not used either.
        ngen: The number of generations.
        stats: Statistics to compile in each generation.
        halloffame: It is updated with every individual that is evaluated.
        verbose: Print the logbook as it grows.
        run: How `solve` adds its limits and checkpoints.

    Returns:
        The population and a `Logbook`.
    """
    probability("cxpb", cxpb)  # Catches `ngen` in its place.
    loop = Loop(population, toolbox, ngen, stats, halloffame, verbose, run)
    for _ in loop.generations():
        _fly(loop)
    return population, loop.logbook


def eaSequential(
    population: list[Chromosome],
    toolbox: Toolbox,
    cxpb: float = CXPB,
    mutpb: float = MUTPB,
    ngen: float = NGEN,
    stats: Statistics | None = None,
    halloffame: HallOfFame | None = None,
    verbose: bool = False,
    *,
    switch: float = SWITCH,
    run: Run | None = None,
) -> Outcome:
    """Run the sequential hybrid: the genetic algorithm, and then a swarm of its best distinct individuals.

    Args:
        population: The first individuals. The list is evolved in place.
        toolbox: It needs `clone`, `map`, `evaluate`, `mate`, `mutate`, `select`, `direct` and `individual`.
        cxpb: The probability that two parents are crossed.
        mutpb: The probability that a child is mutated.
        ngen: The number of generations.
        stats: Statistics to compile in each generation.
        halloffame: It is updated with every individual that is evaluated.
        verbose: Print the logbook as it grows.
        switch: The share of the run that passes before the swarm starts.
        run: How `solve` adds its limits and checkpoints.

    Returns:
        The population and a `Logbook`.
    """
    _require_swarm(toolbox)
    loop = Loop(population, toolbox, ngen, stats, halloffame, verbose, run)
    for _ in loop.generations(until=switch):
        _reduce(loop, _breed(loop, cxpb, mutpb))
    for _ in loop.generations():
        _gather_swarm(loop)
        _fly(loop)
    return population, loop.logbook


def eaEmbedded(
    population: list[Chromosome],
    toolbox: Toolbox,
    cxpb: float = CXPB,
    mutpb: float = MUTPB,
    ngen: float = NGEN,
    stats: Statistics | None = None,
    halloffame: HallOfFame | None = None,
    verbose: bool = False,
    *,
    run: Run | None = None,
) -> Outcome:
    """Run the embedded hybrid: the genetic algorithm, with each child moved toward the best individual.

    Args:
        population: The first individuals. The list is evolved in place.
        toolbox: It needs `clone`, `map`, `evaluate`, `mate`, `mutate`, `select` and `direct`.
        cxpb: The probability that two parents are crossed.
        mutpb: The probability that a child is mutated.
        ngen: The number of generations.
        stats: Statistics to compile in each generation.
        halloffame: It is updated with every individual that is evaluated.
        verbose: Print the logbook as it grows.
        run: How `solve` adds its limits and checkpoints.

    Returns:
        The population and a `Logbook`.
    """
    loop = Loop(population, toolbox, ngen, stats, halloffame, verbose, run)
    for _ in loop.generations():
        _reduce(loop, _direct(loop, _breed(loop, cxpb, mutpb)))
    return population, loop.logbook


def eaCombined(
    population: list[Chromosome],
    toolbox: Toolbox,
    cxpb: float = CXPB,
    mutpb: float = MUTPB,
    ngen: float = NGEN,
    stats: Statistics | None = None,
    halloffame: HallOfFame | None = None,
    verbose: bool = False,
    *,
    switch: float = SWITCH,
    run: Run | None = None,
) -> Outcome:
    """Run the combined hybrid: the embedded hybrid, and then the swarm.

    Args:
        population: The first individuals. The list is evolved in place.
        toolbox: It needs `clone`, `map`, `evaluate`, `mate`, `mutate`, `select`, `direct` and `individual`.
        cxpb: The probability that two parents are crossed.
        mutpb: The probability that a child is mutated.
        ngen: The number of generations.
        stats: Statistics to compile in each generation.
        halloffame: It is updated with every individual that is evaluated.
        verbose: Print the logbook as it grows.
        switch: The share of the run that passes before the swarm starts.
        run: How `solve` adds its limits and checkpoints.

    Returns:
        The population and a `Logbook`.
    """
    _require_swarm(toolbox)
    loop = Loop(population, toolbox, ngen, stats, halloffame, verbose, run)
    for _ in loop.generations(until=switch):
        _reduce(loop, _direct(loop, _breed(loop, cxpb, mutpb)))
    for _ in loop.generations():
        _gather_swarm(loop)
        _fly(loop)
    return population, loop.logbook


def _breed(loop: Loop, cxpb: float, mutpb: float) -> list[Chromosome]:
    """Return a child for each parent: paired at random, crossed with chance `cxpb`, mutated with chance `mutpb`."""
    toolbox, rng = loop.toolbox, generator()
    cxpb, mutpb = probability("cxpb", cxpb), probability("mutpb", mutpb)
    children = [toolbox.clone(parent) for parent in rng.sample(loop.population, len(loop.population))]
    for right in range(1, len(children), 2):
        if rng.random() < cxpb:
            children[right - 1], children[right] = before_improve(toolbox, "mate")(children[right - 1], children[right])
            del children[right - 1].fitness.values, children[right].fitness.values
            loop.note("mate", [right - 1, right])
    for place, child in enumerate(children):
        if rng.random() < mutpb:
            (children[place],) = individuals_of("mutate", before_improve(toolbox, "mutate")(child))
            del children[place].fitness.values
            loop.note("mutate", [place])
    return children


def _direct(loop: Loop, children: list[Chromosome]) -> list[Chromosome]:
    """Move each child toward the best of the population."""
    leader = max(loop.population, key=fitness)
    loop.note("direct", range(len(children)))
    return [_toward(loop.toolbox, child, leader) for child in children]


def _reduce(loop: Loop, children: list[Chromosome]) -> None:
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
    swarm: list[Chromosome] = []
    for individual in sorted(loop.population, key=fitness, reverse=True):
        if not any(individual.fitness == other.fitness and individual == other for other in swarm):
            swarm.append(individual)
    swarm += [before_improve(loop.toolbox, "individual")() for _ in loop.population[len(swarm) :]]
    loop.population[:] = loop.assess(swarm, all_of_them=False)


def _fly(loop: Loop) -> None:
    """Move each particle toward its centre of attraction: its own best, moved toward the best of the swarm."""
    swarm, toolbox = loop.population, loop.toolbox
    bests = loop.state.personal_bests = loop.state.personal_bests or list(swarm)
    leader = max(swarm, key=fitness)
    centres = [_toward(toolbox, toolbox.clone(best), leader) for best in bests]
    moved = [_toward(toolbox, toolbox.clone(particle), centre) for particle, centre in zip(swarm, centres)]
    loop.note("direct", range(len(moved)))
    for place, particle in enumerate(loop.assess(moved)):
        if is_legal(particle) or not is_legal(swarm[place]):  # A move that breaks a rule is not made.
            swarm[place] = particle
        bests[place] = max(bests[place], particle, key=fitness)


def _toward(toolbox: Toolbox, individual: Chromosome, target: Chromosome) -> Chromosome:
    (individual,) = before_improve(toolbox, "direct")(individual, target)
    del individual.fitness.values
    return individual
