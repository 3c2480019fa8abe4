"""The efficiency curves of tubes and planar gaps, with the settings of the paper."""

import numpy as np

from rccscan import Scan

scan = Scan(
    hv=range(3000, 10_001, 50),
    gap=[0.75, 1, 1.25, 1.5],
    radius=[2, 3, 5, 10, np.inf],
    polarity=["positive", "negative"],
)
