"""Nothing that is derived from a problem outlives a change to it, and tables are matched by their labels."""

import pickle

import numpy as np
import pandas as pd
import pytest

from deap_alloc import Allocation, JobShop, make_toolbox, solve
from deap_alloc.errors import InputError

FIELDS = {"demand": [30, 10], "capacity": [25, 40], "cost": [[1, 2], [4, 3]]}
CHANGES = {
    "capacity": np.array([30.0, 40.0]),
    "demand": [12, 41],
    "cost": [[None, 2], [4, 3]],
    "usage": [[2, 1], [1, 1]],
    "rate": 2,
    "setup_cost": 7,
    "shortage_cost": 1.5,
    "batch": 10,
}


def solved(problem, **options):
    return solve(problem, generations=5, seed=1, **options)


@pytest.mark.parametrize("field", CHANGES)
def test_an_assignment_counts_in_the_next_solve(field):
    """Also with a toolbox from before it. An earlier result keeps the problem that it solved."""
    problem, expected = Allocation(**FIELDS), solved(Allocation(**FIELDS | {field: CHANGES[field]}))
    toolbox, first = make_toolbox(problem), solved(problem)
    setattr(problem, field, CHANGES[field])
    assert solved(problem).quantities == solved(problem, toolbox=toolbox).quantities == expected.quantities
    assert problem.check(expected.quantities).objective == expected.objective != 65
    assert first.problem.check(first.quantities) == (65, [])


def test_a_bad_assignment_changes_nothing():
    problem = Allocation(**FIELDS)
    with pytest.raises(InputError, match="capacity of machine M2 is -1"):
        problem.capacity = [5, -1]
    assert solved(problem).objective == 65


def test_replace_leaves_the_original_and_remembers_what_was_given():
    """A pair that is allowed again has its own usage, not the 0 that the attribute shows meanwhile."""
    usage = np.array([[1, 2], [3, 4]])
    problem = Allocation(**FIELDS | {"cost": [[None, 2], [4, 3]], "usage": usage})
    usage[0, 0] = 99
    assert problem.replace(cost=FIELDS["cost"]).usage.tolist() == [[1, 2], [3, 4]]
    assert not problem.allowed[0, 0]
    assert problem.replace(profit=FIELDS["cost"]).maximize
    assert problem.replace(demand=[1, 2, 3], cost=np.ones((3, 2)), usage=None).products == ["P1", "P2", "P3"]
    with pytest.raises(InputError, match="did you mean 'capacity'"):
        problem.replace(capcity=3)


def test_the_cost_of_a_profit_can_be_assigned_back():
    problem = Allocation(demand=[30, 10], capacity=[25, 40], profit=[[1, 2], [4, 3]])
    problem.cost = 2 * problem.cost
    assert solved(problem).objective == 200


def test_arrays_stay_read_only_after_pickling():
    problem = pickle.loads(pickle.dumps(Allocation(**FIELDS)))
    with pytest.raises(ValueError, match="read-only"):
        problem.capacity[0] = 30


def test_a_shop_may_be_changed_in_place():
    shop = JobShop([[(0, 3), (1, 2)], [(1, 4), (0, 1)]])
    assert solved(shop).objective == 6
    shop.operations[0][0] = (0, 13)
    assert solved(shop).objective == 15
    shop.operations = [[(0, 1)], [(0, 1)], [(2, 1)]]
    assert solved(shop).objective == 2


def test_a_toolbox_of_another_problem_is_refused():
    problem = Allocation(**FIELDS)
    with pytest.raises(InputError, match="another problem"):
        solved(problem.replace(capacity=[30, 40]), toolbox=make_toolbox(problem))


@pytest.mark.parametrize(
    "labels", [pd.RangeIndex(2), pd.RangeIndex(1, 3), [7, 3], [0.5, 1.5], ["a", "b"], pd.date_range("2027", periods=2)]
)
def test_tables_are_matched_by_label(labels):
    """In the constructor, in an assignment and in a plan."""
    demand, capacity = pd.Series([30, 10], labels), pd.Series([25, 40], labels)
    cost = pd.DataFrame(FIELDS["cost"], labels, labels)
    for problem in (Allocation(demand, capacity, cost.iloc[::-1, ::-1]), Allocation(demand.iloc[::-1], capacity, cost)):
        assert solved(problem).objective == 65
        problem.capacity = pd.Series([30, 40], labels).iloc[::-1]
        assert solved(problem).objective == 60
        assert problem.check(pd.DataFrame([[30, 0], [0, 10]], labels, labels).iloc[::-1]) == (60, [])


def test_names_may_be_a_column_of_a_sorted_table():
    table = pd.DataFrame({"name": ["Shaft", "Flange"], "demand": [30, 10], "a": [1, 4], "b": [2, 3]})
    moved = table.sort_values("demand")
    for names, cost in ((moved.name, table), (list(moved.name), moved)):
        result = solved(Allocation(moved.demand, [25, 40], cost[["a", "b"]], products=names))
        assert dict(zip(result.products, result.quantities)) == {"Shaft": [25, 5], "Flange": [0, 10]}


@pytest.mark.parametrize(
    ("labels", "cause"), [([3, 4], "'3', which is no product"), ([1, 4], "no entry for product 2"), ([1, 1], "2 times")]
)
def test_labels_that_do_not_match_are_an_error(labels, cause):
    with pytest.raises(InputError, match=f"cost .*{cause}"):
        Allocation(pd.Series([30, 10], [1, 2]), [25, 40], pd.DataFrame(FIELDS["cost"], labels))
