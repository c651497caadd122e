"""The solvers that a benchmark can run. Each module loads only in the process that runs it."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from deap_alloc.engine.options import ALGORITHMS


class Budget(NamedTuple):
    seconds: float
    cores: int
    seed: int


class Answer(NamedTuple):
    """What a solver claims. The runner counts the objective itself."""

    plan: Any = None
    proved: bool = False  # optimal or, with no plan, infeasible
    bound: float | None = None


def plan_of(details: Mapping[str, Any]) -> Any:
    """Return the plan that a result states, with any sequence, or None."""
    if details.get("sequence") is not None:
        return {key: details[key] for key in ("quantities", "sequence")}
    return details.get("quantities", details.get("starts"))


# A solver takes a problem and a budget, and builds or compiles what it needs off the clock.
# What it returns is then called on the clock.
Timed = Callable[[], Answer]
Solver = Callable[[Any, Budget], Timed]

# For each class of problem, the solvers by name, as "module.function" of this package.
PEERS = {
    "Allocation": {
        "HiGHS": "highs.prepare",
        "HiGHS-strong": "highs.prepare_strong",
        "CP-SAT": "cpsat.prepare",
        "DEAP": "ga.deap_ga",
        "pymoo": "ga.pymoo_ga",
    },
    "LotSizing": {"HiGHS": "highs.prepare", "HiGHS-strong": "highs.prepare_strong"},
    "JobShop": {
        "CP-SAT": "cpsat_shop.prepare",
        "PyJobShop": "pyjobshop_model.prepare",
        "dispatching": "dispatching.prepare",
        "annealing": "annealing.prepare",
    },
}
PEER_NAMES = list(dict.fromkeys(name for peers in PEERS.values() for name in peers))
ABLATIONS = ("ours", "no-crossover", "by-product", "no-direction", "neither", "no-exact", "restarts")
OUR_NAMES = (*ABLATIONS, *ALGORITHMS)


def takes(name: str, problem: Any) -> bool:
    opens, draws = bool(np.any(getattr(problem, "open_cost", 0))), getattr(problem, "resources", None)
    rules = getattr(problem, "rules", ()) if type(problem).__name__ == "Allocation" else ()
    if rules and name in ("CP-SAT", "DEAP", "pymoo"):
        return False  # Only HiGHS is given linear rules.
    opens = opens or any(rule["of"] == "open" for rule in rules)
    if (name == "HiGHS-strong" and not opens and not hasattr(problem, "periods")) or (
        name in ("DEAP", "pymoo") and (opens or draws)
    ):
        return False  # The first would repeat the plain model, and the others' decoder knows neither rule.
    if name in PEERS["JobShop"] and getattr(problem, "is_classic", None) is (name != "CP-SAT"):
        return False  # A classic shop has CP-SAT's own model, and any other has PyJobShop's and the rules.
    if name == "annealing":
        return type(problem).__name__ == "JobShop" and _is_lines(problem)
    return name in OUR_NAMES or name in PEERS.get(type(problem).__name__, {})


def _is_lines(shop: Any) -> bool:
    if shop.objective == "makespan" or shop.resources or any(shop.after) or set(map(len, shop.modes)) != {1}:
        return False
    return all(mode.duration and mode.machine is not None for (step,) in shop.modes for mode in step)


def prepare(name: str, problem: Any, budget: Budget) -> Timed:
    if name in OUR_NAMES:
        return import_module(".ours", __name__).prepare(name, problem, budget)
    module, function = PEERS[type(problem).__name__][name].split(".")
    solver: Solver = getattr(import_module(f".{module}", __name__), function)
    return solver(problem, budget)
