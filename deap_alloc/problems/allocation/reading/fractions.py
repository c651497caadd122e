"""Finds the batches with which an allocation has the same best plan as a Solver model that allows fractions."""

import numpy as np

from deap_alloc.io.tables.areas import Area
from deap_alloc.io.tables.linear import NotLinear, Sum, weights_of
from deap_alloc.io.tables.solver import Constraint, SolverModel
from deap_alloc.problems.production.reading.building import decimals_of
from deap_alloc.support.simplex import TooLarge, best_vertex

from .structure import Structure

_MOST_DECIMALS = 3  # of a best plan; more are likely to be those of a third or a seventh, which no batch states


class NoBatch(Exception):
    """No batch is known to give the model's best plan. The message says why."""


def batches(model: SolverModel, found: Structure, costs: list[float]) -> list[float]:
    """Return a batch for each product. The costs are those of the quantities, and NaN where a pair is not used."""
    whole = [_is_whole(each, model.whole, found) for each in found.products]
    decimals = 0 if all(whole) else _decimals(model, found, costs)
    for each, is_whole in zip(found.products, whole):
        if decimals and not is_whole and (marked := each.variables & model.whole):
            first = min(marked, key=lambda cell: cell[1:])
            raise NotLinear(f"{first.address} must be an integer, but other quantities of its product need not be")
    return [1.0 if is_whole else 10.0**-decimals for is_whole in whole]


def _is_whole(demand: Constraint, whole: set[Area], found: Structure) -> bool:
    """Say whether a product's quantities are all whole. The last is, if the others are and they add up to a whole."""
    free = demand.variables.difference(whole).intersection(found.quantities)
    if len(free) == 1 and demand.variables & whole:
        return demand.sign == "=" and demand.value.is_integer()
    return not free


def _decimals(model: SolverModel, found: Structure, costs: list[float]) -> int:
    """Return how many decimals are enough for some best plan."""
    if all(each.is_plain for each in found.machines):  # Then a best plan has no more than the limits.
        return decimals_of(np.array([each.value for each in found.products + found.machines]))
    relaxed = "Solver is set to ignore integer constraints, so it"
    allows = relaxed if model.is_relaxed else "With no integer constraint, Solver"
    if all(each.value == 1 for each in found.products):
        raise NoBatch(f"{allows} may split a demand of 1 into shares")
    unknown = NoBatch(f"{allows} allows fractions, which may do better than whole quantities")
    try:
        decimals = decimals_of(_in_pieces(found) if found.links else _relaxed(model.whole, found, costs))
    except (TooLarge, NoBatch):
        raise unknown from None
    if decimals > _MOST_DECIMALS:
        raise unknown
    return max(decimals, decimals_of(np.array([each.value for each in found.products])))


def _in_pieces(found: Structure) -> np.ndarray:
    """Return the limits in pieces, which is possible if all products use the same of any one machine."""
    usages = [set(weights_of(each.terms).values()) for each in found.machines]
    if any(len(each) > 1 for each in usages):
        raise NoBatch
    return np.array([each.value / usage for each, (usage,) in zip(found.machines, usages)])


def _relaxed(whole: set[Area], found: Structure, costs: list[float]) -> np.ndarray:
    """Return the quantities of a best plan with fractions, or none if there is no plan."""
    priced = {variable: cost for variable, cost in zip(found.quantities, costs) if not np.isnan(cost)}
    places = {variable: at for at, variable in enumerate(priced)}

    def row(terms: Sum) -> dict[int, float]:
        return {places[variable]: weight for variable, weight in weights_of(terms).items() if variable in places}

    rows = [(row(each.terms), each.sign, each.value) for each in found.products + found.machines]
    plan = best_vertex(list(priced.values()), rows)
    if plan is None:
        return np.zeros(0)
    if decimals_of(plan[[variable in whole for variable in priced]]):
        raise NoBatch
    return plan
