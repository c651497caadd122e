"""What there is to say of a result, whatever it is shown on. Each kind of problem adds its own part."""

from collections.abc import Callable
from functools import partial
from typing import Any, Generic, NamedTuple, cast

from deap_alloc.core.problem import AnyProblem, Problem
from deap_alloc.core.result import Result, says_nothing
from deap_alloc.io.reading.account import qualified, told
from deap_alloc.support.wording import counted, number, percent

from . import charts

Cell = str | float | None  # a name, a figure or a blank


class Share(float):
    """A table's figure that is shown as a percentage."""

    number_format = "0.0%"  # in a workbook


class Table(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[Any]]  # of cells
    summed: tuple[int, ...] = ()  # the columns that a machine's work list adds up
    printed: bool = False  # If so, the terminal shows it after the first table, where there is room.
    folded: bool = False  # If so, and it is long, the page shows it only on a click.


class Chart(NamedTuple):
    draw: Callable[[Any], None]  # takes the axes
    inches: float  # the height that it needs


def shown(cell: Cell, separator: str = "") -> str:
    """Return a table's cell as text."""
    if isinstance(cell, Share):
        return f"{100 * cell:.1f}%"
    return "" if cell is None else cell if isinstance(cell, str) else number(cell, separator=separator)


class View(Generic[AnyProblem]):
    """The view of any problem's result. `grid`, `brief` and `plan_charts` are called only if there is a plan."""

    title = "Plan"
    noun = "plan"
    unit = ""  # of the objective, among the file's: "money" or "time"

    def __init__(self, result: Result) -> None:
        self.result = result
        self.problem = cast(AnyProblem, result.problem)
        self.measure = self.measure_of(result.problem)
        self.has_plan = result.objective is not None
        self.units: dict[str, str] = result.reading["units"] if result.reading else {}

    @staticmethod
    def measure_of(problem: Problem) -> str:
        """Return the objective's name."""
        return "objective"

    @staticmethod
    def contents(problem: AnyProblem) -> str:
        """Say what a file held, so that a planner can see whether it was read rightly."""
        return repr(problem)

    def amount(self, value: float, unit: str, decimals: int = 6, separator: str = "") -> str:
        """Return a figure with the file's unit of "money", "time" or "quantity", if it names one."""
        return f"{number(value, decimals, separator)} {self.units.get(unit, '')}".rstrip()

    def headed(self, heading: str, unit: str) -> str:
        return f"{heading} ({self.units[unit]})" if unit in self.units else heading

    def reading(self) -> list[str]:
        """Return what was read, assumed and ignored, a line each."""
        return told(self.result.reading) if self.result.reading else []

    def headline(self) -> str:
        return qualified(self._verdict(), self.result.reading)

    def _verdict(self) -> str:
        result = self.result
        if result.status == "infeasible":
            return f"No {self.noun}: the problem is infeasible."
        if result.objective is None:
            return f"No {self.noun} found: status unknown."
        value = f"{self.measure} {self.amount(result.objective, self.unit)}"
        if result.standard_error:
            value += f" (standard error {number(result.standard_error, 2)})"
        if result.status == "optimal":
            return f"Optimal {self.noun}: {value}"
        if says_nothing(result.objective, result.bound):
            value += ", with no useful bound"
        elif result.gap is not None and result.bound is not None:
            value += f", gap {percent(result.gap)} to the bound {number(result.bound, 2)}"
        return f"Feasible {self.noun}: {value}"

    def footer(self) -> str:
        result = self.result
        effort = f"{counted(result.generations, 'generation')} in {result.seconds:.1f} s, seed {result.seed}"
        return "; ".join([*self.size(), effort])

    def size(self) -> list[str]:
        return []

    def notes(self) -> list[str]:
        """Return the sentences that a planner should read first."""
        start, saving = self.result.details.get("start"), self.result.details.get("saving")
        notes = list(self.result.details.get("reasons", []))
        if start and start["broken"]:
            rules = counted(len(start["broken"]), "rule")
            notes.append(f"The starting {self.noun} broke {rules}, such as: {start['broken'][0]}.")
        if start and saving is not None:
            share = f" ({percent(abs(saving / start['objective']))})" if saving and start["objective"] else ""
            word = "Worse by" if saving < 0 else "Gain" if self.problem.maximize else "Saving"
            before = f"{self.measure} {number(start['objective'])}"
            notes.append(
                f"{word} {self.amount(abs(saving), self.unit)}{share} against the starting {self.noun}'s {before}."
            )
        return notes

    def tables(self) -> list[Table]:
        """Return the tables that go with the plan, the machines' first."""
        return []

    def plan(self) -> Table | None:
        """Return the plan as a list of orders, machine by machine. With no plan, it may be the nearest thing to one."""
        return None

    def other_lists(self) -> list[Table]:
        """Return the plan's orders again, listed by something else than machines."""
        return []

    def grid(self) -> Table | None:
        """Return the plan as a matrix, if it is small."""
        return None

    def brief(self) -> dict[str, list[str]]:
        """Return each machine's work in the fewest words."""
        return {}

    def charts(self) -> dict[str, Chart]:
        """Return the plots by name: none without a plan."""
        if not self.has_plan:
            return {}
        inches = 2.3 if len(dict(self.result.history)) > 1 else 1.5
        search = Chart(partial(charts.convergence, self.result, self.measure), inches)
        return {**self.plan_charts(), "convergence": search}

    def plan_charts(self) -> dict[str, Chart]:
        return {}

    def close_ups(self) -> list[Chart]:
        """Return parts of the first chart at a larger scale. Only the page has room for them."""
        return []
