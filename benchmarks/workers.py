"""How busy a function of the user's keeps the workers, and the search's own time for each call. It wants idle cores.

Each call notes when it starts and ends, so starting the workers is left out. Stock DEAP is `eaSimple` with the map of
a pool: of threads beside our threads, and of forked processes beside SCOOP.
"""

import multiprocessing
import random
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from multiprocessing.pool import ThreadPool
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
from deap import algorithms, base, tools

from deap_alloc import Allocation, solve

from .black_box import linear_optimum
from .functions import bound_to, congestion
from .instances import generate
from .scaling import busy, plant, python_work
from .solvers.encodings import Lots
from .solvers.stock import PEERS
from .tables import markdown
from .trials import Meter, Score, Spent, chosen, parser_for


class Pooled(NamedTuple):
    workers: int
    scoop: bool
    population: int
    calls: int
    seconds: float = 0  # the mean sleep; with none, 20 ms of pure Python
    sigma: float = 0


BUSY = {
    "uneven-threads": Pooled(8, False, 32, 1000, 0.05, 0.8),
    "uneven-scoop": Pooled(8, True, 32, 1000, 0.05, 0.8),
    "cluster": Pooled(64, True, 128, 1600, 0.5),
}
SPEED_UP = {"two-cores": Pooled(2, True, 32, 200)}
OWN_TIME = {"own-time-paper": "paper-50x10-s1", "own-time-tight": "tight-50x10-s1"}
OWN_CALLS = 3000
CASES = [*BUSY, *SPEED_UP, *OWN_TIME]


@dataclass
class Logged:
    """A cost that first works, and appends the call's span to a file that all workers share."""

    work: Callable[[Any], None]
    amount: float
    sigma: float
    log: Path

    def __call__(self, plan: np.ndarray) -> float:
        start = time.monotonic()
        factor = random.Random(zlib.crc32(plan.tobytes())).lognormvariate(-(self.sigma**2) / 2, self.sigma)
        self.work(self.amount * factor if self.sigma else self.amount)
        value = float(plan.sum(0).std())
        with self.log.open("a") as file:
            file.write(f"{start} {time.monotonic()}\n")
        return value

    def evaluate(self, genes: list[int]) -> tuple[float]:
        return (self(np.reshape(genes, (-1, 5))),)


class _Least(base.Fitness):
    weights = (-1.0,)


class _Genes(list):
    def __init__(self) -> None:
        super().__init__(random.choices(range(100), k=100))
        self.fitness = _Least()


def ea_simple(cost: Logged, setup: Pooled, seed: int) -> None:
    """Every child is new, so that each generation has a call for each individual."""
    random.seed(seed)
    toolbox = base.Toolbox()
    toolbox.register("evaluate", cost.evaluate)
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutUniformInt, low=0, up=99, indpb=0.05)
    toolbox.register("select", tools.selTournament, tournsize=3)
    with (multiprocessing.get_context("fork").Pool if setup.scoop else ThreadPool)(setup.workers) as pool:
        toolbox.register("map", pool.map, chunksize=1)
        population = [_Genes() for _ in range(setup.population)]
        algorithms.eaSimple(population, toolbox, 0.5, 1.0, setup.calls // setup.population - 1, verbose=False)


@cache
def python_rounds() -> float:
    return busy(python_work).amount


def spans(solver: str, setup: Pooled, seed: int) -> np.ndarray:
    """Return each call's start and end, from the first start."""
    with TemporaryDirectory() as folder:
        work, amount = (time.sleep, setup.seconds) if setup.seconds else (python_work, python_rounds())
        cost = Logged(work, amount, setup.sigma, Path(folder, "calls"))
        if solver == "ours":
            options: dict[str, Any] = {"workers": setup.workers, "scoop": setup.scoop, "population": setup.population}
            solve(plant(cost), max_evaluations=setup.calls, seed=seed, **options)
        else:
            ea_simple(cost, setup, seed)
        times = np.loadtxt(cost.log, ndmin=2)
    return times - times.min()


def percent_busy(times: np.ndarray, workers: int, margin: float) -> float:
    """Leave out this share of the run at each end."""
    first, last = margin * times.max(), (1 - margin) * times.max()
    return float(100 * np.diff(times.clip(first, last)).sum() / (workers * (last - first)))


def own_time(solver: str, name: str, seed: int, calls: int) -> float:
    """Return the milliseconds outside the function, for each call. A peer's include its decoding and repair."""
    problem, (extra, _), inside = Allocation(**generate(name)), bound_to(congestion, generate(name), seed), 0.0
    lots = Lots(problem, linear_optimum(name))

    def timed(plan: np.ndarray) -> Score:
        nonlocal inside
        start = time.perf_counter()
        value = extra(plan) + (0 if solver == "ours" else (plan * problem.cost).sum())
        inside += time.perf_counter() - start
        return value, 0

    meter, start = Meter(timed, calls), time.perf_counter()
    if solver == "ours":
        with suppress(Spent):
            solve(problem.replace(extra_cost=lambda plan: meter(plan)[0]), max_evaluations=calls, seed=seed, workers=1)
    else:
        PEERS[solver](lots.space(meter.once), calls, seed)
    return 1000 * (time.perf_counter() - start - inside) / meter.calls


@cache
def warm_up(solver: str, name: str) -> None:
    own_time(solver, name, 0, 500)


def run(solver: str, case: str, seed: int, calls: int | None = None) -> tuple[float, ...]:
    """Return the figures of a cell: the percent busy in all and in the middle, a speed-up, or milliseconds."""
    if case in OWN_TIME:
        warm_up(solver, OWN_TIME[case])
        return (own_time(solver, OWN_TIME[case], seed, calls or OWN_CALLS),)
    if solver not in ("ours", "DEAP"):
        return ()
    setup = (BUSY | SPEED_UP)[case]
    setup = setup._replace(calls=calls or setup.calls)
    times = spans(solver, setup, seed)
    if case in BUSY:
        return percent_busy(times, setup.workers, 0), percent_busy(times, setup.workers, 0.1)
    alone = spans(solver, setup._replace(workers=1, scoop=False), seed)
    return (float(len(times) / times.max() / (len(alone) / alone.max())),)


def main() -> None:
    options, rows = parser_for(__doc__, None).parse_args(), []
    for case in chosen(CASES, options.cases):
        unit = "percent busy: whole run / middle 80%" if case in BUSY else "times one worker"
        row, digits = [case, "ms a call" if case in OWN_TIME else unit], 1 if case in BUSY else 2
        for solver in options.solvers:
            runs = [run(solver, case, seed + 1, options.calls) for seed in range(options.seeds)]
            row.append(" / ".join(f"{fmean(figures):.{digits}f}" for figures in zip(*runs)) or "-")
        rows.append(row)
    print(markdown(["Case", "Measure", *options.solvers], rows))


if __name__ == "__main__":
    main()
