"""Compare the five algorithms without the exact model, by default on assignments of up to 400 products."""

import sys

from deap_alloc.engine.options import ALGORITHMS

from .compare import main
from .instances import Instance, suites

MOST_PRODUCTS = 400


def small_assignments() -> dict[str, list[Instance]]:
    small = [instance for instance in suites()["assignment"] if len(instance.load().segments) <= MOST_PRODUCTS]
    return {f"assignment, up to {MOST_PRODUCTS} products": small}


if __name__ == "__main__":
    sys.exit(main(__doc__, ALGORITHMS, seconds=5, default=small_assignments))
