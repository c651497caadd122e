"""The recount of the linear rules, in the user's own units. It shares no code with the search."""

import numpy as np

from .data import ProductionData
from .rounding import NOISE


def rule_totals(problem: ProductionData, quantities: np.ndarray) -> list[np.ndarray]:
    """Return what the rows of each of the problem's `linear_rules` come to."""
    measures = problem.measures(quantities) if problem.linear_rules else {}
    return [rule.totals(measures) for rule in problem.linear_rules]


def penalties(problem: ProductionData, quantities: np.ndarray) -> dict[str, float]:
    """Return the parts of the cost that come from rules with a penalty, and from changes to an old plan."""
    parts: dict[str, float] = {}
    if problem.baseline is not None and problem.change_cost:
        parts["changes"] = problem.change_cost * float(problem.changed(problem.baseline, quantities).sum())
    for rule, totals in zip(problem.linear_rules, rule_totals(problem, quantities)):
        if (soft := rule.penalty < np.inf).any():
            excess = rule.excess(totals)
            paid = soft & (excess > NOISE * np.abs(totals))
            parts[rule.origin.part] = parts.get(rule.origin.part, 0.0) + float(excess[paid] @ rule.penalty[paid])
    return parts


def broken_rules(problem: ProductionData, quantities: np.ndarray) -> list[str]:
    """Name each row that must hold and does not."""
    found = []
    for rule, totals, slack in zip(problem.linear_rules, rule_totals(problem, quantities), problem.rule_slacks):
        for row in np.flatnonzero((rule.penalty == np.inf) & (rule.excess(totals) > slack)).tolist():
            total, low, high = (figures.flat[row] for figures in (totals, rule.low, rule.high))
            side, limit = (rule.origin.low, low) if total < low else (rule.origin.high, high)
            name = rule.row_name(problem.axes, row)
            found.append(rule.origin.breach.format(row=name, total=f"{total:.12g}", side=side, limit=f"{limit:.12g}"))
    return found
