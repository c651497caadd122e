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
        vars(self).update(paper=bool(self.paper), time_limit=limit and float(limit))

    @property
    def unlimited(self) -> bool:
        """Tell whether no limit was given, so that a stall ends the run too."""
        return self.time_limit is None and self.generations is None and self.max_evaluations is None

    @property
    def serial(self) -> bool:
        return self.workers == 1 and self.map is None and not self.scoop and self.hostfile is None

    @property
    def ngen(self) -> float:
        return math.inf if self.generations is None else self.generations

    @property
    def seconds(self) -> float:
        return DEFAULT_SECONDS if self.unlimited else self.time_limit or math.inf
