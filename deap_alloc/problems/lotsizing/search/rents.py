"""Prices each product's components by period, so that a parent's moves see their capacity and their stock."""

import numpy as np

from deap_alloc.support.compiled import Index, inline, routine

from .solution import Solution, span
from .ties import Ties


@routine
def set_rents(solution: Solution, ties: Ties) -> None:
    """Go up the bill, at the cells' present prices."""
    if not len(ties.links):
        return
    for turn in range(len(ties.order) - 1, -1, -1):
        index = ties.order[turn]
        part, lead = ties.parts[index], solution.products[index].lead
        for period in range(lead, solution.demand.shape[1]):
            both = ties.rents[index, period]
            both.present = both.prompt = 0.0
            for link in ties.links[part.first : part.end]:
                both.present += link.amount * ties.worths[link.component, period - lead].present
                both.prompt += link.amount * ties.worths[link.component, period - lead].prompt
        _set_worths(solution, ties, index)


@routine
def _set_worths(solution: Solution, ties: Ties, index: Index) -> None:
    """A unit that comes out of stock costs what it did a period before, and its holding."""
    product, worths, periods = solution.products[index], ties.worths[index], solution.demand.shape[1]
    present = prompt = np.inf
    for period in range(periods):
        in_lot = fresh = np.inf
        for place in range(*span(product, period, period + 1)):
            slot = solution.slots[place]
            cost = slot.cost + solution.cells[slot.cell].price * slot.usage if slot.most else np.inf
            fresh = min(fresh, cost + ties.rents[index, period].prompt)
            in_lot = min(in_lot, cost + ties.rents[index, period].present if solution.lots[place] else np.inf)
        is_held = present < np.inf and solution.stock[index, period - 1] >= product.batch
        present = present + product.holding if is_held or in_lot == np.inf else in_lot / product.batch
        prompt = min(prompt + product.holding, fresh / product.batch)
        worths[period].present, worths[period].prompt = present, prompt
    present, prompt, is_left_over = 0.0, 0.0, True
    for period in range(periods - 1, -1, -1):  # Before the first lot a later unit replaces it, and a leftover is free.
        both, is_left_over = worths[period], is_left_over and solution.stock[index, period] >= product.batch
        prompt = both.prompt if both.prompt < np.inf and not is_left_over else prompt - product.holding
        present = both.present if both.present < np.inf and not is_left_over else present - product.holding
        both.present, both.prompt = present if solution.made[index, -1] else prompt, prompt


@routine
def note_strain(solution: Solution, ties: Ties) -> None:
    """Find for each product the last period in which it or some component has a lot in an overloaded cell."""
    for part in ties.parts:
        part.strained = -1
    for cell in range(len(ties.ends)):
        if solution.cells[cell].load > solution.cells[cell].limit:
            for place in solution.members[cell, : solution.cells[cell].lots]:
                part = ties.parts[solution.slots[place].product]
                part.strained = max(part.strained, solution.slots[place].period)
    blame_parents(ties)


@inline
def blame_parents(ties: Ties) -> None:
    """Hand each product's `strained` period up to all that it goes into."""
    for turn in range(len(ties.order) - 1, -1, -1):
        part = ties.parts[ties.order[turn]]
        for link in ties.links[part.first : part.end]:
            part.strained = max(part.strained, ties.parts[link.component].strained)
