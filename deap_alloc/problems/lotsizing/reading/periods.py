"""Settles the periods of a plan: which there are, in what order, how long each is, and what each table calls them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, pairwise, takewhile
from typing import NamedTuple

import numpy as np

from deap_alloc.io.calendar.gaps import steps
from deap_alloc.io.calendar.names import ANY, DATE
from deap_alloc.io.calendar.order import as_listed
from deap_alloc.io.calendar.periods import MOST_MISSING, Follows, Timeline, are_alike, matched, timeline
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.mapping.doubt import Answer, Doubt, Gravity
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Members, Recut, Refine, Spent
from deap_alloc.io.reading.formula import Formula, Note, Number, Term
from deap_alloc.io.tables.figures import Figures
from deap_alloc.problems.production.reading.meanings import period_of

from ..fields import PERIOD
from .listing import Listing, asked, listings
from .timing import headed_unit

_IN_A_YEAR = {"week": 52, "month": 12, "quarter": 4, "year": 1}  # The days that are worked are anyone's guess.
_LENGTHS = ["", "shift", "day", *_IN_A_YEAR]  # from the shortest
_LEAD = 4  # numbered periods before the first order that may be planned; a longer calendar may reach into the past
_COSTS = ("holding_cost", "backlog_cost", "min_stock_cost")


class Horizon(NamedTuple):
    periods: list[str]  # in order
    spellings: list[dict[str, str]]  # for each listing, the periods that its names stand for
    remarks: list[Note | Doubt]


def share_periods(reading: Reading) -> Findings:
    """Find the periods from the demand's first to its last, and spell them alike in every table."""
    demands = listings(reading, "demand")
    apart = [*reading.figures_of("demand"), *reading.figures_of("receipts")]  # Those do not decide the periods.
    timed = (each for each in reading.used if PERIOD in each.owners)
    others = [Listing.of(each) for each in timed if each not in apart]
    _require_one_unit([*demands, *others])
    names = list(dict.fromkeys(name for each in demands for name in each.names))
    if not names:
        raise demands[0].error("its periods are blank; name them")
    follows = {pair for each in demands for pair in each.follows}
    beside = (name for each in others for name in each.names)
    if line := timeline(names, follows, headed_unit(demands[0].figures), beside):
        horizon = _by_calendar(reading, line, follows, demands, others)
    else:
        horizon = _by_listing(names, follows, demands, others)
    yield from horizon.remarks
    demanded = {period for spelt in horizon.spellings[: len(demands)] for period in spelt.values()}
    added = [period for period in horizon.periods if period not in demanded]
    if added:
        which = quoted(added[0]) if len(added) == 1 else f"{len(added)} periods, from {quoted(added[0])}"
        yield Note(f"{demands[0].figures.place}: no demand is given for {which}, so it is 0")
    for listing, spelt in zip(others, horizon.spellings[len(demands) :]):
        _require_cover(listing, set(spelt.values()), demanded, added)
    for listing, spelt in zip([*demands, *others], horizon.spellings):
        yield from _respelt(listing, spelt)
    first = demands[0].figures.owners[PERIOD]
    yield Members(PERIOD, first.only([0] * len(horizon.periods)).derived(horizon.periods))


def _require_one_unit(listings: Sequence[Listing]) -> None:
    """Week 2 is not February, though both are the second."""
    by_unit = {listing.unit: listing for listing in reversed(listings)}
    by_unit.pop(DATE, None)
    for (unit, listing), (other, earlier) in combinations(by_unit.items(), 2):
        if not are_alike(unit, other):
            cause = f"its periods are {unit}s, but those at {earlier.figures.place} are {other}s"
            raise listing.error(f"{cause}; give both for the same periods")


def _lead(reading: Reading, line: Timeline) -> list[str]:
    """Return the periods that the capacity lists before a line's first."""
    for listing in listings(reading, "capacity"):
        if (own := listing.line) and (inside := line.locate(listing.names)):
            return list(takewhile(lambda name: name not in inside, own.names.values()))
    return []


def _from_capacity(reading: Reading, line: Timeline, demand: Listing, others: list[Listing]) -> Timeline:
    """Orders by numbered week or period may begin just after the plan: the capacity tells when that does."""
    lead = _lead(reading, line)
    if demand.is_across or line.unit not in ("week", ANY) or not 0 < len(lead) <= _LEAD:
        return line
    names = [*lead, *line.names.values()]
    longer = timeline([*lead, *line.places], set(pairwise(names)), headed_unit(demand.figures))
    if not longer or list(longer.names.values()) != names:
        return line
    return longer if all(longer.places[lead[0]] in longer.locate(each.names).values() for each in others) else line


