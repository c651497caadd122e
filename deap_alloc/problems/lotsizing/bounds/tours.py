"""Each machine's best setups, where they carry over and a product earns a prize in each period that it is set up in.

The state is the product that the machine is set up for between two periods. Within a period the order is ignored:
each family that is entered costs its cheapest changeover.
"""

from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import Record, inline, kernel, records, routine

from ..plant import Lines, Plant

# A product in a cell, where its family stands together and ends before `end`. Its setup has a `cost` and a `usage`,
# and entering its family adds to each. `start` is the cost of being set up for it before the first period.
# At the prices, the setup costs `price`, and the family's setups `gain` so much at best, for an `entry`.
# `value` is the least cost of ending the period with this product, which takes a `move` from the stop `origin`.
STOP = records(
    f8="cost usage entry_cost entry_usage start prize price gain entry before value setups present",
    i8="end origin move",
)
STAY, WITHIN, ROUND = range(3)  # no setup; only setups in the family; other families too


class Tours(NamedTuple):
    stops: np.ndarray  # cell after cell
    starts: np.ndarray  # by cell, its first stop
    slots: np.ndarray  # by stop
    is_idle: np.ndarray  # by machine, whether it is set up for none of its products


def make_tours(plant: Plant, lines: Lines) -> Tours:
    machines, family = len(lines.machines), lines.family[plant.slots["product"]]
    slots = np.lexsort((family, plant.slots["cell"]))
    cell, product, family = plant.slots["cell"][slots], plant.slots["product"][slots], family[slots]
    stops, starts = np.zeros(len(slots), STOP), np.searchsorted(cell, np.arange(plant.machine_cells + 1))
    keys = cell * np.int64(lines.changeovers.shape[1]) + family
    stops["end"] = np.searchsorted(keys, keys, "right")
    stops["cost"], stops["usage"] = lines.setups["cost"][slots], lines.setups["usage"][slots]
    is_idle = np.ones(machines, bool)
    for machine, line in enumerate(lines.machines):
        own = np.flatnonzero(cell % machines == machine).reshape(plant.demand.shape[1], -1)
        if not own.size:
            continue
        is_initial = product[own[0]] == line["initial"]
        is_idle[machine] = not is_initial.any()
        stops["start"][own[0]] = stops["cost"][own].min(0) if is_idle[machine] else np.where(is_initial, 0, np.inf)
        families, member, counts = np.unique(family[own[0]], return_inverse=True, return_counts=True)
        for name in ("cost", "usage"):
            table = lines.changeovers[name][line["table"]][np.ix_(families, families)]
            entry = np.where(np.eye(len(families), dtype=bool), table.max(), table).min(0)
            each = np.where(counts > 1, np.minimum(entry, table.diagonal()), entry)
            stops[name][own] += each[member]
            stops[f"entry_{name}"][own] = (entry - each)[member]
    stops["cost"][plant.slots["least"][slots] == 0] = np.inf
    return Tours(stops, starts, slots, is_idle)


@kernel
def plan_tours(tours: Tours, rents: np.ndarray, prices: np.ndarray, loads: np.ndarray) -> float:
    """Return the least priced cost less prizes, and add to the loads. `rents` are what rows ask for each setup."""
    stops, starts, machines, total = tours.stops, tours.starts, len(tours.is_idle), 0.0
    for machine in range(machines):
        cells, count = range(machine, len(starts) - 1, machines), starts[machine + 1] - starts[machine]
        last = machine
        for cell in cells:
            for place in range(count):
                stop = stops[starts[cell] + place]
                stop.before = stop.start if cell == machine else stops[starts[last] + place].value
                stop.price = stop.cost + prices[cell] * stop.usage + rents[starts[cell] + place]
                stop.entry, stop.setups, stop.present = stop.entry_cost + prices[cell] * stop.entry_usage, 0.0, 0.0
            _advance(stops, starts[cell], starts[cell + 1])
            last = cell
        least, state = 0.0 if tours.is_idle[machine] else np.inf, -1
        for place in range(count):
            if stops[starts[last] + place].value < least:
                least, state = stops[starts[last] + place].value, place
        total += least
        for cell in range(last, -1 if state >= 0 else last, -machines):
            loads[cell] += _retrace(stops, starts[cell], starts[cell + 1], starts[cell] + state)
            state = stops[starts[cell] + state].origin - starts[cell]
    return total


@inline
def _carried(stop: Record) -> float:
    """Return the cost of starting a period with a product: it earns its prize with no setup."""
    return stop.before - min(stop.prize, stop.price)


@inline
def _reach(stop: Record, value: float, origin: int, move: int) -> None:
    if value < stop.value:
        stop.value, stop.origin, stop.move = value, origin, move


@routine
def _advance(stops: np.ndarray, first: int, end: int) -> None:
    """Fill in the values of one cell's stops."""
    gains, head = 0.0, first  # of all the families that are worth entering
    while head < end:
        stops[head].gain = 0.0
        for place in range(head, stops[head].end):
            stops[head].gain += max(0.0, stops[place].prize - stops[place].price)
        gains, head = gains + max(0.0, stops[head].gain - stops[head].entry), stops[head].end

    best, best_at, second, second_at, head = np.inf, first, np.inf, first, first  # starts in two different families
    while head < end:
        family, one, other = stops[head], head, -1  # its two best starts
        for place in range(head + 1, family.end):
            if _carried(stops[place]) < _carried(stops[one]):
                one, other = place, one
            elif other < 0 or _carried(stops[place]) < _carried(stops[other]):
                other = place
        leaving = max(0.0, family.gain - family.entry) - gains
        rest, move = min(0.0, leaving + family.entry) - family.gain, ROUND if leaving + family.entry < 0 else WITHIN
        for place in range(head, family.end):
            stop, origin = stops[place], other if place == one else one
            stop.value, stop.origin, stop.move = stop.before - stop.prize, place, STAY
            _reach(stop, _carried(stop) + rest + stop.price, place, move)
            if origin >= 0:
                _reach(stop, _carried(stops[origin]) + rest + max(0.0, stop.price - stop.prize), origin, move)
        value = _carried(stops[one]) - family.gain + leaving
        if value < best:
            best, best_at, second, second_at = value, one, best, best_at
        elif value < second:
            second, second_at = value, one
        head = family.end

    head = first
    while head < end:
        family = stops[head]
        value, origin = (second, second_at) if head <= best_at < family.end else (best, best_at)
        for stop in stops[head : family.end]:
            _reach(
                stop, value + max(0.0, family.entry - family.gain) + max(0.0, stop.price - stop.prize), origin, ROUND
            )
        head = family.end


@routine
def _retrace(stops: np.ndarray, first: int, end: int, final: int) -> float:
    """Mark what a cell is set up for if it ends with this stop, and return the load of that."""
    origin, move, load, head = stops[final].origin, stops[final].move, 0.0, first
    stops[origin].present = 1.0
    while head < end and move != STAY:
        family, is_first = stops[head], head <= origin < stops[head].end
        is_entered = move == ROUND and (head <= final < family.end or (not is_first and family.gain > family.entry))
        load += family.entry_usage * is_entered
        for place in range(head, family.end if is_first or is_entered else head):
            stop = stops[place]
            if place == final or (place != origin and stop.prize > stop.price):
                stop.setups, stop.present, load = 1.0, 1.0, load + stop.usage
        head = family.end
    return load
