"""Constants that are being tuned."""

import numpy as np

from deap_alloc.support.compiled import records

KNOBS = np.zeros(1, records(f8="whole best trust distrust follow_noise carries paired neighbours a b c d e f"))
KNOBS[0] = 0.4, 0.5, 2.0, 0.5, 1.0, 3, 0.5, 0.5, 0, 10, 3, 0, 0, 0
