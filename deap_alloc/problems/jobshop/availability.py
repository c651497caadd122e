"""When a schedule's machines and resources are off, stopped or in use. Only the outputs tell these apart."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from deap_alloc.core.problem import Details

from .check import Recount
from .clock import SECONDS
from .rules import Spans, merged

Times = np.ndarray  # A set of times, as the ascending starts and ends of its spans, by turns.

NEVER: Times = np.zeros(0)
LEAST_SHARE = 1 / 3  # of days or weeks that have a regular pause. A five-day week has four plain nights in seven.
LOOK_AHEAD = 8  # days or weeks past the schedule's end, so that a short schedule shows its pattern too
DIGITS = 6  # to which two pauses must agree


class Calendar(NamedTuple):
    off: Times  # nights, weekends, breaks and holidays
    stops: Times  # breakdowns and absences, within the usual working hours


class Profile(NamedTuple):
    """A resource's use and its capacity, each from one time to the next. The last time is the makespan."""

    times: np.ndarray
    used: np.ndarray
    capacity: np.ndarray

    @property
    def load(self) -> float:
        return round(float(np.diff(self.times) @ self.used[:-1]), 9)

    @property
    def available(self) -> float:
        return round(float(np.diff(self.times) @ self.capacity[:-1]), 9)

    @property
    def share(self) -> float:
        return self.load / (self.available or 1)


class Availability:
    def __init__(self, recount: Recount) -> None:
        self.recount, problem = recount, recount.problem
        pauses = [*problem.downtime, *(pool.pauses for pool in problem.pools)]
        distinct = list(dict.fromkeys(pauses))
        units = [SECONDS[problem.time_unit]] if problem.time_unit else SECONDS.values()
        periods = [days * SECONDS["d"] / unit for unit in units for days in (1, 7)]
        found = {spans: _calendar(spans, periods, recount) for spans in distinct}
        holidays = _holidays([found[spans] for spans in pauses], recount.tolerance)
        for spans, (off, stops) in found.items():
            if len(off) and len(holidays):
                found[spans] = Calendar(union([off, common([stops, holidays])]), without(stops, holidays))
        calendars = [found[spans] for spans in pauses]
        self.machines, self.resources = calendars[: len(problem.machines)], calendars[len(problem.machines) :]

    @cached_property
    def profiles(self) -> dict[int, Profile]:
        """By resource. One that only lends its calendar to operations has none."""
        profiles, end = {}, self.recount.makespan
        for resource, pool in enumerate(self.recount.problem.pools):
            stints = self.recount.stints.get(resource, [])
            starts, ends, amounts = np.reshape([stint[:3] for stint in stints], (-1, 3)).T
            if stints and not amounts.any():
                continue
            changes, counts = np.transpose(pool.steps)
            times, places = np.unique(np.r_[starts, ends, changes, end].round(9), return_inverse=True)
            used = np.bincount(places[: 2 * len(stints)], np.r_[amounts, -amounts], len(times)).cumsum().round(9)
            capacity, kept = counts[np.searchsorted(changes.round(9), times, "right") - 1], slice(places[-1] + 1)
            profiles[resource] = Profile(times[kept], used[kept], capacity[kept])
        return profiles


def workloads(recount: Recount) -> Details:
    """Return a result's keys on how full the machines and resources are, up to the makespan."""
    problem, end = recount.problem, recount.makespan
    loads = [0.0] * len(problem.machines)
    for machine, queue in recount.queues.items():
        loads[machine] = round(sum(span.duration + recount.changeovers[span].duration for span in queue), 9)
    keys: Details = {"loads": loads, "capacity": [end - length(np.ravel(spans), end) for spans in problem.downtime]}
    if problem.resources:
        profiles = Availability(recount).profiles
        keys["resource_use"] = {problem.pools[at].name: profile.share for at, profile in profiles.items()}
    return keys


def inside(spans: Times, times: np.ndarray) -> np.ndarray:
    return (spans.searchsorted(times, "right") & 1).astype(bool)


def edges(times: np.ndarray, holds: np.ndarray) -> Times:
    """Return the set of times in which something holds, given whether it does from each time on."""
    return times[np.diff(holds, prepend=False)]


def union(sets: Sequence[Times]) -> Times:
    return _where(sets, lambda rows: rows.any(0))


def common(sets: Sequence[Times]) -> Times:
    return _where(sets, lambda rows: rows.all(0))


def without(spans: Times, others: Times) -> Times:
    return _where([spans, others], lambda rows: rows[0] & ~rows[1])


def length(spans: Times, until: float) -> float:
    return round(float(np.diff(np.minimum(spans, until))[::2].sum()), 9)


def _where(sets: Sequence[Times], test: Callable[[np.ndarray], Any]) -> Times:
    sets = sets or [NEVER]
    times = np.unique(np.concatenate(sets))
    return edges(times, test(np.array([inside(spans, times) for spans in sets])))


def _calendar(spans: Spans, periods: list[float], recount: Recount) -> Calendar:
    pauses = np.ravel(spans).astype(float)
    usual = np.ravel(merged(span for period in periods for span in _recurring(spans, period, recount.makespan)))
    stops = without(pauses, usual).reshape(-1, 2)
    stops = stops[stops[:, 1] - stops[:, 0] > 10.0 ** (1 - DIGITS) * bool(len(usual))].ravel()  # The rest is rounding.
    return Calendar(without(pauses, stops), stops)


def _recurring(spans: Spans, period: float, makespan: float) -> list[tuple[float, float]]:
    """Return the pauses that come back with this period, repeated all through the schedule."""
    seen = [(start, end) for start, end in spans if start < makespan + LOOK_AHEAD * period and end - start < period]
    if not seen:
        return []
    counts = Counter((round(start % period, DIGITS) % period, round(end - start, DIGITS)) for start, end in seen)
    first, last = int(spans[0][0] // period), int(seen[-1][0] // period)
    shapes = [shape for shape, count in counts.items() if count >= max(2, LEAST_SHARE * (last + 1 - first))]
    turns = range(first - 1, last + 2)
    return [(turn * period + start, turn * period + start + time) for start, time in shapes for turn in turns]


def _holidays(calendars: list[Calendar], tolerance: float) -> Times:
    """Return when all who work shifts are away, and several of them for a whole shift that they usually work."""
    calendars, missed = [each for each in calendars if len(each.off)], []
    if sum(bool(len(each.stops)) for each in calendars) < 2:
        return NEVER
    for off, stops in calendars:
        starts, ends = stops.reshape(-1, 2).T
        is_whole = (inside(off, starts - tolerance) | (starts == 0)) & inside(off, ends + tolerance)
        missed.append(stops.reshape(-1, 2)[is_whole].ravel())
    return common([_where(missed, lambda rows: rows.sum(0) > 1), *map(union, calendars)])
