"""Seeded job shops, and their optimum by brute force."""

from functools import cache

import numpy as np

from benchmarks.instances import shop
from deap_alloc import JobShop


def taillard(jobs, machines, seed=1):
    return JobShop(**shop(jobs, machines, seed))


def awkward(seed, jobs=4, longest=3, machines=3):
    """Jobs differ in length, revisit machines and have zero durations. The unit may be a tenth, a third or huge."""
    rng = np.random.default_rng(seed)
    unit = (1, 1, 0.1, 1 / 3, 10**12)[seed % 5]
    lengths = [longest, *rng.integers(longest // 2 if seed % 4 else 0, longest + 1, jobs - 1)]
    durations = [0, 0, *range(1, 10)]
    return JobShop([[(rng.integers(machines), rng.choice(durations) * unit) for _ in range(n)] for n in lengths])


def brute_force(problem):
    """Return the least makespan over every order in which the operations can be started."""
    routes = problem.operations

    def put(values, place, value):
        return (*values[:place], value, *values[place + 1 :])

    @cache
    def least(done, job_free, machine_free):
        ends = []
        for job, step in enumerate(done):
            if step < len(routes[job]):
                machine, duration = routes[job][step]
                end = max(job_free[job], machine_free[machine]) + duration if duration else job_free[job]
                machines = put(machine_free, machine, end) if duration else machine_free
                ends.append(least(put(done, job, step + 1), put(job_free, job, end), machines))
        return min(ends, default=max(job_free))

    return least((0,) * len(routes), (0,) * len(routes), (0,) * len(problem.machines))
