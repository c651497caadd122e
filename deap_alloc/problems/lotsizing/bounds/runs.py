"""Each machine's best campaigns, where setups carry over and each parcel of demand pays a price for being made.

A run is the periods in which a machine stays with one family. It earns each parcel's price once, however many of its
lots could make that parcel. So it does not pay to stay set up for a little of everything, as it would if each lot
earned by itself. These are the start-up inequalities of Pochet and Wolsey (2006).
"""

from typing import NamedTuple

import numpy as np

from deap_alloc.support.compiled import inline, kernel, records, routine

# A product on a machine. Its parcels are those from `first` to `end`.
PAIR = records(i8="first end is_initial")
# A pair in the period of making. At the prices, a batch costs `unit`, a setup `setup`, and a lot `lot` besides.
# The best campaigns have `made` so many batches there, in so many `lots`, with so many `setups`.
PLACE = records(f8="unit setup lot made lots setups", i8="arrival")
# A family on a machine in a period. At the prices, it costs so much to `enter` or `leave` it, and to `carry` a product
# into the period, of which a run may carry one for nothing. The other fields count how often each is done.
STAGE = records(f8="enter leave carry entered left carried")
# A period of one pair. A lot there earns from the parcels from `low` to `high`, which none before `near` does.
# `value` is the best gain of a run whose last lot is here, after the lot `before`, and set up since `since`.
# `best` is the period up to this one with most value, and `kept` that with most if the product is carried on.
STEP = records(f8="earned tolls value", i8="low high near before since is_set_up best kept")
# The least cost of a machine up to a change of family in this period, after a run of `family` from `start`.
BREAK = records(f8="cost", i8="family start")


class Campaigns(NamedTuple):
    pairs: np.ndarray  # family after family, and those machine after machine
    pair_starts: np.ndarray  # by family of a machine, its first pair
    family_starts: np.ndarray  # by machine, its first family
    may_open: np.ndarray  # by family of a machine, whether its first run may be of that family
    places: np.ndarray  # by pair and period
    stages: np.ndarray  # by family of a machine and period
    sizes: np.ndarray  # by parcel, in batches
    margins: np.ndarray  # by parcel, the price of one of its batches
    timing: np.ndarray  # by period of arrival and parcel, what a batch costs in stock or by being late
    served: np.ndarray  # by parcel, how often it is made
    surplus: np.ndarray  # by period and parcel of one pair, what a lot earns
    shared: np.ndarray  # by two periods of one pair, what lots in both would earn twice
    gains: np.ndarray  # by family of one machine, and by first and last period: of a run
    chosen: np.ndarray  # likewise, how often the machine has that run
    steps: np.ndarray
    breaks: np.ndarray


@kernel
def plan_campaigns(campaigns: Campaigns) -> float:
    """Return the least priced cost less earnings of all machines, and count what they do."""
    total, periods = 0.0, len(campaigns.steps)
    for machine in range(len(campaigns.family_starts) - 1):
        first, end = campaigns.family_starts[machine], campaigns.family_starts[machine + 1]
        for family in range(first, end):
            _sum_gains(campaigns, family, campaigns.gains[family - first])
        if first < end:
            total += _choose_runs(campaigns, first, end)
        for family in range(first, end):
            is_priced = False
            for pair in range(campaigns.pair_starts[family], campaigns.pair_starts[family + 1]):
                for start in range(periods):
                    for last in range(start, periods):
                        count = campaigns.chosen[family - first, start, last]
                        if count:
                            if not is_priced:
                                _price_pair(campaigns, family, pair)
                            _plan_pair(campaigns, pair, start, last)
                            _take_lots(campaigns, family, pair, last, count)
                            is_priced = True
                is_priced = False
    return total


@routine
def _sum_gains(campaigns: Campaigns, family: int, gains: np.ndarray) -> None:
    steps, periods = campaigns.steps, len(campaigns.steps)
    for pair in range(campaigns.pair_starts[family], campaigns.pair_starts[family + 1]):
        _price_pair(campaigns, family, pair)
        for start in range(periods):
            _plan_pair(campaigns, pair, start, periods - 1)
            for last in range(start, periods):
                if pair == campaigns.pair_starts[family]:
                    gains[start, last] = steps[last].tolls - steps[start].tolls
                gains[start, last] += max(0.0, steps[steps[last].best].value)


@routine
def _price_pair(campaigns: Campaigns, family: int, pair: int) -> None:
    """Work out what each of a pair's lots would earn."""
    first, end, steps, tolls = campaigns.pairs[pair].first, campaigns.pairs[pair].end, campaigns.steps, 0.0
    margins, sizes = campaigns.margins[first:end], campaigns.sizes[first:end]
    for period in range(len(steps)):
        place, step, surplus = campaigns.places[pair, period], steps[period], campaigns.surplus[period]
        timing, unit, earned, low, high = campaigns.timing[place.arrival, first:end], place.unit, 0.0, end - first, 0
        for parcel in range(len(sizes)):
            surplus[parcel] = max(0.0, margins[parcel] - timing[parcel] - unit) * sizes[parcel]
            if surplus[parcel] > 0:
                earned, low, high = earned + surplus[parcel], min(low, parcel), parcel + 1
        tolls += campaigns.stages[family, period].carry
        step.earned, step.tolls, step.low, step.high, step.near = earned - place.lot, tolls, low, high, period
        for before in range(period - 1, -1, -1):
            shared = 0.0
            for parcel in range(max(low, steps[before].low), min(high, steps[before].high)):
                shared += min(surplus[parcel], campaigns.surplus[before, parcel])
            campaigns.shared[period, before], step.near = shared, before if shared else step.near


