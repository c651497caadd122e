import pickle
from dataclasses import replace

from deap_alloc import Allocation, solve
from deap_alloc.algorithms.run import State


def test_the_curve_names_the_call_that_found_each_better_plan():
    values = []

    def wear(quantities):
        values.append(float((quantities**2).sum()))
        return values[-1]

    problem = Allocation(demand=[30, 10, 21], capacity=[40] * 3, cost=0, extra_cost=wear)
    result = solve(problem, max_evaluations=60, seed=1, workers=1)
    records = [(call, value) for call, value in enumerate(values, 1) if all(value < v for v in values[: call - 1])]
    assert len(records) > 1 and result.curve == records
    assert pickle.loads(pickle.dumps(replace(result, problem=None))).curve == records
    assert result == replace(result, curve=[]) and "curve" not in result.to_dict() and "curve" not in repr(result)


def test_a_copy_of_a_state_has_its_own_curve():
    state = State(curve=[(1, 5.0)])
    twin = state.copy()
    state.curve.append((2, 4.0))
    assert twin.curve == [(1, 5.0)]
