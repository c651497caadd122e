"""A problem's linear rules as rows, for the exact models and the peers. It shares no code with the package."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from deap_alloc import Allocation, LotSizing

from .flows import bill_of, when_made

Production = Allocation | LotSizing
LOT = ("product", "machine", "period")
AXES = dict.fromkeys(("quantity", "lots", "load"), LOT) | dict.fromkeys(("stock", "unmet"), ("product", "period"))
AXES["open"] = ("machine", "period")


class Rows(NamedTuple):
    """The rows of one rule."""

    weights: dict[str, np.ndarray]  # by measure, along its whole axes; 0 for a term that does not count
    row: np.ndarray  # along the same axes, the row that each term counts in
    low: np.ndarray  # by row, as are the next two; infinite where there is no limit
    high: np.ndarray
    penalty: np.ndarray  # infinite where it must hold

    def sums(self, measures: Mapping[str, np.ndarray]) -> np.ndarray:
        terms = sum(weight * measures[of] for of, weight in self.weights.items())
        return np.bincount(self.row.ravel(), np.ravel(terms), len(self.low))

    def floors(self) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
        """Yield each side as a minimum: a measure and, by term, its weight and its row's limit."""
        for sign, limits in ((1, self.low), (-1, self.high)):
            limit = sign * limits[self.row]
            for of, weight in self.weights.items():
                yield of, sign * weight * np.isfinite(limit), limit


def names_of(problem: Production, of: str) -> dict[str, list[str]]:
    """Return the names along each axis of a measure."""
    return {axis: getattr(problem, f"{axis}s") for axis in AXES[of] if hasattr(problem, f"{axis}s")}


def spread(figures: Any, shape: tuple[int, ...], default: float = np.nan) -> np.ndarray:
    """Return figures, which may leave out their last axes and hold nulls, in their whole shape."""
    figures = np.array(figures, float)
    figures = figures.reshape(figures.shape + (1,) * (len(shape) - figures.ndim))
    return np.broadcast_to(np.where(np.isnan(figures), default, figures), shape)


def expanded(problem: Production, rule: Mapping[str, Any]) -> Rows:
    names = names_of(problem, rule["of"])
    places = [
        [known.index(item) if isinstance(item, str) else item for item in rule.get(f"{axis}s", range(len(known)))]
        for axis, known in names.items()
    ]
    each = {axis: len(picked) for axis, picked in zip(names, places) if axis in rule.get("each", ())}
    shape, by_row, counted = tuple(map(len, names.values())), tuple(each.values()), np.ix_(*places)
    defaults = {"min": -np.inf, "max": np.inf, "penalty": np.inf}
    low, high, penalty = (spread(rule.get(key), by_row, default).ravel() for key, default in defaults.items())
    weight, row = np.zeros(shape), np.zeros(shape, int)
    weight[counted] = spread(rule.get("weight"), shape, 1)[counted]
    row[counted] = np.arange(len(low)).reshape([each.get(axis, 1) for axis in names])
    return Rows({rule["of"]: weight}, row, low, high, penalty)


def stated_rows(problem: Production) -> list[Rows]:
    """Return the rows of the field `rules`."""
    return [expanded(problem, rule) for rule in problem.rules]  # type: ignore[arg-type]


def all_rows(problem: Production) -> list[Rows]:
    """Return those, and the rows of the resources and of any limits on stock."""
    found, setups = stated_rows(problem), "setups" if getattr(problem, "carry_over", False) else "lots"
    for parts in problem.resources.values():
        for key, each in (("capacity", ("machine", "period")), ("total", ("period",))):
            rows = expanded(problem, {"of": "quantity", "weight": parts["usage"], "each": each, "max": parts[key]})
            rows.weights[setups] = spread(parts["setup_usage"], rows.row.shape)
            found.append(rows)
    if isinstance(problem, LotSizing):
        stock = {"of": "stock", "each": AXES["stock"]}
        least = np.where(problem.min_stock > 0, problem.min_stock, np.nan)
        found.append(expanded(problem, stock | {"min": least, "penalty": problem.min_stock_cost}))
        found.append(expanded(problem, stock | {"max": problem.max_stock}))
    return [rows for rows in found if np.isfinite([rows.low, rows.high]).any()]


