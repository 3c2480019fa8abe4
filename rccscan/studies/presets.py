"""Well-known chambers, for the dashboard's presets and the paper's figures.

The files in scans/ declare the paper's studies and the design study in the same way.
"""

import numpy as np

from rccscan.scan import Scan

POLARITIES = ["positive", "negative"]

PAPER_RPC = Scan(field=np.arange(40, 101, 0.5), gap=[2, 1, 0.5], electrode_thickness=1.8)
PAPER_RCC = Scan(field=np.arange(45, 111, 0.5), gap=[1, 0.5], radius=2, polarity=POLARITIES)
DESIGN = Scan.realistic(
    hv=range(3000, 10_001, 50),
    gap=[0.75, 1, 1.25, 1.5],
    radius=[2, 3, 5, 10, np.inf],
    polarity=POLARITIES,
)

# Two 2 mm gaps in Bakelite, read by strips: A. Fagot's PhD thesis (Ghent), chapter 6.
CMS_DOUBLE_GAP = Scan.realistic(
    hv=range(8400, 10_801, 50),
    gap=2,
    n_layers=2,
    electrode_thickness=2,
    threshold=143,
    pressure=965,
)
# M. Shao et al., NIM A 492 (2002) 344. The thickness is the mean of the seven glasses, and the
# threshold is assumed.
MULTIGAP = Scan.realistic(
    readout="pads",
    electrodes="glass",
    hv=range(10_000, 18_001, 100),
    gap=0.25,
    n_gaps=6,
    electrode_thickness=0.84,
    threshold=5,
    gas="C2H2F4/iC4H10/SF6 90/5/5",
)