def _step(reading: Reading, line: Timeline, demand: Listing) -> int:
    """Return how far apart weeks or months are, and else 0. Each third month may stand for a quarter."""
    apart = set(steps(list(line.names)))
    if line.unit == DATE:
        return 7 if headed_unit(demand.figures) == "week" and not any(days % 7 for days in apart) else 0
    if line.unit == "month" and apart == {3}:
        return 1 if "month" in map(period_of, reading.figures_of("capacity")) else 0
    return 1 if line.unit in ("week", "month") else 0


def _by_calendar(
    reading: Reading, listed: Timeline, follows: Follows, demands: list[Listing], others: list[Listing]
) -> Horizon:
    """Headings are the user's own list. Between rows of orders, a period counts though it has none."""
    demand, line = demands[0], _from_capacity(reading, listed, demands[0], others)
    if not others:  # Else a table that lists just the same periods tells their rhythm.
        line = replace(line, step=_step(reading, line, demand))
    remarks = list[Note | Doubt]()
    if line.overrules(follows):
        first = quoted(next(iter(line.names.values())))
        cause = f"the periods are taken to begin at {first} and to cross a year's end; add the years to their names"
        remarks.append(Doubt(demand.figures.place, cause, gravity=Gravity.OPEN))
    located = [line.locate(each.names) for each in others]
    if not demand.is_across:
        line = _filled(line, demand, located)
    if line.is_scattered and not listings(reading, "capacity"):
        cause = "its dates are unevenly spaced, so they are no periods; give each figure its week or month instead"
        raise demand.error(f"{cause}, or list every period's date")
    for question, period in _questions(reading, listed, line):
        remarks += asked(reading, demand, question, period)
    located = [{name: line.places[name] for name in each.names} for each in demands] + located
    spellings = [{name: line.names[at] for name, at in places.items() if at in line.names} for places in located]
    return Horizon(list(line.names.values()), spellings, remarks)


def _filled(line: Timeline, demand: Listing, located: list[dict[str, int]]) -> Timeline:
    """Add the periods between, but none that a table of all the others lacks. A day is added only if one names it."""
    whole = [set(places.values()) for places in located if line.names.keys() <= set(places.values())]
    for places in located:
        line = line.with_places({name: at for name, at in places.items() if all(at in each for each in whole)})
    if whole or line.is_daily or not line.missing:
        return line
    if len(line.missing) > MOST_MISSING:
        first, *_, last = map(quoted, line.names.values())
        cause = f"more than {MOST_MISSING:,} periods between {first} and {last} are not listed"
        raise demand.error(f"{cause}; correct their names, or list every period")
    return line.with_places(line.names_for(line.missing))


def _questions(reading: Reading, listed: Timeline, planned: Timeline) -> Iterator[tuple[str, str]]:
    """Yield what is open about a plan's start and its gaps, each with the period in doubt."""
    names, periods = list(listed.names.values()), list(planned.names.values())
    first = quoted(names[0])
    if periods[0] != names[0]:
        cause = f"the plan begins at {quoted(periods[0])}, as the capacity does, though the demand begins at {first}"
        yield f"{cause}; is that so? If not, remove the earlier capacity", periods[0]
    elif lead := _lead(reading, listed):
        cause = f"the capacity begins at {quoted(lead[0])}, but nothing is made before {first}, where the demand does"
        yield f"{cause}; is that so? If not, list a demand of 0 earlier", lead[0]
    if skip := planned.skip():
        cause = f"{quoted(skip[1])} is taken to follow {quoted(skip[0])} at once"
        yield f"{cause}; is that so? If not, list the periods between in each table, with a demand of 0", skip[1]
    elif len(names) > 2 and len(set(steps(list(listed.names)))) == 1 and periods[-len(names) :] != names:
        cause = f"{first}, {quoted(names[1])} and so on are evenly spaced, but the periods between are planned too"
        yield f"{cause}; is that so? If not, number the periods without gaps", names[1]


def _by_listing(names: list[str], follows: Follows, demands: list[Listing], others: list[Listing]) -> Horizon:
    """Names such as Low and Peak follow one another as the tables list them."""
    spelt = matched([*names, *(name for each in others for name in each.names)], names)
    lists = [list(dict.fromkeys(spelt[name] for name in each.names)) for each in others]
    own = list(dict.fromkeys(spelt[name] for name in names))
    periods = as_listed(own, {(spelt[a], spelt[b]) for a, b in follows if spelt[a] != spelt[b]}, lists)
    planned = set(periods)
    spellings = [{name: spelt[name] for name in each.names if spelt[name] in planned} for each in (*demands, *others)]
    cause = f"the periods follow one another as they are listed, from {quoted(periods[0])}"
    return Horizon(periods, spellings, [Note(f"{demands[0].figures.place}: {cause}")])


