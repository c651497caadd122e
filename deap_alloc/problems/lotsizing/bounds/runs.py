"""Each machine's best campaigns, where setups carry over and each parcel of demand pays a price for being made.

A run is the periods in which a machine stays with one family. It earns each parcel's price once, however many of its
lots could make that parcel. So it does not pay to stay set up for a little of everything, as it would if each lot
earned by itself. This is what start-up inequalities say (Pochet and Wolsey, 2006).

A period may have two modes: at an end of a run, and inside one. Capacity then has a price in each, since what one
family leaves unused inside its run is of no use to the others.
"""

from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import inline, kernel, records, routine

# A product on a machine. Its parcels are those from `first` to `end`.
PAIR = records(i8="first end is_initial")
# A pair in a period of making and a mode. At the prices, a batch costs `unit`, a setup `setup`, and a lot `lot`.
# The best campaigns have `made` so many batches there, in so many `lots`, with so many `setups`.
PLACE = records(f8="unit setup lot made lots setups", i8="arrival")
# A family on a machine in a period. At the prices, it costs so much to `enter` it, `leave` it or `stay` inside a run,
# and to `carry` a product into the period, which a run earns once. The other fields count how often each is done.
STAGE = records(f8="enter leave stay carry entered left stayed carried")
# A place of one pair. A lot there has `earned` from the parcels from `low` to `high`, as no period before `near` has.
# `value` is the best gain of a run whose last lot is here, after the lot `before`, and set up `since` some period.
# `best` is the place up to this one with most value, and `kept` that with most if the product is carried on.
# `tolls` are the prices of carrying it into each period so far.
STEP = records(f8="earned tolls value", i8="low high near before since is_set_up best kept")
# A family of one machine in a period. The least cost so far is `ended` if its run from `start` ends here. It is `begun`
# if its run begins here, after one of `origin`, and after other families if there is a first `visit`.
BREAK = records(f8="ended begun", i8="start origin visit")


class Campaigns(NamedTuple):
    modes: int
    pairs: np.ndarray  # family after family, and those machine after machine
    pair_starts: np.ndarray  # by family of a machine, its first pair
    family_starts: np.ndarray  # by machine, its first family
    may_open: np.ndarray  # by family of a machine, whether its first run may be of that family
    extras: np.ndarray  # likewise, and by the next family: what that changeover costs beyond leaving and entering
    places: np.ndarray  # by pair, and mode after mode in each period
    stages: np.ndarray  # by family of a machine and period
    sizes: np.ndarray  # by parcel, in batches
    timing: np.ndarray  # by period of arrival and parcel, what a batch costs in stock or by being late
    margins: np.ndarray  # by parcel, the price of one of its batches
    served: np.ndarray  # by parcel, how often it is made
    surplus: np.ndarray  # by place and parcel of one pair, what a lot earns
    shared: np.ndarray  # by two places of one pair, what lots in both would earn twice
    gains: np.ndarray  # by family of one machine, and by first and last period: of a run
    chosen: np.ndarray  # likewise, how often the machine has that run
    steps: np.ndarray
    breaks: np.ndarray


@kernel
def plan_campaigns(campaigns: Campaigns) -> float:
    """Return the least priced cost less earnings of all machines, and count what they do."""
    total = 0.0
    for machine in range(len(campaigns.family_starts) - 1):
        first, end = campaigns.family_starts[machine], campaigns.family_starts[machine + 1]
        for family in range(first, end):
            _sum_gains(campaigns, family, campaigns.gains[family - first])
        if first < end:
            total += _choose_runs(campaigns, first, end)
        for family in range(first, end):
            for pair in range(campaigns.pair_starts[family], campaigns.pair_starts[family + 1]):
                _take_runs(campaigns, family, pair, campaigns.chosen[family - first])
    return total


@routine
def _sum_gains(campaigns: Campaigns, family: int, gains: np.ndarray) -> None:
    steps, stages, periods = campaigns.steps, campaigns.stages[family], len(gains)
    for start in range(periods):
        gains[start, start] = 0.0
        for last in range(start + 1, periods):
            gains[start, last] = (
                gains[start, last - 1] + stages[last].carry - stages[last - 1].stay * (last - 1 > start)
            )
    for pair in range(campaigns.pair_starts[family], campaigns.pair_starts[family + 1]):
        _price_pair(campaigns, family, pair)
        for start in range(periods):
            _plan_pair(campaigns, pair, start, periods - 1)
            for last in range(start, periods):
                gains[start, last] += max(0.0, steps[steps[last * campaigns.modes].best].value)


