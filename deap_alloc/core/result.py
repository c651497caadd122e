"""What a run returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from deap.tools import Logbook

from .model import Model
from .problem import Details, Problem

if TYPE_CHECKING:
    from pandas import DataFrame

Status = Literal["optimal", "feasible", "infeasible", "unknown"]

WIDEST_GAP = 0.5  # A wider one shows that the bound is weak, and tells nothing of the plan.


def says_nothing(objective: float | None, bound: float | None) -> bool:
    """Tell whether a bound is so far from a plan that its gap is not to be shown."""
    if not objective or bound is None:
        return False
    return abs(objective - bound) > WIDEST_GAP * abs(objective)


@dataclass(frozen=True)
class Result:
    """A checked plan, or why there is none. What is not known is None.

    The keys of `details` read as attributes too. An allocation's plan is in `products`, `machines` and `quantities`,
    and a lot-sizing plan has `periods` and `stock` too. A schedule is in `jobs`, `machines` and `starts`, and the plan
    of any other problem is in `plan`.

    Attributes:
        status: `"optimal"` or `"infeasible"` if that is proved; else `"feasible"`, or `"unknown"` with no plan.
        objective: The plan's recounted cost, profit or makespan.
        bound: An objective that no plan can beat.
        generations: How many generations were run.
        evaluations: How many individuals were evaluated or, with a function of the user's, how often it was called.
        seconds: How long the run took, without compiling.
        seed: The seed that was given or drawn.
        history: The generation and the objective of each better plan.
        details: The keys that depend on the kind of problem.
        problem: The problem that was solved.
        logbook: DEAP's record of each generation, with any `stats`. After a checkpoint, it starts where that did.
        curve: The number of evaluations at which each better plan was found, and its objective.
        standard_error: Of the objective of a `noisy` run.
        failures: How many calls of a user's function failed, and were skipped.
        changed: With a start, a row for each of the lots or operations that `changes` counts.
    """

    status: Status
    objective: float | None
    bound: float | None
    generations: int
    evaluations: int
    seconds: float
    seed: int
    history: list[tuple[int, float]] = field(repr=False)
    details: Details = field(repr=False)
    problem: Problem = field(repr=False, compare=False)
    logbook: Logbook | None = field(default=None, repr=False, compare=False)
    curve: list[tuple[int, float]] = field(default_factory=list, repr=False, compare=False)
    standard_error: float | None = field(default=None, repr=False)
    failures: int = field(default=0, repr=False)
    changed: list[Details] = field(default_factory=list, repr=False, compare=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"curve": [], "changed": []} | state)  # An older pickle has neither.

    @property
    def gap(self) -> float | None:
        """The most that a better plan could gain, as `abs(objective - bound) / abs(objective)`."""
        if self.objective is None or self.bound is None:
            return None
        if self.objective == self.bound:
            return 0.0
        return abs(self.objective - self.bound) / abs(self.objective) if self.objective else None

    @property
    def reading(self) -> Details | None:
        """What `read` made of the problem's file.

        It has a `summary`, what was `used`, `assumed` and `ignored`, the open `doubts`, the `units` and the `mapping`.
        """
        own = vars(self.problem) if hasattr(self.problem, "revision_read") else {}
        if not own.get("reading"):
            return None
        reading = own["reading"] | {"doubts": own["reading"].get("doubts", [])}  # An old pickle has none.
        if own["revision_read"] is not own.get("revision"):
            reading["assumed"] = [*reading["assumed"], "the problem was changed after it was read"]
        if notes := self.details.get("start", {}).get("notes"):
            reading["assumed"] = [*reading["assumed"], *notes]
        return reading

    def __getattr__(self, name: str) -> Any:
        try:
            return vars(self)["details"][name]
        except KeyError:
            raise AttributeError(f"this result has no {name!r}") from None

    def to_frame(self) -> "DataFrame":
        """Convert the plan for pandas, which must be installed.

        Returns:
            The table of a plan file, with a row for each lot or operation. It is empty if there is no plan.
        """
        from pandas import DataFrame

        if self.objective is None:
            return DataFrame()
        if isinstance(self.problem, Model):
            return DataFrame(self.problem.columns(self.details))
        return DataFrame(plan if hasattr(plan := self.details.get("plan", [self.details]), "__len__") else [plan])

    def to_dict(self) -> Details:
        """Convert the result for JSON.

        Returns:
            The object that `--json` prints.
        """
        head = {key: getattr(self, key) for key in ("status", "objective", "bound", "gap")}
        tail = {key: getattr(self, key) for key in ("generations", "evaluations", "seconds", "seed", "reading")}
        if self.standard_error is not None:
            head["standard_error"] = self.standard_error
        if self.failures:
            tail["failures"] = self.failures
        return {**head, **self.details, **tail, "history": [list(point) for point in self.history]}
