from itertools import product
from math import comb

import numpy as np
import pytest

from deap_alloc.support.inference import margin, sign_flip, student

# The two-sided critical values that tables of Student's t print, by degrees of freedom.
TABLE = {
    0.95: {1: 12.706, 2: 4.303, 3: 3.182, 4: 2.776, 5: 2.571, 9: 2.262, 10: 2.228, 29: 2.045, 100: 1.984, 1000: 1.962},
    0.99: {1: 63.657, 2: 9.925, 5: 4.032, 10: 3.169, 30: 2.750},
}


@pytest.mark.parametrize("confidence", TABLE)
def test_quantiles_are_those_of_the_tables(confidence):
    assert {freedom: round(student(freedom, confidence), 3) for freedom in TABLE[confidence]} == TABLE[confidence]


def test_each_column_has_its_margin_and_equal_values_have_none():
    assert margin(np.array([[1, 0.1], [2, 0.1], [3, 0.1]])).tolist() == [pytest.approx(4.303 / 3**0.5, abs=1e-3), 0]


def test_darwins_plants_give_fishers_p_value():
    differences = [49, -67, 8, 16, 6, 23, 28, 41, 14, 29, 56, 24, 75, 60, -48]
    assert sign_flip(differences) == 1726 / 2**15


def test_rounding_does_not_split_equal_sums():
    whole = [1, 2, -3, 4, 7, 3]
    expected = np.mean([abs(np.dot(signs, whole)) >= sum(whole) for signs in product([1, -1], repeat=6)])
    assert {sign_flip([scale * one for one in whole]) for scale in (1, 0.1, -1e-20, 1e20 / 3)} == {expected}


@pytest.mark.parametrize(("differences", "p"), [([], 1), ([0] * 30, 1), ([2, -2], 1), ([3] * 6 + [0] * 30, 1 / 32)])
def test_ties_are_no_evidence(differences, p):
    assert sign_flip(differences) == p


def test_many_pairs_are_sampled_alike_each_time_and_never_give_0():
    differences, exact = [1] * 20 + [-1] * 10, 2 * sum(comb(30, wins) for wins in range(20, 31)) / 2**30
    assert sign_flip(differences) == sign_flip(differences) == pytest.approx(exact, abs=0.005)
    assert sign_flip([1] * 100) == 2**-16
