import os
import random
from pathlib import Path

import pytest


@pytest.fixture
def data():
    """The folder of benchmark and sample files; tests that need it skip without it."""
    if not os.environ.get("DEAP_ALLOC_DATA"):
        pytest.skip("DEAP_ALLOC_DATA is not set")
    return Path(os.environ["DEAP_ALLOC_DATA"])


@pytest.fixture(autouse=True)
def seed():
    random.seed(1)
