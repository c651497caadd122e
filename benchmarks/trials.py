"""What the benchmarks of a user's function share: their options, the count of calls, and a cache of references."""

import argparse
import hashlib
import json
import math
import pickle
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

SOLVERS = ("ours", "DEAP", "pymoo", "Nevergrad")
REFERENCES = Path(__file__).parents[1] / "build" / "references"

Score = tuple[float, Any]  # a value to minimise, and one number or several that are above 0 where a rule is broken


class Spent(Exception):
    """The calls are used up, or the goal is met."""


def violation(rules: Any) -> float:
    return float(np.maximum(0, rules).sum())


class Meter:
    """Counts the calls of a function, keeps the best legal plan, and raises `Spent` at one call too many."""

    def __init__(self, function: Callable[[np.ndarray], Score], budget: int) -> None:
        self.function, self.budget, self.calls, self.least = function, budget, 0, math.inf
        self.plan: np.ndarray | None = None
        self.known: dict[bytes, Score] = {}

    def __call__(self, plan: np.ndarray) -> Score:
        if self.calls == self.budget:
            raise Spent
        self.calls += 1
        value, rules = self.function(plan)
        if value < self.least and not violation(rules):
            self.least, self.plan = value, plan.copy()
        return value, rules

    def once(self, plan: np.ndarray) -> Score:
        """Charge only for a new plan. Our search remembers its plans, so the peers may too."""
        if (key := plan.tobytes()) not in self.known:
            self.known[key] = self(plan)
        return self.known[key]


def parser_for(description: str | None, calls: int | None, solvers: Iterable[str] = SOLVERS) -> argparse.ArgumentParser:
    parser, solvers = argparse.ArgumentParser(description=description), list(solvers)
    parser.add_argument("--solvers", nargs="+", choices=solvers, default=solvers)
    parser.add_argument("--cases", nargs="+", metavar="TEXT", help="only the cases whose name holds one of these")
    parser.add_argument("--seeds", type=int, default=5, help="default %(default)s")
    parser.add_argument("--calls", type=int, default=calls, help=f"default {calls}" if calls else "default by case")
    return parser


def chosen(cases: Iterable[str], texts: list[str] | None) -> list[str]:
    cases = list(cases)
    if unknown := [text for text in texts or () if not any(text in case for case in cases)]:
        raise SystemExit(f"no case holds {unknown[0]!r}; the cases are {', '.join(cases)}")
    return [case for case in cases if not texts or any(text in case for text in texts)]


def cached(name: str, data: object, compute: Callable[[], Any]) -> Any:
    """Return what `compute` gives, as JSON holds it. It is kept under `build/` for as long as `data` is the same."""
    path = REFERENCES / f"{name}-{hashlib.sha256(pickle.dumps(data)).hexdigest()[:12]}.json"
    if not path.exists():
        text = json.dumps(compute())
        REFERENCES.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return json.loads(path.read_text())
