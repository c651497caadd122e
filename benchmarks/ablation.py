"""Compare the default, at equal time, with itself less one part, and with restarts of its local search alone."""

import sys

from .compare import main
from .solvers import ABLATIONS

if __name__ == "__main__":
    sys.exit(main(__doc__, ABLATIONS))
