"""Which chamber reaches 95 % with the least ion charge? No voltage range has to be guessed."""

import numpy as np

from rccscan import Scan

scan = Scan.realistic(
    target_efficiency=0.95,
    gap=[0.75, 1, 1.25, 1.5, 2],
    radius=[2, 3, 5, 10, 20, np.inf],
    polarity=["positive", "negative"],
)