@routine
def _plan_pair(campaigns: Campaigns, pair: int, start: int, last: int) -> None:
    """Find a pair's best lots in each run from `start` up to `last`."""
    steps, places, since, ready = campaigns.steps, campaigns.places[pair], start, np.inf
    for period in range(start, last + 1):
        step = steps[period]
        setup = 0.0 if campaigns.pairs[pair].is_initial and not period else places[period].setup
        if setup - step.tolls <= ready:
            ready, since = setup - step.tolls, period
        value, before, is_set_up = -ready, -1, True  # All figures here are less the tolls so far.
        if step.near > start:
            best, kept = steps[step.near - 1].best, steps[step.near - 1].kept
            if steps[best].value > 0:
                value, before = steps[best].value - ready, best
            if steps[kept].value + steps[kept].tolls > value:
                value, before, is_set_up = steps[kept].value + steps[kept].tolls, kept, False
        for near in range(max(start, step.near), period):
            other = steps[near]
            found = other.value - campaigns.shared[period, near] + max(-ready, other.tolls)
            if found > value:
                value, before, is_set_up = found, near, -ready > other.tolls
        step.value, step.before, step.is_set_up = value - step.tolls + step.earned, before, is_set_up
        step.since, step.best, step.kept = since if is_set_up else before, period, period
        if period > start:
            best, kept = steps[period - 1].best, steps[period - 1].kept
            step.best = best if steps[best].value >= step.value else period
            step.kept = kept if steps[kept].value + steps[kept].tolls > step.value + step.tolls else period


@routine
def _take_lots(campaigns: Campaigns, family: int, pair: int, last: int, count: float) -> None:
    steps, places, first = campaigns.steps, campaigns.places[pair], campaigns.pairs[pair].first
    period = steps[last].best if steps[steps[last].best].value > 0 else -1
    while period >= 0:
        step = steps[period]
        places[period].lots += count
        if step.is_set_up and (step.since or not campaigns.pairs[pair].is_initial):
            places[step.since].setups += count
        for border in range(step.since + 1, period + 1):
            campaigns.stages[family, border].carried += count
        for parcel in range(step.low, step.high):
            earlier = campaigns.surplus[step.before, parcel] if step.before >= 0 else 0.0
            if campaigns.surplus[period, parcel] > earlier:
                places[period].made += count * campaigns.sizes[first + parcel]
                if earlier:
                    places[step.before].made -= count * campaigns.sizes[first + parcel]
                else:
                    campaigns.served[first + parcel] += count
        period = step.before


@routine
def _choose_runs(campaigns: Campaigns, first: int, end: int) -> float:
    """Return the least cost of a machine's runs. Where two meet, other families may have a run of that period alone."""
    breaks, gains, stages, periods = campaigns.breaks, campaigns.gains, campaigns.stages, len(campaigns.steps)
    for period in range(periods + 1):  # The last break is the end, at which no family is left.
        node, last, visits = breaks[period], min(period, periods - 1), 0.0
        node.cost = np.inf
        for family in range(first, end):
            stage, own = stages[family, last], gains[family - first]
            leave = stage.leave if period < periods else 0.0
            for start in range(-1 if campaigns.may_open[family] else 0, period):
                before = 0.0 if start < 0 else breaks[start].cost + stages[family, start].enter
                cost = before - own[max(0, start), last] + leave
                if cost < node.cost:
                    node.cost, node.family, node.start = cost, family, start
            visits += min(0.0, stage.enter + stage.leave - own[last, last]) if period < periods else 0.0
        node.cost += visits

    campaigns.chosen[: end - first] = 0.0
    period = periods
    while period >= 0:
        node = breaks[period]
        _take_run(campaigns, first, node.family, node.start, period)
        for family in range(first, end if period < periods else first):
            if stages[family, period].enter + stages[family, period].leave < gains[family - first, period, period]:
                _take_run(campaigns, first, family, period, period)
        period = node.start
    return float(breaks[periods].cost)


@inline
def _take_run(campaigns: Campaigns, first: int, family: int, start: int, until: int) -> None:
    stages = campaigns.stages[family]
    last = min(until, len(stages) - 1)
    campaigns.chosen[family - first, max(0, start), last] += 1
    stages[max(0, start)].entered += start >= 0
    stages[last].left += until == last
    for border in range(max(0, start) + 1, last + 1):
        stages[border].carried -= 1
