"""`compare`: plans side by side, from their results alone."""

from collections.abc import Iterable, Mapping
from os import PathLike

from deap_alloc.core.problem import Details
from deap_alloc.core.result import Result

from .files import require_writable, write
from .findings import Comparison, findings
from .loading import named, sides_of
from .view import ComparisonView

FileName = str | PathLike[str]
Given = Result | Details | FileName


def compare(
    results: Iterable[Given] | Mapping[str, Given], *, output: FileName | None = None, report: FileName | None = None
) -> Comparison:
    """Put plans of one kind side by side, and list what differs from the first.

    Args:
        results: Each is a `Result`, its `to_dict()`, or a JSON file that `output` wrote. A mapping names them; else a
            file is known by its name, and the others are Plan 1, Plan 2 and so on.
        output: Write the comparison as `.json` or `.xlsx`, or the lots or operations that differ as `.csv`.
        report: Write it as one `.html` page.

    Returns:
        The object that `--json` prints, with `plans`, `changes`, `unmatched`, `shifted` and `notes`. It and its rows
        are dictionaries whose keys read as attributes too; `to_dict()` gives plain ones.

    Raises:
        InputError: One of them is no result, they are of different kinds, or a file cannot be written.

    Examples:
        >>> from deap_alloc import Allocation, solve
        >>> plant = Allocation(demand=[30], capacity=[25, 40], cost=[[1, 2]])
        >>> found = compare({"Now": solve(plant), "Larger": solve(plant.replace(capacity=[30, 40]))})
        >>> [(plan.name, plan.objective, plan.changes) for plan in found.plans]
        [('Now', 35.0, 0), ('Larger', 30.0, 2)]
    """
    return compared(results, output, report).found


def compared(results: object, output: FileName | None = None, report: FileName | None = None) -> ComparisonView:
    """Do as `compare`, and return the view that the terminal shows."""
    given, wanted = named(results), {"output": output, "report": report}
    require_writable(wanted, tuple(given.values()))
    sides = sides_of(given)
    view = ComparisonView(sides, findings(sides))
    write(view, wanted)
    return view
