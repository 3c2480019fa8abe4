"""The time that fits take."""

from functools import partial

import numpy as np
from harness import WORK, report, seconds
from numpy.typing import NDArray
from scipy.optimize import curve_fit
from scipy.special import expit

from rccscan import Scan, calibrate, working_point


def sigmoid(
    hv: NDArray[np.float64], plateau: float, hv50: float, slope: float
) -> NDArray[np.float64]:
    return plateau * expit(slope * (hv - hv50))


def main() -> None:
    ds = WORK.replace(radius=np.linspace(2, 21, 50), threshold=np.linspace(10, 40, 100)).compute(
        progress=False
    )
    curves = ds.efficiency.transpose(..., "hv").values.reshape(-1, ds.sizes["hv"])
    hv = ds.hv.values
    plain = seconds(lambda: [curve_fit(sigmoid, hv, y, [1, 5500, 0.01]) for y in curves], 1)
    ours = seconds(partial(working_point, ds), 3)
    report(
        f"`working_point`, {len(curves):,} curves",
        f"{ours:.1f} s",
        ours / plain,
        "bare `curve_fit`",
    )

    scan = Scan(hv=range(6000, 7601, 100), gap=1.4, n_layers=2, threshold=60, pressure=990)
    for fluctuations in (False, True):
        scan = scan.replace(fluctuations=fluctuations)
        measured = scan.replace(gas_scale=0.9, seed=1).compute()
        taken = seconds(partial(calibrate, scan, measured), 3)
        name = "`calibrate`, one parameter" + ", with fluctuations" * fluctuations
        report(name, f"{taken:.1f} s", taken / seconds(scan.compute), "one `compute()`")


if __name__ == "__main__":
    main()
