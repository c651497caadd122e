"""`experiment`: several ways to solve one problem, compared on the same seeds."""

import inspect
import logging
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field, replace
from numbers import Integral
from statistics import mean
from typing import TYPE_CHECKING, Any

import numpy as np

from .api import solve
from .core.model import FUNCTIONS
from .core.problem import Problem
from .core.result import Result
from .engine.options import Options
from .errors import InputError
from .support.inference import CONFIDENCE, margin, sign_flip
from .support.wording import counted, listed, printable, width

if TYPE_CHECKING:
    from pandas import DataFrame

TIE = 1e-12  # Objectives this near, relative to their size, differ only by rounding.
REFUSED = {
    "seed": "every variant runs on the same seeds; give them as `seeds`",
    "checkpoint": "each run would resume the one before",
    **dict.fromkeys(("output", "plot", "report"), "each run would overwrite the file"),
}

log = logging.getLogger(__package__)


@dataclass(frozen=True)
class Variant:
    """One variant's runs, and how they compare with those of the first. What is not known is None.

    Attributes:
        results: The `Result` of each seed, in order.
        plans: How many of the runs found a plan.
        mean: The mean objective of those runs.
        interval: The ends of its 95% confidence interval, by Student's t.
        difference: The mean of its objective less the first variant's, over the seeds on which both found a plan.
        wins: On how many seeds it did better than the first variant. Any plan is better than none.
        losses: On how many it did worse.
        p_value: How often chance alone would give so large a difference, either way.
    """

    results: list[Result] = field(repr=False)
    plans: int
    mean: float | None
    interval: tuple[float, float] | None
    difference: float | None = None
    wins: int | None = None
    losses: int | None = None
    p_value: float | None = None

    @property
    def curve(self) -> list[tuple[int, float, float, float]]:
        """The calls, the mean best objective so far, and the ends of its interval, at each change and at the end.

        It is of the runs that found a plan, and starts once all of them have one. A run that has ended keeps its best.
        With one such run, both ends are the mean.
        """
        runs = [run for run in self.results if run.objective is not None]
        if not runs:
            return []
        curves = [np.array(run.curve).T for run in runs]
        calls = np.unique(np.concatenate([[max(run.evaluations for run in runs)], *(at for at, _ in curves)]))
        calls = calls[calls >= max(at[0] for at, _ in curves)]
        bests = np.array([best[np.searchsorted(at, calls, "right") - 1] for at, best in curves])
        means, half = bests.mean(axis=0), margin(bests) if len(runs) > 1 else 0
        return list(zip(calls.astype(int).tolist(), means.tolist(), (means - half).tolist(), (means + half).tolist()))


class Experiment(Mapping[str, Variant]):
    """What `experiment` returns: a mapping from each name to its `Variant`, which prints as a table."""

    def __init__(self, variants: dict[str, Variant]) -> None:
        self._variants = variants

    def __getitem__(self, name: str) -> Variant:
        return self._variants[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._variants)

    def __len__(self) -> int:
        return len(self._variants)

    def __repr__(self) -> str:
        headings = ["Variant", "Calls", "Mean", f"{CONFIDENCE:.0%} interval", "Difference", "Wins", "Losses", "p"]
        decimals = _decimals(self.values())
        rows = [headings, *(_row(name, variant, decimals) for name, variant in self.items())]
        return "\n".join([*_aligned(rows if len(self) > 1 else [row[:4] for row in rows]), "", *self._notes()])

    def to_frame(self) -> "DataFrame":
        """Convert the table for pandas, which must be installed.

        Returns:
            A row for each variant, by name. Its columns are `runs`, `plans`, the mean `evaluations` and `seconds` of a
            run, `mean`, the interval's `low` and `high`, `difference`, `wins`, `losses` and `p_value`.
        """
        from pandas import DataFrame

        rows = [
            {"runs": len(one.results), "plans": one.plans}
            | {key: mean(getattr(run, key) for run in one.results) for key in ("evaluations", "seconds")}
            | dict(zip(("mean", "low", "high"), (one.mean, *(one.interval or (None, None)))))
            | {key: getattr(one, key) for key in ("difference", "wins", "losses", "p_value")}
            for one in self.values()
        ]
        return DataFrame(rows, list(self), dtype=float).astype({"runs": int, "plans": int}).rename_axis("variant")

    def _notes(self) -> Iterator[str]:
        first = next(iter(self))
        runs = self[first].results
        against = f" Each variant is compared with {first!r}." if len(self) > 1 else ""
        yield f"{len(runs)} seeds; {'higher' if runs[0].problem.maximize else 'lower'} is better.{against}"
        if against and (least := 2 / 2 ** len(runs)) > 1 - CONFIDENCE:
            yield f"With so few seeds, p cannot be below {least:g}."
        for name, variant in self.items():
            if seeds := [str(run.seed) for run in variant.results if run.objective is None]:
                where = f"{counted(len(seeds), 'seed')} ({listed(seeds)})"
                yield f"{name!r} found no plan on {where}{', which its mean leaves out' if variant.plans else ''}."


