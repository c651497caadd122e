"""The `deap-alloc` command."""

import argparse
import json
import sys

from .errors import InputError
from .options import ALGORITHMS


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="deap-alloc")
    command = parser.add_subparsers(required=True).add_parser("solve")
    command.add_argument("file")
    command.add_argument("--algorithm", choices=ALGORITHMS)
    command.add_argument("--paper", action="store_true")
    command.add_argument("--no-exact", dest="exact", action="store_false")
    command.add_argument("--time-limit", type=float)
    for name in ("generations", "population", "seed", "workers"):
        command.add_argument(f"--{name}", type=int)
    options = vars(parser.parse_args(argv))

    from .files import read
    from .solver import solve

    try:
        result = solve(read(options.pop("file")), **options)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    print(json.dumps(result.to_dict()))
    return int(result.objective is None)
