"""Print the paper's table of job-shop makespans, with our two modes beside its columns.

Paper mode runs the paper's 130 generations. The default mode runs to its time limit, but is stopped once it has the
known optimum, which nothing can better.
"""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import fmean

from deap_alloc import Problem, Result, make_toolbox, solve
from deap_alloc.algorithms import NGEN

from .instances import select
from .tables import markdown

# Best / mean, as Lebedev, Lebedev and Lebedeva (2017) print them.
COLUMNS = ("PSO", "Improved bat", "GA-PSO (the paper)")
PRINTED = {
    "ft06": ("55 / 58.9", "55 / 56.93", "55 / 56.3"),
    "ft10": ("1007 / 1086", "991 / 1012.6", "975 / 976.57"),
    "ft20": ("1242 / 1296", "1177 / 1188.5", "1181 / 1183.7"),
    "la01": ("681 / 705", "666 / 666", "666 / 675.9"),
    "la02": ("694 / 729.7", "668 / 677.5", "662 / 676.97"),
    "la03": ("633 / 657.5", "613 / 622.6", "611 / 613.47"),
    "la04": ("611 / 648.1", "611 / 611", "605 / 607.3"),
    "la05": ("593 / 601.1", "593 / 593", "593 / 593.8"),
    "la06": ("926 / 940.2", "926 / 926", "926 / 927.5"),
    "la07": ("890 / 940.1", "890 / 890", "890 / 890.93"),
}


def paper_run(problem: Problem, seed: int) -> Result:
    return solve(problem, paper=True, generations=NGEN, seed=seed, workers=1)


def default_run(problem: Problem, optimum: float | None, seed: int, seconds: float, cores: int) -> Result:
    toolbox = make_toolbox(problem)
    toolbox.mode.search.bound = optimum  # The run ends there. The local search keeps its own bound.
    return solve(problem, toolbox=toolbox, time_limit=seconds, seed=seed, workers=cores)


def cells(paper: list[Result], default: list[Result], optimum: float | None) -> list[str]:
    """Return best / mean of each mode, the default mode's runs at the optimum, and their mean / most seconds."""
    makespans = [[result.objective or 0 for result in results] for results in (paper, default)]
    seconds = [result.seconds for result in default]
    return [
        *(f"{min(values):g} / {round(fmean(values), 2):g}" for values in makespans),
        f"{makespans[1].count(optimum or 0)} of {len(default)}",
        f"{fmean(seconds):.2f} / {max(seconds):.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--runs", type=int, default=20, help="default %(default)s")
    add("--time-limit", type=float, default=10, metavar="SECONDS", help="of the default mode; default %(default)s")
    add("--cores", type=int, default=2, help="default %(default)s")
    options = parser.parse_args()
    if min(options.runs, options.time_limit, options.cores) <= 0:
        parser.error("the runs, the time limit and the cores must be above 0")
    try:
        instances = select(PRINTED)["named"]
    except ValueError:
        parser.error(f"$DEAP_ALLOC_DATA/reference.csv must list {', '.join(PRINTED)}")
    seeds, rows = range(1, options.runs + 1), []
    with ProcessPoolExecutor(options.cores, multiprocessing.get_context("spawn")) as pool:
        for instance in instances:
            problem, optimum = instance.load(), instance.reference
            paper = list(pool.map(partial(paper_run, problem), seeds))
            default = [default_run(problem, optimum, seed, options.time_limit, options.cores) for seed in seeds]
            rows.append([instance.name, f"{optimum:g}", *PRINTED[instance.name], *cells(paper, default, optimum)])
    print(f"Best / mean of {options.runs} runs. Paper mode: {NGEN} generations.", end=" ")
    print(f"Default: {options.time_limit:g} s on {options.cores} cores, stopped at the known optimum.\n")
    ours = "Paper mode", "Default", "Default at the optimum", "Its seconds: mean / most"
    print(markdown(["Instance", "Optimum", *COLUMNS, *ours], rows))


if __name__ == "__main__":
    main()
