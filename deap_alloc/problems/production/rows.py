"""All of a problem's rules as one sparse block of rows, each of which is at most its limit.

A minimum is a row with its signs turned. The block is in the user's units; each kind scales it for its own kernels.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import records

from .rules import Rule, spread

# `penalty` is infinite if the row must hold, and it may be passed by `slack`, as a rounding error. It stands for the
# row `place` of the problem's rule number `rule`: for its maximum if `sign` is 1, and for its minimum if that is -1.
ROW = records(f8="limit slack penalty", i4="rule place sign")
# A variable adds `usage` times its value to a row, and `setup_usage` if it is above 0. `place` counts flat.
TERM = records(f8="usage setup_usage", i4="row place")
# Lots and loads are terms of the quantities. Only where setups carry over do the last two have any terms: they are each
# pair's count of setups in a period, and the capacity that its changeovers take.
VARIABLES = ("quantity", "stock", "unmet", "open", "setups", "changing")

Bounds = Mapping[str, np.ndarray]  # for each of `VARIABLES`, the most that each can be; the least is 0


class Rows(NamedTuple):
    limits: np.ndarray
    terms: Mapping[str, np.ndarray]  # for each of `VARIABLES`

    def totals(self, values: Bounds) -> np.ndarray:
        """Return what each row comes to at these values."""
        return self._added(values, 0)

    def highest(self, most: Bounds) -> np.ndarray:
        """Return the most that each row can come to."""
        return self._added(most, 1)

    def lowest(self, most: Bounds) -> np.ndarray:
        return self._added(most, -1)

    def largest_lots(self, most: Bounds) -> np.ndarray:
        """Return `most["quantity"]`, lowered to what each row that must hold has room for."""
        terms, found = self.terms["quantity"], np.array(most["quantity"], float)
        room = self.limits["limit"] + self.limits["slack"] / 2 - self.lowest(most)
        terms = terms[(self.limits["penalty"] == np.inf)[terms["row"]] & (terms["usage"] >= 0)]
        left = room[terms["row"]] - np.maximum(0, terms["setup_usage"])
        with np.errstate(all="ignore"):  # A usage may be -0.0, and then it limits nothing either.
            np.fmin.at(found.reshape(-1), terms["place"], np.where(left < 0, 0, left / abs(terms["usage"])))
        return found

    def only(self, kept: np.ndarray) -> "Rows":
        """Return the block of the rows that are marked."""
        number, terms = np.cumsum(kept) - 1, {name: own[kept[own["row"]]] for name, own in self.terms.items()}
        for own in terms.values():
            own["row"] = number[own["row"]]
        return Rows(self.limits[kept], terms)

    def _added(self, values: Bounds, sign: int) -> np.ndarray:
        """Add up the terms whose factors have this sign, or with 0 all."""
        totals = np.zeros(len(self.limits))
        for name, terms in self.terms.items():
            if len(terms):
                value = np.ravel(values[name])[terms["place"]]
                for factor, amount in ((terms["usage"], value), (terms["setup_usage"], value > 0)):
                    counts = factor * sign > 0 if sign else factor != 0
                    totals += np.bincount(terms["row"], factor * np.where(counts, amount, 0), len(totals))
        return totals


class Basis(NamedTuple):
    """What a block needs to know of its problem."""

    usage: np.ndarray  # by pair, for `load`
    setup_usage: np.ndarray
    varies: Mapping[str, np.ndarray]  # for each of `VARIABLES`, where it can be above 0


def make_rows(rules: Sequence[Rule], slacks: Sequence[np.ndarray], basis: Basis) -> Rows:
    limits, terms, count = [np.zeros(0, ROW)], {name: [np.zeros(0, TERM)] for name in VARIABLES}, 0
    for number, (rule, slack) in enumerate(zip(rules, slacks)):
        for sign, limit in ((1, rule.high), (-1, rule.low)):
            kept = np.isfinite(limit) & (rule.penalty > 0)
            if not kept.any():
                continue
            rows = np.zeros(np.count_nonzero(kept), ROW)
            rows["limit"], rows["slack"], rows["penalty"] = sign * limit[kept], slack[kept], rule.penalty[kept]
            rows["rule"], rows["place"], rows["sign"] = number, np.flatnonzero(kept), sign
            numbers = np.where(kept, count + np.cumsum(kept).reshape(kept.shape) - 1, -1)
            for name, found in _terms(rule, np.expand_dims(numbers, rule.summed), sign, basis):
                terms[name].append(found)
            limits.append(rows)
            count += len(rows)
    return Rows(np.concatenate(limits), {name: np.concatenate(found) for name, found in terms.items()})


def _terms(rule: Rule, rows: np.ndarray, sign: int, basis: Basis) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the terms of one side of a rule, by variable. `rows` has the number of each row, or -1."""
    for name, (usage, setup_usage) in _factors(rule, basis).items():
        varies = basis.varies[name]
        index = np.nonzero(rule.pick(varies) & (rows >= 0) & ((usage != 0) | (setup_usage != 0)))
        terms, shape = np.zeros(len(index[0]), TERM), tuple(map(len, rule.places.values()))
        for key, figures in (("usage", sign * usage), ("setup_usage", sign * setup_usage), ("row", rows)):
            terms[key] = np.broadcast_to(figures, shape)[index]
        places = [places[at] for places, at in zip(rule.places.values(), index)]
        terms["place"] = np.ravel_multi_index(places, varies.shape)
        yield name, terms


def _factors(rule: Rule, basis: Basis) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Return for each variable of a rule what a unit of it adds, and what it adds by being above 0."""
    factors: dict[str, tuple[np.ndarray, np.ndarray]] = {}
    for measure, whole in rule.weights.items():
        name, weight = measure if measure in VARIABLES else "quantity", rule.pick(whole)
        usage, setup_usage = factors.get(name, (np.zeros(()), np.zeros(())))
        if measure == "load" and "setups" in basis.varies:
            usage = usage + weight * rule.pick(spread(basis.usage, whole.shape))
            factors["setups"] = weight * rule.pick(spread(basis.setup_usage, whole.shape)), np.zeros(())
            factors["changing"] = weight, np.zeros(())
        elif measure == "load":
            usage = usage + weight * rule.pick(spread(basis.usage, whole.shape))
            setup_usage = setup_usage + weight * rule.pick(spread(basis.setup_usage, whole.shape))
        elif measure in ("lots", "open"):
            setup_usage = setup_usage + weight
        else:
            usage = usage + weight
        factors[name] = usage, setup_usage
    return factors
