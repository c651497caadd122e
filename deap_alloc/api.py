"""`solve`: the wiring between the layers."""

from collections.abc import Callable
from dataclasses import replace
from os import PathLike

from deap.base import Toolbox
from deap.tools import HallOfFame, Statistics
from numpy.typing import ArrayLike

from .core.fields import Values
from .core.model import Model
from .core.problem import Plan, Problem
from .core.result import Result
from .core.start import Start
from .engine.evolve import evolve
from .engine.options import Options, Progress
from .errors import InputError, Interrupted
from .output.files import Outputs
from .parallel.pool import Map
from .problems.registry import kind_of
from .toolbox import carried_over, require_problem

FileName = str | PathLike[str]


def solve(
    problem: Problem[Plan],
    *,
    time_limit: float | None = None,
    generations: int | None = None,
    max_evaluations: int | None = None,
    seed: int | None = None,
    algorithm: str | Callable[..., object] | None = None,
    population: int | None = None,
    paper: bool = False,
    exact: bool = True,
    start: Plan | ArrayLike | Result | FileName | None = None,
    freeze: float | str | None = None,
    change_cost: float | None = None,
    toolbox: Toolbox | None = None,
    workers: int | None = None,
    scoop: bool = False,
    hostfile: FileName | None = None,
    map: Map | None = None,
    checkpoint: FileName | None = None,
    output: FileName | None = None,
    plot: FileName | None = None,
    report: FileName | None = None,
    progress: Progress | None = None,
    stats: Statistics | None = None,
    halloffame: HallOfFame | None = None,
    noisy: bool = False,
    on_error: str = "raise",
    cxpb: float | None = None,
    mutpb: float | None = None,
) -> Result:
    """Search for the best plan, check it, and write the files that are asked for.

    With no limit, a run ends after 10 s, or sooner if the search stalls. A proof of optimality ends any run.

    Args:
        problem: The problem to solve.
        time_limit: Seconds to search. Compiling does not count, but drawing and listing a large plan do.
        generations: How many generations to run. Given alone it turns the clock off, and the seed then fixes the
            plan whatever the workers.
        max_evaluations: The most calls of any one function of yours, the final recount included; with no such function,
            the most individuals to evaluate. Given alone, it too turns the clock off.
        seed: By default one is drawn, and the result reports it.
        algorithm: `"ga"`, `"pso"`, `"sequential"`, `"embedded"` or `"combined"`; or a function with their signature,
            such as DEAP's `eaSimple`. The problem chooses the default.
        population: The number of individuals, 2 or more. The problem chooses the default.
        paper: Run the paper's printed rules alone.
        exact: Whether to use the exact step, which proves optimality. Without it, HiGHS is never imported.
        start: A plan, a plan file or an earlier `Result` to start from.
        freeze: Plan again: what `start` begins before this time, or in this many periods, stays as it is, and nothing
            else is put there.
        change_cost: What each lot or operation costs that differs from `start`, in the objective's unit. The objective
            includes it.
        toolbox: A toolbox to use in place of `make_toolbox(problem, paper)`. Whatever is registered on it is
            called. With your own `evaluate`, the objective is that function's value, and there is no bound.
        workers: The number of threads or SCOOP processes. The default is the number of cores available.
        scoop: Use SCOOP processes on this machine in place of threads.
        hostfile: A file that lists the hosts to run SCOOP on.
        map: Any other map to do the work, such as that of a pool or of a Dask client.
        checkpoint: A file to save the run to as it goes, and to resume from if it exists.
        output: Write the plan to this `.csv`, `.xlsx` or `.json` file.
        plot: Draw the plan in this `.png` or `.svg` file.
        report: Write this self-contained `.html` page.
        progress: Called after each generation with the share of the run that is over, the objective and the bound.
        stats: DEAP statistics to compile in each generation, for `result.logbook`.
        halloffame: A DEAP hall of fame to update in each generation.
        noisy: Take each call of your functions as one sample. One with a parameter named `seed` gets a seed, and plans
            that are compared get the same ones. The objective is then the mean of fresh samples.
        on_error: With `"skip"`, a call of your function that raises, or returns NaN or an infinity, only rules that
            plan out. With `"raise"`, it ends the run.
        cxpb: The probability that two parents are crossed. The problem chooses the default.
        mutpb: The probability that a child is mutated. The problem chooses the default.

    Returns:
        A legal plan with what is proved of it, or why there is none.

    Raises:
        InputError: An option or a file is bad.
        OutputError: A file could not be written after the search.
        WorkerError: The workers failed.
        Interrupted: Ctrl-C ended the run. It holds the best plan so far as `result`, and so does any other exception
            that is raised once a legal plan is known.

    Examples:
        >>> from deap_alloc import Allocation
        >>> result = solve(Allocation(demand=[30, 10], capacity=[25, 40], cost=[[1, 2], [4, 3]]), seed=1)
        >>> result.status, result.objective, result.quantities
        ('optimal', 65.0, [[25, 5], [0, 10]])
    """
    require_problem(problem)
    options = Options(**{name: value for name, value in locals().items() if name in Options.__annotations__})
    kind = kind_of(problem)
    inputs = {"problem": getattr(problem, "source", None), "starting plan": start, "hosts": hostfile}
    wanted = {"output": output, "plot": plot, "report": report}
    outputs = Outputs(problem, kind.view, kind.plan_file, wanted, inputs, checkpoint)
    old = None if start is None else kind.plan_file.start_from(start, problem, freeze is not None)
    if old is not None and old.setups and toolbox is not None:
        note = "The toolbox was made for the problem as it is given, so those setups are not taken over after all."
        old = replace(old, setups=None, notes=(*old.notes, note))
    given, problem = problem, _planned_again(problem, old, freeze, change_cost)
    if toolbox is not None:
        toolbox = carried_over(toolbox, given, problem)

    stop: BaseException | None = None
    try:
        result = evolve(problem, toolbox, old, options, outputs.seconds)
    except (Interrupted, Exception) as error:
        if not isinstance(kept := getattr(error, "result", None), Result):
            raise
        result, stop = kept, error
    return outputs.deliver(result, stop)


def _planned_again(
    problem: Problem[Plan], start: Start | None, freeze: float | str | None, change_cost: float | None
) -> Problem[Plan]:
    for name in (name for name, value in (("freeze", freeze), ("`change_cost`", change_cost)) if value is not None):
        if start is None:
            raise InputError(f"{name}: give the plan to keep as start")
        if not isinstance(problem, Model):
            raise InputError(f"{name}: no part of a {type(problem).__name__}'s plan can be fixed")
    if start is None or not isinstance(problem, Model):
        return problem
    price = Values("`change_cost`", 0 if change_cost is None else change_cost).present().not_negative().array().item()
    problem = problem.continued(start, price)
    return problem if freeze is None else problem.frozen_from(start, freeze)
