"""With `noisy`, a call is one sample: plans are compared on common seeds, and the result is an honest estimate."""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean, stdev

import numpy as np
import pytest
from black_boxes import EACH_WAY, LOTS, PLANT, Recorded, Simulation, plan_of, solved, squares, true_cost
from deap import algorithms as stock
from trials import answer

from deap_alloc import Allocation, JobShop, LotSizing, make_toolbox, solve
from deap_alloc.errors import InputError


def unseeded(spread=5.0):
    noise = np.random.default_rng(1)
    return Recorded(lambda plan: squares(plan) + spread * noise.normal())


def fresh_seeds(simulation, result):
    """Return the seeds of the last calls, as far back as they are of the result's plan, and of no other call."""
    uses, plan, seeds = Counter(seed for _, seed in simulation.calls), plan_of(result).tobytes(), []
    for sampled, seed in reversed(simulation.calls):
        if sampled != plan or uses[seed] > 1:
            break
        seeds.append(seed)
    return seeds


def assert_honest(way, result, simulation):
    """The objective is the mean of some last samples, on seeds that no other call had."""
    samples = [
        true_cost(way, result, lambda plan, seed=seed: Simulation()(plan, seed))
        for seed in fresh_seeds(simulation, result)
    ]
    estimates = [(fmean(samples[:count]), stdev(samples[:count]) / count**0.5) for count in range(2, len(samples) + 1)]
    assert pytest.approx((result.objective, result.standard_error)) in estimates
    assert result.status == "feasible" and result.evaluations == len(simulation.calls)


@EACH_WAY
def test_plans_share_seeds_and_the_estimate_has_its_own(way):
    result = solved(way, simulation := Simulation(), noisy=True, max_evaluations=150)
    assert_honest(way, result, simulation)
    assert len(fresh_seeds(simulation, result)) >= 20 and len(simulation.calls) <= 150
    assert abs(result.objective - true_cost(way, result)) < 4 * result.standard_error
    assert len(set(simulation.calls)) == len(simulation.calls) > 2 * len({seed for _, seed in simulation.calls})
    assert sum(result.logbook.select("nevals")) == result.evaluations


@pytest.mark.parametrize("way", ["shop", "bare", "evaluate"])
def test_a_function_with_no_seed_gets_none(way):
    result = solved(way, function := unseeded(), noisy=True, max_evaluations=80)
    assert result.evaluations == len(function.plans) <= 80
    assert abs(result.objective - true_cost(way, result)) < 4 * result.standard_error


def test_each_function_gets_a_seed_only_if_it_asks():
    seeds = []
    problem = PLANT.replace(extra_cost=lambda plan, *rest, **keywords: len(rest) + len(keywords))
    problem = problem.replace(constraint=lambda plan, *, seed: seeds.append(seed) or -1)
    result = solve(problem, noisy=True, max_evaluations=60, seed=1, exact=False)
    assert (result.objective, result.standard_error) == (PLANT.check(result.quantities).objective, 0)
    assert len(set(seeds)) > 10 and all(type(seed) is int and 0 <= seed < 2**31 for seed in seeds)


def test_the_seeds_follow_the_runs_own():
    first, second = Simulation(), Simulation()
    solved("bare", first, noisy=True, max_evaluations=60, seed=1)
    solved("bare", second, noisy=True, max_evaluations=60, seed=2)
    assert not {seed for _, seed in first.calls} & {seed for _, seed in second.calls}


@EACH_WAY
@pytest.mark.parametrize("budget", [3, 4, 15])
def test_a_tiny_budget_is_kept_and_gives_a_plan(way, budget):
    result = solved(way, simulation := Simulation(), noisy=True, max_evaluations=budget)
    assert_honest(way, result, simulation)
    assert result.evaluations <= budget


def test_a_budget_with_no_room_for_an_estimate_is_refused():
    with pytest.raises(InputError, match="max_evaluations"):
        solved("plant", Simulation(), noisy=True, max_evaluations=2)


