"""Readers and writers, a module a format."""

import json
from os import PathLike
from pathlib import Path

import numpy as np

from ..allocation import Allocation
from ..errors import InputError
from ..problem import Problem


def read(path: str | PathLike[str], instance: int | None = None, maximize: bool = False) -> Problem:
    """Read a problem from a JSON or OR-Library file."""
    try:
        text = Path(path).read_text()
        if text.lstrip().startswith("{"):
            return Allocation(**json.loads(text))
        machines, products, *rest = map(int, text.split())
        cost, usage = np.reshape(rest[: 2 * machines * products], (2, machines, products))
        money = {"profit" if maximize else "cost": cost.T}
        return Allocation(demand=1, capacity=rest[2 * machines * products :], usage=usage.T, **money)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None
