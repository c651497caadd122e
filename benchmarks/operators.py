"""A user's `mutate`: how soon one that alone knows the way finds it, and what a useless one costs."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from deap_alloc import Allocation, Problem, make_toolbox, solve

from .solvers.encodings import shares
from .solvers.stock import PEERS, Space
from .splits import Split
from .tables import gap, markdown
from .trials import Meter, Score, Spent, chosen, parser_for

CALLS = 1000
ROWS, USES, HIDDEN = 16, 5, 6  # The pattern is the first rows of a plan.
PRIZE = 5000.0  # for each of its rows

KINDS = ("bare", "allocation")
GUIDED = [f"{way}/{kind}" for way in ("jump", "stairs", "plateau") for kind in KINDS]
USELESS = [f"{way}/{kind}" for way in ("scramble", "no-op") for kind in KINDS]

_rng = np.random.default_rng(1)
TOTALS, WEAR = _rng.integers(50, 150, ROWS), _rng.uniform(0.1, 1, (ROWS, USES))
PATTERN = np.array([_rng.multinomial(total, _rng.dirichlet(np.ones(USES))) for total in TOTALS[:HIDDEN]])

Operator = Callable[[np.ndarray], None]  # changes a plan in place


class Outcome(NamedTuple):
    found: float  # the call that first met the whole pattern; infinite if none did
    uses: float  # of the operator, in percent of the calls. Each costs at most one call.
    loss: float  # percent above the same run without the operator


def search(solver: str, kind: str, meter: Meter, operator: Operator | None, seed: int) -> None:
    """Split `TOTALS` for the least of a function. An allocation has room for every plan, and no cost of its own."""
    if solver != "ours":

        def mutate_keys(keys: np.ndarray) -> None:
            assert operator
            before, plan = shares(keys, TOTALS), shares(keys, TOTALS)
            operator(plan)
            changed = (plan != before).any(1)
            keys.reshape(plan.shape)[changed] = (plan / TOTALS[:, None])[changed]

        space = Space(lambda keys: meter.once(shares(keys, TOTALS)), np.full(WEAR.size, 0.3))
        PEERS[solver](space._replace(mutate=mutate_keys if operator else None), meter.budget, seed)
        return

    problem: Problem = Split(TOTALS, USES, meter)
    if kind == "allocation":
        problem = Allocation(TOTALS, [TOTALS.sum()] * USES, cost=0, extra_cost=lambda plan: meter(plan)[0])
    toolbox = make_toolbox(problem)

    def mutate(individual: Any) -> tuple[Any]:
        assert operator
        plan = toolbox.decode(individual)
        operator(plan)
        individual[:] = problem.encode(plan)
        return (individual,)

    if operator:
        toolbox.register("mutate", mutate)
    with suppress(Spent):
        solve(problem, toolbox=toolbox, max_evaluations=meter.budget, seed=seed, workers=1)


def wear(plan: np.ndarray) -> Score:
    return float((WEAR * plan**2).sum()), 0


@cache
def unaided(solver: str, kind: str, seed: int, calls: int) -> float:
    search(solver, kind, meter := Meter(wear, calls), None, seed)
    return meter.least


def run(solver: str, case: str, seed: int, calls: int = CALLS) -> Outcome:
    """Run one of `GUIDED`, which ends when the pattern is found and has no `loss`, or one of `USELESS`.

    The pattern's rows cost nothing, so no slope leads to it, while the other rows keep a search busy. On a `jump` the
    operator sets the whole pattern, and otherwise one row. On `stairs` each row pays, and otherwise only all together.
    """
    (way, kind), rng, uses, found = case.split("/"), np.random.default_rng([seed, 1]), 0, math.inf

    def hidden(plan: np.ndarray) -> Score:
        nonlocal found
        if (right := (plan[:HIDDEN] == PATTERN).all(1)).all():
            found = meter.calls
            raise Spent
        return float((WEAR * plan**2)[HIDDEN:].sum() - (PRIZE * right.sum() if way == "stairs" else 0)), 0

    def operator(plan: np.ndarray) -> None:
        nonlocal uses
        uses += 1
        if way == "scramble":
            plan[:] = shares(rng.exponential(size=plan.size), TOTALS)
        elif way != "no-op":
            wrong = np.flatnonzero((plan[:HIDDEN] != PATTERN).any(1))[: HIDDEN if way == "jump" else 1]
            plan[wrong] = PATTERN[wrong]

    search(solver, kind, meter := Meter(hidden if case in GUIDED else wear, calls), operator, seed)
    loss = math.nan if case in GUIDED else gap(meter.least, unaided(solver, kind, seed, calls))
    return Outcome(found, 100 * uses / meter.calls, loss)


def cell(case: str, runs: list[Outcome]) -> str:
    if case in USELESS:
        return f"{fmean(one.uses for one in runs):.1f} / {fmean(one.loss for one in runs):+.2f}"
    if not (found := [one.found for one in runs if one.found < math.inf]):
        return "never"
    missed = "" if len(found) == len(runs) else f" ({len(found)} of {len(runs)})"
    return f"{fmean(found):.0f} / {max(found)}{missed}"


def main() -> None:
    options = parser_for(__doc__, CALLS).parse_args()
    seeds, cases = range(1, options.seeds + 1), chosen(GUIDED + USELESS, options.cases)
    for title, table in (
        (f"Calls until the pattern is found, of {options.calls:,}: mean / most.", GUIDED),
        ("Uses of a useless operator, in percent of the calls / percent lost against a run without it.", USELESS),
    ):
        rows = [
            [case, *(cell(case, [run(name, case, seed, options.calls) for seed in seeds]) for name in options.solvers)]
            for case in table
            if case in cases
        ]
        if rows:
            print(f"{title}\n\n{markdown(['Case', *options.solvers], rows)}", flush=True)


if __name__ == "__main__":
    main()
