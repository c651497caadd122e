"""Seeded job shops, and their optimum by brute force."""

from collections.abc import Iterator
from functools import cache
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


def in_unit(keywords: Keywords, unit: float) -> JobShop:
    """Return such a shop with all its times multiplied."""
    operations = [
        [[(machine, time * unit) for machine, time in step] for step in job] for job in keywords["operations"]
    ]
    scaled: Keywords = {
        key: np.multiply(keywords[key], unit) for key in ("due", "release", "changeover") if key in keywords
    }
    downtime = [np.multiply(spans, unit) for spans in keywords["downtime"]] if "downtime" in keywords else None
    scaled |= {"operations": operations, "downtime": downtime}
    return JobShop(**keywords | scaled)


def enumerated(problem: JobShop, old: Any = None, until: float = 0) -> float:
    """Return the least objective of a shop in whole numbers, over every order and every choice of machines.

    Time goes by unit by unit. What the `old` plan starts before `until` stays, and nothing else starts then.
    """
    down = [{time for start, end in spans for time in range(int(start), int(end))} for spans in problem.downtime]
    tables = None if problem.changeover is None else np.broadcast_to(problem.changeover, (len(down), 3, 3))

    def worked(machine: int, time: float, work: float) -> float:
        while work:
            time, work = time + 1, work - (time not in down[machine])
        return time

    def placed(job: int, step: int, ready: float, state: tuple) -> Iterator[tuple[float, tuple]]:
        """Yield the end and the machines' state for each way to do an operation next."""
        is_frozen, family = old is not None and old[job][step] < until, problem.family and problem.family[job][step]
        for machine, duration, _ in problem.modes[job][step]:
            (free, last), start = state[machine], old[job][step] if is_frozen else max(ready, until)
            if duration and tables is not None and last is not None:
                free = worked(machine, free, float(tables[machine, last, family]))
            while duration and (start < free or start in down[machine]):
                start += 1
            if not is_frozen or (start, machine) == (old[job][step], old.assigned[job][step]):
                end = worked(machine, start, duration)
                yield end, _put(state, machine, (end, family)) if duration else state

    @cache
    def least(done: tuple, ends: tuple, state: tuple) -> float:
        left = [job for job, step in enumerate(done) if step < len(problem.modes[job])]
        if not left:
            late = np.maximum(0, ends - (problem.due if problem.objective == "tardiness" else problem.release))
            return max(ends) if problem.objective == "makespan" else float(problem.weight @ late)
        values = [
            least(_put(done, job, done[job] + 1), _put(ends, job, end), then)
            for job in left
            if set(problem.after[job]).isdisjoint(left)
            for end, then in placed(job, done[job], max(ends[each] for each in (job, *problem.after[job])), state)
        ]
        return min(values, default=np.inf)

    return least(
        (0,) * len(problem.jobs), tuple(problem.release.tolist()), tuple((0, each) for each in problem.initial_family)
    )


def _put(values: tuple, place: int, value: object) -> tuple:
    return (*values[:place], value, *values[place + 1 :])