def _require_cover(listing: Listing, covered: set[str], demanded: set[str], added: list[str]) -> None:
    """A table must name some of the periods. If it names all that have a demand, it must name those between them."""
    if listing.names and not covered:
        own, wanted = quoted(listing.names[0]), quoted(min(demanded))
        cause = f"its periods, such as {own}, are not the demand's, such as {wanted}"
        raise listing.error(f"{cause}; name the same weeks, months or dates alike")
    if covered >= demanded and (lacking := [period for period in added if period not in covered]):
        cause = f"nothing is given for {quoted(lacking[0])}, which is a period though it has no demand"
        raise listing.error(f"{cause}; add it")


def _respelt(listing: Listing, spelt: dict[str, str]) -> Findings:
    """Give figures the names of the plan's periods, and leave out those of other periods."""
    figures, cells = listing.figures, listing.figures.owners[PERIOD]
    names = cells.derived([spelt.get(text, "") for text in listing.texts], listing.picks)
    beyond = [at for at, text in enumerate(listing.texts) if text and text not in spelt]
    yield Spent(cells)
    renamed = replace(figures, owners={**figures.owners, PERIOD: names})
    yield Recut(figures, [renamed.only(~np.isin(listing.picks, beyond))])
    if beyond:
        yield Spent(figures.cells)
        yield Note(f"{figures.place}: {quoted(listing.texts[beyond[0]])} has no demand, so it is not planned")


def other_lengths(reading: Reading) -> Findings:
    """Convert a cost, which runs all the time. Ask about hours, since a month's need not be spread evenly."""
    own, has_gaps = length_of(reading)
    limits = (name for name in reading.uses if name.endswith(("capacity", ".total")))
    for name in ("demand", *limits, "overtime_limit", *_COSTS):
        if not isinstance(term := reading.uses.get(name), Term):
            continue
        for figures in term.figures:
            given, label = period_of(figures), quoted(figures.label)
            if given in ("", own) or (name == "demand" and not _is_rate(figures, own)):
                continue
            if name in _COSTS and {given, own} <= _IN_A_YEAR.keys() and not has_gaps:
                factor = term.factors.get(figures, 1) * _IN_A_YEAR[given] / _IN_A_YEAR[own]
                note = Note(f"{figures.place}: {label} is converted, as {_ratio(given, own)}")
                term = replace(term, factors={**term.factors, figures: factor}).but(note)
            elif own:
                question = f"{label} is for a {given}, but the periods are {own}s; say how to convert it"
                yield Doubt(figures.place, question, tuple(_rescaled(reading, name, given, own)), figures.label)
            elif given == "year":
                question = f"{label} is taken for one period, since nothing tells their length; is a period a year?"
                answers = reading.amended("it is", name, "{} * {}", Number(1))
                answers += [each for unit in ("week", "month") for each in _rescaled(reading, name, given, unit)]
                yield Doubt(figures.place, question, tuple(answers), figures.label, Gravity.OPEN)
        yield Refine(name, term)


def _is_rate(demand: Figures, length: str) -> bool:
    """`Daily demand` by month is a rate, but `Annual demand` may be the title of all the months."""
    is_shorter = length in _LENGTHS and _LENGTHS.index(period_of(demand)) < _LENGTHS.index(length)
    return is_shorter or (bool(length) and "per" in demand.heading.words)


def for_one_period(reading: Reading, figures: Figures, formula: Formula) -> Formula | None:
    """Return a formula for one period in place of the time that the figures are for, if the ratio is known."""
    given, (own, has_gaps) = period_of(figures), length_of(reading)
    if has_gaps or not {given, own} <= _IN_A_YEAR.keys():
        return None
    return formula / Number(_IN_A_YEAR[own] / _IN_A_YEAR[given])


def length_of(reading: Reading) -> tuple[str, bool]:
    """Return how long a period is, or "" if nothing tells, and whether the plan leaves out some between others."""
    line = planned_line(reading)
    return (line.length, bool(line.skip())) if line else ("", False)


def planned_line(reading: Reading) -> Timeline | None:
    names = reading.members[PERIOD].texts
    return timeline(names, set(pairwise(names)), unit=headed_unit(reading.figures_of("demand")[0]))


def _ratio(given: str, wanted: str) -> str:
    return f"a {wanted} is {_IN_A_YEAR[given]}/{_IN_A_YEAR[wanted]} of a {given}"


def _rescaled(reading: Reading, name: str, given: str, wanted: str) -> list[Answer]:
    """Return the answer that turns a figure for one length of time into that for another, if their ratio is known."""
    if not {given, wanted} <= _IN_A_YEAR.keys():
        return []
    pattern = "{} / {}" if given == "year" else f"{{}} * {_IN_A_YEAR[given]} / {{}}"
    return reading.amended(_ratio(given, wanted), name, pattern, Number(_IN_A_YEAR[wanted]))
