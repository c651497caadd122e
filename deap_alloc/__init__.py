"""Split demand over machines, and schedule job shops, with DEAP."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .allocation import Allocation
    from .api import solve
    from .chromosome import OrderedChromosome, UnorderedChromosome
    from .files import read
    from .jobshop import JobShop
    from .problem import Problem, Search
    from .result import Result
    from .toolbox import make_toolbox

__version__ = "0.1.0"
__all__ = [
    "Allocation",
    "JobShop",
    "OrderedChromosome",
    "Problem",
    "Result",
    "Search",
    "UnorderedChromosome",
    "make_toolbox",
    "read",
    "solve",
]

# Names load on first use, so that `deap-alloc --help` does not wait for Numba.
_HOMES = {
    "Allocation": "allocation",
    "JobShop": "jobshop",
    "OrderedChromosome": "chromosome",
    "Problem": "problem",
    "Result": "result",
    "Search": "problem",
    "UnorderedChromosome": "chromosome",
    "make_toolbox": "toolbox",
    "read": "files",
    "solve": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
