import pytest

from deap_alloc import Allocation, solve
from deap_alloc.errors import InputError

PLANT = Allocation(demand=[30, 10], capacity=[25, 40], cost=[[1, 2], [4, 3]])


def test_a_kind_without_time_refuses_to_freeze():
    with pytest.raises(InputError, match="neither times nor periods"):
        solve(PLANT, start=[[25, 5], [0, 10]], freeze=1)


def test_freezing_needs_a_plan():
    with pytest.raises(InputError, match="give the plan to keep"):
        solve(PLANT, freeze=1)