def experiment(
    problem: Problem, variants: Mapping[str, Mapping[str, Any]], seeds: int | Iterable[int] = 10
) -> Experiment:
    """Solve a problem in several ways, on the same seeds, and compare each way with the first.

    Args:
        problem: The problem to solve.
        variants: For each name, keywords of `solve`, apart from `seed` and those that name a file to write. Each run
            gets a deep copy of any `toolbox`, so that none learns from another.
        seeds: The seeds, or a count of them, which then start at 1. There must be two or more.

    Returns:
        Each variant's results, its mean with an interval, and a paired test against the first.

    Raises:
        InputError: A variant or the seeds are bad.

    Examples:
        >>> from deap_alloc import Allocation
        >>> problem = Allocation(demand=[30, 10], capacity=[25, 40], cost=[[1, 2], [4, 3]])
        >>> found = experiment(problem, {"ga": {"algorithm": "ga"}, "pso": {"algorithm": "pso"}}, seeds=3)
        >>> found["pso"].mean, found["pso"].p_value
        (65.0, 1.0)
    """
    if not isinstance(variants, Mapping) or not variants:
        raise InputError("variants: give one or more, as in {'short': {'max_evaluations': 100}}")
    for name, keywords in variants.items():
        with _naming(name):
            _check(name, keywords)
    results: dict[str, list[Result]] = {name: [] for name in variants}
    for seed in _seeds(seeds):  # Variants take turns, so a fault shows early and a busy machine slows them alike.
        for name, keywords in variants.items():
            log.info("Running %r with seed %d.", name, seed)
            with _naming(name):
                results[name].append(_run(problem, keywords, seed))
    first, *others = results
    compared = {name: _compared(_summary(results[name]), results[first], problem.maximize) for name in others}
    return Experiment({first: _summary(results[first]), **compared})


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.args = (f"variant {name!r}: {error}",)
        raise


def _check(name: object, keywords: object) -> None:
    if not isinstance(name, str):
        raise InputError("its name must be a string")
    if not isinstance(keywords, Mapping):
        raise InputError(f"must be a dict of keywords of `solve`, not {keywords!r}")
    known = inspect.signature(solve).parameters.keys() - {"problem"}
    for keyword in keywords:
        if keyword in REFUSED:
            raise InputError(f"{keyword}: not allowed, since {REFUSED[keyword]}")
        if keyword not in known:
            raise InputError(f"{keyword!r} is not a keyword of `solve`")
    Options(**{keyword: value for keyword, value in keywords.items() if keyword in Options.__annotations__})


def _seeds(given: int | Iterable[int]) -> list[int]:
    if not isinstance(given, Integral | Iterable):
        raise InputError(f"seeds: must be a count or a sequence of seeds, not {given!r}")
    seeds = list(given if isinstance(given, Iterable) else range(1, given + 1))
    for place, seed in enumerate(seeds):
        if not isinstance(seed, Integral) or int(seed) < 0:
            raise InputError(f"seeds: each must be a whole number, 0 or more, not {seed!r}")
        if seed in seeds[:place]:
            raise InputError(f"seeds: {seed} is given twice, which would count one run as two")
    if len(seeds) < 2:
        raise InputError(f"seeds: an interval needs 2 or more, not {given!r}")
    return list(map(int, seeds))


def _run(problem: Problem, keywords: Mapping[str, Any], seed: int) -> Result:
    # With a copy of the problem or its functions, the toolbox would pass for that of another problem.
    shared = [problem, *(getattr(problem, name, None) for name in FUNCTIONS)]
    toolbox = deepcopy(keywords.get("toolbox"), {id(one): one for one in shared})
    return solve(problem, **{**keywords, "toolbox": toolbox, "seed": seed})


def _summary(results: list[Result]) -> Variant:
    objectives = [float(run.objective) for run in results if run.objective is not None]
    if len(objectives) < 2:
        return Variant(results, len(objectives), objectives[0] if objectives else None, None)
    centre, half = mean(objectives), float(margin(np.array(objectives)))
    return Variant(results, len(objectives), centre, (centre - half, centre + half))


def _compared(variant: Variant, baseline: list[Result], maximize: bool) -> Variant:
    """Where only one of a pair has a plan, it wins by as much as any run does."""
    differences, walkovers = [], []
    for own, other in zip(variant.results, baseline):
        if own.objective is not None and other.objective is not None:
            tied = math.isclose(own.objective, other.objective, rel_tol=TIE)
            differences.append(0.0 if tied else float(own.objective - other.objective))
        else:
            walkovers.append((own.objective is not None) - (other.objective is not None))
    largest = max(map(abs, differences), default=0) or 1
    gains = [one if maximize else -one for one in differences] + [largest * sign for sign in walkovers]
    return replace(
        variant,
        difference=mean(differences) if differences else None,
        wins=sum(gain > 0 for gain in gains),
        losses=sum(gain < 0 for gain in gains),
        p_value=sign_flip(gains),
    )


def _decimals(variants: Iterable[Variant]) -> int:
    """Return enough decimals for three digits of each mean, interval's width and difference, short of mere rounding."""
    sizes = []
    for one in variants:
        low, high = one.interval or (0, 0)
        figures = one.mean or 0, high - low, one.difference or 0
        sizes += [abs(figure) for figure in figures if abs(figure) > 1e-9 * abs(one.mean or 0)]
    return max(0, 2 - math.floor(math.log10(min(sizes, default=100))))


def _row(name: str, variant: Variant, decimals: int) -> list[str]:
    def figure(value: float | None, sign: str = "") -> str:
        return "-" if value is None else f"{value:{sign if value else ''}.{decimals}f}"

    cells = [printable(name), f"{mean(run.evaluations for run in variant.results):.0f}", figure(variant.mean)]
    cells.append(" to ".join(map(figure, variant.interval or [None])))
    if variant.p_value is None:
        return [*cells, "", "", "", ""]
    return [*cells, figure(variant.difference, "+"), str(variant.wins), str(variant.losses), f"{variant.p_value:.2g}"]


def _aligned(rows: list[list[str]]) -> Iterator[str]:
    """Yield a table's lines, with names to the left and figures to the right."""
    widths = [max(map(width, column)) for column in zip(*rows)]
    for name, *figures in rows:
        yield "  ".join([name + " " * (widths[0] - width(name)), *map(str.rjust, figures, widths[1:])]).rstrip()
