"""Job shops."""

from typing import Any

import numpy as np

from . import Keywords


def shop(jobs: int, machines: int, seed: int) -> Keywords:
    """A job shop as Taillard draws it: each job visits every machine once, in random order, for 1 to 99."""
    rng = np.random.default_rng(seed)
    routes = rng.random((jobs, machines)).argsort()
    return {"operations": np.dstack([routes, rng.integers(1, 100, routes.shape)])}


def due(jobs: int, machines: int, seed: int) -> Keywords:
    """Such a shop with the due dates and weights of Singer and Pinedo: each job is allowed 1.3 times its work."""
    operations, share = shop(jobs, machines, seed)["operations"], np.arange(jobs) / jobs
    weight = np.select([share < 0.2, share < 0.8], [4, 2], 1)
    return {"operations": operations, "due": (1.3 * operations[:, :, 1].sum(1)).astype(int), "weight": weight}


def flexible(jobs: int, machines: int, seed: int, steps: tuple[int, int] = (8, 14)) -> Keywords:
    """Each operation has one to four machines, of which the slowest takes up to half as long again as the quickest."""
    rng = np.random.default_rng(seed)

    def operation() -> list[list[int]]:
        able, least = rng.permutation(machines)[: rng.integers(1, 5)], rng.integers(10, 121)
        return np.column_stack([able, least * rng.uniform(1, 1.5, len(able))]).astype(int).tolist()

    return {"operations": [[operation() for _ in range(rng.integers(*steps))] for _ in range(jobs)]}


def changeovers(jobs: int, machines: int, seed: int) -> Keywords:
    """Short flexible routes in eight families, with a table of changeovers for each machine."""
    rng = np.random.default_rng([seed, 1])
    tables = rng.integers(10, 61, (machines, 8, 8)) * (1 - np.eye(8, dtype=int))
    return flexible(jobs, machines, seed, (3, 8)) | {"family": rng.integers(8, size=jobs), "changeover": tables}


def orders(jobs: int, machines: int, seed: int, pace: float = 1) -> Keywords:
    """Short flexible routes, and more orders than can be on time. Their dates are `pace` times as far off."""
    rng, routes = np.random.default_rng([seed, 2]), flexible(jobs, machines, seed, (3, 8))
    work = np.array([sum(min(time for _, time in step) for step in job) for job in routes["operations"]])
    release = rng.uniform(0, 0.5, jobs) * (rng.random(jobs) < 0.65) * work.sum() / machines
    allowed = work + rng.uniform(0, 0.3, jobs) * work.sum() / machines
    dates = {"release": (pace * release).astype(int), "due": (pace * (release + allowed)).astype(int)}
    return routes | dates | {"weight": rng.choice([1, 2, 2, 4], jobs)}


def floor(jobs: int, machines: int, seed: int) -> Keywords:
    """Every rule at once, in minutes: two shifts from Monday to Friday, a repair on each machine, and assemblies."""
    downtime = _calendars(np.random.default_rng([seed, 3]), jobs, machines)
    after = [[job - 2, job - 1] if job % 10 == 2 else [] for job in range(jobs)]
    return (
        changeovers(jobs, machines, seed) | orders(jobs, machines, seed, 2.5) | {"downtime": downtime, "after": after}
    )


def workers(jobs: int, machines: int, seed: int, staffing: float = 1.5) -> Keywords:
    """A flexible shop with `staffing` named operators to a machine. Some can do a step, each at their own speed."""
    rng, count = np.random.default_rng([seed, 4]), max(1, int(staffing * machines))
    slowness = rng.uniform(0.95, 1.05, count)

    def manned(machine: int, time: int) -> list[list[Any]]:
        able = np.sort(rng.permutation(count)[: rng.integers(1, count + 1)])
        times = np.rint(time * slowness[able] * rng.uniform(0.95, 1.05, len(able))).astype(int).tolist()
        return [[machine, own, {f"W{worker + 1}": 1}] for worker, own in zip(able, times)]

    routes = flexible(jobs, machines, seed)["operations"]
    operations = [[[way for mode in step for way in manned(*mode)] for step in job] for job in routes]
    return {"operations": operations, "resources": {f"W{worker + 1}": {} for worker in range(count)}}


