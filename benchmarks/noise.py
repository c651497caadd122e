"""A cost that is one sample of a simulation: how good the plan truly is, and how honest its reported cost."""

import math
from collections.abc import Callable
from functools import cache, partial
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from deap_alloc import JobShop, solve

from .simulations import Demand, Durations, Simulation, Speeds
from .solvers.stock import PEERS, Space, nevergrad_peer
from .tables import gap, markdown, mean_gap, percent
from .trials import SOLVERS, Meter, Score, cached, chosen, parser_for

CALLS = 4000
SCENARIOS = 100_000  # that give a plan's true mean
REPEATS = 10  # samples that a peer averages for each plan
FINAL_SHARE = 0.05  # of the calls, which a peer keeps for its estimate
NOISE_AWARE = "OptimisticDiscreteOnePlusOne"

CASES: dict[str, Callable[[], Simulation]] = {
    "allocation": Speeds,
    "allocation-unseeded": Speeds,
    "lot-sizing": Demand,
    "shop-makespan": partial(Durations, tardiness=False),
    "shop-tardiness": partial(Durations, tardiness=True),
}


class Outcome(NamedTuple):
    gap: float  # percent of the true mean above the best known, and 0 if below it
    errors: float  # from the reported mean to the true one, in reported standard errors
    true: float
    reported: float
    standard_error: float


class Setting:
    """A simulation with its best known plan, the plan that ignores the noise, and scenarios that no solver sees."""

    def __init__(self, simulation: Simulation, name: str) -> None:
        self.simulation, self.fresh = simulation, simulation.draw(np.random.default_rng([0, 1]), SCENARIOS)
        self.field = "starts" if isinstance(simulation.problem, JobShop) else "quantities"

        def ignore() -> Any:
            return solve(simulation.problem, generations=20, seed=1, workers=1).details[self.field]

        self.start = np.array(cached(f"start-{name}", simulation.data, ignore))
        best = cached(f"best-{name}", simulation.data, lambda: simulation.best(np.random.default_rng([0, 2])).tolist())
        self.best = self.true_mean(np.array(best))

    def true_mean(self, plan: np.ndarray) -> float:
        verdict = self.simulation.problem.check(plan.tolist())
        assert not verdict.broken and math.isclose(verdict.objective, self.simulation.planned(plan), abs_tol=1e-6)
        return float(self.simulation.realised(plan, self.fresh).mean())

    def sample(self, plan: np.ndarray, seed: int | np.random.Generator) -> float:
        return float(self.simulation.realised(plan, self.simulation.draw(np.random.default_rng(seed), 1))[0])


@cache
def load(case: str) -> Setting:
    return Setting(CASES[case](), case.removesuffix("-unseeded"))


Found = tuple[np.ndarray, float, float]  # a plan, its reported mean, and that mean's standard error


def ours(setting: Setting, seeded: bool, seed: int, calls: int) -> Found:
    rng, made = np.random.default_rng([seed, 3]), 0

    def extra_cost(plan: Any, seed: int | np.random.Generator) -> float:
        nonlocal made
        plan, made = np.asarray(plan), made + 1
        return setting.sample(plan, seed) - setting.simulation.planned(plan)

    problem = setting.simulation.problem.replace(extra_cost=extra_cost if seeded else lambda x: extra_cost(x, rng))
    options: dict[str, Any] = {"noisy": True, "max_evaluations": calls}
    result: Any = solve(problem, seed=seed, workers=1, **options)
    assert made <= calls
    return np.array(result.details[setting.field]), result.objective, result.standard_error


def peer(solver: str, setting: Setting, seeded: bool, seed: int, calls: int) -> Found:
    """Average a few samples, on common seeds if there are any. Only the noise-aware optimiser takes single ones."""
    rng, final, single = np.random.default_rng([seed, 3]), max(2, int(FINAL_SHARE * calls)), solver == "Nevergrad-noisy"
    repeats = 1 if single else REPEATS
    seeds = rng.integers(2**32, size=repeats).tolist() if seeded and not single else [rng] * repeats
    meter = Meter(lambda plan: (fmean(setting.sample(plan, one) for one in seeds), 0), (calls - final) // repeats)

    def score(keys: np.ndarray) -> Score:
        plan, overload = setting.simulation.decode(keys)
        return (0.0, overload) if overload else meter(plan) if single else meter.once(plan)

    space = Space(score, setting.simulation.keys(setting.start), choices=True)
    if single:
        plan, overload = setting.simulation.decode(nevergrad_peer(space, meter.budget, seed, NOISE_AWARE))
        plan = setting.start if overload else plan
    else:
        PEERS[solver](space, calls, seed)
        plan = setting.start if meter.plan is None else meter.plan
    samples = np.array([setting.sample(plan, rng) for _ in range(final)])
    return plan, float(samples.mean()), float(samples.std(ddof=1) / math.sqrt(final))


def run(solver: str, case: str, seed: int, calls: int = CALLS) -> Outcome:
    setting, seeded = load(case), not case.endswith("-unseeded")
    plan, reported, error = (ours if solver == "ours" else partial(peer, solver))(setting, seeded, seed, calls)
    true = setting.true_mean(plan)
    errors = abs(reported - true) / error if error else math.inf
    return Outcome(max(0.0, gap(true, setting.best)), errors, true, reported, error)


def main() -> None:
    options, rows = parser_for(__doc__, CALLS, [*SOLVERS, "Nevergrad-noisy"]).parse_args(), []
    for case in chosen(CASES, options.cases):
        setting = load(case)
        row = [case, f"{setting.best:,.1f}", percent(max(0, gap(setting.true_mean(setting.start), setting.best)))]
        for solver in options.solvers:
            runs = [run(solver, case, seed + 1, options.calls) for seed in range(options.seeds)]
            row.append(f"{mean_gap([one.gap for one in runs])} ({max(one.errors for one in runs):.1f})")
        rows.append(row)
    print(f"Percent of the true mean above the best known, after {options.calls:,} samples.")
    print("In brackets, the most standard errors between a reported mean and the true one.\n")
    print(markdown(["Simulation", "Best known", "The plan that ignores it", *options.solvers], rows))


if __name__ == "__main__":
    main()
