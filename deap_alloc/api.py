"""`solve` as users call it: a run, with the files that go in and come out."""

from dataclasses import replace
from os import PathLike
from typing import Any

from . import solver
from .errors import Interrupted, OutputError, WorkerError
from .files import plans
from .outputs import Outputs
from .problem import Problem
from .result import Result
from .run import PROOF_TOLERANCE

SECONDS_AFTER_CTRL_C = 1.0  # for pictures, of the 2 s that a stop may take


def solve(
    problem: Problem,
    *,
    start: Any = None,
    output: str | PathLike[str] | None = None,
    plot: str | PathLike[str] | None = None,
    report: str | PathLike[str] | None = None,
    **options: Any,
) -> Result:
    """Search for the best plan, write the files that are asked for, and return the plan checked.

    `start` is a plan file, a plan or a `Result`. The other keywords are the command's options (`time_limit`,
    `generations`, `seed`, `algorithm`, `population`, `paper`, `workers`, `scoop`, `hostfile`, `checkpoint`),
    and `exact`, `toolbox`, `map` and `progress`. docs/api.md describes them.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"a {type(problem).__name__} is not a Problem; `read` makes one from a file")
    inputs = {"problem": getattr(problem, "source", None), "starting plan": start, "hosts": options.get("hostfile")}
    outputs = Outputs(problem, {"output": output, "plot": plot, "report": report}, inputs, options.get("checkpoint"))
    plan = None if start is None else plans.plan_from(start, problem)
    before = None if plan is None else problem.check(plan)

    stop: Interrupted | WorkerError | None = None
    try:
        result = solver.solve(problem, start=plan, afterwards=outputs.drawing_seconds, **options)
    except (Interrupted, WorkerError) as error:
        result, stop = error.result, error
        if result is None:
            raise
    if before is not None:
        result = _compared(result, *before)
    try:
        if not isinstance(stop, Interrupted):
            outputs.write(result)
    except KeyboardInterrupt:
        stop = Interrupted()
    outputs.write(result, SECONDS_AFTER_CTRL_C)

    failure = OutputError("; ".join(outputs.failures)) if outputs.failures else None
    if (ending := stop or failure) is None:
        return result
    ending.result = result
    raise ending from (failure if stop else None)


def _compared(result: Result, objective: float, broken: list[str]) -> Result:
    """Add the starting plan's verdict and, if it was legal, what the run has saved."""
    saving = None
    if result.objective is not None and not broken:
        gain = result.objective - objective if result.problem.maximize else objective - result.objective
        saving = gain if abs(gain) > PROOF_TOLERANCE * abs(objective) else 0.0
    keys = {"start": {"objective": objective, "broken": broken}, "saving": saving}
    return replace(result, details=result.details | keys)
