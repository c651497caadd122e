"""Split demand over machines, and schedule job shops, with DEAP."""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from ._version import __version__ as __version__

if TYPE_CHECKING:
    from .api import solve
    from .chromosome import OrderedChromosome, UnorderedChromosome
    from .comparison import compare
    from .core.problem import Problem, Search
    from .core.result import Result
    from .experiments import experiment
    from .problems.allocation.model import Allocation
    from .problems.jobshop.model import JobShop
    from .problems.lotsizing.model import LotSizing
    from .reader import read
    from .toolbox import make_toolbox

__all__ = [
    "Allocation",
    "JobShop",
    "LotSizing",
    "OrderedChromosome",
    "Problem",
    "Result",
    "Search",
    "UnorderedChromosome",
    "compare",
    "experiment",
    "make_toolbox",
    "read",
    "solve",
]

# Names load on first use, so that `deap-alloc --help` does not wait for Numba.
_HOMES = {
    "api": ("solve",),
    "comparison": ("compare",),
    "experiments": ("experiment",),
    "reader": ("read",),
    "chromosome": ("OrderedChromosome", "UnorderedChromosome"),
    "core.problem": ("Problem", "Search", "Verdict"),
    "core.result": ("Result",),
    "problems.allocation.model": ("Allocation",),
    "problems.jobshop.model": ("JobShop",),
    "problems.lotsizing.model": ("LotSizing",),
    "toolbox": ("make_toolbox",),
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{home}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


class _Moved(ModuleType):
    """Stands where a module stood, since stored pickles of problems and results name it."""

    def __getattr__(self, name: str) -> object:
        if name in ("Plant", "Shop"):  # Derived data, which a problem makes anew.
            return type(name, (), {"__init__": lambda *_: None})
        return __getattr__(name)


for _old in ("allocation.model", "allocation.plant", "jobshop.model", "jobshop.shop", "problem", "result"):
    sys.modules[f"{__name__}.{_old}"] = _Moved(f"{__name__}.{_old}")
