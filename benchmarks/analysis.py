"""The time that fits take."""

from functools import partial

import numpy as np
import xarray as xr
from harness import WORK, in_turns, report, seconds
from numpy.typing import NDArray
from scipy.optimize import curve_fit
from scipy.special import expit

from rccscan import Scan, calibrate, working_point
from rccscan.execution.cluster import local_client
from rccscan.physics.statistics import wilson_error


def sigmoid(
    hv: NDArray[np.float64], plateau: float, hv50: float, slope: float
) -> NDArray[np.float64]:
    return plateau * expit(slope * (hv - hv50))


def campaign() -> None:
    """Six curves with their currents, against computing each once. The target is about 30."""
    chamber = Scan.realistic(
        hv=range(6300, 7651, 150),
        gap=1.4,
        n_layers=2,
        electrode_thickness=1.4,
        threshold=60,
        pressure=990,
        rate=0,
        background="gamma",
    )
    gases, rates = ("standard", "co2_30"), (0, 250, 750)
    scans = [chamber.replace(gas=gas, rate=rate) for gas in gases for rate in rates]
    random = np.random.default_rng(0)
    curves = []
    with local_client() as client:
        for scan in scans:
            truth = scan.replace(gap=1.37, background_ionisation=2.8).compute(client)
            efficiency = random.binomial(1000, 0.97 * truth.efficiency) / 1000
            current = truth.total_current_density.values * random.normal(1, 0.1, len(efficiency))
            columns = {
                "efficiency": efficiency,
                "efficiency_error": wilson_error(1000 * efficiency, 1000),
                "total_current_density": current,
            }
            curves.append(
                xr.Dataset({n: ("hv", v) for n, v in columns.items()}, {"hv": truth.hv.values})
            )
        fitting, computing = in_turns(
            partial(calibrate, scans, curves, ["gap", "background_ionisation"], client=client),
            lambda: [scan.compute(client) for scan in scans],
        )
    name = "`calibrate`, six curves with currents, two parameters"
    report(name, f"{fitting:.1f} s", fitting / computing, "computing the six")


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
    campaign()


if __name__ == "__main__":
    main()
