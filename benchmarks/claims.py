"""Test the paper's five claims in both modes, on problems of the paper's sizes."""

import argparse
import math
import multiprocessing
import random
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import fmean, linear_regression, median
from typing import Any, NamedTuple

import numpy as np
from deap.base import Toolbox

from deap_alloc import Allocation, Problem, Result, make_toolbox, solve
from deap_alloc.algorithms import NGEN, eaCombined
from deap_alloc.algorithms.run import Run, State
from deap_alloc.chromosome import Chromosome, is_legal
from deap_alloc.engine.options import ALGORITHMS
from deap_alloc.engine.start import first_population
from deap_alloc.toolbox.paper import PAPER

from .generators.plants import paper
from .instances import Instance, select
from .tables import gap, markdown, mean_gap

MODES = ("paper", "default")
HYBRIDS = ALGORITHMS[2:]
SPARE = (0, 5)  # percent of capacity
PRODUCTS = (25, 50, 100)  # for claim 5, on `MACHINES`
MACHINES = 10
# Individuals and generations of the runs for claims 3 and 5. A child of the default mode is a whole local search.
SHORT_RUN = {"paper": (PAPER.population, NGEN), "default": (6, 3)}


class Outcome(NamedTuple):
    gap: float
    settled: int  # the generation of the last better plan
    seconds: float

    @classmethod
    def of(cls, result: Result, optimum: float) -> "Outcome":
        return cls(gap(result.objective, optimum), result.history[-1][0] if result.history else 0, result.seconds)


Trial = dict[str, Outcome]  # one seed's runs on one instance: each algorithm, "shipped", "long", "100" and "200"


def paper_trial(problem: Problem, optimum: float, seed: int) -> Trial:
    """Run the printed rules. Drawing legal chromosomes costs more than a run, so the runs share one draw."""
    toolbox = make_toolbox(problem, paper=True)
    drawn = first_population(toolbox, 2 * PAPER.population, None, Run(State(seed)))
    toolbox.register("population", lambda n: list(map(toolbox.clone, drawn[:n])))

    def run(generations: int = NGEN, **options: Any) -> Outcome:
        if not drawn:
            return Outcome(math.inf, 0, 0.0)
        return Outcome.of(
            solve(problem, toolbox=toolbox, generations=generations, seed=seed, workers=1, **options), optimum
        )

    trial = {name: run(algorithm=name) for name in ALGORITHMS}
    shipped = trial[PAPER.algorithm]
    return trial | {"shipped": shipped, "100": shipped, "200": run(population=200), "long": run(3 * NGEN)}


def default_trial(problem: Problem, optimum: float, seed: int, seconds: float) -> Trial:
    """Run the default as shipped. The exact model would hide every difference, so the comparisons go without it."""

    def run(**options: Any) -> Outcome:
        return Outcome.of(solve(problem, seed=seed, workers=1, **options), optimum)

    brief = partial(run, toolbox=make_toolbox(problem), exact=False, time_limit=seconds)  # Prices are off the clock.
    trial, shipped = {name: brief(algorithm=name) for name in ALGORITHMS}, run()
    return trial | {"shipped": shipped, "long": shipped, "100": brief(population=100), "200": brief(population=200)}


def transport(products: int, spare: float, seed: int) -> Allocation:
    """Return a problem whose usage is 1, so that its need is the same in every plan."""
    keywords = paper(products, MACHINES, seed)
    total = math.ceil(keywords["demand"].sum() * (1 + spare / 100))
    return Allocation(keywords["demand"], np.diff(np.linspace(0, total, MACHINES + 1).round()), keywords["cost"])


def scattered(problem: Allocation, toolbox: Toolbox, rng: np.random.Generator) -> Any:
    """Return a random legal individual: each unit takes a free unit of capacity. Uniform genes are never legal here."""
    plan = np.zeros(problem.cost.shape, np.int64)
    units = np.repeat(np.arange(len(plan)), problem.batches)
    places = rng.permutation(np.repeat(np.arange(MACHINES), problem.capacity.astype(int)))
    np.add.at(plan, (units, places[: len(units)]), 1)
    return toolbox.encode(plan)


class Seen:
    """Stands for a hall of fame, to see every child. Wrapping `evaluate` would make the objective a black box."""

    def __init__(self) -> None:
        self.individuals: dict[int, Chromosome] = {}  # by `id`, since a survivor is shown again

    def update(self, individuals: list[Chromosome]) -> None:
        self.individuals |= {id(one): one for one in individuals}


def short_run(mode: str, products: int, spare: float, seed: int) -> tuple[float, float]:
    """Return the percent of the combined hybrid's children that are illegal, and its seconds of processor time."""
    problem, rng, (size, generations) = transport(products, spare, seed), np.random.default_rng(seed), SHORT_RUN[mode]
    toolbox = make_toolbox(problem, paper=mode == "paper")
    population = [scattered(problem, toolbox, rng) for _ in range(size)]
    seen = Seen()
    random.seed(seed)
    started = time.process_time()
    eaCombined(population, toolbox, ngen=generations, halloffame=seen)
    children = list(seen.individuals.values())[size:]
    return 100 * fmean(not is_legal(child) for child in children), time.process_time() - started


