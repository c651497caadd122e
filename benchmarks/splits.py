"""A bare `Problem` that splits totals: percent from the exact optimum, beside DEAP, pymoo and Nevergrad."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache

import numpy as np

from deap_alloc import Problem, solve

from .held_out import HELD_OUT
from .solvers.encodings import shares
from .solvers.stock import PEERS, Space
from .tables import gap, markdown, mean_gap
from .totals import TUNED, Case
from .trials import Meter, Score, Spent, chosen, parser_for

CALLS = 1000
CASES = TUNED | HELD_OUT


class Split(Problem[np.ndarray]):
    """A segment for each total, whose genes are the cuts between its parts. A plan is a matrix of totals by uses."""

    def __init__(self, totals: np.ndarray, uses: int, function: Callable[[np.ndarray], Score], maximize: bool = False):
        self.totals, self.function, self.maximize = totals, function, maximize
        self.segments = [(uses - 1, total) for total in totals.tolist()]

    def encode(self, plan: np.ndarray) -> np.ndarray:
        return np.cumsum(plan, axis=1)[:, :-1].ravel()

    def decode(self, genes: np.ndarray) -> np.ndarray:
        return np.diff(genes.reshape(len(self.totals), -1), prepend=0, append=self.totals[:, None])

    def evaluate(self, genes: np.ndarray) -> tuple[float, float]:
        return self.function(self.decode(genes))


@cache
def load(case: str) -> Case:
    return CASES[case]()


def run(solver: str, case: str, seed: int, calls: int = CALLS) -> float:
    """Return the percent from the optimum of the best legal plan in so many calls; infinite if there is none."""
    totals, uses, function, optimum, maximize = load(case)
    sign = -1 if maximize else 1

    def signed(score: Score) -> Score:
        return sign * score[0], score[1]

    meter = Meter(lambda plan: signed(function(plan)), calls)
    if solver == "ours":
        with suppress(Spent):
            problem = Split(totals, uses, lambda plan: signed(meter(plan)), maximize)
            solve(problem, max_evaluations=calls, seed=seed, workers=1)
    else:
        even = np.full(len(totals) * uses, 0.3)  # leaves room for a share to treble
        PEERS[solver](Space(lambda keys: meter.once(shares(keys, totals)), even), calls, seed)
    return gap(None if meter.plan is None else sign * float(meter.least), optimum, maximize)


def main() -> None:
    parser = parser_for(__doc__, CALLS)
    parser.add_argument("--held-out", action="store_true", help="add the functions that are kept out of tuning")
    options, rows = parser.parse_args(), []
    for case in chosen(CASES if options.held_out else TUNED, options.cases):
        gaps = [[run(name, case, seed + 1, options.calls) for seed in range(options.seeds)] for name in options.solvers]
        rows.append([case, *map(mean_gap, gaps)])
    print(f"Percent from the optimum, after {options.calls:,} calls.\n")
    print(markdown(["Function", *options.solvers], rows))


if __name__ == "__main__":
    main()
