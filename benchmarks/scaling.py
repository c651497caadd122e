"""How a run speeds up with workers: `python -m benchmarks.scaling`. It wants an idle machine.

Each figure spans the end of generation 0 to the end of the run, so starting the workers is left out.
The runs of a row share a seed and a number of generations, and so do the same work.
"""

import argparse
import hashlib
import multiprocessing
import time
import timeit
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from statistics import fmean, median
from typing import Any

import numpy as np

from deap_alloc import Allocation, Problem, solve

from .instances import generate, suites
from .tables import markdown

EXTRA_SECONDS = 0.02
CLUSTER = 64

# Paper mode or not, seconds that each call sleeps, population, generations.
CLUSTER_TRIALS = (
    (False, 0.5, 64, 3),
    (True, 0.5, 64, 12),
    (True, 0.1, 256, 15),
    (True, 0.02, 256, 20),
    (True, 0.002, 256, 20),
)


def compiled_work(rounds: int) -> None:
    """Releases the GIL, as NumPy or an outside simulator does."""
    hashlib.pbkdf2_hmac("sha256", b"", b"", rounds)


def python_work(rounds: int) -> None:
    for _ in range(rounds):
        pass


@dataclass
class Slow:
    """An `extra_cost` for uneven work, which first calls `work(amount)`."""

    work: Callable[[Any], None]
    amount: float
    calls: int = 0

    def __call__(self, quantities: np.ndarray) -> float:
        self.calls += 1
        self.work(self.amount)
        return float(quantities.sum(axis=0).std())


def busy(work: Callable[[int], None]) -> Slow:
    rounds = 20_000
    seconds = min(timeit.repeat(lambda: work(rounds), number=1, repeat=20))
    return Slow(work, round(rounds * EXTRA_SECONDS / seconds))


def plant(extra_cost: Callable[[np.ndarray], float]) -> Allocation:
    """Every plan is legal, so that each evaluation pays for `extra_cost`."""
    return Allocation(**generate("setups-20x5-s1"), overtime_limit=10**6, overtime_cost=5, extra_cost=extra_cost)


def growth(problem: Problem, meter: Callable[[], float] = time.perf_counter, **options: Any) -> tuple[float, float]:
    """Return what a meter gains after generation 0, and the run's objective."""
    readings: list[float] = []
    result = solve(problem, seed=1, progress=lambda *_: readings.append(meter()), **options)
    if result.generations != options["generations"]:
        raise RuntimeError(f"the run ended early, after {result.generations} generations")
    assert result.objective is not None
    return readings[-1] - readings[0], result.objective


def side_by_side(problem: Problem, generations: int) -> float:
    """Return half the time of two separate runs that share the machine: no map can do better."""
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        runs = pool.map(partial(growth, generations=generations, workers=1), [problem] * 2)
        return fmean(seconds for seconds, _ in runs) / 2


def core_rows(seconds: float, repeats: int) -> Iterator[list[str]]:
    """The ways take turns, and each one's median counts, since a shared machine's speed drifts."""
    large = next(one for one in suites()["plant"] if one.name.startswith("setups-500x30"))
    problems = {
        large.name: large.load(),
        "20 ms `extra_cost`, compiled": plant(busy(compiled_work)),
        "20 ms `extra_cost`, pure Python": plant(busy(python_work)),
    }
    for label, problem in problems.items():
        generations = max(2, solve(problem, seed=1, workers=1, time_limit=seconds).generations)
        ways: list[dict[str, Any]] = [{"workers": 1}, {"workers": 2}, {"workers": 2, "scoop": True}]
        turns, objectives = [], set[float]()
        for _ in range(repeats):
            times, found = zip(*(growth(problem, generations=generations, **way) for way in ways))
            turns.append([*times, side_by_side(problem, generations)])
            objectives.update(found)
        alone, *shared = map(median, zip(*turns))
        same = "yes" if len(objectives) == 1 else "NO"
        yield [label, f"{generations / alone:.2f}", *(f"{alone / taken:.2f}" for taken in shared), same]


def cluster_rows() -> Iterator[list[str]]:
    """Efficiency is the share of the workers' time spent asleep. Each call is a job, and a first run counts them."""
    for paper, sleep, population, generations in CLUSTER_TRIALS:
        options: dict[str, Any] = {"paper": paper, "population": population, "generations": generations}
        options["algorithm"] = "embedded"  # Each of its batches has a job for each individual.
        counter = Slow(time.sleep, 0)
        calls, _ = growth(plant(counter), partial(getattr, counter, "calls"), workers=1, **options)
        seconds, _ = growth(plant(Slow(time.sleep, sleep)), scoop=True, workers=CLUSTER, **options)
        yield [
            "paper mode" if paper else "default mode",
            f"{population}",
            f"{1000 * sleep:g}",
            f"{calls / seconds:.0f}",
            f"{calls * sleep / (CLUSTER * seconds):.0%}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["cores", "cluster"], help="print this table alone")
    parser.add_argument("--seconds", type=float, default=10, help="about the length of a run on one core")
    parser.add_argument("--repeats", type=int, default=3, help="runs of each way; default %(default)s")
    arguments = parser.parse_args()
    if arguments.only != "cluster":
        header = ["Problem", "Generations a second, 1 worker", "2 threads, times", "2 SCOOP workers, times"]
        header += ["2 separate runs, times", "Same objective"]
        print(markdown(header, core_rows(arguments.seconds, arguments.repeats)), flush=True)
    if arguments.only != "cores":
        header = [f"{CLUSTER} SCOOP workers, sleeping evaluation", "Population", "Sleep a job, ms", "Jobs a second"]
        print(markdown([*header, "Efficiency"], cluster_rows()))


if __name__ == "__main__":
    main()
