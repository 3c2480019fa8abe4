"""The paper's studies, for its figures and the dashboard. The files in scans/ declare the same."""

import numpy as np

from rccscan.scan import Scan

POLARITIES = ["positive", "negative"]

PAPER_RPC = Scan(field=np.arange(40, 101, 0.5), gap=[2, 1, 0.5], electrode_thickness=1.8)
PAPER_RCC = Scan(field=np.arange(45, 111, 0.5), gap=[1, 0.5], radius=2, polarity=POLARITIES)
DESIGN = Scan(
    hv=range(3000, 10_001, 50),
    gap=[0.75, 1, 1.25, 1.5],
    radius=[2, 3, 5, 10, np.inf],
    polarity=POLARITIES,
)
