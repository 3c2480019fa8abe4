"""RCCs of inner radius 2 mm with gaps of 1 and 0.5 mm, in both polarities (arXiv:2510.05631)."""

import numpy as np

from rccscan import Scan

scan = Scan(
    field=np.arange(45, 111, 0.5),
    gap=[1, 0.5],
    radius=2,
    polarity=["positive", "negative"],
)
