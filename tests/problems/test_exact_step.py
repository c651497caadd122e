import numpy as np
import pytest

from deap_alloc import LotSizing
from deap_alloc.problems.lotsizing.plant import lots_of
from deap_alloc.problems.production.exact import Pacing, tolerance


@pytest.mark.parametrize("key", ["next_recombination", "next_window", "next_neighbourhood"])
def test_the_notes_of_any_checkpoint_resume(key):
    notes = Pacing(size=30).resumed({key: 7, "proofs": 2, "unknown": 1})
    assert notes == Pacing(proofs=2, next_neighbourhood=7, size=30)


def test_the_tolerance_is_small_beside_the_whole_and_the_least_term():
    assert tolerance(np.array([60.0, -40, 0])) == pytest.approx(1e-6)
    assert tolerance(np.array([1e12, 2, 0])) == pytest.approx(2e-3)


def test_the_terms_of_a_plan_over_periods():
    """6 units at 2, a setup, 1 of overtime, 4 units held and then 3 short."""
    rules = {"setup_cost": 7, "holding_cost": 0.5, "overtime_limit": 1, "overtime_cost": 3, "shortage_cost": 10}
    search = LotSizing(demand=[[2, 7]], capacity=5, cost=2, **rules).search()
    terms = search.exact._terms(lots_of(search.plant, search.adopt([[[6, 0]]])))
    assert sorted(terms[terms != 0]) == [2, 3, 7, 12, 30]
