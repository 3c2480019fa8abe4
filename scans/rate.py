"""How do the gamma rate and the resistivity move the efficiency curve of a CMS double gap?"""

from rccscan import Scan

scan = Scan.realistic(
    hv=range(8800, 12_001, 50),
    rate=[0, 300, 1000, 3000],
    background="gamma",
    resistivity=[1e10, 5e10, 2e11],
    gap=2,
    n_layers=2,
    electrode_thickness=2,
    threshold=143,
)
