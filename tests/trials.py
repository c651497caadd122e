"""Problems and process tools for the tests of workers and checkpoints. Workers import this module too."""

import os
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

from deap_alloc import Allocation, JobShop

PATIENCE = 120  # seconds after which a test calls it a hang; a first compilation fits


def plant_fields(products=30, machines=6):
    """Tight, with setups: a few generations do not prove its optimum. Dear overtime makes every plan legal."""
    rng, shape = np.random.default_rng(1), (products, machines)
    demand, usage = rng.integers(10, 101, products), rng.integers(5, 41, shape)
    fields = {
        "demand": demand,
        "capacity": np.ceil(0.8 * (demand @ usage) / machines),
        "usage": usage,
        "cost": 70 - usage + rng.integers(-10, 11, shape),
        "setup_cost": rng.integers(100, 601, shape),
        "setup_usage": rng.integers(20, 121, shape),
    }
    return {name: values.tolist() for name, values in fields.items()} | {"overtime_limit": 10**6, "overtime_cost": 50}


def plant():
    return Allocation(**plant_fields())


def shop():
    rng = np.random.default_rng(1)
    return JobShop([[[int(machine), int(rng.integers(1, 100))] for machine in rng.permutation(15)] for _ in range(15)])


def roomy(extra_cost=None):
    """Every chromosome is legal, so paper mode calls `extra_cost` once a job."""
    cost = np.arange(24).reshape(6, 4) % 7
    return Allocation(demand=50, capacity=[300] * 4, cost=cost, extra_cost=extra_cost)


QUICK = {"paper": True, "seed": 1, "generations": 6, "population": 8}


def answer(result):
    """All of a result that a seed fixes."""
    return {key: value for key, value in result.to_dict().items() if key != "seconds"}


class Witness:
    """An `extra_cost` that notes each other process that calls it, and is slow enough for all to get a turn."""

    def __init__(self, folder):
        self.folder, self.home = Path(folder), os.getpid()

    def __call__(self, quantities):
        if os.getpid() != self.home:
            (self.folder / f"{os.getpid()}.pid").touch()
            time.sleep(0.01)
        return float(quantities[0, 0])

    def workers(self):
        return [psutil.Process(int(path.stem)) for path in self.folder.glob("*.pid")]


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


def run(*command, **keywords):
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=False, **keywords)


def need(*command):
    """Skip the test unless this command works here."""
    try:
        trial = run(*command)
    except OSError as error:
        pytest.skip(f"{command[0]}: {error.strerror}")
    if trial.returncode:
        pytest.skip(f"this fails here: {' '.join(command)}\n{trial.stderr.strip()}")


class Odd(Exception):
    """Pickles, but does not unpickle."""

    def __init__(self, first, second):
        super().__init__(f"{first} {second}")


class Failing:
    """An `extra_cost` that fails in other processes."""

    def __init__(self, how):
        self.how, self.home = how, os.getpid()

    def __call__(self, quantities):
        if os.getpid() == self.home:
            return 0.0
        if self.how == "exit":
            os._exit(7)
        raise Odd("no", "licence") if self.how == "odd" else KeyError("no licence")