@routine
def _price_pair(campaigns: Campaigns, family: int, pair: int) -> None:
    """Work out what each of a pair's lots would earn."""
    first, end, steps, tolls = campaigns.pairs[pair].first, campaigns.pairs[pair].end, campaigns.steps, 0.0
    margins, sizes, modes, highest = campaigns.margins[first:end], campaigns.sizes[first:end], campaigns.modes, 0
    for index, place in enumerate(campaigns.places[pair]):
        period, step, surplus = index // modes, steps[index], campaigns.surplus[index]
        timing, unit, earned, low, high = campaigns.timing[place.arrival, first:end], place.unit, 0.0, end - first, 0
        for parcel in range(len(sizes)):
            surplus[parcel] = max(0.0, margins[parcel] - timing[parcel] - unit) * sizes[parcel]
            if surplus[parcel] > 0:
                earned, low, high = earned + surplus[parcel], min(low, parcel), parcel + 1
        tolls += 0.0 if index % modes else campaigns.stages[family, period].carry
        step.earned, step.tolls, step.low, step.high, near = earned - place.lot, tolls, low, high, period * modes
        for before in range(near - 1 if highest > low else -1, -1, -1):
            shared = 0.0
            for parcel in range(max(low, steps[before].low), min(high, steps[before].high)):
                shared += min(surplus[parcel], campaigns.surplus[before, parcel])
            campaigns.shared[index, before], near = shared, before if shared else near
        step.near, highest = near // modes, max(highest, high)


@routine
def _plan_pair(campaigns: Campaigns, pair: int, start: int, last: int) -> None:
    """Find a pair's best lots in each run from `start` up to `last`."""
    steps, modes, since, ready = campaigns.steps, campaigns.modes, start, np.inf
    for period in range(start, last + 1):
        is_free = campaigns.pairs[pair].is_initial and not period
        setup = (0.0 if is_free else campaigns.places[pair, period * modes].setup) - steps[period * modes].tolls
        if setup <= ready:
            ready, since = setup, period
        for index in range(period * modes, _passed(modes, start, period) + 1):
            step = steps[index]
            value, step.before, step.is_set_up = _best_before(campaigns, index, start, period, ready)
            step.value, step.best, step.kept = value - step.tolls + step.earned, index, index
            step.since = since if step.is_set_up else step.before // modes
            if period > start:
                previous = steps[_passed(modes, start, period - 1)]
                if steps[previous.best].value >= step.value:
                    step.best = previous.best
                if steps[previous.kept].value + steps[previous.kept].tolls > step.value + step.tolls:
                    step.kept = previous.kept


@inline
def _passed(modes: int, start: int, period: int) -> int:
    """Return the place of a period that a run goes on from."""
    return period * modes + (modes - 1 if period > start else 0)


@inline
def _best_before(campaigns: Campaigns, index: int, start: int, period: int, ready: float) -> tuple[float, int, bool]:
    """Return the best gain before a lot, plus its tolls; the lot before; and whether it takes the `ready` setup."""
    steps, near, value, before, is_set_up = campaigns.steps, campaigns.steps[index].near, -ready, -1, True
    if near > start:
        far = steps[_passed(campaigns.modes, start, near - 1)]
        if steps[far.best].value > 0:
            value, before = steps[far.best].value - ready, far.best
        if steps[far.kept].value + steps[far.kept].tolls > value:
            value, before, is_set_up = steps[far.kept].value + steps[far.kept].tolls, far.kept, False
    for earlier in range(max(start, near), period):
        other = _passed(campaigns.modes, start, earlier)
        found = steps[other].value - campaigns.shared[index, other] + max(-ready, steps[other].tolls)
        if found > value:
            value, before, is_set_up = found, other, -ready > steps[other].tolls
    return value, before, is_set_up


@routine
def _take_runs(campaigns: Campaigns, family: int, pair: int, chosen: np.ndarray) -> None:
    """Count what a pair makes in the runs of its family that were chosen."""
    is_priced = False
    for start in range(len(chosen)):
        for last in range(start, len(chosen)):
            if chosen[start, last]:
                if not is_priced:
                    _price_pair(campaigns, family, pair)
                _plan_pair(campaigns, pair, start, last)
                _take_lots(campaigns, family, pair, campaigns.steps[last * campaigns.modes].best, chosen[start, last])
                is_priced = True


