"""The statistics of counting events."""

import numpy as np

from rccscan.physics.arrays import Numbers


def wilson_error(hits: Numbers, trials: Numbers) -> Numbers:
    """Half the 68 % (one sigma) Wilson interval of ``hits / trials``."""
    return np.sqrt(hits * (trials - hits) / trials + 0.25) / (trials + 1)


def mean_of_sides(down: Numbers, up: Numbers) -> Numbers:
    """One error from those to either side. Where one of them is NaN, the other stands."""
    return (np.fmin(down, up) + np.fmax(down, up)) / 2