@EACH_WAY
def test_the_answer_is_the_same_on_any_workers(way):
    options = {"noisy": True, "max_evaluations": 50}
    alone = answer(solved(way, Simulation(), **options))
    assert answer(solved(way, Simulation(), workers=3, **options)) == alone
    if way in ("plant", "evaluate"):
        with ProcessPoolExecutor(2) as pool:
            assert answer(solved(way, Simulation(), workers=2, map=pool.map, **options)) == alone


@pytest.mark.parametrize("way", ["plant", "bare"])
@pytest.mark.parametrize(
    "options",
    [
        {"time_limit": 0.2},
        {"generations": 0},
        {"paper": True, "population": 10, "max_evaluations": 80},
        {"paper": True, "population": 10, "generations": 2},
        {"algorithm": stock.eaSimple, "max_evaluations": 80},
        {"algorithm": stock.eaSimple, "generations": 3},
        {"algorithm": "pso", "max_evaluations": 40},
    ],
    ids=lambda options: "-".join(f"{key}={getattr(value, '__name__', value)}" for key, value in options.items()),
)
def test_any_limit_and_any_algorithm_end_with_an_estimate(way, options):
    result = solved(way, simulation := Simulation(), noisy=True, **options)
    assert_honest(way, result, simulation)
    assert result.evaluations <= options.get("max_evaluations", np.inf)


@EACH_WAY
@pytest.mark.parametrize("budget", [3, 30])
def test_a_start_is_sampled_within_the_budget(way, budget):
    start = solved(way, squares, max_evaluations=60)
    result = solved(way, simulation := Simulation(), noisy=True, max_evaluations=budget, start=plan_of(start).tolist())
    assert result.start["broken"] == [] and result.evaluations == len(simulation.calls) <= budget
    assert true_cost(way, result) <= start.objective + 15


@pytest.mark.parametrize("way", ["bare"])
def test_a_noisy_run_resumes_to_the_same_estimate(way, tmp_path):
    straight = solved(way, Simulation(), noisy=True, generations=1)
    solved(way, simulation := Simulation(), noisy=True, generations=0, checkpoint=tmp_path / "run")
    resumed = solved(way, simulation, noisy=True, generations=1, checkpoint=tmp_path / "run")
    assert plan_of(resumed).tolist() == plan_of(straight).tolist()
    assert resumed.evaluations == len(simulation.calls)
    assert abs(resumed.objective - true_cost(way, resumed)) < 4 * resumed.standard_error
    with pytest.raises(InputError, match="noisy=True"):
        solved(way, simulation, generations=1, checkpoint=tmp_path / "run")


@pytest.mark.parametrize("way", ["plant", "bare"])
def test_noise_with_no_seed_is_not_taken_for_another_problem(way, tmp_path):
    solved(way, function := unseeded(), noisy=True, max_evaluations=40, checkpoint=tmp_path / "run")
    result = solved(way, function, noisy=True, max_evaluations=80, checkpoint=tmp_path / "run")
    assert result.status == "feasible" and result.evaluations == len(function.plans) <= 80


def test_uncertain_demand_is_met_with_a_buffer_beyond_the_forecast():
    """The forecast is 10 a period, but demand is about 16."""

    def shortages(plan, seed):
        demand = np.random.default_rng(seed).normal(16, 2, 4)
        return 20 * np.maximum(0, (demand - plan.sum((0, 1))).cumsum()).sum()

    plain = LotSizing([[10] * 4], 100, holding_cost=1)
    problem = plain.replace(extra_cost=shortages)

    def mean(plan):
        return plain.check(plan).objective + fmean(shortages(np.array(plan), seed) for seed in range(500))

    result = solve(problem, noisy=True, max_evaluations=1000, seed=1)
    assert np.sum(result.quantities) > 60
    assert mean(result.quantities) < 1.3 * mean([[[19, 17, 17, 17]]]) < mean(solve(plain, seed=1).quantities)


