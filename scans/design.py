"""Which gap, radius and polarity reach an efficiency with the least charge?"""

import numpy as np

from rccscan import Scan

scan = Scan.realistic(
    hv=range(3000, 10_001, 50),
    gap=[0.75, 1, 1.25, 1.5],
    radius=[2, 3, 5, 10, np.inf],
    polarity=["positive", "negative"],
)
