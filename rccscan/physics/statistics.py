"""The statistics of counting events."""

import numpy as np

from rccscan.physics.arrays import Floats


def wilson_error(hits: Floats, trials: Floats | int) -> Floats:
    """Half the 68 % (one sigma) Wilson interval of ``hits / trials``."""
    return np.sqrt(hits * (trials - hits) / trials + 0.25) / (trials + 1)
