"""The terms of one anneal."""

from typing import NamedTuple


class Stint(NamedTuple):
    """Heat and loyalty are in scales: multiples of a cost change that matters in the plant."""

    heat: float  # the first temperature
    effort: float  # the share of the full work
    loyalty: float = 0.0  # what staying on a pair of the starting plan is worth: heat alone would soon forget them
    settling: bool = True  # whether machines settle one by one


FRESH = Stint(heat=0.3, effort=1)
PILOT = Stint(heat=0.5, effort=0.15, settling=False)
BRIEF = Stint(heat=0.15, effort=0.03)
