"""A run's options, validated."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from os import PathLike
from typing import TYPE_CHECKING, Any

from deap_alloc.errors import InputError

if TYPE_CHECKING:
    from deap.tools import HallOfFame, Statistics

ALGORITHMS = ("ga", "pso", "sequential", "embedded", "combined")
DEFAULT_SECONDS = 10.0
LEAST_FRESH = 2  # samples, for a mean and its standard error

Progress = Callable[[float, float | None, float | None], object]  # the share of the run, the objective, the bound


@dataclass(frozen=True, kw_only=True)
class Options:
    """What the user asked for. None leaves the choice to the problem's settings, or to the machine."""

    algorithm: str | Callable[..., object] | None = None
    time_limit: float | None = None
    generations: int | None = None
    population: int | None = None
    seed: int | None = None
    workers: int | None = None
    scoop: bool = False
    hostfile: str | PathLike[str] | None = None
    checkpoint: str | PathLike[str] | None = None
    paper: bool = False
    exact: bool = True
    map: Callable[..., Any] | None = None
    progress: Progress | None = None
    max_evaluations: int | None = None
    stats: "Statistics | None" = None
    halloffame: "HallOfFame | None" = None
    noisy: bool = False
    on_error: str = "raise"
    cxpb: float | None = None
    mutpb: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():  # NumPy's numbers become Python's, which JSON and the clock need.
            vars(self)[name] = value.item() if getattr(value, "shape", None) == () else value
        if not callable(self.algorithm) and self.algorithm not in (None, *ALGORITHMS):
            raise InputError(f"algorithm: {self.algorithm!r} is not one of {', '.join(ALGORITHMS)}")
        if self.map is not None and (self.scoop or self.hostfile is not None):
            raise InputError("give a map or scoop, not both")
        limit = self.time_limit
        if limit is not None and not (isinstance(limit, Real) and 0 < float(limit) < math.inf):
            raise InputError(f"time limit: must be a number of seconds above 0, not {limit!r}")
        for name, least in (("generations", 0), ("population", 2), ("seed", 0), ("workers", 1), ("max_evaluations", 1)):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Integral) and int(value) >= least):
                raise InputError(f"{name}: must be a whole number, {least} or more, not {value!r}")
        for name in ("cxpb", "mutpb"):
            if (value := getattr(self, name)) is not None and not (isinstance(value, Real) and 0 <= float(value) <= 1):
                raise InputError(f"{name}: must be a probability, from 0 to 1, not {value!r}")
        if self.on_error not in ("raise", "skip"):
            raise InputError(f"on_error: must be 'raise' or 'skip', not {self.on_error!r}")
        if self.noisy and (self.max_evaluations or math.inf) <= LEAST_FRESH:
            raise InputError(f"max_evaluations: a noisy run needs more than the {LEAST_FRESH} of its final estimate")
        vars(self).update(paper=bool(self.paper), noisy=bool(self.noisy), time_limit=limit and float(limit))

    @property
    def unlimited(self) -> bool:
        """Tell whether no limit was given, so that a stall ends the run too."""
        return self.time_limit is None and self.generations is None and self.max_evaluations is None

    @property
    def unsure(self) -> bool:
        """Whether a call of the user's function may be noisy, or fail."""
        return self.noisy or self.on_error == "skip"

    @property
    def serial(self) -> bool:
        return self.workers == 1 and self.map is None and not self.scoop and self.hostfile is None

    @property
    def ngen(self) -> float:
        return math.inf if self.generations is None else self.generations

    @property
    def seconds(self) -> float:
        return DEFAULT_SECONDS if self.unlimited else self.time_limit or math.inf
