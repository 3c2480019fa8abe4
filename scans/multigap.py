"""Multigap timing chambers of glass. ALICE's has two stacks of five 0.25 mm gaps."""

from rccscan import Scan

scan = Scan.realistic(
    readout="pads",
    electrodes="glass",
    field=range(70, 121, 2),
    n_gaps=[3, 5, 8],
    n_layers=[1, 2],
    gap=0.25,
    electrode_thickness=0.5,
    threshold=5,
    gas="C2H2F4/iC4H10/SF6 90/5/5",
    timing=True,
)
