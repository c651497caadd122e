"""The parameters of one run of simulated annealing."""

import math
from typing import NamedTuple


class Cooling(NamedTuple):
    """Temperature and bias are in scales: multiples of a cost change that matters in the plant."""

    temperature: float  # the first temperature
    effort: float  # the share of the full work
    bias: float = 0.0  # a bonus on the pairs of the starting plan, which annealing alone would soon forget
    settled: float = 0.9  # Machines settle one by one, the last at this share of the anneal.
    guidance: float = 1.5  # a bonus on the pairs that the decomposition always uses
    heat: float = 0.0  # if not 0, belief propagation guides instead, at this many times its usual temperature
    frozen: float = 0.0  # the share of a network's exactly full groups that are left as they are
    roaming: bool = False  # whether pivots go first in a network where changes cost, though they cannot see that


FRESH = Cooling(temperature=0.3, effort=1)
CALIBRATION = Cooling(temperature=0.5, effort=0.15, settled=math.inf)
FINISH = Cooling(temperature=0.6, effort=0.6, settled=0.3, guidance=6.0)  # after belief propagation
STEADY = Cooling(temperature=0.15, effort=0.5, settled=math.inf)  # for a plan that is to stay near an old one
BRIEF = Cooling(temperature=0.15, effort=0.03)
