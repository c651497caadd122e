"""Job shops."""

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
    rng, days = np.random.default_rng([seed, 3]), np.arange(7 * (2 + jobs // machines // 4))
    nights = np.column_stack([1440 * days + 960 * (days % 7 < 5), 1440 * (days + 1)]).tolist()
    downtime = [[*nights, [start, start + 180]] for start in rng.integers(2000, size=machines).tolist()]
    after = [[job - 2, job - 1] if job % 10 == 2 else [] for job in range(jobs)]
    return (
        changeovers(jobs, machines, seed) | orders(jobs, machines, seed, 2.5) | {"downtime": downtime, "after": after}
    )