def operators(jobs: int, machines: int, seed: int) -> Keywords:
    """Taillard's kind, in which each operation takes one of a pool of two operators to three machines."""
    routes = shop(jobs, machines, seed)["operations"].tolist()
    operations = [[[*step, {"Operators": 1}] for step in job] for job in routes]
    return {"operations": operations, "resources": {"Operators": {"capacity": max(1, 2 * machines // 3)}}}


def tended(jobs: int, machines: int, seed: int) -> Keywords:
    """Orders with an operator to two machines, and fixtures. Some steps run unattended, and some are done outside."""
    return _tended(jobs, machines, seed, max(1, machines // 2), 1.6)


def shifts(jobs: int, machines: int, seed: int) -> Keywords:
    """The same in minutes, with a strong early shift, a weak late one, and nobody at night."""
    early, days = max(2, 2 * machines // 3), 2 + jobs // machines * 3 // 2
    crews = (0, early), (480, early // 2), (960, 0)
    capacity = [[1440 * day + start, count] for day in range(days) for start, count in crews]
    return _tended(jobs, machines, seed, [*capacity, [1440 * days, early]], 2.8)


def _tended(jobs: int, machines: int, seed: int, capacity: Any, pace: float) -> Keywords:
    rng, found = np.random.default_rng([seed, 5]), orders(jobs, machines, seed, pace)
    tools = [f"Fixture {number + 1}" for number in range(max(1, machines // 3))]

    def equipped(step: list[list[int]]) -> list[list[Any]]:
        if rng.random() < 0.055:
            return [[None, int(rng.integers(100, 400))]]
        needs = {"Operators": 1} if rng.random() < 0.85 else {}
        if rng.random() < 0.15:
            needs[tools[rng.integers(len(tools))]] = 1
        return [[*mode, needs] if needs else mode for mode in step]

    operations = [list(map(equipped, job)) for job in found["operations"]]
    resources = {"Operators": {"capacity": capacity}} | {tool: {"capacity": 1} for tool in tools}
    return found | {"operations": operations, "resources": resources}


def lines(jobs: int, machines: int, seed: int) -> Keywords:
    """A paint shop: orders of one step in a few colours, on lines of unlike speeds, due about as fast as they run."""
    rng, colours = np.random.default_rng([seed, 6]), 2 + round(jobs**0.5 / 2.3)
    times = np.rint(np.outer(rng.uniform(90, 240, jobs), rng.uniform(0.87, 1.15, machines))).astype(int)
    return {
        "operations": [[[list(mode) for mode in enumerate(row)]] for row in times.tolist()],
        "due": np.sort(100 + rng.uniform(0, 1.1, jobs) * times.mean() * jobs / machines).astype(int),
        "weight": rng.integers(6, 16, jobs),
        "family": rng.integers(colours, size=jobs),
        "changeover": rng.integers(20, 221, (colours, colours)) * (1 - np.eye(colours, dtype=int)),
    }


def shiftlines(jobs: int, machines: int, seed: int) -> Keywords:
    """Such lines with a calendar, and with material that half of the orders must wait for."""
    rng, found = np.random.default_rng([seed, 7]), lines(jobs, machines, seed)
    due = (1.6 * found["due"]).astype(int)
    release = (due * rng.uniform(0, 0.8, jobs) * (rng.random(jobs) < 0.5)).astype(int)
    return found | {"due": due, "release": release, "downtime": _calendars(rng, jobs, machines)}


def staffed(jobs: int, machines: int, seed: int) -> Keywords:
    """`floor` with a named operator for each machine and shift, who may know two more; fixtures and outside steps."""
    rng, found = np.random.default_rng([seed, 8]), floor(jobs, machines, seed)
    people = [f"Operator {number + 1}" for number in range(2 * machines)]
    slowness, able = rng.uniform(0.9, 1.2, len(people)), list[list[int]]([] for _ in range(machines))
    days = [day for day in range(_days(jobs, machines)) if day % 7 < 5]
    resources: Keywords = {}
    for person, name in enumerate(people):
        for machine in {person // 2, *rng.integers(machines, size=rng.integers(3)).tolist()}:
            able[machine].append(person)
        steps = [[1440 * day + 480 * (person % 2 + off), 1 - off] for day in days for off in (0, 1)]
        resources[name] = {"capacity": [*steps, [1440 * _days(jobs, machines), 1]]}
    tools = {f"Fixture {number + 1}": {"capacity": 1 + number % 2} for number in range(max(1, machines // 3))}

    def manned(step: list[list[int]]) -> list[list[Any]]:
        if rng.random() < 0.05:
            return [[None, int(rng.integers(240, 1440))]]
        tool = {list(tools)[rng.integers(len(tools))]: 1} if rng.random() < 0.1 else {}
        if rng.random() < 0.1:
            return [[*mode, tool] for mode in step]
        return [
            [machine, round(time * slowness[person]), {people[person]: 1} | tool]
            for machine, time in step
            for person in able[machine]
        ]

    operations = [list(map(manned, job)) for job in found["operations"]]
    return found | {"operations": operations, "resources": resources | tools}


def _days(jobs: int, machines: int) -> int:
    return 7 * (2 + jobs // machines // 4)


def _calendars(rng: np.random.Generator, jobs: int, machines: int) -> list[list[list[int]]]:
    days = np.arange(_days(jobs, machines))
    nights = np.column_stack([1440 * days + 960 * (days % 7 < 5), 1440 * (days + 1)]).tolist()
    return [[*nights, [start, start + 180]] for start in rng.integers(2000, size=machines).tolist()]
