"""Seeded job shops, and their optimum by brute force."""

from collections.abc import Iterator
from functools import cache
from itertools import chain, islice
from typing import Any

import numpy as np

from deap_alloc import JobShop

from .generators import Keywords
from .generators.shops import shop


def taillard(jobs: int, machines: int, seed: int = 1) -> JobShop:
    return JobShop(**shop(jobs, machines, seed))


def awkward(seed: int, jobs: int = 4, longest: int = 3, machines: int = 3) -> JobShop:
    """Jobs differ in length, revisit machines and have zero durations. The unit may be a tenth, a third or huge."""
    rng = np.random.default_rng(seed)
    unit = (1, 1, 0.1, 1 / 3, 10**12)[seed % 5]
    lengths = [longest, *rng.integers(longest // 2 if seed % 4 else 0, longest + 1, jobs - 1)]
    durations = [0, 0, *range(1, 10)]
    return JobShop(
        [[(int(rng.integers(machines)), float(rng.choice(durations)) * unit) for _ in range(n)] for n in lengths]
    )


def brute_force(problem: JobShop) -> float:
    """Return the least makespan over every order in which the operations can be started."""
    routes = problem.operations

    @cache
    def least(done: tuple, job_free: tuple, machine_free: tuple) -> float:
        ends = []
        for job, step in enumerate(done):
            if step < len(routes[job]):
                machine, duration = routes[job][step]
                end = max(job_free[job], machine_free[machine]) + duration if duration else job_free[job]
                machines = _put(machine_free, machine, end) if duration else machine_free
                ends.append(least(_put(done, job, step + 1), _put(job_free, job, end), machines))
        return min(ends, default=max(job_free))

    return least((0,) * len(routes), (0,) * len(routes), (0,) * len(problem.machines))


def with_rules(seed: int, jobs: int = 3, longest: int = 3, machines: int = 3) -> Keywords:
    """Return the keywords of a tiny shop in whole numbers. Each rule is there or not, and every fourth has them all."""
    rng = np.random.default_rng([seed, 2])

    def draw(high: int, *shape: int) -> Any:
        return rng.integers(high, size=shape).tolist()

    def has(chance: float = 0.5) -> bool:
        return rng.random() < chance or seed % 4 == 0

    choices, lengths = 1 + has(0.7), rng.integers(1, longest + 1, jobs).tolist()
    operations = [
        [[(machine, draw(9)) for machine in rng.permutation(machines).tolist()[: 1 + draw(choices)]] for _ in range(n)]
        for n in lengths
    ]
    found = {"operations": operations, "machines": list("ABCDEFGH"[:machines]), "due": draw(20, jobs)}
    found["objective"] = ("makespan", "tardiness", "flow_time")[seed % 3]
    found |= {"release": draw(8, jobs)} if has() else {}
    found |= {"weight": draw(5, jobs)} if has() else {}
    if has():
        found |= {"family": [draw(3, length) for length in lengths], "changeover": draw(7, *[machines] * draw(2), 3, 3)}
        found["initial_family"] = [(None, 0, 1, 2)[draw(4)] for _ in range(machines)]
    if has():
        found["downtime"] = [[(start, start + draw(7)) for start in draw(25, draw(4))] for _ in range(machines)]
    if has(0.3):
        rank = rng.permutation(jobs)
        found["after"] = [
            [part for part in range(jobs) if rank[part] < rank[job] and not draw(2)] for job in range(jobs)
        ]
    return found


def with_resources(seed: int) -> Keywords:
    """Such a shop with some of: a pool, named operators, a tool, and steps with no machine. Shifts may end for good."""
    rng = np.random.default_rng([seed, 3])
    found = with_rules(seed, *((3, 3, 3), (4, 2, 3), (4, 2, 2))[rng.integers(3)])

    def capacity(most: int) -> Any:
        if rng.random() < 0.4:
            return most
        starts = np.cumsum([rng.choice([0, 0, 2]), *rng.integers(1, 9, rng.integers(1, 6))]).tolist()
        counts = [most, *rng.integers(most + 1, size=len(starts) - 2).tolist(), most if rng.random() < 0.85 else 0]
        return [list(step) for step in zip(starts, counts)]

    has_pool, has_people, has_tool, has_outside = (rng.random(4) < [0.6, 0.5, 0.4, 0.5]) | (seed % 4 == 0)
    resources = {"Crew": {"capacity": capacity(int(rng.integers(2, 4)))}} if has_pool or not has_people else {}
    resources |= {name: {"capacity": capacity(1)} for name in ("Ann", "Bo") if has_people}
    resources |= {"Tool": {"capacity": 1}} if has_tool else {}
    amounts = [1] if rng.random() < 0.5 else [1, 1, 1, 2, 2, 0.5, 1.5, 0]

    def manned(step: list[tuple[Any, int]]) -> list[tuple]:
        needs = {"Crew": float(rng.choice(amounts))} if "Crew" in resources and rng.random() < 0.8 else {}
        needs |= {"Tool": 1} if has_tool and rng.random() < 0.4 else {}
        if has_outside and rng.random() < 0.25:
            step, needs = [(None, step[0][1]), *step[1:]], needs if rng.random() < 0.4 else {}
        if not has_people or rng.random() < 0.25:
            return [(*mode, needs) for mode in step]
        ways = [
            (machine, time + int(rng.integers(3)), needs | {name: 1})
            for machine, time in step
            for name in ("Ann", "Bo")
        ]
        return [ways[at] for at in rng.permutation(len(ways))[: rng.integers(1, 4)]]

    return found | {"operations": [list(map(manned, job)) for job in found["operations"]], "resources": resources}


def tiny_lines(seed: int) -> Keywords:
    """Five or six jobs of one step, in three families, on parallel lines. Some have releases, calendars or both."""
    rng = np.random.default_rng([seed, 4])
    jobs, lines = ((6, 1), (6, 2), (6, 2), (5, 3))[rng.integers(4)]
    found = with_rules(seed, jobs, 1, lines) | {"after": None}
    times = rng.integers(1, 7, (jobs, 1)) + rng.integers(3, size=lines)
    able = (rng.random((jobs, lines)) < 0.8) | (np.arange(lines) == rng.integers(lines, size=(jobs, 1)))
    operations = [[[mode for mode in enumerate(row) if can[mode[0]]]] for row, can in zip(times.tolist(), able)]
    if "changeover" not in found:
        found |= {"family": rng.integers(3, size=jobs), "changeover": rng.integers(9, size=(3, 3)) * (1 - np.eye(3))}
    return found | {"operations": operations}


def in_unit(keywords: Keywords, unit: float) -> JobShop:
    """Return such a shop with all its times multiplied."""
    operations = [
        [[(machine, time * unit, *needs) for machine, time, *needs in step] for step in job]
        for job in keywords["operations"]
    ]
    scaled: Keywords = {
        key: np.multiply(keywords[key], unit) for key in ("due", "release", "changeover") if key in keywords
    }
    downtime = [np.multiply(spans, unit) for spans in keywords["downtime"]] if "downtime" in keywords else None
    resources = {
        name: {"capacity": np.multiply(each["capacity"], [unit, 1])} if np.ndim(each["capacity"]) else each
        for name, each in keywords.get("resources", {}).items()
    }
    scaled |= {"operations": operations, "downtime": downtime, "resources": resources or None}
    return JobShop(**keywords | scaled)


class _Units:
    """A shop's calendars and capacities, in time that goes by unit by unit. From `settled` on nothing changes."""

    def __init__(self, problem: JobShop) -> None:
        self.down = [{time for span in spans for time in range(*map(int, span))} for spans in problem.downtime]
        stated = [each["capacity"] for each in (problem.resources or {}).values()]
        steps = [each if np.ndim(each) else [(0, each)] for each in stated]
        self.settled = 1 + int(max([0, *chain(*self.down), *(start for each in steps for start, _ in each)]))
        self.counts = [
            [[0, *(count for start, count in each if start <= time)][-1] for time in range(self.settled + 1)]
            for each in steps
        ]

    def count(self, resource: int, time: int) -> float:
        return self.counts[resource][min(time, self.settled)]

    def working(self, machine: int | None, needs: tuple, ready: int, work: float) -> list[int]:
        """Return the units in which so much work is done from this time on: too few, if it never ends."""
        units = (
            time
            for time in range(ready, max(ready, self.settled) + int(work))
            if (machine is None or time not in self.down[machine]) and all(self.count(at, time) for at, _ in needs)
        )
        return list(islice(units, int(work)))


def enumerated(problem: JobShop, old: Any = None, until: int = 0) -> float:
    """Return the least objective of a shop in whole numbers, over every order and every choice of modes.

    With no schedule it is infinite. What the `old` plan starts before `until` stays, and nothing else starts then.
    """
    clock, routes, seen, best = _Units(problem), problem.modes, set(), np.inf
    tables = None if problem.changeover is None else np.broadcast_to(problem.changeover, (len(clock.down), 3, 3))
    due = problem.due if problem.objective == "tardiness" else problem.release

    def set_up(machine: Any, free: int, last: int, family: Any, is_frozen: bool) -> int:
        """Return when a changeover ends. Only one that the old plan had under way begins before `until`."""
        assert problem.family is not None

        def end(since: int, before: int, after: int) -> int:
            assert tables is not None
            units = clock.working(machine, (), since, float(tables[machine, before, after]))
            return units[-1] + 1 if units else since

        if is_frozen or free >= until:
            return end(free, last, family)
        later = [
            (start, problem.family[job][step])
            for job, row in enumerate(old)
            for step, start in enumerate(row)
            if start >= until and old.assigned[job][step] == machine and routes[job][step][old.modes[job][step]][1]
        ]
        if not later or clock.working(machine, (), free, 1)[0] >= until:
            return end(until, last, family)
        start, coming = min(later)
        begun = max(until, end(free, last, coming))
        if begun == until and end(until, last, coming) <= start:
            return end(until, last, family)
        return begun if family == coming else max(end(until, last, family), end(begun, coming, family))

    def placed(
        job: int, step: int, ready: int, state: tuple, taken: frozenset
    ) -> Iterator[tuple[int, tuple, frozenset]]:
        """Yield the end, the machines' state and what is taken of resources, for each way to do an operation next."""
        is_frozen, family = old is not None and old[job][step] < until, problem.family and problem.family[job][step]
        used = dict(taken)
        for place, (machine, duration, needs) in enumerate(routes[job][step]):
            start = int(old[job][step]) if is_frozen else max(ready, until)
            if is_frozen and place != old.modes[job][step]:
                continue
            if not duration:
                yield start, state, taken
                continue
            free, last = (0, None) if machine is None else state[machine]
            if tables is not None and last is not None:
                free = set_up(machine, free, last, family, is_frozen)
            for tried in range(max(start, free), 2 + max(start, free, clock.settled, *(time for _, time in used))):
                units = clock.working(machine, needs, tried, duration)
                asked = {(at, time): used.get((at, time), 0) + amount for at, amount in needs for time in units}
                if len(units) == duration and all(amount <= clock.count(*key) for key, amount in asked.items()):
                    if not is_frozen or units[0] == start:
                        then = state if machine is None else _put(state, machine, (units[-1] + 1, family))
                        yield units[-1] + 1, then, frozenset((used | asked).items())
                    break

    def visit(done: tuple, ends: tuple, *held: Any) -> None:
        nonlocal best
        rests = (sum(min(mode.duration for mode in step) for step in route[at:]) for route, at in zip(routes, done))
        soonest = [end + rest for end, rest in zip(ends, rests)]
        late = sum(each * max(0, end - time) for each, end, time in zip(problem.weight, soonest, due))
        least = max(soonest) if problem.objective == "makespan" else late
        if least >= best or (done, ends, held) in seen:
            return
        seen.add((done, ends, held))
        if not (left := [job for job, step in enumerate(done) if step < len(routes[job])]):
            best = least
        for job in (job for job in left if set(problem.after[job]).isdisjoint(left)):
            for end, *then in placed(job, done[job], max(ends[each] for each in (job, *problem.after[job])), *held):
                visit(_put(done, job, done[job] + 1), _put(ends, job, end), *then)

    state = tuple((0, each) for each in problem.initial_family)
    visit((0,) * len(routes), tuple(map(int, problem.release)), state, frozenset())
    return float(best)


def _put(values: tuple, place: int, value: object) -> tuple:
    return (*values[:place], value, *values[place + 1 :])
