"""How does the efficiency curve of a CMS double gap move with the rate and the resistivity?"""

from rccscan import Scan

scan = Scan(
    hv=range(8800, 10_801, 50),
    rate=[0, 300, 1000, 3000],
    resistivity=[1e10, 5e10, 2e11],
    gap=2,
    n_layers=2,
    electrode_thickness=2,
    threshold=143,
)