def test_a_function_widens_the_genes_and_narrower_individuals_still_fit():
    narrow, wide = make_toolbox(LOTS), make_toolbox(LOTS.replace(extra_cost=squares))
    individual = narrow.individual()
    plan = narrow.decode(individual)
    assert wide.decode(wide.encode(2 * plan)).tolist() == (2 * plan).tolist()
    assert wide.evaluate(individual)[0] == pytest.approx(narrow.evaluate(individual)[0] + squares(plan))
    assert wide.evaluate(wide.mate(individual, wide.individual())[0])[0] < 1e6
    assert wide.evaluate(wide.mate(wide.individual(), narrow.individual())[1])[0] < 1e6
    result = solve(LOTS.replace(extra_cost=squares), start=solve(LOTS, generations=1), max_evaluations=20)
    assert result.saving >= 0


def test_random_durations_put_the_unsure_job_last():
    """Any order has the same makespan, but job 0 overruns, and so delays all that follow it."""

    def waiting(starts, seed):
        followers = sum(start[0] > starts[0][0] for start in starts)
        return followers * np.random.default_rng(seed).exponential(3)

    shop = JobShop([[[0, 1 + job]] for job in range(6)], extra_cost=waiting)
    result = solve(shop, noisy=True, max_evaluations=300, seed=1)
    assert (result.starts[0], result.objective) == ([20], 21)


@pytest.mark.parametrize("seeded", [True, False])
def test_a_noisy_rule_holds_on_average(seeded):
    """The cost wants x at 25, and the rule is x <= 10."""
    noise = np.random.default_rng(1)
    rules = {
        True: lambda plan, seed: plan[0, 0] - 10 + np.random.default_rng(seed).normal(0, 4),
        False: lambda plan: plan[0, 0] - 10 + noise.normal(0, 4),
    }
    problem = Allocation(demand=[30, 10], capacity=[25, 40], cost=[[1, 2], [4, 3]], constraint=rules[seeded])
    result = solve(problem, noisy=True, max_evaluations=400, seed=1, workers=1)
    assert result.status == "feasible" and 3 <= result.quantities[0][0] <= 10


def test_a_noisy_rule_that_holds_only_by_luck_gives_no_plan():
    problem = PLANT.replace(constraint=lambda plan, seed: 2 + np.random.default_rng(seed).normal(0, 3))
    result = solve(problem, noisy=True, max_evaluations=300, seed=1)
    assert (result.status, result.objective, result.standard_error) == ("unknown", None, None)


def test_a_noisy_profit_is_maximised():
    problem = Allocation([30, 10], [25, 40], profit=[[9, 5], [4, 6]], extra_cost=Simulation(spread=1))
    exact = solve(problem.replace(extra_cost=squares), max_evaluations=300, seed=1)
    result = solve(problem, noisy=True, max_evaluations=150, seed=1)
    assert result.objective == pytest.approx(exact.objective, rel=0.05)


def test_with_no_function_there_is_no_error():
    result = solve(Allocation([30, 10], [25, 40], [[1, 2], [4, 3]]), noisy=True, seed=1)
    assert (result.status, result.objective, result.standard_error) == ("optimal", 65, 0)


@EACH_WAY
def test_noise_that_was_not_declared_is_pointed_out(way, said):
    steady = solved(way, Simulation(), max_evaluations=40)
    assert "gets 0 in every call" in said() and "recount" not in said() and steady.standard_error is None
    solved(way, unseeded(), max_evaluations=40)
    assert said().count("in the final recount") == 1


def test_a_rule_that_held_by_luck_is_pointed_out_and_gives_no_plan(said):
    rule = Recorded(lambda plan: rule.plans.count(rule.plans[-1]) - 1)
    result = solve(PLANT.replace(constraint=rule), max_evaluations=40, seed=1)
    assert (result.status, result.quantities) == ("unknown", None) and "pass noisy=True" in said()
