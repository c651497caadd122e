"""No barrier stands between calls: while one is slow, the workers go on to others."""

import itertools
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from black_boxes import Simulation, solved, squares
from trials import PATIENCE, answer

POPULATION = 8


class Overtaken:
    """A cost whose every call, from the `first` on, lasts until a later one has begun. A barrier would stop it."""

    def __init__(self, first, last):
        self.first, self.last, self.begun, self.stuck = first, last, 0, []
        self.change = threading.Condition()

    def __call__(self, plan):
        with self.change:
            number = self.begun = self.begun + 1
            self.change.notify_all()
            waits = self.first <= number <= self.last and not self.stuck
            if waits and not self.change.wait_for(lambda: self.begun > number, PATIENCE / 20):
                self.stuck.append(number)
        time.sleep(0.001)  # A quicker call is kept on the caller's thread.
        return squares(plan)


@pytest.mark.parametrize("way", ["bare", "plant"])
def test_each_call_may_outlast_the_start_of_the_next_across_generations(way):
    cost = Overtaken(2 * POPULATION, 400)
    result = solved(way, cost, max_evaluations=420, workers=3, population=POPULATION)
    assert cost.stuck == [] and result.generations >= 2


@pytest.mark.parametrize("noisy", [False, True])
def test_the_order_in_which_calls_end_does_not_steer_the_search(noisy):
    numbers = itertools.count()

    def uneven(plan):
        time.sleep(0.005 if next(numbers) % 5 == 0 else 0.0006)
        return squares(plan)

    options = {"max_evaluations": 70, "noisy": noisy}
    alone = answer(solved("plant", Simulation(), **options))
    assert answer(solved("plant", Simulation(uneven), workers=4, **options)) == alone
    with ThreadPoolExecutor(3) as pool:
        assert answer(solved("plant", Simulation(uneven), map=pool.map, **options)) == alone
