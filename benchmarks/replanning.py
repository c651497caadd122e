"""What steadiness costs a shop of about 400 operations after a breakdown and a rush order."""

import argparse
from typing import Any

import numpy as np

from deap_alloc import JobShop, Result, solve

from .generators import shops

PRICES = (0, 20, 50, 100, 300)  # in weighted minutes of tardiness
BREAKDOWN = 480  # minutes: one shift


def disturbed(keywords: dict[str, Any], first: Result) -> tuple[JobShop, int]:
    """Return the shop a tenth of the way through its plan, and that time.

    Its first machine then breaks down once its operation is done, and an order comes in that is due at once.
    """
    now, problem = int(first.makespan) // 10, JobShop(**keywords)
    rows = zip(first.starts, first.ends, first.assigned)
    stop = max([now, *(end for row in rows for start, end, machine in zip(*row) if machine == 0 and start < now)])
    rush = {"release": now, "due": now + 500, "weight": 8}
    changes = {key: np.append(getattr(problem, key), value) for key, value in rush.items()}
    downtime = [[[stop, stop + BREAKDOWN]], *[[]] * (len(problem.machines) - 1)]
    return problem.replace(operations=[*problem.operations, problem.operations[0]], downtime=downtime, **changes), now


def trade_off(kind: str, seed: int, seconds: float) -> list[str]:
    """Return, for each price, the share of operations that change and the tardiness above planning afresh."""
    keywords = getattr(shops, kind)(80, 10, seed)
    first = solve(JobShop(**keywords), time_limit=seconds, seed=1)
    problem, now = disturbed(keywords, first)
    count = sum(map(len, first.starts))
    runs = [solve(problem, start=first, freeze=now, change_cost=price, time_limit=seconds, seed=1) for price in PRICES]
    late = [(run.objective or 0) - price * run.changes for run, price in zip(runs, PRICES)]
    cells = [f"{run.changes / count:.0%}, {own / late[0] - 1:+.1%}" for run, own in zip(runs, late)]
    return [f"{kind}-80x10-s{seed}", str(count), f"{runs[0].mended['objective'] / late[0] - 1:+.0%}", *cells]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--shops", nargs="+", default=["orders:1", "orders:2", "tended:1"], help="each as kind:seed")
    options = parser.parse_args()
    print("| Shop | Operations | Only shifted |", " | ".join(f"Price {price}" for price in PRICES), "|")
    print("| --- |" + " ---: |" * (2 + len(PRICES)))
    for kind, seed in (name.split(":") for name in options.shops):
        print("|", " | ".join(trade_off(kind, int(seed), options.seconds)), "|", flush=True)


if __name__ == "__main__":
    main()
