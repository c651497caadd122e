"""Run the command on ever larger problems, and print its wall time and peak memory, start-up and files included."""

import argparse
import json
import multiprocessing
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from deap_alloc import JobShop

from .instances import Instance, generate
from .runner import peak_megabytes
from .solvers import Budget, dispatching, plan_of
from .tables import gap, markdown, percent

SECONDS = 20
RUNS = (  # Each has its time limit.
    ("tight-5000x50-s1", SECONDS),
    ("tight-10000x50-s1", SECONDS),
    ("tight-20000x50-s1", SECONDS),
    ("season-2000x20x52-s1", SECONDS),
    ("stocked-2000x20x52-s1", 30),
    ("assembled-2000x20x26-s1", 30),
    ("shop-1000x20-s1", SECONDS),
    ("floor-3000x50-s1", SECONDS),
    ("floor-3000x50-s1", 2),
    ("staffed-3000x50-s1", SECONDS),
)
SMALL = "tight-20x5 season-6x2x4 stocked-6x2x4 assembled-12x2x4 shop-6x6 floor-40x4 staffed-40x6"


def command(keywords: dict[str, Any], *options: object) -> tuple[dict[str, Any], float, float]:
    """Return the command's result, its seconds and its megabytes."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "plant.json")
        path.write_text(json.dumps(keywords, default=np.ndarray.tolist).replace("NaN", "null"))
        verb = "schedule" if "operations" in keywords else "solve"
        words = [sys.executable, "-m", "deap_alloc", verb, str(path), "--json", *map(str, options)]
        started = time.perf_counter()
        with subprocess.Popen(words, stdout=subprocess.PIPE) as process:
            assert process.stdout is not None
            printed = process.stdout.read()
            usage = os.wait4(process.pid, 0)[2]
        return json.loads(printed), time.perf_counter() - started, peak_megabytes(usage)


def row(name: str, *options: object) -> list[object]:
    keywords = generate(name)
    result, seconds, megabytes = command(keywords, *options)
    plan, above, below, problem = "none", "-", "-", Instance(name).load()
    if (found := plan_of(result)) is not None:
        objective, broken = problem.check(result if "starts" in result else found)
        plan = f"illegal: {broken[0]}" if broken else "legal"
        above = "-" if result["bound"] is None else percent(gap(objective, result["bound"]))
        if isinstance(problem, JobShop) and not problem.is_classic:
            rules = dispatching.prepare(problem, Budget(0, 1, 0))().plan
            below = percent(-gap(objective, problem.check(rules).objective))
    return [name, plan, above, below, f"{result['seconds']:.1f}", f"{seconds:.1f}", f"{megabytes:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    names = list(dict(RUNS))
    parser.add_argument("names", nargs="*", default=names, metavar="NAME", help=f"default {' '.join(names)}")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help=f"default {SECONDS}, or the instance's own")
    parser.add_argument("--cores", type=int, default=2, help="default %(default)s")
    options = parser.parse_args()
    for small in SMALL.split():
        command(generate(f"{small}-s1"), "--generations", 1)  # Compiles.
    runs: list[tuple[str, float]] = []
    for name in options.names:
        own = [limit for known, limit in RUNS if known == name] or [SECONDS]
        runs += [(name, limit) for limit in ([options.time_limit] if options.time_limit else own)]
    flags = "--workers", options.cores, "--seed", 1, "--time-limit"
    # A command's peak counts its parent's, so each gets a parent that has handled no larger problem.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        rows = [[*pool.apply(row, (name, *flags, limit)), f"{limit:g}"] for name, limit in runs]
    print(f"On {options.cores} cores.\n")
    print(
        markdown(
            [
                "Instance",
                "Plan",
                "Percent above its bound",
                "Percent below dispatching",
                "Seconds of search",
                "Wall seconds",
                "Peak MB",
                "Limit",
            ],
            rows,
        )
    )


if __name__ == "__main__":
    main()