def largest_lots(problem: Production) -> np.ndarray:
    """Return, shaped as a plan, the batches that capacity and the hard maximums leave room for. It may be infinite."""
    usage, setup_usage, batch = (
        spread(getattr(problem, key), problem.shape) for key in ("usage", "setup_usage", "batch")
    )
    if getattr(problem, "carry_over", False):
        setup_usage = 0 * setup_usage  # A lot may need none.
    with np.errstate(all="ignore"):
        most = np.fmin(np.inf, (problem.capacity + problem.overtime_limit - setup_usage + 1e-9) / usage)
        for rows in all_rows(problem):
            for of, weight, limit in rows.floors():
                if of in ("quantity", "load") and (weight <= 0).all():
                    takes = weight * (usage if of == "load" else 1) * np.isinf(rows.penalty)[rows.row]
                    most = np.fmin(most, np.where(takes < 0, limit / takes, np.inf))
    return np.where(problem.allowed, np.floor(most / batch + 1e-9).clip(0), 0)


def useful_lots(problem: LotSizing, margin: float = 1) -> np.ndarray:
    """Return, shaped as a plan, the batches that some best plan does not pass.

    A larger lot would still meet, with a batch less, all demand and every minimum that it counts in. Where a rule has
    weights of both signs no such size is known, so it is infinite unless `largest_lots` limits it.

    With a bill, a lot may also be made to use up components. What is allowed for that, times `margin`, is no proof:
    batches that fit badly into one another can make it pay to make more.
    """
    least, kept = _minimums(problem)
    batch, past, largest = problem.batch[:, None, None], problem.fixed.shape[2], largest_lots(problem)
    counted = any(rule["of"] in ("lots", "load", "open") for rule in problem.rules)  # type: ignore[index]
    least = np.minimum(np.maximum(np.ceil(least / batch - 1e-9), counted or problem.carry_over), largest)
    least[:, :, :past] = largest[:, :, :past] = np.rint(problem.fixed / batch)
    ahead = _ahead(problem.demand)
    wanted = np.where(np.isnan(problem.backlog_cost)[:, None], ahead, ahead[:, :1]) + kept[:, None]
    if problem.components:
        wanted = _with_bill(problem, wanted, kept, least * batch, largest * batch, margin)
    else:
        wanted = when_made(wanted, problem.lead_time)
    return np.minimum(np.maximum(np.ceil(wanted[:, None] / batch - 1e-9), least), largest)


def _minimums(problem: LotSizing) -> tuple[np.ndarray, np.ndarray]:
    """Return by lot, and by product for its stock, the units that keep each minimum alone."""
    least, kept = spread(problem.min_lot, problem.shape), np.zeros(len(problem.products))
    for rows in all_rows(problem):
        for of, weight, limit in rows.floors():
            gives = weight * problem.usage[:, :, None] if of == "load" else weight
            with np.errstate(all="ignore"):
                needed = np.where(gives > 0, np.inf if (weight < 0).any() else limit / gives, 0)
            if of in ("quantity", "load"):
                least = np.maximum(least, needed)
            elif of == "stock":
                kept = np.maximum(kept, needed.max(1))
    return least, kept


def _with_bill(
    problem: LotSizing, wanted: np.ndarray, kept: np.ndarray, least: np.ndarray, largest: np.ndarray, margin: float
) -> np.ndarray:
    """Return by product the most that is worth making from each period on: for demand, for parents and for nobody."""
    amounts, order = bill_of(problem)
    figures = problem.demand, problem.initial_stock, problem.receipts, amounts, kept
    fits = (problem.batch == 1).all() and not any((np.nan_to_num(figure, posinf=0) % 1).any() for figure in figures)
    spare = least.sum((1, 2)) + (0 if fits else problem.batch * len(problem.periods))
    given, room = problem.initial_stock + problem.receipts.sum(1), _ahead(largest.sum(1))
    for product in reversed(order):
        own = np.flatnonzero(amounts[product])
        surplus = given[own] + np.minimum(spare[own] + kept[own], room[own, 0])
        spare[product] += np.ceil(margin * surplus / amounts[product, own]).max(initial=0)
    wanted = wanted.copy()
    for product in order:
        parents, at = np.flatnonzero(amounts[:, product]), [product]
        needed = wanted[at] + amounts[parents, product] @ wanted[parents]
        wanted[at] = np.minimum(when_made(needed, problem.lead_time[at]) + spare[product], room[at])
    return wanted


def _ahead(figures: np.ndarray) -> np.ndarray:
    return figures[:, ::-1].cumsum(1)[:, ::-1]
