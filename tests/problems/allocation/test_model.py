"""What `Allocation` takes, and what it refuses."""

import numpy as np
import pytest

from deap_alloc import Allocation
from deap_alloc.errors import InputError

KEYS = {"demand": [30, 10], "capacity": [25, 40], "cost": [[1, 2], [4, 3]]}


@pytest.mark.parametrize(
    ("changes", "plan", "objective"),
    [
        ({"demand": [3], "capacity": [3], "cost": [[2]]}, [[3]], 6),
        ({"demand": 0, "capacity": 0}, [[0, 0], [0, 0]], 0),
        ({"cost": [[-1.5, 0.25], [None, 3]]}, [[20, 10], [0, 10]], 2.5),
        ({key: np.array(value, np.uint8) for key, value in KEYS.items()}, [[0, 30], [10, 0]], 100),
        ({"demand": [np.int64(5e9), 0], "capacity": 1e10}, [[4_999_999_999, 1], [0, 0]], 5_000_000_001),
        ({"demand": [0.35, 0], "batch": 0.01}, [[0.35, 0], [0, 0]], 0.35),
        ({"cost": None, "profit": KEYS["cost"], "setup_cost": [5, 7]}, [[0, 30], [10, 0]], 88),
    ],
)
def test_edge_cases_are_legal_and_counted(changes, plan, objective):
    """One product, zeros, negative costs, NumPy integers, billions and fractions all work."""
    problem = Allocation(**{**KEYS, **changes})
    verdict = problem.check(plan)
    assert (verdict.objective, list(verdict.broken)) == (pytest.approx(objective), [])
    assert problem.decode(problem.encode(plan)).tolist() == plan


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demand": None}, "demand is missing"),
        ({"demand": [30, None]}, "demand of product P2 is missing"),
        ({"demand": [30, -1]}, "demand of product P2 is -1"),
        ({"demand": [30, 0.5]}, "P2.*batch"),
        ({"demand": [30, "ten"]}, "P2 is 'ten'"),
        ({"capacity": np.array([1, np.nan])}, "capacity of machine M2 is missing"),
        ({"cost": [[1, 2], [3]]}, "cost of product P2 has 1 entries"),
        ({"cost": [1, 2]}, "cost must be a matrix"),
        ({"usage": [1, 2, 3]}, "usage has 3 entries"),
        ({"usage": [[1, 1], [1, -1]]}, "usage of product P2 on machine M2"),
        ({"profit": KEYS["cost"]}, "not both"),
        ({"batch": 0}, "batch is 0"),
        ({"max_machines": 1.5}, "max_machines.*whole"),
        ({"products": ["A", "A"]}, "'A' stands 2 times"),
        ({"setup_costs": 4}, "did you mean 'setup_cost'"),
    ],
)
def test_an_error_names_the_field_and_the_place(changes, message):
    """A wrong shape, figure or key gets one error."""
    with pytest.raises(InputError, match=message):
        Allocation(**{**KEYS, **changes})