@routine
def _take_lots(campaigns: Campaigns, family: int, pair: int, best: int, count: float) -> None:
    steps, places, first = campaigns.steps, campaigns.places[pair], campaigns.pairs[pair].first
    index = best if steps[best].value > 0 else -1
    while index >= 0:
        step = steps[index]
        places[index].lots += count
        if step.is_set_up and (step.since or not campaigns.pairs[pair].is_initial):
            places[step.since * campaigns.modes].setups += count
        for border in range(step.since + 1, index // campaigns.modes + 1):
            campaigns.stages[family, border].carried += count
        for parcel in range(step.low, step.high):
            earlier = campaigns.surplus[step.before, parcel] if step.before >= 0 else 0.0
            if campaigns.surplus[index, parcel] > earlier:
                places[index].made += count * campaigns.sizes[first + parcel]
                if earlier:
                    places[step.before].made -= count * campaigns.sizes[first + parcel]
                else:
                    campaigns.served[first + parcel] += count
        index = step.before


@routine
def _choose_runs(campaigns: Campaigns, first: int, end: int) -> float:
    """Return the least cost of a machine's runs, and count them."""
    stages, breaks, gains = campaigns.stages[first:end], campaigns.breaks, campaigns.gains
    periods, family = stages.shape[1], 0
    for period in range(periods + 1):  # The last break is the end, at which no family is left.
        last = min(period, periods - 1)
        for index in range(end - first):
            node, opening = breaks[period, index], 0.0 if campaigns.may_open[first + index] else np.inf
            node.ended, node.start = opening - gains[index, 0, last], -1
            for start in range(period):
                cost = breaks[start, index].begun + stages[index, start].enter - gains[index, start, last]
                if cost < node.ended:
                    node.ended, node.start = cost, start
            family = index if not index or node.ended < breaks[period, family].ended else family
        if period < periods:
            _change(campaigns, first, end, period)

    campaigns.chosen[: end - first], least, period = 0.0, breaks[periods, family].ended, periods
    while True:
        start = breaks[period, family].start
        _take_run(campaigns, first, first + family, start, period)
        if start < 0:
            return float(least)
        node, period = breaks[start, family], start
        for index in range(end - first if node.visit >= 0 else 0):
            if index == node.visit or _visit_cost(campaigns, first, index, period) < 0:
                _take_run(campaigns, first, first + index, period, period)
        family = node.origin


@routine
def _change(campaigns: Campaigns, first: int, end: int, period: int) -> None:
    """Find the best way to begin each family's run in a period. Others may be visited first, for that period alone."""
    nodes, visits, least, visit = campaigns.breaks[period, : end - first], 0.0, np.inf, -1
    for node in nodes:
        node.begun, node.origin, node.visit = np.inf, 0, -1
    for origin in range(len(nodes)):
        left = nodes[origin].ended + campaigns.stages[first + origin, period].leave
        for index, node in enumerate(nodes):
            if left + campaigns.extras[first + origin, index] < node.begun:
                node.begun, node.origin = left + campaigns.extras[first + origin, index], origin
    for index, node in enumerate(nodes):  # Only the changeover to the first visit has its extra cost.
        cost = _visit_cost(campaigns, first, index, period)
        visits += min(0.0, cost)
        if node.begun + max(0.0, cost) < least:
            least, visit = node.begun + max(0.0, cost), index
    for node in nodes:
        if least + visits < node.begun:
            node.begun, node.origin, node.visit = least + visits, nodes[visit].origin, visit


@inline
def _visit_cost(campaigns: Campaigns, first: int, index: int, period: int) -> float:
    stage = campaigns.stages[first + index, period]
    return stage.enter + stage.leave - campaigns.gains[index, period, period]


@inline
def _take_run(campaigns: Campaigns, first: int, family: int, start: int, until: int) -> None:
    stages = campaigns.stages[family]
    last = min(until, len(stages) - 1)
    campaigns.chosen[family - first, max(0, start), last] += 1
    stages[max(0, start)].entered += start >= 0
    stages[last].left += until == last
    for border in range(max(0, start) + 1, last + 1):
        stages[border].carried -= 1
        stages[border].stayed += border < last
