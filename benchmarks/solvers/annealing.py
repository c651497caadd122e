"""A plain annealer for parallel lines. Its one move exchanges two blocks of jobs, within a line or between two."""

from concurrent.futures import ThreadPoolExecutor
from time import perf_counter

import numpy as np
from numba import njit
from numpy import ndarray

from deap_alloc import JobShop

from . import Answer, Budget, Timed

LONGEST = 8  # block; one of the two may be empty
HOT, COLD = 3.0, 0.02  # in what it costs to delay a mean job by its duration
TRIES = 20_000  # between two looks at the clock


def prepare(problem: JobShop, budget: Budget) -> Timed:
    jobs, lines = len(problem.jobs), len(problem.machines)
    durations, down = np.full((lines, jobs), np.inf), np.full((lines, 1 + max(map(len, problem.downtime)), 2), np.inf)
    for job, (step,) in enumerate(problem.modes):
        for mode in step:
            durations[mode.machine, job] = mode.duration
    for line, spans in enumerate(problem.downtime):
        down[line, : len(spans)] = np.reshape(spans, (-1, 2))
    setups = np.zeros((lines, jobs + 1, jobs))  # The last row is for a line's first job.
    if problem.changeover is not None:
        family = np.array(problem.family).ravel()
        tables = np.broadcast_to(problem.changeover, (lines, *problem.changeover.shape[-2:]))
        for line, initial in enumerate(problem.initial_family):
            setups[line, :jobs] = tables[line][np.ix_(family, family)]
            setups[line, jobs] = 0 if initial is None else tables[line, initial, family]
    due = problem.due if problem.objective == "tardiness" else problem.release
    shop = durations, setups, down, *(np.array(each, float) for each in (problem.release, due, problem.weight))
    scale, first = problem.weight.mean() * durations.min(0).mean(), np.argsort(due, kind="stable")

    def chain(core: int, seconds: float) -> tuple[float, dict]:
        rng, started, starts = np.random.default_rng([budget.seed, core]), perf_counter(), np.zeros(jobs)
        rows = np.full((lines, jobs + 1), -1)  # Each line's jobs, up to a -1.
        for turn, job in enumerate(first):
            able = np.flatnonzero(durations[:, job] < np.inf)
            row = rows[able[turn % len(able)]]
            row[row.argmin()] = job
        best = rows.copy()
        least = _anneal(shop, rows, best, np.inf, 0.0, rng)
        while (share := (perf_counter() - started) / seconds) < 1:
            least = _anneal(shop, rows, best, least, scale * HOT * (COLD / HOT) ** share, rng)
        assigned = np.zeros(jobs, int)
        for line, row in enumerate(best):
            _cost(shop, line, row, starts)
            assigned[row[: row.argmin()]] = line
        return least, {"starts": starts[:, None].tolist(), "assigned": assigned[:, None].tolist()}

    def timed() -> Answer:
        with ThreadPoolExecutor(budget.cores) as pool:
            found = pool.map(chain, range(budget.cores), [budget.seconds] * budget.cores)
            return Answer(min(found, key=lambda each: each[0])[1])

    chain(0, 1e-9)  # to compile
    return timed


@njit(nogil=True)
def _cost(shop: tuple, line: int, row: ndarray, starts: ndarray) -> float:
    durations, setups, down, release, due, weight = shop
    end, cost, last, span = 0.0, 0.0, -1, 0
    for job in row:
        if job < 0:
            break
        if durations[line, job] == np.inf:
            return np.inf
        end += setups[line, last, job]
        while down[line, span, 0] < end:
            end, span = end + down[line, span, 1] - down[line, span, 0], span + 1
        end = max(end, release[job])
        while down[line, span, 0] <= end:
            end, span = max(end, down[line, span, 1]), span + 1
        starts[job], end, last = end, end + durations[line, job], job
        while down[line, span, 0] < end:
            end, span = end + down[line, span, 1] - down[line, span, 0], span + 1
        cost += weight[job] * max(0.0, end - due[job])
    return cost


@njit(nogil=True, inline="always")
def _copy(into: ndarray, at: int, row: ndarray, begin: int, end: int) -> int:
    for place in range(begin, end):
        into[at + place - begin] = row[place]
    return at + end - begin


@njit(nogil=True)
def _anneal(shop: tuple, rows: ndarray, best: ndarray, least: float, heat: float, rng: np.random.Generator) -> float:
    starts = np.zeros(rows.shape[1])
    costs = np.array([_cost(shop, line, rows[line], starts) for line in range(len(rows))])
    counts, one, two = np.array([row.argmin() for row in rows]), rows[0].copy(), rows[0].copy()
    for _ in range(TRIES):
        if costs.sum() < least:
            least, best[:] = costs.sum(), rows
        a, b = int(rng.random() * len(rows)), int(rng.random() * len(rows))
        i = int(rng.random() * (counts[a] + 1))
        k = min(max(0, i + round(counts[b] * (2 * rng.random() - 1) ** 3)), counts[b])  # mostly at about the same place
        j = min(counts[a], i + int(rng.random() ** 2 * (LONGEST + 1)))
        m = min(counts[b], k + int(rng.random() ** 2 * (LONGEST + 1)))
        if a == b and j > k:
            continue
        at = _copy(one, _copy(one, 0, rows[a], 0, i), rows[b], k, m)
        if a == b:
            _copy(one, _copy(one, _copy(one, at, rows[a], j, k), rows[a], i, j), rows[a], m, counts[a] + 1)
            first, second = _cost(shop, a, one, starts), costs[b]
        else:
            _copy(one, at, rows[a], j, counts[a] + 1)
            _copy(two, _copy(two, _copy(two, 0, rows[b], 0, k), rows[a], i, j), rows[b], m, counts[b] + 1)
            first, second = _cost(shop, a, one, starts), _cost(shop, b, two, starts)
        if first + second - costs[a] - costs[b] <= heat * rng.standard_exponential():
            counts[a] += m - k - (j - i)
            counts[b] -= m - k - (j - i)
            costs[b], costs[a] = second, first
            _copy(rows[b], 0, two, 0, counts[b] + 1)
            _copy(rows[a], 0, one, 0, counts[a] + 1)  # Last, as the two lines may be one.
    return least
