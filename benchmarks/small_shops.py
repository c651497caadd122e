"""Seeded job shops, and their optimum by brute force."""

from functools import cache

import numpy as np

from deap_alloc import JobShop

from .instances import shop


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

    def put(values: tuple, place: int, value: float) -> tuple:
        return (*values[:place], value, *values[place + 1 :])

    @cache
    def least(done: tuple, job_free: tuple, machine_free: tuple) -> float:
        ends = []
        for job, step in enumerate(done):
            if step < len(routes[job]):
                machine, duration = routes[job][step]
                end = max(job_free[job], machine_free[machine]) + duration if duration else job_free[job]
                machines = put(machine_free, machine, end) if duration else machine_free
                ends.append(least(put(done, job, step + 1), put(job_free, job, end), machines))
        return min(ends, default=max(job_free))

    return least((0,) * len(routes), (0,) * len(routes), (0,) * len(problem.machines))