def exponent(sizes: Sequence[float], seconds: Sequence[float]) -> float:
    return linear_regression(list(map(math.log, sizes)), list(map(math.log, seconds))).slope


def quality(trials: list[Trial]) -> Iterator[tuple[str, str]]:
    """Yield the figures of claims 1, 2 and 4 for one instance."""
    gaps = {name: [trial[name].gap for trial in trials] for name in trials[0]}
    means = {name: fmean([value for value in gaps[name] if value < math.inf] or [math.nan]) for name in ALGORITHMS}
    lead = 100 - 100 * (100 + min(map(means.__getitem__, HYBRIDS))) / (100 + min(means["ga"], means["pso"]))
    yield from ((f"1. {name}: % above the optimum", mean_gap(gaps[name])) for name in ALGORITHMS)
    yield "1. Best hybrid's lead over the better of ga and pso, % (paper: 10 to 15)", f"{lead:.2f}"
    yield "2. Mean generation of the last gain (paper: 130)", f"{fmean(one['long'].settled for one in trials):.0f}"
    yield from ((f"2. Population {size}: % above the optimum", mean_gap(gaps[size])) for size in ("100", "200"))
    yield "4. Runs at the optimum, % (paper: 94)", f"{100 * fmean(value < 1e-9 for value in gaps['shipped']):.0f}"
    yield "4. Mean % above the optimum (paper: under 2)", mean_gap(gaps["shipped"])
    yield "5. Mean seconds of a run", f"{fmean(trial['shipped'].seconds for trial in trials):.2f}"


def optimum_of(instance: Instance) -> float:
    if instance.kind == "optimum" and instance.reference is not None:
        return instance.reference
    result = solve(instance.load(), time_limit=60, seed=1)
    if result.status != "optimal" or result.objective is None:
        raise SystemExit(f"{instance.name}: the claims need its optimum, and none was proved")
    return result.objective


def report(mode: str, optima: dict[Instance, float], seeds: range, seconds: float, pool: ProcessPoolExecutor) -> str:
    columns, sizes, times = [], [], []
    for instance, optimum in optima.items():
        problem = instance.load()
        trial = paper_trial if mode == "paper" else partial(default_trial, seconds=seconds)
        trials = list(pool.map(partial(trial, problem, optimum), seeds))
        columns.append(dict(quality(trials)))
        if spent := [one["shipped"].seconds for one in trials if one["shipped"].gap < math.inf]:
            sizes.append(len(problem.segments))
            times.append(fmean(spent))
    rows = [[label, *(column[label] for column in columns)] for label in columns[0]]

    cases = {(PRODUCTS[1], spare) for spare in SPARE} | {(products, SPARE[1]) for products in PRODUCTS}
    short = {case: list(pool.map(partial(short_run, mode, *case), seeds)) for case in sorted(cases)}
    illegal = [fmean(share for share, _ in short[PRODUCTS[1], spare]) for spare in SPARE]
    fixed = exponent(PRODUCTS, [median(spent for _, spent in short[products, SPARE[1]]) for products in PRODUCTS])
    overall = f"{exponent(sizes, times):.2f}" if len(set(sizes)) > 1 else "not measured"
    return (
        f"### {mode} mode, {len(seeds)} runs each\n\n{markdown(['Claim', *(one.name for one in optima)], rows)}\n"
        f"- 3. Illegal children at {PRODUCTS[1]} x {MACHINES}: {illegal[0]:.1f}% with no spare capacity "
        f"(paper: 5 to 7), {illegal[1]:.1f}% with {SPARE[1]}% to spare (paper: under 1).\n"
        f"- 5. Exponent of time in the products: {fixed:.2f} at a fixed population and generations (paper: 1); "
        f"{overall} for the whole runs above, whose machines grow too (paper: 2 to 3).\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", default=["paper-sizes"], metavar="NAME", help="default paper-sizes")
    add("--modes", nargs="+", choices=MODES, default=MODES)
    add("--runs", type=int, default=20, help="default %(default)s")
    add("--time-limit", type=float, default=0.25, help="of the default mode's comparisons; default %(default)s")
    add("--cores", type=int, default=2, help="runs side by side, each on one core; default %(default)s")
    options = parser.parse_args()
    if min(options.runs, options.time_limit, options.cores) <= 0:
        parser.error("the runs, the time limit and the cores must be above 0")
    try:
        optima = {instance: optimum_of(instance) for suite in select(options.names).values() for instance in suite}
    except ValueError as error:
        parser.error(str(error))
    with ProcessPoolExecutor(options.cores, multiprocessing.get_context("spawn")) as pool:
        for mode in options.modes:
            print(report(mode, optima, range(1, options.runs + 1), options.time_limit, pool), flush=True)


if __name__ == "__main__":
    main()
