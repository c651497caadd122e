"""DEAP's `History`, which knows a genealogy only from individuals that were entered in it."""

from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from types import FunctionType

from deap.base import Toolbox
from deap.tools import History

from deap_alloc.chromosome import Chromosome


def enrol(toolbox: Toolbox, individuals: Iterable[Chromosome]) -> None:
    """Enter new individuals in any DEAP `History` that decorates an operator: under `solve` the user cannot."""
    functions = [getattr(toolbox, name, None) for name in ("mate", "mutate", "direct")]
    histories: dict[int, History] = {}
    for function in functions:  # The list grows by what each wraps.
        held = [function.func] if isinstance(function, partial) else []
        for cell in getattr(function, "__closure__", None) or ():
            with suppress(ValueError):  # Its variable is not bound yet.
                held.append(cell.cell_contents)
        histories |= {id(one): one for one in held if isinstance(one, History)}
        functions += [one for one in held if isinstance(one, partial | FunctionType) and one not in functions]
    for individual in individuals if histories else ():
        for history in () if hasattr(individual, "history_index") else histories.values():
            history.update([individual])
