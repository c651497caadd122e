"""Run deap-alloc and its peers with the same time and cores, check every plan, and print the gaps."""

import argparse
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from deap_alloc.parallel.pool import available_cores

from .instances import Instance, select
from .runner import Journal
from .solvers import OUR_NAMES, PEER_NAMES, Budget
from .tables import Row, comparison

EVERY_SOLVER = (*OUR_NAMES, *PEER_NAMES)


def main(
    description: str | None = __doc__,
    solvers: Sequence[str] = ("ours", *PEER_NAMES),
    seconds: float = 10,
    default: Callable[[], dict[str, list[Instance]]] = lambda: select(["assignment"]),
) -> int:
    """Print a table for each suite. Return 1 if a run crashed or its plan was illegal."""
    parser = argparse.ArgumentParser(description=description)
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="a suite, an instance of one, a file, or such as tight-100x15-s1")
    add("--solvers", nargs="+", choices=EVERY_SOLVER, default=solvers, metavar="SOLVER", help=", ".join(EVERY_SOLVER))
    add("--time-limit", type=float, default=seconds, metavar="SECONDS", help="default %(default)s")
    add("--cores", type=int, default=min(2, available_cores()), help="default %(default)s")
    add("--seeds", type=int, default=3, help="runs of each of our solvers; default %(default)s")
    add("--peer-seeds", type=int, help="runs of each peer; default as --seeds")
    add("--log", type=Path, default=Path("build/runs.jsonl"), help="gets each run as it ends; default %(default)s")
    add("--reuse", nargs="*", choices=EVERY_SOLVER, metavar="SOLVER", help="take these solvers' runs, or all, from it")
    options = parser.parse_args()
    peer_seeds = options.seeds if options.peer_seeds is None else options.peer_seeds
    if min(options.time_limit, options.cores, options.seeds, peer_seeds) <= 0:
        parser.error("the time limit, the cores and the seeds must be above 0")
    try:
        suites = select(options.names) if options.names else default()
    except ValueError as error:
        parser.error(str(error))

    counts = {solver: peer_seeds if solver in PEER_NAMES else options.seeds for solver in options.solvers}
    trials = [
        (solver, Budget(options.time_limit, options.cores, seed))
        for solver, count in counts.items()
        for seed in range(1, count + 1)
    ]
    journal = Journal(options.log, EVERY_SOLVER if options.reuse == [] else options.reuse or ())
    seeds = ", ".join(f"{solver} {count}" for solver, count in counts.items())
    print(f"Mean percent worse than the reference; {options.time_limit:g} s on {options.cores} cores. Seeds: {seeds}.")
    failed = False
    for suite, instances in suites.items():
        rows = [Row(instance, journal.runs(instance, trials)) for instance in instances]
        print(f"\n{comparison(suite, rows, list(counts))}", end="", flush=True)
        failed |= any(record.status in ("illegal", "crashed") for row in rows for record in row.records)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
