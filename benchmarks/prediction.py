"""What the bands of `predict` cost, against `compute`."""

from functools import partial

import numpy as np
from harness import in_turns, report

from rccscan import Scan, predict
from rccscan.execution.cluster import local_client

CMS = Scan.realistic(hv=9400, gap=2, n_layers=2, electrode_thickness=2, threshold=143)
GAPS = np.linspace(1.9, 2.1, 5)
SCANS = {
    "100 chambers at a target": CMS.replace(target_efficiency=0.95, gap=np.linspace(1, 3, 100)),
    "5 chambers at 101 voltages": CMS.replace(hv=range(8400, 10_901, 25), gap=GAPS),
    "5 chambers at 26 voltages": CMS.replace(hv=range(8400, 10_901, 100), gap=GAPS),
    "100 chambers at one voltage": CMS.replace(gap=np.linspace(1.9, 2.1, 100)),
}


def main() -> None:
    with local_client() as client:
        for name, scan in SCANS.items():
            banded, plain = in_turns(
                partial(predict, scan, client, progress=False),
                partial(scan.compute, client, progress=False),
            )
            report(f"`predict`, {name}", f"{banded:.2f} s", banded / plain, "`compute()`")


if __name__ == "__main__":
    main()
