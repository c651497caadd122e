"""What a run returns."""

from dataclasses import dataclass, field
from typing import Any, Literal

from .problem import Problem

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True)
class Result:
    """A checked plan, or why there is none.

    The keys of `details` read as attributes: `products`, `machines` and `quantities` for an allocation;
    `jobs`, `machines` and `starts` for a job shop.
    """

    status: Status
    objective: float | None
    bound: float | None
    generations: int
    evaluations: int
    seconds: float
    seed: int
    history: list[tuple[int, float]] = field(repr=False)  # generation and objective of each better plan
    details: dict[str, Any] = field(repr=False)
    problem: Problem = field(repr=False, compare=False)

    @property
    def gap(self) -> float | None:
        """Return `|objective - bound| / |objective|`, or None if it is not known."""
        if self.objective is None or self.bound is None:
            return None
        if self.objective == self.bound:
            return 0.0
        return abs(self.objective - self.bound) / abs(self.objective) if self.objective else None

    def __getattr__(self, name: str) -> Any:
        try:
            return vars(self)["details"][name]
        except KeyError:
            raise AttributeError(f"this result has no {name!r}") from None

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        head = {key: getattr(self, key) for key in ("status", "objective", "bound", "gap")}
        tail = {key: getattr(self, key) for key in ("generations", "evaluations", "seconds", "seed")}
        return {**head, **self.details, **tail, "history": [list(point) for point in self.history]}
